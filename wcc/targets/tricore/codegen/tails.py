"""Turns a call that only a return follows into a jump.

The callee's return restores the stack pointer too, so it may run below its caller's frame.
"""

from __future__ import annotations

from wcc.lir import edit
from wcc.lir import generic as g
from wcc.lir.ir import Block, Function
from wcc.lir.stage import Context
from wcc.machine.isa import Opcode
from wcc.targets.tricore.instructions import OPCODES

_RETURN = OPCODES["ret:sys"]
_JUMPS: dict[object, Opcode] = {OPCODES["call:b"]: OPCODES["j:b"], OPCODES["calli:rr"]: OPCODES["ji:rr"]}


def jump_to_callees(function: Function, context: Context) -> None:
    for block in function.blocks[:]:
        if len(block.instrs) < 2 or block.instrs[-2].op not in _JUMPS or not _only_returns(block):
            continue
        while block.successors:
            (edge,) = block.successors
            edit.redirect(edge, edit.copy_block(function, edge.target))
            edit.merge(block)
        block.instrs.pop()
        call = block.instrs[-1]
        assert call.call is not None
        call.op, call.defs, call.call = _JUMPS[call.op], [], call.call._replace(tail=True)
    edit.delete_unreachable(function)


def _only_returns(block: Block) -> bool:
    """Whether the block's last instruction is a return, or leads to one through empty blocks."""
    seen = set()
    while block.instrs[-1].op is g.JUMP and block not in seen:
        seen.add(block)
        block = block.successors[0].target
        if len(block.instrs) > 1:
            return False
    return block.instrs[-1].op is _RETURN
