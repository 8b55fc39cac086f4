"""The instructions that put a constant or an address in a register."""

from __future__ import annotations

from wcc.lir.ir import Address, Operand
from wcc.lir.placement import Reach
from wcc.lir.stage import Context
from wcc.lir.words import MASK, sign_extended
from wcc.machine.isa import Register
from wcc.targets.tricore.formats import CONST16, HIGH18, OFF18, UCONST4, UCONST16
from wcc.targets.tricore.instructions import OPCODES
from wcc.targets.tricore.registers import ADDRESS, DATA

Recipe = list[tuple[str, list["Operand | None"]]]
"""Opcodes and their arguments. All write the same register, and None stands for it."""


def halves(number: int) -> tuple[int, int]:
    """The upper half that gives the number when the signed lower half is added, and that lower half."""
    return (number + 0x8000) >> 16 & 0xFFFF, sign_extended(number, 16)


def constant_recipe(constant: int | Address, bank: str, context: Context) -> Recipe:
    upper, lower = ("movh:rlc", "addi:rlc") if bank == DATA else ("movh.a:rlc", "lea:bol")
    if isinstance(constant, Address):
        if constant.part:
            return [(upper, [constant])]
        site = context.placement.site(constant.symbol, constant.offset)
        if bank == ADDRESS and site.reach is Reach.ABSOLUTE:
            return [("lea:abs", [constant._replace(part="abs")])]
        if bank == ADDRESS and site.reach is Reach.SMALL:
            return [(lower, [site.base, constant._replace(part="sda")])]
        return [(upper, [constant._replace(part="hi")]), (lower, [None, constant._replace(part="lo")])]
    if bank == DATA:
        if CONST16.accepts(constant):
            return [("mov:rlc", [constant])]
        if UCONST16.accepts(constant):
            return [("mov.u:rlc", [constant])]
    elif UCONST4.accepts(constant):
        return [("mov.a:src", [constant])]
    elif OFF18.accepts(constant & MASK):
        return [("lea:abs", [constant & MASK])]
    high, low = halves(constant)
    aligned = OPCODES["lha:abs"]
    if bank == ADDRESS and low and HIGH18.accepts(constant & MASK) and context.board.core.has(aligned):
        return [(aligned.name, [constant & MASK])]
    return [(upper, [high]), (lower, [None, low])] if low else [(upper, [high])]


def sum_recipe(base: Register, offset: int, bank: str) -> Recipe:
    """An address register plus a constant."""
    high, low = halves(offset)
    if bank == ADDRESS:
        return (
            [("addih.a:rlc", [base, high]), ("lea:bol", [None, low])] if high else [("lea:bol", [base, low])]
        )
    parts: Recipe = [("addih:rlc", [None, high]), ("addi:rlc", [None, low])]
    return [("mov.d:rr", [base]), *(part for part in parts if part[1][1])]
