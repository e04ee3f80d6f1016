"""The headline results of a report, and the record of how each was found."""

from __future__ import annotations

from typing import NamedTuple

from arcade.analysis.results import Result
from arcade.measures.table import SEQUENCES, measure_of
from arcade.model.units import SECONDS
from arcade.output.html.contents import Concern, Missing, Topic
from arcade.output.html.tree_layout import probability_text
from arcade.output.text import numbers, safety
from arcade.output.text.measures import repairs, title


class Card(NamedTuple):
    label: str
    figure: str
    remark: str
    method: str
    # Of a safety function.
    band: str = ""


class Group(NamedTuple):
    heading: str
    cards: list[Card]


def span(time: float, unit: str) -> str:
    """In years or days, if it is a round number of them."""
    for long, least, step in (("y", 1, 0.5), ("d", 2, 1)):
        amount = time * SECONDS[unit] / SECONDS[long]
        if SECONDS[long] > SECONDS[unit] and amount >= least and not round(amount, 9) % step:
            return f"{amount:,.10g} {long}"
    return f"{time:,.10g} {unit}"


def when(time: float | None, unit: str) -> str:
    return "in the long run" if time is None else f"at {span(time, unit)}"


def over(result: Result, unit: str) -> str:
    measure = measure_of(result)
    is_span = measure.accumulation != "instant" or measure.quantity == "first_passage"
    return when(result.time, unit).replace("at ", "until " if is_span else "at ")


def _short(result: Result, number: float, in_full: str) -> str:
    """Three digits serve a headline. An interval or an estimate already has no more than it should."""
    if result.method != "exact" or number > 1:
        return in_full
    return "> 0.999" if number > 0.999 and result.value and result.complement else probability_text(number)


def groups(topic: Topic, unit: str, is_timeless: bool, has_tests: bool) -> list[Group]:
    """The cards of a fault tree by the question that they answer, with the leading one first."""
    found: dict[Concern, list[Card]] = {topic.lead: []}
    solved = [series[-1] for series in topic.figures if not isinstance(series, Missing)]
    for result in sorted(solved, key=lambda result: measure_of(result).is_duration):
        if has_tests and (rating := safety.rating(result, unit)):
            per_hour = result.value * SECONDS["h"] / SECONDS[unit]
            figure = _short(
                result, per_hour if result.complement is None else result.complement, rating.figure
            )
            is_band = rating.band.startswith(("SIL", "no SIL"))
            card = Card(
                f"{rating.heading} {over(result, unit)}",
                figure,
                "" if is_band else f"band: {rating.band}",
                result.method,
                rating.band * is_band,
            )
            # Those of the mission come first.
            rated = found.setdefault("safety", [])
            rated.insert(len(rated) if result.time is None else sum("until" in c.label for c in rated), card)
        is_timed = result.time is not None or measure_of(result).is_duration
        if not (has_tests and result.time is not None and rating):
            found.setdefault("mission" if is_timed else "long run", []).extend(
                cards(result, unit, is_timeless)
            )
    headings = {
        "safety": "Safety function",
        "mission": f"Mission of {span(topic.mission or 0.0, unit)}",
        "long run": "" if is_timeless else "In the long run",
    }
    return [Group(headings[concern], shown) for concern, shown in found.items() if shown]


def _value(result: Result) -> str:
    if numbers.saw_no_failure(result):
        return f"above {numbers.probability(1 - result.error, result.error, result.error / 10)}"
    return numbers.value_of(result)


def cards(result: Result, unit: str, is_timeless: bool = False) -> list[Card]:
    has_spread = result.method == "simulated" and result.interval and not numbers.saw_no_failure(result)
    spread = f"; ±\xa0{result.error:.2g} at 95%" if has_spread else ""
    return [
        Card(label, figure, remark + spread * (number == 0), result.method)
        for number, (label, figure, remark) in enumerate(_worded(result, unit, is_timeless))
    ]


def _worded(result: Result, unit: str, is_timeless: bool) -> list[tuple[str, str, str]]:
    measure, at, value = measure_of(result), when(result.time, unit), _value(result)
    complement = "" if result.complement is None else numbers.complement_of(result)
    words = {"title": measure.labels.title, "name": result.name, "when": at, "time": at.removeprefix("at ")}
    words |= {"unit": unit, "repairs": repairs(result), "value": value, "complement": complement}
    label, remark = (template.format_map(words) for template in measure.labels.card)
    if measure.is_duration:
        if numbers.is_infinite(result):
            return [(label, "infinite", "it may never fail")]
        if result.method == "bounded":
            return [(label, remark, "")]
        return [(label, numbers.duration(result.value * SECONDS[unit]), remark)]
    per_year, time = result.value * SECONDS["y"] / SECONDS[unit], words["time"]
    failure = _short(result, result.complement or 0.0, complement)
    if measure.name == "reliability":
        return [(f"Failure within {time}, {repairs(result)}", failure, f"probability; reliability {value}")]
    if measure.is_per_request:
        return [(label, failure, f"succeeds with {value}")]
    if measure.name == "cost" and result.name == "COSTS" and result.method == "exact":
        yearly = f"{per_year:,.0f}" if 1000 <= abs(per_year) < 1e12 else f"{per_year:.4g}"
        return [("Cost per year in the long run", yearly, value_text(result, unit))]
    if measure.quantity == "frequency":
        found = [
            (
                f"Outages per year {over(result, unit)}",
                f"{per_year:.3g}"
                if result.method == "exact" and per_year < 999
                else numbers.per(result, unit, "y"),
                value_text(result, unit),
            )
        ]
        if result.mean_up_time and result.mean_down_time:
            up, down = (
                numbers.duration(t * SECONDS[unit]) for t in (result.mean_up_time, result.mean_down_time)
            )
            found.append(("Mean length of an outage", down, f"mean time up {up}"))
        return found
    if is_timeless and measure.quantity == "state":
        return [("Probability of the top event", complement, f"absent with {value}")]
    if not measure.labels.nines or result.complement is None:
        return [(label, value, remark)]
    if result.time is not None and measure.accumulation == "instant":
        return [(f"Probability of being down {at}", failure, f"availability {value}")]
    if result.time is not None:
        down = numbers.duration(result.complement * result.time * SECONDS[unit])
        return [(label, value, f"{remark}; mean downtime {down}" if result.method == "exact" else remark)]
    if numbers.saw_no_failure(result):
        return [(label, value, "no run saw it down")]
    nines, downtime = numbers.nines_and_downtime(result)
    return [
        (label, f"{nines} nines" if result.complement else "never down", value),
        ("Downtime per year", downtime, remark),
    ]


def heading(result: Result, unit: str, is_timeless: bool) -> str:
    if measure_of(result).is_per_request:
        return f"Success of '{result.name}'"
    if measure_of(result) is SEQUENCES:
        return f"Sequence '{result.name}'"
    return (
        "Top event absent" if is_timeless and measure_of(result).quantity == "state" else title(result, unit)
    )


def value_text(result: Result, unit: str) -> str:
    suffix = measure_of(result).labels.unit.format(unit=unit)
    return f"{_value(result)} {suffix}" if suffix and not numbers.is_infinite(result) else _value(result)
