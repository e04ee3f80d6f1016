"""The records that make up a drawing. All their text is plain: whoever writes it out must escape it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from arcade.model.expr import Expr
from arcade.support.errors import LimitError

# Past these, nobody can read the picture, and laying it out takes minutes.
MOST_NODES, MOST_EDGES = 300, 1500

NodeKind = Literal[
    "hardware", "software", "crew", "spare unit", "scheduler", "dependency", "stock",
    "terminal", "step", "link", "idle",
    "gate", "event",
    "start", "state", "down state", "instant state",
]  # fmt: skip
EdgeKind = Literal["member", "dependency", "operand", "rate", "action", "remote"]


@dataclass(frozen=True)
class DrawnNode:
    kind: NodeKind
    title: str
    details: tuple[str, ...] = ()
    # How many like things it stands for.
    copies: int = 1
    # The caption of the box that it lies in, if any.
    box: str = ""
    # In a fault tree: its condition; of several copies, that of the first.
    condition: Expr | None = None
    # Of all failures, the part that arises here.
    share: float = 0.0

    @property
    def tint(self) -> str:
        """From white to orange. The root lets a small share show."""
        return "#" + "".join(f"{round(255 - (255 - full) * self.share**0.5):02x}" for full in (250, 175, 120))


@dataclass(frozen=True)
class Edge:
    """`source` and `target` are places in the drawing's nodes."""

    source: int
    target: int
    kind: EdgeKind
    lines: tuple[str, ...] = ()


@dataclass(frozen=True)
class Drawing:
    title: str
    nodes: tuple[DrawnNode, ...]
    edges: tuple[Edge, ...]
    direction: Literal["down", "right"] = "down"


class TooLargeToDrawError(LimitError):
    def __init__(self, what: str, size: str) -> None:
        super().__init__(
            f"{what} is too large to draw: {size}, and a drawing may have {MOST_NODES:,} nodes and "
            f"{MOST_EDGES:,} edges\n  hint: --set may give a smaller model, or --ft a smaller tree"
        )


def check_size(what: str, nodes: int, edges: int) -> None:
    if nodes > MOST_NODES or edges > MOST_EDGES:
        raise TooLargeToDrawError(what, f"it needs {nodes:,} nodes and {edges:,} edges")
