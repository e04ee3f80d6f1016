"""Resolves PRODUCT blocks: applies inheritance, flattens composites and binds roles."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from arcade.model import expr
from arcade.model.elaborate.body import Body
from arcade.model.elaborate.evaluator import Evaluator
from arcade.model.elaborate.problems import AlreadyReported
from arcade.model.elaborate.software.calls import CallChecker, CatchReview
from arcade.model.elaborate.software.inheritance import Assembly
from arcade.model.elaborate.software.resource_environment import ResourceEnvironment
from arcade.model.elaborate.software.service_bodies import read_request
from arcade.model.elaborate.software.service_values import ServiceValues, check_distinct, check_sum
from arcade.model.elaborate.software.software_types import (
    NOTHING,
    Wiring,
    named_bodies,
    plain_names,
    read_types,
)
from arcade.model.elaborate.software.value_flow import with_laws_split
from arcade.model.elaborate.software.variants import ProductLine, Variant
from arcade.model.elaborate.symbols import TOP
from arcade.model.elaborate.value_notes import ValueNotes
from arcade.model.software import elements as sw
from arcade.model.software import syntax as written
from arcade.model.syntax import Block, Name, Number
from arcade.model.topological_order import cycle_text, topological_order
from arcade.support.errors import model_error
from arcade.support.limits import MAX_INSTANCES

# Stands for an instance or a node after an error. No name of a model has a double quote.
_UNKNOWN = '"unknown"'


def read_products(evaluator: Evaluator, blocks: Sequence[Block]) -> dict[str, sw.Product]:
    problems = evaluator.problems
    notes = evaluator.value_notes = ValueNotes(blocks)
    products = _Products(evaluator, blocks).read()
    if (notes.named or notes.has_laws) and not (problems.errors or problems.gave_up):
        products = {name: with_laws_split(problems, notes, product) for name, product in products.items()}
        notes.warn(problems)
    return products


class _Products:
    def __init__(self, evaluator: Evaluator, blocks: Sequence[Block]) -> None:
        self.evaluator, self.problems = evaluator, evaluator.problems
        self.nodes = ResourceEnvironment(evaluator, blocks)
        self.types = read_types(evaluator, blocks)
        self.bodies = named_bodies(self.problems, blocks, "PRODUCT")
        self.line = ProductLine(self.problems, blocks, self.types)
        self.catches = CatchReview()

    def read(self) -> dict[str, sw.Product]:
        for kind in self.types.values():
            self.check_wiring(kind.inner, kind.roles)
        plans = self.plans()
        if not self.problems.errors:
            self.line.review()
        products = {name: self.product(name, body, plan) for name, (body, plan) in plans.items()}
        for kind in self.types.values():
            kind.check_if_unused()
        if not self.problems.errors:
            self.catches.warn(self.problems)
        return products

    def unknown(
        self, what: str, name: Name, known: Sequence[str], is_in_doubt: bool = False, product: str = ""
    ) -> None:
        self.problems.gave_up = True
        if self.evaluator.names.complete and not is_in_doubt:
            hint = self.problems.suggest(name.text, known)
            hint = hint or (f"there are {', '.join(known[:10])}" if known else "there is none")
            self.problems.error(
                f"unknown {what} '{name.text}'" + f" in '{product}'" * bool(product), name.position, hint
            )

    def parents(self, body: Body) -> tuple[Name | None, list[Name]]:
        """The product and the variants that it extends."""
        names = plain_names(self.problems, body, "EXTENDS")
        variants = [
            name for name in names if name.text in self.line.variants and name.text not in self.bodies
        ]
        bases = [name for name in names if name not in variants]
        for base in bases:
            if base.text not in self.bodies:
                what = "product or variant" if self.line.variants else "product"
                self.unknown(what, base, [*self.bodies, *self.line.variants])
                body.has_errors = True
        bases = [base for base in bases if base.text in self.bodies]
        if len(bases) > 1 or (variants and not (bases or body.has_errors)):
            hint = "it may extend variants besides" if self.line.variants else None
            self.problems.error(
                "a product extends one other product", (bases[1:] or variants)[0].position, hint
            )
            body.has_errors = True
        return (bases[0] if bases else None), variants

    def declared(self) -> dict[str, tuple[Assembly, list[Variant]]]:
        """Each product with what it inherits, and the variants that are in that."""
        parents = {name: self.parents(body) for name, body in self.bodies.items()}
        bases = {name: base for name, (base, _) in parents.items() if base}

        def report(names: list[str]) -> None:
            self.problems.error(f"circular EXTENDS: {cycle_text(names)}", bases[names[0]].position)

        found: dict[str, tuple[Assembly, list[Variant]]] = {}
        for name in topological_order(self.bodies, lambda n: [bases[n].text] if n in bases else [], report):
            plan, variants = Assembly.of(self.problems, self.bodies[name]), []
            if name in bases:
                base, inherited = found.get(bases[name].text, (Assembly(Wiring(has_errors=True), []), []))
                if variants := self.line.named(parents[name][1], inherited):
                    base = self.line.applied(name, bases[name].text, base, variants, plan.mentioned())
                plan, variants = base.extended(plan, self.types), inherited + variants
            found[name] = plan, variants
        return found

    def plans(self) -> dict[str, tuple[Body, Assembly]]:
        """A product that names no variant stands for its combinations with them."""
        declared = self.declared()
        self.check_variants({name for name, (_, variants) in declared.items() if variants})
        plans: dict[str, tuple[Body, Assembly]] = {}
        for base, body in self.bodies.items():
            plan, named = declared[base]
            with self.problems:
                for chosen in [()] if named else self.line.combinations(body.block.name):
                    name = "+".join([base, *(variant.name for variant in chosen)])
                    if name in plans:
                        raise model_error(f"two products are called '{name}'", body.block.name.position)
                    plans[name] = body, self.line.applied(name, base, plan, chosen) if chosen else plan
                    self.check_wiring(plans[name][1].wiring, (), name if chosen else "")
        return plans

    def check_variants(self, settled: set[str]) -> None:
        for variant in self.line.variants.values():
            if variant.name in self.bodies:
                self.problems.error(f"'{variant.name}' is already the name of a product", variant.position)
            for name in variant.products.values():
                if name.text not in self.bodies:
                    self.unknown("product", name, list(self.bodies))
                elif name.text in settled:
                    message = f"'{name.text}' takes only the variants that it extends"
                    self.problems.error(message, name.position)

    def check_wiring(self, wiring: Wiring, outer_roles: Sequence[str], product: str = "") -> None:
        """The names in INSTANCE and CONNECT lines."""
        for instance in wiring.instances.values():
            check_distinct(self.problems, instance.settings)
            if (kind := self.types.get(instance.software.text)) is None:
                self.unknown("software", instance.software, list(self.types))
                continue
            for setting in instance.settings:
                if setting.name not in kind.setting_names:
                    name = Name(setting.name, position=setting.position)
                    self.unknown("setting", name, kind.setting_names, not kind.has_defaults)
        is_in_doubt = wiring.has_errors
        for (source, role), connection in wiring.connections.items():
            if source not in wiring.instances:
                self.unknown("instance", connection.instance, list(wiring.instances), is_in_doubt, product)
                wiring.has_errors = True
            elif (kind := self.types.get(wiring.instances[source].software.text)) and role not in kind.roles:
                self.unknown("role", connection.role, kind.roles, kind.has_errors)
                wiring.has_errors = True
            target = connection.target.text
            if target not in wiring.instances and target not in (*outer_roles, NOTHING):
                self.unknown("instance", connection.target, list(wiring.instances), is_in_doubt, product)

    def product(self, name: str, body: Body, plan: Assembly) -> sw.Product:
        position = body.block.name.position
        instances: dict[str, sw.DeployedInstance] = {}
        pending: deque[tuple[Wiring, sw.DeployedInstance | None]] = deque([(plan.wiring, None)])
        while pending:
            wiring, outer = pending.popleft()
            for made in wiring.instances.values():
                with self.problems:
                    instance = self.instance(name, made, wiring, outer)
                    instances[instance.name] = instance
                    pending.append((self.types[instance.software].inner, instance))
            if len(instances) > MAX_INSTANCES:
                self.problems.error(f"a product has at most {MAX_INSTANCES:,} instances", position)
                break
        if not plan.usage and not plan.wiring.has_errors:
            self.problems.error(f"'{name}' has no USAGE line", position, "write USAGE: instance.service()")
        calls = CallChecker(self.problems, name, instances, self.types, self.nodes)
        usage = self.usage(plan, calls)
        links = calls.check(usage, self.catches)
        machines = self.nodes.machines
        nodes = {i.node: machines[i.node] for i in instances.values() if i.node in machines}
        return sw.Product(name, instances, nodes, links, usage, position=position)

    def instance(
        self, product: str, made: written.Instance, wiring: Wiring, outer: sw.DeployedInstance | None
    ) -> sw.DeployedInstance:
        kind = self.types.get(made.software.text)
        prefix = f"{outer.name}." if outer else ""
        name = prefix + made.name.text
        node = _UNKNOWN
        with self.problems:
            node = self.node(made, outer, wiring.has_errors)
        if kind is None or not kind.has_defaults:
            raise AlreadyReported
        values = ServiceValues(self.evaluator, outer.settings if outer else None)
        given = values.each([setting.value for setting in made.settings], TOP, values.setting, unroll=False)
        settings = kind.defaults | {s.name: value for s, value in zip(made.settings, given, strict=True)}
        roles: dict[str, str | None] = {}
        for role in kind.roles:
            connection = wiring.connections.get((made.name.text, role))
            target = connection.target.text if connection else NOTHING
            if target in wiring.instances:
                roles[role] = prefix + target
            elif target == NOTHING:
                roles[role] = _UNKNOWN if wiring.has_errors else None
            else:
                roles[role] = outer.roles[target] if outer else _UNKNOWN
        if lacking := [
            role for role, target in roles.items() if target is None and role not in kind.optional
        ]:
            listed = " and ".join(f"'{name}.{role}'" for role in lacking)
            hint = f"write CONNECT: {made.name.text}.{lacking[0]} -> ..., or list it under OPTIONAL ROLES"
            self.problems.error(f"in '{product}', nothing is connected to {listed}", made.position, hint)
            roles |= dict.fromkeys(lacking, _UNKNOWN)
        services = kind.services_for(settings, frozenset(role for role in roles if roles[role] is None))
        roles |= {inner: f"{name}.{inner}" for inner in kind.inner.instances}
        return sw.DeployedInstance(name, kind.name, node, settings, roles, services, position=made.position)

    def node(self, made: written.Instance, outer: sw.DeployedInstance | None, is_in_doubt: bool) -> str:
        if made.node is None:
            if outer:
                return outer.node
            if is_in_doubt:
                raise AlreadyReported
            message = f"'{made.name.text}' is on no node"
            raise model_error(message, made.software.position, "add 'on' and a node")
        if made.node.is_list:
            raise model_error("an instance is on one node, but this is a list", made.node.position)
        values = ServiceValues(self.evaluator, outer.settings if outer else None)
        indices = [Number(values.fixed(index, TOP), position=index.position) for index in made.node.indices]
        return self.nodes.select(replace(made.node, indices=tuple(indices)), TOP)[0]

    def usage(self, plan: Assembly, calls: CallChecker) -> tuple[sw.UsageScenario, ...]:
        requests, shares = [], []
        for request in plan.usage:
            values = ServiceValues(self.evaluator)
            share = expr.ONE
            with self.problems:
                if request.probability:
                    values.fixed(request.probability, TOP)
                    share = values.probability(request.probability)
                shares.append(share)
            made = [part for part in written.within(request) if isinstance(part, written.Invocation)]
            for call in made:
                if call.receiver.text not in plan.wiring.instances:
                    self.unknown(
                        "instance", call.receiver, list(plan.wiring.instances), plan.wiring.has_errors
                    )
                calls.check_request(call)
            name = " + ".join(dict.fromkeys(f"{call.receiver.text}.{call.service.text}" for call in made))
            body = read_request(self.evaluator, request)
            requests.append(sw.UsageScenario(share, name or "no call", body, position=request.position))
        if shares and len(shares) == len(plan.usage):
            with self.problems:
                check_sum(shares, plan.usage[0].position, is_complete=True)
        return tuple(requests)
