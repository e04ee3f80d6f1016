"""Checks the names of failure types, since a misspelt one would pass its `catch` unseen."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

from arcade.model.elaborate.problems import Problems
from arcade.model.keys import FAILURE_TYPES
from arcade.model.software import syntax as written
from arcade.model.software.elements import NETWORK
from arcade.model.syntax import Assignment, Block, Entry, Name, Statement
from arcade.support.errors import Position

# What tells the members of a series apart: a number, or a letter that is a word by itself.
_LABEL = re.compile(r"\d+|(?<![^\W\d_])[^\W\d_](?![^\W\d_])|(?<=[a-z])[A-Z](?![a-z])")
# The search for like names takes time with the square of their length.
_LONGEST_COMPARED = 200


class FailureTypes:
    """As they are written, so also in software and arms that no product runs."""

    def __init__(self, problems: Problems, statements: Sequence[Statement]) -> None:
        self.problems = problems
        self.lines = [s for s in statements if isinstance(s, Entry) and s.key == FAILURE_TYPES]
        self.declared = {name.text for line in self.lines for name in line.values if isinstance(name, Name)}
        self.built_in = {NETWORK}
        self.raised: set[str] = set()
        self.catches: list[written.Catch] = []
        # Where each type stands after `fails` or `catch`.
        self.places: dict[str, list[Position | None]] = defaultdict(list)
        for entry in (entry for s in statements if isinstance(s, Block) for entry in s.entries):
            if entry.key == "RESOURCES":
                self.built_in.update(value.name for value in entry.values if isinstance(value, Assignment))
            for node in (node for value in entry.values for node in written.within(value)):
                if isinstance(node, written.Work):
                    self.built_in.update(resource.text for resource in node.resources)
                    for failure in node.failures:
                        self.raised.add(failure.name)
                        self.places[failure.name].append(failure.position)
                elif isinstance(node, written.Catch):
                    self.catches.append(node)
                    for name in node.types:
                        self.places[name.text].append(name.position)

    def check_declared(self) -> None:
        if not self.lines or any(line.is_invalid for line in self.lines):
            return
        known = self.declared | self.built_in
        for kind in (kind for kind in self.places if kind not in known):
            hint = self.problems.suggest(kind, sorted(known)) or f"list it under {FAILURE_TYPES}"
            for position in self.places[kind]:
                self.problems.error(f"unknown failure type '{kind}'", position, hint)

    def warn(self) -> None:
        possible = self.raised | self.built_in
        for catch in self.catches:
            if idle := [name.text for name in catch.types if name.text not in possible]:
                message = f"nothing fails with type {' or '.join(map(repr, idle))}"
                self.problems.warn(message, catch.position, self.problems.suggest(idle[0], sorted(possible)))
        caught = {name.text for catch in self.catches for name in catch.types}

        def trust(kind: str) -> tuple[bool, bool, int, bool]:
            is_both = kind in caught and kind in self.raised
            return kind in self.built_in, is_both, len(self.places.get(kind, ())), kind in caught

        for pair in _like_pairs([*self.places, *sorted(self.built_in - self.places.keys())]):
            if not (self.declared.issuperset(pair) or self.built_in.issuperset(pair)):
                other, suspect = sorted(pair, key=trust, reverse=True)
                differs = "only in case" if suspect.casefold() == other.casefold() else "by one letter"
                message = f"the failure type '{suspect}' differs {differs} from '{other}'"
                hint = f"if they are two types, list both under {FAILURE_TYPES}"
                self.problems.warn(message, self.places[suspect][0], hint)


def _like_pairs(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Those that are one slip of the finger apart, and are no series like `disk1` and `disk2`."""
    # Such names become equal when each loses at most one letter.
    by_rest: dict[str, list[str]] = defaultdict(list)
    for name in (name for name in names if len(name) <= _LONGEST_COMPARED):
        folded = name.casefold()
        for rest in dict.fromkeys(folded[:i] + folded[i + 1 :] for i in range(len(folded) + 1)):
            by_rest[rest].append(name)
    for group in by_rest.values():
        for a, b in combinations(group, 2):
            if _LABEL.sub("", a) != _LABEL.sub("", b) and _is_one_edit(a.casefold(), b.casefold()):
                yield a, b


def _is_one_edit(a: str, b: str) -> bool:
    """At most one insertion, deletion, substitution, or swap of neighbours."""
    start = next((i for i, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), min(len(a), len(b)))
    a, b = a[start:], b[start:]
    return a[1:] in (b, b[1:]) or a == b[1:] or (a[:2] == b[1::-1] and a[2:] == b[2:])
