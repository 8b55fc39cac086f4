"""Jump threading: an edge on which a branch's outcome is known gets a copy of the block without it."""

from __future__ import annotations

from wcc.lir import edit, ssa
from wcc.lir import generic as g
from wcc.lir.ir import Block, Edge, Function, Operand, Value
from wcc.lir.passes.scalar.branches import simplify_branches
from wcc.lir.passes.scalar.builder import Builder
from wcc.lir.passes.scalar.comparisons import assume, condition
from wcc.lir.passes.scalar.match import relation
from wcc.lir.passes.scalar.uses import defined_in
from wcc.lir.shape import shape_of
from wcc.lir.stage import Context

_LONGEST_COPY = 12
_LONGEST_COPY_FOR_SIZE = 2
_STEPS_BACK = 3


def thread_jumps(function: Function, context: Context) -> None:
    longest = _LONGEST_COPY_FOR_SIZE if context.goal.for_size else _LONGEST_COPY
    order = shape_of(function).order
    rank = {block: index for index, block in enumerate(order)}
    # A copy of a header would give its loop a second entry.
    joins = [
        block
        for block in order
        if len(block.predecessors) > 1 and len(block.instrs) <= longest and block.instrs[-1].op is g.BRANCH
        if all(rank[edge.source] < rank[block] for edge in block.predecessors)
    ]
    scratch = Builder(function)
    copied: list[Value] = []
    changed = False
    for block in joins:
        outcomes = [(edge, _outcome(scratch, edge)) for edge in block.predecessors]
        for position, onward in enumerate(block.successors):
            edges = [edge for edge, outcome in outcomes if outcome == position]
            # A second way back would hide the loop's counter.
            if edges and rank.get(onward.target, len(rank)) > rank[block]:
                twin = edit.copy_block(function, block)
                edit.fold_branch(twin.successors[position])
                for edge in edges:
                    edit.redirect(edge, twin)
                copied += defined_in(block)
                changed = True
    if changed:
        ssa.rename(function, copied)
        simplify_branches(function)


def _outcome(scratch: Builder, edge: Edge) -> int | None:
    """The position of the edge by which the target is left, if it is known."""
    block = edge.target
    test = relation(block.successors[0])
    assert test is not None
    given: dict[Operand, Operand] = dict(zip(block.params, edge.args, strict=True))
    operands = [given.get(side, side) for side in test[1:]]
    decisive = _last_choice(edge)
    earlier = relation(decisive)
    is_related = earlier is not None and any(type(side) is Value and side in operands for side in earlier[1:])
    if not is_related and operands == list(test[1:]):
        return None
    if is_related:
        assume(scratch, decisive.source.instrs[-1].args[0], decisive is decisive.source.successors[0])
    result, inverted = condition(scratch, scratch.emit(test[0], *operands))
    scratch.forget(0)
    return int(bool(result) == inverted) if type(result) is int else None


def _last_choice(edge: Edge) -> Edge:
    for _ in range(_STEPS_BACK):
        source: Block = edge.source
        if len(source.successors) > 1 or len(source.predecessors) != 1:
            break
        edge = source.predecessors[0]
    return edge
