"""Reads SoftArc XML into a `Document`, going on after an error to find the next."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from arcade.formats.arc.reader import Includer
from arcade.formats.xml import vocabulary
from arcade.formats.xml.checker import Checker, attribute_names, tag_name, taken
from arcade.formats.xml.comments import CommentKeeper
from arcade.formats.xml.expressions import ExpressionReader
from arcade.formats.xml.file import Element, XmlFile
from arcade.formats.xml.validation import Validator
from arcade.formats.xml.vocabulary import keys_by_tag
from arcade.model.elaborate.problems import TooManyErrors
from arcade.model.keys import BLOCKS, SOFTWARE_SHAPES, STEP_CLAUSES, UNREADABLE, Key, Shape, find_key
from arcade.model.syntax import (
    GAP,
    Assignment,
    Block,
    Chain,
    Clause,
    Definition,
    Document,
    Entry,
    Group,
    Include,
    Invalid,
    Name,
    Node,
    Repeat,
    Statement,
)
from arcade.support.errors import did_you_mean

# An editor's pointer to the schema. It is never followed.
_SCHEMA_LOCATION = "{http://www.w3.org/2001/XMLSchema-instance}noNamespaceSchemaLocation"
_OWN_ATTRIBUTES = {
    Shape.SERVICE: ("name",),
    Shape.CHOICE: ("value",),
    Shape.NUMBER: ("value",),
    Shape.RANKING: ("first",),
}


def read_xml(file: XmlFile, include: Includer) -> Document:
    """Raises ModelError if the file is of another version."""
    reader = _Reader(file, include)
    try:
        reader.read(file.root)
    except TooManyErrors:
        reader.statements.append(GAP)
    errors = tuple(reader.check.errors)
    return Document(tuple(reader.statements), tuple(reader.comments.pending), file.name, errors)


class _Reader:
    def __init__(self, file: XmlFile, include: Includer) -> None:
        self.include = include
        self.check = Checker(file)
        self.expressions = ExpressionReader(self.check)
        self.comments = CommentKeeper(self.check)
        self.validator = Validator(file)
        self.keys = {block: keys_by_tag(block) for block in (None, *BLOCKS)}
        self.statements: list[Statement] = []

    def read(self, root: Element) -> None:
        check = self.check
        version = root.get("version")
        if version != vocabulary.VERSION:
            message = (
                "the format version is missing" if version is None else f"unknown format version {version!r}"
            )
            raise check.error(message, root, "version", f'this SoftArc reads version="{vocabulary.VERSION}"')
        with check:
            root.attrib.pop(_SCHEMA_LOCATION, "")
            check.attributes(root, ["version"], self.keys[None])
        check.report(*check.stray_text(root))
        sound = []
        before = reversed(list(root.itersiblings(preceding=True)))
        for element in self.comments.statements([*before, *root, *root.itersiblings()]):
            count = len(check.errors)
            self.statements += self.statement(element)
            sound += [element] if len(check.errors) == count else []
        for element in sound:
            check.report(*self.validator.errors(element))

    def key(self, element: Element, block: str | None) -> Key:
        tag, known = tag_name(element), self.keys[block]
        if tag in known:
            return known[tag]
        owners = [vocabulary.tag_of(kind or vocabulary.ROOT) for kind in self.keys if tag in self.keys[kind]]
        if owners:
            message = f"<{tag}> cannot stand in <{vocabulary.tag_of(block or vocabulary.ROOT)}>"
            raise self.check.error(message, element, hint=f"it belongs in <{'> or <'.join(owners)}>")
        in_text = find_key(tag, block)
        hint = did_you_mean(
            vocabulary.tag_of(in_text.name) if in_text else tag, [*known, *["index"] * bool(block)]
        )
        message = f"unknown element <{tag}>"
        raise self.check.error(message, element, hint=hint or f"there are {', '.join(known)}")

    def statement(self, element: Element) -> list[Statement]:
        with self.check:
            key = self.key(element, None)
            comments = self.comments.take(element, key.shape is Shape.BLOCK)
            read = {Shape.BLOCK: self.block, Shape.DEFINITION: self.definition, Shape.PATH: self.included}
            statement = read.get(key.shape, self.entry)(element, key)
            statement = replace(statement, position=self.check.position(element), comments=comments)
            if key.name == "PARAM" and isinstance(statement, Entry) and statement.is_invalid:
                return [statement, GAP]
            return [statement]
        return [GAP]

    def block(self, element: Element, key: Key) -> Statement:
        check, entries = self.check, []
        count = len(check.errors)
        with check:
            check.attributes(element, ("name", "comment"), self.keys[key.name])
        is_misspelt = len(check.errors) > count
        check.report(*check.stray_text(element))
        entries += [GAP] if len(check.errors) > count else []
        count = len(check.errors)
        indices = self.expressions.indices(list(element.iterchildren("index")))
        indices = indices if len(check.errors) == count else (Invalid(),)
        for child in self.comments.statements(element):
            if child.tag == "index":
                continue
            entry = GAP
            with check:
                entry = self.entry(child, self.key(child, key.name))
            if entry is GAP and did_you_mean(tag_name(child), ["index"]):
                indices = (Invalid(),)
            entries.append(replace(entry, comments=self.comments.take(child, is_block=False)))
        if is_misspelt and "name" not in attribute_names(element):
            return GAP
        return Block(key.name, check.name(element), indices, tuple(entries))

    def definition(self, element: Element, key: Key) -> Statement:
        check = self.check
        count = len(check.errors)
        with check:
            children = check.opened(element, "name", "comment")
            name = check.name(element) if key.name == "GATE" or "name" in attribute_names(element) else None
            indices = self.expressions.indices(taken(children, "index"))
            value = self.expressions.only(element, children, vocabulary.definition_content(key.name))
            if len(check.errors) == count:
                return Definition(key.name, name, value, indices)
        return Definition(key.name, check.name_if_any(element), Invalid(), (Invalid(),))

    def included(self, element: Element, key: Key) -> Statement:
        self.check.leaf(element, "file", "comment")
        path = self.check.name(element, "file").text
        document = self.include(path, self.check.position(element, "file"))
        self.check.report(*document.errors)
        return Include(path, document)

    def entry(self, element: Element, key: Key) -> Entry:
        check, position = self.check, self.check.position(element)
        count = len(check.errors)
        with check:
            names = vocabulary.mode_attributes(key)
            own = STEP_CLAUSES if key.name == "STEP" else _OWN_ATTRIBUTES.get(key.shape, ())
            children = check.opened(element, *names, *own, "comment")
            modes = tuple(check.name(element, name) for name in names)
            values = self.values(element, children, key)
            # Parameters with an error in their value still count as declared.
            if len(check.errors) == count or key.name == "PARAM":
                return Entry(key.name, values, modes, position=position)
        return Entry(UNREADABLE if key.modes else key.name, (Invalid(),), position=position)

    def values(self, element: Element, children: list[Element], key: Key) -> tuple[Node, ...]:
        check = self.check
        if key.shape in SOFTWARE_SHAPES:
            from arcade.formats.xml.service_reader import ServiceReader

            return ServiceReader(self.expressions).values(element, children, key.shape)
        match key.shape:
            case Shape.CHOICE:
                check.nothing_else(element, children)
                choice = check.choice(element, "value", key.choices)
                return (Name(choice, position=check.position(element, "value")),)
            case Shape.NUMBER:
                return (self.expressions.value(element, children),)
            case Shape.NAMES:
                return self.names(element, children, key)
            case Shape.GROUPS:
                groups = self.some_of(element, children, "group")
                return tuple(
                    Group(self.names(g, check.opened(g), key), position=check.position(g)) for g in groups
                )
            case Shape.ASSIGNMENTS:
                tag, attribute = vocabulary.assignment_form(key)
                return tuple(
                    self.assignment(item, attribute) for item in self.some_of(element, children, tag)
                )
            case Shape.TARGETS:
                clauses = self.clauses(element, children) if key.modes else []
                return (
                    *clauses,
                    *(self.assignment(to, "step") for to in self.some_of(element, children, "to")),
                )
            case Shape.RANKING:
                return self.ranking(element, children)
        content = vocabulary.CONTENTS[key.shape]
        if key.shape.is_single:
            return (self.expressions.only(element, children, content),)
        return self.expressions.items(element, children, content)

    def some_of(self, parent: Element, children: list[Element], tag: str) -> Sequence[Element]:
        return self.check.some(parent, self.check.all_of(parent, children, tag), f"a <{tag}>")

    def clauses(self, step: Element, children: list[Element]) -> list[Node]:
        """Takes them out of `children`."""
        clauses: list[Node] = []
        for word in STEP_CLAUSES:
            if any(child.tag == word for child in children) or step.get(word) is not None:
                value = self.expressions.argument(step, children, word)
                clauses.append(Clause(word, value, position=value.position))
        return clauses

    def names(self, parent: Element, children: list[Element], key: Key) -> tuple[Name, ...]:
        names = []
        for child in self.some_of(parent, children, vocabulary.name_tag(key)):
            with self.check:
                self.check.leaf(child, "name")
                names.append(self.check.name(child))
        return tuple(names)

    def assignment(self, element: Element, attribute: str) -> Node:
        check = self.check
        count = len(check.errors)
        with check:
            children = check.opened(element, attribute, "value")
            name = check.name(element, attribute)
            value = self.expressions.value(element, children)
            if len(check.errors) == count:
                return Assignment(name.text, value, position=name.position)
        declared = check.name_if_any(element, attribute)
        return Assignment(declared.text, Invalid()) if declared else Invalid()

    def ranking(self, element: Element, children: list[Element]) -> tuple[Node, ...]:
        first = self.check.choice(element, "first", (vocabulary.MOST_URGENT, vocabulary.LEAST_URGENT))
        if first == vocabulary.LEAST_URGENT:
            return self.expressions.items(element, children, vocabulary.REQUEST)
        items = self.expressions.items(element, children, vocabulary.REQUEST, depth=1)
        if any(isinstance(item, Repeat) for item in items):
            message = f'a <ranking> with <forEach> must have first="{vocabulary.LEAST_URGENT}"'
            raise self.check.error(message, element, "first")
        chain = Chain(items, (">",) * (len(items) - 1), position=items[0].position)
        return (chain,) if len(items) > 1 else items
