"""Predicts by the engine that is asked for. As for hardware, `auto` simulates what has no exact answer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from arcade.analysis.chains.markovian import CurveError, NotMarkovianError
from arcade.analysis.results import Result
from arcade.analysis.settings import Settings
from arcade.analysis.time_allowance import TimeAllowance
from arcade.model.elements import System
from arcade.support.errors import LimitError
from arcade.support.memory import TooLargeError


def product_results(
    system: System, name: str, times: Sequence[float] | None, settings: Settings
) -> list[Result]:
    from arcade.software.product_reliability import predict_product

    allowance, reasons = TimeAllowance(settings), []
    if settings.engine != "simulate":
        try:
            with allowance.enforced(0.5 if settings.engine == "auto" else 1):
                return predict_product(system, name, times, settings)
        except CurveError:
            raise
        except (TooLargeError, NotMarkovianError) as error:
            if settings.engine != "auto" or (isinstance(error, TooLargeError) and error.might_fit_alone):
                raise
            reasons.append(f"Simulated, not exact, because {error.reason}.")
    from arcade.software.simulation.answers import simulate_product

    try:
        results = simulate_product(system, name, times, allowance.share())
    except LimitError as error:
        raise LimitError("\n  note: ".join([str(error), *reasons])) from None
    return [replace(result, notes=(*reasons, *result.notes)) for result in results]


def flow_result(system: System, name: str, settings: Settings) -> Result:
    if settings.engine == "simulate":
        from arcade.software.simulation.answers import simulate_flow

        return simulate_flow(system.flows[name], settings)
    from arcade.software.flow_reliability import predict_flow

    return predict_flow(system.flows[name], settings)
