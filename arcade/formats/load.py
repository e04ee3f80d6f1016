"""The way in: from a file or a text to a `Document`, and from there to a `System`."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from arcade.formats.arc.parsing import parse_number
from arcade.formats.arc.reader import Includer, read_arc
from arcade.formats.decoding import normalise
from arcade.formats.open_psa.pending import Pending
from arcade.formats.palladio.pending import PalladioFile, is_palladio
from arcade.formats.source import Source
from arcade.formats.text import STDIN_NAME, FileText, read_source
from arcade.formats.typography import ARC, GALILEO, XML, as_written, plain
from arcade.model.elaborate import elaborate, plain_number
from arcade.model.elements import System
from arcade.model.reals import Real
from arcade.model.syntax import Document, Include, Node
from arcade.support.errors import Diagnostic, ModelError, Position, UsageError, model_error
from arcade.support.limits import MAX_INCLUDE_DEPTH

_GALILEO = re.compile(
    r'^[ \t]*toplevel[ \t]+(?:["“„][^"“”\n]*["“”]|[^\s:;#/]+)[ \t]*;', re.IGNORECASE | re.MULTILINE
)
_COMMENTS = ("#", "//", "/*", "<!--")
_REMARKS = re.compile("<(?:label|comment)>[^<]*", re.IGNORECASE)


def read_file(path: str | os.PathLike[str], encoding: str | None = None) -> Document:
    """Reads a model with its includes; `-` is standard input.

    Raises ModelError if the file cannot be read at all, as with XML that is not well-formed. Other errors
    wait in `Document.errors`, so that `build_system` can report them together with its own.
    """
    return source_of_files([path], encoding).document


def read_text(text: str, name: str = "<text>") -> Document:
    """Reads a model as if it were the file `name`."""
    return source_of_text(text, name).document


def source_of_text(text: str, name: str = "<text>") -> Source:
    return _linked(_read(FileText(normalise(text)), (name,), {os.path.realpath(name)}, None), None)


def source_of_files(paths: Sequence[str | os.PathLike[str]], encoding: str | None = None) -> Source:
    """Reads the files as one model, each of them once."""
    documents: list[Document] = []
    seen: set[str] = set()
    for path in [os.fspath(path) for path in paths]:
        name = STDIN_NAME if path == "-" else path
        if "\0" in name or os.path.realpath(name) not in seen:
            text = read_source(None if path == "-" else path, None, encoding)
            seen.add(os.path.realpath(name))
            documents.append(_read(text, (name,), seen, encoding))
    if not documents:
        raise UsageError("a model needs at least one file")
    if len(documents) == 1:
        return _linked(documents[0], encoding)

    includes = tuple(Include(document.file, document) for document in documents)
    errors = tuple(error for document in documents for error in document.errors)
    source = _linked(Document(includes, file=documents[0].file, errors=errors), encoding)
    if source.document.errors:
        return source
    parts = source.document.included()
    warnings = tuple(warning for part in (source.document, *parts) for warning in part.warnings)
    merged = replace(source.document.inlined(), warnings=warnings)
    return replace(source, document=merged, files=(*source.files, *(part.file for part in parts)))


def _linked(document: Document, encoding: str | None) -> Source:
    """The readers of these two formats need lxml."""
    source = Source(document)
    if any(isinstance(statement, PalladioFile) for statement in document.flattened()):
        from arcade.formats.palladio.reader import read_palladio

        source = read_palladio(document, encoding)
    if not any(isinstance(statement, Pending) for statement in document.flattened()):
        return source
    from arcade.formats.open_psa.linker import link

    linked = link(source.document).in_phase(None)
    return replace(linked, files=(*linked.files, *source.files))


def _read(file: FileText, chain: tuple[str, ...], seen: set[str], encoding: str | None) -> Document:
    """`chain` leads from the main file to this one; `seen` holds the real paths of all files so far."""
    text, warnings, doubt = file
    read, syntax = _format_of(text, chain[-1])
    if doubt:
        code = syntax.sub(lambda part: "" if part[0].startswith(_COMMENTS) else part[0], text)
        if "\ufffd" in (_REMARKS.sub("", code) if syntax is XML else code):
            raise ModelError(doubt)
    document = read(text, chain[-1], partial(_include, chain, seen, encoding))
    errors = tuple(_with_encoding(error, chain[-1], warnings) for error in document.errors)
    return replace(document, errors=errors, warnings=(*warnings, *document.warnings))


def _with_encoding(error: Diagnostic, name: str, notes: tuple[Diagnostic, ...]) -> Diagnostic:
    """An error in a line beyond ASCII may come from a wrong guess at the encoding."""
    at = error.position
    if not notes or at is None or at.file != name or (at.line_text or "").isascii():
        return error
    return replace(error, hint="; ".join(filter(None, [error.hint, *(note.message for note in notes)])))


def _format_of(text: str, name: str) -> tuple[Callable[[str, str, Includer], Document], re.Pattern[str]]:
    """The reader and the syntax, by content. A text format, such as Galileo, is recognised here."""
    cleaned = plain(text)
    if re.match(r"\s*<", cleaned):
        return _read_markup, XML
    if _GALILEO.search(cleaned) or name.lower().endswith(".dft"):
        from arcade.formats.galileo.reader import read_galileo

        return lambda text, name, _include: read_galileo(text, name), GALILEO
    return read_arc, ARC


def _read_markup(text: str, name: str, include: Includer) -> Document:
    """An XML format, such as Open-PSA's `opsa-mef`, is recognised here by its root element."""
    from arcade.formats.open_psa import reader as open_psa
    from arcade.formats.xml.file import XmlFile
    from arcade.formats.xml.reader import read_xml
    from arcade.formats.xml.validation import schema_names
    from arcade.formats.xml.vocabulary import ROOT

    readers = {ROOT: read_xml, **dict.fromkeys([open_psa.ROOT, open_psa.OTHER_ROOT], open_psa.read_open_psa)}
    file = XmlFile(text, name)
    if is_palladio(file):
        return Document((PalladioFile(file),), file=name)
    is_ours = str(file.root.tag).lower() == ROOT
    file.respell([ROOT, *schema_names()] if is_ours else [*readers, *open_psa.FRAGMENT_ROOTS])
    namespace, _, root = str(file.root.tag).rpartition("}")
    if root in open_psa.FRAGMENT_ROOTS and not namespace:
        return open_psa.read_open_psa(file, include)
    if root not in readers:
        hint = f"a model has the root <{'> or <'.join(readers)}>"
        raise model_error(f"unknown kind of XML file, with the root <{root}>", file.position(file.root), hint)
    if namespace:
        raise model_error(f"<{root}> cannot have a namespace", file.position(file.root), "remove its xmlns")
    return readers[root](file, include)


def _include(
    chain: tuple[str, ...], seen: set[str], encoding: str | None, written: str, position: Position
) -> Document:
    if "\0" in written:
        raise model_error("this is not a file name", position)
    # A file's own name may hold a dash or a ligature.
    path = os.path.join(os.path.dirname(chain[-1]), as_written(written, position))
    if not os.path.exists(path):
        path = os.path.join(os.path.dirname(chain[-1]), written)
    real = os.path.realpath(path)
    if real in seen:
        including = [os.path.realpath(file) for file in chain]
        if real in including:
            cycle = " -> ".join(map(os.path.basename, [*chain[including.index(real) :], path]))
            raise model_error(f"circular include: {cycle}", position)
        return Document(file=path)
    if len(chain) > MAX_INCLUDE_DEPTH:
        raise model_error(f"includes are nested more than {MAX_INCLUDE_DEPTH} deep", position)
    if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
        # A pipe or a terminal could keep the reader waiting for ever.
        raise model_error(f"cannot read '{path}': it is not an ordinary file", position)
    text = read_source(path, position, encoding)
    seen.add(real)
    return _read(text, (*chain, path), seen, encoding)


def build_system(
    document: Document,
    params: Mapping[str, Real | str | Node] | None = None,
    symbolic: bool = False,
    *,
    may_be_empty: bool = False,
) -> System:
    """`elaborate`, where a parameter may also be given as text, such as `1/5y`."""
    return elaborate(document, parse_overrides(params or {}), symbolic=symbolic, may_be_empty=may_be_empty)


def parse_overrides(params: Mapping[str, Real | str | Node]) -> dict[str, Real | Node]:
    return {
        name: parse_number(value, f"value for '{name}'") if isinstance(value, str) else value
        for name, value in params.items()
    }


def parse_time(text: str, time_unit: str) -> float:
    """A time such as `5w` or `1e3`, in the given unit."""
    time = float(plain_number(parse_number(text, "time"), time_unit, f"time '{text}'"))
    if time < 0:
        raise UsageError(f"bad time '{text}': it is negative")
    return time
