"""An allocation and a usage model only mean something together, so they are translated once all is read.

This module needs no lxml: the loader looks for its class in models of every format.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from arcade.model.syntax import Statement

if TYPE_CHECKING:
    from arcade.formats.xml.file import XmlFile

# What the namespaces of all versions have in common.
NAMESPACE = "/PalladioComponentModel/"


@dataclass(frozen=True, eq=False)
class PalladioFile(Statement):
    """Holds the place of the statements until `reader.py` puts them in."""

    file: XmlFile


def is_palladio(file: XmlFile) -> bool:
    """By its namespace, of any version. With profiles, the model lies inside an <xmi:XMI>."""
    roots = list(file.root) if str(file.root.tag).endswith("}XMI") else [file.root]
    return any(NAMESPACE in str(root.tag) for root in roots)
