"""A model with some of its elements changed, and what differs between two models."""

from __future__ import annotations

import copy
import math
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from functools import partial
from typing import Any

from arcade.model.elements import (
    NEVER,
    Behaviour,
    System,
)
from arcade.model.expr import Expr

# The tables that a system works out, and that hold the units of another table.
_HOLDERS = {
    "spare_units": "claimants_of",
    "dependencies": "dependencies_of",
    "schedulers": "scheduler_of",
    "maintenance": "maintenance_of",
    "common_causes": "common_causes_of",
    "stocks": "stock_of",
}


def with_behaviours(system: System, behaviours: Mapping[str, Behaviour]) -> System:
    changed = {name: replace(system.components[name], behaviour=new) for name, new in behaviours.items()}
    varied = _with(system, "components", changed)
    vars(varied)["curves"] = {**system.curves, **{n: new.curve for n, new in behaviours.items() if new.curve}}
    return varied


def with_unit(system: System, table: str, name: str, **changes: object) -> System:
    return _with(system, table, {name: replace(getattr(system, table)[name], **changes)})


def _with(system: System, table: str, changed: dict[str, Any]) -> System:
    # A copy keeps the other tables that the system has worked out, none of which holds a rate.
    varied = copy.copy(system)
    vars(varied).pop(_HOLDERS.get(table, ""), None)
    vars(varied)[table] = ChainMap(changed, getattr(system, table))
    return varied


def same(one: Any, other: Any, *, by_value: bool = False) -> bool:
    """Equality of two records, also of those that compare by identity. `by_value` allows for rounding."""
    if by_value and all(isinstance(x, Expr) and x.value is not None for x in (one, other)):
        return math.isclose(one.value, other.value, rel_tol=1e-14)
    alike = partial(same, by_value=by_value)
    if one is not other and isinstance(one, Mapping) and isinstance(other, Mapping):
        return one == other or (list(one) == list(other) and all(alike(one[key], other[key]) for key in one))
    if one is other or isinstance(one, Expr) or type(one) is not type(other):
        return one is other
    if one == other:
        return True
    if is_dataclass(one):
        return all(alike(getattr(one, f.name), getattr(other, f.name)) for f in fields(one) if f.compare)
    return isinstance(one, tuple) and len(one) == len(other) and all(map(alike, one, other))


def changed_elements(system: System, varied: System, *, repairs_on: bool) -> set[str]:
    def seen(behaviour: Behaviour) -> Behaviour:
        return (
            behaviour if repairs_on else replace(behaviour, repairs=(), fdep_repair=NEVER, renewal_age=None)
        )

    changed = set(system.rank.keys() ^ varied.rank.keys())
    for kind in ("repair_units", "spare_units", "processes", "schedulers", "dependencies", "orders"):
        others = getattr(varied, kind)
        changed |= {name for name, element in getattr(system, kind).items() if element != others.get(name)}
    # Calendars and some common causes belong to no part, so their members stand for them.
    for kind in ("maintenance_of", "common_causes_of", "stock_of") if repairs_on else ("common_causes_of",):
        own, others = getattr(system, kind), getattr(varied, kind)
        changed |= {name for name, units in own.items() if units != others.get(name)}
    changed |= {name for name, task in system.maintenance.items() if task != varied.maintenance.get(name)}
    for name in system.components.keys() - changed:
        before, after = system.components[name].behaviour, varied.components[name].behaviour
        if before != after and seen(before) != seen(after):
            changed.add(name)
    return changed
