"""A behaviour of a recovery action, with its alternatives."""

from __future__ import annotations

from collections.abc import Sequence

from arcade.formats.palladio.files import Entity
from arcade.formats.palladio.parts import (
    Live,
    Part,
    joined,
    names_at,
    read_by,
    without,
)
from arcade.formats.palladio.scope import Scope
from arcade.model.software import syntax as software
from arcade.model.syntax import (
    Assignment,
    Chain,
    Node,
    Number,
    Reference,
)


def recovered(
    scope: Scope, behaviour: Entity, body: Part, handlers: Sequence[tuple[list[str], Part]], live: Live
) -> Part:
    """`handlers` are the alternatives, each with the types that go to it."""
    at = behaviour.at()
    unhandled = body.raises.difference(*(types for types, _ in handlers))
    parts = [part for _, part in handlers]
    caught = [part.steps for part in parts]
    first: list[Node] = []
    last: list[Node] = []
    # A failure in one catch would go on to a later one, so then the catches only note which is to run.
    if any(part.raises.intersection(t) for i, part in enumerate(parts) for t, _ in handlers[i + 1 :]):
        choice = scope.hardware.parameters.names.of((behaviour, "choice"), "alternative")
        zero, *numbers = (Number(float(n), position=at) for n in range(len(parts) + 1))
        first = [Assignment(choice, zero, position=at)]
        # Every path sets these, but the checks cannot see that.
        unset = without(live, read_by([body, *parts]))
        first += [Assignment(scope.local(name), zero, position=at) for name in unset]
        tests = (Chain((Reference(choice, position=at), n), ("==",), position=at) for n in numbers)
        arms = (software.Arm(test, steps, position=at) for test, steps in zip(tests, caught, strict=True))
        last = [software.Branch("if", tuple(arms), None, position=at)]
        caught = [(Assignment(choice, number, position=at),) for number in numbers]
    catches = (
        software.Catch(names_at(types, at), steps, position=at)
        for (types, _), steps in zip(handlers, caught, strict=True)
    )
    steps = [*first, software.Try(body.steps, tuple(catches), position=at), *last]
    return joined(steps, read_by([body, *parts]), [body._replace(raises=unhandled), *parts])
