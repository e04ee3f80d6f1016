"""A part that is one component whose probability of being down is given, as an expression of the time."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NoReturn

import numpy as np

from arcade.analysis.chains.enclosures import Encloser, Range, exactly, periods_of
from arcade.analysis.chains.markovian import CurveError
from arcade.model import reals
from arcade.model.expr import Expr
from arcade.numerics.calendars import periodic
from arcade.numerics.calendars.schedule import TooManyDatesError, lcm
from arcade.numerics.markov.chain import EPSILON, Floats, Solution
from arcade.numerics.quadrature import SAME_INSTANT
from arcade.statespace.ioimc.automaton import Valuation
from arcade.support import progress
from arcade.support.errors import Diagnostic, Position, model_error

_METHOD = "its expression of the time"
# Floats serve where they are this good, however fine the precision.
FINEST = 1e-12
# Closer than this to the date of a test, relatively, floats cannot tell the time since it well enough.
NEAR_A_DATE = 1e-7
# The search for landmarks: into how many a span is cut, when it is left alone, and how many there may be.
_WAYS, _NARROWEST, _SHARPEST, _EARLIEST, _MOST_SPANS = 4, 1e-14, 1e-10, 1e-18, 400_000
# What a probability that tends to 0 has come down to, in the long run.
_VANISHED = 1e-100


@dataclass(eq=False)
class CurvePart:
    """It has the interface of a `FormulaPart`, but nothing is known of how it gets from time to time."""

    name: str
    probability: Expr
    position: Position | None
    # One if it looks the same up and down, and else these two.
    valuations: list[Valuation]
    # Raised for what needs a history.
    refusal: CurveError
    method: str = ""
    solutions: dict[Hashable, Solution] = field(default_factory=dict)
    states = 2
    fastest_rate = 0.0
    billing = None
    landmarks = np.zeros(0)

    @property
    def changes(self) -> NoReturn:
        raise self.refusal.afresh()

    def describe(self) -> list[str]:
        return [f"The unavailability of {self.name} is given, so it needs no chain."]

    def distribution(self, times: Sequence[float] | Floats | None, precision: float) -> Solution:
        """Over the valuations, at each time or else on average in the long run."""
        if times is None:
            try:
                mean = periodic.averaged(self.limit, max(precision, FINEST))
            except TooManyDatesError:
                raise self.no_long_run() from None
            return Solution(mean.at(np.zeros(1))[:, 0], mean.relative_error, _METHOD)
        return self._at(np.asarray(times, float), precision, NEAR_A_DATE)

    def _at(self, moments: Floats, precision: float, margin: float) -> Solution:
        sides, errors = sides_of(self._encloser.over(moments, moments, margin))
        is_good = (errors <= max(precision / 4, FINEST) * sides).all(axis=0)
        for place in np.flatnonzero(~is_good):
            progress.report(f"working out the unavailability of {self.name}")
            sides[:, place], errors[:, place] = self._exactly(float(moments[place])), 0
        error = float((errors / np.where(sides > 0, sides, 1)).max(initial=0))
        return Solution(self.by_valuation(sides).T, error + 64 * EPSILON, _METHOD)

    def sketch(self, times: Floats, _ends: Floats, precision: float) -> tuple[Solution, Floats]:
        """For an integral, which does not mind if a node moves by its rounding."""
        return self._at(times, precision, 0.0), np.zeros(len(times))

    def landmarks_until(self, ends: Floats, precision: float, _share: float) -> Floats:
        self.distribution(ends, precision)  # No node of an integral is at its end.
        return self._landmarks(self._encloser, float(ends.max()), float(ends.min()))

    @cached_property
    def period(self) -> Fraction:
        """Of its tests together. 0 if it has none."""
        periods = periods_of(self.probability)
        return lcm(periods) if periods else Fraction(0)

    @cached_property
    def limit(self) -> periodic.Curve:
        """What the weights of its valuations tend to."""
        encloser, period = Encloser(self.probability, in_the_long_run=True), float(self.period)

        def at(phases: Floats) -> Floats:
            phases = phases % period if period else phases
            sides, errors = sides_of(encloser.over(phases, phases))
            sides[abs(sides) < _VANISHED] = 0
            # On a date, the rounding of the phase is all the error.
            if not (errors <= FINEST * (sides + bool(period) * sides.min(axis=0).max()) + _VANISHED).all():
                raise self.no_long_run()
            return self.by_valuation(sides)

        if not period:
            return periodic.constant(at(np.zeros(1))[:, 0], FINEST)
        at(np.array([period / math.e]))
        dates = np.append(self._landmarks(encloser, period, period), 0.0)
        return periodic.Curve(self.period, dates, at, 0.0, 20.0, FINEST)

    def no_long_run(self) -> CurveError:
        message = f"no long run can be found for the unavailability of '{self.name}'"
        return CurveError(Diagnostic(message, self.position, "give a time, as in -t 8760"))

    @cached_property
    def _encloser(self) -> Encloser:
        return Encloser(self.probability)

    def by_valuation(self, sides: Floats) -> Floats:
        return sides if len(self.valuations) == 2 else np.ones((1, sides.shape[1]))

    def _exactly(self, time: float) -> tuple[float, float]:
        down = exactly(self.probability, time)
        up = reals.add(1.0, -down)
        if not (down >= 0 and up >= 0):
            value = "undefined" if math.isnan(down) else repr(float(down)).removesuffix(".0")
            message = f"at the time {time:g}, the probability of '{self.name}' is {value}"
            raise model_error(message, self.position, "a probability lies between 0 and 1")
        return float(up), float(down)

    def _landmarks(self, encloser: Encloser, last: float, first: float) -> Floats:
        """Each jump and kink, and cuts between which it changes gently. Found by cutting spans."""
        starts, stops, cuts, switches = np.zeros(1), np.array([last]), list[Floats](), list[Floats]()
        while len(starts):
            progress.report(f"finding the jumps of {self.name}")
            if len(starts) + sum(map(len, cuts)) > _MOST_SPANS:
                message = f"the unavailability of '{self.name}' changes too often to be averaged"
                raise CurveError(Diagnostic(message, self.position, "ask for a shorter time"))
            encloser.over(starts, stops)
            is_wide = (stops - starts > _NARROWEST * stops) & (stops > _EARLIEST * first)
            switches.append(stops[encloser.may_switch & ~is_wide])
            is_steep = encloser.is_steep & (stops - starts > _SHARPEST * stops)
            is_cut = (encloser.may_switch | is_steep) & is_wide
            edges = np.linspace(starts[is_cut], stops[is_cut], _WAYS + 1)
            cuts.append(edges[:, is_steep[is_cut]].ravel())
            starts, stops = edges[:-1].ravel(), edges[1:].ravel()
        found = np.unique(np.concatenate(switches))
        found = found[np.diff(found, prepend=0) > SAME_INSTANT * found]
        # Rounded, so that parts with the same dates have the same landmarks.
        return np.unique(np.concatenate([[float(f"{time:.13e}") for time in found], *cuts]))


def sides_of(down: Range) -> tuple[Floats, Floats]:
    """`[up/down, time]`, and how far off each may be."""
    with np.errstate(all="ignore"):
        ends = np.array([down.complement().ends(), down.ends()])
        return ends.mean(axis=1), (ends[:, 1] - ends[:, 0]) / 2
