"""Translates an allocation and its usage models, and puts the result in the place of their files."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace

from arcade.formats.palladio.assembly import Assembly
from arcade.formats.palladio.behaviours import Behaviours
from arcade.formats.palladio.files import Entity, Workspace
from arcade.formats.palladio.hardware import FailureTypes, Hardware
from arcade.formats.palladio.parameters import Parameters
from arcade.formats.palladio.pending import NAMESPACE, PalladioFile
from arcade.formats.palladio.products import Products
from arcade.formats.palladio.shared_draws import shared_draws
from arcade.formats.palladio.variables import Variables
from arcade.formats.source import Source
from arcade.model.syntax import Comments, Document, Include, Statement
from arcade.support.errors import Diagnostic

# The others are reached by links, and do no harm if they are named as well.
_ROOTS = "Allocation", "UsageModel", "Repository", "System", "ResourceEnvironment", "ResourceRepository"


def read_palladio(document: Document, encoding: str | None) -> Source:
    given = [statement for statement in document.flattened() if isinstance(statement, PalladioFile)]
    workspace = Workspace([pending.file.name for pending in given], encoding)
    # Further roots are profiles, which Palladio's analyser does not read either.
    roots = [
        next(
            root for root in workspace.add(pending.file).roots if NAMESPACE in str(root.element.tag)
        ).checked(*_ROOTS)
        for pending in given
    ]
    allocation, *others = _of_kind(roots, "Allocation", "an allocation")
    if others:
        raise others[0].error("this is a second allocation", hint="give one at a time")
    usages = _of_kind(roots, "UsageModel", "a usage model")
    if len(usages) > 1 and (data := [usage for usage in usages if usage.has("userData")]):
        raise data[0].error("a usage model with user data must be the only one", "userData")
    try:
        first, *rest = _translated(allocation, usages)
    except RecursionError:
        raise allocation.error("the calls or the names of this model are nested too deeply") from None
    files = " and ".join(os.path.basename(root.file.xml.name) for root in (allocation, *usages))
    statements = (replace(first, comments=Comments((f"From the Palladio files {files}.",))), *rest)
    warnings = list(workspace.warnings.values())
    if workspace.timing:
        message = f"skipped what only affects timing: {', '.join(sorted(workspace.timing))}"
        warnings.append(Diagnostic(message, None, None, "warning"))
    filled = _filled(document, given[0], statements)
    paths = tuple(file.xml.name for file in workspace.files.values())
    return Source(replace(filled, warnings=(*filled.warnings, *warnings)), paths)


def _of_kind(roots: Sequence[Entity], kind: str, wording: str) -> list[Entity]:
    if found := [root for root in roots if root.kind == kind]:
        return found
    hint = "give both, as in: arcade predict shop.allocation shop.usagemodel"
    raise roots[0].error(f"a Palladio model also needs {wording}", hint=hint)


def _environment(allocation: Entity) -> Entity:
    """An allocation need not name it."""
    contexts = allocation.all("allocationContexts", "AllocationContext")
    if allocation.has("targetResourceEnvironment") or not contexts:
        return allocation.one("targetResourceEnvironment", "ResourceEnvironment")
    return contexts[0].one("resourceContainer").file.roots[0].checked("ResourceEnvironment")


def _translated(allocation: Entity, usages: Sequence[Entity]) -> list[Statement]:
    parameters = Parameters()
    hardware = Hardware(_environment(allocation), FailureTypes(), parameters)
    assembly = Assembly(allocation, usages[0], hardware)
    assembly.open_repositories()
    variables = Variables(hardware.workspace, parameters.names)
    behaviours = Behaviours(assembly, variables)
    scenarios = [scenario for usage in usages for scenario in usage.all("usageScenario", "UsageScenario")]
    if not scenarios:
        raise usages[0].error("this usage model has no scenario")
    translated = {scenario: behaviours.scenario(scenario) for scenario in scenarios}
    if shared := shared_draws(translated.values(), variables):
        names = ", ".join(dict.fromkeys(f"'{draw.variable}'" for draw in shared))
        message = f"one draw of {names} is tested or counted more than once, as in Palladio's simulators"
        hint = "its reliability analyser draws anew each time, so its result may differ"
        hardware.workspace.warn(message, shared[0].position, hint)
    return Products(translated, hardware).statements()


def _filled(document: Document, first: PalladioFile, contents: Sequence[Statement]) -> Document:
    statements: list[Statement] = []
    for statement in document.statements:
        if isinstance(statement, PalladioFile):
            statements += contents if statement is first else ()
        elif isinstance(statement, Include) and statement.document:
            statements.append(replace(statement, document=_filled(statement.document, first, contents)))
        else:
            statements.append(statement)
    return replace(document, statements=tuple(statements))
