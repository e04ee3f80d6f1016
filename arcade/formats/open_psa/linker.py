"""Translates all the Open-PSA files of a model together, and puts their statements in place."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from arcade.formats.open_psa import alignments, substitutions, units
from arcade.formats.open_psa.definitions import (
    BASIC,
    EVENT_TREE_KINDS,
    GATE,
    GROUP,
    HOUSE,
    PARAMETER,
    SUBSTITUTION,
    Declaration,
    Declarations,
)
from arcade.formats.open_psa.deviates import uncertain
from arcade.formats.open_psa.event_trees import EventTrees
from arcade.formats.open_psa.expressions import ExpressionTranslator, unit_of
from arcade.formats.open_psa.gates_and_events import Events, Formulas, without_probability
from arcade.formats.open_psa.instructions import Routines
from arcade.formats.open_psa.laws import Elapsed
from arcade.formats.open_psa.nodes import call, param_line
from arcade.formats.open_psa.pending import Pending
from arcade.formats.open_psa.refusals import refusal, truth_value
from arcade.formats.phases import Phase
from arcade.formats.source import Source
from arcade.model.elaborate.problems import Problems, TooManyErrors
from arcade.model.syntax import (
    GAP,
    Boolean,
    Comments,
    Definition,
    Document,
    Entry,
    Include,
    Name,
    Node,
    Reference,
    Statement,
)
from arcade.model.topological_order import cycle_text, topological_order
from arcade.support.errors import Position

# More unused events than this share one warning.
_FEW = 3


def link(document: Document) -> Source:
    linker = _Linker(document)
    files = [statement for statement in document.flattened() if isinstance(statement, Pending)]
    parts: dict[int, Sequence[Statement]] = {}
    with suppress(TooManyErrors):
        parts = dict(zip(map(id, files), linker.translate(files), strict=True))
    problems, declarations = linker.problems, linker.declarations
    result = _filled(document, parts)
    closing = (*result.closing_comments, *declarations.comments)
    result = replace(result, closing_comments=closing, errors=(*result.errors, *problems.errors.values()))
    if problems.gave_up:
        result = replace(result, statements=(*result.statements, GAP))
    result = replace(result, warnings=(*result.warnings, *problems.sorted_warnings()))
    return Source(
        result,
        tuple(declarations.files),
        linker.events.has_mission_time,
        phases=tuple(linker.phases),
        may_be_empty=linker.has_instructions,
        event_trees=tuple(linker.event_trees.outlines),
        deviates=frozenset(linker.expressions.deviates.names),
    )


def _filled(document: Document, parts: Mapping[int, Sequence[Statement]]) -> Document:
    statements: list[Statement] = []
    for statement in document.statements:
        if isinstance(statement, Pending):
            statements += parts.get(id(statement), ())
        elif isinstance(statement, Include) and statement.document:
            statements.append(replace(statement, document=_filled(statement.document, parts)))
        else:
            statements.append(statement)
    return replace(document, statements=tuple(statements))


class _Linker:
    def __init__(self, document: Document) -> None:
        self.problems = Problems(document.file)
        self.declarations = Declarations(self.problems, document.flattened())
        self.formulas = Formulas(self.declarations)
        self.expressions = ExpressionTranslator(self.declarations)
        self.events = Events(self.expressions)
        self.event_trees = EventTrees(Routines(self.formulas, self.expressions, self._statements))
        self.converted: list[Position] = []
        self.phases: list[Phase] = []
        self.has_instructions = False

    def translate(self, files: Sequence[Pending]) -> list[list[Statement]]:
        """The statements of each file."""
        contents = [self.declarations.read(file) for file in files]
        everything = self.declarations.all
        parameters = [declaration for declaration in everything if declaration.kind == PARAMETER]
        others = [
            declaration
            for declaration in everything
            if declaration.kind not in (PARAMETER, *EVENT_TREE_KINDS)
        ]
        translated: dict[Declaration, list[Statement]] = {}
        for declaration in [*topological_order(parameters, self._needs, self._report_cycle), *others]:
            with self.problems:
                translated[declaration] = self._statements(declaration)
        parts: list[list[Statement]] = [[] for _ in files]
        comments: tuple[str, ...] = ()
        for part, content in zip(parts, contents, strict=True):
            for declaration in content:
                comments += declaration.comments
                for statement in translated.get(declaration, ()):
                    part.append(replace(statement, comments=Comments(comments)) if comments else statement)
                    comments = ()
        self.declarations.comments[:0] = comments
        constraints = self._read_globals()
        self.has_instructions = bool(self.phases) or any(d.kind in EVENT_TREE_KINDS for d in everything)
        if self.declarations.tests or self.has_instructions:
            parts[-1] += self.event_trees.statements(
                (s for own in translated.values() for s in own), self.phases
            )
        parts[-1] += self._undeclared_events()
        if not self.problems.gave_up:
            parts[-1] += [*self._unused_events(), *self._trees()]
            if constraints:
                with self.problems:
                    substitutions.constrain(parts, constraints, self.event_trees.varied)
        if self.events.has_mission_time or self.converted:
            at = files[-1].file.position(files[-1].file.root)
            parts[-1].append(Entry("TIME UNIT", (Name("h", position=at),), position=at))
        self._warn()
        return parts

    def _read_globals(self) -> list[Node]:
        """Keeps the phases, and gives the constraints that substitutions stand for."""
        constraints = []
        for declaration in self.declarations.globals:
            with self.problems:
                if declaration.kind == SUBSTITUTION:
                    constraints.append(substitutions.constraint(declaration, self.formulas))
                    continue
                self.phases += alignments.phases(declaration, self.event_trees.routines)
                if self.events.has_mission_time and self.phases[-1].fraction < 1:
                    hint = "SCRAM multiplies it by the phase's time fraction, so its result differs"
                    self.problems.warn(
                        "each phase is taken at the whole mission time", declaration.position, hint
                    )
        return constraints

    def _needs(self, parameter: Declaration) -> Iterator[Declaration]:
        for used in parameter.element.iter(PARAMETER):
            if found := self.declarations.lookup(used.get("name", "").strip(), [PARAMETER], parameter.place):
                yield found

    def _report_cycle(self, members: list[Declaration]) -> None:
        message = f"circular parameters: {cycle_text([m.name for m in members])}"
        self.problems.error(message, members[0].position)

    def _statements(self, declaration: Declaration) -> list[Statement]:
        check, at = declaration.check, declaration.position
        statements: list[Statement]
        if declaration.kind == GATE:
            formula = self.formulas.read(
                check.one(declaration.element, declaration.body, "a formula"), declaration
            )
            statements = [Definition("GATE", Name(declaration.name, position=at), formula, position=at)]
        elif declaration.kind == BASIC:
            statements = [self.events.basic_event(declaration)]
        elif declaration.kind == GROUP:
            statements = self.events.group(declaration)
        elif declaration.kind == HOUSE:
            statements = [param_line(declaration.name, Boolean(_house_value(declaration), position=at), at)]
        else:
            statements = self._parameter(declaration)
        return [*self.expressions.added(declaration), *statements]

    @cached_property
    def _phased(self) -> set[str]:
        """The parameters that a phase sets, without their paths."""
        settings = (s for one in self.declarations.globals for s in one.element.iter("set-parameter"))
        return {setting.get("name", "").strip().rpartition(".")[2] for setting in settings}

    def _parameter(self, parameter: Declaration) -> list[Statement]:
        at, unit = parameter.position, unit_of(parameter.element, parameter)
        element = parameter.check.one(parameter.element, parameter.body, "an expression")
        is_phased = parameter.name.rpartition(".")[2] in self._phased
        value, law = self.expressions.define(element, parameter, is_phased)
        if not isinstance(value, Node):
            if isinstance(value, Elapsed):
                value = Elapsed(self.expressions.named(value.factor, parameter))
            self.expressions.parameters[parameter] = value
            return []
        self.converted += [at] if unit in units.CONVERTED else []
        # The format keeps the names of parameters and events apart, and the language does not quite.
        name = (
            f"{parameter.name} (parameter)" if self.declarations.is_event(parameter.name) else parameter.name
        )
        self.expressions.parameters[parameter] = Reference(name)
        return [param_line(name, value, at), *([uncertain(name, law)] if law else [])]

    def _trees(self) -> list[Statement]:
        """Gates that nothing reads; then those that only other fault trees read."""
        readers = self.formulas.readers
        gates = [declaration for declaration in self.declarations.all if declaration.kind == GATE]
        tops = [gate for gate in gates if gate.place.path[:1] not in readers.get(gate, ())]
        return [
            Definition(
                "FT", Name(top.name), Reference(top.name, position=top.position), position=top.position
            )
            for top in sorted(tops, key=lambda top: top in readers)
        ]

    def _undeclared_events(self) -> list[Statement]:
        undeclared = self.declarations.undeclared
        for name, at in list(undeclared.items())[:1]:
            more = f" (and {len(undeclared) - 1} more)" if len(undeclared) > 1 else ""
            known = (event.name for event in self.declarations.all if event.kind == BASIC)
            hint = self.problems.suggest(name, known) or "if another file defines it, name that file too"
            self.problems.warn(
                f"'{name}' is not defined, so it is a basic event with no probability{more}", at, hint
            )
        return [without_probability(name, at) for name, at in undeclared.items()]

    def _unused_events(self) -> list[Statement]:
        """A gate that reads them, since a file of data may have thousands, each worth a warning."""
        everything = self.declarations.all
        unused = [event for event in everything if event.kind == BASIC and event not in self.formulas.readers]
        if len(unused) <= _FEW:
            return []
        at = unused[0].position
        message = f"no Open-PSA gate reads '{unused[0].name}' or {len(unused) - 1} more basic events"
        self.problems.warn(message, at)
        atoms = [Reference(event.name, path=(Name("down"),), position=event.position) for event in unused]
        return [Definition("GATE", Name("unused events", position=at), call("any", atoms, at), position=at)]

    def _warn(self) -> None:
        for places, message, hint in (
            (
                self.converted,
                "this parameter is converted to hours",
                "SCRAM ignores units, so its result may differ; --set takes hours, or a form such as 1/5y",
            ),
            (
                self.events.timed_groups,
                "this common-cause group shares out the probability at each time, not the rate",
                "use 'availability -t TIME'; a mean time to failure has no meaning for it",
            ),
        ):
            if places:
                more = f" (and {len(places) - 1} more)" if len(places) > 1 else ""
                self.problems.warn(message + more, places[0], hint)


def _house_value(event: Declaration) -> bool:
    if not event.body:
        return False
    constant = event.check.one(event.element, event.body, "a <constant>")
    if constant.tag != "constant":
        raise refusal(event.check, constant, ["constant"])
    return truth_value(event.check, constant)
