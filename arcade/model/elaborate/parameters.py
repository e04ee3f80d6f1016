"""The values of parameters: declared, overridden or supplied."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence

from arcade.model import expr, keys, walk
from arcade.model.elaborate.cancellation import survives_floats
from arcade.model.elaborate.problems import Problems, first_seen
from arcade.model.elaborate.region import Region
from arcade.model.expr import Expr
from arcade.model.reals import Real
from arcade.model.syntax import (
    Assignment,
    Binding,
    Block,
    Definition,
    Entry,
    Invalid,
    Node,
    Statement,
    free_names,
)
from arcade.model.topological_order import cycle_text, topological_order
from arcade.support.errors import UsageError, did_you_mean

# Well beyond the margin that a comparison leaves for rounding.
_CLEARLY = 1e-11


class Parameters:
    """With `folded` given, every base parameter that is not in it stays symbolic."""

    def __init__(self, problems: Problems, folded: Container[str] | None = None) -> None:
        self.problems = problems
        self.folded = folded
        self.region = folded if isinstance(folded, Region) else None
        # None for one whose definition has an error.
        self.values: dict[str, Expr | None] = {}
        self.declared: dict[str, Assignment] = {}
        # The symbolic parameters that have turned out to decide structure.
        self.structural: set[str] = set()
        self.read: set[str] = set()
        self._folds: dict[Expr, Expr] = {}
        self._floats: dict[Expr, float] = {}

    def define(
        self,
        statements: Iterable[Statement],
        overrides: Mapping[str, Real],
        evaluate: Callable[[Node], Expr],
    ) -> None:
        for assignment in assignments_in(statements):
            first = self.declared.setdefault(assignment.name, assignment)
            if first is not assignment and not any(isinstance(a.value, Invalid) for a in (first, assignment)):
                message = f"the parameter '{assignment.name}' is declared twice"
                self.problems.error(message, assignment.position, first_seen(first.position))
        self.values = dict.fromkeys(self.declared)
        self.values |= {name: self._base(name, value) for name, value in overrides.items()}
        needs = {
            name: [used.name for used in free_names([assignment]) if used.name in self.values]
            for name, assignment in self.declared.items()
            if name not in overrides
        }
        for name in topological_order(needs, lambda name: needs.get(name, ()), self._report_cycle):
            if name in needs:
                with self.problems:
                    value = evaluate(self.declared[name].value)
                    self.values[name] = value if needs[name] else self._base(name, value.exact)

    def _base(self, name: str, value: Real) -> Expr:
        return expr.const(value) if self.folded is None or name in self.folded else expr.param(name, value)

    def _report_cycle(self, names: list[str]) -> None:
        self.problems.error(f"circular parameters: {cycle_text(names)}", self.declared[names[0]].position)

    def fold(self, value: Expr) -> Expr:
        """The expression with numbers for its parameters, which from now on count as structural."""
        if self.folded is None or value.op == "const":
            return value
        return walk.substitute([value], self._fold_leaf, self._folds)[0]

    def fold_for_export(self, value: Expr) -> Expr:
        """For what an export cannot leave open, but a region can."""
        return value if self.region else self.fold(value)

    def fold_if_cancelling(self, constant: Expr) -> Expr:
        """An export must not leave a formula to a tool whose floats would get it wrong."""
        is_safe = self.region or not constant.args or survives_floats(constant, self._floats)
        return constant if is_safe else self.fold(constant)

    def note(self, value: Expr) -> Expr:
        """A number that has been worked out."""
        if self.region and value.op != "const":
            self.region.numbers[value] = None
        return value

    def keep_between(self, value: Expr, low: float, high: float) -> Expr:
        """For a constant that means the same anywhere strictly between the two, and elsewhere may not."""
        if self.region is None or value.op == "const" or value.value is None:
            return value
        if not low < value.value < high:
            return self.fold(value)
        self.region.ranges[value, low, high] = None
        return value

    def compared(self, operands: Sequence[Expr]) -> list[Expr]:
        """Like `fold`. In a region, a lone constant only has to keep to its side of the rest."""
        symbolic = [operand for operand in operands if operand.op != "const"]
        if self.region is None or len(symbolic) != 1 or (value := symbolic[0].value) is None:
            return list(map(self.fold, operands))
        others = [operand.data for operand in operands if operand.op == "const"]
        low = max((n + _CLEARLY * abs(n) for n in others if n <= value), default=-math.inf)
        high = min((n - _CLEARLY * abs(n) for n in others if n > value), default=math.inf)
        self.keep_between(symbolic[0], low, high)
        return [expr.const(operand.exact) for operand in operands]

    def _fold_leaf(self, leaf: Expr) -> Expr:
        if leaf.op != "param":
            return leaf
        self.structural.add(leaf.data)
        return expr.const(leaf.exact)


def assignments_in(statements: Iterable[Statement]) -> Iterator[Assignment]:
    for statement in statements:
        if isinstance(statement, Entry) and statement.key == "PARAM":
            yield from (value for value in statement.values if isinstance(value, Assignment))


def names_behind(nodes: Iterable[Node], defined: Mapping[str, Node]) -> list[str]:
    """Those that the nodes read, directly or through these definitions."""
    found: dict[str, None] = {}
    pending = list(nodes)
    for node in pending:  # It grows.
        for name in (reference.name for reference in free_names([node])):
            pending += [defined[name]] if name in defined and name not in found else []
            found[name] = None
    return list(found)


def check_overrides(statements: Sequence[Statement], names: Iterable[str]) -> None:
    """Refuses a name that no expression of the model uses as a parameter."""
    used = used_names(statements)
    for name in names:
        if name not in used:
            if any(assignment.name == name for assignment in assignments_in(statements)):
                raise UsageError(f"cannot set '{name}': the model declares it, but nothing uses it")
            listed = f"it has {', '.join(sorted(used)[:20])}" if used else "it has none"
            hint = did_you_mean(str(name), used) or listed
            raise UsageError(f"cannot set '{name}': the model has no such parameter; {hint}")


def used_names(statements: Sequence[Statement]) -> set[str]:
    declared = [s for s in statements if isinstance(s, Block | Definition) and s.name]
    elements = {s.name.text for s in declared if s.name and isinstance(s, Block)}
    gates = {s.name.text for s in declared if s.name and s.kind == "GATE"}
    parameters = {assignment.name for assignment in assignments_in(statements)}
    used: set[str] = set()
    for statement in statements:
        if isinstance(statement, Entry):
            used.update(name.name for name in free_names(statement.values))
        elif isinstance(statement, Block) and statement.kind in ("SOFTWARE", "PRODUCT", "VARIANT"):
            from arcade.model.software.syntax import outside_names

            used.update(name.name for name in outside_names(statement))
        elif isinstance(statement, Block | Definition):
            bound: list[str] = []
            for index in statement.indices:
                used.update(name.name for name in free_names([index], bound))
                bound += [index.variable] if isinstance(index, Binding) else []
            if isinstance(statement, Definition):
                used.update(name.name for name in free_names([statement.value], bound))
                continue
            for entry in statement.entries:
                found = {name.name for name in free_names(entry.values, bound)}
                found -= {keys.TIME, keys.UNKNOWN} if entry.key == keys.CURVE else set()
                key = keys.BLOCKS[statement.kind].get(entry.key)
                if entry.key in ("HW", "RESOURCES") or (
                    key and key.shape in (keys.Shape.ELEMENTS, keys.Shape.ATOMS, keys.Shape.RANKING)
                ):
                    # Here a plain name may be a component.
                    found = {name for name in found if name in parameters or name not in elements}
                used |= found
    return used - gates
