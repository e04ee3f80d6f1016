"""A small Palladio model with most kinds of element, one to a line, for the tests that damage it."""

from pathlib import Path

import arcade

_TYPES = "pathmap://PCM_MODELS/Palladio.resourcetype"
CPU = f"{_TYPES}#_oro4gG3fEdy4YaaT-RYrLQ"


def _file(root, body):
    return (
        f'<{root} xmlns="http://palladiosimulator.org/PalladioComponentModel/{root}/5.2"\n'
        f' xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">{body}</{root}>\n'
    )


def _variable(feature, name, kind, text):
    return f"""<{feature}>
<variableCharacterisation_VariableUsage type="{kind}">
<specification_VariableCharacterisation specification="{text}"/>
</variableCharacterisation_VariableUsage>
<namedReference__VariableUsage xsi:type="VariableReference" referenceName="{name}"/>
</{feature}>"""


_REPOSITORY = f"""
<components__Repository xsi:type="BasicComponent" id="front" entityName="Front">
<providedRoles_InterfaceProvidingEntity xsi:type="OperationProvidedRole" id="pages"/>
<requiredRoles_InterfaceRequiringEntity xsi:type="OperationRequiredRole" id="store" entityName="store"/>
<serviceEffectSpecifications__BasicComponent xsi:type="ResourceDemandingSEFF" describedService__SEFF="show">
<steps_Behaviour xsi:type="StartAction" id="f0" successor_AbstractAction="f1"/>
<steps_Behaviour xsi:type="LoopAction" id="f1" successor_AbstractAction="f2">
<iterationCount_LoopAction specification="items.VALUE / 2"/>
<bodyBehaviour_Loop>
<steps_Behaviour xsi:type="StartAction" id="l0" successor_AbstractAction="l1"/>
<steps_Behaviour xsi:type="ExternalCallAction" id="l1" calledService_ExternalService="read"
 role_ExternalService="store" retryCount="1" failureTypes_FailureHandlingEntity="slow">
{_variable("inputVariableUsages__CallAction", "key", "TYPE", "EnumPMF[('key';0.25)('old';0.75)]")}
</steps_Behaviour>
</bodyBehaviour_Loop>
</steps_Behaviour>
<steps_Behaviour xsi:type="RecoveryAction" id="f2" primaryBehaviour__RecoveryAction="first">
<recoveryActionBehaviours__RecoveryAction id="first"
 failureHandlingAlternatives__RecoveryActionBehaviour="second">
<steps_Behaviour xsi:type="StartAction" id="r0" successor_AbstractAction="r1"/>
<steps_Behaviour xsi:type="InternalAction" id="r1" entityName="render">
<internalFailureOccurrenceDescriptions__InternalAction failureProbability="0.3"
 softwareInducedFailureType__InternalFailureOccurrenceDescription="slow"/>
<internalFailureOccurrenceDescriptions__InternalAction failureProbability="0.02"
 softwareInducedFailureType__InternalFailureOccurrenceDescription="wrong"/>
</steps_Behaviour>
</recoveryActionBehaviours__RecoveryAction>
<recoveryActionBehaviours__RecoveryAction id="second" failureTypes_FailureHandlingEntity="slow"/>
</steps_Behaviour>
</serviceEffectSpecifications__BasicComponent>
</components__Repository>
<components__Repository xsi:type="BasicComponent" id="back" entityName="Back">
<providedRoles_InterfaceProvidingEntity xsi:type="OperationProvidedRole" id="rows"/>
<serviceEffectSpecifications__BasicComponent xsi:type="ResourceDemandingSEFF" describedService__SEFF="read">
<steps_Behaviour xsi:type="StartAction" id="b0" successor_AbstractAction="b1"/>
<steps_Behaviour xsi:type="BranchAction" id="b1">
<branches_Branch xsi:type="GuardedBranchTransition">
<branchCondition_GuardedBranchTransition specification="key.TYPE == 'key'"/>
<branchBehaviour_BranchTransition>
<steps_Behaviour xsi:type="StartAction" id="g0" successor_AbstractAction="g1"/>
<steps_Behaviour xsi:type="InternalAction" id="g1" entityName="seek">
<resourceDemand_Action>
<requiredResource_ParametricResourceDemand href="{CPU}"/>
</resourceDemand_Action>
<internalFailureOccurrenceDescriptions__InternalAction failureProbability="0.2"
 softwareInducedFailureType__InternalFailureOccurrenceDescription="slow"/>
</steps_Behaviour>
</branchBehaviour_BranchTransition>
</branches_Branch>
<branches_Branch xsi:type="GuardedBranchTransition">
<branchCondition_GuardedBranchTransition specification="key.TYPE == 'old'"/>
<branchBehaviour_BranchTransition/>
</branches_Branch>
</steps_Behaviour>
</serviceEffectSpecifications__BasicComponent>
</components__Repository>
<interfaces__Repository xsi:type="OperationInterface" id="all">
<signatures__OperationInterface id="show" entityName="show"/>
<signatures__OperationInterface id="read" entityName="read"/>
</interfaces__Repository>
<failureTypes__Repository xsi:type="SoftwareInducedFailureType" id="slow" entityName="slow"/>
<failureTypes__Repository xsi:type="SoftwareInducedFailureType" id="wrong" entityName="wrong"/>
"""
_SYSTEM = """
<assemblyContexts__ComposedStructure id="web" entityName="web">
<encapsulatedComponent__AssemblyContext href="m.repository#front"/>
</assemblyContexts__ComposedStructure>
<assemblyContexts__ComposedStructure id="data" entityName="data">
<encapsulatedComponent__AssemblyContext href="m.repository#//@components__Repository.1"/>
</assemblyContexts__ComposedStructure>
<connectors__ComposedStructure xsi:type="ProvidedDelegationConnector"
 outerProvidedRole_ProvidedDelegationConnector="entry" assemblyContext_ProvidedDelegationConnector="web">
<innerProvidedRole_ProvidedDelegationConnector href="m.repository#pages"/>
</connectors__ComposedStructure>
<connectors__ComposedStructure xsi:type="AssemblyConnector"
 requiringAssemblyContext_AssemblyConnector="web" providingAssemblyContext_AssemblyConnector="data">
<requiredRole_AssemblyConnector href="m.repository#store"/>
<providedRole_AssemblyConnector href="m.repository#rows"/>
</connectors__ComposedStructure>
<providedRoles_InterfaceProvidingEntity xsi:type="OperationProvidedRole" id="entry"/>
"""
_ENVIRONMENT = f"""
<linkingResources__ResourceEnvironment connectedResourceContainers_LinkingResource="near far">
<communicationLinkResourceSpecifications_LinkingResource failureProbability="0.01"/>
</linkingResources__ResourceEnvironment>
<resourceContainer_ResourceEnvironment id="near" entityName="near"/>
<resourceContainer_ResourceEnvironment id="far" entityName="far">
<activeResourceSpecifications_ResourceContainer MTTF="90.0" MTTR="10.0" requiredByContainer="false">
<activeResourceType_ActiveResourceSpecification href="{CPU}"/>
</activeResourceSpecifications_ResourceContainer>
</resourceContainer_ResourceEnvironment>
"""
_ALLOCATION = """
<targetResourceEnvironment_Allocation href="m.resourceenvironment#/"/>
<system_Allocation href="m.system#/"/>
<allocationContexts_Allocation>
<resourceContainer_AllocationContext href="m.resourceenvironment#near"/>
<assemblyContext_AllocationContext href="m.system#web"/>
</allocationContexts_Allocation>
<allocationContexts_Allocation>
<resourceContainer_AllocationContext href="m.resourceenvironment#far"/>
<assemblyContext_AllocationContext href="m.system#data"/>
</allocationContexts_Allocation>
"""
_USAGE = f"""
<usageScenario_UsageModel entityName="visit">
<scenarioBehaviour_UsageScenario>
<actions_ScenarioBehaviour xsi:type="Start" id="u0" successor="u1"/>
<actions_ScenarioBehaviour xsi:type="Branch" id="u1">
<branchTransitions_Branch branchProbability="0.4">
<branchedBehaviour_BranchTransition/>
</branchTransitions_Branch>
<branchTransitions_Branch branchProbability="0.6">
<branchedBehaviour_BranchTransition>
<actions_ScenarioBehaviour xsi:type="Start" id="v0" successor="v1"/>
<actions_ScenarioBehaviour xsi:type="EntryLevelSystemCall" id="v1">
<providedRole_EntryLevelSystemCall href="m.system#entry"/>
<operationSignature__EntryLevelSystemCall href="m.repository#show"/>
{_variable("inputParameterUsages_EntryLevelSystemCall", "items", "VALUE", "IntPMF[(3;0.5)(4;0.5)]")}
</actions_ScenarioBehaviour>
</branchedBehaviour_BranchTransition>
</branchTransitions_Branch>
</actions_ScenarioBehaviour>
</scenarioBehaviour_UsageScenario>
</usageScenario_UsageModel>
"""
FILES = {
    "m.repository": _file("Repository", _REPOSITORY),
    "m.system": _file("System", _SYSTEM),
    "m.resourceenvironment": _file("ResourceEnvironment", _ENVIRONMENT),
    "m.allocation": _file("Allocation", _ALLOCATION),
    "m.usagemodel": _file("UsageModel", _USAGE),
}


def load_beside(path):
    """The model in the folder of any one of its files."""
    return arcade.load([Path(path).with_name(name) for name in ("m.allocation", "m.usagemodel")])
