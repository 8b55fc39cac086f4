"""Removes the instructions and parameters whose results nothing needs."""

from __future__ import annotations

from wcc.lir import edit
from wcc.lir import generic as g
from wcc.lir.ir import Block, Function, Instr, Operand, Value
from wcc.lir.passes.scalar.aliasing import is_pure_call
from wcc.lir.stage import Context

_LOW_HALF: dict[object, g.Generic] = {
    g.ADD_WIDE: g.ADD,
    g.SUB_WIDE: g.SUB,
    g.MUL_WIDE: g.MUL,
    g.MUL_WIDE_U: g.MUL,
}


def has_effect(instr: Instr) -> bool:
    op = instr.op
    if op is g.LOAD:
        return instr.access is None or instr.access.volatile
    return not (op.pure or op is g.STACK_SAVE or is_pure_call(instr))  # type: ignore[union-attr]


def remove_dead_code(function: Function, context: Context | None = None) -> None:
    pending: list[Operand] = []
    needed: set[Instr] = set()
    homes: dict[Operand, tuple[Block, int]] = {}
    for block in function.blocks:
        for position, param in enumerate(block.params):
            homes[param] = block, position
        for instr in block.instrs:
            if not instr.defs or has_effect(instr):
                needed.add(instr)
                pending += instr.args
    live: set[Value] = set()
    halves: list[Instr] = []
    while pending:
        value = pending.pop()
        if type(value) is Value and value not in live:
            live.add(value)
            made = value.definition
            if made is None:
                block, position = homes[value]
                pending += [edge.args[position] for edge in block.predecessors]
                continue
            needed.add(made)
            if made.op in _LOW_HALF and value is made.defs[0]:
                halves.append(made)
                pending += _low_operands(made)
            else:
                pending += made.args
    for instr in halves:
        if instr.defs[1] not in live:
            instr.op, instr.defs, instr.args = _LOW_HALF[instr.op], instr.defs[:1], _low_operands(instr)
    for block in function.blocks:
        if not needed.issuperset(block.instrs):
            block.instrs = [instr for instr in block.instrs if instr in needed]
        if block.predecessors and not live.issuperset(block.params):
            edit.keep_params(
                block, [position for position, param in enumerate(block.params) if param in live]
            )


def _low_operands(instr: Instr) -> list[Operand]:
    return instr.args[:: len(instr.args) // 2]
