"""The UNCERTAIN lines. Every law is fixed by the parameters' own values, before anything is drawn."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import cast

from arcade.model.elaborate.evaluator import Evaluator
from arcade.model.elaborate.parameters import used_names
from arcade.model.elaborate.problems import AlreadyReported
from arcade.model.elaborate.symbols import TOP
from arcade.model.keys import UNCERTAIN_LAWS
from arcade.model.syntax import (
    Call,
    Definition,
    Invalid,
    Name,
    Node,
    Statement,
    decimal_comma_hint,
    free_names,
)
from arcade.model.uncertainty import LawKind, UncertainLaw
from arcade.support.errors import did_you_mean, model_error
from arcade.support.wording import counted

_NORMAL_95 = 1.6448536269514727
# The least that an argument may be, and whether it must be above that.
_LEAST = {
    "factor": {"k": (1, False)},
    "observed": {"failures": (0, False), "time": (0, True)},
    "normal": {"sd": (0, False)},
    "lognormal": {"sigma": (0, False)},
    "gamma": {"shape": (0, True), "scale": (0, True)},
    "beta": {"a": (0, True), "b": (0, True)},
}


def read_uncertain(
    evaluator: Evaluator, statements: Sequence[Statement], overridden: Mapping[str, object]
) -> dict[str, UncertainLaw]:
    """Call it last: what a law reads decides no structure."""
    problems, parameters = evaluator.problems, evaluator.parameters
    lines: dict[str, Definition] = {}
    laws: dict[str, UncertainLaw] = {}
    structural = set(parameters.structural)
    for line in statements:
        if isinstance(line, Definition) and line.kind == "UNCERTAIN" and not isinstance(line.value, Invalid):
            with problems:
                name = _parameter(evaluator, line)
                is_first = problems.declare(lines, name.text, line, f"'{name.text}' has two UNCERTAIN lines")
                if is_first and (law := _law(evaluator, name, line)):
                    laws[name.text] = law
    parameters.structural = structural
    if not laws or problems.errors:
        return {}
    for unused in laws.keys() - used_names(statements):
        problems.warn(f"nothing uses '{unused}', so its law has no effect", laws.pop(unused).position)
    defined = {name: line for name, line in parameters.declared.items() if name not in overridden}
    for own in laws:
        _warn_of_dependence(evaluator, own, lines[own], laws, defined)
    return laws


def _parameter(evaluator: Evaluator, line: Definition) -> Name:
    name, known = line.name, evaluator.parameters.values
    if name is None or line.indices:
        message = "UNCERTAIN needs the name of one parameter"
        raise model_error(message, line.position, "write 'UNCERTAIN name: factor(3)'")
    if name.text not in known:
        if not evaluator.names.complete:
            raise AlreadyReported
        hint = evaluator.problems.suggest(name.text, known) or f"declare it with 'PARAM: {name.text} = ...'"
        raise model_error(f"unknown parameter '{name.text}'", name.position, hint)
    return name


def _call(node: Node) -> Call:
    if not isinstance(node, Call) or node.function not in UNCERTAIN_LAWS:
        hint = did_you_mean(node.function, UNCERTAIN_LAWS) if isinstance(node, Call) else None
        message = f"unknown law '{node.function}'" if isinstance(node, Call) else "a law is needed here"
        raise model_error(message, node.position, hint or f"there are {', '.join(UNCERTAIN_LAWS)}")
    names, given = UNCERTAIN_LAWS[node.function], len(node.arguments)
    if given != len(names):
        hint = decimal_comma_hint(node.arguments) or f"write {node.function}({', '.join(names)})"
        message = f"'{node.function}' takes {counted(len(names), 'argument')}, not {given}"
        raise model_error(message, node.position, hint)
    return node


def _arguments(evaluator: Evaluator, call: Call) -> list[float]:
    numbers = [float(number) for number in evaluator.each(call.arguments, TOP, evaluator.number, False)]
    function = call.function
    for name, number, node in zip(UNCERTAIN_LAWS[function], numbers, call.arguments, strict=True):
        least, is_strict = _LEAST.get(function, {}).get(name, (-math.inf, True))
        if not math.isfinite(number) or number < least or (is_strict and number == least):
            bound = "finite" if least < 0 else f"above {least}" if is_strict else f"at least {least}"
            raise model_error(f"'{name}' of '{function}' must be {bound}, not {number:g}", node.position)
    if function in ("uniform", "triangular") and numbers != sorted(numbers):
        message = f"'{function}' needs {' <= '.join(UNCERTAIN_LAWS[function])}"
        raise model_error(f"{message}, but they are {', '.join(f'{n:g}' for n in numbers)}", call.position)
    return numbers


def _law(evaluator: Evaluator, name: Name, line: Definition) -> UncertainLaw | None:
    """None if it leaves no doubt about the parameter's value."""
    call = _call(line.value)
    kind, numbers = call.function, _arguments(evaluator, call)
    if (parameter := evaluator.parameters.values[name.text]) is None:
        raise AlreadyReported
    value = float(parameter)
    if kind == "factor":
        if value < 0:
            raise model_error(
                f"'factor' needs a positive mean, but '{name.text}' is {value:g}", call.position
            )
        if value == 0 or numbers[0] == 1:
            return None
        sigma = math.log(numbers[0]) / _NORMAL_95
        kind, numbers = "lognormal", [math.log(value) - sigma**2 / 2, sigma]
    elif kind == "observed":
        kind, numbers = "gamma", [numbers[0] + 0.5, 1 / numbers[1]]
    law = UncertainLaw(cast(LawKind, kind), tuple(numbers), line.position)
    low, high = law.support
    if low == high or (kind in ("normal", "lognormal") and numbers[1] == 0):
        on_scale = value if kind != "lognormal" else math.log(value) if value > 0 else -math.inf
        if math.isclose(on_scale, numbers[0], rel_tol=1e-12):
            return None
        message = f"this law has no spread, and its one value is not the {value:g} of '{name.text}'"
        raise model_error(message, call.position)
    if not low <= value <= high:
        message = f"'{name.text}' is {value:g}, but its law draws only from {low:g} to {high:g}"
        evaluator.problems.warn(message, call.position, "only 'uncertainty' uses the law")
    return law


def _warn_of_dependence(
    evaluator: Evaluator,
    name: str,
    line: Definition,
    laws: Mapping[str, UncertainLaw],
    defined: Mapping[str, Node],
) -> None:
    """Draws are independent, which a reader of `b = 2 * a` may not expect."""
    pending, seen = [line.value, *([defined[name]] if name in defined else [])], {name}
    while pending:
        for read in (reference.name for reference in free_names([pending.pop()])):
            if read in laws and read != name:
                message = f"'{name}' is drawn independently of '{read}', whose draws do not move its law"
                hint = "to make them move together, multiply one by an uncertain ratio"
                evaluator.problems.warn(message, line.position, hint)
                return
            pending += [defined[read]] if read in defined and read not in seen else []
            seen.add(read)
