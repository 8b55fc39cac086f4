"""Shortens the ways out of a function: a jump to a return becomes the return, and a last call a jump."""

from __future__ import annotations

from wcc.lir import edit
from wcc.lir import generic as g
from wcc.lir.ir import Block, Function
from wcc.lir.stage import Context
from wcc.machine.isa import Opcode
from wcc.targets.tricore.instructions import OPCODES

_RETURN = OPCODES["ret:sys"]
_JUMPS: dict[object, Opcode] = {OPCODES["call:b"]: OPCODES["j:b"], OPCODES["calli:rr"]: OPCODES["ji:rr"]}


def copy_returns(function: Function, context: Context) -> None:
    longest = 1 if context.goal.for_size else 2
    pending = [block for block in function.blocks if block.instrs[-1].op is _RETURN]
    while pending:
        block = pending.pop()
        if len(block.instrs) > longest or any(instr.call for instr in block.instrs):
            continue
        for edge in block.predecessors[:]:
            if edge.source.instrs[-1].op is g.JUMP:
                edit.redirect(edge, edit.copy_block(function, block))
                edit.merge(edge.source)
                pending.append(edge.source)
    edit.delete_unreachable(function)


def jump_to_callees(function: Function, context: Context) -> None:
    """The callee's return restores the stack pointer too, so it may run below this function's frame."""
    for block in function.blocks:
        if _ends_in_call(block):
            block.instrs.pop()
            call = block.instrs[-1]
            assert call.call is not None
            call.op, call.defs, call.call = _JUMPS[call.op], [], call.call._replace(tail=True)


def _ends_in_call(block: Block) -> bool:
    return len(block.instrs) > 1 and block.instrs[-1].op is _RETURN and block.instrs[-2].op in _JUMPS
