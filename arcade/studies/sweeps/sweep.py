"""Checks a sweep, runs it, and puts its results in order."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from itertools import product
from typing import Any, NamedTuple, TypeGuard

from arcade.analysis.results import FailedPoint, Result
from arcade.analysis.settings import Settings
from arcade.formats.load import build_system, source_of_files
from arcade.formats.source import Source
from arcade.measures.arguments import Params, Time, Times, split_keywords
from arcade.measures.loaded import LoadedModel, check_phases
from arcade.measures.question import Question
from arcade.model.elaborate import time_unit_of
from arcade.model.elaborate.parameters import check_overrides
from arcade.model.elements import System
from arcade.model.reals import Real
from arcade.studies.sweeps.points import Alternative, Point, PointResult, PointSolver
from arcade.studies.sweeps.running import outcomes, studying
from arcade.studies.sweeps.values import SweptValues, check_points, read_values
from arcade.support import progress
from arcade.support.errors import ModelError, UsageError
from arcade.support.files import Path

# Files or models, each with the name that the caller gave it, if any.
NamedModels = Sequence[tuple[str | None, Path | Source | LoadedModel]]
# An error that so many points, from all over the sweep, have in common is the model's.
_POINTS_PROBED = 20


class Swept(NamedTuple):
    rows: list[Result | FailedPoint]
    warnings: list[str]
    # The points that were taken from the output file.
    resumed: int
    has_tests: bool


def _has_suffix(model: object, *suffixes: str) -> TypeGuard[Path]:
    return isinstance(model, str | os.PathLike) and os.fspath(model).endswith(suffixes)


def _alternatives(
    models: NamedModels, params: Params | None, encoding: str | None, phase: str | None
) -> list[Alternative]:
    """A file is only read here, since it may lack the very parameters that are varied."""
    alternatives: list[Alternative] = []
    # Each Palladio allocation is an alternative, and takes the other Palladio files with it.
    others = ".usagemodel", ".repository", ".system", ".resourceenvironment"
    shared = [model for _, model in models if _has_suffix(model, *others)]
    if any(_has_suffix(model, ".allocation") for _, model in models):
        models = [(name, model) for name, model in models if not _has_suffix(model, *others)]
    for name, model in models:
        if isinstance(model, LoadedModel):
            source, own = model.source, model.params
        elif isinstance(model, Source):
            source, own = model, {}
        else:
            parts = [model, *shared] if _has_suffix(model, ".allocation") else [model]
            source, own = source_of_files(parts, encoding), {}
        if name is None and len(models) > 1:
            name = source.document.file
        if any(name == other.name for other in alternatives):
            raise UsageError(f"two of the models have the name '{name}'")
        alternatives.append(
            Alternative(name, source.in_phase(phase), {**own, **(params or {})}).without_laws()
        )
    if not alternatives:
        raise UsageError("a sweep needs at least one model")
    return alternatives


def _common_unit(alternatives: Sequence[Alternative]) -> str:
    units = {time_unit_of(a.source.document): a.name for a in alternatives}
    if len(units) > 1:
        listed = ", ".join(f"{name} has '{unit}'" for unit, name in units.items())
        raise UsageError(f"the models of a sweep must have one time unit, but {listed}")
    return next(iter(units))


class Sweep:
    """The models and the values to try them at."""

    def __init__(
        self,
        models: NamedModels,
        vary: Mapping[str, SweptValues],
        params: Params | None,
        encoding: str | None = None,
        phase: str | None = None,
    ) -> None:
        for name in vary:
            if name in (params or {}):
                raise UsageError(f"'{name}' is both set and varied")
        self.vary, self.alternatives = vary, _alternatives(models, params, encoding, phase)
        self.unit = _common_unit(self.alternatives)

    def solver(
        self, question: Question, settings: Settings, grid: Sequence[Mapping[str, Real]]
    ) -> tuple[PointSolver, bool]:
        """And whether a model has tests. Raises an error that the points of the grid have in common."""
        systems = [_checked(alternative, grid, question) for alternative in self.alternatives]
        return PointSolver.of(self.alternatives, question, settings), any(s and s.has_tests for s in systems)

    def run(
        self,
        measure: str,
        times: Time | Times | None,
        keywords: Mapping[str, Any],
        output: Path | None,
        tell: Callable[[str], None] | None = None,
    ) -> Swept:
        """`keywords` are those of the measure and of `Options`."""
        alternatives, vary, unit = self.alternatives, self.vary, self.unit
        of_measure, options = split_keywords(keywords)
        question = Question.read(measure, times, unit, of_measure)
        if not vary and len(alternatives) == 1:
            raise UsageError("a sweep needs a parameter to vary, as in --vary crews=1,2,3, or several models")
        settings = Settings(**options)
        axes = [read_values(name, values, unit) for name, values in vary.items()]
        check_points(len(alternatives) * math.prod(map(len, axes)))
        grid = [dict(zip(vary, values, strict=True)) for values in product(*axes)]
        solver, has_tests = self.solver(question, settings, grid)
        for alternative in alternatives:
            alternative.source.protect_from(output)
        points = [Point(number, parameters) for number in range(len(alternatives)) for parameters in grid]
        found, resumed = _complete(solver, points, settings.scheduler, output, unit, tell)
        rows = [row for o in found for row in (*o.results, o.failure) if row is not None]
        return Swept(
            rows, list(dict.fromkeys(text for o in found for text in o.warnings)), resumed, has_tests
        )


def _checked(
    alternative: Alternative, grid: Sequence[Mapping[str, Real]], question: Question
) -> System | None:
    """The system at some point. Raises an error that does not depend on the point, once and at once."""
    document, own, errors = alternative.source.document, alternative.source.for_document, []
    try:
        if not document.errors:
            check_overrides(list(document.flattened()), own({**alternative.params, **grid[0]}))
        for place in sorted({(len(grid) - 1) * n // (_POINTS_PROBED - 1) for n in range(_POINTS_PROBED)}):
            try:
                system = build_system(document, own({**alternative.params, **grid[place]}))
                break
            except ModelError as error:
                errors.append(error)
        else:
            is_common = len({str(error) for error in errors}) == 1 and len(grid) > 1
            if document.errors or (is_common and _fails_as_declared(alternative, errors[0])):
                raise errors[0]
            return None
        question.check_names(system)
        check_phases(alternative.source, question)
        return system
    except UsageError as error:
        raise UsageError(f"{alternative.name}: {error}" if alternative.name else str(error)) from None


def _fails_as_declared(alternative: Alternative, error: ModelError) -> bool:
    """Whether the model has the error with its own values too."""
    try:
        build_system(alternative.source.document, alternative.source.for_document(alternative.params))
    except ModelError as own:
        return set(error.diagnostics) <= set(own.diagnostics)
    return False


def _complete(
    solver: PointSolver,
    points: Sequence[Point],
    scheduler: str | None,
    output: Path | None,
    unit: str,
    tell: Callable[[str], None] | None,
) -> tuple[list[PointResult], int]:
    """The outcome of every point, and the number of those that the output file had."""
    file = None
    if output is not None:
        from arcade.studies.sweeps.saved import SweepFile

        file = SweepFile(output, solver, points, unit, tell)
    found = dict(file.outcomes) if file else {}
    resumed, report = len(found), progress.reporter()

    def waiting() -> None:
        if file:
            file.save_if_due()
        report(f"sweeping: {len(found):,} of {len(points):,} points")

    missing = {number: point for number, point in enumerate(points) if number not in found}
    try:
        with studying(solver), closing(outcomes(solver, missing, scheduler, waiting)) as coming:
            for number, outcome in coming:
                found[number] = outcome
                if file:
                    file.add(number, outcome)
                waiting()
    finally:
        if file:
            file.save()
    return [found[number] for number in range(len(points))], resumed
