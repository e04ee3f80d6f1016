"""Translates initiating events, with the event trees that they start, into sequences."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from arcade.formats.open_psa.definitions import (
    BASIC,
    CONSEQUENCE,
    CONSEQUENCES,
    EVENT_TREE,
    GATE,
    INITIATOR,
    INITIATORS,
    PARAMETER,
    RULE,
    Declaration,
    Test,
)
from arcade.formats.open_psa.flavours import Flavours
from arcade.formats.open_psa.instructions import (
    BRANCH,
    SEQUENCE,
    Collect,
    Instruction,
    Routine,
    Routines,
    entered,
)
from arcade.formats.open_psa.nodes import param_line
from arcade.formats.open_psa.paths import Path, Paths
from arcade.formats.open_psa.refusals import refusal
from arcade.formats.open_psa.sequences import SequenceBuilder
from arcade.formats.phases import Phase
from arcade.formats.xml.checker import tag_name, taken
from arcade.model.event_tree import EventTree, Route
from arcade.model.syntax import Boolean, Statement
from arcade.model.topological_order import cycle_text, topological_order


class EventTrees:
    def __init__(self, routines: Routines) -> None:
        self.routines, self.declarations, self.problems = routines, routines.declarations, routines.problems
        self.outlines: list[EventTree] = []
        # The basic events that a path gives another probability.
        self.varied: set[str] = set()
        self._members: dict[Declaration, list[Declaration]] = {}
        self._trees: dict[Declaration, Routine] = {}
        self._starts: dict[Declaration, list[Instruction]] = {}

    def statements(self, defined: Iterable[Statement], phases: Iterable[Phase]) -> list[Statement]:
        """`defined` are those of the gates, events and parameters."""
        self.routines.read()
        self._read_all()
        tests = [
            param_line(name, Boolean(False, position=at), at) for name, at in self.declarations.tests.values()
        ]
        statements = [*tests, *self.routines.helpers]
        if self.problems.gave_up:
            return statements
        names = {test: name for test, (name, _) in self.declarations.tests.items()}
        foreign = {name for _, name in self.declarations.foreign}
        flavours = Flavours([*defined, *statements], foreign, names.values())
        walks = Paths(flavours, names)
        for initiator in self._initiators():
            with self.problems:
                statements += self._sequences(initiator, walks)
        for name, value in (setting for phase in phases for setting in phase.values.items()):
            if flavours.bears_on(name, value):
                message = f"a phase cannot set '{name}', which depends on what an event tree sets"
                self.problems.error(message, value.position)
        if not self.problems.errors:
            self._warn_of_the_unreached()
        if consequences := self._of_kind(CONSEQUENCE):
            hint = "'arcade sequences' gives each sequence; adding them up needs the initiators' frequencies"
            self.problems.warn("consequences are checked, but get no result", consequences[0].position, hint)
        self.varied = flavours.events_reading([*walks.changed, *names.values()])
        return [*flavours.copies, *statements]

    def _warn_of_the_unreached(self) -> None:
        """Each may be a slip of the pen, which would else change the results in silence."""
        met: set[Test] = {(tree.initiator, None) for tree in self.outlines}
        for tree in self.outlines:
            met |= {(tree.columns[at][0], state) for route in tree.routes for at, state in route.forks}
        for (name, state), (_, at) in self.declarations.tests.items():
            if (name, state) not in met:
                what = f"takes the state '{state}' of '{name}'" if state else f"starts at '{name}'"
                self.problems.warn(f"no path {what}, so this test is always false", at)
        routines = self.routines.all.values()
        bodies = [*self._starts.values(), *(routine.body for routine in routines)]
        used = {routine for body in bodies for routine in entered(body)}
        if unused := [r for r in routines if r.kind in (SEQUENCE, BRANCH, RULE) and r not in used]:
            first, more = unused[0], f" (and {len(unused) - 1} more)" if len(unused) > 1 else ""
            self.problems.warn(f"nothing leads to the {first.kind} '{first.name}'{more}", first.position)

    def _initiators(self) -> Iterator[Declaration]:
        """A tree that nothing leads to stands for its own initiating event, so that it is not passed over."""
        initiators = self._of_kind(INITIATOR)
        for initiator in initiators:
            if initiator in self._trees:
                yield initiator
            else:
                self.problems.warn(f"no event tree follows '{initiator.name}'", initiator.position)
        routines = self.routines.all.values()
        led_to = {*self._trees.values(), *(other for routine in routines for other in entered(routine.body))}
        for tree in routines:
            if tree.kind == EVENT_TREE and tree not in led_to:
                is_free = all(initiator.name != tree.name for initiator in initiators)
                hint = "its sequences are named after the tree itself" if is_free else None
                self.problems.warn("no initiating event leads to this event tree", tree.position, hint)
                if is_free:
                    self._trees[tree.owner], self._starts[tree.owner] = tree, []
                    yield tree.owner

    def _of_kind(self, *kinds: str) -> list[Declaration]:
        return [declaration for declaration in self.declarations.all if declaration.kind in kinds]

    def _read_all(self) -> None:
        everything = self._of_kind(INITIATOR, INITIATORS, CONSEQUENCE, CONSEQUENCES)
        for declaration in everything:
            with self.problems:
                self._read(declaration)
        order = topological_order(everything, lambda group: self._members.get(group, ()), self._report_cycle)
        for group in reversed(list(order)):
            for member in self._members.get(group, ()) if group in self._trees else ():
                if (own := self._trees.setdefault(member, self._trees[group])) is not self._trees[group]:
                    message = f"'{member.name}' starts both '{own.name}' and '{self._trees[group].name}'"
                    self.problems.error(message, member.position)

    def _report_cycle(self, members: list[Declaration]) -> None:
        self.problems.error(f"circular groups: {cycle_text([m.name for m in members])}", members[0].position)

    def _read(self, user: Declaration) -> None:
        check, element, body = user.check, user.element, list(user.body)
        if element.get(EVENT_TREE) is not None:
            self._trees[user] = self.routines.find(EVENT_TREE, element, user, EVENT_TREE)
        if user.kind == INITIATOR:
            self._starts[user] = self._start(user)
            return
        if user.kind == CONSEQUENCE:
            sequence = check.one(element, taken(body, SEQUENCE), "a <sequence>")
            check.leaf(sequence, "name")
            self.routines.find(SEQUENCE, sequence, user)
        kinds = {CONSEQUENCE: [INITIATOR], INITIATORS: [INITIATOR, INITIATORS]}.get(
            user.kind, [CONSEQUENCE, CONSEQUENCES]
        )
        for member in check.some(element, body, f"a <{kinds[0]}>"):
            if member.tag not in kinds:
                raise refusal(check, member, kinds)
            check.leaf(member, "name")
            found = self.declarations.find(member, [tag_name(member)], user)
            assert isinstance(found, Declaration)
            self._members.setdefault(user, []).append(found)

    def _start(self, initiator: Declaration) -> list[Instruction]:
        """Its instructions. A bare reference stands for collecting it."""
        start: list[Instruction] = []
        for child in initiator.body:
            if child.tag in (CONSEQUENCE, CONSEQUENCES):
                message = "a consequence as an initiating event is not supported"
                raise initiator.check.error(message, child, hint="link from the sequence, with <event-tree>")
            if child.tag in (GATE, BASIC):
                start.append(Collect("formula", self.routines.formulas.read(child, initiator)))
            elif child.tag == PARAMETER:
                start.append(self.routines.factor(child, initiator))
            else:
                start += self.routines.instructions([child], initiator)
        return start

    def _sequences(self, initiator: Declaration, walks: Paths) -> Iterator[Statement]:
        start, tree = self._starts[initiator], self._trees[initiator]
        paths = list(walks.of(initiator, start, tree))
        self._check_start(initiator, walks, paths)
        reaching: dict[Routine, list[Path]] = {routine: [] for routine in self.routines.all.values()}
        for path in paths:
            reaching[path.sequence].append(path)
        for sequence, own in reaching.items():
            if own:
                yield from SequenceBuilder(_name(initiator, sequence), own, walks.flavours).statements()
        self.outlines.append(self._outline(initiator, paths))

    def _check_start(self, initiator: Declaration, walks: Paths, paths: Sequence[Path]) -> None:
        """What the initiating event collects is its own frequency, which a result leaves out."""
        if not (own := {item for path in paths for item in path.given}):
            return
        later = {item for path in paths for stretch in path.stretches for item in stretch.collected}
        first, second = (
            {name for item in items if item.kind == "formula" for name in walks.flavours.events(item.value)}
            for items in (own, later)
        )
        if shared := first & second or (second and first & set(walks.flavours.foreign)):
            message = (
                f"'{initiator.name}' and its event tree both read '{min(shared)}', which is not supported"
            )
            self.problems.error(message, initiator.position, "collect the formula in <initial-state>")
        message = f"the frequency of '{initiator.name}' is left out"
        self.problems.warn(message, initiator.position, "each sequence is given the initiating event")

    def _outline(self, initiator: Declaration, paths: Sequence[Path]) -> EventTree:
        forks = [[(s.event, s.state) for s in path.stretches if s.event] for path in paths]
        before: dict[Routine, dict[Routine, None]] = {event: {} for own in forks for event, _ in own}
        for own in forks:
            for (first, _), (second, _) in pairwise(own):
                before[second][first] = None
        declared = [routine for routine in self.routines.all.values() if routine in before]
        columns = {event: n for n, event in enumerate(topological_order(declared, before.__getitem__))}
        routes = (
            Route(tuple((columns[event], state) for event, state in own), _name(initiator, path.sequence))
            for own, path in zip(forks, paths, strict=True)
        )
        headings = tuple((event.name, event.label) for event in columns)
        return EventTree(initiator.name, self._trees[initiator].name, headings, tuple(dict.fromkeys(routes)))


def _name(initiator: Declaration, sequence: Routine) -> str:
    return f"{initiator.name}/{sequence.name}"
