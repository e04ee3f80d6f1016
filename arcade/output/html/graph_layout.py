"""Layered layout from left to right or downwards, after Sugiyama, Tagawa and Toda (1981).

An edge has a dummy node in each column that it crosses, and nodes move to the barycentre of their neighbours.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean

from arcade.output.drawings.drawing import Drawing, DrawnNode, Edge
from arcade.support.union_find import UnionFind

_LETTER, _TITLE_LETTER, _LINE, _LONGEST = 5.9, 7.3, 14, 34
_ACROSS, _BETWEEN, _SWEEPS = 22, 10, 4


@dataclass(eq=False)
class Slot:
    """A node, or a dummy node on an edge. `x` is its left side and `y` its middle."""

    lines: list[str]
    node: DrawnNode | None = None
    x: float = 0
    y: float = 0
    width: float = 0
    height: float = 0
    before: list[Slot] = field(default_factory=list)
    after: list[Slot] = field(default_factory=list)


@dataclass(frozen=True)
class Wire:
    path: str
    head: str
    kind: str


@dataclass(frozen=True)
class Graph:
    width: float
    height: float
    slots: list[Slot]
    wires: list[Wire]


def pieces(drawing: Drawing) -> list[Drawing]:
    """The connected components."""
    joined: UnionFind[int] = UnionFind()
    for edge in drawing.edges:
        joined.union(edge.source, edge.target)
    parts: dict[int, dict[int, int]] = defaultdict(dict)
    for number in range(len(drawing.nodes)):
        part = parts[joined[number]]
        part[number] = len(part)
    return [
        Drawing(
            drawing.title,
            tuple(drawing.nodes[number] for number in part),
            tuple(
                Edge(part[e.source], part[e.target], e.kind, e.lines)
                for e in drawing.edges
                if e.source in part
            ),
        )
        for part in parts.values()
    ]


def _layers(drawing: Drawing) -> list[int]:
    """Each node is right of those that lead to it, but for edges that are turned back to break cycles."""
    targets: dict[int, list[int]] = defaultdict(list)
    for edge in drawing.edges:
        targets[edge.source].append(edge.target)
    seen: set[int] = set()
    finished: list[int] = []

    def visit(node: int) -> None:
        if node not in seen:
            seen.add(node)
            for target in targets[node]:
                visit(target)
            finished.append(node)

    for node in range(len(drawing.nodes)):
        visit(node)

    def turned_back(order: list[int]) -> int:
        return sum(order.index(edge.source) < order.index(edge.target) for edge in drawing.edges)

    # The author's own order may turn fewer edges back.
    order = min(finished, sorted(finished, reverse=True), key=turned_back)
    forward = {
        node: [other for other in order[:at] if other in targets[node] or node in targets[other]]
        for at, node in enumerate(order)
    }
    layers = [0] * len(finished)
    for node in reversed(order):
        for target in forward[node]:
            layers[target] = max(layers[target], layers[node] + 1)
    for node in order:  # Draws a node close to those that it leads to.
        layers[node] = min((layers[target] - 1 for target in forward[node]), default=layers[node])
    return layers


def _slot(lines: list[str], down: bool, node: DrawnNode | None = None) -> Slot:
    """A drawing that runs `down` is laid out on its side, and turned at the end."""
    lines = [line if len(line) <= _LONGEST else line[: _LONGEST - 1] + "…" for line in lines]
    widths = [len(line) * (_TITLE_LETTER if node and not n else _LETTER) for n, line in enumerate(lines)]
    width = round(max(widths, default=0) + (18 if node else 4))
    height = len(lines) * _LINE + (14 if node else 4)
    if down:
        return Slot(lines, node, width=height, height=width + (0 if node else 6))
    return Slot(lines, node, width=width + (0 if node else 14), height=height)


def _stack(column: list[Slot], wanted: dict[Slot, float]) -> None:
    """As near to where they are wanted as they can be without touching."""
    column.sort(key=wanted.__getitem__)
    floor = -float("inf")
    for slot in column:
        slot.y = max(wanted[slot], floor + slot.height / 2)
        floor = slot.y + slot.height / 2 + _BETWEEN
    drift = fmean(slot.y - wanted[slot] for slot in column)
    for slot in column:
        slot.y -= drift


def laid_out(drawing: Drawing, down: bool = False) -> Graph:
    layers, nodes = _layers(drawing), []
    columns: dict[int, list[Slot]] = defaultdict(list)
    for number, node in enumerate(drawing.nodes):
        loops = [f"↻ {' '.join(e.lines)}" for e in drawing.edges if e.source == e.target == number]
        copies = [f"{node.copies:,} in all"] * (node.copies > 1)
        nodes.append(_slot([node.title, *copies, *node.details, *loops], down, node))
        columns[2 * layers[number]].append(nodes[-1])
    routes = []
    for edge in (edge for edge in drawing.edges if edge.source != edge.target):
        left, right = sorted((edge.source, edge.target), key=layers.__getitem__)
        route = [nodes[left]]
        crossed = range(2 * layers[left] + 1, 2 * layers[right])
        for number in crossed:
            is_by_source = number == crossed[0 if left == edge.source else -1]
            route.append(_slot(list(edge.lines) if is_by_source else [], down))
            columns[number].append(route[-1])
        route.append(nodes[right])
        for first, second in pairwise(route):
            first.after.append(second)
            second.before.append(first)
        routes.append((edge, route, left == edge.source))
    ordered = [columns[number] for number in sorted(columns)]
    x = 1.0
    for column in ordered:
        width = max(slot.width for slot in column)
        for slot in column:
            if down and slot.node:
                slot.x = x + (width - slot.width) / 2
            else:
                slot.x, slot.width = x, width
        x += width + _ACROSS
        _stack(column, dict.fromkeys(column, 0.0))
    for sweep in range(2 * _SWEEPS + 1):
        for column in ordered[:: -1 if sweep % 2 else 1]:
            near = {slot: (slot.after if sweep % 2 else slot.before) or [slot] for slot in column}
            _stack(column, {slot: fmean(other.y for other in near[slot]) for slot in column})
    slots = [slot for column in ordered for slot in column]
    top = min(slot.y - slot.height / 2 for slot in slots) - 2
    for slot in slots:
        slot.y = round(slot.y - top, 1)
    height = max(slot.y + slot.height / 2 for slot in slots) + 2
    wires, width = [_wire(*route, down) for route in routes], x - _ACROSS + 1
    if not down:
        return Graph(width, height, slots, wires)
    for slot in slots:
        slot.x, slot.y = slot.y - slot.height / 2, slot.x + slot.width / 2
        slot.width, slot.height = slot.height, slot.width
    return Graph(height, width, slots, wires)


def _port(slot: Slot, other: Slot, neighbours: list[Slot]) -> float:
    """Edges meet a node side by side."""
    if slot.node is None:
        return slot.y
    rank = sorted(neighbours, key=lambda neighbour: neighbour.y).index(other)
    return round(slot.y + slot.height * ((rank + 1) / (len(neighbours) + 1) - 0.5), 1)


def _wire(edge: Edge, route: list[Slot], points_right: bool, down: bool) -> Wire:
    def at(x: float, y: float) -> str:
        return f"{y:g} {x:g}" if down else f"{x:g} {y:g}"

    points: list[tuple[float, float]] = []
    for first, second in pairwise(route):
        points.append((first.x + first.width, _port(first, second, first.after)))
        points.append((second.x, _port(second, first, second.before)))
    path = " L".join(
        f"{at(x1, y1)} C{at(x1 + 10, y1)} {at(x2 - 16, y2)} {at(x2, y2)}"
        for (x1, y1), (x2, y2) in zip(points[::2], points[1::2], strict=True)
    )
    (x, y), back = (points[-1], -7) if points_right else (points[0], 7)
    return Wire(f"M{path}", f"M{at(x, y)} l{at(back, -3.5)} l{at(0, 7)} z", edge.kind)
