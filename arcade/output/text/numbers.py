"""Numbers and durations as an engineer would say them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from arcade.analysis.results import Result
from arcade.model.units import SECONDS

_MOST_DIGITS, _MOST_DECIMALS = 7, 15
# How far below 1 rounding may take the ratio of two equal results.
_ROUNDING = 1e-14


def _good_digits(value: float, error: float) -> int:
    if not value or not 0 < error < math.inf:
        return _MOST_DIGITS
    return max(2, min(_MOST_DIGITS, math.floor(math.log10(abs(value)) - math.log10(error)) + 1))


def number(value: float, error: float = 0.0) -> str:
    """With no more digits than the error leaves."""
    if math.isinf(value):
        return "infinite"
    return f"{float(f'{value:.{_good_digits(value, error)}g}'):.{_MOST_DIGITS}g}"


def probability(value: float, complement: float, error: float = 0.0) -> str:
    """Never rounded to 1 unless it is 1: the digits after the nines are those that matter."""
    if value < 0.9 or complement == 0:
        return number(value, error)
    decimals = math.floor(-math.log10(complement)) + min(4, _good_digits(complement, error))
    if decimals > _MOST_DECIMALS:
        return f"1 - {complement:.3g}"
    return f"{value:.{max(decimals, _good_digits(value, error))}f}"


def figure(value: float, digits: int) -> str:
    """With so many digits, or with more where a number below 1 would read as 1."""
    text = f"{value:.{digits}g}"
    if text != "1" or value >= 1:
        return text
    return f"{value:.{min(16, math.floor(-math.log10(1 - value)) + 3)}f}".rstrip("0")


def settled(share: float) -> float:
    """A ratio of two results, which is 1 if only their rounding parts them."""
    return 1.0 if 0 < 1 - share < _ROUNDING else share


def ratio(value: float, digits: int) -> str:
    return figure(settled(value), digits)


def percent(share: float) -> str:
    """Of a share above 0: never rounded to none or to all."""
    return "<0.1%" if share < 0.001 else ">99.9%" if 0.999 < share < 1 - _ROUNDING else f"{share:.1%}"


def share_of(share: float, result: Result) -> str:
    """Of the failures of a prediction. A simulated part has no interval, so it gets few digits."""
    if result.method != "simulated":
        return percent(share)
    return "<1%" if share < 0.01 else ">99%" if share > 0.99 else f"{share:.0%}"


def part_of(part: float, result: Result) -> str:
    """A figure of a prediction by type, place or step."""
    return number(part, error=part) if result.method == "simulated" else ratio(part, 4)


def _rounded(value: float, digits: int, *, up: bool) -> Decimal:
    return Context(digits, ROUND_CEILING if up else ROUND_FLOOR).create_decimal(value)


def _end(end: float, rest: float | None, error: float, *, up: bool) -> str:
    """One end of an interval, rounded outwards. Of a probability, `rest` is one minus the end."""

    def digits(value: float) -> int:
        """Down to the second of the error."""
        return max(2, Decimal(value).adjusted() - Decimal(error).adjusted() + 2) if error else _MOST_DIGITS

    if rest is None or rest > 0.1:
        return number(float(_rounded(end, min(_MOST_DIGITS, digits(end)), up=up)))
    small = _rounded(rest, min(4, digits(rest)), up=not up).normalize()
    return f"{1 - small:f}" if small == round(small, _MOST_DECIMALS) else f"1 - {number(float(small))}"


def rounded_up(value: float) -> str:
    return number(float(_rounded(value, 2, up=True)))


def relative_error(share: float) -> str:
    """Of a bound, so it is rounded up."""
    if share >= 1:
        return "over 100%"
    return f"{float(_rounded(max(share * 100, 1e-3), 2, up=True)):g}%"


def range_of(ends: tuple[float, float]) -> str:
    """Rounded outwards."""
    low, high = (float(_rounded(end, 6, up=up)) for end, up in zip(ends, (False, True), strict=True))
    return f"{low:g} to {high:g}"


def complement_ends(result: Result) -> tuple[float, float]:
    assert result.interval
    assert result.complement is not None
    if result.complement_interval:
        return result.complement_interval
    if result.error < 1e-12:  # A saved sweep may lack that interval, and the other has lost its digits.
        return max(0.0, result.complement - result.error), result.complement + result.error
    return 1 - result.interval[1], 1 - result.interval[0]


def interval_of(result: Result, *, of_complement: bool = False) -> str:
    """The printed interval contains the computed one."""
    assert result.interval
    ends, rests = result.interval, None if result.complement is None else complement_ends(result)
    if of_complement and rests:
        ends, rests = rests, ends
    error = result.error if math.isfinite(result.error) else ends[0]
    low = _end(ends[0], rests[1] if rests else None, error, up=False)
    high = _end(ends[1], rests[0] if rests else None, error, up=True)
    return f"at least {low}" if math.isinf(ends[1]) else low if low == high else f"{low} to {high}"


def bounds_remark(results: Iterable[Result]) -> list[str]:
    is_bounded = any(result.method == "bounded" for result in results)
    return ["  Bounded: the true value is proved to lie in the range shown."] * is_bounded


def error_of(result: Result) -> str:
    if result.method == "bounded":
        return rounded_up(result.error)
    return f"{result.error:.2g}"


def nines(complement: float) -> str:
    """Rounded down, so that it never promises too much."""
    return f"{math.floor(-math.log10(complement) * 10 + 1e-9) / 10 + 0.0:.1f}" if complement else "all"


def duration(seconds: float, *, up: bool = False) -> str:
    unit = next((unit for unit in ("y", "d", "h", "min") if seconds >= SECONDS[unit]), "s")
    amount = seconds / SECONDS[unit]
    return f"{float(_rounded(amount, 3, up=True) if up else f'{amount:.3g}'):g} {unit}"


def nines_and_downtime(result: Result) -> tuple[str, str]:
    """The downtime is per year. Of bounds, both come from the worse end."""
    assert result.complement is not None
    if result.method == "bounded" and (most := complement_ends(result)[1]):
        return f"at least {nines(most)}", f"at most {duration(most * SECONDS['y'], up=True)}"
    return nines(result.complement), duration(result.complement * SECONDS["y"])


def span(time: float, unit: str, error: float = 0.0) -> str:
    """In the model's unit, and in a handier one if there is one."""
    if math.isinf(time):
        return "infinite"
    exact, rounded = f"{number(time, error)} {unit}", duration(time * SECONDS[unit])
    return exact if rounded.endswith(f" {unit}") or not time else f"{exact} ({rounded})"


def per(result: Result, unit: str, other: str) -> str:
    """A frequency in another unit. A simulation that saw no outage gives a bound."""
    value, error = (figure * SECONDS[other] / SECONDS[unit] for figure in (result.value, result.error))
    return f"below {rounded_up(error)}" if error and not value else number(value, error)


def mean_times(result: Result, unit: str) -> dict[str, str]:
    """Of a long-run frequency, with no more digits than that has."""
    share = result.error / result.value if result.value else 0.0
    times = {"mean up time": result.mean_up_time, "mean down time": result.mean_down_time}
    return {name: span(time, unit, time * share) for name, time in times.items() if time is not None}


def when(time: float | None, unit: str) -> str:
    return "in the long run" if time is None else f"at {time:.10g} {unit}"


def saw_no_failure(result: Result) -> bool:
    """A simulation in which no run failed gives a bound, not a zero."""
    return bool(result.method == "simulated" and result.error and result.complement == 0)


def is_infinite(result: Result) -> bool:
    """Bounds with no upper end have an infinite middle, but the value need not be infinite."""
    return math.isinf(result.interval[0] if result.interval else result.value)


def value_of(result: Result) -> str:
    """Bounds are shown in place of their middle, which is no likelier than any other value between them."""
    if result.method == "bounded" and not is_infinite(result):
        return interval_of(result)
    if result.complement is None:
        return number(result.value, result.error)
    return probability(result.value, result.complement, result.error)


def complement_of(result: Result) -> str:
    assert result.complement is not None
    if result.method == "bounded":
        return interval_of(result, of_complement=True)
    if saw_no_failure(result):
        return f"below {result.error:.2g}"
    return probability(result.complement, result.value, result.error)
