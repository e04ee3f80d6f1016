"""Studies sensitivity exactly where that is possible, and otherwise on a truncated chain."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from arcade.analysis.chains.cache import ChainCache
from arcade.analysis.chains.markovian import CurveError, NotMarkovianError
from arcade.analysis.results import Result, Sensitivity
from arcade.analysis.settings import Settings
from arcade.analysis.time_allowance import TimeAllowance
from arcade.formats.load import parse_overrides
from arcade.measures.loaded import LoadedModel
from arcade.measures.question import Question
from arcade.model.elaborate.rate_factors import rate_factors
from arcade.model.elements import System
from arcade.studies.sensitivity.differences import (
    ROUGH_STEP,
    Change,
    Slope,
    differentiate,
    roughly,
)
from arcade.studies.sensitivity.levers import Lever
from arcade.studies.sensitivity.linear import NotLinearError
from arcade.studies.sensitivity.responses import OfHardware, Response, response_of
from arcade.studies.sensitivity.study import Study, shared_as
from arcade.studies.sensitivity.varied_parameters import parameters_of
from arcade.support import progress
from arcade.support.errors import LimitError, UsageError
from arcade.support.memory import TooLargeError

if TYPE_CHECKING:
    from arcade.studies.sensitivity.bounded import Bounded

_NOT_SIMULATED = "a derivative is a small difference, which the noise of a simulation would drown"
_ESTIMATED = (
    "The measure is proved to lie in its range. The derivatives are those of the likeliest states, and their "
    "errors are estimates, from the width of that range and from a smaller set of states."
)


def sensitivity(
    model: LoadedModel, question: Question, settings: Settings, kind: type[Study] = Study
) -> Sensitivity:
    """`kind` is the study of an exact solution."""
    response, parameters = response_of(model.system, question), list(parameters_of(model))
    if settings.engine == "simulate":
        raise UsageError(
            f"sensitivity is not simulated: {_NOT_SIMULATED}\n  hint: use --engine auto, or sweep"
        )
    factors = rate_factors(model.source.document, parse_overrides(model.params), model.system)
    try:
        # Where the whole is solved again, the parts that a change leaves alone are not.
        with TimeAllowance(settings).enforced(), ChainCache().in_use():
            found = _study(model.system, response, settings, kind).run(parameters, factors)
    except progress.OutOfTimeError:
        raise LimitError("sensitivity takes more time than --seconds allows") from None
    except CurveError:
        raise
    except (TooLargeError, NotMarkovianError) as error:
        raise LimitError(
            f"sensitivity needs an exact solution or narrow bounds, but {error.reason}\n"
            f"  hint: {_NOT_SIMULATED}; 'arcade sweep' can simulate values that lie well apart"
        ) from None
    notes = question.repair_notes(model.system) + model.mission_notes(question.is_long_run_state)
    return replace(found, notes=found.notes + notes)


def _study(system: System, response: Response, settings: Settings, kind: type[Study]) -> Study:
    """Exact or bounded: first what the engine prefers, and then the other."""
    exact = replace(settings, engine="auto") if settings.engine == "bounded" else settings
    if not (settings.splits and isinstance(response, OfHardware)):
        return kind(system, response, exact)
    allowance, reason = TimeAllowance(settings), None
    if settings.engine == "auto":
        try:
            with allowance.enforced(0.5):
                return kind(system, response, exact)
        except TooLargeError as error:
            reason = error.reason
    from arcade.semantics.backlog import NoBoundError
    from arcade.studies.sensitivity.bounded import Bounded

    try:
        bounded = Bounded(system, response.query, allowance.share())
    except NoBoundError as error:
        why = str(error)
    else:
        return _BoundedStudy(system, response, settings, bounded, reason)
    try:
        if reason is None:
            return kind(system, response, exact)
    except TooLargeError as error:
        reason = error.reason
    raise TooLargeError(f"{reason}; and {why}")


class _BoundedStudy(Study):
    def __init__(
        self, system: System, response: Response, settings: Settings, bounded: Bounded, reason: str | None
    ) -> None:
        self.linear = self._bounded = bounded
        super().__init__(system, response, settings)
        self.notes += [f"Bounded, not exact, because {reason}."] if reason else []
        self.notes.append(_ESTIMATED)

    def _solve_finely(self, settings: Settings) -> tuple[Settings, Result]:
        return settings, self._bounded.base

    def _differentiated(
        self, at: float, whole: Callable[[float], Change], local: Callable[[float], Change]
    ) -> Slope:
        with suppress(NotLinearError):
            if at:
                return roughly(local, at)
        return differentiate(whole, at, self.precision)

    def _of_lever(self, lever: Lever[System], key: Hashable = None) -> Slope:
        """In a truncated part the change is in proportion to that of a rate, so one step is enough."""
        if lever.kind.endswith("_rate") and lever.value and self._bounded.truncates(lever.elements):
            progress.report(f"varying the {lever.kind.replace('_', ' ')} of {lever.owner}")
            step = (number := lever.value * (1 + ROUGH_STEP)) - lever.value
            with suppress(NotLinearError):
                varied = lever.vary(number)
                moved = self._bounded.change(varied, lever.elements, shared_as(key, varied, lever))
                return Slope(moved.amount / step, moved.noise / step)
        return super()._of_lever(lever, key)

    def _whole_change(self, varied: System) -> Change:
        raise TooLargeError("the truncated chain no longer serves: compare values with 'arcade sweep'")

    def _redefinition(self, varied: System) -> Change:
        assert isinstance(self.response, OfHardware)
        return self._bounded.redefinition(self.response.definition(varied))

    def _widened(
        self, slope: Slope, value: float, whole: Callable[[float], Change], local: Callable[[float], Change]
    ) -> Slope:
        """Changes are taken to first order, so a small step loses nothing."""
        return slope
