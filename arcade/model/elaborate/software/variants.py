"""Reads VARIANT blocks, and applies them to products. The order of the variants never matters."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any, TypeVar

from arcade.model.elaborate.body import Body
from arcade.model.elaborate.problems import Problems
from arcade.model.elaborate.software.inheritance import USAGE, Aspect, Assembly
from arcade.model.elaborate.software.software_types import (
    SoftwareType,
    Wiring,
    named_bodies,
    plain_names,
    values_of,
)
from arcade.model.software import syntax as written
from arcade.model.syntax import Block, Name, Node
from arcade.model.topological_order import topological_order
from arcade.support.errors import Position, model_error
from arcade.support.limits import MAX_COMBINATIONS

K = TypeVar("K")
N = TypeVar("N", bound=Node)


@dataclass(frozen=True)
class _Usage(Node):
    requests: tuple[written.Request, ...]


class Variant:
    def __init__(self, problems: Problems, body: Body) -> None:
        self.name, self.position = body.block.name.text, body.block.name.position
        dimensions = plain_names(problems, body, "OF")
        for extra in dimensions[1:2]:
            problems.error("a variant is OF one dimension", extra.position)
        self.dimension = dimensions[0].text if dimensions else None
        self.products = {name.text: name for name in plain_names(problems, body, "FOR")}
        self.own = Assembly.of(problems, body)
        self.reroutes: dict[str, written.Reroute] = {}
        for reroute in values_of(body, "REROUTE", written.Reroute):
            problems.declare(
                self.reroutes, reroute.old.text, reroute, f"'{reroute.old.text}' is rerouted twice"
            )
        # An instance comes last: if it is left out, that is most likely because one of the others was.
        wiring = self.own.wiring
        self.items = [*wiring.connections.values(), *self.reroutes.values(), *wiring.instances.values()]
        # For each product that it was applied to: its name, whether FOR lists it, and the items left out.
        self.outcomes: list[tuple[str, bool, list[Node]]] = []


class ProductLine:
    def __init__(
        self, problems: Problems, blocks: Sequence[Block], types: Mapping[str, SoftwareType]
    ) -> None:
        self.problems, self.types = problems, types
        bodies = named_bodies(problems, blocks, "VARIANT")
        self.variants = {name: Variant(problems, body) for name, body in bodies.items()}
        self.dimensions: dict[str | None, list[Variant]] = defaultdict(list)
        for variant in self.variants.values():
            self.dimensions[variant.dimension].append(variant)
        # The instances and roles of all products, for hints.
        self.known: dict[str, set[str]] = defaultdict(set)
        self.count = 0

    def combinations(self, name: Name) -> Iterator[tuple[Variant, ...]]:
        """Each way to take one variant of every dimension that has any for this product."""
        offered = (
            [variant for variant in variants if not variant.products or name.text in variant.products]
            for variants in self.dimensions.values()
        )
        choices = [variants for variants in offered if variants]
        self.count += math.prod(map(len, choices)) if choices else 0
        if choices and self.count > MAX_COMBINATIONS:
            message = f"products and variants make more than {MAX_COMBINATIONS:,} combinations"
            raise model_error(message, name.position, "FOR keeps a variant to some of the products")
        return product(*choices)

    def named(self, names: Sequence[Name], inherited: Sequence[Variant]) -> list[Variant]:
        """Those of an EXTENDS line, but for any whose dimension is taken."""
        taken = {variant.dimension: variant for variant in inherited}
        for name in names:
            variant = self.variants[name.text]
            if (first := taken.setdefault(variant.dimension, variant)) is not variant:
                hint = "variants combine if they are OF different dimensions"
                self.problems.error(
                    f"'{first.name}' and '{name.text}' exclude each other", name.position, hint
                )
        return [variant for variant in taken.values() if variant not in inherited]

    def applied(
        self,
        name: str,
        base_name: str,
        base: Assembly,
        chosen: Sequence[Variant],
        needed: Collection[str] = (),
    ) -> Assembly:
        """`needed` are instances that stay although nothing in the result calls them."""
        errors = len(self.problems.errors)
        instances = self._merged(chosen, lambda v: v.own.wiring.instances, "the instance '{}'".format)
        connections = self._merged(
            chosen, lambda v: v.own.wiring.connections, lambda end: str(Aspect("connection", *end))
        )
        reroutes = self._merged(chosen, lambda v: v.reroutes, "the way to '{}'".format)
        usages = self._merged(chosen, _usage, str)
        usage = list(usages[USAGE].requests) if usages else []

        everyone = base.wiring.instances | instances
        for instance in everyone.values():
            kind = self.types.get(instance.software.text)
            self.known[instance.name.text].update(kind.roles if kind else ())
        # A role of a variant's own instance cannot be missing by the product's doing: that is a mistake.
        own_ends = {e for v in chosen for e in v.own.wiring.connections if e[0] in v.own.wiring.instances}
        connections = {e: c for e, c in connections.items() if e in own_ends or self._has(everyone, *e)}
        instances = {
            key: self._with_settings(new, base.wiring.instances.get(key)) for key, new in instances.items()
        }
        has_errors = any(variant.own.wiring.has_errors for variant in chosen)
        changes = Assembly(Wiring(instances, connections, has_errors), usage)
        result = base.extended(changes, self.types)
        self._check_restated(base_name, base, result, chosen)

        wiring, usage, followed = _rerouted(result, chosen, reroutes)
        wiring = _reached(wiring, [*base.wiring.instances, *needed, *Assembly(Wiring(), usage).mentioned()])
        wiring.has_errors |= len(self.problems.errors) > errors
        for variant in chosen:
            taken = [c for end, c in variant.own.wiring.connections.items() if end in connections]
            kept = [i for key, i in variant.own.wiring.instances.items() if key in wiring.instances]
            used = {id(item) for item in (*taken, *kept, *(variant.reroutes.get(old) for old in followed))}
            left_out = [item for item in variant.items if id(item) not in used]
            variant.outcomes.append((name, base_name in variant.products, left_out))
        return base.derived(wiring, usage)

    def _merged(
        self, chosen: Sequence[Variant], items: Callable[[Variant], Mapping[K, N]], what: Callable[[K], str]
    ) -> dict[K, N]:
        merged: dict[K, tuple[str, N]] = {}
        for variant in chosen:
            for key, item in items(variant).items():
                owner, first = merged.setdefault(key, (variant.name, item))
                if _normal(first) != _normal(item):
                    advice = "variants that exclude each other belong to one dimension"
                    self._conflict(what(key), (owner, first.position), (variant.name, item.position), advice)
        return {key: item for key, (_, item) in merged.items()}

    def _conflict(
        self, what: str, first: tuple[str, Position | None], second: tuple[str, Position | None], advice: str
    ) -> None:
        message = f"'{first[0]}' and '{second[0]}' conflict: they restate {what} differently"
        self.problems.error(message, second[1], f"'{first[0]}' does so at {first[1]}; {advice}")

    def _has(self, instances: Mapping[str, written.Instance], name: str, role: str) -> bool:
        kind = self.types.get(instances[name].software.text) if name in instances else None
        return name in instances and (kind is None or role in kind.roles)

    def _with_settings(self, new: written.Instance, old: written.Instance | None) -> written.Instance:
        """A variant serves many products, so it cannot repeat the settings of each."""
        kind = self.types.get(new.software.text)
        free = set(kind.setting_names if kind else ()) - {setting.name for setting in new.settings}
        return (
            replace(new, settings=(*(s for s in old.settings if s.name in free), *new.settings))
            if old
            else new
        )

    def _check_restated(self, name: str, base: Assembly, result: Assembly, chosen: Sequence[Variant]) -> None:
        """Else the variant would silently undo what tells the product from the one that it extends."""
        old, new = base.aspects(), result.aspects()
        for aspect in sorted(aspect for aspect in base.restated if new.get(aspect) != old[aspect]):
            # What a variant does not state itself went with the software that it replaced.
            stated = [(v.name, v.own.aspects()) for v in chosen]
            causes = (aspect, Aspect("software", aspect.instance))
            owner, item = next((v, own[cause][0]) for cause in causes for v, own in stated if cause in own)
            advice = "FOR keeps a variant to some of the products"
            advice = (
                f"REROUTE wraps an instance in any product, and {advice}"
                if aspect.kind == "connection"
                else advice
            )
            self._conflict(str(aspect), (name, old[aspect][0].position), (owner, item.position), advice)

    def review(self) -> None:
        """An item that every product leaves out is a mistake. One that some do may be."""
        for variant in (variant for variant in self.variants.values() if variant.outcomes):
            everywhere = set.intersection(*(set(map(id, items)) for _, _, items in variant.outcomes))
            unexpected = [
                (name, items[0]) for name, listed, items in variant.outcomes if items and not listed
            ]
            if idle := [item for item in variant.items if id(item) in everywhere]:
                lack, word, known = self._lack(idle[0])
                hint = self.problems.suggest(word.text, sorted(known - {word.text}))
                self.problems.error(f"in every product with '{variant.name}', {lack}", word.position, hint)
            elif unexpected:
                name, item = unexpected[0]
                lack, word, _ = self._lack(item)
                message = f"in '{name}', {lack}, so that part of '{variant.name}' is left out"
                self.problems.warn(message, word.position, "if that is meant, list its products under FOR")
            if len(self.dimensions[variant.dimension]) == 1:
                message = f"'{variant.name}' has no alternative, so no product that it is for goes without it"
                hint = f"for that, add 'VARIANT: plain{f' OF {variant.dimension}' * bool(variant.dimension)}'"
                self.problems.warn(message, variant.position, hint)

    def _lack(self, item: Node) -> tuple[str, Name, set[str]]:
        """Why an item is left out, the name to blame, and those that may have been meant."""
        if isinstance(item, written.Connection):
            lack = f"there is no role '{item.instance.text}.{item.role.text}'"
            roles = self.known.get(item.instance.text)
            return (lack, item.instance, set(self.known)) if roles is None else (lack, item.role, roles)
        assert isinstance(item, written.Reroute | written.Instance)
        word = item.old if isinstance(item, written.Reroute) else item.name
        return f"nothing leads to '{word.text}'", word, set(self.known)


def _usage(variant: Variant) -> dict[Aspect, _Usage]:
    requests = variant.own.usage
    return {USAGE: _Usage(tuple(requests), position=requests[0].position)} if requests else {}


def _normal(item: Node) -> Node:
    """The order of settings is layout."""
    if isinstance(item, written.Instance):
        return replace(item, settings=tuple(sorted(item.settings, key=lambda setting: setting.name)))
    return item


def _rerouted(
    assembly: Assembly, chosen: Sequence[Variant], reroutes: Mapping[str, written.Reroute]
) -> tuple[Wiring, list[written.Request], set[str]]:
    """Also returns the instances from which something was led away."""
    followed: set[str] = set()

    def destination(target: Name, spared_by: list[Variant]) -> Name:
        # A wrapper may be wrapped by another variant, but no variant reroutes its own lines.
        while target.text in reroutes and not any(target.text in variant.reroutes for variant in spared_by):
            followed.add(target.text)
            spared_by = spared_by + [variant for variant in chosen if target.text in variant.reroutes]
            target = reroutes[target.text].new
        return target

    def redirected(part: Any) -> Any:
        if isinstance(part, written.Invocation):
            return replace(part, receiver=destination(part.receiver, [v for v in chosen if v.own.usage]))
        if isinstance(
            part, written.Request | written.Loop | written.Branch | written.Arm | written.Try | written.Catch
        ):
            return replace(
                part, **{f.name: redirected(getattr(part, f.name)) for f in fields(part) if f.compare}
            )
        return tuple(map(redirected, part)) if isinstance(part, tuple) else part

    connections = {
        end: replace(c, target=destination(c.target, [v for v in chosen if end in v.own.wiring.connections]))
        for end, c in assembly.wiring.connections.items()
    }
    return replace(assembly.wiring, connections=connections), list(map(redirected, assembly.usage)), followed


def _reached(wiring: Wiring, roots: Sequence[str]) -> Wiring:
    """Without the instances to which nothing leads from the roots."""
    targets: dict[str, list[str]] = defaultdict(list)
    for (source, _), connection in wiring.connections.items():
        targets[source].append(connection.target.text)
    unreached = wiring.instances.keys() - topological_order(roots, lambda name: targets[name])
    instances = {name: instance for name, instance in wiring.instances.items() if name not in unreached}
    connections = {end: c for end, c in wiring.connections.items() if end[0] not in unreached}
    return Wiring(instances, connections, wiring.has_errors)
