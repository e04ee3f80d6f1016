"""Prints results in the format asked for, and applies `--at-least` and `--at-most`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import click

from arcade.analysis.results import Result
from arcade.api.model import loaded
from arcade.cli import status_line
from arcade.cli.options import CommandLine
from arcade.measures.table import SEQUENCES, measure_of
from arcade.output.data import csv_text, json_text
from arcade.output.text.measures import results_text


class GateError(Exception):
    """A result is on the wrong side of `--at-least` or `--at-most`."""


def show(text: str) -> None:
    status_line.clear()
    click.echo(text)


def show_csv(args: CommandLine, records: Sequence[object], explanations: Iterable[tuple[str, ...]]) -> None:
    """A table has no room for explanations, so they go to standard error."""
    show(csv_text(records))
    if args.explain:
        for explanation in dict.fromkeys(explanations):
            click.echo("\n".join(explanation), err=True)


def show_results(args: CommandLine, results: Sequence[Result]) -> None:
    unit = args.model.time_unit
    if args.as_json:
        show(json_text({"results": results, "time_unit": unit}, explain=args.explain))
    elif args.as_csv:
        show_csv(args, results, (result.explanation for result in results))
    elif results and results[0].uncertainty:
        from arcade.output.text.uncertainty import uncertainty_text

        show(uncertainty_text(results, unit, explain=args.explain))
    else:
        show(results_text(results, unit, explain=args.explain, has_tests=loaded(args.model).system.has_tests))
    if args.plot_path is not None:
        args.model.plot(results, args.plot_path)
    if args.at_least is not None or args.at_most is not None:
        for result in results:
            _apply_gates(args, result)


def _apply_gates(args: CommandLine, result: Result) -> None:
    from arcade.studies.targets import Target, end_of

    for option, bound, sign in (
        ("--at-least", args.at_least, 1),
        ("--at-most", args.at_most, -1),
    ):
        if bound is not None and not Target(bound, sign).is_met(result):
            value, complement = end_of(result, -sign)
            when = "" if result.time is None else f" at time {result.time:g}"
            what = _subject(result) + when + ", as a mean over the draws," * bool(result.uncertainty)
            found = "may be " if result.interval else "is "
            found += f"1 - {complement!r}" if complement and value in (1, bound) else repr(value)
            found += f" {measure_of(result).labels.unit.format(unit=args.model.time_unit)}".rstrip()
            raise GateError(f"the {what} {found}, which fails {option} {bound!r}")


def _subject(result: Result) -> str:
    measure = measure_of(result)
    if measure.is_per_request or measure is SEQUENCES:
        return f"{measure.labels.nouns.value} of '{result.name}'"
    return measure.labels.nouns.value if measure.quantity == "downtime" else result.measure.replace("_", " ")
