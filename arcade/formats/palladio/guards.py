"""What can be said of the guards of a branch before any request runs."""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import islice, pairwise, product
from typing import Any

from arcade.formats.palladio.stoex import Kind, with_parts
from arcade.model import reals
from arcade.model.keys import CONTINUOUS_LAWS
from arcade.model.syntax import Boolean, Call, Chain, Node, Number, Pmf, Prefix, Quoted, Reference, subnodes
from arcade.support.errors import model_error

# The combinations of values that are written out for one guard, or tried for one branch.
_COMBINATIONS = 2_000
_SIGNS = {"|": "or_", "&": "and_", "+": "add", "-": "sub", "*": "mul", "/": "truediv"}
_SIGNS |= {"<": "lt", "<=": "le", "==": "eq", "!=": "ne", ">=": "ge", ">": "gt"}


def _value(node: Node, given: Mapping[str, object]) -> Any:
    match node:
        case Number():
            return reals.rational(node.value)
        case Boolean():
            return node.value
        case Quoted():
            return node.name
        case Reference():
            return given[node.name]
        case Prefix():
            return -_value(node.operand, given) if node.operator == "-" else not _value(node.operand, given)
        case Chain():
            result, *others = (_value(operand, given) for operand in node.operands)
            for sign, other in zip(node.operators, others, strict=True):
                result = getattr(operator, _SIGNS[sign])(result, other)
            return result
        case Call(function="floor"):
            return _value(node.arguments[0], given) // 1
    raise KeyError(node)


def value_of(node: Node, given: Mapping[str, object]) -> Any:
    """None unless it takes only the given variables, plain arithmetic and logic."""
    try:
        return _value(node, given)
    except (KeyError, TypeError, ZeroDivisionError):
        return None


def _settled(drawn: Mapping[int, Node], node: Node) -> Node:
    """With a value for each table, which goes by its identity, and without the logic that those decide."""
    node = drawn.get(id(node)) or with_parts(node, partial(_settled, drawn))
    if isinstance(node, Chain) and (sign := node.operators[0]) in ("&", "|"):
        if (decisive := Boolean(sign == "|", position=node.position)) in node.operands:
            return decisive
        if len(left := [part for part in node.operands if not isinstance(part, Boolean)]) == 1:
            return left[0]
    return Boolean(holds, position=node.position) if isinstance(holds := value_of(node, {}), bool) else node


def _outcomes(guard: Node) -> Iterator[tuple[Fraction, Node]]:
    """The guard with each combination of the values that it draws."""
    tables = [part for part in subnodes(guard) if isinstance(part, Pmf)]
    choices = list(islice(product(*(range(len(table.values)) for table in tables)), _COMBINATIONS + 1))
    is_continuous = any(isinstance(n, Call) and n.function in CONTINUOUS_LAWS for n in subnodes(guard))
    if is_continuous or len(choices) > _COMBINATIONS:
        hint = "give the distribution to a variable, or use branch probabilities"
        raise model_error("this guard draws from too many values of its own", guard.position, hint)
    for choice in choices:
        share, values = Fraction(1), {}
        for table, index in zip(tables, choice, strict=True):
            share *= _value(table.probabilities[index], {})
            values[id(table)] = table.values[index]
        yield share, _settled(values, guard)


def probability_of(guard: Node) -> Node:
    """That a guard with draws of its own holds. It is a number unless it depends on a variable."""
    at, shares = guard.position, defaultdict[Node, Fraction](Fraction)
    for share, test in _outcomes(guard):
        shares[test] += share
    shares.pop(Boolean(False), None)
    zero = Number(0.0, position=at)
    terms: list[Node] = []
    for test, share in shares.items():
        number = Number(reals.real(share), position=at)
        terms.append(number if test == Boolean(True) else Call("if", (test, number, zero), position=at))
    first, *more = terms or [zero]
    return Chain((first, *more), ("+",) * len(more), position=at) if more else first


def overlap(guards: Sequence[Node], kinds: Mapping[str, Kind]) -> dict[str, object] | None:
    """Values of the variables with which two guards hold. It tries those around the guards' constants."""
    parts = [part for guard in guards for part in subnodes(guard)]
    bounds = {value_of(part, {}) for part in parts if isinstance(part, (Number, Prefix))} - {None}
    numbers = sorted({Fraction(bound) + step for bound in bounds for step in (-1, 0, 1)})
    tried: dict[Kind, Sequence[object]] = {
        Kind.BOOL: [True, False],
        Kind.STRING: [*dict.fromkeys(part.name for part in parts if isinstance(part, Quoted)), "other"],
        Kind.INT: sorted({number // 1 for number in numbers}),
        Kind.DOUBLE: [*numbers, *((low + high) / 2 for low, high in pairwise(numbers))],
    }

    def values(kind: Kind) -> list[object]:
        found = (value for own in tried if own in kind for value in tried[own])
        return [v for v in found if Kind.NEGATIVE in kind or not (isinstance(v, (int, Fraction)) and v < 0)]

    for choice in islice(product(*map(values, kinds.values())), _COMBINATIONS):
        given = dict(zip(kinds, choice, strict=True))
        if sum(bool(value_of(guard, given)) for guard in guards) > 1:
            return given
    return None
