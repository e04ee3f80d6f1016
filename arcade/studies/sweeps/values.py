"""The values that a parameter takes in a sweep."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from decimal import Context, Decimal, localcontext
from fractions import Fraction

from arcade.formats.arc.parsing import parse_number
from arcade.measures.arguments import is_single
from arcade.model import reals
from arcade.model.elaborate import plain_number
from arcade.model.reals import Real
from arcade.support.errors import UsageError
from arcade.support.limits import MAX_SWEEP_POINTS

SweptValues = float | str | Iterable[float | str]
_FORMS = "write start:end:step, such as 1:9:2, or start:end:logN for N points, such as 1e-5:1e-3:log21"


def read_values(name: str, values: SweptValues, unit: str) -> list[Real]:
    """Numbers, or text as a command line gives it: `1,2,3`, `1d:1w:1d` or `1/5y:1/1y:log10`."""
    what = f"value for '{name}'"
    numbers: list[Real] = []
    given: Iterable[float | str] = [values] if is_single(values) else values  # type: ignore[assignment, list-item]
    for value in given:
        for item in _items(value) if isinstance(value, str) else [value]:
            is_range = isinstance(item, str) and ":" in item
            numbers += _range(str(item), name, unit) if is_range else [read_number(item, what, unit)]
            check_points(len(numbers))
    if not numbers:
        raise UsageError(f"no value was given for '{name}'")
    return numbers


def check_points(count: int) -> None:
    if count > MAX_SWEEP_POINTS:
        raise UsageError(f"a sweep may have at most {MAX_SWEEP_POINTS:,} points")


def read_number(value: float | str, what: str, unit: str) -> Real:
    return plain_number(parse_number(value, what) if isinstance(value, str) else value, unit, what)


def _items(text: str) -> Iterator[str]:
    """Split at the commas outside brackets."""
    depth = start = 0
    for index, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if character == "," and depth == 0:
            yield text[start:index]
            start = index + 1
    yield text[start:]


def _range(text: str, name: str, unit: str) -> list[Real]:
    def bad(why: str) -> UsageError:
        return UsageError(f"bad range '{text}' for '{name}': {why}")

    def exact(part: str) -> Fraction:
        return reals.rational(read_number(part, f"value for '{name}'", unit))

    if text.count(":") != 2:
        raise bad(_FORMS)
    first, last, spacing = (part.strip() for part in text.split(":"))
    start, end = exact(first), exact(last)
    if spacing.lower().startswith("log") and "(" not in spacing:
        if not re.fullmatch("[0-9]{1,18}", spacing[3:]):
            raise bad(_FORMS)
        count = int(spacing[3:])
        if count < 2 or start <= 0 or end <= 0 or start == end:
            raise bad("a logarithmic range needs two different positive ends, and at least 2 points")
        check_points(count)
        # In decimals, so that 1e-4 lies midway from 1e-5 to 1e-3.
        with localcontext(Context(prec=34)):
            low, ratio = reals.decimal(start), reals.decimal(end / start, 34) ** (Decimal(1) / (count - 1))
            return [float(low * ratio**index) for index in range(count)]
    step, slack = exact(spacing), Fraction(1, 10**9)
    if step == 0 or (end - start) / step < 0:
        raise bad("the step must lead from the start to the end")
    count = int((end - start) / step + slack) + 1
    check_points(count)
    points = (start + step * index for index in range(count))
    return [reals.real(end if abs(point - end) <= abs(step) * slack else point) for point in points]
