"""Predicts products and flows by simulation."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace

import numpy as np

from arcade.analysis.chains.parts import PartBuilder
from arcade.analysis.planning.plan import whole_scope
from arcade.analysis.results import Result
from arcade.analysis.settings import Settings
from arcade.analysis.simulation.delays import delays_of
from arcade.analysis.simulation.sampling import Effort
from arcade.analysis.time_allowance import TimeAllowance
from arcade.model import expr as ex
from arcade.model.elements import System
from arcade.model.expr import Expr
from arcade.model.software.flow_steps import Flow
from arcade.model.walk import flatten
from arcade.semantics.slicing import cone_of_influence
from arcade.software.simulation.estimation import Estimate, RequestSimulation
from arcade.software.simulation.requests import RESOURCES_PER_WORD
from arcade.software.simulation.service_code import ProductCode
from arcade.support.wording import counted
from arcade.support.workers.cluster import connected

_TIMES_AT_ONCE = 128


@contextmanager
def _efforts(settings: Settings) -> Iterator[Callable[[int], Effort]]:
    """That of the next among so many estimates that are yet to be made."""
    allowance = TimeAllowance(settings)
    with connected(settings.scheduler) if settings.scheduler else nullcontext() as cluster:
        yield lambda left: Effort(
            settings.seed, settings.half_width, allowance.share(1 / left).seconds, cluster
        )


def _observed(available: Iterable[Expr]) -> list[Expr]:
    down = [ex.not_(condition) for condition in available]
    words = (down[first : first + RESOURCES_PER_WORD] for first in range(0, len(down), RESOURCES_PER_WORD))
    bits = ([ex.multiply(ex.const(2.0**bit), test) for bit, test in enumerate(word)] for word in words)
    return flatten([ex.or_(*down), *(ex.add(*word) for word in bits)])


def simulate_product(
    system: System, name: str, times: Sequence[float] | None, settings: Settings
) -> list[Result]:
    """One result for each time, or without times one for the long run."""
    product, builder = system.products[name], PartBuilder(system, settings, repairs_on=True)
    observed = _observed(ProductCode(product).resources.values())
    scope = whole_scope(builder, observed)
    network = None if observed[0] is ex.FALSE else cone_of_influence(builder.lower(scope, observed).network)
    instants = np.unique(np.array(times or (), float))
    groups = [instants[first : first + _TIMES_AT_ONCE] for first in range(0, len(instants), _TIMES_AT_ONCE)]
    found: dict[float | None, Estimate] = {}
    with _efforts(settings) as effort:
        simulation = RequestSimulation(product, network, lambda: effort(max(1, len(groups))))
        if times is None:
            found[None] = simulation.long_run(delays_of(system, scope))
        while groups:
            found.update(zip(groups[-1].tolist(), simulation.at(groups[-1]), strict=True))
            groups.pop()

    def result(time: float | None) -> Result:
        estimate = found[time]
        failed = list(zip(simulation.sources, estimate.results[1:].tolist(), strict=False))
        histories = f", on {estimate.histories:,} histories of the hardware" if network else ""
        return replace(
            _result(name, estimate, histories),
            time=time,
            repair=True,
            failures=_ranked((source.type, p) for source, p in failed),
            sources=_ranked((source.place, p) for source, p in failed),
        )

    return [result(None)] if times is None else [result(float(time)) for time in times]


def simulate_flow(flow: Flow, settings: Settings) -> Result:
    with _efforts(settings) as effort:
        (estimate,) = RequestSimulation(flow, None, lambda: effort(1)).at(np.zeros(1))
    failures, visits, slopes = (
        dict(zip(flow.steps, row.tolist(), strict=True)) for row in estimate.results[1:].reshape(3, -1)
    )
    costs = {name: failures[name] * float(step.costs or 0) for name, step in flow.steps.items()}
    return replace(
        _result(flow.name, estimate, ""),
        failures=failures,
        slopes=slopes,
        fails={name: float(step.fails) for name, step in flow.steps.items()},
        visits=visits,
        cost=math.fsum(costs.values()) if flow.has_costs else None,
        costs=costs if flow.has_costs else None,
    )


def _result(name: str, estimate: Estimate, hardware: str) -> Result:
    mean, low, high = min(estimate.failure, estimate.success)
    note = f"No request failed. That shows only that the probability is below {high:.2g}."
    return Result(
        measure="predict",
        name=name,
        time=None,
        repair=False,
        value=estimate.success[0],
        complement=estimate.failure[0],
        error=max(high - mean, mean - low),
        method="simulated",
        interval=(estimate.success[1], estimate.success[2]),
        complement_interval=(estimate.failure[1], estimate.failure[2]),
        runs=estimate.runs,
        notes=estimate.notes + (note,) * (not estimate.failure[0] and high > 0),
        explanation=(f"Simulated {counted(estimate.runs, 'run')} of weighted requests{hardware}.",),
    )


def _ranked(probabilities: Iterable[tuple[str, float]]) -> dict[str, float]:
    totals: dict[str, float] = defaultdict(float)
    for name, p in probabilities:
        totals[name] += p
    return {
        name: min(1.0, p) for name, p in sorted(totals.items(), key=lambda item: (-item[1], item[0])) if p
    }
