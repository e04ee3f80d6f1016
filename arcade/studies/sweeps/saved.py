"""The file in which a sweep saves its results, and from which it resumes. docs/studies.md defines it."""

from __future__ import annotations

import hashlib
import json
import math
import os
import shutil
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass
from fractions import Fraction
from importlib.metadata import version
from itertools import chain, count
from typing import Any

from packaging.version import Version

from arcade.analysis.results import Result, Scenario
from arcade.measures.table import MEASURES
from arcade.model.software.syntax import Remark
from arcade.model.syntax import Clause, Quoted
from arcade.output.data import plain
from arcade.studies.sweeps.points import Point, PointResult, PointSolver
from arcade.support.errors import UsageError
from arcade.support.files import write_whole

_FORMAT, _VERSION = "softarc-sweep", 1
# The one release that did not name itself in its files.
_FIRST_RELEASE = "0.1.0"
_ANOTHER = "it holds a sweep with another model, question, values or options"
# Between two writes: at least so many seconds, and so many times what the last write took.
_PAUSE, _PAUSES_PER_WRITE = 0.5, 20


def fingerprint(solver: PointSolver, points: Sequence[Point]) -> str:
    """Of all that a result depends on, but for the release.

    Layout, comments and the place of a lone model's file do not count.
    """
    models = [(a.name, a.source.document, a.source.has_mission_time, a.params) for a in solver.alternatives]
    phases = [a.source.phases for a in solver.alternatives if a.source.phases]
    question, digest = solver.question, hashlib.sha256()
    pending: list[Any] = [
        models,
        *phases,
        question.measure.name,
        question.times,
        question.given,
        solver.options,
        points,
    ]
    while pending:
        item = pending.pop()
        if is_dataclass(item):
            # A node is known by its fields. Only these could be mistaken for another kind in their place.
            kept = [f.name for f in fields(item) if f.compare and not f.name.endswith("comments")]
            pending.append({name: getattr(item, name) for name in kept})
            word = {Clause: "clause", Quoted: "quoted"}.get(type(item), "node")
        elif isinstance(item, Mapping):
            pending += [item[key] for key in sorted(item)]
            word = "{" + ascii(sorted(item))
        elif isinstance(item, list | tuple):
            parts = [part for part in item if not isinstance(part, Remark)]
            pending += parts
            word = f"[{len(parts)}"
        elif isinstance(item, Fraction):
            word = f"{item.numerator:x}/{item.denominator:x}"  # Python limits the length of decimals.
        else:
            word = ascii(item)
        digest.update(word.encode() + b"\n")
    return digest.hexdigest()


class SweepFile:
    """`outcomes` starts with the points that the file has finished. One that failed is tried again.

    The file of an earlier release is set aside, since its results may have been corrected since. `tell` hears
    of that at once, so that an interruption cannot hide it; by default it is a warning.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        solver: PointSolver,
        points: Sequence[Point],
        unit: str,
        tell: Callable[[str], None] | None = None,
    ) -> None:
        self._path = os.fspath(path)
        if not self._path.lower().endswith(".json"):
            raise UsageError(
                f"cannot save a sweep as '{self._path}': it is saved as JSON, so that it can be resumed"
                "\n  hint: for a table as well, write -o sweep.json --csv > sweep.csv"
            )
        self._head: dict[str, Any] = {
            "format": _FORMAT,
            "version": _VERSION,
            "release": version("softarc"),
            "fingerprint": fingerprint(solver, points),
            "time_unit": unit,
            "points": len(points),
        }
        self.outcomes: dict[int, PointResult] = {}
        earlier, self._is_stale = None, not os.path.exists(self._path)
        if not self._is_stale:
            data, content = self._read()
            try:
                earlier = self._earlier_release(content, solver, points)
                self.outcomes = {} if earlier else _finished(content["results"], points)
            except UsageError:
                raise
            except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
                raise self._refusal("it is damaged") from None
        self._lines = {number: _lines(number, outcome) for number, outcome in self.outcomes.items()}
        self._due = 0.0
        if earlier:
            copy = self._set_aside(data, earlier)
            (tell or warnings.warn)(
                f"'{self._path}' was saved by SoftArc {earlier}, so this release is recomputing all points; "
                f"the old file is kept as '{copy}'"
            )
        self.save()  # A place that cannot be written shows before the work, not after.

    def _refusal(self, why: str) -> UsageError:
        return UsageError(
            f"will not write '{self._path}': {why}\n  hint: name another file, or delete this one"
        )

    def _read(self) -> tuple[bytes, dict[str, Any]]:
        data, content = b"", None
        try:
            if os.path.isfile(self._path):
                with open(self._path, "rb") as file:
                    content = json.loads(data := file.read())
        except OSError as error:
            raise UsageError(f"cannot read '{self._path}': {error.strerror}") from None
        except (ValueError, RecursionError):
            pass
        if not isinstance(content, dict) or content.get("format") != _FORMAT:
            raise self._refusal("it exists, and is not a saved sweep")
        if content.get("version") != _VERSION:
            raise self._refusal("it is in a version of the format that this SoftArc does not know")
        return data, content

    def _earlier_release(
        self, content: Mapping[str, Any], solver: PointSolver, points: Sequence[Point]
    ) -> Version | None:
        """None for this release. Refuses the file of a newer one, and one that surely holds another sweep."""
        release, ours = Version(content.get("release", _FIRST_RELEASE)), Version(self._head["release"])
        if release > ours:
            raise self._refusal(f"it was saved by SoftArc {release}, which is newer than this {ours}")
        if release == ours and "release" in content:
            if content["fingerprint"] != self._head["fingerprint"]:
                raise self._refusal(_ANOTHER)
            return None
        # An earlier release may have read the same model and values otherwise, so only names can tell.
        measure, varied = solver.question.measure.name, points[0].parameters.keys()
        for row in content["results"]:
            if row.get("measure", measure) != measure or row["parameters"].keys() != varied:
                raise self._refusal(_ANOTHER)
        return release

    def _set_aside(self, data: bytes, release: Version) -> str:
        """Starts the file anew, and returns the name of a copy of the old one."""
        stem, suffix = self._path[:-5], self._path[-5:]
        names = (f"{stem}.{release}{f'-{number}' * (number > 1)}{suffix}" for number in count(1))
        copy = next(name for name in names if not os.path.lexists(name))
        write_whole({copy: data, self._path: self._text()})
        with suppress(OSError):
            shutil.copymode(self._path, copy)
        return copy

    def _text(self) -> str:
        finished = sum(outcome.failure is None for outcome in self.outcomes.values())
        head = json.dumps({**self._head, "complete": finished == self._head["points"]})
        rows = ",\n".join(line for number in sorted(self._lines) for line in self._lines[number])
        return f'{head[:-1]}, "results": [\n{rows}\n]}}\n'

    def add(self, number: int, outcome: PointResult) -> None:
        self.outcomes[number], self._lines[number] = outcome, _lines(number, outcome)
        self._is_stale = True

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        if not self._is_stale:
            return
        began = time.monotonic()
        write_whole({self._path: self._text()})
        self._is_stale = False
        if self._lines:
            self._due = began + max(_PAUSE, _PAUSES_PER_WRITE * (time.monotonic() - began))


def _lines(number: int, outcome: PointResult) -> list[str]:
    records = [*outcome.results, *([outcome.failure] if outcome.failure else [])]
    rows = [{"point": number, **plain(record, explain=True)} for record in records]
    if outcome.warnings:
        rows[0]["warnings"] = outcome.warnings
    return [json.dumps(row, allow_nan=False) for row in rows]


def _finished(rows: Sequence[dict[str, Any]], points: Sequence[Point]) -> dict[int, PointResult]:
    failed = {row["point"] for row in rows if "problem" in row}
    outcomes: dict[int, PointResult] = {}
    for row in rows:
        number, warned = row.pop("point"), tuple(row.pop("warnings", ()))
        if number < 0 or row["parameters"] != {k: float(v) for k, v in points[number].parameters.items()}:
            raise ValueError(number)
        if number not in failed:
            before = outcomes.get(number, PointResult())
            outcomes[number] = PointResult((*before.results, _result(row)), None, before.warnings + warned)
    return outcomes


def _result(row: Mapping[str, Any]) -> Result:
    def restored(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: float(item) for key, item in value.items()}
        return tuple(value) if isinstance(value, list) else value

    given = {key: restored(value) for key, value in row.items() if key != "best"}
    numbers = "value", "complement", "error", "cost", "mean_up_time", "mean_down_time", "budget"
    given |= {key: float(row[key]) for key in numbers if key in row}
    given |= {key: tuple(map(float, row[key])) for key in ("interval", "complement_interval") if key in row}
    if "best" in row:
        given["best"] = Scenario(**{key: restored(value) for key, value in row["best"].items()})
    result = Result(**given)
    if not _is_sound(result):
        raise ValueError(row)
    return result


def _is_sound(result: Result) -> bool:
    """Whether a result has the form of one that was saved. A changed digit need not show."""
    lists = (
        result.notes,
        result.explanation,
        result.scenario or (),
        result.best.scenario if result.best else (),
    )
    texts = (result.name, result.disaster or "", result.model or "", *chain.from_iterable(lists))
    pairs = [(part.value, part.complement) for part in (result, result.best) if part]
    intervals = [ends for ends in (result.interval, result.complement_interval) if ends is not None]
    return (
        result.measure in MEASURES
        and result.method in ("exact", "bounded", "simulated")
        and (result.method != "bounded" or result.interval is not None)
        and isinstance(result.repair, bool)
        and isinstance(result.runs, int | None)
        and all(isinstance(text, str) for text in texts)
        and (result.time is None or 0 <= result.time < math.inf)
        and all(len(ends) == 2 and ends[0] <= ends[1] for ends in intervals)
        and result.error >= 0
        and not math.isnan(result.value)
        and all(
            rest is None or (min(value, rest) >= 0 and abs(value + rest - 1) < 1e-6) for value, rest in pairs
        )
    )
