"""How well a parameter is known."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal

from arcade.support.errors import Diagnostic, Position

LawKind = Literal["uniform", "triangular", "normal", "lognormal", "gamma", "beta", "histogram"]


class NoLaw(Diagnostic):
    """Warns of an imported spread that cannot be drawn from. Only a study of uncertainty must stop at it."""


@dataclass(frozen=True)
class UncertainLaw:
    """The arguments are those that `keys.UNCERTAIN_LAWS` names. No law is all at one point."""

    kind: LawKind
    arguments: tuple[float, ...]
    position: Position | None = field(default=None, compare=False)

    @property
    def support(self) -> tuple[float, float]:
        match self.kind:
            case "uniform" | "triangular":
                return self.arguments[0], self.arguments[-1]
            case "histogram":
                return self.arguments[0], self.arguments[-2]
            case "normal":
                return -math.inf, math.inf
        return 0.0, 1.0 if self.kind == "beta" else math.inf
