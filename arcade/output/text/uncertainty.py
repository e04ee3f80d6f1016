"""The spread of a measure over the uncertain parameters, for people."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import groupby

from arcade.analysis.results import Result, Uncertainty
from arcade.measures.table import SEQUENCES, measure_of
from arcade.output.text import numbers
from arcade.output.text.alignment import table
from arcade.output.text.measures import title
from arcade.support.wording import counted

_MOST_SHARES = 10
# With more times, each has a row and not a table.
_MOST_TABLES = 3
# The share of an interval that lies to one side, beyond which a ± misleads.
_LOPSIDED = 0.75
_RANKS = {"5": "5th percentile", "50": "median", "95": "95th percentile"}


def uncertainty_text(results: Sequence[Result], unit: str, *, explain: bool) -> str:
    places = {name: place for place, name in enumerate(dict.fromkeys(r.name for r in results))}
    sections = []
    for _, group in groupby(sorted(results, key=lambda r: places[r.name]), lambda r: r.name):
        series = list(group)
        if len(series) > _MOST_TABLES:
            sections.append(_over_time(series, unit))
        else:
            sections += [_section(result, unit) for result in series]
    first = results[0]
    closing = [f"From {counted(first.runs or 0, 'draw')}. The errors (±) are those of sampling, at 95%."]
    notes = {note: [r for r in results if note in r.notes] for result in results for note in result.notes}
    for note, noted in notes.items():
        more = f" and {len(noted) - 1:,} more" * (len(noted) > 1)
        closing.append(note if len(noted) == len(results) else f"{heading(noted[0], unit)}{more}: {note}")
    if explain:
        closing += ["How, at the nominal values:", *(f"  {line}" for line in first.explanation)]
    return "\n\n".join(map("\n".join, [*sections, closing]))


def subject(result: Result, unit: str) -> str:
    return f"Sequence '{result.name}'" if measure_of(result) is SEQUENCES else title(result, unit)


def heading(result: Result, unit: str) -> str:
    measure = measure_of(result)
    is_timeless = measure.times == "none" or (measure.is_per_request and result.time is None)
    return subject(result, unit) + ("" if is_timeless else f", {numbers.when(result.time, unit)}")


def spread_of(result: Result) -> Uncertainty:
    assert result.uncertainty
    return result.uncertainty


def is_near_one(result: Result) -> bool:
    return result.complement is not None and result.complement < 0.5


def _smaller_side(result: Result) -> str:
    return measure_of(result).labels.nouns[is_near_one(result)]


def shared_out(result: Result) -> str:
    """What the shares are of."""
    noun = _smaller_side(result)
    return f"variance of the {'logarithm of the ' * (spread_of(result).shares_of == 'logarithm')}{noun}"


def _figures(result: Result) -> dict[str, tuple[float, float | None, float]]:
    """By the name of each row: its value, complement and error."""
    spread, rests = spread_of(result), result.complement_percentiles or {}
    rows = {"mean": (result.value, result.complement, result.error)}
    for key, value in (result.percentiles or {}).items():
        rows[_RANKS[key]] = value, rests.get(str(100 - int(key))), spread.percentile_errors[key]
    return rows | {"nominal": (spread.nominal, spread.nominal_complement, 0.0)}


def _number(value: float, rest: float | None, error: float) -> str:
    # Down to the second digit of the error, and at least three.
    error = min(error / 10, min(abs(value), rest or math.inf) / 200)
    return numbers.number(value, error) if rest is None else numbers.probability(value, rest, error)


def _error(error: float) -> str:
    return "" if not error else "unbounded" if math.isinf(error) else f"±{numbers.rounded_up(error)}"


def _met(spread: Uncertainty) -> str:
    return _percent(spread.probability_met or 0.0, spread.probability_met_error or 0.0)


def _percent(share: float, error: float, most_decimals: int = 5) -> str:
    decimals = max(1, min(most_decimals, -math.floor(math.log10(error * 100)))) if error else 1
    return f"{share:.{decimals}%} ±{math.ceil(error * 10 ** (decimals + 2)) / 10**decimals:.{decimals}f}%"


def _bounds(spread: Uncertainty) -> str:
    ends = {"at least": spread.at_least, "at most": spread.at_most}
    return " and ".join(f"{word} {end!r}".removesuffix(".0") for word, end in ends.items() if end is not None)


def _section(result: Result, unit: str) -> list[str]:
    spread, labels = spread_of(result), measure_of(result).labels
    names = [labels.columns.value.format(unit=unit), labels.columns.complement or labels.nouns.complement]
    rows = [["", *filter(None, names), "error"]]
    for name, (value, rest, error) in _figures(result).items():
        other = [] if rest is None else [_number(rest, value, error)]
        rows.append([name, _number(value, rest, error), *other, _error(error)])
    lines = [heading(result, unit), *table(rows)]
    low, high = numbers.complement_ends(result) if is_near_one(result) else result.interval or (0, 0)
    if result.error > _LOPSIDED * (high - low) or (result.error == math.inf and low >= 0):
        ends = numbers.interval_of(result, of_complement=is_near_one(result))
        lines.append(f"  The 95% interval of the mean {_smaller_side(result)} is {ends}.")
    if spread.probability_met is not None:
        lines.append(f"  The {labels.nouns.value} is {_bounds(spread)} with probability {_met(spread)}.")
    return lines + _shares(result, "")


def _over_time(series: Sequence[Result], unit: str) -> list[str]:
    first, last = series[0], max(series, key=lambda result: result.time or 0.0)
    bounds, per = _bounds(spread_of(first)), measure_of(first).labels.unit.format(unit=unit)
    rows = [["time", "mean", "error", *_RANKS.values(), "nominal", *[bounds] * bool(bounds)]]
    for result in series:
        mean, *others = (_number(*figures) for figures in _figures(result).values())
        met = [_met(spread_of(result))] * bool(bounds)
        rows.append([f"{result.time:.10g} {unit}", mean, _error(result.error), *others, *met])
    lines = [subject(first, unit) + f" ({per})" * bool(per), *table(rows)]
    return lines + _shares(last, f" {numbers.when(last.time, unit)}")


def _shares(result: Result, when: str) -> list[str]:
    spread = spread_of(result)
    if spread.shares is None or spread.share_errors is None:
        return []
    rows = [[name, _percent(share, spread.share_errors[name], 1)] for name, share in spread.shares.items()]
    if len(rows) > _MOST_SHARES:
        rest = 1 - (spread.interactions or 0.0) - sum(list(spread.shares.values())[: _MOST_SHARES - 1])
        rows[_MOST_SHARES - 1 :] = [[f"{len(rows) - _MOST_SHARES + 1:,} more", f"about {max(rest, 0):.0%}"]]
    rows.append(["(interactions)", _percent(spread.interactions or 0.0, spread.interactions_error or 0.0, 1)])
    return [
        f"  Shares of the {shared_out(result)}{when}",
        *table(rows, right=[1], indent="    ", headed=False),
    ]
