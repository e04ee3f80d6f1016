"""Lets what the analyses return show itself in a notebook, and become a pandas frame.

The records lie below the code that shows them, so `api/notebook.py` supplies that code.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, SupportsIndex, TypeVar, overload

if TYPE_CHECKING:
    from pandas import DataFrame

T = TypeVar("T")


class Origin(NamedTuple):
    """What it takes to read a result, beyond its fields. The results of one call share one."""

    time_unit: str
    has_tests: bool


class Displayed:
    __slots__ = ()
    _as_html: ClassVar[Callable[[Any], str]]
    _as_frame: ClassVar[Callable[[Any], DataFrame]]

    def _repr_html_(self) -> str:
        return Displayed._as_html(self)

    def to_frame(self) -> DataFrame:
        """A pandas frame, with a row for each result and a column for each figure. It needs pandas."""
        return Displayed._as_frame(self)


class Record(Displayed):
    """The base of a frozen dataclass. Its origin is a slot, so that `vars`, JSON and equality lack it."""

    __slots__ = ("_origin",)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_origin": origin_of(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)


class Results(list[T], Displayed):
    """A list of results, which a notebook shows as a table."""

    @overload
    def __getitem__(self, index: SupportsIndex) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> Results[T]: ...
    def __getitem__(self, index: SupportsIndex | slice) -> T | Results[T]:
        return Results(super().__getitem__(index)) if isinstance(index, slice) else super().__getitem__(index)

    def __add__(self, other: list[Any]) -> Results[Any]:
        return Results([*self, *other]) if isinstance(other, list) else NotImplemented


def origin_of(found: object) -> Origin | None:
    """None for a record that the caller made, or changed."""
    return getattr(found, "_origin", None)


def with_origin(found: T, origin: Origin) -> T:
    """Marks a record or a list of them, and the records within."""
    if isinstance(found, Record):
        object.__setattr__(found, "_origin", origin)
        for part in vars(found).values():
            if part is not None:
                with_origin(part, origin)
    elif isinstance(found, list | tuple) and found and isinstance(found[0], Record):
        for part in found:
            with_origin(part, origin)
    return found
