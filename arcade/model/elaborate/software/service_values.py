"""Evaluates the expressions of services and products: settings, local values, `pmf` and `connected`."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence

from arcade.model import expr, syntax
from arcade.model.elaborate.arithmetic import as_probability, varying_remainder
from arcade.model.elaborate.evaluator import Evaluator
from arcade.model.elaborate.problems import AlreadyReported, Problems
from arcade.model.elaborate.symbols import TOP, Scope
from arcade.model.expr import Expr
from arcade.model.reals import Real
from arcade.model.software.elements import SUM_TOLERANCE, Draw, local
from arcade.model.syntax import Assignment, Name, Node, Pmf, Reference
from arcade.support.errors import Position, model_error, sum_error


class ServiceValues(Evaluator):
    def __init__(
        self,
        outer: Evaluator,
        settings: Mapping[str, Real] | None = None,
        connected: Mapping[str, bool] | None = None,
        local_names: Collection[str] = (),
    ) -> None:
        super().__init__(outer.problems, outer.parameters, outer.time_unit)
        self.outer = outer
        self.settings = settings or {}
        self.connected = connected
        self.local_names = local_names
        # The local values that are set on every path to this point.
        self.defined: frozenset[str] = frozenset()
        # Those of the statement at hand.
        self.draws: list[Draw] = []
        self._drawn = 0

    def take_draws(self) -> list[Draw]:
        draws, self.draws = self.draws, []
        return draws

    def require_defined(self, operands: Sequence[Expr], node: Node) -> None:
        """Nothing is refused yet: a prediction refuses an undefined value if a request does meet one."""

    def _evaluate(self, node: Node, scope: Scope, may_vanish: bool) -> Expr:
        match node:
            case Pmf():
                return self._draw(node, scope)
            case syntax.Call(function="connected"):
                return self._is_connected(node)
        return super()._evaluate(node, scope, may_vanish)

    def _without_cancellation(self, number: Expr, node: Node) -> Expr:
        """A prediction works out each value with all its digits."""
        return number

    def _is_value(self, name: str) -> bool:
        return name in (*self.local_names, *self.settings, *(self.connected or ())) or super()._is_value(name)

    def _calculate(self, node: syntax.Call, operands: list[Expr]) -> Expr:
        if node.function == "mod" and operands[1].value != 0 and any(o.value is None for o in operands):
            return varying_remainder(*operands)
        return super()._calculate(node, operands)

    def condition(self, node: Node, scope: Scope) -> Expr:
        # What is passed, returned or drawn may be a condition.
        if isinstance(node, Pmf) or (isinstance(node, Reference) and node.name in self.local_names):
            return expr.not_(expr.equal(self.number(node, scope), expr.ZERO))
        return super().condition(node, scope)

    def exact(self, node: Node, scope: Scope) -> Real:
        value = self.number(node, scope)
        if value.value is None:
            message = "a constant is needed here, but this may differ between requests"
            raise model_error(message, node.position)
        return value.exact

    def probability(self, node: Node, scope: Scope = TOP) -> Expr:
        return as_probability(self.number(node, scope), node)

    def _single(self, node: Reference, scope: Scope, as_condition: bool) -> Expr:
        name = node.name
        if node.indices or node.path:
            hint = "hardware is reached through the RESOURCES of a node, and a service with 'call'"
            message = "only parameters, settings and local values can be read here"
            raise model_error(message, node.position, hint)
        if name in scope.variables:
            return expr.const(scope.variables[name])
        if name in self.local_names:
            if name not in self.defined:
                hint = "set it before, on every path; a loop may run no round, and a try may fail"
                raise model_error(f"'{name}' may have no value here", node.position, hint)
            return local(name)
        if name in self.settings:
            return expr.const(self.settings[name])
        if name not in self.parameters.values:
            self.report_unknown(node)
        if (value := self.parameters.values.get(name)) is None:
            raise AlreadyReported
        return expr.const(value.exact)

    def report_unknown(self, node: Reference) -> None:
        if self.outer.names.complete:
            hint = self.problems.suggest(
                node.name, [*self.local_names, *self.settings, *self.parameters.values]
            )
            self.problems.error(f"unknown name '{node.name}'", node.position, hint)

    def _is_connected(self, node: syntax.Call) -> Expr:
        match node.arguments:
            case (Reference(name=role, indices=(), path=()),) if self.connected is not None:
                if role not in self.connected:
                    raise AlreadyReported
                return expr.TRUE if self.connected[role] else expr.FALSE
        raise model_error("'connected' stands in a service, and takes the name of one role", node.position)

    def _draw(self, node: Pmf, scope: Scope) -> Expr:
        values = self.each(node.values, scope, self.number, unroll=False)
        probabilities = self.each(node.probabilities, scope, self.probability, unroll=False)
        check_sum(probabilities, node.position, is_complete=True)
        self._drawn += 1
        # No name of a model has a double quote.
        target = f'"pmf {self._drawn}"'
        self.draws.append(
            Draw(target, tuple(zip(values, probabilities, strict=True)), position=node.position)
        )
        return local(target)


def check_sum(probabilities: Sequence[Expr], position: Position | None, is_complete: bool) -> bool:
    """Whether they are known to sum to 1."""
    known = [p.value for p in probabilities if p.value is not None]
    total, all_known = math.fsum(known), len(known) == len(probabilities)
    if total > 1 + SUM_TOLERANCE:
        raise sum_error(f"these probabilities sum to {total:.12g}, which is more than 1", position)
    if is_complete and all_known and total < 1 - SUM_TOLERANCE:
        raise sum_error(f"these probabilities sum to {total:.12g}, not to 1", position)
    return all_known and math.isclose(total, 1, rel_tol=0, abs_tol=2.0**-52)


def check_distinct(problems: Problems, names: Sequence[Name | Assignment]) -> None:
    seen: set[str] = set()
    for name in names:
        text = name.text if isinstance(name, Name) else name.name
        if text in seen:
            problems.error(f"'{text}' is given twice", name.position)
        seen.add(text)
