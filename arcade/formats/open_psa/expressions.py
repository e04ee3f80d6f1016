"""Translates the expression of a parameter or a basic event."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial

from arcade.formats.numerals import read_digits
from arcade.formats.open_psa import laws, units
from arcade.formats.open_psa.definitions import PARAMETER, TESTS, Declaration, Declarations
from arcade.formats.open_psa.deviates import Deviates, is_relative, law_of
from arcade.formats.open_psa.laws import Elapsed, FailureLaw, Survival, Value
from arcade.formats.open_psa.nodes import call, chain, literal, negated, node_of, param_line, product
from arcade.formats.open_psa.operations import ARITIES, DEVIATES, SIGNS, holds_values, operation
from arcade.formats.open_psa.refusals import check_arity, check_depth, refusal, truth_value
from arcade.formats.open_psa.units import RATE, TIME, Unit
from arcade.formats.xml.checker import tag_name
from arcade.formats.xml.file import Element
from arcade.model import keys
from arcade.model.elaborate.problems import AlreadyReported
from arcade.model.syntax import (
    Assignment,
    Boolean,
    Call,
    Chain,
    Node,
    Number,
    Prefix,
    Reference,
    Statement,
)
from arcade.support.errors import Position, model_error
from arcade.support.limits import MAX_NESTING

_MISSION_TIME = "system-mission-time"
_NUMERALS = {
    "int": re.compile(r"([+-]?)([0-9]+)"),
    "float": re.compile(r"([+-]?)((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"),
}
# What the arguments of each form of a law are. 0 is a plain number.
_LAWS: dict[str, list[tuple[int, ...]]] = {
    "exponential": [(RATE, TIME)],
    "GLM": [(0, RATE, RATE, TIME)],
    "Weibull": [(TIME, 0, TIME, TIME)],
    "periodic-test": [
        (RATE, TIME, TIME, TIME),
        (RATE, RATE, TIME, TIME, TIME),
        (RATE, RATE, RATE, TIME, TIME, 0, TIME, 0, 0, 0, TIME),
    ],
}
_DEEPEST, _LARGEST = MAX_NESTING - 10, 20_000
# The translation of these repeats their arguments, so its size can double with each one inside another.
_LEVELS = {**dict.fromkeys([*SIGNS, "neg"], 1), **dict.fromkeys(["ite", "switch", *_LAWS, *DEVIATES], 10)}


class ExpressionTranslator:
    def __init__(self, declarations: Declarations) -> None:
        self.declarations = declarations
        # What a reference to each parameter stands for. One that depends on the time is written out.
        self.parameters: dict[Declaration, Value] = {}
        # The parameters that the translation of each definition has added.
        self.helpers: dict[Declaration, list[Assignment]] = {}
        self.deviates = Deviates(declarations.problems)
        # The deviates met so far among the arguments of the one that is being read; None outside any.
        self._inner: list[Position] | None = None
        self._units: dict[Declaration, Unit] = {}
        self._warned: set[str] = set()

    def named(self, value: Node, user: Declaration) -> Node:
        if isinstance(value, Reference | Number):
            return value
        helpers = self.helpers.setdefault(user, [])
        name = f"{user.name} ({user.kind}, term {len(helpers) + 1})"
        helpers.append(Assignment(name, value, position=value.position))
        return Reference(name, position=value.position)

    def added(self, user: Declaration) -> list[Statement]:
        """The parameters that its translation has needed."""
        lines = [line for deviate in self.deviates.of.get(user, ()) for line in deviate.statements()]
        for helper in self.helpers.get(user, ()):
            lines.append(param_line(helper.name, helper.value, user.position))
        return lines

    def read(self, element: Element, user: Declaration) -> Value:
        """A probability or a factor. One that is a parameter in `years-1` is a frequency: that of a year."""
        value, unit = self._read(element, user, 0)
        if element.tag == PARAMETER and unit.converted == "years-1" and isinstance(value, Node):
            self._warn("this frequency is taken as the probability, per year", unit.at)
            return chain("*", [value, Number(1, "y", position=unit.at)], unit.at)
        units.require(0, unit)
        return value

    def law(self, element: Element, user: Declaration) -> FailureLaw:
        value = self.read(element, user)
        if isinstance(value, Node):
            return FailureLaw(initially=value)
        at = user.check.position(element)
        return value if isinstance(value, FailureLaw) else FailureLaw(curve=laws.formula(value, at))

    def define(self, element: Element, parameter: Declaration, is_phased: bool) -> tuple[Value, Node | None]:
        """The value of a parameter, in hours, and its law. If a phase sets it, the law must stay behind."""
        (value, unit), at = self._read(element, parameter, 0), parameter.position
        stated, law = unit_of(parameter.element, parameter), None
        drawn = self.deviates.of.get(parameter)
        is_deviate = element.tag in DEVIATES and isinstance(value, Node) and not is_phased
        if drawn and is_deviate and (stated not in units.CONVERTED or is_relative(drawn[0].law)):
            _, value, law = self.deviates.withdraw(parameter)
        if unit.converted:
            units.require(unit.stated(stated).power, unit)
        elif stated in units.CONVERTED and not isinstance(value, Node):
            hint = "the mission time is converted to hours already, so remove the unit"
            raise model_error(f"a parameter in {stated} cannot depend on the mission time", at, hint)
        elif stated in units.CONVERTED and unit.power and not unit.may_convert:
            message = f"this is computed from a value in hours, so it could be in hours or in {stated}"
            raise model_error(message, at, "give both the same unit")
        elif isinstance(value, Node):
            value = units.in_hours(value, stated, at)
        self._units[parameter] = unit if unit.converted else unit.stated(stated)._replace(size=unit.size)
        return value, law

    def is_converted(self, parameter: Declaration | None) -> bool:
        return parameter in self._units and bool(self._units[parameter].converted)

    def _warn(self, message: str, at: Position, hint: str | None = None) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self.declarations.problems.warn(message, at, hint)

    def _read(self, element: Element, user: Declaration, depth: int) -> tuple[Value, Unit]:
        check, tag = user.check, tag_name(element)
        at = check.position(element)
        if tag in _NUMERALS:
            number = _numeral(element, user, at)
            return number, Unit(at, size=float(literal(number) or 0))
        if tag in TESTS:
            return self.declarations.test(element, user), Unit(at)
        if tag == "bool":
            return Boolean(truth_value(check, element), position=at), Unit(at)
        if tag == PARAMETER:
            return self._parameter(element, user, at)
        if tag == _MISSION_TIME:
            # It comes from the user, with its own unit.
            check.leaf(element, "unit")
            units.of_law([TIME], [unit := Unit(at, TIME).stated(unit_of(element, user))._replace(size=1)])
            return Elapsed(node_of(1, at)), unit
        if tag not in ARITIES and tag not in _LAWS:
            raise refusal(check, element, [*ARITIES, *_LAWS, *_NUMERALS, "bool", PARAMETER, _MISSION_TIME])
        depth += _LEVELS.get(tag, 2)
        check_depth(check, element, depth)
        children = check.opened(element)
        check_arity(check, element, len(children), *(map(len, _LAWS[tag]) if tag in _LAWS else ARITIES[tag]))
        if tag == "switch":
            children = [*(part for case in children[:-1] for part in _pair(case, "case", user)), children[-1]]
        if tag == "histogram":
            check_arity(check, element, len(children) - 1)
            children = [children[0], *(part for one in children[1:] for part in _pair(one, "bin", user))]
        if tag in DEVIATES:
            return self._deviate(tag, children, user, depth, at)
        values, found = (
            zip(*(self._read(child, user, depth) for child in children), strict=True)
            if children
            else ((), ())
        )
        if tag in _LAWS:
            units.of_law(next(form for form in _LAWS[tag] if len(form) == len(found)), found)
            return self._law(tag, values, user, at), Unit(at)
        unit = units.of_operation(tag, found, at)
        if law := _as_clock(tag, values, at):
            return law, unit
        nodes = [laws.formula(value, at) for value in values]
        return _like(values, operation(tag, nodes, at), at), unit

    def _deviate(
        self, tag: str, children: Sequence[Element], user: Declaration, depth: int, at: Position
    ) -> tuple[Value, Unit]:
        outer, inner = self._inner, list[Position]()
        self._inner = inner
        try:
            values, found = zip(*[self._read(child, user, depth) for child in children], strict=True)
        finally:
            self._inner = outer
        unit = units.of_operation(tag, found, at)
        nodes = [laws.formula(value, at) for value in values]
        is_discrete = tag == "histogram" and holds_values(nodes)
        if tag == "histogram":
            reading = "a value, as the standard says" if is_discrete else "a weight, as in SCRAM"
            self._warn(f"the second number of each <bin> is read as {reading}", at, "the two differ on this")
        mean = operation(tag, nodes, at)
        if outer is not None:
            outer.append(at)
            return _like(values, mean, at), unit
        law, timed = law_of(tag, nodes, at), [not isinstance(value, Node) for value in values]
        if law is None or (is_discrete and inner):
            self.deviates.refuse("the values of a histogram must be plain numbers", at)
        elif not any(timed):
            mean = self.deviates.drawn(mean, law, user)
        elif is_relative(law) and not any(timed[1:]):
            mean = chain("*", [self.deviates.drawn(node_of(1, at), law, user), mean], at)
        else:
            self.deviates.refuse("its arguments depend on the mission time", at)
        if inner and not is_discrete:
            self._warn("a deviate in the arguments of another counts by its mean, as in SCRAM", inner[0])
        return _like(values, mean, at), unit

    def _parameter(self, element: Element, user: Declaration, at: Position) -> tuple[Value, Unit]:
        user.check.leaf(element, "unit", "name")
        found, stated = self.declarations.find(element, [PARAMETER], user), unit_of(element, user)
        defined = unit_of(found.element, found) if isinstance(found, Declaration) else None
        if stated and stated != defined and (defined or stated in units.CONVERTED):
            message = f"this says {stated}, but the parameter is defined " + (
                f"in {defined}" if defined else "without a unit"
            )
            raise user.check.error(message, element, "unit")
        value: Value
        if not isinstance(found, Declaration):
            value, unit = Reference(found[1]), Unit(at)
        elif found in self.parameters:
            value, unit = self.parameters[found], self._units[found]._replace(at=at)
        else:
            raise AlreadyReported
        if isinstance(value, Reference):
            value = Reference(value.name, position=at)
            if value.name == keys.TIME:  # In an expression of the time, that name is taken.
                value = self.named(chain("*", [1, value], at), user)
        return value, unit.stated(stated) if unit.power is None else unit

    def _law(self, tag: str, values: Sequence[Value], user: Declaration, at: Position) -> Value:
        *numbers, time = (laws.formula(value, at) for value in values)
        is_steady, last = all(isinstance(value, Node) for value in values[:-1]), values[-1]
        clock = last if is_steady and isinstance(last, Elapsed) else None
        if tag == "exponential":
            law = laws.exponential(numbers[0], clock or time, at)
        elif tag == "GLM":
            named = partial(self.named, user=user) if is_steady and isinstance(last, Node) else lambda n: n
            law = laws.glm(numbers[0], numbers[1], numbers[2], clock or time, named, at)
        elif tag == "periodic-test":
            if len(numbers) == 10 and literal(numbers[9]) != 0:
                hint = "that is as in SCRAM; the standard's text also has it after a test that finds nothing"
                self._warn("a bad restart is taken to follow only a repair", at, hint)
            law = call("periodic_test", [*numbers, time], at)
        elif clock and literal(numbers[2]) == 0:
            law = laws.weibull_clock(numbers[0], numbers[1], clock, at)
        else:
            law = laws.weibull(numbers[0], numbers[1], numbers[2], time, at)
        return _like(values, law, at) if isinstance(law, Node) else law


def unit_of(element: Element, user: Declaration) -> str | None:
    return None if element.get("unit") is None else user.check.choice(element, "unit", units.UNITS)


def unsupported_time(at: Position) -> Exception:
    return model_error("this cannot depend on the mission time", at)


def _numeral(element: Element, user: Declaration, at: Position) -> Node:
    check = user.check
    check.leaf(element, "value")
    text = check.required(element, "value").strip()
    if not (match := _NUMERALS[tag_name(element)].fullmatch(text)):
        hint = "if this is a decimal comma, write a point" if "," in text else None
        noun = "a whole number" if element.tag == "int" else "a number"
        raise check.error(f"{text!r} is not {noun}", element, "value", hint)
    size = read_digits(match[2], at)
    return node_of(-size if match[1] == "-" else size, at)


def _pair(element: Element, tag: str, user: Declaration) -> list[Element]:
    if element.tag != tag:
        place = "a <switch>, all but the last" if tag == "case" else "a <histogram>, all but the first"
        raise user.check.error(f"in {place} child is a <{tag}>", element)
    parts = user.check.opened(element)
    check_arity(user.check, element, len(parts), 2)
    return parts


def _like(arguments: Sequence[Value], result: Node, at: Position) -> Value:
    """It depends on the time if an argument does. Then it is written out at each use, so its size counts."""
    if all(isinstance(argument, Node) for argument in arguments):
        return result
    level, size = [result], 0
    for _ in range(_DEEPEST):
        level = [child for node in level for child in _operands(node)]
        if (size := size + len(level)) > _LARGEST:
            break
    if level:
        raise model_error("this expression of the mission time is too large when written out", at)
    return FailureLaw(curve=result)


def _operands(node: Node) -> Sequence[Node]:
    if isinstance(node, Prefix):
        return [node.operand]
    return node.operands if isinstance(node, Chain) else node.arguments if isinstance(node, Call) else ()


def _as_clock(tag: str, values: Sequence[Value], at: Position) -> Value | None:
    """The steps that spell out 1 - exp(-rate * time)."""
    numbers = [value for value in values if isinstance(value, Node)]
    match tag, [value for value in values if not isinstance(value, Node)]:
        case "mul", [Elapsed(factor)]:
            return Elapsed(product([factor, *numbers], at))
        case "div", [Elapsed(factor)] if isinstance(values[0], Elapsed):
            return Elapsed(chain("/", [factor, *numbers], at))
        case "neg", [Elapsed(factor)]:
            return Elapsed(negated(factor, at))
        case "exp", [Elapsed(factor)]:
            return Survival(negated(factor, at))
        case "sub", [Survival(rate)] if list(values[:1]) == numbers == [Number(1)]:
            return FailureLaw(failure=call("exp", [rate], at))
    return None
