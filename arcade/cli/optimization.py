"""`arcade optimize`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from arcade.cli.options import ENGINE, FORMATS, GATES, MODEL, PLOT, QUESTION, SIMULATION, CommandLine, takes
from arcade.cli.output import GateError, show, show_csv
from arcade.cli.studies import tell, varied
from arcade.formats.load import source_of_files
from arcade.measures.arguments import expand_times
from arcade.output.data import json_text, plain

if TYPE_CHECKING:
    from arcade.analysis.results import Optimization
    from arcade.studies.optimization.study import OptimizationStudy


@click.command(
    epilog="\b\nExample: arcade optimize examples/bottling_line.arc --vary fillers=1:9:1 --minimize price "
    "--at-least 0.99"
)
@click.option(
    "--vary",
    multiple=True,
    metavar="NAME=VALUES",
    callback=varied,
    help="1,2,3 or 1:9:2 as for sweep, or 1w..2y for any number between. Repeats.",
)
@click.option(
    "--minimize", metavar="EXPRESSION", help="Over parameters, such as price or 3*n+m or -interval."
)
@takes(MODEL, QUESTION, GATES, ENGINE, SIMULATION, FORMATS, PLOT)
def optimize(
    args: CommandLine, vary: dict[str, str], minimize: str | None, measure: str, **asked: Any
) -> None:
    """The cheapest design that meets a target, or the best.

    With --minimize, the least value of the expression among the designs that meet --at-least or --at-most.
    Without, the best measure. It says whether the winner is proved best. If no design meets the target, it
    gives the nearest, with status 4. The search takes about 20 s at most, unless you give --seconds.
    """
    from arcade.output.text.optimization import target_text
    from arcade.studies.optimization.study import OptimizationStudy
    from arcade.studies.sweeps.sweep import Sweep

    source = source_of_files(args.paths, args.encoding)
    source.protect_from(args.plot_path)
    sweep = Sweep([(None, source)], vary, args.params, phase=args.phase)
    times = expand_times(args.time_texts, sweep.unit) if args.time_texts else None
    study = OptimizationStudy(
        sweep, measure, times, {**asked, **args.options}, minimize, args.at_least, args.at_most
    )
    try:
        study.run()
    except KeyboardInterrupt:
        if study.trials.best.result:
            _show(args, study)
        raise
    found = _show(args, study)
    if args.plot_path is not None:
        from arcade.output.plots.plotting import plot_any

        plot_any(found, args.plot_path, sweep.unit)
    if not found.meets_target:
        what = "meets" if found.proved else "was found to meet"
        raise GateError(f"no design {what} the target of {target_text(found)}")


def _show(args: CommandLine, study: OptimizationStudy) -> Optimization:
    from arcade.output.text.optimization import optimization_text, summary
    from arcade.output.text.sweeps import point_name

    found, (unit, has_tests) = study.conclusion(), study.origin
    if args.as_json:
        show(json_text({**plain(found, explain=args.explain), "time_unit": unit}, explain=args.explain))
    elif args.as_csv:
        rows = plain([*found.results, *found.failed])
        records = [{key: r[key] for key in ("parameters", "price") if key in r} | r for r in rows]
        show_csv(args, records, [found.results[0].explanation])
        for note in (*summary(found), *found.notes):
            click.echo(f"note: {note}", err=True)
    else:
        show(optimization_text(found, unit, explain=args.explain, has_tests=has_tests))
    tell(list(study.trials.warnings), "warnings")
    alike: dict[str, list[str]] = {}
    for failure in found.failed:
        alike.setdefault(failure.problem, []).append(point_name(failure))
    messages = [
        f"at {first}{f' and {len(rest):,} more' if rest else ''}:\n{problem}"
        for problem, (first, *rest) in alike.items()
    ]
    tell(messages, "problems")
    return found


COMMANDS = [optimize]
