"""A validated model: arrays are expanded, names resolved, gates inlined and every default filled in.

Rates, probabilities and costs are expressions that do not depend on the state; `float()` gives them.
An element of an array is named with its indices, as in `disk[2, 1]`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Literal, TypeVar

from arcade.model.expr import (
    FALSE,
    ONE,
    TRUE,
    ZERO,
    Atom,
    Expr,
    add,
    and_,
    const,
    divide,
    multiply,
    not_,
    or_,
    subtract,
)
from arcade.model.reals import Real
from arcade.model.software.elements import Product
from arcade.model.software.flow_steps import Flow
from arcade.model.uncertainty import UncertainLaw
from arcade.model.units import DEFAULT_TIME_UNIT
from arcade.model.walk import postorder
from arcade.support.errors import Diagnostic, Position

FDEP_MODE = "fdep"
SOLE_FAILURE_MODE = "failed"
SPARE_GROUP = ("inactive", "active")


@dataclass(frozen=True)
class Law:
    """A distribution at unit scale that is not made of exponential phases."""

    name: Literal["weibull", "lognormal", "fixed"]
    shape: float
    position: Position | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Distribution:
    """Exponential phases in sequence, each with a positive rate; none at all for `never`.

    With a `law` there is one rate, the reciprocal of the law's time scale.
    """

    rates: tuple[Expr, ...]
    law: Law | None = None

    @property
    def never(self) -> bool:
        return not self.rates

    @property
    def mean(self) -> float:
        scale = sum(1 / float(rate) for rate in self.rates) or math.inf
        try:
            if self.law and self.law.name == "weibull":
                return scale * math.gamma(1 + 1 / self.law.shape)
            if self.law and self.law.name == "lognormal":
                return scale * math.exp(self.law.shape**2 / 2)
        except OverflowError:
            return math.inf
        return scale


NEVER = Distribution(())


@dataclass(frozen=True)
class Switch:
    """A change between two modes of one group: after `delay` while `condition` holds, or else at once."""

    source: str
    target: str
    delay: Distribution | None
    condition: Expr = TRUE


@dataclass(frozen=True)
class Lifetime:
    """The failure clocks that run while the component is in all of `modes`."""

    modes: tuple[str, ...]
    clocks: tuple[Distribution, ...]


@dataclass(frozen=True)
class Unavailability:
    """The probability of being down at each time, which says nothing of failures and repairs."""

    # An expression of `expr.TIME`. None if it is not known.
    probability: Expr | None
    position: Position | None = field(default=None, compare=False)

    @property
    def has_tests(self) -> bool:
        nodes = postorder([self.probability] if self.probability else [])
        return any(node.data == "periodic_test" for node in nodes)


@dataclass(frozen=True)
class Behaviour:
    """All that a component does. Like components have equal behaviours."""

    kind: Literal["HW", "SW", "APP", "PROCESS"] = "HW"
    # A spare has `SPARE_GROUP` among its groups, and no switch in it.
    groups: tuple[tuple[str, ...], ...] = ()
    # In the order listed, with any implied way back.
    switches: tuple[Switch, ...] = ()
    failure_modes: tuple[str, ...] = (SOLE_FAILURE_MODE,)
    # The first that matches holds; with none, the component does not age. The strategy of a spare's unit
    # is worked in, the pause in mode `off` is not. All have the same number of clocks: one if there are
    # `mode_probabilities`, else one per failure mode. The alternatives for one clock are `never` or agree
    # in their law and number of phases.
    lifetimes: tuple[Lifetime, ...] = ()
    mode_probabilities: tuple[Expr, ...] | None = (ONE,)
    # One per failure mode.
    repairs: tuple[Distribution, ...] = (NEVER,)
    fdep: Expr = FALSE
    fdep_repair: Distribution = NEVER
    hardware: Expr = TRUE
    inaccessible_means_down: bool = False
    # While this is false, nothing fails it.
    may_fail: Expr = TRUE
    # Whether a `Dependency` lists it.
    is_dependent: bool = False
    # The probability of having failed at time 0, in a mode that is drawn by `mode_probabilities`.
    initially_failed: Expr = ZERO
    repair_renews: bool = False
    # It is renewed when its failure clocks have run so long.
    renewal_age: Expr | None = None
    age_position: Position | None = field(default=None, compare=False)
    # In place of all the above.
    curve: Unavailability | None = None

    @property
    def has_fdep(self) -> bool:
        """Whether it can fail in the mode `fdep`."""
        return self.is_dependent or self.fdep is not FALSE

    @property
    def is_repaired(self) -> bool:
        """In some failure mode."""
        return not all(repair.never for repair in (*self.repairs, *[self.fdep_repair] * self.has_fdep))

    @property
    def may_start_failed(self) -> bool:
        return self.initially_failed is not ZERO

    @property
    def fails_suddenly(self) -> bool:
        """Whether it can fail other than by its own clock, and so in the same instant as others."""
        return self.has_fdep or self.may_start_failed

    def failure_clocks(self, mode: str) -> list[tuple[Expr, Distribution]]:
        """Those that lead to a failure mode, in any operational mode, each with that mode's share."""
        place, shares = self.failure_modes.index(mode), self.mode_probabilities
        clocks = (lifetime.clocks[0 if shares else place] for lifetime in self.lifetimes)
        return [(shares[place] if shares else ONE, clock) for clock in clocks if not clock.never]

    def conditions(self) -> Iterator[Expr]:
        """Everything that the component reads."""
        yield self.fdep
        yield self.hardware
        yield self.may_fail
        for switch in self.switches:
            yield switch.condition


@dataclass(frozen=True)
class Component:
    name: str
    behaviour: Behaviour
    position: Position | None = field(default=None, compare=False)


@dataclass(frozen=True)
class RepairUnit:
    name: str
    members: tuple[str, ...]
    strategy: Literal["DED", "FCFS", "NPP", "PP"]
    # One per member; higher is more urgent. All equal under DED and FCFS.
    priorities: tuple[float, ...]
    # Under DED, the number of members.
    crews: int
    position: Position | None = field(default=None, compare=False)

    @property
    def is_contended(self) -> bool:
        """Whether a member may ever have to wait."""
        return self.crews < len(self.members)


@dataclass(frozen=True)
class SpareUnit:
    name: str
    primary: str
    spares: tuple[str, ...]
    # One per spare; None activates at once.
    activations: tuple[Distribution | None, ...]
    position: Position | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Process:
    """The queues of the component of the same name."""

    name: str
    # Most urgent first. Each lists the (application, mode) pairs that it takes; together they cover every
    # mode of every application of the process.
    queues: tuple[tuple[tuple[str, str], ...], ...]
    places: int
    service: Distribution | None


@dataclass(frozen=True)
class Scheduler:
    name: str
    processes: tuple[str, ...]
    policy: Literal["RR", "FCFS", "SJF"]
    # One per process.
    slots: tuple[Distribution, ...]
    position: Position | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Dependency:
    """When the trigger becomes true, the dependents fail in turn: with the probability all, or else none."""

    name: str
    trigger: Expr
    dependents: tuple[str, ...]
    probability: Expr = ONE
    position: Position | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Dates:
    """A calendar. With no period there is only the first date."""

    first: Fraction
    period: Fraction | None
    position: Position | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Maintenance:
    """It acts on its dates, and at the end of each `every`, which starts after the first date."""

    name: str
    action: Literal["TEST", "RENEW"]
    # By component. TEST: the failure modes that it finds. RENEW: "up", "down" or modes; any will do.
    entries: Mapping[str, tuple[str, ...]]
    every: Distribution
    dates: Dates | None
    position: Position | None = field(default=None, compare=False)

    @property
    def is_calendar(self) -> bool:
        """Whether chance plays no part in it, so that it leaves its components independent."""
        return self.every.never


@dataclass(frozen=True)
class CommonCause:
    """Shares out one failure rate of its members: each set of k is struck at `shares[k]` of it."""

    name: str
    # The failure mode of each member.
    failures: Mapping[str, str]
    model: Literal["BETA", "MGL", "ALPHA"]
    factors: tuple[Expr, ...]
    position: Position | None = field(default=None, compare=False)

    @cached_property
    def shares(self) -> dict[int, Expr]:
        """Those that are not 0. The models are those of Mosleh, Rasmuson and Marshall (1998)."""
        size, factors = len(self.failures), self.factors
        if size == 1:
            return {1: ONE}
        if self.model == "BETA":
            of_one_member = {1: subtract(ONE, factors[0]), size: factors[0]}
        elif self.model == "MGL":
            stops = [subtract(ONE, factor) for factor in (*factors, ZERO)]
            of_one_member = {k: multiply(*factors[: k - 1], stop) for k, stop in enumerate(stops, 1)}
        else:
            weights = {k: multiply(const(k), factor) for k, factor in enumerate(factors, 1)}
            of_one_member = {k: divide(weight, add(*weights.values())) for k, weight in weights.items()}
        return {
            k: divide(share, const(math.comb(size - 1, k - 1)))
            for k, share in of_one_member.items()
            if share is not ZERO
        }


@dataclass(frozen=True)
class Stock:
    name: str
    members: tuple[str, ...]
    size: int
    lead_time: Distribution
    position: Position | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Order:
    """The element behind `before(first, second)`. Its one atom is of the kind "before"."""

    name: str
    first: Expr
    second: Expr
    position: Position | None = field(default=None, compare=False)

    @staticmethod
    def next_value(flag: Expr, first: Expr, second: Expr) -> Expr:
        return and_(first, or_(flag, not_(second)))


@dataclass(frozen=True)
class OrderedGate:
    """A call of `before`, `pand` or `por` as it was written."""

    function: str
    operands: tuple[Expr, ...]


@dataclass(frozen=True)
class Formula:
    """A named gate, fault tree, sequence, disaster, service level or reward."""

    name: str
    expr: Expr
    position: Position | None = field(default=None, compare=False)
    # Of a disaster: every atom written in it or in its gates, even one that folding constants removed.
    written_atoms: tuple[Atom, ...] = ()


@dataclass(frozen=True, eq=False)
class System:
    """A whole model. Every mapping is in declaration order, so its first entry is the default."""

    components: Mapping[str, Component]
    repair_units: Mapping[str, RepairUnit] = field(default_factory=dict)
    spare_units: Mapping[str, SpareUnit] = field(default_factory=dict)
    processes: Mapping[str, Process] = field(default_factory=dict)
    schedulers: Mapping[str, Scheduler] = field(default_factory=dict)
    dependencies: Mapping[str, Dependency] = field(default_factory=dict)
    maintenance: Mapping[str, Maintenance] = field(default_factory=dict)
    common_causes: Mapping[str, CommonCause] = field(default_factory=dict)
    stocks: Mapping[str, Stock] = field(default_factory=dict)
    # Each comes after those in its operands.
    orders: Mapping[str, Order] = field(default_factory=dict)
    # By the condition that each has become.
    ordered_gates: Mapping[Expr, OrderedGate] = field(default_factory=dict)
    gates: Mapping[str, Formula] = field(default_factory=dict)
    trees: Mapping[str, Formula] = field(default_factory=dict)
    sequences: Mapping[str, Formula] = field(default_factory=dict)
    disasters: Mapping[str, Formula] = field(default_factory=dict)
    service_levels: Mapping[str, Formula] = field(default_factory=dict)
    rewards: Mapping[str, Formula] = field(default_factory=dict)
    products: Mapping[str, Product] = field(default_factory=dict)
    flows: Mapping[str, Flow] = field(default_factory=dict)
    # The sum of all costs, per time unit and per event; None if the model names none.
    cost: Expr | None = None
    # The names of all components and units as they are declared, which orders rules that form a cycle.
    declared: tuple[str, ...] = ()
    parameters: Mapping[str, Real] = field(default_factory=dict)
    time_unit: str = DEFAULT_TIME_UNIT
    file: str = "<model>"
    warnings: tuple[Diagnostic, ...] = ()
    # By parameter. One that nothing uses, or whose law has no spread, is left out.
    uncertain: Mapping[str, UncertainLaw] = field(default_factory=dict, compare=False)

    @cached_property
    def rank(self) -> Mapping[str, int]:
        """Each element's place in declaration order."""
        units = [*self.repair_units, *self.spare_units, *self.schedulers, *self.dependencies, *self.orders]
        units += [*self.maintenance, *self.common_causes, *self.stocks]
        names = dict.fromkeys([*self.declared, *self.components, *units])
        return {name: place for place, name in enumerate(names)}

    @cached_property
    def crew_of(self) -> Mapping[str, tuple[RepairUnit, int]]:
        """A component's repair unit and its place in the unit's list, if it may have to wait there."""
        contended = (unit for unit in self.repair_units.values() if unit.is_contended)
        return {name: (unit, place) for unit in contended for place, name in enumerate(unit.members)}

    @cached_property
    def claimants_of(self) -> Mapping[str, list[SpareUnit]]:
        """The units that may take a spare."""
        return _by_member(self.spare_units.values(), lambda unit: unit.spares)

    @cached_property
    def dependencies_of(self) -> Mapping[str, list[Dependency]]:
        """The dependencies that may fail a component."""
        return _by_member(self.dependencies.values(), lambda dependency: dependency.dependents)

    @cached_property
    def maintenance_of(self) -> Mapping[str, list[Maintenance]]:
        return _by_member(self.maintenance.values(), lambda task: task.entries)

    @cached_property
    def common_causes_of(self) -> Mapping[str, list[CommonCause]]:
        return _by_member(self.common_causes.values(), lambda cause: cause.failures)

    @cached_property
    def stock_of(self) -> Mapping[str, tuple[Stock, int]]:
        """A component's stock and its place in the stock's list."""
        return {name: (s, place) for s in self.stocks.values() for place, name in enumerate(s.members)}

    @cached_property
    def curves(self) -> Mapping[str, Unavailability]:
        """By component, for those that have one."""
        return {name: c.behaviour.curve for name, c in self.components.items() if c.behaviour.curve}

    def may_wait(self, component: str) -> bool:
        """For a crew or a part, so that the order of failures can matter."""
        return component in self.crew_of or component in self.stock_of

    @property
    def has_tests(self) -> bool:
        return any(task.action == "TEST" for task in self.maintenance.values())

    def listed_by(self, action: str, component: str) -> set[str]:
        """All that maintenance of that kind lists of a component. For TEST, those failures are hidden."""
        tasks = (task for task in self.maintenance_of.get(component, ()) if task.action == action)
        return {word for task in tasks for word in task.entries[component]}

    def can_recover(self, component: str) -> bool:
        """Whether a repair or a renewal may undo a failure."""
        behaviour, renewed = self.components[component].behaviour, self.listed_by("RENEW", component)
        return behaviour.is_repaired or not renewed.isdisjoint(["down", FDEP_MODE, *behaviour.failure_modes])

    def watched_by(self, name: str) -> tuple[Expr, ...]:
        """The conditions that an order or a dependency reads; none for any other element."""
        if order := self.orders.get(name):
            return order.first, order.second
        return (self.dependencies[name].trigger,) if name in self.dependencies else ()

    @cached_property
    def scheduler_of(self) -> Mapping[str, Scheduler]:
        return {name: scheduler for scheduler in self.schedulers.values() for name in scheduler.processes}


_Unit = TypeVar("_Unit")


def _by_member(units: Iterable[_Unit], members: Callable[[_Unit], Iterable[str]]) -> dict[str, list[_Unit]]:
    found: dict[str, list[_Unit]] = {}
    for unit in units:
        for member in members(unit):
            found.setdefault(member, []).append(unit)
    return found
