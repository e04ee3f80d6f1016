"""Decides how many runs to make, and spreads them over the cores or a cluster.

Runs come in rounds of numbered batches, each with its own stream of random numbers. All sizes follow from
counts, not from clocks, so a seed gives one result on any number of cores, unless a time limit is set.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import add
from time import monotonic
from typing import NamedTuple, Protocol

import numpy as np

from arcade.analysis.simulation.runs import Batch, Simulator, Statistic
from arcade.analysis.simulation.splitter import Splitter
from arcade.analysis.simulation.splitting import Splitting, Tally
from arcade.analysis.simulation.statistics import Sample
from arcade.numerics.markov.chain import Floats
from arcade.support import progress
from arcade.support.errors import LimitError
from arcade.support.kernels import cores
from arcade.support.workers.cluster import Cluster

_FIRST_RUNS, _FIRST_BATCHES = 64, 2
_MOST_GROWTH = 8
# In the units of `Simulator.work_per_event`: some ten seconds on two cores, and a tenth of a second.
_DEFAULT_WORK, _WORK_PER_BATCH, _DEFAULT_SECONDS = 2e10, 1e8, 10
_VALUES_PER_BATCH = 1_000_000


@dataclass(frozen=True)
class Effort:
    seed: int = 0
    # The half-width to reach, and the time allowed. With neither, a fixed amount of work is the limit.
    half_width: float | None = None
    seconds: float | None = None
    cluster: Cluster | None = None
    # So many estimates share the fixed amount of work, and the chance that an interval misses.
    among: int = 1


class Runner(Protocol):
    """A `Simulator`, or what builds on one."""

    work_per_event: int

    def __hash__(self) -> int: ...

    def batch(
        self,
        statistic: Statistic,
        times: Floats,
        runs: int,
        random: np.random.Generator,
        may_continue: Callable[[int], bool],
        jitter: float = 0.0,
    ) -> Batch | None: ...


class Experiment(NamedTuple):
    statistic: Statistic
    # Rising.
    times: Floats
    # From `[run, start, time]` to `[run, case]`.
    cases: Callable[[Floats], Floats]
    # Each run puts all its times off by a random amount of up to this.
    jitter: float = 0.0
    splitting: Splitting | None = None


class BatchRequest(NamedTuple):
    """One batch of runs."""

    seed: int
    number: int
    size: int
    # It is given up after so much work; and, once the time is up, after so much.
    most_work: float
    spared_work: float


class Runs(NamedTuple):
    sample: Sample
    work: float
    # Of a pilot.
    tally: Tally | None
    totals: Floats | float = 0.0

    def plus(self, other: Runs) -> Runs:
        tally = self.tally and other.tally and Tally(*map(add, self.tally, other.tally))
        return Runs(self.sample + other.sample, self.work + other.work, tally, self.totals + other.totals)


# None if the batch was given up.
BatchResult = Runs | None
# Runs batches elsewhere, given the seconds that are left and the runs that are done.
Remote = Callable[[Experiment, Sequence[BatchRequest], Callable[[], float], int], list[BatchResult]]


@lru_cache(maxsize=1)
def _splitter(simulator: Runner) -> Splitter:
    assert isinstance(simulator, Simulator)
    return Splitter(simulator)


def run_batch(
    simulator: Runner,
    experiment: Experiment,
    request: BatchRequest,
    seconds_left: Callable[[], float],
    cancelled: Callable[[], bool] = lambda: False,
) -> BatchResult:
    statistic, times, cases, jitter, splitting = experiment
    work_per_event = (_splitter(simulator) if splitting else simulator).work_per_event

    def may_continue(events: int) -> bool:
        work = events * work_per_event
        return (
            (seconds_left() > 0 or work < request.spared_work)
            and work <= request.most_work
            and not cancelled()
        )

    asked = (
        statistic,
        times,
        request.size,
        np.random.default_rng([request.seed, request.number]),
        may_continue,
        jitter,
    )
    if splitting:
        batch, tally = _splitter(simulator).batch(splitting, *asked)
    else:
        batch, tally = simulator.batch(*asked), None
    return batch and Runs(
        Sample.of(cases(batch.values), is_deterministic=batch.is_deterministic),
        batch.events * work_per_event + 20 * batch.values.size,
        tally,
        batch.totals,
    )


class UnfinishedError(LimitError):
    """Not even the first runs finished."""


class Allowance(NamedTuple):
    """It is spent once all work so far has reached the first, or the clock the second."""

    work: float
    deadline: float


class Sampler:
    def __init__(self, simulator: Runner, effort: Effort, starts: int, remote: Remote | None = None) -> None:
        self._simulator, self._effort, self._starts, self._remote = simulator, effort, starts, remote
        self._batches, self._work = 0, 0.0
        self.deadline = monotonic() + (effort.seconds or math.inf)
        self._cancelled = threading.Event()
        self._is_capped = effort.half_width is None and effort.seconds is None
        self.fixed_work = _DEFAULT_WORK / effort.among

    @property
    def splitter(self) -> Splitter:
        return _splitter(self._simulator)

    def allowance(self, share: float) -> Allowance:
        """For what precedes an estimate: that share of the fixed work, and thrice that of the time left."""
        longer = max(1, (self._effort.seconds or 0) / _DEFAULT_SECONDS)
        return Allowance(self._work + share * self.fixed_work * longer, self._after(min(1, 3 * share)))

    def affords(self, pilot: Runs, share: float) -> bool:
        """Whether that share of what is left pays for the first runs of that kind."""
        left = share * (self.fixed_work - self._work) if self._is_capped else _DEFAULT_WORK
        return _FIRST_RUNS * pilot.work / pilot.sample.runs < left

    def pilot(self, experiment: Experiment, size: int, allowance: Allowance) -> Runs | None:
        """About so many runs, unless they overdraw."""
        if self._work >= allowance.work:
            return None
        sizes = [math.ceil(size / _FIRST_BATCHES)] * _FIRST_BATCHES
        return self._round(
            experiment, sizes, (allowance.work - self._work) / _FIRST_BATCHES, allowance.deadline
        )

    def probe(
        self, experiment: Experiment, shortfall: Callable[[Sample], float], share: float
    ) -> Runs | None:
        """As many runs as are needed, within an allowance."""
        allowance = self.allowance(share)
        # A few long runs may settle an average, but never a first time.
        first = self.allowance(share if experiment.statistic == Statistic.FIRST_TIME else 10 * share)
        runs = self.pilot(experiment, _FIRST_RUNS, allowance._replace(work=first.work))
        return runs and self._grown(experiment, runs, shortfall, allowance, is_capped=True)

    def first_runs(self, experiment: Experiment, patience: float = 1) -> Runs:
        # A run may never end, so a half-width alone does not lift the limit from the first round.
        most = patience * _DEFAULT_WORK / _FIRST_BATCHES if self._effort.seconds is None else math.inf
        sizes = [_FIRST_RUNS // _FIRST_BATCHES] * _FIRST_BATCHES
        if (runs := self._round(experiment, sizes, most, self.deadline)) is None:
            raise UnfinishedError(
                f"the simulation did not finish {_FIRST_RUNS} runs: each takes too many events, or never ends"
                "\n  hint: --seconds allows more time"
            )
        return runs

    def go_on(
        self, experiment: Experiment, runs: Runs, shortfall: Callable[[Sample], float], share: float
    ) -> Runs:
        """Until `shortfall`, the factor by which the intervals are too wide, is 1; or that share of what is
        left is spent."""
        allowance = Allowance(self._work + share * (self.fixed_work - self._work), self._after(share))
        return self._grown(experiment, runs, shortfall, allowance, is_capped=self._is_capped)

    def _after(self, share: float) -> float:
        now = monotonic()
        return now + share * (self.deadline - now)

    def _grown(
        self,
        experiment: Experiment,
        runs: Runs,
        shortfall: Callable[[Sample], float],
        allowance: Allowance,
        *,
        is_capped: bool,
    ) -> Runs:
        pace = math.inf
        while (factor := shortfall(runs.sample)) > 1 and monotonic() < allowance.deadline:
            done = runs.sample.runs
            work_per_run = runs.work / done
            wanted = done * min(_MOST_GROWTH, 1.05 * min(factor, _MOST_GROWTH) ** 2 - 1)
            # No number of runs may ever bound an interval that has no end.
            if is_capped or (factor == math.inf and self._effort.seconds is None):
                wanted = min(wanted, (allowance.work - self._work) / work_per_run)
            began = monotonic()
            if self._effort.seconds is not None:
                # Until the pace is known, a small round: one that is cut short is lost.
                wanted = min(
                    wanted, done / 4 if pace == math.inf else 0.8 * (allowance.deadline - began) * pace
                )
            if wanted < max(1, 0.02 * done):
                break
            width = self._starts * len(experiment.times)
            size = max(1, int(min(_WORK_PER_BATCH / work_per_run, _VALUES_PER_BATCH / width, wanted / 2)))
            sizes = [size] * max(1, int(wanted / size))
            most = _DEFAULT_WORK / _FIRST_BATCHES if self._is_capped else math.inf
            if (more := self._round(experiment, sizes, most, allowance.deadline, done)) is None:
                break
            runs, pace = runs.plus(more), more.sample.runs / max(1e-6, monotonic() - began)
        return runs

    def _round(
        self, experiment: Experiment, sizes: Sequence[int], most_work: float, deadline: float, done: int = 0
    ) -> Runs | None:
        """All of the batches or none: keeping those that finish first would favour short runs."""
        first, self._batches = self._batches, self._batches + len(sizes)
        # The very first runs are spared a time limit that compiling may have used up, but not for ever.
        spared = 0 if self._work else _DEFAULT_WORK / 40
        requests = [
            BatchRequest(self._effort.seed, first + n, size, most_work, spared)
            for n, size in enumerate(sizes)
        ]

        def seconds_left() -> float:
            return deadline - monotonic()

        def run(number: int) -> Runs | None:
            return run_batch(
                self._simulator, experiment, requests[number], seconds_left, self._cancelled.is_set
            )

        if self._remote:
            results = self._remote(experiment, requests, seconds_left, done)
        else:
            results = list(self._in_parallel(run, sizes, done))
        finished = [result for result in results if result]
        if len(finished) < len(results):
            return None
        runs = reduce(Runs.plus, finished)
        self._work += runs.work
        return runs

    def _in_parallel(
        self, run: Callable[[int], BatchResult], sizes: Sequence[int], done: int
    ) -> Iterator[BatchResult]:
        self._cancelled.clear()
        with ThreadPoolExecutor(cores()) as pool:
            try:
                for size, future in [(size, pool.submit(run, n)) for n, size in enumerate(sizes)]:
                    while True:
                        progress.report(f"simulating: {done:,} runs")
                        try:
                            yield future.result(timeout=0.2)
                            break
                        except TimeoutError:
                            continue
                    done += size
            except BaseException:
                self._cancelled.set()
                raise
