"""What reading a model's files gives, in any format."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

from arcade.formats.phases import Phase, listed, named
from arcade.model.elaborate.parameters import used_names
from arcade.model.event_tree import EventTree
from arcade.model.syntax import Document, free_names
from arcade.support.errors import UsageError
from arcade.support.files import Path, overwrites

T = TypeVar("T")


@dataclass(frozen=True)
class Source:
    """A document, and what only its original files can tell."""

    document: Document
    # Files whose statements have been merged into the document.
    files: tuple[str, ...] = ()
    # Whether the probability of an event is given as a function of the mission time.
    has_mission_time: bool = False
    event_trees: tuple[EventTree, ...] = ()
    # Those that results are about. If there is just one, the document is that of the phase.
    phases: tuple[Phase, ...] = ()
    # An alignment or an event tree is a valid file by itself, though there is nothing to compute.
    may_be_empty: bool = False
    # Parameters that the files do not have: each stands for a random deviate.
    deviates: frozenset[str] = frozenset()

    def in_phase(self, name: str | None) -> Source:
        """For the phase or the alignment of that name. A lone phase needs no name."""
        if self.document.errors:
            return self
        phases = self.phases if name is None else named(self.phases, name)
        document = phases[0].applied_to(self.document) if len(phases) == 1 else self.document
        return replace(self, document=document, phases=phases)

    def for_document(self, params: Mapping[str, T]) -> dict[str, T]:
        """Without the parameters that only the phases read."""
        read = {name.name for phase in self.phases for name in free_names(list(phase.values.values()))}
        if read:
            read -= used_names(list(self.document.flattened()))
        return {name: value for name, value in params.items() if name not in read}

    def require_one_phase(self, what: str) -> None:
        if len(self.phases) > 1:
            raise UsageError(
                f"{what} is for one phase at a time: give --phase, with one of {listed(self.phases)}"
            )

    def protect_from(self, output: Path | None) -> None:
        """Refuses an output that would overwrite the model that it is made from."""
        if output is None:
            return
        for document in (self.document, *(Document(file=file) for file in self.files)):
            for part in (document, *document.included()):
                if overwrites(output, part.file):
                    what = "the model itself" if part is document else "a file that the model includes"
                    raise UsageError(f"will not write '{os.fspath(output)}': it is {what}")
