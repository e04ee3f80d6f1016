"""Importance measures of events: Birnbaum (1969), and the risk worths of Vesely et al. (1983)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from arcade.analysis.chains.markovian import CurveError, NotMarkovianError
from arcade.analysis.fault_trees.averaged_effects import Effect, averaged_effects
from arcade.analysis.fault_trees.common_cause_effects import common_cause_notes
from arcade.analysis.fault_trees.event_groups import EventGroup
from arcade.analysis.fault_trees.event_probabilities import EventProbabilities, TreeAtTime
from arcade.analysis.fault_trees.fussell_vesely import occurrences
from arcade.analysis.fault_trees.importance_bounds import ImportanceBounds
from arcade.analysis.fault_trees.structure_function import StructureFunction
from arcade.analysis.planning.bdd_translation import diagram_of
from arcade.analysis.results import EventImportance, Importance
from arcade.model import expr as ex
from arcade.model.expr import Expr
from arcade.model.isolate import Isolation
from arcade.model.walk import substitute
from arcade.numerics.bdd.derivatives import slopes
from arcade.numerics.bdd.diagram import Weights
from arcade.numerics.calendars.schedule import TooManyDatesError
from arcade.support.errors import LimitError, UsageError
from arcade.support.wording import counted


def importance(asked: TreeAtTime) -> Importance:
    with asked.allowance.enforced():
        return _importance(asked)


def _importance(asked: TreeAtTime) -> Importance:
    if asked.time is None and asked.tree.needs_time:
        raise UsageError("nothing is repaired, so importance needs a time, such as -t 1000 or -t 5y")
    try:
        joint = asked.joint()
    except CurveError:
        raise
    except NotMarkovianError as error:
        hint = "come close to it with erl(...) or hypo(...)"
        raise LimitError(f"importance is not simulated, and {error.reason}\n  hint: {hint}") from None
    try:
        return _ranked(asked, joint)
    except TooManyDatesError:
        return _ranked(asked, joint.multiplying())


def _ranked(asked: TreeAtTime, joint: EventProbabilities) -> Importance:
    tree, time = asked.tree, asked.time
    top, effects = (averaged_effects if joint.averages else _effects)(tree, joint)
    marginals = joint.marginals[:, 1].tolist()

    def rank(event: int) -> tuple[float, ...]:
        effect = effects.get(event, Effect(0.0, 0.0, 0.0))
        # Rounded, so that noise does not shuffle events that are alike.
        return tuple(-float(f"{key:.9e}") for key in (effect.times(marginals[event]), effect.birnbaum))

    ranking = sorted((event for event in range(len(tree.events)) if event not in tree.flags), key=rank)
    exact, bounds = occurrences(tree, joint, ranking) if top else ({}, {})
    results, proof = [], ImportanceBounds(tree, joint, top) if joint.truncated else None
    for event in ranking:
        p, effect = marginals[event], effects.get(event)
        # In a coherent tree, a cut set with the event implies both the event and the top event.
        with_top = (
            min(top, p * effect.if_true if effect and effect.critical is None else p)
            if tree.is_coherent
            else p
        )
        occurred = min(with_top, exact.get(event, bounds.get(event, math.inf)))
        results.append(
            EventImportance(
                event=tree.names[event],
                probability=p,
                birnbaum=effect.birnbaum if effect else None,
                fussell_vesely=occurred / top if top else None,
                fussell_vesely_method=("exact" if event in exact else "upper_bound") if top else None,
                criticality=effect.times(p) / top + 0.0 if effect and top else None,
                risk_achievement_worth=effect.if_true / top if effect and top else None,
                risk_reduction_worth=_ratio(top, effect.if_false) if effect and top else None,
            )
        )
        if proof:
            results[-1] = proof.added_to(results[-1], event, effect[:2] if effect else None)
    is_exact = not (joint.truncated or joint.assumes_independence)
    common = common_cause_notes(asked, top) if tree.is_traced and top and is_exact else ()
    return Importance(
        results=tuple(results),
        name=asked.name,
        time=time,
        probability=top,
        independence_assumed=joint.assumes_independence,
        notes=(*tree.notes(time), *common, *joint.notes(), *_notes(tree, joint, top, results)),
        interval=proof.top if proof else None,
    )


def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom else math.inf


def _notes(
    tree: StructureFunction, joint: EventProbabilities, top: float, results: Sequence[EventImportance]
) -> Iterator[str]:
    if joint.dependent:
        yield (
            f"Events depend on each other ({tree.listed(joint.dependent)}). The measures use the "
            f"{'' if joint.truncated else 'exact '}probability of the top event given that an event is "
            "seen to be true, or false. That includes what it tells of the others, and is not the "
            "effect of changing the component."
        )
    if joint.averages:
        yield "For the measures, an event that depends on no other is made true, or false, at all times."
    if not tree.is_coherent:
        yield "With negation, Birnbaum and criticality may be negative, and Fussell-Vesely may exceed 1."
    if tree.flags:
        yield "Every measure respects order: for Fussell-Vesely, a cut set counts only with the top event."
    if not top:
        yield "The top event has probability 0, or one below 1e-308, so the ratios to it are undefined."
    if any(result.birnbaum is None for result in results):
        seen = ", in the states that were explored," * bool(joint.truncated)
        yield f"A dependent event of probability 0 or 1{seen} has no conditional probabilities to compare."
    if bounded := sum(result.fussell_vesely_method == "upper_bound" for result in results):
        bound = "the event together with the top event" if tree.is_coherent else "the event"
        bound = "the event or of the top event" if joint.averages else bound
        summed = (
            ""
            if joint.dependent or tree.flags or joint.averages
            else ", or the sum over its cut sets (rare-event bound) if that is less"
        )
        yield (
            f"For {counted(bounded, 'event')} the exact Fussell-Vesely takes too much work, so it is an "
            f"upper bound, from the probability of {bound}{summed}."
        )


def _owner(group: int) -> int:
    """Negative, so that the signals of a group are never those of an event."""
    return -1 - group


class _GroupEncoding:
    """What the tree can see of a group, as independent variables: the first true one picks a valuation."""

    def __init__(self, number: int, joint: EventProbabilities, terms: Sequence[Expr]) -> None:
        rows, which = joint.outcomes(number, terms)
        weights = np.bincount(which, joint.groups[number].weights)
        # The likeliest goes last, so that every variable is reached with a fair probability.
        order = np.argsort(weights)
        self._which, weights = np.argsort(order)[which], weights[order]
        self.variables = [
            ex.signal((("choice", number, place), 0), ex.var(0, 1)) for place in range(len(rows) - 1)
        ]
        onwards = np.cumsum(weights[::-1])[::-1]
        self.probabilities = np.stack([onwards[1:], weights[:-1]], axis=1) / onwards[:-1, None]
        self.values = {}
        for column, term in enumerate(terms):
            *values, last = (ex.const(rows[row][column]) for row in order)
            cases = list(zip(self.variables, values, strict=True))
            self.values[ex.signal((_owner(number), column), term)] = ex.first_of(cases, last)

    def effects(
        self, group: EventGroup, top: Fraction, found: dict[Expr, tuple[Fraction, Fraction]], noise: float
    ) -> Iterator[tuple[int, Effect]]:
        """`found` has the probability and the slope of each variable that matters."""
        given, onwards, reach = [], top, Fraction(1)
        for variable, (_, default) in zip(self.variables, self.probabilities.tolist(), strict=True):
            probability, slope = found.get(variable, (Fraction(default), Fraction(0)))
            onwards -= probability * slope / reach
            given.append(onwards + slope / reach)
            reach *= 1 - probability
        given.append(onwards)
        tops = np.array([abs(float(value)) for value in given])
        for kind, events in enumerate(group.kinds):
            sides = np.array([np.bincount(self._which, side) for side in group.split(kind)], float)
            if not sides.any(axis=1).all():
                continue
            sides /= sides.sum(axis=1, keepdims=True)
            # Measured from the usual valuation, what the rest of the tree adds drops out exactly.
            usual = given[int(sides.min(axis=0).argmax())]
            changes = np.array([float(value - usual) for value in given])
            birnbaum = float((sides[1] - sides[0]) @ changes)
            if abs(birnbaum) <= noise * (sides.sum(axis=0) @ np.abs(changes)):
                birnbaum = 0.0
            if_false, if_true = (sides @ tops).tolist()
            yield from ((event, Effect(if_false, if_true, birnbaum)) for event in events)


def _effects(tree: StructureFunction, joint: EventProbabilities) -> tuple[float, dict[int, Effect]]:
    """The probability of the top event, and the effect of each event that has one defined."""
    group_of = {event: joint.places[event].group for event in joint.dependent}
    cut = Isolation(
        [tree.root], lambda leaf: _owner(group_of[leaf.data[0]]) if leaf.data[0] in group_of else None
    )
    encodings = {
        n: _GroupEncoding(n, joint, cut.terms[_owner(n)] or [ex.ZERO])
        for n in dict.fromkeys(group_of.values())
    }
    weights: dict[Expr, Weights] = dict(zip(tree.leaves, joint.marginals, strict=True))
    values: dict[Expr, Expr] = {}
    for encoding in encodings.values():
        weights.update(zip(encoding.variables, encoding.probabilities, strict=True))
        values |= encoding.values
    (root,) = substitute(cut.roots, lambda leaf: values.get(leaf, leaf))
    diagram, leaves = diagram_of(root, joint.memory)
    found = slopes(
        diagram, np.array([weights[leaf] for leaf in leaves]), joint.memory, finest=bool(encodings)
    )
    top = abs(float(found.probability))
    effects = {event: Effect(top, top, 0.0) for event in range(len(tree.events)) if event not in group_of}
    for variable, leaf in enumerate(leaves):
        if leaf.data[0] in effects:
            if_false, if_true = (abs(float(value)) for value in found.given(variable))
            effects[leaf.data[0]] = Effect(if_false, if_true, float(found.slopes[variable]) + 0.0)
    by_leaf = dict(zip(leaves, zip(found.probabilities, found.slopes, strict=True), strict=True))
    for number, encoding in encodings.items():
        effects.update(encoding.effects(joint.groups[number], found.probability, by_leaf, joint.precision))
    return top, effects
