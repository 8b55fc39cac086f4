"""The placed instructions of a block, as the views show them."""

from __future__ import annotations

from typing import NamedTuple

from wcc.annot.rows import MachineBlockTiming
from wcc.link.image import Image
from wcc.link.routine import opcode
from wcc.lir.ir import Address
from wcc.support.diagnostics import Span

_LARGEST_DECIMAL = 0xFFFF


class Instruction(NamedTuple):
    address: int
    text: str
    cycles: int
    span: Span


def heading(block: MachineBlockTiming) -> str:
    """The block with its count and the HIR blocks that it maps to."""
    others = f" (+{len(block.hir) - 3})" if len(block.hir) > 3 else ""
    mapped = " ".join(each.id.rpartition(".")[2] for each in block.hir[:3])
    return f"{block.label}, {block.count:,}x, HIR {mapped}{others} [{block.hir[0].relation}]"


def instructions(block: MachineBlockTiming, image: Image) -> list[Instruction]:
    rows = []
    for (address, instr), cycles in zip(
        image.instructions(block.block), block.instruction_cycles, strict=True
    ):
        op, target = opcode(instr), None
        if op.target is not None:
            called = instr.call.targets if instr.call else None
            target = called[0] if called else f"b{block.block.successors[0].target.number}"
        arguments = [
            hex(each) if isinstance(each, int) and each > _LARGEST_DECIMAL else each
            for each in image.arguments(instr)
        ]
        text = op.text(instr.defs[: len(op.defs)], arguments, target).replace("%", "")
        if symbol := next((arg.symbol for arg in instr.args if type(arg) is Address), None):
            text += f"  ; {symbol}"
        elif instr.access is not None and instr.access.spill:
            text += "  ; spill"
        rows.append(Instruction(address, text, cycles, instr.span))
    return rows
