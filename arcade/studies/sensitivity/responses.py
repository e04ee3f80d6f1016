"""The measure whose sensitivity is asked for, solved for a model that may have been varied."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

from arcade.analysis.exact.answers import exact_results
from arcade.analysis.exact.planner import Planner
from arcade.analysis.query import Query
from arcade.analysis.results import Result
from arcade.analysis.settings import Settings
from arcade.measures.prediction import Prediction, has_software
from arcade.measures.question import Question
from arcade.measures.table import FT
from arcade.model import expr as ex
from arcade.model.elements import System
from arcade.model.expr import Expr
from arcade.model.walk import flatten
from arcade.semantics.disaster import exposures
from arcade.software.flow_reliability import predict_flow
from arcade.software.product_reliability import predict_product
from arcade.software.symbolic_execution import used_resources
from arcade.support.errors import UsageError


@dataclass(frozen=True)
class OfHardware:
    question: Question
    query: Query

    def definition(self, system: System) -> Query:
        """All but the elements that the measure depends on."""
        query = self.question.query(system)
        assert isinstance(query, Query)
        return query

    def solve(self, system: System, settings: Settings) -> Result:
        return exact_results(Planner(system, settings), self.definition(system))[0]

    def observed(self, system: System) -> list[Expr]:
        disaster = self.query.disaster
        return flatten([self.query.formula.expr, *([disaster.expr] if disaster else [])])

    def mentioned(self) -> list[Expr]:
        return list(map(ex.atom, self.query.disaster.written_atoms)) if self.query.disaster else []

    def struck(self, system: System) -> Mapping[str, Hashable]:
        return exposures(system, self.query.disaster, self.observed(system)) if self.query.disaster else {}


@dataclass(frozen=True)
class OfSoftware:
    name: str
    is_flow: bool
    times: tuple[float, ...] | None

    def definition(self, system: System) -> object:
        return (system.flows if self.is_flow else system.products)[self.name]

    def solve(self, system: System, settings: Settings) -> Result:
        if self.is_flow:
            return predict_flow(system.flows[self.name], settings)
        return predict_product(system, self.name, self.times, settings)[0]

    def observed(self, system: System) -> list[Expr]:
        return [] if self.is_flow else flatten(list(used_resources(system.products[self.name]).values()))

    def mentioned(self) -> list[Expr]:
        return []

    def struck(self, system: System) -> Mapping[str, Hashable]:
        return {}


Response = OfHardware | OfSoftware


def response_of(system: System, question: Question) -> Response:
    if question.times is not None and len(question.times) != 1:
        raise UsageError("give one time, not several")
    if FT in question.measure.options and not system.trees and has_software(system):
        raise UsageError(f"{system.file} has no fault tree\n  hint: for its software, use --measure predict")
    query = question.query(system)
    if not isinstance(query, Prediction):
        return OfHardware(question, query)
    name, *others = *query.products, *query.flows
    if others:
        hint = "\n  hint: --ranking 2 shows whether the order of the products holds" * (
            len(query.products) > 1
        )
        raise UsageError(
            f"name one product or one flow, of {', '.join([*system.products, *system.flows])}{hint}"
        )
    return OfSoftware(name, bool(query.flows), query.times)
