"""Turns SMU blocks into spare units."""

from __future__ import annotations

from collections.abc import Sequence

from arcade.model.elaborate.body import Body, read_members
from arcade.model.elaborate.distributions import one_or_each, read_distributions
from arcade.model.elaborate.evaluator import Evaluator
from arcade.model.elaborate.lifetimes import StandbyPolicy
from arcade.model.elaborate.problems import AlreadyReported
from arcade.model.elaborate.symbols import Symbol
from arcade.model.elements import SPARE_GROUP, Distribution, SpareUnit
from arcade.model.syntax import Entry, Reference
from arcade.support.errors import model_error


class SpareUnits:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.units: dict[str, SpareUnit] = {}
        # For each spare.
        self.standbys: dict[str, StandbyPolicy] = {}
        self._in_doubt: set[str] = set()

    def add(self, body: Body, element: Symbol) -> None:
        evaluator, problems = self.evaluator, self.evaluator.problems
        members = standby = None
        with problems:
            members = self._members(body, element)
        with problems:
            standby = self._standby(body, element)
        spares = members[1:] if members else []
        activations: Sequence[Distribution | None] = [None] * len(spares)
        with problems:
            if (entry := body.get("ACTIVATION-TIME")) and members:
                noun = "spare" if len(spares) == 1 else "spares"
                activations = one_or_each(evaluator, entry, element.scope, len(spares), noun)
            elif entry:
                read_distributions(evaluator, entry, element.scope)
        if members is None:
            evaluator.atoms.all_spares_known = False
            return
        for spare in spares:
            with problems:
                self._enlist(spare, standby, body.require("COMPONENTS"))
        self.units[element.name] = SpareUnit(
            element.name, members[0], tuple(spares), tuple(activations), element.position
        )

    def _members(self, body: Body, element: Symbol) -> list[str]:
        entry = body.require("COMPONENTS")
        members = [name for item in read_members(self.evaluator, entry, element.scope) for name in item]
        # An array of spares may be empty, so that a study of their number can start at none.
        has_list = any(not isinstance(value, Reference) or value.is_list for value in entry.values)
        if len(members) < (1 if has_list else 2):
            raise model_error("an SMU needs a primary and at least one spare", entry.position)
        return members

    def _standby(self, body: Body, element: Symbol) -> StandbyPolicy:
        strategy = body.choice("STRATEGY", "") or None
        dormancy = None
        if entry := body.get("DORMANCY"):
            dormancy = self.evaluator.probability(entry.values[0], element.scope)
            position = entry.values[0].position
            if float(dormancy) < 0:
                raise model_error(f"DORMANCY cannot be negative, but this is {float(dormancy):g}", position)
            if float(dormancy) > 1:
                self.evaluator.problems.warn("with a DORMANCY above 1, a spare ages faster at rest", position)
            if strategy != "WARM" and not body.has_errors:
                raise model_error("DORMANCY needs STRATEGY: WARM", entry.position)
        if body.has_errors:
            raise AlreadyReported
        line = body.get("STRATEGY")
        return StandbyPolicy(strategy, dormancy, element.name, line.position if line else element.position)

    def _enlist(self, spare: str, standby: StandbyPolicy | None, entry: Entry) -> None:
        atoms = self.evaluator.atoms
        atoms.spares.add(spare)
        if standby is None:
            self._in_doubt.add(spare)
        first = self.standbys.setdefault(spare, standby or StandbyPolicy())
        outline = atoms.outlines[spare]
        if SPARE_GROUP not in outline.groups and {*outline.modes, *outline.failure_modes} & {*SPARE_GROUP}:
            message = f"the spare '{spare}' has 'inactive' or 'active' outside the group (inactive, active)"
            raise model_error(message, entry.position, "declare the group in just that form, or leave it out")
        if standby is None or spare in self._in_doubt or first == standby:
            return
        if first.strategy == standby.strategy and first.dormancy and standby.dormancy:
            # Two parameters that agree now must not be changed apart later.
            fold = self.evaluator.parameters.fold
            if float(fold(first.dormancy)) == float(fold(standby.dormancy)):
                return
        what = "STRATEGY" if first.strategy != standby.strategy else "DORMANCY"
        message = f"'{first.unit}' and '{standby.unit}' share the spare '{spare}', but differ in {what}"
        raise model_error(message, standby.position)
