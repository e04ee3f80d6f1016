"""Expressions over the state of a system. A condition is a number that is 0 or 1.

Nodes are hash-consed, as in Filliâtre and Conchon (2006): equal expressions are one object, so comparing
and hashing them costs nothing. Build them with the functions here, which fold constants. Trees may be
thousands of gates deep: walk them with `arcade.model.walk`, never by recursion.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Hashable, Iterable, Sequence
from fractions import Fraction
from typing import Any, Literal, NamedTuple
from weakref import WeakValueDictionary

from arcade.model import reals
from arcade.model.graph import Edge, Graph, reached
from arcade.model.reals import Real

AtomKind = Literal[
    "down",  # a component, or a spare unit
    "failure",  # a component has failed in the failure mode `detail`
    "mode",  # a component is in the operational mode `detail` and has not failed
    "queued",  # a component awaits repair or is under repair
    "overflow",  # a process
    "jobs",  # the number of jobs of a process
    "before",  # the flag of an `Order`
    "cause",  # a root cause called `detail`; only in an unfolded fault tree, which says what it stands for
    "events",  # how many events of the kind `detail` have just happened to an element; only in costs
]


class Atom(NamedTuple):
    """One thing that can be seen of an element."""

    element: str
    kind: AtomKind
    detail: str = ""

    def __str__(self) -> str:
        if self.kind == "before":
            return self.element
        return (
            f"jobs({self.element})" if self.kind == "jobs" else f"{self.element}.{self.detail or self.kind}"
        )


class Expr:
    """A node: `op` applied to `args`. Its values lie in `low..high`.

    Leaves keep their identity in `data`: "const" a float, "param" a name, "atom" an `Atom`, "var" the
    index of a network variable, "signal" any key, "name" the text of a service's named value. "atleast"
    keeps its threshold there, "connected" its `Graph`, and "function" its name. `value` is set where the node
    depends on neither the state nor the time. It is the nearest float to `exact`, which is set with it.
    """

    __slots__ = ("__weakref__", "args", "data", "exact", "high", "integer", "low", "op", "value")

    op: str
    args: tuple[Expr, ...]
    data: Any
    low: float
    high: float
    integer: bool
    value: float | None
    exact: Real

    @property
    def is_condition(self) -> bool:
        return self.integer and self.low >= 0 and self.high <= 1

    def __float__(self) -> float:
        if self.value is None:
            raise TypeError(f"{self!r} depends on the state")
        return self.value

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is the node itself, and an unpickled one is interned like any other."""
        return _node, (self.op, self.args, *self.fields())

    def __deepcopy__(self, _memo: object) -> Expr:
        return self

    def fields(self) -> tuple[Any, _Range, Real | None]:
        """All that `restored` needs besides the operator and the operands."""
        return self.data, (self.low, self.high, self.integer), None if self.value is None else self.exact

    def __repr__(self) -> str:
        return f"<{self.op} of {len(self.args)}>" if self.args else f"<{self.op} {self.data}>"


def _divide(top: float, bottom: float) -> float:
    return top / bottom if bottom else math.nan


def _power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except ValueError:
        return math.nan
    except OverflowError:
        return math.inf


def _exp(exponent: float) -> float:
    try:
        return math.exp(exponent)
    except OverflowError:
        return math.inf


def _floor(number: float) -> float:
    return float(math.floor(number)) if math.isfinite(number) else number


def _variadic(fold: Callable[[Iterable[float]], float]) -> Callable[..., float]:
    return lambda *operands: fold(operands)


# What each operator without `data` means. An undefined result is NaN, for the caller to refuse.
OPERATIONS: dict[str, Callable[..., float]] = {
    "not": lambda operand: not operand,
    "and": _variadic(all),
    "or": _variadic(any),
    "less": lambda left, right: left < right,
    "equal": lambda left, right: left == right,
    "if": lambda test, then, otherwise: then if test else otherwise,
    "sum": _variadic(sum),
    "product": _variadic(math.prod),
    "min": _variadic(min),
    "max": _variadic(max),
    "divide": _divide,
    "power": _power,
    "floor": _floor,
    "exp": _exp,
    "log": lambda number: math.log(number) if number > 0 else math.nan,
}
# Operators whose operands may be reordered and regrouped.
SYMMETRIC = frozenset({"and", "or", "atleast", "sum"})

_interned: WeakValueDictionary[Hashable, Expr] = WeakValueDictionary()
_interning = threading.Lock()
_Range = tuple[float, float, bool]
_BOOLEAN: _Range = (0, 1, True)
_ANY: _Range = (-math.inf, math.inf, False)
_LARGEST_INTEGER = 2.0**53


def apply(node: Expr, operands: Sequence[float]) -> float:
    """The node's operator on floats."""
    if node.op == "connected":
        return float(node.data.connects(operands))
    return float(sum(operands) >= node.data if node.op == "atleast" else OPERATIONS[node.op](*operands))


def apply_exactly(node: Expr, operands: Sequence[Real]) -> Real:
    if operation := reals.OPERATIONS.get(node.op):
        return operation(*operands)
    return apply(node, list(map(float, operands)))


def _node(op: str, args: tuple[Expr, ...], data: Any, span: _Range, exact: Real | None = None) -> Expr:
    # A fraction may equal a float, which stands for another number.
    key = (op, args, data) if args else (op, data, span, exact, isinstance(exact, float))
    if node := _interned.get(key):
        return node
    node = Expr()
    node.op, node.args, node.data, node.value = op, args, data, None
    if args and all(arg.value is not None for arg in args):
        exact = apply_exactly(node, [arg.exact for arg in args])
        if all(arg.op == "const" for arg in args):
            return const(exact)
    if exact is not None:
        node.exact, node.value = exact, float(exact)
    node.low, node.high, whole = span
    node.integer = whole and node.low >= -_LARGEST_INTEGER and node.high <= _LARGEST_INTEGER
    with _interning:
        return _interned.setdefault(key, node)


# The node that had these fields in another process.
restored = _node


def const(number: Real) -> Expr:
    value = float(number) + 0.0  # Turns -0.0 into 0.0.
    if type(number) is Fraction:
        return _node("const", (), value, (value, value, False), number)
    return _node(
        "const", (), value, (value, value, value.is_integer() and abs(value) <= _LARGEST_INTEGER), value
    )


FALSE = ZERO = const(0)
TRUE = ONE = const(1)
_MINUS_ONE = const(-1)


def param(name: str, value: Real) -> Expr:
    """A parameter that keeps its name, for exports in which the user may change it."""
    return _node("param", (), name, _ANY, value)


def atom(seen: Atom, high: float = 1) -> Expr:
    return _node("atom", (), seen, (0, high, True))


def var(index: int, high: int) -> Expr:
    return _node("var", (), index, (0, high, True))


def signal(key: Hashable, like: Expr) -> Expr:
    """A leaf that stands for an expression whose value comes from elsewhere."""
    return _node("signal", (), key, (like.low, like.high, like.integer))


# Only an `Unavailability` reads it.
TIME = _node("time", (), None, (0, math.inf, False))


def function(name: str, *operands: Expr) -> Expr:
    """A periodic test, or one of mpmath's functions. The operands are constants or depend on the time."""
    if any(operand.value is None for operand in operands):
        return _node("function", operands, name, _ANY)
    *numbers, last = (operand.exact for operand in operands)
    if name != "periodic_test":
        return const(reals.function(name, last))
    from arcade.model.periodic_test import PeriodicTest  # It needs NumPy.

    return const(PeriodicTest.of(numbers).exactly_at(last) if 0 <= last < math.inf else math.nan)


def not_(operand: Expr) -> Expr:
    return operand.args[0] if operand.op == "not" else _node("not", (operand,), None, _BOOLEAN)


def _junction(op: str, operands: Iterable[Expr], neutral: Expr, decisive: Expr) -> Expr:
    distinct = dict.fromkeys(operands)
    distinct.pop(neutral, None)
    if decisive in distinct:
        return decisive
    if len(distinct) <= 1:
        return next(iter(distinct), neutral)
    return _node(op, tuple(distinct), None, _BOOLEAN)


def and_(*operands: Expr) -> Expr:
    return _junction("and", operands, TRUE, FALSE)


def or_(*operands: Expr) -> Expr:
    return _junction("or", operands, FALSE, TRUE)


def at_least(threshold: int, operands: Iterable[Expr]) -> Expr:
    """True when the operands, conditions or counts, add up to the threshold."""
    varying = []
    for operand in operands:
        if operand.op == "const":
            threshold -= int(operand.data)
        else:
            varying.append(operand)
    if threshold <= sum(operand.low for operand in varying):
        return TRUE
    if threshold > sum(operand.high for operand in varying):
        return FALSE
    if all(operand.is_condition for operand in varying):
        if threshold == 1:
            return or_(*varying)
        if threshold == len(varying):
            return and_(*varying)
    return _node("atleast", tuple(varying), threshold, _BOOLEAN)


def connected(graph: Graph, conditions: Sequence[Expr]) -> Expr:
    """True when a path of edges whose conditions hold leads from the graph's source to its target."""
    if graph.connects([condition is TRUE for condition in conditions]):
        return TRUE
    within_reach = set(reached(graph.exits, [condition is not FALSE for condition in conditions]))
    if graph.numbers[graph.target] not in within_reach:
        return FALSE
    # Edges side by side become one, so that like components on them can be counted.
    parallel: dict[Edge, list[Expr]] = {}
    for edge, condition in zip(graph.edges, conditions, strict=True):
        if condition is not FALSE and graph.numbers[edge.tail] in within_reach and edge.tail != edge.head:
            back = Edge(edge.head, edge.tail, False)
            parallel.setdefault(back if not edge.is_one_way and back in parallel else edge, []).append(
                condition
            )
    args = tuple(or_(*alternatives) for alternatives in parallel.values())
    if len(args) == 1:
        return args[0]
    return _node("connected", args, Graph(graph.source, graph.target, tuple(parallel)), _BOOLEAN)


def add(*operands: Expr) -> Expr:
    flat = [term for operand in operands for term in (operand.args if operand.op == "sum" else (operand,))]
    offset = reals.add(*(term.exact for term in flat if term.op == "const"))
    terms = [term for term in flat if term.op != "const"] + ([const(offset)] if offset else [])
    if len(terms) <= 1:
        return terms[0] if terms else ZERO
    span = (sum(t.low for t in terms), sum(t.high for t in terms), all(t.integer for t in terms))
    return _node("sum", tuple(terms), None, span)


def multiply(*operands: Expr) -> Expr:
    scale = reals.multiply(*(factor.exact for factor in operands if factor.op == "const"))
    varying = [factor for factor in operands if factor.op != "const"]
    if scale == 0 or not varying:
        return const(scale)
    factors = varying if scale == 1 else [const(scale), *varying]
    if len(factors) == 1:
        return factors[0]
    low = high = 1.0
    for factor in factors:
        corners = [a * b if a and b else 0.0 for a in (low, high) for b in (factor.low, factor.high)]
        low, high = min(corners), max(corners)
    return _node("product", tuple(factors), None, (low, high, all(f.integer for f in factors)))


def negate(operand: Expr) -> Expr:
    return multiply(_MINUS_ONE, operand)


def subtract(left: Expr, right: Expr) -> Expr:
    return add(left, negate(right))


def complement(probability: Expr) -> float:
    """Of a constant. It has all its digits, even where the probability rounds to 1."""
    return float(subtract(ONE, probability))


def divide(top: Expr, bottom: Expr) -> Expr:
    return top if bottom is ONE else _node("divide", (top, bottom), None, _ANY)


def power(base: Expr, exponent: Expr) -> Expr:
    return _node("power", (base, exponent), None, _ANY)


def floor(operand: Expr) -> Expr:
    return operand if operand.integer else _node("floor", (operand,), None, _ANY)


def exp(operand: Expr) -> Expr:
    return _node("exp", (operand,), None, (0, math.inf, False))


def log(operand: Expr) -> Expr:
    return _node("log", (operand,), None, _ANY)


def minimum(*operands: Expr) -> Expr:
    if all(operand.op == "const" for operand in operands):
        return _node("min", operands, None, _ANY)
    ceiling = min(operands, key=lambda operand: operand.high)
    return _extreme("min", min, [o for o in operands if o is ceiling or not o.low >= ceiling.high])


def maximum(*operands: Expr) -> Expr:
    if all(operand.op == "const" for operand in operands):
        return _node("max", operands, None, _ANY)
    base = max(operands, key=lambda operand: operand.low)
    return _extreme("max", max, [o for o in operands if o is base or not o.high <= base.low])


def _extreme(op: str, pick: Callable[[Iterable[float]], float], operands: list[Expr]) -> Expr:
    args = tuple(dict.fromkeys(operands))
    if len(args) == 1:
        return args[0]
    span = (pick(a.low for a in args), pick(a.high for a in args), all(a.integer for a in args))
    return _node(op, args, None, span)


def _counts(number: Expr) -> tuple[Expr, ...] | None:
    """The terms of a sum of counts. Comparing one is a vote, which can be decided part by part."""
    terms = number.args if number.op == "sum" else (number,)
    return terms if all(t.integer and (t.low >= 0 or t.op == "const") for t in terms) else None


def less(left: Expr, right: Expr) -> Expr:
    if left.high < right.low:
        return TRUE
    if left.low >= right.high or left is right:
        return FALSE
    if right.op == "const" and (terms := _counts(left)):
        return not_(at_least(math.ceil(right.data), terms))
    if left.op == "const" and (terms := _counts(right)):
        return at_least(math.floor(left.data) + 1, terms)
    return _node("less", (left, right), None, _BOOLEAN)


def less_or_equal(left: Expr, right: Expr) -> Expr:
    return not_(less(right, left))


def equal(left: Expr, right: Expr) -> Expr:
    if left is right:
        return TRUE
    if left.high < right.low or right.high < left.low:
        return FALSE
    if left.op == "const":
        left, right = right, left
    if right.op == "const" and (left.is_condition or (left.op == "sum" and _counts(left))):
        return and_(less_or_equal(right, left), less_or_equal(left, right))
    return _node("equal", (left, right), None, _BOOLEAN)


def if_(test: Expr, then: Expr, otherwise: Expr) -> Expr:
    if test is TRUE or then is otherwise:
        return then
    if test is FALSE:
        return otherwise
    if then is TRUE and otherwise.is_condition:
        return or_(test, otherwise)
    if then is FALSE and otherwise.is_condition:
        return and_(not_(test), otherwise)
    if otherwise is FALSE and then.is_condition:
        return and_(test, then)
    span = (min(then.low, otherwise.low), max(then.high, otherwise.high), then.integer and otherwise.integer)
    return _node("if", (test, then, otherwise), None, span)


def first_of(cases: Sequence[tuple[Expr, Expr]], otherwise: Expr) -> Expr:
    """The value of the first case whose condition holds."""
    for when, value in reversed(cases):
        otherwise = if_(when, value, otherwise)
    return otherwise


_BUILDERS: dict[str, Callable[..., Expr]] = {
    "not": not_,
    "and": and_,
    "or": or_,
    "less": less,
    "equal": equal,
    "if": if_,
    "sum": add,
    "product": multiply,
    "min": minimum,
    "max": maximum,
    "divide": divide,
    "power": power,
    "floor": floor,
    "exp": exp,
    "log": log,
}


def rebuild(node: Expr, args: Sequence[Expr]) -> Expr:
    """The node's operator on other operands."""
    if tuple(args) == node.args:
        return node
    if node.op == "connected":
        return connected(node.data, args)
    if node.op == "function":
        return function(node.data, *args)
    return at_least(node.data, args) if node.op == "atleast" else _BUILDERS[node.op](*args)
