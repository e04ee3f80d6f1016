"""The continuous laws that a service may draw from."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

from arcade.model import reals
from arcade.model.reals import Real


@cache
def _mpmath() -> Any:
    import mpmath

    context = mpmath.MPContext()
    # The narrowest interval that a comparison can tell apart costs 13 of them.
    context.dps = 50
    return context


def _number(value: Real) -> Any:
    top, bottom = reals.rational(value).as_integer_ratio() if math.isfinite(value) else (value, 1)
    return _mpmath().mpf(top) / bottom


@dataclass(frozen=True)
class ContinuousLaw:
    """The arguments are those that `keys.CONTINUOUS_LAWS` names. No single value has a probability."""

    kind: str
    arguments: tuple[Real, ...]

    @property
    def support(self) -> tuple[Real, Real]:
        if self.kind in ("uniform", "triangular", "histogram"):
            return self.arguments[0], self.arguments[-2 if self.kind == "histogram" else -1]
        return -math.inf if self.kind == "normal" else 0.0, math.inf

    def mass(self, low: Real, high: Real) -> float:
        """Of an interval within the support. It is taken from the nearer tail, so it keeps its digits."""
        (below_low, above_low), (below_high, above_high) = self._tails(low), self._tails(high)
        return max(0.0, float(below_high - below_low if below_high < above_low else above_low - above_high))

    def _tails(self, point: Real) -> tuple[Any, Any]:
        """The probabilities of less and of more."""
        if point in self.support:
            return (0, 1) if point == self.support[0] else (1, 0)
        mp, x, numbers = _mpmath(), _number(point), list(map(_number, self.arguments))
        match self.kind, numbers:
            case "normal" | "lognormal", [mean, spread]:
                z = ((x if self.kind == "normal" else mp.log(x)) - mean) / spread
                z = max(-100, min(100, z))  # Beyond, no float is left of the tail.
                return mp.ncdf(z), mp.ncdf(-z)
            case "exponential", [rate]:
                return -mp.expm1(-rate * x), mp.exp(-rate * x)
            case "gamma", [shape, scale]:
                return _gamma_tails(shape, x / scale)
            case "triangular", [low, mode, high]:
                width = high - low
                if x <= mode:
                    above = (high - mode + (mode - x) * (mode + x - 2 * low) / (mode - low)) / width
                    return (x - low) ** 2 / (width * (mode - low)), above
                below = (mode - low + (x - mode) * (2 * high - x - mode) / (high - mode)) / width
                return below, (high - x) ** 2 / (width * (high - mode))
        weights = numbers[2::2] or [1]  # A uniform law is a histogram of one bin.
        bins = [
            (a, b, w) for (a, b), w in zip(pairwise([numbers[0], *numbers[1::2]]), weights, strict=True) if w
        ]
        below = sum(w * max(0, min(x, b) - a) / (b - a) for a, b, w in bins)
        above = sum(w * max(0, b - max(x, a)) / (b - a) for a, b, w in bins)
        return below / sum(weights), above / sum(weights)


def _gamma_tails(shape: Any, x: Any) -> tuple[Any, Any]:
    mp = _mpmath()
    factor = mp.exp(shape * mp.log(x) - x - mp.loggamma(shape + 1))
    if x > shape and factor < mp.mpf("1e-400"):
        return 1, 0
    # A series of positive terms. These digits leave enough of the other tail, however small that is.
    with mp.workdps(500):
        below = mp.exp(shape * mp.log(x) - x - mp.loggamma(shape + 1)) * mp.hyp1f1(
            1, shape + 1, x, maxterms=10**7
        )
        return below, 1 - below
