"""The minimal cut sets of a fault tree: counted, and the likeliest listed."""

from __future__ import annotations

import math

import numpy as np

from arcade.analysis.chains.markovian import NotMarkovianError
from arcade.analysis.fault_trees.event_probabilities import EventProbabilities, TreeAtTime
from arcade.analysis.fault_trees.like_sets import LikeSets, like_sets
from arcade.analysis.planning.bdd_translation import diagram_of
from arcade.analysis.results import CHOSEN_BY_PRODUCTS, CutSet, CutSetGroup, CutSets
from arcade.numerics.bdd.cutoff import count_above
from arcade.numerics.bdd.minimal_solutions import minimal_solutions
from arcade.numerics.bdd.zbdd import ZBDD
from arcade.numerics.calendars.schedule import TooManyDatesError
from arcade.support.errors import LimitError, UsageError
from arcade.support.memory import TooLargeError
from arcade.support.progress import OutOfTimeError

# Up to so many sets of dependent events all get their joint probability, so that their ranking is exact.
_MOST_RANKED_EXACTLY = 2000
# A set that is at the cutoff but for rounding is kept.
_ROUNDING = 1e-11
# With a cutoff, what the diagrams of all sets may take before they are truncated.
_EXACT_STEPS, _EXACT_BYTES = 10e6, 4e8


def cut_sets(asked: TreeAtTime, max_order: int | None, limit: int, cutoff: float | None = None) -> CutSets:
    with asked.allowance.enforced():
        joint, notes = _probabilities_if_any(asked, are_needed=bool(cutoff))
        try:
            return _cut_sets(asked, max_order, limit, cutoff, joint, notes)
        except TooManyDatesError:
            assert joint
            joint = joint.multiplying()
        return _cut_sets(asked, max_order, limit, cutoff, joint, joint.notes())


def _cut_sets(
    asked: TreeAtTime,
    max_order: int | None,
    limit: int,
    cutoff: float | None,
    joint: EventProbabilities | None,
    notes: list[str],
) -> CutSets:
    tree, time, memory = asked.tree, asked.time, asked.settings.budget.memory
    least, is_whole = (cutoff or 0) * (1 - _ROUNDING), True
    may_truncate = least and joint and not (joint.dependent or joint.averages)
    try:
        diagram, leaves = diagram_of(tree.structure, memory, _EXACT_STEPS if may_truncate else math.inf)
        room = min(memory, _EXACT_BYTES) if may_truncate else memory
        minimal = minimal_solutions(diagram, room, monotone=tree.is_coherent)
    except TooLargeError as error:
        if not may_truncate or isinstance(error, OutOfTimeError):
            raise
        is_whole = False
    if joint and not is_whole:
        from arcade.analysis.fault_trees.likely_outcomes import diagram_above

        diagram, leaves = diagram_above(tree.structure, joint.marginals[:, 1], least, memory)
        minimal = minimal_solutions(diagram, memory, monotone=False)
        notes.append(
            "The tree is large, so sets below the cutoff were not counted. None above it is missing. "
            "For the probability of the top event, ask for the availability."
        )
    event_of = [leaf.data[0] for leaf in leaves]
    family = ZBDD(minimal, memory)
    orders = family.counts() if is_whole else {}
    wanted, top, above = limit, None, None if cutoff is None else sum(orders.values())
    marginals = joint.marginals[event_of, 1] if joint else np.full(len(leaves), 0.5)
    if joint and (joint.dependent or joint.averages):
        eligible = sum(count for order, count in orders.items() if max_order is None or order <= max_order)
        wanted = eligible if limit and eligible <= _MOST_RANKED_EXACTLY else limit
        if least and above:
            if above > _MOST_RANKED_EXACTLY:
                raise LimitError(
                    f"a cutoff needs independent events, or at most {_MOST_RANKED_EXACTLY:,} cut sets: "
                    "a set may be far likelier than the product of its events"
                )
            every = family.likeliest(marginals, above, None)
            above, wanted = sum(joint.all_of([event_of[v] for v in s]) >= least for s in every), eligible
        if joint.dependent:
            notes.append(
                f"Events depend on each other ({tree.listed(joint.dependent)}), so the probability of a set "
                "is the joint one of its events, not their product."
            )
        if 0 < wanted < eligible:
            notes.append(CHOSEN_BY_PRODUCTS)
    elif least:
        above = count_above(minimal, marginals, least, memory)
        wanted = min(limit, above)
    if joint and is_whole and not joint.assumes_independence:
        if joint.dependent or tree.flags or joint.averages:
            try:
                top = joint.probability(tree.root)
            except TooManyDatesError as error:
                notes.append(f"The top event has no probability here, because the calendars have {error}.")
        else:
            top = float(diagram.probabilities(joint.marginals[event_of][:, :, None])[0, 1, 0])
    sets = sorted(
        sorted(event_of[v] for v in found) for found in family.likeliest(marginals, wanted, max_order)
    )
    bounded = joint if joint and joint.truncated else None
    listed = [
        CutSet(
            events=tuple(tree.names[event] for event in events),
            order=len(events),
            probability=joint.all_of(events) if joint else None,
            interval=bounded.bounds_on_all_of(events) if bounded else None,
        )
        for events in sets
    ]
    listed = [found for found in listed if (found.probability or 0) >= least]
    if bounded and least:
        notes.append("The probabilities are not exact, so a set near the cutoff may be on its wrong side.")
    # Rounded, so that noise does not shuffle sets that are equally likely.
    listed = sorted(listed, key=lambda found: (-float(f"{found.probability or 0:.11e}"), found.order))[:limit]
    alike = like_sets(tree, joint, minimal, event_of) if limit else None
    wanted_alike = [
        like
        for like in alike or ()
        if like.probability >= least and (max_order is None or len(like.example) <= max_order)
    ]
    groups = _groups(asked, joint, wanted_alike, limit, top)
    if bounded and any(found.probability == 0 for found in (*listed, *groups)):
        notes.append("A set of probability 0 has not occurred in any of the states that were explored.")
    elif any(found.probability == 0 for found in (*listed, *groups)):
        notes.append(
            "A set of probability 0 is still counted: its events exclude each other, one cannot have "
            "occurred, or the probability is below 1e-308."
        )
    return CutSets(
        results=tuple(listed),
        total=sum(orders.values()) if is_whole else None,
        orders=orders,
        name=asked.name,
        time=time,
        probability=top,
        independence_assumed=bool(joint and joint.assumes_independence),
        notes=(*tree.notes(time), *notes),
        interval=bounded.interval(top or 0.0, bounded.unknown_with(tree.root))
        if bounded and is_whole
        else None,
        cutoff=cutoff,
        above_cutoff=above,
        groups=groups if any(like.sets > 1 for like in wanted_alike) else None,
    )


def _groups(
    asked: TreeAtTime, joint: EventProbabilities | None, alike: list[LikeSets], limit: int, top: float | None
) -> tuple[CutSetGroup, ...]:
    def rank(like: LikeSets) -> tuple[float, int, list[int]]:
        return -float(f"{like.total:.9e}") if joint else 0.0, len(like.example), like.example

    return tuple(
        CutSetGroup(
            events=tuple(asked.tree.names[event] for event in like.example),
            order=len(like.example),
            probability=like.probability if joint else None,
            interval=joint.bounds_on_all_of(like.example) if joint and joint.truncated else None,
            count=like.sets,
            total_probability=like.total if joint else None,
            share=like.total / top if top else None,
        )
        for like in sorted(alike, key=rank)[:limit]
    )


def _probabilities_if_any(
    asked: TreeAtTime, *, are_needed: bool
) -> tuple[EventProbabilities | None, list[str]]:
    """The cut sets themselves need no probabilities, so they are given even where there are none."""
    if asked.time is None and asked.tree.needs_time:
        reason = "nothing is repaired and the long run says nothing: give a time, such as -t 1000"
    else:
        try:
            joint = asked.joint()
        except (NotMarkovianError, TooLargeError) as error:
            reason = error.reason
        else:
            return joint, joint.notes()
    if are_needed:
        raise UsageError(f"a cutoff needs probabilities, and there are none, because {reason}")
    return None, [f"Ranked by order, with no probabilities, because {reason}."]
