"""Answers a query at many points together, from one plan in which some parameters are left open."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from arcade.analysis.chains.curves import FINEST, NEAR_A_DATE, CurvePart, sides_of
from arcade.analysis.chains.markovian import require_probabilities
from arcade.analysis.chains.parametric import MustBeFixedError, ParametricBuilder, ParametricPart
from arcade.analysis.chains.parts import ChainPart, Part, cycling, dated
from arcade.analysis.chains.point_values import Formulas, PointValues
from arcade.analysis.planning import plan as plans
from arcade.analysis.planning.plan import Distributions
from arcade.analysis.query import Query
from arcade.analysis.results import Result, complementary
from arcade.analysis.settings import Settings
from arcade.model import expr as ex
from arcade.model.elaborate.region import Region
from arcade.model.elements import System
from arcade.model.expr import Expr
from arcade.model.reals import Real
from arcade.model.walk import atoms, leaves, postorder
from arcade.numerics.markov.chain import SMALLEST, Flags, Floats, Solution
from arcade.numerics.markov.family import Members
from arcade.numerics.quadrature import integrate
from arcade.support import progress
from arcade.support.errors import LimitError

_LARGEST_INTEGRATED_PART = 300
_NODES_OF_AN_INTEGRAL, _VALUES_AT_ONCE = 400, 4_000_000

Points = Sequence[Mapping[str, Real]]
# Of each open part: its members; or for a curve, `[point, time, valuation]` and the error of those.
_Inputs = dict[Part, Members | Solution]


class NotTogetherError(Exception):
    """The points have to be solved one by one, whichever parameters are open."""


class BatchPlan:
    def __init__(
        self, system: System, region: Region, query: Query, settings: Settings, steps: float
    ) -> None:
        """`steps` is the most work that a decision diagram may take."""
        self._region, self._query, self._precision = region, query, settings.precision
        require_probabilities(system, [query.formula.expr])
        builder = ParametricBuilder(system, settings, repairs_on=query.repair, has_fallback=True)
        self._prices = [ex.ONE]
        if query.quantity == "reward":
            if any(atom.kind == "events" for atom in atoms([query.formula.expr])):
                raise NotTogetherError
            amounts = _by_price(query.formula.expr)
            split, counts = plans.states_at(builder, list(amounts.values()))
            self._prices = [price for price, count in zip(amounts, counts, strict=True) for _ in range(count)]
        else:
            split = (plans.reached_by if query.is_first_passage else plans.state_at)(
                builder, query.formula.expr
            )
        self._plan = plan = split.plan(steps)
        self._copies = Counter(plan.parts)
        self._chains = [part for part in self._copies if isinstance(part, ParametricPart)]
        self._curves = [
            p for p in self._copies if isinstance(p, CurvePart) and leaves([p.probability], "param")
        ]
        self._is_integrated = (query.is_integral and not split.is_linear) or (
            query.quantity == "mean_passage_time" and not (len(plan.parts) == 1 and self._chains)
        )
        self._check(split.averages_multiply)
        self._terms = list(dict.fromkeys([*self._prices, *(t for part in self._chains for t in part.terms)]))
        nodes = postorder(region.numbers)
        divisors = (node.args[1] for node in nodes if node.op == "divide")
        numbers = [*nodes, *(ex.divide(ex.ONE, divisor) for divisor in divisors)]
        bounded = (number for number, _, _ in region.ranges)
        self._formulas = Formulas([*self._terms, *bounded, *(n for n in numbers if n.value is not None)])
        self._of_curves = Formulas(part.probability for part in self._curves)
        self._fixed: dict[Part, Solution] = {}

    def _check(self, averages_multiply: bool) -> None:
        plan, query = self._plan, self._query
        if query.times is None and not averages_multiply:
            raise NotTogetherError
        if query.times is None and (timed := [p for p in self._curves if leaves([p.probability], "time")]):
            raise MustBeFixedError(part.probability for part in timed)
        if self._is_integrated and (plan.landmarks is not None or dated(plan.parts) or cycling(plan.parts)):
            raise NotTogetherError
        if self._is_integrated and any(part.states > _LARGEST_INTEGRATED_PART for part in plan.parts):
            raise NotTogetherError
        if query.is_integral and not min(query.times or [0]) > SMALLEST**0.2:
            raise NotTogetherError
        if not all(map(math.isfinite, (value for join in plan.joins for value in join.values))):
            raise NotTogetherError
        if query.quantity == "mean_passage_time":
            ends = plan.solve(lambda part, finer: part.distribution(None, finer), possible_only=True)
            if ends.weights[0][0, 0]:  # The mean is infinite, and its note tells a probability.
                raise NotTogetherError

    def answers(self, points: Points, labels: Callable[[int], Mapping[str, Any]]) -> dict[int, list[Result]]:
        """By their places, for the points that the plan holds for. `labels` gives further fields."""
        values = PointValues(self._formulas, points)
        wanted = values.are_defined
        for number, low, high in self._region.ranges:
            wanted &= values.are_between(number, low, high)
        sides = self._sides_of_curves(points, wanted)
        if not wanted.any():
            return {}
        found = {term: values.of(term, wanted) for term in self._terms}
        places, answers = np.flatnonzero(wanted), {}
        cases = _NODES_OF_AN_INTEGRAL if self._is_integrated else len(self._query.times or [0])
        width = 2 + sum(len(part.valuations) for part in self._plan.parts)
        size = max(1, _VALUES_AT_ONCE // (cases * width + sum(len(part.factors) for part in self._chains)))
        for some in np.split(np.arange(len(places)), range(size, len(places), size)):
            progress.report(f"solving {len(points):,} points together")
            terms = {term: numbers[some] for term, (numbers, _) in found.items()}
            chains = {p: p.members(terms, max(found[t][1] for t in p.terms)) for p in self._chains}
            is_held = np.ones(len(some), bool)
            for members in chains.values():
                is_held &= (members.rates > SMALLEST).all(axis=0) & (members.starts > SMALLEST).all(axis=0)
            if not len(held := places[some[is_held]]):
                continue
            inputs: _Inputs = {part: members.some(is_held) for part, members in chains.items()}
            inputs |= {part: side._replace(values=side.values[held]) for part, side in sides.items()}
            weights, error = self._solved(inputs, len(held))
            prices = [terms[price][is_held] for price in self._prices]
            error += max(found[price][1] for price in self._prices)
            blanks = list(map(vars, self._query.blanks(self._explanation())))
            for place, row in zip(held.tolist(), self._fields(weights, prices, error), strict=True):
                if row and error <= self._precision:
                    own = labels(place)
                    answers[place] = [Result(**(b | f | dict(own))) for b, f in zip(blanks, row, strict=True)]
        return answers

    def _explanation(self) -> tuple[str, ...]:
        integrated = ["Integrated the joined result over time."] * self._is_integrated
        return *self._plan.explain(), *integrated, "Built once, and solved together with other points."

    def _sides_of_curves(self, points: Points, wanted: Flags) -> dict[Part, Solution]:
        """Takes from the points `wanted` those at which floats do not give a probability well enough."""
        found: dict[CurvePart, list[Floats]] = defaultdict(list)
        tolerance = max(self._plan.part_precision / 4, FINEST)
        for time in (self._query.times or [0.0]) if self._curves else ():
            values = PointValues(self._of_curves, points, time, NEAR_A_DATE)
            for part in self._curves:
                sides, errors = sides_of(values.enclosure(part.probability))
                wanted &= (errors <= tolerance * sides).all(axis=0)
                found[part].append(np.array([part.by_valuation(sides), part.by_valuation(errors)]))
        solutions: dict[Part, Solution] = {}
        for part, rows in found.items():
            sides, errors = np.array(rows).transpose(1, 3, 0, 2)
            ratios = errors[wanted] / np.where(sides[wanted] > 0, sides[wanted], 1)
            error = float(ratios.max(initial=0)) if len(part.valuations) > 1 else 0.0
            solutions[part] = Solution(sides, error + FINEST / 64, "its expression of the time")
        return solutions

    def _solved(self, inputs: _Inputs, count: int) -> Distributions:
        """For each root, `[value, point, time]`. A mean time is the only value."""
        query = self._query
        if query.quantity == "mean_passage_time":
            means, error = self._area(inputs, count) if self._is_integrated else self._mean_time(inputs)
            return Distributions([means.reshape(1, count, 1)], error)
        times = None if query.times is None else np.array(query.times)
        if times is None or not self._is_integrated:
            return self._joined(inputs, count, times)
        areas, error = self._integrated(inputs, count, times, slice(None))
        cuts = np.cumsum([len(join.values) for join in self._plan.joins])[:-1]
        return Distributions(np.split(areas / times, cuts), error)

    def _joined(self, inputs: _Inputs, count: int, times: Floats | None) -> Distributions:
        average, moments = (
            self._query.is_integral and not self._is_integrated,
            1 if times is None else len(times),
        )

        def solve(part: Part, finer: float) -> Solution:
            given = inputs.get(part)
            if isinstance(given, Members):
                assert isinstance(part, ParametricPart)
                if times is None:
                    return part.family.long_run(given, finer)
                return part.family.at(given, times, finer, average=average)
            if given is not None:
                return given
            if part not in self._fixed or self._is_integrated:
                if average and times is not None and isinstance(part, ChainPart):
                    self._fixed[part] = part.average(times, finer)
                else:
                    self._fixed[part] = part.distribution(times, finer)
            return self._fixed[part]._replace(values=np.tile(self._fixed[part].values, (count, 1)))

        weights, error = self._plan.solve(solve, count * moments)
        return Distributions([root.reshape(len(root), count, moments) for root in weights], error)

    def _fastest_rate(self, inputs: _Inputs) -> float:
        rates = {part: part.fastest_rate for part in self._copies}
        for part in self._chains:
            members = inputs[part]
            assert isinstance(members, Members)
            rates[part] = part.family.fastest_rate(members)
        return sum(copies * rates[part] for part, copies in self._copies.items())

    def _integrated(self, inputs: _Inputs, count: int, ends: Floats, rows: slice) -> tuple[Floats, float]:
        errors = [0.0]

        def curves(moments: Floats) -> Floats:
            weights, error = self._joined(inputs, count, moments)
            errors.append(error)
            return np.concatenate(weights)[rows].reshape(-1, len(moments))

        areas, roughness = integrate(curves, ends, self._fastest_rate(inputs), self._precision / 4)
        return areas.reshape(-1, count, len(ends)), max(errors) + roughness

    def _mean_time(self, inputs: _Inputs) -> tuple[Floats, float]:
        (part,), (members,) = self._chains, inputs.values()
        assert isinstance(members, Members)
        goal = np.array([bool(row[0]) for row in part.valuations])
        means, error, part.method = part.family.mean_time(members, goal, self._plan.part_precision)
        return means, error

    def _area(self, inputs: _Inputs, count: int) -> tuple[Floats, float]:
        """Under the reliability. A tiny probability of a very long life can make up most of the mean."""
        probes = 2.0 ** np.arange(32) / (self._fastest_rate(inputs) or 1)
        while not (gone := (self._joined(inputs, count, probes).weights[0][0] < SMALLEST).all(axis=0)).any():
            if probes[-1] > 1e280:
                raise LimitError("the mean time is too large for a floating-point number")
            probes *= 2.0**32
        return self._integrated(inputs, count, probes[gone][:1], slice(1))

    def _fields(
        self, weights: list[Floats], prices: list[Floats], error: float
    ) -> list[list[dict[str, Any]]]:
        """By point and time. A point has none if its gains and losses nearly cancel."""
        query = self._query
        if query.quantity in ("state", "first_passage"):
            pairs = ([complementary(*pair) for pair in row] for row in weights[0].transpose(1, 2, 0).tolist())
            return [
                [{"value": v, "complement": c, "error": min(v, c) * error} for v, c in row] for row in pairs
            ]
        means = sizes = weights[0][0]
        if query.quantity == "reward":
            span = np.array(query.times if query.accumulation == "total" else 1.0)
            worths = [np.outer(join.values, p) for join, p in zip(self._plan.joins, prices, strict=True)]
            terms = np.concatenate(worths)[..., np.newaxis] * np.concatenate(weights) * span
            means, sizes = terms.sum(axis=0), abs(terms).sum(axis=0)
        are_good = (np.isfinite(sizes) & (sizes * error <= self._precision * abs(means))).all(axis=1)
        rows = zip(np.stack([means, sizes * error], axis=2).tolist(), are_good.tolist(), strict=True)
        return [[{"value": v, "error": e} for v, e in row] if is_good else [] for row, is_good in rows]


def _by_price(reward: Expr) -> dict[Expr, Expr]:
    """As a sum of prices, which the state does not change, times amounts, which no parameter changes."""
    is_open = {ex.ONE: False}
    for node in postorder([reward]):
        is_open[node] = node.op == "param" or any(is_open[arg] for arg in node.args)
    amounts: dict[Expr, list[Expr]] = defaultdict(list)
    pending = [(ex.ONE, ex.ONE, reward)]
    while pending:
        price, amount, node = pending.pop()
        varying = [arg for arg in node.args if is_open[arg] and arg.value is None]
        if not is_open[node]:
            amounts[price].append(ex.multiply(amount, node))
        elif node.value is not None:
            amounts[ex.multiply(price, node)].append(amount)
        elif node.op == "sum":
            pending += [(price, amount, term) for term in reversed(node.args)]
        elif node.op == "product" and len(varying) <= 1:
            price = ex.multiply(price, *(arg for arg in node.args if is_open[arg] and arg not in varying))
            amount = ex.multiply(amount, *(arg for arg in node.args if not is_open[arg]))
            pending.append((price, amount, varying[0] if varying else ex.ONE))
        elif node.op == "divide" and node.args[1].value is not None:
            pending.append((ex.divide(price, node.args[1]), amount, node.args[0]))
        elif node.op == "if" and not is_open[test := node.args[0]]:
            pending += [
                (price, ex.multiply(amount, when), then)
                for when, then in zip((test, ex.not_(test)), node.args[1:], strict=True)
            ]
        else:
            raise MustBeFixedError([node])
    return {price: ex.add(*terms) for price, terms in amounts.items()}
