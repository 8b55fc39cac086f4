"""A placed instruction, as the views spell it."""

from __future__ import annotations

from wcc.link.image import Image
from wcc.link.routine import opcode
from wcc.lir.ir import Address, Instr

_LARGEST_DECIMAL = 0xFFFF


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
