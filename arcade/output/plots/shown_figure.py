"""The figure that a caller gets. Import this late: it needs matplotlib."""

from __future__ import annotations

from matplotlib.figure import Figure

from arcade.output.plots.figures import rendered, style


class ShownFigure(Figure):
    """pyplot does not know of it, so a notebook shows it only as the value of a cell, and so just once."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """IPython can show a plain figure only after pyplot has started."""
        with style():
            return rendered(self, "png"), {"width": round(100 * self.get_figwidth())}
