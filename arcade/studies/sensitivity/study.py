"""Finds the effect of every number of a model on one measure, and ranks them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

from arcade.analysis.chains.enclosures import periods_of
from arcade.analysis.results import Effect, EffectStatus, NumberKind, Result, Sensitivity
from arcade.analysis.settings import Settings
from arcade.measures.table import measure_of
from arcade.model import reals
from arcade.model.elaborate.rate_factors import Factors
from arcade.model.elements import Behaviour, System
from arcade.model.reals import Real
from arcade.numerics.markov.chain import EPSILON, SMALLEST
from arcade.semantics.influence import independent_parts
from arcade.studies.sensitivity import variations
from arcade.studies.sensitivity.component_numbers import NO_FACTORS, numbers_of
from arcade.studies.sensitivity.differences import (
    Change,
    FixedError,
    Slope,
    differentiate,
)
from arcade.studies.sensitivity.flow_branches import branch_slopes
from arcade.studies.sensitivity.levers import OF_UPKEEP, SHARES, Lever
from arcade.studies.sensitivity.like_components import Alike, like_components
from arcade.studies.sensitivity.linear import Linearised, NotLinearError
from arcade.studies.sensitivity.responses import OfHardware, OfSoftware, Response
from arcade.studies.sensitivity.software_levers import product_levers
from arcade.studies.sensitivity.unit_levers import unit_levers
from arcade.studies.sensitivity.varied_parameters import Parameter
from arcade.support import progress
from arcade.support.errors import LimitError, model_error
from arcade.support.memory import TooLargeError
from arcade.support.wording import element_list

if TYPE_CHECKING:
    from arcade.studies.sensitivity.bounded import Bounded

# Differences lose digits, so the measure is solved to the first of these that can be reached.
_PRECISIONS = (1e-11, 1e-9)
_TIED = "it cannot change alone"
_SMALL = 1e-3
# An elasticity that the first steps of a difference round away.
_UNSEEN = 1e-11
_NONE = Slope(0.0)
_IN_PROPORTION = "the other probabilities of its set move in proportion, so that their sum stays 1"
_PROBABILITIES = (*SHARES, "dependency_probability", "common_cause_factor", "work", "link")


class _Found(NamedTuple):
    owner: str
    kind: NumberKind
    part: str
    value: float
    slope: Slope

    @property
    def name(self) -> str:
        return f"{self.owner}: {self.part}" if self.part else self.owner


class Study:
    def __init__(self, system: System, response: Response, settings: Settings) -> None:
        self.system, self.response, self.precision = system, response, settings.precision
        self.settings, self.base = self._solve_finely(settings)
        self.observed = response.observed(system)
        parts = independent_parts(
            system, [*self.observed, *response.mentioned()], repairs_on=self.base.repair
        )
        self.scope = sorted((name for part in parts for name in part), key=system.rank.__getitem__)
        self._parts = parts
        self.uses_complement = self.base.complement is not None and self.base.complement < self.base.value
        self.noun = measure_of(self.base).labels.nouns.value
        self.notes: list[str] = []

    def _solve_finely(self, settings: Settings) -> tuple[Settings, Result]:
        for precision in (finer for finer in _PRECISIONS if finer < settings.precision):
            finer = replace(settings, precision=precision)
            try:
                return finer, self.response.solve(self.system, finer)
            except TooLargeError:
                raise
            except LimitError:
                continue
        return settings, self.response.solve(self.system, settings)

    @cached_property
    def linear(self) -> Linearised | Bounded | None:
        if isinstance(self.response, OfHardware):
            with suppress(NotLinearError, TooLargeError):
                return Linearised(self.system, self.response.query, self.base, self.settings)
        return None

    def run(self, parameters: Sequence[Parameter], factors: Mapping[str, Factors]) -> Sensitivity:
        effects = []
        if math.isinf(self.base.value):
            self.notes.append(
                f"An infinite {self.noun} has no derivatives. Ask for the reliability at some time."
            )
        else:
            effects = [
                *map(self._of_parameter, parameters),
                *self._of_hardware(factors),
                *self._of_software(),
            ]
        if self.base.scenario is not None:
            self.notes.append(
                "The effects are on the worst scenario. Like components each have an equal share of the "
                "effect of changing them all; improving one alone may leave another scenario just as bad."
            )
        if not (self.base.complement if self.uses_complement else self.base.value):
            self.notes.append("A result of 0 has no relative change, so there are no elasticities of it.")
        return Sensitivity(
            results=tuple(sorted(effects, key=_rank)),
            base=self.base,
            ranked_by="complement_elasticity" if self.uses_complement else "elasticity",
            notes=(*self.base.notes, *self.notes),
        )

    def _kept_in_step(self) -> Sequence[Collection[str]]:
        """Elements whose periods may not move apart. One chain would be solved over thousands of dates."""
        return self._parts

    def _whole_change(self, varied: System) -> Change:
        if any(self._is_out_of_step(varied, names) for names in self._kept_in_step()):
            raise FixedError("calendars would fall out of step, which can make the long run jump")
        try:
            result = self.response.solve(varied, self.settings)
        except TooLargeError:
            raise
        except LimitError:
            result = self.response.solve(varied, replace(self.settings, precision=self.precision))
        before, after = self.base.value, result.value
        if self.uses_complement:
            before, after = -(self.base.complement or 0.0), -(result.complement or 0.0)
        if math.isinf(after):
            raise FixedError(f"the {self.noun} becomes infinite")
        rounding = 4 * EPSILON * max(abs(before), abs(after), SMALLEST)
        noise = self.base.error + result.error + rounding
        return Change(after - before, noise, self._is_out_of_step(varied, self.scope))

    def _is_out_of_step(self, varied: System, names: Collection[str]) -> bool:
        """Whether periods move against each other. The less they do, the longer their common period is."""
        pairs = (
            (task.dates, varied.maintenance[name].dates)
            for name, task in self.system.maintenance.items()
            if not task.entries.keys().isdisjoint(names)
        )
        factors = [new.period / old.period for old, new in pairs if old and new and old.period and new.period]
        for name in self.system.curves.keys() & names:
            before, after = (periods_of(system.curves[name].probability) for system in (self.system, varied))
            factors += [new / old for old, new in zip(before, after, strict=False)]
        return self.base.time is None and not all(math.isclose(f, factors[0], rel_tol=1e-12) for f in factors)

    def _differentiated(
        self, at: float, whole: Callable[[float], Change], local: Callable[[float], Change]
    ) -> Slope:
        with suppress(NotLinearError):
            return differentiate(local, at, self.precision)
        return differentiate(whole, at, self.precision)

    def _redefinition(self, varied: System) -> Change:
        """What another definition of the measure adds, to first order."""
        raise NotLinearError

    def _slope(self, at: float, whole: Callable[[float], Change], local: Callable[[float], Change]) -> Slope:
        try:
            return self._differentiated(at, whole, local)
        except FixedError as error:
            return Slope(None, note=f"{_TIED}: {error}")
        except progress.OutOfTimeError:
            raise
        except TooLargeError as error:
            return Slope(None, note=f"once it changes, {error.reason}")

    def _effect(self, name: str, kind: NumberKind, value: float, slope: Slope) -> Effect:
        status: EffectStatus = "found" if slope.value else "no_effect"
        if kind in SHARES and slope.value is not None:
            slope = slope._replace(note="; ".join(filter(None, (_IN_PROPORTION, slope.note))))
        if slope.value is None:
            return Effect(name=name, kind=kind, value=value, status="undefined", note=slope.note)
        if slope.error and abs(slope.value) <= 2 * slope.error:
            most = abs(slope.value) + slope.error
            return Effect(
                name=name, kind=kind, value=value, status="below_noise", error=most, note=slope.note
            )
        base, change = self.base, slope.value * value
        return Effect(
            name=name,
            kind=kind,
            value=value,
            status=status,
            derivative=slope.value + 0.0,
            error=slope.error,
            elasticity=change / base.value + 0.0 if base.value else None,
            complement_elasticity=-change / base.complement + 0.0 if base.complement else None,
            note=slope.note,
        )

    def _of_parameter(self, parameter: Parameter) -> Effect:
        progress.report(f"varying {parameter.name}")
        name, value, scope = parameter.name, float(parameter.value), set(self.scope)
        if parameter.decides_structure(self.system):
            note = f"it decides the structure: compare values with 'arcade sweep --vary {name}=...'"
            return Effect(name=name, kind="parameter", value=value, status="structural", note=note)

        def compared(number: Real) -> tuple[System, Collection[str], bool]:
            varied = parameter.vary(number)
            changed = variations.changed_elements(self.system, varied, repairs_on=self.base.repair) & scope
            definitions = (self.response.definition(system) for system in (self.system, varied))
            return varied, changed, not variations.same(*definitions)

        def whole(number: Real) -> Change:
            varied, changed, redefined = compared(number)
            return self._whole_change(varied) if changed or redefined else Change(0.0, 0.0)

        def local(number: Real) -> Change:
            varied, changed, redefined = compared(number)
            if not self.linear or not value:
                raise NotLinearError
            more = self._redefinition(varied) if redefined else Change(0.0, 0.0)
            found = self.linear.change(varied, changed)
            return Change(found.amount + more.amount, found.noise + more.noise)

        slope = self._slope(value, whole, local)
        is_too_steep = slope.value is None and _TIED not in (slope.note or "")
        if is_too_steep and 0 < abs(gap := float(reals.add(1.0, -parameter.value))) < _SMALL:
            # Just below 1, the scale that matters may be the distance from 1.
            near = self._slope(gap, lambda g: whole(reals.add(1.0, -g)), lambda g: local(reals.add(1.0, -g)))
            slope = slope if near.value is None else Slope(-near.value, near.error)
        elif 0 < value < _SMALL:
            slope = self._widened(slope, value, whole, local)
        effect = self._effect(name, "parameter", value, slope)
        if parameter.derived_from:
            derived = f"derived, and varied here with {element_list(parameter.derived_from)} held"
            effect = replace(effect, note="; ".join(filter(None, (derived, effect.note))))
        return effect

    def _classes(self) -> Iterator[tuple[Alike, Hashable]]:
        """Each class of like components, with a key that its counterparts in like parts have too."""
        if not self.linear:
            if self.scope:
                struck = self.response.struck(self.system)
                yield from (
                    (a, None) for a in like_components(self.system, self.scope, self.observed, struck)
                )
            return
        numbers: dict[Hashable, int] = {}
        for piece, network in zip(self.linear.pieces, self.linear.networks, strict=True):
            names = [name for name in piece.scope if name in self.system.components]
            behaviours = tuple(self.system.components[name].behaviour for name in names)
            places = {name: place for place, name in enumerate(names)}
            classes = like_components(self.system, piece.scope, piece.observed, {})
            layout = tuple(tuple(places[name] for name in alike.names) for alike in classes)
            part = numbers.setdefault((network, piece.stop, behaviours, layout), len(numbers))
            yield from ((alike, (part, place)) for place, alike in enumerate(classes))

    def _of_hardware(self, factors: Mapping[str, Factors]) -> Iterator[Effect]:
        """Like numbers with the same figures make one row."""
        if isinstance(self.response, OfSoftware) and self.response.is_flow:
            return
        rows: dict[Hashable, list[_Found]] = defaultdict(list)
        for found in (*self._of_components(factors), *self._of_units(factors)):
            slope = found.slope
            digits = None if slope.value is None else f"{slope.value:.11e} {slope.error:.0e}"
            rows[found.kind, found.part, found.value, digits, slope.note].append(found)
        for first, *others in rows.values():
            names = tuple(found.name for found in (first, *others)) if others else None
            yield replace(self._effect(first.name, first.kind, first.value, first.slope), alike=names)

    def _of_components(self, factors: Mapping[str, Factors]) -> Iterator[_Found]:
        scope = set(self.scope)
        classes = [(alike, key) for alike, key in self._classes() if alike.names[0] in scope]
        class_of = {name: place for place, (alike, _) in enumerate(classes) for name in alike.names}
        numbers: dict[Hashable, list[Lever[Behaviour]]] = {}
        slopes: dict[Hashable, Slope] = {}
        for name, component in self.system.components.items():
            behaviour, own = component.behaviour, factors.get(name, NO_FACTORS)
            if (id(behaviour), own) not in numbers:
                numbers[id(behaviour), own] = numbers_of(behaviour, own)
            for lever in numbers[id(behaviour), own]:
                slope = _NONE
                if name in class_of and self._acts(lever.kind):
                    if (which := (class_of[name], lever.kind, lever.part, own)) not in slopes:
                        slopes[which] = self._of_class(*classes[class_of[name]], lever)
                    slope = slopes[which]
                yield _Found(name, lever.kind, lever.part, lever.value, slope)

    def _of_class(self, alike: Alike, key: Hashable, lever: Lever[Behaviour]) -> Slope:
        """Varied together they stay alike, which keeps the chain small, and each has an equal share."""
        names = tuple(alike.names)
        together = lever.then(lambda new: variations.with_behaviours(self.system, dict.fromkeys(names, new)))
        slope = self._of_lever(replace(together, owner=names[0], elements=names), key)
        remarks = [slope.note]
        if not alike.swappable:
            remarks.append("the mean of components that differ only in their order in the queue")
        if slope.value is None and len(names) > 1:
            remarks.append("all were varied together")
        share = None if slope.value is None else slope.value / len(names)
        return Slope(share, slope.error / len(names), "; ".join(filter(None, remarks)) or None)

    def _of_units(self, factors: Mapping[str, Factors]) -> Iterator[_Found]:
        scope = set(self.scope)
        found = unit_levers(self.system, factors)
        return self._of_levers(
            replace(one, is_reached=self._acts(one.kind) and not scope.isdisjoint(one.elements))
            for one in found
        )

    def _acts(self, kind: NumberKind) -> bool:
        return self.base.repair or kind not in OF_UPKEEP

    def _of_software(self) -> Iterator[Effect]:
        response, base = self.response, self.base
        if not isinstance(response, OfSoftware):
            return
        if base.slopes is None or base.fails is None:
            for found in self._of_levers(product_levers(self.system, response.name)):
                yield self._effect(found.name, found.kind, found.value, found.slope)
            return
        rounding = 2 * EPSILON * (len(base.slopes) + 8)
        for name, slope in base.slopes.items():
            yield self._effect(name, "step", base.fails[name], Slope(-slope, slope * rounding))
        for name, value, exact in branch_slopes(self.system.flows[response.name], base, self.settings):
            yield self._effect(name, "branch", value, exact)

    def _of_levers(self, levers: Iterable[Lever[System]]) -> Iterator[_Found]:
        for lever in levers:
            slope = self._of_lever(lever) if lever.is_reached else _NONE
            yield _Found(lever.owner, lever.kind, lever.part, lever.value, slope)

    def _of_lever(self, lever: Lever[System], key: Hashable = None) -> Slope:
        """`key` is that of a class of components, if they are what the lever changes."""
        progress.report(f"varying the {lever.kind.replace('_', ' ')} of {lever.owner}")
        value, varied, linear = lever.value, cache(lever.vary), self.linear

        def whole(number: float) -> Change:
            return self._whole_change(varied(number))

        def local(number: float) -> Change:
            if not (linear and value):
                raise NotLinearError
            system = varied(number)
            return linear.change(system, lever.elements, shared_as(key, system, lever))

        slope = self._slope(value, whole, local)
        return self._widened(slope, value, whole, local) if value and lever.kind in _PROBABILITIES else slope

    def _widened(
        self, slope: Slope, value: float, whole: Callable[[float], Change], local: Callable[[float], Change]
    ) -> Slope:
        """A step in proportion to a tiny number drowns in noise or rounding, but there is room above it."""
        if slope.value is None or (slope.value and slope.error <= self.precision * abs(slope.value)):
            return slope

        def above(change: Callable[[float], Change], step: float) -> Change:
            if step < 0:
                raise model_error("only a rise is wanted", None)
            return change(value + step)

        wider = self._slope(0.0, partial(above, whole), partial(above, local))
        if not wider.value:
            return slope
        # The small steps must have been unable to see it: the measure may bend between the two scales.
        size = abs(self.base.complement or 0.0 if self.uses_complement else self.base.value)
        doubt = slope.error or _UNSEEN * size / value
        agrees = wider.error < doubt and abs(wider.value - slope.value) <= 2 * doubt
        return wider._replace(note=None) if agrees else slope


def shared_as(key: Hashable, varied: System, lever: Lever[System]) -> Hashable:
    return None if key is None else (key, varied.components[lever.owner].behaviour)


def _rank(effect: Effect) -> tuple[float, ...]:
    order = ("found", "below_noise", "undefined", "structural", "no_effect").index(effect.status)
    size = abs(effect.derivative or 0.0)
    # Rounded, so that noise does not shuffle effects that are equal.
    return order, -float(f"{size * abs(effect.value):.6e}"), 0.0 if effect.value else -size
