"""The probability of each sequence of the event trees."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from arcade.analysis.exact.planner import Planner
from arcade.analysis.results import Result
from arcade.analysis.settings import Settings
from arcade.analysis.time_allowance import TimeAllowance
from arcade.measures.choices import pick_sequence
from arcade.measures.loaded import LoadedModel
from arcade.measures.prediction import unless_refused
from arcade.measures.question import Question
from arcade.measures.table import MEASURES, SEQUENCES
from arcade.support.errors import LimitError


def sequences(model: LoadedModel, times: tuple[float, ...] | None, settings: Settings) -> list[Result]:
    """A sequence that hits a limit does not cost the others their results."""
    pick_sequence(model.system, None)
    results: list[Result] = []
    refusals = []
    for name, found in each_sequence(model, times, settings):
        if isinstance(found, LimitError):
            results += found.results
            refusals.append(f"no probability of '{name}': {found}")
        else:
            results += found
    return unless_refused(results, refusals)


def each_sequence(
    model: LoadedModel, times: tuple[float, ...] | None, settings: Settings
) -> Iterator[tuple[str, list[Result] | LimitError]]:
    system, allowance = model.system, TimeAllowance(settings)
    planner = Planner(system, settings)
    planner.share = 1 / max(1, len(system.sequences))
    for done, name in enumerate(system.sequences):
        planner.settings = allowance.share(1 / (len(system.sequences) - done))
        question = Question(MEASURES["availability"], times, {"ft": name})
        try:
            yield name, list(map(as_sequence, model.answer(question, planner)))
        except LimitError as error:
            error.results = list(map(as_sequence, error.results))
            yield name, error
        except MemoryError:
            planner.release()
            yield name, LimitError("out of memory")


def as_sequence(availability: Result) -> Result:
    assert availability.complement is not None
    return replace(
        availability,
        measure=SEQUENCES.name,
        value=availability.complement,
        complement=availability.value,
        interval=availability.complement_interval,
        complement_interval=availability.interval,
    )
