"""A quick study that only ranks the large elasticities, for the report."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress

from arcade.studies.sensitivity.differences import Change, Slope, roughly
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

    def _kept_in_step(self) -> Sequence[Collection[str]]:
        """All of them, since one step each way cannot tell a jump from a slope."""
        return [self.scope]

    def _widened(
        self, slope: Slope, value: float, whole: Callable[[float], Change], local: Callable[[float], Change]
    ) -> Slope:
        """What drowns in noise has no large elasticity."""
        return slope
