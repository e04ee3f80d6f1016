"""The classes of the Palladio Component Model that are read, and their features.

A feature goes by its name up to the first underscore. The rest names a class, and differs between versions.
"""

from __future__ import annotations


def feature_of(name: str) -> str:
    stem = name.partition("_")[0]
    return _RENAMED.get(stem, stem)


# Those of version 4.
_RENAMED = {
    "inputParameterUsages": "inputVariableUsages",
    "actualParameterUsage": "inputVariableUsages",
    "outputVariableUsages": "returnVariableUsage",
    "outputParameterUsages": "returnVariableUsage",
    "childComponentContexts": "assemblyContexts",
    "childComponentContext": "assemblyContext",
    "requiringChildComponentContext": "requiringAssemblyContext",
    "providingChildComponentContext": "providingAssemblyContext",
    "operationSignature": "signature",
    "linkingresource": "linkingResources",
    "specifiedExecutionTimes": "specifiedQoSAnnotations",
    "serviceName": "entityName",
}
_CONNECTORS = {
    "assemblyConnectors": "AssemblyConnector",
    "compositeAssemblyConnectors": "AssemblyConnector",
    "providedDelegationConnectors": "ProvidedDelegationConnector",
    "requiredDelegationConnectors": "RequiredDelegationConnector",
}
CONNECTORS = ("connectors", *_CONNECTORS)

# The class of an element that has no xsi:type, by the feature that holds it.
HELD = {
    **_CONNECTORS,
    "allocationContexts": "AllocationContext",
    "assemblyContexts": "AssemblyContext",
    "resourceContainer": "ResourceContainer",
    "nestedResourceContainers": "ResourceContainer",
    "activeResourceSpecifications": "ProcessingResourceSpecification",
    "linkingResources": "LinkingResource",
    "communicationLinkResourceSpecifications": "CommunicationLinkResourceSpecification",
    "providedRoles": "OperationProvidedRole",
    "requiredRoles": "OperationRequiredRole",
    "signatures": "OperationSignature",
    "parameters": "Parameter",
    "qosAnnotations": "QoSAnnotations",
    "specifiedOutputParameterAbstractions": "SpecifiedOutputParameterAbstraction",
    "externalFailureOccurrenceDescriptions": "ExternalFailureOccurrenceDescription",
    "internalFailureOccurrenceDescriptions": "InternalFailureOccurrenceDescription",
    "resourceDemand": "ParametricResourceDemand",
    "synchronisingBehaviours": "SynchronisationPoint",
    "recoveryActionBehaviours": "RecoveryActionBehaviour",
    "variableCharacterisation": "VariableCharacterisation",
    "usageScenario": "UsageScenario",
    "userData": "UserData",
    "branchTransitions": "BranchTransition",
    **dict.fromkeys(["scenarioBehaviour", "branchedBehaviour"], "ScenarioBehaviour"),
    **dict.fromkeys(["specification", "iterationCount", "loopIteration"], "PCMRandomVariable"),
    "branchCondition": "PCMRandomVariable",
    **dict.fromkeys(["bodyBehaviour", "branchBehaviour"], "ResourceDemandingBehaviour"),
    **dict.fromkeys(["asynchronousForkedBehaviours", "synchronousForkedBehaviours"], "ForkedBehaviour"),
    "resourceDemandingInternalBehaviours": "ResourceDemandingInternalBehaviour",
    **dict.fromkeys(["inputVariableUsages", "returnVariableUsage", "localVariableUsages"], "VariableUsage"),
    **dict.fromkeys(["componentParameterUsage", "configParameterUsages"], "VariableUsage"),
    **dict.fromkeys(
        ["userDataParameterUsages", "expectedExternalOutputs", "outputParameterUsage"], "VariableUsage"
    ),
}

_ACTION = "predecessor successor resourceDemand resourceCall infrastructureCall"
_ROLES = "providedRoles requiredRoles resourceRequiredRoles resourceRequiredDelegationConnectors"
_STRUCTURE = f"{_ROLES} assemblyContexts {' '.join(CONNECTORS)} eventChannel"
_COMPONENT = "componentParameterUsage parentCompleteComponentTypes componentType"
_BEHAVIOUR = "steps actions resourceDemandingInternalBehaviours"

# Besides `id` and `entityName`. Any other feature of an element that is read is an error.
FEATURES = {
    kind: frozenset(["id", "entityName", *features.split()])
    for kinds, features in {
        "Allocation": "targetResourceEnvironment system allocationContexts",
        "AllocationContext": "resourceContainer assemblyContext eventChannel",
        "ResourceEnvironment": "resourceContainer linkingResources",
        "ResourceContainer": (
            "activeResourceSpecifications nestedResourceContainers hddResourceSpecifications operatingSystem"
        ),
        "ProcessingResourceSpecification HDDProcessingResourceSpecification": (
            "MTTF MTTR requiredByContainer activeResourceType schedulingPolicy processingRate "
            "numberOfReplicas readProcessingRate writeProcessingRate resourceContainer"
        ),
        "LinkingResource": (
            "connectedResourceContainers fromResourceContainer toResourceContainer "
            "communicationLinkResourceSpecifications"
        ),
        "CommunicationLinkResourceSpecification": (
            "failureProbability communicationLinkResourceType latency throughput"
        ),
        "System": f"{_STRUCTURE} qosAnnotations",
        "SubSystem CompositeComponent": f"{_STRUCTURE} {_COMPONENT}",
        "BasicComponent": (
            f"{_ROLES} {_COMPONENT} serviceEffectSpecifications passiveResource "
            "resourceDemandingInternalBehaviours"
        ),
        "AssemblyContext": "encapsulatedComponent configParameterUsages",
        "AssemblyConnector": "requiringAssemblyContext providingAssemblyContext requiredRole providedRole",
        "ProvidedDelegationConnector": "assemblyContext innerProvidedRole outerProvidedRole",
        "RequiredDelegationConnector": "assemblyContext innerRequiredRole outerRequiredRole",
        "QoSAnnotations": "specifiedQoSAnnotations specifiedOutputParameterAbstractions",
        "SpecifiedReliabilityAnnotation": "role signature externalFailureOccurrenceDescriptions",
        "SpecifiedOutputParameterAbstraction": "role signature expectedExternalOutputs",
        "ExternalFailureOccurrenceDescription": "failureProbability failureType",
        "InternalFailureOccurrenceDescription": "failureProbability softwareInducedFailureType",
        "ResourceDemandingSEFF": f"{_BEHAVIOUR} describedService seffTypeID",
        "ResourceDemandingBehaviour ResourceDemandingInternalBehaviour ForkedBehaviour": _BEHAVIOUR,
        "ScenarioBehaviour": _BEHAVIOUR,
        "RecoveryActionBehaviour": "steps failureTypes failureHandlingAlternatives",
        "StartAction StopAction Start Stop": _ACTION,
        "AcquireAction ReleaseAction": f"{_ACTION} passiveresource passiveResource timeout timeoutValue",
        "InternalAction": f"{_ACTION} internalFailureOccurrenceDescriptions failureProbability",
        "ParametricResourceDemand": "specification requiredResource",
        "ExternalCallAction": (
            f"{_ACTION} calledService role retryCount failureTypes inputVariableUsages returnVariableUsage"
        ),
        "InternalCallAction": f"{_ACTION} calledResourceDemandingInternalBehaviour inputVariableUsages",
        "SetVariableAction": f"{_ACTION} localVariableUsages",
        "BranchAction": f"{_ACTION} branches",
        "ProbabilisticBranchTransition": "branchProbability branchBehaviour",
        "GuardedBranchTransition": "branchCondition branchBehaviour",
        "LoopAction": f"{_ACTION} bodyBehaviour iterationCount",
        "CollectionIteratorAction": f"{_ACTION} bodyBehaviour parameter",
        "ForkAction": f"{_ACTION} asynchronousForkedBehaviours synchronisingBehaviours",
        "SynchronisationPoint": "synchronousForkedBehaviours outputParameterUsage",
        "RecoveryAction": f"{_ACTION} primaryBehaviour recoveryActionBehaviours",
        "VariableUsage": "namedReference variableCharacterisation",
        "VariableCharacterisation": "type specification",
        "VariableReference": "referenceName",
        "NamespaceReference": "referenceName innerReference",
        "PCMRandomVariable": "specification",
        "UsageModel": "usageScenario userData",
        "UserData": "assemblyContext userDataParameterUsages",
        "UsageScenario": "scenarioBehaviour workload",
        "EntryLevelSystemCall": (
            "predecessor successor providedRole signature inputVariableUsages returnVariableUsage priority"
        ),
        "Branch": "predecessor successor branchTransitions",
        "BranchTransition": "branchProbability branchedBehaviour",
        "Loop": "predecessor successor bodyBehaviour loopIteration",
        "Delay": "predecessor successor timeSpecification",
    }.items()
    for kind in kinds.split()
}

# What the note on timing calls each feature that it covers.
TIMING = {
    "resourceDemand": "the sizes of demands",
    **dict.fromkeys(["processingRate", "schedulingPolicy", "numberOfReplicas"], "processing rates"),
    **dict.fromkeys(["latency", "throughput"], "the speed of links"),
    "passiveResource": "passive resources",
    "workload": "workloads",
    "timeSpecification": "delays",
}

_TYPES = "pathmap://PCM_MODELS/Palladio.resourcetype"
_CPU, _LAN = "_oro4gG3fEdy4YaaT-RYrLQ", "_o3sScH2AEdyH8uerKnHYug"
_HDD, _DELAY = "_BIjHoQ3KEdyouMqirZIhzQ", "_nvHX4KkREdyEA_b89s7q9w"
_HARDWARE = "HardwareInducedFailureType", "processingResourceType"
_NETWORK = "NetworkInducedFailureType", "communicationLinkResourceType"

# The files that come with Palladio: the feature that holds their elements, and the attributes of each.
BUILT_IN = {
    "Palladio.resourcetype": (
        "availableResourceTypes_ResourceRepository",
        [
            f'id="{_CPU}" entityName="CPU" xsi:type="ProcessingResourceType"',
            f'id="{_LAN}" entityName="LAN" xsi:type="CommunicationLinkResourceType"',
            f'id="{_HDD}" entityName="HDD" xsi:type="ProcessingResourceType"',
            f'id="{_DELAY}" entityName="DELAY" xsi:type="ProcessingResourceType"',
        ],
    ),
    "FailureTypes.repository": (
        "failureTypes__Repository",
        [
            *(
                f'id="{own}" xsi:type="{kind}" {feature}="{_TYPES}#{resource}"'
                for own, (kind, feature), resource in [
                    ("_HlRi4UNsEd-z_dlODpG6uw", _HARDWARE, _CPU),
                    ("_P0TZ10NsEd-z_dlODpG6uw", _NETWORK, _LAN),
                    ("_L-N5F0NsEd-z_dlODpG6uw", _HARDWARE, _HDD),
                    ("_41yAR0PGEd-ZmrACNr1Mew", _HARDWARE, _DELAY),
                ]
            ),
            'id="_sLBREFf0EeW5Q6z-Ts8kIg" entityName="SoftwareInducedFailure" '
            'xsi:type="SoftwareInducedFailureType"',
        ],
    ),
}
