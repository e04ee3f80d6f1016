"""Runs of requests on histories of the hardware.

A run is a group of histories, with requests in each state of the resources that they show. A state counts
by the time spent in it. Runs share nothing, so their spread allows for all that ties requests together.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from arcade.analysis.simulation.runs import Batch, Simulator, Statistic
from arcade.model.software.elements import Product
from arcade.model.software.flow_steps import Flow
from arcade.numerics.markov.chain import Floats
from arcade.semantics.network import Network
from arcade.software.simulation.flow_code import flow_code
from arcade.software.simulation.machine import WORK_PER_STEP, Served, serve
from arcade.software.simulation.service_code import ProductCode, Source
from arcade.statespace.exploration.program import Words

# So many resources are told by one number of those that the network observes.
RESOURCES_PER_WORD = 30
# Roughly, in nanoseconds: for sorting one stay in a state, and for weighing one request.
_WORK_PER_STAY, _WORK_PER_REQUEST = 100, 100
# A share of the time that is only what rounding left.
_NO_TIME = 1e-12
# A way that so many plain requests would have gone is known. Favoured ones may miss its likeliest paths.
_ENOUGH_REQUESTS = 10


class Column(IntEnum):
    """What a run gives for each time, or each stretch of time."""

    FAILURE = 0
    SUCCESS = 1
    # The failure of its first request, with no likelihood ratio, and cut short to hide rounding.
    TYPICAL = 2
    # The least `Served.rarest` of its requests.
    RAREST = 3
    # The share of one history, if chance has a part in them.
    UNSEEN = 4


def _distinct(keys: Words) -> tuple[Words, Words]:
    """The distinct rows in rising order, and which of them each row is."""
    codes = np.zeros(len(keys), np.int64)
    for column in keys.T:
        if (int(codes.max(initial=0)) + 1) << RESOURCES_PER_WORD >= 2**63:
            codes = np.unique(codes, return_inverse=True)[1]
        codes = (codes << RESOURCES_PER_WORD) + column
    distinct, which = np.unique(codes, return_inverse=True)
    rows = np.empty((len(distinct), keys.shape[1]), np.int64)
    rows[which] = keys
    return rows, which


def _sums(which: Words, values: Floats, size: int) -> Floats:
    return np.column_stack([np.bincount(which, column, size) for column in values.T])


def _shares(stays: Floats, which: Words, size: int, statistic: Statistic, times: Floats) -> Floats:
    """Summed by `which`: whether a stay covers each time, or how much of the stretch up to each later one."""
    if statistic == Statistic.INTEGRAL:
        return _sums(which, np.diff(np.clip(times, stays[:, 1:2], stays[:, 2:3])) / np.diff(times), size)
    width = len(times) + 1
    begun, ended = (
        np.bincount(which * width + np.searchsorted(times, ends), minlength=size * width)
        for ends in stays.T[1:3]
    )
    return np.cumsum((begun - ended).reshape(size, width), axis=1, dtype=float)[:, :-1]


class _Visits(NamedTuple):
    """Of a run to a state of the resources."""

    # The number of the run, and the words that tell the state. They are in rising order.
    keys: Words
    # `[visit, time]`. Those of a run sum to 1.
    shares: Floats
    work: int
    is_deterministic: bool


class RequestSimulator:
    """The network observes whether any resource is down, and then which are, as the bits of some words."""

    # Its batches count work, not events.
    work_per_event = 1

    def __init__(self, software: Product | Flow, network: Network | None, histories: int = 1) -> None:
        """So many `histories` make a run."""
        self.sources: list[Source] = []
        if isinstance(software, Flow):
            self._code, self._endings, self.resources = flow_code(software), len(software.steps), 0
            # Its visits. A flow has no values, so the likeliest paths to a step are the short ones.
            self._marks, self._enough = slice(1 + self._endings, 1 + 2 * self._endings), 0
        else:
            written = ProductCode(software)
            self._code, self._endings, self.sources = written.code, len(written.sources), written.sources
            self.resources = len(written.resources) if network else 0
            self._marks, self._enough = slice(1 + self._endings, None), _ENOUGH_REQUESTS
        self.hardware = Simulator(network, counts_outages=False) if network else None
        self.histories = histories
        # By state of the resources, the results of a request that draws nothing.
        self._settled: dict[bytes, Floats] = {}

    def has_rare_ways(self, totals: Floats | float) -> bool:
        """Whether the runs with these totals say too little about some arm, outcome or step."""
        return bool((np.max(totals, axis=0)[self._marks] <= self._enough).any())

    def visits(
        self,
        statistic: Statistic,
        times: Floats,
        runs: int,
        random: np.random.Generator,
        may_continue: Callable[[int], bool],
        jitter: float,
    ) -> _Visits | None:
        all_up = np.zeros((runs, 1 + math.ceil(self.resources / RESOURCES_PER_WORD)), np.int64)
        all_up[:, 0] = np.arange(runs)
        if not self.hardware:
            return _Visits(all_up, np.ones((runs, len(times))), 0, is_deterministic=True)
        keys, shares, work = [all_up], [np.zeros((runs, len(times) - (statistic == Statistic.INTEGRAL)))], 0
        per_event = self.hardware.work_per_event

        def watch(stays: Floats) -> None:
            nonlocal work
            found, which = _distinct(
                np.column_stack([stays[:, 0] // self.histories, stays[:, 3:]]).astype(np.int64)
            )
            keys.append(found)
            shares.append(_shares(stays, which, len(found), statistic, times))
            work += _WORK_PER_STAY * len(stays)

        def may_go_on(events: int) -> bool:
            return may_continue(events * per_event + work)

        batch = self.hardware.batch(statistic, times, runs * self.histories, random, may_go_on, jitter, watch)
        if not batch:
            return None
        distinct, which = _distinct(np.concatenate(keys))
        total = _sums(which, np.concatenate(shares), len(distinct))
        left = self.histories - _sums(distinct[:, 0], total, runs)
        total[which[:runs]] = np.where(left > _NO_TIME * self.histories, left, 0)
        is_seen, work = total.any(axis=1), work + batch.events * per_event + 2 * batch.values.size
        return _Visits(distinct[is_seen], total[is_seen] / self.histories, work, batch.is_deterministic)

    def _serve(
        self, words: Words, random: np.random.Generator, may_continue: Callable[[int], bool]
    ) -> Served | None:
        """A request in each of these states. Those that draw nothing are run only once."""
        states, state_of = _distinct(words)
        known = [self._settled.get(state.tobytes()) for state in states]
        is_known = np.array([results is not None for results in known])
        asked, bits = np.flatnonzero(~is_known[state_of]), np.arange(self.resources)
        down = (states[:, bits // RESOURCES_PER_WORD] >> bits % RESOURCES_PER_WORD & 1).astype(
            float, order="C"
        )
        if not (new := serve(self._code, down, state_of[asked], random, may_continue)):
            return None
        for row in np.flatnonzero((new.choices == 0) & (new.row == np.arange(len(asked)))):
            self._settled[states[state_of[asked[row]]].tobytes()] = new.results[row].copy()
        # Rows keep one order, whatever was known: sums of floats depend on it.
        drawn = np.flatnonzero(new.choices)
        blank = np.zeros(len(self._code.results))
        settled = np.array([self._settled.get(state.tobytes(), blank) for state in states])
        state_of[asked[drawn]] = len(states) + np.arange(len(drawn))
        return Served(
            np.concatenate([settled, new.results[drawn]]),
            np.append(np.ones(len(states)), new.likelihood[drawn]),
            np.append(np.ones(len(states)), new.rarest[drawn]),
            np.append(np.zeros(len(states), np.int64), new.choices[drawn]),
            new.steps[drawn],
            state_of,
        )

    def batch(
        self,
        statistic: Statistic,
        times: Floats,
        runs: int,
        random: np.random.Generator,
        may_continue: Callable[[int], bool],
        jitter: float = 0.0,
    ) -> Batch | None:
        """Its values are `[run, Column, time]`, and its totals `[time, result]`."""
        if not (visits := self.visits(statistic, times, runs, random, may_continue, jitter)):
            return None
        run_of, largest = visits.keys[:, 0], visits.shares.max(axis=1)
        # A rare state may be the one that fails, so each has a request. A likely one has more.
        counts = np.maximum(1, np.bincount(run_of)[run_of] * largest / 2).astype(np.int64)
        visit_of = np.repeat(np.arange(len(counts)), counts)
        words = visits.keys[visit_of, 1:]
        if not (
            served := self._serve(words, random, lambda n: may_continue(visits.work + WORK_PER_STEP * n))
        ):
            return None
        results, row, run_of = served.results, served.row, run_of[visit_of]
        weights = visits.shares[visit_of] * (served.likelihood[row] / counts[visit_of])[:, np.newaxis]
        failure = results[:, 1 : 1 + self._endings].sum(axis=1)[row]
        values = np.empty((runs, len(Column), weights.shape[1]))
        values[:, Column.FAILURE] = _sums(run_of, weights * failure[:, np.newaxis], runs)
        values[:, Column.SUCCESS] = _sums(run_of, weights * results[row, :1], runs)
        firsts = np.searchsorted(run_of, np.arange(runs))
        fraction, exponent = np.frexp(failure[firsts, np.newaxis])
        values[:, Column.TYPICAL] = np.ldexp(fraction.astype(np.float32).astype(float), exponent)
        values[:, Column.RAREST] = np.minimum.reduceat(served.rarest[row], firsts)[:, np.newaxis]
        values[:, Column.UNSEEN] = (not visits.is_deterministic) / self.histories
        totals = np.einsum("rt,rs->ts", _sums(row, weights, len(results)), results)
        work = visits.work + WORK_PER_STEP * int(served.steps.sum()) + totals.size * len(results) // 2
        work += _WORK_PER_REQUEST * len(row) + 20 * weights.size
        return Batch(values, work, visits.is_deterministic and not len(served.steps), totals)
