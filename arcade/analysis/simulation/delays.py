"""The time scales of a model, which say how long it takes to settle and how much one outage can weigh."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

from arcade.analysis.simulation.hazards import LAWS, hazard_by
from arcade.analysis.simulation.runs import SAME_INSTANT
from arcade.model.elements import Distribution, Maintenance, System


class Delays(NamedTuple):
    """Means of the model's delays."""

    longest: float
    shortest_repair: float
    # Of all but lives; with the wait for a test and for a part. Infinite if a failure is never repaired.
    longest_outage: float
    # The calendars have all begun, and have met in every way, after about so long.
    calendar: float
    # Of failures, their repairs and maintenance together, if no life has a memory; else 0.
    event_rate: float
    unit: str


def delays_of(system: System, scope: Sequence[str]) -> Delays:
    """They allow for long tails, and for rare failure modes that are never repaired."""
    components = [name for name in scope if name in system.components]
    named = {task.name: task for name in components for task in system.maintenance_of.get(name, ())}
    tasks = [*(named | {n: system.maintenance[n] for n in scope if n in system.maintenance}).values()]
    dates = [task.dates for task in tasks if task.dates]
    ages = sum(bool(system.components[name].behaviour.renewal_age) for name in components)
    lives: list[Distribution] = []
    repairs: list[Distribution] = []
    others: list[Distribution | None] = []
    prolonged: list[float] = []
    for name in scope:
        if name in system.components:
            b = system.components[name].behaviour
            clocks = [clock for lifetime in b.lifetimes for clock in lifetime.clocks if not clock.never]
            own = [*b.repairs * bool(clocks or b.may_start_failed), *[b.fdep_repair] * b.has_fdep]
            lives, repairs = lives + clocks, repairs + own
            others += [switch.delay for switch in b.switches]
            for mode, repair in zip(b.failure_modes, b.repairs, strict=True):
                if repair.never:
                    prolonged += [
                        _with_tail(life) / float(p) for p, life in b.failure_clocks(mode) if float(p)
                    ]
            # Renewals put a failure off. The long run must wait for it if it lasts, or puts ages out of step.
            is_final = any(repair.never for repair in own)
            spans = [float(b.renewal_age)] if b.renewal_age and (is_final or ages + len(dates) > 1) else []
            spans += [
                _gap(t) for t in system.maintenance_of.get(name, ()) if is_final and t.action == "RENEW"
            ]
            prolonged += [_renewed_life(life, span) for life in clocks for span in spans]
        others += system.spare_units[name].activations if name in system.spare_units else ()
        others += system.schedulers[name].slots if name in system.schedulers else ()
        others += [system.processes[name].service] if name in system.processes else ()
    outages = [*repairs, *(delay for delay in others if delay and not delay.never)]
    gaps = [_gap(task) for task in tasks]
    leads = [system.stocks[name].lead_time.mean for name in scope if name in system.stocks]
    means = [*(_with_tail(delay) for delay in lives + outages if not delay.never), *prolonged]
    is_memoryless = not ages and all(len(life.rates) == 1 and not life.law for life in lives)
    periods = {calendar.period for calendar in dates if calendar.period}
    return Delays(
        longest=max([*means, *(wait for wait in gaps + leads if wait < math.inf)], default=1.0),
        shortest_repair=min((repair.mean for repair in repairs), default=math.inf),
        longest_outage=sum(max(kind, default=0.0) for kind in ([*map(_with_tail, outages)], gaps, leads)),
        calendar=max([_longest_beat(periods), *(float(calendar.first) for calendar in dates)]),
        event_rate=(sum(2 / life.mean for life in lives) + sum(1 / gap for gap in gaps)) * is_memoryless,
        unit=system.time_unit,
    )


def _with_tail(delay: Distribution) -> float:
    """The mean, or if it is more, that of what is left at a random time."""
    if not (law := delay.law) or law.name == "fixed":
        return delay.mean
    k = law.shape
    spread = k**2 if law.name == "lognormal" else math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k)
    return delay.mean * max(1, math.exp(min(spread, 700)) / 2)


def _gap(task: Maintenance) -> float:
    return float(task.dates.period) if task.dates and task.dates.period else task.every.mean


def _renewed_life(life: Distribution, span: float) -> float:
    """Roughly the mean time to a failure, if the life restarts after each span; 0 if it gains nothing."""
    if span >= life.mean or (life.law and life.law.name == "fixed"):
        return 0.0
    if life.law:
        hazard = hazard_by(LAWS.index(life.law.name), life.law.shape, span * float(life.rates[0]))
    else:
        hazard = math.prod(min(1, span * float(rate) / phase) for phase, rate in enumerate(life.rates, 1))
    return span / max(hazard, 1e-100)


def _longest_beat(periods: Collection[Fraction]) -> float:
    """Periods that are near a simple ratio slide past each other slowly."""
    longest = 0.0
    for short, long in combinations(sorted(map(float, periods)), 2):
        for multiple in (long, 2 * long, 3 * long):
            if (slip := abs(math.remainder(multiple, short))) > SAME_INSTANT * multiple:
                longest = max(longest, long * short / slip)
    return longest
