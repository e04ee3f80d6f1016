"""What `growth` returns. The fields are the JSON keys."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from arcade.support.display import Record

MODELS = {
    "lv": "Littlewood-Verrall, linear",
    "lv-q": "Littlewood-Verrall, quadratic",
    "go": "Goel-Okumoto",
    "mo": "Musa-Okumoto",
    "average": "plain average",
    "power": "power law, Crow-AMSAA",
}
#: The models that need no more than counts per period.
FOR_COUNTS = ("go", "mo", "power", "average")
#: With fewer failures, or periods, only the average is given.
FEWEST_FAILURES = 5
FEWEST_PERIODS = 3


@dataclass(frozen=True)
class GrowthFit:
    """One model, fitted to the failures of one group."""

    group: str | None
    model: str
    parameters: Mapping[str, float]
    log_likelihood: float
    aic: float
    #: Failures per time unit at the end of observation, and its 95% interval.
    intensity: float
    interval: tuple[float, float]
    interval_method: str
    #: No finite estimate exists, and this is the fit that the model tends to.
    limiting: bool
    ks_distance: float | None
    ks_p_value: float | None
    failures: int
    observed: float
    laplace: float | None
    #: "growth", "decay", "none" or "too few".
    trend: str
    notes: tuple[str, ...]


@dataclass(frozen=True)
class StepRate:
    """The probability that one visit to a step fails."""

    step: str
    parameter: str
    probability: float
    interval: tuple[float, float]
    #: The probability is the upper end of the interval, for want of a sound estimate.
    upper_bound: bool
    failures: int
    #: Per time unit.
    visits: float
    basis: str


@dataclass(frozen=True)
class Growth(Record):
    """The fits, by group and then by rising AIC, and the probabilities per visit if those were asked for."""

    results: tuple[GrowthFit, ...]
    time_unit: str | None
    steps: tuple[StepRate, ...] | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
