"""Which bundle holds which register where."""

from __future__ import annotations

from bisect import bisect_left, insort

from wcc.lir.allocation.constraints import RegisterFile
from wcc.lir.allocation.ranges import Bundle, Ranges
from wcc.machine.isa import Register


class Occupancy:
    def __init__(self, ranges: Ranges, registers: RegisterFile) -> None:
        units = {unit for bank in registers.banks.values() for register in bank for unit in register.units}
        self.busy = {unit: bytearray(ranges.starts[-1]) for unit in units}
        """For each unit and position, whether something holds it."""
        self._holders: dict[int, list[tuple[int, int, Bundle]]] = {unit: [] for unit in units}
        """For each unit the segments of bundles, in order. Fixed uses are not among them."""
        for unit, start, end in ranges.fixed:
            if unit in units:
                self.busy[unit][start:end] = b"\1" * (end - start)

    def is_free(self, bundle: Bundle, register: Register) -> bool:
        for lane, unit in zip(bundle.lanes, register.units, strict=True):
            find = self.busy[unit].find
            for start, end in lane.segments:
                if find(1, start, end) >= 0:
                    return False
        return True

    def rivals(self, bundle: Bundle, register: Register, budget: float) -> list[Bundle] | None:
        """The bundles in the way, or None if one has the better claim or all weigh `budget` together."""
        rivals: dict[Bundle, None] = {}
        for lane, unit in zip(bundle.lanes, register.units, strict=True):
            find, holders = self.busy[unit].find, self._holders[unit]
            for start, end in lane.segments:
                while (start := find(1, start, end)) >= 0:
                    index = bisect_left(holders, (start + 1,))
                    if not index or holders[index - 1][1] <= start:
                        return None
                    _, start, rival = holders[index - 1]
                    if rival not in rivals:
                        rivals[rival] = None
                        budget -= rival.weight
                        if rival.weight >= bundle.weight or budget <= 0:
                            return None
        return list(rivals)

    def occupy(self, bundle: Bundle, register: Register) -> None:
        bundle.register = register
        for lane, unit in zip(bundle.lanes, register.units, strict=True):
            for start, end in lane.segments:
                self.busy[unit][start:end] = b"\1" * (end - start)
                insort(self._holders[unit], (start, end, bundle))

    def vacate(self, bundle: Bundle) -> None:
        assert bundle.register is not None
        for lane, unit in zip(bundle.lanes, bundle.register.units, strict=True):
            holders = self._holders[unit]
            for start, end in lane.segments:
                self.busy[unit][start:end] = bytes(end - start)
                del holders[bisect_left(holders, (start,))]
        bundle.register = None
