"""An expression of the time over spans of time, in interval arithmetic.

At a single time, the width of the result is what rounding may have cost. Over a span, it also shows whether
the expression may jump, bend or change quickly there.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import numpy as np

from arcade.model import expr as ex
from arcade.model import reals
from arcade.model.expr import Expr
from arcade.model.periodic_test import PeriodicTest
from arcade.model.walk import postorder
from arcade.numerics.markov.chain import EPSILON, Floats

# The times that stand for the long run.
_LATE = 1e150, 1e300
# The most that an exponent may change, and the factor by which a base may, for a quadrature to follow.
_STEEP = 8.0
_VANISHED = -745.0


class Range(NamedTuple):
    """Numbers from `one + low` to `one + high`. `one` is whole: kept apart, it cancels exactly."""

    one: Floats
    low: Floats
    high: Floats

    def ends(self) -> Floats:
        return _rounded(self.one + np.array([self.low, self.high]), self.one != 0)

    def complement(self) -> Range:
        return Range(1 - self.one, -self.high, -self.low)


def _rounded(ends: Floats, steps: object = 2) -> Floats:
    """Outwards."""
    return np.asarray(ends * (1 + EPSILON * np.sign(ends) * np.array([[-1], [1]]) * np.asarray(steps)))


def _hull(values: Sequence[Floats] | Floats, steps: int = 2) -> Floats:
    return _rounded(np.array([np.min(values, axis=0), np.max(values, axis=0)]), steps)


def _plain(ends: Floats) -> Range:
    return Range(np.zeros(ends.shape[1]), *ends)


def _either(where: object, first: Range, second: Range) -> Range:
    return Range(*np.where(np.asarray(where), first, second))


def _add(a: Range, b: Range) -> Range:
    is_exact = ((a.low == 0) & (a.high == 0)) | ((b.low == 0) & (b.high == 0))
    return Range(a.one + b.one, *_rounded(np.array([a.low + b.low, a.high + b.high]), ~is_exact))


def _multiply(a: Range, b: Range) -> Range:
    def times(left: Sequence[Floats], right: Sequence[Floats]) -> Range:
        return _plain(
            _hull(
                [np.where(np.isinf(x + y) & ((x == 0) | (y == 0)), 0, x * y) for x in left for y in right], 1
            )
        )

    return _add(times([a.one], b[1:])._replace(one=a.one * b.one), times(a[1:], list(b.ends())))


def periodic_test_of(node: Expr) -> PeriodicTest:
    return PeriodicTest.of([arg.exact for arg in node.args[:-1]])


def pace_of(node: Expr) -> Expr | None:
    """Of a periodic test that runs on a positive multiple of the time: that factor."""
    *factors, last = node.args[-1].args if node.args[-1].op == "product" else node.args[-1:]
    pace = ex.multiply(*factors)
    if last.op == "divide" and last.args[1].value:
        last, pace = last.args[0], ex.divide(pace, last.args[1])
    return pace if last is ex.TIME and (pace.value or 0) > 0 else None


def periods_of(probability: Expr | None) -> list[Fraction]:
    """Of its periodic tests, but for those that stop or run unevenly."""
    tests = (node for node in postorder([probability] if probability else []) if node.data == "periodic_test")
    return [
        reals.rational(periodic_test_of(node).period) / reals.rational(pace.exact)
        for node in tests
        if (pace := pace_of(node))
    ]


class Encloser:
    def __init__(self, *roots: Expr, in_the_long_run: bool = False) -> None:
        """In the long run, the times are phases: only periodic tests follow them."""
        self._nodes, self._is_late = postorder(roots), in_the_long_run
        self._tests = {node: periodic_test_of(node) for node in self._nodes if node.data == "periodic_test"}

    def over(self, starts: Floats, stops: Floats, margin: float = 0.0) -> Range:
        """NaN where it is undefined or undecided. Within the relative margin, the date of a test is that.

        Afterwards, `may_switch` and `is_steep` tell of each span.
        """
        return self.all_over(starts, stops, margin)[self._nodes[-1]]

    def all_over(self, starts: Floats, stops: Floats, margin: float) -> dict[Expr, Range]:
        self._spans, self._margin = np.array([starts, stops]), margin
        self.may_switch, self.is_steep = np.zeros((2, len(starts)), bool)
        known: dict[Expr, Range] = {}
        with np.errstate(all="ignore"):
            for node in self._nodes:
                known[node] = self._range(node, [known[arg] for arg in node.args])
        return known

    def _range(self, node: Expr, args: list[Range]) -> Range:
        ones = np.ones(self._spans.shape[1])
        if node.value is not None:
            one = round(node.value) if abs(node.value) < 1.5 else 0
            rest = float(reals.add(node.exact, -float(one))) if one else node.value
            return Range(one * ones, *_rounded(np.outer([rest, rest], ones), not rest.is_integer()))
        if node is ex.TIME:
            return _plain(np.outer(_LATE, ones) if self._is_late else self._spans)
        if node.op in ("sum", "product"):
            return reduce(_add if node.op == "sum" else _multiply, args)
        if node.op in ("min", "max"):
            return reduce(lambda a, b: self._extreme(a, b, is_least=node.op == "min"), args)
        if node in self._tests:
            return self._periodic_test(node, args[-1].ends())
        ends = np.array(
            [
                arg.ends() if a.value is None else _constant(a, ones)
                for a, arg in zip(node.args, args, strict=True)
            ]
        )
        match node.op:
            case "if":
                # A condition is exact, so its first field is 0.
                known = _either(args[0].low == 1, args[1], args[2])
                return _either(args[0].low == args[0].high, known, _plain(ends[0] * np.nan))
            case "divide":
                self._near_zero(ends[1])
                quotient = _hull([top / bottom for top in ends[0] for bottom in ends[1]], 1)
                quotient = np.where(np.sign(ends[1]).prod(axis=0) > 0, quotient, np.nan)
                return _either((ends[1] == 1).all(axis=0), args[0], _plain(quotient))
            case "exp":
                return self._exp(ends[0])
            case "log":
                return _plain(self._log(args[0]))
            case "power":
                return self._power(args[0], ends[0], ends[1])
            case "function":
                return _plain(self._function(node.data, ends[0]))
        return _plain(self._steps(node, ends))

    def _steps(self, node: Expr, ends: Floats) -> Floats:
        """Of an operation whose values are whole."""
        match node.op:
            case "floor":
                found = np.floor(ends[0])
            case "less":
                found = np.array([ends[0, 1] < ends[1, 0], ends[0, 0] < ends[1, 1]], float)
            case "equal":
                meet = (ends[0, 0] <= ends[1, 1]) & (ends[1, 0] <= ends[0, 1])
                found = np.array([(ends == ends[0, 0]).all(axis=(0, 1)), meet], float)
            case "not":
                return np.asarray(1 - ends[0, ::-1])
            case "and" | "or":
                # One operand may guard another, so what is undefined counts only if nothing else decides.
                decisive = float(node.op == "or")
                found = ends.max(axis=0) if decisive else ends.min(axis=0)
                return np.where((ends == decisive).all(axis=1).any(axis=0), decisive, found)
            case _:
                found = (ends.sum(axis=0) >= node.data).astype(float)
        is_defined = ~np.isnan(ends).any(axis=(0, 1))
        self.may_switch |= is_defined & (found[0] != found[1])
        return np.where(is_defined, found, np.nan)

    def _extreme(self, a: Range, b: Range, *, is_least: bool) -> Range:
        first, second = a.ends(), b.ends()
        below, above = first[1] <= second[0], second[1] <= first[0]
        both = (np.minimum if is_least else np.maximum)(first, second)
        self.may_switch |= ~(below | above | np.isnan(both[0]))
        return _either(below | above, _either(below == is_least, a, b), _plain(both))

    def _steep(self, where: object) -> None:
        self.is_steep |= np.asarray(where) & (not self._is_late)

    def _near_zero(self, ends: Floats) -> None:
        self._steep((abs(ends).max(axis=0) > _STEEP * abs(ends).min(axis=0)) | (ends.prod(axis=0) < 0))

    def _exp(self, ends: Floats) -> Range:
        self._steep((ends[1] - ends[0] > _STEEP - np.minimum(ends[1], 0)) & (ends[1] > _VANISHED))
        is_small = (abs(ends) < 0.5).all(axis=0)
        return Range(is_small.astype(float), *_rounded(np.where(is_small, np.expm1(ends), np.exp(ends))))

    def _log(self, number: Range) -> Floats:
        self._near_zero(ends := number.ends())
        return _rounded(np.where(number.one == 1, np.log1p(number[1:]), np.log(ends)))

    def _power(self, base: Range, ends: Floats, exponents: Floats) -> Range:
        positive = self._exp(_hull([x * y for x in self._log(base) for y in exponents]))
        corners = [x**y for x in ends for y in exponents]
        has_zero = (ends[0] <= 0) & (ends[1] >= 0)
        corners.append(np.where(has_zero, np.where(exponents[0] > 0, 0, np.nan), corners[0]))
        return _either(positive.one == 1, positive, _plain(_hull(corners)))

    def _function(self, name: str, ends: Floats) -> Floats:
        values = getattr(np, "arc" + name[1:] if name.startswith("a") else name)(ends)
        self._steep(np.ptp(ends if name in ("sin", "cos", "tan") else np.arcsinh(ends), axis=0) > 1)
        # Each is monotone between multiples of a right angle, and sin and cos have slopes of at most 1.
        turns = np.ptp(np.floor(_rounded(ends / (math.pi / 2))), axis=0) != 0
        if name in ("sin", "cos"):
            reach = turns * (ends[1] - ends[0])
            return np.clip(_hull([*(values - reach), *(values + reach)]), -1, 1)
        if name == "cosh":
            return _hull([*values, np.where(turns, np.cosh(np.clip(0, *ends)), values[0])])
        if name == "tan":
            self.may_switch |= (has_pole := turns & ((values[0] > values[1]) | (ends[1] - ends[0] > 1)))
            return np.where(has_pole, np.nan, _hull(values))
        return _hull(values)

    def _periodic_test(self, node: Expr, ends: Floats) -> Range:
        test = self._tests[node]
        period, first, duration = float(test.period), float(test.first), float(test.duration)
        pace = pace_of(node) if self._is_late else None
        ends = ends if pace is None else self._spans * float(pace)
        is_defined = (ends[0] >= 0) & np.isfinite(ends[1])
        ends = np.where(is_defined, ends, 0)
        counts, phases = np.divmod(
            np.vstack([ends, ends * [[1 - self._margin], [1 + self._margin]]]) - first, period
        )
        early = (counts < 0) & (pace is None)
        counts, in_test = np.where(early, -1, counts), (phases < duration) & ~early
        switches = (counts[2] != counts[3]) | (in_test[2] != in_test[3])
        since = np.where(early[:2], ends, phases[:2] - duration * ~in_test[:2])
        self.may_switch |= switches
        self.is_steep |= ~switches & (since[1] > 4 * since[0]) & (test.fastest_rate * since[1] > _STEEP)
        flat = None if pace else counts[:2].ravel()
        up, down = test.at(flat, in_test[:2].ravel(), since.ravel()).reshape(2, 2, -1)
        is_likely = down[0] > 0.5
        found = _hull(np.where(is_likely, -up, down), 64)
        return Range(is_likely * 1.0, *np.where(is_defined & ~switches, found, np.nan))


def _constant(node: Expr, ones: Floats) -> Floats:
    return _rounded(np.outer([float(node)] * 2, ones), not node.integer)


def exactly(root: Expr, time: float) -> reals.Real:
    """With the digits that constants have. NaN if it is undefined."""
    known: dict[Expr, reals.Real] = {ex.TIME: time}
    for node in postorder([root], {ex.TIME}):
        args = [known[arg] for arg in node.args]
        if node.value is not None:
            known[node] = node.exact
        elif node.op in ("and", "or") and float(node.op == "or") in args:
            known[node] = float(node.op == "or")
        elif any(map(math.isnan, args[:1] if node.op == "if" else args)):
            known[node] = math.nan
        elif node.op == "function":
            known[node] = ex.function(node.data, *map(ex.const, args)).exact
        else:
            known[node] = ex.apply_exactly(node, args)
    return known[root]
