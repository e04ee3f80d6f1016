"""The XML names of the language's keys, operators and functions, for the reader, writer and schema.

A key, distribution or function that is not renamed here goes by its own name, in camel case.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from arcade.model import keys
from arcade.model.elaborate.functions import FUNCTIONS
from arcade.model.keys import Key, Shape
from arcade.model.units import SECONDS

ROOT = "softarc"
VERSION = "1"

_RENAMED = {
    "RU": "repairUnit",
    "SMU": "spareUnit",
    "SCHED": "scheduler",
    "CCF": "commonCause",
    "PARAM": "parameters",
    "FT": "faultTree",
    "DT": "disaster",
    "SL": "serviceLevel",
    keys.SWITCH: "switch",
    "TIME-TO-FAILURES": "failure",
    keys.FAILURES_IN_MODE: "failureIn",
    "TIME-TO-REPAIRS": "repair",
    "HW": "hardware",
    "APPS": "applications",
    "PRIOR": "ranking",
    "JP": "jobPolicy",
    "INSTANCE": "instances",
    "CONNECT": "connections",
    "REROUTE": "reroutes",
    "atleast": "atLeast",
}
_ASSIGNMENT_FORMS = {
    "PARAM": ("parameter", "name"),
    "RESOURCES": ("resource", "name"),
    "COSTS": ("cost", "state"),
    "EVENT COSTS": ("cost", "event"),
}


def tag_of(name: str) -> str:
    first, *rest = keys.words(name)
    return _RENAMED.get(name) or first + "".join(word.capitalize() for word in rest)


def keys_by_tag(block: str | None) -> dict[str, Key]:
    """The keys of a kind of block, or of the top level."""
    return {tag_of(name): key for name, key in (keys.BLOCKS[block] if block else keys.TOP_LEVEL).items()}


def mode_attributes(key: Key) -> tuple[str, ...]:
    if key.name == "STEP":
        return ("name",)
    return ((), ("mode",), ("from", "to"))[key.modes]


def name_tag(key: Key) -> str:
    """The tag of each name in a key's list of them."""
    return "type" if key.name == keys.FAILURE_TYPES else "mode"


def assignment_form(key: Key) -> tuple[str, str]:
    """The tag of each assignment of a key, and the attribute that names what is assigned."""
    return _ASSIGNMENT_FORMS.get(key.name, ("set", "name"))


# The operators of one table have one precedence, and so can share a <chain>.
LEVELS = (
    {"add": "+", "subtract": "-"},
    {"multiply": "*", "divide": "/"},
    {
        "less": "<",
        "lessOrEqual": "<=",
        "greater": ">",
        "greaterOrEqual": ">=",
        "equal": "==",
        "notEqual": "!=",
    },
)
CONNECTIVES = {"or": "|", "and": "&"}
CHAINED = {tag: sign for level in LEVELS for tag, sign in level.items()}
OPERATORS = CONNECTIVES | CHAINED | {"power": "^"}
PREFIXES = {"not": "!", "negate": "-"}
FUNCTION_TAGS = {tag_of(name): name for name in (*FUNCTIONS, "afresh")}
_ARGUMENTS = keys.DISTRIBUTIONS | keys.UNCERTAIN_LAWS | keys.CONTINUOUS_LAWS
DISTRIBUTION_TAGS = {tag_of(name): name for name in _ARGUMENTS}
# The statements of a service, and what each <when> of a branch starts with.
STEP_TAGS = ("work", "call", "set", "return", "loop", "if", "chance", "try")
GUARDS = {"if": "condition", "chance": "probability"}
# The order of a <ranking>.
MOST_URGENT, LEAST_URGENT = "mostUrgent", "leastUrgent"


def named_arguments(distribution: str) -> tuple[str, ...] | None:
    """None for a distribution that takes a list."""
    names = _ARGUMENTS[distribution]
    return None if "..." in names else names


class ContentModel(NamedTuple):
    """The elements that may stand in some place. `name` is that of their group in the schema."""

    name: str
    noun: str
    tags: tuple[str, ...]

    def is_distribution(self, tag: str) -> bool:
        """<exp> is the function only where no distribution may stand."""
        return tag in DISTRIBUTION_TAGS and self is not EXPRESSION


EXPRESSION = ContentModel(
    "expression",
    "a number or a condition",
    (
        "number",
        "ref",
        "is",
        "true",
        "false",
        *PREFIXES,
        *OPERATORS,
        "chain",
        "vote",
        "pmf",
        "named",
        "draw",
        *FUNCTION_TAGS,
    ),
)
DISTRIBUTION = ContentModel("distribution", "a distribution", tuple(map(tag_of, keys.DISTRIBUTIONS)))
LAW = ContentModel("law", "a law", tuple(map(tag_of, keys.UNCERTAIN_LAWS)))
CONTINUOUS = ContentModel("continuous", "a continuous law", tuple(map(tag_of, keys.CONTINUOUS_LAWS)))
TRIGGER = ContentModel(
    "trigger", "a distribution or a condition", tuple(dict.fromkeys(DISTRIBUTION.tags + EXPRESSION.tags))
)
MEMBER = ContentModel("member", "a <ref>", ("ref",))
REQUEST = ContentModel("request", "a <ref> or an <is>", ("ref", "is"))

# The shapes whose values are simply the children of the key's element.
CONTENTS = {
    Shape.NUMBERS: EXPRESSION,
    Shape.CONDITION: EXPRESSION,
    Shape.DISTRIBUTION: DISTRIBUTION,
    Shape.DISTRIBUTIONS: DISTRIBUTION,
    Shape.TRIGGER: TRIGGER,
    Shape.TIME: TRIGGER._replace(noun="a time or a distribution"),
    Shape.ELEMENTS: MEMBER,
    Shape.ATOMS: REQUEST,
}


def definition_content(kind: str) -> ContentModel:
    return LAW if kind == "UNCERTAIN" else EXPRESSION


# These patterns mean the same to Python and to XML Schema.
NUMBER_PATTERN = rf"([+\-]?)([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+\-]?[0-9]+)? ?({'|'.join(SECONDS)})?"
SHORT_NAME_PATTERN = "[A-Za-z_\u00c0-\ufffd][A-Za-z0-9_\u00c0-\ufffd]*"


def is_short_name(text: str) -> bool:
    """Whether a parameter of this name can stand in an attribute, in place of a number."""
    return text.isidentifier() and re.fullmatch(SHORT_NAME_PATTERN, text) is not None
