"""Checks an optimisation, and sets up its search."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping, Sequence
from numbers import Real as Number
from typing import Any

from arcade.analysis.results import Optimization
from arcade.analysis.settings import Settings
from arcade.formats.load import build_system
from arcade.measures.arguments import Time, Times, split_keywords
from arcade.measures.question import Question
from arcade.studies.optimization.axes import Axis, Design, parameters_at, read_axis
from arcade.studies.optimization.conclusion import conclusion
from arcade.studies.optimization.goal import Goal
from arcade.studies.optimization.prices import Price, without_prices
from arcade.studies.optimization.redundancy import more_is_better
from arcade.studies.optimization.search import Search
from arcade.studies.optimization.trials import Trials
from arcade.studies.sweeps.points import Alternative
from arcade.studies.sweeps.running import studying
from arcade.studies.sweeps.sweep import Sweep
from arcade.studies.sweeps.values import SweptValues
from arcade.studies.targets import Target
from arcade.support.display import Origin, with_origin
from arcade.support.errors import ModelError, UsageError

_PROBES = 20


class OptimizationStudy:
    """`sweep` has the one model. `keywords` are those of the measure and of `Options`."""

    def __init__(
        self,
        sweep: Sweep,
        measure: str,
        time: Time | Times | None,
        keywords: Mapping[str, Any],
        minimize: str | None,
        at_least: float | None,
        at_most: float | None,
    ) -> None:
        (model,), unit = sweep.alternatives, sweep.unit
        of_measure, options = split_keywords(keywords)
        question, settings = Question.read(measure, time, unit, of_measure), Settings(**options)
        if question.times and len(question.times) > 1:
            raise UsageError("a design is judged at one time, not several")
        target = _target(at_least, at_most, question)
        self._minimize, self._notes = minimize, list[str]()
        sweep.alternatives = [without_prices(model, minimize)]
        axes = self._axes(sweep.vary, sweep.alternatives[0], unit)
        probes = _probes(axes)
        # The time is for the whole search, and not for each design.
        each = Settings(**{**options, "seconds": None})  # type: ignore[arg-type]
        solver, has_tests = sweep.solver(question, each, [parameters_at(axes, design) for design in probes])
        self.origin = Origin(unit, has_tests)
        price = Price(minimize, axes, model, unit)
        if all(isinstance(price.at(design), str) for design in probes):
            raise UsageError(f"bad expression to minimize: {price.at(probes[0])}")
        if minimize is not None and not price.reads:
            self._notes.append(
                f"'{minimize}' depends on no parameter that is varied, so the measure decides."
            )
        is_continuous = any(axis.is_continuous for axis in axes)
        goal = Goal(question.measure, target, _sense(question, target), is_continuous)
        proved = {
            index: goal.side
            for index, axis in enumerate(axes)
            if more_is_better(axis.name, model.source, question.measure)
        }
        self._solver, self.trials = solver, Trials(axes, price, goal, solver, settings)
        self._search = Search(self.trials, proved, is_patient=settings.seconds is not None)

    def _axes(self, vary: Mapping[str, SweptValues], model: Alternative, unit: str) -> list[Axis]:
        if not vary:
            raise UsageError("there is nothing to choose: vary a parameter, as in --vary crews=1,2,3")
        axes = [read_axis(name, values, unit) for name, values in vary.items()]
        for index, axis in enumerate(axes):
            if axis.is_continuous and _must_be_whole(axis, axes, model):
                axes[index] = axis.whole()
                self._notes.append(f"The model needs a whole number for '{axis.name}', so only those count.")
        steps = 32 if len(axes) == 1 else 16
        return [axis.with_grid(steps) if axis.is_continuous else axis for axis in axes]

    def run(self) -> None:
        with studying(self._solver):
            self._search.run()

    def conclusion(self) -> Optimization:
        """From the designs that have been tried, also if the search was interrupted."""
        return with_origin(conclusion(self._search, self._minimize, self._notes), self.origin)


def _target(at_least: float | None, at_most: float | None, question: Question) -> Target | None:
    if at_least is not None and at_most is not None:
        raise UsageError("give one of --at-least and --at-most")
    bound = at_most if at_least is None else at_least
    if bound is None:
        return None
    if isinstance(bound, bool) or not isinstance(bound, Number) or not abs(bound) < 1e300:
        raise UsageError("the target must be a finite number")
    if question.measure.is_probability and not 0 <= float(bound) <= 1:
        raise UsageError(
            f"the target must lie from 0 to 1, as the {question.measure.labels.nouns.value} does"
        )
    return Target(float(bound), -1 if at_least is None else 1)


def _sense(question: Question, target: Target | None) -> int:
    """A reward may be a gain or a loss, which only the target tells."""
    if question.measure.quantity == "reward":
        return target.sign if target else -1
    return -1 if question.measure.quantity == "frequency" else 1


def _probes(axes: Sequence[Axis]) -> list[Design]:
    """The first design, and others from all over."""
    draw = random.Random(0)
    others = (tuple(draw.choice(axis.values) for axis in axes) for _ in range(_PROBES - 1))
    return [tuple(axis.values[0] for axis in axes), *others]


def _must_be_whole(axis: Axis, axes: Sequence[Axis], model: Alternative) -> bool:
    """Whether the model refuses a value between two whole numbers for not being whole."""
    value = axis.values[0] + min(1, axis.values[-1] - axis.values[0]) * 0.4375
    first = {**model.params, **parameters_at(axes, _probes(axes)[0])}

    def complaints(value: float) -> int:
        try:
            build_system(model.source.document, model.source.for_document({**first, axis.name: value}))
        except ModelError as error:
            return sum("whole number" in diagnostic.message for diagnostic in error.diagnostics)
        return 0

    return complaints(value) > complaints(float(math.ceil(axis.values[0])))
