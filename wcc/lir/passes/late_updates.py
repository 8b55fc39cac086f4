"""Computes a loop variable's next value after its present one's last use, so that one register holds both."""

from __future__ import annotations

from wcc.lir.ir import Block, Function, Operand, Value
from wcc.lir.stage import Context
from wcc.machine.isa import Flow, Opcode


def delay_updates(function: Function, context: Context) -> None:
    replaces: dict[Operand, Value] = {}
    for block in function.blocks:
        for edge in block.successors:
            for param, arg in zip(edge.target.params, edge.args, strict=True):
                if type(arg) is Value:
                    replaces[arg] = param
    for block in function.blocks if replaces else ():
        for position in range(len(block.instrs) - 2, -1, -1):
            defs = block.instrs[position].defs
            if len(defs) == 1 and defs[0] in replaces:
                _delay(block, position, replaces[defs[0]])


def _delay(block: Block, position: int, old: Value) -> None:
    instrs = block.instrs
    update = instrs[position]
    op = update.op
    if not isinstance(op, Opcode) or op.access or op.reads or op.writes or op.flow is not Flow.NONE:
        return
    if old not in update.args:
        return
    place = position
    for later in range(position + 1, len(instrs)):
        if update.defs[0] in instrs[later].args or later == len(instrs) - 1:
            if any(old in instr.args for instr in instrs[later:]):
                return
            break
        if old in instrs[later].args:
            place = later
    instrs.insert(place, instrs.pop(position))
