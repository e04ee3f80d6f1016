"""Runs the analyses that a report shows. One that is refused does not cost the others."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from time import monotonic
from typing import TypeVar

from arcade.analysis.chains.markovian import CurveError, NotMarkovianError
from arcade.analysis.exact.answers import exact_results
from arcade.analysis.exact.planner import Planner
from arcade.analysis.fault_trees.cutsets import cut_sets
from arcade.analysis.fault_trees.event_probabilities import TreeAtTime
from arcade.analysis.fault_trees.gate_probabilities import GateProbabilities
from arcade.analysis.fault_trees.importance import importance
from arcade.analysis.fault_trees.structure_function import StructureFunction
from arcade.analysis.query import Query
from arcade.analysis.results import CutSets, Importance, Result, Summary
from arcade.analysis.settings import Settings
from arcade.analysis.time_allowance import TimeAllowance
from arcade.measures import overview
from arcade.measures.choices import pick_tree
from arcade.measures.loaded import LoadedModel
from arcade.measures.overview import Subject
from arcade.measures.question import Question
from arcade.measures.sequences import each_sequence
from arcade.measures.table import MEASURES
from arcade.model.elements import Dates, Formula
from arcade.output.drawings.architecture import architecture, deployment
from arcade.output.drawings.drawing import Drawing
from arcade.output.drawings.fault_tree import tree_sheets
from arcade.output.html.contents import Contents, Missing, Series, Topic, TreeDetail
from arcade.output.text.measures import title
from arcade.support.errors import LimitError

T = TypeVar("T")

_MOST_TOPICS, _MOST_DEPLOYMENTS, _MOST_TIMES, _CUT_SETS, _POINTS = 4, 6, 12, 10, 50
_PERIODS, _MOST_DATES = 2, 60
_PROBE_STATES, _RECOVERY_HALF_WIDTH = 50_000, 0.005
# For sharing out the time: about how many analyses a tree's figures, its details and any other topic take.
_TREE_STEPS, _DETAIL_STEPS, _TOPIC_STEPS = 6, 2, 3


def _attempt(what: str, work: Callable[[], T]) -> T | Missing:
    try:
        return work()
    except LimitError as error:
        return Missing(what, str(error))
    except CurveError as error:
        return Missing(what, error.reason)
    except MemoryError:
        return Missing(what, "out of memory")


def _findings(asked: TreeAtTime, tree: Formula) -> tuple[Importance | Missing, CutSets | Missing]:
    """By root causes, unless only the tree as written has them: its chains and diagrams are smaller."""

    def of(at: TreeAtTime) -> tuple[Importance | Missing, CutSets | Missing]:
        found = _attempt("Importance", lambda: importance(at))
        return found, _attempt("Cut sets", lambda: cut_sets(at, None, _CUT_SETS))

    if not (asked.tree.has_derived_events or asked.tree.system.common_causes):
        return of(asked)
    best = of(TreeAtTime(asked.tree.system, tree, asked.time, asked.allowance.share(0.6), root_causes=True))
    if asked.tree.has_derived_events and any(isinstance(part, Missing) for part in best):
        return min(best, of(asked), key=lambda both: sum(isinstance(part, Missing) for part in both))
    return best


def _round_up(time: float) -> float:
    exponent = math.floor(math.log10(time))
    return next(end for step in (1, 2, 3, 5, 10, 20) if (end := float(f"{step}e{exponent}")) >= time)


def _decades(time: float) -> tuple[float, ...]:
    """Three powers of ten, up to the time."""
    return tuple(float(f"1e{math.floor(math.log10(time)) - below}") for below in (2, 1, 0))


def _grid(end: float) -> tuple[float, ...]:
    """Denser at the start, where curves bend most."""
    return tuple(end * (step / _POINTS) ** 2 for step in range(_POINTS + 1))


def _saw_teeth(calendars: Sequence[Dates], end: float | None) -> tuple[float, ...]:
    """Times that show what each date does: over some periods by default, and at most over the first dates."""
    end = end or float(max(dates.first + _PERIODS * (dates.period or dates.first) for dates in calendars))
    coming = {dates.first + n * (dates.period or 0) for dates in calendars for n in range(_MOST_DATES)}
    first = sorted(map(float, coming))[:_MOST_DATES]
    end = min(end, first[-1]) if len(first) == _MOST_DATES else end
    edges = [0.0, *(date for date in first if 0 < date < end), end]
    shares = [0.0, 0.003, 0.01, 0.03, *(step / 8 for step in range(1, 8)), 1 - 1e-6]
    return (*(start + share * (stop - start) for start, stop in pairwise(edges) for share in shares), end)


def _life(mean: Result) -> float | None:
    """Of bounds the lower end, since the upper may be far off or infinite."""
    life = mean.interval[0] if mean.method == "bounded" and mean.interval else mean.value
    return life if 0 < life < 1e300 else None


class ReportStudy:
    def __init__(self, model: LoadedModel, times: Sequence[float] | None, settings: Settings) -> None:
        self._model, self._system, self._settings = model, model.system, settings
        system, self._planner = model.system, Planner(model.system, settings)
        self._left_out: list[str] = []
        self._allowance, self._steps_left = TimeAllowance(settings), 1
        self._times = None if times is None else tuple(sorted(set(times)))
        if self._times and len(self._times) > _MOST_TIMES:
            count = len(self._times)
            self._left_out.append(f"Tables show {_MOST_TIMES} of the {count:,} times that were asked for.")
            self._times = tuple(self._times[n * (count - 1) // (_MOST_TIMES - 1)] for n in range(_MOST_TIMES))
        behaviours = {component.behaviour for component in system.components.values()}
        repairs = [repair for b in behaviours for repair in (*b.repairs, b.fdep_repair) if not repair.never]
        calendars = (task.dates for task in system.maintenance.values() if task.is_calendar)
        self._calendars = [dates for dates in calendars if dates and (dates.first or dates.period)]
        # Until failures blur them, the renewals at an age come as if by a calendar.
        ages = {Fraction(float(behaviour.renewal_age)) for behaviour in behaviours if behaviour.renewal_age}
        self._calendars += (Dates(age, age, None) for age in ages)
        self._is_repairable = any(map(system.can_recover, system.components))
        self._longest_repair = max((sum(1 / float(rate) for rate in r.rates) for r in repairs), default=None)
        self._is_timeless = overview.is_timeless(system)

    def contents(self, ft: str | None, summary: Summary) -> Contents:
        system, topics, details = self._system, [], []
        trees = self._first(overview.trees(system, ft), _MOST_TOPICS, "fault trees", " --ft chooses another.")
        pairs = self._first(
            overview.recoveries(system), _MOST_TOPICS, "pairs of a disaster and a service level"
        )
        rewards = self._first(overview.rewards(system), _MOST_TOPICS, "costs and rewards")
        self._steps_left = (_TREE_STEPS + _DETAIL_STEPS) * len(trees) + _TOPIC_STEPS * len(pairs + rewards)
        self._steps_left += len(system.products) + len(system.flows)
        sequences = {} if ft else self._sequences()
        for subject in trees:
            tree = pick_tree(system, subject["ft"])
            topic, time = self._tree_topic(subject, tree)
            topics.append(topic)
            self._planner.release()
            details.append(self._detail(tree, time))
        topics += map(self._recovery, pairs)
        topics += map(self._reward, rewards)
        products = self._first(list(system.products), _MOST_DEPLOYMENTS, "drawings of products")
        return Contents(
            file=os.path.basename(system.file)
            + "".join(f", phase {p.name}" for p in self._model.source.phases),
            summary=summary,
            overridden=tuple(self._model.params),
            is_timeless=self._is_timeless,
            has_tests=system.has_tests,
            topics=topics,
            trees=details,
            event_trees=self._model.source.event_trees,
            sequences=sequences,
            predictions=[
                *(found for name in system.products for found in self._predictions("product", name)),
                *(found for name in system.flows for found in self._predictions("flow", name)),
            ],
            architecture=_attempt("Architecture", lambda: architecture(system)),
            deployments=[self._deployment(name) for name in products],
            left_out=self._left_out,
        )

    def _sequences(self) -> dict[str, Series]:
        if not self._system.sequences:
            return {}
        self._left_out += overview.trees_left_out(self._system)
        steps = len(self._system.sequences)
        self._steps_left += steps
        times = overview.sequence_times(self._model, self._times or overview.DEFAULT_TIMES[-1:])
        answers = _attempt("Sequences", lambda: dict(each_sequence(self._model, times, self._share(steps))))
        if isinstance(answers, Missing):
            return dict.fromkeys(self._system.sequences, answers)
        return {
            name: Missing(f"Sequence '{name}'", str(found)) if isinstance(found, LimitError) else found
            for name, found in answers.items()
        }

    def _first(self, items: Sequence[T], most: int, what: str, hint: str = "") -> list[T]:
        if len(items) > most:
            self._left_out.append(f"Only the first {most} of {len(items):,} {what} are shown.{hint}")
        return list(items[:most])

    def _share(self, steps: int = 1) -> Settings:
        fraction = steps / max(self._steps_left, steps)
        self._steps_left -= steps
        return self._allowance.share(fraction)

    def _series(self, question: Question, settings: Settings | None = None) -> Series:
        query = question.query(self._system)
        if isinstance(query, Query):
            what = title(query.blanks(())[0], self._system.time_unit)
        else:
            what = f"Prediction for '{[*query.products, *query.flows][0]}'"
        self._planner.settings = share = self._share()
        planner = (
            Planner(self._system, replace(settings, seconds=share.seconds)) if settings else self._planner
        )
        return _attempt(what, lambda: question.answer(planner))

    def _over_time(
        self, topic: Topic, question: Question, end: float, settings: Settings | None = None
    ) -> None:
        """The figures and their curve, from one analysis."""
        times, grid = question.times or (), _grid(end) if end else ()
        found = self._series(replace(question, times=(*times, *grid)), settings)
        topic.figures.append(found if isinstance(found, Missing) else found[: len(times)])
        if grid and not isinstance(found, Missing):
            topic.curves.append(found[len(times) :])

    def _long_run(self, topic: Topic, question: Question, end: float | None = None) -> None:
        """The figure, and a curve that by default ends near it."""
        topic.figures.append(found := self._series(question))
        # What refused the figure would refuse the curve, and as slowly.
        if not isinstance(found, Missing):
            times = (
                _saw_teeth(self._calendars, end)
                if self._calendars
                else _grid(end or self._near(question, found[0]))
            )
            topic.curves.append(self._series(replace(question, times=times)))

    def _near(self, question: Question, limit: Result) -> float:
        def size(result: Result) -> float:
            return result.value if result.complement is None else result.complement

        for start in (self._settled() * 1000.0**n for n in range(3 if limit.method == "exact" else 0)):
            times = tuple(_round_up(start * step) for step in (0.99, 2.9, 9.9, 29, 99, 290))
            query = replace(question, times=times).query(self._system)
            assert isinstance(query, Query)
            try:
                with self._allowance.enforced(1 / max(self._steps_left, 1)):
                    probes = exact_results(self._planner, query)
            except (LimitError, MemoryError, NotMarkovianError):
                break
            for time, probe in zip(times, probes, strict=True):
                if math.isclose(size(probe), size(limit), rel_tol=0.02):
                    return time
        return self._settled()

    def _settled(self) -> float:
        """A first guess at the time that the system takes to forget its start."""
        return _round_up(8 * self._longest_repair) if self._longest_repair else overview.DEFAULT_TIMES[-1]

    def _tree_topic(self, subject: Subject, tree: Formula) -> tuple[Topic, float | None]:
        """With the time at which the tree is drawn."""
        topic, questions = Topic(tree.name), list(overview.questions(self._system, subject, None))
        if overview.has_curves(self._system, subject):
            times, (at_times, averaged) = self._times or overview.DEFAULT_TIMES, questions
            self._over_time(topic, replace(at_times, times=times), times[-1])
            topic.figures.append(self._series(replace(averaged, times=times)))
            topic.notes.append("Some events have no failures or repairs, so there is no reliability or MTTF.")
            return topic, times[-1]
        if self._is_timeless:
            topic.figures += (self._series(question) for question in questions if question.is_long_run_state)
            topic.notes.append("Every event has a fixed probability, so there is no MTTF and no curve.")
            return topic, None
        # The mean life sets the range of times.
        of_life = next(question for question in questions if question.measure.is_duration)
        mean = self._series(of_life)
        life = _life(mean[0]) if isinstance(mean, list) else None
        times = self._times or (_decades(life) if life else overview.DEFAULT_TIMES)
        end = times[-1] if self._times or not life else _round_up(2 * life)
        is_lasting = StructureFunction(self._system, tree.expr).needs_time
        time = times[-1] if is_lasting or self._model.source.has_mission_time else None
        if time is not None:
            why = "Nothing in this tree is repaired" if is_lasting else "Events depend on a mission time"
            topic.notes.append(f"{why}, so long-run availability and downtime per year do not apply.")
        extras: list[Series] = []
        for question in (question for question in questions if not (is_lasting and question.repair)):
            if question.measure.times == "none":
                topic.figures.append(mean if question is of_life else self._series(question))
            elif question.measure.times == "optional" and time is None:
                began = monotonic()
                self._long_run(topic, question)
                if isinstance(found := topic.figures[-1], list):
                    found[0], *more = overview.with_outages(self._planner, question, found[0], began)
                    extras += filter(None, [more])
            else:
                self._over_time(topic, replace(question, times=times), end)
        if self._system.has_tests and (self._times or time is not None):
            averages = (MEASURES[name] for name in ("interval_availability", "interval_frequency"))
            extras += (self._series(Question(measure, times, {"ft": tree.name})) for measure in averages)
        topic.figures += extras
        return topic, time

    def _detail(self, tree: Formula, time: float | None) -> TreeDetail:
        settings = self._share(_DETAIL_STEPS)
        asked = TreeAtTime(
            self._system, tree, time, settings if settings.splits else replace(settings, engine="auto")
        )
        found, sets = _findings(asked, tree)
        probabilities = GateProbabilities(asked)
        sheets = tree_sheets(self._system, tree, probabilities.of, probabilities.bounded)
        return TreeDetail(
            name=tree.name,
            time=time,
            sheets=sheets,
            relative_error=probabilities.relative_error,
            refusal=probabilities.refusal,
            bounded_error=max(probabilities.bounded.values(), default=None),
            cut_sets=sets,
            importance=found,
        )

    def _recovery(self, subject: Subject) -> Topic:
        topic = Topic(subject["sl"] or "")
        # By default a simulation would work for 1% of the tiny values at the start of the curve.
        settings = replace(self._settings, half_width=self._settings.half_width or _RECOVERY_HALF_WIDTH)
        for question in overview.questions(self._system, subject, None):
            end = self._times[-1] if self._times else self._recovered(question)
            times = self._times or (end / 10, end / 5, end / 2, end)
            self._over_time(topic, replace(question, times=times), end, settings)
        return topic

    def _recovered(self, question: Question) -> float:
        """A round time by which nearly all recovery that is to come has come."""
        # It only sets the range, so a rough answer will do.
        most = min(self._settings.max_states or _PROBE_STATES, _PROBE_STATES)
        rough = replace(self._settings, engine="auto", max_states=most, half_width=0.05)
        end = self._settled()
        for start in (end / 64, end * 2):
            times = tuple(_round_up(start * 2.0**power) for power in range(8))
            probes = self._series(replace(question, times=times), rough)
            if isinstance(probes, Missing) or not probes[-1].value:
                continue
            end = next(
                t for t, probe in zip(times, probes, strict=True) if probe.value >= 0.99 * probes[-1].value
            )
            if end < times[-1] or probes[-1].value >= 0.99:
                break
        return end

    def _reward(self, subject: Subject) -> Topic:
        topic, times = Topic(subject["reward"] or "COSTS"), self._times
        for question in overview.questions(self._system, subject, times or overview.DEFAULT_TIMES):
            if question.measure.times == "optional":
                self._long_run(topic, question, times[-1] if times else None)
                topic.notes += (n for c in topic.curves if isinstance(c, list) for n in c[0].notes)
            else:
                topic.figures.append(self._series(question))
            for variant in question.measure.variants.values() if times else ():
                topic.figures.append(self._series(replace(question, measure=variant, times=times)))
        return topic

    def _predictions(self, kind: str, name: str) -> list[Series]:
        # Without repairs, the long run says nothing of a product.
        times = self._times[-1:] if kind == "product" and self._times and not self._is_repairable else None
        return [
            self._series(replace(q, times=times))
            for q in overview.questions(self._system, {kind: name}, None)
        ]

    def _deployment(self, name: str) -> Drawing | Missing:
        return _attempt(f"Drawing of '{name}'", lambda: deployment(self._system.products[name]))
