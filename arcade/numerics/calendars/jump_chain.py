"""A CTMC that jumps at fixed dates, solved exactly from date to date.

Its states at the same moment of successive periods form a discrete chain, whose matrix is the period map.
The long run and mean times follow from that, as for any Markov regenerative process.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial, wraps
from typing import Concatenate, ParamSpec, TypeVar

import numpy as np

from arcade.numerics.calendars.periodic import Curve, constant
from arcade.numerics.calendars.schedule import (
    MOST_REPEATS,
    Places,
    Schedule,
    Series,
    TooManyDatesError,
    require_resolution,
)
from arcade.numerics.calendars.walks import (
    Jumps,
    MatrixWalk,
    SolverWalk,
    by_state,
    groups,
    is_settled,
    is_stalled,
    started,
)
from arcade.numerics.markov import blas
from arcade.numerics.markov.absorption import mean_time_to
from arcade.numerics.markov.chain import (
    CTMC,
    SMALLEST,
    Edges,
    Floats,
    Indices,
    Solution,
    log_condition,
    relative_gap,
)
from arcade.numerics.markov.graph import TRANSIENT, UNREACHED, closed_sets, renumbered
from arcade.numerics.markov.stationary import long_run

Walk = MatrixWalk | SolverWalk
P = ParamSpec("P")
T = TypeVar("T")

_VALUES_AT_ONCE = 100_000
# Matrices that take under so many estimated seconds are simply made. Else they are weighed against stepping.
_QUICK, _LIKELY_CYCLES = 1.5, 20


def _or_by_matrices(method: Callable[Concatenate[JumpChain, P], T]) -> Callable[Concatenate[JumpChain, P], T]:
    """A chain that the solvers find slow to settle may still be small enough for matrices."""

    @wraps(method)
    def attempt(chain: JumpChain, /, *args: P.args, **keywords: P.kwargs) -> T:
        with blas.one_thread(chain._chain.states):
            try:
                return method(chain, *args, **keywords)
            except TooManyDatesError:
                if not chain.give_up_solvers():
                    raise
            return method(chain, *args, **keywords)

    return attempt


class JumpChain:
    """The outputs that accumulate are the time in each class, and then the accounts."""

    def __init__(self, chain: CTMC, jumps: Jumps, series: Sequence[Series], precision: float) -> None:
        self._chain, self._jumps, self._series, self._precision = chain, jumps, series, precision
        self._walks: dict[tuple[Schedule, bool], Walk] = {}
        self._listed: tuple[float, Schedule] | None = None
        self._solvers_failed = False

    def give_up_solvers(self) -> bool:
        """Whether that leaves anything to try."""
        schedules = [walk.schedule for walk in self._walks.values() if isinstance(walk, SolverWalk)]
        if self._solvers_failed or not schedules:
            return False
        self._solvers_failed, self._walks = True, {}
        return all(MatrixWalk.seconds_for(self._chain.states, schedule) < math.inf for schedule in schedules)

    @cached_property
    def _repeating(self) -> Schedule | None:
        try:
            return Schedule(self._series)
        except TooManyDatesError:
            return None

    def schedule(self, horizon: float = math.inf) -> Schedule:
        if self._repeating:
            return self._repeating
        if horizon == math.inf:
            raise TooManyDatesError
        if not self._listed or self._listed[0] < horizon:
            self._listed = horizon, Schedule(self._series, Fraction(horizon))
        return self._listed[1]

    def _walk(self, schedule: Schedule, *, accumulates: bool = False) -> Walk:
        if (schedule, accumulates) not in self._walks:
            chain, jumps = self._chain, self._jumps
            seconds = MatrixWalk.seconds_for(chain.states + accumulates * chain.class_count, schedule)
            if seconds > _QUICK and not self._solvers_failed:
                gaps = [gap for gap, _ in schedule.steps] or [0.0]
                stepping = _LIKELY_CYCLES * len(gaps) * SolverWalk.seconds_for(chain, sum(gaps) / len(gaps))
                seconds = math.inf if stepping < seconds else seconds
            kind = MatrixWalk if seconds < math.inf else partial(SolverWalk, precision=self._precision)
            with blas.one_thread(chain.states):
                self._walks[schedule, accumulates] = kind(chain, jumps, schedule, accumulates=accumulates)
        return self._walks[schedule, accumulates]

    def _start(self, walk: Walk, row: int = 0) -> Floats:
        """Just after time 0. No time has passed in the states before."""
        vector = np.bincount(*self._chain.starts.row(row), walk.width).astype(float)
        return np.asarray(self._jumps.applied(vector[None], walk.schedule.acting[0], holds=False)[0])

    def _solution(self, walk: Walk, values: Floats) -> Solution:
        error = walk.relative_error * (2 + log_condition(values) / 8 if isinstance(walk, MatrixWalk) else 1)
        return Solution(values, error, walk.method)

    def _outputs(self, walk: Walk, vector: Floats, first: int, places: Places) -> Floats:
        if places.repeats.max() > MOST_REPEATS:
            raise TooManyDatesError(f"more than {MOST_REPEATS:.0e} periods before the time ends")
        count = len(places.spans)
        step = max(1000, _VALUES_AT_ONCE // walk.width, 20 * len(walk.schedule.steps))
        batches = (Places(*(column[at : at + step] for column in places)) for at in range(0, count, step))  # type: ignore[arg-type]
        with blas.one_thread(walk.width):
            return np.hstack([walk.at(vector, first, batch) for batch in batches])

    @_or_by_matrices
    def at(self, times: Sequence[Fraction], *, accumulated: bool = False, row: int = 0) -> Solution:
        """values[time, output], after all that happens at that time."""
        walk = self._walk(self.schedule(float(max(times))), accumulates=accumulated)
        places = walk.schedule.places(times)
        return self._solution(walk, self._outputs(walk, self._start(walk, row), 0, places).T)

    @_or_by_matrices
    def between_dates(self, times: Floats, skipped: Floats | None = None) -> Solution:
        """A quicker `at`. With `skipped`, each time is so many periods later, and has reached the cycle."""
        walk = self._walk(self.schedule(float(times.max())))
        places = walk.schedule.rough_places(times)
        if skipped is not None:
            places = places._replace(repeats=places.repeats + skipped)
        return self._solution(walk, self._outputs(walk, self._start(walk), 0, places).T)

    def _entry(self, walk: Walk, repeats: int = 0) -> Floats:
        """The vector after the first moment that repeats, or else after the last of all."""
        schedule = walk.schedule
        moment = np.array([schedule.lead - (not schedule.period)], np.int32)
        with blas.one_thread(walk.width):
            return walk.after(self._start(walk), 0, np.array([float(repeats)]), moment)[:, 0]

    def _embedded(self, walk: MatrixWalk, stays: Floats | float = 1.0) -> tuple[CTMC, Indices]:
        """A CTMC that moves as the period map does, in steps of the mean time `stays`; and its states."""
        states = self._chain.states
        matrix = walk.cycle[:states, :states] * ~np.eye(states, dtype=bool)
        sources, targets = np.nonzero(matrix)
        offsets = sources.searchsorted(np.arange(states + 1)).astype(np.int32)
        rates = Edges(offsets, targets.astype(np.int32), (matrix.T / stays).T[sources, targets])
        return _reachable(started(replace(self._chain, rates=rates), self._entry(walk)))

    @cached_property
    def limit(self) -> Curve:
        """What the probabilities of the classes tend to."""
        schedule, states = self.schedule(), self._chain.states
        if not schedule.period:
            walk = self._walk(schedule)
            found = long_run(_reachable(started(self._chain, self._entry(walk)))[0], self._precision)
            return constant(found.values, found.relative_error + 4 * walk.relative_error)
        vectors, error = self._limit_vectors
        walk = self._walk(schedule)
        period, rate = float(schedule.period), float(self._chain.rates.totals().max())
        origin, offsets = schedule.phases(len(vectors))

        def at(times: Floats) -> Floats:
            require_resolution(period * len(vectors), rate)
            turns, since = np.divmod(times - origin, period)
            moments = offsets.searchsorted(since, "right") - 1
            places = Places(
                turns % len(vectors), (schedule.lead + moments).astype(np.int32), since - offsets[moments]
            )
            return self._outputs(walk, vectors[0], schedule.lead, places)

        dates = np.add.outer(origin + np.arange(len(vectors)) * period, offsets).ravel() % (
            len(vectors) * period
        )
        return Curve(
            schedule.period * len(vectors), dates, at, rate, 1 + states**2 / 200, 2 * error, self._gains
        )

    @cached_property
    @_or_by_matrices
    def _limit_vectors(self) -> tuple[list[Floats], float]:
        """At the start of each period, until they repeat: dates alone may take the states round a cycle."""
        if isinstance(walk := self._walk(self.schedule()), SolverWalk):
            if self._drains(settled := self._entry(walk, MOST_REPEATS)):
                raise walk.refusal()
            return [settled], 4 * walk.relative_error
        chain, kept = self._embedded(walk)
        turns, vector = _turns(walk.cycle[np.ix_(kept, kept)], closed_sets(chain)[0]), np.zeros(walk.width)
        if turns > 1:
            longer = MatrixWalk(
                self._chain, self._jumps, Schedule(self._series, turns=turns), accumulates=False
            )
            chain, kept = self._embedded(longer)
        vector[kept], error, _ = long_run(by_state(chain), self._precision)
        vectors = [vector]
        while len(vectors) < turns:
            vectors.append(vectors[-1] @ walk.cycle)
        return vectors, error + turns * walk.relative_error * (4 + log_condition(vector) / 4)

    def _drains(self, vector: Floats) -> bool:
        """Whether it holds states that can be left for good, however slowly. Then it is no limit."""
        jumps = (edges for edges, own in zip(self._jumps.edges, self._series, strict=True) if own.period)
        moves = [self._chain.rates, *jumps]
        sources = np.concatenate([edges.sources() for edges in moves])
        targets = np.concatenate([edges.targets for edges in moves])
        order = np.argsort(sources, kind="stable")
        order = order[(sources != targets)[order] & ~self._jumps.held[sources[order]]]
        offsets = sources[order].searchsorted(np.arange(self._chain.states + 1)).astype(np.int32)
        graph = Edges(offsets, targets[order].astype(np.int32), np.ones(len(order)))
        sets = closed_sets(started(replace(self._chain, rates=graph), vector))[0]
        return bool((vector[sets == TRANSIENT] > SMALLEST).any())

    @property
    def long_run_method(self) -> str:
        period = float(self.limit.period)
        return self._walk(self.schedule()).method + f", over a period of {period:g}" * bool(period)

    def _gains(self) -> Floats:
        return self.long_run.values[: self._chain.class_count]

    @cached_property
    def long_run(self) -> Solution:
        """What each output gains per unit of time."""
        limit, schedule = self.limit, self.schedule()
        if not schedule.period:
            values = np.pad(limit.at(np.zeros(1))[:, 0], (0, self._jumps.accounts))
            return Solution(values, limit.relative_error, self.long_run_method)
        walk = self._walk(schedule, accumulates=True)
        vector = np.pad(np.mean(self._limit_vectors[0], axis=0), (0, walk.width - self._chain.states))
        with blas.one_thread(walk.width):
            gains = walk.after(vector, schedule.lead, np.ones(1), np.array([schedule.lead], np.int32))
        values = gains[self._chain.states :, 0] / float(schedule.period)
        error = limit.relative_error + self._solution(walk, values).relative_error
        return Solution(values, error, self.long_run_method)

    @_or_by_matrices
    def mean_time(self) -> Solution:
        """Until a state that is held, as the only value."""
        schedule, states, held = self.schedule(), self._chain.states, self._jumps.held
        goal = np.bincount(self._chain.classes, held, self._chain.class_count) > 0
        walk = self._walk(schedule, accumulates=True)
        entry, on_the_way = self._entry(walk), (states + np.flatnonzero(~goal)).astype(np.int32)
        if not schedule.period:
            chain = _reachable(started(self._chain, entry))[0]
        elif isinstance(walk, MatrixWalk):
            chain = self._embedded(walk, walk.cycle[:states, on_the_way].sum(axis=1) + held)[0]
        else:
            return self._mean_time_by_cycles(walk, entry, on_the_way)
        rest, error, _ = mean_time_to(chain, goal, self._precision)
        # Each state on the way to the goal passes on the errors of its row.
        return Solution(entry[on_the_way].sum() + rest, error + 16 * walk.relative_error, walk.method)

    def _mean_time_by_cycles(self, walk: SolverWalk, vector: Floats, on_the_way: Indices) -> Solution:
        """Once what is left keeps its shape, each period loses the same share of it."""
        states, lead, held = self._chain.states, walk.schedule.lead, self._jumps.held
        total, left, moves = float(vector[on_the_way].sum()), 1.0, list[float]()
        shape = np.zeros(states)
        while (share := float(vector[:states] @ ~held)) and not is_settled(moves):
            if is_stalled(moves):
                raise walk.refusal()
            before, shape, left = shape, vector[:states] * ~held / share, left * share
            moves.append(relative_gap(shape, before))
            start = np.pad(shape, (0, walk.width - states))
            vector = walk.after(start, lead, np.ones(1), np.array([lead], np.int32))[:, 0]
            total += left * float(vector[on_the_way].sum())
        if share:
            lost = float(vector[:states] @ held)
            total += left * share * float(vector[on_the_way].sum()) / lost if lost else math.inf
        return Solution(
            np.array([total]),
            2 * walk.relative_error + 4 * moves[-1] if share else walk.relative_error,
            walk.method,
        )


def _reachable(chain: CTMC) -> tuple[CTMC, Indices]:
    """The chain of the states that its start leads to, and which those are."""
    is_reached = closed_sets(chain, np.zeros(chain.states, np.bool_))[0] != UNREACHED
    kept, number = np.flatnonzero(is_reached).astype(np.int32), is_reached.cumsum(dtype=np.int32) - 1
    starts = chain.starts._replace(targets=number[chain.starts.targets])
    return CTMC(renumbered(chain.rates, kept, number), starts, chain.classes[kept], chain.class_count), kept


def _turns(matrix: Floats, closed_set: Indices) -> int:
    """The least common multiple of the periods of a discrete chain's closed sets."""
    turns = 1
    for number, members in groups(closed_set).items():
        if number >= 0 and not matrix[members, members].any():
            leads, depths = matrix[np.ix_(members, members)] > 0, np.where(np.arange(len(members)), -1, 0)
            while (depths < 0).any():
                depths[leads[depths >= 0].any(axis=0) & (depths < 0)] = depths.max() + 1
            sources, targets = np.nonzero(leads)
            turns = math.lcm(turns, int(np.gcd.reduce(depths[sources] + 1 - depths[targets])))
    return turns
