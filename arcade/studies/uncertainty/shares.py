"""Each parameter's share of the spread: first-order Sobol' indices, from the draws at hand.

They are correlation ratios over classes of each parameter (Plischke, Borgonovo and Smith 2013). The square
of a class's mean is taken from pairs of draws of different scrambles, so that noise adds nothing to it.
"""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from arcade.studies.uncertainty.estimates import Values, student
from arcade.studies.uncertainty.sampling import Floats, Integers, Sample

LEAST_DRAWS = 64
# Beyond it, the variance is that of a few draws. An exponential law has 9.
_MOST_KURTOSIS = 10
_MOST_CLASSES, _DRAWS_IN_END_CLASS = 64, 8


class Shares(NamedTuple):
    of: Literal["value", "logarithm"]
    #: By falling size; each with its error.
    parameters: dict[str, tuple[float, float]]
    interactions: tuple[float, float]


class Classes:
    """The class of each draw by each parameter. They are narrower in the tails, where a measure is steep."""

    def __init__(self, sample: Sample) -> None:
        self._scrambles, size = sample.scrambles, len(sample)
        self._count = min(_MOST_CLASSES, 2 * max(1, math.isqrt(size) // 2))
        end = -special.ndtri(min(0.25, _DRAWS_IN_END_CLASS / size))
        edges = special.ndtr(np.linspace(-end, end, self._count - 1))
        self._classes = {name: np.searchsorted(edges, levels) for name, levels in sample.levels.items()}

    def shares(self, values: Values) -> Shares | None:
        """None if there is no spread that can be shared out."""
        figures = values.middle
        if len(figures) < LEAST_DRAWS or not np.isfinite(figures).all():
            return None
        if np.ptp(figures) <= max(np.mean(values.high - values.low), 1e-14 * np.abs(figures).max()):
            return None
        of: Literal["value", "logarithm"] = "value"
        if np.mean(_standardised(figures) ** 4) > _MOST_KURTOSIS and figures.min() > 0:
            of, figures = "logarithm", np.log(figures)
        figures = _standardised(figures)
        found = {name: self._ratios(classes, figures) for name, classes in self._classes.items()}
        ranked = sorted(found, key=lambda name: -found[name][0, 0])
        rest = 1 - np.sum(list(found.values()), axis=0)
        return Shares(of, {name: _with_error(found[name]) for name in ranked}, _with_error(rest))

    def _ratios(self, classes: Integers, figures: Floats) -> Floats:
        """With all classes, and with half as many: from all scrambles, and then without each in turn."""
        cells, shape = self._scrambles * self._count + classes, (self._scrambles[-1] + 1, self._count)
        fine = [np.bincount(cells, w, math.prod(shape)).reshape(shape) for w in (None, figures)]
        coarse = [table[:, ::2] + table[:, 1::2] for table in fine]
        squares = _each_left_out(np.bincount(self._scrambles, figures**2).astype(float))
        explained = np.array([_explained(*fine), _explained(*coarse)])
        return explained / np.maximum(squares, np.finfo(float).tiny)  # type: ignore[no-any-return]


def _standardised(figures: Floats) -> Floats:
    centred = figures - figures.mean()
    centred /= np.abs(centred).max()
    return centred / centred.std()  # type: ignore[no-any-return]


def _each_left_out(rows: Floats) -> Floats:
    """The sum of all rows, and then of all but each."""
    total = rows.sum(axis=0, keepdims=True)
    return np.concatenate([total, total - rows])


def _explained(counts: Floats, sums: Floats) -> Floats:
    products, pairs = (_each_left_out(table) ** 2 - _each_left_out(table**2) for table in (sums, counts))
    return (_each_left_out(counts) * products / np.maximum(pairs, 1)).sum(axis=1)  # type: ignore[no-any-return]


def _with_error(ratios: Floats) -> tuple[float, float]:
    """The jackknife's 95% half-width, and twice what halving the classes loses."""
    (share, *others), coarse = ratios[0], ratios[1, 0]
    error = student(len(others)) * math.sqrt((len(others) - 1) * np.var(others)) + 2 * abs(share - coarse)
    return min(max(float(share), 0.0), 1.0), min(float(error), 1.0)
