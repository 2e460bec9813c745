<?xml version="1.0" encoding="UTF-8"?>
<AdapterType Name="ATimeOut" Comment="The plug asks for a timeout after DT; START is ignored while it runs">
	<InterfaceList>
		<EventInputs>
			<Event Name="TimeOut" Type="Event"/>
		</EventInputs>
		<EventOutputs>
			<Event Name="START" Type="Event">
				<With Var="DT"/>
			</Event>
			<Event Name="STOP" Type="Event"/>
		</EventOutputs>
		<OutputVars>
			<VarDeclaration Name="DT" Type="TIME"/>
		</OutputVars>
	</InterfaceList>
</AdapterType>
