"""Derives the XML schema from the table of keys.

After a change to the language: python -m arcade.formats.xml.schema > grammars/softarc.xsd
"""

from __future__ import annotations

import sys
from collections.abc import Iterable

from arcade.formats.xml import vocabulary
from arcade.formats.xml.printer import DECLARATION, Tag, lines_of
from arcade.formats.xml.vocabulary import EXPRESSION, LAW, ContentModel, keys_by_tag
from arcade.model.keys import STEP_CLAUSES, Key, Shape
from arcade.model.syntax import GRAPH_FUNCTIONS

_OPTIONAL = {"minOccurs": "0"}
_SOME = {"maxOccurs": "unbounded"}
_ANY = _OPTIONAL | _SOME


def _xs(tag: str, /, *children: Tag, **attributes: str) -> Tag:
    return Tag(f"xs:{tag}", attributes, list(children))


def _element(name: str, *content: Tag, **occurs: str) -> Tag:
    return _xs("element", _xs("complexType", *content), name=name, **occurs)


def _typed(name: str, kind: str, **occurs: str) -> Tag:
    return _xs("element", name=name, type=kind, **occurs)


def _attribute(name: str, kind: str, required: bool = False) -> Tag:
    return _xs("attribute", name=name, type=kind, **({"use": "required"} if required else {}))


def _choice_attribute(name: str, choices: Iterable[str]) -> Tag:
    values = _xs("restriction", *(_xs("enumeration", value=choice) for choice in choices), base="xs:token")
    return _xs("attribute", _xs("simpleType", values), name=name, use="required")


def _pattern(name: str, pattern: str, base: str = "xs:token") -> Tag:
    return _xs("simpleType", _xs("restriction", _xs("pattern", value=pattern), base=base), name=name)


def _one(content: ContentModel = EXPRESSION, /, **occurs: str) -> Tag:
    return _xs("group", ref=content.name, **occurs)


def _list(content: ContentModel = EXPRESSION) -> Tag:
    return _xs("group", ref=f"{content.name}Item", **_SOME)


def _value() -> list[Tag]:
    return [_one(**_OPTIONAL), _attribute("value", "short")]


def _arguments(*names: str) -> tuple[list[Tag], list[Tag]]:
    """Each can be given as a child or as an attribute."""
    return [_typed(name, "operand", **_OPTIONAL) for name in names], [_attribute(n, "short") for n in names]


def _key(tag: str, key: Key) -> Tag:
    content: list[Tag]
    match key.shape:
        case Shape.BLOCK:
            entries = [_key(*item) for item in keys_by_tag(key.name).items()]
            children = _xs(
                "choice", _typed("index", "index"), _typed("comment", "xs:string"), *entries, **_ANY
            )
            content = [children, *_required("name")]
        case Shape.DEFINITION:
            value = _one(vocabulary.definition_content(key.name))
            children = _xs("sequence", _typed("index", "index", **_ANY), value)
            content = [children, _attribute("name", "name", required=key.name == "GATE")]
        case Shape.PATH:
            content = [_xs("sequence"), *_required("file")]
        case Shape.CHOICE:
            content = [_xs("sequence"), _choice_attribute("value", key.choices)]
        case Shape.NUMBER:
            content = _value()
        case Shape.NAMES:
            content = [_xs("sequence", _names(vocabulary.name_tag(key), "name", **_SOME))]
        case Shape.GROUPS:
            content = [_xs("sequence", _element("group", _xs("group", ref="modes"), **_SOME))]
        case Shape.ASSIGNMENTS:
            content = [_xs("sequence", _assigned(*vocabulary.assignment_form(key), **_SOME))]
        case Shape.TARGETS:
            clauses, attributes = _arguments(*(STEP_CLAUSES if key.modes else ()))

            content = [_xs("choice", *clauses, _assigned("to", "step"), **_SOME), *attributes]
        case Shape.SERVICE:
            content = [_steps(_names("parameter", "name", **_ANY)), *_required("name")]
        case Shape.INSTANCES | Shape.CONNECTIONS | Shape.REROUTES | Shape.USAGE:
            content = [_xs("sequence", _wiring(key.shape))]
        case Shape.RANKING:
            orders = (vocabulary.MOST_URGENT, vocabulary.LEAST_URGENT)
            content = [_list(vocabulary.REQUEST), _choice_attribute("first", orders)]
        case shape:
            content = [(_one if shape.is_single else _list)(vocabulary.CONTENTS[shape])]
    modes = _required(*vocabulary.mode_attributes(key))
    return _element(tag, *content, *modes, _attribute("comment", "xs:string"))


def _node(content: ContentModel, tag: str) -> Tag:
    """The element of an expression or a distribution."""
    if tag in ("ref", "is"):
        return _typed(tag, tag)
    if tag in vocabulary.PREFIXES:
        return _typed(tag, "operand")
    if tag in vocabulary.CHAINED:
        return _typed(tag, "operands")
    if content.is_distribution(tag):
        names = vocabulary.named_arguments(vocabulary.DISTRIBUTION_TAGS[tag])
        if names is not None:
            children, attributes = _arguments(*names, *["mean"] * (tag == "exp"))
            return _element(tag, _xs("all", *children), *attributes)
    match tag:
        case "number":
            return _element(tag, _xs("sequence"), _attribute("value", "number", required=True))
        case "true" | "false":
            return _element(tag, _xs("sequence"))
        case "named":
            return _names(tag, "value")
        case "draw":
            return _element(tag, _one(vocabulary.CONTINUOUS))
        case "power":
            return _element(tag, _one(minOccurs="2", maxOccurs="2"))
        case "pmf":
            children, attributes = _arguments("probability")
            inside = _xs("sequence", _one(**_OPTIONAL), *children)
            outcome = _element("outcome", inside, _attribute("value", "short"), *attributes, **_SOME)
            return _element(tag, _xs("sequence", outcome))
        case "chain":
            then = _element("then", *_value(), _choice_attribute("operator", vocabulary.CHAINED), **_SOME)
            return _element(tag, _xs("sequence", _one(), then))
        case "vote":
            return _element(tag, _list(), _attribute("k", "count", True), _attribute("of", "count", True))
        case "atLeast":
            children, attributes = _arguments("k")
            return _element(tag, _xs("sequence", *children, _list()), *attributes)
    return _typed(tag, "listWithVertices" if tag in GRAPH_FUNCTIONS else "list")


def _required(*names: str) -> list[Tag]:
    return [_attribute(name, "name", required=True) for name in names]


def _names(tag: str, *attributes: str, **occurs: str) -> Tag:
    return _element(tag, _xs("sequence"), *_required(*attributes), **occurs)


def _assigned(tag: str, attribute: str = "name", /, **occurs: str) -> Tag:
    return _element(tag, *_value(), *_required(attribute), **occurs)


def _steps(*heads: Tag) -> Tag:
    return _xs("sequence", *heads, _xs("group", ref="step", **_ANY))


def _wiring(shape: Shape) -> Tag:
    if shape is Shape.CONNECTIONS:
        return _names("connect", "instance", "role", "to", **_SOME)
    if shape is Shape.REROUTES:
        return _names("reroute", "instance", "to", **_SOME)
    if shape is Shape.INSTANCES:
        inside = _xs("choice", _assigned("set"), _element("on", _one(vocabulary.MEMBER)), **_ANY)
        return _element("instance", inside, *_required("name", "software"), **_SOME)
    children, attributes = _arguments("probability")
    inside = _xs("choice", *children, _assigned("argument"), _element("do", _steps()), **_ANY)
    called = [_attribute(name, "name") for name in ("instance", "service")]
    return _element("request", inside, *attributes, *called, **_SOME)


def _step_group() -> Tag:
    def guarded(tag: str, head: str, **occurs: str) -> Tag:
        children, attributes = _arguments(head)
        return _element(tag, _steps(*children), *attributes, **occurs)

    otherwise = _element("otherwise", _steps(), **_OPTIONAL)
    catch = _element("catch", _steps(_names("failure", "type", **_SOME)), **_SOME)
    call = [
        _xs("choice", _names("result", "name"), _assigned("argument"), **_ANY),
        *_required("role", "service"),
    ]
    text = _xs("extension", _attribute("beside", "xs:boolean"), base="xs:string")
    steps = [
        _element("work", _xs("choice", _names("uses", "resource"), _assigned("fails", "type"), **_ANY)),
        _element("call", *call, _attribute("result", "name")),
        _assigned("set"),
        _element("return", _one(**_ANY), _attribute("value", "short")),
        guarded("loop", "rounds"),
        *(
            _element(kind, _xs("sequence", guarded("when", head, **_SOME), otherwise))
            for kind, head in vocabulary.GUARDS.items()
        ),
        _element("try", _xs("sequence", _element("do", _steps()), catch)),
        _element("comment", _xs("simpleContent", text)),
    ]
    return _xs("group", _xs("choice", *steps), name="step")


def _groups() -> list[Tag]:
    bounds, bound_attributes = _arguments("from", "to")
    groups, but_exp = [], _xs("group", ref="expressionButExp")
    for content in (EXPRESSION, vocabulary.DISTRIBUTION, vocabulary.MEMBER, vocabulary.REQUEST):
        item = f"{content.name}Item"
        body = _xs("sequence", *bounds, _xs("group", ref=item))
        members = [_node(content, tag) for tag in content.tags]
        if content is EXPRESSION:
            # A trigger's <exp> is the distribution, and one choice cannot have two elements of one name.
            exponential = members.pop(content.tags.index("exp"))
            groups.append(_xs("group", _xs("choice", *members), name="expressionButExp"))
            members = [but_exp, exponential]
        groups += [
            _xs("group", _xs("choice", *members), name=content.name),
            _xs("group", _xs("choice", _one(content), _typed("forEach", f"{content.name}Loop")), name=item),
            _xs("complexType", body, *_required("variable"), *bound_attributes, name=f"{content.name}Loop"),
        ]

    return [
        *groups,
        _step_group(),
        *(
            _xs("group", _xs("choice", *(_node(c, tag) for tag in c.tags)), name=c.name)
            for c in (LAW, vocabulary.CONTINUOUS)
        ),
        _xs("group", _xs("choice", _one(vocabulary.DISTRIBUTION), but_exp), name=vocabulary.TRIGGER.name),
        _xs("group", _xs("sequence", _names("mode", "name", **_SOME)), name="modes"),
    ]


def _types() -> list[Tag]:
    bounds, bound_attributes = _arguments("from", "to")
    indices = _xs("sequence", _typed("index", "index", **_ANY))
    index = [_attribute("value", "shortIndex"), _attribute("variable", "name"), *bound_attributes]
    item = _xs("group", ref="expressionItem")
    atom = [*_required("element", "state"), _attribute("mode", "name")]
    return [
        _xs("complexType", _xs("choice", _one(), _xs("sequence", *bounds)), *index, name="index"),
        _xs("complexType", indices, *_required("name"), name="ref"),
        _xs("complexType", indices, *atom, name="is"),
        _xs("complexType", _one(), name="operand"),
        _xs("complexType", _xs("sequence", _one(), _one(**_SOME)), name="operands"),
        _xs("complexType", _list(), name="list"),
        _xs("complexType", _xs("choice", _names("vertex", "name"), item, **_SOME), name="listWithVertices"),
        _pattern("name", r'[^"\n\r]+', base="xs:string"),
        _pattern("count", "[0-9]{1,9}"),
        _pattern("number", vocabulary.NUMBER_PATTERN),
        _pattern("shortName", vocabulary.SHORT_NAME_PATTERN),
        _pattern("wildcard", r"\*"),
        _xs("simpleType", _xs("union", memberTypes="number shortName"), name="short"),
        _xs("simpleType", _xs("union", memberTypes="short wildcard"), name="shortIndex"),
    ]


def schema_text() -> str:
    statements = [_typed("comment", "xs:string"), *(_key(*item) for item in keys_by_tag(None).items())]
    version = _xs("attribute", name="version", type="xs:string", fixed=vocabulary.VERSION, use="required")
    root = _element(vocabulary.ROOT, _xs("choice", *statements, **_ANY), version)
    schema = _xs("schema", root, *_groups(), *_types(), **{"xmlns:xs": "http://www.w3.org/2001/XMLSchema"})
    note = "<!-- SoftArc XML; see docs/xml.md. Written by: python -m arcade.formats.xml.schema -->"
    text = "\n".join([DECLARATION, note, *lines_of([schema]), ""])
    return text.encode("ascii", "xmlcharrefreplace").decode()


if __name__ == "__main__":
    sys.stdout.write(schema_text())
