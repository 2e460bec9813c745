<?xml version="1.0" encoding="UTF-8"?>
<ResourceType Name="PANEL_RESOURCE" Comment="As EMB_RES; it shows no panel">
	<VarDeclaration Name="ROWS" Type="DINT"/>
	<VarDeclaration Name="COLS" Type="DINT"/>
	<FBNetwork>
		<FB Name="START" Type="E_RESTART"/>
	</FBNetwork>
</ResourceType>
