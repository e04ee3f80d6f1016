"""What a product states, and how it inherits the rest."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from arcade.model.elaborate.body import Body
from arcade.model.elaborate.problems import Problems
from arcade.model.elaborate.software.software_types import SoftwareType, Wiring, read_wiring, values_of
from arcade.model.software import syntax as written
from arcade.model.syntax import Node


class Aspect(NamedTuple):
    """One thing that can be restated."""

    kind: str
    instance: str = ""
    # A setting or a role.
    member: str = ""

    def __str__(self) -> str:
        owner = ".".join(filter(None, (self.instance, self.member)))
        return f"the {self.kind} {'' if self.member else 'of '}'{owner}'" if owner else f"the {self.kind}"


USAGE = Aspect("usage")
Aspects = dict[Aspect, tuple[Node, ...]]


class Assembly(NamedTuple):
    """The lines of a product or a variant, with any that it inherits."""

    wiring: Wiring
    usage: list[written.Request]
    # What it has in place of something inherited, and so what sets it apart.
    restated: frozenset[Aspect] = frozenset()

    @classmethod
    def of(cls, problems: Problems, body: Body) -> Assembly:
        return cls(read_wiring(problems, body), values_of(body, "USAGE", written.Request))

    def mentioned(self) -> set[str]:
        """The instances that it makes, connects or calls."""
        parts = (part for request in self.usage for part in written.within(request))
        called = (part.receiver.text for part in parts if isinstance(part, written.Invocation))
        ends = (end.text for c in self.wiring.connections.values() for end in (c.instance, c.target))
        return {*self.wiring.instances, *ends, *called}

    def aspects(self) -> Aspects:
        found: Aspects = {USAGE: tuple(self.usage)} if self.usage else {}
        for name, instance in self.wiring.instances.items():
            found[Aspect("software", name)] = (instance.software,)
            found |= {Aspect("node", name): (instance.node,)} if instance.node else {}
            found |= {Aspect("setting", name, setting.name): (setting,) for setting in instance.settings}
        return found | {Aspect("connection", *end): (c,) for end, c in self.wiring.connections.items()}

    def derived(self, wiring: Wiring, usage: list[written.Request]) -> Assembly:
        """One that has these in place of its own."""
        old = self.aspects()
        restated = (
            aspect
            for aspect, value in Assembly(wiring, usage).aspects().items()
            if aspect in self.restated
            or old.get(aspect, value) != value
            # Such a setting takes the place of a default.
            or (aspect.kind == "setting" and aspect not in old and aspect.instance in self.wiring.instances)
        )
        return Assembly(wiring, usage, frozenset(restated))

    def extended(self, own: Assembly, types: Mapping[str, SoftwareType]) -> Assembly:
        instances, connections = dict(self.wiring.instances), dict(self.wiring.connections)
        for name, instance in own.wiring.instances.items():
            if old := instances.get(name):
                instance = replace(instance, node=instance.node or old.node)
                kind = types.get(instance.software.text)
                # Other software in its place need not have the same roles.
                if kind:
                    connections = {e: c for e, c in connections.items() if e[0] != name or e[1] in kind.roles}
            instances[name] = instance
        has_errors = self.wiring.has_errors or own.wiring.has_errors
        wiring = Wiring(instances, connections | own.wiring.connections, has_errors)
        return self.derived(wiring, own.usage or self.usage)
