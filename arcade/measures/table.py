"""The table of measures. The command line, sweeps, sensitivity, plots and the report all read it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from arcade.analysis.query import Accumulation, Quantity, accumulations_of
from arcade.analysis.results import Result
from arcade.measures import choices
from arcade.model.elements import System


class Keyword(NamedTuple):
    """A keyword in Python and an option of a command. It takes a name or a time, or else is a flag."""

    name: str
    help: str
    pick: Callable[[System, str], object] | None = None
    is_time: bool = False

    @property
    def metavar(self) -> str | None:
        """None for a flag."""
        return "NAME" if self.pick else "TIME" if self.is_time else None


REPAIR = Keyword("repair", "Let components be repaired meanwhile.")
INTERVAL = Keyword("interval", "The average from time 0 to each time.")
TOTAL = Keyword("total", "What has added up by each time.")
BUDGET = Keyword("budget", "The time that the system may be down, such as 43min.", is_time=True)
FT = Keyword("ft", "The fault tree, if not the first; or a gate or a sequence.", choices.pick_tree)
DT = Keyword("dt", "The disaster, if not the first.", choices.pick_disaster)
SL = Keyword("sl", "The service level, if not the first.", choices.pick_service_level)
REWARD = Keyword("reward", "A REWARD, in place of the COSTS.", choices.pick_reward)
PRODUCT = Keyword("product", "Only this product.", choices.pick_product)
FLOW = Keyword("flow", "Only this flow.", choices.pick_flow)


class Nouns(NamedTuple):
    value: str
    # Empty where there is no complement, or it is not shown.
    complement: str = ""


class Labels:
    """What a measure is called: in a heading, a sentence, a table and a chart. `{unit}` is the time unit.

    `card` is the label and the remark of its headline in a report; `output/html/cards.py` fills them in.
    `nines` adds the nines and the downtime per year.
    """

    def __init__(
        self,
        title: str,
        nouns: Nouns,
        *,
        columns: Nouns | None = None,
        axes: Nouns | None = None,
        charts: Nouns | None = None,
        card: tuple[str, str] = ("{title} {when}", "{repairs}"),
        unit: str = "",
        nines: bool = False,
    ) -> None:
        self.title, self.nouns, self.card, self.unit, self.nines = title, nouns, card, unit, nines
        self.columns, self.axes = columns or nouns, axes or nouns
        self.charts = charts or Nouns(*map(str.capitalize, nouns))


@dataclass(frozen=True, kw_only=True)
class Measure:
    #: As results give it.
    name: str
    #: With REPAIR among them, components are repaired only on request.
    options: tuple[Keyword, ...]
    #: Where they are optional, no time means the long run.
    times: Literal["required", "optional", "none"]
    #: How it is evaluated: by the engines of `analysis`, or as a prediction for one request to software.
    quantity: Quantity | Literal["request"]
    accumulation: Accumulation = "instant"
    labels: Labels
    #: A variant has no command of its own: it is asked for by a flag of the named measure.
    variant_of: tuple[str, Keyword] | None = None
    #: Of its command.
    help: str = ""
    example: str = ""
    #: Whether `analyze` and the report give it with repairs as well as without.
    compares_repairs: bool = False
    #: Whether they give it of every subject. The frequency has rules of its own there.
    is_routine: bool = True

    def __post_init__(self) -> None:
        if self.accumulation not in (
            ["instant"] if self.quantity == "request" else accumulations_of(self.quantity)
        ):
            raise ValueError(f"no engine computes the {self.accumulation} of a {self.quantity}")

    @property
    def is_probability(self) -> bool:
        return bool(self.labels.nouns.complement)

    @property
    def is_duration(self) -> bool:
        return self.quantity == "mean_passage_time"

    @property
    def is_per_request(self) -> bool:
        return self.quantity == "request"

    @property
    def variants(self) -> dict[Keyword, Measure]:
        return {
            m.variant_of[1]: m for m in MEASURES.values() if m.variant_of and m.variant_of[0] == self.name
        }

    @property
    def keywords(self) -> list[Keyword]:
        """All that its command takes."""
        return [*self.variants, *self.options]


_TABLE = (
    Measure(
        name="availability",
        options=(FT,),
        times="optional",
        quantity="state",
        labels=Labels(
            "Availability",
            Nouns("availability", "unavailability"),
            card=("{title} {when}", "unavailability {complement}"),
            nines=True,
        ),
        help="The probability that the system is up, with repairs.\n\n"
        "In the long run, unless you name times.",
        example="examples/database.arc --at-least 0.99999",
    ),
    Measure(
        name="interval_availability",
        variant_of=("availability", INTERVAL),
        options=(FT,),
        times="required",
        quantity="state",
        accumulation="average",
        labels=Labels(
            "Average availability from time 0",
            Nouns("average availability", "average unavailability"),
            columns=Nouns("availability", "unavailability"),
            card=("Average availability until {time}", "unavailability {complement}"),
            nines=True,
        ),
    ),
    Measure(
        name="reliability",
        options=(REPAIR, FT),
        times="required",
        quantity="first_passage",
        labels=Labels("Reliability", Nouns("reliability", "unreliability")),
        help="The probability of no system failure until a time.\n\n"
        "Nothing is repaired, unless you give --repair.",
        example="examples/database.arc -t 1w,5w",
    ),
    Measure(
        name="mttf",
        options=(REPAIR, FT),
        times="none",
        quantity="mean_passage_time",
        labels=Labels(
            "Mean time to failure",
            Nouns("MTTF"),
            columns=Nouns("MTTF in {unit}"),
            axes=Nouns("mean time to failure ({unit})"),
            charts=Nouns("Mean time to failure"),
            card=("MTTF {repairs}", "{value} {unit}"),
            unit="{unit}",
        ),
        help="The mean time to the first system failure.\n\nNothing is repaired, unless you give --repair.",
        example="examples/database.arc --repair",
        compares_repairs=True,
    ),
    Measure(
        name="survivability",
        options=(DT, SL),
        times="required",
        quantity="recovery",
        labels=Labels(
            "Survivability",
            Nouns("survivability", "probability of not recovering"),
            columns=Nouns("survivability"),
            axes=Nouns("probability of recovery", "probability of no recovery"),
            charts=Nouns("Survivability"),
            card=("Recovered within {time}", "in the worst scenario"),
        ),
        help="The probability of recovery in time after a disaster.\n\n"
        "It is that of the disaster's worst scenario; the best is shown beside it.",
        example="examples/nvram.arc -t 10,50",
    ),
    Measure(
        name="cost",
        options=(REWARD,),
        times="optional",
        quantity="reward",
        labels=Labels(
            "Mean rate",
            Nouns("mean rate"),
            columns=Nouns("per {unit}"),
            axes=Nouns("amount per {unit}"),
            charts=Nouns("Mean rates"),
            card=("{title} {when}", "per {unit}"),
            unit="per {unit}",
        ),
        help="The mean cost or reward per time unit, or in total.\n\nIn the long run, unless you name times.",
        example="examples/workshop.arc -t 1y --total",
    ),
    Measure(
        name="total_cost",
        variant_of=("cost", TOTAL),
        options=(REWARD,),
        times="required",
        quantity="reward",
        accumulation="total",
        labels=Labels(
            "Mean total",
            Nouns("mean total"),
            columns=Nouns("total from time 0"),
            axes=Nouns("total from time 0"),
            charts=Nouns("Mean totals"),
            card=("{title} {when}", "from time 0"),
        ),
    ),
    Measure(
        name="predict",
        options=(PRODUCT, FLOW),
        times="optional",
        quantity="request",
        labels=Labels(
            "Reliability of one request",
            Nouns("reliability", "failure probability"),
            columns=Nouns("success", "failure"),
            axes=Nouns("probability of success", "probability of failure"),
            charts=Nouns("Reliability of one request", "Failure of one request"),
            card=("{name}", ""),
        ),
        help="The probability that one request succeeds.\n\n"
        "It also says why a request fails. All products are ranked, best first, and then come the flows. A "
        "product's hardware is in its long-run state, unless you name times.",
        example="examples/cheung.arc",
    ),
    Measure(
        name="frequency",
        options=(FT,),
        times="optional",
        quantity="frequency",
        labels=Labels(
            "Frequency of outages",
            Nouns("frequency"),
            columns=Nouns("per {unit}"),
            axes=Nouns("outages per {unit}"),
            charts=Nouns("Frequency of outages"),
            unit="per {unit}",
        ),
        help="How often the system goes down, with repairs.\n\n"
        "In the long run, with the mean times up and down, unless you name times.",
        example="examples/database.arc",
        is_routine=False,
    ),
    Measure(
        name="interval_frequency",
        variant_of=("frequency", INTERVAL),
        options=(FT,),
        times="required",
        quantity="frequency",
        accumulation="average",
        labels=Labels(
            "Average frequency of outages from time 0",
            Nouns("average frequency"),
            columns=Nouns("per {unit}"),
            axes=Nouns("average outages per {unit}"),
            unit="per {unit}",
        ),
    ),
    Measure(
        name="downtime",
        options=(BUDGET, FT),
        times="required",
        quantity="downtime",
        labels=Labels(
            "Downtime within a budget",
            Nouns("probability of keeping the budget", "probability of exceeding the budget"),
            columns=Nouns("within budget", "over budget"),
            charts=Nouns("Downtime within a budget", "Downtime over a budget"),
        ),
        help="The probability that the downtime stays within a budget.\n\n"
        "It is the time spent down from 0 to each time, with repairs.",
        example="examples/database.arc -t 30d --budget 43min",
        is_routine=False,
    ),
)
#: In the order of `analyze` and the report.
MEASURES = {measure.name: measure for measure in _TABLE}
#: The unavailability of each sequence. It is not in the table: studies take one, as a fault tree.
SEQUENCES = Measure(
    name="sequences",
    options=(),
    times="optional",
    quantity="state",
    labels=Labels("Sequences, given their initiating event", Nouns("probability", "complement")),
)


def commands() -> dict[str, Measure]:
    """The measures that a caller asks for by name."""
    return {name: measure for name, measure in MEASURES.items() if not measure.variant_of}


def all_keywords() -> dict[str, Keyword]:
    return {option.name: option for measure in commands().values() for option in measure.keywords}


def measure_of(result: Result) -> Measure:
    return SEQUENCES if result.measure == SEQUENCES.name else MEASURES[result.measure]
