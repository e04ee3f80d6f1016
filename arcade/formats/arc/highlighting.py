"""A Pygments lexer. It finds keys and tokens as the reader does, so it follows the language as that grows."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from pygments import token
from pygments.lexer import Lexer

from arcade.formats.arc import parsing, service_reader
from arcade.formats.arc.heads import Head, blocks_with, read_head
from arcade.formats.arc.lines import LogicalLine, Span, split_lines
from arcade.model.keys import STEP_CLAUSES, Key, Shape
from arcade.model.units import find_unit
from arcade.support.errors import CleanLine

_Piece = tuple[Span, Any]
# By the terminals of the grammars. Any other is a sign.
_KINDS = {"NUMBER": token.Number, "QUOTED": token.String, "VOTE": token.Name.Builtin, None: token.Error}
_PUNCTUATION = set("()[]{},.:;")
# What the reader passes over: space, comments, and the line numbers of a listing.
_BETWEEN = re.compile(r"(\s+)|(?:#|//).*|[^\s#/]+|/")


class ArcLexer(Lexer):  # type: ignore[misc]
    name = "SoftArc"
    aliases = ("arc", "softarc")
    filenames = ("*.arc",)
    mimetypes = ("text/x-softarc",)

    def get_tokens_unprocessed(self, text: str) -> Iterator[tuple[int, Any, str]]:
        starts, done = [*accumulate((len(line) + 1 for line in text.split("\n")), initial=0)], 0
        for span, kind in _pieces(text):
            start, end = (starts[span.number - 1] + _as_written(span, i) for i in (span.start, span.end))
            if start < end:
                yield from _between(text, done, start)
                yield start, kind, text[start:end]
                done = end
        yield from _between(text, done, len(text))


def _as_written(span: Span, index: int) -> int:
    return span.line.origins[index] if isinstance(span.line, CleanLine) else index


def _between(text: str, start: int, end: int) -> Iterator[tuple[int, Any, str]]:
    for match in _BETWEEN.finditer(text, start, end):
        is_comment = match[0].startswith(("#", "//"))
        yield (
            match.start(),
            token.Comment.Single if is_comment else token.Whitespace if match[1] else token.Text,
            match[0],
        )


def _pieces(text: str) -> Iterator[_Piece]:
    block = None
    for line in split_lines(text, "")[0]:
        head = line.head and _head(line.head, block)
        if line.head:
            yield from _before_value(line.head, head, line)
        if head and head.key.shape is Shape.BLOCK:
            block = head.key.name
        for span in line.value:
            yield from _tokens(span, head.key if head else None)


def _head(span: Span, block: str | None) -> Head | None:
    """A fragment of a model may have a key without its block."""
    return read_head(span, block) or next((read_head(span, kind) for kind in blocks_with(span)), None)


def _before_value(span: Span, head: Head | None, line: LogicalLine) -> Iterator[_Piece]:
    if head is None:
        yield span, token.Name.Label
    else:
        kind = token.Keyword.Declaration if head.key.shape is Shape.BLOCK else token.Keyword
        yield span.part(0, head.label.start - span.start if head.label else None), kind
        yield from _tokens(head.label, None, STEP_CLAUSES if head.key.modes else ()) if head.label else ()
    colon = span.line.find(":", span.end, line.value[0].start)
    if colon >= 0:
        yield span._replace(start=colon, end=colon + 1), token.Punctuation


def _tokens(span: Span, key: Key | None, keywords: tuple[str, ...] = ()) -> Iterator[_Piece]:
    if key and (key.shape is Shape.PATH or key.choice(span.text)):
        yield span, token.String if key.shape is Shape.PATH else token.Name.Constant
        return
    keywords += service_reader.keywords(key.shape) if key else ()
    previous = None
    for match in service_reader.token_pattern().finditer(span.line, span.start, span.end):
        terminal, after = match.lastgroup, span.line[match.end() : match.end() + 1]
        if terminal in _KINDS:
            kind = _KINDS[terminal]
        elif terminal in parsing.KEYWORDS and match[0].isalpha():
            kind = token.Operator.Word
        elif terminal != "NAME":
            kind = token.Punctuation if match[0] in _PUNCTUATION else token.Operator
        elif match[0].lower() in keywords and previous != "_DOT":
            kind = token.Keyword
        elif previous == "NUMBER" and find_unit(match[0]):
            kind = token.Number
        elif after == "(":
            kind = token.Name.Function
        elif previous == "_DOT":
            kind = token.Name.Attribute
        else:
            kind = token.Name.Class if key and key.shape is Shape.BLOCK and not previous else token.Name
        yield span._replace(start=match.start(), end=match.end()), kind
        previous = terminal
