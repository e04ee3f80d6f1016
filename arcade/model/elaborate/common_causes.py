"""Turns CCF blocks into common-cause groups."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, cast

from arcade.model import expr
from arcade.model.elaborate.arithmetic import as_probability
from arcade.model.elaborate.body import Body, claim, read_entries
from arcade.model.elaborate.evaluator import Evaluator
from arcade.model.elaborate.symbols import Scope, Symbol
from arcade.model.elements import FDEP_MODE, SOLE_FAILURE_MODE, CommonCause, Component
from arcade.model.expr import Expr
from arcade.model.software.elements import SUM_TOLERANCE
from arcade.model.syntax import Entry, Node, Reference, decimal_comma_hint
from arcade.support.errors import Position, model_error, sum_error
from arcade.support.limits import MAX_COMMON_CAUSE_MEMBERS
from arcade.support.wording import counted

# Rates that differ by less were meant to be one.
_ROUNDING = 1e-12


def read_common_causes(
    evaluator: Evaluator, bodies: Sequence[Body], components: Mapping[str, Component]
) -> dict[str, CommonCause]:
    problems, causes = evaluator.problems, {}
    owners: dict[str, str] = {}
    # After an error, a behaviour may lack its rates.
    has_rates = not problems.gave_up
    for body in bodies:
        for element in body.elements:
            with problems:
                entry = body.require("COMPONENTS")
                failures: dict[str, str] = {}
                rates: dict[Expr, tuple[str, Position | None]] = {}
                for member, item in read_entries(evaluator, entry, element.scope):
                    if member.name in failures:
                        hint = "give each failure mode a CCF of its own"
                        raise model_error(f"'{member.name}' is listed twice", item.position, hint)
                    mode = failures[member.name] = _mode(evaluator, member, item)
                    for rate in _rates(components[member.name], mode, item) if has_rates else ():
                        rates.setdefault(rate, (member.name, item.position))
                named = [n if mode == SOLE_FAILURE_MODE else f"{n}.{mode}" for n, mode in failures.items()]
                claim(problems, owners, named, element.name, entry)
                _require_one_rate(evaluator, rates)
                model = body.choice("MODEL", "")
                if model != "BETA" and len(failures) > MAX_COMMON_CAUSE_MEMBERS:
                    message = f"a group under {model} has at most {MAX_COMMON_CAUSE_MEMBERS} members"
                    raise model_error(message, entry.position, "under BETA it may have any number")
                factors = _factors(evaluator, body.require("FACTORS"), element.scope, model, len(failures))
                causes[element.name] = CommonCause(
                    element.name, failures, cast(Any, model), factors, element.position
                )
    return causes


def _mode(evaluator: Evaluator, member: Symbol, item: Reference) -> str:
    modes = evaluator.atoms.outlines[member.name].failure_modes or (SOLE_FAILURE_MODE,)
    mode = evaluator.atoms.failure_mode(member, item.path) if item.path else None
    if mode == FDEP_MODE:
        raise model_error("a common cause shares out a rate, and 'fdep' has none", item.path[-1].position)
    if mode is None and len(modes) > 1:
        hint = f"give each a CCF of its own, as in {member.name}.{modes[0]}"
        raise model_error(f"'{member.name}' has {len(modes)} failure modes: name one", item.position, hint)
    return mode or modes[0]


def _rates(member: Component, mode: str, item: Reference) -> list[Expr]:
    """In any of its operational modes. `never` is not a rate: it pauses the clock."""
    clocks = member.behaviour.failure_clocks(mode)
    if any(clock.law or len(clock.rates) > 1 for _, clock in clocks):
        message = f"the members of a CCF fail at an exponential rate, but '{member.name}' does not"
        raise model_error(message, item.position)
    return [expr.multiply(share, clock.rates[0]) for share, clock in clocks] or [expr.ZERO]


def _require_one_rate(evaluator: Evaluator, rates: Mapping[Expr, tuple[str, Position | None]]) -> None:
    first = next(iter(rates), expr.ZERO)
    for rate, (name, position) in rates.items():
        if not math.isclose(float(rate), float(first), rel_tol=_ROUNDING):
            other = "also" if name == rates[first][0] else f"'{rates[first][0]}'"
            message = f"'{name}' fails at the rate {float(rate):.12g}, but {other} at {float(first):.12g}"
            raise model_error(message, position, "the members of a CCF have one rate, which it shares out")
        if len(rates) > 1:
            evaluator.parameters.fold(rate)  # They agree only for these values of the parameters.


def _factors(evaluator: Evaluator, entry: Entry, scope: Scope, model: str, size: int) -> tuple[Expr, ...]:
    def read(node: Node, inner: Scope) -> Expr:
        factor = as_probability(
            evaluator.probability(node, inner), node, what="a factor lies between 0 and 1"
        )
        # These take some kind of failure away, which no later value of a parameter can undo.
        return evaluator.parameters.fold(factor) if factor.value in (0, 1) else factor

    factors = evaluator.each(entry.values, scope, read)
    needed = {"BETA": 1, "MGL": size - 1, "ALPHA": size}[model]
    if size and len(factors) != needed:
        message = (
            f"{model} takes {counted(needed, 'factor')} for {counted(size, 'member')}, not {len(factors)}"
        )
        raise model_error(message, entry.position, decimal_comma_hint(entry.values))
    if model == "ALPHA" and size and abs((total := math.fsum(map(float, factors))) - 1) > SUM_TOLERANCE:
        raise sum_error(f"the alpha factors sum to {total:.12g}, not 1", entry.position, None)
    if model == "ALPHA":
        evaluator.parameters.keep_between(expr.add(*factors), 1 - SUM_TOLERANCE / 2, 1 + SUM_TOLERANCE / 2)
    return tuple(factors)
