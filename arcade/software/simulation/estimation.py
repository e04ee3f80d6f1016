"""How many runs of requests to make, and the intervals that they give."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from arcade.analysis.simulation.delays import Delays
from arcade.analysis.simulation.designs import DRIFT_SIGMAS, HARMLESS_DRIFT, STRETCH
from arcade.analysis.simulation.estimation import horizons, require_reach, too_wide
from arcade.analysis.simulation.remote import RemoteBatches
from arcade.analysis.simulation.runs import Statistic
from arcade.analysis.simulation.sampling import Effort, Experiment, Runs, Sampler
from arcade.analysis.simulation.statistics import CONFIDENCE, FEW, Intervals, Sample, ratio
from arcade.model.software.elements import Product
from arcade.model.software.flow_steps import Flow
from arcade.numerics.markov.chain import Floats
from arcade.semantics.network import Network
from arcade.software.simulation.machine import SHARES
from arcade.software.simulation.requests import Column, RequestSimulator

# What none of n trials has shown may yet have this probability, times 1/n.
_UNSEEN = -math.log((1 - CONFIDENCE) / 2)
# What is unseen gets no note if it could add no more than this share.
_NEGLIGIBLE = 0.1
_ALLOWED_FOR = "The interval allows for them, but the estimate may be too low."
# Relative. The ratio's variance is a difference of squares, so it resolves no less.
_ROUNDING = 1e-8
# The work of the histories of one run: at least, at most, and against that of its requests.
_LEAST_WORK, _MOST_WORK, _WORK_BY_REQUESTS = 2e4, 2e6, 4
_PILOT_HISTORIES, _PILOT_WORK = 8, 2e8
# The first runs may take about as long as the exact prediction may.
_PATIENCE = 6
# Few runs miss the rare paths and then look precise. So many are made, if that takes no more work than this.
_FEWEST_RUNS, _WORK_FOR_FEWEST = 8192, 5e8
# The cases of a sample, each for every time. The last is the difference between the halves of a stretch.
_FAILURE, _SUCCESS, _TOTAL, _FAILURE_BY_TOTAL, _SUCCESS_BY_TOTAL, _TYPICAL, _RAREST, _HISTORY, _DRIFT = range(
    9
)


class Estimate(NamedTuple):
    """Of one time. Each interval is a mean, a lower end and an upper end."""

    failure: tuple[float, ...]
    success: tuple[float, ...]
    # The means of the code's results.
    results: Floats
    runs: int
    histories: int
    notes: tuple[str, ...]


def _cases(is_long_run: bool, values: Floats) -> Floats:
    drift = np.zeros_like(values[:, 0])
    if is_long_run:
        drift, values = np.diff(values[:, Column.FAILURE]), values.mean(axis=2, keepdims=True)
    failure, success, *others = values.swapaxes(0, 1)
    total = failure + success
    return np.hstack([failure, success, total, failure * total, success * total, *others, drift])


def _of(sample: Sample, cases: list[int], time: int) -> Sample:
    chosen = np.array(cases) * (len(sample.mean) // (_DRIFT + 1)) + time
    return replace(sample, **{k: v[chosen] for k, v in vars(sample).items() if isinstance(v, np.ndarray)})


def _has_seen_all_paths(sample: Sample) -> bool:
    """Any other would leave those that were seen by some option, and each of these should have been taken."""
    rarest = _of(sample, [_RAREST], 0).least[0]
    # There are at most about 1 / rarest options to miss.
    return bool(math.exp(-sample.runs * rarest) < 0.01 * rarest)


class _Unseen(NamedTuple):
    """How likely that may be which no run has shown."""

    states: float
    paths: float
    # Whether the runs give a sign of such paths. Only then does the interval allow for them.
    is_suspected: bool

    @classmethod
    def of(cls, sample: Sample, time: int, outage: float, has_rare_ways: bool) -> _Unseen:
        """One outage takes up at most that share of a history."""
        return cls(
            outage * _of(sample, [_HISTORY], time).most[0] * _UNSEEN / sample.runs,
            0.0 if _has_seen_all_paths(sample) else _UNSEEN / SHARES[0] / sample.runs,
            has_rare_ways or _of(sample, [_TYPICAL], time).unusual[0] < FEW,
        )

    def notes(self, failure: Intervals) -> Iterator[str]:
        """Of what could matter beside the estimate."""
        if self.states > _NEGLIGIBLE * failure.mean[0]:
            yield f"The hardware may have states that are too rare for these runs. {_ALLOWED_FOR}"
        if self.paths > _NEGLIGIBLE * failure.mean[0] and self.is_suspected:
            yield f"A request may have paths that are too rare for these runs. {_ALLOWED_FOR}"
        elif self.paths > max(_NEGLIGIBLE * failure.mean[0], failure.half_width[0]):
            yield (
                "The interval leaves out any failures that need a long run of unlucky draws. "
                f"They could add up to {self.paths:.2g}."
            )


def _intervals(sample: Sample, time: int, unseen: _Unseen) -> tuple[Intervals, Intervals]:
    """Of failure and of success.

    Each is divided by their sum, which cancels most of the noise of the likelihood ratios.
    """
    hidden = min(1.0, unseen.states + unseen.paths * unseen.is_suspected)
    fails_less = np.less(*_of(sample, [_FAILURE, _SUCCESS], time).mean)
    cases = [_FAILURE, _TOTAL, _FAILURE_BY_TOTAL] if fails_less else [_SUCCESS, _TOTAL, _SUCCESS_BY_TOTAL]
    # `hidden` takes the place of the allowance for runs that are all alike.
    varied = replace(_of(sample, cases, time), at_least=np.zeros(3), at_most=np.zeros(3))
    mean, low, high = ratio(varied, 1 - CONFIDENCE, 0, 1)
    smaller = Intervals(mean, low * (1 - hidden), high + hidden * (1 - high))
    larger = Intervals(1 - mean, 1 - smaller.high, 1 - smaller.low)
    return (smaller, larger) if fails_less else (larger, smaller)


def _drifts(sample: Sample) -> bool:
    ends, drift = _of(sample, [_FAILURE, _SUCCESS], 0), _of(sample, [_DRIFT], 0)
    harmless = HARMLESS_DRIFT * ends.mean.min() + 1e-11 * ends.mean[0]
    return bool(abs(drift.mean[0]) > DRIFT_SIGMAS * drift.standard_error[0] + harmless)


class RequestSimulation:
    """`effort` gives what is left of it, each time that it is called."""

    def __init__(
        self, software: Product | Flow, network: Network | None, effort: Callable[[], Effort]
    ) -> None:
        self._make, self._effort = partial(RequestSimulator, software, network), effort
        self._simulator = self._make()
        self.sources = self._simulator.sources

    def at(self, times: Floats) -> list[Estimate]:
        """They are rising."""
        runs = self._runs(Experiment(Statistic.VALUE, times, partial(_cases, False)), 1.0)
        return [self._estimate(runs, time, 1.0, np.asarray(runs.totals)[time]) for time in range(len(times))]

    def long_run(self, delays: Delays) -> Estimate:
        if not self._simulator.hardware:
            return self.at(np.zeros(1))[0]
        for horizon in horizons(delays, self._simulator.hardware):
            require_reach(horizon)
            times = horizon.length * STRETCH
            outage = min(1.0, delays.longest_outage / (times[-1] - times[0]))
            runs = self._runs(
                Experiment(Statistic.INTEGRAL, times, partial(_cases, True), horizon.jitter), outage
            )
            if not _drifts(runs.sample):
                break
        found = self._estimate(runs, 0, outage, np.mean(runs.totals, axis=0))
        note = f"The long run was taken as the average {horizon}."
        if delays.longest_outage == math.inf and found.success[0]:
            note += " Some failures are never repaired. One that takes far longer to come is left out."
        return found._replace(notes=(note, *found.notes))

    def _histories(self, experiment: Experiment, seed: int) -> int:
        """For one run: enough to be worth its requests."""
        simulator, random = self._simulator, np.random.default_rng([seed, 0, 1])
        if not simulator.hardware:
            return 1
        simulator.histories = _PILOT_HISTORIES
        asked = (experiment.statistic, experiment.times, 1, random, _PILOT_WORK.__gt__, experiment.jitter)
        if not (visits := simulator.visits(*asked)):
            return 1
        whole = simulator.batch(*asked)
        # If requests are too slow to be tried, it matters more that the histories show few states.
        wanted = (
            _WORK_BY_REQUESTS * (whole.events - visits.work)
            if whole
            else _MOST_WORK * 0.5**simulator.resources
        )
        return max(1, int(np.clip(wanted, _LEAST_WORK, _MOST_WORK) * _PILOT_HISTORIES / visits.work))

    def _runs(self, experiment: Experiment, outage: float) -> Runs:
        self._simulator.histories = histories = self._histories(experiment, self._effort().seed)
        effort = self._effort()
        remote = RemoteBatches(effort.cluster, partial(self._make, histories)) if effort.cluster else None
        # A batch holds the values of each history.
        sampler = Sampler(self._simulator, effort, max(histories, _DRIFT), remote)
        first = sampler.first_runs(experiment, _PATIENCE)
        fewest = min(_FEWEST_RUNS, _WORK_FOR_FEWEST * first.sample.runs / first.work)

        def shortfall(has_rare_ways: bool, sample: Sample) -> float:
            if sample.is_deterministic:
                return 0.0
            if sample.runs < fewest:
                return math.sqrt(fewest / sample.runs)
            if _drifts(sample):  # That calls for a longer horizon, not for more runs.
                return 0.0
            if effort.half_width is None and effort.seconds is not None:
                return math.inf
            found = (
                _intervals(sample, time, _Unseen.of(sample, time, outage, has_rare_ways))[0]
                for time in range(len(sample.mean) // (_DRIFT + 1))
            )
            factors = too_wide(Intervals(*np.hstack(list(found))), effort, is_probability=True)
            # As for hardware, a first time of 0 is seldom random, and would never meet a relative target.
            is_open = effort.half_width is not None or experiment.times[0] > 0 or len(factors) == 1
            return float(factors[0 if is_open else 1 :].max())

        runs = sampler.go_on(experiment, first, partial(shortfall, False), 1)
        has_rare_ways = self._simulator.has_rare_ways(runs.totals)
        return sampler.go_on(experiment, runs, partial(shortfall, True), 1) if has_rare_ways else runs

    def _estimate(self, runs: Runs, time: int, outage: float, totals: Floats) -> Estimate:
        sample = runs.sample
        unseen = _Unseen.of(sample, time, outage, self._simulator.has_rare_ways(runs.totals))
        intervals = _intervals(sample, time, unseen)
        failure, success = map(np.concatenate, intervals)
        half_width, notes = self._effort().half_width, list(unseen.notes(intervals[0]))
        if half_width is not None and np.diff(failure[[1, 0, 2]]).max() > half_width:
            notes.append("The time ran out before the half-width was reached.")
        margin = _ROUNDING * min(failure[0], success[0]) * np.array([0, -1, 1])
        return Estimate(
            tuple(np.clip(failure + margin, 0, 1).tolist()),
            tuple(np.clip(success + margin, 0, 1).tolist()),
            totals / (sample.runs * _of(sample, [_TOTAL], time).mean[0]),
            sample.runs,
            sample.runs * self._simulator.histories,
            tuple(notes),
        )
