"""A quick study that only ranks the large elasticities, for the report."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from arcade.model.elements import System
from arcade.studies.sensitivity.differences import Change, FixedError, Slope, roughly
from arcade.studies.sensitivity.linear import NotLinearError
from arcade.studies.sensitivity.study import Study


class Screening(Study):
    def _differentiated(
        self, at: float, whole: Callable[[float], Change], local: Callable[[float], Change]
    ) -> Slope:
        if not at:  # It has no elasticity.
            return Slope(None)
        with suppress(NotLinearError):
            return roughly(local, at)
        return roughly(whole, at)

    def _whole_change(self, varied: System) -> Change:
        if self._is_out_of_step(varied):
            raise FixedError("calendars would fall out of step, and the long run would jump")
        return super()._whole_change(varied)

    def _widened(
        self, slope: Slope, value: float, whole: Callable[[float], Change], local: Callable[[float], Change]
    ) -> Slope:
        """What drowns in noise has no large elasticity."""
        return slope
