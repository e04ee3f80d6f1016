"""Reads how a component fails: its times to failure, the probabilities of its modes, and its standby."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

from arcade.model import expr, keys
from arcade.model.elaborate.arithmetic import as_probability
from arcade.model.elaborate.atoms import no_operational_mode
from arcade.model.elaborate.body import Body
from arcade.model.elaborate.distributions import read_distributions, scale
from arcade.model.elaborate.evaluator import Evaluator
from arcade.model.elaborate.problems import AlreadyReported, first_seen
from arcade.model.elaborate.symbols import Scope, Symbol
from arcade.model.elements import NEVER, SPARE_GROUP, Distribution, Lifetime
from arcade.model.expr import Expr
from arcade.model.software.elements import SUM_TOLERANCE
from arcade.model.syntax import Entry, Node, decimal_comma_hint
from arcade.support.errors import Position, model_error, sum_error
from arcade.support.wording import counted


@dataclass(frozen=True)
class StandbyPolicy:
    """How an inactive spare ages. With no strategy, its own lines say."""

    strategy: str | None = None
    dormancy: Expr | None = None
    unit: str = field(default="", compare=False)
    position: Position | None = field(default=None, compare=False)


class LifetimeLine(NamedTuple):
    """A `Lifetime`, with the line that it comes from."""

    modes: tuple[str, ...]
    clocks: tuple[Distribution, ...]
    position: Position | None


def apply_standby(
    evaluator: Evaluator, spare: str, lines: list[LifetimeLine], standby: StandbyPolicy
) -> list[LifetimeLine]:
    if standby.strategy is None:
        return lines
    as_active = [
        line._replace(modes=tuple(mode for mode in line.modes if mode != "active"))
        for line in lines
        if "inactive" not in line.modes
    ]
    own = [line for line in lines if "inactive" in line.modes]
    if not own and any("active" in line.modes for line in lines):
        own = [line for line in lines if not line.modes]

    if standby.strategy == "WARM":
        if standby.dormancy is None and own:
            return lines
        if standby.dormancy is None:
            message = f"the WARM spare '{spare}' has no distribution for when it is inactive"
            hint = "give the unit a DORMANCY, or the spare a line 'TIME-TO-FAILURES IN inactive'"
            raise model_error(message, standby.position, hint)
        if own:
            message = f"'{spare}' has its own inactive distribution, and '{standby.unit}' has a DORMANCY"
            raise model_error(message, own[0].position, "keep one of the two")
        dormant = [
            LifetimeLine(
                (*line.modes, "inactive"),
                tuple(scale(evaluator, clock, standby.dormancy, line.position) for clock in line.clocks),
                line.position,
            )
            for line in as_active
        ]
        return dormant + as_active

    result = as_active
    if standby.strategy == "COLD" and as_active:
        result = [
            LifetimeLine(("inactive",), (NEVER,) * len(as_active[0].clocks), standby.position),
            *as_active,
        ]
    for line in own:
        if line.clocks != (held := _clocks_in({*line.modes, "inactive"}, result, len(line.clocks))):
            if evaluator.parameters.region and standby.strategy == "HOT":  # Other values may agree.
                evaluator.parameters.fold(expr.add(*(r for clock in line.clocks + held for r in clock.rates)))
            message = (
                f"'{standby.unit}' is {standby.strategy}, which overrides how '{spare}' ages when inactive"
            )
            evaluator.problems.warn(message, line.position, "under STRATEGY: WARM this line would hold")
            break
    return result


def _clocks_in(modes: set[str], lines: list[LifetimeLine], count: int) -> tuple[Distribution, ...]:
    return next((line.clocks for line in lines if modes.issuperset(line.modes)), (NEVER,) * count)


class Lifetimes:
    def __init__(self, evaluator: Evaluator, body: Body, element: Symbol) -> None:
        self.evaluator, self.body, self.name = evaluator, body, element.name
        self.scope = body.scope(element)
        self.outline = evaluator.atoms.outlines[element.name]
        self.groups = evaluator.atoms.groups(element.name)
        self.failure_modes = len(self.outline.failure_modes) or 1

    def read(self, standby: StandbyPolicy | None) -> tuple[tuple[Lifetime, ...], tuple[Expr, ...] | None]:
        """`Behaviour.lifetimes` and `Behaviour.mode_probabilities`."""
        entries = self.body.all(keys.FAILURES_IN_MODE) + self.body.all("TIME-TO-FAILURES")[:1]
        lines: list[LifetimeLine] = []
        probabilities = None
        unread = len(entries) + 1
        with self.evaluator.problems:
            probabilities = self.probabilities()
            unread -= 1
        seen: dict[tuple[str, ...], Entry] = {}
        for entry in entries:
            with self.evaluator.problems:
                if (first := seen.setdefault(tuple(m.text for m in entry.modes), entry)) is not entry:
                    message = f"'{self.name}' has a second {entry.key} {entry.modes[0].text} line"
                    raise model_error(message, entry.position, first_seen(first.position))
                lines += self.line(entry)
                unread -= 1
        if unread or self.outline.has_errors:
            raise AlreadyReported

        if self.failure_modes == 1:
            probabilities = (expr.ONE,)
        elif probabilities and any(len(line.clocks) > 1 for line in lines):
            lines = [self.race(line, probabilities) for line in lines]
            probabilities = None
        elif not probabilities:
            lines = [self.without_probabilities(line) for line in lines]
        if standby:
            lines = apply_standby(self.evaluator, self.name, lines, standby)
        self.check_phases(lines)
        return tuple(Lifetime(line.modes, line.clocks) for line in lines), probabilities

    def probabilities(self) -> tuple[Expr, ...] | None:
        entry = self.body.get("FAILURE MODE PROBABILITIES")
        if entry is None:
            return None

        def read(node: Node, scope: Scope) -> Expr:
            return as_probability(
                self.evaluator.probability(node, scope), node, hint=decimal_comma_hint([node])
            )

        values = self.evaluator.each(entry.values, self.scope, read)
        if len(values) != self.failure_modes and not self.outline.has_errors:
            given = counted(len(values), "probability", "probabilities")
            hint = None if self.outline.failure_modes else "name the modes in a FAILURE MODES line"
            message = f"'{self.name}' has {given} for {counted(self.failure_modes, 'failure mode')}"
            raise model_error(message, entry.position, hint)
        total = math.fsum(map(float, values))
        if abs(total - 1) > SUM_TOLERANCE:
            hint = "write fractions such as 1/3 in full" if abs(total - 1) < 0.02 else None
            raise sum_error(f"the probabilities sum to {total:.12g}, not 1", entry.position, hint)
        self.evaluator.parameters.keep_between(
            expr.add(*values), 1 - SUM_TOLERANCE / 2, 1 + SUM_TOLERANCE / 2
        )
        return tuple(values)

    def line(self, entry: Entry) -> list[LifetimeLine]:
        clocks = tuple(read_distributions(self.evaluator, entry, self.scope))
        if self.outline.has_errors:
            raise AlreadyReported
        modes = tuple(mode.text for mode in entry.modes)
        if modes and not any(modes[0] in group for group in self.groups):
            self.unknown_mode(entry)
            return []
        if len(clocks) in (1, self.failure_modes):
            return [LifetimeLine(modes, clocks, entry.position)]
        hint = "give one for all failure modes, or one each"
        expected = counted(self.failure_modes, "failure mode")
        if self.failure_modes == 1 and not modes:
            # The list may or may not tell apart the modes of the group that a spare need not declare.
            for groups in (self.groups, self.outline.groups):
                if len(clocks) == math.prod(map(len, groups)):
                    combinations = zip(product(*groups), clocks, strict=True)
                    return [LifetimeLine(chosen, (clock,), entry.position) for chosen, clock in combinations]
            if not self.evaluator.atoms.all_spares_known:
                raise AlreadyReported
            hint = "give one, or declare FAILURE MODES or OPERATIONAL MODES"
            if self.groups:
                expected = f"{counted(math.prod(map(len, self.groups)), 'combination')} of operational modes"
                hint = "give one for all, or one per combination, last group fastest"
        message = f"TIME-TO-FAILURES has {counted(len(clocks), 'distribution')} for {expected}"
        raise model_error(message, entry.position, hint)

    def unknown_mode(self, entry: Entry) -> None:
        mode, atoms = entry.modes[0], self.evaluator.atoms
        if mode.text == "inactive" and any(element.name in atoms.spares for element in self.body.elements):
            # One array holds a primary and its spares, and the primary is never inactive.
            return
        if mode.text in SPARE_GROUP and not atoms.all_spares_known:
            raise AlreadyReported
        raise no_operational_mode(self.name, mode, [name for group in self.groups for name in group])

    def race(self, line: LifetimeLine, probabilities: tuple[Expr, ...]) -> LifetimeLine:
        """A probability slows every phase of its mode's clock."""
        if any(clock.law for clock in line.clocks):
            message = "with probabilities and a distribution per failure mode, all must be exp, erl or hypo"
            raise model_error(message, line.position, "give one distribution, or drop the probabilities")
        # Only without memory is a race of copies the same as one clock and a draw.
        if len(line.clocks[0].rates) > 1 and len(set(line.clocks)) == 1:
            if len(line.clocks) == 1:
                message = (
                    "one distribution for all failure modes must be exponential, as another line has one each"
                )
                raise model_error(
                    message, line.position, "give one per failure mode in every line, or in none"
                )
            message = "these clocks race, so the probabilities are not the shares of the failure modes"
            self.evaluator.problems.warn(
                message, line.position, "for those shares, give the distribution once"
            )
        clocks = line.clocks * self.failure_modes if len(line.clocks) == 1 else line.clocks
        pairs = zip(clocks, probabilities, strict=True)
        return line._replace(clocks=tuple(scale(self.evaluator, *pair, line.position) for pair in pairs))

    def without_probabilities(self, line: LifetimeLine) -> LifetimeLine:
        if len(line.clocks) > 1:
            return line
        if line.clocks[0].never:
            return line._replace(clocks=line.clocks * self.failure_modes)
        message = f"one distribution for {self.failure_modes} failure modes needs FAILURE MODE PROBABILITIES"
        raise model_error(message, line.position, "or give one distribution per failure mode")

    def check_phases(self, lines: list[LifetimeLine]) -> None:
        first: dict[int, Distribution] = {}
        for line in lines:
            for index, clock in enumerate(line.clocks):
                if clock.never:
                    continue
                other = first.setdefault(index, clock)
                if (clock.law, len(clock.rates)) != (other.law, len(other.rates)):
                    message = f"a failure clock cannot switch between {_form(other)} and {_form(clock)}"
                    hint = "it keeps its progress when the mode changes, so only its rates may differ"
                    raise model_error(message, line.position, hint)


def _form(clock: Distribution) -> str:
    if clock.law is None:
        return counted(len(clock.rates), "phase")
    return "a fixed time" if clock.law.name == "fixed" else f"{clock.law.name} of shape {clock.law.shape:g}"
