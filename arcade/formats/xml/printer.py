"""Turns expressions into XML elements, and lays elements out as indented text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from arcade.formats.numerals import number_text
from arcade.formats.xml import vocabulary
from arcade.formats.xml.vocabulary import EXPRESSION, ContentModel, tag_of
from arcade.model import syntax
from arcade.model.keys import CONTINUOUS_LAWS, LEVEL
from arcade.model.syntax import Binding, Call, Chain, Node, Number, Prefix, Range, Reference, Repeat
from arcade.support.errors import ModelError, Position, model_error

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'
# Not even a character reference can stand for these.
FORBIDDEN = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_WIDTH = 110
_DEEPEST_INDENT = 30
_IN_TEXT = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
_TEXT_ESCAPES = str.maketrans(_IN_TEXT)
_ATTRIBUTE_ESCAPES = str.maketrans(_IN_TEXT | {'"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"})
_OPERATOR_TAGS = {sign: tag for tag, sign in vocabulary.OPERATORS.items()}
_PREFIX_TAGS = {sign: tag for tag, sign in vocabulary.PREFIXES.items()}


@dataclass
class Tag:
    """An element. A child that is a string is a finished line."""

    name: str
    attributes: dict[str, str] = field(default_factory=dict)
    children: list[Tag | str] = field(default_factory=list)

    @property
    def start(self) -> str:
        pairs = (f' {key}="{value.translate(_ATTRIBUTE_ESCAPES)}"' for key, value in self.attributes.items())
        return f"<{self.name}{''.join(pairs)}"


def text_element(name: str, text: str) -> str:
    return f"<{name}>{text.translate(_TEXT_ESCAPES)}</{name}>"


def _one_line(tag: Tag | str, room: int) -> str | None:
    """For an element that fits, and in which no element has a sibling."""
    if isinstance(tag, str) or len(tag.children) > 1 or room < 0:
        return None
    start = tag.start
    if not tag.children:
        return f"{start}/>" if len(start) + 2 <= room else None
    end = f"</{tag.name}>"
    inner = _one_line(tag.children[0], room - len(start) - len(end) - 1)
    return inner and f"{start}>{inner}{end}"


def lines_of(parts: Iterable[Tag | str], level: int = 0) -> Iterator[str]:
    pending = [(part, level) for part in parts][::-1]
    while pending:
        part, level = pending.pop()
        indent = "  " * min(level, _DEEPEST_INDENT)
        if isinstance(part, str):
            yield part and indent + part
        elif not part.children:
            yield f"{indent}{part.start}/>"
        elif line := _one_line(part, _WIDTH - len(indent)):
            yield indent + line
        else:
            yield f"{indent}{part.start}>"
            pending += [(f"</{part.name}>", level), *((child, level + 1) for child in part.children[::-1])]


def no_form(node: Node) -> ModelError:
    return model_error("this has no XML form", node.position, "it is not valid where it stands")


def checked_text(text: str, position: Position | None) -> str:
    if found := FORBIDDEN.search(text):
        message = f"XML cannot hold the character U+{ord(found[0]):04X} in {text[:60]!r}"
        raise model_error(message, position, "remove it")
    return text


def checked_name(text: str, position: Position | None) -> str:
    if not text or any(sign in text for sign in '"\n\r'):
        hint = "a name is not empty, and has no double quote or line break"
        raise model_error(f"the name {text!r} cannot be written", position, hint)
    return checked_text(text, position)


def _short(node: Node) -> str | None:
    match node:
        case Number():
            return number_text(node)
        case Prefix(operator="-", operand=Number() as number) if number.value >= 0:
            return f"-{number_text(number)}"
        case syntax.Quoted():
            return None
        case Reference(indices=(), path=()) if vocabulary.is_short_name(node.name):
            return node.name
    return None


def with_value(tag: Tag, node: Node) -> Tag:
    """Adds the element's own value: as the attribute `value` if it is short, or else as a child."""
    if short := _short(node):
        tag.attributes["value"] = short
    else:
        tag.children.append(element(node))
    return tag


def with_argument(tag: Tag, name: str, node: Node) -> Tag:
    if short := _short(node):
        tag.attributes[name] = short
    else:
        tag.children.append(Tag(name, {}, [element(node)]))
    return tag


def _with_range(tag: Tag, node: Range | Binding) -> Tag:
    if isinstance(node, Binding):
        tag.attributes["variable"] = checked_name(node.variable, node.position)
        node = node.range
    return with_argument(with_argument(tag, "from", node.low), "to", node.high)


def index_elements(indices: Iterable[Node]) -> list[Tag | str]:
    tags: list[Tag | str] = []
    for index in indices:
        if isinstance(index, syntax.Wildcard):
            tags.append(Tag("index", {"value": "*"}))
        elif isinstance(index, Range | Binding):
            tags.append(_with_range(Tag("index"), index))
        else:
            tags.append(with_value(Tag("index"), index))
    return tags


def list_elements(nodes: Sequence[Node], content: ContentModel = EXPRESSION) -> list[Tag | str]:
    tags: list[Tag | str] = []
    for node in nodes:
        tag = element(node.item if isinstance(node, Repeat) else node, content)
        for binding in reversed(node.bindings) if isinstance(node, Repeat) else ():
            item, tag = tag, _with_range(Tag("forEach"), binding)
            tag.children.append(item)
        tags.append(tag)
    return tags


def element(node: Node, content: ContentModel = EXPRESSION) -> Tag:
    tag = None
    match node:
        case Number() | Prefix(operator="-", operand=Number()) if short := _short(node):
            tag = Tag("number", {"value": short})
        case syntax.Boolean():
            tag = Tag("true" if node.value else "false")
        case syntax.Quoted() if content is EXPRESSION:
            tag = Tag("named", {"value": checked_name(node.name, node.position)})
        case Reference() if len(node.path) <= 2:
            texts = [checked_name(text, node.position) for text in (node.name, *(s.text for s in node.path))]
            names = ("element", "state", "mode") if node.path else ("name",)
            attributes = dict(zip(names, texts, strict=False))
            tag = Tag("is" if node.path else "ref", attributes, index_elements(node.indices))
        case Prefix():
            tag = Tag(_PREFIX_TAGS[node.operator], {}, [element(node.operand)])
        case Chain() if node.operators:
            tag = _chain(node)
        case syntax.Vote() if node.operands:
            tag = Tag("vote", {"k": str(node.needed), "of": str(node.out_of)}, list_elements(node.operands))
        case syntax.Pmf() if node.values:
            pairs = zip(node.values, node.probabilities, strict=True)
            outcomes = [with_argument(with_value(Tag("outcome"), v), "probability", p) for v, p in pairs]
            tag = Tag("pmf", {}, [*outcomes])
        case Call() if content is EXPRESSION and node.function in CONTINUOUS_LAWS:
            tag = Tag("draw", {}, [element(node, vocabulary.CONTINUOUS)])
        case Call():
            tag = _call(node, content.is_distribution(tag_of(node.function)))
    if tag is None or tag.name not in content.tags:
        raise no_form(node)
    return tag


def _chain(chain: Chain) -> Tag:
    for operand in chain.operands if chain.operators[0] in "|&" else ():
        if isinstance(operand, Reference) and operand.is_list:
            raise no_form(operand)
    if len(set(chain.operators)) == 1:
        return Tag(_OPERATOR_TAGS[chain.operators[0]], {}, [element(operand) for operand in chain.operands])
    steps = zip(chain.operators, chain.operands[1:], strict=True)
    rest = [with_value(Tag("then", {"operator": _OPERATOR_TAGS[sign]}), operand) for sign, operand in steps]
    return Tag("chain", {}, [element(chain.operands[0]), *rest])


def _call(call: Call, is_distribution: bool) -> Tag | None:
    is_known = is_distribution or call.function in vocabulary.FUNCTION_TAGS.values()
    if not is_known:
        return None
    tag, arguments = Tag(tag_of(call.function)), call.arguments
    match call:
        case Call("exp", (Chain((Number(1, None), mean), ("/",)),)) if is_distribution:
            return with_argument(tag, "mean", mean)
        case Call("atleast", (needed, *rest)):
            with_argument(tag, "k", needed)
            arguments = tuple(rest)
    if is_distribution and (names := vocabulary.named_arguments(call.function)) is not None:
        for name, argument in zip(names, arguments, strict=False):
            with_argument(tag, name, argument)
        return tag if len(arguments) in (len(names), len(names) - (LEVEL in names)) else None
    for end in arguments[: call.vertices]:
        if isinstance(end, syntax.Name):
            tag.children.append(Tag("vertex", {"name": checked_name(end.text, end.position)}))
        else:
            tag.children += list_elements([end])
    tag.children += list_elements(arguments[call.vertices :])
    return tag if arguments else None
