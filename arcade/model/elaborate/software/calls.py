"""Checks the calls of a product against their callees, and its work against its nodes and links."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

from arcade.model.elaborate.problems import Problems
from arcade.model.elaborate.software.resource_environment import ResourceEnvironment
from arcade.model.elaborate.software.service_bodies import ends_in_return
from arcade.model.elaborate.software.software_types import SoftwareType
from arcade.model.software import elements as sw
from arcade.model.software import syntax as written
from arcade.model.topological_order import cycle_text, topological_order
from arcade.support.errors import Position
from arcade.support.wording import counted

# An instance and one of its services.
_Entry = tuple[str, str]


class CatchReview:
    """A catch is idle only if it is so in every instance of every product."""

    def __init__(self) -> None:
        self._seen: dict[Position | None, tuple[tuple[str, ...], set[str]]] = {}

    def note(self, catch: sw.RecoveryBehaviour, arriving: set[str]) -> None:
        self._seen.setdefault(catch.position, (catch.types, set()))[1].update(arriving)

    def warn(self, problems: Problems) -> None:
        for position, (types, arriving) in self._seen.items():
            if idle := [kind for kind in types if kind not in arriving]:
                hint = (
                    problems.suggest(idle[0], arriving)
                    or f"what can is: {', '.join(sorted(arriving)) or 'nothing'}"
                )
                listed = " or ".join(f"'{kind}'" for kind in idle)
                problems.warn(f"no failure of type {listed} can reach this catch", position, hint)


class CallChecker:
    """`instances` lacks those that have an error, and calls to them are passed over."""

    def __init__(
        self,
        problems: Problems,
        product: str,
        instances: Mapping[str, sw.DeployedInstance],
        types: Mapping[str, SoftwareType],
        nodes: ResourceEnvironment,
    ) -> None:
        self.problems, self.product = problems, product
        self.instances, self.types, self.nodes = instances, types, nodes
        self.callees: dict[_Entry, dict[sw.ExternalCall, _Entry]] = {}
        self.failures: dict[_Entry, set[str]] = {}

    def error(self, message: str, position: Position | None, hint: str | None = None) -> None:
        self.problems.error(f"in '{self.product}', {message}", position, hint)

    def check(
        self, usage: Sequence[sw.UsageScenario], catches: CatchReview
    ) -> dict[tuple[str, str], sw.Link]:
        """Returns the links that requests cross."""
        for instance in self.instances.values():
            for service in instance.services.values():
                self.callees[instance.name, service.name] = self._check_service(instance, service)
        for entry in topological_order(
            self.callees, lambda entry: self.callees[entry].values(), self._report_recursion
        ):
            instance = self.instances[entry[0]]
            self.failures[entry] = self._failures(
                instance.node, self.callees[entry], instance.services[entry[1]].body, catches
            )
        links: dict[tuple[str, str], sw.Link] = {}
        roots = [callee for request in usage for callee in self._check_usage(request, catches)]
        for entry in topological_order(roots, lambda entry: self.callees[entry].values()):
            for call, callee in self.callees[entry].items():
                here, there = self.instances[entry[0]].node, self.instances[callee[0]].node
                if here != there and (link := links.get((here, there)) or self._link(here, there, call)):
                    links[here, there] = links[there, here] = link
        return links

    def _check_usage(self, request: sw.UsageScenario, catches: CatchReview) -> list[_Entry]:
        """Returns the services that it calls. `check_request` has reported those that do not exist."""
        callees = {}
        for step in sw.steps(request.body):
            if isinstance(step, sw.InternalAction) and step.resources:
                hint = "call a service that uses them"
                self.problems.error("the user is on no node, so has no resources", step.position, hint)
            elif isinstance(step, sw.ExternalCall) and (step.role, step.service) in self.callees:
                self._check_results(step, self.instances[step.role])
                callees[step] = step.role, step.service
        self._failures(sw.NOWHERE, callees, request.body, catches)
        return list(callees.values())

    def check_request(self, call: written.Invocation) -> None:
        if instance := self.instances.get(call.receiver.text):
            self._callee(instance, call.service.text, [a.name for a in call.arguments], call.service.position)

    def _callee(
        self, instance: sw.DeployedInstance, name: str, arguments: Collection[str], position: Position | None
    ) -> sw.ServiceEffect | None:
        service = instance.services.get(name)
        if service is None:
            self.problems.gave_up = True
            if not self.types[instance.software].has_errors:
                hint = self.problems.suggest(name, instance.services)
                hint = hint or f"{instance.software} offers {', '.join(instance.services) or 'none'}"
                self.error(f"'{instance.name}' has no service '{name}'", position, hint)
            return None
        shown = f"'{instance.name}.{name}'"
        takes = f"it takes {', '.join(service.parameters) or 'none'}"
        if extra := [argument for argument in arguments if argument not in service.parameters]:
            hint = self.problems.suggest(extra[0], service.parameters) or takes
            self.error(f"{shown} has no parameter '{extra[0]}'", position, hint)
        elif missing := [parameter for parameter in service.parameters if parameter not in arguments]:
            self.error(f"{shown} needs a value for {' and '.join(map(repr, missing))}", position, takes)
        return service

    def _check_service(
        self, instance: sw.DeployedInstance, service: sw.ServiceEffect
    ) -> dict[sw.ExternalCall, _Entry]:
        callees = {}
        machine = self.nodes.machines.get(instance.node)
        for step in sw.steps(service.body):
            if isinstance(step, sw.InternalAction) and machine:
                if lacking := [name for name in step.resources if name not in machine.resources]:
                    hint = self.problems.suggest(lacking[0], machine.resources)
                    hint = hint or f"its resources are: {', '.join(machine.resources) or 'none'}"
                    listed = " or ".join(map(repr, lacking))
                    message = f"'{instance.name}' is on '{machine.name}', which has no resource {listed}"
                    self.error(message, step.position, hint)
            elif isinstance(step, sw.ExternalCall) and (callee := self._check_call(instance, step)):
                callees[step] = callee
        return callees

    def _check_call(self, instance: sw.DeployedInstance, call: sw.ExternalCall) -> _Entry | None:
        target = instance.roles[call.role]
        if target is None:
            hint = f"put the call in 'if connected({call.role}) {{ ... }}'"
            self.error(f"'{instance.name}.{call.role}' is called, but not connected", call.position, hint)
        if target is None or target not in self.instances:
            self.problems.gave_up = True
            return None
        service = self._callee(self.instances[target], call.service, call.arguments, call.position)
        if service is None:
            return None
        self._check_results(call, self.instances[target])
        return target, call.service

    def _check_results(self, call: sw.ExternalCall, callee: sw.DeployedInstance) -> None:
        body, shown = callee.services[call.service].body, f"'{callee.name}.{call.service}'"
        counts = {len(step.values) for step in sw.steps(body) if isinstance(step, sw.ReturnAction)}
        if call.targets and (0 in counts or not ends_in_return(body)):
            hint = "end each of its paths with 'return' and a value"
            self.error(f"{shown} may return no value for '{call.targets[0]}'", call.position, hint)
        elif call.targets and (others := counts - {len(call.targets)}):
            message = (
                f"{shown} may return {counted(min(others), 'value')}, but this keeps {len(call.targets)}"
            )
            self.error(
                message, call.position, "give one name for each value, as in x, y = call role.service()"
            )

    def _report_recursion(self, entries: list[_Entry]) -> None:
        closing = next(call for call, callee in self.callees[entries[-1]].items() if callee == entries[0])
        names = [".".join(entry) for entry in entries]
        self.error(f"there is recursion: {cycle_text(names)}", closing.position, "repeat work with 'loop'")

    def _link(self, here: str, there: str, call: sw.ExternalCall) -> sw.Link | None:
        if not all(node in self.nodes.names.elements for node in (here, there)):
            return None
        links = [link for link in self.nodes.links_of.get(here, ()) if there in link.nodes]
        crossing = f"this call goes from '{here}' to '{there}'"
        if len(links) > 1:
            both = f"both '{links[0].name}' and '{links[1].name}' join them"
            self.error(f"{crossing}, and {both}", call.position, "two nodes share at most one link")
        elif not links and self.nodes.all_links_known:
            message = f"{crossing}, but no link joins them"
            self.error(message, call.position, "list both in the NODES of a LINK")
        return links[0] if links else None

    def _failures(
        self, node: str, callees: Mapping[sw.ExternalCall, _Entry], body: sw.Actions, catches: CatchReview
    ) -> set[str]:
        """The types with which a body may fail."""
        types: set[str] = set()
        for step in body:
            if isinstance(step, sw.InternalAction):
                types.update(step.resources, (kind for kind, _ in step.failures))
            elif isinstance(step, sw.ExternalCall) and (callee := callees.get(step)):
                types.update(self.failures.get(callee, ()))
                if node not in (sw.NOWHERE, self.instances[callee[0]].node):
                    types.add(sw.NETWORK)
            elif isinstance(step, sw.RecoveryAction):
                arriving = self._failures(node, callees, step.body, catches)
                for catch in step.catches:
                    catches.note(catch, arriving)
                    own = self._failures(node, callees, catch.body, catches)
                    if not arriving.isdisjoint(catch.types):
                        arriving = arriving.difference(catch.types) | own
                types |= arriving
            else:
                types.update(*(self._failures(node, callees, inner, catches) for inner in sw.bodies(step)))
        return types
