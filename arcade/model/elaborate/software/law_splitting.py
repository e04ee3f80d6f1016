"""Splits a continuous law into the intervals within which no comparison changes its answer.

A *curve* is an expression in one draw, which it reads once. One value from each interval, with the
interval's probability, gives every comparison of a curve with a constant its exact joint distribution.
"""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import chain, pairwise, product

from arcade.model import expr, reals
from arcade.model.elaborate.arithmetic import ROUNDING
from arcade.model.expr import Expr
from arcade.model.reals import Real
from arcade.model.software.continuous_laws import ContinuousLaw
from arcade.model.walk import postorder
from arcade.support.errors import Position, model_error

INVERTIBLE = ("sum", "product", "divide", "power", "exp", "log")
# What the rounding of `reals` may leave between two ways to one number.
_SAME = Fraction(1, 10**100)


def outcomes(
    law: ContinuousLaw,
    tests: Mapping[Expr, Collection[Real]],
    stages: Mapping[Expr, Sequence[Expr]],
    position: Position | None,
) -> tuple[tuple[Expr, Expr], ...]:
    """Each curve has the constants that it is compared with, and the `stages` at which it is rounded."""
    low, high = law.support
    try:
        cuts = {curve: _crossings(curve, levels, law) for curve, levels in tests.items()}
    except OverflowError:
        raise model_error(
            "a comparison of this draw needs numbers too small or too large", position
        ) from None
    ends = [low]
    for cut in map(reals.real, sorted({reals.rational(x) for own in cuts.values() for x in own})):
        if _is_below(ends[-1], cut) and _is_below(cut, high):
            ends.append(cut)
    cells = [(_inside(a, b), mass) for a, b in pairwise([*ends, high]) if (mass := law.mass(a, b))]
    points = [point for point, _ in cells]
    for curve, levels in tests.items():
        for value in chain(_near(curve, levels, points), _blurred(stages[curve], cuts[curve], points)):
            message = f"near {value:.15g}, rounding would decide a comparison of this draw"
            raise model_error(message, position, "shift or scale it, so that a difference is compared with 0")
    return tuple((expr.const(point), expr.const(mass)) for point, mass in cells)


def _may_leave_the_floats(curve: Expr, law: ContinuousLaw) -> bool:
    if any(node.op in ("exp", "power") and node.value is None for node in postorder([curve])):
        return True
    return law.kind in ("lognormal", "gamma") and law.mass(0.0, 1e-300) + law.mass(1e300, math.inf) > 1e-30


def _near(curve: Expr, levels: Iterable[Real], points: Iterable[float]) -> Iterator[float]:
    """The values of the curve that are within the margin of a comparison."""
    numbers = list(map(float, levels))
    for value in (_at(curve, point) for point in points):
        if any(math.isclose(value, level, rel_tol=2 * ROUNDING) for level in numbers):
            yield value


def _blurred(stages: Sequence[Expr], cuts: Iterable[Real], points: Sequence[float]) -> Iterator[float]:
    """The values on the way to a comparison that, once rounded, do not tell a cut from a point beside it."""
    for cut in cuts:
        place = bisect(points, cut)
        for stage, point in product(stages, points[max(0, place - 1) : place + 1]):
            here, there = _exactly_at(stage, point), _exactly_at(stage, cut)
            # A value near 1 keeps the digits of its distance from 1.
            origin = -1.0 if abs(float(here) - 1) < 1e-3 else 0.0
            if math.isclose(*(float(reals.add(x, origin)) for x in (here, there)), rel_tol=ROUNDING):
                yield float(here)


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


def _exactly_at(curve: Expr, point: Real) -> Real:
    if curve.value is not None:
        return curve.exact
    return expr.apply_exactly(curve, [_exactly_at(arg, point) for arg in curve.args]) if curve.args else point


def _crossings(curve: Expr, levels: Iterable[Real], law: ContinuousLaw) -> list[Real]:
    """Every draw at which the curve meets a level, jumps or stops being defined; and perhaps others."""
    levels = [level for level in levels if math.isfinite(level)]
    if not curve.args:
        return levels
    (inner,) = (arg for arg in curve.args if arg.value is None)
    others = [arg.exact for arg in curve.args if arg is not inner]
    found: list[Real]
    roots: list[Real] = []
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
            roots = [reals.power(max(level, -level), exponent) for level in levels if level and others[0]]
            found = [0.0, *roots, *(-root for root in roots)]
        case "power", False:
            scale = reals.function("log", others[0])
            found = [reals.divide(reals.function("log", level), scale) for level in levels]
        case "exp", _:
            found = [reals.function("log", level) for level in levels]
        case _:
            roots = [reals.function("exp", level) for level in levels]
            found = [0.0, *roots]
    if any(float(root) in (0, math.inf) for root in roots) and _may_leave_the_floats(inner, law):
        raise OverflowError
    return _crossings(inner, found, law)
