"""Variable usages, which give a stochastic expression to characterisations such as `file.BYTESIZE`."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from arcade.formats.palladio import stoex
from arcade.formats.palladio.files import Entity, ModelFile, Workspace
from arcade.formats.palladio.names import Names
from arcade.formats.palladio.rounding import Rounding
from arcade.model.keys import CONTINUOUS_LAWS
from arcade.model.syntax import Call, Chain, Node, Number, Pmf, Reference, subnodes
from arcade.support.errors import ModelError, Position

_CHARACTERISATIONS = ("STRUCTURE", "NUMBER_OF_ELEMENTS", "VALUE", "BYTESIZE", "TYPE")
_SETTINGS = "componentParameterUsage", "configParameterUsages", "userDataParameterUsages"
_STRING = re.compile(r"""(["'])(.*?)\1""")


class Specification(NamedTuple):
    """A stochastic expression, which is only parsed if reliability depends on it."""

    text: str
    position: Position


class Draw(NamedTuple):
    variable: str
    position: Position | None


def specification(entity: Entity, feature: str) -> Specification:
    variable = entity.one(feature, "PCMRandomVariable")
    return Specification(variable.text("specification"), variable.at("specification"))


def characterisations(entity: Entity, feature: str) -> dict[str, Entity]:
    """Those of the variable usages in the feature, by name. Of two with one name, the first counts."""
    found: dict[str, Entity] = {}
    for usage in entity.all(feature, "VariableUsage"):
        for name, part in _parts(usage):
            found.setdefault(name, part)
    return found


def _parts(usage: Entity) -> Iterator[tuple[str, Entity]]:
    for part in usage.all("variableCharacterisation", "VariableCharacterisation"):
        if (kind := part.text("type", _CHARACTERISATIONS[0])) not in _CHARACTERISATIONS:
            hint = f"there are {', '.join(_CHARACTERISATIONS)}"
            raise part.error(f"unknown characterisation '{kind}'", "type", hint)
        yield f"{_name(usage, 'namedReference')}.{kind}", part


def _name(holder: Entity, feature: str) -> str:
    reference = holder.one(feature, "VariableReference", "NamespaceReference")
    inner = f".{_name(reference, 'innerReference')}" if reference.has("innerReference") else ""
    return reference.text("referenceName") + inner


def draws_a_value(expression: Node) -> bool:
    return any(
        isinstance(n, Pmf) or (isinstance(n, Call) and n.function in CONTINUOUS_LAWS)
        for n in subnodes(expression)
    )


def afresh(value: Node) -> Node:
    return Call("afresh", (value,), position=value.position)


def _is_inner(variable: str) -> bool:
    return "INNER" in variable.split(".")


def _definitions(files: Iterable[ModelFile]) -> Iterator[tuple[str, str, bool]]:
    """Each variable with an expression that sets it, and whether it does so as a component parameter."""
    for file in files:
        for usage in (Entity(file, element) for element in file.xml.root.iter("*")):
            with suppress(ModelError):  # It is reported if the usage is ever needed.
                for name, part in _parts(usage) if usage.kind == "VariableUsage" else ():
                    yield name, specification(part, "specification").text, usage.feature in _SETTINGS


class Variables:
    def __init__(self, workspace: Workspace, names: Names) -> None:
        files, self._warn = list(workspace.files.values()), workspace.warn
        found = list(_definitions(files))
        self._definitions = [(name, text) for name, text, _ in found]
        self._kinds = stoex.infer_kinds(self._definitions)
        settings = {name for name, _, is_setting in found if is_setting}
        # Any other variable holds one value, which an expression may mention twice.
        self._read_as = {
            name: kind if _is_inner(name) or name in settings else kind & ~stoex.Kind.RANDOM
            for name, kind in self._kinds.items()
        }
        self.rounding = Rounding(self._values)
        # The local values whose many comparisons are only one rounding.
        self.rounded: set[str] = set()
        self._names = names
        # By identity, since equal expressions are different draws.
        self._draws: dict[int, tuple[Draw, Node]] = {}
        # A string would read the parameter or the local value that has its name.
        for file in files:
            for element in file.xml.root.iter("*"):
                names.reserve(*(text for _, text in _STRING.findall(element.get("specification", ""))))

    def local(self, variable: str, is_setting: bool) -> str:
        return self._names.of((variable, is_setting), variable.removesuffix(".VALUE"))

    def helper(self, thing: Hashable, wish: str) -> str:
        """A local name that no other thing has."""
        return self._names.of(("helper", thing), wish.removesuffix(".VALUE"))

    def _values(self, variable: str) -> list[Node]:
        values = []
        for text in (text for name, text in self._definitions if name == variable):
            with suppress(ModelError):
                values.append(stoex.translate(text, None, Reference, self._read_as))
        return values

    def kind(self, variable: str) -> stoex.Kind:
        return self._kinds.get(variable, stoex.Kind.ANY)

    def is_random(self, variable: str) -> bool:
        return stoex.Kind.RANDOM in self.kind(variable)

    def is_undrawn(self, variable: str, settings: Mapping[str, Entity]) -> bool:
        """Whether each use draws it anew, as with an EvaluationProxy of Palladio's simulators."""
        if variable in settings:
            given = specification(settings[variable], "specification")
            return draws_a_value(self.expression(given, str)[0])
        return _is_inner(variable) and self.is_random(variable)

    def one_draw(self, variable: str, value: Reference) -> Node:
        """The bare name would pass the distribution on."""
        at = value.position
        if stoex.Kind.STRING in self.kind(variable):
            return Pmf((value,), (Number(1.0, position=at),), position=at)
        return Chain((value, Number(0.0, position=at)), ("+",), position=at)

    def expression(
        self, given: Specification, local: Callable[[str], str]
    ) -> tuple[Node, dict[str, Position]]:
        """With the variables that it reads. `local` gives their names in a service."""
        text, at = given
        node = stoex.translate(
            text, at, lambda name: Reference(local(name), position=at), self._read_as, self._warn
        )
        return node, dict.fromkeys(stoex.variables(text, at), at)

    def kept(
        self, name: str, characterisation: Entity, local: Callable[[str], str], settings: Mapping[str, Entity]
    ) -> tuple[Node, dict[str, Position]]:
        """As the value of that variable. `settings` are the component parameters where it is written."""
        node, reads = self.expression(specification(characterisation, "specification"), local)
        undrawn = [read for read in reads if self.is_undrawn(read, settings)]
        if _is_inner(name):
            is_random = not isinstance(node, Reference) and (undrawn or draws_a_value(node))
            return (afresh(node) if is_random else node), reads
        if undrawn and isinstance(node, Reference):
            node = self.one_draw(undrawn[0], node)
        return (self.noted(name, node) if undrawn or draws_a_value(node) else node), reads

    def noted(self, name: str, draw: Node) -> Node:
        self._draws[id(draw)] = Draw(name, draw.position), draw
        return draw

    def draw_of(self, value: Node) -> Draw | None:
        return self._draws[id(value)][0] if id(value) in self._draws else None
