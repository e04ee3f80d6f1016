"""The plan: keep a measure's cone of influence, split it into independent parts, and join their answers."""

from __future__ import annotations

import copy
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from arcade.analysis.chains.parts import ChainPart, Part, PartBuilder, Piece, cycling
from arcade.analysis.planning.join import Join
from arcade.analysis.settings import Settings
from arcade.model import expr as ex
from arcade.model.elements import System
from arcade.model.expr import Expr
from arcade.model.isolate import Isolation
from arcade.model.monotonicity import polarities
from arcade.model.walk import flatten, postorder
from arcade.numerics.bdd.diagram import Weights
from arcade.numerics.markov.chain import Floats, Solution
from arcade.semantics.failure_modes import with_modes_merged
from arcade.semantics.influence import independent_parts, stays_true
from arcade.support.union_find import UnionFind
from arcade.support.wording import counted, element_list

Solver = Callable[[Part, float], Solution]

# Parts are solved this much finer than the result, which leaves room for sums and integrals over them.
_MARGIN = 1e-2
_FINEST = 1e-13
_MOST_SOLUTIONS_KEPT, _MOST_VALUES_KEPT = 4, 10_000
_ROUNDING = float(np.finfo(float).eps)


class Distributions(NamedTuple):
    # Per root: `[value, case]`.
    weights: list[Floats]
    relative_error: float


class Joining(Protocol):
    """What a plan asks of a `Join`."""

    values: Sequence[float]
    diagram_nodes: int

    def distribution(self, parts: Mapping[int, Weights], ones: Weights) -> Weights: ...


class Plan:
    """Independent parts, and roots in which the signal `(p, i)` is column i of part p's valuations."""

    def __init__(
        self,
        builder: PartBuilder,
        parts: list[Part],
        roots: Sequence[Expr],
        scopes: Sequence[Sequence[str]],
        steps: float = math.inf,
    ) -> None:
        self._builder, self.parts, self.roots = builder, parts, roots
        valuations = [part.valuations for part in parts]
        self.joins: Sequence[Joining] = [
            Join(root, valuations, builder.settings.budget.memory, steps) for root in roots
        ]
        self._copies = Counter(parts)
        self._scopes = scopes

    def with_others(self, parts: list[Part], joins: Sequence[Joining]) -> Plan:
        """The same parts seen in more detail, and what joins those."""
        plan = copy.copy(self)
        plan.parts, plan.joins, plan._copies = parts, joins, Counter(parts)
        return plan

    @property
    def settings(self) -> Settings:
        return self._builder.settings

    @property
    def part_precision(self) -> float:
        return max(_FINEST, self.settings.precision * _MARGIN / max(1, len(self.parts)))

    @property
    def fastest_rate(self) -> float:
        """No state of the whole system is left at a higher rate."""
        return sum(copies * part.fastest_rate for part, copies in self._copies.items())

    @property
    def landmarks(self) -> Floats | None:
        """The times around which a formula changes quickly. None if there are only chains."""
        found = [part.landmarks for part in self._copies if not isinstance(part, ChainPart)]
        return np.concatenate(found) if found else None

    def solve(
        self, solver: Solver, cases: int = 1, *, possible_only: bool = False, key: Hashable = None
    ) -> Distributions:
        """`solver` gives `[case, class]`. With `possible_only`, the weights say only what is not zero.

        `key` says all that the solver does, so that a part which has been solved so is not solved again.
        """
        solved: dict[Part, Weights] = {}
        error = _ROUNDING * (4 + sum(len(part.valuations) for part in self.parts))
        for part, copies in self._copies.items():
            asked = key, self.part_precision
            solution = part.solutions.get(asked) or solver(part, self.part_precision)
            has_room = len(part.solutions) < _MOST_SOLUTIONS_KEPT and solution.values.size < _MOST_VALUES_KEPT
            if key is not None and has_room:
                part.solutions[asked] = solution
            part.method = solution.method
            weights = solution.values.reshape(cases, -1).T
            solved[part] = weights > 0 if possible_only else weights
            error += copies * solution.relative_error
        by_number = {number: solved[part] for number, part in enumerate(self.parts)}
        ones = np.ones(cases, bool if possible_only else float)
        return Distributions([join.distribution(by_number, ones) for join in self.joins], error)

    def explain(self) -> list[str]:
        lines = explain(self._builder.system, self._scopes, self._copies)
        if nodes := sum(join.diagram_nodes for join in self.joins):
            lines.append(f"Joined the parts through decision diagrams of {counted(nodes, 'node')}.")
        elif len(self.parts) > 1:
            lines.append("Joined the parts by the rules for independent events.")
        return lines


class _Described(Protocol):
    @property
    def states(self) -> float: ...

    def describe(self) -> list[str]: ...


Described = TypeVar("Described", bound=_Described)


def explain(system: System, scopes: Sequence[Sequence[str]], copies: Mapping[Described, int]) -> list[str]:
    lines, used = [], {name for scope in scopes for name in scope}
    if dropped := [name for name in system.components if name not in used]:
        lines.append(f"Dropped {counted(len(dropped), 'component')} with no effect: {element_list(dropped)}.")
    if (count := sum(copies.values())) > 1:
        lines.append(f"Split the model into {count:,} independent parts, of {counted(len(copies), 'kind')}.")
    largest = sorted(copies, key=lambda part: -part.states)
    for part in largest[:10]:
        first, *details = part.describe()
        lines += [first + f" It stands for {copies[part]:,} like parts." * (copies[part] > 1), *details]
    if rest := largest[10:]:
        noun = "further chain" if all(isinstance(part, ChainPart) for part in rest) else "further part"
        size = f" of up to {rest[0].states:,} states each" * (rest[0].states < math.inf)
        lines.append(f"{counted(len(rest), noun)}{size}.")
    return lines


class Split(NamedTuple):
    """What becomes a plan if all its pieces have been built."""

    builder: PartBuilder
    pieces: list[Piece]
    roots: Sequence[Expr]
    scopes: Sequence[Sequence[str]]

    @property
    def is_built(self) -> bool:
        return all(piece.part for piece in self.pieces)

    @property
    def is_linear(self) -> bool:
        """Whether an average over time needs only that of each piece, and each can give its own."""
        are_chains = all(isinstance(piece.part, ChainPart | None) for piece in self.pieces)
        return are_chains and (len(self.pieces) <= 1 or not any(root.args for root in self.roots))

    @property
    def averages_multiply(self) -> bool:
        """Whether the long run needs only that of each piece that is built: calendars keep them in step."""
        copies = sum(bool(cycling([piece.part])) for piece in self.pieces)
        return copies <= 1 or not any(root.args for root in self.roots)

    def plan(self, steps: float = math.inf) -> Plan:
        """`steps` is the most work that any one decision diagram may take."""
        for piece in self.pieces:
            if piece.refusal:
                raise piece.refusal.afresh()
        assert self.is_built
        return Plan(
            self.builder, [piece.part for piece in self.pieces if piece.part], self.roots, self.scopes, steps
        )


def whole_scope(builder: PartBuilder, roots: Sequence[Expr]) -> list[str]:
    """The elements of a single chain: all under the flat engine, else those that influence the roots."""
    system = builder.system
    if builder.settings.engine == "flat":
        return list(system.rank)
    parts = independent_parts(system, roots, repairs_on=builder.repairs_on)
    return sorted((name for part in parts for name in part), key=system.rank.__getitem__)


def unsplit(builder: PartBuilder, root: Expr, *, stop: bool) -> Split:
    """One piece, which is yet to be built."""
    (root,) = flatten([root])
    scope = whole_scope(builder, [root])
    return Split(builder, [Piece(scope, [root], stop)], [ex.signal((0, 0), root)], [scope])


def in_one_chain(builder: PartBuilder, root: Expr, *, stop: bool = False) -> Split:
    split = unsplit(builder, root, stop=stop)
    return split._replace(pieces=[builder.attempt(p.scope, p.observed, stop=stop) for p in split.pieces])


def _part_numbers(scopes: Sequence[Sequence[str]]) -> dict[str, int]:
    return {name: number for number, scope in enumerate(scopes) for name in scope}


def cut_into(builder: PartBuilder, roots: Sequence[Expr], scopes: Sequence[Sequence[str]]) -> Split:
    """A piece for each scope, and the roots over the signals of those pieces."""
    part_of = _part_numbers(scopes)
    cut = Isolation(roots, lambda atom: part_of[atom.data.element])
    pieces = [builder.attempt(scope, cut.terms[number]) for number, scope in enumerate(scopes)]
    return Split(builder, pieces, cut.roots, scopes)


def state_at(builder: PartBuilder, root: Expr) -> Split:
    """For the value of the root at some time. There is a root for each term, if it is a sum."""
    if not builder.settings.splits:
        return in_one_chain(builder, root)
    return states_at(builder, [root])[0]


def states_at(builder: PartBuilder, roots: Sequence[Expr]) -> tuple[Split, list[int]]:
    """For several roots, in independent parts; and how many terms each has become."""
    roots = flatten([root if root.is_condition else _distributed(root) for root in roots])
    roots = [with_modes_merged(builder.system, root) for root in roots]
    split = cut_into(builder, roots, independent_parts(builder.system, roots, repairs_on=builder.repairs_on))
    terms = [
        joined.args if joined.op == "sum" and not root.is_condition else (joined,)
        for root, joined in zip(roots, split.roots, strict=True)
    ]
    return split._replace(roots=[term for own in terms for term in own]), list(map(len, terms))


def _distributed(root: Expr) -> Expr:
    """With constant factors moved inside sums, since the mean of a sum needs no joint distribution."""
    terms, pending = [], [(ex.ONE, root)]
    while pending:
        factor, node = pending.pop()
        if node.op == "sum":
            pending += [(factor, term) for term in reversed(node.args)]
        elif node.op == "product" and len(node.args) == 2 and node.args[0].op == "const":
            pending.append((ex.multiply(factor, node.args[0]), node.args[1]))
        elif node.op == "divide" and node.args[1].value:
            pending.append((ex.divide(factor, node.args[1]), node.args[0]))
        else:
            terms.append(ex.multiply(factor, node))
    return ex.add(*terms)


def reached_by(builder: PartBuilder, root: Expr) -> Split:
    """For a first passage: the root is true once the condition has been true at any time.

    Operands of a top-level `or` that share no part are reached independently. Within such a group, parts
    stay apart only if the condition, once true, stays true; otherwise they make one chain that stops there.
    """
    if not builder.settings.splits:
        return in_one_chain(builder, root, stop=True)
    root = with_modes_merged(builder.system, *flatten([root]))
    scopes = independent_parts(builder.system, [root], repairs_on=builder.repairs_on)
    parts: list[Piece] = []
    joined = []
    for numbers, condition in _independent_operands(root, _part_numbers(scopes)):
        place = {number: len(parts) + offset for offset, number in enumerate(numbers)}
        group = (
            _kept_apart(builder, condition, {place[n]: scopes[n] for n in numbers})
            if len(numbers) > 1
            else None
        )
        if group is None:
            scope = sorted((name for n in numbers for name in scopes[n]), key=builder.system.rank.__getitem__)
            group = [builder.attempt(scope, [condition], stop=True)], ex.signal((len(parts), 0), condition)
        parts += group[0]
        joined.append(group[1])
    return Split(builder, parts, [ex.or_(*joined)], scopes)


def _independent_operands(root: Expr, part_of: dict[str, int]) -> list[tuple[list[int], Expr]]:
    operands = root.args if root.op == "or" else (root,)
    linked: UnionFind[int] = UnionFind()
    some_part: dict[Expr, int] = {}
    for node in postorder(operands):
        if node.op == "atom":
            some_part[node] = part_of[node.data.element]
        elif node.value is None:
            numbers = [some_part[arg] for arg in node.args if arg.value is None]
            some_part[node] = numbers[0]
            linked.union(*numbers)
    groups: dict[int, list[Expr]] = defaultdict(list)
    for operand in operands:
        groups[linked[some_part.get(operand, -1)]].append(operand)
    members: dict[int, list[int]] = defaultdict(list)
    for number in sorted(set(part_of.values())):
        members[linked[number]].append(number)
    return [(members[group], ex.or_(*conditions)) for group, conditions in groups.items()]


def _kept_apart(
    builder: PartBuilder, condition: Expr, scopes: dict[int, list[str]]
) -> tuple[list[Piece], Expr] | None:
    """The parts and the condition over them, if no transition of any part can make it false again."""
    part_of = {name: number for number, scope in scopes.items() for name in scope}
    system = builder.system
    if builder.repairs_on and any(system.can_recover(n) for n in part_of if n in system.components):
        return None
    cut = Isolation([condition], lambda atom: part_of[atom.data.element])
    polarity = polarities(cut.roots[0])
    parts = []
    for number, scope in scopes.items():
        piece = builder.attempt(scope, cut.terms[number])
        signs = [polarity[ex.signal((number, column), term)] for column, term in enumerate(cut.terms[number])]
        if not (
            _is_monotone(piece.part, signs) if piece.part else stays_true(builder.system, scope, condition)
        ):
            return None
        parts.append(piece)
    return parts, cut.roots[0]


def _is_monotone(part: Part, signs: Sequence[set[int]]) -> bool:
    return all(
        sign * (after[column] - before[column]) >= 0
        for before, after in part.changes
        for column, column_signs in enumerate(signs)
        for sign in column_signs
    )
