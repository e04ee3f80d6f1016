"""Turns the results at all draws into one."""

from __future__ import annotations

import math
from dataclasses import replace
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from arcade.analysis.results import Result, Uncertainty
from arcade.measures.table import measure_of
from arcade.output.text.numbers import complement_ends, percent
from arcade.studies.uncertainty import estimates
from arcade.studies.uncertainty.estimates import Estimate, Values
from arcade.studies.uncertainty.sampling import Floats, Sample
from arcade.studies.uncertainty.shares import LEAST_DRAWS, Classes

# At least, and at most.
Bounds = tuple[float | None, float | None]

FIGURES = 6
_PERCENTILES = (5, 50, 95)
_CURVE_POINTS = 200
# As a share of the mean.
_NOTABLE_TAIL = 0.1


def figures_of(result: Result) -> tuple[float, ...]:
    """The value and the ends of its error; then the same of the complement, which is 0 if there is none."""
    value, rest, error = result.value, result.complement, result.error
    ends = result.interval or ((value, value) if math.isinf(value) else (value - error, value + error))
    if rest is None:
        return value, *ends, 0.0, 0.0, 0.0
    return value, *ends, rest, *(complement_ends(result) if result.interval else (rest - error, rest + error))


def summarised(nominal: Result, figures: Floats, draws: Sample, classes: Classes, bounds: Bounds) -> Result:
    values = Values(*figures.T[:3])
    rests = None if nominal.complement is None else Values(*figures.T[3:])
    # Only the smaller of value and complement has the digits to compute with.
    small = rests if rests and rests.middle.mean() < 0.5 else values
    mean, notes = _mean(nominal, small, draws)
    ranked = figures[np.lexsort((-figures[:, 3], figures[:, 0]))][:, [0, 3]]
    at = {level: ranked[len(ranked) * level // 100].tolist() for level in _PERCENTILES}
    places = (2 * np.arange(_CURVE_POINTS) + 1) * len(ranked) // (2 * _CURVE_POINTS)
    spread = Uncertainty(
        nominal=nominal.value,
        nominal_complement=nominal.complement,
        percentile_errors={
            str(level): _percentile_error(values, rests, at[level], level / 100, draws) for level in at
        },
        _curve=tuple((value, rest) for value, rest in ranked[places].tolist()),
    )
    if bounds != (None, None):
        spread = _with_bounds(spread, values, rests, bounds, draws)
    if shares := classes.shares(small):
        spread = replace(
            spread,
            shares={name: share for name, (share, _) in shares.parameters.items()},
            share_errors={name: error for name, (_, error) in shares.parameters.items()},
            interactions=shares.interactions[0],
            interactions_error=shares.interactions[1],
            shares_of=shares.of,
        )
    elif len(draws) < LEAST_DRAWS:
        notes.append(f"With under {LEAST_DRAWS} draws the errors are rough, and there are no shares.")
    elif math.isfinite(mean.value):
        notes.append("The draws differ by no more than their own errors, so there are no shares.")
    result = Result(
        measure=nominal.measure,
        time=nominal.time,
        value=mean.value,
        error=mean.error,
        method="simulated",
        interval=(mean.low, mean.high),
        runs=len(draws),
        name=nominal.name,
        repair=nominal.repair,
        disaster=nominal.disaster,
        budget=nominal.budget,
        percentiles={str(level): value for level, (value, _) in at.items()},
        uncertainty=spread,
        notes=tuple(notes),
        explanation=nominal.explanation,
    )
    if rests is None:
        return result
    other = Estimate(1 - mean.value, 1 - mean.high, 1 - mean.low)
    value, rest = (other, mean) if small is rests else (mean, other)
    return replace(
        result,
        value=value.value,
        complement=rest.value,
        interval=(value.low, value.high),
        complement_interval=(rest.low, rest.high),
        complement_percentiles={str(level): at[100 - level][1] for level in at},
    )


def _mean(nominal: Result, values: Values, draws: Sample) -> tuple[Estimate, list[str]]:
    measure = measure_of(nominal)
    least = -math.inf if measure.quantity == "reward" else 0.0
    mean = estimates.mean(values, draws.scrambles).within(least, 1.0 if measure.is_probability else math.inf)
    if math.isinf(mean.low) and mean.low > 0:
        share = percent(float(np.isinf(values.low).mean())).replace("100.0%", "all")
        return mean, [f"The mean is infinite, since the value is infinite in {share} of the draws."]
    if math.isinf(mean.value):
        return mean, ["Some draws have no upper bound, and so the mean has none."]
    if measure.is_duration and estimates.may_have_no_mean(values.middle):
        note = "The tail is so heavy that the true mean may be infinite. Go by the percentiles."
        return mean._replace(high=math.inf), [note]
    if (
        len(draws) >= LEAST_DRAWS
        and estimates.unseen_part(values.middle, caution=0) > _NOTABLE_TAIL * abs(mean.value) > 0
    ):
        return mean, ["Rare draws carry the mean, so it and its error are rough. Ask for more samples."]
    return mean, []


def _percentile_error(
    values: Values, rests: Values | None, found: list[float], level: float, draws: Sample
) -> float:
    value, rest = found
    if rests and rest < value:
        values, value, level = rests, rest, 1 - level
    estimate = estimates.percentile_interval(values, value, level, draws.scrambles)
    return (estimate.within(0, 1) if rests else estimate).error


def _with_bounds(
    spread: Uncertainty, values: Values, rests: Values | None, bounds: Bounds, draws: Sample
) -> Uncertainty:
    at_least, at_most = (None if bound is None else float(bound) for bound in bounds)
    # Whether each draw meets them: as found, for sure, and at best.
    meets: NDArray[np.bool_] = np.ones((3, len(draws)), bool)
    for bound, is_lower in ((at_least, True), (at_most, False)):
        if bound is None:
            continue
        side = values
        if rests and bound > 0.5:
            side, bound, is_lower = rests, float(1 - Decimal(repr(bound))), not is_lower
        meets &= (
            np.array(side) >= bound if is_lower else np.array([side.middle, side.high, side.low]) <= bound
        )
    met = estimates.probability(Values(*meets.astype(float)), draws.scrambles)
    return replace(
        spread, at_least=at_least, at_most=at_most, probability_met=met.value, probability_met_error=met.error
    )
