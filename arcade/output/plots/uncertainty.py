"""Charts of how a measure varies with the uncertain parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from arcade.analysis.results import Result
from arcade.measures.table import measure_of
from arcade.model.units import handy_unit
from arcade.output.plots.charts import Bars, Curve, Curves
from arcade.output.plots.figures import INK
from arcade.output.text.uncertainty import heading, is_near_one, shared_out, spread_of, subject

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class _Distribution(Curves):
    #: Upright lines, each with its name.
    marks: Sequence[tuple[str, float]] = ()

    def draw(self, axes: Axes) -> None:
        super().draw(axes)
        axes.set_ylim(-0.02, 1.02)
        axes.set_yticks([0.05, 0.25, 0.5, 0.75, 0.95])
        for row, (name, place) in enumerate(self.marks):
            if math.isfinite(place) and (place > 0 or axes.get_xscale() != "log"):
                axes.axvline(place, color=INK, linewidth=0.8, linestyle=":" if row < 2 else "-")
                axes.annotate(name, (place, 0.1 + 0.06 * row), xytext=(3, 0), textcoords="offset points")


def uncertainty_charts(results: Sequence[Result], unit: str) -> list[Curves | Bars]:
    """For each subject, a band over time or else its distribution; of a single subject, the shares too."""
    subjects: dict[tuple[str, str], list[Result]] = {}
    for result in sorted(results, key=lambda result: result.time or 0.0):
        subjects.setdefault((result.measure, subject(result, unit)), []).append(result)
    charts: list[Curves | Bars] = []
    for series in subjects.values():
        last = series[-1]
        charts.append(_band(series, unit) if len({r.time for r in series}) > 1 else _distribution(last, unit))
        if len(subjects) == 1 and (shares := spread_of(last).shares):
            bars = [*shares.items(), ("(interactions)", spread_of(last).interactions or 0.0)]
            percents = [(name, round(100.0 * share)) for name, share in bars]
            charts.append(Bars(heading(last, unit), f"share of the {shared_out(last)} (%)", percents))
    return charts


def _axis(result: Result, unit: str, of_complement: bool) -> str:
    return measure_of(result).labels.axes[of_complement].format(unit=unit)


def _mean_and_nominal(result: Result, of_complement: bool) -> tuple[float, float]:
    spread = spread_of(result)
    if of_complement:
        return result.complement or 0.0, spread.nominal_complement or 0.0
    return result.value, spread.nominal


def _distribution(result: Result, unit: str) -> Curves:
    spread, flip = spread_of(result), is_near_one(result)
    ranked = sorted(pair[flip] for pair in spread._curve)
    points = [(x, (rank + 0.5) / len(ranked)) for rank, x in enumerate(ranked) if math.isfinite(x)]
    marks = list(zip(("mean", "nominal"), _mean_and_nominal(result, flip), strict=True))
    marks += [
        ("bound", 1 - end if flip else end) for end in (spread.at_least, spread.at_most) if end is not None
    ]
    label = _axis(result, unit, flip) + "; infinite values are left out" * (len(points) < len(ranked))
    return _Distribution(
        heading(result, unit), label, "probability of no more than that", [Curve("", points)], marks=marks
    )


def _band(series: Sequence[Result], unit: str) -> Curves:
    flip = all(map(is_near_one, series))
    shown, length = handy_unit(series[-1].time or 0.0, unit)
    times = [(result.time or 0.0) / length for result in series]
    ranks = [(result.complement_percentiles if flip else result.percentiles) or {} for result in series]
    means, nominals = zip(*(_mean_and_nominal(result, flip) for result in series), strict=True)
    median = Curve(
        "median",
        [(time, rank["50"]) for time, rank in zip(times, ranks, strict=True)],
        [(rank["5"], rank["95"]) for rank in ranks],
        ["5th to 95th percentile"],
    )
    others = [
        Curve(n, list(zip(times, ys, strict=True))) for n, ys in (("mean", means), ("nominal", nominals))
    ]
    return Curves(
        subject(series[0], unit), f"time ({shown})", _axis(series[0], unit, flip), [median, *others]
    )
