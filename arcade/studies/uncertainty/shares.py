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
from arcade.studies.uncertainty.sampling import Floats, Sample

LEAST_DRAWS = 64
# Beyond it, the variance is that of a few draws. An exponential law has 9.
_MOST_KURTOSIS = 10
_MOST_CLASSES, _DRAWS_IN_END_CLASS = 64, 8
_MOST_LEADERS, _DRAWS_PER_LEADER = 8, 256


class Shares(NamedTuple):
    of: Literal["value", "logarithm"]
    #: By falling size; each with its error.
    parameters: dict[str, tuple[float, float]]
    interactions: tuple[float, float]


class Classes:
    """The class of each draw by each parameter. They are narrower in the tails, where a measure is steep."""

    def __init__(self, sample: Sample) -> None:
        self._scrambles, self._levels, size = sample.scrambles, sample.levels, len(sample)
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
        squares = np.maximum(_each_left_out(np.bincount(self._scrambles, figures**2).astype(float)), 1e-300)
        found = {name: self._explained_by(name, figures) / squares for name in self._classes}
        # What the leading parameters do is only noise to the others, so it is taken out for a second look.
        effects = self._effects(
            _ranked(found)[: min(_MOST_LEADERS, len(figures) // _DRAWS_PER_LEADER)], figures
        )
        left = figures - sum(effects.values())
        found = {name: self._explained_by(name, left + effects.get(name, 0.0)) / squares for name in found}
        rest = 1 - np.sum(list(found.values()), axis=0)
        return Shares(of, {name: _with_error(found[name]) for name in _ranked(found)}, _with_error(rest))

    def _effects(self, names: list[str], figures: Floats) -> dict[str, Floats]:
        """Cubics in the normal scores, fitted together."""
        if not names:
            return {}
        bases = [np.vander(special.ndtri(self._levels[name]), 4)[:, :-1] for name in names]
        bases = [basis - basis.mean(axis=0) for basis in bases]
        weights = np.linalg.lstsq(np.hstack(bases), figures)[0].reshape(len(names), -1)
        return {name: basis @ row for name, basis, row in zip(names, bases, weights, strict=True)}

    def _explained_by(self, name: str, figures: Floats) -> Floats:
        """With all classes, and with half as many: from all scrambles, and then without each in turn."""
        cells, shape = (
            self._scrambles * self._count + self._classes[name],
            (self._scrambles[-1] + 1, self._count),
        )
        fine = [np.bincount(cells, w, math.prod(shape)).reshape(shape) for w in (None, figures)]
        coarse = [table[:, ::2] + table[:, 1::2] for table in fine]
        return np.array([_explained(*fine), _explained(*coarse)])


def _ranked(ratios: dict[str, Floats]) -> list[str]:
    return sorted(ratios, key=lambda name: -ratios[name][0, 0])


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
