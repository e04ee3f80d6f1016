"""Behaviours become services, with the meaning of PalladioSimulator/Palladio-Analyzer-Reliability.

Actions are translated last first. It is then known which values are still read, and no other is parsed.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from arcade.formats.palladio.assembly import Assembly, Deployed
from arcade.formats.palladio.files import Entity
from arcade.formats.palladio.hardware import NO_BRANCH
from arcade.formats.palladio.names import Names
from arcade.formats.palladio.parts import (
    Live,
    Part,
    Translated,
    by_chance,
    in_sequence,
    joined,
    names_at,
    read_by,
    share_of_true,
    undefined,
    without,
    work_part,
)
from arcade.formats.palladio.variables import (
    Specification,
    Variables,
    afresh,
    characterisations,
    draws_a_value,
    specification,
)
from arcade.model.software import syntax as software
from arcade.model.software.elements import NETWORK
from arcade.model.syntax import (
    Assignment,
    Chain,
    Name,
    Node,
    Number,
    Prefix,
    Reference,
    free_names,
)
from arcade.support.errors import Position, model_error
from arcade.support.limits import MAX_BEHAVIOURS, MAX_BLOCK_NESTING, MAX_RETRIES

_IDLE = "StartAction", "StopAction", "Start", "Stop", "Delay", "AcquireAction", "ReleaseAction"
_BEHAVIOURS = "ResourceDemandingBehaviour", "ScenarioBehaviour", "ForkedBehaviour"
# Marks a variable that a service gives back. That is apart from a variable of the same name that it reads.
_OUTPUT = "out "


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
        reader = _Reader(self, None, "usage", scenario)
        body = reader.behaviour(scenario.one("scenarioBehaviour", "ScenarioBehaviour"), {})
        for name, at in body.live.items():
            raise model_error(f"'{name}' has no value here", at)
        service = software.Service(Name("usage"), (), body.steps)
        return Translated(None, service, {}, body.raises, reader.callees, {})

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
            self._services[key] = _Reader(self, instance, name, seff).service(instance, outputs, lacking)
            self._running.remove((instance, seff))
        return self._services[key]


class _Reader:
    """Of one service or one scenario."""

    def __init__(self, behaviours: Behaviours, instance: Deployed | None, name: str, whole: Entity) -> None:
        self.behaviours, self.instance, self.name, self.whole = behaviours, instance, name, whole
        self.assembly, self.variables = behaviours.assembly, behaviours.variables
        self.hardware = self.assembly.hardware
        self.settings = instance.settings if instance else {}
        self.warn = whole.file.workspace.warn
        self.callees: dict[tuple[str, str], Translated] = {}
        # The variables that the calls so far can set.
        self.results: set[str] = set()
        self.lacking: frozenset[str] = frozenset()
        self.has_guards = False
        self.depth = self.visits = 0

    def service(self, instance: Deployed, outputs: Live, lacking: frozenset[str]) -> Translated:
        at, self.lacking = self.whole.at(), lacking
        body = self.behaviour(self.whole, {_OUTPUT + name: place for name, place in outputs.items()})
        start: list[Node] = []
        inputs, settings = {}, {}
        for name, place in sorted(body.live.items()):
            if name.startswith(_OUTPUT):
                message = f"'{instance.name}.{self.name}' may not set '{name.removeprefix(_OUTPUT)}'"
                raise model_error(message, place)
            if name not in instance.settings:
                inputs[name] = place
                continue
            given = specification(instance.settings[name], "specification")
            value, reads = self.variables.expression(given, self.local)
            for read, where in reads.items():
                raise model_error(f"a component parameter cannot read '{read}'", where)
            if isinstance(value, Number):
                settings[self.local(name, instance)] = value
            else:
                value = afresh(value) if draws_a_value(value) else value
                start.append(Assignment(self.local(name, instance), value, position=at))
        if required := instance.machine.required:
            start.append(software.Work(names_at(required, at), (), position=at))
        results = tuple(Reference(self.local(_OUTPUT + name), position=at) for name in outputs)
        steps = (*start, *body.steps, *([software.Return(results, position=at)] if results else []))
        parameters = names_at(map(self.local, inputs), at)
        service = software.Service(Name(self.name, position=at), parameters, steps, position=at)
        return Translated(
            instance,
            service,
            inputs,
            body.raises.union(required),
            self.callees,
            settings,
            self.has_guards,
            frozenset(self.results),
        )

    def local(self, variable: str, instance: Deployed | None = None) -> str:
        """As it is read in that instance, where a component parameter hides anything else of its name."""
        return self.variables.local(variable, is_setting=bool(instance and variable in instance.settings))

    def here(self, variable: str) -> str:
        return self.local(variable, self.instance)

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
            self.warn(f"{action.label} never runs: no action leads to it from the start", action.at())
        return chain

    def action(self, action: Entity, live: Live) -> Part:
        translators: dict[str, Callable[[Entity, Live], Part]] = {
            "EntryLevelSystemCall": self.entry_call,
            "Branch": self.branch,
            "Loop": self.loop,
        }
        if instance := self.instance:
            translators = {
                "InternalAction": partial(self.work, instance),
                "ExternalCallAction": partial(self.external_call, instance),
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
            self.warn(message, action.at(f"{kind}Call"))
        part = translators[action.kind](action, live) if action.kind in translators else Part((), live)
        lacking = {name: at for name, at in part.live.items() if name in self.lacking}
        refusals = (Assignment(self.local(name), undefined(at), position=at) for name, at in lacking.items())
        return part._replace(steps=(*refusals, *part.steps), live=without(part.live, lacking))

    def work(self, instance: Deployed, action: Entity, live: Live) -> Part:
        machine, resources = instance.machine, []
        for demand in action.all("resourceDemand", "ParametricResourceDemand"):
            kind = self.hardware.types.of_resource(demand, "requiredResource")
            if kind in machine.failing:
                resources.append(kind)
            elif kind not in machine.resources:
                self.warn(f"'{machine.name}' has no {kind}, so demands for it never fail", demand.at())
        descriptions = action.all(
            "internalFailureOccurrenceDescriptions", "InternalFailureOccurrenceDescription"
        )
        wish = f"{instance.component.name or instance.name}_{action.name or self.name}"
        # Before there were failure types, the action itself had the probability.
        failures = self.failures([*descriptions, action], "softwareInducedFailureType", wish)
        return work_part(list(dict.fromkeys(resources)), failures, action.at(), live)

    def failures(self, descriptions: Sequence[Entity], feature: str, wish: str) -> dict[str, Node]:
        """The probability of each type."""
        terms: dict[str, list[Node]] = {}
        possible = [found for found in descriptions if found.probability("failureProbability")]
        for found in possible:
            kind = self.hardware.types.raised_by(found, feature)
            value, at = found.probability("failureProbability"), found.at("failureProbability")
            name = f"{wish}_{kind if len(possible) > 1 else 'failure'}"
            terms.setdefault(kind, []).append(self.hardware.parameters.add(found, name, value, at))
        return {
            kind: Chain((first, *more), ("+",) * len(more), position=first.position) if more else first
            for kind, (first, *more) in terms.items()
        }

    def assigned(
        self, given: Mapping[str, Entity], live: Live, local: Callable[[str], str]
    ) -> tuple[dict[str, Node], dict[str, Position]]:
        """The values of those variables that are read later, and what the values read in turn."""
        values: dict[str, Node] = {}
        reads: dict[str, Position] = {}
        for name in (name for name in given if name in live):
            values[name], own = self.variables.kept(
                name.removeprefix(_OUTPUT), given[name], local, self.settings
            )
            reads |= own
        return values, reads

    def set_outputs(self, action: Entity, live: Live) -> Part:
        given = {_OUTPUT + n: value for n, value in characterisations(action, "localVariableUsages").items()}
        return self.setting(given, action.at(), live)

    def setting(self, given: Mapping[str, Entity], at: Position, live: Live) -> Part:
        values, reads = self.assigned(given, live, self.here)
        steps = tuple(Assignment(self.local(name), value, position=at) for name, value in values.items())
        return Part(steps, without(live, values) | reads, writes=frozenset(values))

    def internal_call(self, action: Entity, live: Live) -> Part:
        called = action.one("calledResourceDemandingInternalBehaviour", "ResourceDemandingInternalBehaviour")
        body = self.behaviour(called, live)
        given = self.unhidden(characterisations(action, "inputVariableUsages"))
        self.results.update(given)
        start = self.setting(given, action.at(), body.live)
        for name in sorted(start.writes):
            reads = (
                self.assigned({other: given[other]}, body.live, self.here)[1]
                for other in start.writes - {name}
            )
            if name in live or any(name in read for read in reads):
                raise given[name].error(f"the caller also reads a '{name}' of its own", hint="rename one")
        return joined((*start.steps, *body.steps), start.live, [start, body])

    def unhidden(self, given: Mapping[str, Entity]) -> dict[str, Entity]:
        return {name: value for name, value in given.items() if name not in self.settings}

    def entry_call(self, action: Entity, live: Live) -> Part:
        callee = self.assembly.provider(action.one("providedRole"), action)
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
        target = self.assembly.target(instance, role, action)
        if isinstance(target, Deployed) and (seff := self.seff(target, signature)):
            wish = role.name or "".join(kind.name for kind in role.all("requiredInterface")) or "role"
            receiver = self.behaviours.name(instance.component, role.key, wish)
            return self.call(action, live, partial(self.invocation, action, receiver, target, seff))
        if isinstance(target, Deployed):
            lack = f"'{target.name}' has no behaviour for it"
            self.warn(f"the call of {signature.label} by '{instance.name}' never fails: {lack}", action.at())
            target = role
        return self.call(action, live, partial(self.outside, action, target, signature))

    def call(self, action: Entity, live: Live, attempt: Callable[[Live, Sequence[str]], Part]) -> Part:
        """`attempt` makes one call, and keeps the given outputs under the given local names."""
        at = action.at()
        given = self.unhidden(characterisations(action, "returnVariableUsage"))
        self.results.update(given)
        values, outputs = self.assigned(given, live, lambda name: self.local(f"got {name}"))
        kept = {name: self.local(f"got {name}") for name in sorted(outputs)}
        after = [Assignment(self.local(name), value, position=at) for name, value in values.items()]
        if len(after) == len(kept) and {step.value for step in after} == set(map(Reference, kept.values())):
            renamed = {step.value: step.name for step in after}
            kept, after = {name: renamed[Reference(own)] for name, own in kept.items()}, []
        once = attempt({name: outputs[name] for name in kept}, list(kept.values()))
        steps = once.steps
        retries = action.number("retryCount")
        if retries != int(retries) or retries > MAX_RETRIES:
            raise action.error(f"retryCount must be a whole number up to {MAX_RETRIES:,}", "retryCount")
        if retries > 0 and (types := self.handled(action, once.raises)):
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
        called = self.behaviours.service(callee, seff, outputs, action)
        self.has_guards |= called.has_guards
        values: dict[str, Node] = {}
        reads: dict[str, Position] = {}
        for name in (name for name in called.inputs if name in given):
            value, own = self.variables.kept(name, given[name], self.here, self.settings)
            if self.lacking.isdisjoint(own):
                values[name] = value
                reads.update(own)
        if lacking := frozenset(without(called.inputs, values)):
            for name in sorted(lacking):
                message = f"this call gives '{callee.name}.{called.service.name.text}' no '{name}'"
                if name in called.sets or not (self.has_guards or self.lacking):
                    raise action.error(message, hint=f"{called.inputs[name]} reads it")
                self.warn(message, at, "a request is refused if no guard keeps it from reading that")
            called = self.behaviours.service(callee, seff, outputs, action, lacking)
        name = called.service.name.text
        self.callees[receiver, name] = called
        arguments = tuple(Assignment(self.local(n), values[n], position=at) for n in called.inputs)
        step = software.Invocation(
            Name(receiver, position=at), Name(name, position=at), arguments, names_at(kept, at), position=at
        )
        may_lose = self.instance and self.hardware.may_lose(self.instance.machine, callee.machine, action)
        return Part((step,), reads, called.raises.union([NETWORK] if may_lose else []))

    def outside(
        self, action: Entity, role: Entity, signature: Entity, outputs: Live, kept: Sequence[str]
    ) -> Part:
        """A call that leaves the system does what the system's annotations say."""
        find = partial(self.assembly.annotation, role=role, signature=signature)
        failures: dict[str, Node] = {}
        if found := find("specifiedQoSAnnotations", "SpecifiedReliabilityAnnotation"):
            descriptions = found.all(
                "externalFailureOccurrenceDescriptions", "ExternalFailureOccurrenceDescription"
            )
            failures = self.failures(descriptions, "failureType", f"{role.name}_{signature.name}")
        part = work_part([], failures, action.at(), {})
        found = find("specifiedOutputParameterAbstractions", "SpecifiedOutputParameterAbstraction")
        given = characterisations(found, "expectedExternalOutputs") if found and outputs else {}
        values, reads = self.assigned(given, outputs, self.local)
        for name, place in (without(outputs, values) | reads).items():
            raise model_error(f"nothing gives '{name}' a value in this call out of the system", place)
        results = (
            Assignment(own, values[n], position=action.at()) for n, own in zip(outputs, kept, strict=True)
        )
        return part._replace(steps=(*part.steps, *results))

    def handled(self, handler: Entity, arriving: frozenset[str]) -> list[str]:
        return [kind for kind in self.hardware.types.named_by(handler, "failureTypes") if kind in arriving]

    def fork(self, action: Entity, live: Live) -> Part:
        """It fails if any thread does, even one that nothing waits for."""
        threads = action.all("asynchronousForkedBehaviours", "ForkedBehaviour")
        for point in action.all("synchronisingBehaviours", "SynchronisationPoint"):
            threads += point.all("synchronousForkedBehaviours", "ForkedBehaviour")
        return in_sequence([partial(self.behaviour, thread) for thread in threads], live)

    def loop(self, action: Entity, live: Live) -> Part:
        behaviour = action.one("bodyBehaviour", *_BEHAVIOURS)
        after = live
        body = self.behaviour(behaviour, after)
        # What one round reads, the round before may have to set.
        while any(name in self.results for name in without(body.live, after)):
            after = {**after, **body.live}
            body = self.behaviour(behaviour, after)
        if not body.matters:
            return Part((), live)
        at, elements = action.at(), []
        if action.kind == "CollectionIteratorAction":
            name = action.one("parameter").text("parameterName")
            count = Specification(f"{name}.NUMBER_OF_ELEMENTS", action.at("parameter"))
            elements = self.elements(name, body)
        else:
            count = specification(action, "loopIteration" if action.kind == "Loop" else "iterationCount")
        rounds, reads = self.variables.expression(count, self.here)
        if rounds == Number(0.0):
            return Part((), live)
        first, each, last = [], [], []
        for name in elements:
            own, every = (Reference(n, position=at) for n in (self.here(name), self.local(f"every {name}")))
            first.append(Assignment(every.name, own, position=at))
            draw = self.variables.noted(name, self.variables.one_draw(name, every))
            each.append(Assignment(own.name, draw, position=at))
            last += [Assignment(own.name, every, position=at)] if name in live else []
        step = software.Loop(rounds, (*each, *body.steps), position=at)
        return joined([*first, step, *last], {**live, **body.live, **reads}, [body])

    def elements(self, collection: str, body: Part) -> list[str]:
        """The variables of a collection that are drawn once for each round over it."""
        read = {name.name for step in body.steps for name in free_names(software.within(step))}
        names = [name for name in body.live if name.startswith(f"{collection}.INNER.")]
        return [
            name
            for name in names
            if self.here(name) in read and self.variables.is_undrawn(name, self.settings)
        ]

    def branch(self, action: Entity, live: Live) -> Part:
        arms = action.all("branches", "ProbabilisticBranchTransition", "GuardedBranchTransition")
        arms += action.all("branchTransitions", "BranchTransition")
        if len({arm.kind for arm in arms}) > 1:
            raise action.error("a branch has either probabilities or conditions, but this has both")
        is_guarded = any(arm.kind == "GuardedBranchTransition" for arm in arms)
        self.has_guards |= is_guarded
        taken = [arm for arm in arms if is_guarded or arm.probability("branchProbability")]
        feature = "branchedBehaviour" if action.kind == "Branch" else "branchBehaviour"
        bodies = [self.behaviour(arm.one(feature, *_BEHAVIOURS), live) for arm in taken]
        if arms and not taken:
            return by_chance(action, [], [])
        if not any(body.matters for body in bodies):
            return Part((), live)
        if is_guarded:
            return self.by_guards(
                action, [specification(arm, "branchCondition") for arm in arms], bodies, live
            )
        shares = [Number(arm.probability("branchProbability"), position=arm.at()) for arm in taken]
        return by_chance(action, shares, bodies)

    def by_guards(
        self, action: Entity, guards: Sequence[Specification], bodies: Sequence[Part], live: Live
    ) -> Part:
        """Each variable is drawn once for all the guards, so that each arm has the probability of its own."""
        at = action.at()
        tests, reads = zip(*(self.variables.expression(guard, self.here) for guard in guards), strict=True)
        if len(tests) > 1 and any(map(draws_a_value, tests)):
            return by_chance(action, [share_of_true(test) for test in tests], bodies)
        read = {name: place for own in reads for name, place in own.items()}
        live_before = read_by(bodies) | read
        if len(tests) == 2 and (tests[0] == Prefix("!", tests[1]) or tests[1] == Prefix("!", tests[0])):
            tests, rest = tests[:1], bodies[1]
        else:
            rest = work_part([], {NO_BRANCH: Number(1.0, position=at)}, at, {})
            # No request gets past that failure, but a value must be set on every path.
            unset = [Assignment(self.local(n), Number(0.0), position=at) for n in without(live, live_before)]
            rest = rest._replace(steps=(*rest.steps, *unset))
        uses = Counter(name.name for name in free_names(tests))
        drawn = {
            n: self.local(f"this {n}") for n in read if uses[self.here(n)] > 1 and self.variables.is_random(n)
        }
        draws = []
        for name, own in drawn.items():
            draw = self.variables.one_draw(name, Reference(self.here(name), position=at))
            draw = (
                self.variables.noted(name, draw) if self.variables.is_undrawn(name, self.settings) else draw
            )
            draws.append(Assignment(own, draw, position=at))
        arms = []
        for guard, body in zip(guards[: len(tests)], bodies, strict=False):
            test, _ = self.variables.expression(guard, lambda name: drawn.get(name) or self.here(name))
            arms.append(software.Arm(test, body.steps, position=at))
        step = software.Branch("if", tuple(arms), rest.steps, position=at)
        return joined([*draws, step], live_before, [*bodies, rest])

    def recovery(self, action: Entity, live: Live) -> Part:
        return self.alternative(action.one("primaryBehaviour", "RecoveryActionBehaviour"), (), live)

    def alternative(self, behaviour: Entity, before: tuple[Entity, ...], live: Live) -> Part:
        """A failure goes to one of the behaviour's own alternatives, never to those beside it."""
        at = behaviour.at()
        if behaviour in before:
            raise behaviour.error(f"{behaviour.label} is among its own alternatives")
        body = self.behaviour(behaviour, live)
        unhandled, handlers = body.raises, []
        self.depth += 1
        for other in behaviour.all("failureHandlingAlternatives", "RecoveryActionBehaviour"):
            if types := self.handled(other, unhandled):
                unhandled = unhandled.difference(types)
                handlers.append((types, self.alternative(other, (*before, behaviour), live)))
        self.depth -= 1
        if not handlers:
            return body
        parts = [part for _, part in handlers]
        caught = [part.steps for part in parts]
        first: list[Node] = []
        last: list[Node] = []
        # A failure in one catch would go on to a later one, so then the catches only note which is to run.
        if any(part.raises.intersection(t) for i, part in enumerate(parts) for t, _ in handlers[i + 1 :]):
            choice = self.hardware.parameters.names.of((behaviour, "choice"), "alternative")
            zero, *numbers = (Number(float(n), position=at) for n in range(len(parts) + 1))
            first = [Assignment(choice, zero, position=at)]
            # Every path sets these, but the checks cannot see that.
            unset = without(live, read_by([body, *parts]))
            first += [Assignment(self.local(name), zero, position=at) for name in unset]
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
