"""Follows connectors through composite components and subsystems, to the basic component behind a role."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import dataclass

from arcade.formats.palladio.files import Entity
from arcade.formats.palladio.hardware import Hardware, Machine
from arcade.formats.palladio.metamodel import CONNECTORS
from arcade.formats.palladio.names import Names
from arcade.formats.palladio.variables import characterisations
from arcade.support.limits import MAX_INSTANCES

# Assembly contexts, from one of the system inwards.
_Path = tuple[Entity, ...]
_COMPONENTS = "BasicComponent", "CompositeComponent", "SubSystem"
_FOLLOWED = "AssemblyConnector", "ProvidedDelegationConnector", "RequiredDelegationConnector"
# They only carry events, infrastructure calls and resource calls.
_NOT_FOLLOWED = re.compile(r"\w*(Event|Source|Sink|Infrastructure|Resource)\w*Connector")


@dataclass(frozen=True, eq=False)
class Deployed:
    """A basic component at one place in the system."""

    name: str
    path: _Path
    component: Entity
    machine: Machine
    # The characterisations of its component parameters.
    settings: dict[str, Entity]


class Assembly:
    def __init__(self, allocation: Entity, usage: Entity, hardware: Hardware) -> None:
        self.system = allocation.one("system", "System")
        self.hardware = hardware
        self._names = Names("none")
        self._deployed: dict[_Path, Deployed] = {}
        self._connectors: dict[Entity, dict[Hashable, list[Entity]]] = {}
        self._allocated: dict[Hashable, list[Entity]] = {}
        for context in allocation.all("allocationContexts", "AllocationContext"):
            for assembled in context.all("assemblyContext", "AssemblyContext"):
                self._allocated.setdefault(assembled.key, []).append(context)
        self._user_data: dict[Hashable, dict[str, Entity]] = {}
        for data in usage.all("userData", "UserData"):
            given = self._user_data.setdefault(data.one("assemblyContext", "AssemblyContext").key, {})
            given |= characterisations(data, "userDataParameterUsages")

    def open_repositories(self) -> None:
        """Reads the files of all the components that the system is made of."""
        pending, seen = [self.system], {self.system}
        while pending:
            for context in pending.pop().all("assemblyContexts", "AssemblyContext"):
                new = set(context.all("encapsulatedComponent")) - seen
                seen |= new
                pending += new

    def _component(self, path: _Path) -> Entity:
        return path[-1].one("encapsulatedComponent", *_COMPONENTS) if path else self.system

    def _connector(self, path: _Path, context: Entity | None, role: Entity) -> Entity | None:
        """In the structure at that path: from a required role of a context, or from its own provided role."""
        structure = self._component(path)
        if structure not in self._connectors:
            starts: dict[Hashable, list[Entity]] = {}
            for connector in (c for feature in CONNECTORS for c in structure.all(feature)):
                if not _NOT_FOLLOWED.fullmatch(connector.kind):
                    starts.setdefault(_start(connector.checked(*_FOLLOWED)), []).append(connector)
            self._connectors[structure] = starts
        found = self._connectors[structure].get((context and context.key, role.key), [])
        for other in found[1:]:
            if _end(other) != _end(found[0]):
                raise other.error(f"the role {role.label} is connected twice")
        return found[0] if found else None

    def provider(self, role: Entity, call: Entity, path: _Path = ()) -> Deployed:
        """What serves a provided role of the system, or of the component at that path."""
        while (component := self._component(path)).kind != "BasicComponent":
            if not (connector := self._connector(path, None, role)):
                raise call.error(f"{component.label} delegates the role {role.label} to nothing")
            context, role = (
                connector.one("assemblyContext", "AssemblyContext"),
                connector.one("innerProvidedRole"),
            )
            if context in path:
                raise context.error(f"{component.label} contains itself")
            path = (*path, context)
        if path not in self._deployed:
            if len(self._deployed) >= MAX_INSTANCES:
                raise call.error(f"a product has at most {MAX_INSTANCES:,} instances")
            self._deployed[path] = self._deploy(path, component)
        return self._deployed[path]

    def target(self, caller: Deployed, role: Entity, call: Entity) -> Deployed | Entity:
        """Where a required role leads: to a component, or to a required role of the system."""
        path = caller.path
        while path:
            path, context = path[:-1], path[-1]
            if not (connector := self._connector(path, context, role)):
                raise call.error(f"the role of this call is not connected for '{caller.name}'", "role")
            if connector.kind == "AssemblyConnector":
                context = connector.one("providingAssemblyContext", "AssemblyContext")
                return self.provider(connector.one("providedRole"), call, (*path, context))
            role = connector.one("outerRequiredRole")
        return role

    def annotation(self, feature: str, kind: str, role: Entity, signature: Entity) -> Entity | None:
        """What the system says of a service that it requires."""
        for group in self.system.all("qosAnnotations", "QoSAnnotations"):
            for found in group.all(feature):
                if found.kind.endswith("ExecutionTime"):
                    found.file.workspace.timing.add("execution times")
                    continue
                subject = found.checked(kind).one("role").key, found.one("signature").key
                if subject == (role.key, signature.key):
                    return found
        return None

    def _deploy(self, path: _Path, component: Entity) -> Deployed:
        # A subsystem's parts may be allocated one by one.
        places = next((self._allocated[c.key] for c in path if c.key in self._allocated), None)
        if not places:
            raise path[-1].error(f"{path[-1].label} is allocated to no resource container")
        containers = [place.one("resourceContainer", "ResourceContainer") for place in places]
        if len({container.key for container in containers}) > 1:
            hint = "give each replica an assembly context, and say in a branch which is called"
            raise places[-1].error(f"{path[-1].label} is allocated to several containers", hint=hint)
        settings: dict[str, Entity] = {}
        words = []
        for depth, context in enumerate(path, 1):
            held = self._component(path[:depth])
            settings |= characterisations(held, "componentParameterUsage")
            settings |= characterisations(context, "configParameterUsages")
            settings |= self._user_data.get(context.key, {})
            # The editor proposes 'Assembly_Shop <Shop>'.
            words.append(re.sub(r"^Assembly_(aName)?|\s*<.*", "", context.name) or held.name or "component")
        name = self._names.of(path, "_".join(words))
        return Deployed(name, path, component, self.hardware.machine(containers[0]), settings)


def _start(connector: Entity) -> Hashable:
    if connector.kind == "ProvidedDelegationConnector":
        return None, connector.one("outerProvidedRole").key
    if connector.kind == "AssemblyConnector":
        return connector.one("requiringAssemblyContext").key, connector.one("requiredRole").key
    return connector.one("assemblyContext").key, connector.one("innerRequiredRole").key


def _end(connector: Entity) -> list[Hashable]:
    ends = (
        "providingAssemblyContext",
        "assemblyContext",
        "providedRole",
        "innerProvidedRole",
        "outerRequiredRole",
    )
    return [end.key for feature in ends for end in connector.all(feature)]
