"""Decides which failure modes of a component must be told apart."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from arcade.model import expr as ex
from arcade.model.elements import FDEP_MODE, NEVER, Behaviour, Distribution, System
from arcade.model.expr import Atom, Expr
from arcade.model.symmetry import roles
from arcade.model.walk import leaves, postorder

# For each failure mode that is read, by component and mode, the part that it plays in the conditions.
ModeRoles = Mapping[tuple[str, str], Hashable]


@dataclass(frozen=True)
class Fault:
    """One way of being failed, which covers one or more failure modes."""

    modes: tuple[str, ...]
    # Each possible repair with its probability, drawn when the repair starts. Empty if never repaired.
    repairs: tuple[tuple[Expr, Distribution], ...]
    # The mode that conditions see: the first of those that they cannot tell from these.
    seen_as: str
    # Whether it is repaired only once a test has found it.
    is_hidden: bool = False

    @property
    def name(self) -> str:
        return " or ".join(self.modes)


def mode_roles(conditions: Sequence[Expr]) -> ModeRoles:
    """Where two modes of a component have equal roles, or none, either may stand for the other."""

    def identify(leaf: Expr) -> tuple[tuple[str, str], None] | None:
        return ((name, leaf.data.detail), None) if (name := _failed(leaf)) else None

    return roles(conditions, identify)


def repairs_of(behaviour: Behaviour) -> dict[str, Distribution]:
    """By each mode in which it can fail."""
    own = dict(zip(behaviour.failure_modes, behaviour.repairs, strict=True))
    return own | {FDEP_MODE: behaviour.fdep_repair} if behaviour.has_fdep else own


def tasks_listing(system: System, name: str, mode: str) -> tuple[str, ...]:
    """The maintenance that singles out a failure mode of a component, or hides it."""
    return tuple(task.name for task in system.maintenance_of.get(name, ()) if mode in task.entries[name])


def faults_of(
    system: System, name: str, role_of: ModeRoles | None, struck: Sequence[str], *, repairs_on: bool
) -> list[Fault]:
    """The faults of a component. With no roles, each mode is one.

    Modes with equal roles merge if their repairs are alike. In a queue they merge even if not, and the
    repair is drawn when it starts: a queue of k components then has one state in place of modes^k. A disaster
    leaves nothing to draw, so such modes among the `struck` also get a fault of their own, listed later.
    """
    behaviour, hidden = system.components[name].behaviour, system.listed_by("TEST", name)
    repair_of = {m: NEVER if m in hidden and not repairs_on else r for m, r in repairs_of(behaviour).items()}
    repairs_differ = len({repair for repair in behaviour.repairs if not repair.never}) > 1
    # The modes of failures that have a common cause are not drawn independently.
    may_draw = name in system.crew_of and name not in system.common_causes_of
    shares = _shares(behaviour) if may_draw and repairs_on and repairs_differ else {}
    first: dict[Hashable, str] = {}
    seen_as = {
        mode: mode if role_of is None else first.setdefault(role_of.get((name, mode)), mode)
        for mode in repair_of
    }

    def merged(modes: Iterable[str], drawn: Container[str]) -> list[Fault]:
        groups: dict[Hashable, list[str]] = {}
        for mode in modes:
            repair = repair_of[mode]
            kind = "drawn" if mode in drawn and not repair.never else repair if repairs_on else repair.never
            tasks = tasks_listing(system, name, mode) if repairs_on else ()
            groups.setdefault((seen_as[mode], kind, tasks), []).append(mode)
        return [
            Fault(tuple(g), _repairs(g, repair_of, shares), seen_as[g[0]], g[0] in hidden)
            for g in groups.values()
        ]

    faults = merged(repair_of, shares)
    undecided = (mode for fault in faults if len(fault.repairs) > 1 for mode in fault.modes)
    return faults + merged((mode for mode in undecided if mode in struck), ())


def _shares(behaviour: Behaviour) -> dict[str, Expr]:
    """Each mode's weight among failures, if that is the same whenever the component fails."""
    if behaviour.mode_probabilities is not None:
        weights = {behaviour.mode_probabilities}
    elif all(len(c.rates) <= 1 and not c.law for life in behaviour.lifetimes for c in life.clocks):
        rates = [[ex.add(*c.rates) for c in life.clocks] for life in behaviour.lifetimes]
        weights = {_in_proportion(row) for row in rates if any(map(float, row))}
    else:
        return {}
    if len(weights) != 1:
        return {}
    pairs = zip(behaviour.failure_modes, weights.pop(), strict=True)
    return {mode: share for mode, share in pairs if float(share)}


def _in_proportion(weights: Sequence[Expr]) -> tuple[Expr, ...]:
    """Parameters that are symbolic stay so. Numbers are rounded, so that like proportions are equal."""
    if all(weight.op == "const" for weight in weights):
        return tuple(ex.const(float(weight) / sum(map(float, weights))) for weight in weights)
    return tuple(weight if weight is ex.ZERO else ex.divide(weight, ex.add(*weights)) for weight in weights)


def _repairs(
    modes: list[str], repair_of: dict[str, Distribution], shares: dict[str, Expr]
) -> tuple[tuple[Expr, Distribution], ...]:
    first = repair_of[modes[0]]
    if first.never:
        return ()
    if modes[0] not in shares or all(repair_of[mode] == first for mode in modes):
        return ((ex.ONE, first),)
    weights: dict[Distribution, Expr] = {}
    for mode in modes:
        weights[repair_of[mode]] = ex.add(weights.get(repair_of[mode], ex.ZERO), shares[mode])
    return tuple(zip(_in_proportion(list(weights.values())), weights, strict=True))


def with_modes_merged(system: System, root: Expr) -> Expr:
    """With `X.down` where an operator lists every way for X to be down, so that X is like others read so."""
    if not any(leaf.data.kind == "failure" for leaf in leaves([root], "atom")):
        return root
    done: dict[Expr, Expr] = {}
    for node in postorder([root]):
        args = [done[arg] for arg in node.args]
        if node.op == "and":
            args = list(map(ex.not_, _merged(system, list(map(ex.not_, args)))))
        elif node.op in ("or", "atleast", "sum"):
            args = _merged(system, args)
        done[node] = ex.rebuild(node, args)
    return done[root]


def _failed(node: Expr) -> str | None:
    """The component, if the node is one of its failure modes."""
    return node.data.element if node.op == "atom" and node.data.kind == "failure" else None


def _alternatives(operand: Expr) -> tuple[Expr, ...]:
    """The modes of an `or` over those of one component, which is their sum. Else the operand itself."""
    owners = set(map(_failed, operand.args)) if operand.op == "or" else set()
    return operand.args if len(owners) == 1 and None not in owners else (operand,)


def _merged(system: System, operands: list[Expr]) -> list[Expr]:
    """Failure modes exclude each other, so the operands keep their sum."""
    operands = [mode for operand in operands for mode in _alternatives(operand)]
    listed = Counter(operands)
    new: dict[Expr, Expr | None] = {}
    for name in dict.fromkeys(filter(None, map(_failed, operands))):
        behaviour = system.components[name].behaviour
        modes = [ex.atom(Atom(name, "failure", mode)) for mode in repairs_of(behaviour)]
        is_down_only_by_failing = behaviour.hardware is ex.TRUE and not behaviour.inaccessible_means_down
        if is_down_only_by_failing and len({listed[mode] for mode in modes}) == 1:
            new |= dict.fromkeys(modes[1:]) | {modes[0]: ex.atom(Atom(name, "down"))}
    return [kept for operand in operands if (kept := new.get(operand, operand))]
