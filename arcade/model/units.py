"""Units of time."""

from __future__ import annotations

from functools import lru_cache

from arcade.model import reals
from arcade.model.reals import Real

DEFAULT_TIME_UNIT = "h"
SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400, "w": 7 * 86_400, "y": 365 * 86_400}
UNIT_WORDS = {"s": "second", "min": "minute", "h": "hour", "d": "day", "w": "week", "y": "year"}

_SPELLINGS = {spelling: unit for unit, word in UNIT_WORDS.items() for spelling in (unit, word, word + "s")}


def find_unit(spelling: str) -> str | None:
    """The symbol of a unit that is written as a symbol or as a word."""
    return _SPELLINGS.get(spelling.lower())


def handy_unit(time: float, unit: str) -> tuple[str, float]:
    """A unit in which times up to this one have few digits, and its length in the given unit."""
    seconds, handy = time * SECONDS[unit], unit
    if time > 1000 or seconds >= 2 * SECONDS["y"]:
        handy = next((long for long in ("y", "d", "h", "min") if seconds >= 2 * SECONDS[long]), unit)
    return handy, SECONDS[handy] / SECONDS[unit]


@lru_cache(maxsize=1024, typed=True)
def convert(amount: Real, unit: str, target: str) -> Real:
    return reals.multiply(amount, reals.divide(SECONDS[unit], SECONDS[target]))
