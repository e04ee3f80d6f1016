"""A model's parameters, and which of them decide its structure."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from arcade.formats.load import build_system, parse_overrides
from arcade.measures.loaded import LoadedModel
from arcade.model.elaborate.survey import survey_parameters
from arcade.model.elements import System
from arcade.model.reals import Real
from arcade.studies.sensitivity.variations import same
from arcade.studies.sweeps.points import Alternative
from arcade.support.errors import ModelError, WrongSum

_NUDGE = 2.0**-20


@dataclass(frozen=True)
class Parameter:
    name: str
    value: Real
    # The system with another value. Raises ModelError if the model does not allow it.
    vary: Callable[[Real], System]
    # Whether the model takes it as a plain number somewhere. Only such a one can decide structure, but an
    # initial probability or a setting is taken in that way too.
    is_folded: bool
    derived_from: tuple[str, ...]

    def decides_structure(self, system: System) -> bool:
        """Whether a small change is impossible, is rounded away, or changes a condition or a priority."""
        if not self.is_folded:
            return False
        value, neighbours = float(self.value), []
        for side in (1, -1):
            try:
                neighbours.append(self.vary(value + side * _NUDGE * (abs(value) or 1)))
            except ModelError as error:
                if isinstance(error.diagnostics[0], WrongSum):
                    return False  # A probability that cannot change alone is still no matter of structure.
        return not neighbours or any(
            _structure(other) != _structure(system)
            or same(system, replace(other, parameters=system.parameters, warnings=system.warnings))
            for other in neighbours
        )


def _structure(system: System) -> object:
    conditions = [tuple(component.behaviour.conditions()) for component in system.components.values()]
    watched = [system.watched_by(name) for name in (*system.dependencies, *system.orders)]
    formulas = system.trees, system.sequences, system.gates, system.disasters, system.service_levels
    return list(system.rank), system.repair_units, conditions, watched, formulas


def parameters_of(model: LoadedModel) -> Iterator[Parameter]:
    values = model.system.parameters
    if values.keys() <= model.source.deviates:
        return
    _, bare, params = Alternative(None, model.source, model.params).without_laws()
    given = parse_overrides(params)

    def vary(name: str, number: Real) -> System:
        system = build_system(bare.document, {**given, name: number})
        return replace(system, uncertain=model.system.uncertain)

    for name, use in survey_parameters(bare.document, given).items():
        if name in model.source.deviates:  # Its event or its parameter has the effect.
            continue
        unused = not use.is_used
        change = (lambda _: model.system) if unused else partial(vary, name)
        sources = tuple(source for source in use.derived_from if source not in model.source.deviates)
        yield Parameter(name, values[name], change, use.is_folded and not unused, sources)
