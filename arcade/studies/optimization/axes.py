"""The values that each parameter may take, and the grid that they span."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

from arcade.formats.arc.parsing import parse_number
from arcade.model.reals import Real
from arcade.studies.sweeps.values import SweptValues, check_points, read_number, read_values
from arcade.support.errors import UsageError

# A value for each axis; and the place of each among the values of its axis.
Design = tuple[float, ...]
Places = tuple[int, ...]
T = TypeVar("T")
_DIGITS, _RATIO_FOR_LOG, _LONGEST_LINE = 9, 20, 33


@dataclass(frozen=True)
class Axis:
    name: str
    # Rising. If it is continuous, its ends and the grid between them.
    exact: Sequence[Real]
    is_continuous: bool = False
    # The model's time unit, if the range was written as times.
    unit: str | None = None

    @cached_property
    def values(self) -> list[float]:
        return [float(value) for value in self.exact]

    @cached_property
    def place(self) -> dict[float, int]:
        return {value: place for place, value in enumerate(self.values)}

    def __len__(self) -> int:
        return len(self.exact)

    def real(self, value: float) -> Real:
        return self.exact[self.place[value]] if value in self.place else value

    @property
    def _is_logarithmic(self) -> bool:
        return 0 < self.values[0] * _RATIO_FOR_LOG <= self.values[-1]

    def at(self, share: float) -> float:
        """So far from one end to the other. It has few enough digits to be printed whole."""
        low, high = self.values[0], self.values[-1]
        if not 0 < share < 1:
            return high if share >= 1 else low
        if self._is_logarithmic:
            value, digits = low ** (1 - share) * high**share, _DIGITS
        else:
            value = low * (1 - share) + high * share
            digits = _DIGITS + int(math.log10(max(1, abs(value) / (high - low))))
        return min(high, max(low, float(f"{value:.{digits}g}")))

    def share(self, value: float) -> float:
        low, high = self.values[0], self.values[-1]
        if self._is_logarithmic:
            low, value, high = map(math.log, (low, value, high))
        return (value - low) / (high - low)

    def with_grid(self, steps: int) -> Axis:
        inner = {self.at(step / steps) for step in range(1, steps)} - {*self.values}
        return replace(self, exact=[self.exact[0], *sorted(inner), self.exact[-1]])

    def whole(self) -> Axis:
        low, high = math.ceil(self.values[0]), math.floor(self.values[-1])
        if low > high:
            raise UsageError(f"'{self.name}' must be a whole number, and there is none in its range")
        check_points(high - low + 1)
        return Axis(self.name, [float(value) for value in range(low, high + 1)])

    def line(self, around: int) -> list[int]:
        """All places; or of a long axis, some all along it and more near this one."""
        last = len(self) - 1
        if last < _LONGEST_LINE:
            return list(range(len(self)))
        near = {around + sign * 2**power for sign in (-1, 1) for power in range(last.bit_length())}
        return sorted(p for p in near | {last * step // 16 for step in range(17)} if 0 <= p <= last)


def read_axis(name: str, values: SweptValues, unit: str) -> Axis:
    """The values of a sweep, or `a..b` for any number between."""
    if not (isinstance(values, str) and ".." in values):
        distinct = {float(value): value for value in read_values(name, values, unit)}
        return Axis(name, [distinct[value] for value in sorted(distinct)])
    ends = values.split("..")
    if len(ends) > 2 or ":" in values or ends[1].startswith("."):
        raise UsageError(f"bad range '{values}' for '{name}': write low..high, such as 1w..2y")
    low, high = (read_number(end, f"end of the range '{values}' for '{name}'", unit) for end in ends)
    if not 0 < float(high) - float(low) < math.inf:
        raise UsageError(f"bad range '{values}' for '{name}': the first end must be below the second")
    is_time = getattr(parse_number(ends[1], name), "unit", None)
    return Axis(name, [low, high], is_continuous=True, unit=unit if is_time else None)


def design_at(axes: Sequence[Axis], places: Sequence[int]) -> Design:
    return tuple(axis.values[place] for axis, place in zip(axes, places, strict=True))


def parameters_at(axes: Sequence[Axis], design: Design) -> dict[str, Real]:
    return {axis.name: axis.real(value) for axis, value in zip(axes, design, strict=True)}


def places_of(axes: Sequence[Axis], design: Design) -> Places | None:
    """None if it is off the grid."""
    places = tuple(axis.place.get(value, -1) for axis, value in zip(axes, design, strict=True))
    return None if -1 in places else places


def neighbours(axes: Sequence[Axis], design: Design) -> list[Design]:
    """One step away along one axis, and the design itself."""
    places = (axis.place[value] for axis, value in zip(axes, design, strict=True))
    return [
        moved(design, index, value)
        for index, place in enumerate(places)
        for value in axes[index].values[max(0, place - 1) : place + 2]
    ]


def moved(point: tuple[T, ...], axis: int, to: T) -> tuple[T, ...]:
    return (*point[:axis], to, *point[axis + 1 :])
