"""The options that several commands share, and their values."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, fields
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

import click

import arcade
from arcade.analysis.settings import ENGINES
from arcade.api.model import loaded
from arcade.formats.typography import plain
from arcade.measures import table
from arcade.measures.arguments import expand_times

F = TypeVar("F", bound=Callable[..., Any])
Decorator = Callable[[Any], Any]


def _warn_of_values(what: str, texts: Sequence[str]) -> None:
    """Not an error, since a script may override its own defaults in this way."""
    *others, last = (f"'{text}'" for text in texts)
    click.echo(f"warning: {what} is given as {', '.join(others)} and {last}; only the last counts", err=True)


def warn_of_repeats(command: click.Command, context: click.Context, words: Sequence[str]) -> None:
    """Of each option that takes one value and has several. click keeps the last and shows no other."""
    options = [copy(option) for option in command.get_params(context) if isinstance(option, click.Option)]
    single = [option for option in options if not (option.multiple or option.is_flag)]
    for option in single:
        option.multiple = True
    parser = click.Command(None, params=[*options], add_help_option=False).make_parser(context)
    with suppress(click.UsageError):  # The command's own parsing reports it.
        given = parser.parse_args(list(words))[0]
        for option in single:
            texts = given.get(option.name or "", ())
            if len(set(texts)) > 1 and len({option.type(text, option, context) for text in texts}) > 1:
                _warn_of_values(option.opts[-1], texts)


def _parameters(_context: click.Context, _option: click.Parameter, settings: Sequence[str]) -> dict[str, str]:
    parameters: dict[str, list[str]] = {}
    for setting in settings:
        name, equals, value = (part.strip() for part in setting.partition("="))
        name = plain(name).strip()
        if not (name and equals):
            raise click.BadParameter(f"'{setting}' is not NAME=VALUE")
        parameters.setdefault(name, []).append(value)
    for name, values in parameters.items():
        if len(set(values)) > 1:
            _warn_of_values(f"--set {name}", values)
    return {name: values[-1] for name, values in parameters.items()}


def _not_nan(_context: click.Context, _option: click.Parameter, value: float | None) -> float | None:
    if value is not None and math.isnan(value):
        raise click.BadParameter("it must be a number")
    return value


def measure_option(option: table.Keyword, *, among_all: bool = False) -> Decorator:
    owner, *others = (name for name, measure in table.commands().items() if option in measure.keywords)
    text = (
        f"Of {owner}: {option.help[0].lower()}{option.help[1:]}" if among_all and not others else option.help
    )
    is_flag = None if option.metavar else True  # With False, click would let the value be left out.
    return click.option(f"--{option.name}", is_flag=is_flag, metavar=option.metavar, help=text)


ENCODING = click.option(
    "--encoding", metavar="NAME", help="Of files that do not show theirs, such as cp1251, gbk or shift_jis."
)
MODEL: list[Decorator] = [
    click.argument("paths", metavar="MODEL...", nargs=-1, required=True),
    click.option(
        "--set",
        "params",
        multiple=True,
        metavar="NAME=VALUE",
        callback=_parameters,
        help="Set a parameter. Repeats.",
    ),
    ENCODING,
    click.option("--phase", metavar="NAME", help="Of an Open-PSA alignment; else they are weighted by time."),
]
TIMES: list[Decorator] = [
    click.option(
        "-t",
        "--time",
        "time_texts",
        multiple=True,
        metavar="TIMES",
        help="10,20,50 or 5w or 0:100:10 (start, end, step). Repeats.",
    ),
]
FT: list[Decorator] = [measure_option(table.FT)]
# For a command that takes any measure, which gets them as keywords.
QUESTION: list[Decorator] = [
    click.option(
        "--measure",
        type=click.Choice(list(table.commands()), case_sensitive=False),
        default="availability",
        help="What to compute (availability). It takes the options of the command of that name.",
    ),
    *TIMES,
    *(measure_option(option, among_all=True) for option in table.all_keywords().values()),
]
SOLVING: list[Decorator] = [
    click.option(
        "--engine",
        type=click.Choice(ENGINES, case_sensitive=False),
        help="auto (the default) reduces and splits; compose builds one chain by aggregation; "
        "flat reduces nothing; bounded proves bounds from the likeliest states; simulate estimates.",
    ),
    click.option("--precision", type=float, help="Relative precision of value and complement (1e-6)."),
    click.option(
        "--max-states",
        type=click.IntRange(1),
        metavar="N",
        help="The most states of a chain (what fits in memory).",
    ),
]
ENGINE: list[Decorator] = [
    *SOLVING,
    click.option("--explain", is_flag=True, help="Say how the model was reduced, split and solved."),
]
SECONDS: list[Decorator] = [
    click.option(
        "--seconds",
        type=float,
        metavar="S",
        help="The most time for the whole run. Bounds and simulation use it to get narrower.",
    ),
]
SIMULATION: list[Decorator] = [
    click.option("--seed", type=int, metavar="N", help="Of the random numbers (0)."),
    click.option(
        "--half-width",
        type=float,
        metavar="X",
        help="Work until the bounds, or the 95% interval of a simulation, are within ±X.",
    ),
    *SECONDS,
    click.option("--scheduler", metavar="ADDRESS", help="Simulate or sweep on this Dask cluster."),
]
JSON: list[Decorator] = [click.option("--json", "as_json", is_flag=True, help="Print JSON.")]
FORMATS: list[Decorator] = [*JSON, click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")]
GATES: list[Decorator] = [
    click.option(
        "--at-least",
        type=float,
        metavar="X",
        callback=_not_nan,
        help="Exit with status 4 if a value is below X.",
    ),
    click.option(
        "--at-most",
        type=float,
        metavar="X",
        callback=_not_nan,
        help="Exit with status 4 if a value is above X.",
    ),
]
PLOT: list[Decorator] = [
    click.option("--plot", "plot_path", metavar="FILE", help="Also draw the results: .png, .svg or .pdf.")
]


@dataclass(frozen=True)
class CommandLine:
    """The values of the shared options. One that a command does not have keeps its default."""

    paths: Sequence[str] = ()
    params: dict[str, str] | None = None
    encoding: str | None = None
    phase: str | None = None
    time_texts: Sequence[str] = ()
    engine: str | None = None
    precision: float | None = None
    max_states: int | None = None
    seed: int | None = None
    half_width: float | None = None
    seconds: float | None = None
    scheduler: str | None = None
    explain: bool = False
    as_json: bool = False
    as_csv: bool = False
    at_least: float | None = None
    at_most: float | None = None
    plot_path: str | None = None

    def __post_init__(self) -> None:
        if self.as_json and self.as_csv:
            raise click.UsageError("choose one of --json and --csv")
        if self.plot_path is not None:
            from arcade.output.plots.figures import check_plot_path

            check_plot_path(self.plot_path)

    @cached_property
    def model(self) -> arcade.Model:
        for path in self.paths[1:]:
            # More likely a slip, as in '-t 10 20', than a part of the model.
            if path != "-" and not os.path.exists(path):
                raise click.UsageError(f"unexpected extra argument '{path}': there is no such file")
        model = arcade.load(self.paths, self.params, encoding=self.encoding, phase=self.phase)
        loaded(model).source.protect_from(self.plot_path)
        for warning in model.warnings:
            click.echo(warning, err=True)
        return model

    def warn_of_mission(self, is_long_run: bool) -> None:
        for note in loaded(self.model).mission_notes(is_long_run):
            click.echo(f"warning: {note}", err=True)

    @property
    def options(self) -> arcade.Options:
        given = {name: getattr(self, name) for name in arcade.Options.__annotations__}
        return cast("arcade.Options", {name: value for name, value in given.items() if value is not None})

    @property
    def times(self) -> list[float] | None:
        return expand_times(self.time_texts, self.model.time_unit) if self.time_texts else None


def takes(*groups: Sequence[Decorator]) -> Callable[[F], F]:
    """Adds options to a command, which gets the shared ones as a `CommandLine` and its own by name."""

    def decorate(command: F) -> F:
        @wraps(command)
        def with_command_line(**given: Any) -> Any:
            shared = {
                field.name: given.pop(field.name) for field in fields(CommandLine) if field.name in given
            }
            return command(CommandLine(**shared), **given)

        decorated = with_command_line
        for option in reversed([option for group in groups for option in group]):
            decorated = option(decorated)
        return cast("F", decorated)

    return decorate
