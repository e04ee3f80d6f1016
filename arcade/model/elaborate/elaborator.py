"""Runs the stages of elaboration, each after those whose results it needs."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence

from arcade.model import expr
from arcade.model.elaborate import system_checks
from arcade.model.elaborate.body import Body
from arcade.model.elaborate.common_causes import read_common_causes
from arcade.model.elaborate.components import component_costs, read_components
from arcade.model.elaborate.declarations import declare
from arcade.model.elaborate.dependencies import read_dependencies, read_dependents
from arcade.model.elaborate.evaluator import Evaluator
from arcade.model.elaborate.formulas import read_gates, read_measures
from arcade.model.elaborate.maintenance import read_maintenance
from arcade.model.elaborate.mode_lines import read_outline
from arcade.model.elaborate.parameters import Parameters
from arcade.model.elaborate.problems import Problems
from arcade.model.elaborate.processes import Processes
from arcade.model.elaborate.repair_units import RepairUnits
from arcade.model.elaborate.software.flow_blocks import read_flows
from arcade.model.elaborate.spare_units import SpareUnits
from arcade.model.elaborate.stocks import read_stocks
from arcade.model.elaborate.symbols import TOP
from arcade.model.elaborate.uncertain import read_uncertain
from arcade.model.elements import System
from arcade.model.keys import BLOCKS, SOFTWARE_BLOCKS, UNREADABLE
from arcade.model.reals import Real
from arcade.model.software.elements import Product
from arcade.model.syntax import Binding, Block, Definition, Entry, Include, Invalid, Node, Range, Statement


def _is_gap(statement: Statement) -> bool:
    """Whether it stands for text that could not be read."""
    if isinstance(statement, Include):
        return statement.document is None
    return isinstance(statement, Entry) and statement.key == UNREADABLE


class Elaborator:
    """One pass over a model. What it builds is sound only if `problems` has no errors afterwards."""

    def __init__(self, problems: Problems, time_unit: str, folded: Container[str] | None) -> None:
        self.problems = problems
        self.parameters = Parameters(problems, folded)
        self.evaluator = Evaluator(problems, self.parameters, time_unit)
        self.bodies: dict[str, list[Body]] = {kind: [] for kind in BLOCKS}
        self.gates: dict[str, Node] = {}
        self.repair_units = RepairUnits(self.evaluator)
        self.spare_units = SpareUnits(self.evaluator)
        self.processes = Processes(self.evaluator)

    def build(self, statements: Sequence[Statement], overrides: Mapping[str, Real]) -> System:
        evaluator, problems = self.evaluator, self.problems
        if any(map(_is_gap, statements)):
            evaluator.names.complete, problems.gave_up = False, True
        self.parameters.define(statements, overrides, lambda node: evaluator.number(node, TOP))
        self._declare(statements)
        dependents = read_dependents(evaluator, self.bodies["DEPENDENCY"])
        self._read_units(dependents)
        gates = read_gates(evaluator, self.gates)
        blocks = self.bodies["COMPONENT"]
        standbys = self.spare_units.standbys
        components = {c.name: c for body in blocks for c in read_components(evaluator, body, standbys)}
        common_causes = read_common_causes(evaluator, self.bodies["CCF"], components)
        maintenance, maintenance_costs = read_maintenance(evaluator, self.bodies["MAINTENANCE"])
        costs = [term for body in blocks for term in component_costs(evaluator, body)]
        costs += [*self.repair_units.costs, *maintenance_costs]
        definitions = [statement for statement in statements if isinstance(statement, Definition)]
        system = System(
            components=components,
            repair_units=self.repair_units.units,
            spare_units=self.spare_units.units,
            processes=self.processes.processes,
            schedulers=self.processes.schedulers,
            dependencies=read_dependencies(evaluator, self.bodies["DEPENDENCY"], dependents),
            maintenance=maintenance,
            common_causes=common_causes,
            stocks=read_stocks(evaluator, self.bodies["STOCK"]),
            orders=evaluator.orders.elements,
            ordered_gates=evaluator.orders.gates,
            gates=gates,
            trees=read_measures(evaluator, "FT", definitions),
            sequences=read_measures(evaluator, "SEQUENCE", definitions),
            disasters=read_measures(evaluator, "DT", definitions),
            service_levels=read_measures(evaluator, "SL", definitions),
            rewards=read_measures(evaluator, "REWARD", definitions),
            products=self._products(statements),
            flows=read_flows(evaluator, self.bodies["FLOW"]),
            cost=expr.add(*costs) if costs else None,
            declared=tuple(
                name
                for name, element in evaluator.names.elements.items()
                if element.kind != "GATE" and (element.kind != "RU" or name in self.repair_units.units)
            ),
            parameters={name: v.exact for name, v in self.parameters.values.items() if v is not None},
            time_unit=evaluator.time_unit,
            file=problems.file,
            uncertain=read_uncertain(evaluator, statements, overrides),
        )
        for name in system.sequences.keys() & system.trees.keys():
            problems.error(f"'{name}' is already the name of an FT", system.sequences[name].position)
        body_of = {element.name: body for body in blocks for element in body.elements}
        system_checks.check_hardware_cycles(problems, system, body_of)
        if not problems.errors:
            system_checks.warn_of_unread(
                problems, system, blocks, evaluator.atoms.read, self.processes.process_of
            )
            system_checks.warn_of_starvation(problems, system, body_of)
            system_checks.warn_of_lasting_wear(problems, system, body_of)
            system_checks.warn_of_missing_repairs(problems, system)
        return system

    def _products(self, statements: Sequence[Statement]) -> Mapping[str, Product]:
        blocks = [s for s in statements if isinstance(s, Block) and s.kind in SOFTWARE_BLOCKS]
        if not blocks:
            return {}
        from arcade.model.elaborate.software.failure_types import FailureTypes
        from arcade.model.elaborate.software.product_blocks import read_products

        products = read_products(self.evaluator, blocks)
        types = FailureTypes(self.problems, statements)
        if self.evaluator.names.complete:
            types.check_declared()
        if not self.problems.errors:
            types.warn()
        return products

    def _declare(self, statements: Sequence[Statement]) -> None:
        for statement in statements:
            if isinstance(statement, Block) and statement.kind == "FLOW":
                # No expression names a flow, so its name may be that of an element too.
                self.bodies["FLOW"].append(Body(self.problems, statement, []))
            elif isinstance(statement, Block) and statement.kind not in SOFTWARE_BLOCKS:
                elements = declare(self.evaluator, statement.kind, statement.name, statement.indices)
                self.bodies[statement.kind].append(Body(self.problems, statement, elements))
            elif isinstance(statement, Definition) and statement.kind == "GATE":
                self._declare_gate(statement)
        for bodies in self.bodies.values():
            for body in bodies:
                self._warn_of_lone_index(body)

    def _declare_gate(self, gate: Definition) -> None:
        if gate.name is None:
            self.evaluator.names.complete = False
            if not isinstance(gate.value, Invalid):
                self.problems.error("a gate needs a name", gate.position, "write 'GATE name: condition'")
            return
        if parameter := self.parameters.declared.get(gate.name.text):
            self.problems.error(f"'{parameter.name}' is already the name of a parameter", gate.name.position)
        for element in declare(self.evaluator, "GATE", gate.name, gate.indices):
            self.gates[element.name] = gate.value

    def _warn_of_lone_index(self, body: Body) -> None:
        """`web[3]` may be meant as three."""
        name, indices = body.block.name, body.block.indices
        if len(indices) == 1 and body.elements and not isinstance(indices[0], Range | Binding):
            row = self.evaluator.names.families[name.text].trie[None]
            if len(row) == 1 and (index := next(iter(row))) > 1:
                message = f"this declares just the one element '{body.elements[0].name}'"
                hint = f"for {index}, write {name.text}[1..{index}]"
                self.problems.warn(message, indices[0].position, hint)

    def _read_units(self, dependents: Mapping[str, Sequence[str]]) -> None:
        """Everything that a condition needs to know of an element."""
        atoms, complete = self.evaluator.atoms, self.evaluator.names.complete
        atoms.dependents.update(*dependents.values())
        has_errors = {family.kind for family in self.evaluator.names.families.values() if family.has_errors}
        listing = (element.name for body in self.bodies["DEPENDENCY"] for element in body.elements)
        # After an error, any component may have been meant as a dependent.
        in_doubt = (
            not complete or "DEPENDENCY" in has_errors or any(name not in dependents for name in listing)
        )
        process_blocks = []
        for body in self.bodies["COMPONENT"]:
            has_dependents = in_doubt or any(element.name in atoms.dependents for element in body.elements)
            outline = read_outline(self.problems, body, has_dependents)
            atoms.outlines |= {element.name: outline for element in body.elements}
            process_blocks += [body] if outline.kind == "PROCESS" else []
        atoms.all_spares_known = complete and "SMU" not in has_errors
        self.processes.all_schedulers_known = complete and "SCHED" not in has_errors
        for bodies, add in (
            (self.bodies["SMU"], self.spare_units.add),
            (self.bodies["RU"], self.repair_units.add),
            (process_blocks, self.processes.add_process),
            (self.bodies["SCHED"], self.processes.add_scheduler),
        ):
            for body in bodies:
                for element in body.elements:
                    add(body, element)
        self.processes.check_served()
