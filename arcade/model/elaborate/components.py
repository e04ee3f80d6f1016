"""Turns component blocks into behaviours and costs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from arcade.model import expr
from arcade.model.elaborate.arithmetic import as_probability
from arcade.model.elaborate.body import Body, read_costs
from arcade.model.elaborate.curves import read_curve
from arcade.model.elaborate.distributions import read_distributions, read_time
from arcade.model.elaborate.evaluator import Evaluator
from arcade.model.elaborate.lifetimes import Lifetimes, StandbyPolicy
from arcade.model.elaborate.mode_lines import read_switches
from arcade.model.elaborate.problems import AlreadyReported
from arcade.model.elaborate.symbols import Scope, Symbol
from arcade.model.elements import NEVER, SOLE_FAILURE_MODE, SPARE_GROUP, Behaviour, Component, Distribution
from arcade.model.expr import Expr
from arcade.model.keys import CURVE
from arcade.model.syntax import Entry, Name
from arcade.support.errors import did_you_mean, model_error
from arcade.support.wording import counted

_EVENTS = ("failure", "repair", "renewal")


def read_components(
    evaluator: Evaluator, body: Body, standbys: Mapping[str, StandbyPolicy]
) -> list[Component]:
    """The members of one block. A behaviour is incomplete where an error has been recorded."""
    shared: dict[tuple[StandbyPolicy | None, bool], Behaviour] = {}
    components = []
    for element in body.elements:
        standby = standbys.get(element.name)
        role = standby, element.name in evaluator.atoms.dependents
        if body.uses_indices or role not in shared:
            shared[role] = _behaviour(evaluator, body, element, standby)
        components.append(Component(element.name, shared[role], element.position))
    return components


def component_costs(evaluator: Evaluator, body: Body) -> list[Expr]:
    def in_state(element: Symbol, state: Name) -> Expr:
        return evaluator.atoms.observe(element, [state])

    def events(element: Symbol, event: Name) -> Expr:
        if event.text not in _EVENTS:
            hint = did_you_mean(event.text, _EVENTS) or f"there are {', '.join(_EVENTS)}"
            raise model_error(f"a component has no event '{event.text}'", event.position, hint)
        return evaluator.atoms.events(element.name, event.text)

    lines = (body.get("COSTS"), in_state), (body.get("EVENT COSTS"), events)
    return [term for entry, amount in lines if entry for term in _priced(evaluator, body, entry, amount)]


def _priced(
    evaluator: Evaluator, body: Body, entry: Entry, amount: Callable[[Symbol, Name], Expr]
) -> list[Expr]:
    """Each cost of a line, times the amount that it is charged for, for each member of the block."""
    terms: list[Expr] = []
    with evaluator.problems:
        costs = None
        for element in body.elements:
            if costs is None or body.uses_indices:
                costs = read_costs(evaluator, entry, body.scope(element))
            for name, cost in costs:
                with evaluator.problems:
                    terms.append(expr.multiply(cost, amount(element, name)))
    return terms


def _behaviour(evaluator: Evaluator, body: Body, element: Symbol, standby: StandbyPolicy | None) -> Behaviour:
    problems, scope = evaluator.problems, body.scope(element)
    outline = evaluator.atoms.outlines[element.name]
    if entry := body.get(CURVE):
        with problems:
            return Behaviour(curve=read_curve(evaluator, body, entry, scope))
    parts: dict[str, Any] = {
        "kind": outline.kind,
        "groups": evaluator.atoms.groups(element.name),
        "failure_modes": outline.failure_modes or (SOLE_FAILURE_MODE,),
        "is_dependent": element.name in evaluator.atoms.dependents,
    }
    with problems:
        parts["switches"] = read_switches(evaluator, body, element)
        has_switch = any(switch.source in SPARE_GROUP for switch in parts["switches"])
        if SPARE_GROUP in outline.groups and standby is None and not has_switch:
            message = f"'{element.name}' is not a spare of any SMU, so it stays 'inactive'"
            problems.warn(message, body.require("OPERATIONAL MODES").position)
    with problems:
        parts["lifetimes"], parts["mode_probabilities"] = Lifetimes(evaluator, body, element).read(standby)
    with problems:
        parts["repairs"], parts["fdep_repair"] = _repairs(evaluator, body, element)
    with problems:
        parts["repair_renews"] = body.choice("REPAIR RENEWS", "NO") == "YES"
    with problems:
        if entry := body.get("RENEWED AT AGE"):
            parts["renewal_age"] = expr.const(read_time(evaluator, entry.values[0], scope, "the age"))
            parts["age_position"] = entry.values[0].position
    with problems:
        if entry := body.get("DESTRUCTIVE FDEP"):
            parts["fdep"] = evaluator.condition(entry.values[0], scope.within("state"))
    with problems:
        if entry := body.get("INITIALLY FAILED"):
            is_drawn = len(parts["failure_modes"]) == 1 or parts.get("mode_probabilities", True)
            parts["initially_failed"] = _initial_probability(evaluator, entry, scope, bool(is_drawn))
    with problems:
        if entry := body.get("FAILS ONLY WHILE"):
            parts["may_fail"] = evaluator.condition(entry.values[0], scope.within("state"))
    with problems:
        if entry := body.get("HW"):
            parts["hardware"] = evaluator.condition(entry.values[0], scope.within("hardware"))
    with problems:
        if body.choice("INACCESSIBLE MEANS DOWN", "NO") == "YES" and not outline.has_errors:
            if "inaccessible" not in outline.modes:
                position = body.require("INACCESSIBLE MEANS DOWN").position
                hint = "add OPERATIONAL MODES: (accessible, inaccessible)"
                raise model_error(f"'{element.name}' has no mode 'inaccessible'", position, hint)
            parts["inaccessible_means_down"] = True
    return Behaviour(**parts)


def _initial_probability(evaluator: Evaluator, entry: Entry, scope: Scope, mode_is_drawn: bool) -> Expr:
    value = evaluator.parameters.fold_for_export(evaluator.probability(entry.values[0], scope))
    probability = as_probability(value, entry.values[0], what="INITIALLY FAILED is a probability from 0 to 1")
    if not mode_is_drawn:
        hint = "give one time to failure and FAILURE MODE PROBABILITIES"
        raise model_error("INITIALLY FAILED cannot tell in which of the failure modes", entry.position, hint)
    return probability


def _repairs(
    evaluator: Evaluator, body: Body, element: Symbol
) -> tuple[tuple[Distribution, ...], Distribution]:
    """The repair time of each failure mode, and that of `fdep`."""
    outline = evaluator.atoms.outlines[element.name]
    modes = len(outline.failure_modes) or 1
    entry = body.get("TIME-TO-REPAIRS")
    times = read_distributions(evaluator, entry, body.scope(element)) if entry else [NEVER]
    if outline.has_fdep and len(times) == modes + 1:
        return tuple(times[:-1]), times[-1]
    if entry and len(times) not in (1, modes):
        if outline.has_errors:
            raise AlreadyReported
        message = (
            f"TIME-TO-REPAIRS has {counted(len(times), 'distribution')} for {counted(modes, 'failure mode')}"
        )
        hint = "give one for all, or one each" + (", and one more for 'fdep'" if outline.has_fdep else "")
        raise model_error(message, entry.position, hint)
    return tuple(times * modes if len(times) == 1 else times), times[0] if outline.has_fdep else NEVER
