"""Turns DEPENDENCY blocks into dependencies: first their dependents, which conditions need to know."""

from __future__ import annotations

from collections.abc import Sequence

from arcade.model import expr
from arcade.model.elaborate.arithmetic import as_probability
from arcade.model.elaborate.body import Body, read_members
from arcade.model.elaborate.evaluator import Evaluator
from arcade.model.elements import Dependency
from arcade.model.syntax import decimal_comma_hint


def read_dependents(evaluator: Evaluator, bodies: Sequence[Body]) -> dict[str, tuple[str, ...]]:
    """Of each dependency whose list has no error."""
    dependents = {}
    for body in bodies:
        for element in body.elements:
            with evaluator.problems:
                items = read_members(evaluator, body.require("COMPONENTS"), element.scope)
                dependents[element.name] = tuple(name for item in items for name in item)
    return dependents


def read_dependencies(
    evaluator: Evaluator, bodies: Sequence[Body], dependents: dict[str, tuple[str, ...]]
) -> dict[str, Dependency]:
    dependencies = {}
    for body in bodies:
        for element in body.elements:
            trigger, probability = expr.FALSE, expr.ONE
            with evaluator.problems:
                trigger = evaluator.condition(
                    body.require("TRIGGER").values[0], element.scope.within("state")
                )
            with evaluator.problems:
                if entry := body.get("PROBABILITY"):
                    value = evaluator.probability(entry.values[0], element.scope)
                    probability = as_probability(
                        value, entry.values[0], hint=decimal_comma_hint(entry.values)
                    )
            dependencies[element.name] = Dependency(
                element.name, trigger, dependents.get(element.name, ()), probability, element.position
            )
    return dependencies
