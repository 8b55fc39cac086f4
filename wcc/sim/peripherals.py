"""Peripheral space. Native code calls back into Python for each access to it."""

from __future__ import annotations

import ctypes
from collections import Counter
from collections.abc import Callable, Generator, Sequence

from wcc.machine.isa import WORD_MASK
from wcc.machine.peripherals import PeripheralRegister
from wcc.sim.native import OneWord
from wcc.sim.requests import NEVER, Router, SystemTimer
from wcc.sim.result import MAX_STORES, Store
from wcc.sim.state import MAX_CONSOLE_BYTES, Buffer, Cell, Region, State, Stop

_WORD = 4


class Peripherals:
    """Those of one run. A register that the board does not describe holds what was last stored to it."""

    def __init__(self, state: State, watched: Sequence[range], address_of: Callable[[int], int]) -> None:
        """Stores to the `watched` addresses are noted. `address_of` gives a record's instruction."""
        described = state.board.peripherals
        self.router = Router(described.nodes)
        self.stores: list[Store] = []
        self.failure: BaseException | None = None
        """What has ended the run with `Stop.FAILED`."""
        self._state, self._cells = state, state.cells
        self._watched, self._address_of = watched, address_of
        self._timers = [SystemTimer(each, self.router.request) for each in described.timers]
        self._timer_at = {address: timer for timer in self._timers for address in timer.addresses}
        self._registers = {each.address: each for each in described.registers}
        self._words = {each.address: each.reset for each in described.registers}
        self._loads: Counter[int] = Counter()
        self._window = Buffer(2 * _WORD)
        """The words that a load in progress reads."""
        server = self._serve()
        next(server)
        self._callback = OneWord(server.send)
        self._cells[Cell.PERIPHERALS] = ctypes.cast(self._callback, ctypes.c_void_p).value or 0

    def adopt(self, earlier: Peripherals) -> None:
        """The registers hold what they did at the end of another run. Timers and requests start afresh."""
        self._words, self._loads = earlier._words.copy(), earlier._loads.copy()

    def advance(self, now: int) -> int:
        """Let the timers make their requests. Returns the cycle of the next one."""
        for timer in self._timers:
            if timer.alarm <= now:
                timer.advance(now)
        return min((timer.alarm for timer in self._timers), default=NEVER)

    def _read(self, address: int) -> int:
        if timer := self._timer_at.get(address):
            return timer.read(address, self._cells[Cell.NOW])
        if register := self._registers.get(address):
            return self._read_described(register)
        return self.router.read(address) if self.router.holds(address) else self._words.get(address, 0)

    def _read_described(self, register: PeripheralRegister) -> int:
        value = self._words[register.address]
        if register.reads:
            stated = register.reads[min(self._loads[register.address], len(register.reads) - 1)]
            self._loads[register.address] += 1
            value = value & ~register.mask | stated & register.mask
        for bit, address, mask, inverted in register.follows:
            value = value & ~(1 << bit) | (bool(self._words.get(address, 0) & mask) != inverted) << bit
        return value

    def _write(self, address: int, value: int, mask: int) -> None:
        if timer := self._timer_at.get(address):
            now = self._cells[Cell.NOW]
            timer.write(address, timer.read(address, now) & ~mask | value & mask, now)
        elif self.router.holds(address):
            self.router.write(address, self.router.read(address) & ~mask | value & mask)
        else:
            self._words[address] = self._words.get(address, 0) & ~mask | value & mask
            register = self._registers.get(address)
            if register is None:
                return
            if register.prints:
                self._print(value & 0xFF)
            for node in register.requests:
                self.router.request(node)
        # There may be a new request or a new alarm, so the run must pause soon.
        self._cells[Cell.BUDGET] = -1
        self._cells[Cell.REQUESTED] = self.router.priority

    def _print(self, byte: int) -> None:
        written = self._cells[Cell.CONSOLE_BYTES]
        if written < MAX_CONSOLE_BYTES:
            self._state.console.bytes[written] = byte
            self._cells[Cell.CONSOLE_BYTES] = written + 1

    def _serve(self) -> Generator[int, int, None]:
        """Is sent `size << 32 | address`, with size 0 for a load, and answers 1 if the run must stop.

        ctypes swallows an exception in a callback. A generator is inside its `try` from the moment that it
        resumes, so it catches even an interrupt from the keyboard.
        """
        while True:
            try:
                request = yield self.failure is not None
                while True:
                    if request >> 32:
                        self._store(request & WORD_MASK, request >> 32)
                    else:
                        self._load(request)
                    request = yield 0
            except (Exception, KeyboardInterrupt) as failure:
                self.failure = failure
                self._cells[Cell.STOP] = Stop.FAILED

    def _load(self, address: int) -> None:
        word = address - address % _WORD
        value = self._read(word) | (self._read(word + _WORD) << 32 if address > word else 0)
        self._window.bytes[: 2 * _WORD] = value.to_bytes(2 * _WORD, "little")
        self._state.region_at(address)[Region.HOST_OFFSET] = self._window.address - word

    def _store(self, address: int, size: int) -> None:
        cells, offset, mask = self._cells, address % _WORD, (1 << 8 * size) - 1
        value = cells[Cell.DETAIL] & mask
        if len(self.stores) < MAX_STORES and any(address in each for each in self._watched):
            self.stores.append(
                Store(cells[Cell.NOW], address, size, value, self._address_of(cells[Cell.RECORD]))
            )
        value, mask = value << 8 * offset, mask << 8 * offset
        self._write(address - offset, value, mask & WORD_MASK)
        if mask >> 32:
            self._write(address - offset + _WORD, value >> 32, mask >> 32)
