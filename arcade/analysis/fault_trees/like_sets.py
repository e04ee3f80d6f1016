"""Counts the cut sets that differ only in the indices of like components, without listing them.

One pass over the diagram carries, for each node, how many sets below it have each pattern. Events that
depend on each other form a block. A pattern names them by kind until the pass has left the block behind,
and from then on only by their arrays and their joint probability, so that like blocks fall together.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

from arcade.analysis.fault_trees.event_probabilities import EventProbabilities
from arcade.analysis.fault_trees.structure_function import StructureFunction
from arcade.model.walk import atoms
from arcade.numerics.bdd.diagram import Diagram
from arcade.numerics.calendars.schedule import TooManyDatesError

# The work allowed, in patterns handled; and what a joint probability counts for: at least, and on calendars.
_STEPS, _JOINT_STEPS, _CALENDAR_STEPS = 400_000, 5, 400
_OUTCOMES_PER_STEP, _ENTRIES_PER_STEP = 1000, 20
_INDICES = re.compile(r"\[[-\d, ]+\]")

# Numbers, each with how often it occurs.
_Bag = tuple[tuple[int, int], ...]
# The classes of what is in blocks left behind, and the first events of the kinds in other blocks.
_Pattern = tuple[_Bag, _Bag]
# The number of sets, their summed probability in the blocks left behind, and one of them as a linked list.
_Tally = tuple[int, float, Any]


class LikeSets(NamedTuple):
    example: list[int]
    sets: int
    # Of each, and summed over all. 1 and the number where there are no probabilities.
    probability: float
    total: float


class _TooVariedError(Exception):
    pass


def like_sets(
    tree: StructureFunction, joint: EventProbabilities | None, sets: Diagram, event_of: Sequence[int]
) -> list[LikeSets] | None:
    """All the sets, in groups. None if no two are alike, or if there are too many groups to follow."""
    if len(sets.variable) > _STEPS or not any(map(_INDICES.search, tree.names)):
        return None
    try:
        groups = _Census(tree, joint).groups(sets, event_of)
    except (_TooVariedError, TooManyDatesError):
        return None
    return groups if any(group.sets > 1 for group in groups) else None


def _rounded(probability: float) -> str:
    return f"{probability:.7e}"


def _added(bag: _Bag, number: int) -> _Bag:
    counts = dict(bag)
    counts[number] = counts.get(number, 0) + 1
    return tuple(sorted(counts.items()))


def _linked(example: Any) -> Iterator[int]:
    while example:
        event, example = example
        yield event


class _Census:
    def __init__(self, tree: StructureFunction, joint: EventProbabilities | None) -> None:
        self._joint, self._steps = joint, 0
        events = range(len(tree.events))
        self._block, self._kind = list(events), [[event] for event in events]
        if joint:
            in_step = set(joint.in_step if joint.averages else ())
            for event, place in joint.places.items():
                self._block[event] = -1 if event in in_step else place.group
                self._kind[event] = joint.groups[place.group].kinds[place.kind]

        def trait(event: int) -> Hashable:
            if joint:
                return _rounded(joint.marginals[event, 1])
            component = tree.system.components.get(atoms([tree.events[event]])[0].element)
            return component and (component.behaviour.lifetimes, component.behaviour.initially_failed)

        labels: dict[Hashable, int] = {}
        self._label = [
            labels.setdefault((_INDICES.sub("[]", tree.names[event]), trait(event)), len(labels))
            for event in events
        ]
        self._has_like_events = len(labels) < len(events)
        self._classes: dict[Hashable, int] = {}
        self._class_of: dict[_Bag, tuple[int, float]] = {}
        self._probabilities: dict[int, float] = {}

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > _STEPS:
            raise _TooVariedError

    def _classified(self, kinds: _Bag) -> tuple[int, float]:
        """The class and the probability of some events of one block."""
        if kinds not in self._class_of:
            events = [event for first, count in kinds for event in self._kind[first][:count]]
            joint, block, probability, unknown = self._joint, self._block[events[0]], 1.0, 0.0
            if joint and block < 0:
                self._spend(_CALENDAR_STEPS)
                probability = joint.all_of(events)
            elif joint:
                group = joint.groups[block]
                self._spend(_JOINT_STEPS + len(events) * len(group.weights) // _OUTCOMES_PER_STEP)
                probability, unknown = joint.shares(events)[block], group.unknown
            key = tuple(sorted(self._label[e] for e in events)), _rounded(probability), _rounded(unknown)
            number = self._classes.setdefault(key, len(self._classes))
            self._probabilities.setdefault(number, probability)
            self._class_of[kinds] = number, probability
        return self._class_of[kinds]

    def _closed(self, pattern: _Pattern, left_behind: set[int]) -> tuple[_Pattern, float]:
        """With the factor by which the probability changes."""
        classes, kinds = pattern
        factor = 1.0
        self._spend((len(classes) + len(kinds)) // _ENTRIES_PER_STEP)
        for block in sorted({self._block[first] for first, _ in kinds} & left_behind):
            number, probability = self._classified(tuple(k for k in kinds if self._block[k[0]] == block))
            classes, factor = _added(classes, number), factor * probability
        return (classes, tuple(k for k in kinds if self._block[k[0]] not in left_behind)), factor

    def groups(self, sets: Diagram, event_of: Sequence[int]) -> list[LikeSets]:
        if not self._has_like_events:
            return []
        layers, high, low = list(sets.layers()), sets.high.tolist(), sets.low.tolist()
        last = {self._block[event_of[variable]]: variable for variable, _ in layers}
        tables: dict[int, dict[_Pattern, _Tally]] = {0: {}, 1: {((), ()): (1, 1.0, None)}}
        left_behind: set[int] = set()
        for variable, nodes in layers:
            event = event_of[variable]
            if last[self._block[event]] == variable:
                left_behind.add(self._block[event])
            for node in range(nodes.start, nodes.stop):
                table = tables[node] = {}
                self._spend(len(tables[high[node]]) + len(tables[low[node]]))
                for child, has_event in ((high[node], True), (low[node], False)):
                    for old, (count, total, example) in tables[child].items():
                        grown = (old[0], _added(old[1], self._kind[event][0])) if has_event else old
                        pattern, factor = self._closed(grown, left_behind) if grown[1] else (grown, 1.0)
                        first = (0, 0.0, (event, example) if has_event else example)
                        before, summed, kept = table.get(pattern, first)
                        table[pattern] = before + count, summed + (factor and total * factor), kept
        return self._merged(tables[int(sets.roots[0])])

    def _merged(self, table: dict[_Pattern, _Tally]) -> list[LikeSets]:
        """Patterns may differ only in how their events are spread over blocks."""
        merged: dict[Hashable, LikeSets] = {}
        for (classes, _), (count, total, example) in table.items():
            events = sorted(_linked(example))
            each = math.prod(self._probabilities[number] ** times for number, times in classes)
            key = frozenset(Counter(self._label[event] for event in events).items()), _rounded(each)
            old = merged.get(key, LikeSets(events, 0, each, 0.0))
            merged[key] = LikeSets(min(events, old.example), old.sets + count, each, old.total + total)
        return list(merged.values())
