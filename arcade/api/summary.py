"""What a model holds, as `check` reports it."""

from __future__ import annotations

from collections.abc import Mapping

from arcade.analysis.results import RepairOrder, Summary
from arcade.model.elements import RepairUnit, System
from arcade.support.errors import Diagnostic


def summarise(system: System, warnings: tuple[Diagnostic, ...]) -> Summary:
    kinds: dict[str, Mapping[str, object]] = {
        **({"uncertain_parameters": system.uncertain} if system.uncertain else {}),
        "components": system.components,
        "repair_units": system.repair_units,
        "spare_units": system.spare_units,
        "schedulers": system.schedulers,
        "dependencies": system.dependencies,
        "maintenance_tasks": system.maintenance,
        "common_causes": system.common_causes,
        "stocks": system.stocks,
        "gates": system.gates,
        "fault_trees": system.trees,
        **({"sequences": system.sequences} if system.sequences else {}),
        "disasters": system.disasters,
        "service_levels": system.service_levels,
        "rewards": system.rewards,
        "products": system.products,
        "flows": system.flows,
    }
    return Summary(
        time_unit=system.time_unit,
        parameters={name: float(value) for name, value in system.parameters.items()},
        names={kind: tuple(elements) for kind, elements in kinds.items()},
        repair_units={name: _repair_order(unit) for name, unit in system.repair_units.items()},
        warnings=warnings,
    )


def _repair_order(unit: RepairUnit) -> RepairOrder:
    levels: dict[float, list[str]] = {priority: [] for priority in sorted(unit.priorities, reverse=True)}
    for member, priority in zip(unit.members, unit.priorities, strict=True):
        levels[priority].append(member)
    return RepairOrder(strategy=unit.strategy, crews=unit.crews, order=tuple(map(tuple, levels.values())))
