"""Reads `.arc` text into a `Document`. A bad line gives one error, and leaves a stand-in for the line."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace

from arcade.formats.arc import parsing
from arcade.formats.arc.flow_lines import step_clauses, step_name
from arcade.formats.arc.heads import Head, blocks_with, explain_unknown, read_head
from arcade.formats.arc.lines import LogicalLine, Span, split_lines
from arcade.model.keys import BLOCKS, HEADER_KEYS, SOFTWARE_SHAPES, TOP_LEVEL, UNREADABLE, Key, Shape
from arcade.model.syntax import (
    GAP,
    Assignment,
    Block,
    Comments,
    Definition,
    Document,
    Entry,
    Include,
    Invalid,
    Name,
    Node,
    Statement,
    decimal_comma_hint,
)
from arcade.support.errors import Diagnostic, ModelError, Position, model_error
from arcade.support.limits import MAX_ERRORS

# Reads the file that an INCLUDE line names, or raises ModelError.
Includer = Callable[[str, Position], Document]

_SECOND_WORD = re.compile(r'(?:"[^"]*+"|[^\s"])++\s++(\w+)')
_FIRST_NAME = re.compile(r'"([^"]+)"|([^\s\[,"]+)')
_ASSIGNED_NAME = re.compile(r'(?:^|[,\s])("[^"]+"|\w++)(?=\s*=(?!=))|(?:^|,)\s*+(\w++)')


def read_arc(text: str, file: str, include: Includer) -> Document:
    lines, closing_comments = split_lines(text, file)
    reader = _Reader(include)
    for line in lines:
        reader.read(line)
        if len(reader.errors) > MAX_ERRORS:
            reader.statements.append(GAP)
            break
    reader.store_entries()
    return Document(tuple(reader.statements), tuple(closing_comments), file, tuple(reader.errors))


class _Reader:
    def __init__(self, include: Includer) -> None:
        self.include = include
        self.statements: list[Statement] = []
        self.errors: list[Diagnostic] = []
        # The latest block, its place among the statements and its entries so far.
        self.block: Block | None = None
        self.block_index = 0
        self.entries: list[Entry] = []
        # The top-level key that has ended that block.
        self.ended_by: str | None = None
        # Whether an unknown key, or none, may have been meant to open a block.
        self.is_lost = False
        self.line_has_error = False

    def report(self, *errors: Diagnostic) -> None:
        if not self.line_has_error:
            self.errors += errors
        self.line_has_error = True

    def store_entries(self) -> None:
        if self.block:
            self.statements[self.block_index] = replace(self.block, entries=tuple(self.entries))

    def read(self, line: LogicalLine) -> None:
        self.line_has_error = False
        if line.head is None:
            hint = "a line has the form 'KEY: value'; a comment starts with '#'"
            self.report(Diagnostic("this line has no key", line.value_position, hint))
            self.is_lost = True
            return
        position = line.head.position
        if line.lacks_colon:
            self.report(Diagnostic(f"':' is missing after '{line.head.text}'", line.head.at(line.head.end)))
        kind = self.block.kind if self.block else None
        head = read_head(line.head, kind)
        is_guess = head is None
        if head is None:
            owners = blocks_with(line.head)
            if self.is_lost and owners:
                self.store_entries()
                self.statements.append(GAP)
                self.block = None
                return
            error, head = explain_unknown(line.head, kind)
            self.report(error)
            self.is_lost |= head is None and not (owners and kind)
        comments = Comments(tuple(line.above), tuple(line.beside))
        if head and TOP_LEVEL.get(head.key.name) is head.key:
            self.top_level(head, line, position, comments)
            self.ended_by = None if is_guess else self.ended_by
        elif head and not is_guess:
            if self.ended_by:
                hint = f"the {self.ended_by} line above ends the {kind} block; move one of the two"
                self.report(Diagnostic(f"'{line.head.text}' cannot stand outside a block", position, hint))
                self.ended_by = None
            if head.key.name == "STEP" and head.label:
                self.entries.append(
                    replace(self.step(head.label, line), position=position, comments=comments)
                )
                return
            parsed = self.values(head.key, line)
            self.entries.append(
                Entry(head.key.name, parsed, head.modes, position=position, comments=comments)
            )
        else:
            self.entries.append(Entry(head.key.name if head else UNREADABLE, (Invalid(),), position=position))

    def top_level(self, head: Head, line: LogicalLine, position: Position, comments: Comments) -> None:
        key = head.key
        if key.shape is Shape.BLOCK:
            self.store_entries()
            spans = [head.label] if head.label else line.value
            word = _SECOND_WORD.match(spans[0].text)
            word = word if word and word[1].upper() == HEADER_KEYS.get(key.name) else None
            name, indices = self.header([spans[0].part(0, word.start(1))] if word else spans)
            self.block = Block(key.name, name, indices, position=position, comments=comments)
            self.block_index, self.entries, self.ended_by = len(self.statements), [], None
            self.is_lost = False
            self.statements.append(self.block)
            if word:
                inner = BLOCKS[key.name][HEADER_KEYS[key.name]]
                parsed = self.values(inner, replace(line, value=[spans[0].part(word.end()), *spans[1:]]))
                self.entries.append(Entry(inner.name, parsed, position=spans[0].part(word.start(1)).position))
            return
        self.ended_by = key.name
        if key.shape is Shape.DEFINITION:
            statement: Statement = self.definition(head, line)
        elif key.shape is Shape.PATH:
            statement = self.included(line)
        else:
            statement = Entry(key.name, self.values(key, line))
        self.statements.append(replace(statement, position=position, comments=comments))

    def step(self, label: Span, line: LogicalLine) -> Entry:
        name = None
        try:
            name = step_name(label)
            return Entry(
                "STEP", (*step_clauses(label), *parsing.parse_assignments(line.value, "targets")), (name,)
            )
        except ModelError as error:
            self.report(*error.diagnostics)
        # A name that is in doubt may be any that seems to be missing.
        is_whole = name and len(parsing.tokens(label)[0]) == len(label.text.split()[0])
        return Entry("STEP", (Invalid(),), (name,)) if name and is_whole else GAP

    def header(self, spans: list[Span]) -> tuple[Name, tuple[Node, ...]]:
        try:
            return parsing.parse_header(spans)
        except ModelError as error:
            self.report(*error.diagnostics)
        match = _FIRST_NAME.search(spans[0].text)
        return Name(match[1] or match[2] if match else "", position=spans[0].position), (Invalid(),)

    def definition(self, head: Head, line: LogicalLine) -> Definition:
        name, indices = self.header([head.label]) if head.label else (None, ())
        if self.line_has_error:
            return Definition(head.key.name, name, Invalid(), indices)
        return Definition(head.key.name, name, self.values(head.key, line)[0], indices)

    def included(self, line: LogicalLine) -> Include:
        match = re.fullmatch(r'"([^"]+)"|([^"\s]+)', line.value_text)
        path = match[1] or match[2] if match else ""
        try:
            if not path:
                message = "INCLUDE takes one file name"
                raise model_error(message, line.value_position, 'write INCLUDE: "a.arc"')
            document = self.include(path, line.value_position)
        except ModelError as error:
            self.report(*error.diagnostics)
            return Include(path, None)
        self.errors += document.errors
        return Include(path, document)

    def values(self, key: Key, line: LogicalLine) -> tuple[Node, ...]:
        try:
            return _parse_values(key, line)
        except ModelError as error:
            self.report(*error.diagnostics)
        if key.name == "PARAM":
            # Its names still count as declared, so that their uses raise no further errors.
            names = dict.fromkeys((a or b).strip('"') for a, b in _ASSIGNED_NAME.findall(line.value_text))
            return tuple(Assignment(name, Invalid()) for name in names)
        return (Invalid(),)


def _parse_values(key: Key, line: LogicalLine) -> tuple[Node, ...]:
    # Only the reader of services knows named values.
    if key.shape in SOFTWARE_SHAPES or (key.name == "SETTINGS" and '"' in line.value_text):
        from arcade.formats.arc.service_reader import parse_software

        return parse_software(key.shape, line)
    match key.shape:
        case Shape.CHOICE:
            written = line.value_text
            if not written:
                hint = f"write one of {', '.join(key.choices)}"
                raise model_error("a value is missing after ':'", line.value_position, hint)
            return (Name(key.choice(written) or written, position=line.value_position),)
        case Shape.ASSIGNMENTS:
            return parsing.parse_assignments(line.value)
        case Shape.TARGETS:
            return parsing.parse_assignments(line.value, "targets")
        case Shape.GROUPS:
            return parsing.parse_groups(line.value)
        case Shape.NAMES:
            groups = parsing.parse_groups(line.value)
            if len(groups) > 1:
                raise model_error(f"{key.name} takes one list of names, not groups", groups[1].position)
            return groups[0].modes
    items = parsing.parse_items(line.value)
    if key.shape.is_single and len(items) > 1:
        raise model_error("one value is needed here, not a list", items[1].position, _list_hint(key, items))
    return items


def _list_hint(key: Key, items: tuple[Node, ...]) -> str | None:
    if key.shape in (Shape.NUMBER, Shape.DISTRIBUTION, Shape.TIME) or key.name == "REWARD":
        return decimal_comma_hint(items)
    if key.shape is Shape.TRIGGER:
        return "a distribution and a condition go on a line each; join conditions with '&' or '|'"
    return decimal_comma_hint(items) or "join conditions with '&' or '|'"
