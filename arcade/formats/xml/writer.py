"""Writes a `Document` as SoftArc XML."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from arcade.formats.arc.overrides import prepared
from arcade.formats.text import comment_lines
from arcade.formats.xml import printer, vocabulary
from arcade.formats.xml.printer import (
    DECLARATION,
    Tag,
    checked_name,
    checked_text,
    lines_of,
    no_form,
    text_element,
    with_argument,
    with_value,
)
from arcade.formats.xml.vocabulary import tag_of
from arcade.model.keys import BLOCKS, SOFTWARE_SHAPES, TOP_LEVEL, Key, Shape
from arcade.model.reals import Real
from arcade.model.syntax import (
    Assignment,
    Block,
    Chain,
    Clause,
    Definition,
    Document,
    Entry,
    Group,
    Include,
    Name,
    Node,
    Statement,
)
from arcade.support.errors import Position


def write_xml(
    document: Document, params: Mapping[str, Real | str] | None = None, inline_includes: bool = False
) -> str:
    """XML, to be saved as UTF-8, that reads back as the same document. The options are `write_arc`'s."""
    document = prepared(document, params, inline_includes)
    parts: list[Tag | str] = []
    follows_block = False
    for statement in document.statements:
        is_block = isinstance(statement, Block)
        if parts and (is_block or follows_block or statement.comments.above):
            parts.append("")
        parts += _commented(statement, _statement(statement))
        follows_block = is_block
    parts += _comments(document.closing_comments, None)
    start, end = f'<{vocabulary.ROOT} version="{vocabulary.VERSION}">', f"</{vocabulary.ROOT}>"
    return "\n".join([DECLARATION, start, *lines_of(parts, 1), end, ""])


def _lines(comments: Sequence[str], position: Position | None) -> list[str]:
    return [checked_text(line, position) for comment in comments for line in comment_lines(comment)]


def _comments(comments: Sequence[str], position: Position | None) -> list[str]:
    lines = _lines(comments, position)
    # XML allows no '--' in its own comments.
    if any("--" in line for line in lines):
        return [text_element("comment", line) for line in lines]
    return [f"<!-- {line} -->" for line in lines]


def _commented(statement: Statement, tag: Tag) -> list[Tag | str]:
    if statement.comments.beside:
        tag.attributes["comment"] = "\n".join(_lines(statement.comments.beside, statement.position))
    return [*_comments(statement.comments.above, statement.position), tag]


def _statement(statement: Statement) -> Tag:
    if isinstance(statement, Include):
        return Tag(tag_of("INCLUDE"), {"file": checked_name(statement.path, statement.position)})
    if isinstance(statement, Entry):
        return _entry(statement, TOP_LEVEL)
    assert isinstance(statement, Block | Definition)
    tag = Tag(tag_of(statement.kind), {}, printer.index_elements(statement.indices))
    if statement.name:
        tag.attributes["name"] = checked_name(statement.name.text, statement.position)
    if isinstance(statement, Definition):
        tag.children.append(printer.element(statement.value, vocabulary.definition_content(statement.kind)))
    else:
        for entry in statement.entries:
            tag.children += _commented(entry, _entry(entry, BLOCKS[statement.kind]))
    return tag


def _entry(entry: Entry, table: Mapping[str, Key]) -> Tag:
    key, values = table.get(entry.key), entry.values
    if key is None or not values:
        raise no_form(entry)
    modes = (checked_name(mode.text, entry.position) for mode in entry.modes)
    tag = Tag(tag_of(key.name), dict(zip(vocabulary.mode_attributes(key), modes, strict=True)))
    match key.shape, values:
        case Shape.CHOICE, (Name(text=written),) if choice := key.choice(written):
            tag.attributes["value"] = choice
        case Shape.TARGETS, _:
            _flow_line(tag, entry)
        case shape, _ if shape in SOFTWARE_SHAPES:
            from arcade.formats.xml.service_writer import write_software

            write_software(tag, values)
        case Shape.NUMBER, (value,):
            with_value(tag, value)
        case Shape.NAMES | Shape.GROUPS | Shape.ASSIGNMENTS, _:
            tag.children += [_item(key, value) for value in values]
        case Shape.RANKING, (Chain() as chain,) if set(chain.operators) == {">"}:
            tag.attributes["first"] = vocabulary.MOST_URGENT
            tag.children += printer.list_elements(chain.operands, vocabulary.REQUEST)
        case Shape.RANKING, _:
            tag.attributes["first"] = vocabulary.LEAST_URGENT
            tag.children += printer.list_elements(values, vocabulary.REQUEST)
        case shape, (value,) if shape in vocabulary.CONTENTS and shape.is_single:
            tag.children.append(printer.element(value, vocabulary.CONTENTS[shape]))
        case shape, _ if shape in vocabulary.CONTENTS and not shape.is_single:
            tag.children += printer.list_elements(values, vocabulary.CONTENTS[shape])
        case _:
            raise no_form(entry)
    return tag


def _item(key: Key, node: Node) -> Tag:
    match node:
        case Name():
            return Tag(vocabulary.name_tag(key), {"name": checked_name(node.text, node.position)})
        case Group():
            return Tag("group", {}, [_item(key, mode) for mode in node.modes])
        case Assignment():
            name, attribute = vocabulary.assignment_form(key)
            return with_value(Tag(name, {attribute: checked_name(node.name, node.position)}), node.value)
    raise no_form(node)


def _flow_line(tag: Tag, entry: Entry) -> None:
    for value in entry.values:
        if isinstance(value, Clause):
            with_argument(tag, value.name, value.value)
        elif isinstance(value, Assignment):
            target = Tag("to", {"step": checked_name(value.name, value.position)})
            tag.children.append(with_value(target, value.value))
        else:
            raise no_form(entry)
