"""Runs the analyses of a report within its time. One that is refused does not cost the others."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from arcade.analysis.chains.markovian import CurveError, NotMarkovianError
from arcade.analysis.exact.answers import exact_results
from arcade.analysis.exact.planner import Planner
from arcade.analysis.query import Query
from arcade.analysis.results import Result
from arcade.analysis.settings import Settings
from arcade.analysis.time_allowance import TimeAllowance
from arcade.measures import overview
from arcade.measures.question import Question
from arcade.model.elements import System
from arcade.output.html.contents import Missing, Series, Topic
from arcade.output.text.measures import title
from arcade.studies.report.times import calendars_of, grid, round_up, saw_teeth
from arcade.support.errors import LimitError

T = TypeVar("T")


def attempt(what: str, work: Callable[[], T]) -> T | Missing:
    try:
        return work()
    except LimitError as error:
        return Missing(what, str(error))
    except CurveError as error:
        return Missing(what, error.reason)
    except MemoryError:
        return Missing(what, "out of memory")


class Runner:
    def __init__(self, system: System, settings: Settings) -> None:
        self._system, self._allowance = system, TimeAllowance(settings)
        self.planner, self.calendars = Planner(system, settings), calendars_of(system)
        # About how many analyses are still to share the time.
        self.steps_left = 1

    def share(self, steps: int = 1) -> Settings:
        fraction = steps / max(self.steps_left, steps)
        self.steps_left -= steps
        return self._allowance.share(fraction)

    def series(self, question: Question, settings: Settings | None = None) -> Series:
        query = question.query(self._system)
        if isinstance(query, Query):
            what = title(query.blanks(())[0], self._system.time_unit)
        else:
            what = f"Prediction for '{[*query.products, *query.flows][0]}'"
        self.planner.settings = share = self.share()
        own = settings and Planner(self._system, replace(settings, seconds=share.seconds))
        return attempt(what, lambda: question.answer(own or self.planner))

    def over_time(
        self, topic: Topic, question: Question, end: float, settings: Settings | None = None
    ) -> None:
        """The figures and their curve, from one analysis."""
        times, points = question.times or (), grid(end) if end else ()
        if end and self.calendars and question.measure.quantity == "state":
            points = saw_teeth(self.calendars, end)
        found = self.series(replace(question, times=(*times, *points)), settings)
        topic.figures.append(found if isinstance(found, Missing) else found[: len(times)])
        if points and not isinstance(found, Missing):
            topic.curves.append(found[len(times) :])

    def towards(self, question: Question, limit: Result, end: float | None = None) -> Series:
        """The curve of a long-run figure. By default it ends near that figure."""
        times = saw_teeth(self.calendars, end) if self.calendars else grid(end or self._near(question, limit))
        return self.series(replace(question, times=times))

    def _near(self, question: Question, limit: Result) -> float:
        def size(result: Result) -> float:
            return result.value if result.complement is None else result.complement

        for start in (self.settled() * 1000.0**n for n in range(3 if limit.method == "exact" else 0)):
            times = tuple(round_up(start * step) for step in (0.99, 2.9, 9.9, 29, 99, 290))
            query = replace(question, times=times).query(self._system)
            assert isinstance(query, Query)
            try:
                with self._allowance.enforced(1 / max(self.steps_left, 1)):
                    probes = exact_results(self.planner, query)
            except (LimitError, MemoryError, NotMarkovianError):
                break
            for time, probe in zip(times, probes, strict=True):
                if math.isclose(size(probe), size(limit), rel_tol=0.02):
                    return time
        return self.settled()

    def settled(self) -> float:
        """A first guess at the time that the system takes to forget its start."""
        behaviours = {component.behaviour for component in self._system.components.values()}
        repairs = (repair for b in behaviours for repair in (*b.repairs, b.fdep_repair))
        longest = max((sum(1 / float(rate) for rate in repair.rates) for repair in repairs), default=0)
        return round_up(8 * longest) if longest else overview.DEFAULT_TIMES[-1]
