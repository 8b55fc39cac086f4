"""The placed instructions of a block, as the views show them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from wcc.annot.rows import MachineBlockTiming
from wcc.link.image import Image
from wcc.link.routine import opcode
from wcc.lir.ir import Address, Instr
from wcc.support.diagnostics import Span

_LARGEST_DECIMAL = 0xFFFF


class Instruction(NamedTuple):
    address: int
    text: str
    cycles: int
    span: Span


def heading(block: MachineBlockTiming, image: Image) -> str:
    """The block with its count and the HIR blocks that it maps to."""
    if block.function not in image.routines:
        return f"{block.label}, {block.count:,}x"
    others = f" (+{len(block.hir) - 3})" if len(block.hir) > 3 else ""
    mapped = " ".join(each.id.rpartition(".")[2] for each in block.hir[:3])
    return f"{block.label}, {block.count:,}x, HIR {mapped}{others} [{block.hir[0].relation}]"


def instructions(block: MachineBlockTiming, image: Image, moved: Mapping[Instr, Span]) -> list[Instruction]:
    """`moved` has other places for some instructions."""
    target = f"b{block.block.successors[0].target.number}" if block.block.successors else ""
    return [
        Instruction(address, instruction_text(instr, image, target), cycles, moved.get(instr, instr.span))
        for (address, instr), cycles in zip(
            image.instructions(block.block), block.instruction_cycles, strict=True
        )
    ]


def instruction_text(instr: Instr, image: Image, target: str) -> str:
    """`target` is the name of where it goes, if it is a jump."""
    op, called = opcode(instr), instr.call.targets if instr.call else None
    arguments = [
        hex(each) if isinstance(each, int) and each > _LARGEST_DECIMAL else each
        for each in image.arguments(instr)
    ]
    goes_to = None if op.target is None else called[0] if called else target
    text = op.text(instr.defs[: len(op.defs)], arguments, goes_to).replace("%", "")
    if symbol := next((arg.symbol for arg in instr.args if type(arg) is Address), None):
        return f"{text}  ; {symbol}"
    return f"{text}  ; spill" if instr.access is not None and instr.access.spill else text
