"""Runs what comes before the first release: start-up code, and `main` or what stands for it."""

from __future__ import annotations

from collections.abc import Sequence

from wcc.sim.execution import RETURNS, Execution
from wcc.sim.processor import host_processor
from wcc.sim.result import RunSettings
from wcc.sim.simulator import Simulator
from wcc.sim.state import Cell, Stop
from wcc.sim.translate import Arrival, TimedEntry


class Prologue(Execution):
    def __init__(self, simulator: Simulator, first: Sequence[int], limit: int, settings: RunSettings) -> None:
        """If there are any, the functions at the addresses `first` are called in place of `main`."""
        simulator.load()
        self.watch = simulator.new_stopwatch()
        super().__init__(simulator.state, simulator.translator, self.watch, limit, settings, lambda _: None)
        self._first = list(first)
        self._replaced = simulator.program.symbols.get("main") if first else None
        self._frame: int | None = None
        self._processor = host_processor(simulator.state)

    def _go_on(self, record: int, stop: int, detail: int) -> int | None:
        cells, action = self._cells, self._translator.stops.get(record)
        if self._frame is None and isinstance(action, TimedEntry) and action.address == self._replaced:
            self._frame = cells[Cell.FRAME]
            following: int | None = self._call_next()
        elif self._frame is None and stop == Stop.EXIT and self._first:  # there is no `main`
            self._frame = cells[Cell.FRAME] + cells[Cell.FRAME_BYTES]
            following = self._make_call()
        elif self._frame is not None and stop in RETURNS and cells[Cell.FRAME] < self._frame:
            self._watch.leave()
            if not self._first:
                return None
            following = self._make_call()
        else:
            following = super()._go_on(record, stop, detail)
        cells[Cell.WATCHED_FRAME] = max(cells[Cell.WATCHED_FRAME], self._frame or 0)
        return following

    def _make_call(self) -> int:
        self._core.enter_call(self._processor, 0)
        self.handling.deepen()
        return self._call_next()

    def _call_next(self) -> int:
        return self._translator.transfer(None, self._first.pop(0), Arrival.CALL)
