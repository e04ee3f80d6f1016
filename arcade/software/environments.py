"""The parameters and local values of a service: evaluation, and liveness analysis."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal, getcontext
from fractions import Fraction
from typing import cast

from arcade.model import reals
from arcade.model.elaborate.arithmetic import snap
from arcade.model.expr import Expr, apply_exactly
from arcade.model.reals import Real
from arcade.model.software import elements as sw
from arcade.model.walk import leaves, postorder
from arcade.support.errors import Position, model_error


@dataclass(frozen=True, eq=False)
class Lottery:
    """A value that each use draws anew. Like ones are one object, so passing it on adds no cases."""

    chances: tuple[tuple[Real, Decimal], ...]


Value = Real | Lottery
# Names with their values, in the order of the names.
Environment = tuple[tuple[str, Value], ...]
LiveNames = frozenset[str]

# What is missing from 1 when floats such as three times 1/3 are added exactly.
_ROUNDING = Decimal("3e-16")
_NEAR_ONE, _SHORT_BITS = 1e-3, 96


def restricted(values: Environment, names: LiveNames) -> Environment:
    return tuple(pair for pair in values if pair[0] in names)


def with_values(values: Environment, new: Iterable[tuple[str, Value]], names: LiveNames) -> Environment:
    return restricted(tuple(sorted((dict(values) | dict(new)).items())), names)


def _where(values: Environment) -> str:
    shown = [
        f"{name} = {value if isinstance(value, float) else float(value):.15g}"
        for name, value in values
        if name.isidentifier() and not isinstance(value, Lottery)
    ]
    return f" (with {', '.join(shown)})" if shown else ""


def _apply(node: Expr, operands: list[Real]) -> Real:
    """An undefined operand spoils the result, unless the others decide it."""
    if node.op == "if" and not math.isnan(operands[0]):
        return operands[1] if operands[0] else operands[2]
    if any(map(math.isnan, operands)):
        decisive = node.op == "or"
        decided = node.op in ("and", "or") and any(bool(x) == decisive for x in operands if not math.isnan(x))
        return float(decisive) if decided else math.nan
    return apply_exactly(node, operands)


def _exact_value(expr: Expr, values: Environment, position: Position | None) -> Real:
    named, known = dict(values), dict[Expr, Real]()
    for node in postorder([expr]):
        if node.value is not None:
            known[node] = node.exact
        elif node.op == "signal":
            known[node] = cast(Real, named[node.data])  # Only a `Use` reads a lottery.
        else:
            known[node] = _apply(node, [known[arg] for arg in node.args])
    if math.isnan(known[expr]):
        hint = "is a divisor 0, or a root taken of a negative number?"
        raise model_error(f"a value here is undefined{_where(values)}", position, hint)
    return known[expr]


def evaluate(expr: Expr, values: Environment, position: Position | None) -> Real:
    """A long fraction is rounded, so that values in a loop can settle. Near 1, its distance from 1 is."""
    value = _exact_value(expr, values, position)
    if type(value) is Fraction and reals.bits(value) <= _SHORT_BITS:
        return value
    if type(value) is Fraction and abs(gap := float(value - 1)) < _NEAR_ONE:
        return reals.add(1.0, gap)
    return value if isinstance(value, sw.Named) else float(value)


def passed(expr: Expr, values: Environment, position: Position | None) -> Value:
    """Of an assignment, an argument or a result."""
    value = dict(values)[expr.data] if expr.op == "signal" else None
    return value if isinstance(value, Lottery) else evaluate(expr, values, position)


def count_of(loop: sw.LoopAction, values: Environment) -> int:
    count = float(evaluate(loop.count, values, loop.position))
    count = snap(count) if math.isfinite(count) else count
    if count < 0 or not float(count).is_integer():
        message = f"the count of this loop is {count:.17g}{_where(values)}, not a whole number from 0 up"
        raise model_error(message, loop.position, "floor(...) rounds down")
    return int(count)


def exclusive_probabilities(
    probabilities: Sequence[Expr], values: Environment, position: Position | None, *, complete: bool = False
) -> list[Decimal]:
    """The probabilities of outcomes that exclude each other, and last of all what they leave of 1."""
    numbers = [_exact_value(probability, values, position) for probability in probabilities]
    for number in map(float, numbers):
        if not 0 <= number <= 1:
            raise model_error(
                f"a probability here is {repr(number).removesuffix('.0')}{_where(values)}, not in 0..1",
                position,
            )
    shares = [min(Decimal(1), reals.decimal(number, getcontext().prec)) for number in numbers]
    total = sum(shares, Decimal(0))
    if total > 1 + sw.SUM_TOLERANCE or (complete and total < 1 - sw.SUM_TOLERANCE):
        wanted = "not to 1" if complete else "more than 1"
        message = f"the probabilities here sum to {float(total):.15g}{_where(values)}, {wanted}"
        raise model_error(message, position)
    if complete or (len(shares) > 1 and 1 - total < _ROUNDING):
        return [*(share / total for share in shares), Decimal(0)]
    rest = reals.add(1.0, *(-number for number in numbers))
    return [*shares, max(Decimal(0), reals.decimal(rest, getcontext().prec))]


def read_by(exprs: Iterable[Expr]) -> LiveNames:
    return frozenset(leaf.data for leaf in leaves(exprs, "signal"))


class Liveness:
    """Which values can still make a difference. Runs that differ only in the others are merged."""

    def __init__(self) -> None:
        self._known: dict[tuple[sw.ServiceAction, LiveNames], LiveNames] = {}

    def along(self, body: sw.Actions, after: LiveNames) -> list[LiveNames]:
        """Before each step, and after the last."""
        needed = [after]
        for step in reversed(body):
            if (step, needed[-1]) not in self._known:
                self._known[step, needed[-1]] = self._before(step, needed[-1])
            needed.append(self._known[step, needed[-1]])
        return needed[::-1]

    def between_rounds(self, loop: sw.LoopAction, after: LiveNames) -> LiveNames:
        """Before a round, be it the last or not."""
        needed = self.along(loop.body, after)[0]
        while not (earlier := self.along(loop.body, needed)[0]) <= needed:
            needed |= earlier
        return needed

    def _before(self, step: sw.ServiceAction, after: LiveNames) -> LiveNames:
        match step:
            case sw.InternalAction():
                return after | read_by(probability for _, probability in step.failures)
            case sw.ExternalCall():
                return after.difference(step.targets) | read_by(step.arguments.values())
            case sw.Assign():
                return after - {step.target} | read_by([step.value]) if step.target in after else after
            case sw.Draw():
                return after - {step.target} | read_by(expr for pair in step.outcomes for expr in pair)
            case sw.Afresh() if step.target in after:
                return after - {step.target} | self.along(step.draws, read_by([step.value]))[0]
            case sw.Use() if step.target in after:
                return after - {step.target} | {step.source}
            case sw.Afresh() | sw.Use():
                return after
            case sw.ReturnAction():
                return read_by(step.values)
            case sw.LoopAction():
                return after | self.between_rounds(step, after) | read_by([step.count])
        tests = [] if isinstance(step, sw.RecoveryAction) else [test for test, _ in step.arms]
        return read_by(tests).union(*(self.along(body, after)[0] for body in sw.bodies(step)))
