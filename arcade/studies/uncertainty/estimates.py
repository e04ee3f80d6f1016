"""The mean, the percentiles and the probability of an event, each with its 95% interval."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from arcade.studies.uncertainty.sampling import Floats, Integers

# What no draw shows may still have a probability of so many over their number, at 95%.
_UNSEEN = 3
# The fewest values to fit a tail to; and by how many of its standard errors, about, the fit is steepened.
_LEAST_TAIL, _CAUTION = 4, 2.5


class Values(NamedTuple):
    """One figure at each draw, and the ends between which its own error leaves it."""

    middle: Floats
    low: Floats
    high: Floats


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    @property
    def error(self) -> float:
        return max(0.0 if end == self.value else abs(end - self.value) for end in (self.low, self.high))

    def within(self, least: float, most: float) -> Estimate:
        return Estimate(*(min(max(figure, least), most) for figure in self))


def student(count: int) -> float:
    return float(special.stdtrit(count - 1, 0.975))


def _half_width(values: Floats, scrambles: Integers) -> float:
    """Of the mean, by Student's t over the scrambles."""
    means = np.bincount(scrambles, values) / np.bincount(scrambles)
    if len(means) < 2:
        return math.inf
    scale = float(np.abs(means).max()) or 1.0  # Squares of tiny probabilities would be 0.
    return student(len(means)) * scale * float(np.std(means / scale, ddof=1)) / math.sqrt(len(means))


def _tail(values: Floats) -> Floats:
    """By how much the highest values exceed the median, from the top down."""
    ordered = np.sort(values)[::-1]
    top = ordered[: math.isqrt(len(values))] - ordered[len(values) // 2]
    return top[top > 0]  # type: ignore[no-any-return]


def unseen_part(values: Floats, caution: float = _CAUTION) -> float:
    """What the values that are too high to be likely in the sample add to the mean.

    Most samples lack them, and then their scrambles agree on too low a mean. The highest values are
    continued as a lognormal tail.
    """
    top, size = _tail(values), len(values)
    if len(top) < _LEAST_TAIL:
        return float(top.sum()) / size
    scores = -special.ndtri((np.arange(len(top)) + 0.5) / size)
    slope = np.polyfit(scores, np.log(top), 1)[0] * (1 + caution / math.sqrt(len(top)))
    intercept = np.log(top).mean() - slope * scores.mean()
    with np.errstate(over="ignore"):
        return float(np.exp(intercept + slope**2 / 2 + special.log_ndtr(slope + special.ndtri(1 / size))))


def may_have_no_mean(values: Floats) -> bool:
    """Whether the tail falls off about as slowly as 1/x, by the estimator of Hill (1975)."""
    top = _tail(values)
    return len(top) >= _LEAST_TAIL and float(np.log(top[:-1] / top[-1]).mean()) > 0.8


def mean(values: Values, scrambles: Integers) -> Estimate:
    """The errors of the draws are added in full, since they need not cancel."""
    middle, low, high = (float(np.mean(figures)) for figures in values)
    if math.isinf(low):
        return Estimate(middle, low, high)
    known = values.low if math.isinf(middle) else values.middle
    half = _half_width(known, scrambles)
    return Estimate(middle, low - half - unseen_part(-known), high + half + unseen_part(known))


def _margin(holds: Floats, scrambles: Integers) -> float:
    return _half_width(holds, scrambles) + _UNSEEN / len(holds)


def probability(holds: Values, scrambles: Integers) -> Estimate:
    """Of an event, which at each draw is 1 or 0."""
    middle, low, high = (float(np.mean(figures)) for figures in holds)
    below, above = _margin(holds.low, scrambles), _margin(holds.high, scrambles)
    return Estimate(middle, low - below, high + above).within(0, 1)


def percentile_interval(values: Values, found: float, level: float, scrambles: Integers) -> Estimate:
    """The interval of the share of values below the one found, turned into values (Woodruff 1952)."""
    margin = _margin((values.middle <= found).astype(float), scrambles)
    low = np.quantile(values.low, level - margin, method="lower") if margin < level else -math.inf
    high = np.quantile(values.high, level + margin, method="higher") if level + margin < 1 else math.inf
    return Estimate(found, float(low), float(high))
