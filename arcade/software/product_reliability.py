"""How likely one request to a product is to fail, and why, after Brosch et al. (2012).

The probability of each ending is found as a function of the hardware's state, and then averaged over it.
"""

from __future__ import annotations

import decimal
import math
import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from arcade.analysis.chains.parts import PartBuilder, cycling
from arcade.analysis.exact.calendars import or_refusal
from arcade.analysis.planning.phases import limits
from arcade.analysis.planning.plan import cut_into, whole_scope
from arcade.analysis.results import Result, complementary
from arcade.analysis.settings import Settings
from arcade.model.elements import System
from arcade.model.expr import Expr
from arcade.model.software.elements import Product
from arcade.model.walk import flatten
from arcade.numerics.calendars import periodic
from arcade.numerics.markov.chain import Floats
from arcade.semantics.influence import independent_parts
from arcade.software.averaging import RULE_ERROR, Averaging
from arcade.software.endings import Ending, Failed
from arcade.software.polynomials import DIGITS, Polynomials, UnbalancedError
from arcade.software.symbolic_execution import Resource, Services, used_resources
from arcade.support.errors import UsageError, did_you_mean
from arcade.support.memory import TooManyStatesError

_TIMES_AT_ONCE = 64
# For one time, in the units of a curve's work.
_WORK_PER_PART = 20


class _Means(NamedTuple):
    # By time.
    endings: dict[Ending, Floats]
    relative_error: float


def predict_product(
    system: System, name: str, times: Sequence[float] | None, settings: Settings
) -> list[Result]:
    """One result for each time, or without times one for the long run."""
    if name not in system.products:
        hint = did_you_mean(name, system.products)
        raise UsageError(f"there is no product '{name}'" + (f"; {hint}" if hint else ""))
    moments: Sequence[float | None] = [None] if times is None else times
    if not len(moments):
        return []
    product = system.products[name]
    resources = used_resources(product)
    hardware = _Hardware(system, list(resources.values()), settings)
    available = dict(zip(resources, hardware.conditions, strict=True))
    try:
        try:
            algebra = Polynomials(hardware.valuations, factored=True)
            means = _means(product, algebra, available, hardware, times)
        except UnbalancedError:
            algebra = Polynomials(hardware.valuations, factored=False)
            means = _means(product, algebra, available, hardware, times)
    except RecursionError:
        raise TooManyStatesError(
            f"the calls and resources of '{name}' are nested too deeply to work out"
            "\n  hint: --engine simulate estimates it"
        ) from None
    # The endings exclude each other and leave nothing out, so a total that is not 1 shows digits lost.
    missing = float(np.abs(np.sum(list(means.endings.values()), axis=0) - 1).max())
    error = max(missing, means.relative_error)
    settings.require_precision(error)
    explanation = tuple(hardware.plan.explain())
    return [
        _result(name, time, {e: float(mean[case]) for e, mean in means.endings.items()}, error, explanation)
        for case, time in enumerate(moments)
    ]


def _means(
    product: Product,
    algebra: Polynomials,
    available: Mapping[Resource, Expr],
    hardware: _Hardware,
    times: Sequence[float] | None,
) -> _Means:
    with decimal.localcontext(DIGITS):
        outcomes = Services(product, algebra, available).usage()
        spent, sampled_loops = algebra.work, 0

        def by_ending(weights: Sequence[Floats]) -> Floats:
            nonlocal sampled_loops
            cases = weights[0].shape[1] if weights else 1 if times is None else len(times)
            means = np.zeros((len(outcomes), cases))
            for first in range(0, cases, _TIMES_AT_ONCE):
                batch, algebra.work = slice(first, min(cases, first + _TIMES_AT_ONCE)), spent
                averaging = Averaging(algebra, [rows[:, batch] for rows in weights], batch.stop - first)
                means[:, batch] = [averaging.mean(term) for term in outcomes.values()]
                sampled_loops = max(sampled_loops, averaging.sampled_loops)
            return means

        means, error = hardware.mean_of(by_ending, times)
    rounding = sys.float_info.epsilon * (8 + 2 * sum(map(len, hardware.valuations)))
    return _Means(dict(zip(outcomes, means, strict=True)), error + rounding + sampled_loops * RULE_ERROR)


def _result(
    name: str, time: float | None, endings: Mapping[Ending, float], error: float, explanation: tuple[str, ...]
) -> Result:
    failed = {ending: p for ending, p in endings.items() if isinstance(ending, Failed) and p}
    value = math.fsum(p for ending, p in endings.items() if not isinstance(ending, Failed))
    complement = math.fsum(failed.values())
    value, complement = complementary(value, complement)
    return Result(
        measure="predict",
        name=name,
        time=None if time is None else float(time),
        repair=True,
        value=value,
        complement=complement,
        error=min(value, complement) * error,
        failures=_ranked((ending.type, p) for ending, p in failed.items()),
        sources=_ranked((ending.source, p) for ending, p in failed.items()),
        explanation=explanation,
    )


def _ranked(probabilities: Iterable[tuple[str, float]]) -> dict[str, float]:
    """The total of each name, likeliest first."""
    totals: dict[str, float] = defaultdict(float)
    for name, p in probabilities:
        totals[name] += p
    return {name: min(1.0, totals[name]) for name in sorted(totals, key=lambda name: (-totals[name], name))}


class _Hardware:
    """The independent parts under some resources.

    In `conditions`, the signal `(p, i)` is column i of a random row of `valuations[p]`.
    """

    def __init__(self, system: System, conditions: Sequence[Expr], settings: Settings) -> None:
        builder = PartBuilder(system, settings, repairs_on=True)
        conditions = flatten(conditions)
        scopes = independent_parts(system, conditions, repairs_on=True)
        if scopes and not settings.splits:
            scopes = [whole_scope(builder, conditions)]
        split = cut_into(builder, conditions, scopes)
        self.conditions, self.plan = split.roots, split._replace(roots=[]).plan()
        self.valuations = [part.valuations for part in self.plan.parts]

    def mean_of(self, combine: periodic.Combine, times: Sequence[float] | None) -> tuple[Floats, float]:
        """Of a function of each part's `[valuation, case]`, with its error. No times mean the long run."""
        parts = self.plan.parts
        if times is None and cycling(parts):
            with or_refusal(self.plan):
                curves = periodic.in_step(limits(parts, self.plan.part_precision))
                mean = periodic.long_run_mean(
                    curves, combine, self.plan.settings.precision / 2, _WORK_PER_PART * len(parts)
                )
            return mean.at(np.zeros(1)), mean.relative_error
        solved = {part: part.distribution(times, self.plan.part_precision) for part in dict.fromkeys(parts)}
        for part, solution in solved.items():
            part.method = solution.method
        weights = [solved[part].values.reshape(-1, len(part.valuations)).T for part in parts]
        return combine(weights), (sum(solved[part].relative_error for part in parts))
