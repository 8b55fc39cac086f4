"""A core and the board around it: memories, caches and every figure of docs/timing-model.md."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from wcc.machine.isa import Decoder, Opcode, Register


class Cost(NamedTuple):
    """The timing of one class of instructions."""

    latency: int
    """Cycles from issue until another instruction may use a result."""
    repeat: int
    """Cycles for which the instruction holds the pipeline."""


class Timing(NamedTuple):
    classes: Mapping[str, Cost]
    """By `Opcode.timing`, for instructions that do not change the flow of control."""
    jump: int
    branch_not_taken: int
    branch_taken: int
    branch_mispredicted: int
    loop_first: int
    loop_later: int
    loop_exit: int
    loop_levels: int
    call: int
    """Of a call or a return."""
    context_busy: int
    """Cycles after a call or return during which the next one cannot issue."""
    store_to_load: int
    straddle: int
    fetch_width: int
    """Bytes. A jump target that crosses a multiple of this costs `straddle`."""
    line_buffer: int
    """Bytes that one uncached fetch delivers."""
    predictor_entries: int
    """Two-bit counters of the bimodal predictor; 0 for static prediction."""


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


class Core(NamedTuple):
    name: str
    version: int
    """Compared with `Opcode.since`."""
    has_errata: bool
    """Whether code needs the work-arounds for this core's errata."""
    registers: tuple[Register, ...]
    """The 32-bit registers, indexed by unit."""
    stack_pointer: Register
    result: Register
    """Holds the value of a function that returns `int`."""
    preserved: frozenset[int]
    """Units that hold after a call what they held before it, whatever the callee does."""
    return_address: Register
    """Set by a call for the callee, and restored by its return."""
    context_bytes: int
    """Of the context save area, for each call in progress."""
    can_hold_contexts: Callable[[Memory], bool]
    opcodes: tuple[Opcode, ...]
    timing: Timing
    """The defaults. `Board.timing` has the figures in force."""
    predicts_taken: Callable[[Opcode, int, int], bool]
    """The static prediction for a conditional jump, given its address and its target."""
    alignment: Callable[[Opcode], int]
    """What the address of an instruction's memory access must be a multiple of."""
    reset_state: Mapping[str, int]
    """Every piece of state outside the register file, with its value at reset."""
    enter_call: Callable[[Any, Any], None]
    """What a call does, given a `Processor` and the return address."""
    leave_call: Callable[[Any], Any]
    """What a return does, given a `Processor`. Returns the address to go on at."""
    elf_machine: int

    def decoder(self) -> Decoder:
        return Decoder(self.opcodes)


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
