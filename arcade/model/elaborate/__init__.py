"""From a `Document` to a validated `System`."""

from __future__ import annotations

import math
import numbers
from collections.abc import Container, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from arcade.model import reals, walk
from arcade.model.elaborate.body import checked_choice
from arcade.model.elaborate.elaborator import Elaborator
from arcade.model.elaborate.evaluator import Evaluator
from arcade.model.elaborate.parameters import Parameters, check_overrides
from arcade.model.elaborate.problems import Problems, TooManyErrors, first_seen
from arcade.model.elaborate.region import Region
from arcade.model.elaborate.symbols import TOP
from arcade.model.elements import System
from arcade.model.keys import TOP_LEVEL, UNREADABLE, Shape
from arcade.model.reals import Real
from arcade.model.syntax import Block, Definition, Document, Entry, Name, Node, Statement, free_names
from arcade.model.units import DEFAULT_TIME_UNIT
from arcade.support.errors import UsageError, model_error

__all__ = ["build_once", "elaborate", "elaborate_open", "plain_number", "time_unit_of"]


def elaborate(
    document: Document,
    params: Mapping[str, Real | Node] | None = None,
    *,
    symbolic: bool = False,
    may_be_empty: bool = False,
) -> System:
    """Validates the model, with `params` in place of its own parameters.

    With `symbolic`, a parameter that decides no structure stays an `expr.param`. Raises ModelError with
    every independent error of the model, or UsageError for a bad name or value in `params`.
    """
    statements = list(document.flattened())
    _check_keys(statements)
    if params and not document.errors:
        check_overrides(statements, params)
    system, structural = build_once(
        document, statements, params or {}, () if symbolic else None, may_be_empty
    )
    if structural:
        system, _ = build_once(document, statements, params or {}, structural)
    return system


def elaborate_open(
    document: Document, params: Mapping[str, Real | Node], names: Iterable[str]
) -> tuple[System, Region]:
    """The system, and the region in which it holds. Names that decide no structure stay symbolic."""
    statements, region = list(document.flattened()), Region(names)
    _check_keys(statements)
    if not document.errors:
        check_overrides(statements, params)
    while True:
        system, structural = build_once(document, statements, params, region)
        # A floor leaves a margin for rounding, and software notes no ranges.
        floors = (node for node in walk.postorder(region.numbers) if node.op == "floor")
        structural |= {leaf.data for leaf in walk.leaves(floors, "param")}
        structural |= region.open if system.products or system.flows else set()
        if not structural:
            return system, region
        region = Region(region.open - structural)


def _check_keys(statements: Sequence[Statement]) -> None:
    """Refuses a statement that no stage would read."""
    lines = [Shape.ASSIGNMENTS, Shape.CHOICE, Shape.NAMES]
    shapes = {Block: [Shape.BLOCK], Definition: [Shape.DEFINITION], Entry: lines}
    for statement in statements:
        if isinstance(statement, Block | Definition | Entry):
            name = statement.key if isinstance(statement, Entry) else statement.kind
            key = TOP_LEVEL.get(name)
            if name != UNREADABLE and (key is None or key.shape not in shapes[type(statement)]):
                raise model_error(f"unknown key '{name}'", statement.position)


def build_once(
    document: Document,
    statements: Sequence[Statement],
    params: Mapping[str, Real | Node],
    folded: Container[str] | None,
    may_be_empty: bool = False,
) -> tuple[System, set[str]]:
    """The system, and those of its symbolic parameters that decide its structure."""
    problems = Problems(document.file, document.errors)
    for file in (document, *document.included()):
        problems.warnings |= {warning: warning for warning in file.warnings}
    with suppress(TooManyErrors):
        unit = _time_unit(problems, statements)
        overrides = {name: plain_number(value, unit, f"value for '{name}'") for name, value in params.items()}
        elaborator = Elaborator(problems, unit, folded)
        system = elaborator.build(statements, overrides)
        has_content = system.components or system.trees or system.sequences or system.flows or system.products
        if not (has_content or may_be_empty or problems.errors or problems.gave_up):
            has_software = any(isinstance(s, Block) and s.kind == "SOFTWARE" for s in statements)
            kind = "product" if has_software else "component"
            hint = f"start one with '{kind.upper()}: name'"
            problems.error(f"'{document.file}' declares no {kind}", None, hint)
    problems.raise_errors()
    return replace(system, warnings=problems.sorted_warnings()), elaborator.parameters.structural


def time_unit_of(document: Document) -> str:
    """Known without any parameter. An error in it is left to `elaborate`."""
    with suppress(TooManyErrors):
        return _time_unit(Problems(document.file), list(document.flattened()))
    return DEFAULT_TIME_UNIT


def _time_unit(problems: Problems, statements: Sequence[Statement]) -> str:
    first = None
    for statement in statements:
        if isinstance(statement, Entry) and statement.key == "TIME UNIT":
            unit = checked_choice(problems, TOP_LEVEL["TIME UNIT"], statement).values[0]
            if isinstance(unit, Name):
                first = first or unit
                if unit != first:
                    message = f"a model has one TIME UNIT, but here are both '{first.text}' and '{unit.text}'"
                    problems.error(message, unit.position, first_seen(first.position))
    return first.text if first else DEFAULT_TIME_UNIT


def plain_number(value: Real | Node, time_unit: str, what: str) -> Real:
    """A number from the caller, or an expression without names. Raises UsageError."""
    if not isinstance(value, Node):
        with suppress(OverflowError):
            if isinstance(value, numbers.Real) and math.isfinite(value):
                return reals.real(value) if isinstance(value, Fraction) else float(value)
        raise UsageError(f"bad {what}: it is not a finite number")
    for name in free_names([value]):
        raise UsageError(f"bad {what}: '{name.name}' is not a number")
    problems = Problems("")
    with suppress(TooManyErrors), problems:
        return Evaluator(problems, Parameters(problems), time_unit).exact(value, TOP)
    raise UsageError(f"bad {what}: {next(iter(problems.errors.values())).message}")
