"""Validated software: products whose instances run services on nodes.

The actions of a service are those of the Palladio Component Model, as Brosch, Koziolek, Buhnova and
Reussner (2012) use it for reliability.

A `Product` is fully resolved. Inheritance is applied and composites are flattened. In the services of an
instance, which like instances share, its settings and every `connected(role)` are already worked out, and the
arms of a `GuardedBranch` that those rule out are gone. So every `ExternalCall` that is left goes through a
bound role to a service that exists, with exactly its parameters, and no service reaches itself.

Expressions in a body read the service's parameters and local values as `signal` leaves whose `data` is
the name (see `local`); each is set on every path before it is read. One that reads none has its `value`,
and has been checked. The others can only be checked when they are evaluated: a probability lies in 0..1,
those of one statement sum to no more than 1, and a count is a whole number from 0 up.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from arcade.model.expr import Expr, const, param, restored, signal
from arcade.model.reals import Real
from arcade.model.software.continuous_laws import ContinuousLaw
from arcade.support.errors import Position

# The failure type of a message that a link loses.
NETWORK = "network"
# The node of the user. No node has an empty name.
NOWHERE = ""
# How far rounding may take a sum of probabilities from 1.
SUM_TOLERANCE = 1e-9


def local(name: str) -> Expr:
    """The leaf for a parameter or a local value, which may be any number. A condition is 0 or 1."""
    return signal(name, param(name, 0))


class Named(float):
    """A named value such as "gold": a number that no other name of its model has. It shows as the name."""

    text: str

    def __new__(cls, code: float, text: str = "") -> Named:
        named = super().__new__(cls, code)
        named.text = text
        return named

    def __format__(self, _: str) -> str:
        return f'"{self.text}"'


def constant(value: Real) -> Expr:
    """A named value becomes a `name` leaf, whose `data` is its text."""
    if isinstance(value, Named):
        return restored("name", (), value.text, (-math.inf, math.inf, False), value)
    return const(value)


@dataclass(frozen=True, eq=False)
class Located:
    position: Position | None = field(default=None, kw_only=True, repr=False)


@dataclass(frozen=True, eq=False)
class InternalAction(Located):
    """If k of the resources are down it fails as each of those with 1/k; else with at most one type."""

    # Distinct, and all on the instance's node.
    resources: tuple[str, ...]
    # Distinct failure types, with their probabilities.
    failures: tuple[tuple[str, Expr], ...]


@dataclass(frozen=True, eq=False)
class ExternalCall(Located):
    role: str
    service: str
    arguments: Mapping[str, Expr]
    # The local values that take the results. If there are any, the callee returns as many on every path.
    targets: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Assign(Located):
    """Sets a local value. It may have been set before, also outside the loop or arm that this is in."""

    target: str
    value: Expr


@dataclass(frozen=True, eq=False)
class Draw(Located):
    """A `pmf`, drawn each time that this runs.

    One inside a larger expression is drawn just before its statement, into a name that no model can spell.
    """

    target: str
    # Each value with its probability. They sum to 1. Values may repeat.
    outcomes: tuple[tuple[Expr, Expr], ...]
    # Of a continuous draw. Each outcome stands for an interval in which no comparison changes its answer.
    law: ContinuousLaw | None = None


@dataclass(frozen=True, eq=False)
class Afresh(Located):
    """Sets a local value to one that each `Use` draws anew, by `draws` and `value` on the values of now.

    An `Assign`, an argument or a result that is just its leaf passes it on. Nothing else reads it.
    """

    target: str
    # Each is a `Draw` or a `Use`.
    draws: Actions
    value: Expr


@dataclass(frozen=True, eq=False)
class Use(Located):
    """Sets `target` to a new draw of `source` if an `Afresh` made that, and else to the same value."""

    target: str
    source: str


@dataclass(frozen=True, eq=False)
class ReturnAction(Located):
    """Ends the service at once, with success, from inside any loop, arm or recovery block."""

    values: tuple[Expr, ...] = ()


@dataclass(frozen=True, eq=False)
class LoopAction(Located):
    # Evaluated once, before the first round.
    count: Expr
    body: Actions


@dataclass(frozen=True, eq=False)
class GuardedBranch(Located):
    """Runs the first arm whose condition holds."""

    arms: tuple[tuple[Expr, Actions], ...]
    otherwise: Actions = ()


@dataclass(frozen=True, eq=False)
class ProbabilisticBranch(Located):
    """Runs one arm, each with its own (unconditional) probability; `otherwise` takes what is left."""

    arms: tuple[tuple[Expr, Actions], ...]
    otherwise: Actions = ()


@dataclass(frozen=True, eq=False)
class RecoveryBehaviour(Located):
    types: tuple[str, ...]
    body: Actions


@dataclass(frozen=True, eq=False)
class RecoveryAction(Located):
    """A failure goes to the nearest later catch of its type, which starts from the values before `try`."""

    body: Actions
    catches: tuple[RecoveryBehaviour, ...]


ServiceAction = (
    InternalAction
    | ExternalCall
    | Assign
    | Draw
    | Afresh
    | Use
    | ReturnAction
    | LoopAction
    | GuardedBranch
    | ProbabilisticBranch
    | RecoveryAction
)
Actions = tuple[ServiceAction, ...]


@dataclass(frozen=True, eq=False)
class ServiceEffect(Located):
    name: str
    parameters: tuple[str, ...]
    body: Actions


@dataclass(frozen=True, eq=False)
class ResourceContainer(Located):
    """A NODE, which holds processing resources."""

    name: str
    # The condition, over the atoms of the hardware, under which each resource is available.
    resources: Mapping[str, Expr]


@dataclass(frozen=True, eq=False)
class Link(Located):
    name: str
    nodes: tuple[str, ...]
    # That one message, a request or a reply, is lost. It has a `value`.
    failure_probability: Expr


@dataclass(frozen=True, eq=False)
class DeployedInstance(Located):
    """An inner instance of a composite is named `outer.inner`, and is bound to the outer's role `inner`."""

    name: str
    software: str
    node: str
    settings: Mapping[str, Real]
    # The instance that each role is bound to; None for an optional role that is not connected.
    roles: Mapping[str, str | None]
    services: Mapping[str, ServiceEffect]


@dataclass(frozen=True, eq=False)
class UsageScenario(Located):
    """One kind of user request. It runs as a service of `Product.user`."""

    # It has a `value`. Those of a product sum to 1.
    probability: Expr
    # The services that it calls, as in `shop.login + shop.buy`.
    name: str
    body: Actions


@dataclass(frozen=True, eq=False)
class Product(Located):
    name: str
    instances: Mapping[str, DeployedInstance]
    # Those that have an instance on them.
    nodes: Mapping[str, ResourceContainer]
    # The one link between two different nodes, under both orders, wherever a request may cross.
    links: Mapping[tuple[str, str], Link]
    usage: tuple[UsageScenario, ...]

    @property
    def user(self) -> DeployedInstance:
        return user_of(self.instances)


def user_of(instances: Iterable[str]) -> DeployedInstance:
    """Who makes the requests. Each instance is a role of it, and its calls cross no link."""
    return DeployedInstance("usage", "", NOWHERE, {}, {name: name for name in instances}, {})


def bodies(step: ServiceAction) -> tuple[Actions, ...]:
    """The bodies directly inside a step."""
    match step:
        case LoopAction():
            return (step.body,)
        case Afresh():
            return (step.draws,)
        case GuardedBranch() | ProbabilisticBranch():
            return (*(body for _, body in step.arms), step.otherwise)
        case RecoveryAction():
            return (step.body, *(catch.body for catch in step.catches))
    return ()


def draw_names(body: Actions) -> dict[str, str]:
    """What to call the target of each draw: the argument or the local value that takes it, if one does."""
    names: dict[str, str] = {}
    for step in steps(body):
        match step:
            case ExternalCall():
                taken = dict(step.arguments)
            case Assign():
                taken = {step.target: step.value}
            case ReturnAction():
                taken = {
                    f"result {n}" if step.values[1:] else "result": v for n, v in enumerate(step.values, 1)
                }
            case _:
                continue
        names |= {v.data: name for name, v in taken.items() if v.op == "signal" and v.data.startswith('"')}
    for step in steps(body):
        if isinstance(step, Draw | Afresh) and step.target not in names:
            where = f" in line {step.position.line}" if step.position else ""
            names[step.target] = f"the draw{where}" if step.target.startswith('"') else step.target
        if isinstance(step, Afresh) and step.value.op == "signal":
            names.setdefault(step.value.data, names[step.target])
    return names


def swapped(value: Any, new: Mapping[Located, Located]) -> Any:
    """A record, or a tuple of them, with other records in the place of some at any depth."""
    if type(value) is tuple:
        return tuple(swapped(item, new) for item in value)
    if isinstance(value, Located):
        return new.get(value) or replace(
            value, **{f.name: swapped(getattr(value, f.name), new) for f in fields(value)}
        )
    return value


def steps(body: Actions) -> Iterator[ServiceAction]:
    """Every step of a body, at any depth, in the order written."""
    for step in body:
        yield step
        for inner in bodies(step):
            yield from steps(inner)
