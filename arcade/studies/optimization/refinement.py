"""Moves continuous parameters off the grid, with SciPy's optimisers."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from itertools import pairwise

from arcade.studies.optimization.axes import Design, moved
from arcade.studies.optimization.goal import Trial
from arcade.studies.optimization.trials import Trials

# As shares of an axis. A minimum is flat, so it cannot be placed as closely as a crossing.
_NEAR_A_MINIMUM, _NEAR_A_CROSSING, _STEP = 1e-8, 1e-11, 1e-4
_DIPS, _ROUNDS = 3, 60


def refined(trials: Trials, start: Design) -> Trial:
    """The best that is found by changing the continuous parameters of a design."""
    free = [index for index, axis in enumerate(trials.axes) if axis.is_continuous]
    fixed = [index for index in range(len(start)) if index not in free]

    def best() -> Trial:
        alike = (t for t in trials.tried.values() if all(t.design[i] == start[i] for i in fixed))
        return min(alike, key=lambda trial: trial.rank)

    trials.of([start])
    for index in free:
        _along(trials, best().design, index)
    if len(free) > 1 and best().result:
        end = _together(trials, best(), free)
        for index in free:  # An optimiser may stop just outside its constraint.
            _along(trials, end, index, is_local=True)
    return best()


def _along(trials: Trials, design: Design, index: int, *, is_local: bool = False) -> None:
    from scipy.optimize import brentq

    axis, goal = trials.axes[index], trials.goal

    def at(share: float) -> Design:
        return moved(design, index, axis.at(float(share)))

    def trial(share: float) -> Trial:
        return trials.of([at(share)])[0]

    here = axis.share(design[index])
    values = [axis.at(here + side * _STEP) for side in (-1, 1)] if is_local else axis.values
    line = trials.of([moved(design, index, value) for value in sorted({design[index], *values})])
    shares = [axis.share(each.design[index]) for each in line]
    lowest = []
    if not is_local and index in trials.price.reads:
        lowest += _dips(lambda share: trials.price(at(share)), shares)
    if not is_local and (index not in trials.price.reads or not any(each.meets for each in line)):
        sign = goal.badness(1) if any(each.meets for each in line) else 1
        lowest += _dips(lambda share: sign * trial(share).level if trial(share).result else math.inf, shares)
    found = [*zip(shares, line, strict=True), *((share, trial(share)) for share in lowest)]
    for (one, left), (other, right) in pairwise(sorted(found, key=lambda pair: pair[0])):
        inside, outside = (left, right) if left.meets else (right, left)
        is_tempting = outside.price < inside.price or goal.side != goal.sense
        if is_tempting and trial(one).meets != trial(other).meets:
            # It ends with a design on either side.
            brentq(lambda share: goal.shortfall(trial(share)), one, other, xtol=_NEAR_A_CROSSING, disp=False)


def _dips(height: Callable[[float], float], shares: Sequence[float]) -> list[float]:
    """The bottoms of the lowest valleys that the shares show."""
    from scipy.optimize import minimize_scalar

    heights, last = [math.inf, *map(height, shares), math.inf], len(shares) - 1
    dips = [i for i in range(len(shares)) if heights[i] > heights[i + 1] <= heights[i + 2]]
    bottoms = []
    for i in sorted(dips, key=lambda i: heights[i + 1])[:_DIPS]:
        if i in (0, last) and height(shares[i] + (_STEP if i == 0 else -_STEP)) >= heights[i + 1]:
            continue
        ends = shares[max(0, i - 1)], shares[min(last, i + 1)]
        with warnings.catch_warnings(action="ignore"):  # A design with no result is infinitely high.
            bottoms.append(float(minimize_scalar(height, bounds=ends, options={"xatol": _NEAR_A_MINIMUM}).x))
    return bottoms


def _together(trials: Trials, start: Trial, free: Sequence[int]) -> Design:
    """Sequential quadratic programming follows the edge of the target, which no single parameter can."""
    from scipy.optimize import minimize

    axes, goal = trials.axes, trials.goal

    def at(shares: Sequence[float]) -> Design:
        design = start.design
        for index, share in zip(free, shares, strict=True):
            design = moved(design, index, axes[index].at(float(share)))
        return design

    def trial(shares: Sequence[float]) -> Trial:
        return trials.of([at(shares)])[0]

    def height(shares: Sequence[float]) -> float:
        if is_priced:
            return trials.price(at(shares))
        found = trial(shares)
        return (goal.badness(found.level) if start.meets else found.level) if found.result else math.inf

    is_priced = start.meets and any(index in trials.price.reads for index in free)
    first = [axes[index].share(start.design[index]) for index in free]
    near = [
        height(moved(tuple(first), i, share + (0.01 if share < 0.5 else -0.01)))
        for i, share in enumerate(first)
    ]
    base = height(first)
    scale = 100 * max((abs(other - base) for other in near if math.isfinite(other)), default=0) or 1
    edge = {"type": "ineq", "fun": lambda shares: -goal.shortfall(trial(shares))}
    with warnings.catch_warnings(action="ignore"):
        end = minimize(
            lambda shares: min((height(shares) - base) / scale, 1e6),
            first,
            method="SLSQP",
            jac="3-point",
            bounds=[(0, 1)] * len(free),
            constraints=[edge] if start.meets and goal.target else [],
            options={"finite_diff_rel_step": _STEP, "ftol": 1e-10, "maxiter": _ROUNDS},
        ).x
    found = trial(end).design
    if start.meets and not trials.tried[found].meets and is_priced:
        return found
    return min(trials.tried[found], start, key=lambda each: each.rank).design
