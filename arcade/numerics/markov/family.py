"""Solves many chains together that differ only in their rates and initial probabilities.

Each step of a method is one operation on arrays, with an entry for each member. Nothing cancels. A member
that floats cannot hold, and a chain that is too large to gain, go to the solvers of single chains.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from arcade.numerics.markov import poisson
from arcade.numerics.markov.absorption import mean_time_to
from arcade.numerics.markov.chain import CTMC, EPSILON, Flags, Floats, Indices, Solution, log_condition
from arcade.numerics.markov.graph import TRANSIENT, closed_sets
from arcade.numerics.markov.stationary import ELIMINATION, long_run
from arcade.numerics.markov.transient import at_times, averaged
from arcade.support import progress

_MOST_UPDATES, _MOST_STATES_SQUARED, _MOST_LEVELS = 300_000, 32, 100
# With at most one jump expected, paths with this many jumps more than the direct one weigh under 1e-17.
_SPARE_TERMS = 19
_LEAST, _MOST = 1e-280, 1e280
_VALUES_AT_ONCE = 2_000_000


class Members(NamedTuple):
    # `[edge, member]`, in the order of the chain's edges; and the same for its initial distribution.
    rates: Floats
    starts: Floats
    relative_error: float

    @property
    def size(self) -> int:
        return int(self.starts.shape[1])

    def some(self, which: slice | Flags) -> Members:
        return self._replace(rates=self.rates[:, which], starts=self.starts[:, which])


class _Pivot(NamedTuple):
    state: int
    sources: Indices
    # Places in the table of weights: of the edges in, those out, and the edge that joins each pair of them.
    entering: Indices
    leaving: Indices
    joining: Indices


class _Schedule(NamedTuple):
    pivots: list[_Pivot]
    places: int
    # By the state that is left of each closed set, the place of the edge from the start.
    arrivals: dict[int, int]


@dataclass(frozen=True, eq=False)
class Family:
    """`chain` is any member. It has one start row, and names no edge twice. Solutions are by member first."""

    chain: CTMC

    def long_run(self, members: Members, precision: float) -> Solution:
        """values[member, class]."""
        label = self._closed_set

        def shares(weights: Floats, schedule: _Schedule) -> Floats:
            visits = self._substituted(weights, schedule, list(schedule.arrivals))
            values = np.zeros((self.chain.class_count, weights.shape[1]))
            for root, place in schedule.arrivals.items():
                own = np.flatnonzero(label == label[root])
                total = np.where(_are_held(visits[own]), visits[own].sum(axis=0), np.nan)
                values += self._membership[own].T @ visits[own] / total * weights[place]
            return np.asarray(values / values.sum(axis=0)).T

        return self._eliminated(members, shares, lambda chain: long_run(chain, precision))

    def mean_time(self, members: Members, goal: Flags, precision: float) -> Solution:
        """values[member, 0]. The states that are absorbing have to be the goal, and be certain to come."""

        def time(weights: Floats, schedule: _Schedule) -> Floats:
            stays = self._substituted(weights, schedule, [self.chain.states])[:-1]
            stays = stays[self._closed_set == TRANSIENT]
            return np.where(_are_held(stays), stays.sum(axis=0), np.nan)[:, np.newaxis]

        return self._eliminated(members, time, lambda chain: mean_time_to(chain, goal, precision))

    def at(self, members: Members, times: Floats, precision: float, *, average: bool = False) -> Solution:
        """values[member, time, class]: at each time, or on average until then."""
        states, rate = self.chain.states, 1.125 * self.fastest_rate(members)
        if not rate:
            values = members.starts.T @ self._membership[self.chain.starts.targets]
            error = members.relative_error + 4 * EPSILON
            return Solution(
                np.repeat(values[:, np.newaxis], len(times), 1), error, "its initial distribution"
            )
        if states > _MOST_STATES_SQUARED or not rate * times.max() < 2.0**_MOST_LEVELS:
            solve = averaged if average else at_times
            found = self._singly(members, range(members.size), lambda chain: solve(chain, times, precision))
        else:
            each = states * (states * (states + _SPARE_TERMS) + len(times))
            pieces = [self._squared(some, times, rate, average) for some in _in_slices(members, each)]
            found = pieces[0]._replace(values=np.concatenate([piece.values for piece in pieces]))
        condition = states + log_condition(found.values)
        rounding = EPSILON * (2 + math.sqrt(math.log2(2 + min(rate * times.max(), _MOST)))) * (4 + condition)
        error = max(found.relative_error, rounding) + 2 * condition * members.relative_error
        return found._replace(relative_error=error)

    def fastest_rate(self, members: Members) -> float:
        firsts = self.chain.rates.offsets[:-1][self.chain.rates.degrees() > 0]
        return float(np.add.reduceat(members.rates, firsts).max()) if len(firsts) else 0.0

    @cached_property
    def _membership(self) -> Floats:
        return np.asarray(np.equal.outer(self.chain.classes, range(self.chain.class_count)), float)

    @cached_property
    def _closed_set(self) -> Indices:
        return closed_sets(self.chain)[0]

    def _singly(self, members: Members, which: Iterable[int], solve: Callable[[CTMC], Solution]) -> Solution:
        found = []
        for member in which:
            progress.report(f"solving a chain of {self.chain.states:,} states")
            rates = self.chain.rates._replace(weights=members.rates[:, member].copy())
            starts = self.chain.starts._replace(weights=members.starts[:, member].copy())
            found.append(solve(replace(self.chain, rates=rates, starts=starts)))
        values, errors, methods = zip(*found, strict=True)
        return Solution(np.array(values), max(errors), methods[0])

    @cached_property
    def _schedule(self) -> _Schedule | None:
        """Eliminates all but one state of each closed set, least fill first. None if that is too much work.

        The start is a further state. Place 0 takes the self-loops, which are never read.
        """
        chain, start = self.chain, self.chain.states
        sources = [*chain.rates.sources().tolist(), *[start] * len(chain.starts.targets)]
        targets = [*chain.rates.targets.tolist(), *chain.starts.targets.tolist()]
        out: list[dict[int, int]] = [{} for _ in range(start + 1)]
        into: list[dict[int, int]] = [{} for _ in range(start + 1)]
        for place, (source, target) in enumerate(zip(sources, targets, strict=True), 1):
            out[source][target] = into[target][source] = place
        places, updates, pivots = len(sources) + 1, 0, []
        roots = {label: state for state, label in reversed(list(enumerate(self._closed_set.tolist())))}
        roots.pop(TRANSIENT, None)
        left = set(range(start)) - set(roots.values())
        queue = sorted((len(into[state]) * len(out[state]), state) for state in left)
        while left:
            fill, state = heapq.heappop(queue)
            if state not in left or fill != len(into[state]) * len(out[state]):
                continue
            if (updates := updates + fill) > _MOST_UPDATES:
                return None
            left.remove(state)
            joining = []
            for source in into[state]:
                del out[source][state]
                for target in out[state]:
                    if target != source and target not in out[source]:
                        out[source][target] = into[target][source] = places
                        places += 1
                    joining.append(out[source].get(target, 0))
            for target in out[state]:
                del into[target][state]
            for other in left.intersection([*into[state], *out[state]]):
                heapq.heappush(queue, (len(into[other]) * len(out[other]), other))
            columns = into[state], into[state].values(), out[state].values(), joining
            pivots.append(_Pivot(state, *(np.array(list(column), np.int32) for column in columns)))
        return _Schedule(pivots, places, out[start])

    def _eliminated(
        self, members: Members, read: Callable[[Floats, _Schedule], Floats], solve: Callable[[CTMC], Solution]
    ) -> Solution:
        """By the method of Grassmann, Taksar and Heyman (1985). `read` gives NaN where it cannot tell."""
        states, schedule = self.chain.states, self._schedule
        # Each result is a ratio of sums of products that have a rate from each state.
        inherited = 2 * (states + 1) * members.relative_error
        if schedule is None:
            found = self._singly(members, range(members.size), solve)
            return found._replace(relative_error=found.relative_error + inherited)
        with np.errstate(all="ignore"):
            slices = _in_slices(members, schedule.places + states)
            values = np.concatenate([read(_reduced(some, schedule), schedule) for some in slices])
        error = 2 * EPSILON * (8 + states)
        if len(lost := np.flatnonzero(~np.isfinite(values).all(axis=1))):
            values[lost], roughness, _ = self._singly(members, lost.tolist(), solve)
            error = max(error, roughness)
        return Solution(values, error + inherited, ELIMINATION)

    def _substituted(self, weights: Floats, schedule: _Schedule, units: Sequence[int]) -> Floats:
        """The time in each state, `[state, member]`, for each unit of time in those that are left."""
        times = np.zeros((self.chain.states + 1, weights.shape[1]))
        times[units] = 1
        for pivot in reversed(schedule.pivots):
            times[pivot.state] = (times[pivot.sources] * weights[pivot.entering]).sum(axis=0)
        return times

    def _squared(self, members: Members, times: Floats, rate: float, average: bool) -> Solution:
        """As in `squaring.py`, with one rate of uniformisation for all."""
        progress.report(f"squaring matrices of {self.chain.states:,} states")
        chain, count, states = self.chain, members.size, self.chain.states
        jumps, diagonal = np.zeros((count, states, states)), np.arange(states)
        jumps[:, chain.rates.sources(), chain.rates.targets] = members.rates.T / rate
        jumps[:, diagonal, diagonal] = 1 - jumps.sum(axis=2)  # At least 1/9, so nothing cancels.
        last = float(times.max()) or 1.0
        levels = max(0, math.ceil(math.log2(last) + math.log2(rate)))
        step, terms = math.ldexp(last, -levels), states + _SPARE_TERMS
        powers = np.empty((terms, count, states, states))
        powers[0] = np.eye(states)
        for term in range(1, terms):
            np.matmul(powers[term - 1], jumps, out=powers[term])
        reached = np.einsum("sm,kmsj->kmj", members.starts, powers[:, :, chain.starts.targets])
        remainders = np.fmod(times, step)
        weights = poisson.small_weights(rate * np.append(remainders, step), terms)
        vectors, matrix = np.tensordot(weights[:-1], reached, 1), np.tensordot(weights[-1], powers, 1)
        if average:
            shares = poisson.time_shares(weights)
            means, mean = np.tensordot(shares[:-1], reached, 1), np.tensordot(shares[-1], powers, 1)
            means *= np.divide(remainders, times, out=np.ones(len(times)), where=times > 0)[:, None, None]
        for level in range(levels + 1):
            span = math.ldexp(step, level)
            if len(users := np.flatnonzero(np.fmod(times, 2 * span) >= span)):
                before = vectors[users].swapaxes(0, 1)
                vectors[users] = (before @ matrix).swapaxes(0, 1)
                if average:
                    means[users] += (span / times[users])[:, None, None] * (before @ mean).swapaxes(0, 1)
            if average:
                mean = (mean + matrix @ mean) / 2
            matrix = matrix @ matrix
            # Without this, the error in the row sums would double with every squaring.
            matrix /= np.einsum("mij->mi", matrix)[..., np.newaxis]
        values = np.tensordot(means if average else vectors, self._membership, 1)
        values /= np.einsum("tmc->tm", values)[..., np.newaxis]
        return Solution(values.swapaxes(0, 1), 0.0, "scaling and squaring")


def _in_slices(members: Members, values_each: int) -> list[Members]:
    size = max(1, _VALUES_AT_ONCE // values_each)
    return [members.some(slice(first, first + size)) for first in range(0, members.size, size)]


def _are_held(values: Floats) -> Flags:
    """By member: whether all are far from underflow and overflow."""
    return np.asarray((values.min(axis=0, initial=1) > _LEAST) & (values.max(axis=0, initial=1) < _MOST))


def _reduced(members: Members, schedule: _Schedule) -> Floats:
    """`[place, member]`, with each edge into a pivot divided by the pivot's rate of leaving."""
    progress.report(f"eliminating {len(schedule.pivots):,} states")
    weights, least = np.zeros((schedule.places, members.size)), np.ones(members.size)
    weights[1 : 1 + len(members.rates) + len(members.starts)] = np.concatenate(
        [members.rates, members.starts]
    )
    for pivot in schedule.pivots:
        entering, leaving = weights[pivot.entering], weights[pivot.leaving]
        np.minimum(least, entering.min(axis=0), out=least)
        weights[pivot.entering] = entering = entering / leaving.sum(axis=0)
        weights[pivot.joining] += (entering[:, np.newaxis] * leaving).reshape(-1, members.size)
    weights[0] = least
    weights[:, ~_are_held(weights)] = np.nan
    return weights
