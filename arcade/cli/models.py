"""The commands that check and translate a model."""

from __future__ import annotations

import click

from arcade.api import exports
from arcade.api.model import loaded
from arcade.cli import status_line
from arcade.cli.options import ENGINE, FORMATS, FT, JSON, MODEL, CommandLine, takes
from arcade.cli.output import show, show_csv
from arcade.output.data import json_text


@click.command(epilog="Example: arcade check examples/database.arc")
@takes(MODEL, JSON)
def check(args: CommandLine) -> None:
    """Find errors and warnings, and say what the model holds."""
    from arcade.output.text.summaries import summary_text

    summary = args.model.check()
    show(json_text(summary) if args.as_json else summary_text(summary))


@click.command("compile", epilog="Example: arcade compile examples/database.arc -o database.drn")
@takes(MODEL, FT, ENGINE, FORMATS)
@click.option("-o", "--output", metavar="FILE", help="Write the chain, in Storm's DRN format.")
def compile_(args: CommandLine, ft: str | None, output: str | None) -> None:
    """Compose and minimise the whole chain, and report each step."""
    from arcade.output.text.summaries import compilation_text

    if output == "-":
        raise click.UsageError("-o needs the name of a file: standard output carries the steps")
    compilation = args.model.compile(output, ft=ft, **args.options)
    if output is not None:
        _warn_of_omissions(args, "drn")
    if args.as_json:
        show(json_text(compilation, explain=args.explain))
    elif args.as_csv:
        show_csv(args, compilation.steps, [compilation.explanation])
    else:
        show(compilation_text(compilation, explain=args.explain))


@click.command(epilog="Example: arcade export examples/database.arc --to prism -o database.sm")
@takes(MODEL, FT)
@click.option(
    "--to",
    required=True,
    type=click.Choice(exports.FORMATS, case_sensitive=False),
    help="PRISM's language, SoftArc's text or XML, a Graphviz drawing, or Storm's explicit chain.",
)
@click.option("-o", "--output", metavar="FILE", help="Write a file; for prism, also a .csl file beside it.")
@click.option("--reduced", is_flag=True, help="For prism: the minimised chain as one module.")
@click.option("--flow", metavar="NAME", help="For dot: draw this flow. For prism: its discrete-time chain.")
@click.option("--product", metavar="NAME", help="For dot: draw this product's services.")
@click.option(
    "--view",
    type=click.Choice(exports.VIEWS, case_sensitive=False),
    help="For dot: what to draw (architecture; with no hardware, the software).",
)
def export(
    args: CommandLine,
    ft: str | None,
    to: exports.Format,
    output: str | None,
    reduced: bool,
    flow: str | None,
    product: str | None,
    view: exports.View | None,
) -> None:
    """Write the model in another format, or draw it."""
    output = None if output == "-" else output
    text = args.model.export(to, output, ft=ft, reduced=reduced, view=view, flow=flow, product=product)
    _warn_of_omissions(args, to, view, flow, product)
    if output is None:
        status_line.clear()
        click.echo(text.encode(), nl=False)  # UTF-8 as in a file, whatever the terminal's encoding.


def _warn_of_omissions(
    args: CommandLine,
    to: exports.Format,
    view: exports.View | None = None,
    flow: str | None = None,
    product: str | None = None,
) -> None:
    if omission := exports.left_out(loaded(args.model).system, to, view, flow, product):
        status_line.clear()
        click.echo(omission, err=True)


COMMANDS = [check, compile_, export]
