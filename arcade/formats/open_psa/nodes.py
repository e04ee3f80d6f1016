"""Builds expressions in the very form that reading them from `.arc` text gives."""

from __future__ import annotations

from collections.abc import Sequence

from arcade.model.elaborate import plain_number
from arcade.model.reals import Real
from arcade.model.syntax import Assignment, Call, Chain, Entry, Node, Number, Prefix, free_names
from arcade.support.errors import Position, UsageError, model_error

Operand = Node | Real


def node_of(value: Operand, at: Position) -> Node:
    if isinstance(value, Node):
        return value
    number = Number(abs(float(value)) if isinstance(value, int | float) else abs(value), position=at)
    return Prefix("-", number, position=at) if value < 0 else number


def chain(sign: str, operands: Sequence[Operand], at: Position) -> Node:
    nodes = tuple(node_of(operand, at) for operand in operands)
    return Chain(nodes, (sign,) * (len(nodes) - 1), position=at) if len(nodes) > 1 else nodes[0]


def product(operands: Sequence[Operand], at: Position) -> Node:
    return chain("*", [operand for operand in operands if operand not in (1, Number(1))] or [1], at)


def negated(operand: Node, at: Position) -> Node:
    if isinstance(operand, Prefix) and operand.operator == "-":
        return operand.operand
    return Prefix("-", operand, position=at)


def call(function: str, arguments: Sequence[Operand], at: Position) -> Node:
    return Call(function, tuple(node_of(argument, at) for argument in arguments), position=at)


def param_line(name: str, value: Node, at: Position | None) -> Entry:
    return Entry("PARAM", (Assignment(name, value, position=at),), position=at)


def power_of_e(exponent: Node, at: Position) -> Node:
    return call("exp", [exponent], at)


def literal(node: Node) -> Real | None:
    """The value of an expression that no parameter can change."""
    if isinstance(node, Number) and not node.unit:
        return node.value
    if any(free_names([node])):
        return None
    try:
        return plain_number(node, "h", "number")
    except UsageError as error:
        raise model_error(str(error), node.position) from None


def guarded(value: Node, at: Position, *, sizes: Sequence[Node] = (), shares: Sequence[Node] = ()) -> Node:
    """The value, provided that no size is negative and that each share is from 0 to 1.

    A formula may give a plausible probability for impossible arguments. Where parameters decide, the
    value is divided by the condition, so that it is an error whenever they are set amiss.
    """
    conditions = []
    for argument, top in [*((size, []) for size in sizes), *((share, [1]) for share in shares)]:
        if (number := literal(argument)) is None:
            conditions.append(chain("<=", [0, argument, *top], at))
        elif number < 0 or (top and number > 1):
            allowed = "must be from 0 to 1" if top else "cannot be negative"
            raise model_error(f"this {allowed}, but it is {float(number):g}", argument.position)
    return chain("/", [value, chain("&", conditions, at)], at) if conditions else value
