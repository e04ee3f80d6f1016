"""Splits text into logical lines: a key, its value with any continuations, and their comments."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from arcade.formats.typography import ARC, clean_lines
from arcade.model.keys import BLOCKS, UNRESERVED, find_key, fold
from arcade.support.errors import Position

_LISTING_NUMBER = re.compile(r"\s*(?:\(\s*[0-9]+\s*\)\s*)?")
_UP_TO_COMMENT = re.compile(r'(?:[^"#/]++|"[^"]*+"|/(?!/)|")*+')
_UP_TO_COLON = re.compile(r'(?:[^":]++|"[^"]*+")*+:')
# Two operands in a row continue no value, so the first may be a key that has lost its colon.
_GAP = re.compile(r'(?<=\w)\s+(?=[\w"(])(?!(?:and|or|for|in)\b)', re.IGNORECASE)
_FLOW_KEY = re.compile(r"start$|step\b", re.IGNORECASE)
_STEP_WITHOUT_COLON = re.compile(r'step\s+(?:"[^"]+"|[^\W\d]\w*)(?=\s+[\w"])', re.IGNORECASE)
_VARIANT_WITHOUT_COLON = re.compile(
    r"variant(?=\s+(?!(?:on|and|or|for|in)\b)\w+(?:$|\s+of\s))|reroute(?=\s+\w+\s*->)", re.IGNORECASE
)
_SERVICE = re.compile(
    r'(service)(?:\s*:(?=.*\{)|\s+(?!(?:and|or|for|in)\b)(?=(?:"[^"]+"|[^\s"(){:]+)\s*[({]))',
    re.IGNORECASE,
)
_REQUEST = re.compile(r"(?!usage\b)\w+\s+[^\s=]+\.[^\s=]+\(", re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
LONGEST_KEY = 40


class Span(NamedTuple):
    """Part of one physical line."""

    file: str
    number: int
    line: str
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.line[self.start : self.end]

    def at(self, index: int) -> Position:
        return Position(self.file, self.number, index + 1, self.line)

    @property
    def position(self) -> Position:
        return self.at(self.start)

    def part(self, start: int, end: int | None = None) -> Span:
        """A part, by offsets into `text`, without the space around it."""
        text = self.text[start:end]
        first = self.start + start + len(text) - len(text.lstrip())
        return Span(self.file, self.number, self.line, first, first + len(text.strip()))


@dataclass
class LogicalLine:
    """`head` is what stands before the colon: None for text that comes before any key."""

    head: Span | None
    value: list[Span]
    above: list[str]
    beside: list[str] = field(default_factory=list)
    lacks_colon: bool = False
    # Of a service or USAGE: the comments inside its braces, and whether each ends a line of code.
    inner: list[tuple[str, Position, bool]] = field(default_factory=list)

    @property
    def value_text(self) -> str:
        return " ".join(span.text for span in self.value).strip()

    @property
    def value_position(self) -> Position:
        return next((span for span in self.value if span.text), self.value[0]).position


def split_lines(text: str, file: str) -> tuple[list[LogicalLine], list[str]]:
    """The logical lines, and the comments after the last."""
    lines: list[LogicalLine] = []
    comments: list[str] = []
    # The open braces of a service or USAGE, and brackets of USAGE or INSTANCE. There a colon ends no key.
    braces, depth, brackets = 0, 0, ""
    for number, physical in enumerate(clean_lines(text, ARC), 1):
        start = _matched(_LISTING_NUMBER, physical, 0)
        end = _matched(_UP_TO_COMMENT, physical, start)
        code = Span(file, number, physical, start, start + len(physical[start:end].rstrip()))
        comment = [_comment_text(physical[end:])] if end < len(physical) else []
        if code.start == code.end:
            comments += comment
            continue
        service, colon = _SERVICE.match(code.text), _UP_TO_COLON.match(code.text)
        count, was_in_service = len(lines), braces > 0
        if service:
            lines.append(LogicalLine(code.part(0, service.end(1)), [code.part(service.end())], comments))
        elif _stays_inside(code.text, colon, max(braces, depth), brackets):
            lines[-1].value.append(code)
            if was_in_service:
                lines[-1].inner += [
                    (text, code.position._replace(line=number - 1), False) for text in comments
                ]
            else:
                lines[-1].beside += comments
        elif colon:
            lines.append(LogicalLine(code.part(0, colon.end() - 1), [code.part(colon.end())], comments))
        elif not (lines and _awaits_target(lines[-1])) and (gap := _key_without_colon(code.text)):
            lines.append(LogicalLine(code.part(0, gap), [code.part(gap)], comments, lacks_colon=True))
        elif lines and (key := _unreserved_without_colon(code.text, lines[-1])):
            lines.append(
                LogicalLine(code.part(0, key.end()), [code.part(key.end())], comments, lacks_colon=True)
            )
        elif lines:
            lines[-1].value.append(code)
            lines[-1].beside += comments
        else:
            lines.append(LogicalLine(None, [code], comments))
        if len(lines) > count:
            head = lines[-1].head
            has_calls = head is not None and fold(head.text[:LONGEST_KEY]) in ("usage", "instance")
            braces, depth, brackets = 0, 0, "{}" if service else "()" if has_calls else ""
        depth += _opened(code.text, brackets)
        braces += _opened(code.text, brackets and "{}")
        if braces > 0:
            lines[-1].inner += [(text, code.position, True) for text in comment]
        else:
            lines[-1].beside += comment
        comments = []
    return lines, comments


def _opened(text: str, brackets: str) -> int:
    plain = _QUOTED.sub("", text) if brackets else ""
    return plain.count(brackets[:1]) - plain.count(brackets[1:])


def _stays_inside(text: str, colon: re.Match[str] | None, depth: int, brackets: str) -> bool:
    """Whether a line continues a service, USAGE or INSTANCE. A known key ends even an unbalanced one."""
    if colon is None:
        # In `queue shop.buy()`, the first word is a probability and no key.
        return depth > 0 or (brackets == "()" and _REQUEST.match(text) is not None)
    head = text[: colon.end() - 1]
    if _opened(head, "()") > 0:
        return bool(brackets)
    first = "".join(head.split()[:1])[:LONGEST_KEY]
    is_key = _is_reserved(first, (None,)) or _is_reserved(head[:LONGEST_KEY])
    return depth > 0 and not is_key


def _is_reserved(text: str, blocks: Iterable[str | None] = (None, *BLOCKS)) -> bool:
    return any((key := find_key(text, block)) and key.name not in UNRESERVED for block in blocks)


def _matched(pattern: re.Pattern[str], text: str, start: int) -> int:
    match = pattern.match(text, start)
    return match.end() if match else start


def _comment_text(comment: str) -> str:
    return comment[1 if comment.startswith("#") else 2 :].removeprefix(" ").rstrip()


def _awaits_target(line: LogicalLine) -> bool:
    """After such a line, `queue 0.3` is a step of a flow and no key."""
    return bool(line.head and _FLOW_KEY.match(line.head.text)) and line.value[-1].text[-1:] in ("", ",")


def _unreserved_without_colon(text: str, previous: LogicalLine) -> re.Match[str] | None:
    """A key that is also a name, in a line that cannot continue the one before."""
    if previous.head and _FLOW_KEY.match(previous.head.text):
        return None if _awaits_target(previous) else _STEP_WITHOUT_COLON.match(text)
    return _VARIANT_WITHOUT_COLON.match(text)


def _key_without_colon(text: str) -> int | None:
    """Where the key ends, if the line starts with one."""
    for gap in _GAP.finditer(text, 0, LONGEST_KEY):
        if _is_reserved(text[: gap.start()]):
            return gap.start()
    return None
