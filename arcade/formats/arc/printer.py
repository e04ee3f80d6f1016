"""Pretty-prints names and expressions as `.arc` text.

They get no more quotes and brackets than they need, and break only where the reader joins lines again.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from arcade.formats.numerals import number_text
from arcade.model import syntax
from arcade.model.syntax import Chain, Node, Number, Prefix
from arcade.support.errors import Position, model_error

WIDTH = 100
INDENT = "  "
_DEEPEST_INDENT = 20
_PLAIN = re.compile(r"[^\W\d][\w\u0300-\u036f\u0900-\u0eff]*")
# After a key such as FT, underscores alone would count as part of the key.
_RESERVED = re.compile(r"(?:or|and|not|for|in|true|false|never|_+)\b", re.IGNORECASE)
_QUOTABLE = re.compile('[^"\n\r\0\ud800-\udfff]+')

_OR, _AND, _COMPARISON, _SUM, _PRODUCT, _UNARY, _PRIMARY = range(7)
_LEVELS = {"|": _OR, "&": _AND, "+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _UNARY}
# Operands up to this length share lines, and longer ones get a line each.
_SHORT = 20


class Piece(NamedTuple):
    """Text that may be broken at its joints: after a comma, or before an operator."""

    flat: str
    opening: str = ""
    parts: Sequence[Piece] = ()
    joints: Sequence[str] = ()
    closing: str = ""
    # Whether every joint is broken if any is.
    stacked: bool = False


def joined(parts: Sequence[Piece], joints: Sequence[str] | str = ", ", stacked: bool = False) -> Piece:
    joints = [joints] * (len(parts) - 1) if isinstance(joints, str) else joints
    flat = "".join(joint + part.flat for joint, part in zip(("", *joints), parts, strict=True))
    return parts[0] if len(parts) == 1 else Piece(flat, "", parts, joints, "", stacked)


def enclosed(opening: str, piece: Piece, closing: str = "") -> Piece:
    return piece._replace(
        flat=opening + piece.flat + closing, opening=opening + piece.opening, closing=piece.closing + closing
    )


def wrap(start: str, piece: Piece) -> list[str]:
    lines = [start]
    _place(piece, lines, 1, 0)
    return lines


def _place(piece: Piece, lines: list[str], level: int, reserved: int) -> None:
    """`reserved` is the room for what must follow on the same line."""
    if not piece.parts or len(lines[-1]) + len(piece.flat) + reserved <= WIDTH:
        lines[-1] += piece.flat
        return
    lines[-1] += piece.opening
    was_broken = False
    for index, (joint, part) in enumerate(zip(("", *piece.joints), piece.parts, strict=True), 1):
        after = reserved + len(piece.closing) if index == len(piece.parts) else 1
        fits = len(lines[-1]) + len(joint) + len(part.flat) + after <= WIDTH
        if joint and (piece.stacked or was_broken or not fits):
            is_comma = joint == ", "
            lines[-1] += "," if is_comma else ""
            lines.append(INDENT * min(level, _DEEPEST_INDENT) + ("" if is_comma else joint.lstrip()))
        else:
            lines[-1] += joint
        count = len(lines)
        _place(part, lines, level + 1, after)
        was_broken = len(lines) > count
    lines[-1] += piece.closing


def quoted(text: str, position: Position | None) -> str:
    if not _QUOTABLE.fullmatch(text):
        hint = "a name is not empty, and has no double quote or line break"
        raise model_error(f"the name {text!r} cannot be written", position, hint)
    return f'"{text}"'


def name_text(text: str, position: Position | None) -> str:
    return text if _PLAIN.fullmatch(text) and not _RESERVED.match(text) else quoted(text, position)


def indexed(name: str, indices: Sequence[Node], position: Position | None) -> str:
    text = name_text(name, position)
    return f"{text}[{listed(indices).flat}]" if indices else text


def listed(nodes: Sequence[Node]) -> Piece:
    return joined([printed(node) for node in nodes])


def printed(node: Node, opens_comparison: bool = False) -> Piece:
    match node:
        case Number():
            return Piece(number_text(node))
        case syntax.Name():
            return Piece(name_text(node.text, node.position))
        case syntax.Boolean():
            return Piece("true" if node.value else "false")
        case syntax.Quoted():
            return Piece(quoted(node.name, node.position))
        case syntax.Reference():
            path = (name_text(step.text, node.position) for step in node.path)
            return Piece(".".join([indexed(node.name, node.indices, node.position), *path]))
        case syntax.Wildcard():
            return Piece("*")
        case syntax.Range():
            return Piece(f"{printed(node.low).flat}..{printed(node.high).flat}")
        case syntax.Binding():
            return Piece(f"{name_text(node.variable, node.position)} in {printed(node.range).flat}")
        case syntax.Repeat():
            return joined([printed(part) for part in (node.item, *node.bindings)], " for ")
        case syntax.Call(function="never", arguments=()):
            return Piece("never")
        case syntax.Call() if node.vertices:
            parts = [*map(_vertex, node.arguments[:2]), *map(printed, node.arguments[2:])]
            return enclosed(f"{node.function}(", joined(parts), ")")
        case syntax.Call() if node.arguments:
            return enclosed(f"{node.function}(", listed(node.arguments), ")")
        case syntax.Pmf() if node.values:
            pairs = zip(node.values, node.probabilities, strict=True)
            return Piece(f"pmf({', '.join(f'{printed(v).flat}: {printed(p).flat}' for v, p in pairs)})")
        case syntax.Vote() if node.operands:
            return enclosed(f"{node.needed}oo{node.out_of}(", listed(node.operands), ")")
        case Prefix():
            piece = enclosed(node.operator, _operand(node.operand, _UNARY))
            # Without brackets, the '!' would cover the whole comparison.
            return enclosed("(", piece, ")") if opens_comparison and node.operator == "!" else piece
        case Chain() if node.operators:
            return _chain(node, opens_comparison)
        case syntax.Group() if node.modes:
            return enclosed("(", listed(node.modes), ")")
        case syntax.Assignment():
            return enclosed(f"{name_text(node.name, node.position)} = ", printed(node.value))
    raise model_error("this cannot be written as .arc text", node.position)


def _vertex(node: Node) -> Piece:
    """Quotes alone make a vertex, so a parameter that needs them gets brackets too."""
    if isinstance(node, syntax.Name):
        return Piece(quoted(node.text, node.position))
    piece = printed(node)
    is_quoted = isinstance(node, syntax.Reference) and piece.flat == f'"{node.name}"'
    return enclosed("(", piece, ")") if is_quoted else piece


def _level(node: Node) -> int:
    if isinstance(node, Chain) and node.operators:
        return _LEVELS.get(node.operators[0], _COMPARISON)
    return _UNARY if isinstance(node, Prefix) or (isinstance(node, Number) and node.value < 0) else _PRIMARY


def _operand(node: Node, weakest: int, opens_comparison: bool = False) -> Piece:
    if _level(node) < weakest:
        return enclosed("(", printed(node), ")")
    return printed(node, opens_comparison)


def _chain(chain: Chain, opens_comparison: bool) -> Piece:
    level = _level(chain)
    first, *rest = chain.operands
    parts = [_operand(first, level + 1, opens_comparison or level == _COMPARISON)]
    # A power groups from the right.
    parts += [_operand(operand, min(level + 1, _UNARY)) for operand in rest]
    joints = [sign if sign in "/^" else f" {sign} " for sign in chain.operators]
    return joined(parts, joints, stacked=level <= _AND and any(len(part.flat) > _SHORT for part in parts))
