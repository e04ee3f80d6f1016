"""Every measure that a model defines, as `analyze` and the report give them."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product

from arcade.analysis.chains.markovian import CurveError, NotMarkovianError
from arcade.analysis.evaluation import evaluate
from arcade.analysis.exact.answers import exact_results
from arcade.analysis.exact.planner import Planner
from arcade.analysis.query import Query
from arcade.analysis.results import Result
from arcade.analysis.settings import Settings
from arcade.analysis.time_allowance import TimeAllowance
from arcade.measures.choices import pick_tree
from arcade.measures.loaded import LoadedModel
from arcade.measures.prediction import has_software, unless_refused
from arcade.measures.question import Question, is_repairable
from arcade.measures.sequences import sequences
from arcade.measures.table import MEASURES, commands
from arcade.model.elements import System
from arcade.semantics.influence import independent_parts
from arcade.support import progress
from arcade.support.errors import LimitError

DEFAULT_TIMES = (10.0, 100.0, 1000.0)
_LEAST_SECONDS = 10.0
_NO_OUTAGES = "Outages per year are left out, as they take longer to find: ask 'arcade frequency'."

# What measures are about, as the options that name it. None stands for an option's default.
Subject = Mapping[str, str | None]


def trees(system: System, ft: str | None) -> list[Subject]:
    """Beside sequences, trees are only their parts, and a plant has dozens."""
    if ft is not None:
        return [{"ft": pick_tree(system, ft).name}]
    return [] if system.sequences else [{"ft": name} for name in system.trees]


def trees_left_out(system: System) -> list[str]:
    """The note on that, for a model with sequences."""
    note = "Fault trees are left out beside the sequences: --ft names a tree, a gate or a sequence."
    return [note] if system.trees else []


def sequence_times(model: LoadedModel, times: tuple[float, ...]) -> tuple[float, ...] | None:
    """None where the time makes no difference."""
    system = model.system
    is_fixed = is_timeless(system) and not any(has_curves(system, {"ft": name}) for name in system.sequences)
    return None if is_fixed else times


def recoveries(system: System) -> list[Subject]:
    return [{"dt": dt, "sl": sl} for dt, sl in product(system.disasters, system.service_levels)]


def rewards(system: System) -> list[Subject]:
    return [{"reward": name} for name in (*[None] * (system.cost is not None), *system.rewards)]


def is_timeless(system: System) -> bool:
    behaviours = {component.behaviour for component in system.components.values()}
    return not (
        any(not repair.never for b in behaviours for repair in (*b.repairs, b.fdep_repair))
        or system.processes
        or system.spare_units
        or any(b.switches for b in behaviours)
        or any(not clock.never for b in behaviours for life in b.lifetimes for clock in life.clocks)
    )


def has_curves(system: System, subject: Subject) -> bool:
    """Whether it is a tree with an event that has only a probability at each time."""
    if not (system.curves and subject.get("ft")):
        return False
    parts = independent_parts(system, [pick_tree(system, subject["ft"]).expr], repairs_on=True)
    return any(name in system.curves for part in parts for name in part)


def questions(system: System, subject: Subject, times: tuple[float, ...] | None) -> Iterator[Question]:
    """Each measure of the subject: in the long run if it has one, else at the times."""
    given = {key: name for key, name in subject.items() if name is not None}
    if has_curves(system, subject):
        yield from (
            Question(MEASURES[name], times, given) for name in ("availability", "interval_availability")
        )
        return
    for measure in commands().values():
        if measure.is_routine and subject.keys() <= {option.name for option in measure.options}:
            asked = times if measure.times == "required" else None
            yield Question(measure, asked, given)
            if measure.compares_repairs and is_repairable(system):
                yield Question(measure, asked, {**given, "repair": True})


def with_outages(planner: Planner, asked: Question, found: Result, began: float) -> list[Result]:
    """What was `found`, and after a long-run availability the frequency, if there are outages for ever.

    It is an extra. So a note stands for it unless it can be had in the same way, and in a time like that
    since `began`.
    """
    system, settings = planner.system, planner.settings
    if not (asked.is_long_run_state and found.complement and found.value):
        return [found]
    noted = replace(found, notes=(*found.notes, _NO_OUTAGES))
    if found.method == "bounded":
        return [noted]
    query = Question(MEASURES["frequency"], None, asked.given).query(system)
    assert isinstance(query, Query)
    seconds = max(_LEAST_SECONDS, 3 * (time.monotonic() - began))
    if found.method == "simulated":
        planner = Planner(system, replace(settings, engine="simulate", half_width=None))
    else:
        planner = (
            Planner(system, replace(settings, engine="auto")) if settings.engine == "bounded" else planner
        )
        seconds = min(seconds, settings.patience())
    try:
        with progress.within(seconds):
            (result,) = (evaluate if found.method == "simulated" else exact_results)(planner, query)
    except (LimitError, MemoryError, NotMarkovianError):
        return [noted]
    return [found, result] if result.value else [found]


def analyse(model: LoadedModel, ft: str | None, times: tuple[float, ...], settings: Settings) -> list[Result]:
    """A measure that hits a limit does not cost the others their results."""
    system, planner, allowance = model.system, Planner(model.system, settings), TimeAllowance(settings)
    subjects = [*trees(system, ft or None), *recoveries(system), *rewards(system)]
    subjects += [{"product": None}] * has_software(system)
    results: list[Result] = []
    extras: list[Result] = []
    refusals: list[str] = []
    # With no subject at all, asking for the first tree says what is missing.
    subjects += [{"ft": None}] * (not subjects and not system.sequences)
    asked = [q for subject in subjects for q in questions(system, subject, times)]
    is_weighted = len(model.source.phases) > 1
    if is_weighted:
        asked = [question for question in asked if question.measure.quantity == "state"] or asked
    if system.sequences and not ft:
        share = allowance.share(len(system.sequences) / (len(system.sequences) + len(asked)))
        try:
            found = sequences(model, sequence_times(model, times), share)
        except LimitError as error:
            found, refusals = list(error.results), [str(error)]
        results += (replace(result, notes=(*result.notes, *trees_left_out(system))) for result in found)
    for done, question in enumerate(asked):
        planner.settings = allowance.share(1 / (len(asked) - done))
        began = time.monotonic()
        try:
            results += model.answer(question, planner)
            if replace(question, given={**question.given, "repair": True}) in asked:  # It follows.
                needless = question.repair_notes(system)
                kept = tuple(note for note in results[-1].notes if note not in needless)
                results[-1] = replace(results[-1], notes=kept)
            if not is_weighted:
                results[-1], *more = with_outages(planner, question, results[-1], began)
                extras += more
        except LimitError as error:
            query = question.query(system)
            what = f"no {query.measure} of '{query.formula.name}': " if isinstance(query, Query) else ""
            results += error.results
            refusals.append(f"{what}{error}")
        except CurveError as error:
            if len(subjects) == 1:
                raise
            refusals.append(error.reason)
    return unless_refused(results + extras, refusals)
