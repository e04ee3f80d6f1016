"""Parses services, instances, connections and usage with `services.lark`."""

from __future__ import annotations

import re
from collections.abc import Container
from dataclasses import replace
from functools import cache
from typing import Any

from lark import Lark, UnexpectedToken

from arcade.formats.arc import parsing
from arcade.formats.arc.lines import LogicalLine
from arcade.formats.arc.transformer import (
    ArcTransformer,
    Lexeme,
    Parsed,
    declared_name,
    name_of,
    nodes_of,
    parsed_above,
    too_deep,
)
from arcade.formats.typography import pasted_hint
from arcade.model.keys import Shape
from arcade.model.software import syntax as software
from arcade.model.syntax import Assignment, Name, Node, Pmf, Quoted, Reference, decimal_comma_hint
from arcade.support.errors import ModelError, did_you_mean, model_error
from arcade.support.limits import MAX_BLOCK_NESTING, MAX_NESTING

_FORMS = {
    "service": "write SERVICE name(parameters) { statements }",
    "instances": "write name = Software(setting = value) on node",
    "assignments": "write name = value, name = value",
    "connections": "write instance.role -> instance",
    "reroutes": "write instance -> instance; CONNECT changes a single role",
    "usage": "write 0.8 instance.service(parameter = value), 0.2 { call instance.service() ... }",
}
_STATEMENT_FORMS = {
    "WORK": "write work uses cpu, disk fails logic 1e-5, data 2e-5",
    "CALL": "write call role.service(parameter = value)",
    "LOOP": "write loop count { ... }",
    "IF": "write if a > 1 { ... } else if a == 1 { ... } else { ... }",
    "CHANCE": "write chance 0.2 { ... } or 0.3 { ... } else { ... }",
    "TRY": "write try { ... } catch type, type { ... }",
    "RETURN": "write return value; keep the result of a call first, as in y = call role.service()",
}
_WORDS = {kind.strip("_").lower(): kind for kind in (*_STATEMENT_FORMS, "CATCH", "_ELSE", "_USES", "_FAILS")}
_CONTINUING = ("else", "catch", "uses", "fails")
_NAMES = ("NAME", "QUOTED")


@cache
def _parser() -> Lark:
    grammar = "\n".join(
        parsing.grammar_file(name).read_text(encoding="utf-8") for name in ("arc.lark", "services.lark")
    )
    return Lark(grammar, parser="lalr", lexer="basic", start=list(_FORMS), transformer=ServiceTransformer())


def token_pattern() -> re.Pattern[str]:
    """Matches the terminals of both grammars."""
    return parsing.token_pattern(_parser())


def keywords(shape: Shape) -> tuple[str, ...]:
    """The names that may be keywords in a line of that shape."""
    return {Shape.SERVICE: tuple(_WORDS), Shape.USAGE: tuple(_WORDS), Shape.INSTANCES: ("on",)}.get(shape, ())


def parse_software(shape: Shape, line: LogicalLine) -> tuple[Node, ...]:
    return _Parse(shape.name.lower(), line).run()


class _Parse:
    """Feeds the tokens of one logical line to the parser, with those that the layout implies."""

    def __init__(self, start: str, line: LogicalLine) -> None:
        self.start, self.line = start, line
        self.parser = _parser().parse_interactive(start=start)
        self.tokens = [
            parsing.make_lexeme(match.lastgroup or "", match[0], span.at(match.start()))
            for span in line.value
            for match in token_pattern().finditer(span.line, span.start, span.end)
        ]
        self.comments = line.inner[::-1]
        self.brackets: list[Lexeme] = []
        self.braces: list[Lexeme] = []
        self.previous: Lexeme | None = None
        # The first token of the statement at hand, and those of the statements around it.
        self.opener: Lexeme | None = None
        self.openers: list[Lexeme | None] = []

    def run(self) -> tuple[Node, ...]:
        for index, token in enumerate(self.tokens):
            following = self.tokens[index + 1 : index + 4]
            if self.start == "service" or self.braces:
                self.in_service(token, following)
            else:
                self.in_list(token, following)
        if self.previous is None:
            raise model_error("a value is missing after ':'", self.line.value_position, _FORMS[self.start])
        if unclosed := self.brackets or self.braces:
            raise parsing.never_closed(unclosed[-1])
        try:
            return tuple(self.parser.feed_eof())  # type: ignore[no-untyped-call]
        except UnexpectedToken:
            raise self.missing() from None

    def choices(self) -> Container[str]:
        return self.parser.choices()  # type: ignore[no-untyped-call,no-any-return]

    def starts_line(self, token: Lexeme) -> bool:
        return self.previous is not None and self.previous.position.line != token.position.line

    def in_list(self, token: Lexeme, following: list[Lexeme]) -> None:
        if not self.brackets:
            follows_item = self.previous is not None and (
                self.previous.type in parsing.ENDS_ITEM or self.previous == "}"
            )
            is_on = self.start == "instances" and token.type == "NAME" and token.lower() == "on"
            if is_on and follows_item and following[:1] != ["="]:
                token.type = "_ON"
            elif follows_item and self.starts_line(token) and token.type in parsing.STARTS_ITEM:
                self.feed(parsing.make_lexeme("_COMMA", "", token.position))
            if self.start == "usage" and (token == "{" or following[::2] == [".", "("]):
                self.feed(parsing.make_lexeme("TARGET", "", token.position))
        self.feed(token)

    def in_service(self, token: Lexeme, following: list[Lexeme]) -> None:
        word = token.lower() if token.type == "NAME" and following[:1] not in (["="], [","]) else ""
        if self.braces and not self.brackets:
            may_start = token.type in _NAMES and word not in _CONTINUING
            is_apart = self.starts_line(token) or self.previous == "}"
            if token == "}" or (may_start and is_apart and "_END" in self.choices()):
                self.feed(parsing.make_lexeme("_END", "", token.position))
            if self.opener is None:
                self.pass_comments(token.position.line)
            # One that ends the line of a block stays in that block, if another arm follows.
            goes_on = following and (following[0].lower() in _CONTINUING or following[0].type == "OR")
            if token == "}" and goes_on and following[0].position.line > token.position.line:
                self.pass_comments(token.position.line + 1)
            is_value = word == "call" and self.opener and following[1:2] != ["."]
            if word in _WORDS and _WORDS[word] in self.choices() and not is_value:
                token.type = _WORDS[word]
            if self.opener is None or token.type == "CALL":
                self.opener = token
        self.feed(token)

    def pass_comments(self, before_line: int) -> None:
        while self.comments and self.comments[-1][1].line < before_line:
            text, position, beside = self.comments.pop()
            self.parser.feed_token(
                parsing.make_lexeme("END_COMMENT" if beside else "COMMENT", text, position)
            )

    def feed(self, token: Lexeme) -> None:
        if token.type in parsing.KEYWORDS and token.isalpha():
            choices = self.choices()
            if token.type not in choices and "NAME" in choices:
                token.type = "NAME"
        try:
            self.parser.feed_token(token)
        except UnexpectedToken:
            raise self.unexpected(token) from None
        match token.type:
            case "OPEN" | "_OPEN_INDEX":
                self.brackets.append(token)
                if len(self.brackets) > MAX_NESTING:
                    raise too_deep(token.position)
            case "_CLOSE" | "_CLOSE_INDEX":
                self.brackets.pop()
            case "OPEN_BRACE":
                self.braces.append(token)
                self.openers.append(self.opener)
                self.opener = None
                if len(self.braces) > MAX_BLOCK_NESTING:
                    raise model_error(f"blocks are nested more than {MAX_BLOCK_NESTING} deep", token.position)
            case "_CLOSE_BRACE":
                self.braces.pop()
                self.opener = self.openers.pop()
            case "_END":
                self.opener = None
        self.previous = token or self.previous

    def hint(self) -> str | None:
        if self.opener is None:
            return None if self.braces else _FORMS[self.start]
        return _STATEMENT_FORMS.get(self.opener.type)

    def missing(self) -> ModelError:
        assert self.previous is not None
        message = f"something is missing after '{self.previous}'"
        return model_error(message, self.previous.position, self.hint())

    def unexpected(self, token: Lexeme) -> ModelError:
        if self.brackets and (token in ("{", "}") or self.starts_line(token)) and token != ")":
            return parsing.never_closed(self.brackets[-1])
        if token == "}" and not self.braces:
            return model_error("this '}' closes nothing", token.position)
        opener = self.opener
        if opener and opener is self.previous and opener.type == "NAME":
            hint = (
                did_you_mean(opener, _WORDS) or "write work, call, return, loop, if, chance, try or x = ..."
            )
            if token == ".":
                hint = _STATEMENT_FORMS["CALL"]
            if opener.lower() in _CONTINUING:
                hint = f"'{opener}' only continues a statement"
            return model_error(f"no statement starts with '{opener}'", opener.position, hint)
        if not token and self.previous:
            return self.missing()
        if self.previous == "}" and not self.braces:
            ended = "service" if self.start == "service" else "request"
            return model_error(
                f"unexpected '{token}'", token.position, f"the '}}' before it ends the {ended}"
            )
        comma = token.position._replace(column=token.position.column + (token == ","))
        cause = pasted_hint(token.position) or decimal_comma_hint([Node(position=comma)])
        return model_error(parsing.unexpected_text(token), token.position, cause or self.hint())


class ServiceTransformer(ArcTransformer):
    """One method per rule."""

    def service(self, children: list[Any]) -> tuple[Node, ...]:
        name, _, parameters, body = children
        return (software.Service(name_of(name), parameters or (), body, position=name.position),)

    def instances(self, children: list[Node]) -> tuple[Node, ...]:
        return tuple(children)

    connections = reroutes = usage = fails = instances

    def instance(self, children: list[Any]) -> Node:
        name, kind, settings, node = children
        return software.Instance(name_of(name), name_of(kind), settings or (), node, position=name.position)

    def place(self, children: list[Any]) -> Node:
        name, indices = children
        return Reference(name_of(name).text, nodes_of(indices or ()), position=name.position)

    def connection(self, children: list[Lexeme]) -> Node:
        instance, role, target = map(name_of, children)
        return software.Connection(instance, role, target, position=instance.position)

    def reroute(self, children: list[Lexeme]) -> Node:
        old, new = map(name_of, children)
        return software.Reroute(old, new, position=old.position)

    def request(self, children: list[Any]) -> Node:
        probability, start, call = children[0] and children[0].node, *children[1:]
        return software.Request(probability, call, position=(probability or start).position)

    def invocation(self, children: list[Any]) -> Node:
        receiver, service, arguments = children
        return software.Invocation(name_of(receiver), name_of(service), arguments, position=receiver.position)

    def arguments(self, children: list[Any]) -> tuple[Node, ...]:
        return children[1] or ()

    def block(self, children: list[Any]) -> tuple[Node, ...]:
        return tuple(children[1:])

    def remark(self, children: list[Lexeme]) -> Node:
        comment = children[0]
        return software.Remark(str(comment), comment.type == "END_COMMENT", position=comment.position)

    def work(self, children: list[Any]) -> Node:
        keyword, resources, failures = children
        return software.Work(resources or (), failures or (), position=keyword.position)

    def uses(self, children: list[tuple[Name, ...]]) -> tuple[Name, ...]:
        return children[0]

    def failure(self, children: list[Any]) -> Node:
        name, probability = children
        return Assignment(name_of(name).text, probability.node, position=name.position)

    def plain_call(self, children: list[Any]) -> Node:
        call: software.Invocation = children[1]
        return replace(call, position=children[0].position)

    def kept_call(self, children: list[Any]) -> Node:
        *names, keyword, _ = children
        call: software.Invocation = children[-1]
        results = software.packed(tuple(map(declared_name, names)))
        return replace(call, result=results, position=keyword.position)

    def let(self, children: list[Any]) -> Node:
        return self.assignment(children)

    def result(self, children: list[Any]) -> Node:
        keyword, *values = children
        return software.Return(software.packed(nodes_of(values)), position=keyword.position)

    def loop(self, children: list[Any]) -> Node:
        keyword, count, body = children
        return software.Loop(count.node, body, position=keyword.position)

    def arm(self, children: list[Any]) -> Node:
        guard, body = children
        return software.Arm(guard.node, body, position=guard.node.position)

    def branch(self, children: list[Any]) -> Node:
        keyword = children[0]
        arms = tuple(child for child in children if isinstance(child, software.Arm))
        return software.Branch(keyword.lower(), arms, children[-1], position=keyword.position)

    def handler(self, children: list[Any]) -> Node:
        keyword, types, body = children
        return software.Catch(types, body, position=keyword.position)

    def recovery(self, children: list[Any]) -> Node:
        keyword, body, *catches = children
        return software.Try(body, tuple(catches), position=keyword.position)

    def reference(self, children: list[Any]) -> Parsed:
        parsed = super().reference(children)
        name = name_of(children[0])
        return parsed._replace(node=Quoted(name.text, position=name.position)) if parsed.is_quoted else parsed

    def outcome(self, children: list[Parsed]) -> list[Parsed]:
        return children

    def pmf(self, children: list[Any]) -> Parsed:
        name, _, *outcomes = children
        if name.lower() != "pmf":
            raise model_error(f"'{name}' takes no 'value: probability'", name.position, "did you mean 'pmf'?")
        values, probabilities = zip(*outcomes, strict=True)
        node = Pmf(nodes_of(values), nodes_of(probabilities), position=name.position)
        return parsed_above(node, [*values, *probabilities])
