"""Turns services, instances, connections and usage into XML elements."""

from __future__ import annotations

from collections.abc import Iterable

from arcade.formats.text import comment_lines
from arcade.formats.xml import printer
from arcade.formats.xml.printer import (
    Tag,
    checked_name,
    checked_text,
    no_form,
    text_element,
    with_argument,
    with_value,
)
from arcade.formats.xml.vocabulary import GUARDS, MEMBER
from arcade.model.software import syntax as software
from arcade.model.syntax import Assignment, Name, Node


def _named(tag: str, /, **names: Name | None) -> Tag:
    return Tag(tag, {key: checked_name(name.text, name.position) for key, name in names.items() if name})


def _assignments(tag: str, assignments: Iterable[Assignment], attribute: str = "name") -> list[Tag]:
    return [with_value(Tag(tag, {attribute: checked_name(a.name, a.position)}), a.value) for a in assignments]


def write_software(tag: Tag, values: Iterable[Node]) -> None:
    """Fills the element of a SERVICE, INSTANCE, CONNECT or USAGE entry."""
    for node in values:
        if isinstance(node, software.Service):
            tag.attributes["name"] = checked_name(node.name.text, node.position)
            tag.children += [_named("parameter", name=name) for name in node.parameters]
            _filled(tag, node.body)
        else:
            tag.children.append(_item(node))


def _item(node: Node) -> Tag:
    match node:
        case software.Instance():
            tag = _named("instance", name=node.name, software=node.software)
            tag.children += _assignments("set", node.settings)
            tag.children += [Tag("on", {}, [printer.element(node.node, MEMBER)])] if node.node else []
            return tag
        case software.Connection():
            return _named("connect", instance=node.instance, role=node.role, to=node.target)
        case software.Reroute():
            return _named("reroute", instance=node.old, to=node.new)
        case software.Request(call=call):
            if isinstance(call, tuple):
                tag, inside = Tag("request"), [_filled(Tag("do"), call)]
            else:
                tag = _named("request", instance=call.receiver, service=call.service)
                inside = _assignments("argument", call.arguments)
            if node.probability:
                with_argument(tag, "probability", node.probability)
            tag.children += inside
            return tag
    raise no_form(node)


def _filled(tag: Tag, body: software.Steps) -> Tag:
    for step in body:
        if isinstance(step, software.Remark):
            tag.children += [
                _comment(checked_text(line, step.position), step.beside) for line in comment_lines(step.text)
            ]
        else:
            tag.children.append(_step(step))
    return tag


def _comment(text: str, beside: bool) -> str:
    if beside:
        return text_element("comment", text).replace("<comment>", '<comment beside="true">', 1)
    # XML allows no '--' in its own comments.
    return text_element("comment", text) if "--" in text else f"<!-- {text} -->"


def _step(step: Node) -> Tag:
    match step:
        case software.Work():
            uses = [_named("uses", resource=name) for name in step.resources]
            return Tag("work", {}, [*uses, *_assignments("fails", step.failures, "type")])
        case software.Invocation():
            sole = step.results[0] if len(step.results) == 1 else None
            tag = _named("call", role=step.receiver, service=step.service, result=sole)
            tag.children += [] if sole else [_named("result", name=name) for name in step.results]
            tag.children += _assignments("argument", step.arguments)
            return tag
        case Assignment():
            return _assignments("set", [step])[0]
        case software.Return(values=(value,)):
            return with_value(Tag("return"), value)
        case software.Return():
            return Tag("return", {}, [printer.element(value) for value in step.values])
        case software.Loop():
            return _filled(with_argument(Tag("loop"), "rounds", step.count), step.body)
        case software.Branch():
            arms = [
                _filled(with_argument(Tag("when"), GUARDS[step.kind], a.guard), a.body) for a in step.arms
            ]
            rest = [] if step.otherwise is None else [_filled(Tag("otherwise"), step.otherwise)]
            return Tag(step.kind, {}, [*arms, *rest])
        case software.Try():
            catches = [
                _filled(Tag("catch", {}, [_named("failure", type=name) for name in catch.types]), catch.body)
                for catch in step.catches
            ]
            return Tag("try", {}, [_filled(Tag("do"), step.body), *catches])
    raise no_form(step)
