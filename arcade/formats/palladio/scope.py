"""The variables of one service or one scenario, while it is translated."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from arcade.formats.palladio.assembly import Assembly, Deployed
from arcade.formats.palladio.files import Entity
from arcade.formats.palladio.parts import Live, Part, without
from arcade.formats.palladio.rounding import by_comparisons
from arcade.formats.palladio.stoex import with_parts
from arcade.formats.palladio.variables import Variables
from arcade.model.syntax import Assignment, Call, Node, Reference
from arcade.support.errors import Position

# Marks a variable that a service gives back. That is apart from a variable of the same name that it reads.
OUTPUT = "out "


class Scope:
    def __init__(
        self, assembly: Assembly, variables: Variables, instance: Deployed | None, lacking: frozenset[str]
    ) -> None:
        self.assembly, self.variables, self.instance = assembly, variables, instance
        self.hardware = assembly.hardware
        self.warn = self.hardware.workspace.warn
        self.settings = instance.settings if instance else {}
        # The inputs that the caller does not give.
        self.lacking = lacking
        # The variables that the calls so far can set.
        self.results: set[str] = set()
        self.has_guards = False

    def local(self, variable: str) -> str:
        return self.variables.local(variable, is_setting=False)

    def here(self, variable: str) -> str:
        """As it is read: a component parameter hides anything else of its name."""
        return self.variables.local(variable, is_setting=variable in self.settings)

    def unhidden(self, given: Mapping[str, Entity]) -> dict[str, Entity]:
        return {name: value for name, value in given.items() if name not in self.settings}

    def assigned(
        self, given: Mapping[str, Entity], live: Live, local: Callable[[str], str]
    ) -> tuple[dict[str, Node], dict[str, Position]]:
        """The values of those variables that are read later, and what the values read in turn."""
        values: dict[str, Node] = {}
        reads: dict[str, Position] = {}
        for name in (name for name in given if name in live):
            values[name], own = self.variables.kept(
                name.removeprefix(OUTPUT), given[name], local, self.settings
            )
            reads |= own
        return values, reads

    def setting(self, given: Mapping[str, Entity], at: Position, live: Live) -> Part:
        values, reads = self.assigned(given, live, self.here)
        steps = tuple(Assignment(self.local(name), value, position=at) for name, value in values.items())
        return Part(steps, without(live, values) | reads, writes=frozenset(values))

    def drawing(self, variable: str, source: str, target: str, at: Position) -> Assignment:
        """Keeps one draw of a variable, which has the local name `source`."""
        draw = self.variables.one_draw(variable, Reference(source, position=at))
        if self.variables.is_undrawn(variable, self.settings):
            self.variables.noted(variable, draw)
        return Assignment(target, draw, position=at)

    def rounded(self, purpose: str, value: Node, reads: Live, at: Position) -> tuple[list[Assignment], Node]:
        """With comparisons where it rounds a continuous value, and the statements that draw those before."""
        variables, draws = self.variables, list[Assignment]()
        names = {self.here(name): name for name in reads}

        def original(node: Node) -> Node:
            return Reference(names[node.name]) if type(node) is Reference else with_parts(node, original)

        def changed(node: Node) -> Node:
            if isinstance(node, Call) and node.function == "afresh":
                return node
            if not (isinstance(node, Call) and (steps := variables.rounding.steps(original(node)))):
                return with_parts(node, changed)
            size, drawn = self.local(f"size {len(draws) + 1} of {purpose}"), node.arguments[0]
            variables.rounded.add(size)
            if isinstance(drawn, Reference):
                drawn = variables.one_draw(names[drawn.name], drawn)
            draws.append(Assignment(size, drawn, position=at))
            return by_comparisons(node.function, Reference(size, position=at), steps)

        result = changed(value)
        return draws, result if draws else value
