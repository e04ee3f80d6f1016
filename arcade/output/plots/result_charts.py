"""Chooses what a chart of results shows, and its words."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeVar

from arcade.analysis.results import CutSets, FailedPoint, Importance, Optimization, Result
from arcade.measures.table import REPAIR, measure_of
from arcade.model.units import handy_unit
from arcade.output.plots.charts import Bars, Curve, Curves
from arcade.output.plots.stacks import Stacks
from arcade.output.text import numbers
from arcade.output.text.measures import repairs, title
from arcade.output.text.optimization import target_text, winner_word
from arcade.output.text.sweeps import point_name

K = TypeVar("K", bound=Hashable)

_GAP = (math.nan, math.nan)


@dataclass(frozen=True)
class _Ordinate:
    """What is drawn of one measure: its value, or near 1 its complement."""

    label: str
    is_complement: bool
    unit: str

    @classmethod
    def of(cls, results: Sequence[Result], unit: str, *, as_bars: bool = False) -> _Ordinate:
        value, complement = measure_of(results[0]).labels.axes
        rests = sorted(r.complement for r in results if r.complement is not None and _has_value(r))
        rests = [rest for rest in rests if rest] or rests
        # A curve may start near 1 and still be best shown as it is, but every bar must be readable.
        near_one = bool(rests) and (rests[-1] < 0.1 or rests[0 if as_bars else len(rests) // 2] < 0.01)
        return cls(complement if near_one else value.format(unit=unit), near_one, unit)

    def heading(self, results: Sequence[Result]) -> str:
        measure, titles, regimes = (
            measure_of(results[0]),
            {title(result, self.unit) for result in results},
            set(map(repairs, results)),
        )
        chart, opposite = measure.labels.charts
        text = titles.pop() if len(titles) == 1 else chart
        if REPAIR in measure.options and "repairs" not in text and len(regimes) == 1:
            text += f", {regimes.pop()}"
        if self.is_complement and opposite and text.startswith(chart):
            return opposite + text.removeprefix(chart)
        return text

    def value(self, result: Result | None) -> float:
        if result is None or not _has_value(result):
            return math.nan
        return result.complement if self.is_complement and result.complement is not None else result.value

    def interval(self, result: Result | None) -> tuple[float, float]:
        if result is None or result.interval is None:
            return _GAP
        return numbers.complement_ends(result) if self.is_complement else result.interval

    def line(self, name: str, points: Sequence[tuple[float, Result | None]]) -> Curve:
        values, intervals = [(x, self.value(r)) for x, r in points], [self.interval(r) for _, r in points]
        methods = {r.method for _, r in points if r and r.interval}
        bands = ["proved bounds" if method == "bounded" else "95% interval" for method in methods]
        if bands:  # Among the others, an exact point closes the band and does not break it.
            intervals = [(y, y) if i is _GAP else i for (_, y), i in zip(values, intervals, strict=True)]
        return Curve(name, values, intervals, bands)


def _has_value(result: Result) -> bool:
    return not math.isnan(result.value)


def _grouped(results: Sequence[Result], key: Callable[[Result], K]) -> dict[K, list[Result]]:
    groups: dict[K, list[Result]] = {}
    for result in results:
        groups.setdefault(key(result), []).append(result)
    return groups


def _setting(value: float) -> str:
    """Short, unless two values could then look alike."""
    return short if float(short := f"{value:g}") == value else repr(value)


def _parameters(result: Result | FailedPoint) -> Mapping[str, float]:
    return result.parameters or {}


def is_sweep(results: Sequence[Result | FailedPoint]) -> bool:
    return any(result.parameters or result.model for result in results)


def _traits(result: Result, unit: str) -> dict[str, str]:
    """All that may tell two results of one measure apart."""
    return {
        "model": result.model or "",
        "name": "all costs" if result.name == "COSTS" else result.name,
        "kind": "product" if result.slopes is None else "flow",
        "disaster": f"after {result.disaster}",
        "repair": repairs(result),
        "budget": f"budget {numbers.span(result.budget or 0.0, unit)}",
        **{f"={name}": f"{name} = {_setting(value)}" for name, value in _parameters(result).items()},
        "time": numbers.when(result.time, unit),
    }


def _series(results: Sequence[Result], unit: str, axis: str = "") -> dict[str, list[Result]]:
    """Those that differ only along the axis, named by what tells them from the others."""
    traits = {id(result): _traits(result, unit) for result in results}
    keys = dict.fromkeys(key for found in traits.values() for key in found if key != axis)
    if len({(r.name, r.slopes is None) for r in results}) == len({r.name for r in results}):
        del keys["kind"]
    if measure_of(results[0]).is_per_request:
        del keys["repair"]
    telling = [key for key in keys if len({found.get(key) for found in traits.values()}) > 1]
    return _grouped(results, lambda r: ", ".join(filter(None, map(traits[id(r)].get, telling))))


def curves(results: Sequence[Result], unit: str) -> list[Curves | Bars]:
    """For each measure, lines over time; bars for what has only one time, or none."""
    charts: list[Curves | Bars] = []
    for group in _grouped(results, lambda r: r.measure).values():
        timed = [result for result in group if result.time is not None]
        if len({result.time for result in timed}) > 1:
            charts.append(_over_time(timed, unit))
            group = [result for result in group if result.time is None]
        if group:
            charts += (
                _predictions(group, unit) if measure_of(group[0]).is_per_request else [_bars(group, unit)]
            )
    return charts


def _over_time(results: Sequence[Result], unit: str) -> Curves:
    ordinate = _Ordinate.of(results, unit)
    shown, length = handy_unit(max(result.time or 0.0 for result in results), unit)
    lines = [
        ordinate.line(
            name, sorted((((r.time or 0.0) / length, r) for r in series), key=lambda point: point[0])
        )
        for name, series in _series(results, unit, "time").items()
    ]
    since = "time since the disaster" if results[0].disaster else "time"
    return Curves(ordinate.heading(results), f"{since} ({shown})", ordinate.label, lines)


def _timed_heading(ordinate: _Ordinate, results: Sequence[Result], unit: str) -> str:
    times = {result.time for result in results}
    is_timeless = measure_of(results[0]).times == "none" or all(
        result.slopes is not None for result in results
    )
    when = "" if is_timeless or len(times) > 1 else f", {numbers.when(times.pop(), unit)}"
    return ordinate.heading(results) + when


def _bars(results: Sequence[Result], unit: str) -> Bars:
    ordinate = _Ordinate.of(results, unit, as_bars=True)
    bars = []
    for name, (result, *_) in _series(results, unit).items():
        spread = ""
        if result.interval:
            spread = (
                f" ({result.method}: {numbers.interval_of(result, of_complement=ordinate.is_complement)})"
            )
        bars.append(((name + spread).strip(), ordinate.value(result)))
    return Bars(_timed_heading(ordinate, results, unit), ordinate.label, bars)


def ranked(title: str, axis_label: str, values: Sequence[tuple[str, float]], total: int = 0) -> Bars:
    """Bars that differ only by rounding keep their order, which is that of the printed table."""
    order = sorted(values, key=lambda bar: math.inf if math.isnan(bar[1]) else -float(f"{abs(bar[1]):.8g}"))
    return Bars(title, axis_label, order, total)


def _predictions(results: Sequence[Result], unit: str) -> list[Bars]:
    """Several products side by side; of a single one, and of each flow, why it fails."""
    products = [result for result in results if result.slopes is None]
    charts = [_bars(products, unit)] if len(products) > 1 else []
    for result in results:
        if result.slopes is not None:
            parts = [(f"Failures of the flow '{result.name}', by step", result.failures)]
        elif len(products) == 1:
            what = f"Failures of '{result.name}' {numbers.when(result.time, unit)}"
            parts = [(f"{what}, by type", result.failures), (f"{what}, by place", result.sources)]
        else:
            continue
        charts += [ranked(text, "probability per request", list((p or {}).items())) for text, p in parts]
    return charts


def sweep(rows: Sequence[Result | FailedPoint], unit: str) -> list[Curves | Bars | Stacks]:
    """For each measure, lines along the parameter that takes the most values; of predictions, also why."""
    settings: dict[str, dict[float, None]] = {}
    results = [row for row in rows if isinstance(row, Result)]
    for row in rows:
        for name, value in _parameters(row).items():
            settings.setdefault(name, {})[value] = None
    axis = max(settings, key=lambda name: len(settings[name]), default=None)
    if axis is None or len(settings[axis]) < 2:
        groups = _grouped(results, lambda r: r.measure).values()
        is_timed = len({result.time for result in results} - {None}) > 1
        if is_timed:
            return [*curves(results, unit)]
        return [*(_bars(group, unit) for group in groups), *_causes(results, unit, "", [])]
    values = sorted(settings[axis])
    is_numeric = all(map(math.isfinite, values))
    places = {v: v for v in values} if is_numeric else {v: i for i, v in enumerate(values)}
    categories = [] if is_numeric else [_setting(value) for value in values]
    charts: list[Curves | Bars | Stacks] = []
    for group in _grouped(results, lambda r: r.measure).values():
        ordinate, lines = _Ordinate.of(group, unit), []
        solved = [result for result in group if _has_value(result)] or group
        for name, series in _series(group, unit, f"={axis}").items():
            name += "" if any(map(_has_value, series)) else " (no result)"
            found = {_parameters(result).get(axis): result for result in series}
            lines.append(ordinate.line(name, [(x, found.get(value)) for value, x in places.items()]))
        charts.append(Curves(_timed_heading(ordinate, solved, unit), axis, ordinate.label, lines, categories))
    return charts + _causes(results, unit, axis, values)


def _causes(results: Sequence[Result], unit: str, axis: str, values: Sequence[float]) -> list[Stacks]:
    """Failures by type, and of flows by step: a panel for each line along the axis, or with no axis one."""
    charts = []
    known = [result for result in results if result.failures is not None and _has_value(result)]
    for is_flow, group in _grouped(known, lambda r: r.slopes is not None).items():
        series, times = _series(group, unit, f"={axis}"), {result.time for result in group}
        title = "Failures by step" if is_flow else "Failures by type"
        title += "" if is_flow or len(times) > 1 else f", {numbers.when(times.pop(), unit)}"
        panels: dict[str, list[Mapping[str, float] | None]] = {}
        if axis:
            labels = [numbers.figure(value, 4) for value in values]
            labels = labels if len(set(labels)) == len(labels) else list(map(_setting, values))
            for name, line in series.items():
                found = {_parameters(result).get(axis): result.failures for result in line}
                panels[name or line[0].name] = [found.get(value) for value in values]
        else:
            labels, panels[""] = list(series), [line[0].failures for line in series.values()]
        places = values if all(map(math.isfinite, values)) else []
        y_label = f"failure probability per {'run' if is_flow else 'request'}"
        charts.append(Stacks(title, axis, y_label, panels, places, labels))
    return charts


def optimization(found: Optimization, unit: str) -> list[Curves | Bars]:
    """The front; or with nothing to minimise, the best design at each value of each parameter."""
    winner, ordinate = found.results[0], _Ordinate.of(found.results, unit)
    bound = found.at_most if found.at_least is None else found.at_least
    if found.minimize is None:
        name = "best design tried"
        places = {axis: [_parameters(r)[axis] for r in found.results] for axis in _parameters(winner)}
    else:
        name = "front" if found.front == "complete" else "front of the designs tried"
        places = {found.minimize: [result.price or 0.0 for result in found.results]}
    charts: list[Curves | Bars] = []
    for axis, xs in places.items():
        best = dict(zip(reversed(xs), reversed(found.results), strict=True))
        if found.designs is None:
            # The best for a value of a discrete parameter need not be the best at its place on this axis.
            for other in [values for values in places.values() if 2 * len({*values}) <= len(best)]:
                aside = {id(found.results[other.index(value)]) for value in other} - {id(winner)}
                best = {x: result for x, result in best.items() if id(result) not in aside}
        lines = [
            ordinate.line(name, [(x, best[x]) for x in sorted(best)]),
            ordinate.line(f"{winner_word(found)}: {point_name(winner)}", [(xs[0], winner)]),
        ]
        if bound is not None:
            level = float(1 - Decimal(repr(bound))) if ordinate.is_complement else bound
            target = f"target: {measure_of(winner).labels.nouns.value} {target_text(found)}"
            lines.append(Curve(target, [(min(xs), level), (max(xs), level)], has_markers=False))
        charts.append(Curves(_timed_heading(ordinate, found.results, unit), axis, ordinate.label, lines))
    return charts


def _tree_heading(what: str, result: CutSets | Importance, unit: str) -> str:
    named = "" if result.name == "default" else f" of '{result.name}'"
    assumed = ", if the events were independent" * result.independence_assumed
    assumed += ", from the likeliest states" * bool(result.interval)
    return f"{what}{named}, {numbers.when(result.time, unit)}{assumed}"


def cut_sets(result: CutSets, unit: str) -> Bars:
    bars = [
        (" & ".join(found.events) or "(no event is needed)", found.probability) for found in result.results
    ]
    known = [(name, probability) for name, probability in bars if probability is not None]
    if not known or len(known) < len(bars):
        counts = [(f"order {order}", float(min(count, 10**300))) for order, count in result.orders.items()]
        return Bars("Minimal cut sets, by their number of events", "number of sets", counts)
    return ranked(
        _tree_heading("Likeliest minimal cut sets", result, unit),
        "probability",
        known,
        result.above_cutoff or result.total or 0,
    )


def importance(result: Importance, unit: str) -> Bars:
    bars = [
        (row.event, math.nan if row.criticality is None else numbers.settled(row.criticality))
        for row in result.results
    ]
    return ranked(_tree_heading("Importance of the events", result, unit), "criticality", bars)
