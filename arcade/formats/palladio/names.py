"""Names for the translated model. Palladio's own are free text, and need not differ."""

from __future__ import annotations

import re
from collections.abc import Hashable

from arcade.formats.arc.printer import name_text


class Names:
    """Gives each thing one name that needs no quotes, and that nothing else here has."""

    def __init__(self, *reserved: str) -> None:
        self._given: dict[Hashable, str] = {}
        self._taken = set(reserved)

    def reserve(self, *names: str) -> None:
        self._taken.update(names)

    def of(self, thing: Hashable, wish: str) -> str:
        if thing not in self._given:
            stem = "_".join(re.findall(r"[^\W_]+", wish)) or "unnamed"
            stem = stem if name_text(stem, None) == stem else f"_{stem}"
            name, count = stem, 1
            while name in self._taken:
                count += 1
                name = f"{stem}_{count}"
            self._taken.add(name)
            self._given[thing] = name
        return self._given[thing]
