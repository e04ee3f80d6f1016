"""Reads numbers, conditions, distributions and indices from XML elements.

`depth` counts the syntax nodes above the one being read, as the `.arc` reader does.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Literal, cast

from arcade.formats.arc.transformer import too_deep
from arcade.formats.numerals import read_digits
from arcade.formats.xml import vocabulary
from arcade.formats.xml.checker import Checker, tag_name, taken
from arcade.formats.xml.file import Element
from arcade.formats.xml.vocabulary import EXPRESSION, OPERATORS, ContentModel
from arcade.model import syntax
from arcade.model.keys import LEVEL
from arcade.model.syntax import Binding, Call, Chain, Invalid, Node, Number, Prefix, Range, Reference, Repeat
from arcade.model.units import SECONDS
from arcade.support.errors import did_you_mean
from arcade.support.limits import MAX_NESTING

_NUMBER = re.compile(vocabulary.NUMBER_PATTERN)
_OVER_LISTS = {"or": "any", "and": "all"}


class ExpressionReader:
    def __init__(self, check: Checker) -> None:
        self.check = check

    def node(self, element: Element, content: ContentModel = EXPRESSION, depth: int = 0) -> Node:
        """Invalid, with the error on record, if it cannot be read."""
        with self.check:
            self._check_depth(element, depth)
            self._check_tag(element, content)
            return self._read(element, content, depth)
        return Invalid()

    def items(
        self, parent: Element, children: Sequence[Element], content: ContentModel = EXPRESSION, depth: int = 0
    ) -> tuple[Node, ...]:
        nodes = []
        for child in self.check.some(parent, children, content.noun):
            node: Node = Invalid()
            with self.check:
                node = (self._repeat if child.tag == "forEach" else self.node)(child, content, depth)
            nodes.append(node)
        return tuple(nodes)

    def only(
        self, parent: Element, children: Sequence[Element], content: ContentModel = EXPRESSION, depth: int = 0
    ) -> Node:
        return self.node(self.check.one(parent, children, content.noun), content, depth)

    def value(self, element: Element, children: Sequence[Element], depth: int = 0) -> Node:
        """The attribute `value`, or else the one child."""
        if element.get("value") is None:
            child = self.check.one(element, children, "the attribute 'value', or an element")
            return self.node(child, EXPRESSION, depth)
        if children:
            raise self.check.error(f"<{tag_name(element)}> has a value already", children[0])
        return self._short(element, "value", depth)

    def indices(self, elements: Sequence[Element], depth: int = 0) -> tuple[Node, ...]:
        nodes = []
        for element in elements:
            node: Node = Invalid()
            with self.check:
                node = self._index(element, depth)
            nodes.append(node)
        return tuple(nodes)

    def _check_depth(self, element: Element, depth: int) -> None:
        if depth > MAX_NESTING:
            raise too_deep(self.check.position(element))

    def _check_tag(self, element: Element, content: ContentModel) -> None:
        tag = tag_name(element)
        if tag in content.tags:
            return
        if tag == "forEach":
            hint = "a list can stand in <any>, <all>, <count>, <sum> and the like"
            raise self.check.error("<forEach> is a list, but one value is needed", element, hint=hint)
        if tag == "vertex":
            message = "<vertex> is one of the first two children of <connected>, <edge> or <oneway>"
            raise self.check.error(message, element)
        if tag in (*vocabulary.TRIGGER.tags, *vocabulary.LAW.tags):
            raise self.check.error(f"{content.noun} is needed here, not <{tag}>", element)
        message = f"unknown element <{tag}>, where {content.noun} is needed"
        raise self.check.error(message, element, hint=did_you_mean(tag, content.tags))

    def _read(self, element: Element, content: ContentModel, depth: int) -> Node:
        check, tag, position = self.check, tag_name(element), self.check.position(element)
        if tag in ("ref", "is"):
            return self._reference(element, depth)
        if content.is_distribution(tag):
            return self._distribution(element, vocabulary.DISTRIBUTION_TAGS[tag], depth)
        if tag == "number":
            check.leaf(element, "value")
            return self._short(element, "value", depth, takes_names=False)
        if tag == "named":
            check.leaf(element, "value")
            name = check.name(element, "value")
            return syntax.Quoted(name.text, position=name.position)
        if tag == "vote":
            operands = self.items(element, check.opened(element, "k", "of"), EXPRESSION, depth + 1)
            return syntax.Vote(
                self._count(element, "k"), self._count(element, "of"), operands, position=position
            )
        if tag == "atLeast":
            children = check.opened(element, "k")
            needed = self.argument(element, children, "k", depth + 1)
            return Call(
                "atleast", (needed, *self.items(element, children, EXPRESSION, depth + 1)), position=position
            )
        children = check.opened(element)
        if tag in ("true", "false"):
            check.nothing_else(element, children)
            return syntax.Boolean(tag == "true", position=position)
        if tag in vocabulary.PREFIXES:
            sign = cast(Literal["!", "-"], vocabulary.PREFIXES[tag])
            return Prefix(sign, self.only(element, children, EXPRESSION, depth + 1), position=position)
        if tag == "draw":
            return self.only(element, children, vocabulary.CONTINUOUS, depth)
        if tag == "pmf":
            return self._pmf(element, children, depth)
        if tag == "chain":
            return self._chain(element, children, depth)
        if tag in syntax.GRAPH_FUNCTIONS and len(children) > 1:
            return Call(tag, self._with_vertices(element, children, depth + 1), position=position)
        if tag in vocabulary.FUNCTION_TAGS or tag in _OVER_LISTS:
            operands = self.items(element, children, EXPRESSION, depth + 1)
            if tag not in _OVER_LISTS or len(operands) == 1 or any(map(_is_list, operands)):
                return Call(
                    _OVER_LISTS.get(tag) or vocabulary.FUNCTION_TAGS[tag], operands, position=position
                )
        else:
            operands = tuple(self.node(child, EXPRESSION, depth + 1) for child in children)
            is_short = len(children) < 2 and not any(isinstance(operand, Invalid) for operand in operands)
            if is_short or (tag == "power" and len(children) > 2):
                wanted = "two operands" if tag == "power" else "two operands or more"
                raise check.error(f"<{tag}> takes {wanted}, not {len(children)}", element)
        return Chain(operands, (OPERATORS[tag],) * (len(operands) - 1), position=position)

    def _with_vertices(self, parent: Element, children: list[Element], depth: int) -> tuple[Node, ...]:
        nodes: list[Node] = []
        for place, child in enumerate(children):
            if child.tag == "vertex" and place < 2:
                self.check.leaf(child, "name")
                nodes.append(self.check.name(child, "name"))
            else:
                nodes += self.items(parent, [child], EXPRESSION, depth)
        return tuple(nodes)

    def _short(self, element: Element, attribute: str, depth: int, takes_names: bool = True) -> Node:
        text = " ".join(filter(None, self.check.required(element, attribute).split(" ")))
        position = self.check.position(element, attribute)
        match = _NUMBER.fullmatch(text)
        self._check_depth(element, depth + text.startswith("-"))
        if match:
            number = Number(read_digits(match[2] + (match[4] or ""), position), match[5], position=position)
            return Prefix("-", number, position=position) if match[1] == "-" else number
        if takes_names and vocabulary.is_short_name(text):
            return Reference(text, position=position)
        wanted = "a number or the name of a parameter" if takes_names else "a number"
        raise self.check.error(f"{text[:60]!r} is not {wanted}", element, attribute, _short_hint(text))

    def _count(self, element: Element, attribute: str) -> int:
        text = self.check.required(element, attribute).strip(" ")
        if not re.fullmatch("[0-9]{1,9}", text):
            hint = "<atLeast> takes any expression"
            raise self.check.error(f"'{attribute}' of <vote> is a whole number", element, attribute, hint)
        return int(text)

    def argument(self, element: Element, children: list[Element], name: str, depth: int = 0) -> Node:
        """An attribute, or a child of that name, which is taken off the list."""
        given = taken(children, name)
        has_attribute = element.get(name) is not None
        if len(given) + has_attribute > 1:
            raise self.check.error(f"the '{name}' of <{tag_name(element)}> is given twice", given[-1])
        if not (given or has_attribute):
            hint = f'write {name}="...", or an expression in <{name}>'
            raise self.check.error(f"<{tag_name(element)}> needs '{name}'", element, hint=hint)
        with self.check:
            if given:
                return self.only(given[0], self.check.opened(given[0]), EXPRESSION, depth)
            return self._short(element, name, depth)
        return Invalid()

    def _range(self, element: Element, children: list[Element], depth: int) -> Range:
        low = self.argument(element, children, "from", depth + 1)
        high = self.argument(element, children, "to", depth + 1)
        return Range(low, high, position=self.check.position(element))

    def _binding(self, element: Element, children: list[Element], depth: int) -> Binding:
        variable = self.check.name(element, "variable")
        return Binding(variable.text, self._range(element, children, depth + 1), position=variable.position)

    def _index(self, element: Element, depth: int) -> Node:
        self._check_depth(element, depth)
        children = self.check.opened(element, "value", "variable", "from", "to")
        is_range = set(element.attrib) - {"value"} or any(child.tag in ("from", "to") for child in children)
        if is_range and element.get("value") is not None:
            raise self.check.error("an <index> is a value or a range, not both", element)
        if is_range:
            read = self._range if element.get("variable") is None else self._binding
            node: Node = read(element, children, depth)
        elif element.get("value", "").strip(" ") == "*":
            node = syntax.Wildcard(position=self.check.position(element))
        else:
            return self.value(element, children, depth)
        self.check.nothing_else(element, children)
        return node

    def _repeat(self, element: Element, content: ContentModel, depth: int) -> Node:
        position = self.check.position(element)
        bindings = []
        while element.tag == "forEach":
            children = self.check.opened(element, "variable", "from", "to")
            bindings.append(self._binding(element, children, depth + 1))
            element = self.check.one(element, children, content.noun)
        return Repeat(self.node(element, content, depth + 1), tuple(bindings), position=position)

    def _reference(self, element: Element, depth: int) -> Node:
        check = self.check
        names = ("name",) if element.tag == "ref" else ("element", "state", "mode")
        children = check.opened(element, *names)
        name, *path = (check.name(element, n) for n in names if n != "mode" or element.get(n) is not None)
        indices = self.indices(taken(children, "index"), depth + 1)
        check.nothing_else(element, children, ["index"])
        return Reference(name.text, indices, tuple(path), position=name.position)

    def _distribution(self, element: Element, function: str, depth: int) -> Node:
        position = self.check.position(element)
        names = vocabulary.named_arguments(function)
        if names is None:
            arguments = self.items(element, self.check.opened(element), EXPRESSION, depth + 1)
            return Call(function, arguments, position=position)
        known = (*names, "mean") if function == "exp" else names
        children = self.check.opened(element, *known)
        self.check.nothing_else(element, [child for child in children if child.tag not in known], known)
        given = {*element.attrib, *(child.tag for child in children)}
        if function == "exp" and "mean" in given:
            if "rate" in given:
                raise self.check.error("<exp> takes a rate or a mean, not both", element)
            mean = self.argument(element, children, "mean", depth + 2)
            rate = Chain((Number(1.0, position=position), mean), ("/",), position=mean.position)
            return Call(function, (rate,), position=position)
        names = tuple(name for name in names if name != LEVEL or name in given)
        arguments = tuple(self.argument(element, children, name, depth + 1) for name in names)
        return Call(function, arguments, position=position)

    def _pmf(self, element: Element, children: list[Element], depth: int) -> Node:
        outcomes = self.check.all_of(element, children, "outcome")
        values, probabilities = [], []
        for outcome in self.check.some(element, outcomes, "an <outcome>"):
            inside = self.check.opened(outcome, "value", "probability")
            probabilities.append(self.argument(outcome, inside, "probability", depth + 1))
            values.append(self.value(outcome, inside, depth + 1))
        return syntax.Pmf(tuple(values), tuple(probabilities), position=self.check.position(element))

    def _chain(self, element: Element, children: list[Element], depth: int) -> Node:
        steps = self.check.some(element, taken(children, "then"), "a <then>")
        operands = [self.only(element, children, EXPRESSION, depth + 1)]
        operators: list[str] = []
        for step in steps:
            inside = self.check.opened(step, "operator", "value")
            operators.append(self.check.choice(step, "operator", vocabulary.CHAINED))
            if not any(operators[0] in level and operators[-1] in level for level in vocabulary.LEVELS):
                message = f"'{operators[0]}' and '{operators[-1]}' cannot share a <chain>"
                raise self.check.error(message, step, "operator", "put one inside the other")
            operands.append(self.value(step, inside, depth + 1))
        signs = tuple(OPERATORS[operator] for operator in operators)
        return Chain(tuple(operands), signs, position=self.check.position(element))


def _is_list(node: Node) -> bool:
    return isinstance(node, Repeat) or (isinstance(node, Reference) and node.is_list)


def _short_hint(text: str) -> str | None:
    if re.search("[0-9],[0-9]", text):
        return "if this is a decimal comma, write a point"
    if re.fullmatch(r"[0-9.]{1,40} ?[A-Za-z]+", text):
        return f"the units are {', '.join(SECONDS)}"
    if re.search("[-+*/^(]", text):
        return 'arithmetic goes in elements, such as <divide>; for a rate of 1/x, write <exp mean="x"/>'
    return 'any name can stand in <ref name="..."/>' if text else None
