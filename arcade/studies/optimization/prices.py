"""The expression to minimise: its value at a design, and bounds on it over many. No model is built."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from arcade.formats.arc.parsing import parse_number
from arcade.model import expr, walk
from arcade.model.elaborate import plain_number
from arcade.model.elaborate.evaluator import Evaluator
from arcade.model.elaborate.parameters import Parameters, assignments_in, names_behind, used_names
from arcade.model.elaborate.problems import Problems, TooManyErrors
from arcade.model.elaborate.symbols import TOP, Scope
from arcade.model.expr import Expr
from arcade.model.reals import Real
from arcade.model.syntax import Entry, Node
from arcade.studies.optimization.axes import Axis, Design, design_at
from arcade.studies.sweeps.points import Alternative
from arcade.support.errors import UsageError, did_you_mean, model_error

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Span = tuple[Floats, Floats]
_WHAT = "expression to minimize"
_ROUNDING = 4e-15
# Of the designs that are listed: places in memory, and prices that are worked out one by one.
_MOST_PLACES, _MOST_PRICED = 5_000_000, 5_000


def _parsed(text: str | None) -> Node:
    if not isinstance(text, str | None):
        raise UsageError(f"bad {_WHAT}: it must be text, such as 'price' or '3*n + m'")
    return parse_number("0" if text is None else text, _WHAT)


def without_prices(model: Alternative, text: str | None) -> Alternative:
    """Without the settings that only the expression reads, which the model would refuse."""
    used = used_names(list(model.source.document.flattened()))
    only = {*names_behind([_parsed(text)], {})} - used
    return model._replace(params={name: value for name, value in model.params.items() if name not in only})


class Price:
    """With no expression, every design costs 0."""

    def __init__(self, text: str | None, axes: Sequence[Axis], model: Alternative, unit: str) -> None:
        self._node, self._axes, self._unit = _parsed(text), axes, unit
        self._given = {
            name: plain_number(parse_number(v, name) if isinstance(v, str) else v, unit, name)
            for name, v in model.params.items()
        }
        declared = {a.name: a for a in assignments_in(model.source.document.flattened())}
        fixed = {*self._given, *(axis.name for axis in axes)}
        for name in names_behind([self._node], {}):
            if name not in declared and name not in fixed:
                hint = did_you_mean(name, [*declared, *fixed]) or f"declare it with 'PARAM: {name} = ...'"
                raise UsageError(f"bad {_WHAT}: the model has no parameter '{name}'; {hint}")
        defined = {name: line for name, line in declared.items() if name not in fixed}
        names = names_behind([self._node], defined)
        self._definitions = [Entry("PARAM", tuple(defined[name] for name in names if name in defined))]
        #: The axes that it depends on.
        self.reads = [index for index, axis in enumerate(axes) if axis.name in names]
        self._known: dict[Design, float | str] = {}
        self._values = [np.array(axis.values) for axis in axes]
        formula = self._evaluated(_SymbolicEvaluator, {a.name: _leaf(i, a) for i, a in enumerate(axes)})
        self._formula = [] if isinstance(formula, str) else walk.postorder([formula])

    def _evaluated(self, kind: type[Evaluator], varied: Mapping[str, Expr]) -> Expr | str:
        problems = Problems("")
        parameters = _Varied(problems, varied)
        evaluator = kind(problems, parameters, self._unit)
        with suppress(TooManyErrors), problems:
            overrides = {**self._given, **dict.fromkeys(varied, 0.0)}
            parameters.define(self._definitions, overrides, lambda node: evaluator.number(node, TOP))
            return evaluator.number(self._node, TOP.within("constant"))
        return next(iter(problems.errors.values())).message

    def at(self, design: Design) -> float | str:
        """As exact as a parameter of the model, so that ties are ties. Or why there is none."""
        key = tuple(design[index] for index in self.reads)
        if key not in self._known:
            varied = {self._axes[i].name: expr.const(self._axes[i].real(design[i])) for i in self.reads}
            found = self._evaluated(Evaluator, varied)
            self._known[key] = found if isinstance(found, str) else float(found)
        return self._known[key]

    def __call__(self, design: Design) -> float:
        price = self.at(design)
        return math.inf if isinstance(price, str) else price

    def bounds(self, lows: Indices, highs: Indices) -> Span:
        """Over each box of designs, whose first and last places are a row of each. By interval arithmetic."""
        spans: dict[Expr, Span] = {}
        low, high = np.array(-np.inf), np.array(np.inf)
        with np.errstate(all="ignore"):
            for node in self._formula:
                if node.op == "signal":
                    low, high = (self._values[node.data][ends[:, node.data]] for ends in (lows, highs))
                elif node.value is not None:
                    low = high = np.array(node.value)
                else:
                    low, high = _span(node, [spans[arg] for arg in node.args])
                spans[node] = low, high
        return np.broadcast_to(low, len(lows)), np.broadcast_to(high, len(lows))

    def designs_within(self, limit: float) -> Indices | None:
        """The places of all designs that may cost no more, cheapest first. None if they are too many."""
        lows = np.zeros((1, len(self._axes)), dtype=np.int64)
        last = np.array([len(axis) - 1 for axis in self._axes])
        for index, axis in enumerate(self._axes):
            if lows.size * len(axis) > _MOST_PLACES:
                return None
            lows = np.repeat(lows, len(axis), axis=0)
            lows[:, index] = np.arange(len(lows)) % len(axis)
            least, most = self.bounds(lows, np.where(np.arange(len(last)) <= index, lows, last))
            kept = least <= limit
            lows, least, most = lows[kept], least[kept], most[kept]
        if len(unsure := np.flatnonzero(most > limit)) <= _MOST_PRICED:
            prices = [self.at(design_at(self._axes, places)) for places in lows[unsure].tolist()]
            least[unsure] = [limit if isinstance(price, str) else price for price in prices]
        order = np.argsort(least, kind="stable")
        return lows[order[least[order] <= limit]]


def _leaf(index: int, axis: Axis) -> Expr:
    ends = expr.const(axis.values[0]), expr.const(axis.values[-1])
    like = expr.if_(expr.var(0, 1), *ends)
    if like.integer and not all(map(float.is_integer, axis.values)):
        like = expr.divide(like, expr.var(0, 1))  # Any number.
    return expr.signal(index, like)


class _Varied(Parameters):
    def __init__(self, problems: Problems, varied: Mapping[str, Expr]) -> None:
        super().__init__(problems)
        self._varied = varied

    def _base(self, name: str, value: Real) -> Expr:
        return self._varied.get(name) or expr.const(value)


class _SymbolicEvaluator(Evaluator):
    """Leaves the varied parameters open. Its result is only bounded, so it need not be defined everywhere."""

    def require_defined(self, operands: Sequence[Expr], node: Node) -> None:
        pass

    def _without_cancellation(self, number: Expr, node: Node) -> Expr:
        return number

    def exact(self, node: Node, scope: Scope) -> Real:
        if self.number(node, scope).value is None:
            raise model_error("the form of the expression depends on the design", node.position)
        return super().exact(node, scope)


def _span(node: Expr, operands: Sequence[Span]) -> Span:
    low, high = _unrounded(node, operands)
    if not node.integer and node.op not in ("min", "max", "floor", "if"):
        # A sum is rounded in proportion to its terms.
        terms = operands if node.op == "sum" else [(low, high)]
        low = low - _ROUNDING * sum(abs(term[0]) for term in terms)
        high = high + _ROUNDING * sum(abs(term[1]) for term in terms)
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def _unrounded(node: Expr, operands: Sequence[Span]) -> Span:
    lows, highs = zip(*operands, strict=True)
    rising = {"sum": np.add, "min": np.minimum, "and": np.minimum, "max": np.maximum, "or": np.maximum}
    match node.op:
        case op if op in rising:
            return reduce(rising[op], lows), reduce(rising[op], highs)
        case "floor" | "exp" | "log":
            return getattr(np, node.op)(lows[0]), getattr(np, node.op)(highs[0])
        case "not":
            return 1 - highs[0], 1 - lows[0]
        case "less":
            return 1.0 * (highs[0] < lows[1]), 1.0 * (lows[0] < highs[1])
        case "equal":
            overlap = (lows[0] <= highs[1]) & (lows[1] <= highs[0])
            return 1.0 * (overlap & (lows[0] == highs[0]) & (lows[1] == highs[1])), 1.0 * overlap
        case "atleast":
            return 1.0 * (reduce(np.add, lows) >= node.data), 1.0 * (reduce(np.add, highs) >= node.data)
        case "if":
            low, high = np.minimum(lows[1], lows[2]), np.maximum(highs[1], highs[2])
            known = [lows[0] > 0, highs[0] < 1]
            return np.select(known, lows[1:], low), np.select(known, highs[1:], high)
        case "product":
            return reduce(lambda left, right: _corners(np.multiply, left, right), operands)
        case "divide" | "power":
            low, high = _corners(getattr(np, node.op), *operands)
            is_sound = (lows[1] > 0) | (highs[1] < 0) if node.op == "divide" else lows[0] >= 0
            return np.where(is_sound, low, -np.inf), np.where(is_sound, high, np.inf)
    return np.array(node.low), np.array(node.high)


def _corners(operation: np.ufunc, left: Span, right: Span) -> Span:
    corners = [operation(one, other) for one in left for other in right]
    return reduce(np.minimum, corners), reduce(np.maximum, corners)
