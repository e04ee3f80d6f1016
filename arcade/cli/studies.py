"""The commands that run many analyses for one decision."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

import click

from arcade.analysis.results import Effect, FailedPoint, Ranking, Result, Sensitivity
from arcade.cli import status_line
from arcade.cli.options import (
    ENGINE,
    FORMATS,
    MODEL,
    PLOT,
    QUESTION,
    SECONDS,
    SIMULATION,
    SOLVING,
    TIMES,
    CommandLine,
    takes,
)
from arcade.cli.output import show, show_csv
from arcade.formats import typography
from arcade.measures.arguments import expand_times
from arcade.output.data import csv_text, json_text, plain
from arcade.support.limits import MAX_ERRORS


def varied(_context: click.Context, _option: click.Parameter, settings: Sequence[str]) -> dict[str, str]:
    vary = {}
    for setting in settings:
        name, equals, values = (part.strip() for part in setting.partition("="))
        name = typography.plain(name).strip()
        if not (name and equals):
            raise click.BadParameter(f"'{setting}' is not NAME=VALUES")
        if name in vary:
            raise click.BadParameter(
                f"'{name}' is varied twice: list all its values in one, as in {name}=1,2"
            )
        vary[name] = values
    return vary


@click.command(epilog="Example: arcade sweep examples/database.arc --vary clusters=2:8:2")
@click.option(
    "--vary",
    multiple=True,
    metavar="NAME=VALUES",
    callback=varied,
    help="1,2,3 or 1:9:2 (start, end, step) or 1e-5:1e-3:log21 (21 points, in equal ratios). Repeats.",
)
@takes(MODEL, QUESTION, ENGINE, SIMULATION, FORMATS, PLOT)
@click.option("-o", "--output", metavar="FILE.json", help="Save results as they come, and resume from there.")
def sweep(args: CommandLine, vary: dict[str, str], output: str | None, measure: str, **asked: Any) -> None:
    """A measure for every combination of parameter values.

    Several files are alternatives to compare, not parts of one model. A point that fails is reported, and
    the rest are kept.
    """
    from arcade.output.plots.plotting import with_gaps
    from arcade.output.text.sweeps import point_name
    from arcade.studies.sweeps.sweep import Sweep

    study = Sweep([(None, path) for path in args.paths], vary, args.params, args.encoding, args.phase)
    unit = study.unit
    times = expand_times(args.time_texts, unit) if args.time_texts else None
    for alternative in study.alternatives:
        alternative.source.protect_from(args.plot_path)
    rows, warnings, resumed, has_tests = study.run(
        measure, times, {**asked, **args.options}, output, lambda note: click.echo(f"note: {note}", err=True)
    )
    _show(args, rows, unit, has_tests)
    tell(warnings, "warnings")
    if resumed:
        click.echo(f"note: took {resumed:,} of the points from '{output}'", err=True)
    failures = [row for row in rows if isinstance(row, FailedPoint)]
    tell([f"at {point_name(failure)}:\n{failure.problem}" for failure in failures], "points that failed")
    if args.plot_path is not None and (results := with_gaps(rows)):
        from arcade.output.plots.plotting import plot_sweep

        plot_sweep(results, args.plot_path, unit)
    if failures:
        raise click.exceptions.Exit(failures[0].status)


def _show(args: CommandLine, rows: Sequence[Result | FailedPoint], unit: str, has_tests: bool) -> None:
    if args.as_json:
        show(json_text({"results": rows, "time_unit": unit}, explain=args.explain))
    elif args.as_csv:
        records = [{key: r[key] for key in ("model", "parameters") if key in r} | r for r in plain(rows)]
        show_csv(args, records, (row.explanation for row in rows if isinstance(row, Result)))
    else:
        from arcade.output.text.sweeps import sweep_text

        show(sweep_text(rows, unit, explain=args.explain, has_tests=has_tests))


def tell(messages: Sequence[str], what: str) -> None:
    for message in messages[:MAX_ERRORS]:
        click.echo(message, err=True)
    if len(messages) > MAX_ERRORS:
        click.echo(f"and {len(messages) - MAX_ERRORS:,} more {what}", err=True)


@click.command(epilog="\b\nExample: arcade sensitivity examples/database.arc --measure reliability -t 5w")
@takes(MODEL, QUESTION, ENGINE, SECONDS, FORMATS, PLOT)
@click.option(
    "--ranking",
    type=float,
    metavar="FACTOR",
    help="For predict: does the order of the products hold if each input is divided or multiplied by this?",
)
def sensitivity(args: CommandLine, measure: str, **asked: Any) -> None:
    """What a measure responds to most.

    Its derivative and elasticity for each parameter, each component's failure and repair rate, and each
    failure probability, ranked.
    """
    from arcade.output.text.ranking import ranking_text
    from arcade.output.text.sensitivity import sensitivity_text

    model, unit = args.model, args.model.time_unit
    found: Sensitivity | Ranking = model.sensitivity(measure, args.times, **asked, **args.options)
    if args.as_json:
        show(json_text({**plain(found, explain=args.explain), "time_unit": unit}))
    elif isinstance(found, Ranking):
        show(csv_text(found.results) if args.as_csv else ranking_text(found, unit, explain=args.explain))
        tell([f"note: {note}" for note in found.notes if args.as_csv], "notes")
    elif args.as_csv:
        columns = [field.name for field in fields(Effect)]
        show(csv_text([asdict(effect) for effect in found.results]) if found.results else ",".join(columns))
        for note in (*found.notes, *(found.base.explanation if args.explain else ())):
            click.echo(f"note: {note}", err=True)
    else:
        show(sensitivity_text(found, unit, explain=args.explain))
    if args.plot_path:
        model.plot(found, args.plot_path)


@click.command(epilog="Example: arcade report examples/database.arc -o database.html")
@takes(MODEL, TIMES, SOLVING, SIMULATION)  # No --explain: a report always explains.
@click.option("--ft", metavar="NAME", help="Only this fault tree.")
@click.option("-o", "--output", required=True, metavar="FILE", help="The HTML file; - for standard output.")
def report(args: CommandLine, ft: str | None, output: str) -> None:
    """Write one HTML page to show to others.

    It has the results, curves, fault tree, architecture and methods, and works offline.
    """
    page = args.model.report(None if output == "-" else output, args.times, ft=ft, **args.options)
    if output == "-":
        status_line.clear()
        click.echo(page.encode(), nl=False)


COMMANDS = [sensitivity, sweep, report]
