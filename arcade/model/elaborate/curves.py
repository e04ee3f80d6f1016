"""Reads the line UNAVAILABILITY, in which a number may depend on the time."""

from __future__ import annotations

from arcade.model import expr
from arcade.model.elaborate.arithmetic import as_probability
from arcade.model.elaborate.body import Body
from arcade.model.elaborate.evaluator import Evaluator
from arcade.model.elaborate.symbols import Scope
from arcade.model.elements import Unavailability
from arcade.model.expr import Expr
from arcade.model.keys import CURVE, TIME, UNKNOWN
from arcade.model.syntax import Entry, Node, Reference
from arcade.support.errors import model_error


class _TimeEvaluator(Evaluator):
    """What is undefined, or would lose its digits in floats, is seen to at each time that is asked."""

    def __init__(self, outer: Evaluator) -> None:
        vars(self).update(vars(outer))

    def require_defined(self, operands: object, node: Node) -> None:
        pass

    def _without_cancellation(self, number: Expr, node: Node) -> Expr:
        return number

    def _is_value(self, name: str) -> bool:
        return name == TIME or super()._is_value(name)

    def _single(self, node: Reference, scope: Scope, as_condition: bool) -> Expr:
        if node != Reference(TIME):
            return self.parameters.fold_for_export(super()._single(node, scope, as_condition))
        if TIME in self.parameters.declared or TIME in scope.variables:
            self.problems.warn(f"here '{TIME}' is the time, not the number of that name", node.position)
        return expr.TIME


def read_curve(evaluator: Evaluator, body: Body, entry: Entry, scope: Scope) -> Unavailability:
    for other in body.block.entries:
        if other.key in body.keys and other.key not in (CURVE, "COSTS"):
            message = f"{CURVE} says all that a component does, so it cannot have {other.key} too"
            raise model_error(message, other.position)
    (node,) = entry.values
    if node == Reference(UNKNOWN):
        return Unavailability(None, node.position)
    return Unavailability(
        as_probability(_TimeEvaluator(evaluator).probability(node, scope), node), node.position
    )
