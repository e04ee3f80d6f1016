"""A register machine that runs one request at a time, in compiled code.

Its only chance is a choice between two options. Some requests make the rarer option more likely, and all are
weighted by the likelihood ratio of that mixture. This is defensive importance sampling (Hesterberg, 1995):
no weight exceeds 2, however many choices a request makes.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from arcade.numerics.markov.chain import Floats
from arcade.software.simulation import double_double as dd
from arcade.statespace.exploration.program import Words
from arcade.support.errors import ArcadeError, LimitError
from arcade.support.kernels import Kernel, helper


class Op(IntEnum):
    """An instruction is an `Op` and three numbers: a, b and c. Except for addresses, they are registers."""

    MOVE = 0  # a = b
    ADD = 1  # a = b + c, and so on
    MULTIPLY = 2
    JUMP_UNLESS = 3  # to the address a, if b is 0
    JUMP_IF_DIFFERENT = 4  # to the address a, if b is not c
    REQUIRE = 5  # that b lies from 0 to c
    FAIL = 6  # adds c to the register whose number is in b; if that is 0, to a
    CHOOSE = 7  # a = 1 or 0, with odds of b to c
    GO_TO = 8  # to the address in a
    END = 9
    IF = 10  # a = c if b holds; else a stays
    PUSH = 11  # b goes into the register whose number is in a, and that number grows by 1
    LOAD = 12  # a = the register whose number is b + c
    REFER = 13  # a refers to the register whose number is in b. It can be moved, compared and loaded from
    IS_REFERENCE = 14
    AND = 15
    OR = 16
    LESS = 17
    EQUAL = 18
    MIN = 19
    MAX = 20
    DIVIDE = 21
    POWER = 22
    FLOOR = 23
    EXP = 24
    LOG = 25


INSTRUCTION = np.dtype([(name, "u4") for name in ("op", "a", "b", "c")])
REGISTER = np.dtype([("high", "f8"), ("low", "f8")])
# The registers with the probability of having come this far, and with the number of choices made.
WEIGHT, CHOICES = 0, 1
# Those with the probability of these choices in the model, and with `Served.rarest`.
_PATH, _RAREST, FIRST_RESULT = 2, 3, 4
# The least probability that a request gives to an option, and the share of the requests that do so.
LEAST_CHANCES = np.array([0, 0.25, 3e-2, 3e-3, 3e-4, 3e-5, 3e-6])
SHARES = np.array([0.5, 0.25, 0.05, 0.05, 0.05, 0.05, 0.05])
# Once a path is so much likelier than in the model it is left alone, or it might never end.
_MOST_FAVOURED, _NEGLIGIBLE = 1e40, 1e-100
# Roughly, in nanoseconds.
WORK_PER_STEP = 5
_STEPS_PER_CALL, _STEPS_PER_CHOICE = 4_000_000, 4
_MOST_REGISTERS = 10_000_000


class Code(NamedTuple):
    instructions: Any
    # As they are before the first request.
    registers: Any
    # The registers that a request gives back, and one for each resource: 1 if it is down.
    results: Words
    down: Words
    # By the address of a REQUIRE: its error, given the registers.
    errors: Mapping[int, Callable[[Any], ArcadeError]]


class Served(NamedTuple):
    """Per request. One that would repeat an earlier one is left out, and has that one's `row`."""

    results: Floats
    likelihood: Floats
    # Each option that it met, taken or not, is taken by at least this share of all requests.
    rarest: Floats
    choices: Words
    steps: Words
    row: Words


@helper
def _arithmetic(op: int, x: dd.Pair, y: dd.Pair) -> dd.Pair:
    """An undefined operand spoils the result, unless the other decides it."""
    if op == Op.AND and (x[0] == 0 or y[0] == 0):
        return 0.0, 0.0
    if op == Op.OR and (abs(x[0]) > 0 or abs(y[0]) > 0):
        return 1.0, 0.0
    if math.isnan(x[0]) or math.isnan(y[0]):
        return math.nan, 0.0
    if op <= Op.EQUAL:
        holds = op == Op.AND or (op == Op.LESS and x[0] < y[0]) or (op == Op.EQUAL and x[0] == y[0])
        return (1.0 if holds else 0.0), 0.0
    if op <= Op.MAX:
        return x if (x[0] < y[0] or (x[0] == y[0] and x[1] < y[1])) == (op == Op.MIN) else y
    if op == Op.DIVIDE:
        return dd.divide(x, y)
    if op == Op.POWER:
        return dd.power(x, y[0])
    if op == Op.FLOOR:
        return dd.floor(x)
    return dd.exp(x[0]) if op == Op.EXP else (dd.log(x), 0.0)


@Kernel
def _execute(
    code: Any,
    reported: Words,
    down: Words,
    cells: Any,
    states: Floats,
    state_of: Words,
    served: Served,
    settled: Words,
    ratios: Floats,
    place: Words,
    random: np.random.Generator,
) -> bool:
    """Goes on from `place`: a request, an address, the kind of request, the steps so far. False if it cannot.

    `settled` has, per state, the row of a request that made no choice. `ratios` has, per kind of request,
    how much likelier its choices so far are than in the model.
    """
    results, likelihood, rarest, choices, lengths, rows = served
    request, at, kind, steps = place[0], place[1], place[2], place[3]
    pause, width, is_sound = steps + _STEPS_PER_CALL, results.shape[1], True
    while request < len(state_of) and steps < pause:
        steps += 1
        if at < 0:
            state = state_of[request]
            if settled[state] >= 0:
                rows[request], request = settled[state], request + 1
                continue
            for index in range(width):
                cells[reported[index]].high, cells[reported[index]].low = 0.0, 0.0
            for index in range(states.shape[1]):
                cells[down[index]].high = states[state, index]
            for index in range(len(ratios)):
                ratios[index] = 1.0
            lengths[request] = -steps
            cells[WEIGHT].high, cells[WEIGHT].low, cells[CHOICES].high = 1.0, 0.0, 0.0
            cells[_PATH].high, cells[_RAREST].high = 1.0, 1.0
            at, kind, steps = 0, -1, steps + 2 * width
        # Indices without a sign, and rows of a known length, make each step twice as fast.
        row = code[np.uint64(at)]
        op, a, b, c = row.op, row.a, row.b, row.c
        x, y = (cells[b].high, cells[b].low), (cells[c].high, cells[c].low)
        at += 1
        if op == Op.JUMP_UNLESS:
            at = at if x[0] else a
        elif op == Op.MOVE:
            cells[a].high, cells[a].low = x
        elif op == Op.ADD:
            cells[a].high, cells[a].low = dd.add(x, y)
        elif op == Op.MULTIPLY:
            cells[a].high, cells[a].low = dd.multiply(x, y)
        elif op == Op.JUMP_IF_DIFFERENT:
            at = at if x[0] == y[0] and x[1] == y[1] else a
        elif op == Op.REQUIRE:
            if not 0 <= x[0] <= y[0]:
                at, is_sound = at - 1, False
                break
        elif op == Op.FAIL:
            a = np.uint32(x[0]) if x[0] else a
            cells[a].high, cells[a].low = dd.add((cells[a].high, cells[a].low), y)
        elif op == Op.GO_TO:
            at = int(cells[a].high)
        elif op == Op.IF:
            if x[0]:
                cells[a].high, cells[a].low = x if math.isnan(x[0]) else y
        elif op == Op.PUSH:
            if cells[a].high >= len(cells):
                at, is_sound = at - 1, False
                break
            cells[int(cells[a].high)].high, cells[int(cells[a].high)].low = x
            cells[a].high += 1
        elif op == Op.LOAD:
            cells[a].high, cells[a].low = cells[int(x[0] + y[0])].high, cells[int(x[0] + y[0])].low
        elif op == Op.REFER:
            cells[a].high, cells[a].low = x[0], math.inf
        elif op == Op.IS_REFERENCE:
            cells[a].high = 1.0 if x[1] == math.inf else 0.0
        elif op == Op.CHOOSE:
            rare = min(x[0], y[0]) / (x[0] + y[0])
            is_rare = False
            if rare > 0:
                if kind < 0:
                    kind, luck = 0, random.random() - SHARES[0]
                    while luck >= 0 and kind < len(SHARES) - 1:
                        kind, luck = kind + 1, luck - SHARES[kind + 1]
                chance = max(rare, LEAST_CHANCES[kind]) if ratios[kind] < _MOST_FAVOURED else rare
                is_rare = random.random() < chance
                if cells[_RAREST].high > 1 / _MOST_FAVOURED:
                    taken = max(SHARES[0] * rare, SHARES[1] * ratios[1] * LEAST_CHANCES[1])
                    cells[_RAREST].high = min(cells[_RAREST].high, cells[_PATH].high * taken)
                    cells[_PATH].high *= rare if is_rare else 1 - rare
                for index in range(1, len(ratios)):
                    chance = LEAST_CHANCES[index]
                    if chance > rare and 0 < ratios[index] < _MOST_FAVOURED:
                        ratio = ratios[index] * (chance / rare if is_rare else (1 - chance) / (1 - rare))
                        ratios[index] = ratio if ratio > _NEGLIGIBLE else 0.0
                cells[CHOICES].high, steps = cells[CHOICES].high + 1, steps + _STEPS_PER_CHOICE
            cells[a].high = 1.0 if is_rare == (x[0] < y[0]) else 0.0
        elif op == Op.END:
            mixture = 0.0
            for index in range(len(ratios)):
                mixture += SHARES[index] * ratios[index]
            for index in range(width):
                results[request, index] = cells[reported[index]].high
            likelihood[request] = 1 / mixture if kind >= 0 else 1.0
            rarest[request], choices[request] = cells[_RAREST].high, int(cells[CHOICES].high)
            lengths[request] += steps
            if kind < 0:
                settled[state_of[request]] = request
            rows[request], request, at = request, request + 1, -1
        else:
            cells[a].high, cells[a].low = _arithmetic(op, x, y)
    place[0], place[1], place[2], place[3] = request, at, kind, steps
    return is_sound


def serve(
    code: Code,
    states: Floats,
    state_of: Words,
    random: np.random.Generator,
    may_continue: Callable[[int], bool],
) -> Served | None:
    """One request for each entry of `state_of`, which is a row of `states[state, resource]`.

    None if `may_continue`, given the steps so far, says no. It is also told of the last.
    """
    count, cells, ratios = len(state_of), code.registers.copy(), np.ones(len(SHARES))
    program = code.instructions, code.results, code.down
    served = Served(
        np.zeros((count, len(code.results))), *np.ones((2, count)), *np.zeros((3, count), np.int64)
    )
    place, settled = np.array([0, -1, -1, 0], np.int64), np.full(len(states), -1, np.int64)
    while place[0] < count:
        if not _execute.compiled(*program, cells, states, state_of, served, settled, ratios, place, random):
            if error := code.errors.get(int(place[1])):
                raise error(cells)
            if len(cells) > _MOST_REGISTERS:
                raise LimitError(
                    "one request makes too many different values with afresh(...) to be simulated"
                )
            cells = np.concatenate([cells, np.zeros_like(cells)])
        if not may_continue(int(place[3])):
            return None
    return served
