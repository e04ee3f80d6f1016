"""What a report holds, before it is worded and drawn."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from arcade.analysis.results import CutSets, Importance, Ranking, Result, Sensitivity, Summary
from arcade.model.event_tree import EventTree
from arcade.model.uncertainty import UncertainLaw
from arcade.output.drawings.drawing import Drawing
from arcade.output.drawings.fault_tree import SheetNode
from arcade.output.html.inputs import Inputs


@dataclass(frozen=True)
class Missing:
    """Stands in the place of what could not be had."""

    what: str
    why: str


# One measure at one or more times.
Series = list[Result] | Missing
# The questions that the figures of a fault tree answer.
Concern = Literal["safety", "mission", "long run"]


@dataclass
class Topic:
    """The results about one fault tree, one disaster or one reward."""

    name: str
    figures: list[Series] = field(default_factory=list)
    curves: list[Series] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # Of a fault tree: what its reader wants to know first, and the length of its mission.
    lead: Concern = "long run"
    mission: float | None = None


@dataclass(frozen=True, kw_only=True)
class TreeDetail:
    name: str
    # Of all its probabilities; None for the long run.
    time: float | None
    # That of a test or a renewal, if the time is just before it.
    date: float | None = None
    sheets: list[SheetNode]
    relative_error: float
    # The largest relative error of a probability that is only bounded, if there is one.
    bounded_error: float | None
    # Why some gates have no probability.
    refusal: str | None
    cut_sets: CutSets | Missing
    importance: Importance | Missing


@dataclass(frozen=True, kw_only=True)
class Contents:
    file: str
    summary: Summary
    # The parameters that the caller set.
    overridden: tuple[str, ...]
    # Whether nothing in the model changes with time, as in a tree of fixed probabilities.
    is_timeless: bool
    # Whether the system is taken for a safety function.
    has_tests: bool
    topics: list[Topic]
    trees: list[TreeDetail]
    event_trees: tuple[EventTree, ...]
    sequences: dict[str, Series]
    predictions: list[Series]
    levers: list[Sensitivity | Missing]
    # Of two products or more.
    ranking: Ranking | Missing | None
    inputs: list[Inputs]
    uncertain: Mapping[str, UncertainLaw]
    architecture: Drawing | Missing
    # By the name of the product or the flow.
    services: dict[str, Drawing | Missing]
    flows: dict[str, Drawing | Missing]
    # What a large model had too many of.
    left_out: list[str]
