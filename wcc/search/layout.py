"""Where a program's objects lie, and which of them each instruction may touch."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise
from zlib import crc32

from wcc.link.image import Image, PlacedChunk
from wcc.lir.ir import STACK, Access
from wcc.machine.isa import Decoded
from wcc.sim.tracer import Permission
from wcc.sim.tracing import ANY_OWNER, Kind
from wcc.targets.tricore.registers import ADDRESS, ADDRESS_PAIR
from wcc.wcet.code.objects import Objects

_MAX_SPARE = 1 << 16
_ALIGN = 8
_SPILL_OWNER = 1 << 7


class Layout:
    def __init__(self, image: Image) -> None:
        self.objects = Objects(image)
        self._accesses = {
            address: instr.access
            for function in image.functions.values()
            for block in function.blocks
            for address, instr in image.instructions(block)
            if instr.access is not None
        }
        self.spare = _spare_room(image)
        """RAM that the program does not use, for what an entry point's pointers lead to."""
        self._anywhere = _apart(_all_objects(image, self.spare))
        self._ranges: dict[frozenset[str], list[range]] = {}

    def permission(self, address: int, instruction: Decoded) -> Permission:
        """An instruction is held to the objects that the analyser takes it to stay in."""
        access = self._accesses.get(address)
        kind = Kind.UNKNOWN if access is None else Kind.VOLATILE if access.volatile else Kind(0)
        if access is None and instruction.defs and instruction.defs[0].bank in (ADDRESS, ADDRESS_PAIR):
            kind = Kind.POINTER
        names = access and self.objects.names(access.objects)
        if access is None or not names:
            return Permission(self._anywhere, kind | Kind.ON_STACK)
        if names not in self._ranges:
            self._ranges[names] = _apart(self.objects.extent(name) for name in names - {STACK})
        return Permission(
            self._ranges[names], kind | Kind.ON_STACK if STACK in names else kind, _owner(access)
        )


def _owner(access: Access) -> int:
    """Only spills and named variables are told apart."""
    owner = _SPILL_OWNER if access.spill else 0
    for name in (each for each in access.objects or () if each.startswith(STACK) and not access.spill):
        owner |= 1 << crc32(name.encode()) % 7 if "@" in name else ANY_OWNER
    return owner or ANY_OWNER


def _apart(ranges: Iterable[range]) -> list[range]:
    """Of two that overlap, the one that starts first keeps the common part."""
    found: list[range] = []
    for each in sorted(ranges, key=lambda each: (each.start, -each.stop)):
        if rest := range(max(each.start, found[-1].stop if found else 0), each.stop):
            found.append(rest)
    return found


def _all_objects(image: Image, spare: range) -> Iterator[range]:
    board = image.board
    used = {section.memory.name for section in image.sections}
    viewed = {memory.view_of for memory in board.memories}
    for memory in board.memories:
        if memory.peripheral or (memory.name not in used and (memory.view_of or memory.name in viewed)):
            yield range(memory.base, memory.end)
    yield from (range(port, port + 4) for port in (board.exit_port, board.console_port))
    yield from (image.heap, image.contexts, spare)
    for placed in image.chunks.values():
        yield from _pieces(placed)
    for routine in image.routines.values():
        yield from (
            range(image.symbols[each.symbol], image.symbols[each.symbol] + each.size)
            for each in routine.parts
        )


def _pieces(placed: PlacedChunk) -> Iterator[range]:
    """A section of another compiler is cut where its symbols start and end."""
    labels = [each for each in placed.chunk.labels if each.size]
    cuts = {
        0,
        placed.chunk.size,
        *(each.offset for each in labels),
        *(each.offset + each.size for each in labels),
    }
    return (range(placed.address + low, placed.address + high) for low, high in pairwise(sorted(cuts)))


def _spare_room(image: Image) -> range:
    """The end of the largest gap in the first memory for data that has room."""
    taken = [range(each.address, each.address + each.size) for each in image.sections]
    taken += (image.stack, image.interrupt_stack, image.contexts, image.heap)
    best = range(0)
    for memory in image.board.layout.data:
        inside = _apart(each for each in taken if memory.base <= each.start < memory.end)
        edges = [memory.base, *(edge for each in inside for edge in (each.start, each.stop)), memory.end]
        gaps = map(range, edges[::2], edges[1::2])
        best = max((best, *gaps), key=lambda gap: min(len(gap), _MAX_SPARE))
    start = max(best.start, best.stop - _MAX_SPARE)
    return range(start + -start % _ALIGN, best.stop)
