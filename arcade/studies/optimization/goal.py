"""Which of two designs is the better."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from arcade.analysis.results import FailedPoint, Result
from arcade.measures.table import Measure
from arcade.studies.optimization.axes import Design
from arcade.studies.targets import Target, end_of

# Stand for the log-odds of a certainty, and for an infinite time.
_CERTAIN, _HUGE = 1000.0, 1e300
# Results that differ by less, relatively, may differ only by rounding.
_ROUNDING = 1e-12


class Trial(NamedTuple):
    """A design that was tried. Its levels rise as the measure moves away from the target's side."""

    design: Design
    price: float
    result: Result | None = None
    failure: FailedPoint | None = None
    meets: bool = False
    may_meet: bool = False
    # Of a result with an interval, at its worse end.
    level: float = math.inf
    # The levels that its error allows.
    levels: tuple[float, float] = (-math.inf, math.inf)
    # The least is the winner.
    rank: tuple[float, float, float, Design] = (2, 0, 0, ())


def front_of(trials: Iterable[Trial]) -> list[Trial]:
    """By rising price, those that are better than all cheaper ones."""
    front: list[Trial] = []
    for trial in sorted(trials, key=lambda trial: (trial.price, trial.level)):
        if not front or trial.level < front[-1].level:
            front.append(trial)
    return front


@dataclass(frozen=True)
class Goal:
    measure: Measure
    target: Target | None
    # 1 if a higher value is better, and else -1.
    sense: int
    is_continuous: bool

    @property
    def side(self) -> int:
        """1 if the search is for higher values, and else -1."""
        return self.target.sign if self.target else self.sense

    def _level(self, value: float, complement: float | None) -> float:
        """Of a probability the log-odds, which have the digits of both its ends."""
        if complement is None:
            return -self.side * max(-_HUGE, min(_HUGE, value))
        up, down = (math.log(chance) if chance > 0 else -_CERTAIN for chance in (value, complement))
        return self.side * (down - up)

    def _level_of(self, target: Target) -> float:
        return self._level(target.bound, target.complement if self.measure.is_probability else None)

    def trial(self, design: Design, price: float, result: Result) -> Trial:
        best, level = (self._level(*end_of(result, sign)) for sign in (self.side, -self.side))
        noise = 0.0
        if not result.interval and math.isfinite(result.value):
            if result.complement is None:
                noise = result.error + _ROUNDING * abs(level)
            elif smaller := min(result.value, result.complement):
                noise = result.error / smaller + _ROUNDING * (1 + abs(level))
        levels = best - noise, level + noise
        meets = not self.target or self.target.is_met(result)
        may_meet = not self.target or self.target.may_be_met(result)
        if not self.is_continuous:
            level = float(f"{level:.12g}")  # So that rounding breaks no tie.
            may_meet = may_meet or self.is_on_the_edge(result, levels)
        elif self.target and noise:
            # The search ends at the very edge of the target, where the error matters.
            meets = may_meet = meets and levels[1] <= self._level_of(self.target)
        rank = (0, price, self.badness(level), design) if meets else (1, level, price, design)
        return Trial(design, price, result, None, meets, may_meet, level, levels, rank)

    def is_on_the_edge(self, result: Result, levels: tuple[float, float]) -> bool:
        """Whether an exact result is nearer to the target than its error."""
        is_open = bool(result.error) and not result.interval
        return is_open and self.target is not None and levels[0] <= self._level_of(self.target) <= levels[1]

    def badness(self, level: float) -> float:
        return level * self.side * self.sense

    def shortfall(self, trial: Trial) -> float:
        """Smooth, of moderate size, and above 0 just if the target is missed."""
        if not (self.target and trial.result):
            return -1.0 if trial.result else 2 * _CERTAIN
        gap = trial.levels[1] - self._level_of(self.target)
        if not self.measure.is_probability:
            gap = math.asinh(max(-_HUGE, min(_HUGE, gap / abs(self.target.bound or 1))))
        return min(gap, 0.0) if trial.meets else max(gap, 1e-300)
