"""Short texts for arrays and expressions."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence

from arcade.model.elaborate.arithmetic import ROUNDING
from arcade.model.expr import Expr
from arcade.model.walk import postorder
from arcade.support.wording import element_list

_ELEMENT = re.compile(r"(.+)\[(-?[0-9]{1,18}(?:, -?[0-9]{1,18})*)\]")
_INFIX = {
    "and": " & ", "or": " | ", "less": " < ", "equal": " == ",
    "sum": " + ", "product": " * ", "divide": " / ", "power": " ^ ",
}  # fmt: skip
_LONGEST = 100


def _split(name: str) -> tuple[str, tuple[int, ...]]:
    match = _ELEMENT.fullmatch(name)
    return (match[1], tuple(map(int, match[2].split(", ")))) if match else (name, ())


def array_of(name: str) -> tuple[str, int]:
    """The same for all the elements of one array: its name and its number of indices."""
    base, indices = _split(name)
    return base, len(indices)


def names_text(names: Sequence[str]) -> str:
    """`disk[1..6, 1..4]` if the names are just those; else the first few."""
    names = list(dict.fromkeys(names))
    if len(names) > 1 and len(set(map(array_of, names))) == 1:
        columns = zip(*(_split(name)[1] for name in names), strict=True)
        spans = [(min(column), max(column)) for column in columns]
        if math.prod(high - low + 1 for low, high in spans) == len(names):
            ranges = (f"{low}..{high}" if high > low else str(low) for low, high in spans)
            return f"{array_of(names[0])[0]}[{', '.join(ranges)}]"
    return element_list(names, most=3)


def _is_margin(term: Expr) -> bool:
    """What a comparison adds to one side to allow for rounding."""
    return term.op == "product" and term.args[0].op == "const" and abs(term.args[0].data) == ROUNDING


def expression_text(root: Expr, leaf_text: Callable[[Expr], str] = lambda leaf: str(leaf.data)) -> str:
    """For reading only: a long one is cut short."""
    texts: dict[Expr, str] = {}
    plain: set[Expr] = set()

    def operand(node: Expr) -> str:
        return f"({texts[node]})" if node.op in _INFIX and node not in plain else texts[node]

    for node in postorder([root]):
        if node.op == "name":
            text = f'"{node.data}"'
        elif not node.args:
            text = leaf_text(node) if node.value is None else f"{node.value:g}"
        elif node.op == "not":
            text = f"not {operand(node.args[0])}"
        elif node.op == "sum" and len(node.args) == 2 and _is_margin(node.args[1]):
            text = operand(node.args[0])
            plain.add(node)
        elif node.op == "connected":
            text = f"connected({node.data.ends_text})"
        elif node.op in _INFIX:
            text = _INFIX[node.op].join(map(operand, node.args))
        else:
            threshold = [str(node.data)] if node.op == "atleast" else []
            text = f"{node.op}({', '.join([*threshold, *(texts[arg] for arg in node.args)])})"
        texts[node] = text if len(text) <= _LONGEST else text[:_LONGEST] + "…"
    return texts[root]
