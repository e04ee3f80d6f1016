"""A row of plots for each group of failures: their count, the intensity, the check of fit, and the gaps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from arcade.model.units import SECONDS, handy_unit
from arcade.output.plots.figures import COLOURS, INK, log_scale, rendered, styled
from arcade.software.growth.assessment import Assessment
from arcade.software.growth.records import MODELS
from arcade.support.errors import UsageError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_GROUPS = 40
_COLOUR = dict(zip(MODELS, COLOURS, strict=False))


def growth_plot(groups: Sequence[Assessment], unit: str | None, file_format: str) -> bytes:
    if len(groups) > _MOST_GROUPS:
        raise UsageError(f"cannot plot {len(groups)} groups: choose at most {_MOST_GROUPS} with --where")
    with styled((14, 0.3 + 3 * len(groups))) as figure:
        for group, row in zip(groups, figure.subplots(len(groups), 4, squeeze=False), strict=True):
            shown, length = handy_unit(group.history.end, unit) if unit in SECONDS else (unit, 1.0)
            _counts(row[0], group, length)
            _intensities(row[1], group, unit, length)
            if is_timed := group.history.counts is None:
                _check(row[2], group)
            else:
                _check_counts(row[2], group, length)
            _gaps(row[3], group, unit)
            for axes in row[:2] if is_timed else row[:3]:
                axes.set_xlabel(f"time observed ({shown})" if shown else "time observed")
                axes.locator_params(axis="x", nbins=5)
        return rendered(figure, file_format)


def _counts(axes: Axes, group: Assessment, length: float) -> None:
    history = group.history
    times = np.append(0.0, history.times) / length
    counts = np.concatenate([[0], history.weights.cumsum(), [history.count]])
    style = "steps-post" if history.counts is None else "default"
    axes.plot(np.append(times, history.end / length), counts, drawstyle=style, color=INK, label="reported")
    for result in group.results:
        expected = np.append(0.0, group.fits[result.model].residuals.cumsum())
        axes.plot(times, expected, color=_COLOUR[result.model], linewidth=1, label=result.model)
    axes.set_title("Failures" if group.group is None else f"Failures of {group.group}")
    axes.legend(loc="upper left" if group.results[0].trend == "decay" else "lower right", ncols=2, fontsize=8)


def _intensities(axes: Axes, group: Assessment, unit: str | None, length: float) -> None:
    history, best = group.history, group.results[0]
    times = np.concatenate([[0.0], history.times, [history.end]]) / length
    for result in group.results:
        values = np.append(group.fits[result.model].intensities, result.intensity)
        axes.plot(times, values, color=_COLOUR[result.model], linewidth=1)
    axes.set_title(f"Intensity, with the 95% interval of {best.model}")
    axes.set_ylabel(f"failures per {unit or 'time unit'}")
    if history.count:
        log_scale(axes)
    low, high = best.interval
    top = high if np.isfinite(high) else axes.get_ylim()[1]
    axes.plot([times[-1]] * 2, [low, top], color=_COLOUR[best.model], linewidth=2)
    for edge, marker in ((low, "_"), (top, "_" if top == high else "^")):
        axes.plot(times[-1], edge, color=_COLOUR[best.model], marker=marker)


def _gaps(axes: Axes, group: Assessment, unit: str | None) -> None:
    """The curves are reciprocals of the intensity, since a fitted gap need not have a finite mean."""
    history = group.history
    numbers, seen = history.weights.cumsum(), history.weights > 0
    # With counts, a period with no failure adds its time to the next.
    gaps = np.diff(history.times[seen], prepend=0.0) / history.weights[seen]
    shown, length = handy_unit(gaps.max(initial=0.0), unit) if unit in SECONDS else (unit, 1.0)
    axes.plot(
        numbers[seen], gaps / length, ".", color=INK, markersize=4, alpha=0.6, zorder=3, label="reported"
    )
    if history.counts is None and history.censored_gap > 0:
        quiet = history.censored_gap / length
        axes.plot(history.count + 1, quiet, "^", color=INK, fillstyle="none", label="quiet since the last")
    top = axes.get_ylim()[1]
    for result in reversed(group.results):
        fit, is_best = group.fits[result.model], result is group.results[0]
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            if history.counts is None:
                at, fitted = np.arange(1, history.count + 2), 1 / fit.intensities / length
            else:
                at, fitted = numbers, history.gaps / fit.residuals / length
        label = f"1 / intensity of {result.model}" if is_best else None
        axes.plot(at, fitted, color=_COLOUR[result.model], linewidth=2 if is_best else 0.8, label=label)
        top = max(top, 1.05 * np.median(fitted[np.isfinite(fitted)])) if np.isfinite(fitted).any() else top
    title = "Times between failures" if history.counts is None else "Mean time between failures, by period"
    axes.set(title=title, xlabel="number of the failure", ylabel=f"time ({shown})" if shown else "time")
    axes.set_ylim(-0.03 * top, 1.35 * top)
    axes.locator_params(axis="x", nbins=5, integer=True)
    axes.legend(loc="upper right" if group.results[0].trend == "decay" else "upper left", fontsize=8)


def _check(axes: Axes, group: Assessment) -> None:
    axes.plot([0, 1], [0, 1], color=INK, linewidth=0.8, linestyle=":")
    shares = np.linspace(0, 1, group.history.count + 1)
    for result in group.results:
        fitted = np.sort(-np.expm1(-group.fits[result.model].residuals))
        axes.step(np.append(0.0, fitted), shares, where="post", color=_COLOUR[result.model], linewidth=1)
    axes.set(
        title="A good fit follows the diagonal", xlabel="fitted probability of a gap", ylabel="share of gaps"
    )


def _check_counts(axes: Axes, group: Assessment, length: float) -> None:
    history = group.history
    edges = np.append(0.0, history.times) / length
    axes.stairs(history.weights, edges, color=INK, fill=True, alpha=0.2)
    for result in group.results:
        expected = group.fits[result.model].residuals
        axes.stairs(expected, edges, baseline=None, color=_COLOUR[result.model], linewidth=1)
    axes.set(title="Reported and fitted counts", ylabel="failures in the period")
