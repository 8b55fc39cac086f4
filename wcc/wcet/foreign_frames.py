"""The frames and calls of the code in a link that wccpy did not compile, from which the stack is sized."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from wcc.binary.program import Binary
from wcc.link.image import Image
from wcc.link.module import Content
from wcc.link.reserve import ForeignFrames, Frame
from wcc.link.routine import opcode
from wcc.lir.ir import Function
from wcc.machine.isa import WORD_MASK
from wcc.machine.semantics import SYSTEM
from wcc.wcet.cache import AnalysisCache
from wcc.wcet.code.lifting import lift
from wcc.wcet.code.nest import Nest
from wcc.wcet.code.objects import Objects
from wcc.wcet.task import recover

_MOST_BYTES = 128 * 1024
"""Of code. More would take seconds, and make a link slow."""


def foreign_frames(image: Image, named: Iterable[str]) -> ForeignFrames | None:
    """`named` are the symbols that wccpy's own code uses. None if any frame is not known."""
    code = [each for each in image.chunks.values() if each.chunk.content is Content.CODE]
    if sum(each.chunk.size for each in code) > _MOST_BYTES:
        return None
    binary, cache, frames = Binary(image), AnalysisCache(), {}
    objects = Objects(binary.image)
    taken = [binary.name_at(address) for address in dict.fromkeys(_taken_addresses(binary))]
    pending = [*binary.function_starts().values(), *taken, *named]
    for symbol in pending:
        placed = image.chunk_at(binary.image.symbols.get(symbol, 0))
        if symbol in frames or placed is None or placed.chunk.content is not Content.CODE:
            continue
        function = recover(binary, symbol, cache)
        frame = None if function is None else _frame(function, objects)
        if frame is None:
            return None
        frames[symbol] = frame
        pending += (callee for callee, _ in frame.calls if callee is not None)
    return ForeignFrames(frames, taken)


def _taken_addresses(binary: Binary) -> Iterator[int]:
    """Of code, by anything but a jump or call."""
    image = binary.linked
    for placed in image.chunks.values():
        for each in placed.chunk.relocations:
            address = image.symbols.get(each.symbol, 0) + each.addend & WORD_MASK
            user = binary.code.instruction(placed.address + each.offset)
            if binary.code.holds(address) and (user is None or user.target != address):
                yield address


def _frame(function: Function, objects: Objects) -> Frame | None:
    instrs = [instr for block in function.blocks for instr in block.instrs]
    # Such code may be a handler or an operating system, whose needs come on top of any call.
    if any(SYSTEM in opcode(instr).writes for instr in instrs):
        return None
    pointers = [term.value for block in lift(Nest(function), objects, None).blocks for term in block.stack]
    if not all(pointer.in_frame for pointer in pointers):
        return None
    calls: list[tuple[str | None, bool]] = []
    for call in (instr.call for instr in instrs if instr.call is not None):
        targets = call.targets if call.direct and call.targets is not None else [None]
        calls += ((target, call.tail) for target in targets)
    return Frame(-min((0, *(pointer.low for pointer in pointers))), calls)
