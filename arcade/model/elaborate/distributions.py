"""Reads distributions."""

from __future__ import annotations

import math
from functools import partial

from arcade.model import expr
from arcade.model.elaborate import arithmetic
from arcade.model.elaborate.evaluator import Evaluator
from arcade.model.elaborate.problems import AlreadyReported
from arcade.model.elaborate.symbols import Scope
from arcade.model.elements import NEVER, Distribution, Law
from arcade.model.expr import Expr
from arcade.model.keys import DISTRIBUTIONS
from arcade.model.reals import Real
from arcade.model.syntax import Call, Entry, Invalid, Node, Repeat, decimal_comma_hint
from arcade.support.errors import Position, did_you_mean, model_error
from arcade.support.limits import MAX_PHASES, MAX_RATE
from arcade.support.wording import counted


def is_distribution(node: Node) -> bool:
    return isinstance(node, Call) and node.function in DISTRIBUTIONS


def read_distributions(evaluator: Evaluator, entry: Entry, scope: Scope) -> list[Distribution]:
    return evaluator.each(entry.values, scope, partial(read_distribution, evaluator))


def one_or_each(evaluator: Evaluator, entry: Entry, scope: Scope, size: int, noun: str) -> list[Distribution]:
    """A line with one distribution for all of `size` things, or one for each."""
    found = read_distributions(evaluator, entry, scope)
    if len(found) not in (1, size):
        message = f"{entry.key} has {counted(len(found), 'distribution')} for {size} {noun}"
        raise model_error(message, entry.position, "give one for all, or one each")
    return found * size if len(found) == 1 else found


def read_distribution(evaluator: Evaluator, node: Node, scope: Scope) -> Distribution:
    if isinstance(node, Invalid):
        raise AlreadyReported
    if isinstance(node, Repeat):
        raise model_error("this is a list, but one distribution is needed", node.position)
    if not isinstance(node, Call):
        hint = "write exp(rate); for a mean time, exp(1/mean)"
        raise model_error("a distribution is needed here", node.position, hint)
    name, arguments = node.function, node.arguments
    if name not in DISTRIBUTIONS:
        hint = did_you_mean(name, DISTRIBUTIONS) or f"there are {', '.join(DISTRIBUTIONS)}"
        hint = "the choice goes inside, as in exp(if(c, 1/5y, 1/9y))" if name == "if" else hint
        raise model_error(f"unknown distribution '{name}'", node.position, hint)
    expected = DISTRIBUTIONS[name]
    if name != "hypo" and len(arguments) != len(expected):
        message = f"'{name}' takes {counted(len(expected), 'argument')}, not {len(arguments)}"
        hint = decimal_comma_hint(arguments) or f"write {name}({', '.join(expected)})".removesuffix("()")
        raise model_error(message, node.position, hint)
    if name in ("weibull", "lognormal", "fixed"):
        return _law(evaluator, node, scope)
    if name in ("erl", "erlang"):
        return _erlang(evaluator, node, scope)
    rates = evaluator.each(arguments, scope, partial(_rate, evaluator), unroll=name == "hypo")
    if all(rate is expr.ZERO for rate in rates) and (rates or name == "never"):
        return NEVER
    if expr.ZERO in rates:
        hint = decimal_comma_hint(arguments) or "write 'never' for what does not happen"
        raise model_error("a phase of 'hypo' has the rate 0", node.position, hint)
    _check_phases(len(rates), node.position)
    return Distribution(tuple(rates))


def read_time(
    evaluator: Evaluator, node: Node, scope: Scope, what: str, *, may_be_zero: bool = False
) -> Real:
    """A time that decides structure."""
    time = evaluator.exact(node, scope)
    if not (1 / MAX_RATE <= time <= MAX_RATE or (may_be_zero and time == 0)):
        least = "0 or more" if may_be_zero else "positive"
        bound = f"from {1 / MAX_RATE:g} to {MAX_RATE:g}" if time > 0 else least
        raise model_error(f"{what} must be {bound}, not {float(time):g}", node.position)
    return time


def scale(evaluator: Evaluator, clock: Distribution, factor: Expr, position: Position | None) -> Distribution:
    """The distribution with every rate multiplied."""
    if factor.value == 0:
        evaluator.parameters.fold(factor)
        return NEVER
    rates = (arithmetic.scaled(expr.multiply(factor, rate), (factor, rate), position) for rate in clock.rates)
    return Distribution(tuple(_within_limit(evaluator, rate, position) for rate in rates), clock.law)


def _rate(evaluator: Evaluator, node: Node, scope: Scope) -> Expr:
    rate = evaluator.number(node, scope)
    if float(rate) < 0:
        raise model_error(f"a rate cannot be negative, but this is {float(rate):g}", node.position)
    if getattr(node, "unit", None):
        hint = "a rate is one over a time, as in exp(1/5y)"
        raise model_error("this is a time, but a rate is needed", node.position, hint)
    if float(rate) == 0:
        # A rate of 0 takes the clock away, which no later value of a parameter can undo.
        evaluator.parameters.fold(rate)
        return expr.ZERO
    # Nothing subtracts rates, and those that round alike must count as alike.
    return _within_limit(evaluator, expr.const(float(rate)) if rate.op == "const" else rate, node.position)


def _within_limit(evaluator: Evaluator, rate: Expr, position: Position | None) -> Expr:
    if float(rate) > MAX_RATE:
        message = f"a rate is at most {MAX_RATE:g}, but this makes one of {float(rate):g}"
        raise model_error(message, position)
    return evaluator.parameters.keep_between(rate, 0, MAX_RATE)


def _check_phases(phases: int, position: Position | None) -> None:
    if not 1 <= phases <= MAX_PHASES:
        raise model_error(f"a distribution has 1 to {MAX_PHASES:,} phases, not {phases:,}", position)


def _erlang(evaluator: Evaluator, node: Call, scope: Scope) -> Distribution:
    order = DISTRIBUTIONS[node.function]
    rate_node, phases_node = (node.arguments[order.index(role)] for role in ("rate", "phases"))
    rate = _rate(evaluator, rate_node, scope)
    given = arithmetic.snap(evaluator.fixed(phases_node, scope))
    if not given.is_integer() and float(rate) >= 1 and float(rate).is_integer():
        other = "erlang" if node.function == "erl" else "erl"
        message = f"the arguments of '{node.function}' look swapped: {given:g} is not a number of phases"
        hint = f"write {node.function}({', '.join(order)}) or {other}({', '.join(DISTRIBUTIONS[other])})"
        raise model_error(message, phases_node.position, hint)
    phases = evaluator.whole(phases_node, scope, "the number of phases", least=1)
    _check_phases(phases, phases_node.position)
    if rate is expr.ZERO and (hint_text := decimal_comma_hint(node.arguments)):
        evaluator.problems.warn("this has the rate 0, so it never happens", node.position, hint_text)
    return NEVER if rate is expr.ZERO else Distribution((rate,) * phases)


def _law(evaluator: Evaluator, node: Call, scope: Scope) -> Distribution:
    numbers = evaluator.each(node.arguments, scope, evaluator.fixed, unroll=False)
    for role, number, argument in zip(DISTRIBUTIONS[node.function], numbers, node.arguments, strict=True):
        if number <= 0 and role != "mu":
            message = f"the {role} of '{node.function}' must be positive, not {number:g}"
            raise model_error(message, argument.position)
    if node.function == "lognormal":
        if abs(numbers[0]) > 700:
            hint = "mu is the logarithm of the median time"
            message = f"the mu of 'lognormal' cannot be {numbers[0]:g}"
            raise model_error(message, node.arguments[0].position, hint)
        law, rate = Law("lognormal", numbers[1], node.position), math.exp(-numbers[0])
    elif node.function == "weibull":
        law, rate = Law("weibull", numbers[0], node.position), 1 / numbers[1]
    else:
        law, rate = Law("fixed", 0.0, node.position), 1 / numbers[0]
    return Distribution((_within_limit(evaluator, expr.const(rate), node.position),), law)
