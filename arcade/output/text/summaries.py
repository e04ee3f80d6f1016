"""What `check` and `compile` found, for people."""

from __future__ import annotations

from arcade.analysis.results import Compilation, RepairOrder, Step, Summary
from arcade.output.text import numbers
from arcade.output.text.alignment import table
from arcade.support.wording import chain_size, counted, element_list

_MOST_LISTED = 12


def summary_text(summary: Summary) -> str:
    rows = [("time unit", summary.time_unit)]
    if summary.parameters:
        values = [f"{name} = {numbers.figure(value, 10)}" for name, value in summary.parameters.items()]
        rows.append((counted(len(values), "parameter"), element_list(values, _MOST_LISTED)))
    rows += [
        (
            f"{len(names):,} {_singular(kind) if len(names) == 1 else kind}".replace("_", " "),
            element_list(names),
        )
        for kind, names in summary.names.items()
        if names
    ]
    lines = [f"No errors, {counted(len(summary.warnings), 'warning')}.", *table(rows, headed=False)]
    if units := [(name, *_repair_cells(unit)) for name, unit in summary.repair_units.items()]:
        lines += ["", "Order of repair", *table(units[:_MOST_LISTED], headed=False)]
        lines += [f"  and {len(units) - _MOST_LISTED:,} more; --json lists all"] * (len(units) > _MOST_LISTED)
    return "\n".join(lines)


def _singular(kind: str) -> str:
    return kind[:-3] + "y" if kind.endswith("ies") else kind.removesuffix("s")


def _repair_cells(unit: RepairOrder) -> tuple[str, str]:
    if unit.strategy == "DED":
        return "DED, a crew each", element_list(unit.order[0] if unit.order else [])
    levels = [element_list(level) + " (first failed first)" * (len(level) > 1) for level in unit.order]
    order = " > ".join(levels[: 2 * _MOST_LISTED]) + " > ..." * (len(levels) > 2 * _MOST_LISTED)
    return f"{unit.strategy}, {counted(unit.crews, 'crew')}", order


def compilation_text(compilation: Compilation, *, explain: bool) -> str:
    rows = [("", "states", "transitions", "minimised", "transitions", "step")]
    for number, step in enumerate(compilation.steps, 1):
        sizes = (step.states_before, step.transitions_before, step.states, step.transitions)
        rows.append(
            (
                f"{number}.",
                f"{sizes[0]:,}",
                f"{sizes[1]:,}",
                f"{sizes[2]:,}",
                f"{sizes[3]:,}",
                _describe(step),
            )
        )
    size = chain_size(compilation.states, compilation.transitions)
    largest = counted(compilation.largest_intermediate, "state")
    total = f"The CTMC has {size}. The largest intermediate had {largest}."
    return "\n".join([*table(rows, right=range(5), indent=""), "", total, *compilation.explanation * explain])


def _describe(step: Step) -> str:
    if step.operation == "compose":
        actions = element_list([f"{name}! → {name}?" for name in step.outputs])
        return f"compose {step.subject}" + (f", synchronising and hiding {actions}" if step.outputs else "")
    inputs = element_list([f"{name}?" for name in step.inputs])
    return f"{step.operation} {step.subject}" + (f", with input {inputs}" if step.inputs else "")
