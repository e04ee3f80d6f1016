"""Splits a continuous law into the intervals within which no comparison changes its answer.

A *curve* is an expression in one draw, which it reads once. One value from each interval, with the
interval's probability, gives every comparison of a curve with a constant its exact joint distribution.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction
from itertools import pairwise

from arcade.model import expr, reals
from arcade.model.elaborate.arithmetic import ROUNDING
from arcade.model.expr import Expr
from arcade.model.reals import Real
from arcade.model.software.continuous_laws import ContinuousLaw
from arcade.support.errors import Position, model_error

INVERTIBLE = ("sum", "product", "divide", "power", "exp", "log")
# What the rounding of `reals` may leave between two ways to one number.
_SAME = Fraction(1, 10**100)


def outcomes(
    law: ContinuousLaw, tests: Mapping[Expr, Collection[Real]], position: Position | None
) -> tuple[tuple[Expr, Expr], ...]:
    """`tests` has the constants that each curve is compared with."""
    low, high = law.support
    cuts = {reals.rational(x) for curve, levels in tests.items() for x in _crossings(curve, levels)}
    ends = [low]
    for cut in map(reals.real, sorted(cuts)):
        if _is_below(ends[-1], cut) and _is_below(cut, high):
            ends.append(cut)
    cells = [(_inside(a, b), mass) for a, b in pairwise([*ends, high]) if (mass := law.mass(a, b))]
    for curve, levels in tests.items():
        numbers = list(map(float, levels))
        for value in (_at(curve, point) for point, _ in cells):
            if any(math.isclose(value, level, rel_tol=2 * ROUNDING) for level in numbers):
                message = f"near {value:.15g}, rounding would decide a comparison of this draw"
                raise model_error(
                    message, position, "shift the law, so that the difference is compared with 0"
                )
    return tuple((expr.const(point), expr.const(mass)) for point, mass in cells)


def _is_below(low: Real, high: Real) -> bool:
    if math.isinf(low) or math.isinf(high):
        return low < high
    return reals.rational(high) - reals.rational(low) > _SAME * abs(reals.rational(high))


def _inside(low: Real, high: Real) -> float:
    a, b = float(low), float(high)
    if math.isinf(a):
        return 1.0 if math.isinf(b) else b - max(1.0, abs(b))
    return a + max(1.0, abs(a)) if math.isinf(b) else a / 2 + b / 2


def _at(curve: Expr, point: float) -> float:
    if curve.value is not None:
        return curve.value
    return expr.apply(curve, [_at(arg, point) for arg in curve.args]) if curve.args else point


def _crossings(curve: Expr, levels: Iterable[Real]) -> list[Real]:
    """Every draw at which the curve meets a level, jumps or stops being defined; and perhaps others."""
    levels = [level for level in levels if math.isfinite(level)]
    if not curve.args:
        return levels
    (inner,) = (arg for arg in curve.args if arg.value is None)
    others = [arg.exact for arg in curve.args if arg is not inner]
    found: list[Real]
    match curve.op, inner is curve.args[0]:
        case "sum", _:
            found = [reals.add(level, *(-other for other in others)) for level in levels]
        case "product", _:
            found = [reals.divide(level, reals.multiply(*others)) for level in levels]
        case "divide", True:
            found = [reals.multiply(level, *others) for level in levels]
        case "divide", False:
            found = [0.0, *(reals.divide(others[0], level) for level in levels)]
        case "power", True:
            exponent = reals.divide(1.0, others[0])
            roots = [reals.power(max(level, -level), exponent) for level in levels if others[0]]
            found = [0.0, *roots, *(-root for root in roots)]
        case "power", False:
            scale = reals.function("log", others[0])
            found = [reals.divide(reals.function("log", level), scale) for level in levels]
        case "exp", _:
            found = [reals.function("log", level) for level in levels]
        case _:
            found = [0.0, *(reals.function("exp", level) for level in levels)]
    return _crossings(inner, found)
