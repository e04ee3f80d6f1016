"""Tries designs, each once, for as long as the search may take."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Sequence
from contextlib import closing

from arcade.analysis.settings import Settings
from arcade.studies.optimization.axes import Axis, Design, Places, design_at, parameters_at
from arcade.studies.optimization.goal import Goal, Trial
from arcade.studies.optimization.prices import Price
from arcade.studies.sweeps.points import WRONG_MODEL, Point, PointResult, PointSolver
from arcade.studies.sweeps.running import outcomes
from arcade.support import progress
from arcade.support.errors import UsageError

# The default effort. A slow model gets longer, until enough designs are tried.
SECONDS, _LONGER, _ENOUGH = 20.0, 15, 200
# Each batch connects to the cluster anew.
_SECONDS_WORTH_A_CLUSTER = 1.0


class OutOfTime(BaseException):
    """Ends the search from within any work, as Ctrl-C does. It has its best design all the same."""


class Trials:
    def __init__(
        self, axes: Sequence[Axis], price: Price, goal: Goal, solver: PointSolver, settings: Settings
    ) -> None:
        self.axes, self.price, self.goal, self._solver, self._settings = axes, price, goal, solver, settings
        self.tried: dict[Design, Trial] = {}
        self.best = Trial((), math.inf, rank=(3, 0, 0, ()))
        self.warnings: dict[str, None] = {}
        #: The part of the time by which the present stage must end.
        self.share = 1.0
        self._start, self._report = time.monotonic(), progress.reporter()

    @property
    def limit(self) -> float:
        """The most that a better design can cost."""
        return self.best.price if self.best.meets else math.inf

    @property
    def seconds_left(self) -> float:
        allowed = SECONDS * (_LONGER if len(self.tried) < _ENOUGH and self.share > 0.25 else 1)
        if self._settings.seconds is not None:
            allowed = self._settings.seconds if self.tried else self._settings.patience()
        return allowed * (self.share if self.tried else 1) - (time.monotonic() - self._start)

    def seconds_for(self, count: int) -> float:
        return count * (time.monotonic() - self._start) / max(1, len(self.tried))

    def tick(self) -> None:
        self._report(f"optimising: {len(self.tried):,} designs tried")
        if self.seconds_left < 0:
            raise OutOfTime

    def on_grid(self, places: Iterable[Sequence[int]]) -> list[Trial]:
        return self.of([design_at(self.axes, each) for each in places])

    def known(self, places: Places) -> Trial | None:
        return self.tried.get(design_at(self.axes, places))

    def of(self, designs: Sequence[Design]) -> list[Trial]:
        new = [design for design in dict.fromkeys(designs) if design not in self.tried]
        if new:
            self.tick()
            points = {number: Point(0, parameters_at(self.axes, design)) for number, design in enumerate(new)}
            is_long = not self.tried or self.seconds_for(len(new) - 1) > _SECONDS_WORTH_A_CLUSTER
            scheduler = self._settings.scheduler if is_long else None
            with closing(outcomes(self._solver, points, scheduler, self.tick)) as coming:
                for count, (number, outcome) in enumerate(coming, 1):
                    self._add(new[number], points[number], outcome)
                    if count < len(new):
                        self.tick()
        return [self.tried[design] for design in designs]

    def _add(self, design: Design, point: Point, outcome: PointResult) -> None:
        price, failure = self.price.at(design), outcome.failure
        if isinstance(price, str):
            problem = f"error: the expression to minimize has no value: {price}"
            price, failure = math.inf, self._solver.failure(point, problem, WRONG_MODEL)
        if failure:
            trial = Trial(design, price, failure=failure, rank=(2, price, 0, design))
        elif len(outcome.results) != 1:
            names = ", ".join(result.name for result in outcome.results)
            raise UsageError(
                f"a design is judged by one result: give --product or --flow, with one of {names}"
            )
        else:
            trial = self.goal.trial(design, price, outcome.results[0])
        self.tried[design] = trial
        self.warnings |= dict.fromkeys(outcome.warnings)
        if trial.rank < self.best.rank:
            self.best = trial
