"""Turns the statements of a service into records, for one choice of settings and connected roles."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from arcade.model import expr
from arcade.model.elaborate.arithmetic import snap
from arcade.model.elaborate.evaluator import Evaluator
from arcade.model.elaborate.problems import AlreadyReported
from arcade.model.elaborate.software.service_values import ServiceValues, check_distinct, check_sum
from arcade.model.elaborate.symbols import TOP
from arcade.model.expr import Expr
from arcade.model.reals import Real
from arcade.model.software import elements as sw
from arcade.model.software import syntax as written
from arcade.model.syntax import Assignment, Name, Node, Pmf


def read_service(
    evaluator: Evaluator,
    service: written.Service,
    settings: Mapping[str, Real],
    connected: Mapping[str, bool],
) -> sw.ServiceEffect:
    """After an error, a stand-in takes the place of the faulty part, so that the rest is still checked."""
    parameters = tuple(parameter.text for parameter in service.parameters)
    check_distinct(evaluator.problems, service.parameters)
    reader = _Reader(ServiceValues(evaluator, settings, connected, written.local_names(service)))
    for parameter in service.parameters:
        reader.define(parameter)
    return sw.ServiceEffect(
        service.name.text, parameters, reader.body(service.body), position=service.position
    )


def read_request(evaluator: Evaluator, request: written.Request) -> sw.Actions:
    return _Reader(ServiceValues(evaluator, local_names=written.local_names(request))).body(request.body)


def ends_in_return(body: sw.Actions) -> bool:
    """Whether every path that does not fail returns. Nothing follows such a step in a body."""
    if not body or isinstance(body[-1], sw.LoopAction):
        return False
    inner = sw.bodies(body[-1])
    return all(map(ends_in_return, inner)) if inner else isinstance(body[-1], sw.ReturnAction)


class _Reader:
    def __init__(self, values: ServiceValues) -> None:
        self.values = values
        self.problems = values.problems

    def define(self, name: Name) -> None:
        if name.text in self.values.settings:
            self.problems.error(f"'{name.text}' is already the name of a setting", name.position)
        self.values.defined |= {name.text}

    def value(self, node: Node, kind: str = "number") -> Expr:
        values = self.values
        read = {
            "number": values.number,
            "condition": values.condition,
            "probability": values.probability,
            "passed": values.passed,
        }[kind]
        with self.problems:
            return read(node, TOP)
        return sw.local('"invalid"')

    def body(self, nodes: written.Steps) -> sw.Actions:
        steps: list[sw.ServiceAction] = []
        statements = [node for node in nodes if not isinstance(node, written.Remark)]
        for index, node in enumerate(statements):
            if ends_in_return(tuple(steps[-1:])):
                if isinstance(statements[index - 1], written.Return):
                    self.problems.error("this follows a return, so it never runs", node.position)
                break
            with self.problems:
                steps += self.statement(node)
        return tuple(steps)

    def alternatives(self, bodies: list[written.Steps]) -> list[sw.Actions]:
        """Bodies that all start from the values at hand. Afterwards, what each of them sets is set."""
        before, results, after = self.values.defined, [], []
        for body in bodies:
            self.values.defined = before
            results.append(self.body(body))
            after += [] if ends_in_return(results[-1]) else [self.values.defined]
        self.values.defined = frozenset.intersection(*after) if after else before
        return results

    def statement(self, node: Node) -> list[sw.ServiceAction]:
        values, position = self.values, node.position
        step: sw.ServiceAction
        match node:
            case written.Work():
                step = self.work(node)
            case written.Invocation():
                check_distinct(self.problems, node.arguments)
                arguments = {
                    argument.name: self.value(argument.value, "passed") for argument in node.arguments
                }
                check_distinct(self.problems, node.results)
                for result in node.results:
                    self.define(result)
                targets = tuple(result.text for result in node.results)
                step = sw.ExternalCall(
                    node.receiver.text, node.service.text, arguments, targets, position=position
                )
            case Assignment():
                step = sw.Assign(node.name, self.value(node.value, "passed"), position=position)
                if isinstance(node.value, Pmf) and values.draws and isinstance(values.draws[-1], sw.Draw):
                    step = replace(values.draws[-1], target=node.name)
                    values.draws.pop()
                self.define(Name(node.name, position=position))
            case written.Return():
                step = sw.ReturnAction(
                    tuple(self.value(value, "passed") for value in node.values), position=position
                )
            case written.Loop():
                count, draws = self.count(node.count), values.take_draws()
                return [
                    *draws,
                    sw.LoopAction(count, self.alternatives([node.body, ()])[0], position=position),
                ]
            case written.Branch():
                return self.guarded_branch(node) if node.kind == "if" else self.probabilistic_branch(node)
            case written.Try():
                step = self.recovery(node)
            case _:
                raise AlreadyReported
        return [*values.take_draws(), step]

    def work(self, node: written.Work) -> sw.ServiceAction:
        check_distinct(self.problems, node.resources)
        check_distinct(self.problems, node.failures)
        failures = {failure.name: self.value(failure.value, "probability") for failure in node.failures}
        with self.problems:
            check_sum(
                list(failures.values()), node.failures[0].position if failures else None, is_complete=False
            )
        resources = tuple(resource.text for resource in node.resources)
        return sw.InternalAction(resources, tuple(failures.items()), position=node.position)

    def count(self, node: Node) -> Expr:
        count = self.value(node)
        if count.value is None:
            return count
        rounds = snap(count.value)
        if rounds < 0 or not rounds.is_integer():
            message = f"a loop runs a whole number of rounds, from 0 up, not {rounds:.15g}"
            self.problems.error(message, node.position)
        return expr.const(rounds)

    def guarded_branch(self, node: written.Branch) -> list[sw.ServiceAction]:
        guards, bodies, otherwise = [], [], node.otherwise or ()
        for arm in node.arms:
            guard, draws = self.value(arm.guard, "condition"), self.values.take_draws()
            if guard.value is None:
                guards.append((guard, draws))
                bodies.append(arm.body)
            elif guard.value:
                otherwise = arm.body
                break
        *arms, rest = self.alternatives([*bodies, otherwise])
        # A pmf is drawn only once the arms before it have been passed over: they may be what makes it valid.
        tests: list[tuple[Expr, sw.Actions]] = []
        for (guard, draws), body in zip(guards[::-1], arms[::-1], strict=True):
            tests.insert(0, (guard, body))
            if draws:
                tests, rest = [], (*draws, sw.GuardedBranch(tuple(tests), rest, position=node.position))
        return [sw.GuardedBranch(tuple(tests), rest, position=node.position)] if tests else list(rest)

    def probabilistic_branch(self, node: written.Branch) -> list[sw.ServiceAction]:
        shares = [self.value(arm.guard, "probability") for arm in node.arms]
        bodies, otherwise = [arm.body for arm in node.arms], node.otherwise or ()
        draws = self.values.take_draws()
        with self.problems:
            is_complete = check_sum(shares, node.position, is_complete=False)
            # A lone 1 - 1e-17 only looks like 1.
            if is_complete and node.otherwise is None and (len(shares) > 1 or shares[0] is expr.ONE):
                # No path goes past the arms. The likeliest takes the rest, so the others keep their digits.
                likeliest = shares.index(max(shares, key=float))
                del shares[likeliest]
                otherwise = bodies.pop(likeliest)
        *arms, rest = self.alternatives([*bodies, otherwise])
        if not arms:
            return list(rest)
        return [
            *draws,
            sw.ProbabilisticBranch(tuple(zip(shares, arms, strict=True)), rest, position=node.position),
        ]

    def recovery(self, node: written.Try) -> sw.ServiceAction:
        body, *handlers = self.alternatives([node.body, *(catch.body for catch in node.catches)])
        catches = []
        for catch, handler in zip(node.catches, handlers, strict=True):
            check_distinct(self.problems, catch.types)
            catches.append(
                sw.RecoveryBehaviour(tuple(t.text for t in catch.types), handler, position=catch.position)
            )
        return sw.RecoveryAction(body, tuple(catches), position=node.position)
