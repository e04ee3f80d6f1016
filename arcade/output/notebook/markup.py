"""Turns the text for a terminal into HTML, so that both have the same words and the same digits."""

from __future__ import annotations

import re
import secrets
from collections.abc import Callable, Iterator
from html import escape

from arcade.output.text.alignment import Table, laid_out_by

_FIRST_ROWS, _LAST_ROWS, _MARKED_ROWS, _MOST_LINES = 30, 5, 10, 150
# A row that is pointed out, such as the best of a sweep, is not cut.
_MARKS = ("<-", "failed:")
_LONG_CELL = 40


def markup(write: Callable[[], str]) -> str:
    """Styles are inline and set no colour, since a notebook may drop style sheets, or be dark."""
    tables: list[Table] = []
    token = secrets.token_hex(8)  # No name in a model can pass for it.

    def stand_in(table: Table) -> list[str]:
        tables.append(table)
        return [f"{token}:{len(tables) - 1}"]

    with laid_out_by(stand_in):
        lines = write().split("\n")
    parts = []
    for number, line in enumerate(lines[:_MOST_LINES]):
        gap = "margin-top:0.7em;" * (number > 0 and not lines[number - 1])
        if placed := re.search(rf"{token}:(\d+)", line):
            parts.append(_table(tables[int(placed[1])]))
        elif line:
            heads_table = token in "".join(lines[number + 1 : number + 2]) and not line.startswith(" ")
            parts.append(_line(line.strip(), gap + "font-weight:bold;" * (number == 0 or heads_table)))
    if len(lines) > _MOST_LINES:
        parts.append(_line(f"… {len(lines) - _MOST_LINES:,} more lines and tables", ""))
    return element("\n".join(parts))


def element(content: str) -> str:
    """The classes keep MathJax from names with dollar signs."""
    return f'<div class="softarc tex2jax_ignore mathjax_ignore">\n{content}\n</div>'


def code(text: str) -> str:
    lines = text.rstrip().split("\n")
    more = [f"… {len(lines) - _MOST_LINES:,} more lines"] * (len(lines) > _MOST_LINES)
    return "<pre>" + escape("\n".join(lines[:_MOST_LINES] + more)) + "</pre>"


def _line(text: str, style: str) -> str:
    return f'<div style="{style}">{escape(text)}</div>' if style else f"<div>{escape(text)}</div>"


def _table(table: Table) -> str:
    head = f"<thead>{_row(table, 0, 'th')}</thead>" if table.headed and table.rows else ""
    body = "\n".join(_body(table))
    return f'<table style="margin:0.4em 0;border-collapse:collapse">{head}<tbody>\n{body}\n</tbody></table>'


def _body(table: Table) -> Iterator[str]:
    numbers = range(table.headed, len(table.rows))
    kept = {*numbers}
    if len(numbers) > _FIRST_ROWS + _LAST_ROWS + _MARKED_ROWS:
        kept = {*numbers[:_FIRST_ROWS], *numbers[-_LAST_ROWS:]}
        for mark in _MARKS:
            kept.update([n for n in numbers if table.rows[n][-1].startswith(mark)][:_MARKED_ROWS])
    expected = numbers.start
    for number in sorted(kept):
        if number > expected:
            gap = f"… {number - expected:,} of {len(numbers):,} rows not shown"
            yield f'<tr><td colspan="{len(table.rows[0])}" style="text-align:center"><i>{gap}</i></td></tr>'
        yield _row(table, number, "td")
        expected = number + 1


def _row(table: Table, number: int, tag: str) -> str:
    cells = []
    for column, text in enumerate(table.rows[number]):
        style = f"text-align:{'right' if column in table.right else 'left'};padding:0.2em 0.7em"
        style += ";white-space:nowrap" * (tag == "td" and len(text) < _LONG_CELL)
        cells.append(f'<{tag} style="{style}">{escape(text)}</{tag}>')
    return f"<tr>{''.join(cells)}</tr>"
