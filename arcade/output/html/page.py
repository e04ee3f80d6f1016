"""A report as one HTML page. All text passes through the templates, which escape it."""

from __future__ import annotations

import os
import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import astuple, replace
from decimal import Decimal
from importlib.metadata import version
from itertools import count

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from arcade.analysis.results import EventImportance, Ranking, Result
from arcade.measures.table import measure_of
from arcade.output.drawings.phrases import array_of, names_text
from arcade.output.html import cards, event_tree_layout, graph_layout, inputs, levers, tree_layout
from arcade.output.html.contents import Contents, Missing, Series
from arcade.output.plots import plotting
from arcade.output.plots.figures import rendered, styled
from arcade.output.text import numbers, ranking, safety, sensitivity
from arcade.output.text.fault_trees import error_of, notes_shown, rows_shown, share_text
from arcade.support.wording import element_list

# In inches: two fit side by side with their text still legible.
_CHART_SIZE = (5.4, 3.0)
_TAG = re.compile(r"<[^>]*>")
_NAMED = re.compile(r'( id="|href="#|url\(#)')
_FOR_A_FILE = re.compile(r"<metadata>.*?</metadata>|<style[^>]*>.*?</style>", re.DOTALL)


class _Charts:
    """Plots as parts of one page, in which no two elements may have the same id."""

    def __init__(self, unit: str) -> None:
        self._unit, self._numbers = unit, count(1)

    def curve(self, series: Sequence[Result]) -> Markup:
        with styled(_CHART_SIZE) as figure:
            plotting.plot_curves(series, figure.subplots(), self._unit)
            svg = rendered(figure, "svg").decode()
        return self._inline(svg[svg.index("<svg") :])

    def ranking(self, found: Ranking) -> Markup:
        return self._inline(plotting.plot_any(found, None, self._unit))

    def _inline(self, svg: str) -> Markup:
        """matplotlib has escaped the text, so whatever looks like a tag is one."""
        prefix = rf"\1chart{next(self._numbers)}-"
        return Markup(_TAG.sub(lambda tag: _NAMED.sub(prefix, tag[0]), _FOR_A_FILE.sub("", svg)))


def _figure(value: float | None) -> str:
    if value is None or 0 <= value <= 1:
        return tree_layout.probability_text(value)
    return "infinite" if value == float("inf") else f"{value:.4g}"


def _ratio(value: float | None) -> str:
    return _figure(value and numbers.settled(value))


def _share(part: float, result: Result) -> str:
    return numbers.share_of(part / result.complement, result) if part and result.complement else "–"


def _part(value: float, result: Result) -> str:
    return numbers.part_of(value, result) if result.method == "simulated" else _figure(value)


def _count(number: int) -> str:
    return f"{number:,}" if number < 10**15 else f"about {Decimal(number):.3e}"


def _ranked(values: Mapping[str, float] | None) -> list[tuple[str, float]]:
    return sorted(((name, p) for name, p in (values or {}).items() if p), key=lambda item: -item[1])


def _alike(rows: Sequence[EventImportance]) -> list[tuple[str, int, EventImportance]]:
    """One row for the events of an array whose figures all read the same."""
    groups: dict[Hashable, list[EventImportance]] = {}
    for row in rows:
        element, _, state = row.event.rpartition(".")
        figures = tuple(
            _ratio(v) if isinstance(v, float) else v for v in astuple(replace(row, intervals=None))[1:]
        )
        figures += (error_of(row),)
        groups.setdefault((array_of(element), state, figures), []).append(row)
    merged = []
    for first, *others in groups.values():
        elements = [row.event.rpartition(".")[0] for row in (first, *others)]
        name = names_text(elements) + first.event.removeprefix(elements[0])
        if ".." not in name:  # They are no whole range.
            name = element_list([row.event for row in (first, *others)], most=3)
        merged.append((name, len(elements), first))
    return merged


def _notes(series: Sequence[Result]) -> list[str]:
    return list(dict.fromkeys(note for result in series for note in result.notes))


def _is_flat(series: Sequence[Result]) -> bool:
    return not _inexact(series) and len({(r.value, r.complement) for r in series}) == 1


def _inexact(series: Sequence[Result]) -> list[str]:
    return sorted({result.method for result in series} - {"exact"})


def page(contents: Contents) -> str:
    environment = Environment(
        loader=PackageLoader("arcade.output.html"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests.update(missing=lambda value: isinstance(value, Missing), flat=_is_flat)
    environment.filters.update(
        figure=_figure,
        share=_share,
        part=_part,
        many=_count,
        ranked=_ranked,
        notes=_notes,
        listed=element_list,
        basename=os.path.basename,
        inexact=_inexact,
        error=error_of,
        ratio=_ratio,
        notes_shown=notes_shown,
        rows_shown=rows_shown,
        share_of_top=share_text,
    )
    unit = contents.summary.time_unit
    environment.globals.update(
        unit=unit, charts=_Charts(unit), cards=cards, numbers=numbers, trees=tree_layout, graphs=graph_layout
    )
    predicted = [series[0] for series in contents.predictions if not isinstance(series, Missing)]
    products = [result for result in predicted if result.slopes is None]
    figures: list[Series] = [series for topic in contents.topics for series in topic.figures]
    figures += contents.sequences.values()
    curves = [series for topic in contents.topics for series in topic.curves]
    details = [part for tree in contents.trees for part in (tree.cut_sets, tree.importance)]
    everything = [*figures, *curves, *details, *contents.predictions]
    return environment.get_template("page.html").render(
        report=contents,
        alike=_alike,
        measure_of=measure_of,
        safety=safety,
        sensitivity=sensitivity,
        levers=levers,
        ranking=ranking,
        law_text=inputs.law_text,
        event_trees=event_tree_layout,
        version=version("softarc"),
        products=sorted(products, key=lambda result: (result.complement, -result.value)),
        flows=[result for result in predicted if result.slopes is not None],
        figures=[*figures, *contents.predictions],
        curves=curves,
        refused=list(dict.fromkeys(part.what for part in everything if isinstance(part, Missing))),
        methods=_inexact([result for part in everything if isinstance(part, list) for result in part]),
    )
