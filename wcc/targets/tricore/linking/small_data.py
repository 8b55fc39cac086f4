"""Which variables get short addresses: absolute ones, or offsets from a base register."""

from __future__ import annotations

from collections.abc import Container, Iterable

from wcc.hir.program import Named, Program
from wcc.link.memory_map import Windows
from wcc.link.module import Chunk, Content, chunk_of
from wcc.link.reserve import align_up
from wcc.lir.placement import DataSite, Placement, Reach
from wcc.lir.stage import Stage
from wcc.machine.board import Board, Memory
from wcc.machine.isa import Register
from wcc.support.goal import Goal
from wcc.targets.tricore.registers import A

SMALL_DATA = Stage("small-data", None, "give small variables addresses that fit in one instruction", "123s")
BASE_SYMBOLS = {A[0]: "_SMALL_DATA_", A[1]: "_SMALL_DATA2_", A[8]: "_SMALL_DATA3_"}

_SEGMENT, _ABSOLUTE_BYTES = 1 << 28, 1 << 14
_SLACK = 128
"""For the padding between the sections of a window, and the address past its last variable."""


def _absolute_bytes(memory: Memory) -> int:
    return min(memory.size, max(0, _ABSOLUTE_BYTES - memory.base % _SEGMENT))


WINDOWS = Windows(_absolute_bytes, small=1 << 16)


def _bases(board: Board) -> dict[Memory, Register]:
    layout = board.layout
    bases = {layout.constants[0]: A[1], layout.data[0]: A[0]}
    others = [memory for memory in (layout.data_scratchpad, *layout.data) if memory and memory not in bases]
    return bases | dict.fromkeys(others[:1], A[8])


def short_sites(members: Iterable[tuple[Chunk, Memory]], board: Board, shared: bool) -> dict[str, DataSite]:
    """The shortest addresses go to those that come first. If `shared`, half is left to other compilers."""
    bases = _bases(board)
    room: dict[tuple[Memory, Reach], int] = {}
    for memory in board.memories:
        # Start-up code takes the first addresses of its memory.
        absolute = 0 if memory == board.layout.code[0] else _absolute_bytes(memory)
        room[memory, Reach.ABSOLUTE] = (absolute >> shared) - _SLACK
        room[memory, Reach.SMALL] = (WINDOWS.small * (memory in bases) >> shared) - _SLACK
    sites = {}
    for chunk, memory in members:
        sites[chunk.symbol] = DataSite(memory.name, Reach.FAR, None, chunk.size)
        size = footprint(chunk)
        for reach, base in ((Reach.ABSOLUTE, None), (Reach.SMALL, bases.get(memory))):
            if size <= room[memory, reach]:
                room[memory, reach] -= size
                sites[chunk.symbol] = DataSite(memory.name, reach, base, chunk.size)
                break
    return sites


def footprint(chunk: Chunk) -> int:
    """The most that a chunk takes, with the padding that its alignment may cause."""
    align = chunk.linkage.align
    return align_up(chunk.size, align) + (align if align > 4 else 0)


def default_placement(program: Program, board: Board, goal: Goal, fixed: Container[Named] = ()) -> Placement:
    """Small variables first, as far as they are sure to fit. The linker finds room for the others."""
    if not goal.wants(SMALL_DATA.name):
        return Placement()
    layout = board.layout
    room = {memory: memory.size - _SLACK for memory in board.memories}
    room[layout.contexts[0]] -= layout.context_size
    room[layout.stack[0]] -= layout.stack_size
    chunks = [
        chunk_of(each)
        for each in program.variables
        if each.defined and not (each.weak or each.section or each in fixed)
    ]
    members = []
    for chunk in sorted(chunks, key=lambda chunk: chunk.size):
        memory = layout.data[0] if chunk.content is Content.DATA else layout.constants[0]
        if footprint(chunk) <= room[memory]:
            room[memory] -= footprint(chunk)
            members.append((chunk, memory))
    sites = short_sites(members, board, shared=not program.closed)
    return Placement({symbol: site for symbol, site in sites.items() if site.reach is not Reach.FAR})


def foreign_site(chunk: Chunk, board: Board) -> DataSite:
    """Where another compiler's code expects a section of small or absolute data."""
    if chunk.reach is Reach.SMALL:
        return DataSite(board.layout.data[0].name, chunk.reach, A[0], chunk.size)
    choices = [memory for memory in (*board.layout.data, *board.memories) if memory.write]
    return DataSite(max(choices, key=_absolute_bytes).name, chunk.reach, None, chunk.size)
