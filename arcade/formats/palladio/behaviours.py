"""Behaviours become services, with the meaning of PalladioSimulator/Palladio-Analyzer-Reliability.

Actions are translated last first. It is then known which values are still read, and no other is parsed.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial

from arcade.formats.palladio.assembly import Assembly, Deployed
from arcade.formats.palladio.branches import by_chance, by_guards
from arcade.formats.palladio.calls import Calls
from arcade.formats.palladio.files import Entity
from arcade.formats.palladio.loops import repeated
from arcade.formats.palladio.names import Names
from arcade.formats.palladio.parts import (
    Live,
    Part,
    Translated,
    in_sequence,
    joined,
    names_at,
    undefined,
    without,
    work_part,
)
from arcade.formats.palladio.recovery import recovered
from arcade.formats.palladio.scope import OUTPUT, Scope
from arcade.formats.palladio.variables import (
    Variables,
    afresh,
    characterisations,
    draws_a_value,
    specification,
)
from arcade.model.software import syntax as software
from arcade.model.syntax import (
    Assignment,
    Name,
    Node,
    Number,
    Reference,
)
from arcade.support.errors import model_error
from arcade.support.limits import MAX_BEHAVIOURS, MAX_BLOCK_NESTING

_IDLE = "StartAction", "StopAction", "Start", "Stop", "Delay", "AcquireAction", "ReleaseAction"
_BEHAVIOURS = "ResourceDemandingBehaviour", "ScenarioBehaviour", "ForkedBehaviour"


@dataclass
class Behaviours:
    assembly: Assembly
    variables: Variables
    _services: dict[Hashable, Translated] = field(default_factory=dict)
    _running: set[tuple[Deployed, Entity]] = field(default_factory=set)
    _names: dict[Hashable, Names] = field(default_factory=dict)

    def name(self, owner: Hashable, thing: Hashable, wish: str) -> str:
        return self._names.setdefault(owner, Names()).of(thing, wish)

    def scenario(self, scenario: Entity) -> Translated:
        reader = _Reader(self, None, "usage", scenario, frozenset())
        body = reader.behaviour(scenario.one("scenarioBehaviour", "ScenarioBehaviour"), {})
        for name, at in body.live.items():
            raise model_error(f"'{name}' has no value here", at)
        service = software.Service(Name("usage"), (), body.steps)
        return Translated(None, service, {}, body.raises, reader.calls.callees, {})

    def service(
        self,
        instance: Deployed,
        seff: Entity,
        outputs: Live,
        call: Entity,
        lacking: frozenset[str] = frozenset(),
    ) -> Translated:
        """One that returns these outputs, in this order, and is not given the inputs that are lacking."""
        key = instance, seff, tuple(outputs), lacking
        if key not in self._services:
            name = seff.one("describedService").name or "service"
            if (instance, seff) in self._running:
                raise call.error(f"'{instance.name}.{name}' calls itself", hint="write recursion as a loop")
            self._running.add((instance, seff))
            name = self.name((instance, "services"), key, name)
            self._services[key] = _Reader(self, instance, name, seff, lacking).service(instance, outputs)
            self._running.remove((instance, seff))
        return self._services[key]


class _Reader:
    """Of one service or one scenario."""

    def __init__(
        self,
        behaviours: Behaviours,
        instance: Deployed | None,
        name: str,
        whole: Entity,
        lacking: frozenset[str],
    ) -> None:
        self.name, self.whole = name, whole
        self.scope = Scope(behaviours.assembly, behaviours.variables, instance, lacking)
        self.calls = Calls(self.scope, behaviours)
        self.depth = self.visits = 0

    def service(self, instance: Deployed, outputs: Live) -> Translated:
        at = self.whole.at()
        body = self.behaviour(self.whole, {OUTPUT + name: place for name, place in outputs.items()})
        start: list[Node] = []
        inputs, settings = {}, {}
        for name, place in sorted(body.live.items()):
            if name.startswith(OUTPUT):
                message = (
                    f"'{instance.name}.{self.name}' does not set '{name.removeprefix(OUTPUT)}' on every path"
                )
                raise model_error(message, place)
            if name not in instance.settings:
                inputs[name] = place
                continue
            given = specification(instance.settings[name], "specification")
            value, reads = self.scope.variables.expression(given, self.scope.local)
            for read, where in reads.items():
                raise model_error(f"a component parameter cannot read '{read}'", where)
            if isinstance(value, Number):
                settings[self.scope.here(name)] = value
            else:
                value = afresh(value) if draws_a_value(value) else value
                start.append(Assignment(self.scope.here(name), value, position=at))
        if required := instance.machine.required:
            start.append(software.Work(names_at(required, at), (), position=at))
        results = tuple(Reference(self.scope.local(OUTPUT + name), position=at) for name in outputs)
        steps = (*start, *body.steps, *([software.Return(results, position=at)] if results else []))
        parameters = names_at(map(self.scope.local, inputs), at)
        service = software.Service(Name(self.name, position=at), parameters, steps, position=at)
        return Translated(
            instance,
            service,
            inputs,
            body.raises.union(required),
            self.calls.callees,
            settings,
            self.scope.has_guards,
            frozenset(self.scope.results),
        )

    def behaviour(self, behaviour: Entity, live: Live) -> Part:
        self.depth += 1
        self.visits += 1
        if self.visits > MAX_BEHAVIOURS:
            raise self.whole.error(f"written out, this has more than {MAX_BEHAVIOURS:,} behaviours")
        if self.depth > MAX_BLOCK_NESTING - 2:  # A usage and a retry take a level each.
            raise behaviour.error(f"behaviours are nested more than {MAX_BLOCK_NESTING - 2} deep")
        part = in_sequence([partial(self.action, action) for action in self.chain(behaviour)], live)
        self.depth -= 1
        return part

    def chain(self, behaviour: Entity) -> list[Entity]:
        actions = [*behaviour.all("steps"), *behaviour.all("actions")]
        following = [action for action in actions if action.kind in ("StartAction", "Start")]
        if actions and len(following) != 1:
            raise behaviour.error(f"a behaviour has one start action, but this has {len(following)}")
        left = dict.fromkeys(actions)
        chain: list[Entity] = []
        while following:
            if following[0] not in left:
                raise chain[-1].error("this leads back, or out of its behaviour", "successor")
            del left[following[0]]
            chain.append(following[0])
            following = [chain[-1].one("successor")] if chain[-1].has("successor") else []
        for action in (action for action in left if action.kind not in _IDLE):
            self.scope.warn(f"{action.label} never runs: no action leads to it from the start", action.at())
        return chain

    def action(self, action: Entity, live: Live) -> Part:
        translators: dict[str, Callable[[Entity, Live], Part]] = {
            "EntryLevelSystemCall": self.calls.entry_call,
            "Branch": self.branch,
            "Loop": self.loop,
        }
        if instance := self.scope.instance:
            translators = {
                "InternalAction": partial(self.work, instance),
                "ExternalCallAction": partial(self.calls.external_call, instance),
                "InternalCallAction": self.internal_call,
                "SetVariableAction": self.set_outputs,
                "BranchAction": self.branch,
                "LoopAction": self.loop,
                "CollectionIteratorAction": self.loop,
                "ForkAction": self.fork,
                "RecoveryAction": self.recovery,
            }
        action.checked(*translators, *_IDLE)
        if action.has("infrastructureCall") or action.has("resourceCall"):
            kind = "infrastructure" if action.has("infrastructureCall") else "resource"
            message = f"as in Palladio's analyser, {kind} calls never fail, whatever they reach"
            self.scope.warn(message, action.at(f"{kind}Call"))
        if action.flag("timeout"):
            self.scope.warn("as in Palladio's analyser, waiting never times out", action.at("timeout"))
        if action.kind != "InternalAction" and action.has("resourceDemand"):
            message = "as in Palladio's analyser, only the demands of an internal action can fail"
            self.scope.warn(message, action.at("resourceDemand"))
        part = translators[action.kind](action, live) if action.kind in translators else Part((), live)
        lacking = {name: at for name, at in part.live.items() if name in self.scope.lacking}
        refusals = (
            Assignment(self.scope.local(name), undefined(at), position=at) for name, at in lacking.items()
        )
        return part._replace(steps=(*refusals, *part.steps), live=without(part.live, lacking))

    def work(self, instance: Deployed, action: Entity, live: Live) -> Part:
        machine, resources = instance.machine, []
        for demand in action.all("resourceDemand", "ParametricResourceDemand"):
            kind = self.scope.hardware.types.of_resource(demand, "requiredResource")
            if kind in machine.failing:
                resources.append(kind)
            elif kind not in machine.resources:
                self.scope.warn(f"'{machine.name}' has no {kind}, so demands for it never fail", demand.at())
        descriptions = action.all(
            "internalFailureOccurrenceDescriptions", "InternalFailureOccurrenceDescription"
        )
        wish = f"{instance.component.name or instance.name}_{action.name or self.name}"
        # Before there were failure types, the action itself had the probability.
        failures = self.scope.hardware.failures([*descriptions, action], "softwareInducedFailureType", wish)
        return work_part(list(dict.fromkeys(resources)), failures, action.at(), live)

    def set_outputs(self, action: Entity, live: Live) -> Part:
        given = {OUTPUT + n: value for n, value in characterisations(action, "localVariableUsages").items()}
        return self.scope.setting(given, action.at(), live)

    def internal_call(self, action: Entity, live: Live) -> Part:
        called = action.one("calledResourceDemandingInternalBehaviour", "ResourceDemandingInternalBehaviour")
        body = self.behaviour(called, live)
        given = self.scope.unhidden(characterisations(action, "inputVariableUsages"))
        self.scope.results.update(given)
        start = self.scope.setting(given, action.at(), body.live)
        for name in sorted(start.writes):
            reads = (
                self.scope.assigned({other: given[other]}, body.live, self.scope.here)[1]
                for other in start.writes - {name}
            )
            if name in live or any(name in read for read in reads):
                raise given[name].error(f"the caller also reads a '{name}' of its own", hint="rename one")
        return joined((*start.steps, *body.steps), start.live, [start, body])

    def fork(self, action: Entity, live: Live) -> Part:
        """It fails if any thread does, even one that nothing waits for."""
        threads = action.all("asynchronousForkedBehaviours", "ForkedBehaviour")
        for point in action.all("synchronisingBehaviours", "SynchronisationPoint"):
            threads += point.all("synchronousForkedBehaviours", "ForkedBehaviour")
            for name, given in characterisations(point, "outputParameterUsage").items():
                if name in live or OUTPUT + name in live:
                    hint = "set it in an action of a forked behaviour"
                    raise given.error(f"a synchronisation point cannot set '{name}'", hint=hint)
        return in_sequence([partial(self.thread, thread) for thread in threads], live)

    def thread(self, behaviour: Entity, live: Live) -> Part:
        part = self.behaviour(behaviour, live)
        for name in (name for name in live if name in part.writes and not name.startswith(OUTPUT)):
            raise model_error(
                f"'{name}' is set in a forked behaviour, so it cannot be read outside that", live[name]
            )
        return part

    def loop(self, action: Entity, live: Live) -> Part:
        behaviour = action.one("bodyBehaviour", *_BEHAVIOURS)
        after = live
        body = self.behaviour(behaviour, after)
        # What one round reads, the round before may have to set.
        while any(name in self.scope.results for name in without(body.live, after)):
            after = {**after, **body.live}
            body = self.behaviour(behaviour, after)
        return repeated(self.scope, action, body, live) if body.matters else Part((), live)

    def branch(self, action: Entity, live: Live) -> Part:
        arms = action.all("branches", "ProbabilisticBranchTransition", "GuardedBranchTransition")
        arms += action.all("branchTransitions", "BranchTransition")
        if len({arm.kind for arm in arms}) > 1:
            raise action.error("a branch has either probabilities or conditions, but this has both")
        is_guarded = any(arm.kind == "GuardedBranchTransition" for arm in arms)
        self.scope.has_guards |= is_guarded
        taken = [arm for arm in arms if is_guarded or arm.probability("branchProbability")]
        feature = "branchedBehaviour" if action.kind == "Branch" else "branchBehaviour"
        bodies = [self.behaviour(arm.one(feature, *_BEHAVIOURS), live) for arm in taken]
        if arms and not taken:
            return by_chance(action, [], [])
        if not any(body.matters for body in bodies):
            return Part((), live)
        if is_guarded:
            return by_guards(
                self.scope, action, [specification(arm, "branchCondition") for arm in arms], bodies, live
            )
        shares = [Number(arm.probability("branchProbability"), position=arm.at()) for arm in taken]
        return by_chance(action, shares, bodies)

    def recovery(self, action: Entity, live: Live) -> Part:
        return self.alternative(action.one("primaryBehaviour", "RecoveryActionBehaviour"), (), live)

    def alternative(self, behaviour: Entity, before: tuple[Entity, ...], live: Live) -> Part:
        """A failure goes to one of the behaviour's own alternatives, never to those beside it."""
        if behaviour in before:
            raise behaviour.error(f"{behaviour.label} is among its own alternatives")
        body = self.behaviour(behaviour, live)
        unhandled, handlers = body.raises, []
        self.depth += 1
        for other in behaviour.all("failureHandlingAlternatives", "RecoveryActionBehaviour"):
            if types := self.scope.hardware.types.handled(other, unhandled):
                unhandled = unhandled.difference(types)
                handlers.append((types, self.alternative(other, (*before, behaviour), live)))
        self.depth -= 1
        return recovered(self.scope, behaviour, body, handlers, live) if handlers else body
