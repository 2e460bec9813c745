<?xml version="1.0" encoding="UTF-8"?>
<ResourceType Name="RMT_RES" Comment="As EMB_RES; it takes no management commands">
	<VarDeclaration Name="MGR_ID" Type="WSTRING"/>
	<FBNetwork>
		<FB Name="START" Type="E_RESTART"/>
	</FBNetwork>
</ResourceType>
