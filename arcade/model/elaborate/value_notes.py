"""What all the services of a model have in common: named values, and the names that may be drawn afresh."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from arcade.model.elaborate.problems import Problems
from arcade.model.expr import Expr
from arcade.model.software import elements as sw
from arcade.model.software import syntax as written
from arcade.model.syntax import Assignment, Block, Call, Node, Reference
from arcade.support.errors import Position, model_error

# Far from the numbers of any model, yet small enough that the margin of a comparison tells codes apart.
_FIRST_CODE = 314_159_265_358.25
ONLY_EQUALITY = "a named value is passed on, or compared by == or != with another"


class ValueNotes:
    def __init__(self, blocks: Sequence[Block]) -> None:
        self.named: dict[str, Expr] = {}
        self.has_laws = False
        # The sign and the sides of each comparison, which its margin for rounding hides. A `not` is left off.
        self.comparisons: dict[Expr, tuple[str, tuple[Expr, ...]]] = {}
        self.afresh = _afresh_names(value for b in blocks for entry in b.entries for value in entry.values)
        # Names in quotes that they do not need, which stand for a parameter, a setting or a local value.
        self.hidden: list[Reference] = []
        self._met: dict[tuple[Position | None, str], set[str]] = {}

    def name(self, text: str) -> Expr:
        return self.named.setdefault(text, sw.constant(sw.Named(_FIRST_CODE + len(self.named), text)))

    def compare(self, name: Expr, others: Iterable[Expr], position: Position | None) -> None:
        """Notes that a named value is compared with something that can have these values."""
        texts = {other.data for other in others if other.op == "name"}
        if not texts:
            hint = (
                f"{ONLY_EQUALITY}; a name in quotes is one unless a parameter, setting or local value has it"
            )
            raise model_error(f'the named value "{name.data}" is compared with a number', position, hint)
        self._met.setdefault((position, name.data), set()).update(texts)

    def warn(self, problems: Problems) -> None:
        for (position, text), met in self._met.items():
            if text not in met:
                listed = ", ".join(f'"{other}"' for other in sorted(met))
                hint = problems.suggest(text, met) or f"it can be {listed}"
                problems.warn(f'this value is never "{text}"', position, hint)
        for node in self.hidden if self.named else ():
            message = f'"{node.name}" is no named value here, but reads the value of {node.name}'
            problems.warn(message, node.position, "rename one of the two, or leave the quotes out")


def _afresh_names(values: Iterable[Node]) -> set[str]:
    """Found by name alone, so some may never hold such a value. `s()` stands for the results of a service."""
    passed: list[tuple[str, Node | str]] = []
    for value in values:
        for node in written.within(value):
            if isinstance(node, Assignment):
                passed.append((node.name, node.value))
            elif isinstance(node, written.Invocation):
                passed += [(result.text, f"{node.service.text}()") for result in node.results]
            elif isinstance(node, written.Return) and isinstance(value, written.Service):
                passed += [(f"{value.name.text}()", result) for result in node.values]
    takers: dict[str, list[str]] = {}
    pending = [name for name, source in passed if isinstance(source, Call) and source.function == "afresh"]
    for name, source in passed:
        if isinstance(source, Reference | str):
            takers.setdefault(source if isinstance(source, str) else source.name, []).append(name)
    for name in pending:  # It grows.
        pending += takers.pop(name, ())
    return set(pending)
