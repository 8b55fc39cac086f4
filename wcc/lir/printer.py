"""The LIR as text, in any form."""

from __future__ import annotations

from collections.abc import Iterable

from wcc.flow.facts import Point, PointKind
from wcc.lir.ir import Access, Address, Block, Edge, FrameAddress, Function, Instr, Operand, Slot


def print_function(function: Function) -> str:
    slots = {slot: f"slot{index}" for index, slot in enumerate(function.slots)}
    lines = [f"function {function.symbol}  ; {function.form.name.lower()}"]
    lines += [f"  {name}: {slot.size} bytes, aligned to {slot.align}" for slot, name in slots.items()]
    for block in function.blocks:
        lines.append(_heading(block))
        lines += [f"    {_instruction(instr, slots)}" for instr in block.instrs]
        lines += [f"    -> {_edge(edge, slots)}" for edge in block.successors]
    return "\n".join(lines) + "\n"


def _heading(block: Block) -> str:
    params = f"({', '.join(map(repr, block.params))})" if block.params else ""
    memory = f" in {block.memory}" if block.memory else ""
    return f"  {block!r}{params}:  ; hir {' '.join(map(str, block.hir))}{memory}{_points(block.points)}"


def _edge(edge: Edge, slots: dict[Slot, str]) -> str:
    args = f"({_operands(edge.args, slots)})" if edge.args else ""
    points = _points(edge.points)
    return f"{edge.target!r}{args}{points and '  ;'}{points}"


def _points(points: list[Point]) -> str:
    return "".join(f" {point!r}" for point in points if point.kind is not PointKind.BLOCK)


def _instruction(instr: Instr, slots: dict[Slot, str]) -> str:
    text = f"{instr.op.name} {_operands(instr.args, slots)}".rstrip()
    if instr.defs:
        text = f"{_operands(instr.defs, slots)} = {text}"
    if instr.access is not None:
        text += f"  ; {_access(instr.access)}"
    if instr.call is not None:
        targets = "unknown" if instr.call.targets is None else " ".join(instr.call.targets)
        text += f"  ; {'tail ' if instr.call.tail else ''}calls {targets}"
    return text


def _access(access: Access) -> str:
    words = [f"{'s' if access.signed else 'u'}{8 * access.size}"]
    words += [flag for flag in ("volatile", "spill") if getattr(access, flag)]
    return " ".join(words + sorted(access.objects or ()))


def _operands(operands: Iterable[Operand], slots: dict[Slot, str]) -> str:
    return ", ".join(_operand(operand, slots) for operand in operands)


def _operand(operand: Operand, slots: dict[Slot, str]) -> str:
    if type(operand) is Address:
        text = f"@{operand.symbol}{operand.offset:+}" if operand.offset else f"@{operand.symbol}"
        return f"{operand.part}({text})" if operand.part else text
    if type(operand) is FrameAddress:
        name = slots.get(operand.slot, "frame")
        return f"{name}{operand.offset:+}" if operand.offset else name
    return repr(operand)
