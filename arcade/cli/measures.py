"""A command for each measure of the table, and `analyze` for all at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import click

from arcade.analysis.exact.planner import Planner
from arcade.analysis.results import Result
from arcade.analysis.settings import Settings
from arcade.api.model import loaded
from arcade.cli.options import (
    ENGINE,
    FORMATS,
    FT,
    GATES,
    MODEL,
    PLOT,
    SIMULATION,
    TIMES,
    CommandLine,
    measure_option,
    takes,
)
from arcade.cli.output import show_results
from arcade.measures.question import Question
from arcade.measures.table import SEQUENCES, Measure, commands
from arcade.support.errors import LimitError


@click.command(epilog="Example: arcade analyze examples/database.arc -t 5w")
@takes(MODEL, TIMES, FT, ENGINE, SIMULATION, FORMATS, PLOT)
def analyze(args: CommandLine, ft: str | None) -> None:
    """Every measure that the model defines, on one screen.

    Measures over time are given at 10, 100 and 1000 time units, unless you name times.
    """
    _show(args, lambda: args.model.analyze(args.times, ft=ft, **args.options))


@click.command(epilog="Example: arcade sequences examples/tank_overfill.xml")
@takes(MODEL, TIMES, ENGINE, SIMULATION, FORMATS, GATES)
def sequences(args: CommandLine) -> None:
    """The probability of each sequence of the event trees.

    It is given the initiating event, and takes success branches exactly. In the long run, unless you name
    times.
    """
    _check(args, SEQUENCES, {})
    args.warn_of_mission(not args.times)
    _show(args, lambda: args.model.sequences(args.times, **args.options))


def _command(measure: Measure) -> click.Command:
    times, plot = ([], []) if measure.times == "none" else (TIMES, PLOT)
    own = list(map(measure_option, measure.keywords))

    @click.command(
        measure.name, help=measure.help, epilog=f"Example: arcade {measure.name} {measure.example}"
    )
    @takes(MODEL, times, own, ENGINE, SIMULATION, FORMATS, GATES, plot)
    def command(args: CommandLine, **keywords: Any) -> None:
        _check(args, measure, keywords)
        model = loaded(args.model)
        question = Question.read(measure.name, args.times, model.system.time_unit, keywords)
        args.warn_of_mission(question.is_long_run_state)
        _show(args, lambda: model.answer(question, Planner(model.system, Settings(**args.options))))

    return command


def _check(args: CommandLine, measure: Measure, keywords: dict[str, Any]) -> None:
    for option, bound in (("--at-least", args.at_least), ("--at-most", args.at_most)):
        # A percentage would make a gate that always passes, or one that never does.
        if measure.is_probability and bound is not None and not 0 <= bound <= 1:
            raise click.UsageError(f"{option} takes a probability from 0 to 1: write 99.9% as 0.999")
    flagged = {f"--{flag.name}": variant for flag, variant in measure.variants.items() if keywords[flag.name]}
    for what, asked in (flagged or {measure.name: measure}).items():
        if asked.times == "required" and not args.time_texts:
            raise click.UsageError(f"{what} needs a time, such as -t 1000 or -t 5y")
    if args.plot_path is not None and not measure.is_per_request and len(set(args.times or ())) < 2:
        raise click.UsageError("--plot draws a curve, which needs several times, such as -t 0:1000:20")


def _show(args: CommandLine, find: Callable[[], list[Result]]) -> None:
    """Where a limit is hit, the results that could be had come before the error."""
    try:
        results = find()
    except LimitError as error:
        if error.results:
            show_results(args, error.results)
        raise
    show_results(args, results)


COMMANDS = [analyze, *map(_command, commands().values()), sequences]
