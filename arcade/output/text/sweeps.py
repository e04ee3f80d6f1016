"""The results of a sweep, for people."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from arcade.analysis.results import FailedPoint, Result
from arcade.measures.table import measure_of
from arcade.output.text import numbers, safety
from arcade.output.text.alignment import table
from arcade.output.text.measures import title


def point_name(row: Result | FailedPoint) -> str:
    values = (f"{name}={numbers.figure(value, 10)}" for name, value in (row.parameters or {}).items())
    return ", ".join([*([row.model] if row.model else []), *values])


def sweep_text(
    rows: Sequence[Result | FailedPoint], unit: str, *, explain: bool, has_tests: bool = False
) -> str:
    results = [row for row in rows if isinstance(row, Result)]
    titles = dict.fromkeys(
        "Reliability per request" if measure_of(r).is_per_request else title(r, unit) for r in results
    )
    shows_name = len(titles) > 1 or any(measure_of(result).is_per_request for result in results)
    shows_time = any(result.time is not None for result in results)
    marks = _marks(results)
    cells = []
    for row in rows:
        line = {"model": row.model} if row.model else {}
        # The space keeps a parameter apart from a column of the same name.
        line |= {f"{name} ": numbers.figure(value, 7) for name, value in (row.parameters or {}).items()}
        if isinstance(row, Result):
            line |= {"name": row.name} if shows_name else {}
            if shows_time:
                line["time"] = "long run" if row.time is None else f"{row.time:.10g} {unit}"
            line |= safety.with_rating(figures(row, unit), row, unit) if has_tests else figures(row, unit)
        cells.append(line)
    headings = list(dict.fromkeys(heading for line in cells for heading in line))
    body = [
        [*(line.get(heading, "") for heading in headings), _remark(row, marks)]
        for row, line in zip(rows, cells, strict=True)
    ]
    lines = [*(titles or ["No point has a result"]), *table([[*map(str.strip, headings), ""], *body])]
    lines += [f"  {line}" for line in safety.disclaimer(results, unit) if has_tests]
    return "\n".join(lines + numbers.bounds_remark(results) + _notes(results, explain))


def _remark(row: Result | FailedPoint, marks: dict[int, str]) -> str:
    if isinstance(row, Result):
        return marks.get(id(row), "")
    return "failed: " + row.problem.partition("\n")[0].split("error: ", 1)[-1]


def figures(result: Result, unit: str) -> dict[str, str]:
    columns = measure_of(result).labels.columns
    cells = {columns.value.format(unit=unit): numbers.value_of(result)}
    if columns.complement:
        cells[columns.complement] = numbers.complement_of(result)
    cells |= numbers.mean_times(result, unit)
    return cells | ({"simulated, 95%": f"±{result.error:.2g}"} if result.method == "simulated" else {})


def _marks(results: Sequence[Result]) -> dict[int, str]:
    """By the `id` of a result. Each time has its own best, and so has each flow: products are rivals."""
    groups = defaultdict(list)
    for result in results:
        groups[result.time, None if result.slopes is None else result.name].append(result)
    marks: dict[int, str] = {}
    for rivals in (group for group in groups.values() if len(group) > 1):
        quantity = measure_of(rivals[0]).quantity
        if quantity == "frequency":  # Not the best, since longer outages make for fewer.
            ends = {"lowest": min(rivals, key=_height)}
        elif quantity != "reward":
            ends = {"best": max(rivals, key=_height)}
        elif all(result.name == "COSTS" for result in rivals):
            ends = {"best": min(rivals, key=_height)}
        else:  # A reward may be a gain or a loss.
            ends = {"lowest": min(rivals, key=_height), "highest": max(rivals, key=_height)}
        for word, end in ends.items():
            tied = [result for result in rivals if _gap(result, end) <= result.error + end.error]
            marks |= {id(result): f"<- {word}" + ", within the error" * (len(tied) > 1) for result in tied}
    return marks


def _height(result: Result) -> tuple[float, float]:
    """Near 1, only the complement has the digits to tell."""
    return result.value, -(result.complement or 0.0)


def _gap(one: Result, other: Result) -> float:
    if one.complement is not None and other.complement is not None and one.value > 0.5:
        return abs(one.complement - other.complement)
    return 0.0 if one.value == other.value else abs(one.value - other.value)


def _notes(results: Sequence[Result], explain: bool) -> list[str]:
    places: dict[str, dict[str, None]] = defaultdict(dict)
    for result in results:
        for note in result.notes:
            places[note][point_name(result)] = None
    count, lines = len({point_name(result) for result in results}), []
    for note, names in places.items():
        more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
        lines.append(
            f"  {note}" if len(names) == count else f"  At {'; '.join(list(names)[:3])}{more}: {note}"
        )
    if explain:
        for name, explanation in dict.fromkeys((point_name(r), r.explanation) for r in results):
            lines += [f"  How, at {name}:", *(f"    {line}" for line in explanation)]
    return lines
