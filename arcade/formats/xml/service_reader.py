"""Reads services, instances, connections and usage from XML elements."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Literal, cast

from arcade.formats.xml.checker import tag_name, taken
from arcade.formats.xml.comments import ends_a_line, lines_of_comment, split_comment
from arcade.formats.xml.expressions import ExpressionReader
from arcade.formats.xml.file import Element
from arcade.formats.xml.vocabulary import GUARDS, MEMBER, STEP_TAGS
from arcade.model.keys import Shape
from arcade.model.software import syntax as software
from arcade.model.syntax import Assignment, Name, Node, Reference
from arcade.support.limits import MAX_BLOCK_NESTING


class ServiceReader:
    def __init__(self, expressions: ExpressionReader) -> None:
        self.expressions, self.check = expressions, expressions.check

    def values(self, element: Element, children: list[Element], shape: Shape) -> tuple[Node, ...]:
        if shape is Shape.SERVICE:
            parameters = self.names(children, "parameter", "name")
            body = self.body(element, 1, ["parameter"])
            name = self.check.name(element)
            return (software.Service(name, parameters, body, position=name.position),)
        forms: dict[Shape, tuple[str, Callable[[Element], Node]]] = {
            Shape.INSTANCES: ("instance", self.instance),
            Shape.CONNECTIONS: ("connect", self.connection),
            Shape.REROUTES: ("reroute", self.reroute),
            Shape.USAGE: ("request", self.request),
        }
        tag, read = forms[shape]
        found = self.check.all_of(element, children, tag)
        items = []
        for item in self.check.some(element, found, f"<{tag}>"):
            with self.check:
                items.append(read(item))
        return tuple(items)

    def names(self, children: list[Element], tag: str, attribute: str) -> tuple[Name, ...]:
        found = taken(children, tag)
        for element in found:
            self.check.leaf(element, attribute)
        return tuple(self.check.name(element, attribute) for element in found)

    def assignment(self, element: Element, attribute: str = "name") -> Assignment:
        value = self.expressions.value(element, self.check.opened(element, attribute, "value"))
        name = self.check.name(element, attribute)
        return Assignment(name.text, value, position=name.position)

    def assignments(
        self, parent: Element, children: list[Element], tag: str, attribute: str = "name"
    ) -> tuple[Assignment, ...]:
        """All the children that are left."""
        return tuple(self.assignment(child, attribute) for child in self.check.all_of(parent, children, tag))

    def instance(self, element: Element) -> Node:
        check, node = self.check, None
        children = check.opened(element, "name", "software")
        if places := taken(children, "on"):
            place = check.one(element, places, "<on>")
            node = cast(Reference, self.expressions.only(place, check.opened(place), MEMBER))
        name, settings = check.name(element), self.assignments(element, children, "set")
        return software.Instance(
            name, check.name(element, "software"), settings, node, position=name.position
        )

    def reroute(self, element: Element) -> Node:
        self.check.leaf(element, "instance", "to")
        old, new = self.check.name(element, "instance"), self.check.name(element, "to")
        return software.Reroute(old, new, position=self.check.position(element))

    def connection(self, element: Element) -> Node:
        attributes = ("instance", "role", "to")
        self.check.leaf(element, *attributes)
        instance, role, target = (self.check.name(element, attribute) for attribute in attributes)
        return software.Connection(instance, role, target, position=self.check.position(element))

    def request(self, element: Element) -> Node:
        children = self.check.opened(element, "probability", "instance", "service")
        probability = None
        if element.get("probability") is not None or element.find("probability") is not None:
            probability = self.expressions.argument(element, children, "probability")
        if element.find("do") is not None and not {"instance", "service"} & set(element.attrib):
            body = self.plain(element, self.check.all_of(element, children, "do"), "do", 0)
            return software.Request(probability, body, position=self.check.position(element))
        call = self.invocation(element, children, "instance")
        return software.Request(probability, call, position=call.position)

    def invocation(self, element: Element, children: list[Element], receiver: str) -> software.Invocation:
        check = self.check
        results: tuple[Name, ...] = () if element.get("result") is None else (check.name(element, "result"),)
        if receiver == "role" and not results:
            results = self.names(children, "result", "name")
        return software.Invocation(
            check.name(element, receiver),
            check.name(element, "service"),
            self.assignments(element, children, "argument"),
            software.packed(results),
            position=check.position(element),
        )

    def body(self, parent: Element, depth: int, heads: Collection[str] = ()) -> software.Steps:
        """Takes the comments between the steps out of the tree, so that the service does not get them too."""
        if depth > MAX_BLOCK_NESTING:
            raise self.check.error(f"blocks are nested more than {MAX_BLOCK_NESTING} deep", parent)
        steps: list[Node] = []
        comments: list[Element] = []
        for child in parent:
            if not isinstance(child.tag, str):
                steps += [software.Remark(text, ends_a_line(child)) for text in lines_of_comment(child)]
                comments.append(child)
            elif child.tag == "comment":
                lines = split_comment(self.check.text(child, "beside"))
                steps += [software.Remark(line, child.get("beside") in ("true", "1")) for line in lines]
            elif child.tag not in heads:
                with self.check:
                    self.check.nothing_else(
                        parent, [child] * (child.tag not in STEP_TAGS), [*STEP_TAGS, *heads]
                    )
                    steps.append(self.step(child, depth))
        for comment in comments:
            parent.remove(comment)
        return tuple(steps)

    def step(self, element: Element, depth: int) -> Node:
        check, position = self.check, self.check.position(element)
        match tag_name(element):
            case "work":
                children = check.opened(element)
                resources = self.names(children, "uses", "resource")
                return software.Work(
                    resources, self.assignments(element, children, "fails", "type"), position=position
                )
            case "call":
                return self.invocation(element, check.opened(element, "role", "service", "result"), "role")
            case "set":
                return self.assignment(element)
            case "return":
                children = check.opened(element, "value")
                if element.get("value") is not None:
                    return software.Return(self.expressions.value(element, children), position=position)
                return software.Return(
                    software.packed(tuple(map(self.expressions.node, children))), position=position
                )
            case "loop":
                return software.Loop(*self.guarded(element, "rounds", depth), position=position)
            case "try":
                return self.recovery(element, depth)
        return self.branch(element, depth)

    def guarded(self, element: Element, head: str, depth: int) -> tuple[Node, software.Steps]:
        value = self.expressions.argument(element, self.check.opened(element, head), head)
        return value, self.body(element, depth + 1, [head])

    def plain(self, parent: Element, found: list[Element], tag: str, depth: int) -> software.Steps:
        element = self.check.one(parent, found, f"a <{tag}>")
        self.check.opened(element)
        return self.body(element, depth + 1)

    def branch(self, element: Element, depth: int) -> Node:
        check, kind = self.check, cast(Literal["if", "chance"], element.tag)
        children = check.opened(element)
        whens, rest = taken(children, "when"), taken(children, "otherwise")
        check.nothing_else(element, children, ["when", "otherwise"])
        arms = tuple(
            software.Arm(*self.guarded(when, GUARDS[kind], depth), position=check.position(when))
            for when in check.some(element, whens, "a <when>")
        )
        otherwise = self.plain(element, rest, "otherwise", depth) if rest else None
        return software.Branch(kind, arms, otherwise, position=check.position(element))

    def recovery(self, element: Element, depth: int) -> Node:
        check, catches = self.check, []
        children = check.opened(element)
        first, handlers = taken(children, "do"), taken(children, "catch")
        check.nothing_else(element, children, ["do", "catch"])
        body = self.plain(element, first, "do", depth)
        for handler in check.some(element, handlers, "a <catch>"):
            types = self.names(check.opened(handler), "failure", "type")
            if not types:
                raise check.error("<catch> needs a <failure>", handler)
            steps = self.body(handler, depth + 1, ["failure"])
            catches.append(software.Catch(types, steps, position=check.position(handler)))
        return software.Try(body, tuple(catches), position=check.position(element))
