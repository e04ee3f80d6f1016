"""Builds the files of small Palladio models.

Every component has the provided role `in_<name>`, and one interface has every service. An action is the text
of an element that still lacks its tag, its id and its successor.
"""

from itertools import count
from pathlib import Path
from xml.sax.saxutils import quoteattr

TYPES = "pathmap://PCM_MODELS/Palladio.resourcetype#"
RESOURCES = {"CPU": "_oro4gG3fEdy4YaaT-RYrLQ", "HDD": "_BIjHoQ3KEdyouMqirZIhzQ"}
BUILT_IN_FAILURES = {"CPU": "_HlRi4UNsEd-z_dlODpG6uw", "network": "_P0TZ10NsEd-z_dlODpG6uw"}
SERVICES = ("run", "get", "put")
_ids = count()


def link(feature, target):
    return f'<{feature} href="{target}"/>'


def failure_link(feature, kind):
    if kind in BUILT_IN_FAILURES:
        return link(feature, f"pathmap://PCM_MODELS/FailureTypes.repository#{BUILT_IN_FAILURES[kind]}")
    return link(feature, f"m.repository#{kind}")


def expression(feature, text):
    return f"<{feature} specification={quoteattr(str(text))}/>"


def usages(feature, given):
    """`given` maps names such as `file.BYTESIZE` to expressions."""
    texts = []
    for name, text in (given or {}).items():
        *outer, last, kind = name.split(".")
        reference = f'xsi:type="stoex:VariableReference" referenceName="{last}">'
        for word in reversed(outer):
            inner = f"<innerReference_NamespaceReference {reference}</innerReference_NamespaceReference>"
            reference = f'xsi:type="stoex:NamespaceReference" referenceName="{word}">{inner}'
        texts.append(
            f'<{feature}><variableCharacterisation_VariableUsage type="{kind}">'
            f"{expression('specification_VariableCharacterisation', text)}"
            "</variableCharacterisation_VariableUsage>"
            f"<namedReference__VariableUsage {reference}</namedReference__VariableUsage></{feature}>\n"
        )
    return "".join(texts)


def action(kind, body="", attributes=""):
    return f'xsi:type="{kind}" {attributes}>{body}'


def chained(actions, tag="steps_Behaviour", successor="successor_AbstractAction", ends="seff:{}Action"):
    actions = [action(ends.format("Start")), *actions, action(ends.format("Stop"))]
    ids = [f"a{next(_ids)}" for _ in actions]
    onward = [*(f'{successor}="{name}"' for name in ids[1:]), ""]
    rows = zip(ids, onward, actions, strict=True)
    return "".join(f'\n<{tag} id="{name}" {step} {text}</{tag}>' for name, step, text in rows)


def behaviour(tag, actions):
    return f"<{tag}>{chained(actions)}</{tag}>"


def work(*resources, demand=1, **failures):
    body = "".join(
        f"<resourceDemand_Action>{expression('specification_ParametericResourceDemand', demand)}"
        f"{link('requiredResource_ParametricResourceDemand', TYPES + RESOURCES[name])}"
        "</resourceDemand_Action>"
        for name in resources
    )
    body += "".join(
        f'<internalFailureOccurrenceDescriptions__InternalAction failureProbability="{p}" '
        f'softwareInducedFailureType__InternalFailureOccurrenceDescription="{kind}"/>'
        for kind, p in failures.items()
    )
    return action("seff:InternalAction", body)


def handles(types):
    return "".join(failure_link("failureTypes_FailureHandlingEntity", kind) for kind in types)


def call(role, service="run", inputs=None, results=None, retries=0, after=()):
    body = usages("inputVariableUsages__CallAction", inputs)
    body += usages("returnVariableUsage__CallReturnAction", results) + handles(after)
    attributes = (
        f'calledService_ExternalService="{service}" role_ExternalService="{role}" retryCount="{retries}"'
    )
    return action("seff:ExternalCallAction", body, attributes)


def set_outputs(given):
    return action("seff:SetVariableAction", usages("localVariableUsages_SetVariableAction", given))


def loop(rounds, *actions):
    body = behaviour("bodyBehaviour_Loop", actions) + expression("iterationCount_LoopAction", rounds)
    return action("seff:LoopAction", body)


def iterate(*actions):
    """Over `items`, the parameter of `run`."""
    path = "//@interfaces__Repository.0/@signatures__OperationInterface.0/@parameters__OperationSignature.0"
    body = behaviour("bodyBehaviour_Loop", actions)
    return action("seff:CollectionIteratorAction", body, f'parameter_CollectionIteratorAction="{path}"')


def branch(*arms):
    """Each arm is a probability or a guard, and then its actions."""
    texts = []
    for test, *actions in arms:
        head = f'"seff:ProbabilisticBranchTransition" branchProbability="{test}">'
        if isinstance(test, str):
            head = '"seff:GuardedBranchTransition">'
            head += expression("branchCondition_GuardedBranchTransition", test)
        body = behaviour("branchBehaviour_BranchTransition", actions)
        texts.append(f"<branches_Branch xsi:type={head}{body}</branches_Branch>")
    return action("seff:BranchAction", "".join(texts))


def fork(loose, awaited):
    body = behaviour("asynchronousForkedBehaviours_ForkAction", loose)
    inner = behaviour("synchronousForkedBehaviours_SynchronisationPoint", awaited)
    tag = "synchronisingBehaviours_ForkAction"
    return action("seff:ForkAction", f"{body}<{tag}>{inner}</{tag}>")


def recovery(**behaviours):
    """Each is the types that it handles, its alternatives, and its actions. The first is primary."""
    tag = "recoveryActionBehaviours__RecoveryAction"
    body = "".join(
        f'<{tag} id="{name}" failureHandlingAlternatives__RecoveryActionBehaviour="{others}">'
        f"{handles(types.split())}{chained(actions)}</{tag}>"
        for name, (types, others, *actions) in behaviours.items()
    )
    primary = f'primaryBehaviour__RecoveryAction="{next(iter(behaviours))}"'
    return action("seff_reliability:RecoveryAction", body, primary)


def roles(name, required):
    provided = '<providedRoles_InterfaceProvidingEntity xsi:type="repository:OperationProvidedRole" '
    needed = '<requiredRoles_InterfaceRequiringEntity xsi:type="repository:OperationRequiredRole" '
    return f'{provided}id="in_{name}"/>' + "".join(f'{needed}id="{r}" entityName="{r}"/>' for r in required)


def _component(kind, name, body):
    head = f'xsi:type="{kind}" id="{name}" entityName="{name}"'
    return f"<components__Repository {head}>{body}</components__Repository>\n"


def component(name, *actions, requires=(), parameters=None, **services):
    """The actions are those of `run`."""
    tag = "serviceEffectSpecifications__BasicComponent"
    body = roles(name, requires) + usages("componentParameterUsage_ImplementationComponentType", parameters)
    for service, steps in {"run": actions, **services}.items():
        head = f'xsi:type="seff:ResourceDemandingSEFF" describedService__SEFF="{service}"'
        body += f"<{tag} {head}>{chained(steps)}</{tag}>"
    return _component("repository:BasicComponent", name, body)


def structure(name, parts, wires=None, requires=(), settings=None):
    """`parts` maps contexts to components; the first serves the provided role.

    `wires` maps a context and a role, as in `a.db`, to another context or to a role of the whole.
    """

    def connector(kind, **ends):
        body = "".join(link(f"{feature}_{kind}", target) for feature, target in ends.items())
        tag = "connectors__ComposedStructure"
        return f'<{tag} xsi:type="composition:{kind}">{body}</{tag}>\n'

    text = roles(name, requires)
    for context, kind in parts.items():
        text += (
            f'<assemblyContexts__ComposedStructure id="{context}" entityName="{context}">'
            f"{link('encapsulatedComponent__AssemblyContext', f'm.repository#{kind}')}"
            f"{usages('configParameterUsages__AssemblyContext', (settings or {}).get(context))}"
            "</assemblyContexts__ComposedStructure>\n"
        )
    first, kind = next(iter(parts.items()))
    text += connector(
        "ProvidedDelegationConnector",
        assemblyContext=f"#{first}",
        outerProvidedRole=f"#in_{name}",
        innerProvidedRole=f"m.repository#in_{kind}",
    )
    for start, end in (wires or {}).items():
        context, role = start.split(".")
        if end in parts:
            text += connector(
                "AssemblyConnector",
                requiringAssemblyContext=f"#{context}",
                requiredRole=f"m.repository#{role}",
                providingAssemblyContext=f"#{end}",
                providedRole=f"m.repository#in_{parts[end]}",
            )
        else:
            text += connector(
                "RequiredDelegationConnector",
                assemblyContext=f"#{context}",
                innerRequiredRole=f"m.repository#{role}",
                outerRequiredRole=f"#{end}",
            )
    return text


def composite(name, *arguments, kind="repository:CompositeComponent", **options):
    return _component(kind, name, structure(name, *arguments, **options))


def system(*arguments, **options):
    return structure("system", *arguments, **options)


def annotation(role, service, **failures):
    tag = "externalFailureOccurrenceDescriptions__SpecifiedReliabilityAnnotation"
    body = "".join(
        f'<{tag} failureProbability="{p}">'
        f"{failure_link('failureType__ExternalFailureOccurrenceDescription', kind)}</{tag}>"
        for kind, p in failures.items()
    )
    return (
        "<qosAnnotations_System><specifiedQoSAnnotations_QoSAnnotations "
        f'xsi:type="qos:SpecifiedReliabilityAnnotation" role_SpecifiedQoSAnnotation="{role}">'
        f"{link('signature_SpecifiedQoSAnnation', f'm.repository#{service}')}{body}"
        "</specifiedQoSAnnotations_QoSAnnotations></qosAnnotations_System>"
    )


def container(name, required=(), **resources):
    """Each resource is its MTTF and its MTTR."""
    tag = "activeResourceSpecifications_ResourceContainer"
    body = "".join(
        f'\n<{tag} MTTF="{mttf}" MTTR="{mttr}" requiredByContainer="{str(kind in required).lower()}">'
        f"{link('activeResourceType_ActiveResourceSpecification', TYPES + RESOURCES[kind])}</{tag}>"
        for kind, (mttf, mttr) in resources.items()
    )
    tag = "resourceContainer_ResourceEnvironment"
    return f'<{tag} id="{name}" entityName="{name}">{body}</{tag}>\n'


def network(containers, loss):
    tag = "communicationLinkResourceSpecifications_LinkingResource"
    kind = link(
        "communicationLinkResourceType_CommunicationLinkResourceSpecification",
        f"{TYPES}_o3sScH2AEdyH8uerKnHYug",
    )
    return (
        f'<linkingResources__ResourceEnvironment connectedResourceContainers_LinkingResource="{containers}">'
        f'<{tag} failureProbability="{loss}">{kind}</{tag}></linkingResources__ResourceEnvironment>\n'
    )


def request(service="run", inputs=None):
    body = link("providedRole_EntryLevelSystemCall", "m.system#in_system")
    body += link("operationSignature__EntryLevelSystemCall", f"m.repository#{service}")
    body += usages("inputParameterUsages_EntryLevelSystemCall", inputs)
    return action("usagemodel:EntryLevelSystemCall", body)


def user_behaviour(tag, actions):
    return f"<{tag}>{chained(actions, 'actions_ScenarioBehaviour', 'successor', 'usagemodel:{}')}</{tag}>"


def user_loop(rounds, *actions):
    body = user_behaviour("bodyBehaviour_Loop", actions) + expression("loopIteration_Loop", rounds)
    return action("usagemodel:Loop", body)


def user_branch(*arms):
    body = "".join(
        f'<branchTransitions_Branch branchProbability="{p}">'
        f"{user_behaviour('branchedBehaviour_BranchTransition', actions)}</branchTransitions_Branch>"
        for p, *actions in arms
    )
    return action("usagemodel:Branch", body)


def scenario(*actions, name="main"):
    body = user_behaviour("scenarioBehaviour_UsageScenario", actions)
    return f'<usageScenario_UsageModel entityName="{name}">{body}</usageScenario_UsageModel>\n'


def _file(root, body):
    namespaces = (
        f'xmlns:pcm="http://palladiosimulator.org/PalladioComponentModel/{root}/5.2" '
        'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
    )
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<pcm:{root} {namespaces}>\n{body}\n</pcm:{root}>\n'


def files(*components, assembly=None, hardware=None, places=None, usage=None):
    """By name. The default is the component `A` as the context `a`, on `host`, which never fails.

    `places` maps contexts to containers; one inside a subsystem is written `m.repository#name`.
    """
    items = '<parameters__OperationSignature parameterName="items"/>'
    signatures = "".join(
        f'<signatures__OperationInterface id="{name}" entityName="{name}">'
        f"{items}</signatures__OperationInterface>"
        for name in SERVICES
    )
    repository = "".join(components)
    repository += '<interfaces__Repository xsi:type="repository:OperationInterface">'
    repository += f"{signatures}</interfaces__Repository>"
    repository += "".join(
        f'\n<failureTypes__Repository xsi:type="reliability:SoftwareInducedFailureType" '
        f'id="{n}" entityName="{n}"/>'
        for n in ("bug", "timeout", "crash")
    )
    allocation = link("targetResourceEnvironment_Allocation", "m.resourceenvironment#/")
    allocation += "\n" + link("system_Allocation", "m.system#/")
    for context, place in (places or {"a": "host"}).items():
        target = context if "#" in context else f"m.system#{context}"
        allocation += (
            "\n<allocationContexts_Allocation>"
            f"{link('resourceContainer_AllocationContext', f'm.resourceenvironment#{place}')}"
            f"{link('assemblyContext_AllocationContext', target)}"
            "</allocationContexts_Allocation>"
        )
    return {
        "m.repository": _file("Repository", repository),
        "m.system": _file("System", assembly or system({"a": "A"})),
        "m.resourceenvironment": _file("ResourceEnvironment", hardware or container("host")),
        "m.allocation": _file("Allocation", allocation),
        "m.usagemodel": _file("UsageModel", usage or scenario(request())),
    }


def write(folder, texts):
    """Returns the two paths that a user gives."""
    for name, text in texts.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_text(text, encoding="utf-8")
    return [str(Path(folder, name)) for name in texts if name.endswith((".allocation", ".usagemodel"))]
