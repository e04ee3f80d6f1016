"""Builds a part once for all values of the open parameters: each rate is kept as a sum of their terms.

Like components are counted, and states lumped, only where their terms are the same, never just their values.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import product

import numpy as np

from arcade.analysis.chains.parts import ChainPart, Part, PartBuilder
from arcade.model import expr as ex
from arcade.model.expr import Expr
from arcade.model.walk import leaves, postorder, substitute
from arcade.numerics.markov.chain import EPSILON, Edges, Floats, Indices
from arcade.numerics.markov.family import Family, Members
from arcade.semantics.lowering import Lowering
from arcade.semantics.network import Network, State
from arcade.semantics.slicing import cone_of_influence
from arcade.statespace.exploration.program import Program
from arcade.statespace.exploration.python_code import PythonMachine
from arcade.statespace.ioimc.automaton import TAU, Action, Automaton, Valuation
from arcade.statespace.ioimc.bisimulation import minimise
from arcade.statespace.ioimc.edges import from_sorted, no_edges, single_targets, summed
from arcade.support import progress
from arcade.support.memory import Budget

# Beyond this, composing a chain anew for each point is likely to be quicker.
_MOST_STATES = 5_000
# A product of smaller numbers may round to 0, and a transition that other points have would be left out.
_LEAST = 1e-100


class MustBeFixedError(Exception):
    """What is asked can be prepared only for given values of the parameters in these expressions."""

    def __init__(self, numbers: Iterable[Expr]) -> None:
        self.names = {leaf.data for leaf in leaves(numbers, "param")}


@dataclass(eq=False)
class ParametricPart(ChainPart):
    """Its automaton has the values that the parameters were built with."""

    terms: list[Expr] = field(default_factory=list)
    # The summands of the weights, those of edges first and then those of the start: each is a factor
    # times a term. `firsts` says where each weight begins.
    factors: Floats = field(default_factory=lambda: np.zeros(0))
    term_of: Indices = field(default_factory=lambda: np.zeros(0, np.int32))
    firsts: Indices = field(default_factory=lambda: np.zeros(0, np.int32))

    @cached_property
    def family(self) -> Family:
        return Family(self.automaton.as_chain())

    def members(self, values: Mapping[Expr, Floats], relative_error: float) -> Members:
        summands = np.array([values[term] for term in self.terms])[self.term_of] * self.factors[:, np.newaxis]
        weights, edges = np.add.reduceat(summands, self.firsts), self.automaton.transitions
        return Members(weights[:edges], weights[edges:], relative_error + 2 * EPSILON)


class ParametricBuilder(PartBuilder):
    """A part that no open parameter reaches is built as ever."""

    def build_lowered(
        self, lowering: Lowering, elements: Sequence[str], observed: Sequence[Expr], *, stop: bool
    ) -> Part:
        key = lowering.network, stop
        if key not in self._built and leaves(numbers := _numbers(lowering.network), "param"):
            if tiny := list(filter(_is_tiny, postorder(numbers))):
                raise MustBeFixedError(tiny)
            network = cone_of_influence(lowering.network)
            if network.calendar or network.has_tallies or any(command.law for command in network.commands):
                raise MustBeFixedError(numbers)
            network = network.stopping_at(network.observed[0]) if stop else network
            self._built[key] = _lumped(_Exploration(network), lowering.members, self.settings.budget)
        return super().build_lowered(lowering, elements, observed, stop=stop)


def _numbers(network: Network) -> list[Expr]:
    shares = [outcome.probability for command in network.commands for outcome in command.outcomes]
    drawn = [share for draw in network.initial_draws for share in draw.probabilities]
    return [*network.reads(), *shares, *drawn]


def _is_tiny(node: Expr) -> bool:
    if node.value == 0:
        return node.op in ("product", "divide") and all(arg.value for arg in node.args)
    return node.value is not None and node.op != "const" and abs(node.value) < _LEAST


def _summands(weight: Expr) -> list[tuple[float, Expr]]:
    """As positive factors times terms. A difference stays whole, so that its digits can be seen to."""
    if weight.op == "const":
        return [(weight.data, ex.ONE)]
    if weight.op == "product" and weight.args[0].op == "const" and weight.args[0].data > 0:
        return [(weight.args[0].data * f, term) for f, term in _summands(ex.multiply(*weight.args[1:]))]
    return [(1.0, weight)]


class _Exploration:
    """The states that last, and the weights between them. The initial distribution leaves the state -1."""

    def __init__(self, network: Network) -> None:
        self._network, program = network, Program(network)
        self._machine, self._moves = PythonMachine(program), program.moves
        self._shares = [
            o.probability for c in network.commands for o in c.outcomes if float(o.probability) > 0
        ]
        self._read = [[leaf.data for leaf in leaves([c.rate], "var")] for c in network.commands]
        self._rates: dict[tuple[int, ...], Expr] = {}
        self._ends: dict[State, dict[State, Expr]] = {}
        self._times, self._summands = cache(ex.multiply), cache(_summands)
        self._numbers: dict[State, int] = {}
        self._states: list[State] = []
        self.terms: dict[Expr, int] = {}
        # Rows of a source, a target, a term and a factor.
        self.edges: list[tuple[int, int, int, float]] = []
        for start, weight in self._starts():
            self._add(-1, start, weight)
        for source, state in enumerate(self._states):
            if not source % 256:
                progress.report(f"exploring: {source:,} states")
            for number, target in self._successors(state):
                self._add(source, target, self._rate(number, state))
        self.valuations: list[Valuation] = [self._machine.observe(state)[:-1] for state in self._states]

    def _starts(self) -> Iterable[tuple[State, Expr]]:
        draws, (first,) = self._network.initial_draws, self._network.starts
        choices = (zip(dict(draw.distribution), draw.probabilities, strict=True) for draw in draws)
        for count, combination in enumerate(product(*choices)):
            if count > _MOST_STATES:
                raise MustBeFixedError(_numbers(self._network))
            state = list(first)
            for draw, (value, _) in zip(draws, combination, strict=True):
                state[draw.variable.data] = value
            yield self._machine.settle(state), ex.multiply(*(share for _, share in combination))

    def _successors(self, state: State) -> list[tuple[int, State]]:
        weights, fire = self._machine.weights(state), self._machine.moves
        return [(n, fire[n](state)) for n, move in enumerate(self._moves) if weights[move.command] > 0]

    def _rate(self, move: int, state: State) -> Expr:
        command = self._moves[move].command
        key = move, *(state[index] for index in self._read[command])
        if key not in self._rates:
            rate = self._network.commands[command].rate
            (rate,) = substitute(
                [rate], lambda leaf: ex.const(state[leaf.data]) if leaf.op == "var" else leaf
            )
            self._rates[key] = ex.multiply(rate, self._shares[move])
        return self._rates[key]

    def _lasting(self, state: State) -> dict[State, Expr]:
        """Where the commands that take no time lead, and how likely."""
        if state not in self._ends:
            if len(self._ends) > _MOST_STATES:
                raise MustBeFixedError(_numbers(self._network))
            ways: dict[State, list[Expr]] = defaultdict(list)
            for move, target in self._successors(state) if self._machine.observe(state)[-1] else ():
                for end, share in self._lasting(target).items():
                    ways[end].append(self._times(self._shares[move], share))
            self._ends[state] = {end: ex.add(*shares) for end, shares in ways.items()} or {state: ex.ONE}
        return self._ends[state]

    def _add(self, source: int, state: State, weight: Expr) -> None:
        for end, share in self._lasting(state).items():
            if (target := self._numbers.setdefault(end, len(self._states))) == len(self._states):
                self._states.append(end)
            for factor, term in self._summands(self._times(weight, share)) if target != source else ():
                self.edges.append((source, target, self.terms.setdefault(term, len(self.terms)), factor))


def _lumped(space: _Exploration, pools: list[list[str]], budget: Budget) -> ParametricPart:
    """With an action for each term, bisimulation keeps apart the states that any values could."""
    states, rows = len(space.valuations), list(dict.fromkeys(space.valuations))
    edges = sorted((source % (states + 1), *rest) for source, *rest in space.edges)
    sources, targets, terms, factors = (np.array(column) for column in zip(*edges, strict=True))
    number = {row: place for place, row in enumerate(rows)}
    whole = Automaton(
        no_edges(states + 1),
        from_sorted(states + 1, sources, targets, factors),
        terms.astype(np.int32),
        tuple(Action("input", (term,)) for term in range(len(space.terms))),
        single_targets(np.array([states])),
        np.array([*map(number.__getitem__, space.valuations), len(rows)], np.int32),
        (*rows, (np.inf,) * (len(rows[0]) + 1)),
    )
    small = minimise(whole, budget) if states > 2 else whole
    # The start comes last again.
    start, states = int(small.starts.targets[0]), small.states - 1
    place = np.insert(np.arange(states), start, states)
    sources, targets = place[small.interactive.sources()], place[small.interactive.targets]
    order = np.lexsort((targets, sources))
    order = order[sources[order] != targets[order]]
    sources, targets, terms = sources[order], targets[order], small.action_of[order]
    factors, values = small.interactive.weights[order], np.array(list(map(float, space.terms)))
    offsets, ends, weights = summed(states + 1, sources, targets, factors * values[terms])
    cut = int(offsets[-2])
    automaton = replace(
        small,
        markovian=Edges(offsets[:-1], ends[:cut], weights[:cut]),
        interactive=no_edges(states),
        action_of=np.empty(0, np.int32),
        actions=(TAU,),
        starts=Edges(offsets[-2:] - cut, ends[cut:], weights[cut:]),
        labels=np.delete(small.labels, start),
        valuations=tuple(rows),
    )
    firsts = np.flatnonzero(np.diff(sources * (states + 1) + targets, prepend=-1)).astype(np.int32)
    return ParametricPart(
        automaton, [], pools, terms=list(space.terms), factors=factors, term_of=terms, firsts=firsts
    )
