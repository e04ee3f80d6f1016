"""Parts of a whole on top of each other, as Brosch et al. (2012) draw the types of failure."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from arcade.output.plots.charts import caption, is_geometric, plain_ticks
from arcade.output.plots.figures import COLOURS, legend, log_scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import SubFigure

_MOST_PANELS, _MOST_COLUMNS, _MOST_BARS = 12, 3, 12
_COLOURS, _REST = (*COLOURS[:-1], "#f0e442", "#332288", "#882255"), "#bbbbbb"


@dataclass(frozen=True)
class Stacks:
    title: str
    x_label: str
    y_label: str
    #: By the name of each panel: the parts at each place, or None where there is no result.
    panels: Mapping[str, Sequence[Mapping[str, float] | None]]
    #: Empty if they are not all numbers.
    places: Sequence[float]
    labels: Sequence[str]

    @property
    def _grid(self) -> tuple[int, int]:
        count = min(len(self.panels), _MOST_PANELS)
        columns = 2 if count == 4 else min(count, _MOST_COLUMNS)
        return math.ceil(count / columns), columns

    @property
    def height(self) -> float:
        return 2.4 + 1.6 * self._grid[0]

    def _layers(self) -> list[tuple[str, str, list[str]]]:
        """The name, the colour and the parts of each; first those that have the largest share anywhere."""
        shares: dict[str, float] = {}
        for panel in list(self.panels.values())[:_MOST_PANELS]:
            top = max((sum(parts.values()) for parts in panel if parts), default=0.0)
            for parts in filter(None, panel):
                shares |= {name: max(p / top, shares.get(name, 0.0)) for name, p in parts.items() if p}
        names = sorted(shares, key=lambda name: -shares[name])
        layers = [(name, colour, [name]) for name, colour in zip(names, _COLOURS, strict=False)]
        rest = names[len(layers) :]
        return layers + [(f"{len(rest):,} others" if rest[1:] else "".join(rest), _REST, rest)] * bool(rest)

    def draw(self, figure: SubFigure) -> None:
        from matplotlib.patches import Patch

        layers, (rows, columns) = self._layers(), self._grid
        key, body = figure.subfigures(2, squeeze=False, height_ratios=[0.9, self.height - 0.9]).flat
        for number, (name, panel) in enumerate(list(self.panels.items())[:_MOST_PANELS]):
            axes = body.add_subplot(rows, columns, number + 1)
            self._draw_panel(axes, panel, layers, columns)
            axes.set_title(caption(name, 75 // columns, 2), parse_math=False, fontsize=9)
            axes.tick_params(labelbottom=number + columns >= min(len(self.panels), _MOST_PANELS))
        remarks = ["each panel has its own scale"] * (len(self.panels) > 1)
        remarks += [f"the first {_MOST_PANELS} of {len(self.panels):,}"] * (len(self.panels) > _MOST_PANELS)
        said = f"\n({'; '.join(remarks)})" * bool(remarks)
        body.supxlabel(caption(self.x_label) + said, fontsize=9, parse_math=False)
        body.supylabel(self.y_label, fontsize=9)
        heading = key.subplots()
        heading.set_axis_off()
        heading.set_title(caption(self.title), parse_math=False)
        if layers:
            names = [caption(name, 30, 1) for name, _, _ in layers]
            patches = [Patch(color=colour) for _, colour, _ in layers]
            across = max(3, 90 // (max(map(len, names)) + 8))
            legend(heading, patches, names, loc="upper left", ncols=across, borderaxespad=0, fontsize=8)
            heading.get_legend().set_in_layout(False)

    def _draw_panel(
        self,
        axes: Axes,
        panel: Sequence[Mapping[str, float] | None],
        layers: Sequence[tuple[str, str, list[str]]],
        columns: int,
    ) -> None:
        as_bars = len(self.places) <= _MOST_BARS
        below = [0.0] * len(panel)
        for name, colour, members in layers:
            sizes = [math.nan if at is None else sum(at.get(part, 0.0) for part in members) for at in panel]
            above = [low + size for low, size in zip(below, sizes, strict=True)]
            if as_bars:
                axes.bar(range(len(panel)), sizes, bottom=below, color=colour, label=name)
            else:
                axes.fill_between(self.places, below, above, color=colour, linewidth=0, label=name)
            below = above
        axes.set_ylim(0, 1.05 * max((top for top in below if top > 0), default=1.0))
        axes.grid(visible=False, axis="x")
        plain_ticks(axes, "y")
        if as_bars:
            labels = [caption(label, 24, 1) for label in self.labels]
            is_crowded = len(labels) * (max(map(len, labels)) + 2) > 66 // columns
            axes.set_xticks(range(len(labels)), labels, parse_math=False, rotation=90 * is_crowded)
            axes.set_xlim(-0.6, len(labels) - 0.4)
        elif is_geometric(self.places):
            log_scale(axes, "x")
        else:
            plain_ticks(axes, "x")
            axes.locator_params(axis="x", nbins=6 // columns + 1)
