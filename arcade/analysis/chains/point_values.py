"""Numbers that depend on parameters, at many points at once and with the digits that constants have."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from arcade.analysis.chains.enclosures import Encloser, Range
from arcade.model import expr as ex
from arcade.model import reals
from arcade.model.expr import Expr
from arcade.model.reals import Real
from arcade.model.walk import postorder, substitute
from arcade.numerics.markov.chain import EPSILON, Flags, Floats

# A number that floats give less well than this is worked out as a constant is.
_ROUGHEST = 1e-13
_LEAST = 1e-290
_MINUS_ONE = ex.const(-1)


class Formulas:
    """Expressions of the parameters, and perhaps of the time."""

    def __init__(self, roots: Iterable[Expr]) -> None:
        # In these the parameters have no value, so that nothing is taken for a constant.
        self.opened: dict[Expr, Expr] = {}
        roots = substitute(list(roots), lambda n: ex.signal(n.data, n) if n.op == "param" else n, self.opened)
        self.nodes = postorder(roots)


class PointValues(Encloser):
    """The formulas at each of the points, in interval arithmetic."""

    def __init__(
        self, formulas: Formulas, points: Sequence[Mapping[str, Real]], time: float = 0.0, margin: float = 0.0
    ) -> None:
        super().__init__(*formulas.nodes)
        self._opened, self._points = formulas.opened, points
        # The points at which nothing is undefined, or near the ends of the floats.
        self.are_defined = np.ones(len(points), bool)
        self._known = self.all_over(np.full(len(points), time), np.full(len(points), time), margin)

    def _range(self, node: Expr, args: list[Range]) -> Range:
        if node.op == "signal":
            values = np.array([point[node.data] for point in self._points], float)
            self.are_defined &= (abs(values) > _LEAST) | [not point[node.data] for point in self._points]
            self.are_defined &= np.isfinite(values)
            slack = abs(values) * EPSILON
            return Range(np.zeros(len(values)), values - slack, values + slack)
        if node.op == "product" and len(args) == 2 and node.args[0] is _MINUS_ONE:
            return Range(-args[1].one, -args[1].high, -args[1].low)
        found = super()._range(node, args)
        if node.value is None:
            self.are_defined &= np.isfinite(found.low + found.high)
            if node.op in ("product", "divide", "power", "exp"):
                is_zero = np.any([~np.any(arg, axis=0) for arg in args], axis=0)
                self.are_defined &= is_zero | (abs(found.ends()).max(axis=0) > _LEAST)
        return found

    def enclosure(self, formula: Expr) -> Range:
        return self._known[self._opened[formula]]

    def are_between(self, formula: Expr, low: float, high: float) -> Flags:
        """Strictly, and for certain."""
        least, most = self.enclosure(formula).ends()
        return np.asarray((low < least) & (most < high))

    def of(self, formula: Expr, wanted: Flags) -> tuple[Floats, float]:
        """Its values at the points wanted, where it has to be defined, and their relative error."""
        least, most = self.enclosure(formula).ends()[:, wanted]
        values, errors = least + (most - least) / 2, (most - least) / 2
        if len(rough := np.flatnonzero(~(errors <= _ROUGHEST * abs(values)))):
            nodes = postorder([formula])
            values[rough] = [_exactly(nodes, self._points[n]) for n in np.flatnonzero(wanted)[rough]]
            errors[rough] = 0
        return values, EPSILON + float((errors / np.where(values, abs(values), 1)).max(initial=0))


def _exactly(nodes: Sequence[Expr], point: Mapping[str, Real]) -> float:
    known: dict[Expr, Real] = {}
    for node in nodes:
        if node.args:
            known[node] = ex.apply_exactly(node, [known[arg] for arg in node.args])
        else:
            known[node] = reals.real(reals.rational(point[node.data])) if node.op == "param" else node.exact
    return float(known[nodes[-1]])
