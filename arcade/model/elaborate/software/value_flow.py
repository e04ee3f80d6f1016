"""Follows named and continuous values through the calls of a product, by abstract interpretation.

It finds the values that each name may have, taking every arm of every branch. That shows the misuses of
both kinds, and the constants at which each continuous law is to be split.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product as combinations

from arcade.model import expr
from arcade.model.elaborate.problems import Problems
from arcade.model.elaborate.software import law_splitting
from arcade.model.elaborate.value_notes import ONLY_EQUALITY, ValueNotes
from arcade.model.expr import Expr
from arcade.model.reals import Real
from arcade.model.software import elements as sw
from arcade.model.topological_order import topological_order
from arcade.model.walk import leaves
from arcade.support.errors import ModelError, Position, model_error

# Constants, named values, curves (see `law_splitting`), and `_ANY`. After an error there may be none.
_Values = frozenset[Expr]
# None where no path leads.
_Names = dict[str, _Values] | None
# A number of which no track is kept. No name of a model has a double quote.
_ANY = sw.local('"any"')
_TRUTHS = frozenset({expr.FALSE, expr.TRUE})
# Beyond these, no track is kept: the values of one operation, the rounds of a loop, and all the operations.
_MOST_VALUES, _MOST_ROUNDS, _MOST_WORK = 2_000, 40, 200_000
_ONLY_COMPARED = "compare it with constants, as in 'if size > 100', or list its values with pmf(...)"


def with_laws_split(problems: Problems, notes: ValueNotes, product: sw.Product) -> sw.Product:
    """The product must have no error so far."""
    flow = _Flow(problems, notes, product)
    try:
        for request in product.usage:
            flow.body(product.user, request.body, {}, [])
    except RecursionError:
        problems.error(f"the calls of '{product.name}' are nested too deeply to follow", product.position)
    split: dict[sw.Located, sw.Located] = {}
    for draw, tests in flow.tests.items():
        with problems:
            assert draw.law is not None
            stages = {curve: flow.stages(curve) for curve in tests}
            outcomes = law_splitting.outcomes(draw.law, tests, stages, draw.position)
            split[draw] = replace(draw, outcomes=outcomes)
    if not split:
        return product
    instances = {
        name: replace(instance, services={n: sw.swapped(s, split) for n, s in instance.services.items()})
        for name, instance in product.instances.items()
    }
    return replace(product, instances=instances, usage=sw.swapped(product.usage, split))


def _is_curve(value: Expr) -> bool:
    return value.value is None and value is not _ANY


def _draw_of(curve: Expr) -> sw.Draw:
    draw: sw.Draw = leaves([curve], "signal")[0].data
    return draw


def _misused(curves: Iterable[Expr], how: str, position: Position | None) -> ModelError:
    drawn = sorted(draw.position.line for draw in map(_draw_of, curves) if draw.position)
    origin = f" drawn in line {drawn[0]}" if drawn else ""
    return model_error(f"the continuous value{origin} {how}", position, _ONLY_COMPARED)


def _refuse_names(values: _Values, position: Position | None) -> None:
    if texts := sorted(value.data for value in values if value.op == "name"):
        raise model_error(f'a number is needed here, but this may be "{texts[0]}"', position, ONLY_EQUALITY)


def _joined(paths: Iterable[_Names]) -> _Names:
    reached = [names for names in paths if names is not None]
    keys = dict.fromkeys(key for names in reached for key in names)
    return {k: frozenset().union(*(names.get(k, ()) for names in reached)) for k in keys} if reached else None


class _Flow:
    def __init__(self, problems: Problems, notes: ValueNotes, product: sw.Product) -> None:
        self.problems, self.notes, self.product = problems, notes, product
        self.tests: dict[sw.Draw, dict[Expr, set[Real]]] = defaultdict(lambda: defaultdict(set))
        self._operands: dict[Expr, dict[Expr, None]] = defaultdict(dict)
        self._kept: set[Expr] = set()
        self._results: dict[object, list[_Values]] = {}
        # Numbers matter only as what a law is split at.
        self._work = 0 if notes.has_laws else _MOST_WORK

    def stages(self, curve: Expr) -> list[Expr]:
        """The curves that a service keeps, and so rounds, on the way to this one. Some have cancelled out."""
        return [
            c for c in topological_order([curve], self._operands.__getitem__) if c in self._kept and c.args
        ]

    def body(
        self, owner: sw.DeployedInstance, body: sw.Actions, names: _Names, returned: list[list[_Values]]
    ) -> _Names:
        for step in body:
            if names is not None:
                names = self._step(owner, step, names, returned)
        return names

    def _step(
        self,
        owner: sw.DeployedInstance,
        step: sw.ServiceAction,
        names: dict[str, _Values],
        returned: list[list[_Values]],
    ) -> _Names:
        def values(node: Expr, use: str = "") -> _Values:
            with self.problems:
                found = self._values(node, names, step.position, {})
                self._kept |= found
                if use:
                    _refuse_names(found, step.position)
                    if curves := list(filter(_is_curve, found)):
                        raise _misused(curves, f"cannot be {use}", step.position)
                return found
            return frozenset()

        match step:
            case sw.Assign():
                return names | {step.target: values(step.value)}
            case sw.Use():
                return names | {step.target: names[step.source]}
            case sw.Afresh():
                names = self.body(owner, step.draws, names, returned) or names
                return names | {step.target: values(step.value)}
            case sw.Draw(law=None):
                for _, probability in step.outcomes:
                    values(probability, "a probability")
                return names | {step.target: frozenset().union(*(values(v) for v, _ in step.outcomes))}
            case sw.Draw():
                return names | {step.target: frozenset({expr.signal(step, _ANY)})}
            case sw.ReturnAction():
                returned.append([values(value) for value in step.values])
                return None
            case sw.ExternalCall():
                results = self._call(owner, step, {n: values(v) for n, v in step.arguments.items()})
                return names | dict(zip(step.targets, results, strict=False))
            case sw.LoopAction():
                counts = values(step.count, "the count of a loop")
                rounds = max((math.inf if n.value is None else n.value for n in counts), default=0)
                return self._loop(owner, step, rounds, names, returned)
            case sw.InternalAction():
                for _, probability in step.failures:
                    values(probability, "a probability")
                return names
            case sw.GuardedBranch() | sw.ProbabilisticBranch():
                for guard, _ in step.arms:
                    values(guard, "a probability" if isinstance(step, sw.ProbabilisticBranch) else "")
        return _joined([self.body(owner, body, names, returned) for body in sw.bodies(step)])

    def _call(
        self, owner: sw.DeployedInstance, call: sw.ExternalCall, arguments: dict[str, _Values]
    ) -> list[_Values]:
        callee = self.product.instances[owner.roles[call.role] or ""]
        key = callee.name, call.service, frozenset(arguments.items())
        if key not in self._results:
            returned: list[list[_Values]] = []
            self.body(callee, callee.services[call.service].body, arguments, returned)
            self._results[key] = [frozenset().union(*place) for place in zip(*returned, strict=False)]
        return self._results[key]

    def _loop(
        self,
        owner: sw.DeployedInstance,
        loop: sw.LoopAction,
        rounds: float,
        names: dict[str, _Values],
        returned: list[list[_Values]],
    ) -> _Names:
        done = 0
        while done < rounds:
            later = _joined([names, self.body(owner, loop.body, names, returned)]) or names
            if not (changed := [name for name in later if later[name] != names.get(name)]):
                break
            if (done := done + 1) > _MOST_ROUNDS:
                for name in changed:
                    if curves := list(filter(_is_curve, later[name].difference(names.get(name, ())))):
                        self.problems.record(_misused(curves, "changes in too many rounds", loop.position))
                        return later
                    later[name] |= {_ANY}
            names = later
        return names

    def _values(
        self, node: Expr, names: dict[str, _Values], position: Position | None, known: dict[Expr, _Values]
    ) -> _Values:
        if node.value is not None:
            return frozenset({node})
        if node.op == "signal":
            return names.get(node.data, frozenset())
        if node not in known:
            sign, args = self.notes.comparisons.get(node) or (node.op, node.args)
            operands = [self._values(arg, names, position, known) for arg in args]
            if node in self.notes.comparisons or node.op in ("less", "equal"):
                self._compare(sign in ("==", "!=", "equal"), args, operands, position)
                known[node] = _TRUTHS
            elif node.op == "if":
                known[node] = operands[1] | operands[2]
            else:
                known[node] = self._calculate(node, operands, position)
        return known[node]

    def _compare(
        self, is_equality: bool, args: Sequence[Expr], sides: Sequence[_Values], position: Position | None
    ) -> None:
        for side, one, other in zip(args, sides, sides[::-1], strict=True):
            if not is_equality:
                _refuse_names(one, position)
            is_named = one and other and all(value.op == "name" for value in one)
            if is_named and (side.op == "name" or not any(value.op == "name" for value in other)):
                self.notes.compare(min(one, key=float), other, position)
            curves = list(filter(_is_curve, one))
            if curves and any(map(_is_curve, other)):
                raise _misused(curves, "is compared with a continuous value", position)
            if curves and _ANY in other:
                raise _misused(curves, "is compared with too many different numbers", position)
            for curve in curves:
                self.tests[_draw_of(curve)][curve].update(v.exact for v in other if v.op != "name")

    def _calculate(self, node: Expr, operands: Sequence[_Values], position: Position | None) -> _Values:
        every = frozenset().union(*operands)
        _refuse_names(every, position)
        curves = list(filter(_is_curve, every))
        # The result is one of the operands, so it passes a constant only where one of them does.
        if curves and node.op in ("min", "max"):
            return every
        count = math.prod(map(len, operands))
        is_lost = _ANY in every or count > _MOST_VALUES or self._work >= _MOST_WORK
        if curves:
            if sum(any(map(_is_curve, values)) for values in operands) > 1:
                raise _misused(curves, "is rounded, or combined with a continuous value", position)
            has_bad_base = (
                node.op == "power"
                and any(map(_is_curve, operands[1]))
                and any(base.value is not None and base.value <= 0 for base in operands[0])
            )
            if node.op not in law_splitting.INVERTIBLE or has_bad_base:
                raise _misused(curves, "cannot be used in this way", position)
            if is_lost:
                raise _misused(curves, "is combined with too many different numbers", position)
        if node.is_condition:
            return _TRUTHS
        if is_lost:
            return frozenset({_ANY})
        self._work += count
        results = set()
        for chosen in combinations(*operands):
            results.add(result := expr.rebuild(node, chosen))
            if _is_curve(result):
                self._operands[result].update(dict.fromkeys(filter(_is_curve, chosen)))
        return frozenset(result for result in results if not math.isnan(result.value or 0))
