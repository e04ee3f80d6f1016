"""Finds good designs on the grid quickly, and proves nothing."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from itertools import combinations, product

import numpy as np

from arcade.studies.optimization.axes import Axis, Places, design_at, moved, neighbours, places_of
from arcade.studies.optimization.goal import Trial, front_of
from arcade.studies.optimization.trials import Trials

# Steps that gain so much of what the best gains, for their price, are taken with it.
_NEARLY_AS_GOOD = 0.2
_SCATTERED, _RESTARTS = 64, 3


def cheapest(trials: Trials) -> Places:
    """As far as changing one parameter at a time finds."""
    axes, here = trials.axes, (0,) * len(trials.axes)
    for index in trials.price.reads * 3:
        line = [here, *(moved(here, index, place) for place in axes[index].line(here[index]))]
        here = min(line, key=lambda places: trials.price(design_at(axes, places)))
    return here


def climb(trials: Trials, start: Places) -> None:
    """Takes the steps that gain most for their price, until the target is met or no step gains."""
    axes, here, (trial,) = trials.axes, start, trials.on_grid([start])
    ways: list[tuple[int, ...]] = [(-1, 1)] * len(axes)
    while trial.result and not (trial.meets and trials.goal.target):
        # Strides grow, so that a long axis is crossed in few.
        steps = [
            (
                index,
                min(len(axis) - 1, max(0, here[index] + way * (1 + abs(here[index] - start[index]) // 3))),
            )
            for index, axis in enumerate(axes)
            for way in ways[index]
        ]
        found = trials.on_grid(moved(here, *step) for step in steps)
        gains = sorted(
            ((trial.level - other.level) / max(other.price - trial.price, 1e-12), step)
            for step, other in zip(steps, found, strict=True)
            if other.levels[1] < trial.levels[0]
        )
        if not gains:
            return
        together = here
        for gain, (index, place) in gains:
            ways[index] = (1 if place > here[index] else -1,)
            if gain >= _NEARLY_AS_GOOD * gains[-1][0]:
                together = moved(together, index, place)
        choices = [moved(here, *gains[-1][1]), together]
        trial, here = min(zip(trials.on_grid(choices), choices, strict=True), key=lambda pair: pair[0].level)


def descend(trials: Trials, trial: Trial) -> None:
    """Until no change of one parameter is better, nor any small change of two."""

    def best_of(candidates: Sequence[Places]) -> Trial:
        rows = np.array(candidates, dtype=np.int64).reshape(-1, len(axes))
        affordable = trials.price.bounds(rows, rows)[0] <= (trial.price if trial.meets else math.inf)
        return min([trial, *trials.on_grid(rows[affordable].tolist())], key=lambda other: other.rank)

    def along_each(reach: float) -> None:
        nonlocal trial
        for index, axis in enumerate(axes):
            here = places_of(axes, trial.design) or ()
            near = (p for p in axis.line(here[index]) if abs(p - here[index]) <= max(1, reach * len(axis)))
            trial = best_of([moved(here, index, place) for place in near])

    # The moves that need the fewest designs come first.
    axes, before = trials.axes, None
    while trial is not before:
        before = trial
        along_each(1 / 16)
        if trial is before:
            trial = best_of(_exchanges(axes, places_of(axes, trial.design) or ()))
        if trial is before:
            along_each(1)


def _exchanges(axes: Sequence[Axis], here: Places) -> list[Places]:
    return [
        moved(moved(here, one, here[one] + step), other, here[other] + back)
        for one, other in combinations(range(len(axes)), 2)
        for step, back in product((-1, 1), repeat=2)
        if 0 <= here[one] + step < len(axes[one]) and 0 <= here[other] + back < len(axes[other])
    ]


def fill_front(trials: Trials, most: int) -> None:
    """Tries the neighbours of the front's designs, from the winner down, until it has no new ones."""
    end = len(trials.tried) + most
    while len(trials.tried) < end:
        front = front_of(t for t in trials.tried.values() if t.result and t.price <= trials.best.price)
        around = (design for trial in reversed(front) for design in neighbours(trials.axes, trial.design))
        if not (new := [design for design in dict.fromkeys(around) if design not in trials.tried]):
            return
        trials.of(new[: end - len(trials.tried)])


def scatter(trials: Trials) -> None:
    """Descends from the best of some designs from all over the grid."""
    draw = random.Random(0)
    spread = [[draw.randrange(len(axis)) for axis in trials.axes] for _ in range(_SCATTERED)]
    for trial in sorted(trials.on_grid(spread), key=lambda trial: trial.rank)[:_RESTARTS]:
        if trial.result:
            descend(trials, trial)
