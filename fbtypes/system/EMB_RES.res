<?xml version="1.0" encoding="UTF-8"?>
<ResourceType Name="EMB_RES" Comment="A resource whose START block tells of the start and the stop">
	<FBNetwork>
		<FB Name="START" Type="E_RESTART"/>
	</FBNetwork>
</ResourceType>
