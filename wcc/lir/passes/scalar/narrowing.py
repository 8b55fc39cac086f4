"""Drops the masks and extensions that change only bits which nothing looks at."""

from __future__ import annotations

from collections.abc import Iterable

from wcc.lir import generic as g
from wcc.lir.ir import Block, Function, Instr, Operand, Value
from wcc.lir.passes.scalar import known
from wcc.lir.passes.scalar.dead import has_effect
from wcc.lir.passes.scalar.uses import homes_of
from wcc.lir.stage import Context
from wcc.lir.words import BITS, MASK, ones


def drop_extensions(function: Function, context: Context) -> None:
    instrs = [instr for block in function.blocks for instr in block.instrs]
    extensions = [(instr, kept) for instr in instrs if (kept := _kept_bits(instr)) is not None]
    if not extensions:
        return
    wanted = _wanted_bits(function, instrs)
    is_changed = False
    for instr, kept in extensions:
        source = instr.args[0]
        made = source.definition if type(source) is Value else None
        if not wanted.get(instr.defs[0], 0) & ~kept:
            instr.op, instr.args, is_changed = g.COPY, [source], True
        elif made and made.access and wanted.get(source) == kept == ones(8 * made.access.size):
            made.access, is_changed = made.access._replace(signed=instr.op is g.EXTRACT), True
    for value in homes_of(function.blocks) if is_changed else ():
        if wanted.get(value) != MASK and type(value) is Value and value not in function.blocks[0].params:
            known.record(value, known.ANYTHING)


def _kept_bits(instr: Instr) -> int | None:
    args = instr.args
    if instr.op is g.AND and type(args[1]) is int:
        return args[1] & MASK
    return ones(args[2]) if instr.op is g.EXTRACT and args[1] == 0 and type(args[2]) is int else None


def _wanted_bits(function: Function, instrs: list[Instr]) -> dict[Operand, int]:
    homes: dict[Operand, tuple[Block, int]] = {
        param: (block, position) for block in function.blocks for position, param in enumerate(block.params)
    }
    wanted: dict[Operand, int] = {}
    pending: list[Value] = []

    def want(operands: Iterable[Operand], masks: Iterable[int]) -> None:
        for operand, bits in zip(operands, masks, strict=False):
            if type(operand) is Value and bits & ~(old := wanted.get(operand, 0)):
                wanted[operand] = old | bits
                pending.append(operand)

    for instr in instrs:
        if instr.op is g.STORE and instr.access is not None:
            want(instr.args, (MASK, 0, ones(8 * instr.access.size) & MASK, MASK))
        elif not instr.defs or instr.op is g.LOAD or has_effect(instr):
            # Even a load whose result is not wanted may stay, and must keep its address.
            want(instr.args, [MASK] * len(instr.args))
    while pending:
        value = pending.pop()
        if value.definition is not None:
            want(value.definition.args, _operand_bits(value.definition, wanted[value]))
        else:
            block, position = homes[value]
            want(
                [edge.args[position] for edge in block.predecessors],
                [wanted[value]] * len(block.predecessors),
            )
    return wanted


def _operand_bits(instr: Instr, bits: int) -> Iterable[int]:
    op, args = instr.op, instr.args
    constant = args[1] if len(args) > 1 and type(args[1]) is int else None
    if op is g.ADD or op is g.SUB or op is g.MUL:
        return [ones(bits.bit_length())] * 2
    if op is g.AND or op is g.OR or op is g.XOR:
        return bits & constant if op is g.AND and constant is not None else bits, bits
    if op is g.SELECT:
        return MASK, bits, bits
    if op is g.INSERT and type(args[2]) is int and type(args[3]) is int:
        return bits & ~(ones(args[3]) << args[2]), bits >> args[2] & ones(args[3])
    if constant is not None and 0 <= constant < BITS:
        if op is g.SHL:
            return (bits >> constant,)
        if op in (g.SHR, g.SHR_U, g.EXTRACT, g.EXTRACT_U):
            width = args[2] if len(args) == 3 and type(args[2]) is int else BITS - constant
            sign = 1 << width - 1 if bits >> width and (op is g.SHR or op is g.EXTRACT) else 0
            return ((bits & ones(width) | sign) << constant,)
    return [MASK] * len(args)
