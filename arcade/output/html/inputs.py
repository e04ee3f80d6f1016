"""Every rate, time and probability that a model is given, with like elements once."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

from arcade.model.elements import Behaviour, Distribution, System
from arcade.model.expr import Expr
from arcade.model.keys import UNCERTAIN_LAWS
from arcade.model.software import elements as software
from arcade.model.uncertainty import UncertainLaw
from arcade.model.units import SECONDS
from arcade.output.drawings.phrases import array_of, expression_text, names_text
from arcade.output.text import numbers
from arcade.support.wording import element_list


class Input(NamedTuple):
    what: str
    value: str
    # Of a time.
    mean: str = ""


class Inputs(NamedTuple):
    """Of elements that have the same."""

    names: str
    copies: int
    rows: tuple[Input, ...]


def inputs(system: System) -> list[Inputs]:
    groups: dict[tuple[Hashable, tuple[Input, ...]], dict[str, None]] = {}
    for name, rows in _of_elements(system):
        if rows:
            groups.setdefault((array_of(name), tuple(dict.fromkeys(rows))), {})[name] = None
    return [Inputs(names_text(list(names)), len(names), rows) for (_, rows), names in groups.items()]


def law_text(law: UncertainLaw) -> str:
    pairs = zip(UNCERTAIN_LAWS[law.kind], law.arguments, strict=True)
    return ", ".join([law.kind, *(f"{role} {_figure(value)}" for role, value in pairs)])


def _figure(value: float | Expr) -> str:
    return numbers.figure(float(value), 6)


def _value(value: Expr) -> str:
    return expression_text(value) if value.value is None or value.op == "name" else _figure(value)


def _number(what: str, value: Expr) -> Input:
    return Input(what, _value(value))


def _time(what: str, time: float, unit: str) -> Input:
    return Input(what, f"{_figure(time)} {unit}", numbers.duration(time * SECONDS[unit]))


def _delay(what: str, delay: Distribution, unit: str) -> Input:
    if delay.never:
        return Input(what, "never")
    rates, scale = delay.rates, f"{_figure(1 / float(delay.rates[0]))} {unit}"
    if law := delay.law:
        text = {
            "weibull": f"Weibull, shape {_figure(law.shape)}, scale {scale}",
            "lognormal": f"lognormal, sigma {_figure(law.shape)}, median {scale}",
            "fixed": f"fixed, {scale}",
        }[law.name]
    else:
        shown = element_list([_figure(rate) for rate in (rates if len(set(rates)) > 1 else rates[:1])], 8)
        text = f"{len(rates):,} phases, " * (len(rates) > 1) + f"{shown} per {unit}"
    seconds = delay.mean * SECONDS[unit]
    return Input(what, text, numbers.duration(seconds) if math.isfinite(seconds) else "")


def _of_elements(system: System) -> Iterator[tuple[str, Sequence[Input]]]:
    unit, known = system.time_unit, dict[Behaviour, list[Input]]()
    for name, component in system.components.items():
        if component.behaviour not in known:
            known[component.behaviour] = list(_of_component(component.behaviour, unit))
        yield name, known[component.behaviour]
    for name, standby in system.spare_units.items():
        delays = {
            spare: delay for spare, delay in zip(standby.spares, standby.activations, strict=True) if delay
        }
        whose = " of {}" * (len(set(standby.activations)) > 1)
        yield name, [_delay(f"activation{whose.format(spare)}", d, unit) for spare, d in delays.items()]
    for name, process in system.processes.items():
        yield name, [_delay("service", process.service, unit)] if process.service else []
    for name, scheduler in system.schedulers.items():
        slots = zip(scheduler.processes, scheduler.slots, strict=False)
        yield name, [_delay(f"time slot of {process}", slot, unit) for process, slot in slots]
    for name, dependency in system.dependencies.items():
        yield name, [_number("probability, once triggered", dependency.probability)]
    for name, task in system.maintenance.items():
        action, dates = "test" if task.action == "TEST" else "renewal", task.dates
        rows = [] if task.is_calendar else [_delay(f"{action} interval", task.every, unit)]
        if dates and dates.period:
            rows.append(_time(f"{action} interval", float(dates.period), unit))
        if dates and dates.first != dates.period:
            rows.append(_time(f"first {action}", float(dates.first), unit))
        yield name, rows
    for name, cause in system.common_causes.items():
        yield name, [Input(f"common cause, {cause.model}", ", ".join(map(_figure, cause.factors)))]
    for name, stock in system.stocks.items():
        yield name, [_delay("delivery", stock.lead_time, unit)]
    yield from _of_software(system)


def _of_component(behaviour: Behaviour, unit: str) -> Iterator[Input]:
    if curve := behaviour.curve:
        probability = curve.probability
        yield _number("unavailability", probability) if probability else Input("unavailability", "not known")
        return
    modes, shares = behaviour.failure_modes, behaviour.mode_probabilities
    named = [f", {mode}" * (len(modes) > 1) for mode in modes]
    if behaviour.may_start_failed:
        is_fixed = not (behaviour.is_repaired or any(map(behaviour.failure_clocks, modes)))
        yield _number(
            "probability" + " of having failed at the start" * (not is_fixed), behaviour.initially_failed
        )
    is_uniform = len({lifetime.clocks for lifetime in behaviour.lifetimes}) == 1
    for lifetime in behaviour.lifetimes:
        is_always = is_uniform and not all(life.modes for life in behaviour.lifetimes)
        other = " otherwise" * (not is_uniform)
        state = f" while {' and '.join(lifetime.modes)}" if lifetime.modes and not is_always else other
        for mode, clock in zip([""] if shares else named, lifetime.clocks, strict=True):
            if not (clock.never and is_uniform):
                yield _delay(f"failure{state}{mode}", clock, unit)
    if shares and len(modes) > 1:
        yield from (_number(f"share of failures{mode}", p) for mode, p in zip(named, shares, strict=True))
    if any(map(behaviour.failure_clocks, modes)) or (behaviour.may_start_failed and behaviour.is_repaired):
        is_one = len(set(behaviour.repairs)) == 1
        for mode, repair in zip(named, behaviour.repairs, strict=True):
            yield _delay("repair" if is_one else f"repair{mode}", repair, unit)
    if behaviour.has_fdep:
        yield _delay("repair after a dependent failure", behaviour.fdep_repair, unit)
    for switch in behaviour.switches:
        if switch.delay:
            yield _delay(f"{switch.source} to {switch.target}", switch.delay, unit)
    if behaviour.renewal_age:
        yield _time("age at renewal", float(behaviour.renewal_age), unit)


def _of_software(system: System) -> Iterator[tuple[str, Sequence[Input]]]:
    # The products in which each instance's service, or the usage, has each set of figures.
    owners: dict[str, dict[tuple[Input, ...], list[str]]] = {}
    for product in system.products.values():
        for link in product.links.values():
            yield link.name, [_number("probability of losing a message", link.failure_probability)]
        found = [
            (f"{instance.name}.{service.name}", tuple(_of_body(service.body)))
            for instance in product.instances.values()
            for service in instance.services.values()
        ]
        for name, rows in (*found, ("usage", tuple(_of_usage(product)))):
            owners.setdefault(name, {}).setdefault(rows, []).append(product.name)
    for name, variants in owners.items():
        for rows, products in variants.items():
            yield name + f" in {element_list(products)}" * (len(variants) > 1), rows
    for flow in system.flows.values():
        where = f" in {flow.name}" * (len(system.flows) > 1)
        yield f"start{where}", _ways_on(flow.start)
        for name, step in flow.steps.items():
            yield name + where, [_number("probability of failure", step.fails), *_ways_on(step.targets)]


def _ways_on(targets: Mapping[str, Expr]) -> list[Input]:
    return [_number(f"probability of going to {name}", p) for name, p in targets.items() if len(targets) > 1]


def _of_usage(product: software.Product) -> Iterator[Input]:
    for request in product.usage:
        name = request.name
        if len(product.usage) > 1:
            yield _number(f"share of requests, {name}", request.probability)
        yield from (row._replace(what=f"{row.what}, {name}") for row in _of_body(request.body))


def _of_body(body: software.Actions) -> Iterator[Input]:
    """A failure that is certain is a way to end, and no figure that was put in."""
    names = software.draw_names(body)
    for step in software.steps(body):
        if isinstance(step, software.InternalAction):
            yield from (
                _number(f"probability of failure, {kind}", p) for kind, p in step.failures if p.value != 1
            )
        elif isinstance(step, software.ProbabilisticBranch):
            for p, arm in step.arms:
                where = f" at line {arm[0].position.line}" if arm and arm[0].position else ""
                yield _number(f"probability of the branch{where}", p)
        elif isinstance(step, software.Draw):
            yield Input(f"distribution of {names[step.target]}", _drawn(step))


def _drawn(draw: software.Draw) -> str:
    if draw.law:
        return f"{draw.law.kind}({element_list([_figure(float(x)) for x in draw.law.arguments], 12)})"
    return element_list([f"{_value(value)}: {_value(p)}" for value, p in draw.outcomes], 8)
