"""Estimates of what a network observes: over time, in the long run, and when it first holds.

Each begins with plain runs, and turns to splitting if those would not reach their target.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from arcade.analysis.simulation import designs
from arcade.analysis.simulation.delays import Delays
from arcade.analysis.simulation.designs import Design, Horizon, LongCycleError, UndefinedError
from arcade.analysis.simulation.remote import RemoteBatches
from arcade.analysis.simulation.runs import Simulator, Statistic
from arcade.analysis.simulation.sampling import Effort, Runs, Sampler, UnfinishedError
from arcade.analysis.simulation.statistics import CONFIDENCE, FEW, Intervals, Sample
from arcade.analysis.simulation.tuning import pilots
from arcade.numerics.markov.chain import Flags, Floats
from arcade.semantics.network import Network
from arcade.semantics.slicing import cone_of_influence
from arcade.support.errors import LimitError

# With no half-width given: at most this much of the value, and for a probability of its complement too;
# and for a probability no more than the second.
_RELATIVE_TARGET, _ABSOLUTE_TARGET = 0.01, 0.001
# The first horizon is so many times the model's longest mean delay.
_HORIZON, _MOST_EXTENSIONS, _LONGEST_HORIZON = 40, 6, 1e300
# And at least so many times what the calendars take to go through all that they do.
_CALENDARS = 8
# It is cut short, where that is safe, if a run would take more than about so many nanoseconds.
_WORK_PER_RUN = 5e7
# If so many runs agree at time 0, the interval there is narrow enough.
_RUNS_AT_TIME_0 = 4000
# The shares of the effort that show whether plain runs will do, and that tune the splitting.
_PROBE, _PILOTS = 0.02, 0.15
# Splitting is for probabilities below this, and must cut the work by this factor.
_RARE, _LEAST_GAIN = 0.1, 2
# Times within this factor are split alike.
_BAND = 2
# The interval of split runs is doubtful with fewer effective runs, or if one has more of the variance.
_FEWEST_EFFECTIVE, _MOST_FROM_ONE = 50, 0.4
# With fewer it says nothing: the estimate may be a tenth of the truth.
_FEWEST_USABLE = 10
# Plain runs are blind if outages too rare for them to see could add this share to their result.
_MOST_HIDDEN = 0.05
_UNSEEN = (
    "The interval is doubtful: splitting cannot hasten a fixed delay or a switch back to a first mode, "
    "and one hardly ever happened. Failures that need it may be missing."
)
_QUEUES = (
    "The interval is doubtful: splitting fills no queue, so failures that need a long one may be missing."
)
_BLIND = "The interval is doubtful: a long or costly outage that is too rare for these runs would matter."


class Estimates(NamedTuple):
    # Each as `[start, time]`.
    intervals: Intervals
    runs: int
    notes: tuple[str, ...] = ()


class _Outcome(NamedTuple):
    design: Design
    sample: Sample
    notes: tuple[str, ...]


class Simulation:
    """Of a network that observes one expression; or of the changes of that from false to true."""

    def __init__(
        self,
        network: Network,
        delays: Delays,
        effort: Effort,
        *,
        has_queues: bool = False,
        counts_outages: bool = False,
    ) -> None:
        self._has_queues = has_queues
        self.network = network = cone_of_influence(network)
        self._starts, self._effort = len(network.starts), effort
        self._alpha, self._delays = (1 - CONFIDENCE) / effort.among / self._starts, delays
        make = partial(Simulator, network, counts_outages)
        self._simulator = simulator = make()
        self._gain = simulator.gain
        remote = RemoteBatches(effort.cluster, make) if effort.cluster else None
        self._sampler = Sampler(simulator, effort, self._starts, remote)
        self.has_lumps = self._gain.lump > 0

    def over_time(
        self, statistic: Statistic, times: Sequence[float], *, averaged: bool = False, negated: bool = False
    ) -> Estimates | None:
        """None if the value is ever undefined. With several starts, the intervals hold all together."""
        instants, place = np.unique(np.asarray(times, float), return_inverse=True)
        if averaged:  # Over no time at all, the average is the value.
            instants = np.maximum(instants, np.finfo(float).tiny)
        is_later = np.tile(instants > 1e-300, self._starts)
        is_plain = np.ones(len(is_later), bool)

        def design(at: Floats) -> Design:
            return designs.over_time(
                self._gain,
                statistic,
                at,
                self._alpha,
                self._delays.longest_outage,
                averaged=averaged,
                negated=negated,
            )

        def judged(sample: Sample) -> Intervals:
            """The value at time 0 is seldom random, and a relative target would then never be met."""
            found, is_open = plain.intervals(sample), is_plain
            if self._effort.half_width is None and sample.runs >= _RUNS_AT_TIME_0:
                is_open = is_open & (is_later | (sample.unusual > 0))
            return Intervals(found.mean, *(np.where(is_open, end, found.mean) for end in found[1:]))

        plain, split = design(instants), []
        still_plain = plain._replace(intervals=judged)
        try:
            probe = self._probe(still_plain) or self._sampler.first_runs(plain.experiment)
            is_rare = self._is_rare(plain, probe) & is_later & (not negated)
            bands = _bands(instants, np.flatnonzero(is_rare))
            for done, band in enumerate(bands):
                rare = designs.split_over_time(
                    design(instants[band]), self._gain, self._alpha, self._delays.shortest_repair
                )
                sharers = len(bands) - done + bool((is_later & ~is_rare).any())
                rival = self._plain_cost(plain, probe)[band].max()
                if not (outcome := self._split(rare, rival, 1 / sharers, _PILOTS / len(bands))):
                    continue
                is_plain[band] = False
                split.append((band, outcome))
            _, sample, notes = self._finish(still_plain, probe)
        except UndefinedError:
            return None
        found = np.array(plain.intervals(sample))
        runs = sample.runs * bool(is_plain.any())
        for band, outcome in split:
            found[:, band] = outcome.design.intervals(outcome.sample)
            runs, notes = runs + outcome.sample.runs, notes + outcome.notes
        return Estimates(
            Intervals(*found.reshape(3, self._starts, -1)[..., place]), runs, tuple(dict.fromkeys(notes))
        )

    def over_budget(self, times: Sequence[float], budget: float) -> Estimates:
        """By plain runs alone: splitting lengthens no repair, and would miss that way to exceed a budget."""
        instants, place = np.unique(np.asarray(times, float), return_inverse=True)
        design, sample, notes = self._finish(designs.over_budget(instants, budget, self._alpha), None)
        return Estimates(
            Intervals(*np.array(design.intervals(sample))[:, np.newaxis, place]), sample.runs, notes
        )

    def first_time(self) -> Estimates | None:
        """None if a run ends without the condition ever being true."""
        plain = designs.first_time(self._alpha)
        return self._settled(Statistic.REACHED, lambda horizon: (plain, horizon.first_time(self._alpha)))

    def long_run(self) -> Estimates | None:
        """None if the value is ever undefined."""

        def choices(horizon: Horizon) -> tuple[Design, Design]:
            require_reach(horizon)
            outage = min(self._delays.longest_outage, self._delays.longest)
            plain, split = (
                horizon.average(self._gain, self._alpha, outage, is_split=s) for s in (False, True)
            )
            return plain._replace(notes=plain.notes * bool(self.network.commands)), split

        return self._settled(Statistic.INTEGRAL, choices)

    def _settled(
        self, statistic: Statistic, choices: Callable[[Horizon], tuple[Design, Design]]
    ) -> Estimates | None:
        """By plain runs, by split cycles or by split runs, to a horizon that grows while they drift."""
        untried = [designs.cycles(self._gain, statistic, self._alpha)]
        for horizon in horizons(self._delays, self._simulator):
            plain, split = choices(horizon)
            try:
                outcome, probe = None, self._probe(plain)
                is_rare = not probe or self._is_rare(plain, probe)[0]
                # Without repair, all that can fail has failed by the horizon.
                if is_rare and horizon.length < _LONGEST_HORIZON and self._sampler.splitter.has_repairs:
                    rival = self._plain_cost(plain, probe)[0] if probe else math.inf
                    if untried and self._sampler.splitter.may_regenerate:
                        with suppress(LongCycleError):
                            outcome = self._split(untried.pop(), rival)
                    outcome = outcome or self._split(split, rival)
                design, sample, notes = outcome or self._finish(plain, probe)
            except UndefinedError:
                return None
            if not design.drifts(sample):
                break
        return Estimates(Intervals(*np.array(design.intervals(sample))[:, np.newaxis]), sample.runs, notes)

    def _too_wide(self, design: Design, sample: Sample) -> Floats:
        return too_wide(design.intervals(sample), self._effort, is_probability=design.is_probability)

    def _shortfall(self, design: Design, sample: Sample) -> float:
        factor = float(self._too_wide(design, sample).max())
        if factor and self._effort.half_width is None and self._effort.seconds is not None:
            return math.inf
        # Few runs of uneven weight may look more precise than they are.
        is_early = design.experiment.splitting and sample.effective_runs[0] < _FEWEST_EFFECTIVE
        return (
            max(factor, 1.5)
            if factor and is_early and (self._gain.is_condition or self.has_lumps)
            else factor
        )

    def _probe(self, plain: Design) -> Runs | None:
        return self._sampler.probe(plain.experiment, lambda sample: self._shortfall(plain, sample), _PROBE)

    def _is_rare(self, plain: Design, probe: Runs) -> Flags:
        """Per interval: whether plain runs would miss their target or be blind, and splitting might not."""
        too_wide = np.minimum(self._too_wide(plain, probe.sample), 1e100)
        is_missed = probe.work * too_wide**2 > _LEAST_GAIN * max(probe.work, self._sampler.fixed_work)
        is_rare: Flags = np.logical_and(
            is_missed, not plain.is_probability or plain.intervals(probe.sample).mean < _RARE
        )
        return is_rare | _is_blind(plain, probe.sample, np.maximum(too_wide, 1) ** 2)

    def _plain_cost(self, plain: Design, probe: Runs) -> Floats:
        """Infinite where they cannot be trusted."""
        cost, more = _cost(plain, probe), np.clip(self._too_wide(plain, probe.sample), 1, 1e100) ** 2
        has_few_hits = probe.sample.unusual[: len(cost)] < FEW
        return np.where(has_few_hits | _is_blind(plain, probe.sample, more), math.inf, cost)

    def _finish(self, design: Design, so_far: Runs | None, share: float = 1) -> _Outcome:
        runs = so_far or self._sampler.first_runs(design.experiment)
        sample = self._sampler.go_on(
            design.experiment, runs, lambda s: self._shortfall(design, s), share
        ).sample
        missed = self._effort.half_width is not None and self._too_wide(design, sample).max() > 1
        notes = design.notes + ("The time ran out before the half-width was reached.",) * bool(missed)
        return _Outcome(design, sample, notes + (_BLIND,) * bool(_is_blind(design, sample, 1).any()))

    def _split(
        self, design: Design, rival: float, share: float = 1, tuning: float = _PILOTS
    ) -> _Outcome | None:
        """None unless pilots show that it beats plain runs, whose `_cost` is `rival`. They are not reused."""
        tuned, pilot = None, None
        assert design.experiment.splitting
        is_probability = self._gain.is_condition and not design.experiment.splitting.in_cycles
        for plan, pilot in pilots(self._sampler, design.experiment, self._gain, tuning):
            tuned = design._replace(experiment=design.experiment._replace(splitting=plan))
            if is_probability and pilot.sample.effective_runs[0] > 3 and pilot.sample.mean[0] > _RARE:
                return None
        if not (
            tuned
            and pilot
            and pilot.tally
            and pilot.tally.credit.any()
            and self._sampler.affords(pilot, share)
        ):
            return None
        if _LEAST_GAIN * _cost(tuned, pilot).max() > rival:
            return None
        unseen = self._sampler.splitter.cannot_hasten & (pilot.tally.made < FEW)
        tuned = tuned._replace(
            notes=tuned.notes + (_UNSEEN,) * bool(unseen.any()) + (_QUEUES,) * self._has_queues
        )
        with suppress(UnfinishedError):
            _, sample, notes = self._finish(tuned, None, share)
            if sample.most[0] > sample.least[0] and sample.effective_runs[0] >= _FEWEST_USABLE:
                return _Outcome(tuned, sample, notes + _doubts(sample, len(design.intervals(sample).mean)))
        return None


def horizons(delays: Delays, simulator: Simulator) -> Iterator[Horizon]:
    """Ever longer ones, for as long as the runs drift."""
    # Many repaired components without memory settle long before each has lived many lives.
    work_per_time = delays.event_rate * simulator.work_per_event
    affordable = _WORK_PER_RUN / work_per_time if work_per_time else math.inf
    shortened = max(affordable, delays.longest, _HORIZON * delays.longest_outage)
    first = max(min(_HORIZON * delays.longest, shortened), _CALENDARS * delays.calendar)
    for extension in range(_MOST_EXTENSIONS):
        yield (horizon := Horizon(first * 8**extension, simulator.has_general_laws, delays.unit))
    raise LimitError(
        f"the simulated system had not settled after {horizon.length:.3g} {horizon.unit}, "
        "so it gives no long run"
    )


def require_reach(horizon: Horizon) -> None:
    if not horizon.length < _LONGEST_HORIZON:
        raise LimitError("a mean delay is too long for the long run to be simulated")


def too_wide(found: Intervals, effort: Effort, *, is_probability: bool) -> Floats:
    """By what factor each interval is."""
    if effort.half_width is not None:
        target = np.full_like(found.mean, effort.half_width)
    elif is_probability:
        target = np.minimum(_ABSOLUTE_TARGET, _RELATIVE_TARGET * np.minimum(found.mean, 1 - found.mean))
    else:
        target = _RELATIVE_TARGET * np.abs(found.mean)
    return _relative_width(found, target)


def _relative_width(found: Intervals, unit: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        widths = np.where(np.isinf(found.mean), math.inf, found.half_width)
    is_finite = (unit > 0) & (unit < math.inf)
    return np.divide(widths, unit, out=np.where(widths > 0, math.inf, 0), where=is_finite)


def _cost(design: Design, runs: Runs) -> Floats:
    """The work for intervals as wide as their values."""
    found = design.intervals(runs.sample)
    return np.asarray(runs.work * np.minimum(_relative_width(found, np.abs(found.mean)), 1e100) ** 2)


def _is_blind(design: Design, sample: Sample, more: Floats | float) -> Flags:
    """Per interval, even with so many times `more` runs. What no run of n has shown may yet happen in 3/n."""
    found = design.intervals(sample)
    hidden = 3 * np.resize(design.worst_outage, len(found.mean)) / sample.runs / more
    least = np.maximum(found.half_width / np.sqrt(more), _MOST_HIDDEN * np.abs(found.mean))
    return np.asarray((found.half_width > 0) & (hidden > least))


def _bands(instants: Floats, rare: np.ndarray) -> list[list[int]]:
    """Groups of the rare instants. A short mission needs more splitting than a long one."""
    bands: list[list[int]] = []
    for index in rare.tolist():
        if not bands or instants[index] > _BAND * instants[bands[-1][0]]:
            bands.append([])
        bands[-1].append(index)
    return bands


def _doubts(sample: Sample, cases: int) -> tuple[str, ...]:
    effective = sample.effective_runs[:cases].min()
    farthest = np.maximum(sample.most - sample.mean, sample.mean - sample.least)
    from_one = np.divide(farthest**2, sample.squares, out=np.zeros_like(farthest), where=sample.squares > 0)
    if effective < _FEWEST_EFFECTIVE:
        why = f"the weights leave only {effective:.0f} effective runs"
    elif (most := from_one[:cases].max()) > _MOST_FROM_ONE:
        why = f"one run has {most:.0%} of the variance"
    else:
        return ()
    return (f"The interval is doubtful: {why}. More time (--seconds) would tell.",)
