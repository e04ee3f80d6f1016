"""For each measure: what runs to make, and how their sample gives an interval."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from arcade.analysis.simulation.gains import Gain
from arcade.analysis.simulation.runs import SAME_INSTANT, Statistic
from arcade.analysis.simulation.sampling import Experiment
from arcade.analysis.simulation.splitting import Splitting
from arcade.analysis.simulation.statistics import Intervals, Sample, means, proportions, ratio
from arcade.numerics.markov.chain import Floats
from arcade.support.errors import ArcadeError

# The long run is the stretch after a quarter of the horizon. It drifts if its halves differ significantly.
STRETCH, HARMLESS_DRIFT = np.array([0.25, 0.625, 1]), 1e-3
# Split runs are skewed, and after a false alarm there may be too little work left to tune them again.
DRIFT_SIGMAS, _SPLIT_DRIFT_SIGMAS = 2.5, 3.5
_SPLIT = "Plain runs would see too few failures, so runs were split (RESTART)"


class Design(NamedTuple):
    experiment: Experiment
    # One for each time.
    intervals: Callable[[Sample], Intervals]
    is_probability: bool
    notes: tuple[str, ...] = ()
    # Whether the sample calls for a longer horizon.
    drifts: Callable[[Sample], bool] = lambda _: False
    # For each time, what one outage of the worst kind would add to a plain run, unless its interval
    # allows for that.
    worst_outage: Floats | float = 0.0


class UndefinedError(ArcadeError):
    """A run gave a value that is not finite."""


class LongCycleError(ArcadeError):
    """A run did not come back to its start."""


def _finite(values: Floats) -> Floats:
    if not np.isfinite(values).all():
        raise UndefinedError
    return values


def _means(gain: Gain, sample: Sample, alpha: float, spans: Floats, lumps: Floats | float) -> Intervals:
    """Of what is gained in such spans of time, with so many lumps beyond their rate."""
    floor, ceiling = (
        np.multiply(end, spans, where=spans > 0, out=np.zeros_like(spans)) for end in (gain.low, gain.high)
    )
    if gain.lump:  # They have no strict bound.
        floor = np.minimum(floor - gain.lump * lumps * (gain.low < 0), 2 * np.minimum(sample.least, 0))
        ceiling = np.maximum(ceiling + gain.lump * lumps, 2 * sample.most)
    return means(sample, alpha, floor, ceiling)


def over_time(
    gain: Gain,
    statistic: Statistic,
    instants: Floats,
    alpha: float,
    longest_outage: float,
    *,
    averaged: bool,
    negated: bool,
) -> Design:
    spans = instants if statistic == Statistic.INTEGRAL and not averaged else np.ones(len(instants))

    def cases(values: Floats) -> Floats:
        values = 1 - values if negated else values
        return _finite(values / instants if averaged else values).reshape(len(values), -1)

    def intervals(sample: Sample) -> Intervals:
        if gain.is_condition and statistic != Statistic.INTEGRAL:
            return proportions(sample, alpha)
        return _means(gain, sample, alpha, spans, lumps)

    lumps = (statistic == Statistic.INTEGRAL) / (instants if averaged else 1)
    worst = np.full(len(instants), np.nan_to_num(gain.high - gain.low, posinf=0) * (not gain.is_condition))
    if statistic == Statistic.INTEGRAL:
        worst = lumps * np.array([gain.of_outage(min(time, longest_outage)) for time in instants])
    return Design(
        Experiment(statistic, instants, cases),
        intervals,
        gain.is_condition and bool((spans == 1).all()),
        worst_outage=worst,
    )


def over_budget(instants: Floats, budget: float, alpha: float) -> Design:
    """The probability that the condition has held for longer than that."""
    # Fixed delays may add up to the very budget.
    allowed = budget + np.minimum(SAME_INSTANT * instants, 1e-6 * budget)
    return Design(
        Experiment(Statistic.INTEGRAL, instants, lambda values: (values[:, 0] > allowed).astype(float)),
        lambda sample: Intervals(*(values * (instants > budget) for values in proportions(sample, alpha))),
        is_probability=True,
    )


def split_over_time(plain: Design, gain: Gain, alpha: float, shortest_repair: float) -> Design:
    experiment = plain.experiment
    lead = shortest_repair if experiment.statistic == Statistic.VALUE else math.inf
    splitting = Splitting(1 / float(experiment.times[-1]), float(lead))

    def intervals(sample: Sample) -> Intervals:
        if gain.is_condition and experiment.statistic != Statistic.INTEGRAL:
            return means(sample, alpha, np.zeros(1), np.ones(1))
        return plain.intervals(sample)

    return Design(experiment._replace(splitting=splitting), intervals, plain.is_probability, (f"{_SPLIT}.",))


def first_time(alpha: float) -> Design:
    experiment = Experiment(Statistic.FIRST_TIME, np.full(1, math.inf), lambda values: _finite(values[:, 0]))
    return Design(
        experiment,
        lambda sample: means(sample, alpha, np.zeros(1), np.full(1, math.inf)),
        is_probability=False,
    )


def cycles(gain: Gain, statistic: Statistic, alpha: float) -> Design:
    """Regenerative simulation: the long run, or the mean time until REACHED, as a ratio of two means."""
    is_mean_time = statistic == Statistic.REACHED

    def cases(values: Floats) -> Floats:
        gain, length = values[:, 0].T
        if np.isnan(length).any() or (np.isinf(length).any() and not is_mean_time):
            raise LongCycleError
        return np.column_stack([_finite(gain), _finite(length), gain * length])

    def intervals(sample: Sample) -> Intervals:
        if not is_mean_time:
            return ratio(sample, alpha, gain.low, gain.high)
        rate = ratio(sample, alpha, 0, math.inf)
        with np.errstate(divide="ignore"):
            return Intervals(1 / rate.mean, 1 / rate.high, 1 / rate.low)

    return Design(
        Experiment(statistic, np.full(1, math.inf), cases, splitting=Splitting(1.0, in_cycles=True)),
        intervals,
        gain.is_condition and not is_mean_time,
        (f"{_SPLIT}. Each run is one cycle, from the initial state back to it.",),
    )


class Horizon(NamedTuple):
    """The long run, as a stretch of each run."""

    length: float
    # Fixed delays can keep all runs in step, and each would cut the same part off a cycle.
    is_jittered: bool
    unit: str

    @property
    def jitter(self) -> float:
        return self.length / 2 * self.is_jittered

    def __str__(self) -> str:
        stretch = f"from {self.length / 4:.6g} to {self.length:.6g} {self.unit}"
        return stretch + f", put off at random by up to {self.jitter:.6g} {self.unit}" * self.is_jittered

    def _design(
        self,
        experiment: Experiment,
        intervals: Callable[[Sample], Intervals],
        harmless: Callable[[float], float],
        notes: tuple[str, ...],
        *,
        is_probability: bool,
    ) -> Design:
        """The first case is the mean over the stretch, and the second the difference of its halves."""
        sigmas = _SPLIT_DRIFT_SIGMAS if experiment.splitting else DRIFT_SIGMAS

        def drifts(sample: Sample) -> bool:
            return bool(abs(sample.mean[1]) > sigmas * sample.standard_error[1] + harmless(sample.mean[0]))

        def judged(sample: Sample) -> Intervals:
            found = intervals(sample)
            # A drift calls for a longer horizon, not for more runs.
            return Intervals(*((found.mean if drifts(sample) else values)[:1] for values in found))

        return Design(experiment._replace(jitter=self.jitter), judged, is_probability, notes, drifts)

    def average(self, gain: Gain, alpha: float, longest_outage: float, *, is_split: bool) -> Design:
        def cases(values: Floats) -> Floats:
            start, middle, end = _finite(values[:, 0]).T / (0.375 * self.length)
            average = (end - start) / 2
            average = average if is_split or gain.lump else np.clip(average, gain.low, gain.high)
            return np.column_stack([average, (end - middle) - (middle - start)])

        def harmless(mean: float) -> float:
            scale = min(mean, 1 - mean) if gain.is_condition else abs(mean)
            return HARMLESS_DRIFT * scale + 1e-14 * (not is_split and gain.swing > 0)

        splitting = Splitting(1 / self.length) if is_split else None
        return self._design(
            Experiment(Statistic.INTEGRAL, self.length * STRETCH, cases, splitting=splitting),
            lambda sample: _means(gain, sample, alpha, np.ones(2), 0.0),
            harmless,
            (*[f"{_SPLIT}."] * is_split, f"The long run was taken as the average {self}."),
            is_probability=gain.is_condition,
        )._replace(
            worst_outage=gain.of_outage(min(longest_outage, self.length)) / self.length * (not is_split)
        )

    def first_time(self, alpha: float) -> Design:
        """A first time far beyond the horizon: by then its hazard has settled, so the rest is exponential."""

        def cases(values: Floats) -> Floats:
            start, middle, end = values[:, 0].T
            return np.column_stack([end - start, (end - middle) - (middle - start), start])

        def intervals(sample: Sample) -> Intervals:
            found = means(sample, alpha, np.zeros(3), np.ones(3))
            warm_up, early = self.length / 4 + self.jitter / 2, found.mean[2]
            spread = 3 * sample.standard_error[2]

            def mean_time(within: Floats, before: float, lost: float) -> Floats:
                """Those who fail `before` the stretch lose that share of the warm-up."""
                left = max(1e-9, 1 - before)
                with np.errstate(divide="ignore"):
                    hazard = -np.log1p(-np.minimum(1, within[:1] / left)) / (0.75 * self.length)
                    return warm_up * (1 - lost * before) + left / hazard

            return Intervals(
                mean_time(found.mean, early, 0.5),
                mean_time(found.high, early + spread, 1),
                mean_time(found.low, max(0, early - spread), 0),
            )

        return self._design(
            Experiment(Statistic.REACHED, self.length * STRETCH, cases, splitting=Splitting(1 / self.length)),
            intervals,
            # Fewer are left to fail in the second half.
            lambda mean: (HARMLESS_DRIFT + mean) * mean,
            (f"{_SPLIT}.", f"The system's failure rate was taken to stay what it is {self}."),
            is_probability=False,
        )
