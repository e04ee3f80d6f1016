"""Draws of the uncertain parameters, from independent scrambles of one Sobol' sequence.

The scrambles differ as much as their estimates err (Owen 2025).
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, assert_never

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from scipy.stats import qmc

from arcade.model.uncertainty import UncertainLaw
from arcade.support.errors import LimitError

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]

# More would tell the error better, and make it larger.
_SCRAMBLES = 16
_BITS = 30


@dataclass(frozen=True)
class Sample:
    #: For each parameter and draw: the probability that its law gives less, and its value.
    levels: Mapping[str, Floats]
    values: Mapping[str, Floats]
    #: The scramble of each draw, from 0.
    scrambles: Integers

    def __len__(self) -> int:
        return len(self.scrambles)

    def draw(self, number: int) -> dict[str, float]:
        return {name: float(values[number]) for name, values in self.values.items()}


class _Histogram:
    """SciPy's own allows no bin without a width."""

    def __init__(self, lowest: float, *bins: float) -> None:
        self._bounds, self._levels = np.array([lowest, *bins[::2]]), np.cumsum([0, *bins[1::2]])
        self._levels /= self._levels[-1]

    def ppf(self, levels: Floats) -> Any:
        return np.interp(levels, self._levels, self._bounds)

    def cdf(self, values: Floats) -> Any:
        return np.interp(values, self._bounds, self._levels)

    def mean(self) -> float:
        return float(np.trapezoid(self._bounds, self._levels))


def distribution(law: UncertainLaw) -> Any:
    """With SciPy's methods `ppf`, `cdf` and `mean`."""
    first, *_, last = law.arguments
    match law.kind:
        case "uniform":
            return stats.uniform(first, last - first)
        case "triangular":
            return stats.triang((law.arguments[1] - first) / (last - first), first, last - first)
        case "normal":
            return stats.norm(first, last)
        case "lognormal":
            return stats.lognorm(last, scale=math.exp(first))
        case "gamma":
            return stats.gamma(first, scale=last)
        case "beta":
            return stats.beta(first, last)
        case "histogram":
            return _Histogram(*law.arguments)
        case _:
            assert_never(law.kind)


def sample(laws: Mapping[str, UncertainLaw], size: int, seed: int) -> Sample:
    if len(laws) > qmc.Sobol.MAXDIM:
        raise LimitError(f"at most {qmc.Sobol.MAXDIM:,} parameters can be drawn, not {len(laws):,}")
    count = min(_SCRAMBLES, size)
    sizes = [len(range(first, size, count)) for first in range(count)]
    blocks = []
    for length, rng in zip(sizes, np.random.default_rng(seed).spawn(count), strict=True):
        points = qmc.Sobol(len(laws), bits=_BITS, rng=rng).random_base2((length - 1).bit_length())
        # Among many dimensions, some pairs move together in every scramble, and would swap shares.
        blocks.append(points[:length, rng.permutation(len(laws))])
    # The middle of each cell, since a level of 0 is minus infinity to a normal law.
    levels = dict(zip(laws, np.vstack(blocks).T + 2.0 ** -(_BITS + 1), strict=True))
    with np.errstate(over="ignore"):  # The model refuses what is infinite.
        values = {name: distribution(law).ppf(levels[name]) for name, law in laws.items()}
    return Sample(levels, values, np.repeat(np.arange(count), sizes))
