"""The numbers of a product line as they were written: each changes wherever it is used, in all products."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from arcade.model.elaborate.rate_factors import Factors
from arcade.model.elements import Behaviour, System
from arcade.output.drawings.phrases import array_of, names_text
from arcade.semantics.influence import independent_parts
from arcade.studies.sensitivity import levers
from arcade.studies.sensitivity.component_numbers import NO_FACTORS, numbers_of
from arcade.studies.sensitivity.levers import SHARES, Lever
from arcade.studies.sensitivity.responses import OfSoftware
from arcade.studies.sensitivity.software_levers import product_levers
from arcade.studies.sensitivity.unit_levers import unit_levers
from arcade.studies.sensitivity.variations import same, with_behaviours
from arcade.support import progress
from arcade.support.errors import LimitError, ModelError

# A lever in each product that has it.
_Uses = Sequence[tuple[str, Lever[System]]]


def of_hardware(system: System, factors: Mapping[str, Factors]) -> Iterator[Lever[System]]:
    """Those that some product can see. The like components of an array change together."""
    observed = [e for name in system.products for e in OfSoftware(name, False, None).observed(system)]
    scope = {name for part in independent_parts(system, observed, repairs_on=True) for name in part}
    arrays: dict[Hashable, dict[str, Lever[Behaviour]]] = defaultdict(dict)
    for name in filter(scope.__contains__, system.components):
        for lever in numbers_of(system.components[name].behaviour, factors.get(name, NO_FACTORS)):
            arrays[array_of(name), lever.kind, lever.part, lever.value][name] = lever

    def vary(members: Mapping[str, Lever[Behaviour]], number: float) -> System:
        return with_behaviours(system, {name: lever.vary(number) for name, lever in members.items()})

    for members in arrays.values():
        first = next(iter(members.values()))
        yield Lever(first.kind, first.part, first.value, partial(vary, members), names_text(list(members)))
    yield from (lever for lever in unit_levers(system, factors) if not scope.isdisjoint(lever.elements))


def of_software(system: System) -> Iterator[Lever[System]]:
    """A number of a service changes in every instance in which it has this value."""
    groups: dict[tuple[str, Hashable], list[tuple[str, Lever[System]]]] = defaultdict(list)
    for name, product in system.products.items():
        written = {
            f"{instance.name}.{service}": f"{instance.software}.{service}"
            for instance in product.instances.values()
            for service in instance.services
        }
        for lever in product_levers(system, name):
            if lever.is_reached:
                owner = written.get(lever.owner, lever.owner) if lever.place else lever.owner
                groups[owner, (lever.kind, lever.place or lever.part, lever.value)].append((name, lever))
    found = [
        (replace(uses[0][1], vary=partial(_everywhere, system, uses), owner=owner), uses)
        for (owner, _), uses in groups.items()
        if can_scale(uses[0][1])
    ]
    totals = Counter((lever.kind, lever.owner, lever.part) for lever, _ in found)
    for lever, uses in found:
        first, *others = dict.fromkeys(name for name, _ in uses)
        where = f"in {first}" + f" and {len(others):,} more" * bool(others)
        is_ambiguous = totals[lever.kind, lever.owner, lever.part] > 1
        yield replace(lever, part=levers.listed(lever.part, where * is_ambiguous))


def can_scale(lever: Lever[System]) -> bool:
    """Not 0, nor what is certain: to lower that would bring in what the model rules out."""
    is_certain = lever.kind in (*SHARES, "work") and lever.value == 1 and _refuses(lever.vary, 2)
    return bool(lever.value) and not is_certain


def repeats(lever: Lever[System], parameter: Lever[System]) -> bool:
    """Whether the parameter is this number or its reciprocal, and nothing else."""
    is_equal = lever.value == parameter.value
    if not (is_equal or math.isclose(lever.value * parameter.value, 1)):
        return False
    try:
        halved = parameter.vary(parameter.value / 2)
        changed = lever.vary(lever.value / 2 if is_equal else lever.value * 2)
    except (ModelError, LimitError):
        return False
    return same(
        halved, replace(changed, parameters=halved.parameters, warnings=halved.warnings), by_value=True
    )


def _refuses(vary: Callable[[float], System], number: float) -> bool:
    try:
        vary(number)
    except ModelError:
        return True
    return False


def _everywhere(system: System, uses: _Uses, number: float) -> System:
    products = dict(system.products)
    for name, use in uses:
        progress.report(f"varying {use.owner}")
        lever = use
        if products[name] is not system.products[name]:  # A lever knows only the product that it came from.
            again = product_levers(replace(system, products=products), name)
            lever = next(x for x in again if (x.kind, x.owner, x.part) == (use.kind, use.owner, use.part))
        products[name] = lever.vary(number).products[name]
    return replace(system, products=products)
