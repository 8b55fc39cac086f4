"""What the loop passes share: preheaders, and which blocks are sure to run."""

from __future__ import annotations

from wcc.lir import edit
from wcc.lir.ir import Block, Function, Instr
from wcc.lir.passes.scalar.aliasing import is_pure_call
from wcc.lir.shape import Loop, Shape, entries, exits, shape_of


def with_preheaders(function: Function) -> Shape:
    """Give every loop one entry edge, from a block that leads nowhere else."""
    edit.delete_unreachable(function)
    for loop in shape_of(function).forest.loops:
        edges = entries(loop)
        if len(edges) > 1 or len(edges[0].source.successors) > 1:
            edit.gather(function, edges)
    return shape_of(function)


def preheader(loop: Loop) -> Block:
    return entries(loop)[0].source


def runs_every_pass(shape: Shape, loop: Loop, block: Block) -> bool:
    """Of the passes that complete."""
    return all(shape.dominators.dominates(block, latch) for latch in loop.latches)


def certain_accesses(shape: Shape, loop: Loop) -> set[Instr]:
    """The loads and stores that run at least once whenever the loop is entered."""
    ends = [*loop.latches, *{edge.source: None for edge in exits(loop)}]
    dominators, last = shape.dominators, ends[0]
    for end in ends:
        while not dominators.dominates(last, end):
            last = dominators.parent[last]
    found: set[Instr] = set()
    for block in loop.nodes:
        is_certain = dominators.dominates(block, last)
        for instr in block.instrs:
            if instr.call is not None and not is_pure_call(instr):
                return found  # It may never return.
            if is_certain and instr.access is not None:
                found.add(instr)
        if block is last:
            break
    return found
