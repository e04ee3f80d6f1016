"""The one table of block kinds and keys, for readers, writers and error hints."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import lru_cache

from arcade.model.units import UNIT_WORDS


class Shape(Enum):
    """What follows a key, and so which syntax nodes an entry holds."""

    BLOCK = auto()  # The name and indices of a `Block`.
    DEFINITION = auto()  # The one expression of a `Definition`.
    PATH = auto()  # The file of an `Include`.
    CHOICE = auto()  # One `Name`, out of `Key.choices`.
    NAMES = auto()  # `Name`s.
    GROUPS = auto()  # `Group`s.
    ASSIGNMENTS = auto()  # `Assignment`s.
    TARGETS = auto()  # `Assignment`s of probabilities to steps; in a STEP, after its `Clause`s.
    NUMBER = auto()
    NUMBERS = auto()
    CONDITION = auto()
    DISTRIBUTION = auto()
    DISTRIBUTIONS = auto()
    TRIGGER = auto()  # One distribution or one condition.
    TIME = auto()  # One distribution or one number.
    ELEMENTS = auto()  # `Reference`s to elements.
    ATOMS = auto()  # `Reference`s to components, each with or without a mode.
    RANKING = auto()  # `Reference`s in rising order, or one `Chain` of them with `>`.
    # The nodes of these five are in `software/syntax.py`.
    SERVICE = auto()  # One `Service`.
    INSTANCES = auto()
    CONNECTIONS = auto()
    REROUTES = auto()
    USAGE = auto()  # `Request`s.

    @property
    def is_single(self) -> bool:
        return self in _SINGLE


SOFTWARE_SHAPES = (Shape.SERVICE, Shape.INSTANCES, Shape.CONNECTIONS, Shape.REROUTES, Shape.USAGE)
_SINGLE = {
    Shape.DEFINITION,
    Shape.CHOICE,
    Shape.NUMBER,
    Shape.CONDITION,
    Shape.DISTRIBUTION,
    Shape.TRIGGER,
    Shape.TIME,
}


@dataclass(frozen=True)
class Key:
    name: str
    shape: Shape
    # Other names for it. Letter case, separators and plurals need no listing.
    spellings: tuple[str, ...] = ()
    repeatable: bool = False
    required: bool = False
    # Each choice, with its other spellings.
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # How many modes are named in the key itself.
    modes: int = 0
    # The TYPE that a component must have to take this key.
    only_for: str | None = None

    def choice(self, written: str) -> str | None:
        """The canonical form of a choice."""
        folded = fold(written)
        for choice, spellings in self.choices.items():
            if any(fold(spelling) == folded for spelling in (choice, *spellings)):
                return choice
        return None


def _choices(*plain: str, **spelled: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    return {**dict.fromkeys(plain, ()), **spelled}


def _table(*keys: Key) -> dict[str, Key]:
    return {key.name: key for key in keys}


SWITCH = "A-TO-B"
FAILURES_IN_MODE = "TIME-TO-FAILURES IN"
FAILURE_TYPES = "FAILURE TYPES"
CURVE = "UNAVAILABILITY"
# The words that its line may have.
TIME, UNKNOWN = "time", "unknown"
STEP_CLAUSES = ("fails", "costs")
# The key of an entry whose own key could not be read.
UNREADABLE = "?"

# The laws of an UNCERTAIN line, with their arguments.
UNCERTAIN_LAWS = {
    "factor": ("k", "level"),
    "observed": ("failures", "time"),
    "uniform": ("a", "b"),
    "triangular": ("a", "mode", "b"),
    "normal": ("mean", "sd"),
    "lognormal": ("mu", "sigma"),
    "gamma": ("shape", "scale"),
    "beta": ("a", "b"),
    "histogram": ("lowest", "bound", "weight", "..."),
}
# Those that a service may draw from.
CONTINUOUS_LAWS = {
    **{
        name: UNCERTAIN_LAWS[name]
        for name in ("uniform", "triangular", "normal", "lognormal", "gamma", "histogram")
    },
    "exponential": ("rate",),
}
# The one argument that may be left out.
LEVEL = "level"

SOFTWARE_BLOCKS = ("NODE", "LINK", "SOFTWARE", "PRODUCT", "VARIANT")
# The key that may also follow a block's name.
HEADER_KEYS = {"PRODUCT": "EXTENDS", "VARIANT": "OF"}
# They are keys only before a colon and outside brackets, since a line of a value may start with such a name.
UNRESERVED = ("VARIANT", "OF", "FOR", "REROUTE")

TOP_LEVEL = _table(
    Key("COMPONENT", Shape.BLOCK, repeatable=True),
    Key("RU", Shape.BLOCK, repeatable=True),
    Key("SMU", Shape.BLOCK, repeatable=True),
    Key("SCHED", Shape.BLOCK, repeatable=True),
    Key("DEPENDENCY", Shape.BLOCK, repeatable=True),
    Key("MAINTENANCE", Shape.BLOCK, repeatable=True),
    Key("CCF", Shape.BLOCK, repeatable=True),
    Key("STOCK", Shape.BLOCK, repeatable=True),
    Key("FLOW", Shape.BLOCK, repeatable=True),
    *(Key(kind, Shape.BLOCK, repeatable=True) for kind in SOFTWARE_BLOCKS),
    Key(FAILURE_TYPES, Shape.NAMES, repeatable=True),
    Key("PARAM", Shape.ASSIGNMENTS, repeatable=True),
    Key("UNCERTAIN", Shape.DEFINITION, repeatable=True),
    Key("TIME UNIT", Shape.CHOICE, choices={unit: (word,) for unit, word in UNIT_WORDS.items()}),
    Key("INCLUDE", Shape.PATH, repeatable=True),
    Key("GATE", Shape.DEFINITION, repeatable=True),
    Key("FT", Shape.DEFINITION, spellings=("SYSTEM DOWN",), repeatable=True),
    Key("SEQUENCE", Shape.DEFINITION, repeatable=True),
    Key("DT", Shape.DEFINITION, repeatable=True),
    Key("SL", Shape.DEFINITION, repeatable=True),
    Key("REWARD", Shape.DEFINITION, repeatable=True),
)

BLOCKS = {
    "COMPONENT": _table(
        Key("TYPE", Shape.CHOICE, choices=_choices("HW", "SW", "APP", "PROCESS")),
        Key("OPERATIONAL MODES", Shape.GROUPS),
        Key(SWITCH, Shape.TRIGGER, repeatable=True, modes=2),
        Key("INACCESSIBLE MEANS DOWN", Shape.CHOICE, choices=_choices("YES", "NO")),
        Key("FAILURE MODES", Shape.NAMES),
        Key("FAILURE MODE PROBABILITIES", Shape.NUMBERS),
        Key("INITIALLY FAILED", Shape.NUMBER),
        Key(CURVE, Shape.NUMBER),
        Key("TIME-TO-FAILURES", Shape.DISTRIBUTIONS),
        Key(FAILURES_IN_MODE, Shape.DISTRIBUTIONS, repeatable=True, modes=1),
        Key("TIME-TO-REPAIRS", Shape.DISTRIBUTIONS),
        Key("REPAIR RENEWS", Shape.CHOICE, choices=_choices("YES", "NO")),
        Key("RENEWED AT AGE", Shape.NUMBER),
        Key("DESTRUCTIVE FDEP", Shape.CONDITION),
        Key("FAILS ONLY WHILE", Shape.CONDITION),
        Key("HW", Shape.CONDITION),
        Key("COSTS", Shape.ASSIGNMENTS),
        Key("EVENT COSTS", Shape.ASSIGNMENTS),
        Key("APPS", Shape.ELEMENTS, required=True, only_for="PROCESS"),
        Key("PRIOR", Shape.RANKING, only_for="PROCESS"),
        Key("JP", Shape.CHOICE, choices=_choices("FCFS", "FCFS-PRIO"), only_for="PROCESS"),
        Key("QUEUE", Shape.NUMBER, only_for="PROCESS"),
        Key("SERVICE-TIME", Shape.DISTRIBUTION, only_for="PROCESS"),
    ),
    "RU": _table(
        Key("COMPONENTS", Shape.ELEMENTS, required=True),
        Key("STRATEGY", Shape.CHOICE, choices=_choices("DED", "FCFS", "PP", NPP=("PNP",))),
        Key("CREWS", Shape.NUMBER),
        Key("PRIORITIES", Shape.NUMBERS),
        Key("COSTS", Shape.ASSIGNMENTS),
    ),
    "SMU": _table(
        Key("COMPONENTS", Shape.ELEMENTS, required=True),
        Key("STRATEGY", Shape.CHOICE, choices=_choices("COLD", "WARM", "HOT")),
        Key("DORMANCY", Shape.NUMBER),
        Key("ACTIVATION-TIME", Shape.DISTRIBUTIONS),
    ),
    "SCHED": _table(
        Key("PROCESSES", Shape.ELEMENTS, required=True),
        Key("POLICY", Shape.CHOICE, required=True, choices=_choices("RR", "FCFS", "SJF")),
        Key("TIME-SLOT", Shape.DISTRIBUTIONS, required=True),
    ),
    "NODE": _table(Key("RESOURCES", Shape.ASSIGNMENTS)),
    "LINK": _table(
        Key("NODES", Shape.ELEMENTS, required=True),
        Key("FAILURE PROBABILITY", Shape.NUMBER, required=True),
    ),
    "SOFTWARE": _table(
        Key("SETTINGS", Shape.ASSIGNMENTS, repeatable=True),
        Key("OPTIONAL ROLES", Shape.ELEMENTS),
        Key("INSTANCE", Shape.INSTANCES, repeatable=True),
        Key("CONNECT", Shape.CONNECTIONS, repeatable=True),
        Key("SERVICE", Shape.SERVICE, repeatable=True),
    ),
    "PRODUCT": _table(
        Key("EXTENDS", Shape.ELEMENTS),
        Key("INSTANCE", Shape.INSTANCES, repeatable=True),
        Key("CONNECT", Shape.CONNECTIONS, repeatable=True),
        Key("USAGE", Shape.USAGE),
    ),
    "VARIANT": _table(
        Key("OF", Shape.ELEMENTS),
        Key("FOR", Shape.ELEMENTS),
        Key("INSTANCE", Shape.INSTANCES, repeatable=True),
        Key("CONNECT", Shape.CONNECTIONS, repeatable=True),
        Key("REROUTE", Shape.REROUTES, repeatable=True),
        Key("USAGE", Shape.USAGE),
    ),
    "FLOW": _table(
        Key("START", Shape.TARGETS, required=True),
        Key("STEP", Shape.TARGETS, repeatable=True, modes=1),
    ),
    "DEPENDENCY": _table(
        Key("TRIGGER", Shape.CONDITION, required=True),
        Key("COMPONENTS", Shape.ELEMENTS, required=True),
        Key("PROBABILITY", Shape.NUMBER),
    ),
    "MAINTENANCE": _table(
        Key("ACTION", Shape.CHOICE, required=True, choices=_choices("TEST", "RENEW")),
        Key("COMPONENTS", Shape.ATOMS, required=True),
        Key("EVERY", Shape.TIME, required=True),
        Key("FIRST", Shape.NUMBER),
        Key("COST", Shape.NUMBER),
    ),
    "CCF": _table(
        Key("COMPONENTS", Shape.ATOMS, required=True),
        Key("MODEL", Shape.CHOICE, required=True, choices=_choices("BETA", "MGL", "ALPHA")),
        Key("FACTORS", Shape.NUMBERS, required=True),
    ),
    "STOCK": _table(
        Key("COMPONENTS", Shape.ELEMENTS, required=True),
        Key("SIZE", Shape.NUMBER, required=True),
        Key("LEAD-TIME", Shape.DISTRIBUTION, required=True),
    ),
}

DISTRIBUTIONS = {
    "exp": ("rate",),
    "erl": ("rate", "phases"),
    "erlang": ("phases", "rate"),
    "hypo": ("rate", "..."),
    "never": (),
    "weibull": ("shape", "scale"),
    "lognormal": ("mu", "sigma"),
    "fixed": ("time",),
}

_SEPARATORS = re.compile(r"[\s_-]+")


def words(text: str) -> list[str]:
    """The words of a key, without their letter case."""
    return [word for word in _SEPARATORS.split(text.casefold()) if word]


def _singular(word: str) -> str:
    if word.endswith("ies"):
        return word[:-3] + "y"
    if word.endswith("sses"):
        return word[:-2]
    return word[:-1] if word.endswith("s") and not word.endswith("ss") and len(word) > 2 else word


@lru_cache(maxsize=1024)
def fold(text: str) -> str:
    """What all spellings of a key or a choice have in common."""
    return " ".join(map(_singular, words(text)))


def _by_spelling(table: Mapping[str, Key]) -> dict[str, Key]:
    return {fold(name): key for key in table.values() if not key.modes for name in (key.name, *key.spellings)}


_SPELLED = {None: _by_spelling(TOP_LEVEL)} | {kind: _by_spelling(table) for kind, table in BLOCKS.items()}


def find_key(written: str, block: str | None = None) -> Key | None:
    """The key of a kind of block, or of the top level, that is spelled so. It names no modes."""
    key = _SPELLED[block].get(fold(written))
    # The plurals that matter: COMPONENT and NODE open a block, and COMPONENTS and NODES list members.
    is_ambiguous = key and key.name in ("COMPONENT", "COMPONENTS", "NODE", "NODES")
    return None if key and is_ambiguous and words(written) != [key.name.lower()] else key


def key_names(block: str | None = None) -> list[str]:
    """Every name that `find_key` knows, for hints."""
    table = BLOCKS[block] if block else TOP_LEVEL
    return [name for key in table.values() if not key.modes for name in (key.name, *key.spellings)]
