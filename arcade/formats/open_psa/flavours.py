"""Copies the gates, events and parameters that the set instructions of an event tree change."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

from arcade.formats.open_psa.deviates import Deviate
from arcade.formats.open_psa.nodes import param_line
from arcade.model.keys import CURVE, TIME, UNKNOWN
from arcade.model.syntax import (
    Assignment,
    Block,
    Boolean,
    Call,
    Chain,
    Definition,
    Entry,
    Name,
    Node,
    Prefix,
    Reference,
    Statement,
    subnodes,
)
from arcade.model.topological_order import cycle_text, topological_order
from arcade.support.errors import model_error

# The new definition of each name that has been set.
Changes = Mapping[str, Node]
# Joins a mean and its law in one body, so that a change to either copies both.
_DRAWN = "drawn"


class Flavours:
    def __init__(
        self, statements: Iterable[Statement], foreign: Collection[str], tests: Collection[str]
    ) -> None:
        """`foreign` are the names that files of other formats define, which cannot be looked into."""
        self.foreign, self._tests = foreign, set(tests)
        self.copies: list[Statement] = []
        # The basic event that each copy of one stands for.
        self.originals: dict[str, str] = {}
        # A measure of the time taken.
        self.work = 0
        self._bodies: dict[str, Node] = {}
        self._gates: set[str] = set()
        for statement in statements:
            if isinstance(statement, Block):
                self._bodies[statement.name.text] = statement
            elif isinstance(statement, Definition) and statement.kind == "GATE" and statement.name:
                self._bodies[statement.name.text] = statement.value
                self._gates.add(statement.name.text)
            elif isinstance(statement, Definition) and statement.kind == "UNCERTAIN" and statement.name:
                mean = self._bodies[statement.name.text]
                self._bodies[statement.name.text] = Call(
                    _DRAWN, (mean, statement.value), position=mean.position
                )
            elif isinstance(statement, Entry):
                self._bodies |= {v.name: v.value for v in statement.values if isinstance(v, Assignment)}
        self._names: dict[tuple[str, Node], str] = {}
        self._counts: Counter[str] = Counter()
        # For each set of changes: the names that it reaches, and what each has become so far.
        self._known: dict[frozenset[tuple[str, Node]], tuple[set[str], dict[str, str | Boolean]]] = {}
        self._events: dict[Node, frozenset[str]] = {}

    @cached_property
    def _readers(self) -> dict[str, list[str]]:
        readers: dict[str, list[str]] = {}
        for name, body in self._bodies.items():
            for reference in _references(body):
                readers.setdefault(reference.name, []).append(name)
        return readers

    def _with_readers(self, names: Iterable[str]) -> set[str]:
        return set(topological_order(names, lambda name: self._readers.get(name, ())))

    def _reached(self, names: Iterable[str]) -> set[str]:
        reached = self._with_readers(names)
        if not reached <= self._tests:  # Another format may read any of them.
            reached |= self._with_readers(self.foreign)
        self.work += len(reached) // 4
        return reached

    def under(self, changes: Changes, node: Node) -> Node:
        """The node, reading copies of whatever the changes reach."""
        if not changes:
            return node
        if (key := frozenset(changes.items())) not in self._known:
            self._known[key] = self._reached(changes), {}
        reached, known = self._known[key]

        def unknown(body: Node | None) -> Iterator[str]:
            for reference in _references(body):
                self.work += 1
                if reference.name not in reached:
                    continue
                if reference.name in self.foreign:
                    message = f"an event tree cannot pass changes on to '{reference.name}'"
                    raise model_error(message, reference.position, "define it in an Open-PSA file")
                if reference.name not in known:
                    yield reference.name

        def body_of(name: str) -> Node | None:
            return changes.get(name, self._bodies.get(name))

        def report(names: list[str]) -> None:
            at = next((changes[name].position for name in names if name in changes), node.position)
            raise model_error(f"circular definitions: {cycle_text(names)}", at)

        def renamed(reference: Reference) -> Node:
            new = known.get(reference.name, reference.name)
            return replace(reference, name=new) if isinstance(new, str) else new

        for name in topological_order(unknown(node), lambda name: unknown(body_of(name)), report):
            if (body := body_of(name)) is None:
                known[name] = name
            elif name in changes and isinstance(body, Boolean):
                known[name] = body
            elif (body := _rewritten(body, renamed)) == self._bodies[name] and name not in changes:
                known[name] = name
            else:
                known[name] = self._copy(name, body)
        return _rewritten(node, renamed)

    def bears_on(self, name: str, other: Node) -> bool:
        """Whether a change has reached what the name reads, by its definition or by this other one."""
        read = {reference.name for body in (self._bodies.get(name), other) for reference in _references(body)}
        return any(not read.isdisjoint(reached) for reached, _ in self._known.values())

    def events_reading(self, names: Iterable[str]) -> set[str]:
        """The basic events that are among the names, or whose probability depends on one."""
        return {name for name in self._with_readers(names) if isinstance(self._bodies.get(name), Block)}

    def _copy(self, name: str, body: Node) -> str:
        key = name, replace(body, name=Name("")) if isinstance(body, Block) else body
        if key not in self._names:
            self._counts[name] += 1
            new = self._names[key] = f"{name} (variant {self._counts[name]})"
            at, self._bodies[new] = body.position, body
            if isinstance(body, Block):
                self.originals[new] = name
                self.copies.append(replace(body, name=Name(new, position=at)))
            elif name in self._gates:
                self.copies.append(Definition("GATE", Name(new, position=at), body, position=at))
            elif isinstance(body, Call) and body.function == _DRAWN:
                self.copies += Deviate(new, *body.arguments).statements()
            else:
                self.copies.append(param_line(new, body, at))
        return self._names[key]

    def events(self, node: Node) -> frozenset[str]:
        """The basic events that it reads, and the names from other formats."""

        def names(body: Node | None) -> Iterator[str]:
            return (reference.name for reference in _references(body))

        if node not in self._events:
            read = topological_order(names(node), lambda name: names(self._bodies.get(name)))
            self._events[node] = frozenset(
                name for name in read if name not in self._bodies or isinstance(self._bodies[name], Block)
            )
        return self._events[node]


def _is_word(reference: Reference, entry: Entry) -> bool:
    """In a curve these are no names, even if something is called so."""
    return entry.key == CURVE and reference.name in (TIME, UNKNOWN)


def _references(node: Node | None) -> Iterator[Reference]:
    if isinstance(node, Block):
        return (
            r for e in node.entries for value in e.values for r in _references(value) if not _is_word(r, e)
        )
    return (part for part in (subnodes(node) if node else ()) if isinstance(part, Reference))


def _rewritten(node: Node, renamed: Callable[[Reference], Node]) -> Node:
    def each(nodes: Iterable[Node]) -> tuple[Node, ...]:
        return tuple(_rewritten(part, renamed) for part in nodes)

    def line(entry: Entry) -> Entry:
        values = (_rewritten(v, lambda r: r if _is_word(r, entry) else renamed(r)) for v in entry.values)
        return replace(entry, values=tuple(values))

    match node:
        case Reference():
            return renamed(node)
        case Block():
            return replace(node, entries=tuple(map(line, node.entries)))
        case Call():
            return replace(node, arguments=each(node.arguments))
        case Chain():
            return replace(node, operands=each(node.operands))
        case Prefix():
            return replace(node, operand=_rewritten(node.operand, renamed))
    return node
