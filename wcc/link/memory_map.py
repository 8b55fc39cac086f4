"""Gives every part of a function and every chunk a memory and an address.

A memory is filled from the bottom: start-up code, data with short addresses, other data, code, the bytes
that start-up code copies, and the heap. So no data moves when code grows. The context save areas lie at the
top, and the stack below them.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from wcc.link.gather import SECTION_START, SECTION_STOP
from wcc.link.image import START, Image, PlacedChunk, Section
from wcc.link.module import WORD, Chunk, Content, Linkage
from wcc.link.reserve import SPARE_CONTEXTS, STACK_ALIGN, Reserve, align_up
from wcc.link.routine import Part
from wcc.lir.placement import DataSite, Reach
from wcc.machine.board import Board, Memory
from wcc.machine.isa import Register
from wcc.support.diagnostics import NOWHERE, CompileError, Diagnostic, Diagnostics

START_TABLE = "__wcc_start_table"
"""Words that start-up code reads: the address of the context save areas and their number, then for each
section (words, destination, source or 0 for zeros), then 0."""
STACK_TOP, HEAP_START, HEAP_END = "__stack_top", "__heap_start", "__heap_end"

_BOOT, _ABSOLUTE, _SMALL, _FAR, _CODE = range(5)
_PREFIXES = {_ABSOLUTE: ".z", _SMALL: ".s", _FAR: "."}
_SLACK = 64
"""For the padding between a memory's sections, while it is not yet known."""


class Windows(NamedTuple):
    """What a target's short addressing modes reach."""

    absolute: Callable[[Memory], int]
    """The bytes at the start of a memory that `Reach.ABSOLUTE` covers."""
    small: int
    """The bytes around a base register."""


class _Group(NamedTuple):
    """What the members of a section share."""

    rank: int
    memory: Memory
    name: str
    content: Content
    zero: bool = False
    base: Register | None = None


def is_copied(board: Board, memory: Memory) -> bool:
    """Whether this memory's first contents are put there by start-up code."""
    return memory.write > 0 and _storage(memory) != _storage(board.layout.code[0])


def named_memory(board: Board, section: str | None) -> Memory | None:
    """The memory that a section such as `.spram` or `.spram.filter` asks for."""
    name = (section or "").lstrip(".").partition(".")[0]
    return next((memory for memory in board.memories if memory.name == name), None)


def _storage(memory: Memory) -> str:
    return memory.view_of or memory.name


def _alignment(member: Part | Chunk) -> int:
    return member.align if isinstance(member, Part) else member.linkage.align


class MemoryMap:
    """Add all code, then all data, then call `finish`, which fills the image in."""

    def __init__(self, image: Image, reserve: Reserve, windows: Windows) -> None:
        self._image, self._board, self._reserve, self._windows = image, image.board, reserve, windows
        self._boot = image.board.layout.code[0]
        self._groups: dict[_Group, list[Part | Chunk]] = {}
        self._floating: list[Chunk] = []
        self._promised = {_storage(memory): 0 for memory in image.board.memories}
        self._bottom = dict(self._promised)
        self._top = dict(self._promised)

    def add_code(self, member: Part | Chunk, memory: Memory, section: str | None) -> None:
        rank = _BOOT if member.symbol == START else _CODE
        self._add(_Group(rank, memory, section or (".text" if rank else ".startup"), Content.CODE), member)

    def add_data(self, chunk: Chunk, site: DataSite) -> None:
        memory = named_memory(self._board, chunk.linkage.section)
        if memory is None and site.memory is not None:
            memory = self._board.memory(site.memory)
        if memory is None:
            self._floating.append(chunk)
        elif chunk.content is Content.DATA and not memory.write:
            raise CompileError.at(
                chunk.span, f"'{chunk.symbol}' is not constant, but {memory.name} is read-only"
            )
        else:
            self._add_data(chunk, memory, site)

    def finish(self, wants_heap: bool) -> None:
        """Raises `CompileError` if the program does not fit."""
        layout, reserve = self._board.layout, self._reserve
        contexts = self._take_top(layout.contexts, reserve.contexts)
        stack = self._take_top(layout.stack, reserve.stack)
        self._place_floating()
        for group in sorted(self._groups, key=lambda group: (group.rank, group.zero)):
            self._lay_out(group)
        self._place_load_images()
        table_address = self._allocate(self._boot, WORD, WORD * (3 + 3 * len(self._prepared())))
        self._image.usage = {name: used + self._top[name] for name, used in self._bottom.items()}
        self._check_room()
        self._share_spare_room(contexts, stack, wants_heap)
        self._add_start_table(table_address)

    def _add(self, group: _Group, member: Part | Chunk) -> None:
        self._groups.setdefault(group, []).append(member)
        size = align_up(member.size, _alignment(member))
        self._promised[_storage(group.memory)] += size
        if not group.zero and is_copied(self._board, group.memory):
            self._promised[_storage(self._boot)] += size

    def _add_data(self, chunk: Chunk, memory: Memory, site: DataSite) -> None:
        rank = {Reach.ABSOLUTE: _ABSOLUTE, Reach.SMALL: _SMALL, Reach.FAR: _FAR}[site.reach]
        section = chunk.linkage.section
        zero = chunk.data is None and chunk.content is Content.DATA and section is None
        kind = "bss" if zero else "data" if chunk.content is Content.DATA else "rodata"
        self._add(
            _Group(rank, memory, section or _PREFIXES[rank] + kind, chunk.content, zero, site.base), chunk
        )

    def _first_with_room(self, memories: Sequence[Memory], size: int) -> Memory:
        def room(memory: Memory) -> int:
            return memory.size - self._promised[_storage(memory)] - _SLACK

        return next((memory for memory in memories if size <= room(memory)), None) or max(memories, key=room)

    def _take_top(self, memories: Sequence[Memory], size: int) -> Memory:
        memory = self._first_with_room(memories, size)
        self._promised[_storage(memory)] += size
        self._top[_storage(memory)] += size
        return memory

    def _place_floating(self) -> None:
        """Small ones choose first. The members of a named section stay together and in order."""
        layout = self._board.layout
        bundles: dict[tuple[str | None, str], list[Chunk]] = {}
        for chunk in self._floating:
            section = chunk.linkage.section
            bundles.setdefault((section, "" if section else chunk.symbol), []).append(chunk)
        for bundle in sorted(bundles.values(), key=lambda bundle: sum(chunk.size for chunk in bundle)):
            mutable = any(chunk.content is Content.DATA for chunk in bundle)
            size = sum(align_up(chunk.size, chunk.linkage.align) for chunk in bundle)
            memory = self._first_with_room(layout.data if mutable else layout.constants, size)
            for chunk in bundle:
                self._add_data(chunk._replace(content=Content.DATA) if mutable else chunk, memory, DataSite())

    def _allocate(self, memory: Memory, align: int, size: int) -> int:
        address = align_up(memory.base + self._bottom[_storage(memory)], align)
        self._bottom[_storage(memory)] = address + size - memory.base
        return address

    def _lay_out(self, group: _Group) -> None:
        image, members, memory = self._image, self._groups[group], group.memory
        first = members[0]
        if group.content is not Content.CODE and isinstance(first, Chunk) and not first.linkage.section:
            members.sort(key=_alignment, reverse=True)
        start = end = self._allocate(memory, max(WORD, _alignment(members[0])), 0)
        base = group.base and image.bases.setdefault(group.base, start + self._windows.small // 2)
        for member in members:
            line, skew = image.placement.code_site(member.symbol).line
            address = align_up(align_up(end - skew, line) + skew, _alignment(member))
            end = address + member.size
            image.symbols[member.symbol] = address
            if isinstance(member, Chunk):
                image.chunks[member.symbol] = PlacedChunk(member, address, memory)
                if base:
                    image.base_of[member.symbol] = base
        self._allocate(memory, WORD, align_up(end - start, WORD))
        limit = memory.base + self._windows.absolute(memory) if group.rank == _ABSOLUTE else None
        limit = base + self._windows.small // 2 if base else limit
        if limit is not None and end >= limit:
            message = f"the section {group.name} in {memory.name} is {end - limit + 1} bytes too large"
            raise CompileError.at(NOWHERE, message, "its short addresses reach no further")
        image.symbols.setdefault(SECTION_START + group.name, start)
        image.symbols[SECTION_STOP + group.name] = end
        load = None if group.zero else start
        image.sections.append(
            Section(group.name, group.content, memory, start, end - start, load, tuple(members))
        )

    def _place_load_images(self) -> None:
        sections = self._image.sections
        for index, section in enumerate(sections):
            if section.load is not None and is_copied(self._board, section.memory):
                load = self._allocate(self._boot, WORD, align_up(section.size, WORD))
                sections[index] = section._replace(load=load)

    def _prepared(self) -> list[Section]:
        return [each for each in self._image.sections if each.size and each.load != each.address]

    def _check_room(self) -> None:
        faults = Diagnostics()
        for name, used in self._image.usage.items():
            memory = self._board.memory(name)
            if used > memory.size:
                faults.add(self._excess(memory, used))
        faults.raise_errors()

    def _excess(self, memory: Memory, used: int) -> Diagnostic:
        inside: Iterable[PlacedChunk] = (
            each for each in self._image.chunks.values() if each.memory == memory
        )
        largest = max((each.chunk for each in inside), key=lambda chunk: chunk.size, default=None)
        message = (
            f"the program does not fit in {memory.name}: it needs {used} bytes, "
            f"{used - memory.size} more than the {memory.size} there are"
        )
        reserved = self._top[memory.name]
        if largest is None or largest.size < reserved:
            hint = f"the stack and the context save areas take {reserved} bytes" if reserved else ""
            return Diagnostic("error", NOWHERE, message, hint)
        return Diagnostic("error", largest.span, message, f"'{largest.symbol}' takes {largest.size} bytes")

    def _share_spare_room(self, contexts: Memory, stack: Memory, wants_heap: bool) -> None:
        """What is left of a memory goes in equal shares to those in it whose need is not known."""
        image, reserve, area = self._image, self._reserve, self._board.core.context_bytes

        def spare(memory: Memory) -> int:
            return memory.size - image.usage[_storage(memory)]

        heap = max(self._board.layout.data, key=spare)
        open_ended = [
            (contexts, not reserve.contexts_known),
            (stack, not reserve.stack_known),
            (heap, wants_heap),
        ]

        def share(memory: Memory, wanted: bool) -> int:
            return spare(memory) // open_ended.count((memory, True)) // area * area if wanted else 0

        more_contexts, more_stack, heap_bytes = (share(*each) for each in open_ended)
        contexts_start = contexts.end - reserve.contexts - more_contexts
        image.contexts = range(contexts_start, contexts.end - SPARE_CONTEXTS * area)
        top = contexts_start if stack == contexts else stack.end
        image.stack = range(top - reserve.stack - more_stack, top)
        heap_start = heap.base + self._bottom[_storage(heap)]
        heap_end = max(heap_start + heap_bytes, align_up(heap_start, STACK_ALIGN))
        image.reserve, image.heap = reserve, range(align_up(heap_start, STACK_ALIGN), heap_end)
        image.symbols[STACK_TOP] = top
        image.symbols.setdefault(HEAP_START, image.heap.start)
        image.symbols.setdefault(HEAP_END, image.heap.stop)

    def _add_start_table(self, address: int) -> None:
        image = self._image
        words = [image.contexts.start, len(image.contexts) // self._board.core.context_bytes + SPARE_CONTEXTS]
        for section in self._prepared():
            words += [align_up(section.size, WORD) // WORD, section.address, section.load or 0]
        data = struct.pack(f"<{len(words) + 1}I", *words, 0)
        table = Chunk(START_TABLE, Content.CONSTANT, len(data), data, Linkage(align=WORD))
        image.symbols[START_TABLE] = address
        image.chunks[START_TABLE] = PlacedChunk(table, address, self._boot)
        image.sections.append(
            Section(".start_table", table.content, self._boot, address, len(data), address, (table,))
        )
