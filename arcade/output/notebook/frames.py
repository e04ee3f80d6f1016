"""Results as tidy rows, and those as a pandas frame. Columns have the names of the JSON keys."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any

from arcade.analysis.results import Compilation, FailedPoint, Optimization, Result, Summary, Trace
from arcade.output.data import plain
from arcade.support.display import origin_of

if TYPE_CHECKING:
    from pandas import DataFrame

_LEFT_OUT = ("explanation", "_curve")
_SWEPT = "parameters."
# Where these do not apply they are NaN, so that a script finds them in every frame.
_ALWAYS = ("time", "value", "probability")


def frame(found: object) -> DataFrame:
    try:
        import pandas
    except ModuleNotFoundError as error:
        if error.name != "pandas":
            raise
        message = "to_frame() needs pandas, which SoftArc does not install: run 'pip install pandas'"
        raise ModuleNotFoundError(message, name="pandas") from None
    columns, rows = rows_of(found)
    made = pandas.DataFrame(rows, columns=columns)
    if is_dataclass(found) and not isinstance(found, Result | FailedPoint):
        # What holds for the whole table, such as its notes.
        about = {field.name: getattr(found, field.name) for field in fields(found)}
        made.attrs = plain({key: item for key, item in about.items() if item is not _records(found)})
    return made


def rows_of(found: object) -> tuple[list[str], list[dict[str, Any]]]:
    """The columns and the rows. What was swept comes first."""
    records = _records(found)
    rows: list[dict[str, Any]] = []
    for record in records:
        row = _flat(record) if is_dataclass(record) or isinstance(record, Mapping) else {"value": record}
        if isinstance(record, FailedPoint):
            row["value"] = math.nan
        if isinstance(found, Optimization):  # If none meets the target, the first is only the nearest.
            row["winner"] = found.meets_target and not rows
        if origin := origin_of(record) or origin_of(found):
            row["time_unit"] = origin.time_unit
        elif unit := getattr(found, "time_unit", None):
            row["time_unit"] = unit
        rows.append(row)
    # The columns of results come before those of failures, whichever point is first.
    ordered = sorted(rows, key=lambda row: "problem" in row)
    columns = list(dict.fromkeys(column for row in ordered for column in row))
    if not all(isinstance(record, Result | FailedPoint) for record in records):
        return columns, rows
    columns.sort(key=lambda column: (column != "model", not column.startswith(_SWEPT)))
    # A parameter keeps its prefix only if its name is taken.
    names = {c: c if c.removeprefix(_SWEPT) in columns else c.removeprefix(_SWEPT) for c in columns}
    return list(names.values()), [{names[column]: cell for column, cell in row.items()} for row in rows]


def _records(found: Any) -> Sequence[Any]:
    if isinstance(found, list):
        return found
    if isinstance(found, Summary):
        return [{"parameter": name, "value": value} for name, value in found.parameters.items()]
    if isinstance(found, Compilation | Trace):
        return found.steps
    return getattr(found, "results", [found])


def _flat(record: Any, prefix: str = "") -> dict[str, Any]:
    """A mapping or a record within gets a column for each key, and an interval one for each end."""
    if not isinstance(record, Mapping):
        record = {f.name: getattr(record, f.name) for f in fields(record) if f.name not in _LEFT_OUT}
    row: dict[str, Any] = {}
    for key, item in record.items():
        name = f"{prefix}{key}"
        if item is None:
            row |= {name: math.nan} if name in _ALWAYS else {}
        elif isinstance(item, Mapping) or is_dataclass(item):
            row |= _flat(item, f"{name}.")
        elif isinstance(item, tuple) and "interval" in name:
            row[f"{name}.low"], row[f"{name}.high"] = item
        else:
            row[name] = "; ".join(item) if name == "notes" else item
    return row
