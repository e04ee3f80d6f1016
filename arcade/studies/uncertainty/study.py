"""Checks a study of uncertainty, and answers its question at every draw."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from arcade.analysis.exact.planner import Planner
from arcade.analysis.results import Result
from arcade.analysis.settings import Settings
from arcade.measures.arguments import Time, Times, is_single, optional_times, split_keywords
from arcade.measures.choices import pick_sequence
from arcade.measures.loaded import LoadedModel
from arcade.measures.question import Question
from arcade.measures.sequences import as_sequence
from arcade.measures.table import SEQUENCES
from arcade.model.elaborate.parameters import assignments_in, names_behind, used_names
from arcade.model.elaborate.uncertain import without_laws
from arcade.model.uncertainty import NoLaw, UncertainLaw
from arcade.studies.sweeps.points import Alternative, Point, PointResult, PointSolver
from arcade.studies.sweeps.running import outcomes, studying
from arcade.studies.uncertainty.bad_draws import draw_error
from arcade.studies.uncertainty.sampling import Sample, distribution, sample
from arcade.studies.uncertainty.shares import Classes
from arcade.studies.uncertainty.summary import FIGURES, Bounds, figures_of, summarised
from arcade.support import progress
from arcade.support.errors import LimitError, ModelError, UsageError, model_error
from arcade.support.limits import MAX_SAMPLED_RESULTS
from arcade.support.wording import counted, element_list

# Values of parameters that are handed over at once; each takes some hundred bytes.
_VALUES_AT_ONCE = 2_000_000
_MOST_NOTES = 3
# A value so far out in a tail of its law suggests a slip, such as a median given as mu.
_FAR = 1e-4


def gives_one(measure: str, times: Time | Times | None, keywords: Mapping[str, Any]) -> bool:
    """Whether the measure's own method gives one result, and not a list."""
    names_one = (keywords.get("product") is None) != (keywords.get("flow") is None)
    return is_single(times) and measure != SEQUENCES.name and (measure != "predict" or names_one)


def uncertainty(
    model: LoadedModel,
    measure: str,
    times: Time | Times | None,
    size: int,
    bounds: Bounds,
    keywords: Mapping[str, Any],
) -> list[Result]:
    """`keywords` are those of the measure and of `Options`."""
    of_measure, options = split_keywords(keywords)
    settings = Settings(**options)
    deadline = time.monotonic() + settings.patience()
    questions = _questions(model, measure, times, of_measure)
    _check(size, bounds, questions[0].measure.is_probability)
    laws, alternative = _laws(model), Alternative(None, model.source, model.params).without_laws()
    notes = list(_notes(model, laws))
    if settings.seconds:  # Half is for reading the model at each draw, and the like.
        settings = replace(settings, seconds=settings.seconds / (2 * len(questions) * (size + 1)))
    nominals = [model.answer(question, Planner(model.system, settings)) for question in questions]
    if size * max(len(laws), *map(len, nominals)) > MAX_SAMPLED_RESULTS:
        raise LimitError(
            f"samples times parameters, or times results, may be {MAX_SAMPLED_RESULTS:,} at most"
        )
    draws = sample(laws, int(size), settings.seed)
    classes, results = Classes(draws), []
    for number, (question, nominal) in enumerate(zip(questions, nominals, strict=True)):
        solver = PointSolver.of([alternative], question, settings)
        table = _Table(nominal, model, len(draws), as_sequences=measure == SEQUENCES.name)
        stage = f", sequence {number + 1} of {len(questions)}" * (len(questions) > 1)
        with (
            studying(solver),
            closing(_answers(solver, draws, settings.scheduler, stage, deadline)) as answers,
        ):
            for place, outcome in answers:
                if outcome.failure:
                    raise draw_error(solver, model, laws, draws.draw(place), outcome.failure)
                table.add(place, outcome)
        for base in table.nominal:
            found = summarised(base, table.figures[_key(base)], draws, classes, bounds)
            results.append(replace(found, notes=(*table.notes(base), *notes, *found.notes)))
    return results


def _questions(
    model: LoadedModel, measure: str, times: Time | Times | None, keywords: Mapping[str, Any]
) -> list[Question]:
    unit = model.system.time_unit
    if measure != SEQUENCES.name:
        return [Question.read(measure, times, unit, keywords)]
    for key in (key for key, value in keywords.items() if value):
        raise UsageError(f"the option '{key}' does not apply to the measure '{measure}'")
    pick_sequence(model.system, None)
    moments = optional_times(times, unit)
    return [Question.read("availability", moments, unit, {"ft": name}) for name in model.system.sequences]


def _check(size: object, bounds: Bounds, is_probability: bool) -> None:
    if isinstance(size, bool) or not isinstance(size, Integral) or int(size) < 1:
        raise UsageError("the number of samples must be a whole number from 1 up")
    for option, bound in zip(("--at-least", "--at-most"), bounds, strict=True):
        if bound is not None and (not isinstance(bound, Real) or math.isnan(bound)):
            raise UsageError(f"{option} takes a number")
        if bound is not None and is_probability and not 0 <= bound <= 1:
            raise UsageError(f"{option} takes a probability from 0 to 1: write 99.9% as 0.999")


def _laws(model: LoadedModel) -> dict[str, UncertainLaw]:
    phases = model.in_each_phase or [model]
    laws = {name: law for one in phases for name, law in one.system.uncertain.items()}
    for one in phases:
        if undrawable := [replace(w, severity="error") for w in one.warnings if isinstance(w, NoLaw)]:
            raise ModelError(*undrawable)
        # A draw serves every phase, so one that reads the parameter must have the same law for it.
        differing = {name for name, law in laws.items() if one.system.uncertain.get(name) != law}
        if differing and differing & used_names(without_laws(one.source.document.flattened())):
            model.source.require_one_phase("uncertainty with a law that depends on the phase")
    if not laws:
        example = next((name for name, value in model.system.parameters.items() if 0 < value < 1), "rate")
        hint = f"say how well a PARAM is known, with a line such as 'UNCERTAIN {example}: factor(3)'"
        raise model_error(f"{model.system.file} has no uncertain parameter", None, hint)
    return laws


def _notes(model: LoadedModel, laws: Mapping[str, UncertainLaw]) -> Iterator[str]:
    """Where the draws are not what the value of a parameter suggests."""
    values = model.system.parameters
    defined = {line.name: line for line in assignments_in(list(model.source.document.flattened()))}
    for name in (name for name in model.params if name in defined and name not in laws):
        if cut := [read for read in names_behind([defined[name]], defined) if read in laws]:
            yield f"'{name}' is set, so it does not follow the draws of {element_list(cut, 3)}."
    for name, law in laws.items():
        spread = distribution(law)
        if name in model.params:
            mean = spread.mean()
            yield f"'{name}' is set, but is still drawn from its UNCERTAIN line, with the mean {mean:.6g}."
        elif name in values:
            with np.errstate(over="ignore"):
                low, high = spread.ppf([_FAR, 1 - _FAR])
            if not low <= float(values[name]) <= high:
                yield (
                    f"'{name}' is {float(values[name]):.4g}, but nearly all its draws lie from {low:.3g} to "
                    f"{high:.3g}. Check its UNCERTAIN line."
                )


def _answers(
    solver: PointSolver, draws: Sample, scheduler: str | None, stage: str, deadline: float
) -> Generator[tuple[int, PointResult]]:
    report, done = progress.reporter(), 0

    def waiting() -> None:
        report(f"sampling: {done:,} of {len(draws):,} draws{stage}")

    for numbers in _batches(draws):
        points = {number: Point(0, {**draws.draw(number)}) for number in numbers}
        with closing(outcomes(solver, points, scheduler, waiting)) as coming:
            for answer in coming:
                yield answer
                done += 1
                waiting()
                if time.monotonic() > deadline and done < len(draws):
                    raise LimitError(
                        f"the time that --seconds allows ran out at draw {done:,} of {len(draws):,}{stage}"
                        "\n  hint: ask for fewer --samples"
                    )


def _batches(draws: Sample) -> Iterator[list[int]]:
    """The extremes come first, so that a draw out of range stops the study before the work is done."""
    ends = [int(end(values)) for values in draws.values.values() for end in (np.argmin, np.argmax)]
    order = list(dict.fromkeys([*ends, *range(len(draws))]))
    length = _VALUES_AT_ONCE // (len(draws.values) + 4)
    return (order[start : start + length] for start in range(0, len(order), length))


def _key(result: Result) -> tuple[str, float | None, bool]:
    """Products come best first, so not in one order; and a flow may have a product's name."""
    return result.name, result.time, result.slopes is None


class _Table:
    """The figures and remarks of every draw, for each result of a question."""

    def __init__(
        self, nominal: Sequence[Result], model: LoadedModel, size: int, *, as_sequences: bool
    ) -> None:
        self._convert = as_sequence if as_sequences else lambda result: result
        self.nominal, self._size = list(map(self._convert, nominal)), size
        self.figures = {_key(result): np.empty((size, FIGURES)) for result in nominal}
        self._remarks: dict[object, Counter[str]] = {key: Counter() for key in self.figures}
        self._warnings = set(map(str, model.warnings))

    def add(self, place: int, outcome: PointResult) -> None:
        warnings = [text.partition("\n")[0] for text in outcome.warnings if text not in self._warnings]
        for key, result in {_key(result): result for result in outcome.results}.items():
            self.figures[key][place] = figures_of(self._convert(result))
            method = [f"the result is {result.method}, and the errors allow for that."]
            if remarks := {*result.notes, *warnings, *method * (result.method != "exact")}:
                self._remarks[key].update(remarks)

    def notes(self, result: Result) -> list[str]:
        ranked = sorted(self._remarks[_key(result)].items(), key=lambda pair: (-pair[1], pair[0]))
        always = [text[0].upper() + text[1:] for text, count in ranked if count == self._size]
        some = [f"In {counted(count, 'draw')}: {text}" for text, count in ranked if count < self._size]
        more = [f"Some draws have other notes, {len(some) - _MOST_NOTES:,} in all."]
        return always + some[:_MOST_NOTES] + more * (len(some) > _MOST_NOTES)
