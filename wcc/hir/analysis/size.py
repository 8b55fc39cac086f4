"""Estimates of code size, in instructions. Flow facts weigh nothing, so they cannot sway a heuristic."""

from __future__ import annotations

from collections.abc import Iterable

from wcc.hir import nodes as hir
from wcc.hir.walk import walk

_WEIGHTS: dict[type[hir.Node], int] = {
    hir.FloatConst: 1,
    hir.Deref: 1,
    hir.Index: 1,
    hir.Unary: 1,
    hir.Update: 1,
    hir.Logical: 1,
    hir.Conditional: 2,
    hir.Intrinsic: 1,
    hir.If: 1,
    hir.Loop: 2,
    hir.Switch: 3,
    hir.Case: 1,
    hir.Break: 1,
}
_DIVISION = 5
_WIDE = 3
"""An operation on 64 bits takes several instructions, or a call."""


def code_size(roots: hir.Node | Iterable[hir.Node]) -> int:
    return size_of_nodes(walk(roots))


def size_of_nodes(nodes: Iterable[hir.Node]) -> int:
    """The size of exactly these nodes, as `walk` lists them."""
    total = 0
    for node in nodes:
        if type(node) is hir.VarRef:
            total += node.variable.static
        elif type(node) is hir.Binary:
            total += _WIDE if node.type.size > 4 else _DIVISION if node.op in "/%" else 1
        elif type(node) is hir.Call:
            total += call_size(node)
        elif type(node) is hir.Aggregate:
            total += 2 * len(node.values)
        else:
            total += _WEIGHTS.get(type(node), 0)
    return total


def call_size(call: hir.Call) -> int:
    """The call itself and the moves of its arguments."""
    return 1 + len(call.args)


def frame_bytes(nodes: Iterable[hir.Node]) -> int:
    """The room taken by the locals among these nodes that no register can hold."""
    variables = {node.variable for node in nodes if type(node) is hir.VarRef}
    return sum(variable.type.size for variable in variables if not variable.static and variable.type.size > 8)
