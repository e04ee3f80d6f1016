"""Results for programs: JSON and CSV."""

from __future__ import annotations

import csv
import io
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

from arcade.support.errors import Diagnostic

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def plain(value: Any, *, explain: bool = False) -> Any:
    """As dictionaries, lists, strings and finite numbers. Fields that do not apply are left out."""
    if isinstance(value, Diagnostic):
        place = value.position
        located = {"file": place.file, "line": place.line, "column": place.column} if place else {}
        return {"message": value.message, **located, "hint": value.hint}
    if is_dataclass(value):
        pairs = ((field.name, getattr(value, field.name)) for field in fields(value) if field.name[0] != "_")
        kept = {name: item for name, item in pairs if item is not None or name == "time"}
        return plain(
            {name: item for name, item in kept.items() if explain or name != "explanation"}, explain=explain
        )
    if isinstance(value, Mapping):
        return {str(key): plain(item, explain=explain) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, explain=explain) for item in value]
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def json_text(value: Any, *, explain: bool = False) -> str:
    return json.dumps(plain(value, explain=explain), indent=2, allow_nan=False)


def csv_text(records: Sequence[Any]) -> str:
    """A row for each record. A mapping becomes a column for each key, and a list one cell."""
    rows = [_flat(plain(record)) for record in records]
    columns = list(dict.fromkeys(column for row in rows for column in row))
    # Last, so that a script which counts columns finds the others where a result without it has them.
    columns.sort(key=lambda column: column == "complement_interval")
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return text.getvalue().removesuffix("\n")


def _flat(record: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    row = {}
    for key, value in record.items():
        row.update(_flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value})
    return row


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        value = "; ".join(map(str, value))
    if isinstance(value, bool):
        return str(value).lower()
    # A spreadsheet would run a name that looks like a formula.
    is_formula = isinstance(value, str) and any(
        text.startswith(_FORMULA_STARTS) for text in (value.lstrip(" "), value.lstrip())
    )
    return f"'{value}" if is_formula else value
