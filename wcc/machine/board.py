"""A core and the board around it: memories, caches and every figure of docs/timing-model.md."""

from __future__ import annotations

from typing import NamedTuple

from wcc.machine.core import Core as Core
from wcc.machine.timing import Cost as Cost
from wcc.machine.timing import Timing as Timing


class Cache(NamedTuple):
    """A set-associative cache with LRU replacement."""

    size: int
    ways: int
    line: int

    @property
    def sets(self) -> int:
        return self.size // (self.ways * self.line)


class Memory(NamedTuple):
    """One address range. Times are whole accesses: 1 is no stall."""

    name: str
    base: int
    size: int
    fetch: int
    """Cycles to fill a line of the I-cache, or the line buffer. 0 if code cannot run from here."""
    read: int
    """Cycles of an uncached load, or of one that misses the D-cache."""
    write: int
    """Cycles of a store. 0 if the memory is read-only."""
    cached: bool
    view_of: str | None = None
    """The memory whose bytes this range shows at another address."""

    @property
    def end(self) -> int:
        return self.base + self.size

    def holds(self, address: int) -> bool:
        return self.base <= address < self.base + self.size


class Layout(NamedTuple):
    """Where things go unless an optimisation moves them. Of several memories, the first with room."""

    code: tuple[Memory, ...]
    constants: tuple[Memory, ...]
    data: tuple[Memory, ...]
    stack: tuple[Memory, ...]
    contexts: tuple[Memory, ...]
    code_scratchpad: Memory | None
    data_scratchpad: Memory | None
    stack_size: int
    """Bytes of stack for a program whose need is not known when it is linked."""
    context_size: int
    """Bytes of context save area for such a program."""


class Board(NamedTuple):
    name: str
    clock_mhz: float
    core: Core
    memories: tuple[Memory, ...]
    layout: Layout
    icache: Cache | None
    dcache: Cache | None
    timing: Timing
    exit_port: int
    """A store to this address ends the run."""
    console_port: int
    """A byte stored to this address is printed."""

    def memory_at(self, address: int) -> Memory | None:
        for memory in self.memories:
            if memory.base <= address < memory.base + memory.size:
                return memory
        return None

    def memory(self, name: str) -> Memory:
        return next(memory for memory in self.memories if memory.name == name)

    def microseconds(self, cycles: int) -> float:
        return cycles / self.clock_mhz
