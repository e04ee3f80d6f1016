"""The probabilities of a product."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from arcade.analysis.results import NumberKind
from arcade.model import expr as ex
from arcade.model.elements import System
from arcade.model.expr import Expr
from arcade.model.software import elements as sw
from arcade.software.symbolic_execution import reached_services, used_links
from arcade.studies.sensitivity import levers
from arcade.studies.sensitivity.levers import Lever

# What rounding leaves of 1 when probabilities such as three times 1/3 are added.
_ROUNDING = 3e-16


def product_levers(system: System, name: str) -> Iterator[Lever[System]]:
    product = system.products[name]
    for lever in (*_of_services(product), *_of_links(product), *_of_usage(product)):
        yield lever.then(lambda varied: replace(system, products={name: varied}))


def _of_services(product: sw.Product) -> Iterator[Lever[sw.Product]]:
    def put(instance: sw.DeployedInstance, service: sw.ServiceEffect, body: sw.Actions) -> sw.Product:
        instance = replace(
            instance, services={**instance.services, service.name: replace(service, body=body)}
        )
        return replace(product, instances={**product.instances, instance.name: instance})

    reached = set(reached_services(product))
    for instance in product.instances.values():
        for service in instance.services.values():
            owner, is_reached = f"{instance.name}.{service.name}", (instance.name, service.name) in reached
            for lever in _of_body(service.body):
                yield replace(lever.then(partial(put, instance, service)), owner=owner, is_reached=is_reached)


def _of_links(product: sw.Product) -> Iterator[Lever[sw.Product]]:
    def vary(name: str, number: float) -> sw.Product:
        links = {
            ends: replace(link, failure_probability=ex.const(number)) if link.name == name else link
            for ends, link in product.links.items()
        }
        return replace(product, links=links)

    crossed = used_links(product)
    for name, link in {link.name: link for link in product.links.values()}.items():
        value = float(link.failure_probability)
        yield Lever("link", "", value, partial(vary, name), name, is_reached=name in crossed)


def _of_usage(product: sw.Product) -> Iterator[Lever[sw.Product]]:
    def with_shares(shares: Sequence[Expr]) -> sw.Product:
        usage = (replace(request, probability=p) for request, p in zip(product.usage, shares, strict=True))
        return replace(product, usage=tuple(usage))

    def with_body(request: sw.UsageScenario, body: sw.Actions) -> sw.Product:
        return replace(product, usage=_swapped(product.usage, request, replace(request, body=body)))

    names = levers.numbered([request.name for request in product.usage])
    for lever in _shares("usage", [request.probability for request in product.usage], names):
        yield replace(lever.then(with_shares), owner=lever.part, part="")
    for name, request in zip(names, product.usage, strict=True):
        for lever_of_body in _of_body(request.body):
            yield replace(lever_of_body.then(partial(with_body, request)), owner=f"usage {name}")


def _of_body(body: sw.Actions) -> Iterator[Lever[sw.Actions]]:
    names = sw.draw_names(body)
    found: list[Lever[sw.Actions]] = []
    for step in sw.steps(body):
        own = list(_of_step(step, names))
        for one, label in zip(own, levers.numbered([one.part for one in own]), strict=True):
            found.append(replace(one.then(partial(_swapped, body, step)), place=(step.position, label)))
    for lever, part in zip(found, levers.numbered([lever.part for lever in found]), strict=True):
        yield replace(lever, part=part)


def _of_step(step: sw.ServiceAction, names: Mapping[str, str]) -> Iterator[Lever[sw.ServiceAction]]:
    match step:
        case sw.InternalAction():
            for kind, p in step.failures:
                yield Lever(
                    "work", kind, 1.0 if p.value is None else p.value, partial(_with_work, step, kind)
                )
        case sw.Draw(law=None):
            values, shares = zip(*step.outcomes, strict=True)
            labels = [
                f"{names[step.target]} = "
                + (
                    f"value {place}"
                    if value.value is None
                    else f"{value.exact if value.op == 'name' else value.value:.15g}"
                )
                for place, value in enumerate(values, 1)
            ]
            for lever in _shares("pmf", shares, labels):
                yield lever.then(lambda new: replace(step, outcomes=tuple(zip(values, new, strict=True))))
        case sw.ProbabilisticBranch():
            shares, bodies = zip(*step.arms, strict=True)
            rest = ex.subtract(ex.ONE, ex.add(*shares))
            is_rounding = rest.value is not None and rest.value <= _ROUNDING * (len(bodies) > 1)
            shares += (ex.ZERO if is_rounding else rest,)
            for lever in _shares("branch", shares, _destinations(sw.bodies(step))):
                yield lever.then(lambda new: replace(step, arms=tuple(zip(new[:-1], bodies, strict=True))))


def _destinations(arms: Sequence[sw.Actions]) -> list[str]:
    """Elaboration may reorder the arms of a branch, so their numbers would mislead."""
    starts = [arm[0].position if arm else None for arm in arms]
    lines = [at.line for at in starts if at]
    return [
        f"to line {at.line}" + f", column {at.column}" * (lines.count(at.line) > 1) if at else "to no step"
        for at in starts
    ]


def _with_work(work: sw.InternalAction, kind: str, number: float) -> sw.ServiceAction:
    failures = dict(work.failures)
    old = failures[kind]
    failures[kind] = ex.multiply(ex.const(number), old) if old.value is None else levers.probability(number)
    return replace(work, failures=tuple(failures.items()))


def _shares(
    kind: NumberKind, shares: Sequence[Expr], labels: Sequence[str]
) -> Iterator[Lever[tuple[Expr, ...]]]:
    """Probabilities that sum to 1. One that depends on a service's values is varied by a factor."""
    if all(share.value is not None for share in shares):
        yield from levers.shares_of_one(kind, list(map(float, shares)), labels)
        return

    def vary(place: int, number: float) -> tuple[Expr, ...]:
        old, rest = shares[place], ex.add(*shares[:place], *shares[place + 1 :])
        new = ex.multiply(ex.const(number), old) if old.value is None else levers.probability(number)
        freed, has_rest, even = ex.subtract(old, new), ex.less(ex.ZERO, rest), ex.const(1 / (len(shares) - 1))
        moved = [ex.add(p, ex.multiply(freed, ex.if_(has_rest, ex.divide(p, rest), even))) for p in shares]
        return (*moved[:place], new, *moved[place + 1 :])

    for place, (share, label) in enumerate(zip(shares, labels, strict=True) if len(shares) > 1 else ()):
        yield Lever(kind, label, 1.0 if share.value is None else share.value, partial(vary, place))


def _swapped(value: Any, old: sw.Located, new: sw.Located) -> Any:
    return sw.swapped(value, {old: new})
