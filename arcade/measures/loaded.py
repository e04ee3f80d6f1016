"""A model as the layers below the public `Model` see it."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

from arcade.analysis.checks import check_behaviour
from arcade.analysis.exact.planner import Planner
from arcade.analysis.results import Result
from arcade.analysis.time_allowance import TimeAllowance
from arcade.formats.load import build_system
from arcade.formats.source import Source
from arcade.measures.arguments import Params
from arcade.measures.question import Question
from arcade.measures.weighting import weighted
from arcade.model.elaborate.parameters import used_names
from arcade.support.errors import LimitError, UsageError

_LONG_RUN_NOTE = "this is the long run, not the end of a mission: give the mission time, as in -t 8760"


class LoadedModel:
    """A checked system, with the source and the overrides that it was built from."""

    def __init__(self, source: Source, params: Params | None) -> None:
        self.source, self.params = source, dict(params or {})
        own = source.for_document(self.params)
        self.system = build_system(source.document, own, may_be_empty=source.may_be_empty)
        self.warnings = (*self.system.warnings, *check_behaviour(self.system))

    def answer(self, question: Question, planner: Planner) -> list[Result]:
        if len(self.source.phases) > 1:
            check_phases(self.source, question)
            allowance, models = TimeAllowance(planner.settings), self.in_each_phase
            try:
                found = [
                    question.answer(Planner(model.system, allowance.share(1 / (len(models) - done))))
                    for done, model in enumerate(models)
                ]
            except LimitError as error:  # What it holds is of one phase.
                raise LimitError(str(error)) from None
            results = [weighted(self.source.phases, row) for row in zip(*found, strict=True)]
        else:
            results = question.answer(planner)
        notes = question.repair_notes(self.system) + self.notes(question.is_long_run_state)
        return [replace(r, notes=r.notes + notes) if notes else r for r in results]

    @cached_property
    def in_each_phase(self) -> list[LoadedModel]:
        """Empty unless there are several. A phase need not read every parameter that is set."""
        models = []
        for phase in self.source.phases if len(self.source.phases) > 1 else ():
            source = replace(self.source, phases=(phase,)).in_phase(None)
            used = used_names(list(source.document.flattened()))
            models.append(LoadedModel(source, {k: value for k, value in self.params.items() if k in used}))
        return models

    def notes(self, is_long_run: bool) -> tuple[str, ...]:
        return notes_of(self.source, is_long_run)

    def mission_notes(self, is_long_run: bool) -> tuple[str, ...]:
        return _mission_notes(self.source, is_long_run)


def notes_of(source: Source, is_long_run: bool) -> tuple[str, ...]:
    """What every result says of the model's files."""
    phases = source.phases
    which = [f"In the phase '{phases[0].name}' of '{phases[0].alignment}'."] if len(phases) == 1 else []
    return (*_mission_notes(source, is_long_run), *which)


def _mission_notes(source: Source, is_long_run: bool) -> tuple[str, ...]:
    """A reminder, if the long run is asked of a model that was written for a mission."""
    return (_LONG_RUN_NOTE,) if source.has_mission_time and is_long_run else ()


def check_phases(source: Source, question: Question) -> None:
    """Only the probability of a state is a mean over phases. The rest depends on their order and lengths."""
    if question.measure.quantity != "state":
        source.require_one_phase(question.measure.name.replace("_", " "))
    alignments = list(dict.fromkeys(phase.alignment for phase in source.phases))
    if len(alignments) > 1:
        raise UsageError(
            f"the model has several alignments: give --phase, with a phase or one of {', '.join(alignments)}"
        )
