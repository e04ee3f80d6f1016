"""Evaluates the expressions of services and products: values of all kinds, draws and `connected`."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

from arcade.model import expr, syntax
from arcade.model.elaborate.arithmetic import as_probability, finite, varying_remainder
from arcade.model.elaborate.evaluator import Evaluator
from arcade.model.elaborate.functions import FUNCTIONS
from arcade.model.elaborate.problems import AlreadyReported, Problems
from arcade.model.elaborate.software import law_splitting
from arcade.model.elaborate.symbols import TOP, Scope
from arcade.model.elaborate.uncertain import law_arguments
from arcade.model.elaborate.value_notes import ONLY_EQUALITY
from arcade.model.expr import Expr
from arcade.model.keys import CONTINUOUS_LAWS, DISTRIBUTIONS
from arcade.model.reals import Real
from arcade.model.software.continuous_laws import ContinuousLaw
from arcade.model.software.elements import SUM_TOLERANCE, Afresh, Draw, ServiceAction, Use, constant, local
from arcade.model.syntax import Assignment, Name, Node, Pmf, Quoted, Reference
from arcade.support.errors import Position, model_error, sum_error

# The work for a tail of a gamma law grows with its shape.
_LARGEST_SHAPE = 10**6


class ServiceValues(Evaluator):
    def __init__(
        self,
        outer: Evaluator,
        settings: Mapping[str, Real] | None = None,
        connected: Mapping[str, bool] | None = None,
        local_names: Collection[str] = (),
    ) -> None:
        super().__init__(outer.problems, outer.parameters, outer.time_unit)
        self.outer, self.value_notes = outer, outer.value_notes
        self.settings = settings or {}
        self.connected = connected
        self.local_names = local_names
        # The local values that are set on every path to this point.
        self.defined: frozenset[str] = frozenset()
        # Those of the statement at hand.
        self.draws: list[ServiceAction] = []
        self._drawn = 0
        # The ids of the nodes that may be named values.
        self._nameable: set[int] = set()

    def take_draws(self) -> list[ServiceAction]:
        draws, self.draws = self.draws, []
        return draws

    def require_defined(self, operands: Sequence[Expr], node: Node) -> None:
        """Nothing is refused yet: a prediction refuses an undefined value if a request does meet one."""

    def number(self, node: Node, scope: Scope, *, may_vanish: bool = False) -> Expr:
        value = super().number(node, scope, may_vanish=may_vanish)
        if value.op == "name" and id(node) not in self._nameable:
            hint = self.problems.suggest(
                value.data, [*self.local_names, *self.settings, *self.parameters.values]
            )
            message = f'a number is needed here, but this is the named value "{value.data}"'
            raise model_error(message, node.position, hint or ONLY_EQUALITY)
        return value

    def _allow_names(self, nodes: Sequence[Node]) -> None:
        for node in nodes:
            self._nameable.add(id(node))
            if isinstance(node, syntax.Call) and node.function in ("if", "afresh"):
                self._allow_names(node.arguments[node.function == "if" :])

    def setting(self, node: Node, scope: Scope) -> Real:
        self._allow_names([node])
        return self.exact(node, scope)

    def passed(self, node: Node, scope: Scope) -> Expr:
        """What is assigned, given as an argument or returned. It may be named, or left to be drawn afresh."""
        self._allow_names([node])
        if isinstance(node, Reference) and node.name in self.defined and not (node.indices or node.path):
            return self._plain(node, scope)
        if not _is_afresh(node):
            for inner in filter(_is_afresh, syntax.subnodes(node)):
                hint = "put it around the whole value, or leave it out to keep one draw"
                raise model_error("this 'afresh' would be drawn once, here", inner.position, hint)
            return self.number(node, scope)
        first = len(self.draws)
        value, target = self.number(node, scope), self._hidden()
        self.draws[first:] = [Afresh(target, tuple(self.draws[first:]), value, position=node.position)]
        return local(target)

    def _hidden(self) -> str:
        self._drawn += 1
        # No name of a model has a double quote.
        return f'"pmf {self._drawn}"'

    def _compare(self, node: syntax.Chain, operands: list[Expr]) -> Expr:
        tests = []
        for sign, sides, nodes in zip(
            node.operators, pairwise(operands), pairwise(node.operands), strict=True
        ):
            if all(side.op != "name" for side in sides):
                test = super()._compare(syntax.Chain(nodes, (sign,), position=node.position), list(sides))
                if test.value is None and not all(side.integer or side.value is not None for side in sides):
                    self.value_notes.comparisons[test.args[0] if test.op == "not" else test] = sign, sides
            else:
                test = expr.equal(*sides)
                if test.value is not None:
                    # The one that is written here is checked against the other, which may be a setting.
                    name, other = (
                        sides[::-1]
                        if sides[0].op != "name" or (sides[1].op == "name" and isinstance(nodes[1], Quoted))
                        else sides
                    )
                    self.value_notes.compare(name, [other], node.position)
                    test = expr.const(test.value)
                test = test if sign == "==" else expr.not_(test)
            tests.append(test)
        return expr.and_(*tests)

    def _evaluate(self, node: Node, scope: Scope, may_vanish: bool) -> Expr:
        match node:
            case Pmf():
                return self._draw(node, scope)
            case syntax.Call(function="connected"):
                return self._is_connected(node)
            case syntax.Call(function="afresh"):
                if len(node.arguments) != 1:
                    raise model_error(f"'afresh' takes 1 argument, not {len(node.arguments)}", node.position)
                return self.number(node.arguments[0], scope)
            case syntax.Call() if node.function in CONTINUOUS_LAWS:
                return self._draw_continuous(node)
            case syntax.Call(function=name) if name not in (*FUNCTIONS, *DISTRIBUTIONS):
                if hint := self.problems.suggest(name, [*FUNCTIONS, *CONTINUOUS_LAWS, "afresh"]):
                    raise model_error(f"unknown function '{name}'", node.position, hint)
            case syntax.Chain() if set(node.operators) <= {"==", "!="}:
                self._allow_names(node.operands)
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
        is_drawn = isinstance(node, Pmf) or _is_afresh(node)
        if is_drawn or (isinstance(node, Reference) and node.name in self.local_names):
            return expr.not_(expr.equal(self.number(node, scope), expr.ZERO))
        if isinstance(node, Reference):
            self.number(node, scope)  # It refuses a named value.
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
        value = self._plain(node, scope)
        if value.op == "signal" and node.name in self.value_notes.afresh:
            self.draws.append(use := Use(self._hidden(), node.name, position=node.position))
            return local(use.target)
        return value

    def _plain(self, node: Reference, scope: Scope) -> Expr:
        name = node.name
        if node.indices or node.path:
            hint = "hardware is reached through the RESOURCES of a node, and a service with 'call'"
            message = "only parameters, settings and local values can be read here"
            raise model_error(message, node.position, hint)
        if name in scope.variables:
            return expr.const(scope.variables[name])
        if isinstance(node, Quoted):
            if name not in (*self.local_names, *self.settings) and name not in self.parameters.values:
                return self.value_notes.name(name)
            self.value_notes.hidden += [node] * name.isidentifier()
        if name in self.local_names:
            if name not in self.defined:
                hint = "set it before, on every path; a loop may run no round, and a try may fail"
                if isinstance(node, Quoted):
                    hint = (
                        "a name in quotes reads the local value of that name; for a named value, rename one"
                    )
                raise model_error(f"'{name}' may have no value here", node.position, hint)
            return local(name)
        if name in self.settings:
            return constant(self.settings[name])
        if name not in self.parameters.values:
            self.report_unknown(node)
        if (value := self.parameters.values.get(name)) is None:
            raise AlreadyReported
        return expr.const(value.exact)

    def report_unknown(self, node: Reference) -> None:
        if self.outer.names.complete and not isinstance(node, Quoted):
            hint = self.problems.suggest(
                node.name, [*self.local_names, *self.settings, *self.parameters.values]
            )
            hint = hint or f'as a named value, write "{node.name}"'
            self.problems.error(f"unknown name '{node.name}'", node.position, hint)

    def _is_connected(self, node: syntax.Call) -> Expr:
        match node.arguments:
            case (Reference(name=role, indices=(), path=()),) if self.connected is not None:
                if role not in self.connected:
                    raise AlreadyReported
                return expr.TRUE if self.connected[role] else expr.FALSE
        raise model_error("'connected' stands in a service, and takes the name of one role", node.position)

    def _draw(self, node: Pmf, scope: Scope) -> Expr:
        self._allow_names(node.values)
        values = self.each(node.values, scope, self.number, unroll=False)
        probabilities = self.each(node.probabilities, scope, self.probability, unroll=False)
        check_sum(probabilities, node.position, is_complete=True)
        target = self._hidden()
        self.draws.append(
            Draw(target, tuple(zip(values, probabilities, strict=True)), position=node.position)
        )
        return local(target)

    def _draw_continuous(self, node: syntax.Call) -> Expr:
        """It has one outcome, until the constants that it meets in a product are known."""
        numbers = law_arguments(self, node)
        law = ContinuousLaw(node.function, tuple(numbers))
        low, high = law.support
        if low == high or (law.kind in ("normal", "lognormal") and not numbers[1]):
            point = expr.const(numbers[0])
            return finite(expr.exp(point), node.position) if law.kind == "lognormal" else point
        bins = zip(pairwise([low, *numbers[1::2]]), numbers[2::2], strict=True)
        if law.kind == "histogram" and any(weight and a == b for (a, b), weight in bins):
            raise model_error(
                "a bin of this histogram has no width", node.position, "draw single values with pmf"
            )
        if law.kind == "gamma" and numbers[0] > _LARGEST_SHAPE:
            message = f"the shape of 'gamma' is at most {_LARGEST_SHAPE:,} here"
            raise model_error(message, node.position, "such a law is all but normal")
        self.value_notes.has_laws = True
        outcomes = law_splitting.outcomes(law, {}, {}, node.position)
        self.draws.append(draw := Draw(self._hidden(), outcomes, law, position=node.position))
        return local(draw.target)


def _is_afresh(node: Node) -> bool:
    return isinstance(node, syntax.Call) and node.function == "afresh"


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
