"""Curves over time, sweeps and ranked bars.

Each function's `path` is a .png, .svg or .pdf file to write; or an empty figure; or axes to draw on,
where there is one chart; or None, and then it returns an `<svg>` element. Otherwise it returns "".
"""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

from arcade.analysis.results import (
    CutSets,
    FailedPoint,
    Importance,
    Optimization,
    Ranking,
    Result,
    Sensitivity,
)
from arcade.output.plots import result_charts
from arcade.output.plots.charts import Bars, Curves
from arcade.output.plots.figures import DRAWING, SIZE, plot_format, rendered, style, styled
from arcade.output.plots.ranking import Orders
from arcade.output.plots.stacks import Stacks
from arcade.output.plots.uncertainty import uncertainty_charts
from arcade.output.text import sensitivity
from arcade.support.errors import UsageError
from arcade.support.files import Path, write_whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Target: TypeAlias = "Path | Figure | Axes | None"
Plottable: TypeAlias = (
    Result | Sequence[Result | FailedPoint] | CutSets | Importance | Optimization | Ranking | Sensitivity
)
Chart: TypeAlias = Curves | Bars | Stacks | Orders

_MOST_CHARTS = 30


def plot_curves(results: Sequence[Result], path: Target, time_unit: str) -> str:
    """A chart for each measure: lines over time, or bars for what has no more than one time."""
    return _plot(result_charts.curves(results, time_unit), path)


def plot_sweep(results: Sequence[Result | FailedPoint], path: Target, time_unit: str) -> str:
    """The parameter with the most values is the axis. A point that failed or is missing leaves a gap."""
    return _plot(result_charts.sweep(results, time_unit), path)


def plot_ranked(
    labels: Sequence[str], values: Sequence[float | None], path: Target, *, title: str, axis_label: str
) -> str:
    """The largest in size, of either sign, from the top down."""
    bars = [(label, math.nan if v is None else v) for label, v in zip(labels, values, strict=True)]
    return _plot([result_charts.ranked(title, axis_label, bars)], path)


def figure_of(found: Plottable, time_unit: str) -> Figure:
    with style():
        from arcade.output.plots.shown_figure import ShownFigure

        figure = ShownFigure(layout="constrained")
        plot_any(found, figure, time_unit)
        rendered(figure, "svg")  # Ticks are made when first drawn, in the style of that moment.
        return figure


def plot_any(found: Plottable, path: Target, time_unit: str) -> str:
    """The plot that suits what a method of a model returned."""
    if isinstance(found, CutSets):
        return _plot([result_charts.cut_sets(found, time_unit)], path)
    if isinstance(found, Importance):
        return _plot([result_charts.importance(found, time_unit)], path)
    if isinstance(found, Optimization):
        return _plot(result_charts.optimization(found, time_unit), path)
    if isinstance(found, Ranking):
        return _plot([Orders(found, time_unit)], path)
    if isinstance(found, Sensitivity):
        labels, values = sensitivity.bars(found)
        if not labels:
            raise UsageError("there is nothing to plot: no number has an elasticity")
        axis = f"change of the {sensitivity.subject(found)} for a 1% rise (%)"
        return plot_ranked(labels, values, path, title=sensitivity.heading(found, time_unit), axis_label=axis)
    results = [found] if isinstance(found, Result) else found
    if not isinstance(results, Sequence) or not all(isinstance(r, Result | FailedPoint) for r in results):
        raise UsageError("only results of measures, studies, cut sets and importance can be plotted")
    if sampled := [result for result in results if isinstance(result, Result) and result.uncertainty]:
        return _plot(uncertainty_charts(sampled, time_unit), path)
    if result_charts.is_sweep(results):
        return plot_sweep(results, path, time_unit)
    return plot_curves([result for result in results if isinstance(result, Result)], path, time_unit)


def with_gaps(rows: Sequence[Result | FailedPoint]) -> list[Result]:
    """With a result of NaN for each that a failed point lacks, so that no line is drawn across it."""
    results = [row for row in rows if isinstance(row, Result)]
    kinds = {(result.model, result.name, result.time): result for result in results}
    known = {(r.model, r.name, r.time, *(r.parameters or {}).values()) for r in results}
    models = {result.model for result in results}
    filled = []
    for row in rows:
        if not isinstance(row, FailedPoint):
            filled.append(row)
            continue
        # A model with no result at all is taken to have the lines of the first that has any.
        pattern = row.model if row.model in models or not results else results[0].model
        for (model, name, time), like in kinds.items():
            if model == pattern and (row.model, name, time, *row.parameters.values()) not in known:
                complement = None if like.complement is None else math.nan
                gap = replace(like, value=math.nan, complement=complement, interval=None)
                filled.append(replace(gap, model=row.model, parameters=row.parameters))
    return filled


def _plot(charts: Sequence[Chart], target: Target) -> str:
    from matplotlib.figure import Figure

    if not charts:
        raise UsageError("there is nothing to plot")
    if len(charts) > _MOST_CHARTS:
        raise UsageError(f"cannot plot {len(charts)} charts in one file: choose a product or a flow")
    if target is None:
        text = _picture(charts, "svg").decode()
        return text[text.index("<svg") :]
    if isinstance(target, str | os.PathLike):
        write_whole({target: _picture(charts, plot_format(target))})
    elif isinstance(target, Figure):
        _fill(target, charts)
    elif len(charts) > 1 or isinstance(charts[0], Stacks | Orders):
        raise UsageError(f"these results make {len(charts)} charts, which do not fit on one pair of axes")
    else:
        with DRAWING:
            charts[0].draw(target)
    return ""


def _picture(charts: Sequence[Chart], file_format: str) -> bytes:
    with styled() as figure:
        _fill(figure, charts)
        return rendered(figure, file_format)


def _fill(figure: Figure, charts: Sequence[Chart]) -> None:
    heights = [chart.height for chart in charts]
    figure.set_size_inches(SIZE[0], sum(heights))
    # Each has margins of its own, so that long names in one do not narrow the others.
    panels = figure.subfigures(len(charts), squeeze=False, height_ratios=heights)
    for chart, panel in zip(charts, panels.flat, strict=True):
        if isinstance(chart, Stacks | Orders):
            chart.draw(panel)
        else:
            chart.draw(panel.subplots())
