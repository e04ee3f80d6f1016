"""Symbolic execution of a product's services: on every input at once, with the hardware's state left open."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from functools import partial

from arcade.model import expr as ex
from arcade.model.expr import Expr
from arcade.model.reals import Real
from arcade.model.software import elements as sw
from arcade.software.endings import (
    Continued,
    Ending,
    Endings,
    Failed,
    Returned,
    followed_by,
    mixture,
    repeated,
)
from arcade.software.environments import (
    Environment,
    LiveNames,
    Liveness,
    Lottery,
    Value,
    count_of,
    evaluate,
    exclusive_probabilities,
    passed,
    read_by,
    restricted,
    with_values,
)
from arcade.software.polynomials import ONE, Polynomials, Term

# A node and the name of one of its resources.
Resource = tuple[str, str]


def reached_services(product: sw.Product) -> list[tuple[str, str]]:
    """The instance and the name of each service that some request may run."""
    calls = (step for request in product.usage for step in sw.steps(request.body))
    reached = list(dict.fromkeys((c.role, c.service) for c in calls if isinstance(c, sw.ExternalCall)))
    seen = set(reached)
    for name, service in reached:  # The loop also adds to the list.
        instance = product.instances[name]
        for step in sw.steps(instance.services[service].body):
            if (
                isinstance(step, sw.ExternalCall)
                and (callee := (_bound(instance, step), step.service)) not in seen
            ):
                seen.add(callee)
                reached.append(callee)
    return reached


def _reached_steps(product: sw.Product) -> Iterator[tuple[sw.DeployedInstance, sw.ServiceAction]]:
    for name, service in reached_services(product):
        instance = product.instances[name]
        yield from ((instance, step) for step in sw.steps(instance.services[service].body))


def used_resources(product: sw.Product) -> dict[Resource, Expr]:
    """Those that some request may use, each with the condition under which it is available."""
    return {
        (instance.node, resource): product.nodes[instance.node].resources[resource]
        for instance, step in _reached_steps(product)
        if isinstance(step, sw.InternalAction)
        for resource in step.resources
    }


def used_links(product: sw.Product) -> set[str]:
    """The names of those that some request may cross."""
    ends = {
        (instance.node, product.instances[_bound(instance, step)].node)
        for instance, step in _reached_steps(product)
        if isinstance(step, sw.ExternalCall)
    }
    return {link.name for pair, link in product.links.items() if pair in ends}


def _bound(instance: sw.DeployedInstance, call: sw.ExternalCall) -> str:
    callee = instance.roles[call.role]
    assert callee is not None
    return callee


def _arguments(arguments: Mapping[str, Expr], values: Environment, caller: sw.Located) -> Environment:
    return tuple(sorted((name, passed(expr, values, caller.position)) for name, expr in arguments.items()))


class Services:
    """`available` has the condition of each resource, over the signals that the algebra knows."""

    def __init__(self, product: sw.Product, algebra: Polynomials, available: Mapping[Resource, Expr]) -> None:
        self.product, self.algebra, self.available = product, algebra, available
        self.liveness = Liveness()
        self.lotteries: dict[object, Lottery] = {}
        # Calls with different arguments share the steps that they reach with like values.
        self._runs: dict[tuple[str, str], _Run] = {}
        self._served: dict[tuple[str, str, Environment], Endings] = {}

    def usage(self) -> Endings:
        """Of one request, drawn from the usage profile. Success is `Returned()`."""
        requests = self.product.usage
        shares = exclusive_probabilities(
            [r.probability for r in requests], (), self.product.position, complete=True
        )
        cases = zip(shares, requests, strict=False)
        return mixture(self.algebra, [(Term(share), self._request(r)) for share, r in cases if share])

    def serve(self, instance: str, name: str, arguments: Environment) -> Endings:
        """Every ending is `Returned` or `Failed`."""
        owner = self.product.instances[instance]
        body = owner.services[name].body
        key = (instance, name, restricted(arguments, self.liveness.along(body, frozenset())[0]))
        if key not in self._served:
            run = self._runs.setdefault((instance, name), _Run(self, owner, f"{instance}.{name}"))
            outcomes = run.body(body, frozenset(), arguments)
            self._served[key] = followed_by(self.algebra, outcomes, lambda _: {Returned(): ONE})
        return self._served[key]

    def _request(self, request: sw.UsageScenario) -> Endings:
        outcomes = _Run(self, self.product.user, "usage").body(request.body, frozenset(), ())
        return self.on_return(
            followed_by(self.algebra, outcomes, lambda _: {Returned(): ONE}), lambda _: Returned()
        )

    def on_return(self, outcomes: Endings, ending: Callable[[tuple[Value, ...]], Ending]) -> Endings:
        cases = [
            (term, {ending(old.values) if isinstance(old, Returned) else old: ONE})
            for old, term in outcomes.items()
        ]
        return mixture(self.algebra, cases)


class _Run:
    """The steps of one service. `after` names the values that are needed once a step or body is done."""

    def __init__(self, services: Services, instance: sw.DeployedInstance, place: str) -> None:
        self._services, self._algebra, self._instance = services, services.algebra, instance
        self._place = place
        self._known: dict[tuple[sw.ServiceAction, LiveNames, Environment], Endings] = {}

    def body(self, body: sw.Actions, after: LiveNames, values: Environment) -> Endings:
        needed = self._services.liveness.along(body, after)
        running: Endings = {Continued(restricted(values, needed[0])): ONE}
        ended = []
        for step, later in zip(body, needed[1:], strict=True):
            outcomes = followed_by(self._algebra, running, partial(self._step, step, later))
            running = {ending: term for ending, term in outcomes.items() if isinstance(ending, Continued)}
            ended.append({ending: term for ending, term in outcomes.items() if ending not in running})
        return mixture(self._algebra, [(ONE, outcomes) for outcomes in (*ended, running)])

    def _step(self, step: sw.ServiceAction, after: LiveNames, values: Environment) -> Endings:
        if (step, after, values) not in self._known:
            self._algebra.spend(20)
            self._known[step, after, values] = self._run(step, after, values)
        return self._known[step, after, values]

    def _run(self, step: sw.ServiceAction, after: LiveNames, values: Environment) -> Endings:
        def value_of(expr: Expr) -> Value:
            return passed(expr, values, step.position)

        def assigned(target: str, expr: Expr) -> Endings:
            new = [(target, value_of(expr))] if target in after else []
            return {Continued(with_values(values, new, after)): ONE}

        match step:
            case sw.InternalAction():
                return self._work(step, after, values)
            case sw.ExternalCall():
                return self._call(step, after, values)
            case sw.LoopAction():
                return self._loop(step, after, values)
            case sw.RecoveryAction():
                return self._try(step, after, values)
            case sw.Assign():
                return assigned(step.target, step.value)
            case sw.Afresh():
                new = [(step.target, self._lottery(step, values))] if step.target in after else []
                return {Continued(with_values(values, new, after)): ONE}
            case sw.Use():
                source = dict(values)[step.source] if step.target in after else 0.0
                chances = source.chances if isinstance(source, Lottery) else [(source, ONE.scale)]
                self._algebra.spend(5 * len(chances))
                cases: list[tuple[Term, Endings]] = [
                    (Term(p), {Continued(with_values(values, [(step.target, v)], after)): ONE})
                    for v, p in chances
                ]
            case sw.ReturnAction():
                return {Returned(tuple(map(value_of, step.values))): ONE}
            case sw.GuardedBranch():
                arm = next((body for test, body in step.arms if value_of(test)), step.otherwise)
                return self.body(arm, after, values)
            case sw.Draw():
                shares = exclusive_probabilities(
                    [p for _, p in step.outcomes], values, step.position, complete=True
                )
                drawn = zip(shares, step.outcomes, strict=False)
                cases = [(Term(share), assigned(step.target, value)) for share, (value, _) in drawn if share]
            case sw.ProbabilisticBranch():
                shares = exclusive_probabilities([p for p, _ in step.arms], values, step.position)
                arms = zip(shares, sw.bodies(step), strict=True)
                cases = [(Term(share), self.body(arm, after, values)) for share, arm in arms if share]
        return mixture(self._algebra, cases)

    def _lottery(self, step: sw.Afresh, values: Environment) -> Lottery:
        """Its draws neither fail nor depend on the hardware."""
        chances: dict[Real, Decimal] = defaultdict(Decimal)
        for ending, term in self.body(step.draws, read_by([step.value]), values).items():
            assert isinstance(ending, Continued)
            chances[evaluate(step.value, ending.values, step.position)] += term.scale
        return self._services.lotteries.setdefault(
            frozenset(chances.items()), Lottery(tuple(chances.items()))
        )

    def _failed(self, kind: str) -> Failed:
        return Failed(kind, f"{self._place}: {kind}")

    def _work(self, work: sw.InternalAction, after: LiveNames, values: Environment) -> Endings:
        algebra = self._algebra
        up = {name: self._services.available[self._instance.node, name] for name in work.resources}
        down = {name: ex.not_(condition) for name, condition in up.items()}
        blame = algebra.share(ex.add(*down.values())) if len(down) > 1 else ONE
        hardware: Endings = {self._failed(name): algebra.test(lack) for name, lack in down.items()}
        shares = exclusive_probabilities(
            [probability for _, probability in work.failures], values, work.position
        )
        endings: list[Ending] = [self._failed(kind) for kind, _ in work.failures]
        software = dict(zip([*endings, Continued(restricted(values, after))], map(Term, shares), strict=True))
        all_up = algebra.multiply(*map(algebra.test, up.values()))
        return mixture(algebra, [(blame, hardware), (all_up, software)])

    def _call(self, call: sw.ExternalCall, after: LiveNames, values: Environment) -> Endings:
        services = self._services
        callee = services.product.instances[_bound(self._instance, call)]

        def serve(_: Environment) -> Endings:
            return services.on_return(
                services.serve(callee.name, call.service, _arguments(call.arguments, values, call)),
                lambda results: Continued(
                    with_values(values, zip(call.targets, results, strict=False), after)
                ),
            )

        if self._instance.node in (callee.node, sw.NOWHERE):
            return serve(values)
        link = services.product.links[self._instance.node, callee.node]
        lost, arrived = map(Term, exclusive_probabilities([link.failure_probability], (), link.position))

        def send(carried: Environment) -> Endings:
            loss = Failed(sw.NETWORK, f"link {link.name}")
            return mixture(self._algebra, [(lost, {loss: ONE}), (arrived, {Continued(carried): ONE})])

        return followed_by(self._algebra, followed_by(self._algebra, send(values), serve), send)

    def _loop(self, loop: sw.LoopAction, after: LiveNames, values: Environment) -> Endings:
        if not (rounds := count_of(loop, values)):
            return {Continued(restricted(values, after)): ONE}
        between = self._services.liveness.between_rounds(loop, after)
        # What every round overwrites unread matters in the last round alone.
        apart = not after <= between
        one_round = partial(self.body, loop.body, between)
        outcomes = repeated(
            self._algebra, restricted(values, between), one_round, rounds - apart, loop.position
        )
        return followed_by(self._algebra, outcomes, partial(self.body, loop.body if apart else (), after))

    def _try(self, block: sw.RecoveryAction, after: LiveNames, values: Environment) -> Endings:
        outcomes = self.body(block.body, after, values)
        for catch in block.catches:
            uncaught = {
                e: t for e, t in outcomes.items() if not (isinstance(e, Failed) and e.type in catch.types)
            }
            caught = self._algebra.add(term for ending, term in outcomes.items() if ending not in uncaught)
            if caught.scale:
                outcomes = mixture(
                    self._algebra, [(ONE, uncaught), (caught, self.body(catch.body, after, values))]
                )
        return outcomes
