"""Peripheral space. Native code calls back into Python for each access to it."""

from __future__ import annotations

import ctypes
from collections.abc import Generator

from wcc.sim.state import Buffer, Cell, Region, State, Stop

_Callback = ctypes.CFUNCTYPE(ctypes.c_uint64, ctypes.c_uint64)
_WORD = 4


class Peripherals:
    """A register holds what was last stored to it, and 0 at reset."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._words: dict[int, int] = {}
        self._window = Buffer(2 * _WORD)
        """The words that a load in progress reads."""
        self.failure: BaseException | None = None
        """What has ended the run with `Stop.FAILED`."""
        server = self._serve()
        next(server)
        self._callback = _Callback(server.send)

    def reset(self) -> None:
        self._words.clear()
        self._state.cells[Cell.PERIPHERALS] = ctypes.cast(self._callback, ctypes.c_void_p).value or 0

    def read(self, address: int) -> int:
        return self._words.get(address, 0)

    def write(self, address: int, value: int, mask: int) -> None:
        self._words[address] = self._words.get(address, 0) & ~mask | value & mask

    def _serve(self) -> Generator[int, int, None]:
        """Is sent `size << 32 | address`, with size 0 for a load, and answers 1 if the run must stop.

        ctypes swallows an exception in a callback. A generator is inside its `try` from the moment that it
        resumes, so it catches even an interrupt from the keyboard.
        """
        cells = self._state.cells
        while True:
            try:
                request = yield self.failure is not None
                while True:
                    self._access(request & 0xFFFF_FFFF, request >> 32)
                    request = yield 0
            except (Exception, KeyboardInterrupt) as failure:
                self.failure = failure
                cells[Cell.STOP] = Stop.FAILED

    def _access(self, address: int, size: int) -> None:
        offset = address % _WORD
        word = address - offset
        if not size:
            self._window.cells[0] = ctypes.c_int64(
                self.read(word) | (self.read(word + _WORD) << 32 if offset else 0)
            ).value
            self._state.region_at(address)[Region.HOST_OFFSET] = self._window.address - word
            return
        value, mask = self._state.cells[Cell.DETAIL] << 8 * offset, (1 << 8 * size) - 1 << 8 * offset
        self.write(word, value, mask & 0xFFFF_FFFF)
        if mask >> 32:
            self.write(word + _WORD, value >> 32, mask >> 32)
