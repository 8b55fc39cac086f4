"""What the tasks of other cores may add to each access of a shared memory."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set

from wcc.machine.board import Board, Memory

_LOCAL_CONFLICT = 1
"""A core's own RAM is held only for the cycle in which another core's access reaches it."""


def contended(board: Board, rivals: Iterable[tuple[Board, Set[str]]]) -> Board:
    """The board on which each access waits for one request of every other core that uses its memory.

    Each rival is another core's view of the board, with the names of the memories that its tasks may access.
    """
    waits: dict[str, list[int]] = {}
    for view, names in rivals:
        for name, cycles in _longest_requests(view, names).items():
            waits.setdefault(name, []).append(cycles)
    return board._replace(
        memories=tuple(_slowed(each, waits.get(_home(each), [])) for each in board.memories)
    )


def _home(memory: Memory) -> str:
    return memory.view_of or memory.name


def _longest_requests(board: Board, names: Set[str]) -> Mapping[str, int]:
    used = [memory for memory in board.memories if memory.name in names]
    longest: dict[str, int] = {}
    for memory in used:
        miss = board.miss_stall(memory) + 1 if memory.cached else 0
        cycles = max(memory.fetch, memory.read, memory.write, miss, board.write_back_stall(memory))
        cycles = _LOCAL_CONFLICT if memory.local else cycles
        longest[_home(memory)] = max(cycles, longest.get(_home(memory), 0))
    return longest


def _slowed(memory: Memory, waits: list[int]) -> Memory:
    wait = _LOCAL_CONFLICT * len(waits) if memory.local else sum(waits)
    if not wait:
        return memory
    # Another core's request may take the flash's prefetch buffer.
    return memory._replace(
        fetch=memory.fetch and memory.fetch + wait,
        read=memory.read + wait,
        write=memory.write and memory.write + wait,
        prefetch=0,
    )
