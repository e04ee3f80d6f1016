"""The few numbers that a figure of a report responds to most."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

from arcade.analysis.results import Effect, Sensitivity
from arcade.output.drawings.phrases import array_of, names_text
from arcade.output.text import numbers
from arcade.output.text.sensitivity import input_label

_MOST, _LEAST_SHARE = 8, 1e-3


class Lever(NamedTuple):
    what: str
    now: str
    copies: int
    # Of changing all the copies.
    elasticity: float


def ranked(found: Sensitivity) -> list[Lever]:
    """Like components are bought and kept alike, so they count together."""
    alike: dict[Hashable, list[tuple[Effect, str]]] = {}
    for effect in found.results:
        if elasticity := getattr(effect, found.ranked_by):
            # Differences are noisy, so the study may have kept apart the elements of an array.
            owner, _, part = effect.name.partition(": ")
            who = owner if effect.kind == "parameter" else array_of(owner)
            key = effect.kind, who, part, effect.value, f"{elasticity:.3e}"
            alike.setdefault(key, []).extend((effect, name) for name in effect.alike or (effect.name,))
    levers = []
    for copies in alike.values():
        first = copies[0][0]
        _, colon, part = first.name.partition(": ")
        who = names_text([name.removesuffix(colon + part) for _, name in copies]) + colon + part
        what = input_label(first.kind, who)
        elasticity = sum(getattr(effect, found.ranked_by) for effect, _ in copies)
        levers.append(Lever(what, numbers.figure(first.value, 4), len(copies), elasticity))
    # Rounded, so that noise does not shuffle effects that are equal.
    levers.sort(key=lambda lever: -float(f"{abs(lever.elasticity):.3g}"))
    return [lever for lever in levers[:_MOST] if abs(lever.elasticity / levers[0].elasticity) >= _LEAST_SHARE]


def unranked(found: Sensitivity) -> list[str]:
    """The numbers that may matter but have no elasticity, as at a kink or a jump."""
    base = found.base
    size = abs(base.value if found.ranked_by == "elasticity" else base.complement or 0.0)
    names = (
        effect.name
        for effect in found.results
        if effect.status == "structural"
        or (effect.status == "undefined" and effect.value)
        or (effect.status == "below_noise" and abs((effect.error or 0.0) * effect.value) > 0.01 * size)
    )
    return list(dict.fromkeys(names))
