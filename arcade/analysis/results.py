"""What the analyses return."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from arcade.support.display import Record
from arcade.support.errors import Diagnostic


@dataclass(frozen=True, kw_only=True)
class Result(Record):
    """One measure at one time."""

    #: The name of its command, or of a variant: "interval_availability", "interval_frequency", "total_cost".
    measure: str
    #: In the model's time unit; None for the long run and for a mean time.
    time: float | None
    value: float
    #: Of a probability: one minus the value, computed directly so that it keeps its digits.
    complement: float | None = None
    #: Absolute: a bound where the algorithm gives one, else an estimate. Of a probability, it is the error
    #: of the smaller of value and complement; the larger is also rounded to the nearest float.
    error: float
    method: Literal["exact", "bounded", "simulated"] = "exact"
    #: If bounded, the value is proved to lie here; `value` is the middle and `error` the half-width.
    #: If simulated, the 95% interval, of which `error` is the longer side.
    interval: tuple[float, float] | None = None
    #: Of a probability with an interval: that of the complement, computed directly to keep its digits.
    complement_interval: tuple[float, float] | None = None
    #: Of a simulation.
    runs: int | None = None
    #: The fault tree, service level, reward, product or flow; "COSTS" for the sum of all costs.
    name: str
    #: Whether components were repaired.
    repair: bool
    #: Of survivability: the disaster, the changes that make up its worst scenario, and its best scenario.
    disaster: str | None = None
    scenario: tuple[str, ...] | None = None
    best: Scenario | None = None
    #: Of the long-run frequency: the mean length of a time up, and of an outage. Either may be infinite.
    mean_up_time: float | None = None
    mean_down_time: float | None = None
    #: Of downtime: the time that the system may be down.
    budget: float | None = None
    #: Of a prediction: the probability of failing with each type (a product) or in each step (a flow).
    failures: Mapping[str, float] | None = None
    #: Of a product: the probability of failing by a failure that arose at each place.
    sources: Mapping[str, float] | None = None
    #: Of a flow, by step: the derivative of the complement by the step's own failure probability; that
    #: probability; and the mean number of visits in one run, which a failure cuts short.
    slopes: Mapping[str, float] | None = None
    fails: Mapping[str, float] | None = None
    visits: Mapping[str, float] | None = None
    #: Of a flow with penalties: the mean cost of failures per run, in all and by step.
    cost: float | None = None
    costs: Mapping[str, float] | None = None
    #: Of a sweep: the values of the varied parameters; and the model's file, where there are several.
    parameters: Mapping[str, float] | None = None
    model: str | None = None
    #: Over uncertain parameters, where `value` is the mean: by "5", "50" and "95", and what else is known.
    percentiles: Mapping[str, float] | None = None
    complement_percentiles: Mapping[str, float] | None = None
    uncertainty: Uncertainty | None = None
    #: Of an optimisation: the value of the expression that it minimises.
    price: float | None = None
    #: What a reader must know, such as why a mean time is infinite.
    notes: tuple[str, ...] = ()
    #: How the model was reduced, split and solved.
    explanation: tuple[str, ...] = ()

    def __float__(self) -> float:
        return self.value

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else str(self)


@dataclass(frozen=True, kw_only=True)
class FailedPoint(Record):
    """A point of a sweep that has no result, or lacks some."""

    parameters: Mapping[str, float]
    model: str | None = None
    #: The message and the exit status that the point would give by itself.
    problem: str
    status: int


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    """How a measure varies with the uncertain parameters. Each error is the longer side of a 95% interval."""

    #: With the values of the PARAM lines.
    nominal: float
    nominal_complement: float | None = None
    #: By the keys of `percentiles`. That of "5" is also the error of the complement's "95".
    percentile_errors: Mapping[str, float]
    #: The bounds that were asked about, and the probability that the measure meets them.
    at_least: float | None = None
    at_most: float | None = None
    probability_met: float | None = None
    probability_met_error: float | None = None
    #: By parameter, largest first: the share of the variance that it causes by itself; and what is left.
    shares: Mapping[str, float] | None = None
    share_errors: Mapping[str, float] | None = None
    interactions: float | None = None
    interactions_error: float | None = None
    #: Whose variance that is: the value's, or that of the logarithm of the smaller of value and complement.
    shares_of: Literal["value", "logarithm"] | None = None
    #: For plots: value and complement at evenly spaced ranks, rising.
    _curve: tuple[tuple[float, float], ...] = field(default=(), repr=False)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The survivability of one scenario of a disaster."""

    value: float
    complement: float
    scenario: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Step:
    """One step of compositional aggregation, with its size before and after minimisation."""

    operation: Literal["build", "count", "compose"]
    #: What was built or composed.
    subject: str
    #: The conditions that the subject hears of through input actions, or tells of through output actions.
    #: A "compose" step synchronises on both, and hides them.
    inputs: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    states_before: int
    transitions_before: int
    states: int
    transitions: int


@dataclass(frozen=True, kw_only=True)
class Compilation(Record):
    """The size of a model's chain, and the steps that led to it."""

    states: int
    transitions: int
    #: The most states that any automaton had on the way.
    largest_intermediate: int
    steps: tuple[Step, ...]
    explanation: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Summary(Record):
    """What a model holds."""

    time_unit: str
    parameters: Mapping[str, float]
    #: The names of its elements and formulas by kind, such as "components" or "fault_trees".
    names: Mapping[str, tuple[str, ...]]
    #: For each repair unit: its strategy, its number of crews, and its members from most to least urgent.
    repair_units: Mapping[str, RepairOrder]
    warnings: tuple[Diagnostic, ...]


@dataclass(frozen=True, kw_only=True)
class RepairOrder:
    strategy: str
    crews: int
    #: Groups of equally urgent components, most urgent first. Within a group the earlier failure goes first.
    order: tuple[tuple[str, ...], ...]


@dataclass(frozen=True, kw_only=True)
class CutSet:
    events: tuple[str, ...]
    order: int
    #: That all of its events are true. None where the notes say why there is none.
    probability: float | None
    #: If a chain was truncated, the true probability is proved to lie here.
    interval: tuple[float, float] | None = None


@dataclass(frozen=True, kw_only=True)
class CutSetGroup(CutSet):
    """Equally likely cut sets that differ only in the indices of like components. It is the first of them."""

    count: int
    #: The sum of their probabilities, and that over the probability of the top event.
    total_probability: float | None
    share: float | None


# A note on `CutSets.results` that does not hold for its `groups`.
CHOSEN_BY_PRODUCTS = "The sets were chosen by those products, so a likelier set may be missing."


@dataclass(frozen=True, kw_only=True)
class CutSets(Record):
    """The minimal cut sets of a fault tree."""

    #: Those that were asked for, likeliest first.
    results: tuple[CutSet, ...]
    #: How many there are, listed or not: in all, and of each order. Left out if a cutoff truncated the tree.
    total: int | None
    orders: Mapping[int, int]
    name: str
    time: float | None
    #: Of the top event.
    probability: float | None
    #: Whether events that depend on each other had to be taken as independent.
    independence_assumed: bool
    notes: tuple[str, ...]
    #: If a chain was truncated, the true probability of the top event is proved to lie here.
    interval: tuple[float, float] | None = None
    #: The least probability of a set that was asked for, and how many sets of any order have at least that.
    cutoff: float | None = None
    above_cutoff: int | None = None
    #: Like sets once, the largest total first. Counts cover all sets, listed in `results` or not. None if no
    #: two sets are alike, or there are too many groups to count.
    groups: tuple[CutSetGroup, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class EventImportance:
    """A measure is None where it is undefined."""

    event: str
    probability: float
    birnbaum: float | None
    fussell_vesely: float | None
    fussell_vesely_method: Literal["exact", "upper_bound", "bounded"] | None
    criticality: float | None
    risk_achievement_worth: float | None
    risk_reduction_worth: float | None
    #: If a chain was truncated: by the name of each figure above, where its true value is proved to lie.
    intervals: Mapping[str, tuple[float, float]] | None = None


@dataclass(frozen=True, kw_only=True)
class Importance(Record):
    """The importance of the events of a fault tree."""

    #: By falling criticality.
    results: tuple[EventImportance, ...]
    name: str
    time: float | None
    #: Of the top event.
    probability: float
    #: Whether events that depend on each other had to be taken as independent.
    independence_assumed: bool
    notes: tuple[str, ...]
    #: If a chain was truncated, the true probability of the top event is proved to lie here.
    interval: tuple[float, float] | None = None


@dataclass(frozen=True)
class TracedStep:
    """What a call log shows of one step. Its `calls` and `ends` add up to its `visits`."""

    name: str
    parameter: str
    visits: int
    starts: int
    ends: int
    calls: dict[str, int]


@dataclass(frozen=True)
class Trace(Record):
    """The flow that a call log shows. `text` is its `FLOW` block."""

    name: str
    rows: int
    requests: int | None
    dropped_calls: int
    steps: tuple[TracedStep, ...]
    text: str
    notes: tuple[str, ...]
    warnings: tuple[Diagnostic, ...]


NumberKind = Literal[
    "parameter",
    "failure_rate",
    "repair_rate",
    "initial_probability",
    "unavailability",
    "step",
    "work",
    "link",
    "mode_probability",
    "switch_rate",
    "activation_rate",
    "dormancy",
    "service_rate",
    "slot_rate",
    "dependency_probability",
    "interval",
    "first_date",
    "maintenance_rate",
    "renewal_age",
    "common_cause_factor",
    "alpha_factor",
    "delivery_rate",
    "branch",
    "pmf",
    "usage",
]
EffectStatus = Literal["found", "no_effect", "below_noise", "structural", "undefined"]


@dataclass(frozen=True, kw_only=True)
class Effect:
    """The response of the measure to one number of the model, with all others held.

    Only probabilities that must sum to 1 with it move too, in proportion.
    """

    name: str
    kind: NumberKind
    #: The number itself. Of a row for several rates the largest, which the others follow in
    #: proportion; of a probability that depends on a service's values, the factor 1.
    value: float
    #: Only "found" and "no_effect" (exactly 0) have a derivative.
    status: EffectStatus
    #: Of the measure's value.
    derivative: float | None = None
    #: An estimate of the derivative's absolute error. With "below_noise", the most that its size may be.
    error: float | None = None
    #: The relative change of the value, and of a probability's complement, per relative change of the
    #: number. None where that value or complement is 0.
    elasticity: float | None = None
    complement_elasticity: float | None = None
    #: All the names that have this same row, this one included; None if there is no other.
    alike: tuple[str, ...] | None = None
    note: str | None = None


@dataclass(frozen=True, kw_only=True)
class Sensitivity(Record):
    """The effects on one measure."""

    #: By falling size of the elasticity; then those without one.
    results: tuple[Effect, ...]
    #: The measure itself.
    base: Result
    #: The elasticity that informs: that of the complement for a probability above one half.
    ranked_by: Literal["elasticity", "complement_elasticity"]
    notes: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class ChangedInput:
    """All products, solved with one input at another value."""

    name: str
    kind: NumberKind
    #: As in an `Effect`.
    value: float
    changed_to: float
    #: The failure probability of each product, and the products best first. None if `note` says why not.
    complements: Mapping[str, float] | None = None
    order: tuple[str, ...] | None = None
    #: By each product that falls behind and then by its rival: the value at which the two are equal, or None
    #: if the input cannot take the values between. Empty if the order holds.
    overtaken: Mapping[str, Mapping[str, float | None]] | None = None
    #: Why it was not tried; or else the products that it makes equal.
    note: str | None = None


@dataclass(frozen=True, kw_only=True)
class Ranking(Record):
    """Whether the order of the products survives a change in each input."""

    #: Two for each input: divided by the factor, and multiplied. First those that change the order.
    results: tuple[ChangedInput, ...]
    #: The products as given, best first.
    base: tuple[Result, ...]
    factor: float
    notes: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Optimization(Record):
    """The best design, and how sure that is."""

    #: The winner, or the nearest if none meets the target. Then the rest of the front, by rising price; or
    #: with nothing to minimise, the best design tried for each value of each parameter, best first.
    results: tuple[Result, ...]
    minimize: str | None
    at_least: float | None
    at_most: float | None
    meets_target: bool
    #: That no design is better than the winner, or that none meets the target; and what that rests on.
    proved: bool
    basis: str
    #: How much of the front is known to be right.
    front: Literal["complete", "up_to_winner", "partial"] | None
    #: How many there are, unless a range is continuous; and how many were tried.
    designs: int | None
    tried: int
    #: Those that might win, but for an interval that straddles the target or overlaps the winner's.
    undecided: tuple[Result, ...]
    failed: tuple[FailedPoint, ...]
    notes: tuple[str, ...]


def complementary(value: float, complement: float) -> tuple[float, float]:
    """Made to agree: one minus the smaller is the larger to the last digit."""
    return (value, 1 - value) if value < complement else (1 - complement, complement)
