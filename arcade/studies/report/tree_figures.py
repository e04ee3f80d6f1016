"""Decides which question a fault tree stands for, and finds the figures that answer it."""

from __future__ import annotations

import math
from dataclasses import replace
from time import monotonic

from arcade.analysis.fault_trees.structure_function import StructureFunction
from arcade.measures import overview
from arcade.measures.loaded import LoadedModel
from arcade.measures.question import Question, is_repairable
from arcade.measures.table import MEASURES
from arcade.model import expr as ex
from arcade.model.elements import Formula, System
from arcade.model.units import SECONDS
from arcade.model.walk import substitute
from arcade.output.html.cards import span
from arcade.output.html.contents import Missing, Series, Topic
from arcade.studies.report.runner import Runner
from arcade.studies.report.times import end_of_curve, life_of, mission_for

# In years. A system that lasts longer will most likely never be down, so its downtime per year says little.
_LONG_LIFE = 100
# In years. What no test finds adds up over the life of a plant, so a short mission would flatter it.
_PLANT_LIFE = 10
_NO_LONG_RUN = "{}, so long-run availability and downtime per year do not apply."
_FOR_GOOD = "The system can be down for good"


def chosen_mission(time: float, unit: str) -> str:
    return f"No time was given, so a mission of {span(time, unit)} is assumed. -t sets another."


class TreeFigures:
    def __init__(
        self, model: LoadedModel, tree: Formula, times: tuple[float, ...] | None, runner: Runner
    ) -> None:
        self._model, self._system, self._tree = model, model.system, tree
        self._given, self._runner, self._subject = times, runner, {"ft": tree.name}
        self.topic = Topic(tree.name)
        # That of the leading figure.
        self.headline = self._question("availability")
        # At which the tree is drawn; None for the long run.
        self.time: float | None = None
        self._leads_with_state = False
        if overview.has_curves(self._system, self._subject):
            self._of_curves()
        elif overview.is_timeless(self._system):
            self.topic.figures.append(runner.series(self.headline))
            self.topic.notes.append("Every event has a fixed probability, so there is no MTTF and no curve.")
        else:
            self._of_clocks()

    def _question(self, measure: str, times: tuple[float, ...] | None = None) -> Question:
        return Question(MEASURES[measure], times, self._subject)

    def _mission(self, default: float) -> tuple[float, ...]:
        times = self._given or (default,)
        self.topic.mission = times[-1]
        if not self._given:
            self.topic.notes.append(chosen_mission(default, self._system.time_unit))
        return times

    def _of_curves(self) -> None:
        topic, times = self.topic, self._mission(overview.DEFAULT_TIMES[-1])
        self._runner.over_time(topic, self._question("availability", times), times[-1])
        topic.figures.append(self._runner.series(self._question("interval_availability", times)))
        topic.notes.append("Some events have no failures or repairs, so there is no reliability or MTTF.")
        topic.lead, self.time, self.headline = (
            "mission",
            times[-1],
            self._question("availability", times[-1:]),
        )

    def _of_clocks(self) -> None:
        system, topic, runner, unit = self._system, self.topic, self._runner, self._system.time_unit
        structure, year = StructureFunction(system, self._tree.expr), SECONDS["y"] / SECONDS[unit]
        scope = [name for names, _ in structure.parts for name in names if name in system.components]
        is_kept_up, is_safety = is_repairable(system, scope), system.has_tests
        if structure.needs_time:
            why: str | None = "No failure in this tree is repaired"
        elif self._model.source.has_mission_time:
            why = "Events depend on a mission time"
        else:
            why = _FOR_GOOD if _may_stay_down(system, self._tree) else self._long_run()
        topic.notes += [_NO_LONG_RUN.format(why)] * bool(why)
        if is_kept_up and (system.maintenance or structure.needs_time):
            topic.notes.append("Tests and renewals count as repairs: without repairs, there are none.")
        asked = [q for q in overview.questions(system, self._subject, None) if q.measure.times != "optional"]
        # With repairs first, and each mean life before the figures whose range of times it sets.
        regimes = [{**self._subject, "repair": True}] * is_kept_up + [self._subject]
        times: tuple[float, ...] = ()
        lives = []
        for given in regimes:
            mean = runner.series(Question(MEASURES["mttf"], None, given))
            lives.append(life := life_of(mean))
            times = times or self._mission(_PLANT_LIFE * year if is_safety else mission_for(life, unit))
            end = times[-1] if self._given else end_of_curve(life, unit)
            runner.over_time(topic, Question(MEASURES["reliability"], times, given), end)
            topic.figures.append(mean)
        for question in (q for q in asked if q.measure.name not in ("reliability", "mttf")):
            if question.measure.times == "none":
                topic.figures.append(runner.series(question))
            else:
                runner.over_time(topic, replace(question, times=times), times[-1])
        if self._given or why:
            self.time = times[-1]
            is_restored = not structure.needs_time and (not why or self._down_at(times))
            averages = ["interval_availability"] * (is_restored or is_safety) + [
                "interval_frequency"
            ] * is_safety
            topic.figures += (runner.series(self._question(name, times)) for name in averages)
        if is_safety:
            topic.lead = "safety"
            # The long run has the better levers: a mission that ends at a test has a kink in the interval.
            self.headline = self._question("interval_availability", times[-1:]) if why else self.headline
        elif self.time is not None or _LONG_LIFE * year < lives[0] < math.inf:
            topic.lead, self.headline = "mission", Question(MEASURES["reliability"], times[-1:], regimes[0])
            if self._leads_with_state:
                self.headline = self._question("availability", times[-1:])

    def _long_run(self) -> str | None:
        """Adds its figures, or else says why they would mislead."""
        topic, question, began = self.topic, self._question("availability"), monotonic()
        found = self._runner.series(question)
        if isinstance(found, Missing):  # What refused the figure would refuse the curve, and as slowly.
            topic.figures.append(found)
            return None
        limit, *outages = overview.with_outages(self._runner.planner, question, found[0], began)
        is_settled = limit.method == "exact" and not outages and limit.notes == found[0].notes
        if not limit.value or (is_settled and limit.complement):
            return _FOR_GOOD
        if is_settled and self._tree.expr.value is None:
            return "No outage comes in the long run"
        topic.figures += ([result] for result in (limit, *outages))
        topic.curves.append(self._runner.towards(question, limit, self._given[-1] if self._given else None))
        return None

    def _down_at(self, times: tuple[float, ...]) -> bool:
        """Adds the unavailability, unless it would read as the probability of a failure so far."""
        own = Topic(self.topic.name)
        self._runner.over_time(own, self._question("availability", times), times[-1])
        if _agree(own.figures[0], self.topic.figures[0]):
            return False
        # The top event of an Open-PSA tree is its state at the mission time.
        self._leads_with_state = self._model.source.has_mission_time
        for series, found in ((self.topic.figures, own.figures), (self.topic.curves, own.curves)):
            series[:] = found + series if self._leads_with_state else series + found
        return True


def _agree(one: Series, other: Series) -> bool:
    if isinstance(one, Missing) or isinstance(other, Missing):
        return False
    a, b = one[-1], other[-1]
    return math.isclose(a.complement or 0, b.complement or 0, rel_tol=2e-3, abs_tol=a.error + b.error)


def _may_stay_down(system: System, tree: Formula) -> bool:
    """Whether failures that nothing undoes suffice. That spares a long run which no simulation may reach."""

    def at_last(leaf: ex.Expr) -> ex.Expr:
        if leaf.op != "atom" or leaf.data.kind != "down" or leaf.data.element not in system.components:
            return leaf
        behaviour = system.components[leaf.data.element].behaviour
        fails = behaviour.has_fdep or any(map(behaviour.failure_clocks, behaviour.failure_modes))
        return ex.TRUE if fails and not system.can_recover(leaf.data.element) else leaf

    return tree.expr.value is None and substitute([tree.expr], at_last)[0] is ex.TRUE
