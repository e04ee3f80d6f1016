"""A drawing in the DOT language of Graphviz."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from arcade.output.drawings.drawing import Drawing, DrawnNode, Edge, EdgeKind, NodeKind

_NODE_STYLES: dict[NodeKind, str] = {
    "hardware": 'shape=box, fillcolor="#dce9f7"',
    "software": 'shape=box, style="rounded,filled", fillcolor="#e0f2df"',
    "crew": 'shape=hexagon, fillcolor="#fdeecd"',
    "spare unit": 'shape=octagon, fillcolor="#ece2f5"',
    "scheduler": 'shape=ellipse, fillcolor="#eeeeee"',
    "dependency": 'shape=invhouse, fillcolor="#f7d4d0"',
    "stock": 'shape=cylinder, fillcolor="#fdeecd"',
    "terminal": 'shape=ellipse, fillcolor="#eeeeee"',
    "step": 'shape=box, style="rounded,filled"',
    "link": 'shape=box, style="dashed,filled"',
    "idle": 'shape=box, style="rounded,dotted", fontcolor="#666666"',
    "gate": 'shape=box, fillcolor="#fdeecd"',
    "event": 'shape=ellipse, fillcolor="#dce9f7"',
    "start": "shape=point, fillcolor=black",
    "state": "shape=ellipse, width=0.5",
    "down state": 'shape=ellipse, fillcolor="#f7d4d0"',
    "instant state": 'shape=circle, width=0.3, fillcolor="#dddddd"',
}
_EDGE_STYLES: dict[EdgeKind, str] = {
    "member": 'color="#666666"',
    "dependency": 'color="#b03020", fontcolor="#b03020"',
    "operand": "dir=none",
    "rate": "style=dashed",
    "action": "style=solid",
    "remote": 'style=dashed, color="#666666"',
}
# Graphviz reads entities and backslash codes even in a quoted string.
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;", "<": "&lt;", ">": "&gt;"})
_LONGEST_LINE = 200


def dot_text(drawing: Drawing) -> str:
    direction = "LR" if drawing.direction == "right" else "TB"
    lines = [
        f"graph [label={_quoted([drawing.title])}, labelloc=t, rankdir={direction}, fontname=Helvetica]",
        "node [fontname=Helvetica, fontsize=11, style=filled, fillcolor=white]",
        "edge [fontname=Helvetica, fontsize=10]",
    ]
    boxes: dict[str, list[str]] = defaultdict(list)
    for number, node in enumerate(drawing.nodes):
        boxes[node.box].append(_node(number, node))
    lines += boxes.pop("", [])
    for number, (caption, nodes) in enumerate(boxes.items()):
        inside = (f"  {line}" for line in (f"label={_quoted([caption])}", *nodes))
        lines += [f"subgraph cluster_{number} {{", *inside, "}"]
    lines += map(_edge, drawing.edges)
    return "digraph {\n" + "".join(f"  {line}\n" for line in lines) + "}\n"


def _node(number: int, node: DrawnNode) -> str:
    title, outline = node.title, ""
    if node.copies > 1:
        title, outline = f"{title}  (×{node.copies:,})", ", peripheries=2"
    if node.share:
        outline += f', fillcolor="{node.tint}"'
    return f"n{number} [label={_quoted([title, *node.details])}, {_NODE_STYLES[node.kind]}{outline}]"


def _edge(edge: Edge) -> str:
    label = f"label={_quoted(f' {line} ' for line in edge.lines)}, " if edge.lines else ""
    return f"n{edge.source} -> n{edge.target} [{label}{_EDGE_STYLES[edge.kind]}]"


def _quoted(lines: Iterable[str]) -> str:
    short = (line if len(line) <= _LONGEST_LINE else line[:_LONGEST_LINE] + "…" for line in lines)
    printable = ("".join(c if c.isprintable() else " " for c in line) for line in short)
    return '"' + "\\n".join(line.translate(_ESCAPES) for line in printable) + '"'
