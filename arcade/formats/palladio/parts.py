"""Runs of statements, each with what it reads, raises and sets, and the ways to join them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from arcade.formats.palladio.assembly import Deployed
from arcade.model.software import syntax as software
from arcade.model.syntax import (
    Assignment,
    Chain,
    Name,
    Node,
    Number,
    Pmf,
)
from arcade.support.errors import Position

# The variables that are read later, each with a place where it is.
Live = Mapping[str, Position]


@dataclass(frozen=True, eq=False)
class Translated:
    """A service of one instance, or a usage scenario, which has none."""

    instance: Deployed | None
    service: software.Service
    inputs: Live
    raises: frozenset[str]
    # By the receiver and the service that a call names.
    callees: Mapping[tuple[str, str], Translated]
    settings: Mapping[str, Node]
    # Its own, or those of its callees.
    has_guards: bool = False
    # The variables that it gives values itself.
    sets: frozenset[str] = frozenset()


class Part(NamedTuple):
    """Some statements, with what is read from their start on."""

    steps: software.Steps
    live: Live
    raises: frozenset[str] = frozenset()
    writes: frozenset[str] = frozenset()

    @property
    def matters(self) -> bool:
        return bool(self.raises or self.writes)


def joined(steps: Iterable[Node], live: Live, parts: Sequence[Part]) -> Part:
    raises = frozenset().union(*(part.raises for part in parts))
    return Part(tuple(steps), live, raises, frozenset().union(*(part.writes for part in parts)))


def read_by(parts: Iterable[Part]) -> dict[str, Position]:
    return {name: at for part in parts for name, at in part.live.items()}


def in_sequence(translators: Sequence[Callable[[Live], Part]], live: Live) -> Part:
    parts = []
    for translator in reversed(translators):
        parts.append(translator(live))
        live = parts[-1].live
    return joined((step for part in reversed(parts) for step in part.steps), live, parts)


def names_at(texts: Iterable[str], at: Position) -> tuple[Name, ...]:
    return tuple(Name(text, position=at) for text in texts)


def without(live: Live, names: Mapping[str, object]) -> dict[str, Position]:
    return {name: at for name, at in live.items() if name not in names}


def undefined(at: Position) -> Node:
    """An error for a request that gets there. A plain 1/0 would be one even if none does."""
    one = Number(1.0, position=at)
    return Chain((one, Pmf((Number(0.0, position=at),), (one,), position=at)), ("/",), position=at)


def work_part(resources: Sequence[str], failures: Mapping[str, Node], at: Position, live: Live) -> Part:
    shares = tuple(Assignment(kind, value, position=value.position) for kind, value in failures.items())
    steps = (software.Work(names_at(resources, at), shares, position=at),) if resources or failures else ()
    return Part(steps, live, frozenset([*resources, *failures]))
