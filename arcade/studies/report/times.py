"""Chooses the times of a report: its mission if none is given, and the points of its curves."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from arcade.analysis.results import Result
from arcade.model.elements import Dates, System
from arcade.model.units import SECONDS, handy_unit
from arcade.output.html.contents import Missing, Series

_POINTS, _PERIODS, _MOST_DATES = 50, 2, 60
_MISSIONS = (SECONDS["y"], 30 * SECONDS["d"], *(SECONDS[unit] for unit in ("w", "d", "h", "min", "s")))
_LONGEST_CURVE = 20 * SECONDS["y"]
# Relative: too little to change a figure, and enough to come before what a date does.
_MOMENT = 1e-9


def round_up(time: float) -> float:
    exponent = math.floor(math.log10(time))
    return next(end for step in (1, 2, 3, 5, 10, 20) if (end := float(f"{step}e{exponent}")) >= time)


def grid(end: float) -> tuple[float, ...]:
    """Denser at the start, where curves bend most."""
    return tuple(end * (step / _POINTS) ** 2 for step in range(_POINTS + 1))


def calendars_of(system: System) -> list[Dates]:
    tasks = (task.dates for task in system.maintenance.values() if task.is_calendar)
    behaviours = (component.behaviour for component in system.components.values())
    # Until failures blur them, the renewals at an age come as if by a calendar.
    ages = {Fraction(float(behaviour.renewal_age)) for behaviour in behaviours if behaviour.renewal_age}
    dated = [dates for dates in tasks if dates and (dates.first or dates.period)]
    return dated + [Dates(age, age, None) for age in ages]


def saw_teeth(calendars: Sequence[Dates], end: float | None) -> tuple[float, ...]:
    """Times that show what each date does: over some periods by default, and at most over the first dates."""
    end = end or float(max(dates.first + _PERIODS * (dates.period or dates.first) for dates in calendars))
    coming = {dates.first + n * (dates.period or 0) for dates in calendars for n in range(_MOST_DATES)}
    first = sorted(map(float, coming))[:_MOST_DATES]
    end = min(end, first[-1]) if len(first) == _MOST_DATES else end
    edges = [0.0, *(date for date in first if 0 < date < end), end]
    shares = [0.0, 0.003, 0.01, 0.03, *(step / 8 for step in range(1, 8)), 1 - 1e-6]
    return (*(start + share * (stop - start) for start, stop in pairwise(edges) for share in shares), end)


def before_any_date(calendars: Sequence[Dates], time: float) -> float:
    """The time, or a moment before if it is a date: a test or a renewal would have wiped the slate clean."""
    for dates in calendars:
        periods = max(0, round((time - dates.first) / dates.period)) if dates.period else 0
        if math.isclose(time, dates.first + periods * (dates.period or 0), rel_tol=_MOMENT / 2):
            return time * (1 - _MOMENT)
    return time


def life_of(mean: Series) -> float:
    """Of bounds the lower end, since the upper may be far off. It is infinite if it is not known."""
    if isinstance(mean, Missing):
        return math.inf
    found: Result = mean[0]
    return (found.interval[0] if found.method == "bounded" and found.interval else found.value) or math.inf


def mission_for(life: float, unit: str) -> float:
    """A year, or the longest everyday span that the system is likelier than not to last."""
    spans = (seconds / SECONDS[unit] for seconds in _MISSIONS)
    return next((span for span in spans if span <= life / 2), None) or round_up(life / 10)


def end_of_curve(life: float, unit: str) -> float:
    """A round time by which most systems have failed, or are scrapped."""
    end = min(2 * life, _LONGEST_CURVE / SECONDS[unit])
    _, length = handy_unit(end, unit)
    return round_up(end / length * (1 - _MOMENT)) * length
