"""What the steps of a service read and set. It is kept apart from the exact prediction's, which it checks."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import assert_never

from arcade.model.expr import Expr
from arcade.model.software import elements as sw
from arcade.model.walk import leaves

Names = frozenset[str]
# The steps that do nothing but set one value.
Setting = sw.Assign | sw.Draw | sw.Afresh | sw.Use


def read_by(exprs: Iterable[Expr]) -> Names:
    return frozenset(leaf.data for leaf in leaves(exprs, "signal"))


def targets(step: sw.ServiceAction) -> tuple[str, ...]:
    if isinstance(step, sw.ExternalCall):
        return step.targets
    return (step.target,) if isinstance(step, Setting) else ()


def expressions(step: sw.ServiceAction) -> Iterable[Expr]:
    match step:
        case sw.InternalAction():
            return (probability for _, probability in step.failures)
        case sw.ExternalCall():
            return step.arguments.values()
        case sw.Assign() | sw.Afresh():
            return [step.value]
        case sw.Use():
            return [sw.local(step.source)]
        case sw.Draw():
            return (expr for outcome in step.outcomes for expr in outcome)
        case sw.ReturnAction():
            return step.values
        case sw.LoopAction():
            return [step.count]
        case sw.GuardedBranch() | sw.ProbabilisticBranch():
            return (test for test, _ in step.arms)
        case sw.RecoveryAction():
            return ()
        case _:
            assert_never(step)


@lru_cache(maxsize=4096)
def needed(body: sw.Actions, after: Names) -> Names:
    """The values from before the body that it may read, or leave to be read `after` it."""
    for step in reversed(body):
        if isinstance(step, Setting) and step.target not in after:
            continue
        if isinstance(step, sw.Afresh):
            after = after - {step.target} | needed(step.draws, read_by([step.value]))
            continue
        if isinstance(step, sw.LoopAction):
            after = between_rounds(step, after) | read_by([step.count])
            continue
        if not (inner := [needed(arm, after) for arm in sw.bodies(step)]):
            inner.append(
                frozenset() if isinstance(step, sw.ReturnAction) else after.difference(targets(step))
            )
        after = read_by(expressions(step)).union(*inner)
    return after


def between_rounds(loop: sw.LoopAction, after: Names) -> Names:
    while not (earlier := needed(loop.body, after)) <= after:
        after |= earlier
    return after
