"""XMI files and the links between them. A linked file is read when it is first needed, and only if near."""

from __future__ import annotations

import os
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote

from arcade.formats.numerals import read_digits
from arcade.formats.palladio.metamodel import BUILT_IN, FEATURES, HELD, TIMING, feature_of
from arcade.formats.palladio.pending import is_palladio
from arcade.formats.text import read_source
from arcade.formats.typography import as_written
from arcade.formats.xml.file import Element, XmlFile
from arcade.model.reals import Real
from arcade.support.errors import Diagnostic, ModelError, Position, did_you_mean, model_error

_XSI = "http://www.w3.org/2001/XMLSchema-instance"
_XMI = "{http://www.omg.org/XMI}"
_NUMBER = re.compile(r"([+-]?)((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)")
_PATH_STEP = re.compile(r"@(\w+)(?:\.([0-9]{1,9}))?")
_WORKSPACE = "platform:/resource/"


class Workspace:
    """The files of one model, and what there is to say about them."""

    def __init__(self, named: Sequence[str], encoding: str | None) -> None:
        self.encoding = encoding
        self._folders = [Path(os.path.abspath(name)).parent for name in named]
        self._folders += [folder.resolve() for folder in self._folders]
        self._folders += [Path(name).resolve().parent for name in named]
        self.files: dict[str, ModelFile] = {}
        self._built_in: dict[str, ModelFile] = {}
        self.warnings: dict[str, Diagnostic] = {}
        # What was passed over because it only affects timing.
        self.timing: set[str] = set()

    def warn(self, message: str, position: Position | None, hint: str | None = None) -> None:
        self.warnings.setdefault(message, Diagnostic(message, position, hint, "warning"))

    def add(self, xml: XmlFile) -> ModelFile:
        return self.files.setdefault(os.path.realpath(xml.name), ModelFile(self, xml))

    def linked(self, address: str, origin: str, at: Position) -> ModelFile:
        name = address.rpartition("/")[2]
        # An editor may write the address of a plug-in from the folder of the file.
        if re.match(r"pathmap:|(platform:/|(\.\./)+)plugin/", address):
            if name not in BUILT_IN:
                hint = "copy it beside the model, and link to the copy"
                raise model_error(f"'{address}' is part of a Palladio installation", at, hint)
            if name not in self._built_in:
                feature, elements = BUILT_IN[name]
                body = "".join(f"<{feature} {attributes}/>" for attributes in elements)
                xml = XmlFile(f'<Repository xmlns:xsi="{_XSI}">{body}</Repository>', address)
                self._built_in[name] = ModelFile(self, xml)
            return self._built_in[name]
        path = self._local_path(address, origin, at)
        if os.path.realpath(path) not in self.files:
            if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
                # A pipe or a terminal could keep the reader waiting for ever.
                raise model_error(f"cannot read '{path}': it is not an ordinary file", at)
            text, notes, doubt = read_source(path, at, self.encoding)
            if doubt:
                raise ModelError(doubt)
            self.warnings |= {note.message: note for note in notes}
            if not is_palladio(xml := XmlFile(text, path)):
                raise model_error(f"'{path}' is not a Palladio file", at)
            self.add(xml)
        return self.files[os.path.realpath(path)]

    def _is_beside(self, path: str) -> bool:
        """The name is judged first, so that nothing elsewhere is touched. Then a symbolic link is."""
        views = os.path.abspath, os.path.realpath
        return all(any(map(Path(view(path)).is_relative_to, self._folders)) for view in views)

    def _local_path(self, address: str, origin: str, at: Position) -> str:
        # A file's own name may hold a dash or a ligature.
        written = unquote(as_written(address, at).removeprefix(_WORKSPACE))
        if re.match(r"[A-Za-z][\w+.-]+:|[/\\]{2}", written):
            hint = "give a path, from the folder of this file"
            raise model_error("only links to local files are followed", at, hint)
        if "\0" in written:
            raise model_error("this is not a file name", at)
        folder = os.path.dirname(origin)
        paths = [os.path.join(folder, written)]
        if is_project := address.startswith(_WORKSPACE):
            # Eclipse names a project, whose folder lies around this file or beside it, under any name.
            around = [[".."] * up for up in range(len(Path(os.path.abspath(origin)).parents))]
            tails = written, written.partition("/")[2]
            paths = [os.path.join(folder, *ups, tail) for tail in tails for ups in around]
        for path in filter(self._is_beside, map(os.path.normpath, paths)):
            if not is_project or os.path.isfile(path):
                return path
        hint = "name that file too, beside the allocation and the usage model"
        raise model_error(f"'{written}' is not in the folder of a file that was named", at, hint)


class ModelFile:
    def __init__(self, workspace: Workspace, xml: XmlFile) -> None:
        self.workspace, self.xml = workspace, xml
        self._roots = list(xml.root.iterchildren("*")) if xml.root.tag == f"{_XMI}XMI" else [xml.root]

    @property
    def roots(self) -> list[Entity]:
        return [Entity(self, root) for root in self._roots]

    @cached_property
    def _ids(self) -> dict[str, list[Element]]:
        ids: dict[str, list[Element]] = {}
        for element in self.xml.root.iter("*"):
            for name in {element.get("id"), element.get(f"{_XMI}id")}:
                if name:
                    ids.setdefault(name, []).append(element)
        return ids

    def find(self, fragment: str, near: Element, at: Position) -> Entity:
        """By an id, or by a path such as `//@components__Repository.2`."""
        if fragment.startswith("/"):
            root, *steps = fragment[1:].split("/")
            found = self._roots[int(root or 0) :][:1] if re.fullmatch("[0-9]{0,9}", root) else []
            for step in steps:
                match = _PATH_STEP.fullmatch(step)
                feature = match and feature_of(match[1])
                held = [e for e in found[0] if feature_of(_local(e.tag)) == feature] if found else []
                found = held[int(match[2] or 0) :][:1] if match else []
        else:
            found = self._ids.get(fragment, [])
        # Copying in an editor repeats ids. The one that shares the innermost element is the one meant.
        for outer in near.iterancestors() if len(found) > 1 else ():
            found = [element for element in found if outer in element.iterancestors()] or found
        if len(found) != 1:
            amount = "several elements" if found else "no element"
            raise model_error(f"'{os.path.basename(self.xml.name)}' has {amount} '{fragment}'", at)
        return Entity(self, found[0])


def _local(tag: object) -> str:
    return str(tag).rpartition("}")[2]


@dataclass(frozen=True)
class Entity:
    """An element of a model. Its features go by the names of `metamodel.py`."""

    file: ModelFile = field(repr=False)
    element: Element

    @cached_property
    def kind(self) -> str:
        given = self.element.get(f"{{{_XSI}}}type") or self.element.get(f"{_XMI}type")
        return given.rpartition(":")[2] if given else HELD.get(self.feature, _local(self.element.tag))

    @property
    def feature(self) -> str:
        """The one that holds it."""
        return feature_of(_local(self.element.tag))

    @property
    def key(self) -> Hashable:
        """Palladio compares ids, so that a usage model also fits the copies of its system."""
        return self.element.get("id") or self.element

    @property
    def name(self) -> str:
        """Empty if it is the editor's default."""
        name = self.text("entityName")
        return "" if name == "aName" else name

    @property
    def label(self) -> str:
        return f"'{self.name}'" if self.name else f"this {self.kind}"

    @cached_property
    def _attributes(self) -> dict[str, str]:
        return {feature_of(name): name for name in map(str, self.element.keys()) if "{" not in name}

    @cached_property
    def _children(self) -> dict[str, list[Element]]:
        children: dict[str, list[Element]] = {}
        for child in self.element.iterchildren("*"):
            if not str(child.tag).startswith(_XMI):
                children.setdefault(feature_of(_local(child.tag)), []).append(child)
        return children

    def has(self, feature: str) -> bool:
        return feature in self._attributes or feature in self._children

    def at(self, feature: str = "") -> Position:
        if feature in self._children:
            return self.file.xml.position(self._children[feature][0])
        return self.file.xml.position(self.element, self._attributes.get(feature))

    def error(self, message: str, feature: str = "", hint: str | None = None) -> ModelError:
        return model_error(message, self.at(feature), hint)

    def checked(self, *kinds: str, at: Position | None = None) -> Entity:
        """Itself, provided that it is of one of these classes, and has no feature that is unknown."""
        if kinds and self.kind not in kinds:
            message = f"{self.kind} cannot be read here"
            raise model_error(message, at or self.at(), f"what can is: {', '.join(kinds)}")
        for feature in (*self._attributes, *self._children) if self.kind in FEATURES else ():
            if feature not in FEATURES[self.kind]:
                hint = did_you_mean(feature, FEATURES[self.kind])
                raise self.error(f"unknown feature '{feature}' of {self.kind}", feature, hint)
            if feature in TIMING:
                self.file.workspace.timing.add(TIMING[feature])
        return self

    def text(self, feature: str, default: str = "") -> str:
        if feature in self._children:
            return self._children[feature][0].text or ""
        return self.element.get(self._attributes.get(feature, feature), default)

    def number(self, feature: str) -> Real:
        text = self.text(feature, "0").strip()
        if not (match := _NUMBER.fullmatch(text)):
            raise self.error(f"{feature} must be a number, not '{text}'", feature)
        size = read_digits(match[2], self.at(feature))
        return -size if match[1] == "-" and size else size

    def probability(self, feature: str) -> Real:
        if not 0 <= (value := self.number(feature)) <= 1:
            raise self.error(f"{feature} must be from 0 to 1, but it is {float(value):g}", feature)
        return value

    def flag(self, feature: str) -> bool:
        if (text := self.text(feature, "false").lower()) not in ("true", "false"):
            raise self.error(f"{feature} must be true or false, not '{text}'", feature)
        return text == "true"

    def all(self, feature: str, *kinds: str) -> list[Entity]:
        """What the feature holds or refers to. With `kinds`, each is checked."""
        found: list[tuple[Entity, Position | None]] = []
        if feature in self._attributes:
            at = self.at(feature)
            # In an attribute, a link to another file may follow the name of its class.
            links = [word for word in self.text(feature).split() if not re.fullmatch(r"\w+:\w+", word)]
            found += [(self._follow(link, at), at) for link in links]
        for child in self._children.get(feature, ()):
            if link := child.get("href", ""):
                at = self.file.xml.position(child, "href")
                found.append((self._follow(link if "#" in link else f"{link}#/", at), at))
            else:
                found.append((Entity(self.file, child), None))
        return [entity.checked(*kinds, at=at) if kinds else entity for entity, at in found]

    def one(self, feature: str, *kinds: str) -> Entity:
        found = self.all(feature, *kinds)
        if len(found) != 1:
            raise self.error(f"{self.label} has {'more than one' if found else 'no'} {feature}", feature)
        return found[0]

    def _follow(self, link: str, at: Position) -> Entity:
        address, _, fragment = link.rpartition("#")
        file = self.file.workspace.linked(address, self.file.xml.name, at) if address else self.file
        return file.find(unquote(fragment), self.element, at)
