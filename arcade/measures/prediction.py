"""Chooses the products and flows to predict, and puts their results in order."""

from __future__ import annotations

from dataclasses import dataclass

from arcade.analysis.results import Result
from arcade.analysis.settings import Settings
from arcade.analysis.time_allowance import TimeAllowance
from arcade.measures.choices import pick_flow, pick_product
from arcade.model.elements import System
from arcade.software.engines import flow_result, product_results
from arcade.support.errors import LimitError, UsageError, model_error


def has_software(system: System) -> bool:
    return bool(system.flows or system.products)


@dataclass(frozen=True)
class Prediction:
    """To software what a `Query` is to hardware."""

    products: tuple[str, ...]
    flows: tuple[str, ...]
    times: tuple[float, ...] | None

    @classmethod
    def of(
        cls, system: System, product: str | None, flow: str | None, times: tuple[float, ...] | None
    ) -> Prediction:
        """Of those that are named; with no name, of all."""
        if not has_software(system):
            hint = "add a block that starts with 'FLOW: name' or 'PRODUCT: name'"
            raise model_error(f"{system.file} has no product or flow", None, hint)
        products, flows = tuple(system.products), tuple(system.flows)
        if product is not None or flow is not None:
            products = () if product is None else (pick_product(system, product).name,)
            flows = () if flow is None else (pick_flow(system, flow).name,)
        if times is not None and not products:
            raise UsageError("a flow does not depend on time; a time applies to products only")
        return cls(products, flows, times)

    def results(self, system: System, settings: Settings) -> list[Result]:
        """For each time the products, best first; then the flows. One that hits a limit spares the others."""
        series: list[list[Result]] = []
        refusals, allowance = [], TimeAllowance(settings)
        shares = (allowance.share(1 / left) for left in range(len(self.products + self.flows), 0, -1))
        for name in self.products:
            try:
                series.append(product_results(system, name, self.times, next(shares)))
            except LimitError as error:
                refusals.append(f"no prediction for '{name}': {error}")
        results = [result for rivals in zip(*series, strict=True) for result in sorted(rivals, key=_badness)]
        for name in self.flows:
            try:
                results.append(flow_result(system, name, next(shares)))
            except LimitError as error:
                refusals.append(f"no prediction for '{name}': {error}")
        return unless_refused(results, refusals)


def _badness(result: Result) -> tuple[float, float]:
    return result.complement or 0.0, -result.value


def unless_refused(results: list[Result], refusals: list[str]) -> list[Result]:
    if refusals:
        failure = LimitError("\n".join(refusals))
        failure.results = results
        raise failure
    return results
