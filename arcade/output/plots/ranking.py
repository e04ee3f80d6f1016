"""Each product's failure probability with each input changed, against the lines of where it is now."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from arcade.analysis.results import Ranking
from arcade.output.plots.charts import caption, plain_ticks
from arcade.output.plots.figures import COLOURS, legend, log_scale
from arcade.output.text import numbers, ranking

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

_MOST_INPUTS, _MOST_PRODUCTS = 12, 12
_MARKERS = "osD^vP"
# Of an input's two rows, from its name.
_OFFSETS = (-0.22, 0.22)


@dataclass(frozen=True)
class Orders:
    found: Ranking
    unit: str

    @property
    def _names(self) -> list[str]:
        return [caption(result.name, 60, 1) for result in self.found.base[:_MOST_PRODUCTS]]

    @property
    def _columns(self) -> int:
        return max(1, 100 // (max(map(len, self._names)) + 10))

    @property
    def height(self) -> float:
        inputs = min(len(ranking.by_input(self.found)), _MOST_INPUTS)
        return 1.7 + 0.42 * inputs + 0.2 * math.ceil(len(self._names) / self._columns)

    def draw(self, figure: SubFigure) -> None:
        key = 0.15 + 0.2 * math.ceil(len(self._names) / self._columns)
        body, foot = figure.subfigures(2, squeeze=False, height_ratios=[self.height - key, key]).flat
        axes, found, inputs = body.subplots(), self.found, ranking.by_input(self.found)
        shown, products = list(inputs.items())[:_MOST_INPUTS], found.base[:_MOST_PRODUCTS]
        rows = [
            (place + offset, row)
            for place, (_, changes) in enumerate(shown)
            for offset, row in zip(_OFFSETS, changes, strict=True)
        ]
        solved = [(y, row.complements) for y, row in rows if row.complements]
        every = [at[r.name] for _, at in solved for r in products] + [r.complement or 0.0 for r in products]
        dots = []
        for number, result in enumerate(products):
            colour, marker = COLOURS[number % len(COLOURS)], _MARKERS[number % len(_MARKERS)]
            axes.axvline(result.complement or 0.0, color=colour, linewidth=0.7)
            xs, ys = [at[result.name] for _, at in solved], [y for y, _ in solved]
            dots += axes.plot(xs, ys, marker, color=colour, markersize=4.5, alpha=0.85, label=result.name)
        for y, row in rows:
            if row.overtaken:
                axes.axhspan(y - 0.21, y + 0.21, color="#fde3cf", linewidth=0, zorder=0)
        axes.set_yticks(range(len(shown)), [caption(what, 44) for what, _ in shown], parse_math=False, size=8)
        axes.set_yticks([place + 0.5 for place in range(len(shown))], minor=True)
        axes.set_ylim(max(1, len(shown)) - 0.5, -0.5)
        axes.grid(visible=False)
        axes.grid(visible=True, axis="y", which="minor")
        axes.tick_params(axis="y", which="both", length=0)
        values = axes.secondary_yaxis("right")
        labels = [numbers.figure(row.changed_to, 3) + " (not tried)" * (row.order is None) for _, row in rows]
        values.set_yticks([y for y, _ in rows], labels, size=7)
        values.set_ylabel("changed to")
        if is_logarithmic := 0 < 4 * min(every) < max(every):
            log_scale(axes, "x")
        else:
            plain_ticks(axes, "x")
        axes.locator_params(axis="x", **({"numticks": 5} if is_logarithmic else {"nbins": 4}))
        remarks = ["lines: as given", "shaded: the order changes"]
        remarks += [f"the first {len(shown)} of {len(inputs):,} inputs"] * (len(shown) < len(inputs))
        remarks += [f"the best {len(products)} products"] * (len(products) < len(found.base))
        scale = " (log scale)" * is_logarithmic
        body.supxlabel(f"failure probability{scale}\n({'; '.join(remarks)})", fontsize=9)
        title = f"{caption(ranking.heading(found, self.unit), 100)}\n{caption(ranking.verdict(found), 100)}"
        body.suptitle(title, x=0.01, ha="left", fontsize=9, parse_math=False)
        below = foot.subplots()
        below.set_axis_off()
        legend(below, dots, self._names, loc="center", ncols=self._columns, fontsize=8)
        below.get_legend().set_in_layout(False)
