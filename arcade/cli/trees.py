"""The commands that look inside a fault tree."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import MISSING, fields
from typing import Any, TypeVar

import click

from arcade.analysis.results import CutSet, CutSets, EventImportance, Importance
from arcade.cli.options import FORMATS, FT, MODEL, PLOT, SECONDS, CommandLine, Decorator, takes
from arcade.cli.output import show
from arcade.output.data import csv_text, json_text, plain

R = TypeVar("R", CutSets, Importance)

_TIME: list[Decorator] = [
    click.option("-t", "--time", "time_texts", multiple=True, metavar="TIME", help="Such as 1000 or 5w.")
]
_STATES: list[Decorator] = [
    click.option(
        "--max-states",
        type=click.IntRange(1),
        metavar="N",
        help="The most states of a chain (300,000 for the joint chain of dependent events).",
    ),
    click.option(
        "--engine",
        type=click.Choice(["auto", "bounded"], case_sensitive=False),
        help="auto (the default) is exact where it can be; bounded proves bounds from the likeliest states.",
    ),
    *SECONDS,
]
_ROOTS: list[Decorator] = [
    click.option(
        "--root-causes",
        is_flag=True,
        help="Trace events to their causes, such as hosts, dependencies and the failover to a spare.",
    )
]


def _time(args: CommandLine) -> float | None:
    times = args.times or []
    args.warn_of_mission(not times)
    if len(times) > 1:
        raise click.UsageError("give one time, not several")
    return times[0] if times else None


def _solving(args: CommandLine) -> dict[str, Any]:
    return {**args.options}


def _show(args: CommandLine, result: R, row: type, as_text: Callable[[R, str], str]) -> None:
    unit = args.model.time_unit
    if args.as_json:
        sys.set_int_max_str_digits(0)  # A count may have any number of digits.
        show(json_text({**plain(result), "time_unit": unit}))
    elif args.as_csv:
        columns = [field.name for field in fields(row) if result.interval or field.default is MISSING]
        records = [{column: getattr(found, column) for column in columns} for found in result.results]
        show(csv_text(records) if records else ",".join(columns))
        for note in result.notes:
            click.echo(f"note: {note}", err=True)
    else:
        show(as_text(result, unit))
    if args.plot_path is not None:
        args.model.plot(result, args.plot_path)


@click.command(epilog="Example: arcade cutsets examples/cooling.arc --max-order 2")
@takes(MODEL, _TIME, FT, _ROOTS, _STATES, FORMATS, PLOT)
@click.option("--max-order", type=int, metavar="K", help="List only sets of at most K events.")
@click.option("--limit", type=int, metavar="N", help="List at most N sets (20; with --cutoff, 1000).")
@click.option(
    "--cutoff", type=float, metavar="P", help="Count and list the sets of at least this probability."
)
def cutsets(
    args: CommandLine,
    ft: str | None,
    max_order: int | None,
    limit: int | None,
    cutoff: float | None,
    root_causes: bool,
) -> None:
    """The minimal cut sets: how many, and the likeliest.

    Probabilities are with repairs, and in the long run unless you name a time.
    """
    from arcade.output.text.fault_trees import cut_sets_text

    limit = (20 if cutoff is None else 1000) if limit is None else limit
    result = args.model.cutsets(
        _time(args),
        ft=ft,
        max_order=max_order,
        limit=limit,
        cutoff=cutoff,
        root_causes=root_causes,
        **_solving(args),
    )
    _show(args, result, CutSet, cut_sets_text)


@click.command(epilog="Example: arcade importance examples/cooling.arc -t 1y")
@takes(MODEL, _TIME, FT, _ROOTS, _STATES, FORMATS, PLOT)
def importance(args: CommandLine, ft: str | None, root_causes: bool) -> None:
    """How much each event of the fault tree matters.

    Birnbaum, Fussell-Vesely, criticality, and risk achievement and reduction worth. With repairs, and in the
    long run unless you name a time.
    """
    from arcade.output.text.fault_trees import importance_text

    result = args.model.importance(_time(args), ft=ft, root_causes=root_causes, **_solving(args))
    _show(args, result, EventImportance, importance_text)


COMMANDS = [cutsets, importance]
