"""Plain-text tables."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Table(NamedTuple):
    rows: Sequence[Sequence[str]]
    right: Container[int]
    # Whether the first row names the columns.
    headed: bool


_layout: ContextVar[Callable[[Table], list[str]] | None] = ContextVar("layout", default=None)


@contextmanager
def laid_out_by(layout: Callable[[Table], list[str]]) -> Iterator[None]:
    """Within the block and its thread, `layout` makes the lines of every table."""
    before = _layout.set(layout)
    try:
        yield
    finally:
        _layout.reset(before)


def table(
    rows: Sequence[Sequence[str]], right: Container[int] = (), indent: str = "  ", *, headed: bool = True
) -> list[str]:
    """Lines in which the columns align: to the left, or to the right for those in `right`."""
    if layout := _layout.get():
        return layout(Table(rows, right, headed))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        indent
        + "   ".join(
            cell.rjust(widths[i]) if i in right else cell.ljust(widths[i]) for i, cell in enumerate(row)
        ).rstrip()
        for row in rows
    ]
