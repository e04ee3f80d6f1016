"""Checks statements against `grammars/softarc.xsd`.

The validator gives up on an element at its first misplaced child. So it gets one statement at a time,
and only those in which the reader, which can say more, has found nothing wrong.
"""

from __future__ import annotations

import re
import threading
from functools import cache
from typing import Any, cast

from lxml import etree

from arcade.formats.arc.parsing import grammar_file
from arcade.formats.xml import vocabulary
from arcade.formats.xml.checker import tag_name
from arcade.formats.xml.file import Element, XmlFile
from arcade.support.errors import Diagnostic
from arcade.support.limits import MAX_ERRORS

# libxml2 sets up its built-in types in the first compilation, and two at once corrupt them.
_COMPILING = threading.Lock()


@cache
def _schema_source() -> bytes:
    return grammar_file("softarc.xsd").read_bytes()


@cache
def schema_names() -> list[str]:
    """Of all elements and attributes."""
    return re.findall(r'<xs:(?:element|attribute) name="([^"]+)"', _schema_source().decode())


class Validator:
    def __init__(self, file: XmlFile) -> None:
        self.file = file
        # A schema keeps its latest errors, so threads cannot share one.
        with _COMPILING:
            self.schema = etree.XMLSchema(etree.fromstring(_schema_source()))

    def errors(self, statement: Element) -> list[Diagnostic]:
        """Takes the statement out of its file's tree."""
        holder = etree.Element(vocabulary.ROOT, version=vocabulary.VERSION)
        holder.append(statement)
        statement.tail = None
        if self.schema.validate(holder):
            return []
        errors = []
        for error in list(cast(Any, self.schema.error_log))[:MAX_ERRORS]:
            found = cast(list[Element], holder.xpath(error.path)) if error.path else []
            errors.append(
                self._reworded(error.message, found[0] if found and found[0] is not holder else statement)
            )
        return errors

    def _reworded(self, message: str, element: Element) -> Diagnostic:
        position, tag, parent = self.file.position(element), tag_name(element), element.getparent()
        if "This element is not expected" in message and parent is not None:
            hint = "<index>, <k>, <from> and <to> come before other children, and <then> after"
            return Diagnostic(f"<{tag}> is out of order in <{tag_name(parent)}>", position, hint)
        cause = re.sub(r"^Element '[^']*'[:,] |\[facet '\w+'\] ", "", message)
        return Diagnostic(f"<{tag}> does not fit the schema: {cause}", position)
