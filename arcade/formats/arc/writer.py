"""Writes a `Document` as `.arc` text."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from arcade.formats.arc.flow_lines import flow_line
from arcade.formats.arc.heads import read_head
from arcade.formats.arc.lines import Span
from arcade.formats.arc.overrides import prepared
from arcade.formats.arc.printer import (
    INDENT,
    Piece,
    indexed,
    joined,
    listed,
    name_text,
    printed,
    quoted,
    wrap,
)
from arcade.formats.text import comment_lines
from arcade.model import keys
from arcade.model.keys import BLOCKS, TOP_LEVEL, Key, Shape
from arcade.model.reals import Real
from arcade.model.syntax import Block, Comments, Definition, Document, Entry, Group, Include, Name, Statement
from arcade.support.errors import model_error


def write_arc(
    document: Document, params: Mapping[str, Real | str] | None = None, inline_includes: bool = False
) -> str:
    """Text that reads back as the same document, with `params` as the values of its parameters.

    Includes are written out in place if asked, or if `params` changes a parameter that one declares.
    """
    document = prepared(document, params, inline_includes)
    lines: list[str] = []
    previous = None
    for statement in document.statements:
        above = _comments(statement.comments.above)
        topic = _topic(statement)
        if previous and (above or topic != previous or isinstance(statement, Block)):
            lines.append("")
        # Several lines at the very top tell of the whole file.
        lines += [*above, ""] if not previous and len(above) > 1 else above
        lines += _statement(statement)
        previous = topic
    if document.closing_comments:
        lines += [""] * bool(lines) + _comments(document.closing_comments)
    return "".join(f"{line}\n" for line in lines)


def _topic(statement: Statement) -> str:
    """Statements of one topic need no blank line between them."""
    if isinstance(statement, Definition) and statement.kind != "UNCERTAIN":
        return "gates" if statement.kind == "GATE" else "measures"
    return "block" if isinstance(statement, Block) else "settings"


def _comments(comments: Iterable[str]) -> list[str]:
    return [f"# {line}".rstrip() for comment in comments for line in comment_lines(comment)]


def _statement(statement: Statement) -> list[str]:
    position = statement.position
    match statement:
        case Block():
            header = Piece(indexed(statement.name.text, statement.indices, position))
            entries = statement.entries
            word = keys.HEADER_KEYS.get(statement.kind)
            # A second comment moves the name to a later line, where the reader looks for no such word.
            has_room = not statement.indices and len(_comments(statement.comments.beside)) < 2
            if has_room and entries and (entries[0].key, entries[0].comments) == (word, Comments()):
                header = Piece(f"{header.flat} {word} {listed(entries[0].values).flat}")
                entries = entries[1:]
            lines = _line(statement.kind, [header], statement)
            for entry in entries:
                lines += _comments(entry.comments.above) + _entry(entry, statement.kind)
            return lines
        case Definition():
            label = f" {indexed(statement.name.text, statement.indices, position)}" if statement.name else ""
            return _line(statement.kind + label, [printed(statement.value)], statement)
        case Include():
            return _line("INCLUDE", [Piece(quoted(statement.path, position))], statement)
    assert isinstance(statement, Entry)
    return _entry(statement, None)


def _entry(entry: Entry, block: str | None) -> list[str]:
    key = (BLOCKS[block] if block else TOP_LEVEL).get(entry.key)
    if key is None or not entry.values:
        raise model_error(f"this {entry.key} line cannot be written", entry.position)
    if key.shape is Shape.TARGETS:
        return _line(*flow_line(entry), entry)
    if key.shape in keys.SOFTWARE_SHAPES:
        return _software(entry)
    match entry.values:
        case (Name(text=choice),) if key.shape is Shape.CHOICE:
            items = [Piece(choice)]
        case (Group(modes=modes),) if len(modes) > 2:
            items = [listed(modes)]
        case _:
            items = [printed(value) for value in entry.values]
    return _line(_head(key, entry.modes, block), items, entry)


def _software(entry: Entry) -> list[str]:
    from arcade.formats.arc.service_writer import service_lines, software_item, usage_lines
    from arcade.model.software.syntax import Request, Service

    requests = [value for value in entry.values if isinstance(value, Request)]
    if any(isinstance(request.call, tuple) for request in requests):
        return usage_lines(requests, _comments(entry.comments.beside))
    if not isinstance(entry.values[0], Service):
        return _line(entry.key, [software_item(value) for value in entry.values], entry)
    return service_lines(entry.values[0], _comments(entry.comments.beside))


def _head(key: Key, modes: tuple[Name, ...], block: str | None) -> str:
    if not modes:
        return key.name

    def spelled(names: list[str]) -> str:
        return "-TO-".join(names) if key.name == keys.SWITCH else " ".join([key.name, *names])

    # Modes can spell another key, as 'time' and 'repair' do.
    plain = spelled([name_text(mode.text, mode.position) for mode in modes])
    head = read_head(Span("", 1, plain, 0, len(plain)), block)
    if head and (head.key, head.modes) == (key, modes):
        return plain
    return spelled([quoted(mode.text, mode.position) for mode in modes])


def _line(head: str, items: Sequence[Piece], statement: Statement) -> list[str]:
    beside = _comments(statement.comments.beside)
    if len(beside) > 1 and len(beside) == len(items):
        starts = [f"{head}: ", *[INDENT] * (len(items) - 1)]
        ends = [*"," * (len(items) - 1), ""]
        rows = zip(starts, items, ends, beside, strict=True)
        return [f"{start}{item.flat}{end}  {comment}" for start, item, end, comment in rows]
    if len(beside) > 1:
        # Comments stay with a statement only if some of it follows them.
        rest = [INDENT + comment for comment in beside[1:]]
        return [f"{head}:  {beside[0]}", *rest, *wrap(INDENT, joined(items))]
    first, *rest = wrap(f"{head}: ", joined(items))
    return ["  ".join([first, *beside]), *rest]
