"""Branches, by probabilities or by guards."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from arcade.formats.palladio.files import Entity
from arcade.formats.palladio.guards import overlap, probability_of
from arcade.formats.palladio.hardware import NO_BRANCH
from arcade.formats.palladio.parts import (
    Live,
    Part,
    joined,
    read_by,
    without,
    work_part,
)
from arcade.formats.palladio.scope import Scope
from arcade.formats.palladio.stoex import ROUNDING
from arcade.formats.palladio.variables import (
    Specification,
    draws_a_value,
)
from arcade.model.software import syntax as software
from arcade.model.software.elements import SUM_TOLERANCE
from arcade.model.syntax import (
    Assignment,
    Number,
    Prefix,
    free_names,
)


def by_chance(action: Entity, shares: Sequence[Number], bodies: Sequence[Part]) -> Part:
    total = math.fsum(float(share.value) for share in shares)
    if abs(total - 1) > SUM_TOLERANCE:
        message = f"the probabilities of this branch sum to {total:.12g}, not to 1"
        if abs(total - 1) > ROUNDING + SUM_TOLERANCE:
            raise action.error(message)
        action.file.workspace.warn(message, action.at(), "the likeliest arm takes up the difference")
    if len(bodies) == 1:
        return bodies[0]
    arms = [software.Arm(p, body.steps, position=p.position) for p, body in zip(shares, bodies, strict=True)]
    # The likeliest arm takes up what rounding has left.
    rest = None if total == 1 else arms.pop(shares.index(max(shares, key=lambda share: share.value))).body
    return joined(
        [software.Branch("chance", tuple(arms), rest, position=action.at())], read_by(bodies), bodies
    )


def by_guards(
    scope: Scope, action: Entity, guards: Sequence[Specification], bodies: Sequence[Part], live: Live
) -> Part:
    """Each variable is drawn once for all the guards, so that each arm has the probability of its own."""
    at, variables = action.at(), scope.variables
    tests, reads = zip(*(variables.expression(guard, scope.here) for guard in guards), strict=True)
    read = {name: place for own in reads for name, place in own.items()}
    live_before = read_by(bodies) | read
    is_chance = len(tests) > 1 and any(map(draws_a_value, tests))
    if is_chance:
        tests = tuple(map(probability_of, tests))
        if len(shares := [test for test in tests if isinstance(test, Number)]) == len(tests):
            return by_chance(action, shares, bodies)
    else:
        _warn_of_overlap(scope, action, guards, read)
    if len(tests) == 2 and (tests[0] == Prefix("!", tests[1]) or tests[1] == Prefix("!", tests[0])):
        tests, rest = tests[:1], bodies[1]
    else:
        rest = work_part([], {NO_BRANCH: Number(1.0, position=at)}, at, {})
        # No request gets past that failure, but a value must be set on every path.
        unset = [Assignment(scope.local(n), Number(0.0), position=at) for n in without(live, live_before)]
        rest = rest._replace(steps=(*rest.steps, *unset))
    uses = Counter(name.name for name in free_names(tests))
    drawn = {n: scope.local(f"this {n}") for n in read if uses[scope.here(n)] > 1 and variables.is_random(n)}
    draws = [scope.drawing(name, scope.here(name), own, at) for name, own in drawn.items()]
    arms = []
    for guard, body in zip(guards[: len(tests)], bodies, strict=False):
        test, _ = variables.expression(guard, lambda name: drawn.get(name) or scope.here(name))
        arms.append(software.Arm(probability_of(test) if is_chance else test, body.steps, position=at))
    step = software.Branch("chance" if is_chance else "if", tuple(arms), rest.steps, position=at)
    return joined([*draws, step], live_before, [*bodies, rest])


def _warn_of_overlap(scope: Scope, action: Entity, guards: Sequence[Specification], read: Live) -> None:
    tests = [scope.variables.expression(guard, str)[0] for guard in guards]
    if (found := overlap(tests, {name: scope.variables.kind(name) for name in read})) is not None:
        values = " and ".join(f"{name} is {_shown(value)}" for name, value in found.items())
        message = f"two guards of {action.label} hold{values and ' if '}{values}, and only the first counts"
        scope.warn(message, action.at(), "Palladio wants exactly one to hold")


def _shown(value: object) -> str:
    return f"{float(value):.12g}" if isinstance(value, Fraction) else json.dumps(value)
