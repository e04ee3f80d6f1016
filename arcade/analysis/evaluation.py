"""Answers a query: exactly where that is possible, and otherwise, if allowed, by bounds or by simulation."""

from __future__ import annotations

from contextlib import nullcontext, suppress
from dataclasses import replace

from arcade.analysis.chains.markovian import CurveError, NotMarkovianError, require_probabilities
from arcade.analysis.exact.answers import exact_results
from arcade.analysis.exact.planner import Planner
from arcade.analysis.query import Query
from arcade.analysis.results import Result
from arcade.analysis.settings import Settings
from arcade.analysis.time_allowance import TimeAllowance
from arcade.support import progress
from arcade.support.errors import LimitError
from arcade.support.memory import TooLargeError

# Bounds that miss the half-width are still kept if they are this far from useless: a simulation would crawl.
_VERY_NARROW = 0.02
# The steps of an exact decision diagram before it is truncated, by engine. Millions take a second.
DIAGRAM_STEPS = {"auto": 40e6, "bounded": 1e6}


def evaluate(planner: Planner, query: Query) -> list[Result]:
    settings, allowance = planner.settings, TimeAllowance(planner.settings)
    require_probabilities(planner.system, [query.formula.expr])
    if settings.engine == "simulate":
        return _simulated(planner, query, settings, ())
    bounds = _of_large_tree(planner, query, allowance)
    if bounds and _are_final(bounds, settings):
        return bounds
    if settings.engine == "bounded":
        return _bounded(planner, query, allowance)
    try:
        with allowance.enforced(0.5 if settings.engine == "auto" else 1):
            return exact_results(planner, query)
    except CurveError:
        raise
    except (TooLargeError, NotMarkovianError) as error:
        if settings.engine != "auto" or (isinstance(error, TooLargeError) and error.might_fit_alone):
            raise
        if isinstance(error, progress.OutOfTimeError):  # Then chains that were built are of no use either.
            planner.release()
            planner = Planner(planner.system, replace(settings, engine="bounded"))
        reason, may_be_bounded = error.reason, isinstance(error, TooLargeError)
    return _inexact(planner, query, allowance, reason, may_be_bounded, bounds)


def _of_large_tree(planner: Planner, query: Query, allowance: TimeAllowance) -> list[Result]:
    """Bounds, if all parts are built and only the decision diagram that joins them is too large."""
    settings, split = planner.settings, None
    if not settings.splits or query.quantity not in ("state", "first_passage") or query.is_integral:
        return []
    try:
        with allowance.enforced(0.5) if settings.engine == "auto" else nullcontext():
            if (split := planner.split(query)).is_built:
                planner.try_plan(query, DIAGRAM_STEPS[settings.engine] * planner.share)
        return []
    except NotMarkovianError:
        return []
    except TooLargeError as error:
        if split is None or error.might_fit_alone:
            return []
        note = f"Bounded, not exact, because {error.reason}."
    from arcade.analysis.bounds.large_trees import tree_results
    from arcade.semantics.backlog import NoBoundError

    try:
        return _noted(tree_results(split, query, allowance.share(), planner.share), note)
    except (NoBoundError, NotMarkovianError, TooLargeError):
        return []


def _are_final(bounds: list[Result], settings: Settings) -> bool:
    """Of a large tree. No simulation sees a probability that is bounded below `NEGLIGIBLE`."""
    from arcade.analysis.bounds.large_trees import NEGLIGIBLE

    wide = [result for result in bounds if result.error > NEGLIGIBLE]
    return settings.engine == "bounded" or _suffice(wide, settings)


def _suffice(bounds: list[Result], settings: Settings) -> bool:
    from arcade.analysis.bounds.answers import uselessness

    is_met = all(result.error <= (settings.half_width or 0) for result in bounds)
    return is_met or uselessness(bounds) <= (_VERY_NARROW if settings.half_width else 1)


def _bounded(planner: Planner, query: Query, allowance: TimeAllowance) -> list[Result]:
    """Where there is no proof, an exact answer serves as well."""
    from arcade.analysis.bounds.answers import bounded_results
    from arcade.semantics.backlog import NoBoundError

    try:
        return bounded_results(planner, query, allowance.share())
    except NoBoundError as error:
        why = str(error)
    settings = replace(allowance.share(), engine="auto")
    try:
        with allowance.enforced():
            return exact_results(Planner(planner.system, settings), query)
    except TooLargeError as error:
        raise LimitError(
            f"no bounds can be proved, because {why}; and {error.reason}\n  hint: --engine auto simulates it"
        ) from None


def _inexact(
    planner: Planner,
    query: Query,
    allowance: TimeAllowance,
    reason: str,
    may_be_bounded: bool,
    bounds: list[Result],
) -> list[Result]:
    from arcade.analysis.bounds.answers import bounded_results
    from arcade.semantics.backlog import NoBoundError

    reasons: tuple[str, ...] = (f"Simulated, not exact, because {reason}.",)
    if may_be_bounded and not bounds:
        try:
            bounds = _noted(
                bounded_results(planner, query, allowance.share()), f"Bounded, not exact, because {reason}."
            )
        except NoBoundError as error:
            reasons += (f"No bounds are proved, because {error}.",)
        except (NotMarkovianError, TooLargeError):
            pass
    if bounds:
        if _suffice(bounds, planner.settings):
            return bounds
        reasons += ("The bounds that could be proved are wider; --engine bounded gives them.",)
    try:
        estimates = _noted(_simulated(planner, query, allowance.share(), reasons), *reasons)
    except LimitError:
        if not bounds:
            raise
        return bounds
    if not bounds:
        return estimates
    pairs = list(zip(bounds, estimates, strict=True))
    is_better = all(bound.error <= estimate.error for bound, estimate in pairs)
    return bounds if is_better or any(_is_refuted(*pair) for pair in pairs) else estimates


def _is_refuted(bound: Result, estimate: Result) -> bool:
    """A simulation that misses some way of failing can lie outside what is proved."""
    pairs = (bound.interval, estimate.interval), (bound.complement_interval, estimate.complement_interval)
    return any(proved and found and (found[1] < proved[0] or found[0] > proved[1]) for proved, found in pairs)


def _simulated(planner: Planner, query: Query, settings: Settings, reasons: tuple[str, ...]) -> list[Result]:
    from arcade.analysis.bounds.hybrid import partly_simulated
    from arcade.analysis.bounds.sampled_phases import sampled_phases
    from arcade.analysis.simulation.answers import simulated_results

    if settings.engine == "auto" and query.times is None and not query.is_first_passage:
        with suppress(TooLargeError):
            if results := sampled_phases(planner.split(query), query, settings):
                return results
    if settings.engine == "auto" and query.quantity in ("state", "first_passage", "reward"):
        with suppress(TooLargeError):
            if results := partly_simulated(planner.split(query), query, settings, reasons):
                return results
    planner.release()
    return simulated_results(Planner(planner.system, settings).builder(query), query, reasons)


def _noted(results: list[Result], *notes: str) -> list[Result]:
    return [replace(result, notes=notes + result.notes) for result in results]
