"""Tidies control flow: skips empty blocks and merges blocks that always run together."""

from __future__ import annotations

from wcc.lir import edit, ssa
from wcc.lir import generic as g
from wcc.lir.ir import Block, Function, Operand
from wcc.lir.shape import shape_of
from wcc.lir.stage import Context


def simplify_branches(function: Function, context: Context | None = None) -> None:
    edit.delete_unreachable(function)
    replaced: dict[Operand, Operand] = {}
    for block in shape_of(function).order:
        if block.instrs:
            absorb_successors(block, replaced)
    edit.delete_unreachable(function)
    ssa.substitute(function, replaced)
    shape = shape_of(function)
    empty = [block for block in shape.order[1:] if len(block.instrs) == 1 and block.instrs[0].op is g.JUMP]
    # A block's parameters can be used only in the blocks that it dominates.
    empty = [block for block in empty if not block.params or not shape.dominators.children[block]]
    # An empty header keeps its loop apart from an inner one that starts at once.
    rank = {block: index for index, block in enumerate(shape.order)} if empty else {}
    empty = [block for block in empty if all(rank[e.source] < rank[block] for e in block.predecessors)]
    # Later blocks go first, so that each edge is moved only once along a chain of empty blocks.
    for block in reversed(empty):
        for edge in block.predecessors[:]:
            edit.bypass(edge, block.successors[0])
    edit.delete_unreachable(function, reorder=True)


def absorb_successors(block: Block, replaced: dict[Operand, Operand]) -> None:
    """Merge while `block` jumps to a block that only it reaches. Notes what stands for their parameters."""
    while block.instrs[-1].op is g.JUMP:
        (edge,) = block.successors
        tail = edge.target
        if len(tail.predecessors) > 1 or tail is block:
            return
        replaced.update(zip(tail.params, edge.args, strict=True))
        edit.keep_params(tail, [])
        edit.merge(block)
