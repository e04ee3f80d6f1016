"""Cut sets and importance, for people."""

from __future__ import annotations

import math
import re
import textwrap
from decimal import Decimal

from arcade.analysis.results import (
    CHOSEN_BY_PRODUCTS,
    CutSet,
    CutSetGroup,
    CutSets,
    EventImportance,
    Importance,
)
from arcade.output.text import numbers
from arcade.output.text.alignment import table

_WIDTH = 110
_SHARE = "The share is their summed probability over the top event's. Sets overlap, so it may exceed 100%."
# The way that a fork of an event tree takes, which the reader of Open-PSA files makes an event of.
_FORK = re.compile(r".* \(factor \d+\)\.path_\d+")


def _figure(value: float | None) -> str:
    return "-" if value is None else numbers.figure(value, 6)


def _ratio(value: float | None) -> str:
    return "-" if value is None else numbers.ratio(value, 6)


def error_of(row: CutSet | EventImportance) -> str:
    """How far off any figure of a bounded row may be, relative to the figure."""
    intervals = (
        {"probability": row.interval or (0.0, 0.0)} if isinstance(row, CutSet) else row.intervals or {}
    )
    worst = 0.0
    for name, (low, high) in intervals.items():
        value = getattr(row, name)
        is_bound = name == "fussell_vesely" and getattr(row, "fussell_vesely_method", "") == "upper_bound"
        if low == high or is_bound:
            continue
        if not value and isinstance(row, CutSet):
            return f"up to {numbers.rounded_up(high)}"
        reach = max(value - low, high - value)
        worst = max(worst, reach / abs(value) if 0 < abs(value) < math.inf else math.inf)
    return numbers.relative_error(worst)


def _count(count: int) -> str:
    return f"{count:,}" if count < 10**24 else f"about {Decimal(count):.6e}"


def share_text(group: CutSetGroup) -> str:
    """Far above 1, it tells only that the sets overlap."""
    return "0%" if not group.share else ">100%" if group.share > 1.5 else numbers.percent(group.share)


def rows_shown(result: Importance) -> list[EventImportance]:
    return [row for row in result.results if not _FORK.fullmatch(row.event)]


def notes_shown(result: CutSets) -> tuple[str, ...]:
    return tuple(note for note in result.notes if not (result.groups and note == CHOSEN_BY_PRODUCTS))


def _heading(what: str, result: CutSets | Importance, unit: str) -> list[str]:
    when = "in the long run" if result.time is None else f"at {result.time:g} {unit}"
    lines = [f"{what} of {result.name}"]
    if result.probability is not None:
        assumed = ", if its events were independent" * result.independence_assumed
        lines.append(f"Probability of the top event {when}{assumed}: {_figure(result.probability)}")
        if result.interval:
            lines[-1] += f", proved to lie from {numbers.range_of(result.interval)}"
    elif result.independence_assumed:
        lines.append(f"Probabilities are those {when}")
    return lines


def _notes(notes: tuple[str, ...]) -> list[str]:
    wrapped = (
        textwrap.fill(f"Note: {n}", _WIDTH, subsequent_indent="  ", break_on_hyphens=False) for n in notes
    )
    return ["", *wrapped] if notes else []


def cut_sets_text(result: CutSets, unit: str) -> str:
    lines = _heading("Minimal cut sets", result, unit)
    counts = [(str(order), _count(count)) for order, count in result.orders.items()]
    if result.total is not None:
        lines += ["", *table([("order", "sets"), *counts, ("all", _count(result.total))], right={0, 1})]
    eligible = (result.total or 0) if result.above_cutoff is None else result.above_cutoff
    if result.cutoff is not None:
        lines += ["", f"Sets with a probability of at least {result.cutoff:g}: {_count(eligible)}"]
    shown, covered = result.groups or result.results, len(result.results)
    if shown:
        columns = {"probability": [_figure(found.probability) for found in shown]}
        if shown[0].probability is None:
            columns = {}
        if result.interval:
            columns["error"] = list(map(error_of, shown))
        columns["order"] = [str(found.order) for found in shown]
        if result.groups:
            columns["sets"] = [_count(group.count) for group in result.groups]
            if result.probability:
                columns["share"] = [share_text(group) for group in result.groups]
        columns["events"] = [" & ".join(found.events) or "(no event is needed)" for found in shown]
        rows = [tuple(columns), *zip(*columns.values(), strict=True)]
        lines += ["", *table(rows, right=range(len(columns) - 1))]
    if result.groups:
        covered = sum(group.count for group in result.groups)
        lines += [
            "",
            "A row stands for the equally likely cut sets that differ only in indices; --csv lists each.",
        ]
        if result.probability:
            lines.append(_SHARE)
    if covered < eligible:
        lines += ["", f"Listed {_count(covered)} of {_count(eligible)}; see --limit and --max-order."]
    return "\n".join(lines + _notes(notes_shown(result)))


def importance_text(result: Importance, unit: str) -> str:
    shown = rows_shown(result)
    rows: list[tuple[str, ...]] = [
        ("event", "probability", "Birnbaum", "Fussell-Vesely", "criticality", "RAW", "RRW")
    ]
    rows += [
        (
            row.event,
            _figure(row.probability),
            _ratio(row.birnbaum),
            "<= " * (row.fussell_vesely_method == "upper_bound") + _ratio(row.fussell_vesely),
            _ratio(row.criticality),
            _ratio(row.risk_achievement_worth),
            _ratio(row.risk_reduction_worth),
        )
        for row in shown
    ]
    legend = "Ranked by criticality. RAW is the risk achievement worth, and RRW the risk reduction worth."
    if result.interval:
        errors = ["error", *map(error_of, shown)]
        rows = [(*row, error) for row, error in zip(rows, errors, strict=True)]
        legend += "\nThe error is the largest of any figure in its row. --json gives the bounds of each."
    if len(shown) < len(result.results):
        legend += "\nThe ways through the forks of the event tree are left out; --json has them."
    lines = [*_heading("Importance of the events", result, unit), "", *table(rows, right=range(1, 8))]
    return "\n".join([*lines, "", legend, *_notes(result.notes)])
