"""The command that says how sure a measure is."""

from __future__ import annotations

from typing import Any

import click

from arcade.analysis.results import Result
from arcade.cli.options import ENGINE, FORMATS, MODEL, PLOT, QUESTION, SIMULATION, CommandLine, takes
from arcade.cli.output import show_results
from arcade.measures.table import SEQUENCES, commands


@click.command(epilog="\b\nExample: arcade uncertainty examples/database.arc --at-least 0.99999")
@click.option(
    "--measure",
    type=click.Choice([*commands(), SEQUENCES.name], case_sensitive=False),
    default="availability",
    help="What to compute (availability). It takes the options of the command of that name.",
)
@click.option("--samples", type=int, default=1024, metavar="N", help="The number of draws (1024).")
@click.option(
    "--at-least", type=float, metavar="X", help="How likely is X or more? Status 4 if the mean may be less."
)
@click.option(
    "--at-most", type=float, metavar="X", help="How likely is X or less? Status 4 if the mean may be more."
)
@takes(MODEL, QUESTION[1:], ENGINE, SIMULATION, FORMATS, PLOT)
def uncertainty(args: CommandLine, measure: str, samples: int, **asked: Any) -> None:
    """How sure a measure is, given the UNCERTAIN parameters.

    Its mean and percentiles, the probability of meeting a bound, and each parameter's share of the spread.
    """
    asked |= args.options
    found = args.model.uncertainty(
        measure, args.times, samples=samples, at_least=args.at_least, at_most=args.at_most, **asked
    )
    show_results(args, [found] if isinstance(found, Result) else found)


COMMANDS = [uncertainty]
