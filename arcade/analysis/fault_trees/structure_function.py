"""The structure function of a fault tree, and what its events stand for."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

from arcade.analysis.fault_trees.root_causes import RootCauses, events_of
from arcade.model import expr as ex
from arcade.model.elements import SOLE_FAILURE_MODE, System
from arcade.model.expr import Expr
from arcade.model.monotonicity import polarities
from arcade.model.walk import atoms, flatten, substitute
from arcade.semantics.influence import independent_parts
from arcade.support.union_find import UnionFind
from arcade.support.wording import element_list


class StructureFunction:
    """In `root`, the signal `(i, 0)` stands for the condition `events[i]`. Events are in declaration order.

    The `flags` are events that only say that the inputs of an order gate came in the wrong order. They are
    not shown, and cut sets are those of `structure`, in which they are false.

    With `root_causes`, events that follow from others are unfolded, and `written` is the tree before that.
    """

    def __init__(self, system: System, condition: Expr, *, root_causes: bool = False) -> None:
        self.system, self._causes = system, RootCauses(system)
        self.is_traced = root_causes
        self.written: StructureFunction = StructureFunction(system, condition) if root_causes else self
        if root_causes and self.written.has_derived_events:
            condition = self._causes.unfolded(condition)
        (self.condition,) = flatten([condition])
        signs = polarities(self.condition)
        found = sorted(events_of(self.condition), key=lambda e: system.rank[atoms([e])[0].element])
        self.events = [ex.not_(e) if _is_negated_mode(system, e, signs[e]) else e for e in found]
        self.names = _names(system, self.events)
        self.leaves = [ex.signal((number, 0), event) for number, event in enumerate(self.events)]
        (self.root,) = substitute(
            [self.condition],
            lambda leaf: leaf if leaf.value is None else ex.const(leaf.value),
            {
                old: leaf if old is event else ex.not_(leaf)
                for old, event, leaf in zip(found, self.events, self.leaves, strict=True)
            },
        )
        self.flags = {
            n for n, e in enumerate(found) if e.op == "atom" and e.data.kind == "before" and signs[e] == {-1}
        }
        unordered = {self.leaves[flag]: ex.FALSE for flag in self.flags}
        (self.structure,) = substitute([self.root], lambda leaf: leaf, unordered)
        signs = polarities(self.structure)
        self.is_coherent = all(signs[leaf] <= {1} for leaf in self.leaves)
        self._named, causes = self.events, self._causes.events
        self.events = [causes[event].condition if event in causes else event for event in self._named]
        self.parts = self._parts()

    @cached_property
    def has_derived_events(self) -> bool:
        """Whether tracing it to root causes would change it."""
        return not self.is_traced and any(map(self._causes.is_derived, events_of(self.condition)))

    def _parts(self) -> list[tuple[list[str], list[int]]]:
        """The elements and the events of each independent part."""
        scopes = independent_parts(self.system, self.events, repairs_on=True)
        scope_of = {name: number for number, scope in enumerate(scopes) for name in scope}
        read = [[scope_of[atom.element] for atom in atoms([event])] for event in self.events]
        linked: UnionFind[int] = UnionFind()
        for numbers in read:
            linked.union(*numbers)
        parts: dict[int, tuple[list[str], list[int]]] = {}
        for number, scope in enumerate(scopes):
            parts.setdefault(linked[number], ([], []))[0].extend(scope)
        for event, numbers in enumerate(read):
            parts[linked[numbers[0]]][1].append(event)
        return [(sorted(scope, key=self.system.rank.__getitem__), events) for scope, events in parts.values()]

    def _permanent_failures(self) -> tuple[list[str], bool]:
        """The components that wear out and are never repaired, and whether any other is repaired."""
        components = self.system.components
        permanent, any_repair = [], False
        for name in (name for scope, _ in self.parts for name in scope if name in components):
            behaviour = components[name].behaviour
            if self.system.can_recover(name) or (behaviour.curve and behaviour.curve.has_tests):
                any_repair = True
            elif any(not clock.never for life in behaviour.lifetimes for clock in life.clocks):
                permanent.append(name)
        return permanent, any_repair

    @property
    def needs_time(self) -> bool:
        permanent, any_repair = self._permanent_failures()
        curves = (self.system.curves.get(name) for scope, _ in self.parts for name in scope)
        varies = any(curve and curve.probability and curve.probability.value is None for curve in curves)
        return (bool(permanent) or varies) and not any_repair

    def listed(self, events: Sequence[int]) -> str:
        return element_list([self.names[event] for event in events if event not in self.flags])

    def notes(self, time: float | None) -> list[str]:
        """What a reader must know of the events."""
        system, notes = self.system, []
        meanings: dict[str, list[int]] = {}
        for number, event in enumerate(self._named):
            if event.op == "atom" and number not in self.flags:
                cause = self._causes.events.get(event)
                if meaning := cause.meaning if cause else _meaning(system, event.data):
                    meanings.setdefault(meaning, []).append(number)
        notes += [f"{self.listed(events)}: {meaning}." for meaning, events in meanings.items()]
        if self.has_derived_events:
            notes.append("Some events follow from others. --root-causes traces them to those.")
        notes += self._common_causes() if self.is_traced else ()
        if self.flags:
            notes.append(
                "Cut sets ignore order: a pand gate counts as the and of its inputs, and a por gate as its "
                "first input. The probability of the top event does respect order."
            )
        if not self.is_coherent:
            notes.append(
                "The tree has negation. A cut set is a minimal set of events that makes it true "
                "while all other events are false; further events may make it false again."
            )
        permanent, any_repair = self._permanent_failures()
        if time is None and permanent and any_repair:
            notes.append(f"Never repaired, so failed for good in the long run: {element_list(permanent)}.")
        return notes

    def _common_causes(self) -> Iterator[str]:
        read = {atom.element for atom in atoms(self._named)}
        for name, cause in self.system.common_causes.items():
            others = len(cause.failures) - 1
            share = sum(float(s) * math.comb(others, k - 1) for k, s in cause.shares.items() if k > 1)
            if share and (members := [member for member in cause.failures if member in read]):
                modes = set(cause.failures.values()) - {SOLE_FAILURE_MODE}
                within = f" in mode {element_list(sorted(modes))}" * bool(modes)
                yield (
                    f"{element_list(members)}: {share * 100:.3g}% of the failure rate{within} is the common "
                    f"cause {name}, which strikes several at once. The figures of these events include it."
                )


def _meaning(system: System, atom: ex.Atom) -> str | None:
    if atom.element in system.spare_units:
        return (
            "one event, not broken down, for a spare unit whose primary is down and that has no active spare"
        )
    if atom.kind == "before":
        return "one event, not broken down: the first condition is true, and became so before the second"
    if atom.kind == "queued":
        return "the component awaits repair or is under repair, which makes its repair unit busy"
    behaviour = system.components[atom.element].behaviour
    if atom.kind == "down" and (behaviour.has_fdep or behaviour.hardware is not ex.TRUE):
        return "includes being brought down by other components, which the event does not name"
    return None


def _is_negated_mode(system: System, event: Expr, signs: set[int]) -> bool:
    """Whether it is an operational mode that the tree needs, so that leaving it is the event."""
    if event.op != "atom" or event.data.kind != "mode":
        return False
    groups = system.components[event.data.element].behaviour.groups
    return signs == {-1} or (len(signs) == 2 and any(group[0] == event.data.detail for group in groups))


def _names(system: System, events: Sequence[Expr]) -> list[str]:
    gates = {gate.expr: name for name, gate in system.gates.items()}
    names = []
    for number, event in enumerate(events, 1):
        read = [str(atom) for atom in atoms([event])]
        if event.op == "not":
            names.append(f"!{read[0]}")
        elif event.op == "atom" and event.data.kind == "before":
            operands = (
                gates.get(
                    operand, str(operand.data) if operand.op == "atom" else f"condition {number}.{side}"
                )
                for side, operand in enumerate(system.watched_by(event.data.element), 1)
            )
            names.append(f"before({', '.join(operands)})")
        elif event.op == "atom":
            names.append(read[0] + " >= 1" * (event.data.kind == "jobs"))
        elif event.op == "atleast" and all(arg.op == "atom" for arg in event.args):
            names.append(f"{' + '.join(str(arg.data) for arg in event.args)} >= {event.data}")
        elif event.op == "equal" and [arg.op for arg in event.args] == ["atom", "const"]:
            names.append(f"{read[0]} == {event.args[1].data:g}")
        else:
            names.append(f"comparison {number} of {', '.join(read)}")
    return names
