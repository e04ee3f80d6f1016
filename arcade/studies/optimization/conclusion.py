"""What the designs that were tried show, and how firmly."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NoReturn

import numpy as np

from arcade.analysis.results import FailedPoint, Optimization, Result
from arcade.model.units import SECONDS
from arcade.output.text import numbers
from arcade.output.text.sweeps import point_name
from arcade.studies.optimization.axes import neighbours, places_of
from arcade.studies.optimization.goal import Trial, front_of
from arcade.studies.optimization.search import Search
from arcade.studies.optimization.trials import Trials
from arcade.studies.sweeps.points import LIMIT, WRONG_CALL, WRONG_MODEL
from arcade.support.errors import LimitError, UsageError, model_error
from arcade.support.wording import counted, element_list


def conclusion(search: Search, minimize: str | None, notes: Sequence[str]) -> Optimization:
    trials, best, target = search.trials, search.trials.best, search.trials.goal.target
    ranked = sorted(trials.tried.values(), key=lambda trial: trial.rank)
    failed = [trial.failure for trial in sorted(ranked, key=lambda t: t.design) if trial.failure]
    if not best.result:
        _refuse(failed)

    def results(some: Sequence[Trial]) -> tuple[Result, ...]:
        return tuple(replace(t.result, price=None if minimize is None else t.price) for t in some if t.result)

    # Those that an optimiser passed on its way say nothing new.
    listed = [
        t for t in ranked if t.result and (places_of(trials.axes, t.design) or t.design in search.refined)
    ]
    rivals = [t for t in ranked if t is not best and (t.price <= trials.limit)]
    undecided = [t for t in listed if t is not best and t.price <= trials.limit and _may_win(t, trials)]
    untried = None if search.is_continuous else _untried(trials)
    is_covered, basis = _coverage(search, untried, is_priced=minimize is not None)
    doubts = _doubts(trials, rivals, undecided)
    front: Literal["complete", "up_to_winner", "partial"] = "partial"
    if untried == 0 and not doubts:
        is_whole = len(ranked) == search.size and all(f.status == WRONG_MODEL for f in failed)
        front = "complete" if is_whole else "up_to_winner"
    if front != "complete" and not search.is_continuous and minimize is not None:
        # Further beyond the winner, designs were tried only to exclude others.
        near = neighbours(trials.axes, best.design)
        listed = [trial for trial in listed if trial.price <= trials.limit or trial.design in near]
    others = _profile(listed) if minimize is None else front_of([best, *listed])
    return Optimization(
        results=results([best, *(trial for trial in others if trial is not best)]),
        minimize=minimize,
        at_least=target.bound if target and target.sign > 0 else None,
        at_most=target.bound if target and target.sign < 0 else None,
        meets_target=best.meets,
        proved=is_covered and not doubts,
        basis=" ".join([basis, *doubts]),
        front=None if minimize is None else front,
        designs=None if search.is_continuous else search.size,
        tried=len(ranked),
        undecided=results(undecided),
        failed=tuple(failed),
        notes=(*notes, *_remarks(search, rivals)),
    )


def _refuse(failed: Sequence[FailedPoint]) -> NoReturn:
    if not failed:
        raise LimitError("the time ran out before any design had a result\n  hint: --seconds allows more")
    first = max(failed, key=lambda failure: failure.status)
    message = f"no design has a result, of {len(failed):,} tried; at {point_name(first)}:\n{first.problem}"
    if first.status == LIMIT:
        raise LimitError(message)
    raise UsageError(message) if first.status == WRONG_CALL else model_error(message, None)


def _may_win(rival: Trial, trials: Trials) -> bool:
    """Whether its error, or the winner's interval, leaves that open. It costs no more."""
    best, goal = trials.best, trials.goal
    if not rival.meets and (rival.price < best.price or not best.meets or goal.side != goal.sense):
        return rival.may_meet
    return (
        rival.may_meet
        and _overlap(rival, best)
        and any(t.result and t.result.interval for t in (rival, best))
    )


def _overlap(one: Trial, other: Trial) -> bool:
    return one.levels[0] <= other.levels[1] and other.levels[0] <= one.levels[1]


def _untried(trials: Trials) -> int | None:
    """How many designs that cost no more than the winner were not tried. None if too many to count."""
    if not trials.best.meets or not trials.price.reads:
        return math.prod(map(len, trials.axes)) - len(trials.tried)
    rivals = trials.price.designs_within(trials.limit)
    if rivals is None:
        return None
    tried = np.array([places_of(trials.axes, design) for design in trials.tried], dtype=np.int64)
    return len(np.unique(np.concatenate([rivals, tried]), axis=0)) - len(tried)


def _coverage(search: Search, untried: int | None, *, is_priced: bool) -> tuple[bool, str]:
    """Whether no design that was left out can be better, and why."""
    trials, assumed = search.trials, search.assumed
    stopped = "" if search.is_finished else " The search was cut short; --seconds allows it more time."
    if search.is_continuous:
        return False, (
            "A continuous range cannot be tried everywhere. The search refined the best of a grid, and would "
            f"miss a better design in a gap of it.{stopped}"
        )
    if len(trials.tried) == search.size:
        return True, "Every design was tried."
    rivals = "design that costs no more" if is_priced and trials.best.meets else "other design"
    if untried == 0 or (assumed == {} and not search.proved):
        return True, f"Every {rivals} was tried."
    left = "Very many of them were" if untried is None else counted(untried, "of them was", "of them were")
    if assumed is None:
        return False, f"Not every {rivals} was tried or excluded: {left.lower()} not tried.{stopped}"
    if not assumed:
        sizes = element_list([trials.axes[index].name for index in search.proved], 6)
        return True, (
            f"Every {rivals} was tried, or is no better than one that was. That follows from the model, "
            f"in which a rise of {sizes} only adds independent units that can do no harm."
        )
    trends = [
        f"a {change} of {element_list(names, 12)}"
        for change, way in (("rise", 1), ("fall", -1))
        if (names := [name for name, direction in assumed.items() if direction == way])
    ]
    hint = "" if untried is None or untried > 10**6 else " With enough --seconds, all are tried."
    return False, (
        f"Every {rivals} was tried or excluded, on the assumption that {' or '.join(trends)} never does "
        f"harm. That was seen one parameter at a time, but is not proved. {left} not tried.{hint}"
    )


def _doubts(trials: Trials, rivals: Sequence[Trial], undecided: Sequence[Trial]) -> list[str]:
    doubts = []
    if unknown := sum(bool(t.failure and t.failure.status != WRONG_MODEL) for t in rivals):
        doubts.append(f"{counted(unknown, 'design')} that might win got no result.")
    if any(t.result and t.result.interval for t in (trials.best, *undecided)) and undecided:
        doubts.append(
            f"The intervals leave open whether {counted(len(undecided), 'other design')} should win; "
            "a smaller --half-width narrows them."
        )
    elif undecided:
        doubts.append(f"{counted(len(undecided), 'other design')} fell short by less than the error.")
    if not trials.best.meets and trials.best.may_meet:
        doubts.append("The nearest design misses the target by less than its error.")
    if any(trial.result and trial.result.method == "simulated" for trial in trials.tried.values()):
        doubts.append("Some results are simulated, and one 95% interval in twenty misses its value.")
    return doubts


def _remarks(search: Search, rivals: Sequence[Trial]) -> list[str]:
    trials, best, goal = search.trials, search.trials.best, search.trials.goal
    assert best.result
    remarks = [
        f"'{axis.name}' is at an end of its range, and may be better beyond it."
        for axis, value in zip(trials.axes, best.design, strict=True)
        if axis.is_continuous and value in (axis.values[0], axis.values[-1])
    ]
    remarks += [
        f"'{axis.name}' is about {numbers.duration(value * SECONDS[axis.unit])}. It is given in {axis.unit}."
        for axis, value in zip(trials.axes, best.design, strict=True)
        if axis.unit
        and value > 0
        and not numbers.duration(value * SECONDS[axis.unit]).endswith(f" {axis.unit}")
    ]
    ties = [
        point_name(t.result)
        for t in rivals
        if t.meets and t.result and not t.result.interval and t.price == best.price and _overlap(t, best)
    ]
    if ties and not search.is_continuous:
        more = f" and {len(ties) - 1:,} more" if len(ties) > 1 else ""
        remarks.append(f"As good, within the error: {ties[0]}{more}.")
    if best.meets and goal.is_on_the_edge(best.result, best.levels):
        remarks.append("The winner meets the target by less than its error.")
    if goal.measure.quantity == "reward" and best.result.name != "COSTS" and not goal.target:
        remarks.append("The lowest reward is taken as the best. With --at-least, the highest is.")
    if goal.measure.is_probability and goal.side < 0:
        nouns = goal.measure.labels.nouns
        remarks.append(
            f"--at-most bounds the {nouns.value}. To bound the {nouns.complement}, use --at-least."
        )
    return remarks


def _profile(ranked: Sequence[Trial]) -> list[Trial]:
    """For each value of each parameter, the best design that has it."""
    first = {pair: trial for trial in reversed(ranked) for pair in enumerate(trial.design)}
    return sorted({trial.design: trial for trial in first.values()}.values(), key=lambda trial: trial.rank)
