"""Reads SOFTWARE blocks, and the INSTANCE and CONNECT lines that they share with products."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from arcade.model.elaborate.body import Body
from arcade.model.elaborate.evaluator import Evaluator
from arcade.model.elaborate.problems import Problems, first_seen
from arcade.model.elaborate.software.service_bodies import read_service
from arcade.model.elaborate.software.service_values import ServiceValues, check_distinct
from arcade.model.elaborate.symbols import TOP
from arcade.model.reals import Real
from arcade.model.software import elements as sw
from arcade.model.software import syntax as written
from arcade.model.syntax import Assignment, Block, Chain, Invalid, Name, Node, Reference
from arcade.model.topological_order import cycle_text, topological_order

# As the target of a connection, leaves an optional role unconnected.
NOTHING = "none"
T = TypeVar("T", bound=Node)


def named_bodies(problems: Problems, blocks: Sequence[Block], kind: str) -> dict[str, Body]:
    bodies: dict[str, Body] = {}
    for block in (block for block in blocks if block.kind == kind):
        body = Body(problems, block, [])
        body.has_errors |= bool(block.indices) or any(entry.is_invalid for entry in block.entries)
        if block.indices and not isinstance(block.indices[0], Invalid):
            problems.error(f"{kind} cannot be an array", block.indices[0].position)
        if (first := bodies.setdefault(block.name.text, body)) is not body:
            message = f"there is a second {kind} called '{block.name.text}'"
            problems.error(message, block.name.position, first_seen(first.block.name.position))
    return bodies


def values_of(body: Body, key: str, kind: type[T]) -> list[T]:
    return [value for entry in body.all(key) for value in entry.values if isinstance(value, kind)]


def plain_names(problems: Problems, body: Body, key: str) -> list[Name]:
    names = []
    for value in values_of(body, key, Node):
        if isinstance(value, Reference) and not (value.indices or value.path):
            names.append(Name(value.name, position=value.position))
        elif not isinstance(value, Invalid):
            hint = "put commas between them" if isinstance(value, Chain) else None
            problems.error(f"{key} takes plain names", value.position, hint)
            body.has_errors = True
    return names


@dataclass
class Wiring:
    instances: dict[str, written.Instance] = field(default_factory=dict)
    # By instance and role.
    connections: dict[tuple[str, str], written.Connection] = field(default_factory=dict)
    # Whether an error may have left something out.
    has_errors: bool = False


def read_wiring(problems: Problems, body: Body) -> Wiring:
    wiring = Wiring(has_errors=body.has_errors)
    for instance in values_of(body, "INSTANCE", written.Instance):
        name = instance.name.text
        is_first = problems.declare(wiring.instances, name, instance, f"there is a second instance '{name}'")
        if is_first and (name == NOTHING or "." in name):
            hint = f"'{NOTHING}' stands for no instance, and a point marks an inner one"
            problems.error(f"an instance cannot be called '{name}'", instance.position, hint)
    for connection in values_of(body, "CONNECT", written.Connection):
        end = connection.instance.text, connection.role.text
        problems.declare(wiring.connections, end, connection, f"'{'.'.join(end)}' is connected twice")
    return wiring


class SoftwareType:
    def __init__(self, evaluator: Evaluator, body: Body) -> None:
        self.evaluator, problems = evaluator, evaluator.problems
        self.name = body.block.name.text
        self.optional = {name.text for name in plain_names(problems, body, "OPTIONAL ROLES")}
        self.inner = read_wiring(problems, body)
        self.has_errors = body.has_errors
        self.defaults: dict[str, Real] = {}
        settings = values_of(body, "SETTINGS", Assignment)
        check_distinct(problems, settings)
        self.setting_names = [setting.name for setting in settings]
        for setting in settings:
            with problems:
                self.defaults[setting.name] = ServiceValues(evaluator).setting(setting.value, TOP)
        # Without them all, its services and inner instances cannot be worked out.
        self.has_defaults = len(self.defaults) == len(settings) and not any(
            entry.is_invalid or entry.key not in body.keys
            for entry in body.block.entries
            if entry.key != "SERVICE"
        )
        self.services: dict[str, written.Service] = {}
        for service in values_of(body, "SERVICE", written.Service):
            message = f"'{self.name}' has a second service '{service.name.text}'"
            problems.declare(self.services, service.name.text, service, message)
        parts = [part for service in self.services.values() for part in written.within(service)]
        used = [part.receiver.text for part in parts if isinstance(part, written.Invocation)]
        used += [c.target.text for c in self.inner.connections.values() if c.target.text != NOTHING]
        # Those that the maker of an instance connects.
        self.roles = [
            role
            for role in dict.fromkeys([*used, *sorted(self.optional)])
            if role not in self.inner.instances
        ]
        self._read: dict[object, Mapping[str, sw.ServiceEffect]] = {}
        self._check_names(body)

    def _check_names(self, body: Body) -> None:
        """Also in the arms that no instance runs."""
        problems = self.evaluator.problems
        for role in plain_names(problems, body, "OPTIONAL ROLES"):
            if role.text in self.inner.instances:
                problems.error(f"'{role.text}' is an inner instance, not a role", role.position)
        for service in self.services.values():
            for tested in written.tested_roles(service):
                if isinstance(tested, Reference) and tested.name not in self.optional and self.has_defaults:
                    hint = problems.suggest(tested.name, self.optional) or "list it under OPTIONAL ROLES"
                    problems.error(f"'{tested.name}' is not an optional role", tested.position, hint)
        local_names = {name for service in self.services.values() for name in written.local_names(service)}
        for name in written.outside_names(body.block) if self.has_defaults else ():
            if name.name not in self.evaluator.parameters.values:
                others = dict.fromkeys(self.defaults.keys() - {name.name}, 0.0)
                values = ServiceValues(self.evaluator, others, None, sorted(local_names - {name.name}))
                values.report_unknown(name)

    def services_for(
        self, settings: Mapping[str, Real], absent: frozenset[str]
    ) -> Mapping[str, sw.ServiceEffect]:
        key = tuple(settings.values()), absent
        if key not in self._read:
            connected = {role: role not in absent for role in self.optional}
            self._read[key] = {
                name: read_service(self.evaluator, service, settings, connected)
                for name, service in self.services.items()
            }
        return self._read[key]

    def check_if_unused(self) -> None:
        if self.has_defaults and not self._read:
            self.services_for(self.defaults, frozenset())


def read_types(evaluator: Evaluator, blocks: Sequence[Block]) -> dict[str, SoftwareType]:
    problems = evaluator.problems
    types = {
        name: SoftwareType(evaluator, body)
        for name, body in named_bodies(problems, blocks, "SOFTWARE").items()
    }

    def parts(name: str) -> list[str]:
        return [i.software.text for i in types[name].inner.instances.values() if i.software.text in types]

    def report(names: list[str]) -> None:
        closing = next(i for i in types[names[-1]].inner.instances.values() if i.software.text == names[0])
        problems.error(f"circular composition: {cycle_text(names)}", closing.software.position)

    sound: set[str] = set()
    for name in topological_order(types, parts, report):
        if sound.issuperset(parts(name)):
            sound.add(name)
        else:
            types[name].has_defaults = False
    return types
