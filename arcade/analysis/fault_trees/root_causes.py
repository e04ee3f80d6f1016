"""Unfolds the events that follow from others into their root causes.

Each definition equals its atom in every state that lasts, so the tree stays the same function of the state.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from arcade.model import expr as ex
from arcade.model.elements import FDEP_MODE, SOLE_FAILURE_MODE, SpareUnit, System
from arcade.model.expr import Atom, Expr
from arcade.model.walk import atoms, postorder, substitute
from arcade.semantics.influence import independent_parts, stays_true
from arcade.semantics.network_builder import down
from arcade.support.wording import element_list

# With more components under one dependency, each gets one event, not two, so that like ones can be counted.
_MOST_TOLD_APART = 4
# Without it, the disks of an array would seem to have next to no part in its loss of data.
_OWED = "Its share is owed to those causes, though no row of theirs counts it"


class RootEvent(NamedTuple):
    """What an atom of the kind "cause" stands for."""

    condition: Expr
    meaning: str


def events_of(root: Expr) -> list[Expr]:
    """The atoms that are conditions, and the smallest conditions around those that are numbers."""
    numeric: set[Expr] = set()
    comparisons = []
    for node in postorder([root]):
        if (node.op == "atom" and not node.is_condition) or any(arg in numeric for arg in node.args):
            if node.is_condition:
                comparisons.append(node)
            else:
                numeric.add(node)
    return [node for node in postorder([root], set(comparisons)) if node.op == "atom"] + comparisons


class RootCauses:
    def __init__(self, system: System) -> None:
        self._system = system
        self.events: dict[Expr, RootEvent] = {}
        self._lasting: dict[Expr, bool] = {}
        self._dependents = Counter(component.behaviour.fdep for component in system.components.values())
        del self._dependents[ex.FALSE]

    def is_derived(self, event: Expr) -> bool:
        return self._definition(event, follows_rules=True) is not event

    def unfolded(self, condition: Expr) -> Expr:
        import networkx as nx

        graph, pending = nx.DiGraph(), events_of(condition)
        definitions: dict[Expr, Expr] = {}
        while pending:
            if (event := pending.pop()) not in definitions:
                definitions[event] = self._definition(event, follows_rules=True)
                if definitions[event] is not event:
                    pending += (causes := events_of(definitions[event]))
                    graph.add_edges_from((event, cause) for cause in causes)
        # What causes itself has no root. Only HW lines, which form no cycle, are followed from there.
        while not nx.is_directed_acyclic_graph(graph):
            cycles = [nodes for nodes in nx.strongly_connected_components(graph) if len(nodes) > 1]
            for event in {*nx.nodes_with_selfloops(graph)}.union(*cycles):
                graph.remove_edges_from(list(graph.out_edges(event)))
                definitions[event] = self._definition(event, follows_rules=False)
                if definitions[event] is not event:
                    graph.add_edges_from((event, cause) for cause in events_of(definitions[event]))
        done = {event: event for event, definition in definitions.items() if definition is event}
        for event in reversed(list(nx.topological_sort(graph))):
            (done[event],) = substitute([definitions.get(event, event)], lambda leaf: leaf, done)
        return _negating_events_only(substitute([condition], lambda leaf: leaf, done)[0])

    def _definition(self, event: Expr, *, follows_rules: bool) -> Expr:
        """In terms of its direct causes; the event itself if it has none."""
        if event.op != "atom" or event.data.kind not in ("down", "mode"):
            return event
        name = event.data.element
        if unit := self._system.spare_units.get(name):
            return self._of_unit(unit) if follows_rules else event
        behaviour = self._system.components[name].behaviour
        if event.data.kind == "mode":
            held = self._holding(name, event.data.detail) if follows_rules else None
            return event if held is None else ex.and_(ex.not_(self._failed(name, follows_rules)), held)
        if self._only_fails(name):
            return event
        cut_off: Expr = ex.FALSE
        if behaviour.inaccessible_means_down:
            held = self._holding(name, "inaccessible") if follows_rules else None
            cut_off = held or ex.atom(Atom(name, "mode", "inaccessible"))
        return ex.or_(self._failed(name, follows_rules), ex.not_(behaviour.hardware), cut_off)

    def _only_fails(self, name: str) -> bool:
        """Whether its own failure is the one way for it to be down."""
        behaviour = self._system.components[name].behaviour
        return behaviour.hardware is ex.TRUE and not (behaviour.has_fdep or behaviour.inaccessible_means_down)

    def _event(self, element: str, word: str, condition: Expr, meaning: str) -> Expr:
        event = ex.atom(Atom(element, "cause", word))
        self.events[event] = RootEvent(condition, meaning)
        return event

    def _of_unit(self, unit: SpareUnit) -> Expr:
        none_left = ex.and_(*map(down, unit.spares))
        idle, rest = ex.and_(down(unit.name), ex.not_(none_left)), ex.FALSE
        if any(len(self._system.claimants_of[spare]) > 1 for spare in unit.spares):
            meaning = "the primary is down and a spare is up, but another unit holds it"
            meaning += " or it is not active yet" * any(unit.activations)
            rest = self._event(unit.name, "waiting", idle, meaning)
        elif any(unit.activations):
            meaning = "the primary is down, and the spare that takes over is not active yet (ACTIVATION-TIME)"
            rest = self._event(unit.name, "switching", idle, meaning)
        return ex.and_(down(unit.primary), ex.or_(none_left, rest))

    def _holding(self, name: str, mode: str) -> Expr | None:
        """The condition that alone decides whether the component is in the mode, if there is one."""
        behaviour = self._system.components[name].behaviour
        group = next((group for group in behaviour.groups if mode in group), ())
        switches = [switch for switch in behaviour.switches if switch.source in group]
        ways = {switch.target: switch.condition for switch in switches if switch.delay is None}
        if len(group) == len(switches) == len(ways) == 2 and ways[group[0]] is ex.not_(ways[group[1]]):
            return ways[mode]
        return None

    def _failed(self, name: str, follows_rules: bool) -> Expr:
        behaviour = self._system.components[name].behaviour
        modes = [ex.atom(Atom(name, "failure", mode)) for mode in behaviour.failure_modes]
        if self._only_fails(name):
            own = down(name)
        else:
            is_ambiguous = len(modes) > 1 and SOLE_FAILURE_MODE in behaviour.failure_modes
            word = "failed_in_any_mode" if is_ambiguous else SOLE_FAILURE_MODE
            meaning = "has failed by itself, not through what it depends on"
            is_named = len(modes) == 1 and behaviour.failure_modes != (SOLE_FAILURE_MODE,)
            own = modes[0] if is_named else self._event(name, word, ex.or_(*modes), meaning)
        wears = any(not clock.never for life in behaviour.lifetimes for clock in life.clocks)
        own = own if wears or behaviour.may_start_failed or behaviour.curve else ex.FALSE
        if not behaviour.has_fdep:
            return own
        broken = ex.atom(Atom(name, "failure", FDEP_MODE))
        return self._with_dependencies(name, own, broken) if follows_rules else ex.or_(own, broken)

    def _with_dependencies(self, name: str, own: Expr, broken: Expr) -> Expr:
        """`own | broken`, with the triggers that have broken the component brought in."""
        system, behaviour = self._system, self._system.components[name].behaviour
        dependencies = system.dependencies_of.get(name, [])
        triggers = [behaviour.fdep, *(dependency.trigger for dependency in dependencies)]
        # The triggers during which it cannot be working.
        forcing = [behaviour.fdep]
        if not system.can_recover(name):
            forcing += [d.trigger for d in dependencies if d.probability is ex.ONE]
        forcing = forcing if behaviour.may_fail is ex.TRUE else []
        forced = ex.or_(*forcing)
        if all(map(self._lasts, triggers)):
            return ex.or_(own, forced, ex.and_(ex.or_(*(t for t in triggers if t not in forcing)), broken))
        causes = element_list([str(atom) for atom in atoms(triggers)])
        if (
            max([self._dependents[behaviour.fdep], *(len(d.dependents) for d in dependencies)])
            > _MOST_TOLD_APART
        ):
            modes = (ex.atom(Atom(name, "failure", mode)) for mode in behaviour.failure_modes)
            meaning = f"has failed, by itself or by a dependency on {causes}"
            return ex.or_(forced, self._event(name, "broken", ex.or_(*modes, broken), meaning))
        if forced is ex.FALSE:
            meaning = f"was failed by a dependency on {causes}, and is not yet repaired. {_OWED}"
            return ex.or_(own, self._event(name, "left_broken", broken, meaning))
        meaning = f"was failed by a dependency on {causes}, and has stayed down for longer. {_OWED}"
        return ex.or_(
            own, forced, self._event(name, "left_broken", ex.and_(broken, ex.not_(forced)), meaning)
        )

    def _lasts(self, trigger: Expr) -> bool:
        """Whether it is known to stay true for good."""
        if trigger not in self._lasting:
            system = self._system
            self._lasting[trigger] = all(
                stays_true(system, part, trigger)
                and not any(system.can_recover(name) for name in part if name in system.components)
                for part in independent_parts(system, [trigger], repairs_on=False)
            )
        return self._lasting[trigger]


def _negating_events_only(root: Expr) -> Expr:
    """By De Morgan's laws. An HW line says what must be up, and a tree with no `not` has more modules."""
    duals: dict[str, Callable[[Expr, Sequence[Expr]], Expr]] = {
        "and": lambda _, args: ex.or_(*args),
        "or": lambda _, args: ex.and_(*args),
        "atleast": lambda node, args: ex.at_least(len(args) - node.data + 1, args),
    }
    sides: dict[Expr, tuple[Expr, Expr]] = {}
    kept = {event: (event, ex.not_(event)) for event in events_of(root)}
    sides |= kept
    for node in postorder([root], kept):
        same = ex.rebuild(node, [sides[arg][0] for arg in node.args])
        if node.op == "not":
            sides[node] = sides[node.args[0]][::-1]
        elif node.op in duals and all(arg.is_condition for arg in node.args):
            sides[node] = same, duals[node.op](node, [sides[arg][1] for arg in node.args])
        else:
            sides[node] = same, ex.not_(same)
    return sides[root][0]
