"""Palladio's stochastic expressions, as expressions of services.

The grammar and the types are those of Stoex.xtext and the evaluators in Palladio-Core-Commons.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from enum import Flag, auto
from fractions import Fraction
from functools import cache, lru_cache, reduce
from itertools import islice, pairwise
from operator import or_
from typing import Any, NamedTuple

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken

from arcade.formats.arc.parsing import grammar_file
from arcade.formats.numerals import read_digits
from arcade.model import reals
from arcade.model.software.elements import SUM_TOLERANCE
from arcade.model.syntax import Boolean, Call, Chain, Invalid, Node, Number, Pmf, Prefix, Quoted, subnodes
from arcade.support.errors import ModelError, Position, did_you_mean, model_error
from arcade.support.limits import MAX_NESTING
from arcade.support.wording import counted


class Kind(Flag):
    """What a value may be."""

    INT = auto()
    DOUBLE = auto()
    BOOL = auto()
    STRING = auto()
    NEGATIVE = auto()
    RANDOM = auto()
    NUMBER = INT | DOUBLE
    TYPES = NUMBER | BOOL | STRING
    ANY = TYPES | NEGATIVE | RANDOM


_NOTHING = Kind(0)
_CHARACTERISATIONS = ("VALUE", "BYTESIZE", "NUMBER_OF_ELEMENTS", "TYPE", "STRUCTURE")
_TABLES = {"IntPMF": Kind.INT, "EnumPMF": Kind.STRING, "BoolPMF": Kind.BOOL}
_WORDS = {Kind.INT: "a whole number", Kind.BOOL: "a condition", Kind.STRING: "a string"}
_LAWS = {
    "Exp": "exponential",
    "Norm": "normal",
    "Lognorm": "lognormal",
    "Gamma": "gamma",
    "UniDouble": "uniform",
}
_ARITIES = {
    **dict.fromkeys(("Trunc", "Round", "Ceil", "Sqrt", "Exp", "Pois"), 1),
    **dict.fromkeys(("Min", "Max", "Log", "UniInt", "UniDouble", "Norm", "Lognorm", "Gamma"), 2),
    **dict.fromkeys(("LognormMoments", "GammaMoments"), 2),
}
# One level may become three of ours.
_DEEPEST = MAX_NESTING // 3
# The values of a table that is made here, and the parts of an operand that is written twice.
_LARGEST = 2_000
# How far from 1 rounded probabilities may sum, as in three times 0.333.
ROUNDING = Fraction(1, 1000)
# A Poisson or geometric distribution ends where its terms have fallen below this.
_NEGLIGIBLE = 1e-40


class _Term(NamedTuple):
    node: Node
    kind: Kind


def translate(
    text: str,
    position: Position | None,
    variable: Callable[[str], Node],
    kinds: Mapping[str, Kind] | None = None,
    warn: Callable[[str, Position | None], None] | None = None,
) -> Node:
    """`variable` gives what stands for a name such as `file.BYTESIZE`. `kinds` come from `infer_kinds`."""
    translator = _Translator(position, variable, kinds or {})
    node = translator.term(_parsed(text, position), 0).node
    if warn and translator.doubt:
        warn(translator.doubt, position)
    return node


def variables(text: str, position: Position | None = None) -> tuple[str, ...]:
    """Those that the text reads, each once."""
    whole: Any = _parsed(text, position)
    return tuple(dict.fromkeys(_name(t) for t in whole.iter_subtrees_topdown() if t.data == "variable"))


def with_parts(node: Node, change: Callable[[Node], Node]) -> Node:
    """A translated expression, with each of its operands changed. A table has none."""
    match node:
        case Call():
            return replace(node, arguments=tuple(map(change, node.arguments)))
        case Chain():
            return replace(node, operands=tuple(map(change, node.operands)))
        case Prefix():
            return replace(node, operand=change(node.operand))
    return node


def infer_kinds(definitions: Iterable[tuple[str, str]]) -> dict[str, Kind]:
    """What each variable may be, given every name and text with which a model sets one.

    A division needs it, since that of two whole numbers drops the remainder.
    """
    pending = list(dict.fromkeys(definitions))
    kinds = dict.fromkeys((name for name, _ in pending), _NOTHING)
    readers: dict[str, set[tuple[str, str]]] = defaultdict(set)
    while pending:
        name, text = pending.pop()
        try:
            for read in variables(text):
                readers[read].add((name, text))
            kind = _Typer(None, lambda _: Invalid(), kinds).term(_parsed(text, None), 0).kind
        except ModelError:  # It is reported if the value is ever needed, so no value comes of it.
            continue
        if kind not in kinds[name]:
            kinds[name] |= kind
            pending += sorted(readers[name])
    return kinds


@cache
def _parser() -> Lark:
    return Lark(grammar_file("stoex.lark").read_text(encoding="utf-8"), parser="lalr", lexer="basic")


@lru_cache(maxsize=1024)
def _tree(text: str) -> Tree[Token]:
    return _parser().parse(text)


def _parsed(text: str, position: Position | None) -> Tree[Token]:
    try:
        return _tree(text)
    except (UnexpectedCharacters, UnexpectedToken) as error:
        if isinstance(error, UnexpectedToken) and error.token.type == "$END":
            fault = "ends too early" if text.strip() else "is empty"
        else:
            fault = f"cannot be read from {text[error.pos_in_stream :][:20]!r} on"
        raise model_error(f"this stochastic expression {fault}", position) from None


def _name(tree: Tree[Token]) -> str:
    return ".".join(map(str, tree.children))


def _named_value(literal: str) -> str:
    """A name is never empty and has no double quote, so those are spelt as in a URL."""
    text = re.sub(r"""\\(['"\\])""", r"\1", literal[1:-1])
    return re.sub(r'[%"\r\n]', lambda found: f"%{ord(found[0]):02X}", text) or "%"


def _joined(terms: Iterable[_Term]) -> Kind:
    return reduce(or_, (term.kind for term in terms), _NOTHING)


def _arithmetic(terms: Sequence[_Term]) -> Kind:
    """Only whole numbers give a whole number."""
    whole = Kind.INT if all(Kind.INT in term.kind for term in terms) else _NOTHING
    return whole | _joined(terms) & (Kind.DOUBLE | Kind.NEGATIVE | Kind.RANDOM)


class _Translator:
    def __init__(
        self, position: Position | None, variable: Callable[[str], Node], kinds: Mapping[str, Kind]
    ) -> None:
        self.position, self.variable, self.kinds = position, variable, kinds
        self.doubt = ""

    def term(self, tree: Any, depth: int) -> _Term:
        if tree.data == "literal":
            return self._literal(tree.children[0])
        if tree.data == "variable":
            return self._variable(tree)
        if tree.data == "table":
            return self._table(tree)
        signs = [str(child) for child in tree.children if isinstance(child, Token)]
        depth += max(1, sum(sign in ("/", "%", "XOR") for sign in signs))
        if depth > _DEEPEST:
            raise self._error(f"this stochastic expression is nested more than {_DEEPEST} deep")
        terms = [self.term(child, depth) for child in tree.children if isinstance(child, Tree)]
        if tree.data == "comparison":
            return self._comparison(signs[0], *terms)
        if tree.data == "choice":
            self._require(terms[:1], Kind.BOOL)
            kind = _joined(terms[1:]) | terms[0].kind & Kind.RANDOM
            return _Term(self._call("if", *(term.node for term in terms)), kind)
        if tree.data in ("all_of", "any_of", "negation"):
            self._require(terms, Kind.BOOL)
            node = self._logic(tree.data, signs, [term.node for term in terms])
            return _Term(node, Kind.BOOL | _joined(terms) & Kind.RANDOM)
        self._require(terms, Kind.NUMBER)
        if tree.data == "function":
            return self._function(signs[0], terms)
        nodes, kind = [term.node for term in terms], _arithmetic(terms)
        if tree.data == "negative":
            return _Term(Prefix("-", nodes[0], position=self.position), kind | Kind.NEGATIVE)
        if tree.data == "power":
            return _Term(self._chain(nodes[0], "^", nodes[1]), kind & ~Kind.INT | Kind.DOUBLE)
        if "/" in signs or "%" in signs:
            return reduce(
                lambda left, pair: self._product(left, *pair), zip(signs, terms[1:], strict=True), terms[0]
            )
        node = Chain(tuple(nodes), tuple(signs), position=self.position)
        return _Term(node, kind | Kind.NEGATIVE if "-" in signs else kind)

    def _error(self, message: str, hint: str | None = None) -> ModelError:
        return model_error(message, self.position, hint)

    def _require(self, terms: Iterable[_Term], wanted: Kind) -> None:
        for term in terms:
            if (found := term.kind & Kind.TYPES) and not found & wanted:
                needed, given = (_WORDS.get(kind, "a number") for kind in (wanted, found))
                raise self._error(f"this stochastic expression has {given} where {needed} is needed")

    def _number(self, value: reals.Real) -> Node:
        number = Number(-value if value < 0 else value, position=self.position)
        return Prefix("-", number, position=self.position) if value < 0 else number

    def _call(self, function: str, *arguments: Node) -> Node:
        return Call(function, arguments, position=self.position)

    def _chain(self, left: Node, sign: str, right: Node) -> Node:
        if sign in "|*/" and isinstance(left, Chain) and left.operators[0] in ("|" if sign == "|" else "*/"):
            return Chain((*left.operands, right), (*left.operators, sign), position=self.position)
        return Chain((left, right), (sign,), position=self.position)

    def _literal(self, token: Token) -> _Term:
        if token.type == "BOOLEAN":
            return _Term(Boolean(token == "true", position=self.position), Kind.BOOL)
        if token.type == "STRING":
            return _Term(Quoted(_named_value(token), position=self.position), Kind.STRING)
        kind = Kind.INT if token.isdigit() else Kind.DOUBLE
        return _Term(self._number(read_digits(str(token), self.position)), kind)

    def _variable(self, tree: Tree[Token]) -> _Term:
        name = _name(tree)
        if len(tree.children) < 2 or tree.children[-1] not in _CHARACTERISATIONS:
            hint = f"end it with one of {', '.join('.' + word for word in _CHARACTERISATIONS)}"
            raise self._error(f"the variable '{name}' has no characterisation", hint)
        return _Term(self.variable(name), self.kinds.get(name, Kind.ANY))

    def _logic(self, rule: str, signs: Sequence[str], nodes: Sequence[Node]) -> Node:
        if rule == "negation":
            return Prefix("!", nodes[0], position=self.position)
        if rule == "all_of":
            return Chain(tuple(nodes), ("&",) * (len(nodes) - 1), position=self.position)
        result = nodes[0]
        for sign, node in zip(signs, nodes[1:], strict=True):
            result = self._chain(result, "|" if sign == "OR" else "!=", node)
        return result

    def _comparison(self, sign: str, left: _Term, right: _Term) -> _Term:
        if sign not in ("==", "<>"):
            self._require([left, right], Kind.NUMBER)
        elif types := left.kind & Kind.TYPES:
            self._require([right], types | Kind.NUMBER if types & Kind.NUMBER else types)
        node = self._chain(left.node, sign.replace("<>", "!="), right.node)
        return _Term(node, Kind.BOOL | _joined([left, right]) & Kind.RANDOM)

    def _product(self, left: _Term, sign: str, right: _Term) -> _Term:
        """As in Java, a quotient of whole numbers is rounded towards 0, and a remainder has the left sign."""
        kind = _arithmetic([left, right])
        if sign == "%":
            size = self._call("abs", right.node) if Kind.NEGATIVE in right.kind else right.node
            node = self._call("mod", left.node, size)
            if Kind.NEGATIVE in left.kind:
                self._repeatable([left, right], "a remainder of what may be negative")
                below = self._call("mod", left.node, Prefix("-", size, position=self.position))
                node = self._call("if", self._chain(left.node, "<", self._number(0.0)), below, node)
            return _Term(node, kind)
        node = self._chain(left.node, sign, right.node)
        if sign == "*" or Kind.INT not in kind:
            return _Term(node, kind)
        if Kind.DOUBLE in kind:
            message = "this may divide whole numbers, which drops the remainder, or may not"
            raise self._error(message, "write 1.0 * x / y to keep it, or Trunc(1.0 * x / y) to drop it")
        if Kind.NEGATIVE not in kind:
            return _Term(self._call("floor", node), kind)
        self._repeatable([left, right], "a division of whole numbers that may be negative")
        is_negative = self._chain(node, "<", self._number(0.0))
        return _Term(self._call("if", is_negative, self._call("ceil", node), self._call("floor", node)), kind)

    def _repeatable(self, terms: Sequence[_Term], what: str) -> None:
        """Written twice, a random value would be drawn twice."""
        if Kind.RANDOM in _joined(terms):
            raise self._error(f"{what} is not supported for random values")
        if any(next(islice(subnodes(term.node), _LARGEST, None), None) for term in terms):
            raise self._error("this stochastic expression is too large")

    def _function(self, name: str, terms: Sequence[_Term]) -> _Term:
        if name not in _ARITIES:
            raise self._error(f"the function '{name}' is not supported", did_you_mean(name, _ARITIES))
        if len(terms) != _ARITIES[name]:
            raise self._error(f"'{name}' takes {counted(_ARITIES[name], 'argument')}, not {len(terms)}")
        nodes, kind = [term.node for term in terms], _arithmetic(terms)
        traits, drawn = kind & ~Kind.NUMBER, Kind.DOUBLE | Kind.RANDOM
        match name:
            case "Trunc":
                return _Term(self._floor(nodes[0], Fraction()), Kind.INT | traits)
            case "Round":
                return _Term(self._floor(nodes[0], Fraction(1, 2)), Kind.INT | traits)
            case "Ceil":
                return _Term(self._call("ceil", *nodes), Kind.INT | traits)
            case "Min" | "Max":
                is_signed = name == "Min" or all(Kind.NEGATIVE in term.kind for term in terms)
                return _Term(self._call(name.lower(), *nodes), kind if is_signed else kind & ~Kind.NEGATIVE)
            case "Sqrt":
                return _Term(self._call("sqrt", *nodes), Kind.DOUBLE | traits)
            case "Log":
                base, value = (self._call("log", node) for node in nodes)
                return _Term(self._chain(value, "/", base), Kind.DOUBLE | Kind.NEGATIVE | traits)
            case "UniInt" | "Pois":
                constants = [self._constant(name, node) for node in nodes]
                node = self._uniform(*constants) if name == "UniInt" else self._poisson(*constants)
                return _Term(node, Kind.INT | Kind.RANDOM | traits)
            case "GammaMoments" | "LognormMoments":
                self._repeatable(terms, f"'{name}'")
                return _Term(self._from_moments(name, *nodes), drawn)
        return _Term(self._call(_LAWS[name], *nodes), drawn | (Kind.NEGATIVE if name == "Norm" else traits))

    def _from_moments(self, name: str, mean: Node, spread: Node) -> Node:
        """The spread of a gamma law is its coefficient of variation, and of a lognormal one its deviation."""
        one, two = self._number(1.0), self._number(2.0)
        if name == "GammaMoments":
            square = self._chain(spread, "^", two)
            return self._call("gamma", self._chain(one, "/", square), self._chain(mean, "*", square))
        square = self._chain(self._chain(spread, "/", mean), "^", two)
        variance = self._call("log", self._chain(one, "+", square))
        mu = self._chain(self._call("log", mean), "-", self._chain(variance, "/", two))
        return self._call("lognormal", mu, self._call("sqrt", variance))

    def _constant(self, function: str, node: Node) -> Fraction:
        match node:
            case Number():
                return reals.rational(node.value)
            case Prefix(operator="-"):
                return -self._constant(function, node.operand)
        raise self._error(f"'{function}' is supported only with plain numbers as its arguments")

    def _pmf(self, masses: Mapping[int, reals.Real]) -> Node:
        values = tuple(self._number(float(value)) for value in masses)
        return Pmf(values, tuple(map(self._number, masses.values())), position=self.position)

    def _uniform(self, low: Fraction, high: Fraction) -> Node:
        if low.denominator != 1 or high.denominator != 1 or not 0 <= high - low < _LARGEST:
            raise self._error(f"'UniInt' takes two whole numbers in order, less than {_LARGEST:,} apart")
        values = tuple(self._number(float(value)) for value in range(int(low), int(high) + 1))
        share = self._chain(self._number(1.0), "/", self._number(float(len(values))))
        return Pmf(values, (share,) * len(values), position=self.position)

    def _poisson(self, mean: Fraction) -> Node:
        if not 0 < mean <= 500:
            raise self._error("'Pois' is supported for a mean above 0 and up to 500")
        masses = {0: math.exp(-mean)}
        while (count := len(masses)) <= mean + 1 or masses[count - 1] > _NEGLIGIBLE:
            masses[count] = masses[count - 1] * float(mean) / count
        return self._pmf({count: mass for count, mass in masses.items() if mass > 1e-300})

    def _geometric(self, rate: float, shift: float) -> Node:
        masses = {0: -math.expm1(-rate * (1 - shift))}
        while (rest := math.exp(-rate * (len(masses) - shift))) > _NEGLIGIBLE:
            masses[len(masses)] = -rest * math.expm1(-rate)
        return self._pmf(masses)

    def _floor(self, node: Node, shift: Fraction) -> Node:
        """That of a narrow histogram, uniform or exponential law is a table."""
        match node:
            case Call(function="exponential", arguments=(Number(value=rate),)) if 0.05 <= rate <= 500:
                return self._geometric(float(rate), float(shift))
        given = node.arguments if isinstance(node, Call) and node.function in ("histogram", "uniform") else ()
        numbers = [reals.rational(part.value) for part in given if isinstance(part, Number)]
        weights = numbers[2::2] or [Fraction(1)]
        bounds = [bound + shift for bound in (*numbers[:1], *numbers[1::2])]
        if not given or len(numbers) < len(given) or not 0 < bounds[-1] - bounds[0] <= _LARGEST:
            return self._call("floor", self._chain(node, "+", self._number(float(shift))) if shift else node)
        masses: dict[int, Fraction] = defaultdict(Fraction)
        total = sum(weights)
        for (low, high), weight in zip(pairwise(bounds), weights, strict=True):
            for whole in range(math.floor(low), math.ceil(high)) if high > low else ():
                masses[whole] += (
                    weight * (min(high, Fraction(whole + 1)) - max(low, Fraction(whole))) / (high - low)
                )
            masses[math.floor(low)] += weight if high == low else 0
        return self._pmf({whole: float(mass / total) for whole, mass in masses.items() if mass})

    def _table(self, tree: Any) -> _Term:
        name, *samples = tree.children
        terms, weights = [], []
        for sign, literal, digits in (sample.children for sample in samples):
            term = self._literal(literal.children[0])
            self._require([term], _TABLES.get(name, Kind.NUMBER))
            if sign:
                self._require([term], Kind.NUMBER)
                term = _Term(Prefix("-", term.node, position=self.position), term.kind | Kind.NEGATIVE)
            terms.append(term)
            weights.append(read_digits(str(digits), self.position))
        total = sum(map(reals.rational, weights), Fraction())
        message = f"the probabilities of this {name} sum to {float(reals.real(total)):.12g}"
        if abs(total - 1) > ROUNDING:
            raise self._error(f"{message}, not to 1")
        if abs(total - 1) > SUM_TOLERANCE:
            self.doubt = f"{message}, and are scaled to 1"
        kind = _TABLES.get(name, Kind.DOUBLE) | Kind.RANDOM | _joined(terms) & Kind.NEGATIVE
        values, shares = tuple(term.node for term in terms), tuple(map(self._number, weights))
        if name == "DoublePDF":
            if Kind.NEGATIVE in kind:
                raise self._error("a DoublePDF begins at 0, so it has no negative bound")
            bins = sorted(zip(values, shares, strict=True), key=lambda pair: self._constant(name, pair[0]))
            return _Term(
                self._call("histogram", self._number(0.0), *(n for pair in bins for n in pair)), kind
            )
        if abs(total - 1) > SUM_TOLERANCE / 1000:
            shares = tuple(self._chain(share, "/", self._number(reals.real(total))) for share in shares)
        return _Term(Pmf(values, shares, position=self.position), kind)


class _Typer(_Translator):
    """Only its kinds are used, so it does no harm to write a random value twice."""

    def _repeatable(self, terms: Sequence[_Term], what: str) -> None:
        super()._repeatable([term._replace(kind=_NOTHING) for term in terms], what)
