"""Services and products as they were written: the values of SERVICE, INSTANCE, CONNECT and USAGE entries."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, TypeVar

from arcade.model.syntax import Assignment, Block, Call, Name, Node, Reference, free_names, subnodes

Steps = tuple[Node, ...]
T = TypeVar("T", bound=Node)


def packed(nodes: tuple[T, ...]) -> T | tuple[T, ...] | None:
    """Results as a node holds them: only two or more are a tuple."""
    return nodes if len(nodes) > 1 else next(iter(nodes), None)


def _unpacked(held: T | tuple[T, ...] | None) -> tuple[T, ...]:
    return held if isinstance(held, tuple) else () if held is None else (held,)


@dataclass(frozen=True)
class Remark(Node):
    """A comment among the statements of a service."""

    text: str
    # Whether it ends the line before it.
    beside: bool = field(default=False, compare=False)


@dataclass(frozen=True)
class Work(Node):
    resources: tuple[Name, ...]
    # Each failure type with its probability.
    failures: tuple[Assignment, ...]


@dataclass(frozen=True)
class Invocation(Node):
    """`result = call receiver.service(arguments)`. The receiver is a role; in a request, an instance."""

    receiver: Name
    service: Name
    arguments: tuple[Assignment, ...]
    result: Name | tuple[Name, ...] | None = None

    @property
    def results(self) -> tuple[Name, ...]:
        return _unpacked(self.result)


@dataclass(frozen=True)
class Return(Node):
    value: Node | tuple[Node, ...] | None

    @property
    def values(self) -> tuple[Node, ...]:
        return _unpacked(self.value)


@dataclass(frozen=True)
class Loop(Node):
    count: Node
    body: Steps


@dataclass(frozen=True)
class Arm(Node):
    guard: Node
    body: Steps


@dataclass(frozen=True)
class Branch(Node):
    kind: Literal["if", "chance"]
    arms: tuple[Arm, ...]
    otherwise: Steps | None


@dataclass(frozen=True)
class Catch(Node):
    types: tuple[Name, ...]
    body: Steps


@dataclass(frozen=True)
class Try(Node):
    body: Steps
    catches: tuple[Catch, ...]


@dataclass(frozen=True)
class Service(Node):
    """Among its steps, an `Assignment` sets a local value."""

    name: Name
    parameters: tuple[Name, ...]
    body: Steps


@dataclass(frozen=True)
class Instance(Node):
    name: Name
    software: Name
    settings: tuple[Assignment, ...]
    node: Reference | None


@dataclass(frozen=True)
class Connection(Node):
    instance: Name
    role: Name
    target: Name


@dataclass(frozen=True)
class Reroute(Node):
    """`old -> new`: what leads to one instance leads to another."""

    old: Name
    new: Name


@dataclass(frozen=True)
class Request(Node):
    probability: Node | None
    # One call, or a block of statements whose calls name instances.
    call: Invocation | Steps

    @property
    def body(self) -> Steps:
        return _unpacked(self.call)


def _parts(node: Node) -> tuple[Node | None, ...]:
    match node:
        case Work():
            return node.failures
        case Invocation():
            return node.arguments
        case Return():
            return node.values
        case Loop():
            return (node.count, *node.body)
        case Arm():
            return (node.guard, *node.body)
        case Branch():
            return (*node.arms, *(node.otherwise or ()))
        case Try():
            return (*node.body, *node.catches)
        case Service() | Catch():
            return node.body
        case Instance():
            return (*node.settings, *(node.node.indices if node.node else ()))
        case Request():
            return (node.probability, *node.body)
    return ()


def within(node: Node) -> Iterator[Node]:
    """The node, its statements at any depth, and the whole expressions in those."""
    yield node
    for part in _parts(node):
        if part is not None:
            yield from within(part)


def local_names(service: Service | Request) -> set[str]:
    """Its parameters, and every value that it sets."""
    names = {parameter.text for parameter in getattr(service, "parameters", ())}
    for node in within(service):
        if isinstance(node, Invocation):
            names.update(result.text for result in node.results)
        bodies = (*getattr(node, "body", ()), *(getattr(node, "otherwise", None) or ()))
        names.update(step.name for step in bodies if isinstance(step, Assignment))
    return names


def tested_roles(node: Node) -> list[Node]:
    """The arguments of every `connected`."""
    calls = (call for part in within(node) for call in subnodes(part) if isinstance(call, Call))
    return [role for call in calls if call.function == "connected" for role in call.arguments]


def outside_names(block: Block) -> Iterator[Reference]:
    """The names in a SOFTWARE or PRODUCT block that only a PARAM can stand for."""
    defaults = [value for entry in block.entries if entry.key == "SETTINGS" for value in entry.values]
    settings = {setting.name for setting in defaults if isinstance(setting, Assignment)}
    yield from free_names(defaults)
    for entry in block.entries:
        for value in entry.values if entry.key in ("SERVICE", "INSTANCE", "USAGE") else ():
            bound = settings | local_names(value) if isinstance(value, Service | Request) else settings
            roles = set(map(id, tested_roles(value)))
            yield from (name for name in free_names(within(value), bound) if id(name) not in roles)
