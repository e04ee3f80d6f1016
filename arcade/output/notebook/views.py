"""Chooses the text that shows each kind of result in a notebook."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from arcade.analysis.results import (
    Compilation,
    CutSets,
    FailedPoint,
    Importance,
    Optimization,
    Ranking,
    Result,
    Sensitivity,
    Summary,
    Trace,
)
from arcade.output.notebook.frames import rows_of
from arcade.output.notebook.markup import code, element, markup
from arcade.output.text.alignment import table
from arcade.output.text.fault_trees import cut_sets_text, importance_text
from arcade.output.text.growth import growth_text
from arcade.output.text.measures import results_text
from arcade.output.text.optimization import optimization_text
from arcade.output.text.ranking import ranking_text
from arcade.output.text.sensitivity import sensitivity_text
from arcade.output.text.summaries import compilation_text, summary_text
from arcade.output.text.sweeps import sweep_text
from arcade.output.text.uncertainty import uncertainty_text
from arcade.software.growth.records import Growth
from arcade.support.display import Origin, origin_of
from arcade.support.wording import counted


def view(found: object, title: str | None = None) -> str:
    page = markup(lambda: f"{title}\n{_text(found)}" if title else _text(found))
    # The command prints these apart, to standard error.
    warnings = [f"warning: {w}" if isinstance(w, str) else str(w) for w in getattr(found, "warnings", ())]
    blocks = ["\n".join(warnings), found.text if isinstance(found, Trace) else ""]
    return page + "".join(element(code(block)) for block in blocks if block)


def _text(found: object) -> str:
    match found, origin_of(found):
        case Result() | FailedPoint(), origin:
            return _list_text([found], origin)
        case list() as rows, _:
            # Only the results of one call are sure to belong under one heading.
            calls = [list(call) for _, call in groupby(rows, lambda row: id(origin_of(row)))]
            return "\n\n".join(_list_text(call, origin_of(call[0])) for call in calls) or "No results"
        case Summary() as summary, _:
            return summary_text(summary)
        case Compilation() as compilation, _:
            return compilation_text(compilation, explain=False)
        case Growth() as growth, _:
            return growth_text(growth)
        case Trace() as trace, _:
            heading = f"The flow '{trace.name}', from {counted(trace.rows, 'row')}"
            return "\n".join([heading, *(f"note: {note}" for note in trace.notes)])
        case CutSets() as sets, Origin(unit):
            return cut_sets_text(sets, unit)
        case Importance() as importance, Origin(unit):
            return importance_text(importance, unit)
        case Sensitivity() as sensitivity, Origin(unit):
            return sensitivity_text(sensitivity, unit)
        case Ranking() as ranking, Origin(unit):
            return ranking_text(ranking, unit)
        case Optimization() as optimization, Origin(unit, has_tests):
            return optimization_text(optimization, unit, explain=False, has_tests=has_tests)
    return _fields_text(found)


def _list_text(rows: Sequence[Any], origin: Origin | None) -> str:
    if origin is None or not all(isinstance(row, Result | FailedPoint) for row in rows):
        return _fields_text(list(rows))
    if all(isinstance(row, Result) and row.uncertainty for row in rows):
        return uncertainty_text(rows, origin.time_unit, explain=False)
    is_sweep = any(isinstance(row, FailedPoint) or row.parameters or row.model for row in rows)
    write = sweep_text if is_sweep else results_text
    return write(rows, origin.time_unit, explain=False, has_tests=origin.has_tests)


def _fields_text(found: object) -> str:
    """For a record whose time unit is not known, since a guess could mislead."""
    columns, rows = rows_of(found)
    return "\n".join(table([columns, *([str(row.get(column, "")) for column in columns] for row in rows)]))
