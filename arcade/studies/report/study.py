"""Gathers all that a report shows."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from arcade.analysis.fault_trees.cutsets import cut_sets
from arcade.analysis.fault_trees.event_probabilities import TreeAtTime
from arcade.analysis.fault_trees.gate_probabilities import GateProbabilities
from arcade.analysis.fault_trees.importance import importance
from arcade.analysis.results import CutSets, Importance, Ranking, Result, Sensitivity, Summary
from arcade.analysis.settings import Settings
from arcade.measures import overview
from arcade.measures.choices import pick_tree
from arcade.measures.loaded import LoadedModel
from arcade.measures.overview import Subject
from arcade.measures.question import Question
from arcade.measures.sequences import each_sequence
from arcade.model.elements import Formula
from arcade.output.drawings.architecture import architecture
from arcade.output.drawings.drawing import Drawing
from arcade.output.drawings.fault_tree import tree_sheets
from arcade.output.drawings.software import flow_steps, services
from arcade.output.html.contents import Contents, Missing, Series, Topic, TreeDetail
from arcade.output.html.inputs import inputs
from arcade.studies.report.levers import levers, ranking
from arcade.studies.report.runner import Runner, attempt
from arcade.studies.report.times import before_any_date, round_up
from arcade.studies.report.tree_figures import TreeFigures, chosen_mission
from arcade.support.errors import LimitError

T = TypeVar("T")

_MOST_TOPICS, _MOST_DRAWINGS, _MOST_TIMES, _MOST_LEVERS, _CUT_SETS = 4, 8, 12, 2, 10
_MOST_INPUTS = 200
_PROBE_STATES, _RECOVERY_HALF_WIDTH = 50_000, 0.005
# For sharing out the time: about how many analyses a tree's figures, its details and any other topic take.
_TREE_STEPS, _DETAIL_STEPS, _TOPIC_STEPS = 8, 2, 3
# Unless a time is given: after so long, the tree is taken as written.
_SECONDS_TO_TRACE = 20.0


def _findings(asked: TreeAtTime, tree: Formula) -> tuple[Importance | Missing, CutSets | Missing]:
    """By root causes, unless only the tree as written has them: its chains and diagrams are smaller."""

    def of(at: TreeAtTime) -> tuple[Importance | Missing, CutSets | Missing]:
        found = attempt("Importance", lambda: importance(at))
        return found, attempt("Cut sets", lambda: cut_sets(at, None, _CUT_SETS))

    if not (asked.tree.has_derived_events or asked.tree.system.common_causes):
        return of(asked)
    settings = asked.allowance.share(0.6)
    if asked.tree.has_derived_events:
        settings = replace(settings, seconds=settings.seconds or _SECONDS_TO_TRACE)
    best = of(TreeAtTime(asked.tree.system, tree, asked.time, settings, root_causes=True))
    if asked.tree.has_derived_events and any(isinstance(part, Missing) for part in best):
        return min(best, of(asked), key=lambda both: sum(isinstance(part, Missing) for part in both))
    return best


class ReportStudy:
    def __init__(self, model: LoadedModel, times: Sequence[float] | None, settings: Settings) -> None:
        self._model, self._system, self._settings = model, model.system, settings
        self._runner = Runner(model.system, settings)
        self._left_out: list[str] = []
        # The questions of the leading figures, each with the figures of its topic.
        self._headlines: list[tuple[Question, list[Series]]] = []
        self._times = None if times is None else tuple(sorted(set(times)))
        if self._times and len(self._times) > _MOST_TIMES:
            count = len(self._times)
            self._left_out.append(f"Tables show {_MOST_TIMES} of the {count:,} times that were asked for.")
            self._times = tuple(self._times[n * (count - 1) // (_MOST_TIMES - 1)] for n in range(_MOST_TIMES))

    def contents(self, ft: str | None, summary: Summary) -> Contents:
        system, topics, details = self._system, list[Topic](), []
        trees = self._first(overview.trees(system, ft), _MOST_TOPICS, "fault trees", " --ft chooses another.")
        pairs = self._first(
            overview.recoveries(system), _MOST_TOPICS, "pairs of a disaster and a service level"
        )
        rewards = self._first(overview.rewards(system), _MOST_TOPICS, "costs and rewards")
        self._runner.steps_left = (_TREE_STEPS + _DETAIL_STEPS) * len(trees) + _TOPIC_STEPS * len(
            pairs + rewards
        )
        self._runner.steps_left += len(system.products) + len(system.flows) + _MOST_LEVERS
        sequences = {} if ft else self._sequences()
        predictions = self._predictions()
        for subject in trees:
            tree = pick_tree(system, subject["ft"])
            figures = TreeFigures(self._model, tree, self._times, self._runner)
            self._headlines += [(figures.headline, figures.topic.figures)] * (not topics)
            topics.append(figures.topic)
            self._runner.planner.release()
            time = figures.time and before_any_date(self._runner.calendars, figures.time)
            details.append(
                replace(self._detail(tree, time), date=None if time == figures.time else figures.time)
            )
        # What a plant costs or yields belongs beside its availability.
        topics[1:1] = map(self._reward, rewards)
        topics += map(self._recovery, pairs)
        self._runner.planner.release()
        given = inputs(system)
        predicted = [series[0] for series in predictions if not isinstance(series, Missing)]
        products = sorted((r for r in predicted if r.slopes is None), key=lambda r: r.complement or 0.0)
        return Contents(
            file=os.path.basename(system.file)
            + "".join(f", phase {p.name}" for p in self._model.source.phases),
            summary=summary,
            overridden=tuple(self._model.params),
            is_timeless=overview.is_timeless(system),
            has_tests=system.has_tests,
            topics=topics,
            trees=details,
            event_trees=self._model.source.event_trees,
            sequences=sequences,
            predictions=predictions,
            levers=self._levers(len(given) + len(system.parameters)),
            ranking=self._ranking(predictions[: len(system.products)], products),
            inputs=given,
            uncertain=system.uncertain,
            architecture=attempt("Architecture", lambda: architecture(system)),
            services=self._drawn("products", system.products, services, products),
            flows=self._drawn(
                "flows", system.flows, flow_steps, [r for r in predicted if r.slopes is not None]
            ),
            left_out=self._left_out,
        )

    def _sequences(self) -> dict[str, Series]:
        if not self._system.sequences:
            return {}
        self._left_out += overview.trees_left_out(self._system)
        steps = len(self._system.sequences)
        self._runner.steps_left += steps
        times = overview.sequence_times(self._model, self._times or overview.DEFAULT_TIMES[-1:])
        if times and not self._times:
            self._left_out.append(chosen_mission(times[-1], self._system.time_unit))
        answers = attempt(
            "Sequences", lambda: dict(each_sequence(self._model, times, self._runner.share(steps)))
        )
        if isinstance(answers, Missing):
            return dict.fromkeys(self._system.sequences, answers)
        return {
            name: Missing(f"Sequence '{name}'", str(found)) if isinstance(found, LimitError) else found
            for name, found in answers.items()
        }

    def _levers(self, numbers: int) -> list[Sensitivity | Missing]:
        if not self._headlines:
            return [
                Missing(
                    "Levers", "no one figure leads. 'arcade sensitivity --ft NAME' has those of a sequence"
                )
            ] * bool(self._system.sequences)
        if numbers > _MOST_INPUTS:
            return [Missing("Levers", "the model has too many inputs to try here. Ask 'arcade sensitivity'")]
        headlines = self._headlines[:_MOST_LEVERS]
        self._runner.steps_left = len(headlines) + (len(self._system.products) > 1)
        return [levers(self._model, *headline, self._runner.share()) for headline in headlines]

    def _ranking(self, figures: list[Series], solved: list[Result]) -> Ranking | Missing | None:
        if len(solved) < 2:
            return None
        time = solved[0].time
        question = Question.read("predict", time, self._system.time_unit, {})
        return ranking(self._model, question, figures, self._runner.share())

    def _first(self, items: Sequence[T], most: int, what: str, hint: str = "") -> list[T]:
        if len(items) > most:
            self._left_out.append(f"Only the first {most} of {len(items):,} {what} are shown.{hint}")
        return list(items[:most])

    def _detail(self, tree: Formula, time: float | None) -> TreeDetail:
        settings = self._runner.share(_DETAIL_STEPS)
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
            self._runner.over_time(topic, replace(question, times=times), end, settings)
        return topic

    def _recovered(self, question: Question) -> float:
        """A round time by which nearly all recovery that is to come has come."""
        # It only sets the range, so a rough answer will do.
        most = min(self._settings.max_states or _PROBE_STATES, _PROBE_STATES)
        rough = replace(self._settings, engine="auto", max_states=most, half_width=0.05)
        end = self._runner.settled()
        for start in (end / 64, end * 2):
            times = tuple(round_up(start * 2.0**power) for power in range(8))
            probes = self._runner.series(replace(question, times=times), rough)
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
            topic.figures.append(found := self._runner.series(question))
            # What refused the figure would refuse the curve, and as slowly.
            if question.measure.times == "optional" and not isinstance(found, Missing):
                topic.curves.append(
                    curve := self._runner.towards(question, found[0], times[-1] if times else None)
                )
                topic.notes += () if isinstance(curve, Missing) else curve[0].notes
                self._headlines.append((question, topic.figures))
            for variant in question.measure.variants.values() if times else ():
                topic.figures.append(self._runner.series(replace(question, measure=variant, times=times)))
        return topic

    def _predictions(self) -> list[Series]:
        """The best product leads, or else the first flow."""
        system, found = self._system, []
        # Without repairs, the long run says nothing of a product.
        times = (
            self._times[-1:] if self._times and not any(map(system.can_recover, system.components)) else None
        )
        for kind, names, asked in (("product", system.products, times), ("flow", system.flows, None)):
            questions = (
                replace(q, times=asked) for n in names for q in overview.questions(system, {kind: n}, None)
            )
            found += [(question, self._runner.series(question)) for question in questions]
        solved = [(question, series) for question, series in found if not isinstance(series, Missing)]
        solved.sort(key=lambda pair: (pair[1][0].complement or 0.0) if pair[1][0].slopes is None else 2.0)
        self._headlines += [(question, [series]) for question, series in solved[:1]]
        return [series for _, series in found]

    def _drawn(
        self,
        what: str,
        named: Mapping[str, T],
        draw: Callable[[T, Result | None], Drawing],
        found: list[Result],
    ) -> dict[str, Drawing | Missing]:
        results = {result.name: result for result in found}
        return {
            name: attempt(f"Drawing of '{name}'", partial(draw, named[name], results.get(name)))
            for name in self._first(
                list(dict.fromkeys([*results, *named])), _MOST_DRAWINGS, f"drawings of {what}"
            )
        }
