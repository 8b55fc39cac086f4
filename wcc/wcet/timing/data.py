"""The memories that a load or store may reach, and its stalls apart from D-cache misses."""

from __future__ import annotations

from typing import NamedTuple

from wcc.lir.ir import STACK
from wcc.machine.board import Memory
from wcc.machine.isa import WORD_MASK
from wcc.wcet import intervals
from wcc.wcet.code.lifting import Access
from wcc.wcet.code.objects import Names, Objects
from wcc.wcet.intervals import Interval

_ARRAY_SPAN = 1 << 28
"""Addresses that lie further apart are not those of one array whose index is merely known too loosely."""


class Reach(NamedTuple):
    worst: int
    best: int
    cached: tuple[range, ...]
    """The addresses that it may load through the D-cache."""
    certain: bool
    """Whether it is sure to load through the D-cache."""
    covered: bool
    """Whether `worst` already allows for a miss."""
    unmapped: bool = False
    """Whether no memory of the board can serve it, so that it costs as the slowest."""


class DataAccesses:
    def __init__(self, objects: Objects) -> None:
        self._objects = objects
        self._board = objects.image.board
        self._known: dict[tuple[Names, Interval, bool, bool], Reach] = {}
        self._slowest = max(self._board.memories, key=lambda memory: memory.read)._replace(
            write=max(memory.write for memory in self._board.memories), cached=False
        )
        self.met_unmapped = False

    def reach(self, access: Access, address: Interval) -> Reach:
        key = access.names, address, access.loads, access.stores
        if key not in self._known:
            self._known[key] = self._reach(access, address)
        return self._known[key]

    def _places(self, names: Names, address: Interval) -> list[tuple[Memory, range]]:
        objects = self._objects
        if address.in_frame:
            return [(objects.memory(STACK), objects.extent(STACK))]
        if names is None:
            places = [(memory, range(memory.base, memory.end)) for memory in self._board.memories]
        else:
            places = [(objects.memory(name), objects.extent(name)) for name in sorted(names)]
        reached = []
        for memory, extent in places:
            inside = intervals.clip(address, extent.start, extent.stop - 1) if extent else None
            if inside is not None:
                low, high, _ = intervals.limits(inside, False)
                reached.append((memory, range(max(low, extent.start), min(high + 1, extent.stop))))
        # An address outside its objects breaks the alias facts, so it is timed by itself.
        return reached if reached or names is None else self._places(None, address)

    def _reach(self, access: Access, address: Interval) -> Reach:
        places = self._places(access.names, address)
        board = self._board
        is_port = intervals.is_constant(address) and address.low & WORD_MASK in (
            board.exit_port,
            board.console_port,
        )
        unmapped = not (is_port and access.stores) and not any(
            each.write or not access.stores for each, _ in places
        )
        self.met_unmapped |= unmapped
        if unmapped or (access.names is None and address.high - address.low >= _ARRAY_SPAN):
            places.append((self._slowest, range(0)))
        through_cache = access.loads and self._board.dcache is not None
        cached = [(memory, extent) for memory, extent in places if memory.cached and through_cache]
        reads = [
            memory.read - 1 if access.loads and not (memory.cached and through_cache) else 0
            for memory, _ in places
        ] or [0]
        writes = [memory.write - 1 for memory, _ in places if access.stores and memory.write] or [0]
        covered = max(reads) > 0
        worst = max(*reads, *(memory.read - 1 for memory, _ in cached), 0) if covered else 0
        # An address that is not tied to an object may be a port, which costs nothing.
        placed = access.names is not None or address.in_frame or not address.stride
        best = min(reads) + min(writes) if placed and not unmapped else 0
        certain = bool(placed) and len(cached) == len(places) == 1
        return Reach(
            worst + max(writes), best, tuple(extent for _, extent in cached), certain, covered, unmapped
        )
