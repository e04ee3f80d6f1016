"""A model that is built once, for all the points that differ only in rates, probabilities and prices."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from arcade.analysis.chains.parametric import MustBeFixedError
from arcade.analysis.checks import check_behaviour
from arcade.analysis.evaluation import DIAGRAM_STEPS
from arcade.analysis.exact.batches import BatchPlan, NotTogetherError
from arcade.analysis.query import Query
from arcade.analysis.results import Result
from arcade.analysis.settings import Settings
from arcade.analysis.time_allowance import TimeAllowance
from arcade.formats.load import parse_overrides
from arcade.formats.source import Source
from arcade.measures.arguments import Params
from arcade.measures.loaded import notes_of
from arcade.measures.question import Question
from arcade.model.elaborate import elaborate_open
from arcade.model.reals import Real
from arcade.support.errors import LimitError, ModelError, UsageError

# A point alone then gives the message, or finds another way.
REFUSALS = NotTogetherError, ModelError, UsageError, LimitError, MemoryError, RecursionError
# Of a part that no open parameter reaches. With a larger one, little is gained.
_MOST_STATES = 100_000


class Template:
    """Built at one point. Raises one of `REFUSALS` if the model is wrong there."""

    def __init__(
        self,
        source: Source,
        params: Params,
        point: Mapping[str, Real],
        question: Question,
        settings: Settings,
    ) -> None:
        values = parse_overrides(source.for_document({**params, **point}))
        self.open, self._settings = frozenset(point.keys() & values.keys()), settings
        self.plan: BatchPlan | None = None
        while self.open:
            system, region = elaborate_open(source.document, values, self.open)
            self.open = region.open
            if not self.open:
                break
            self.warnings = tuple(map(str, (*system.warnings, *check_behaviour(system))))
            self._notes = question.repair_notes(system) + notes_of(source, question.is_long_run_state)
            query, limited = question.query(system), replace(settings, max_states=_MOST_STATES)
            assert isinstance(query, Query)
            try:
                with TimeAllowance(settings).enforced(0.5):
                    self.plan = BatchPlan(system, region, query, limited, DIAGRAM_STEPS["auto"])
            except MustBeFixedError as error:
                if error.names:
                    self.open -= error.names
                    continue
            except REFUSALS:
                pass
            break
        self._point, self._is_checked = point, False
        self._fixed = [(name, value) for name, value in point.items() if name not in self.open]

    def is_for(self, point: Mapping[str, Real]) -> bool:
        return all(point[name] == value for name, value in self._fixed)

    def answers(
        self,
        points: Sequence[Mapping[str, Real]],
        model: str | None,
        alone: Callable[[int], Sequence[Result]],
    ) -> dict[int, list[Result]]:
        """By their places, for those of the points that lie in its region and reach the precision.

        The first time, one is also solved `alone`, in case some number was taken from the template's point.
        """

        def labels(place: int) -> dict[str, object]:
            rounded = dict(zip(points[place], map(float, points[place].values()), strict=True))
            return {"parameters": rounded, "model": model, "notes": self._notes}

        def changes(place: int) -> int:
            return sum(points[place][name] != self._point[name] for name in self.open)

        try:
            found = self.plan.answers(points, labels) if self.plan else {}
        except REFUSALS:
            return {}
        if found and not self._is_checked and changes(farthest := max(found, key=changes)):
            self._is_checked = True
            if not _agree(found[farthest], alone(farthest)):
                self.plan = None
        return found if self.plan else {}


def _agree(ours: Sequence[Result], theirs: Sequence[Result]) -> bool:
    def is_near(one: Result, other: Result) -> bool:
        pairs = (one.value, other.value), (one.complement or 0.0, other.complement or 0.0)
        return all(
            math.isclose(*pair, rel_tol=1e-12, abs_tol=2 * (one.error + other.error)) for pair in pairs
        )

    return len(ours) == len(theirs) and all(map(is_near, ours, theirs))
