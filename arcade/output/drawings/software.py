"""A flow's steps and a product's services, with the share of the failures that arises in each."""

from __future__ import annotations

from collections.abc import Mapping

from arcade.analysis.results import Result
from arcade.model.expr import Expr
from arcade.model.software import elements as sw
from arcade.model.software.flow_steps import END, Flow
from arcade.output.drawings.drawing import Drawing, DrawnNode, Edge, check_size
from arcade.output.text import numbers
from arcade.software.symbolic_execution import reached_services

_MOST_TYPES, _LONGEST_LINE = 3, 28


def _figure(number: Expr) -> str:
    return numbers.figure(float(number), 4)


def _share(part: float, result: Result | None) -> float:
    return part / result.complement if result and result.complement else 0.0


def _blame(share: float, result: Result | None) -> list[str]:
    return [f"{numbers.share_of(share, result)} of failures"] if share and result else []


def _title(what: str, result: Result | None) -> str:
    if result is None:
        return f"{what} (no prediction, so no shares of failures)"
    when = " in the long run" * (result.slopes is None and result.time is None)
    return f"{what}: failure probability {numbers.complement_of(result)}{when}"


def flow_steps(flow: Flow, result: Result | None) -> Drawing:
    failures = (result and result.failures) or {}
    nodes = [DrawnNode("terminal", "start")]
    for name, step in flow.steps.items():
        share = _share(failures.get(name, 0.0), result)
        details = [f"fails {_figure(step.fails)}"] * bool(float(step.fails))
        details += [] if step.costs is None else [f"costs {_figure(step.costs)}"]
        nodes.append(DrawnNode("step", name, (*details, *_blame(share, result)), share=share))
    nodes.append(DrawnNode("terminal", END))
    place = {name: number for number, name in enumerate([*flow.steps, END], 1)}
    edges = [
        Edge(source, place[target], "member", (_figure(probability),))
        for source, targets in enumerate([flow.start, *(step.targets for step in flow.steps.values())])
        for target, probability in targets.items()
        if float(probability)
    ]
    check_size(f"the flow '{flow.name}'", len(nodes), len(edges))
    return Drawing(_title(f"Flow '{flow.name}'", result), tuple(nodes), tuple(edges))


def services(product: sw.Product, result: Result | None) -> Drawing:
    """Those that a request may run. An instance with none of them is drawn by itself."""
    place = {service: number for number, service in enumerate(reached_services(product), 1)}
    nodes = [DrawnNode("terminal", "users"), *(_service(product.instances[i], s, result) for i, s in place)]
    requests: dict[int, float] = {}
    edges = []
    for number, request in enumerate(product.usage, 1):
        calls = _calls(request.body)
        targets = [place[call.role, call.service] for call in calls]
        if len(calls) != 1 or calls[0] not in request.body:
            edges += [Edge(len(nodes), target, "member") for target in targets]
            targets = [len(nodes)]
            nodes.append(DrawnNode("terminal", f"scenario {number}"))
        requests[targets[0]] = requests.get(targets[0], 0.0) + float(request.probability)
    edges += [Edge(0, target, "member", (numbers.ratio(p, 4),)) for target, p in requests.items()]
    links: dict[str, sw.Link] = {}
    for (name, service), source in place.items():
        caller = product.instances[name]
        for call in _calls(caller.services[service].body):
            callee = product.instances[caller.roles[call.role] or ""]
            target = place[callee.name, call.service]
            if link := product.links.get((caller.node, callee.node)):
                links[link.name] = link
                edges.append(Edge(source, target, "remote", (f"over {link.name}",)))
            else:
                edges.append(Edge(source, target, "member"))
    called = {name for name, _ in place}
    nodes += [
        DrawnNode("idle", name, (*_deployed(each), "never called"), box=each.node)
        for name, each in product.instances.items()
        if name not in called
    ]
    nodes += [_link(link, result) for link in links.values()]
    edges = list(dict.fromkeys(edges))
    check_size(f"the product '{product.name}'", len(nodes), len(edges))
    return Drawing(_title(f"Product '{product.name}'", result), tuple(nodes), tuple(edges))


def _calls(body: sw.Actions) -> list[sw.ExternalCall]:
    return [step for step in sw.steps(body) if isinstance(step, sw.ExternalCall)]


def _deployed(instance: sw.DeployedInstance) -> list[str]:
    words = [*[instance.software] * (instance.software != instance.name), f"on {instance.node}"]
    return [line] if len(line := " ".join(words)) <= _LONGEST_LINE else words


def _sources(result: Result | None) -> Mapping[str, float]:
    return (result and result.sources) or {}


def _service(instance: sw.DeployedInstance, service: str, result: Result | None) -> DrawnNode:
    name, types = f"{instance.name}.{service}", (result and result.failures) or {}
    shares = {kind: _share(_sources(result).get(f"{name}: {kind}", 0.0), result) for kind in types}
    ranked, total = sorted(filter(shares.get, shares), key=lambda kind: -shares[kind]), sum(shares.values())
    details = [*_deployed(instance), *_blame(total, result)]
    details += [f"{kind} {numbers.percent(shares[kind])}" for kind in ranked[:_MOST_TYPES]]
    details += [f"and {len(ranked) - _MOST_TYPES} more"] * (len(ranked) > _MOST_TYPES)
    return DrawnNode("step", name, tuple(details), box=instance.node, share=total)


def _link(link: sw.Link, result: Result | None) -> DrawnNode:
    name = f"link {link.name}"
    share = _share(_sources(result).get(name, 0.0), result)
    details = f"message loss {_figure(link.failure_probability)}", *_blame(share, result)
    return DrawnNode("link", name, details, share=share)
