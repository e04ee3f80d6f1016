"""A service may only compare a continuous value, so one that counts rounds is rounded by comparisons."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from arcade.model.syntax import Call, Chain, Node, Number, Pmf, Quoted, Reference, subnodes

# Each whole number takes a comparison.
_LARGEST = 500


class Rounding:
    """`definitions` gives every expression with which the model sets a variable."""

    def __init__(self, definitions: Callable[[str], Sequence[Node]]) -> None:
        self._definitions = definitions
        self._largest: dict[str, float] = {}

    def _sources(self, node: Node, follows: Callable[[Node], bool]) -> list[Node]:
        """The node, and the definitions of the variables in each that it follows."""
        found, seen = [node], set()
        for source in found:
            for part in subnodes(source) if follows(source) else ():
                if isinstance(part, Reference) and not isinstance(part, Quoted) and part.name not in seen:
                    seen.add(part.name)
                    found += self._definitions(part.name)
        return found

    def _bound(self, node: Node) -> float:
        """It is infinite unless the value surely lies between 0 and it."""
        match node:
            case Number():
                return float(node.value)
            case Pmf():
                return max(map(self._bound, node.values))
            case Call(function="histogram" | "uniform" | "min" | "max" | "floor" | "ceil"):
                return max(map(self._bound, node.arguments)) + (node.function == "ceil")
            case Reference() if not isinstance(node, Quoted):
                if node.name not in self._largest:
                    self._largest[node.name] = math.inf  # If it is worked out from itself.
                    sources = self._sources(node, lambda source: type(source) is Reference)
                    bounds = [self._bound(source) for source in sources if type(source) is not Reference]
                    self._largest[node.name] = max(bounds, default=math.inf)
                return self._largest[node.name]
            case Chain():
                bound = self._bound(node.operands[0])
                for sign, operand in zip(node.operators, node.operands[1:], strict=True):
                    other = self._bound(operand)
                    is_divisor = sign == "/" and isinstance(operand, Number) and other
                    if math.inf in (bound, other) or not (sign in ("+", "*") or is_divisor):
                        return math.inf
                    bound = bound + other if sign == "+" else bound * other if sign == "*" else bound / other
                return bound
        return math.inf

    def steps(self, node: Node) -> int:
        """How many comparisons stand for it, if it is `floor` or `ceil` of a narrow continuous value."""
        if not (isinstance(node, Call) and node.function in ("floor", "ceil")):
            return 0
        parts = (part for source in self._sources(node, lambda _: True) for part in subnodes(source))
        if not any(isinstance(part, Call) and part.function in ("histogram", "uniform") for part in parts):
            return 0
        bound = self._bound(node.arguments[0])
        return math.floor(bound) + 1 if bound <= _LARGEST else 0


def by_comparisons(function: str, value: Reference, steps: int) -> Node:
    at = value.position
    sign, first = (">=", 1) if function == "floor" else (">", 0)
    tests = [
        Chain((value, Number(float(first + n), position=at)), (sign,), position=at) for n in range(steps)
    ]
    return Chain(tuple(tests), ("+",) * (steps - 1), position=at) if steps > 1 else tests[0]
