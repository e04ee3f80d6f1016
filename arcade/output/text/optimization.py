"""The outcome of an optimisation, for people."""

from __future__ import annotations

from collections.abc import Sequence
from textwrap import wrap

from arcade.analysis.results import Optimization, Result
from arcade.measures.table import measure_of
from arcade.output.text import numbers, safety
from arcade.output.text.alignment import table
from arcade.output.text.measures import title
from arcade.output.text.sweeps import figures, point_name
from arcade.support.wording import counted

_MOST_ROWS, _MOST_RUNNERS_UP = 20, 8
_FRONTS = {
    "complete": "It is complete.",
    "up_to_winner": "It is complete up to the winner, and beyond it holds only designs that were tried.",
    "partial": "It holds only designs that were tried, so others may beat some of them.",
}


def target_text(found: Optimization) -> str:
    """Empty if there is none."""
    bounds = {"at least": found.at_least, "at most": found.at_most}
    return "".join(
        f"{word} {bound!r}".removesuffix(".0") for word, bound in bounds.items() if bound is not None
    )


def winner_word(found: Optimization) -> str:
    return "winner" if found.meets_target else "nearest"


def verdict(found: Optimization) -> str:
    if found.meets_target:
        return "Proved best" if found.proved else "Best found, not proved best"
    return (
        "Proved that no design meets the target" if found.proved else "No design was found to meet the target"
    )


def heading(found: Optimization, unit: str) -> str:
    winner, target = found.results[0], target_text(found)
    when = "" if winner.time is None else f", {numbers.when(winner.time, unit)}"
    return title(winner, unit) + when + (f": {target}" if target else "")


def _price(found: Optimization, result: Result, digits: int) -> dict[str, str]:
    """By its expression. Empty if there is none, or it only repeats a parameter."""
    if found.minimize is None or result.price is None or found.minimize in (result.parameters or {}):
        return {}
    return {found.minimize: numbers.figure(result.price, digits)}


def summary(found: Optimization) -> list[str]:
    """The winner, and how sure it is."""
    winner = found.results[0]
    price = "".join(f", with {name} = {figure}" for name, figure in _price(found, winner, 10).items())
    among = "" if found.designs is None else f" of {found.designs:,}"
    tried = f"Tried: {found.tried:,}{among} designs" + (
        f", {len(found.failed):,} with no result" * bool(found.failed)
    )
    return [
        f"{winner_word(found).capitalize()}: {point_name(winner)}{price}",
        f"{verdict(found)}. {found.basis}",
        f"{tried}.",
    ]


def optimization_text(found: Optimization, unit: str, *, explain: bool, has_tests: bool) -> str:
    winner = found.results[0]

    def listed(results: Sequence[Result], start: int, count: int) -> list[str]:
        rows = []
        for result in results[start : start + count]:
            # The space keeps a parameter apart from a column of the same name.
            row = {f"{name} ": numbers.figure(value, 10) for name, value in (result.parameters or {}).items()}
            row |= {f"{name} ": figure for name, figure in _price(found, result, 7).items()}
            row |= (
                safety.with_rating(figures(result, unit), result, unit)
                if has_tests
                else figures(result, unit)
            )
            rows.append(row)
        headings = list(dict.fromkeys(name for row in rows for name in row))
        marks = [f"<- {winner_word(found)}" * (result is winner) for result in results[start:]]
        body = (
            [*(row.get(name, "") for name in headings), mark] for row, mark in zip(rows, marks, strict=False)
        )
        more = [f"  --json and --csv list all {len(results):,}."] * (len(rows) < len(results))
        return [*table([[*map(str.strip, headings), ""], *body]), *more]

    lines = [
        heading(found, unit),
        *(f"  {line}" for text in (*summary(found), *found.notes, *winner.notes) for line in wrap(text, 108)),
        "",
    ]
    if found.front:
        front = sorted(found.results, key=lambda result: result.price or 0.0)
        start = max(0, min(front.index(winner) + _MOST_ROWS // 4, len(front)) - _MOST_ROWS)
        noun = measure_of(winner).labels.nouns.value
        lines += [f"The front of {found.minimize} against {noun}", *listed(front, start, _MOST_ROWS)]
        lines.append(f"  {_FRONTS[found.front]}")
    else:
        lines += ["Beside other designs", *listed(found.results, 0, _MOST_RUNNERS_UP)]
    if found.undecided:
        lines += ["", f"Undecided: {counted(len(found.undecided), 'design')}"]
        lines += listed(found.undecided, 0, _MOST_RUNNERS_UP)
    lines += numbers.bounds_remark([*found.results, *found.undecided])
    lines += [f"  {line}" for line in safety.disclaimer([winner], unit) if has_tests]
    if explain:
        lines += [f"  How, at {point_name(winner)}:", *(f"    {line}" for line in winner.explanation)]
    return "\n".join(lines)
