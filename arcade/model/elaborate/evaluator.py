"""Turns syntax into expressions: looks names up, unrolls lists and checks what is a condition."""

from __future__ import annotations

import builtins
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from arcade.model import expr, syntax, units, walk
from arcade.model.elaborate import arithmetic, cancellation, functions
from arcade.model.elaborate.atoms import Atoms
from arcade.model.elaborate.orders import ORDER_FUNCTIONS, Orders
from arcade.model.elaborate.parameters import Parameters
from arcade.model.elaborate.problems import AlreadyReported, Problems
from arcade.model.elaborate.symbols import KIND_NAMES, Scope, Symbol, SymbolTable
from arcade.model.expr import Expr
from arcade.model.graph import Edge, Graph, Vertex, vertex_text
from arcade.model.reals import Real
from arcade.model.syntax import Binding, Call, Chain, Name, Node, Number, Range, Reference, Repeat
from arcade.support.errors import ModelError, Position, did_you_mean, model_error
from arcade.support.limits import MAX_DIMENSIONS, MAX_ELEMENTS
from arcade.support.wording import counted

if TYPE_CHECKING:
    from arcade.model.elaborate.value_notes import ValueNotes

T = TypeVar("T")
_LARGEST_WHOLE = 2**53


class Evaluator:
    # Set once a model's software is read.
    value_notes: ValueNotes

    def __init__(self, problems: Problems, parameters: Parameters, time_unit: str) -> None:
        self.problems = problems
        self.parameters = parameters
        self.time_unit = time_unit
        self.names = SymbolTable(problems)
        self.atoms = Atoms()
        self.orders = Orders(self.names.elements)
        self._unknown: set[str] = set()
        # What each number that depends on the state has become, and what each table stands for.
        self._checked: dict[Expr, Expr | None] = {}
        self._formulas: dict[Expr, Expr] = {}

    def condition(self, node: Node, scope: Scope) -> Expr:
        if isinstance(node, Reference):
            value = self._single(node, scope, as_condition=True)
        else:
            if isinstance(node, Call) and node.function == "exp":
                raise functions.not_a_number(node)
            value = self.number(node, scope)
        value = self.parameters.fold(value)
        if not value.is_condition:
            message = "this is a number, not a condition"
            raise model_error(message, node.position, "compare it, as in '... >= 1'")
        return value

    def require_defined(self, operands: Sequence[Expr], node: Node) -> None:
        """For the operands of a comparison, `min` or `max`."""
        arithmetic.require_defined(operands, node.position)

    def probability(self, node: Node, scope: Scope) -> Expr:
        """A number that `as_probability` is to check. At 0 or 1 it takes some case away."""
        return self.parameters.keep_between(self.number(node, scope), 0, 1)

    def number(self, node: Node, scope: Scope, *, may_vanish: bool = False) -> Expr:
        """With `may_vanish`, it may be too close to 0 for a float: it is a term, as in 1 - exp(-800)."""
        value = self.parameters.note(self._evaluate(node, scope, may_vanish))
        if value.value is not None:
            return self.parameters.fold_if_cancelling(value)
        amplifies = (
            node.operators[0] in "+-^"
            if isinstance(node, Chain)
            else getattr(node, "function", "") in ("exp", "log")
        )
        return self._without_cancellation(value, node) if amplifies and not value.integer else value

    def _evaluate(self, node: Node, scope: Scope, may_vanish: bool) -> Expr:
        match node:
            case Number():
                amount = units.convert(node.value, node.unit, self.time_unit) if node.unit else node.value
                return arithmetic.finite(expr.const(amount), node.position)
            case Reference():
                return self._single(node, scope, as_condition=False)
            case Chain(operators=("|" | "&" as sign, *_)):
                operands = self.each(node.operands, scope, self.condition, unroll=False)
                return expr.or_(*operands) if sign == "|" else expr.and_(*operands)
            case Chain(operators=("+" | "-", *_)):
                terms = self.each(node.operands, scope, partial(self.number, may_vanish=True), unroll=False)
                return arithmetic.calculate(node, terms)
            case Chain(operators=(sign, *_)) if sign in arithmetic.COMPARISONS:
                return self._compare(node, self.each(node.operands, scope, self.number, unroll=False))
            case Chain():
                factor = partial(self.number, may_vanish=may_vanish)
                factors = self.each(node.operands, scope, factor, unroll=False)
                return arithmetic.calculate(node, factors, may_vanish=may_vanish)
            case Call():
                value = self._call(node, scope)
                if (
                    node.function == "exp"
                    and not may_vanish
                    and value.value is not None
                    and value.value < sys.float_info.min
                ):
                    raise arithmetic.too_small(node.position)
                return value
            case syntax.Vote():
                return functions.vote(node, self.values(node.operands, scope, as_condition=True))
            case syntax.Prefix(operator="!"):
                return expr.not_(self.condition(node.operand, scope))
            case syntax.Prefix():
                return expr.negate(self.number(node.operand, scope, may_vanish=may_vanish))
            case syntax.Boolean():
                return expr.TRUE if node.value else expr.FALSE
            case syntax.Invalid():
                raise AlreadyReported
            case Repeat():
                raise _list_for_one(node.position, scope)
        raise model_error("a number or a condition is needed here", node.position)

    def _compare(self, node: Chain, operands: list[Expr]) -> Expr:
        self.require_defined(operands, node)
        operands = self.parameters.compared(operands)
        if any(map(arithmetic.hides_difference, node.operators, operands, operands[1:])):
            message = "these numbers differ, but by so little that they count as equal"
            self.problems.warn(message, node.position, "to tell them apart, compare their difference with 0")
        return arithmetic.compare(node.operators, operands)

    def _without_cancellation(self, number: Expr, node: Node) -> Expr:
        """A table of its values, if floats would lose their digits."""
        if number not in self._checked:
            (formula,) = walk.substitute([number], lambda leaf: leaf, dict(self._formulas))
            self._checked[number] = number
            if cancellation.cancels(formula):
                table = self._checked[number] = cancellation.tabulated(self.parameters.fold(formula))
                self._formulas |= {table: formula} if table and table.op == "if" else {}
        if self._checked[number] is None:
            message = "this loses digits, since it is worked out in floating point for each state"
            self.problems.warn(message, node.position, "for a small x, write x in place of 1 - exp(-x)")
        return self._checked[number] or number

    def exact(self, node: Node, scope: Scope) -> Real:
        """A constant that no export leaves open."""
        return self.parameters.fold(self.number(node, scope.within("constant"))).exact

    def fixed(self, node: Node, scope: Scope) -> float:
        """A number that decides structure."""
        return float(self.exact(node, scope))

    def whole(self, node: Node, scope: Scope, what: str, least: int | None = None) -> int:
        number = arithmetic.snap(self.fixed(node, scope))
        if not number.is_integer() or (least is not None and number < least):
            bound = "" if least is None else f" of at least {least}"
            raise model_error(f"{what} must be a whole number{bound}, not {number:.15g}", node.position)
        if abs(number) > _LARGEST_WHOLE:
            raise model_error(f"{what} cannot be as large as {number:g}", node.position)
        return int(number)

    def range(self, node: Range, scope: Scope) -> builtins.range:
        low, high = self.whole(node.low, scope, "a bound"), self.whole(node.high, scope, "a bound")
        if high < low and isinstance(node.low, Number) and isinstance(node.high, Number):
            message = f"the range {low}..{high} is empty"
            raise model_error(message, node.position, "the lower bound comes first")
        if high - low >= MAX_ELEMENTS:
            message = f"the range {low}..{high} is longer than the limit of {MAX_ELEMENTS:,}"
            raise model_error(message, node.position)
        return range(low, high + 1)

    def _loops(self, bindings: Sequence[Binding], scope: Scope) -> Iterator[Scope]:
        if len(bindings) > MAX_DIMENSIONS:
            raise model_error(f"an item has at most {MAX_DIMENSIONS} loops", bindings[-1].position)
        values = self.range(bindings[0].range, scope)
        scope.check_expansion(len(values), bindings[0].position)
        for value in values:
            variables = {**scope.variables, bindings[0].variable: value}
            inner = Scope(variables, scope.copies * len(values), scope.context)
            if len(bindings) == 1:
                yield inner
            else:
                yield from self._loops(bindings[1:], inner)

    def each(
        self, nodes: Sequence[Node], scope: Scope, read: Callable[[Node, Scope], T], unroll: bool = True
    ) -> list[T]:
        """Reads every item of a list, and each round of its loops. An error in one does not hide the next."""
        results = []
        failed = False
        for node in nodes:
            try:
                if not (unroll and isinstance(node, Repeat)):
                    results.append(read(node, scope))
                    continue
                for inner in self._loops(node.bindings, scope):
                    waiting = len(self.atoms.missing_gates)
                    try:
                        results.append(read(node.item, inner))
                    except AlreadyReported:
                        # Later rounds would repeat an error, but they may need other gates.
                        if len(self.atoms.missing_gates) == waiting:
                            raise
                        failed = True
            except ModelError as error:
                self.problems.record(error)
                failed = True
        if failed:
            raise AlreadyReported
        return results

    def values(self, nodes: Sequence[Node], scope: Scope, as_condition: bool) -> list[Expr]:
        """The items of a list, in which a slice stands for all its elements."""

        def read(node: Node, inner: Scope) -> list[Expr]:
            if isinstance(node, Reference) and node.is_list:
                return self._observed(node, inner)
            return [self.condition(node, inner) if as_condition else self.number(node, inner)]

        return [value for part in self.each(nodes, scope, read) for value in part]

    def elements(self, reference: Reference, scope: Scope) -> list[Symbol]:
        self.names.family(reference)
        choices: list[builtins.range | None] = []
        for index in reference.indices:
            if isinstance(index, syntax.Wildcard):
                choices.append(None)
            elif isinstance(index, Range):
                choices.append(self.range(index, scope))
            elif isinstance(index, Binding):
                hint = f"write '... for {index.variable} in ...' after the item"
                raise model_error("only a declaration names its indices", index.position, hint)
            else:
                value = self.whole(index, scope, "an index")
                choices.append(range(value, value + 1))
        found = self.names.select(reference, choices)
        scope.check_expansion(len(found), reference.position)
        return found

    def _call(self, node: Call, scope: Scope) -> Expr:
        name, arguments = node.function, node.arguments
        if name in functions.OF_CONDITIONS:
            return functions.OF_CONDITIONS[name](*self.values(arguments, scope, as_condition=True))
        if name in functions.OF_NUMBERS:
            numbers = self.values(arguments, scope, as_condition=False)
            if not numbers and name != "sum":
                raise model_error(f"'{name}' of an empty list has no value", node.position)
            if name != "sum":
                self.require_defined(numbers, node)
            return arithmetic.finite(functions.OF_NUMBERS[name](*numbers), node.position)
        if name == "atleast":
            return self._at_least(node, scope)
        if name == "connected":
            return self._connected(node, scope)
        if name in ORDER_FUNCTIONS:
            conditions = self.values(arguments, scope, as_condition=True)
            return self.orders.call(name, conditions, node.position)
        functions.check_arity(node)
        if name == "jobs":
            return self._jobs(node, scope)
        if name == "if":
            return self._if(arguments, scope)
        operands = self.each(arguments, scope, self.number, unroll=False)
        return self._calculate(node, operands)

    def _if(self, arguments: Sequence[Node], scope: Scope) -> Expr:
        test, (then, otherwise) = self.condition(arguments[0], scope), arguments[1:]
        if test.value is None:
            return expr.if_(test, *self.each([then, otherwise], scope, self.number, unroll=False))
        taken, skipped = (then, otherwise) if test.value else (otherwise, then)
        for name in syntax.free_names([skipped], list(scope.variables)):
            if name.name not in self.names.families and not self._is_value(name.name):
                self._single(name, scope, as_condition=False)  # A misspelt name is an error even there.
        return self.number(taken, scope)

    def _is_value(self, name: str) -> bool:
        return name in self.parameters.values

    def _calculate(self, node: Call, operands: list[Expr]) -> Expr:
        return arithmetic.finite(functions.calculate(node, operands, self.parameters.fold), node.position)

    def _jobs(self, node: Call, scope: Scope) -> Expr:
        scope.check_reads_state(node.position)
        process = node.arguments[0]
        if not isinstance(process, Reference) or process.path or process.is_list:
            hint = "for several, write sum(jobs(p[i]) for i in 1..n)"
            raise model_error("'jobs' takes the name of one process", process.position, hint)
        return self.atoms.jobs(self.elements(process, scope)[0], process.position)

    def _at_least(self, node: Call, scope: Scope) -> Expr:
        first, *rest = node.arguments
        if not rest or (isinstance(first, Reference) and first.path):
            message = "'atleast' takes a number and then a list"
            raise model_error(message, node.position, "write atleast(2, a, b, c)")
        needed = self.whole(first, scope, "the threshold of 'atleast'", least=0)
        operands = self.values(rest, scope, as_condition=True)
        if needed > len(operands):
            message = f"at least {needed} of {counted(len(operands), 'condition')} is never true"
            self.problems.warn(message, node.position)
        return expr.at_least(needed, operands)

    def _connected(self, node: Call, scope: Scope) -> Expr:
        if len(node.arguments) < 3:
            hint = 'write connected("a", "b", edge("a", "b", cable.up), ...)'
            raise model_error("'connected' takes two vertices and then a list of edges", node.position, hint)
        source, target = self.each(node.arguments[:2], scope, self._vertex, unroll=False)
        listed = self.each(node.arguments[2:], scope, self._edge)
        graph = Graph(source, target, tuple(edge for edge, _ in listed))
        vertices = {vertex for edge in graph.edges for vertex in (edge.tail, edge.head)}
        for vertex, written in zip((source, target), node.arguments, strict=False):
            if vertex not in vertices:
                similar = did_you_mean(str(vertex), sorted(v for v in vertices if isinstance(v, str)))
                raise model_error(
                    f"the vertex {vertex_text(vertex)} is on no edge", written.position, similar
                )
        if not graph.connects([True] * len(listed)):
            self.problems.warn(f"no path leads from {graph.ends_text}, even with every edge", node.position)
        return expr.connected(graph, [condition for _, condition in listed])

    def _edge(self, node: Node, scope: Scope) -> tuple[Edge, Expr]:
        if not isinstance(node, Call) or node.function not in ("edge", "oneway"):
            raise model_error(
                "edge(u, v, condition) or oneway(u, v, condition) is needed here", node.position
            )
        if len(node.arguments) != 3:
            message = f"'{node.function}' takes 3 arguments, not {len(node.arguments)}"
            raise model_error(
                message, node.position, "they are two vertices and a condition, which may be true"
            )
        tail, head = self.each(node.arguments[:2], scope, self._vertex, unroll=False)
        return Edge(tail, head, node.function == "oneway"), self.condition(node.arguments[2], scope)

    def _vertex(self, node: Node, scope: Scope) -> Vertex:
        if isinstance(node, Name):
            return node.text
        is_word = isinstance(node, Reference) and not (node.indices or node.path)
        if isinstance(node, Reference) and not (node.name in scope.variables or self._is_value(node.name)):
            hint = f'write "{node.name}", or declare it with PARAM' if is_word else None
            raise model_error("a vertex is a whole number or a quoted name", node.position, hint)
        return self.whole(node, scope, "a vertex")

    def _single(self, node: Reference, scope: Scope, as_condition: bool) -> Expr:
        if not node.indices and not node.path:
            if node.name in scope.variables:
                return expr.const(scope.variables[node.name])
            family = self.names.families.get(node.name)
            if node.name in self.parameters.values and not (as_condition and family):
                value = self.parameters.values[node.name]
                if value is None:
                    raise AlreadyReported
                self.parameters.read.add(node.name)
                return value
            if family is None or (scope.context == "constant" and family.kind != "GATE"):
                raise self._unknown_name(node, scope, as_condition)
        if node.is_list:
            self.names.family(node)
            raise _list_for_one(node.position, scope)
        return self._observed(node, scope)[0]

    def _observed(self, node: Reference, scope: Scope) -> list[Expr]:
        if node.name in self.parameters.values and node.name not in self.names.families:
            raise model_error(f"'{node.name}' is a parameter, which has no indices or modes", node.position)
        scope.check_reads_state(node.position)
        kind = self.names.family(node).kind
        path = node.path
        if not path and kind != "GATE":
            if scope.context != "hardware" or kind not in ("COMPONENT", "SMU"):
                examples = {"RU": ".busy or .idle", "COMPONENT": ".down or .up", "SMU": ".down or .up"}
                message = f"'{node.name}' is {KIND_NAMES[kind]}, not a condition"
                hint = f"add {examples[kind]}" if kind in examples else None
                raise model_error(message, node.position, hint)
            path = (Name("up", position=node.position),)
        elements = self.elements(node, scope)
        if path:
            return [self.atoms.observe(element, path) for element in elements]
        missing = [element.name for element in elements if element.name not in self.atoms.defined]
        self.atoms.missing_gates += missing
        return [self.atoms.gate(element.name) for element in elements]

    def _unknown_name(self, node: Reference, scope: Scope, as_condition: bool) -> ModelError:
        name = node.name
        if not self.names.complete or name in self._unknown:
            return AlreadyReported()
        self._unknown.add(name)
        if node.is_declared:
            message = f"the parameter '{name}' has no value"
            return model_error(message, node.position, f"give it one with --set {name}=...")
        numbers = [*scope.variables, *self.parameters.values]
        if as_condition or scope.context != "constant":
            hint = self.problems.suggest(name, [*self.names.families, *numbers])
            return model_error(f"unknown name '{name}'", node.position, hint)
        if name in units.SECONDS:
            hint = f"a unit follows a number, as in 1{name}; or declare it with 'PARAM: {name} = ...'"
        else:
            hint = self.problems.suggest(name, numbers)
        hint = hint or f"declare it with 'PARAM: {name} = ...', or give it with --set {name}=..."
        return model_error(f"unknown parameter '{name}'", node.position, hint)


def _list_for_one(position: Position | None, scope: Scope) -> ModelError:
    hint = None if scope.context == "constant" else "put it in any(...), all(...) or count(...)"
    return model_error("this is a list, but one value is needed", position, hint)
