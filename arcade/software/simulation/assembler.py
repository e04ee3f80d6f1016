"""Writes code for the register machine."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import partial, reduce
from typing import Any

import numpy as np

from arcade.model.expr import Expr
from arcade.model.reals import Real, rational
from arcade.model.walk import postorder
from arcade.software.simulation.machine import FIRST_RESULT, INSTRUCTION, REGISTER, Code, Op
from arcade.support.errors import ArcadeError

_RENAMED = {"sum": Op.ADD, "product": Op.MULTIPLY}


class Label:
    """An address, which jumps may name before it is placed."""

    address: int


class Assembler:
    def __init__(self, results: int, resources: int) -> None:
        self._results = list(range(FIRST_RESULT, FIRST_RESULT + results))
        self._down = FIRST_RESULT + results + np.arange(resources)
        self._registers = [(0.0, 0.0)] * (FIRST_RESULT + results + resources)
        self._instructions: list[tuple[Op, int | Label, int, int]] = []
        self._constants: dict[tuple[float, float], int] = {}
        self._errors: dict[int, Callable[[Any], ArcadeError]] = {}
        self._addresses: dict[int, Label] = {}
        self.zero, self.one = self.constant(0.0), self.constant(1.0)
        # It holds the number of the first register that the code does not name.
        self.free = self.register()

    def code(self) -> Code:
        rows = [(op, a.address if isinstance(a, Label) else a, b, c) for op, a, b, c in self._instructions]
        registers = np.array(self._registers, REGISTER)
        registers["high"][self.free] = len(registers)
        for register, label in self._addresses.items():
            registers["high"][register] = label.address
        return Code(np.array(rows, INSTRUCTION), registers, np.array(self._results), self._down, self._errors)

    def address(self, label: Label) -> int:
        self._addresses[register := self.register()] = label
        return register

    def register(self) -> int:
        self._registers.append((0.0, 0.0))
        return len(self._registers) - 1

    def mark(self, value: int) -> None:
        """Adds a result: whether this register ever held 1 when the request came here."""
        self._results.append(result := self.register())
        self.emit(Op.MOVE if value == self.one else Op.MAX, result, value, result)

    def constant(self, number: Real) -> int:
        high = float(number)
        pair = high, float(rational(number) - Fraction(high)) if math.isfinite(high) else 0.0
        if pair not in self._constants:
            self._constants[pair] = self.register()
            self._registers[-1] = pair
        return self._constants[pair]

    def emit(self, op: Op, a: int | Label = 0, b: int = 0, c: int = 0) -> None:
        self._instructions.append((op, a, b, c))

    def apply(self, op: Op, b: int, c: int) -> int:
        self.emit(op, result := self.register(), b, c)
        return result

    def difference(self, b: int, c: int) -> int:
        return self.apply(Op.ADD, b, self.apply(Op.MULTIPLY, c, self.constant(-1.0)))

    def move(self, targets: Iterable[int], sources: Iterable[int]) -> None:
        for target, source in zip(targets, sources, strict=True):
            self.emit(Op.MOVE, target, source)

    def copies(self, sources: Sequence[int]) -> list[int]:
        self.move(targets := [self.register() for _ in sources], sources)
        return targets

    def place(self, label: Label) -> Label:
        label.address = len(self._instructions)
        return label

    def jump(self, label: Label) -> None:
        self.emit(Op.JUMP_UNLESS, label, self.zero)

    def call(self, address: int, way_back: int) -> None:
        self.emit(Op.MOVE, way_back, self.address(back := Label()))
        self.emit(Op.GO_TO, address)
        self.place(back)

    def push(self, top: int, sources: Iterable[int]) -> None:
        for source in sources:
            self.emit(Op.PUSH, top, source)

    def load(self, targets: Sequence[int], base: int, first: int = 0) -> None:
        for offset, target in enumerate(targets, first):
            self.emit(Op.LOAD, target, base, self.constant(float(offset)))

    @contextmanager
    def only_if(self, test: int) -> Iterator[None]:
        self.emit(Op.JUMP_UNLESS, end := Label(), test)
        yield
        self.place(end)

    def require(self, value: int, most: float, error: Callable[[Any], ArcadeError]) -> None:
        self._errors[len(self._instructions)] = error
        self.emit(Op.REQUIRE, 0, value, self.constant(most))

    def values(self, roots: Sequence[Expr], leaf: Callable[[Expr], int]) -> list[int]:
        """The registers that then hold them."""
        found: dict[Expr, int] = {}
        for node in postorder(roots):
            if node.value is not None:
                found[node] = self.constant(node.exact)
            else:
                found[node] = self._node(node, [found[arg] for arg in node.args]) if node.args else leaf(node)
        return [found[root] for root in roots]

    def _node(self, node: Expr, operands: list[int]) -> int:
        match node.op:
            case "not":
                return self.apply(Op.EQUAL, operands[0], self.zero)
            case "atleast":
                total = reduce(partial(self.apply, Op.ADD), operands)
                return self.apply(
                    Op.EQUAL, self.apply(Op.LESS, total, self.constant(float(node.data))), self.zero
                )
            case "if":
                (result,) = self.copies(operands[2:])
                self.emit(Op.IF, result, *operands[:2])
                return result
            case "floor" | "exp" | "log":
                return self.apply(Op[node.op.upper()], operands[0], self.zero)
        return reduce(partial(self.apply, _RENAMED.get(node.op) or Op[node.op.upper()]), operands)

    def choose(self, options: Sequence[int]) -> Iterator[int]:
        """Draws one in proportion to these registers. Yields each number where the code for it goes."""
        end, later = Label(), [self.zero]
        for option in options[:0:-1]:
            later.append(option if len(later) == 1 else self.apply(Op.ADD, later[-1], option))
        for number, option in enumerate(options[:-1]):
            with self.only_if(self.apply(Op.CHOOSE, option, later[-1 - number])):
                yield number
                self.jump(end)
        yield len(options) - 1
        self.place(end)
