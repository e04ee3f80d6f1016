"""Loops, and iterators over collections."""

from __future__ import annotations

from arcade.formats.palladio.files import Entity
from arcade.formats.palladio.parts import (
    Live,
    Part,
    joined,
)
from arcade.formats.palladio.scope import Scope
from arcade.formats.palladio.variables import (
    Specification,
    specification,
)
from arcade.model.software import syntax as software
from arcade.model.syntax import (
    Assignment,
    Number,
    Reference,
    free_names,
)


def repeated(scope: Scope, action: Entity, body: Part, live: Live) -> Part:
    at, elements = action.at(), []
    if action.kind == "CollectionIteratorAction":
        name = action.one("parameter").text("parameterName")
        count = Specification(f"{name}.NUMBER_OF_ELEMENTS", action.at("parameter"))
        elements = _elements(scope, name, body)
    else:
        count = specification(action, "loopIteration" if action.kind == "Loop" else "iterationCount")
    rounds, reads = scope.variables.expression(count, scope.here)
    first, rounds = scope.rounded("rounds", rounds, reads, at)
    if rounds == Number(0.0):
        return Part((), live)
    each, last = [], []
    for name in elements:
        own, every = scope.here(name), scope.variables.helper((action, name), f"every {name}")
        first.append(Assignment(every, Reference(own, position=at), position=at))
        each.append(scope.drawing(name, every, own, at))
        last += [Assignment(own, Reference(every, position=at), position=at)] if name in live else []
    step = software.Loop(rounds, (*each, *body.steps), position=at)
    return joined([*first, step, *last], {**live, **body.live, **reads}, [body])


def _elements(scope: Scope, collection: str, body: Part) -> list[str]:
    """The variables of a collection that are drawn once for each round over it."""
    read = {name.name for step in body.steps for name in free_names(software.within(step))}
    names = [
        name for name in body.live if name.startswith(f"{collection}.INNER.") and scope.here(name) in read
    ]
    return [name for name in names if scope.variables.is_undrawn(name, scope.settings)]
