"""Loop rotation: a copy of the test guards the loop, and the test itself moves to the bottom."""

from __future__ import annotations

from wcc.lir import edit, ssa
from wcc.lir import generic as g
from wcc.lir.ir import Block, Function, Value
from wcc.lir.passes.scalar.branches import simplify_branches
from wcc.lir.passes.scalar.match import relation
from wcc.lir.passes.scalar.uses import defined_in
from wcc.lir.shape import Loop, back_edges, entries, shape_of
from wcc.lir.stage import Context

_LONGEST_TEST = 16
_LONGEST_TEST_FOR_SIZE = 2


def rotate_loops(function: Function, context: Context) -> None:
    longest = _LONGEST_TEST_FOR_SIZE if context.goal.for_size else _LONGEST_TEST
    copied: list[Value] = []
    loops = shape_of(function).forest.loops
    chosen = [loop for loop in loops if len(loop.header.instrs) <= longest and _tests_at_top(loop)]
    for loop in chosen:
        header = loop.header
        inward = next(edge for edge in header.successors if edge.target in loop.nodes)
        if len(inward.target.predecessors) > 1:
            _add_to_loops(loop, edit.split_edge(function, inward))
        guard = edit.copy_block(function, header)
        for edge in entries(loop):
            edit.redirect(edge, guard)
        _add_to_loops(loop.parent, guard)
        copied += defined_in(header)
    if chosen:
        ssa.rename(function, copied)
        simplify_branches(function)


def _add_to_loops(loop: Loop | None, block: Block) -> None:
    while loop is not None:
        loop.nodes[block] = None
        loop = loop.parent


def _tests_at_top(loop: Loop) -> bool:
    header = loop.header
    if header.instrs[-1].op is not g.BRANCH or header in loop.latches:
        return False
    if all(edge.target in loop.nodes for edge in header.successors):
        return False
    back, *others = back_edges(loop)
    test = relation(back)
    if others or test is None or all(edge.target in loop.nodes for edge in back.source.successors):
        return True
    # Both ends leave the loop. The test of a counter is the one to have at the bottom.
    return not any(type(side) is Value and side in back.args for side in test[1:])
