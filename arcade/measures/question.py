"""What a caller asks, by names. For a given system it becomes a query or a prediction, and is answered."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, assert_never

from arcade.analysis.evaluation import evaluate
from arcade.analysis.exact.planner import Planner
from arcade.analysis.query import Query
from arcade.analysis.results import Result
from arcade.measures import choices
from arcade.measures.arguments import Time, Times, optional_times, read_budget
from arcade.measures.prediction import Prediction
from arcade.measures.table import BUDGET, REPAIR, Measure, all_keywords, commands
from arcade.model.elements import System
from arcade.model.walk import atoms
from arcade.support.errors import UsageError, did_you_mean

_DATED_COSTS = (
    "A rate at a time leaves out what is charged on a date or at an age. Totals and the long run have it."
)


@dataclass(frozen=True)
class Question:
    measure: Measure
    # None for the long run, and for a measure that takes no time.
    times: tuple[float, ...] | None = None
    # By the name of the option. One that was not given is left out.
    given: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def read(cls, name: str, times: Time | Times | None, unit: str, keywords: Mapping[str, Any]) -> Question:
        """Checks the arguments of the command or the method `name`."""
        known = list(commands())
        if name not in known:
            hint = did_you_mean(str(name), known) or f"choose from {', '.join(known)}"
            raise UsageError(f"there is no measure '{name}': {hint}")
        measure, options = commands()[name], all_keywords()
        if times is not None and measure.times == "none":
            raise UsageError(f"a time does not apply to the measure '{name}'")
        given = {key: v for key, v in keywords.items() if (v is not None if options[key].metavar else v)}
        for key in given:
            if options[key] not in measure.keywords:
                raise UsageError(f"the option '{key}' does not apply to the measure '{name}'")
        measure = next((variant for flag, variant in measure.variants.items() if flag.name in given), measure)
        if times is None and measure.times == "required":
            raise UsageError(f"{measure.name.replace('_', ' ')} needs a time, such as 1000 or 5y")
        if BUDGET in measure.options:
            if BUDGET.name not in given:
                raise UsageError(f"{name} needs a budget, such as --budget 43min")
            given[BUDGET.name] = read_budget(given[BUDGET.name], unit)
        return cls(measure, optional_times(times, unit), given)

    @property
    def repair(self) -> bool:
        return REPAIR.name in self.given or REPAIR not in self.measure.options

    @property
    def is_long_run_state(self) -> bool:
        return self.measure.quantity in ("state", "frequency") and self.times is None

    def repair_notes(self, system: System) -> tuple[str, ...]:
        """A warning, if the answer leaves out repairs that the model has."""
        if self.repair or not is_repairable(system):
            return ()
        is_kept_up = system.maintenance or any(c.behaviour.renewal_age for c in system.components.values())
        what = "repairs and maintenance" if is_kept_up else "repairs"
        return (f"The model's {what} are ignored: {self.measure.name} --repair (repair=True) counts them.",)

    def check_names(self, system: System) -> None:
        for option in self.measure.options:
            if option.pick and option.name in self.given:
                option.pick(system, self.given[option.name])

    def query(self, system: System) -> Query | Prediction:
        measure, named, disaster = self.measure, self.given.get, None
        match quantity := measure.quantity:
            case "request":
                return Prediction.of(system, named("product"), named("flow"), self.times)
            case "state" | "first_passage" | "mean_passage_time" | "frequency" | "downtime":
                formula = choices.pick_tree(system, named("ft"))
            case "recovery":
                disaster = choices.pick_disaster(system, named("dt"))
                formula = choices.pick_service_level(system, named("sl"))
            case "reward":
                costs = [] if named("reward") else choices.all_costs(system)
                formula = costs[0] if costs else choices.pick_reward(system, named("reward"))
            case _:
                assert_never(quantity)
        return Query(
            measure.name,
            quantity,
            measure.accumulation,
            formula,
            self.times,
            self.repair,
            disaster,
            named("budget"),
        )

    def answer(self, planner: Planner) -> list[Result]:
        """One result per time; of a prediction, per time and product, and then per flow."""
        query = self.query(planner.system)
        if isinstance(query, Prediction):
            planner.release()
            return query.results(planner.system, planner.settings)
        results = evaluate(planner, query)
        if _misses_dated_costs(planner.system, query):
            return [replace(result, notes=(*result.notes, _DATED_COSTS)) for result in results]
        return results


def is_repairable(system: System, names: Iterable[str] | None = None) -> bool:
    """Whether it matters that repairs are on, to these components or to any. Renewals stop with them."""
    behaviours = ((name, system.components[name].behaviour) for name in names or system.components)
    return any(b.is_repaired or b.renewal_age or system.listed_by("RENEW", name) for name, b in behaviours)


def _misses_dated_costs(system: System, query: Query) -> bool:
    if query.quantity != "reward" or query.is_integral or not query.times:
        return False
    dated = {name for name, task in system.maintenance.items() if task.dates}
    renewed = {name for name, component in system.components.items() if component.behaviour.renewal_age}
    renewed.update(*(t.entries for t in system.maintenance.values() if t.dates and t.action == "RENEW"))
    events = (atom for atom in atoms([query.formula.expr]) if atom.kind == "events")
    return any(atom.element in (renewed if atom.detail == "renewal" else dated) for atom in events)
