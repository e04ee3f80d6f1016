"""What every plot needs: a file format and a common style.

    with styled() as figure:
        figure.subplots().plot(times, values)
        content = rendered(figure, plot_format(path))

Nothing here opens a window or changes matplotlib's settings for the caller.
"""

from __future__ import annotations

import io
import os
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from arcade.support.errors import UsageError
from arcade.support.files import Path

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: Told apart with the common kinds of colour blindness too.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7f7f7f")
INK = "#222222"
SIZE = (7.0, 4.2)
#: Held while anything is drawn: matplotlib has one set of settings for all threads.
DRAWING = threading.RLock()

# With no date in it, the same plot is the same file.
_METADATA: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_STYLE: dict[str, Any] = {
    "text.parse_math": False,  # A name may hold dollar signs.
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#888888",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "lines.linewidth": 1.5,
    "legend.frameon": False,
    "savefig.dpi": 150,
    "svg.fonttype": "none",  # Text stays text, which can be searched, in any script.
    "svg.hashsalt": "softarc",
}


def plot_format(path: Path) -> str:
    """Call this before long work, so that a wrong name is refused at once."""
    extension = os.path.splitext(path)[1][1:].lower()
    if extension not in _METADATA:
        raise UsageError(f"cannot plot to '{os.fspath(path)}': the name must end in .png, .svg or .pdf")
    return extension


def check_plot_path(path: Path) -> None:
    """Refuses, before the work, a file that could not be written after it."""
    plot_format(path)
    if os.path.isdir(path):
        raise UsageError(f"cannot write '{os.fspath(path)}': it is a folder")
    if not os.path.isdir(os.path.dirname(path) or "."):
        raise UsageError(f"cannot write '{os.fspath(path)}': there is no such folder")


@contextmanager
def style() -> Iterator[None]:
    with DRAWING:
        import matplotlib.style
        from cycler import cycler

        with matplotlib.style.context(["default", {**_STYLE, "axes.prop_cycle": cycler(color=COLOURS)}]):
            yield


@contextmanager
def styled(size: tuple[float, float] = SIZE) -> Iterator[Figure]:
    """An empty figure, with its size in inches. Draw it and call `rendered` inside the block."""
    with style():
        from matplotlib.figure import Figure

        yield Figure(figsize=size, layout="constrained")


def rendered(figure: Figure, file_format: str) -> bytes:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # It is drawn as a box.
        figure.savefig(content, format=file_format, metadata=_METADATA[file_format])
    return content.getvalue()


def log_scale(axes: Axes, which: str = "y") -> None:
    """Use this and not `set_yscale`, whose labels are mathtext and would be shown raw."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = sorted(axis.get_view_interval())
    if high < 100 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def legend(axes: Axes, artists: Sequence[Artist], names: Sequence[str], **placement: Any) -> None:
    """Shows every name, also one that starts with an underscore."""
    box = axes.legend(artists, ["name"] * len(names), **placement)
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False)
