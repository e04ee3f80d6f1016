"""A model as it was written, in no particular format: with its parameters, arrays, units and comments.

Keys are the canonical ones of `arcade.model.keys`. Positions take no part in comparisons, so two
documents are equal when they differ only in layout. Brackets are layout: the tree has no node for them.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

from arcade.model.keys import UNREADABLE
from arcade.model.reals import Real
from arcade.support.errors import Diagnostic, Position

GRAPH_FUNCTIONS = ("connected", "edge", "oneway")


@dataclass(frozen=True)
class Node:
    position: Position | None = field(default=None, compare=False, repr=False, kw_only=True)


@dataclass(frozen=True)
class Invalid(Node):
    """Stands for what could not be read. `Document.errors` says why."""


@dataclass(frozen=True)
class Name(Node):
    """A word that is not looked up as a value: a mode, a strategy, a vertex, or a name that is declared."""

    text: str


@dataclass(frozen=True)
class Number(Node):
    value: Real
    unit: str | None = None


@dataclass(frozen=True)
class Boolean(Node):
    value: bool


@dataclass(frozen=True)
class Reference(Node):
    """`name[indices].path`: a parameter, an index variable, a gate, an element, or an atom of one."""

    name: str
    indices: tuple[Node, ...] = ()
    path: tuple[Name, ...] = ()
    # Of a parameter that its file declares with no value, as Galileo does.
    is_declared: bool = field(default=False, compare=False, repr=False, kw_only=True)

    @property
    def is_list(self) -> bool:
        return any(isinstance(index, Wildcard | Range) for index in self.indices)


@dataclass(frozen=True, eq=False)
class Quoted(Reference):
    """`"gold"` in software: a named value, unless a parameter, a setting or a local value has that name.

    It equals the plain reference, since a name such as `"a b"` cannot be written without its quotes.
    """

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Reference) and (other.name, other.indices, other.path) == (self.name, (), ())

    __hash__ = Reference.__hash__


@dataclass(frozen=True)
class Wildcard(Node):
    """The index `*`."""


@dataclass(frozen=True)
class Range(Node):
    low: Node
    high: Node


@dataclass(frozen=True)
class Binding(Node):
    """`variable in low..high`."""

    variable: str
    range: Range


@dataclass(frozen=True)
class Repeat(Node):
    """`item for ...`. The last binding runs fastest."""

    item: Node
    bindings: tuple[Binding, ...]


@dataclass(frozen=True)
class Call(Node):
    """A function or a distribution, in lower case. `never` is a call without arguments."""

    function: str
    arguments: tuple[Node, ...] = ()

    @property
    def vertices(self) -> int:
        """How many of its first arguments are vertices. A service's `connected(role)` has none."""
        return 2 if self.function in GRAPH_FUNCTIONS and len(self.arguments) > 1 else 0


@dataclass(frozen=True)
class Pmf(Node):
    """`pmf(value: probability, ...)`: a random value in a service or a request."""

    values: tuple[Node, ...]
    probabilities: tuple[Node, ...]


@dataclass(frozen=True)
class Vote(Node):
    """`KooN(operands)`."""

    needed: int
    out_of: int
    operands: tuple[Node, ...]


@dataclass(frozen=True)
class Prefix(Node):
    operator: Literal["!", "-"]
    operand: Node


@dataclass(frozen=True)
class Chain(Node):
    """Operands with an operator between each two, all of one precedence.

    The levels are `|`; `&`; the comparisons; `+` and `-`; `*` and `/`; and `^`, which has two operands.
    """

    operands: tuple[Node, ...]
    operators: tuple[str, ...]


@dataclass(frozen=True)
class Group(Node):
    """One group of operational modes."""

    modes: tuple[Name, ...]


@dataclass(frozen=True)
class Assignment(Node):
    name: str
    value: Node


@dataclass(frozen=True)
class Clause(Assignment):
    """`fails value` or `costs value` of a STEP. Its plain `Assignment`s are its targets."""


@dataclass(frozen=True)
class Comments:
    """The text of the comments on the lines before a statement, and of those on its own lines."""

    above: tuple[str, ...] = ()
    beside: tuple[str, ...] = ()


@dataclass(frozen=True)
class Statement(Node):
    comments: Comments = field(default=Comments(), kw_only=True)


@dataclass(frozen=True)
class Entry(Statement):
    """`KEY: values`, in a block or at the top level. The key's shape says which nodes the values are.

    `modes` are those named in the key: two for a switch, one for `TIME-TO-FAILURES IN` or a STEP.
    """

    key: str
    values: tuple[Node, ...]
    modes: tuple[Name, ...] = ()

    @property
    def is_invalid(self) -> bool:
        return any(isinstance(value, Invalid) for value in self.values)


# Stands for what was passed over after an error, and may have declared anything.
GAP = Entry(UNREADABLE, (Invalid(),))


@dataclass(frozen=True)
class Block(Statement):
    """An element, or an array of them. An index is a `Range`, a `Binding` or a number."""

    kind: str
    name: Name
    indices: tuple[Node, ...] = ()
    entries: tuple[Entry, ...] = ()


@dataclass(frozen=True)
class Definition(Statement):
    """A gate or an array of gates; or a measure, which needs no name."""

    kind: str
    name: Name | None
    value: Node
    indices: tuple[Node, ...] = ()


@dataclass(frozen=True)
class Include(Statement):
    """`document` is empty if the model has included the file before, and None if it could not be read."""

    path: str
    document: Document | None


@dataclass(frozen=True)
class Document:
    """One file. With `errors` it is incomplete: `elaborate` reports them along with its own."""

    statements: tuple[Statement, ...] = ()
    closing_comments: tuple[str, ...] = ()
    file: str = field(default="<model>", compare=False)
    # Those of included files too.
    errors: tuple[Diagnostic, ...] = field(default=(), compare=False)
    # What a reader of another format has to say about this file.
    warnings: tuple[Diagnostic, ...] = field(default=(), compare=False)

    def flattened(self) -> Iterator[Statement]:
        """The statements in order, each `Include` followed by those of its file."""
        for statement in self.statements:
            yield statement
            if isinstance(statement, Include) and statement.document:
                yield from statement.document.flattened()

    def included(self) -> list[Document]:
        """The files that it includes, at any depth."""
        return [s.document for s in self.flattened() if isinstance(s, Include) and s.document]

    def inlined(self) -> Document:
        """With the statements and comments of each included file in place of its `Include`."""
        statements: list[Statement] = []
        comments: list[str] = []
        for part in self._parts():
            if isinstance(part, str):
                comments.append(part)
            else:
                above = (*comments, *part.comments.above)
                statements.append(replace(part, comments=replace(part.comments, above=above)))
                comments = []
        return replace(self, statements=tuple(statements), closing_comments=tuple(comments))

    def _parts(self) -> Iterator[Statement | str]:
        """The statements of all files, and the comments that are left without one."""
        for statement in self.statements:
            if isinstance(statement, Include) and statement.document:
                yield from (*statement.comments.above, *statement.comments.beside)
                yield from statement.document._parts()
            else:
                yield statement
        yield from self.closing_comments


def free_names(nodes: Iterable[Node], bound: Iterable[str] = ()) -> Iterator[Reference]:
    """The plain names under the nodes, left to right, but for the variables of their own loops."""
    outermost = frozenset(bound)
    pending = [(node, outermost) for node in nodes][::-1]
    while pending:
        node, hidden = pending.pop()
        if isinstance(node, Repeat):
            inside = []
            for binding in node.bindings:
                inside.append((binding.range, hidden))
                hidden |= {binding.variable}
            pending += [(node.item, hidden), *reversed(inside)]
        elif isinstance(node, Reference) and not node.indices:
            if not node.path and node.name not in hidden:
                yield node
        elif not isinstance(node, Number):
            pending += [(child, hidden) for child in reversed(_children(node))]


def subnodes(node: Node) -> Iterator[Node]:
    """An expression and all its parts."""
    yield node
    for child in (node.item, *node.bindings) if isinstance(node, Repeat) else _children(node):
        yield from subnodes(child)


def _children(node: Node) -> tuple[Node, ...]:
    match node:
        case Pmf():
            return node.values + node.probabilities
        case Call():
            return node.arguments
        case Chain() | Vote():
            return node.operands
        case Reference():
            return node.indices
        case Prefix():
            return (node.operand,)
        case Range():
            return (node.low, node.high)
        case Binding():
            return (node.range,)
        case Assignment():
            return (node.value,)
    return ()


def decimal_comma_hint(items: Iterable[Node]) -> str | None:
    """A hint for a list of the wrong length, if two of its items are written like `0,5`."""
    for item in items:
        if item.position and item.position.column > 2:
            index = item.position.column - 1
            if re.fullmatch("[0-9],[0-9]", item.position.line_text[index - 2 : index + 1]):
                return "if this is a decimal comma, write a point"
    return None
