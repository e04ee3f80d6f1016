"""A number that can be varied, and how the rates of distributions and shares of a whole are varied."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Generic, TypeVar

from arcade.analysis.results import NumberKind
from arcade.model import expr as ex
from arcade.model.elements import NEVER, Distribution
from arcade.model.expr import Expr
from arcade.model.reals import rational
from arcade.support.errors import model_error

T = TypeVar("T")
U = TypeVar("U")
Clocks = tuple[Distribution, ...]

SHARES: tuple[NumberKind, ...] = ("mode_probability", "alpha_factor", "branch", "pmf", "usage")
# These have no effect with repairs off.
OF_UPKEEP: tuple[NumberKind, ...] = (
    "repair_rate", "interval", "first_date", "maintenance_rate", "renewal_age", "delivery_rate",
)  # fmt: skip


@dataclass(frozen=True)
class Lever(Generic[T]):
    kind: NumberKind
    # Which of its owner's numbers it is; empty if it is the only one of its kind, or stands for them all.
    part: str
    value: float
    # The record with another value. Raises ModelError if the model does not allow it.
    vary: Callable[[float], T]
    owner: str = ""
    # The components and units that it changes.
    elements: tuple[str, ...] = ()
    is_reached: bool = True
    # In a service: where it is written, which is the same for every instance.
    place: Hashable = None

    def then(self, put: Callable[[T], U]) -> Lever[U]:
        """The same number, as one of the larger record that `put` makes."""
        fields = self.owner, self.elements, self.is_reached, self.place
        return Lever(self.kind, self.part, self.value, lambda number: put(self.vary(number)), *fields)


def listed(*labels: str) -> str:
    return ", ".join(filter(None, labels))


def numbered(labels: Sequence[str]) -> list[str]:
    """Those that repeat get #1, #2 and so on."""
    totals, seen = Counter(labels), Counter[str]()
    distinct = []
    for label in labels:
        seen[label] += 1
        distinct.append(f"{label} #{seen[label]}" if totals[label] > 1 else label)
    return distinct


def probability(number: float) -> Expr:
    if not 0 <= number <= 1:
        raise model_error("a probability lies between 0 and 1", None)
    return ex.const(number)


def time(number: float) -> Fraction:
    if number < 0:
        raise model_error("a time cannot be negative", None)
    return rational(number)


def scaled(clock: Distribution, factor: float, only: Expr | None = None) -> Distribution:
    """With every rate multiplied, or `only` the phases that have this one."""
    rates = (ex.const(float(rate) * factor) if only in (None, rate) else rate for rate in clock.rates)
    return replace(clock, rates=tuple(rates)) if factor else NEVER


def joint_rate(kind: NumberKind, clocks: Clocks, part: str = "") -> Iterator[Lever[Clocks]]:
    """The largest rate, if there is one, which the others follow in proportion."""
    if largest := max((float(rate) for clock in clocks for rate in clock.rates), default=0.0):
        yield Lever(kind, part, largest, lambda x: tuple(scaled(clock, x / largest) for clock in clocks))


def single_rates(
    kind: NumberKind, clocks: Clocks, labels: Sequence[str], part: str = "", factors: Sequence[float] = ()
) -> list[Lever[Clocks]]:
    """Each rate by itself, if there are several. `factors` are what each clock was multiplied by."""

    def vary(clock: Distribution, rate: Expr, value: float, number: float) -> Clocks:
        return tuple(scaled(c, number / value, rate) if c is clock else c for c in clocks)

    # A distribution that was written once for several uses is one object.
    places: dict[int, list[int]] = {}
    for place, clock in enumerate(clocks):
        if not clock.never:
            places.setdefault(id(clock), []).append(place)
    levers = []
    for uses in places.values():
        clock, label = clocks[uses[0]], " and ".join(labels[place] for place in uses) * (len(places) > 1)
        phases: dict[Expr, list[str]] = {}
        for phase, rate in enumerate(clock.rates, 1):
            phases.setdefault(rate, []).append(str(phase))
        for rate, numbers in phases.items():
            value = float(f"{float(rate) / factors[uses[0]]:.15g}") if factors else float(rate)
            which = f"phase {' and '.join(numbers)}" * (len(phases) > 1)
            levers.append(Lever(kind, listed(part, label, which), value, partial(vary, clock, rate, value)))
    return levers if len(levers) > 1 else []


def rates(
    kind: NumberKind, clocks: Clocks, labels: Sequence[str] = ("",), part: str = ""
) -> list[Lever[Clocks]]:
    return [*joint_rate(kind, clocks, part), *single_rates(kind, clocks, labels, part)]


def proportions(shares: Sequence[float], place: int) -> list[float]:
    """How the others divide what one share leaves: as they do now, or evenly if they are all 0."""
    rest = math.fsum(share for other, share in enumerate(shares) if other != place)
    return [
        0.0 if other == place else share / rest if rest else 1 / (len(shares) - 1)
        for other, share in enumerate(shares)
    ]


def shares_of_one(
    kind: NumberKind, shares: Sequence[float], labels: Sequence[str]
) -> Iterator[Lever[tuple[Expr, ...]]]:
    """Probabilities that sum to 1. A lone one cannot change."""

    def vary(place: int, number: float) -> tuple[Expr, ...]:
        # From the change and not from 1 - number, so that small shares keep their digits.
        change, parts = number - shares[place], proportions(shares, place)
        moved = [
            share - change * part if number != 1 else 0.0 for share, part in zip(shares, parts, strict=True)
        ]
        return tuple(map(probability, [*moved[:place], number, *moved[place + 1 :]]))

    for place, label in enumerate(labels if len(shares) > 1 else ()):
        yield Lever(kind, label, shares[place], partial(vary, place))
