<?xml version="1.0" encoding="UTF-8"?>
<ResourceType Name="Config_EMB_RES" Comment="As EMB_RES; its setting has no effect">
	<VarDeclaration Name="OPCUA_Namespace" Type="WSTRING"/>
	<FBNetwork>
		<FB Name="START" Type="E_RESTART"/>
	</FBNetwork>
</ResourceType>
