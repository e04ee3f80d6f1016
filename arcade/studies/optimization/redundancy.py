"""Proves from a model's text that more units can do no harm.

A parameter qualifies if it only sizes arrays of components that nothing else affects or is affected by, and
the formulas read those only through votes on how many are up. Run the model with n units and with n + 1 on
the same random numbers: the second is never down while the first is up.
"""

from __future__ import annotations

from arcade.formats.source import Source
from arcade.measures.table import Measure
from arcade.model import keys
from arcade.model.elaborate.parameters import assignments_in, names_behind, used_names
from arcade.model.syntax import (
    Block,
    Call,
    Chain,
    Definition,
    Entry,
    Node,
    Prefix,
    Range,
    Reference,
    Wildcard,
    free_names,
    subnodes,
)

# What is the better, the less the system is down on every path.
_PATHWISE = ("state", "first_passage", "mean_passage_time", "downtime")
_OWN_KEYS = {"TIME-TO-FAILURES", "TIME-TO-REPAIRS", "FAILURE MODES", "FAILURE MODE PROBABILITIES", "COSTS"}


def more_is_better(name: str, source: Source, measure: Measure) -> bool:
    if measure.quantity not in _PATHWISE or source.phases or source.event_trees:
        return False
    statements = list(source.document.flattened())
    arrays = [s for s in statements if isinstance(s, Block) and _is_sized_by(s, name)]
    rest = [s for s in statements if not (isinstance(s, Entry) and s.key in ("PARAM", "UNCERTAIN"))]
    others = [s for s in rest if not any(s is array for array in arrays)]
    bare = [Block(array.kind, array.name, (), array.entries) for array in arrays]
    defined = {assignment.name: assignment for assignment in assignments_in(statements)}
    if name in names_behind(map(Reference, used_names([*others, *bare])), defined):
        return False
    if any(isinstance(s, Block) and s.kind in (*keys.SOFTWARE_BLOCKS, "FLOW") for s in others):
        return False
    families = {array.name.text for array in arrays}
    blocks = [block for block in others if isinstance(block, Block)]
    formulas = [formula for formula in others if isinstance(formula, Definition)]
    if any(block.name.text in families for block in blocks):
        return False
    # Gates that read the arrays are as good as the arrays, and must be read as monotonely.
    gates: set[str] = set()
    for _ in formulas:
        gates |= {f.name.text for f in formulas if f.name and _names(f.value) & (families | gates)}
    read = (value for block in (*blocks, *arrays) for entry in block.entries for value in entry.values)
    if any(_names(value) & (families | gates) for value in read):
        return False
    trees = (formula for formula in formulas if formula.kind in ("FT", "GATE", "SEQUENCE"))
    return bool(arrays) and all(_directions(tree.value, families, gates) <= {-1} for tree in trees)


def _is_sized_by(block: Block, name: str) -> bool:
    match block:
        case Block(kind="COMPONENT", indices=(Range(low=low, high=high),)) if high == Reference(name):
            return not any(free_names([low])) and all(entry.key in _OWN_KEYS for entry in block.entries)
    return False


def _names(node: Node) -> set[str]:
    return {part.name for part in subnodes(node) if isinstance(part, Reference)}


def _directions(node: Node, families: set[str], gates: set[str]) -> set[int]:
    """How it may follow a further unit: 1 for up, -1 for down, or both."""

    def of(*nodes: Node) -> set[int]:
        return set().union(*(_directions(each, families, gates) for each in nodes))

    def against(*nodes: Node) -> set[int]:
        return {-direction for direction in of(*nodes)}

    if not _names(node) & (families | gates):
        return set()
    match node:
        case Reference(name=name, path=()) if name in gates and name not in families:
            return {-1}
        case Call(function="all" | "any" | "count" as function, arguments=items):
            # A further item of a list can only make 'all' false, and the others rise.
            whole = {-1 if function == "all" else 1}
            return set().union(*(whole if _is_array(item, families) else of(item) for item in items))
        case Call(function="atleast", arguments=(needed, *items)):
            return against(needed).union(*({1} if _is_array(item, families) else of(item) for item in items))
        case Chain(operators=("|" | "&", *_)):
            return of(*node.operands)
        case Chain(operators=("<" | "<=",), operands=(left, right)):
            return against(left) | of(right)
        case Chain(operators=(">" | ">=",), operands=(left, right)):
            return of(left) | against(right)
        case Prefix():
            return against(node.operand)
    return {-1, 1}


def _is_array(node: Node, families: set[str]) -> bool:
    return isinstance(node, Reference) and node.name in families and node.indices == (Wildcard(),)
