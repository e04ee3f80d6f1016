"""How a piece of a service can end, and what follows from running such pieces in a row or in a loop."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from arcade.software.environments import Environment, Value
from arcade.software.polynomials import ONE, Polynomials, Term
from arcade.support.errors import Position
from arcade.support.limits import MAX_LOOP_VALUES
from arcade.support.memory import TooManyStatesError


@dataclass(frozen=True)
class Continued:
    values: Environment


@dataclass(frozen=True)
class Returned:
    values: tuple[Value, ...] = ()


@dataclass(frozen=True)
class Failed:
    type: str
    source: str


Ending = Continued | Returned | Failed
# Each ending that can occur, with its probability for a given state of the hardware.
Endings = dict[Ending, Term]


def mixture(algebra: Polynomials, cases: Iterable[tuple[Term, Endings]]) -> Endings:
    terms: dict[Ending, list[Term]] = defaultdict(list)
    for weight, outcomes in cases:
        for ending, term in outcomes.items():
            terms[ending].append(weight if term is ONE else algebra.multiply(weight, term))
    totals = {ending: algebra.add(summands) for ending, summands in terms.items()}
    return {ending: total for ending, total in totals.items() if total.scale}


def followed_by(algebra: Polynomials, first: Endings, then: Callable[[Environment], Endings]) -> Endings:
    cases: list[tuple[Term, Endings]] = [
        (term, then(ending.values) if isinstance(ending, Continued) else {ending: ONE})
        for ending, term in first.items()
    ]
    return mixture(algebra, cases)


def _continuing(outcomes: Endings) -> list[Environment]:
    return [ending.values for ending in outcomes if isinstance(ending, Continued)]


def repeated(
    algebra: Polynomials,
    start: Environment,
    one_round: Callable[[Environment], Endings],
    rounds: int,
    position: Position | None,
) -> Endings:
    table = _reached(start, one_round, rounds, position)
    settled = {values for values, outcomes in table.items() if _continuing(outcomes) in ([], [values])}
    # Values that settle at all mostly do so soon. A short loop is cheaper to run than to square.
    single_rounds = rounds if rounds <= 4 * len(table) else len(table)
    outcomes: Endings = {Continued(start): ONE}
    while rounds and single_rounds and not settled.issuperset(_continuing(outcomes)):
        outcomes = followed_by(algebra, outcomes, table.__getitem__)
        rounds, single_rounds = rounds - 1, single_rounds - 1
    if rounds and settled.issuperset(_continuing(outcomes)):
        return followed_by(algebra, outcomes, lambda values: _steady(algebra, values, table[values], rounds))
    if rounds and all(len(_continuing(row)) <= 1 for row in table.values()):
        # Values that change deterministically have by now entered a cycle, whose turns are all alike.
        (entry,) = _continuing(outcomes)
        turn, period = table[entry], 1
        while _continuing(turn) not in ([], [entry]):
            turn, period = followed_by(algebra, turn, table.__getitem__), period + 1
        turns, rounds = divmod(rounds, period)
        outcomes = followed_by(algebra, outcomes, lambda _: _steady(algebra, entry, turn, turns))
    while rounds:
        if rounds % 2:
            outcomes = followed_by(algebra, outcomes, table.__getitem__)
        if rounds := rounds // 2:
            table = {values: followed_by(algebra, row, table.__getitem__) for values, row in table.items()}
    return outcomes


def _reached(
    start: Environment, one_round: Callable[[Environment], Endings], rounds: int, position: Position | None
) -> dict[Environment, Endings]:
    """A round from each set of values with which one of the rounds can begin."""
    table: dict[Environment, Endings] = {}
    newest = [start]
    while newest and rounds:
        if len(table) + len(newest) > MAX_LOOP_VALUES:
            raise TooManyStatesError(
                f"the values that the loop at {position} changes come in over {MAX_LOOP_VALUES:,} "
                "combinations\n  hint: stop a counter where it no longer matters, as in n = min(n + 1, 3); "
                "or use --engine simulate"
            )
        table.update((values, one_round(values)) for values in newest)
        following = dict.fromkeys(after for values in newest for after in _continuing(table[values]))
        newest, rounds = [values for values in following if values not in table], rounds - 1
    return table


def _steady(algebra: Polynomials, values: Environment, one_round: Endings, rounds: int) -> Endings:
    """All the rounds of a body that leaves its values as they are."""
    again = Continued(values)
    if again not in one_round:
        return one_round
    exits = {ending: term for ending, term in one_round.items() if ending != again}
    begun, completed = algebra.series(one_round[again], rounds), algebra.power(one_round[again], rounds)
    return mixture(algebra, [(begun, exits), (completed, {again: ONE})])
