"""The joint distribution of a tree's events, as independent groups with a table each."""

from __future__ import annotations

import copy
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from arcade.analysis.array_evaluation import distinct_rows, evaluated
from arcade.analysis.chains.markovian import NotMarkovianError, require_probabilities
from arcade.analysis.chains.parts import Part, PartBuilder, cycling
from arcade.analysis.fault_trees.event_groups import EventGroup, counts_of
from arcade.analysis.fault_trees.structure_function import StructureFunction
from arcade.analysis.fault_trees.time_averages import TimeAverages, Views
from arcade.analysis.planning.join import Join
from arcade.analysis.planning.phases import limits
from arcade.analysis.settings import Settings
from arcade.analysis.time_allowance import TimeAllowance
from arcade.model import expr as ex
from arcade.model.elements import Formula, System
from arcade.model.expr import Expr
from arcade.model.isolate import Isolation
from arcade.model.monotonicity import polarities
from arcade.model.walk import atoms, leaves, substitute
from arcade.numerics.bdd.diagram import Weights
from arcade.numerics.markov.chain import SMALLEST, Floats
from arcade.support import progress
from arcade.support.memory import TooLargeError

Interval = tuple[float, float]

# Of a chain that tells all the events of a part apart, unless the caller sets a limit.
_JOINT_STATES = 300_000
# Chains are solved finer than the results, since differences are taken.
_MARGIN, _FINEST = 1e-4, 1e-13
# Bounds on a probability are of no use if they are wider than this, relative to it.
WIDEST = 0.1


class EventIndex(NamedTuple):
    group: int
    kind: int
    member: int


class EventProbabilities:
    def __init__(self, tree: StructureFunction, time: float | None, settings: Settings) -> None:
        self._tree, self.memory = tree, settings.budget.memory
        self._times, self._allowance = None if time is None else [time], TimeAllowance(settings)
        self.precision = max(_FINEST, settings.precision * _MARGIN)
        self._builder = PartBuilder(tree.system, settings, repairs_on=True)
        limited = replace(settings, max_states=settings.max_states or _JOINT_STATES)
        self._joint_builder = PartBuilder(tree.system, limited, repairs_on=True)
        self._solved: dict[Part, EventGroup] = {}
        # Events whose chain was too large: those with bounds from its likeliest states, and the others.
        self.truncated: list[int] = []
        self.assumed_independent: list[int] = []
        self._why_no_bounds, self._asked_precision = "", settings.precision
        self._kinds_by_part = list(self._all_kinds())
        if settings.engine == "bounded" and self._bound(self._exact_groups(most_elements=1)):
            return
        exact = self._exact_groups()
        if settings.engine == "bounded" or not self._bound(exact):
            self._use(list(self._or_independent(exact)))

    def _use(self, groups: list[EventGroup]) -> None:
        self.groups = groups
        self.places = {
            event: EventIndex(number, kind, member)
            for number, group in enumerate(self.groups)
            for kind, events in enumerate(group.kinds)
            for member, event in enumerate(events)
        }
        self.dependent = sorted(
            e for e, place in self.places.items() if not self.groups[place.group].is_single
        )
        # `[event, false/true]`
        self.marginals = np.zeros((len(self._tree.events), 2))
        for group in self.groups:
            for kind, events in enumerate(group.kinds):
                self.marginals[events] = np.minimum(group.split(kind).sum(axis=1), 1)
        self.in_step = _in_step(groups)
        self.averages = TimeAverages(groups, self._asked_precision, self.memory) if self.in_step else None
        self._known = math.prod(group.known for group in groups)
        # As in a join of bounds, the exact tables enter with ten times the precision asked of them.
        self._error = sum(3 * group.relative_error + 10 * self.precision for group in groups)

    def multiplying(self) -> EventProbabilities:
        """As if the events that are in step were independent in the long run."""
        other = copy.copy(self)
        other.averages = None
        return other

    def _all_kinds(self) -> Iterator[list[list[int]]]:
        # Unfolding treats like components alike, but hides from the search for pools that they are.
        written = self._tree.written
        part_of = {name: number for number, (scope, _) in enumerate(written.parts) for name in scope}
        terms = Isolation([written.condition], lambda atom: part_of[atom.data.element]).terms

        @cache
        def pool_of(number: int) -> dict[str, str]:
            pools = self._builder.lower(written.parts[number][0], terms[number]).members
            return {name: pool[0] for pool in pools for name in pool}

        for scope, events in self._tree.parts:
            yield [events] if len(events) == 1 else self._kinds(events, pool_of(part_of[scope[0]]))

    def _exact_groups(self, most_elements: float = math.inf) -> list[EventGroup | TooLargeError | None]:
        """For each part. Only parts of so many elements are tried."""
        found: list[EventGroup | TooLargeError | None] = []
        with self._allowance.enforced(1 / 3):
            for (scope, events), kinds in zip(self._tree.parts, self._kinds_by_part, strict=True):
                builder = self._builder if len(events) == 1 else self._joint_builder
                try:
                    found.append(self._group(builder, scope, kinds) if len(scope) <= most_elements else None)
                except TooLargeError as error:
                    found.append(error.afresh())
        return found

    def _bound(self, exact: Sequence[EventGroup | TooLargeError | None]) -> bool:
        """Truncates the parts that have no group. False if there are none, or if that tells too little."""
        if not (
            lacking := [number for number, group in enumerate(exact) if not isinstance(group, EventGroup)]
        ):
            return False
        if _in_step([group for group in exact if isinstance(group, EventGroup)]):
            self._why_no_bounds = "calendars keep other events in step"
            return False
        from arcade.analysis.chains.refinement import refined
        from arcade.analysis.fault_trees.truncated_groups import TruncatedGroups
        from arcade.semantics.backlog import NoBoundError

        tree, settings = self._tree, self._allowance.share(0.8)

        def solve() -> tuple[list[EventGroup], float]:
            rest = iter(truncation.solve(settings.precision / 100 / len(lacking)))
            self._use([group if isinstance(group, EventGroup) else next(rest) for group in exact])
            low, high = self.interval(self.probability(tree.root), self.unknown_with(tree.root))
            return self.groups, (high - low) / max(low, SMALLEST)

        try:
            wanted = [(tree.parts[number][0], self._kinds_by_part[number]) for number in lacking]
            truncation = TruncatedGroups(self._builder, tree.events, wanted, self._times)
            groups, width = refined(
                truncation.parts,
                settings,
                solve,
                lambda found: found[1] / 2 / settings.precision,
            )
        except (NoBoundError, TooLargeError) as error:
            self._why_no_bounds = str(error).partition("\n")[0]
            return False
        except NotMarkovianError as error:
            self._why_no_bounds = error.reason
            return False
        if width > WIDEST:
            self._why_no_bounds = (
                "the likeliest states leave too much unknown (--seconds allows more of them)"
            )
            return False
        self._use(groups)
        self.truncated = sorted(event for number in lacking for event in tree.parts[number][1])
        return True

    def _or_independent(self, exact: Sequence[EventGroup | TooLargeError | None]) -> Iterator[EventGroup]:
        for (scope, events), kinds, group in zip(self._tree.parts, self._kinds_by_part, exact, strict=True):
            if isinstance(group, EventGroup):
                yield group
                continue
            self.assumed_independent += events
            for kind in kinds:
                try:
                    # A cause and its effect are far from independent.
                    if group and self._tree.is_traced and self._tree.written.has_derived_events:
                        raise group.afresh()
                    marginal = self._group(self._builder, scope, [kind]).split(0).sum(axis=1)
                except TooLargeError as error:
                    why = f", and there are no useful bounds: {self._why_no_bounds}"
                    raise type(error)(str(error).replace(error.reason, error.reason + why, 1)) from None
                yield from (EventGroup([[event]], np.array([[0], [1]]), marginal) for event in kind)

    def _kinds(self, events: list[int], pool_of: dict[str, str]) -> list[list[int]]:
        system, conditions = self._tree.system, self._tree.events
        facets = Counter(name for e in events for name in {atom.element for atom in atoms([conditions[e]])})
        kinds: dict[object, list[int]] = {}
        for event in events:
            seen = conditions[event].args[0] if conditions[event].op == "not" else conditions[event]
            # The only `or` that is an event is that of a component's own failure modes.
            read = atoms([seen])
            name = read[0].element if seen.op in ("atom", "or") else ""
            # Components that fail in one instant queue in list order: they can be counted, but not swapped.
            alike = (
                name in pool_of
                and facets[name] == 1
                and (name not in system.crew_of or not system.components[name].behaviour.fails_suddenly)
            )
            key = (pool_of[name], *(atom[1:] for atom in read), conditions[event].op) if alike else event
            kinds.setdefault(key, []).append(event)
        return list(kinds.values())

    def _group(self, builder: PartBuilder, scope: list[str], kinds: list[list[int]]) -> EventGroup:
        part = builder.build(scope, counts_of(self._tree.events, kinds))
        if part not in self._solved:
            weights = part.distribution(self._times, self.precision).values.ravel()
            counts, kept, limit = np.array(part.valuations, np.int32), weights > 0, None
            if (
                self._times is None
                and cycling([part])
                and (whole := limits([part], self.precision)[0]).period
            ):
                limit = replace(whole, at=lambda times: whole.at(times)[kept], mean=None)
            self._solved[part] = EventGroup(kinds, counts[kept], weights[kept], limit=limit)
        return self._solved[part]._replace(kinds=kinds)

    def shares(self, events: Sequence[int]) -> dict[int, float]:
        """By group, the probability that those of the events that it has are all true."""
        given = self._by_outcome(events).items()
        return {
            number: min(1.0, float((share * self.groups[number].weights).sum())) for number, share in given
        }

    def _by_outcome(self, events: Sequence[int]) -> dict[int, Floats]:
        shares: dict[int, Floats] = {}
        for (number, kind), wanted in Counter(self.places[event][:2] for event in events).items():
            group = self.groups[number]
            for taken in range(wanted):
                share = np.maximum(group.counts[:, kind] - taken, 0) / (len(group.kinds[kind]) - taken)
                shares[number] = shares.get(number, 1.0) * share
        return shares

    def all_of(self, events: Sequence[int]) -> float:
        if self.averages and events:
            return min(1.0, self.averages.product(self._by_outcome(events)))
        return math.prod(self.shares(events).values(), start=1.0)

    def bounds_on_all_of(self, events: Sequence[int]) -> Interval:
        shares = [(self.groups[number], share) for number, share in self.shares(events).items()]
        return self._widened(
            math.prod(group.known * share for group, share in shares),
            math.prod(group.known * share + group.unknown for group, share in shares),
        )

    @property
    def unknown(self) -> float:
        """Bounds the probability that some group is in a state that was left out."""
        return sum(group.unknown for group in self.groups)

    def unknown_with(self, condition: Expr) -> float:
        """Like `unknown`, but with the condition true as well."""
        signs, read = polarities(condition), leaves([condition], "signal")
        if any(len(signs[leaf]) > 1 for leaf in read):
            return self.unknown
        total = 0.0
        for number, group in enumerate(self.groups):
            if group.unknown:
                progress.report("bounding the events")
                worst = {x: ex.const(1 in signs[x]) for x in read if self.places[x.data[0]].group == number}
                (given,) = substitute([condition], lambda leaf: leaf, worst)
                chance = self.probability(given) if given.value is None else given.value
                total += group.unknown * min(1.0, chance + self.unknown)
        return total

    def interval(self, probability: float, unknown: float) -> Interval:
        """Around a probability from the tables, to which the states left out add at most `unknown`."""
        known = probability * self._known
        return self._widened(known, known + unknown)

    def _widened(self, low: float, high: float) -> Interval:
        return max(0.0, low * (1 - self._error)), min(1.0, high * math.exp(min(self._error, 700)))

    def outcomes(self, number: int, terms: Sequence[Expr]) -> tuple[list[tuple[float, ...]], Weights]:
        """The valuations of some terms over a group's events, and which of them each outcome has.

        Of each kind, it is the first events that are taken to be true.
        """
        counts = self.groups[number].counts

        def is_true(leaf: Expr) -> Weights:
            place = self.places[leaf.data[0]]
            return counts[:, place.kind] > place.member

        return distinct_rows(evaluated(terms, is_true, len(counts)))

    def probability(self, condition: Expr, *, with_event: int | None = None) -> float:
        """Of a condition that does not tell the events of a kind apart.

        It may tell `with_event` apart, if it implies that event and the event is the first of its kind.
        """
        if self.averages:
            return self.averages.probability(self.views(condition, with_event))
        owners: dict[int, int] = {}
        cut = Isolation(
            [condition], lambda leaf: owners.setdefault(self.places[leaf.data[0]].group, len(owners))
        )
        place = None if with_event is None else self.places[with_event]
        valuations, weights = [], {}
        for number, owner in owners.items():
            group = self.groups[number]
            rows, which = self.outcomes(number, cut.terms[owner] or [ex.ZERO])
            chosen = group.weights
            if place and place.group == number:
                chosen = group.split(place.kind)[1]
                if not chosen.any():
                    return 0.0
            valuations.append(rows)
            weights[owner] = np.bincount(which, chosen / chosen.sum())[:, None]
        found = float(Join(cut.roots[0], valuations, self.memory).distribution(weights, np.ones(1))[1, 0])
        return found * (float(self.marginals[with_event, 1]) if place else 1)

    def views(self, condition: Expr, event: int | None = None, *, is_true: bool = True) -> Views:
        """For an average over time of a condition, together with an event being true or false."""
        place = None if event is None else self.places[event]
        owners = {place.group: 0} if place else {}
        cut = Isolation(
            [condition], lambda leaf: owners.setdefault(self.places[leaf.data[0]].group, len(owners))
        )
        (root,), valuations, matrices = cut.roots, [], {}
        for number, owner in owners.items():
            rows, which = self.outcomes(number, cut.terms[owner] or [ex.ZERO])
            matrices[number] = np.equal.outer(range(len(rows)), which).astype(float)
            if place and place.group == number:
                # A further column tells whether the event is as asked.
                root = ex.and_(root, ex.signal((owner, len(rows[0])), ex.var(0, 1)))
                rows = [(*row, float(side == is_true)) for side in (False, True) for row in rows]
                shares = self.groups[number].shares(place.kind)
                matrices[number] = np.vstack([matrices[number] * share for share in shares])
            valuations.append(rows)
        return Views(root, valuations, matrices)

    def notes(self) -> list[str]:
        if not self.in_step:
            return self._notes_on_size()
        how = (
            "so each probability is the average over time of that at each time, not a product of averages."
            if self.averages
            else "but there are too many dates to follow them. Their averages were multiplied as if "
            "they were independent, so figures that combine them may be far off. With -t they are exact."
        )
        return [f"Calendars keep {self._tree.listed(self.in_step)} in step, {how}", *self._notes_on_size()]

    @property
    def assumes_independence(self) -> bool:
        return bool(self.assumed_independent or (self.in_step and not self.averages))

    def _notes_on_size(self) -> list[str]:
        if self.truncated:
            return [
                f"Bounded, not exact: for {self._tree.listed(self.truncated)}, only the likeliest states of "
                "the chain were explored. The figures come from those, and each true value is proved to lie "
                "within the error given. --seconds allows more work on them."
            ]
        if not self.assumed_independent:
            return []
        return [
            f"Independence was assumed for {self._tree.listed(self.assumed_independent)}, which do depend on "
            "each other, so figures that combine them may be far off. Their joint chain is too large; "
            "--max-states raises the limit."
        ]


def _in_step(groups: Sequence[EventGroup]) -> list[int]:
    """The events that follow calendars, unless one group has them all."""
    moving = [group for group in groups if group.limit]
    return sorted(event for group in moving for kind in group.kinds for event in kind) if moving[1:] else []


class TreeAtTime:
    """A fault tree at a time or in the long run. Its events are solved once, for all who ask."""

    def __init__(
        self,
        system: System,
        formula: Formula,
        time: float | None,
        settings: Settings,
        *,
        root_causes: bool = False,
    ) -> None:
        self.allowance, self.settings = TimeAllowance(settings), settings
        self.name, self.time = formula.name, time
        self.tree = StructureFunction(system, formula.expr, root_causes=root_causes)
        self._joint: EventProbabilities | TooLargeError | NotMarkovianError | None = None

    def joint(self) -> EventProbabilities:
        if self._joint is None:
            try:
                require_probabilities(self.tree.system, self.tree.events)
                self._joint = EventProbabilities(self.tree, self.time, self.allowance.share())
            except (TooLargeError, NotMarkovianError) as error:
                self._joint = error.afresh()
        if isinstance(self._joint, EventProbabilities):
            return self._joint
        raise self._joint.afresh()
