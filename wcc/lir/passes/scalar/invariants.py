"""Moves what a loop does not change in front of it."""

from __future__ import annotations

from wcc.lir import generic as g
from wcc.lir.frequency import frequencies
from wcc.lir.ir import Block, Function, Instr, Operand
from wcc.lir.passes.scalar.aliasing import (
    Cell,
    cell_of,
    is_always_readable,
    is_constant,
    is_pure_call,
    may_overlap,
    may_share,
)
from wcc.lir.passes.scalar.loops import certain_accesses, preheader, runs_every_pass, with_preheaders
from wcc.lir.passes.scalar.uses import homes_of
from wcc.lir.shape import Loop, Shape, shape_of
from wcc.lir.stage import Context

_SLOW = (g.CALL, g.DIVREM, g.DIVREM_U, g.FDIV)
_MOST_STORES = 64
_LEAST_SHARE = 0.2
"""Of a loop's passes, in which a block must run for its values to be worth a register throughout."""


def hoist_invariants(function: Function, context: Context) -> None:
    if not shape_of(function).forest.loops:
        return
    shape = with_preheaders(function)
    runs = frequencies(function, context.counts).blocks
    for loop in shape.forest.loops:
        hoister = _Hoister(function, shape, loop)
        for block in loop.nodes:
            if shape.forest.innermost[block] is loop:
                is_regular = runs_every_pass(shape, loop, block)
                if is_regular or runs[block] >= _LEAST_SHARE * runs[loop.header]:
                    hoister.hoist_from(block, is_regular)


class _Hoister:
    def __init__(self, function: Function, shape: Shape, loop: Loop) -> None:
        self._function = function
        self._target = preheader(loop)
        self._varying: dict[Operand, Block] = homes_of(loop.nodes)
        self._certain = certain_accesses(shape, loop)
        instrs = [instr for block in loop.nodes for instr in block.instrs]
        self._stores = list({cell_of(instr): None for instr in instrs if instr.op is g.STORE})
        self._called = {instr.call.writes for instr in instrs if instr.call is not None}
        if len(self._stores) > _MOST_STORES:
            self._called.update(store.objects for store in self._stores)
            self._stores = []

    def hoist_from(self, block: Block, is_regular: bool) -> None:
        is_invariant, kept = self._varying.keys().isdisjoint, []
        for instr in block.instrs:
            if is_invariant(instr.args) and (is_regular or instr.op not in _SLOW) and self._can_move(instr):
                self._target.instrs.insert(-1, instr)
                for value in instr.defs:
                    del self._varying[value]
            else:
                kept.append(instr)
        block.instrs = kept

    def _can_move(self, instr: Instr) -> bool:
        if instr.op is not g.LOAD:
            return getattr(instr.op, "pure", False) or is_pure_call(instr)
        cell = cell_of(instr)
        if instr.access is None or instr.access.volatile or self._is_written(cell):
            return False
        return instr in self._certain or is_always_readable(self._function, cell)

    def _is_written(self, cell: Cell) -> bool:
        if is_constant(self._function, cell.objects):
            return False
        return any(may_share(objects, cell.objects) for objects in self._called) or any(
            may_overlap(store, cell) for store in self._stores
        )
