"""Probabilities as functions of the hardware's state, kept as products of shared factors.

Constants are long decimals: 1 - 1e-15 keeps its digits through any number of rounds, and the order in
which a sum was made seldom tells two equal factors apart. Work inside `decimal.localcontext(DIGITS)`.
"""

from __future__ import annotations

import decimal
import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Literal, NamedTuple

from arcade.model import expr as ex
from arcade.model.expr import Expr
from arcade.model.walk import leaves, substitute
from arcade.statespace.ioimc.automaton import Valuation
from arcade.support import progress
from arcade.support.limits import MAX_PREDICTION_WORK
from arcade.support.memory import TooManyStatesError

DIGITS = decimal.Context(prec=64, Emin=-(10**9), Emax=10**9, traps=[decimal.InvalidOperation])
# What rounding may make of a 1.
ABOUT_ONE = Decimal("1.0000000000000000000000000000000000000001")
_LARGEST_POWER = 10**15
_WORK_PER_REPORT = 20_000

# Factors by number, in order, each with its exponent.
Powers = tuple[tuple[int, int], ...]


class Term(NamedTuple):
    scale: Decimal
    powers: Powers = ()


ZERO, ONE = Term(Decimal(0)), Term(Decimal(1))


class Factor(NamedTuple):
    """A "test" is 1 where `expr` holds, and a "share" is 1 / `expr`. A "sum" adds its terms.

    A "series" adds the powers 0 to `rounds` - 1 of its one term.
    """

    kind: Literal["test", "share", "sum", "series"]
    expr: Expr = ex.ONE
    terms: tuple[Term, ...] = ()
    rounds: int = 0


class UnbalancedError(ArithmeticError):
    """A probability was split into factors of which one is above 1, and its power might overflow."""


class Polynomials:
    """Builds terms over the signals `(p, i)`, each column i of a row of `valuations[p]`.

    With `factored`, sums give up their common factors and the power of a product is a product of powers.
    That is far faster where it matters, but may end in an `UnbalancedError`.
    """

    def __init__(self, valuations: Sequence[Sequence[Valuation]], *, factored: bool) -> None:
        self.valuations, self.factored = valuations, factored
        self.factors: list[Factor] = []
        # The parts that each factor reads, one bit each.
        self.scopes: list[int] = []
        self._numbers: dict[Factor, int] = {}
        self._opposite: dict[int, int] = {}
        self._given: dict[tuple[int, int], tuple[dict[int, Term], dict[Expr, Expr]]] = {}
        self.work = 0

    def spend(self, work: int) -> None:
        self.work += work
        if self.work % _WORK_PER_REPORT < work:
            progress.report("working out the services")
        if self.work > MAX_PREDICTION_WORK:
            raise TooManyStatesError(
                "the services are too entangled to be worked out exactly"
                "\n  hint: the usual causes are a long loop that chooses among many unlike resources, "
                "and local values that can take very many values; --engine simulate estimates it"
            )

    def test(self, condition: Expr) -> Term:
        if condition.value is not None:
            return ONE if condition.value else ZERO
        holds, fails = (self._number(Factor("test", side)) for side in (condition, ex.not_(condition)))
        self._opposite[holds], self._opposite[fails] = fails, holds
        return Term(ONE.scale, ((holds, 1),))

    def share(self, count: Expr) -> Term:
        """One over the count, or 0 where that is 0."""
        if count.value is not None:
            return Term(1 / Decimal(count.value)) if count.value else ZERO
        return self._alone(Factor("share", count))

    def multiply(self, *terms: Term) -> Term:
        scale, exponents = ONE.scale, dict[int, int]()
        for term in terms:
            scale *= term.scale
            for factor, exponent in term.powers:
                if factor not in self._opposite:
                    exponents[factor] = exponents.get(factor, 0) + exponent
                elif self._opposite[factor] in exponents:
                    return ZERO
                else:
                    exponents[factor] = 1
        self.spend(len(terms) + len(exponents) // 4)
        return Term(scale, tuple(sorted(exponents.items()))) if scale else ZERO

    def add(self, terms: Iterable[Term]) -> Term:
        present = [term for term in terms if term.scale]
        if len(present) <= 1:
            return present[0] if present else ZERO
        self.spend(len(present))
        common = set(present[0].powers if self.factored else ())
        for term in present:
            common.intersection_update(term.powers)
        scales: dict[Powers, Decimal] = {}
        for scale, powers in present:
            rest = tuple(power for power in powers if power not in common) if common else powers
            for inner_scale, inner in self._summands(rest):
                scales[inner] = scales.get(inner, 0) + scale * inner_scale
        merged = tuple(Term(scales[powers], powers) for powers in sorted(scales))
        total = merged[0] if len(merged) == 1 else self._alone(Factor("sum", terms=merged))
        return self.multiply(Term(ONE.scale, tuple(common)), total) if common else total

    def power(self, base: Term, exponent: int) -> Term:
        if exponent <= 1:
            return base if exponent else ONE
        if base.powers and not self.splits(base):
            return self._alone(Factor("sum", terms=(base,)), exponent)
        scale = base.scale**exponent
        if self.factored and scale > _LARGEST_POWER:
            raise UnbalancedError
        powers = tuple((f, 1 if f in self._opposite else own * exponent) for f, own in base.powers)
        return Term(scale, powers)

    def splits(self, base: Term) -> bool:
        """Whether the term's factors may be raised one by one."""
        return (
            self.factored
            and base.scale <= ABOUT_ONE
            and all(self.factors[factor].kind != "series" for factor, _ in base.powers)
        )

    def series(self, base: Term, rounds: int) -> Term:
        """The sum of the powers 0 to `rounds` - 1."""
        if rounds <= 1:
            return ONE if rounds else ZERO
        if base.powers:
            return self._alone(Factor("series", terms=(base,), rounds=rounds))
        total, power = ZERO.scale, ONE.scale
        for digit in f"{rounds:b}":
            total, power = total + total * power, power * power
            if digit == "1":
                total, power = total + power, power * base.scale
        self.spend(rounds.bit_length() // 4)
        return Term(total)

    def given(self, factor: int, part: int, row: int) -> Term:
        """What is left of a factor that reads the part, once the part's state is known."""
        done, expressions = self._given.setdefault((part, row), ({}, {}))
        values, scopes, bit = self.valuations[part][row], self.scopes, 1 << part

        def known(leaf: Expr) -> Expr:
            return ex.const(values[leaf.data[1]]) if leaf.op == "signal" and leaf.data[0] == part else leaf

        def reduced(term: Term) -> Term:
            changed = [self.power(done[f], exponent) for f, exponent in term.powers if scopes[f] & bit]
            if not changed:
                return term
            kept = tuple(power for power in term.powers if not scopes[power[0]] & bit)
            return self.multiply(Term(term.scale, kept), *changed)

        # Loops that change local values nest sums too deeply for recursion.
        pending = [factor]
        while pending:
            if (number := pending.pop()) in done:
                continue
            kind, expr, terms, rounds = self.factors[number]
            if first := [f for term in terms for f, _ in term.powers if scopes[f] & bit and f not in done]:
                pending += [number, *first]
            elif kind == "sum":
                done[number] = self.add(map(reduced, terms))
            elif kind == "series":
                done[number] = self.series(reduced(terms[0]), rounds)
            else:
                self.spend(4 + scopes[number].bit_count())
                (left,) = substitute([expr], known, expressions)
                done[number] = self.test(left) if kind == "test" else self.share(left)
        return done[factor]

    def is_test(self, factor: int) -> bool:
        return factor in self._opposite

    def state_bits(self, scope: int) -> float:
        """The binary logarithm of the number of joint states of some parts."""
        return sum(math.log2(len(self.valuations[part])) for part in parts_in(scope))

    def _summands(self, powers: Powers) -> tuple[Term, ...]:
        if len(powers) == 1 and powers[0][1] == 1 and (only := self.factors[powers[0][0]]).kind == "sum":
            return only.terms
        return (Term(ONE.scale, powers),)

    def _alone(self, factor: Factor, exponent: int = 1) -> Term:
        return Term(ONE.scale, ((self._number(factor), exponent),))

    def _number(self, factor: Factor) -> int:
        number = self._numbers.setdefault(factor, len(self.factors))
        if number == len(self.factors):
            self.spend(4 + len(factor.terms))
            scope = 0
            for signal in () if factor.terms else leaves([factor.expr], "signal"):
                scope |= 1 << signal.data[0]
            for term in factor.terms:
                for inner, _ in term.powers:
                    scope |= self.scopes[inner]
            self.factors.append(factor)
            self.scopes.append(scope)
        return number


def parts_in(scope: int) -> list[int]:
    parts = []
    while scope:
        lowest = scope & -scope
        parts.append(lowest.bit_length() - 1)
        scope ^= lowest
    return parts
