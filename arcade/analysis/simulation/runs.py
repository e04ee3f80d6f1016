"""Simulates runs of a network in compiled code, on the functions that exploration uses too."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from arcade.analysis.simulation.gains import gain_of
from arcade.analysis.simulation.hazards import FIXED, LAWS, LOGNORMAL, WEIBULL, hazard_at
from arcade.model import expr as ex
from arcade.model.elements import Dates
from arcade.model.expr import Expr
from arcade.numerics.markov.chain import Floats
from arcade.semantics.network import Command, InitialDraw, Network
from arcade.semantics.tallies import impulses, lasting
from arcade.statespace.exploration.llvm_code import NativeMachine, call
from arcade.statespace.exploration.program import Program, Words
from arcade.support.kernels import Kernel, copy_into, helper

# Times that differ by less than this, relative to themselves, are one instant.
SAME_INSTANT = 1e-12
# A date is worked out afresh each time, so it is off by no more than this, relative to itself.
_DATE_ROUNDING = 1e-15
WORK_PER_CALL = 20_000_000


class Statistic(IntEnum):
    """What a run reports of the observed value, for each time."""

    REACHED = 0  # whether it has been true by then
    VALUE = 1  # with the rate of the lumps
    INTEGRAL = 2  # with the sum of the lumps
    FIRST_TIME = 3  # when it is first true; infinite if the run ends first


# As plain numbers, for the kernel.
_REACHED, _INTEGRAL, _FIRST_TIME = map(int, (Statistic.REACHED, Statistic.INTEGRAL, Statistic.FIRST_TIME))


class Tables(NamedTuple):
    weigh: int
    # Gives the value, the lump that is due on a visit to the state, the rate of the upkeep that has
    # something to do, and whether an instant command follows.
    observe: int
    fire: int
    has_lumps: bool
    # The value is then 0, and each change of the condition to true is a lump of 1.
    counts_outages: bool
    # Per command: its moves are `first_move[c]:first_move[c + 1]`, each with its `probability`.
    first_move: Words
    probability: Floats
    # Per command that is not exponential: its number, its law, its variable `started`; and the law's shape.
    general: Words
    shape: Floats
    # The last of those are dated: fixed delays that always run. Per each: its first date; its period, which
    # is infinite for a single date; and the first date at unit scale.
    dates: Floats
    starts: Words
    # Per choice of the initial distribution: its variable and value; and its probability, given that no
    # earlier choice was made for that variable.
    initial: Words
    conditional: Floats


class _Run(NamedTuple):
    """A run in progress, so that a kernel can stop at any event and go on later."""

    state: Words
    # What has gone of each sample of a law, and what is left.
    ages: Floats
    remaining: Floats
    # The number of the run, of its next time (-1 before it starts), of all events so far, and of `stays`.
    place: Words
    # Its time, its integral, how much later than `times` it is looked at, and whether it was last seen down.
    clock: Floats
    # Each stay in which the value is not 0: its run, its start, its end, and what else the network observes.
    # Those before the first time are left out, and all if there are no rows.
    stays: Floats


@helper
def sample(law: int, shape: float, random: np.random.Generator) -> float:
    if law == WEIBULL:
        return float(random.standard_exponential() ** (1 / shape))
    return math.exp(shape * random.standard_normal()) if law == LOGNORMAL else 1.0


@helper
def pick(weights: Floats, first: int, end: int, point: float) -> int:
    chosen = first
    for index in range(first, end):
        if weights[index] > 0:
            chosen = index
            point -= weights[index]
            if point < 0:
                break
    return chosen


@helper
def first_to_expire(
    remaining: Floats, speeds: Floats, general: Words, wait: float, date: float
) -> tuple[int, float]:
    """The general clock that expires first, and the wait for it; or -1 and `wait`, if that is sooner.

    `date` is the time now, or 0 if there is no calendar.
    """
    first = -1
    for index in range(len(speeds)):
        if speeds[index] > 0 and remaining[index] / speeds[index] < wait:
            first, wait = index, remaining[index] / speeds[index]
    if first >= 0 and general[first, 1] == FIXED:
        # Rounding grows with a clock's whole length, so that is what decides a tie.
        slowness = 1 / speeds[first]
        for index in range(len(speeds)):
            if speeds[index] > 0 and general[index, 1] == FIXED:
                slack = SAME_INSTANT * max(slowness, 1 / speeds[index]) + _DATE_ROUNDING * date
                if remaining[index] / speeds[index] <= wait + slack:
                    first, remaining[index] = min(first, index), 0.0
    return first, wait


@helper
def pass_date(dates: Floats, remaining: Floats, speeds: Floats, clock: int, now: float) -> float:
    """Winds up a dated clock that has expired, and returns its date. Sets all such clocks, so none drifts."""
    undated = len(speeds) - len(dates)
    first, period = dates[clock - undated, 0], dates[clock - undated, 1]
    now, remaining[clock] = _nearest_date(first, period, now), period * speeds[clock]
    for index in range(undated, len(speeds)):
        if 0 < remaining[index] < math.inf:
            first, period = dates[index - undated, 0], dates[index - undated, 1]
            date = _nearest_date(first, period, now + remaining[index] / speeds[index])
            remaining[index] = max(0.0, date - now) * speeds[index]
    return now


@helper
def _nearest_date(first: float, period: float, time: float) -> float:
    return first + period * float(np.floor((time - first) / period + 0.5)) if period < math.inf else first


@helper
def lump_rate(
    tables: Tables,
    state: Words,
    weights: Floats,
    speeds: Floats,
    ages: Floats,
    later: float,
    random: np.random.Generator,
) -> tuple[float, int]:
    """The mean rate of lumps so much `later` in a stay, found by trying each move that has a rate.

    With it comes what `fire` returns if it fails, else 0.
    """
    rates, next_weights, tried, seen = weights.copy(), weights.copy(), state.copy(), np.empty(4)
    for index in range(len(speeds)):
        if speeds[index] > 0:
            age = ages[index] + speeds[index] * later
            hazard = hazard_at(tables.general[index, 1], tables.shape[index], age)
            rates[tables.general[index, 0]] = speeds[index] * hazard
    total, first_move, chances = 0.0, tables.first_move, tables.probability
    for command in range(len(rates)):
        for first in range(first_move[command], first_move[command + 1] * (rates[command] > 0)):
            copy_into(tried, state)
            move, lumps = first, 0.0
            while True:
                stuck = call(tables.fire, move, tried, seen)
                if stuck:
                    return 0.0, stuck
                call(tables.observe, 0, tried, seen)
                lumps += seen[1]
                if not seen[3]:
                    break
                call(tables.weigh, 0, tried, next_weights)
                instant = pick(next_weights, 0, len(next_weights), 0.0)
                move = pick(chances, first_move[instant], first_move[instant + 1], random.random())
            total += rates[command] * chances[first] * (seen[0] if tables.counts_outages else lumps)
    return total, 0


@helper
def _is_at_rest(tables: Tables, state: Words, speeds: Floats, remaining: Floats) -> bool:
    """Given that nothing has a rate: whether only dates are left, and none of them changes anything."""
    tried, seen = state.copy(), np.empty(4)
    for index in range(len(speeds)):
        if speeds[index] > 0 and remaining[index] < math.inf:
            if index < len(speeds) - len(tables.dates):
                return False
            call(tables.fire, tables.first_move[tables.general[index, 0]], tried, seen)
            for variable in range(len(state)):
                if tried[variable] != state[variable]:
                    return False
    return True


@Kernel
def _advance(
    tables: Tables,
    run: _Run,
    statistic: int,
    times: Floats,
    jitter: float,
    out: Floats,
    random: np.random.Generator,
    events: int,
) -> int:
    """Fills `out[run, time]` for up to so many events. Returns what `fire` does if it fails, else 0."""
    state, row, due = run.state, run.place[0], run.place[1]
    now, integral, late, is_down = run.clock[0], run.clock[1], run.clock[2], run.clock[3] > 0
    general, dates, ages, remaining = tables.general, tables.dates, run.ages, run.remaining
    undated = len(general) - len(dates)
    weights, speeds = np.empty(len(tables.first_move) - 1), np.empty(len(tables.general))
    stays, seen, stuck = run.stays, np.empty(1 + run.stays.shape[1]), 0
    while row < len(out) and events > 0 and not stuck:
        events -= 1
        run.place[2] += 1
        if due < 0:
            copy_into(state, tables.starts[row % len(tables.starts)])
            drawn_for = -1
            for choice in range(len(tables.initial)):
                if tables.initial[choice, 0] != drawn_for and random.random() < tables.conditional[choice]:
                    drawn_for = tables.initial[choice, 0]
                    state[drawn_for] = tables.initial[choice, 1]
            for index in range(len(dates)):
                remaining[undated + index] = dates[index, 2]
            due, now, integral, is_down = 0, 0.0, 0.0, True
            late = jitter * (random.random() + random.random()) / 2 if jitter else 0.0
            stuck = call(tables.fire, -1, state, seen)
            continue
        call(tables.weigh, 0, state, weights)
        call(tables.observe, 0, state, seen)
        value, integral = seen[0], integral + seen[1]
        # This stays in one function: a helper that takes `random` counts references at every event.
        for index in range(len(general)):
            speeds[index], weights[general[index, 0]] = weights[general[index, 0]], 0
            if speeds[index] > 0 and index < undated and not state[general[index, 2]]:
                state[general[index, 2]], ages[index] = 1, 0.0
                remaining[index] = sample(general[index, 1], tables.shape[index], random)
        total = 0.0
        for index in range(len(weights)):
            total += weights[index]
        drawn = math.inf if total == 0 else 0.0 if seen[3] > 0 else random.standard_exponential() / total
        first, wait = first_to_expire(remaining, speeds, general, drawn, now * (len(dates) > 0))
        if first >= undated and total == 0 and statistic == _FIRST_TIME:  # noqa: SIM102
            if _is_at_rest(tables, state, speeds, remaining):
                first, wait = -1, math.inf
        if first >= 0:
            command = general[first, 0]
        else:
            command = pick(weights, 0, len(weights), random.random() * total) if total > 0 else -1
        # A state that lasts no time lies within an instant, and is not seen.
        if wait > 0 and tables.counts_outages:
            integral, is_down, value = integral + value * (not is_down), value > 0, 0.0
        if len(stays) and wait > 0 and value and now + wait > times[0] + late:
            stay, run.place[3] = run.place[3], run.place[3] + 1
            stays[stay, 0], stays[stay, 1] = row, now * (1 - SAME_INSTANT) - late
            stays[stay, 2] = (now + wait) * (1 - SAME_INSTANT) - late
            for index in range(4, len(seen)):
                stays[stay, index - 1] = seen[index]
        if wait > 0 and value and statistic in (_REACHED, _FIRST_TIME):
            out[row, due:] = now if statistic == _FIRST_TIME else 1.0
            due = len(times)
        while due < len(times) and (command < 0 or times[due] + late < (now + wait) * (1 - SAME_INSTANT)):
            if statistic == _INTEGRAL:
                out[row, due] = integral + value * (times[due] + late - now)
            elif tables.has_lumps and not (tables.counts_outages and is_down):
                rate, stuck = lump_rate(tables, state, weights, speeds, ages, times[due] - now, random)
                if stuck:
                    return stuck
                out[row, due], events = value + rate, events - len(tables.probability)
                run.place[2] += len(tables.probability)
            else:
                out[row, due] = math.inf if statistic == _FIRST_TIME else value
            due += 1
        if due == len(times):
            row, due = row + 1, -1
            continue
        if wait > 0:
            now, integral = now + wait, integral + value * wait
        for index in range(len(general)):
            if speeds[index] > 0:
                aged = speeds[index] * wait
                ages[index], remaining[index] = ages[index] + aged, max(0.0, remaining[index] - aged)
        if first >= undated:
            now = pass_date(dates, remaining, speeds, first, now)
        move, end = tables.first_move[command], tables.first_move[command + 1]
        if end - move > 1:
            move = pick(tables.probability, move, end, random.random())
        stuck = call(tables.fire, move, state, seen)
    run.place[0], run.place[1] = row, due
    run.clock[0], run.clock[1], run.clock[2], run.clock[3] = now, integral, late, is_down
    return stuck


def initial_choices(draws: Sequence[InitialDraw]) -> tuple[Words, Floats]:
    """`Tables.initial` and `Tables.conditional`."""
    initial = [(c.variable.data, value) for c in draws for value, _ in c.distribution]
    conditional = [
        p / sum(q for _, q in c.distribution[n:]) for c in draws for n, (_, p) in enumerate(c.distribution)
    ]
    return np.array(initial, np.int64).reshape(-1, 2), np.array(conditional, np.float64)


def _scale(dates: Dates) -> Fraction:
    return max(dates.first, dates.period or Fraction()) or Fraction(1)


def _timed(command: Command) -> Command:
    """If dated, at the speed of its clock."""
    if not command.dates:
        return command
    speed = ex.const(float(1 / _scale(command.dates)))
    return replace(command, kind="timed", rate=speed, dates=None, is_upkeep=True)


def _rate(command: Command) -> Expr:
    return (
        ex.const(float(1 / (command.dates.period or _scale(command.dates))))
        if command.dates
        else command.rate
    )


def _pace_of_upkeep(network: Network) -> Expr:
    terms = []
    for command in network.commands:
        if command.is_upkeep or command.dates:
            changes = (
                a for a in command.outcomes[0].assignments if not network.variables[a[0].data].is_tally
            )
            acts = ex.or_(*(ex.not_(ex.equal(*change)) for change in changes))
            terms.append(ex.if_(ex.and_(command.guard, acts), _rate(command), ex.ZERO))
    return ex.add(*terms)


class Batch(NamedTuple):
    # `[run, start, time]`
    values: Floats
    events: int
    # No random number was drawn, so every other run would be the same.
    is_deterministic: bool
    # Sums over the runs, of whatever needs no interval.
    totals: Floats | float = 0.0


class Simulator:
    """For a network that observes one value. Whatever it observes after that is only reported, by `watch`."""

    def __init__(self, network: Network, counts_outages: bool) -> None:
        (value, *watched), lump = lasting(network), impulses(network)[0]
        # Twice, since the mean of a law may be less than its scale.
        events = 2 * sum(_rate(c).high for c in network.commands if not c.is_instant)
        self.gain = gain_of(ex.ZERO, ex.ONE, events) if counts_outages else gain_of(value, lump, events)
        dated = [(n, command.dates) for n, command in enumerate(network.commands) if command.dates]
        self.program = program = Program(
            replace(
                network,
                commands=tuple(map(_timed, network.commands)),
                observed=(value, lump, _pace_of_upkeep(network)),
            )
        )
        program.columns += watched
        self._watched = len(watched)
        self._machine = machine = NativeMachine(program)  # Kept, for it owns the code that the tables name.
        commands = [move.command for move in program.moves]
        laws = [(n, c.law, c.started) for n, c in enumerate(network.commands) if c.law and c.started]
        general = [(n, LAWS.index(law.name), started.data) for n, law, started in laws]
        general += [(n, FIXED, 0) for n, _ in dated]
        self.tables = Tables(
            machine.weights,
            machine.observe,
            machine.fire,
            self.gain.lump > 0,
            counts_outages,
            np.searchsorted(commands, np.arange(len(network.commands) + 1)).astype(np.int64),
            np.array([move.probability for move in program.moves], np.float64),
            np.array(general, np.int64).reshape(-1, 3),
            np.array([law.shape for _, law, _ in laws], np.float64),
            np.array(
                [(d.first, d.period or math.inf, d.first / _scale(d)) for _, d in dated], np.float64
            ).reshape(-1, 3),
            np.array(network.starts, np.int64),
            *initial_choices(network.initial_draws),
        )
        self.has_general_laws = bool(general)
        # Roughly the cost of one event, in nanoseconds.
        self.work_per_event = 50 + len(network.variables) + 2 * len(network.commands)
        self._advance = _advance.compiled

    def batch(
        self,
        statistic: Statistic,
        times: Floats,
        runs: int,
        random: np.random.Generator,
        may_continue: Callable[[int], bool],
        jitter: float = 0.0,
        watch: Callable[[Floats], None] | None = None,
    ) -> Batch | None:
        """`runs` from every start, to rising times. None if `may_continue`, given the events so far, says no.

        Each run puts all its times off by a random amount of up to `jitter`. `watch` is given the
        `_Run.stays` as they come.
        """
        events = max(1, WORK_PER_CALL // self.work_per_event)
        tables, unused = self.tables, random.bit_generator.state
        out = np.empty((runs * len(tables.starts), len(times)))
        run = _Run(
            tables.starts[0].copy(),
            np.zeros(len(tables.general)),
            np.zeros(len(tables.general)),
            np.array([0, -1, 0, 0], np.int64),
            np.zeros(4),
            np.empty((events if watch else 0, 3 + self._watched)),
        )
        while run.place[0] < len(out):
            if not may_continue(int(run.place[2])):
                return None
            if stuck := self._advance(tables, run, int(statistic), times, jitter, out, random, events):
                raise self.program.unsettled(stuck - 1)
            if watch:
                watch(run.stays[: run.place[3]])
                run.place[3] = 0
        values = out.reshape(runs, len(tables.starts), len(times))
        return Batch(values, int(run.place[2]), random.bit_generator.state == unused)
