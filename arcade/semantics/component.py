"""A component, or a pool of like components that are counted instead of named."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

from arcade.model import expr as ex
from arcade.model.elements import FDEP_MODE, SPARE_GROUP, Component, Distribution
from arcade.model.expr import Atom, Expr
from arcade.semantics.clock import Clock, DelayCases, has_distribution
from arcade.semantics.failure_modes import Fault
from arcade.semantics.network import (
    Assignments,
    Command,
    InitialDraw,
    Outcome,
    Rule,
    RuleStep,
    certainly,
    followed_by,
    has_value,
    increase,
    positive,
)
from arcade.semantics.network_builder import NetworkBuilder
from arcade.semantics.operational_modes import ModeGroup
from arcade.semantics.repair_unit import RepairService


class Pool:
    """`size` components with one behaviour. They share their modes, since only conditions switch them.

    A single component keeps its fault in one variable; several keep a count for each fault.
    """

    def __init__(
        self,
        builder: NetworkBuilder,
        component: Component,
        size: int,
        faults: list[Fault],
        active: Expr | None,
        *,
        is_stocked: bool,
        tallied: Iterable[str],
    ) -> None:
        """`active` is given for a spare, whose unit decides that mode. The `tallied` events have a cost."""
        self._builder, self._component, self._active = builder, component, active
        self.name, self.behaviour, self.size, self.faults = component.name, component.behaviour, size, faults
        if size == 1:
            self._fault = builder.variable(self.name, "failed", len(faults), is_fault=True)
            self.failed = {f: has_value(self._fault, code) for code, f in enumerate(faults, 1)}
            self.working = has_value(self._fault, 0)
            self._any_failed = ex.not_(self.working)
        else:
            self.failed = {
                f: builder.variable(self.name, f"count {f.name}", size, is_fault=True) for f in faults
            }
            self._any_failed = ex.minimum(ex.add(*self.failed.values()), ex.const(size))
            self.working = ex.subtract(ex.const(size), self._any_failed)
        # On their way to a repair: how many a test has found, and how many have their part.
        repaired = [fault for fault in faults if fault.repairs]
        self.found = {
            f: builder.variable(self.name, f"found {f.name}", size) for f in repaired if f.is_hidden
        }
        self.supplied = {
            f: builder.variable(self.name, f"part for {f.name}", size) for f in repaired if is_stocked
        }
        self._under_repair: dict[Fault, Assignments] = dict.fromkeys(faults, ())
        self._tallies = {event: builder.tally(self.name, event, size) for event in tallied}
        own_groups = [g for g in self.behaviour.groups if active is None or g != SPARE_GROUP]
        self.groups = [ModeGroup(builder, component, modes) for modes in own_groups]
        alternatives = zip(*(lifetime.clocks for lifetime in self.behaviour.lifetimes), strict=True)
        self._clocks = [
            Clock(builder, self.name, self._clock_name(index), distributions, size)
            for index, distributions in enumerate(alternatives)
        ]
        # What starts afresh at a failure; and what else does at a renewal.
        self.reset: Assignments = tuple(a for clock in self._clocks for a in clock.reset)
        self.as_new: Assignments = tuple(a for group in self.groups for a in group.renewal)

    def _clock_name(self, index: int) -> str:
        racing = self.behaviour.mode_probabilities is None and len(self.behaviour.failure_modes) > 1
        return f"failure {self.behaviour.failure_modes[index]}" if racing else "failure"

    def fault_of(self, mode: str) -> Fault:
        return next(fault for fault in self.faults if mode in fault.modes)

    def struck_fault(self, mode: str) -> Fault:
        """That in which a disaster leaves a member."""
        return next(fault for fault in reversed(self.faults) if mode in fault.modes)

    def known(self, fault: Fault) -> Expr:
        return self.found.get(fault, self.failed[fault])

    def ready(self, fault: Fault) -> Expr:
        """How many need nothing but a crew, or have one."""
        return self.supplied.get(fault, self.known(fault))

    def is_in(self, mode: str) -> Expr:
        if self._active is not None and mode in SPARE_GROUP:
            return self._active if mode == "active" else ex.not_(self._active)
        return next((group.is_in(mode) for group in self.groups if mode in group.modes), ex.FALSE)

    @cached_property
    def _has_hardware(self) -> Expr:
        return self._builder.resolve(self.behaviour.hardware)

    @cached_property
    def may_fail(self) -> Expr:
        return self._builder.resolve(self.behaviour.may_fail)

    @cached_property
    def is_cut_off(self) -> Expr:
        """Whether even members that have not failed are down."""
        inaccessible = self.is_in("inaccessible") if self.behaviour.inaccessible_means_down else ex.FALSE
        return ex.or_(ex.not_(self._has_hardware), inaccessible)

    @property
    def _may_age(self) -> Expr:
        return ex.and_(self._has_hardware, ex.not_(self.is_in("off")), self.may_fail)

    def _cases(self, clock: int) -> DelayCases:
        return [
            (ex.and_(*map(self.is_in, life.modes)), life.clocks[clock]) for life in self.behaviour.lifetimes
        ]

    def ageing(self, mode: str | None = None) -> Expr:
        """Of how many members the clock of that failure mode runs; with no mode, any clock."""
        is_own = mode is not None and not self.behaviour.mode_probabilities
        clocks = (
            n for n in range(len(self._clocks)) if not is_own or self.behaviour.failure_modes[n] == mode
        )
        runs = ex.or_(*(has_distribution(self._cases(clock)) for clock in clocks))
        return ex.if_(ex.and_(self._may_age, runs), self.working, ex.ZERO)

    def count(self, atom: Atom) -> Expr:
        """Of how many members the atom is true."""
        if atom.kind == "failure":
            return self._total(self.failed[fault] for fault in self.faults if fault.seen_as == atom.detail)
        if atom.kind == "mode":
            return ex.if_(self.is_in(atom.detail), self.working, ex.ZERO)
        if atom.kind == "queued":
            return self._total(self.ready(fault) for fault in self.faults if fault.repairs)
        if atom.kind == "events":
            return self._tallies[atom.detail]
        return ex.if_(self.is_cut_off, ex.const(self.size), self._any_failed)

    def _total(self, counts: Iterable[Expr]) -> Expr:
        return ex.or_(*counts) if self.size == 1 else ex.minimum(ex.add(*counts), ex.const(self.size))

    def charge(self, event: str, members: Expr = ex.ONE) -> Assignments:
        tally = self._tallies.get(event)
        return ((tally, ex.add(tally, members) if self.size > 1 else members),) if tally else ()

    def enter(self, mode: str) -> Assignments:
        return next(group.enter(mode) for group in self.groups if mode in group.modes)

    def fail(self, mode: str, members: Expr = ex.ONE) -> Assignments:
        """Puts working members in a failure mode. A pool's clocks are the caller's to reset."""
        return self._suffer(self.fault_of(mode), members) + self.charge("failure", members)

    def strike(self, mode: str, members: int) -> Assignments:
        return self._suffer(self.struck_fault(mode), ex.const(members))

    def _suffer(self, fault: Fault, members: Expr) -> Assignments:
        if self.size == 1:
            return ((self._fault, ex.const(self.faults.index(fault) + 1)), *self.reset)
        return ((self.failed[fault], ex.add(self.failed[fault], members)),)

    def mend(self, fault: Fault) -> Assignments:
        """Makes all members with the fault work again, without a repair. Queues are the caller's to mend."""
        count = self._fault if self.size == 1 else self.failed[fault]
        cleared = ((variable, ex.ZERO) for variable in (count, *self._on_the_way(fault)))
        return (*cleared, *self._under_repair[fault])

    def _on_the_way(self, fault: Fault) -> list[Expr]:
        return [counts[fault] for counts in (self.found, self.supplied) if fault in counts]

    def define(
        self,
        services: Mapping[Fault, RepairService],
        requests: Mapping[str, Assignments],
        own_shares: Mapping[str, Expr],
        admission: Sequence[RuleStep],
    ) -> None:
        """Add commands and rules. `services` has the faults that are repaired.

        `own_shares` has what common causes leave of the rate of a mode. `admission` follows its own failures.
        """
        for group in self.groups:
            group.define(ex.and_(self._has_hardware, positive(self.working)), requests)
        self._define_start()
        self._define_failures(services, own_shares, admission)
        self._define_dependency()
        for fault, service in services.items():
            self._define_repair(fault, service)

    def _define_start(self) -> None:
        if float(probability := self.behaviour.initially_failed):
            shares = self.behaviour.mode_probabilities or (ex.ONE,)
            values = {0: ex.subtract(ex.ONE, probability)}
            for mode, share in zip(self.behaviour.failure_modes, shares, strict=True):
                code = self.faults.index(self.fault_of(mode)) + 1
                values[code] = ex.add(values.get(code, ex.ZERO), ex.multiply(probability, share))
            values = {value: p for value, p in values.items() if float(p) > 0}
            possible = tuple((value, float(p)) for value, p in values.items())
            self._builder.initial_draws.append(InitialDraw(self._fault, possible, tuple(values.values())))

    def _define_failures(
        self,
        services: Mapping[Fault, RepairService],
        own_shares: Mapping[str, Expr],
        admission: Sequence[RuleStep],
    ) -> None:
        def outcome(mode: str, probability: Expr) -> Outcome:
            service = services.get(self.fault_of(mode))
            effect = self.fail(mode) + (service.join if service else ())
            return Outcome(probability, followed_by(effect, admission))

        modes, probabilities = self.behaviour.failure_modes, self.behaviour.mode_probabilities
        for index, clock in enumerate(self._clocks):
            cases = self._cases(index)
            drawn = dict(zip(modes, probabilities, strict=True)) if probabilities else {modes[index]: ex.ONE}
            if not own_shares.keys().isdisjoint(drawn):
                drawn = {mode: ex.multiply(p, own_shares.get(mode, ex.ONE)) for mode, p in drawn.items()}
                if (left := ex.add(*drawn.values())).value == 0:
                    continue
                drawn = {mode: ex.divide(p, left) if len(drawn) > 1 else ex.ONE for mode, p in drawn.items()}
                cases = [
                    (when, Distribution(tuple(ex.multiply(left, r) for r in d.rates))) for when, d in cases
                ]
            outcomes = [outcome(mode, p) for mode, p in drawn.items() if p is not ex.ZERO]
            clock.run(cases, self._may_age, _merged(outcomes), self.working)

    def _define_dependency(self) -> None:
        if self.behaviour.fdep is not ex.FALSE:
            trigger = self._builder.resolve(self.behaviour.fdep)
            assignments = dict(self.fail(FDEP_MODE, self.working) + self.reset)
            step = RuleStep(
                ex.and_(trigger, positive(self.working), self.may_fail), tuple(assignments.items())
            )
            self._builder.steady.update(n for fault, n in self.failed.items() if FDEP_MODE not in fault.modes)
            self._builder.rule(Rule((step,), False, self.name, "DESTRUCTIVE FDEP", self._component.position))

    def _define_repair(self, fault: Fault, service: RepairService) -> None:
        restore = (self._fault, ex.ZERO) if self.size == 1 else increase(self.failed[fault], -1)
        name = "repair" if len(self.faults) == 1 else f"repair of {fault.name}"
        size = min(self.size, service.crews)
        drawn = self._draw_repair(fault, service, name, size) if len(fault.repairs) > 1 else [service.served]
        for number, ((_, repair), population) in enumerate(zip(fault.repairs, drawn, strict=True), 1):
            done: Assignments = (restore, *service.leave, *self.charge("repair"))
            done += tuple(increase(count, -1) for count in self._on_the_way(fault))
            done += self.as_new if self.behaviour.repair_renews else ()
            if len(drawn) > 1:
                done += (increase(population, -1),)
                self._under_repair[fault] += ((population, ex.ZERO),)
            label = f"{name} {number}" if len(drawn) > 1 else name
            clock = Clock(self._builder, self.name, label, [repair], size)
            self._under_repair[fault] += clock.reset
            clock.run(
                [(ex.TRUE, repair)], positive(service.served), certainly(done), population, is_repair=True
            )

    def _draw_repair(self, fault: Fault, service: RepairService, name: str, size: int) -> list[Expr]:
        """How many members are under each kind of repair."""
        drawn = [
            self._builder.variable(self.name, f"{name} {n + 1}", size) for n in range(len(fault.repairs))
        ]
        outcomes = tuple(
            Outcome(p, (increase(count),)) for (p, _), count in zip(fault.repairs, drawn, strict=True)
        )
        undecided = ex.less(ex.add(*drawn), service.served)
        self._builder.command(Command(undecided, ex.ONE, outcomes, "draw", owner=self.name, name=name))
        return drawn


def _merged(outcomes: Sequence[Outcome]) -> list[Outcome]:
    totals: dict[Assignments, Expr] = {}
    for probability, assignments in outcomes:
        totals[assignments] = ex.add(totals.get(assignments, ex.ZERO), probability)
    return [Outcome(probability, assignments) for assignments, probability in totals.items()]
