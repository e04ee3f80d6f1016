"""The UNCERTAIN lines. Every law is fixed by the parameters' own values, before anything is drawn."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import cast

from arcade.model.elaborate.evaluator import Evaluator
from arcade.model.elaborate.parameters import names_behind, used_names
from arcade.model.elaborate.problems import AlreadyReported
from arcade.model.elaborate.symbols import TOP
from arcade.model.keys import CONTINUOUS_LAWS, LEVEL, UNCERTAIN_LAWS
from arcade.model.reals import Real
from arcade.model.syntax import (
    Call,
    Definition,
    Include,
    Invalid,
    Node,
    Reference,
    Statement,
    decimal_comma_hint,
)
from arcade.model.uncertainty import LawKind, NoLaw, UncertainLaw
from arcade.support.errors import ModelError, did_you_mean, model_error
from arcade.support.wording import counted

_LARGEST_MU = 700
# The least that an argument may be, and whether it must be above that.
_LEAST = {
    "factor": {"k": (1, False)},
    "observed": {"failures": (0, False), "time": (0, True)},
    "normal": {"sd": (0, False)},
    "lognormal": {"sigma": (0, False)},
    "gamma": {"shape": (0, True), "scale": (0, True)},
    "exponential": {"rate": (0, True)},
    "beta": {"a": (0, True), "b": (0, True)},
    "histogram": {"weight": (0, False)},
}


def read_uncertain(
    evaluator: Evaluator, statements: Sequence[Statement], overridden: Container[str]
) -> dict[str, UncertainLaw]:
    """Call it last: what a law reads decides no structure."""
    problems, parameters = evaluator.problems, evaluator.parameters
    lines: dict[str, Definition] = {}
    laws: dict[str, UncertainLaw] = {}
    structural, read = set(parameters.structural), set(parameters.read)
    for line in statements:
        if isinstance(line, Definition) and line.kind == "UNCERTAIN" and not isinstance(line.value, Invalid):
            with problems:
                name = _parameter(evaluator, line)
                is_first = problems.declare(lines, name, line, f"'{name}' has two UNCERTAIN lines")
                if is_first and (law := _usable_law(evaluator, name, line)):
                    laws[name] = law
    parameters.structural = structural
    if problems.errors:
        return {}
    defined = {name: line for name, line in parameters.declared.items() if name not in overridden}
    for name in laws:
        _warn_of_dependence(evaluator, name, lines[name], laws, defined)
    if unread := laws.keys() - read:  # Other values may still lead to them, as in an `if`.
        for unused in unread - used_names(without_laws(statements)):
            del laws[unused]
            if not _is_imported(lines[unused]):
                problems.warn(f"nothing uses the draws of '{unused}'", lines[unused].position)
    return laws


def without_laws(statements: Iterable[Statement]) -> list[Statement]:
    return [
        replace(s, document=replace(s.document, statements=tuple(without_laws(s.document.statements))))
        if isinstance(s, Include) and s.document
        else s
        for s in statements
        if not (isinstance(s, Definition) and s.kind == "UNCERTAIN")
    ]


def _is_imported(line: Definition) -> bool:
    """The reader of another format has made it, so its name stands nowhere in the file."""
    return line.name is not None and line.name.position is None


def _usable_law(evaluator: Evaluator, name: str, line: Definition) -> UncertainLaw | None:
    try:
        return _law(evaluator, name, line)
    except ModelError as error:
        if not _is_imported(line) or not error.diagnostics:
            raise
        cause = error.diagnostics[0]
        warning = NoLaw(f"'{name}' cannot be drawn: {cause.message}", cause.position, None, "warning")
        evaluator.problems.warnings[warning] = warning
        return None


def _parameter(evaluator: Evaluator, line: Definition) -> str:
    name, known = line.name, evaluator.parameters.values
    if name is None or line.indices:
        message = "UNCERTAIN needs the name of one parameter"
        raise model_error(message, line.position, "write 'UNCERTAIN name: factor(3)'")
    if name.text not in known:
        if not evaluator.names.complete:
            raise AlreadyReported
        hint = evaluator.problems.suggest(name.text, known) or f"declare it with 'PARAM: {name.text} = ...'"
        raise model_error(f"unknown parameter '{name.text}'", name.position, hint)
    return name.text


def _call(node: Node) -> Call:
    if not isinstance(node, Call) or node.function not in UNCERTAIN_LAWS:
        hint = did_you_mean(node.function, UNCERTAIN_LAWS) if isinstance(node, Call) else None
        message = f"unknown law '{node.function}'" if isinstance(node, Call) else "a law is needed here"
        raise model_error(message, node.position, hint or f"there are {', '.join(UNCERTAIN_LAWS)}")
    return node


def _check_count(node: Call, names: Sequence[str]) -> None:
    given = len(node.arguments)
    needed = [name for name in names if name != LEVEL]
    if node.function == "histogram":
        wanted, fits = "a bound, and then a bound and a weight for each bin", given > 1 and given % 2 == 1
    else:
        wanted, fits = counted(len(needed), "argument"), given in (len(needed), len(names))
    if not fits:
        hint = decimal_comma_hint(node.arguments) or f"write {node.function}({', '.join(needed)})"
        raise model_error(f"'{node.function}' takes {wanted}, not {given}", node.position, hint)


def law_arguments(evaluator: Evaluator, call: Call) -> list[Real]:
    """Checked against what the law needs."""
    function = call.function
    names = (UNCERTAIN_LAWS | CONTINUOUS_LAWS)[function]
    _check_count(call, names)
    exact = [evaluator.exact(node, TOP) for node in call.arguments]
    numbers = list(map(float, exact))
    if function == "histogram":
        names = (names[0], *names[1:3] * (len(numbers) // 2))
    for name, number, node in zip(names, numbers, call.arguments, strict=False):
        if name == LEVEL and not 0.5 < number < 1:
            message = f"the level of 'factor' lies between 0.5 and 1, not at {number:g}"
            raise model_error(message, node.position, decimal_comma_hint([node]))
        least, is_strict = _LEAST.get(function, {}).get(name, (-math.inf, True))
        if not math.isfinite(number) or number < least or (is_strict and number == least):
            bound = "finite" if least < 0 else f"above {least}" if is_strict else f"at least {least}"
            raise model_error(f"'{name}' of '{function}' must be {bound}, not {number:g}", node.position)
    rising = {"uniform": numbers, "triangular": numbers, "histogram": [numbers[0], *numbers[1::2]]}
    if (bounds := rising.get(function)) and bounds != sorted(bounds):
        order = "rising bounds" if function == "histogram" else " <= ".join(names)
        listed = ", ".join(f"{bound:g}" for bound in bounds)
        raise model_error(f"'{function}' needs {order}, but they are {listed}", call.position)
    if function == "histogram" and not 0 < sum(numbers[2::2]) < math.inf:
        raise model_error("the weights of 'histogram' need a finite sum above 0", call.position)
    return exact


def _law(evaluator: Evaluator, name: str, line: Definition) -> UncertainLaw | None:
    """None if it leaves no doubt about the parameter's value."""
    call = _call(line.value)
    kind, numbers = call.function, list(map(float, law_arguments(evaluator, call)))
    if (parameter := evaluator.parameters.values[name]) is None:
        raise AlreadyReported
    value = float(parameter)
    if kind == "factor":
        if value < 0:
            raise model_error(f"'factor' needs a positive mean, but '{name}' is {value:g}", call.position)
        if value == 0 or numbers[0] == 1:
            return None
        from statistics import NormalDist

        sigma = math.log(numbers[0]) / NormalDist().inv_cdf(numbers[1] if numbers[1:] else 0.95)
        kind, numbers = "lognormal", [math.log(value) - sigma**2 / 2, sigma]
    elif kind == "observed":
        kind, numbers = "gamma", [numbers[0] + 0.5, 1 / numbers[1]]
    if kind == "lognormal" and not abs(numbers[0]) < _LARGEST_MU:
        hint = "mu is the logarithm of the median; with a mean and an error factor k, write factor(k)"
        raise model_error(f"this law's median, exp({numbers[0]:g}), is out of range", call.position, hint)
    law = UncertainLaw(cast(LawKind, kind), tuple(numbers), line.position)
    low, high = law.support
    if low == high or (kind in ("normal", "lognormal") and numbers[1] == 0):
        on_scale = value if kind != "lognormal" else math.log(value) if value > 0 else -math.inf
        if math.isclose(on_scale, numbers[0], rel_tol=1e-12):
            return None
        message = f"this law has no spread, and its one value is not the {value:g} of '{name}'"
        raise model_error(message, call.position)
    if not low <= value <= high:
        message = f"'{name}' is {value:g}, but its law draws only from {low:g} to {high:g}"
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
    reads = names_behind([line.value, Reference(name)], defined)
    if read := next((read for read in reads if read in laws and read != name), None):
        message = f"'{name}' is drawn independently of '{read}', whose draws do not move its law"
        hint = "to make them move together, multiply one by an uncertain ratio"
        evaluator.problems.warn(message, line.position, hint)
