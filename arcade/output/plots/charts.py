"""Lines and bars on given axes, with the scale that their values need."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

from arcade.output.plots.figures import COLOURS, INK, SIZE, legend, log_scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BARS = 20
_MOST_MARKERS, _MOST_NAMED_LINES = 30, 28
_DASHES = ("-", "--", ":", "-.")


def caption(text: str, width: int = 80, lines: int = 2) -> str:
    """Fit for any format: with no control characters, and not so long that it squeezes the plot out."""
    printable = "".join(c if c.isprintable() else " " for c in text)
    joined = re.sub(r"(?<=\d,) (?=\d)", "\xa0", printable)  # No break inside disk[1, 2].
    rows = textwrap.wrap(joined, width, break_on_hyphens=False)
    return "\n".join(rows[:lines]).replace("\xa0", " ") + "…" * (len(rows) > lines)


@dataclass(frozen=True)
class Curve:
    name: str
    #: A value that is not finite leaves a gap.
    points: Sequence[tuple[float, float]]
    #: For each point its interval, or NaNs; and what kinds of interval they are.
    intervals: Sequence[tuple[float, float]] = ()
    bands: Sequence[str] = ()
    #: False for a mere level, whose ends are no results.
    has_markers: bool = True


@dataclass(frozen=True)
class Curves:
    title: str
    x_label: str
    y_label: str
    lines: Sequence[Curve]
    #: Of the places 0, 1, ... on an axis that is not one of numbers.
    categories: Sequence[str] = ()

    @property
    def height(self) -> float:
        return SIZE[1] - 0.6 + 0.2 * min(len(self.lines), _MOST_NAMED_LINES)

    def draw(self, axes: Axes) -> None:
        values = [y for line in self.lines for _, y in line.points]
        logarithmic = _needs_log(values)
        for index, line in enumerate(self.lines):
            self._draw_line(axes, line, index, logarithmic)
        self._scale_x(axes)
        if logarithmic:
            log_scale(axes)
        else:
            plain_ticks(axes, "y")
            _keep_flat(axes, values)
        bands = sorted({band for line in self.lines for band in line.bands})
        remarks = {
            f"shaded: {' or '.join(bands)}": bool(bands),
            "a value of 0 is off the log scale": logarithmic and 0 in values,
            "infinite values are left out": any(map(math.isinf, values)),
            "points with no result are left out": any(map(math.isnan, values)),
            f"the first {_MOST_NAMED_LINES} lines are named": len(self.lines) > _MOST_NAMED_LINES,
        }
        said = [remark for remark, holds in remarks.items() if holds]
        _label(axes, self.title, self.x_label + " (log scale)" * (axes.get_xscale() == "log"), said)
        axes.set_ylabel(caption(self.y_label + " (log scale)" * logarithmic, 48), parse_math=False)
        if len(self.lines) > 1:
            self._name_lines(axes, points_below=42 if said else 30)

    def _draw_line(self, axes: Axes, line: Curve, index: int, logarithmic: bool) -> None:
        xs = [x for x, _ in line.points]
        ys = [y if math.isfinite(y) and (y > 0 or not logarithmic) else math.nan for _, y in line.points]
        around = [math.nan, *ys, math.nan]
        alone = [i for i in range(len(ys)) if math.isnan(around[i]) and math.isnan(around[i + 2])]
        colour = COLOURS[index % len(COLOURS)]
        axes.plot(
            xs,
            ys,
            color=colour,
            linestyle="none" if self.categories else _DASHES[index // len(COLOURS) % len(_DASHES)],
            marker="o" if line.has_markers else "none",
            markersize=6 if self.categories else 3.5,
            markevery=None if len(xs) <= _MOST_MARKERS else alone,
        )
        if any(math.isfinite(low) for low, _ in line.intervals):
            lows, highs = zip(*line.intervals, strict=True)
            if self.categories or len(xs) == 1:
                axes.vlines(xs, lows, highs, color=colour, alpha=0.25, linewidth=8)
            else:
                axes.fill_between(xs, lows, highs, color=colour, alpha=0.25)

    def _scale_x(self, axes: Axes) -> None:
        places = sorted({x for line in self.lines for x, _ in line.points})
        # An end with no result still belongs to the axis.
        axes.update_datalim([(x, 1) for x in places], updatey=False)
        axes.autoscale_view()
        if self.categories:
            names = [caption(name, max(8, 80 // len(self.categories)), 3) for name in self.categories]
            axes.set_xticks(range(len(names)), names, parse_math=False)
            axes.set_xlim(-0.5, len(names) - 0.5)
        elif is_geometric(places):
            log_scale(axes, "x")
        else:
            plain_ticks(axes, "x")
            if all(x == round(x) for x in places):
                axes.locator_params(axis="x", integer=True)

    def _name_lines(self, axes: Axes, points_below: float) -> None:
        from matplotlib.transforms import offset_copy

        named = self.lines[:_MOST_NAMED_LINES]
        names = [caption(line.name, 90, 1) for line in named]
        below = offset_copy(axes.transAxes, axes.get_figure(), y=-points_below, units="points")  # type: ignore[arg-type]
        legend(
            axes,
            axes.get_lines()[-len(self.lines) :][: len(named)],
            names,
            loc="upper left",
            bbox_to_anchor=(0, 0),
            bbox_transform=below,
            ncols=max(1, 90 // (max(map(len, names)) + 10)),
        )


@dataclass(frozen=True)
class Bars:
    """The first are drawn, from the top down."""

    title: str
    axis_label: str
    bars: Sequence[tuple[str, float]]
    #: How many there are, if not all are given.
    total: int = 0

    @property
    def height(self) -> float:
        return 1.3 + 0.3 * max(1, min(len(self.bars), MOST_BARS))

    def draw(self, axes: Axes) -> None:
        shown = self.bars[:MOST_BARS]
        values = [float(value) for _, value in shown]
        lengths = [value if math.isfinite(value) else 0.0 for value in values]
        logarithmic = _needs_log(lengths)
        colours = [COLOURS[value < 0] for value in values]
        axes.barh(range(len(shown)), lengths, color=colours, height=0.65)
        axes.set_yticks(range(len(shown)), [caption(name, 44) for name, _ in shown], parse_math=False)
        axes.set_ylim(max(1, len(shown)) - 0.4, -0.6)
        axes.grid(visible=False, axis="y")
        axes.tick_params(axis="y", length=0)
        base = 0.0
        if logarithmic:
            base = max(min(length for length in lengths if length) / 5, math.ulp(0))
            axes.set_xlim(base, max(lengths) * 1.5)
            log_scale(axes, "x")
        else:
            plain_ticks(axes, "x")
            if not any(lengths):
                axes.set(xlim=(0, 1), xticks=[0])
            if min(lengths, default=0) < 0:
                axes.axvline(0, color=INK, linewidth=0.8)
        for row, (value, length) in enumerate(zip(values, lengths, strict=True)):
            axes.annotate(
                _figure(value),
                (max(length, base), row),
                xytext=(3, 0),
                textcoords="offset points",
                va="center",
                fontsize=8,
                annotation_clip=False,
            )
        total = max(self.total, len(self.bars))
        count = f"{total:,}" if total < 10**15 else "very many"
        remarks = [f"the first {len(shown)} of {count}"] if len(shown) < total else []
        _label(axes, self.title, self.axis_label + " (log scale)" * logarithmic, remarks, width=56)


def _figure(value: float) -> str:
    if math.isnan(value):
        return "undefined"
    if 0.9999 < value < 1:
        return f"1 - {1 - value:.2g}"
    if 1000 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return "infinite" if value == math.inf else f"{value:.4g}"


def _label(axes: Axes, title: str, x_label: str, remarks: Sequence[str], width: int = 80) -> None:
    axes.set_title(caption(title, width, 3), parse_math=False)
    rows = [caption(x_label, width), *([f"({'; '.join(remarks)})"] if remarks else [])]
    axes.set_xlabel("\n".join(rows), parse_math=False)


def plain_ticks(axes: Axes, which: str) -> None:
    """Each tick says its whole value: an offset or a factor in the corner is easily overlooked."""
    from matplotlib.ticker import FuncFormatter

    axis = axes.xaxis if which == "x" else axes.yaxis

    def tick(value: float, _position: int) -> str:
        low, high = axis.get_view_interval()
        if abs(value) < abs(high - low) * 1e-9:
            return "0"
        # Side by side, longer labels would run into each other.
        if 1e-3 <= max(abs(low), abs(high)) < (1e6 if which == "x" else 1e12):
            return f"{value:,.12g}"
        digits, exponent = f"{value:.11e}".split("e")
        return f"{digits.rstrip('0').rstrip('.')}e{exponent.removeprefix('+0').removeprefix('+')}"

    axis.set_major_formatter(FuncFormatter(tick))
    if which == "x":
        axes.locator_params(axis="x", nbins=6)


def _keep_flat(axes: Axes, values: Iterable[float]) -> None:
    """Keeps the rounding errors of a constant from being blown up into a trend."""
    finite = [value for value in values if math.isfinite(value)]
    low, high = axes.get_ylim()
    if finite and high - low < 1e-6 * abs(finite[0]):
        axes.set_ylim(finite[0] - abs(finite[0]) / 20, finite[0] + abs(finite[0]) / 20)


def _needs_log(values: Iterable[float]) -> bool:
    """Whether a linear scale would press a quarter of the values flat against its axis."""
    sizes = sorted(float(value) for value in values if math.isfinite(value) and value)
    return bool(sizes) and sizes[0] > 0 and sizes[len(sizes) // 4] < sizes[-1] / 50


def is_geometric(places: Sequence[float]) -> bool:
    """Whether a log scale spreads the rising places more evenly."""
    if len(places) < 3 or places[0] <= 0 or places[-1] < 10 * places[0]:
        return False

    def widest_gap(points: Sequence[float]) -> float:
        return max(b - a for a, b in pairwise(points)) / (points[-1] - points[0])

    return widest_gap([math.log(place) for place in places]) < widest_gap(places)
