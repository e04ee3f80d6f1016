"""Reads event trees and rules as routines: lists of instructions, which forks and sequences end."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from arcade.formats.open_psa import laws
from arcade.formats.open_psa.definitions import (
    BASIC,
    EVENT_TREE,
    GATE,
    HOUSE,
    PARAMETER,
    REMARKS,
    RULE,
    Declaration,
    name_of,
)
from arcade.formats.open_psa.expressions import ExpressionTranslator
from arcade.formats.open_psa.gates_and_events import Formulas
from arcade.formats.open_psa.refusals import check_arity, check_depth, refusal, truth_value
from arcade.formats.xml.checker import tag_name, taken
from arcade.formats.xml.file import Element
from arcade.model.elaborate.problems import AlreadyReported, first_seen
from arcade.model.keys import CURVE
from arcade.model.syntax import Block, Boolean, Entry, Node, Reference, Statement
from arcade.model.topological_order import cycle_text, topological_order
from arcade.support.errors import Position

SEQUENCE, BRANCH, FUNCTIONAL_EVENT = "sequence", "branch", "functional-event"
_TREE_DEFINITIONS = [f"define-{kind}" for kind in (FUNCTIONAL_EVENT, SEQUENCE, BRANCH)]
_SETS = {f"set-{kind}": kind for kind in (HOUSE, GATE, BASIC, PARAMETER)}
INSTRUCTIONS = (*_SETS, "collect-formula", "collect-expression", "if", "block", RULE, EVENT_TREE)


@dataclass(frozen=True)
class Collect:
    """A factor is a component whose one line is that probability. A guard reads only parameters."""

    kind: Literal["formula", "factor", "guard"]
    value: Node


@dataclass(frozen=True)
class Change:
    name: str
    value: Node
    direction: str


@dataclass(frozen=True)
class If:
    test: Node
    then: Sequence[Instruction]
    otherwise: Sequence[Instruction]


@dataclass(frozen=True)
class Fork:
    event: Routine
    paths: dict[str, Sequence[Instruction]]
    position: Position


@dataclass(frozen=True)
class Enter:
    routine: Routine
    position: Position


Instruction = Collect | Change | If | Fork | Enter


@dataclass(eq=False)
class Routine:
    """An event tree, a named branch, a sequence or a rule. A functional event is one without a body."""

    kind: str
    name: str
    element: Element
    owner: Declaration
    body: Sequence[Instruction] = ()

    @property
    def position(self) -> Position:
        return self.owner.check.position(self.element, "name")

    @property
    def label(self) -> str:
        return " ".join((self.element.findtext("label") or "").split())


class Routines:
    def __init__(
        self,
        formulas: Formulas,
        expressions: ExpressionTranslator,
        translate: Callable[[Declaration], list[Statement]],
    ) -> None:
        self.formulas, self.expressions, self.translate = formulas, expressions, translate
        self.declarations, self.problems = formulas.declarations, formulas.declarations.problems
        # By kind, event tree and name. Only branches and functional events are private to their tree.
        self.all: dict[tuple[str, str, str], Routine] = {}
        # The parameters that the translation of expressions has added.
        self.helpers: list[Statement] = []
        self._expressions = 0

    def read(self) -> None:
        for owner in self.declarations.all:
            if owner.kind in (EVENT_TREE, RULE):
                self._declare(owner.element, owner)
                for element in owner.body if owner.kind == EVENT_TREE else ():
                    if element.tag in _TREE_DEFINITIONS:
                        with self.problems:
                            self._declare(element, owner)
        for routine in self.all.values():
            with self.problems:
                routine.body = self._body(routine)
        for _ in topological_order(self.all.values(), lambda r: entered(r.body), self._report_cycle):
            pass

    def _declare(self, element: Element, owner: Declaration) -> None:
        kind = tag_name(element).removeprefix("define-")
        routine = Routine(kind, name_of(owner.check, element), element, owner)
        if (first := self.all.setdefault(_key(kind, routine.name, owner), routine)) is not routine:
            self.problems.error(
                f"the {kind} '{routine.name}' is defined twice", routine.position, first_seen(first.position)
            )

    def _report_cycle(self, members: list[Routine]) -> None:
        kinds = {member.kind for member in members}
        what = "links" if EVENT_TREE in kinds else "branches" if BRANCH in kinds else "rules"
        self.problems.error(f"circular {what}: {cycle_text([m.name for m in members])}", members[0].position)

    def find(self, kind: str, element: Element, user: Declaration, attribute: str = "name") -> Routine:
        name = user.check.required(element, attribute).strip()
        if found := self.all.get(key := _key(kind, name, user)):
            return found
        if not self.declarations.is_complete:
            raise AlreadyReported
        hint = self.problems.suggest(name, (known[2] for known in self.all if known[:2] == key[:2]))
        raise user.check.error(f"the {kind} '{name}' is not defined", element, attribute, hint)

    def _body(self, routine: Routine) -> Sequence[Instruction]:
        user, element = routine.owner, routine.element
        check = user.check
        children = [child for child in check.opened(element, "name") if child.tag not in REMARKS]
        if routine.kind == FUNCTIONAL_EVENT:
            check.nothing_else(element, children)
        if routine.kind == BRANCH:
            return self._branch(element, children, user, 0)
        if routine.kind != EVENT_TREE:
            return self.instructions(children, user)
        starts = taken(children, "initial-state")
        for child in children:
            if child.tag not in _TREE_DEFINITIONS:
                raise refusal(check, child, [*_TREE_DEFINITIONS, "initial-state"])
        start = check.one(element, starts, "an <initial-state>")
        return self._branch(start, check.opened(start), user, 0)

    def _branch(
        self, parent: Element, children: Sequence[Element], user: Declaration, depth: int
    ) -> Sequence[Instruction]:
        check, ends = user.check, "a <fork>, a <sequence> or a <branch> at its end"
        *first, last = check.some(parent, children, ends)
        body = self.instructions(first, user)
        for link in (link for child in first for link in child.iter(EVENT_TREE)):
            raise check.error("only a sequence can link to an event tree", link)
        if last.tag in (SEQUENCE, BRANCH):
            return [*body, self._enter(last, user)]
        if last.tag != "fork":
            if last.tag in INSTRUCTIONS:
                raise check.error(f"<{tag_name(parent)}> needs {ends}", parent)
            raise refusal(check, last, ["fork", SEQUENCE, BRANCH])
        check_depth(check, last, depth)
        paths = check.all_of(last, check.opened(last, FUNCTIONAL_EVENT), "path")
        fork = Fork(self.find(FUNCTIONAL_EVENT, last, user, FUNCTIONAL_EVENT), {}, check.position(last))
        for path in check.some(last, paths, "a <path>"):
            if (state := check.name(path, "state").text.strip()) in fork.paths:
                raise check.error(f"this fork has a second path for the state '{state}'", path, "state")
            with self.problems:
                fork.paths[state] = self._branch(path, check.opened(path, "state"), user, depth + 1)
        return [*body, fork]

    def _enter(self, element: Element, user: Declaration) -> Enter:
        user.check.leaf(element, "name")
        return Enter(self.find(tag_name(element), element, user), user.check.position(element))

    def instructions(
        self, elements: Sequence[Element], user: Declaration, depth: int = 0
    ) -> list[Instruction]:
        body: list[Instruction] = []
        for element in elements:
            with self.problems:
                body += self._instruction(element, user, depth)
        return body

    def _instruction(self, element: Element, user: Declaration, depth: int) -> list[Instruction]:
        check, tag = user.check, tag_name(element)
        if tag not in INSTRUCTIONS:
            raise refusal(check, element, INSTRUCTIONS)
        if tag in (RULE, EVENT_TREE):
            return [self._enter(element, user)]
        if tag in _SETS:
            return [self._change(element, user)]
        check_depth(check, element, depth)
        children = check.opened(element)
        if tag == "block":
            return self.instructions(children, user, depth + 1)
        if tag == "if":
            check_arity(check, element, len(children), 2, 3)
            arms = (self.instructions(arm, user, depth + 1) for arm in (children[1:2], children[2:]))
            return [If(self._constant(children[0], user), *arms)]
        if tag == "collect-formula":
            return [Collect("formula", self.formulas.read(check.one(element, children, "a formula"), user))]
        return [self.factor(check.one(element, children, "an expression"), user)]

    def _change(self, element: Element, user: Declaration) -> Change:
        check, kind = user.check, _SETS[tag_name(element)]
        value = check.one(element, check.opened(element, "name", "direction"), "a value")
        direction = "forward"
        if element.get("direction") is not None:
            direction = check.choice(element, "direction", ("forward", "backward", "both"))
        target = self.declarations.find(element, [kind], user)
        if not isinstance(target, Declaration) or target.is_member:
            what = (
                "a member of a common-cause group" if isinstance(target, Declaration) else "defined elsewhere"
            )
            raise check.error(f"<set-{kind}> is not supported for what is {what}", element, "name")
        if kind == GATE:
            return Change(target.name, self.formulas.read(value, user), direction)
        if kind == BASIC:
            return Change(target.name, self.component(value, user), direction)
        if kind == HOUSE:
            if value.tag not in ("constant", "bool"):
                raise refusal(check, value, ["constant"])
            truth = Boolean(truth_value(check, value), position=check.position(value))
            return Change(target.name, truth, direction)
        if (known := self.expressions.parameters.get(target)) is None:
            raise AlreadyReported
        used = (p.get("name", "").strip() for p in value.iter(PARAMETER))
        involved = [target, *(self.declarations.lookup(name, [PARAMETER], user.place) for name in used)]
        if not isinstance(known, Reference) or any(map(self.expressions.is_converted, involved)):
            message = "<set-parameter> is not supported with years, fit or the mission time"
            raise check.error(message, element, "name")
        return Change(known.name, self._constant(value, user), direction)

    def _stand_in(self, element: Element, user: Declaration) -> Declaration:
        """A basic event with this expression, for the translators to read."""
        self._expressions += 1
        name, at = f"{user.name} {self._expressions}", user.check.position(element)
        return replace(user, kind=BASIC, name=name, position=at, body=[element])

    def component(self, element: Element, user: Declaration) -> Block:
        *helpers, component = self.translate(self._stand_in(element, user))
        assert isinstance(component, Block)
        self.helpers += helpers
        return component

    def factor(self, element: Element, user: Declaration) -> Collect:
        """A law of failure becomes its formula, so that it can be multiplied and added."""
        component = self.component(element, user)
        if constant_of(component) is None:
            stand_in = self._stand_in(element, user)
            curve = laws.formula(self.expressions.read(element, stand_in), at := stand_in.position)
            self.helpers += self.expressions.added(stand_in)
            component = replace(component, entries=(Entry(CURVE, (curve,), position=at),))
        return Collect("factor", component)

    def _constant(self, element: Element, user: Declaration) -> Node:
        if (value := constant_of(self.component(element, user))) is None:
            raise user.check.error("in an instruction, this cannot depend on the mission time", element)
        return value


def constant_of(component: Node) -> Node | None:
    """Its probability, unless that changes with time."""
    assert isinstance(component, Block)
    is_constant = [entry.key for entry in component.entries] == ["INITIALLY FAILED"]
    return component.entries[0].values[0] if is_constant else None


def _key(kind: str, name: str, user: Declaration) -> tuple[str, str, str]:
    return kind, user.name if kind in (BRANCH, FUNCTIONAL_EVENT) else "", name


def entered(body: Sequence[Instruction]) -> Iterator[Routine]:
    for instruction in body:
        match instruction:
            case Enter():
                yield instruction.routine
            case If():
                yield from entered([*instruction.then, *instruction.otherwise])
            case Fork():
                yield from entered([inner for path in instruction.paths.values() for inner in path])
