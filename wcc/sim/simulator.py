"""Runs an ELF executable on a board, from reset, counting cycles as docs/timing-model.md defines them."""

from __future__ import annotations

import ctypes
from collections.abc import Collection, Mapping
from random import Random
from types import MappingProxyType

from wcc.machine.board import Board, Memory
from wcc.sim import routines
from wcc.sim.executable import Executable, Segment, read_executable
from wcc.sim.meters import Meters
from wcc.sim.native import TwoWords, library
from wcc.sim.peripherals import Peripherals
from wcc.sim.probes import Probes
from wcc.sim.result import DEFAULT_LIMIT, Run, Trap
from wcc.sim.scrambling import scramble
from wcc.sim.state import MAX_CONSOLE_BYTES, Cell, State, Stop
from wcc.sim.stopwatch import Stopwatch
from wcc.sim.translate import Arrival, Fault, Link, Translator
from wcc.support.diagnostics import CompileError, Span

_SLICE = 20_000_000
"""Instructions between returns to Python, which lets an interrupt from the keyboard through."""

_TRAPS = {
    Stop.BAD_LOAD: "load from {:#010x}, where there is no memory",
    Stop.BAD_STORE: "store to {:#010x}, where there is no writable memory",
    Stop.MISALIGNED: "misaligned access to {:#010x}",
    Stop.TOO_DEEP: "calls and returns do not match: the context save area is damaged",
    Stop.CONSOLE_FULL: f"the program has printed more than {MAX_CONSOLE_BYTES >> 20} MB",
}


def simulate(elf: bytes, board: Board, limit: int = DEFAULT_LIMIT, path: str = "") -> Run:
    """Run an executable once. `path` names it in the `CompileError` for one that cannot be loaded."""
    return Simulator(read_executable(elf, path), board).run(limit)


class Simulator:
    """One program on one board. Later runs reuse the code that earlier ones have translated."""

    def __init__(
        self, program: Executable, board: Board, entries: Collection[int] = (), probes: Probes | None = None
    ) -> None:
        """Each call of the functions at the addresses `entries` is timed."""
        if program.machine != board.core.elf_machine:
            raise CompileError.at(
                Span(program.path, 0, 0), f"this executable is not for the {board.core.name}"
            )
        self._program = program
        self._board = board
        self._entries = entries
        self._main = program.symbols.get("main")
        self._meters = Meters(probes or Probes())
        self.state = State(board, self._meters.frame_bytes)
        self._peripherals = Peripherals(self.state)
        timed = {*entries} if self._main is None else {*entries, self._main}
        self._translator = Translator(self.state, self._meters, timed, self._holds_code)
        self._segments = [(self._memory_for(segment), segment) for segment in program.segments]

    def run(
        self,
        limit: int = DEFAULT_LIMIT,
        inputs: Mapping[int, bytes] = MappingProxyType({}),
        seed: int | None = None,
    ) -> Run:
        """Run from reset until the program exits, traps or has executed `limit` instructions.

        When the first timed function is reached, `inputs` are written to their addresses and, if there is a
        `seed`, the caches, the buffers and the predictor get random contents.
        """
        state, cells = self.state, self.state.cells
        state.reset()
        self._meters.reset()
        self._peripherals.reset()
        for memory, segment in self._segments:
            state.write(memory, *segment)
        watch = Stopwatch(state, self._meters, self._entries, self._main)
        value, trap = self._execute(watch, limit, inputs, seed)
        elapsed = watch.so_far()
        return Run(
            return_value=None if trap else ctypes.c_int32(value).value,
            instructions=elapsed.instructions,
            cycles=elapsed.cold_cycles,
            stdout=state.console.bytes[: cells[Cell.CONSOLE_BYTES]],
            trap=trap,
            calls=watch.calls,
            counters=self._meters.counts(),
            gauges=self._meters.readings(state),
            indirect=tuple(self._translator.indirect_calls),
        )

    def _execute(
        self, watch: Stopwatch, limit: int, inputs: Mapping[int, bytes], seed: int | None
    ) -> tuple[int, Trap | None]:
        translator, cells = self._translator, self.state.cells
        native = routines.resume()
        record = translator.transfer(None, self._program.entry & ~1, Arrival.JUMP)
        resume = TwoWords(library().address(native))
        value = None
        while True:
            cells[Cell.BUDGET] = min(limit, cells[Cell.INSTRUCTIONS] + _SLICE)
            record = resume(self.state.address, record)
            stop, detail = cells[Cell.STOP], cells[Cell.DETAIL]
            if stop == Stop.HOST:
                action = translator.stops[record]
                if isinstance(action, Link):
                    record = translator.follow(action)
                elif isinstance(action, Fault):
                    return 0, self._trap(record, action.message)
                else:
                    if not watch.started:
                        self._prepare(inputs, seed, action.address)
                    watch.enter(action)
                    record += 8
            elif stop in (Stop.UNKNOWN_TARGET, Stop.TIMED_RETURN):
                watch.leave()
                if value is None and watch.main is not None:
                    value = cells[Cell.REGISTERS + self._board.core.result.units[0]]
                record = translator.remember_indirect(translator.places[record], detail)
            elif stop == Stop.EXIT:
                self._unwind(record)
                return detail if value is None else value, None
            elif self._peripherals.failure:
                raise self._peripherals.failure
            elif stop == Stop.CORE_TRAP:
                return 0, self._trap(record, ctypes.string_at(detail).decode())
            elif stop != Stop.BUDGET:
                return 0, self._trap(record, _TRAPS[Stop(stop)].format(detail))
            elif cells[Cell.INSTRUCTIONS] > limit:
                return 0, self._trap(record, f"the run was stopped at its limit of {limit:,} instructions")

    def _unwind(self, record: int) -> None:
        """Take back what was charged for the rest of the run that `record` is in."""
        place = self._translator.places[record]
        self.state.cells[Cell.INSTRUCTIONS] -= place.instructions_ahead
        self.state.cells[Cell.CYCLES] -= place.cycles_ahead

    def _trap(self, record: int, message: str) -> Trap:
        self._unwind(record)
        core, cells = self._board.core, self.state.cells
        caller, stack = (
            cells[Cell.REGISTERS + r.units[0]] for r in (core.return_address, core.stack_pointer)
        )
        return Trap(self._translator.places[record].address, message, caller, stack)

    def _prepare(self, inputs: Mapping[int, bytes], seed: int | None, entry: int) -> None:
        state = self.state
        for address, data in inputs.items():
            state.write(self._memory_for(Segment(address, data)), address, data)
        if seed is not None:
            scramble(state, self._program.segments, self._translator.loops, entry, Random(seed))

    def _memory_for(self, segment: Segment) -> Memory:
        memory = self._board.memory_at(segment.address)
        if memory is None or memory.peripheral or segment.address + len(segment.data) > memory.end:
            message = (
                f"{len(segment.data)} bytes at {segment.address:#010x} lie outside the memories "
                f"of board '{self._board.name}'"
            )
            raise CompileError.at(Span(self._program.path, 0, 0), message)
        return memory

    def _holds_code(self, memory: Memory, address: int) -> bool:
        """Read-only memory holds only what was loaded: its zeros would run as a long row of no-ops."""
        return bool(memory.write) or any(
            (home.view_of or home.name) == (memory.view_of or memory.name)
            and 0 <= address - memory.base - (start - home.base) < len(data)
            for home, (start, data) in self._segments
        )
