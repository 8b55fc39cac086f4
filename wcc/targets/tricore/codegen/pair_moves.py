"""Fills both registers of a pair with one move, on the cores that can."""

from __future__ import annotations

from typing import Any

from wcc.lir.ir import Function, Instr, Operand
from wcc.lir.stage import Context
from wcc.machine.isa import Flow, Opcode, Register
from wcc.targets.tricore.instructions import OPCODES
from wcc.targets.tricore.registers import E

_COPY, _CONSTANT, _SHIFT = (OPCODES[name] for name in ("mov:rr", "mov:rlc", "sha:rc"))
_COPY_TWO, _CONSTANT_PAIR, _EXTEND = (OPCODES[name] for name in ("mov:rr.pair", "mov:rlc64", "mov:rr64"))
_HALVES = (_COPY, _CONSTANT, _SHIFT)
_REACH = 4
"""How many instructions apart the two halves may be."""


def join_moves(function: Function, context: Context) -> None:
    if not context.board.core.has(_COPY_TWO):
        return
    for block in function.blocks:
        instrs, position = block.instrs, 0
        while position < len(instrs):
            if instrs[position].op in _HALVES:
                _join_with_later(instrs, position)
            position += 1


def _units(operands: list[Operand]) -> set[int]:
    return {unit for operand in operands if type(operand) is Register for unit in operand.units}


def _join_with_later(instrs: list[Instr], position: int) -> None:
    first = instrs[position]
    read: set[int] = set()
    written: set[int] = set()
    for later, second in enumerate(instrs[position + 1 : position + 1 + _REACH], position + 1):
        op = second.op
        if type(op) is not Opcode or op.flow is not Flow.NONE or op.reads:
            return
        sources, results = _units(second.args), _units(second.defs)
        can_rise = written.isdisjoint(sources | results) and read.isdisjoint(results)
        if op in _HALVES and can_rise and (joined := _joined(first, second)):
            instrs[position] = joined
            del instrs[later]
            return
        read |= sources
        written |= results


def _joined(first: Instr, second: Instr) -> Instr | None:
    if second.args[0] is first.defs[0] and first.op is not _COPY:
        return None
    # Both halves now read their sources before either is written.
    source = first.args[0] if second.args[0] is first.defs[0] else second.args[0]
    halves: list[Any] = [first, Instr(second.op, second.defs, [source, *second.args[1:]], second.span)]
    low, high = sorted(halves, key=lambda half: half.defs[0].number)
    pair = E.get(low.defs[0].number)
    if pair is None or high.defs[0].number != pair.number + 1:
        return None
    value = low.args[0]
    if low.op is high.op is _COPY:
        return Instr(_COPY_TWO, [pair], [high.args[0], value], first.span)
    if low.op is _COPY and high.op is _SHIFT and high.args == [value, -31]:
        return Instr(_EXTEND, [pair], [value], first.span)
    if low.op is high.op is _CONSTANT and type(value) is int and high.args == [value >> 31]:
        return Instr(_CONSTANT_PAIR, [pair], [value], first.span)
    return None
