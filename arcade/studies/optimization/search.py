"""The order in which the methods are used. Each finds what the others tried already done."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from itertools import product

from arcade.studies.optimization import local_search
from arcade.studies.optimization.axes import Design, moved, places_of
from arcade.studies.optimization.branch_and_bound import BranchAndBound, Trends
from arcade.studies.optimization.refinement import refined
from arcade.studies.optimization.trials import OutOfTime, Trials
from arcade.support.kernels import cores

# So many designs are worth trying for a complete front alone.
_FEW, _SHARE_FOR_THE_FRONT = 500, 0.25
# So many settings of the discrete parameters are each refined.
_FEW_SETTINGS = 24


class Search:
    def __init__(self, trials: Trials, proved: Mapping[int, int], *, is_patient: bool) -> None:
        """`proved` has the directions that follow from the model. `is_patient` if a time was given."""
        self.trials, self.proved, self._is_patient = trials, proved, is_patient
        self.trends = Trends(trials, proved)
        self.size = math.prod(map(len, trials.axes))
        self.is_continuous = any(axis.is_continuous for axis in trials.axes)
        #: Those under which branch and bound came to its end.
        self.directions: tuple[int, ...] | None = None
        #: The best design of each refinement.
        self.refined: list[Design] = []
        self.is_finished = False

    def run(self) -> None:
        trials = self.trials
        with suppress(OutOfTime):
            if self.is_continuous:
                trials.share = 0.5
                with suppress(OutOfTime):
                    self._on_grid()
                trials.share = 1.0
                self._off_grid()
            else:
                self._on_grid()
                self._exhaust()
            self.is_finished = True
            if not self.is_continuous:
                self._for_the_front()

    def _on_grid(self) -> None:
        trials = self.trials
        is_monotone = all(index in self.proved or len(axis) == 1 for index, axis in enumerate(trials.axes))
        local_search.climb(trials, local_search.cheapest(trials))
        while True:
            # It gives branch and bound a price to beat, and puts the trends to the test.
            if not is_monotone or (trials.best.meets and trials.price.reads):
                local_search.descend(trials, trials.best)
            if self.size > _FEW and (not trials.best.result or 0 in self.trends.directions()):
                local_search.scatter(trials)
            before, directions = trials.best, self.trends.directions()
            if BranchAndBound(trials, self.trends).run():
                self.directions = directions
                if trials.best is before:
                    return

    @property
    def assumed(self) -> dict[str, int] | None:
        """The trends that branch and bound relied on, but for proved ones. None if it has no standing."""
        if self.directions != self.trends.directions():
            return None
        axes = enumerate(zip(self.trials.axes, self.directions or (), strict=True))
        return {axis.name: way for i, (axis, way) in axes if way and len(axis) > 1 and i not in self.proved}

    def _exhaust(self) -> None:
        """Tries the designs that were only excluded, if there is time for all that could win."""
        trials = self.trials
        rivals = trials.price.designs_within(trials.limit)
        if rivals is not None:
            is_quick = trials.seconds_for(len(rivals) - len(trials.tried)) < trials.seconds_left * cores()
            if len(rivals) <= _FEW or self._is_patient or (is_quick and self.assumed != {}):
                best = trials.best
                for start in range(0, len(rivals), 20 * _FEW):
                    trials.on_grid(rivals[start : start + 20 * _FEW].tolist())
                    if trials.best is not best:
                        return self._exhaust()
        return None

    def _for_the_front(self) -> None:
        trials = self.trials
        trials.share = 1.0 if self._is_patient else _SHARE_FOR_THE_FRONT
        with suppress(OutOfTime):
            if self.size <= _FEW:
                trials.on_grid(product(*(range(len(axis)) for axis in trials.axes)))
            elif trials.price.reads and trials.best.meets:
                local_search.fill_front(trials, _FEW)
        if self.assumed is None:  # One of them broke a trend.
            trials.share, self.is_finished = 1.0, False
            self._on_grid()
            self.is_finished = True

    def _off_grid(self) -> None:
        """The grid is coarse, so its winner's discrete parameters need not be the best."""
        trials, axes = self.trials, self.trials.axes
        fixed = [index for index, axis in enumerate(axes) if not axis.is_continuous]
        is_few = math.prod(len(axes[index]) for index in fixed) <= _FEW_SETTINGS
        done: set[Design] = set()
        while trials.best.result:
            best = trials.best.design
            starts = [best]
            for index in fixed:
                axis, place = axes[index], axes[index].place[best[index]]
                values = axis.values if is_few else axis.values[max(0, place - 1) : place + 2]
                starts += [moved(s, index, value) for s in (starts if is_few else [best]) for value in values]
            ranked = sorted(
                (t for t in trials.tried.values() if places_of(axes, t.design)), key=lambda t: t.rank
            )
            starts += [trial.design for trial in ranked[:_FEW_SETTINGS]]
            count = len(done)
            for start in starts:
                if (setting := tuple(start[index] for index in fixed)) not in done:
                    done.add(setting)
                    self.refined.append(refined(trials, start).design)
            if len(done) == count:
                return
