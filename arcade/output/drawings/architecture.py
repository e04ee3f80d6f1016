"""The elements of a system, with an array as one node."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from arcade.model.elements import Behaviour, Maintenance, System
from arcade.model.expr import Expr
from arcade.model.walk import postorder
from arcade.output.drawings.drawing import Drawing, DrawnNode, Edge, EdgeKind, NodeKind, check_size
from arcade.output.drawings.phrases import array_of, names_text
from arcade.output.text.numbers import figure
from arcade.support.wording import counted, element_list

_ACTIONS = {"TEST": "test", "RENEW": "renewal"}


class _Element(NamedTuple):
    name: str
    kind: NodeKind
    details: tuple[str, ...]


class _Link(NamedTuple):
    source: str
    target: str
    kind: EdgeKind
    verb: str


def architecture(system: System) -> Drawing:
    arrays: dict[Hashable, list[_Element]] = defaultdict(list)
    for element in _elements(system):
        arrays[element.kind, array_of(element.name)].append(element)
    nodes = tuple(map(_node, arrays.values()))
    place = {element.name: number for number, array in enumerate(arrays.values()) for element in array}
    bundles: dict[tuple[int, int, str], list[_Link]] = defaultdict(list)
    for link in _links(system):
        bundles[place[link.source], place[link.target], link.verb].append(link)
    check_size("the architecture", len(nodes), len(bundles))
    edges = []
    for (source, target, verb), links in bundles.items():
        sources = _if_only_some([link.source for link in links], nodes[source])
        targets = _if_only_some([link.target for link in links], nodes[target])
        edges.append(Edge(source, target, links[0].kind, (*sources, verb, *targets)))
    return Drawing("Architecture", nodes, tuple(edges))


def _if_only_some(names: Sequence[str], array: DrawnNode) -> list[str]:
    return [names_text(names)] if len(set(names)) < array.copies else []


def _node(array: Sequence[_Element]) -> DrawnNode:
    """It says only what is true of every element."""
    variants = {element.details for element in array}
    common = [line for line in array[0].details if all(line in variant for variant in variants)]
    details = (*common, *["(the elements differ)"] * (len(variants) > 1))
    return DrawnNode(array[0].kind, names_text([element.name for element in array]), details, len(array))


def _elements(system: System) -> Iterator[_Element]:
    for name, component in system.components.items():
        behaviour = component.behaviour
        details = tuple(_described(behaviour, system.time_unit))
        if process := system.processes.get(name):
            details += (f"{counted(len(process.queues), 'queue')} of {counted(process.places, 'place')}",)
        yield _Element(name, "hardware" if behaviour.kind == "HW" else "software", details)
    for name, unit in system.repair_units.items():
        yield _Element(name, "crew", (f"{counted(unit.crews, 'crew')}, {unit.strategy}",))
    for name in system.spare_units:
        yield _Element(name, "spare unit", ("spare unit",))
    for name, scheduler in system.schedulers.items():
        yield _Element(name, "scheduler", (f"scheduler, {scheduler.policy}",))
    for name, dependency in system.dependencies.items():
        p = float(dependency.probability)
        yield _Element(name, "dependency", ("dependency", *[f"probability {figure(p, 4)}"] * (p < 1)))
    for name, task in system.maintenance.items():
        yield _Element(name, "crew", (_ACTIONS[task.action], *_timing(task, system.time_unit)))
    for name, cause in system.common_causes.items():
        factors = element_list([figure(float(factor), 4) for factor in cause.factors])
        yield _Element(name, "dependency", ("common cause", f"{cause.model} {factors}"))
    for name, stock in system.stocks.items():
        lead_time = (
            "no deliveries"
            if stock.lead_time.never
            else f"mean lead time {stock.lead_time.mean:.4g} {system.time_unit}"
        )
        yield _Element(name, "stock", (f"stock of {counted(stock.size, 'part')}", lead_time))


def _timing(task: Maintenance, unit: str) -> Iterator[str]:
    if not task.is_calendar:
        yield f"every {task.every.mean:.4g} {unit} on average"
    if task.dates and task.dates.period:
        yield f"every {float(task.dates.period):.6g} {unit}"
    if task.dates and task.dates.first != task.dates.period:
        yield f"first at {float(task.dates.first):.6g} {unit}"


def _described(behaviour: Behaviour, unit: str) -> Iterator[str]:
    if behaviour.kind != "HW":
        yield {"SW": "software", "APP": "application", "PROCESS": "process"}[behaviour.kind]
    yield from (" / ".join(group) for group in behaviour.groups)
    if len(behaviour.failure_modes) > 1:
        yield counted(len(behaviour.failure_modes), "failure mode")
    if means := [repair.mean for repair in behaviour.repairs if not repair.never]:
        span = " to ".join(dict.fromkeys(f"{mean:.4g}" for mean in (min(means), max(means))))
        yield f"mean repair {span} {unit}"
    if behaviour.renewal_age:
        yield f"renewed at the age of {float(behaviour.renewal_age):.6g} {unit}"


def _links(system: System) -> Iterator[_Link]:
    for name, unit in system.repair_units.items():
        yield from (_Link(name, member, "member", "repairs") for member in unit.members)
    for name, standby in system.spare_units.items():
        yield _Link(name, standby.primary, "member", "has primary")
        yield from (_Link(name, spare, "member", "has spare") for spare in standby.spares)
    for name, scheduler in system.schedulers.items():
        yield from (_Link(name, process, "member", "schedules") for process in scheduler.processes)
    for name, dependency in system.dependencies.items():
        triggers = _elements_read(system, [dependency.trigger])
        yield from (_Link(trigger, name, "dependency", "triggers") for trigger in triggers)
        yield from (_Link(name, dependent, "dependency", "fails") for dependent in dependency.dependents)
    for name, task in system.maintenance.items():
        yield from (_Link(name, member, "member", f"{task.action.lower()}s") for member in task.entries)
    for name, cause in system.common_causes.items():
        yield from (_Link(name, member, "dependency", "strikes") for member in cause.failures)
    for name, stock in system.stocks.items():
        yield from (_Link(name, member, "member", "supplies") for member in stock.members)
    for name, process in system.processes.items():
        applications = dict.fromkeys(application for queue in process.queues for application, _ in queue)
        yield from (_Link(application, name, "dependency", "calls") for application in applications)
    for name, component in system.components.items():
        behaviour = component.behaviour
        for verb, conditions in (
            ("destroys", [behaviour.fdep]),
            ("lets fail", [behaviour.may_fail]),
            ("hosts", [behaviour.hardware]),
            ("switches", [switch.condition for switch in behaviour.switches]),
        ):
            yield from (_Link(read, name, "dependency", verb) for read in _elements_read(system, conditions))


def _elements_read(system: System, conditions: Sequence[Expr]) -> Iterator[str]:
    """An order has no node, so its operands stand in for it."""
    seen: set[Expr] = set()
    while nodes := postorder(conditions, seen):
        seen.update(nodes)
        read = [node.data.element for node in nodes if node.op == "atom"]
        yield from (name for name in read if name not in system.orders)
        conditions = [operand for name in read for operand in system.watched_by(name)]
