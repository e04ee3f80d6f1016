"""Writes the blocks of a model: a product for each usage scenario, and the software that those reach."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence

from arcade.formats.palladio.assembly import Deployed
from arcade.formats.palladio.files import Entity
from arcade.formats.palladio.hardware import Hardware
from arcade.formats.palladio.names import Names
from arcade.formats.palladio.parts import Translated
from arcade.model.keys import FAILURE_TYPES
from arcade.model.software import syntax as software
from arcade.model.software.elements import NETWORK
from arcade.model.syntax import Assignment, Block, Entry, Name, Node, Reference, Statement, free_names
from arcade.support.errors import Position


def _calls(caller: Translated) -> dict[tuple[str, str], Translated]:
    steps = (step for step in software.within(caller.service) if isinstance(step, software.Invocation))
    names = [(step.receiver.text, step.service.text) for step in steps]
    return {name: caller.callees[name] for name in names}


def _entries(key: str, values: Iterable[Node], at: Position) -> list[Entry]:
    """A line for each."""
    return [Entry(key, (value,), position=at) for value in values]


class Products:
    def __init__(self, scenarios: Mapping[Entity, Translated], hardware: Hardware) -> None:
        self.scenarios, self.hardware = scenarios, hardware
        self.services: dict[Deployed, list[Translated]] = {}
        self.connections: dict[tuple[Deployed, str], Deployed] = {}
        self.reached = list(scenarios.values())
        seen = set()
        for caller in self.reached:
            if caller.instance:
                self.services.setdefault(caller.instance, []).append(caller)
            for (role, _), callee in _calls(caller).items():
                if caller.instance and callee.instance:
                    self.connections[caller.instance, role] = callee.instance
                if callee not in seen:
                    seen.add(callee)
                    self.reached.append(callee)

    def statements(self) -> list[Statement]:
        blocks: list[Block] = []
        machines = {instance.machine.name: instance.machine for instance in self.services}
        for machine in machines.values():
            blocks += self.hardware.node_blocks(machine)
        crossed = ((caller.machine, callee.machine) for (caller, _), callee in self.connections.items())
        blocks += self.hardware.link_blocks(crossed)
        types, instances = self._software()
        blocks += [*types, *self._products(instances)]
        parts = [part for b in blocks for e in b.entries for v in e.values for part in software.within(v)]
        used = dict.fromkeys(name.name for name in free_names(parts))
        given = self.hardware.parameters.values
        heads = [Entry("PARAM", (given[n],), position=given[n].position) for n in used if n in given]
        others = {NETWORK, *(kind for machine in machines.values() for kind in machine.resources)}
        failures = (f for part in parts if isinstance(part, software.Work) for f in part.failures)
        if names := {f.name: Name(f.name, position=f.position) for f in failures if f.name not in others}:
            heads.append(Entry(FAILURE_TYPES, tuple(names.values()), position=blocks[0].position))
        return [*heads, *blocks]

    def _software(self) -> tuple[list[Block], list[software.Instance]]:
        """Instances of one component share a block, unless their services have come out differently."""
        names = Names()
        blocks: dict[Hashable, tuple[Block, dict[str, Node]]] = {}
        instances = []
        for instance, translated in self.services.items():
            services = [own.service for own in translated]
            settings = {name: value for own in translated for name, value in own.settings.items()}
            key = instance.component, frozenset(services), frozenset(settings)
            if key not in blocks:
                at = instance.component.at()
                entries = _entries("SETTINGS", _assignments(settings), at) + _entries("SERVICE", services, at)
                name = Name(names.of(key, instance.component.name or "Component"), position=at)
                blocks[key] = Block("SOFTWARE", name, (), tuple(entries), position=at), settings
            (block, defaults), at = blocks[key], instance.path[-1].at()
            own = _assignments({name: value for name, value in settings.items() if value != defaults[name]})
            node = Reference(instance.machine.name, position=at)
            instances.append(
                software.Instance(Name(instance.name, position=at), block.name, own, node, position=at)
            )
        return [block for block, _ in blocks.values()], instances

    def _products(self, instances: Sequence[software.Instance]) -> Iterator[Block]:
        names = Names()
        first = ""
        for scenario, translated in self.scenarios.items():
            at, name = scenario.at(), names.of(scenario, scenario.name or "scenario")
            connections = (
                software.Connection(
                    *(Name(n, position=at) for n in (caller.name, role, callee.name)), position=at
                )
                for (caller, role), callee in self.connections.items()
            )
            if first:
                entries = _entries("EXTENDS", [Reference(first, position=at)], at)
            else:
                entries = _entries("INSTANCE", instances, at) + _entries("CONNECT", connections, at)
            entries.append(Entry("USAGE", _requests(translated.service.body, at), position=at))
            yield Block("PRODUCT", Name(name, position=at), (), tuple(entries), position=at)
            first = first or name


def _assignments(values: Mapping[str, Node]) -> tuple[Assignment, ...]:
    return tuple(Assignment(name, value, position=value.position) for name, value in values.items())


def _requests(steps: software.Steps, at: Position) -> tuple[software.Request, ...]:
    """A scenario that is one branch has a kind of request for each arm."""
    arms: list[tuple[Node | None, software.Steps]] = [(None, steps)]
    match steps:
        case (software.Branch(kind="chance", otherwise=None) as branch,):
            arms = [(arm.guard, arm.body) for arm in branch.arms]
    requests = []
    for share, body in arms:
        match body:
            case (software.Invocation(results=()) as call,):
                requests.append(software.Request(share, call, position=at))
            case _:
                requests.append(software.Request(share, body, position=at))
    return tuple(requests)
