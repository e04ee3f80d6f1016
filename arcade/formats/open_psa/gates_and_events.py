"""Translates gates into conditions, and basic events and common-cause groups into components."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from arcade.formats.open_psa import common_causes
from arcade.formats.open_psa.definitions import BASIC, EVENTS, Declaration, Declarations
from arcade.formats.open_psa.expressions import ExpressionTranslator, unsupported_time
from arcade.formats.open_psa.laws import FailureLaw, scaled
from arcade.formats.open_psa.nodes import chain, guarded
from arcade.formats.open_psa.refusals import check_arity, check_depth, refusal, truth_value, whole_number
from arcade.formats.xml.checker import tag_name, taken
from arcade.formats.xml.file import Element
from arcade.model.elaborate.problems import AlreadyReported
from arcade.model.keys import CURVE, UNKNOWN
from arcade.model.syntax import (
    Block,
    Boolean,
    Call,
    Definition,
    Entry,
    Name,
    Node,
    Number,
    Prefix,
    Reference,
    Statement,
)
from arcade.support.errors import Position

_JUNCTIONS = {"and": "&", "or": "|", "nand": "&", "nor": "|"}
_ARITIES = {"not": (1,), "imply": (2,)}
_BOUNDS = {"atleast": ("min",), "cardinality": ("min", "max")}
_CONNECTIVES = (*_JUNCTIONS, *_ARITIES, *_BOUNDS, "xor", "iff")
_COUNTED, _DISCOUNTED = "counted", "discounted"


class Formulas:
    def __init__(self, declarations: Declarations) -> None:
        self.declarations = declarations
        # For each event that a gate reads, the fault trees of those gates.
        self.readers: dict[Declaration, set[tuple[str, ...]]] = {}

    def read(self, element: Element, gate: Declaration, depth: int = 0) -> Node:
        check, tag = gate.check, tag_name(element)
        if tag in EVENTS or tag == "event":
            return self._event(element, gate)
        at = check.position(element)
        if tag == "constant":
            return Boolean(truth_value(check, element), position=at)
        if tag not in _CONNECTIVES:
            raise refusal(check, element, [*_CONNECTIVES, *EVENTS, "event", "constant"])
        children = check.opened(element, *_BOUNDS.get(tag, ()))
        check_arity(check, element, len(children), *_ARITIES.get(tag, ()))
        levels = 2 * (len(children) - 1).bit_length() if tag in ("xor", "iff") else 2
        depth += 1 if tag in ("and", "or", "not", "atleast") else max(1, levels)
        check_depth(check, element, depth)
        operands = self._operands(children, gate, depth)
        if tag in _JUNCTIONS:
            junction = chain(_JUNCTIONS[tag], operands, at)
            return Prefix("!", junction, position=at) if tag in ("nand", "nor") else junction
        if tag in _ARITIES:
            return chain("|", [Prefix("!", operands[0], position=at), *operands[1:]], at)
        if tag in ("xor", "iff"):
            return _parity("==" if tag == "xor" else "!=", operands, at)
        least, *most = (whole_number(check, element, bound) for bound in _BOUNDS[tag])
        if least > min([len(operands), *most]):
            limit = f"there are only {len(operands)} arguments" if least > len(operands) else "'max' is less"
            raise check.error(f"'min' is {least}, but {limit}", element, "min")
        if most:
            return chain("<=", [least, Call("count", operands, position=at), *most], at)
        return Call("atleast", (Number(least, position=at), *operands), position=at)

    def _operands(self, children: Sequence[Element], gate: Declaration, depth: int) -> tuple[Node, ...]:
        operands = []
        for child in children:
            with self.declarations.problems:
                operands.append(self.read(child, gate, depth))
        if len(operands) < len(children):
            raise AlreadyReported
        return tuple(operands)

    def _event(self, element: Element, gate: Declaration) -> Node:
        check, tag = gate.check, tag_name(element)
        check.leaf(element, "name", *["type"] * (tag == "event"))
        if element.get("type") is not None:
            tag = check.choice(element, "type", EVENTS)
        found = self.declarations.find(element, EVENTS if tag == "event" else (tag,), gate)
        if isinstance(found, Declaration):
            self.readers.setdefault(found, set()).add(gate.place.path[:1])
            name, is_component = found.name, found.kind == BASIC and not found.is_member
        else:
            name, is_component = found[1], found[0] == BASIC
        at = check.position(element)
        return Reference(name, path=(Name("down", position=at),) if is_component else (), position=at)


def _parity(sign: str, operands: Sequence[Node], at: Position) -> Node:
    """Both connectives are associative. Counting pairs names no operand twice."""
    if len(operands) == 1:
        return operands[0]
    half = len(operands) // 2
    pair = (_parity(sign, operands[:half], at), _parity(sign, operands[half:], at))
    return chain(sign, [Call("count", pair, position=at), 1], at)


class Events:
    def __init__(self, expressions: ExpressionTranslator) -> None:
        self.expressions = expressions
        self.has_mission_time = False
        self.timed_groups: list[Position] = []

    def basic_event(self, event: Declaration) -> Block:
        if not event.body:
            return without_probability(event.name, event.position)
        return _component(event.name, self._law(event.element, event.body, event), event.position)

    def _law(self, parent: Element, children: Sequence[Element], user: Declaration) -> FailureLaw:
        element = user.check.one(parent, children, "an expression")
        law = self.expressions.law(element, user)
        self.has_mission_time |= bool(law.failure or law.curve)
        return law

    def group(self, group: Declaration) -> list[Statement]:
        """Each member is a gate over independent events: one for each set that can fail at once with it."""
        check, element, at = group.check, group.element, group.position
        if len(group.members) < 2:
            raise check.error("a common-cause group needs at least 2 members", element)
        rest = list(group.body)
        distributions, factors = taken(rest, "distribution"), taken(rest, "factor")
        factors += [factor for several in taken(rest, "factors") for factor in check.opened(several)]
        for other in [*rest, *(factor for factor in factors if factor.tag != "factor")]:
            raise refusal(check, other, ["distribution", "factor", "factors"])
        distribution = check.one(element, distributions, "a <distribution>")
        law = self._law(distribution, check.opened(distribution), group)
        problems = self.expressions.declarations.problems
        shares = common_causes.shares(group, factors, lambda factor: self._factor(factor, group), problems)
        if law.initially and not law.failure:
            total = self.expressions.named(guarded(law.initially, at, shares=[law.initially]), group)
            law = FailureLaw(total)
        else:
            self.timed_groups.append(at)
        statements: list[Statement] = []
        causes: dict[Declaration, list[Node]] = {member: [] for member in group.members}
        for size in sorted(shares.keys() - {1}, reverse=True):
            share = self.expressions.named(shares[size], group)
            for struck in combinations(group.members, size):
                name = group.name if size == len(causes) else " + ".join(member.name for member in struck)
                common, together = _share(f"{name} together", law, share, at)
                statements.append(common)
                for member in struck:
                    causes[member].append(together)
        for member in group.members:
            at = member.position
            own, alone = _share(f"{member.name} alone", law, shares[1], at)
            fails = chain("|", [alone, *causes[member]], at)
            statements += [own, Definition("GATE", Name(member.name, position=at), fails, position=at)]
        return statements

    def _factor(self, factor: Element, group: Declaration) -> Node:
        check = group.check
        element = check.one(factor, check.opened(factor, "level"), "an expression")
        value, at = self.expressions.read(element, group), check.position(element)
        if not isinstance(value, Node):
            raise unsupported_time(at)
        return self.expressions.named(guarded(value, at, shares=[value]), group)


def _share(name: str, law: FailureLaw, share: Node, at: Position) -> tuple[Block, Node]:
    """A component, and a condition on it whose probability is that share of the law's at every time."""
    if not law.failure:
        block, mode = _component(name, scaled(law, share, at), at), "down"
    else:
        # Scaling the rate instead would agree only while the probability is small.
        modes = (
            Entry(
                "FAILURE MODES", (Name(_COUNTED, position=at), Name(_DISCOUNTED, position=at)), position=at
            ),
            Entry("FAILURE MODE PROBABILITIES", (share, chain("-", [1, share], at)), position=at),
        )
        block, mode = _component(name, law, at, modes), _COUNTED
    return block, Reference(name, path=(Name(mode, position=at),), position=at)


def without_probability(name: str, at: Position) -> Block:
    return _component(name, FailureLaw(curve=Reference(UNKNOWN, position=at)), at)


def _component(name: str, law: FailureLaw, at: Position, first: Sequence[Entry] = ()) -> Block:
    lines = {
        "INITIALLY FAILED": law.initially,
        "TIME-TO-FAILURES": law.failure,
        "TIME-TO-REPAIRS": law.repair,
        CURVE: law.curve,
    }
    entries = (Entry(key, (value,), position=value.position) for key, value in lines.items() if value)
    return Block("COMPONENT", Name(name, position=at), entries=(*first, *entries), position=at)
