"""What common causes add to the top event. They are no events: a state does not tell what failed a member."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from arcade.analysis.fault_trees.event_probabilities import TreeAtTime
from arcade.analysis.fault_trees.gate_probabilities import GateProbabilities
from arcade.model import expr as ex
from arcade.model.elements import CommonCause, Formula
from arcade.model.expr import Expr
from arcade.support.wording import element_list

# Each takes a solution of the tree, so more than these are removed together.
_MOST_APART = 3


class _Removed(CommonCause):
    """Members keep only the share of their rate at which they fail alone."""

    @cached_property
    def shares(self) -> dict[int, Expr]:
        whole = CommonCause(self.name, self.failures, self.model, self.factors)
        return {1: whole.shares.get(1, ex.ZERO)}


def common_cause_notes(asked: TreeAtTime, top: float) -> Iterator[str]:
    system, condition = asked.tree.system, asked.tree.written.condition
    scopes = {name for scope, _ in asked.tree.parts for name in scope}
    causes = [cause for cause in system.common_causes.values() if cause.name in scopes]
    for lot in [causes] if len(causes) > _MOST_APART else [[cause] for cause in causes]:
        removed = {c.name: _Removed(c.name, c.failures, c.model, c.factors) for c in lot}
        without = replace(system, common_causes={**system.common_causes, **removed})
        solver = GateProbabilities(
            TreeAtTime(without, Formula("", condition), asked.time, asked.allowance.share(0.3))
        )
        if (left := solver.of(condition)) is not None and not solver.bounded:
            yield (
                f"Without the common failures of {element_list(list(removed))}, the top event would have the "
                f"probability {left:.3g}, which is {100 * left / top:.3g}% of what it has."
            )
