"""The failure data of a model become parameters, so that `--set` and sweeps can reach them."""

from __future__ import annotations

from collections.abc import Hashable

from arcade.formats.palladio.names import Names
from arcade.model.reals import Real
from arcade.model.syntax import Assignment, Number, Reference
from arcade.support.errors import Position


class Parameters:
    def __init__(self) -> None:
        # Also those of settings and local values, which would hide a parameter.
        self.names = Names()
        self.values: dict[str, Assignment] = {}

    def add(self, thing: Hashable, wish: str, value: Real, at: Position) -> Reference:
        name = self.names.of(thing, wish)
        self.values[name] = Assignment(name, Number(value, position=at), position=at)
        return Reference(name, position=at)
