"""Compares a result with the bound of `--at-least` or `--at-most`."""

from __future__ import annotations

from decimal import Decimal
from typing import NamedTuple

from arcade.analysis.results import Result
from arcade.output.text.numbers import complement_ends


def end_of(result: Result, sign: int) -> tuple[float, float | None]:
    """The value and the complement at the upper end of the interval, or for -1 the lower, if there is one."""
    if not result.interval:
        return result.value, result.complement
    return result.interval[sign > 0], None if result.complement is None else complement_ends(result)[sign < 0]


class Target(NamedTuple):
    bound: float
    # 1 for at least, and -1 for at most.
    sign: int

    @property
    def complement(self) -> float:
        return float(1 - Decimal(repr(self.bound)))

    def admits(self, value: float, complement: float | None) -> bool:
        """Near 1, only the complement has the digits to tell."""
        if complement is not None and complement < value:
            return self.sign * (self.complement - complement) >= 0
        return value == self.bound or self.sign * (value - self.bound) >= 0

    def is_met(self, result: Result) -> bool:
        """A bounded or simulated result passes only if its whole interval does."""
        return self.admits(*end_of(result, -self.sign))

    def may_be_met(self, result: Result) -> bool:
        return self.admits(*end_of(result, self.sign))
