"""The storage behind a run's counters and gauges."""

from __future__ import annotations

from wcc.sim import routines, watching
from wcc.sim.probes import Action, Extremes, Probes, Reading
from wcc.sim.state import Buffer, Cell, State

GAUGE_BYTES = 16
_NEVER = (1 << 63) - 1
_ON_TWO_GAUGES = {"clock": watching.start_clock, "lap": watching.take_lap, "add": watching.add_gauge}


class Meters:
    def __init__(self, probes: Probes) -> None:
        self.probes = probes
        self.frame_bytes = GAUGE_BYTES * probes.gauges
        self._counters = Buffer(8 * probes.counters)
        self._extremes = Buffer(2 * GAUGE_BYTES * probes.gauges)
        self._tables = Buffer(8 * probes.contexts * len(probes.tables))
        for number, table in enumerate(probes.tables):
            for context, value in table.items():
                self._tables.cells[number * probes.contexts + context] = value
        watches = [*probes.loads, *((range(0), each) for each in probes.registers)]
        self._watches = Buffer(8 * len(watching.Row) * len(watches))
        for number, (addresses, (size, low, high, *counters)) in enumerate(watches):
            row = [addresses.start, addresses.stop, addresses.step, size, low, high - low]
            row += (self._counters.address + 8 * counter for counter in counters)
            for index, cell in enumerate(row, start=number * len(row)):
                self._watches.cells[index] = cell

    def reset(self, state: State) -> None:
        state.cells[Cell.WATCHES], state.cells[Cell.WATCHED_LOADS] = (
            self._watches.address,
            len(self.probes.loads),
        )
        self._counters.fill()
        for index in range(0, 4 * self.probes.gauges, 2):
            self._extremes.cells[index], self._extremes.cells[index + 1] = _NEVER, -_NEVER

    def record(self, action: Action) -> tuple[str, int, int]:
        """The handler and operands that perform `action`."""
        kind, number, amount = action
        if kind == "count":
            return routines.add_to_counter(), self._counters.address + 8 * number, amount
        if kind == "gauge":
            return routines.add_to_gauge(), GAUGE_BYTES * number, amount
        if kind == "context":
            return routines.set_context(), 0, amount
        if kind == "frame":
            return routines.move_frame(), 0, self.frame_bytes * amount
        if kind == "register":
            row = self._watches.address + 8 * len(watching.Row) * (len(self.probes.loads) + number)
            return watching.check_register(), row, amount
        if kind == "formula":
            return watching.evaluate(self.probes.formulas[amount]), GAUGE_BYTES * number, 0
        if kind in _ON_TWO_GAUGES:
            return _ON_TWO_GAUGES[kind](), GAUGE_BYTES * number, GAUGE_BYTES * amount
        if kind == "open":
            extremes = self._extremes.address + 2 * GAUGE_BYTES * number
            return routines.open_gauge(), GAUGE_BYTES * number, extremes
        table = self._tables.address + 8 * self.probes.contexts * amount
        if kind == "look up":
            return routines.look_up(), GAUGE_BYTES * number, table
        return routines.descend(), self.frame_bytes * number, table

    def counts(self) -> list[int]:
        return self._counters.cells[: self.probes.counters].tolist()

    def readings(self, state: State) -> list[Reading]:
        """Close the intervals that are still open in each frame, and return every gauge's extremes."""
        cells = self._extremes.cells
        found: list[Extremes | None] = [
            Extremes(cells[index], cells[index + 1]) if cells[index] != _NEVER else None
            for index in range(0, 4 * self.probes.gauges, 2)
        ]
        unfinished: list[Extremes | None] = [None] * self.probes.gauges
        running, deepest = (
            state.cells[cell] - state.frames.address for cell in (Cell.FRAME, Cell.DEEPEST_FRAME)
        )
        for frame in range(0, deepest + 1, self.frame_bytes):
            gauges = state.frames.cells[frame // 8 : (frame + self.frame_bytes) // 8].tolist()
            for value, destination in zip(gauges[::2], gauges[1::2], strict=True):
                if destination:
                    index = (destination - self._extremes.address) // GAUGE_BYTES
                    if frame > running:
                        found[index] = Extremes(value, value).joined(found[index])
                    elif index % 2:
                        unfinished[index // 2] = Extremes(value, value).joined(unfinished[index // 2])
        return [Reading(*each) for each in zip(found[1::2], found[::2], unfinished, strict=True)]
