"""Calls of services, with their arguments, results and retries."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Protocol

from arcade.formats.palladio.assembly import Deployed
from arcade.formats.palladio.files import Entity
from arcade.formats.palladio.parts import (
    Live,
    Part,
    Translated,
    names_at,
    without,
    work_part,
)
from arcade.formats.palladio.scope import Scope
from arcade.formats.palladio.variables import (
    characterisations,
)
from arcade.model.software import syntax as software
from arcade.model.software.elements import NETWORK
from arcade.model.syntax import (
    Assignment,
    Name,
    Node,
    Reference,
)
from arcade.support.errors import Position, model_error
from arcade.support.limits import MAX_RETRIES


class Services(Protocol):
    def name(self, owner: Hashable, thing: Hashable, wish: str) -> str: ...

    def service(
        self, instance: Deployed, seff: Entity, outputs: Live, call: Entity, lacking: frozenset[str] = ...
    ) -> Translated: ...


class Calls:
    """Those of one service or one scenario."""

    def __init__(self, scope: Scope, services: Services) -> None:
        self.scope, self.services = scope, services
        self.callees: dict[tuple[str, str], Translated] = {}

    def entry_call(self, action: Entity, live: Live) -> Part:
        callee = self.scope.assembly.provider(action.one("providedRole"), action)
        if not (seff := self.seff(callee, signature := action.one("signature"))):
            raise action.error(f"'{callee.name}' has no behaviour for {signature.label}", "signature")
        return self.call(action, live, partial(self.invocation, action, callee.name, callee, seff))

    def seff(self, callee: Deployed, signature: Entity) -> Entity | None:
        """An inherited or copied signature may be known to the callee only by its name."""
        seffs = [s for s in callee.component.all("serviceEffectSpecifications") if s.has("describedService")]
        found = [seff for seff in seffs if seff.one("describedService").key == signature.key]
        found = found or [seff for seff in seffs if seff.one("describedService").name == signature.name]
        return found[0].checked("ResourceDemandingSEFF") if found else None

    def external_call(self, instance: Deployed, action: Entity, live: Live) -> Part:
        role, signature = action.one("role"), action.one("calledService")
        target = self.scope.assembly.target(instance, role, action)
        if isinstance(target, Deployed) and (seff := self.seff(target, signature)):
            wish = role.name or "".join(kind.name for kind in role.all("requiredInterface")) or "role"
            receiver = self.services.name(instance.component, role.key, wish)
            return self.call(action, live, partial(self.invocation, action, receiver, target, seff))
        if isinstance(target, Deployed):
            lack = f"'{target.name}' has no behaviour for it"
            self.scope.warn(
                f"the call of {signature.label} by '{instance.name}' never fails: {lack}", action.at()
            )
            target = role
        return self.call(action, live, partial(self.outside, action, target, signature))

    def call(self, action: Entity, live: Live, attempt: Callable[[Live, Sequence[str]], Part]) -> Part:
        """`attempt` makes one call, and keeps the given outputs under the given local names."""
        at = action.at()
        given = self.scope.unhidden(characterisations(action, "returnVariableUsage"))
        self.scope.results.update(given)
        values, outputs = self.scope.assigned(given, live, lambda name: self.scope.local(f"got {name}"))
        kept = {name: self.scope.local(f"got {name}") for name in sorted(outputs)}
        after = [Assignment(self.scope.local(name), value, position=at) for name, value in values.items()]
        if len(after) == len(kept) and {step.value for step in after} == set(map(Reference, kept.values())):
            renamed = {step.value: step.name for step in after}
            kept, after = {name: renamed[Reference(own)] for name, own in kept.items()}, []
        once = attempt({name: outputs[name] for name in kept}, list(kept.values()))
        steps = once.steps
        retries = action.number("retryCount")
        if retries != int(retries) or retries > MAX_RETRIES:
            raise action.error(f"retryCount must be a whole number up to {MAX_RETRIES:,}", "retryCount")
        if retries > 0 and (types := self.scope.hardware.types.handled(action, once.raises)):
            again = software.Catch(names_at(types, at), steps, position=at)
            steps = (software.Try(steps, (again,) * int(retries), position=at),)
        return Part((*steps, *after), {**without(live, values), **once.live}, once.raises, frozenset(values))

    def invocation(
        self,
        action: Entity,
        receiver: str,
        callee: Deployed,
        seff: Entity,
        outputs: Live,
        kept: Sequence[str],
    ) -> Part:
        at = action.at()
        given = characterisations(action, "inputVariableUsages")
        called = self.services.service(callee, seff, outputs, action)
        self.scope.has_guards |= called.has_guards
        first: list[Assignment] = []
        values: dict[str, Node] = {}
        reads: dict[str, Position] = {}
        for name in (name for name in called.inputs if name in given):
            value, own = self.scope.variables.kept(name, given[name], self.scope.here, self.scope.settings)
            if self.scope.lacking.isdisjoint(own):
                before, values[name] = self.scope.rounded(name, value, own, at)
                first += before
                if before and self.scope.variables.draw_of(value):
                    self.scope.variables.noted(name, values[name])
                reads.update(own)
        if lacking := frozenset(without(called.inputs, values)):
            for name in sorted(lacking):
                message = f"this call gives '{callee.name}.{called.service.name.text}' no '{name}'"
                if name in called.sets or not (self.scope.has_guards or self.scope.lacking):
                    raise action.error(message, hint=f"{called.inputs[name]} reads it")
                self.scope.warn(message, at, "a request is refused if no guard keeps it from reading that")
            called = self.services.service(callee, seff, outputs, action, lacking)
        name = called.service.name.text
        self.callees[receiver, name] = called
        arguments = tuple(Assignment(self.scope.local(n), values[n], position=at) for n in called.inputs)
        step = software.Invocation(
            Name(receiver, position=at), Name(name, position=at), arguments, names_at(kept, at), position=at
        )
        may_lose = self.scope.instance and self.scope.hardware.may_lose(
            self.scope.instance.machine, callee.machine, action
        )
        return Part((*first, step), reads, called.raises.union([NETWORK] if may_lose else []))

    def outside(
        self, action: Entity, role: Entity, signature: Entity, outputs: Live, kept: Sequence[str]
    ) -> Part:
        """A call that leaves the system does what the system's annotations say."""
        find = partial(self.scope.assembly.annotation, role=role, signature=signature)
        failures: dict[str, Node] = {}
        if found := find("specifiedQoSAnnotations", "SpecifiedReliabilityAnnotation"):
            descriptions = found.all(
                "externalFailureOccurrenceDescriptions", "ExternalFailureOccurrenceDescription"
            )
            failures = self.scope.hardware.failures(
                descriptions, "failureType", f"{role.name}_{signature.name}"
            )
        part = work_part([], failures, action.at(), {})
        found = find("specifiedOutputParameterAbstractions", "SpecifiedOutputParameterAbstraction")
        given = characterisations(found, "expectedExternalOutputs") if found and outputs else {}
        values, reads = self.scope.assigned(given, outputs, self.scope.local)
        for name, place in (without(outputs, values) | reads).items():
            raise model_error(f"nothing gives '{name}' a value in this call out of the system", place)
        results = (
            Assignment(own, values[n], position=action.at()) for n, own in zip(outputs, kept, strict=True)
        )
        return part._replace(steps=(*part.steps, *results))
