"""Numbers as the unevaluated sum of two floats, after Dekker (1971).

So 1 - (1 - 1e-15)^n keeps its digits, and ten times 0.1 is 1. An undefined result is NaN.
"""

from __future__ import annotations

import math

import numpy as np

from arcade.support.kernels import helper

Pair = tuple[float, float]

# Cuts a float into two halves whose products are exact, unless it is larger than the second.
_SPLITTER, _LARGEST = 2.0**27 + 1, 1e290
# A sum that is smaller than its terms by this factor is only what rounding them left.
_NOISE = 1e-27
_MOST_SQUARED = 64


@helper
def _exact_sum(x: float, y: float) -> Pair:
    total = x + y
    part = total - x
    return total, (x - (total - part)) + (y - part)


@helper
def _halves(x: float) -> Pair:
    scaled = _SPLITTER * x
    high = scaled - (scaled - x)
    return high, x - high


@helper
def add(x: Pair, y: Pair) -> Pair:
    high, low = _exact_sum(x[0], y[0])
    if not abs(high) < _LARGEST:
        return high, 0.0
    high, low = _exact_sum(high, low + (x[1] + y[1]))
    return (0.0, 0.0) if abs(high) < _NOISE * abs(x[0]) else (high, low)


@helper
def multiply(x: Pair, y: Pair) -> Pair:
    high = x[0] * y[0]
    if not (1 / _LARGEST < abs(high) < _LARGEST and abs(x[0]) + abs(y[0]) < _LARGEST):
        # Rounding would keep the least float from ever shrinking to 0.
        return (0.0 if abs(high) < 1e-308 else high), 0.0
    (a, b), (c, d) = _halves(x[0]), _halves(y[0])
    low = ((a * c - high) + a * d + b * c) + b * d + (x[0] * y[1] + x[1] * y[0])
    total = high + low
    return total, low - (total - high)


@helper
def divide(x: Pair, y: Pair) -> Pair:
    if y[0] == 0:
        return math.nan, 0.0
    first = x[0] / y[0]
    if not 1 / _LARGEST < abs(first) < _LARGEST:
        return first, 0.0
    high, low = multiply((first, 0.0), y)
    return _exact_sum(first, ((x[0] - high) + (x[1] - low)) / y[0])


@helper
def exp(x: float) -> Pair:
    return _exact_sum(1.0, math.expm1(x)) if abs(x) < 0.5 else (float(np.exp(x)), 0.0)


@helper
def log(x: Pair) -> float:
    return math.log(x[0]) + x[1] / x[0] if x[0] > 0 else math.nan


@helper
def power(x: Pair, y: float) -> Pair:
    if 0 <= y <= _MOST_SQUARED and y == np.floor(y):
        result, left = (1.0, 0.0), int(y)
        while left:
            if left % 2:
                result = multiply(result, x)
            x, left = multiply(x, x), left // 2
        return result
    if abs(x[0] - 1) < 1e-3:
        return exp(y * log(x))
    return (math.nan if x[0] == 0 and y < 0 else float(np.power(x[0], y))), 0.0


@helper
def floor(x: Pair) -> Pair:
    whole = float(np.floor(x[0]))
    if whole != x[0] or abs(x[1]) < _NOISE * abs(whole):
        return whole, 0.0
    return add((whole, 0.0), (float(np.floor(x[1])), 0.0))
