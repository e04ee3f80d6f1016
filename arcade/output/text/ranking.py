"""Whether the order of the products survives a change in each input, for people."""

from __future__ import annotations

from arcade.analysis.results import ChangedInput, Ranking
from arcade.output.text import numbers
from arcade.output.text.alignment import table
from arcade.output.text.sensitivity import input_label
from arcade.support.wording import counted, element_list

_MOST_INPUTS, _MOST_PRODUCTS, _MOST_SWAPS = 20, 12, 2


def by_input(found: Ranking) -> dict[str, list[ChangedInput]]:
    rows: dict[str, list[ChangedInput]] = {}
    for row in found.results:
        rows.setdefault(input_label(row.kind, row.name), []).append(row)
    return rows


def heading(found: Ranking, unit: str) -> str:
    when = numbers.when(found.base[0].time, unit)
    return f"The order of the products, {when}, with each input divided and multiplied by {found.factor:.10g}"


def verdict(found: Ranking) -> str:
    best, inputs = found.base[0].name, by_input(found).values()
    if not inputs:
        return "There is no input that a factor would change."
    reordering = sum(any(row.overtaken for row in rows) for rows in inputs)
    toppling = sum(any(best in (row.overtaken or ()) for row in rows) for rows in inputs)
    of_all, refused = counted(len(inputs), "input"), sum(row.order is None for row in found.results)
    text = f"The order holds: with {of_all} changed in turn, no product passes another."
    if reordering:
        text = f"The order changes with {reordering:,} of {of_all}. "
        text += (
            f"'{best}' loses first place with {toppling:,} of them." if toppling else f"'{best}' stays first."
        )
    return text + f" {counted(refused, 'change')} could not be tried." * bool(refused)


def outcome(row: ChangedInput) -> str:
    """The best products that are overtaken come first."""
    if row.overtaken is None:
        return "not tried"
    swaps = [
        f"{behind} passes {ahead}" + ("" if at is None else f" at {numbers.figure(at, 4)}")
        for ahead, rivals in row.overtaken.items()
        for behind, at in rivals.items()
    ]
    more = [f"and {len(swaps) - _MOST_SWAPS:,} more"] * (len(swaps) > _MOST_SWAPS)
    return "; ".join([*swaps[:_MOST_SWAPS], *more]) or row.note or "holds"


def remarks(found: Ranking) -> list[str]:
    refused: dict[str, list[str]] = {}
    for row in found.results:
        if row.note and row.order is None:
            refused.setdefault(row.note, []).append(f"'{row.name}' at {numbers.figure(row.changed_to, 4)}")
    return [
        "Each change is solved anew, with one input changed in all products. Values between are not checked.",
        *(f"Not tried, {element_list(names)}: {note}." for note, names in refused.items()),
        *found.notes,
    ]


def ranking_text(found: Ranking, unit: str, *, explain: bool = False) -> str:
    shown, inputs = found.base[:_MOST_PRODUCTS], list(by_input(found).items())
    given = [[result.name, numbers.figure(result.complement or 0.0, 4)] for result in shown]
    lines = [heading(found, unit), verdict(found), ""]
    lines += [*table([["as given", "failure probability"], *given], right=[1]), ""]
    for what, changes in inputs[:_MOST_INPUTS]:
        lines.append(f"  {what}, now {numbers.figure(changes[0].value, 4)}")
        for row in changes:
            tried = f"to {numbers.figure(row.changed_to, 4)}:"
            lines += [f"    {tried * (not n):<14} {part}" for n, part in enumerate(outcome(row).split("; "))]
    left_out = [
        f"and {counted(more, f'more {noun}')}"
        for noun, more in (("input", len(inputs) - _MOST_INPUTS), ("product", len(found.base) - len(shown)))
        if more > 0
    ]
    how = dict.fromkeys(line for result in found.base if explain for line in result.explanation)
    notes = [
        *left_out,
        "--json and --csv have every product's figure at every change.",
        *remarks(found),
        *how,
    ]
    return "\n".join([*lines, "", *(f"  {note}" for note in notes)])
