"""Predictions for products and flows, for people."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise

from arcade.analysis.results import Result
from arcade.output.text import numbers
from arcade.output.text.alignment import table

_MOST_STEPS, _MOST_SOURCES, _MOST_PRODUCTS_ACROSS = 40, 10, 6


def prediction_sections(results: Sequence[Result], unit: str, explain: bool) -> list[list[str]]:
    products = [result for result in results if result.slopes is None]
    sections = []
    if len({result.name for result in products}) > 1:
        for time in dict.fromkeys(result.time for result in products):
            rivals = list({result.name: result for result in products if result.time == time}.values())
            sections.append(_ranking(rivals, unit) + _remarks(rivals, explain))
    else:
        sections += [_product(result, unit) + _remarks([result], explain) for result in products]
    flows = [result for result in results if result.slopes is not None]
    return sections + [_flow(result) + _remarks([result], explain) for result in flows]


def _remarks(results: Sequence[Result], explain: bool) -> list[str]:
    lines = numbers.bounds_remark(results)
    if runs := max(result.runs or 0 for result in results):
        lines.append(f"  Estimated by simulation, from {runs:,} runs. Figures without an interval are rough.")
    lines += [f"  {note}" for note in dict.fromkeys(note for result in results for note in result.notes)]
    for result in results if explain else ():
        lines.append("  How:" if len(results) == 1 else f"  How, for '{result.name}':")
        lines += [f"    {line}" for line in result.explanation]
    return lines


def _exact(value: float) -> str:
    return numbers.probability(value, 1 - value) if 0.9999 < value < 1 else numbers.ratio(value, 4)


def _probability(value: float, result: Result) -> str:
    return numbers.part_of(value, result) if result.method == "simulated" else _exact(value)


def _share(part: float, result: Result) -> str:
    return numbers.share_of(part / result.complement, result) if part and result.complement else "0%"


def _ranked(values: Mapping[str, float] | None) -> list[tuple[str, float]]:
    return sorted((values or {}).items(), key=lambda item: -item[1])


def _outcome(result: Result) -> tuple[str, str]:
    return numbers.value_of(result), numbers.complement_of(result)


def _interval(result: Result) -> str:
    return (
        numbers.interval_of(result, of_complement=True)
        if result.method == "simulated" and result.interval
        else ""
    )


def _totals(result: Result) -> list[str]:
    rows = list(zip(("reliability", "failure probability"), _outcome(result), strict=True))
    rows += [("95% interval of that", _interval(result))] if _interval(result) else []
    rows += (
        []
        if result.cost is None
        else [("mean cost of failures", numbers.number(result.cost, result.cost * bool(result.runs)))]
    )
    return table(rows, headed=False)


def _listed(rows: Sequence[Sequence[str]], most: int) -> list[str]:
    """A heading and the first rows under it."""
    left_out = len(rows) - 1 - most
    more = [f"  and {left_out:,} more; --json lists all"] if left_out > 0 else []
    return ["", *table(rows[: most + 1], right=range(1, len(rows[0]))), *more]


def _flow(result: Result) -> list[str]:
    failures, slopes = result.failures or {}, result.slopes or {}
    fails, visits, costs = result.fails or {}, result.visits or {}, result.costs
    rows = [["step", "share", "failures", "per visit", "visits", "slope", *(["cost"] if costs else [])]]
    for step in sorted(failures, key=lambda step: (-failures[step], -slopes[step])):
        probabilities = [
            _share(failures[step], result),
            _probability(failures[step], result),
            _exact(fails[step]),
        ]
        amounts = [visits[step], slopes[step], *([costs[step]] if costs else [])]
        rows.append([step, *probabilities, *(numbers.part_of(amount, result) for amount in amounts)])
    lines = [f"One run of the flow '{result.name}'", *_totals(result)]
    if failures:
        lines += _listed(rows, _MOST_STEPS)
        lines.append("  The first steps cause the most failures, so testing them has the most to gain.")
    return lines


def _product(result: Result, unit: str) -> list[str]:
    lines = [
        f"One request to the product '{result.name}', {numbers.when(result.time, unit)}",
        *_totals(result),
    ]
    for heading, values, most in (
        ("failure type", result.failures, _MOST_STEPS),
        ("arises in", result.sources, _MOST_SOURCES),
    ):
        if rows := [(name, _share(p, result), _probability(p, result)) for name, p in _ranked(values) if p]:
            lines += _listed([(heading, "share", "probability"), *rows], most)
    return lines


def _ranking(results: Sequence[Result], unit: str) -> list[str]:
    has_intervals = any(map(_interval, results))
    rows = [
        (
            "product",
            "reliability",
            "failure probability",
            *["95% interval"] * has_intervals,
            "most failures arise in",
        )
    ]
    for result in results:
        places = [f"{name} ({_share(p, result)})" for name, p in _ranked(result.sources)[:1] if p]
        rows.append(
            (result.name, *_outcome(result), *[_interval(result) or "exact"] * has_intervals, "".join(places))
        )
    lines = [f"One request to each product, {numbers.when(results[0].time, unit)}, best first", *table(rows)]
    ends = [result.complement_interval or (result.complement or 0.0,) * 2 for result in results]
    if has_intervals and any(better[1] > worse[0] for better, worse in pairwise(ends)):
        lines.append("  Where intervals overlap, the order may be due to chance.")
    worst: dict[str, float] = {}
    for result in results:
        worst |= {kind: max(p, worst.get(kind, 0.0)) for kind, p in (result.failures or {}).items() if p}
    for first in range(0, len(results) if worst else 0, _MOST_PRODUCTS_ACROSS):
        shown = results[first : first + _MOST_PRODUCTS_ACROSS]
        types = [
            [kind, *(_probability((result.failures or {}).get(kind, 0.0), result) for result in shown)]
            for kind, _ in _ranked(worst)
        ]
        lines += _listed([["failure type", *(result.name for result in shown)], *types], _MOST_STEPS)
    return lines
