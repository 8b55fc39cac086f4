"""Global register allocation by priority, with coalescing, eviction, splitting and rematerialisation."""

from __future__ import annotations

from wcc.lir import edit
from wcc.lir import generic as g
from wcc.lir.allocation.assign import Assignment
from wcc.lir.allocation.coalesce import coalesce, favour_short_forms
from wcc.lir.allocation.constraints import RegisterFile, isolate
from wcc.lir.allocation.ranges import Ranges
from wcc.lir.allocation.rewrite import Rewriter
from wcc.lir.allocation.split import Splitter
from wcc.lir.frequency import Frequencies, frequencies
from wcc.lir.ir import Function
from wcc.lir.shape import shape_of
from wcc.lir.stage import Context


class AllocationError(Exception):
    """The checker has found a fault in the allocator's work."""


def allocate(function: Function, context: Context, registers: RegisterFile) -> None:
    """Replace every value by a register. Spill code is left as generic loads and stores of slots."""
    edit.delete_unreachable(function, reorder=True)
    checker = None
    if context.goal.verify:
        from wcc.lir.allocation.checker import Checker

        checker = Checker(function, registers)
    weights = _weights(function, context)
    pairs = isolate(function)
    ranges = Ranges(function, registers)
    coalesce(ranges, pairs, registers, weights)
    if context.goal.optimises:
        favour_short_forms(ranges)
    assignment = Assignment(ranges, registers, weights, Splitter(ranges, shape_of(function).forest))
    assignment.run()
    if context.goal.optimises:
        assignment.improve()
    Rewriter(function, ranges, registers, assignment, weights).run()
    if checker is not None and (faults := checker.faults()):
        raise AllocationError("\n".join(faults))
    for block in function.blocks:
        block.params = []
        block.instrs = [instr for instr in block.instrs if instr.op is not g.COPY or instr.defs]
        for edge in block.successors:
            edge.args = []


def _weights(function: Function, context: Context) -> Frequencies:
    weights = frequencies(function, context.counts)
    if not context.goal.for_size:
        return weights
    # For size every instruction counts nearly the same.
    return Frequencies(
        {block: runs**0.1 for block, runs in weights.blocks.items()},
        {edge: max(runs, 0.0) ** 0.1 for edge, runs in weights.edges.items()},
    )
