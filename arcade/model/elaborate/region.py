"""The values of some parameters for which a model stays valid, and keeps its structure and its warnings."""

from __future__ import annotations

from collections.abc import Iterable

from arcade.model.expr import Expr


class Region:
    """Filled while a model is elaborated with the `open` parameters symbolic. It contains all other names.

    Whatever elaboration decides from the value of a number, it either folds that number or notes here.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self.open = frozenset(names)
        # All that was worked out, each of which has to be defined.
        self.numbers: dict[Expr, None] = {}
        # Constants, each with the ends that it has to stay strictly between.
        self.ranges: dict[tuple[Expr, float, float], None] = {}

    def __contains__(self, name: object) -> bool:
        return name not in self.open
