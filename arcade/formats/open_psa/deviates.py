"""Gives each random deviate a parameter, whose value is its mean, and an UNCERTAIN line."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count, pairwise
from typing import NamedTuple

from arcade.formats.open_psa.definitions import Declaration
from arcade.formats.open_psa.nodes import Operand, call, chain, literal, param_line
from arcade.formats.open_psa.operations import holds_values
from arcade.model.elaborate.problems import Problems
from arcade.model.syntax import Call, Definition, Name, Node, Reference, Statement
from arcade.model.uncertainty import NoLaw
from arcade.support.errors import Position


class Deviate(NamedTuple):
    name: str
    mean: Node
    law: Node

    def statements(self) -> list[Statement]:
        return [param_line(self.name, self.mean, self.law.position), uncertain(self.name, self.law)]


def uncertain(name: str, law: Node) -> Statement:
    return Definition("UNCERTAIN", Name(name), law, position=law.position)


class Deviates:
    def __init__(self, problems: Problems) -> None:
        self.problems = problems
        self.of: dict[Declaration, list[Deviate]] = {}
        self.names: set[str] = set()

    def drawn(self, mean: Node, law: Node, user: Declaration) -> Reference:
        names = (f"{user.name} (deviate{f' {number}' * (number > 1)})" for number in count(1))
        name = next(name for name in names if name not in self.names)
        self.names.add(name)
        self.of.setdefault(user, []).append(Deviate(name, mean, law))
        return Reference(name, position=law.position)

    def withdraw(self, user: Declaration) -> Deviate:
        """The one of a parameter that takes the law itself."""
        (deviate,) = self.of.pop(user)
        self.names.remove(deviate.name)
        return deviate

    def refuse(self, reason: str, at: Position) -> None:
        hint = "its mean is used, and 'uncertainty' refuses the model"
        self.problems.warnings.setdefault(
            reason, NoLaw(f"this cannot be drawn: {reason}", at, hint, "warning")
        )


def law_of(tag: str, arguments: Sequence[Node], at: Position) -> Node | None:
    """None for a histogram whose values are not plain numbers."""
    if tag == "lognormal-deviate" and len(arguments) == 3:
        return call("factor", arguments[1 : 2 if float(literal(arguments[2]) or 0) == 0.95 else 3], at)
    if tag != "histogram" or not holds_values(arguments):
        return call(tag.removesuffix("-deviate"), arguments, at)
    bounds, values = [arguments[0], *arguments[1::2]], arguments[2::2]
    if any(literal(value) is None for value in values):
        return None
    # Each value is a bin of no width, and the gaps between them have no weight.
    bins = sorted(zip(values, pairwise(bounds), strict=True), key=lambda one: literal(one[0]) or 0)
    parts: list[Operand] = []
    for value, (low, high) in bins:
        parts += [value, *[0] * bool(parts), value, chain("-", [high, low], at)]
    return call("histogram", parts, at)


def is_relative(law: Node) -> bool:
    """Whether it scales with the value of its parameter."""
    return isinstance(law, Call) and law.function == "factor"
