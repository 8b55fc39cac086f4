"""Gives each bundle a register: a free one, or one taken from bundles that need it less.

A bundle that gets neither is split, and its pieces try again. Pieces end at single instructions, which
always win, so the process ends.
"""

from __future__ import annotations

from bisect import bisect_left, insort
from heapq import heappop, heappush

from wcc.lir.allocation.constraints import RegisterFile
from wcc.lir.allocation.ranges import Bundle, Ranges
from wcc.lir.allocation.split import Splitter
from wcc.machine.isa import Register

_ALWAYS = float("inf")
_REST = 14
"""Positions for which a register should lie idle around a temporary, so that the scheduler can move it."""
_RENT = 0.15
"""What a position of the register that short encodings imply is worth to other bundles, in bytes."""


class Assignment:
    def __init__(
        self, ranges: Ranges, registers: RegisterFile, weights: list[float], splitter: Splitter
    ) -> None:
        """`weights` is how often each instruction runs, by half its position."""
        self._ranges = ranges
        self._registers = registers
        self._weights = weights
        self._splitter = splitter
        self._by_first_unit = {
            bank: {each.units[0]: each for each in every} for bank, every in registers.banks.items()
        }
        units = [unit for bank in self._by_first_unit.values() for unit in bank]
        self.busy = {unit: bytearray(ranges.starts[-1]) for unit in units}
        """For each unit and position, whether something holds it."""
        self._holders: dict[int, list[tuple[int, int, Bundle]]] = {unit: [] for unit in units}
        """For each unit the segments of bundles, in order. Fixed uses are not among them."""
        for unit, start, end in ranges.fixed:
            if unit in self.busy:
                self.busy[unit][start:end] = b"\1" * (end - start)
        self._queue: list[tuple[int, float, int, Bundle]] = []
        self._count = 0
        self.bundles: list[Bundle] = []
        """In the end, those that have a register."""

    def run(self) -> None:
        for bundle in dict.fromkeys(lane.bundle for lane in self._ranges.lanes.values()):
            self._admit(bundle)
        while self._queue:
            bundle = heappop(self._queue)[-1]
            register = self._free_register(bundle) or self._evict_for(bundle)
            if register is not None:
                self._occupy(bundle, register)
            else:
                for piece in self._splitter.split(bundle):
                    self._admit(piece)
        self.bundles = [bundle for bundle in self.bundles if bundle.register is not None]

    def improve(self) -> None:
        """Now that all are placed, move each bundle to a free register that suits its neighbours better."""
        for bundle in reversed(self.bundles):
            gains, held = self._gains(bundle, 0.0), bundle.register
            assert held is not None
            for register in sorted(gains, key=gains.__getitem__, reverse=True):
                if gains[register] <= gains.get(held, 0.0):
                    break
                if self._is_free(bundle, register):
                    self._vacate(bundle)
                    self._occupy(bundle, register)
                    break

    def _admit(self, bundle: Bundle) -> None:
        weights = self._weights
        total, size, first, last = 0.0, 0, _ALWAYS, 0
        for lane in bundle.lanes:
            if lane.segments:
                lane.refs.sort()
                total += sum([weights[ref >> 1] for ref in lane.refs]) * (1 if lane.constant is None else 0.4)
                size = max(size, sum([end - start for start, end in lane.segments]))
                first, last = min(first, lane.segments[0][0]), max(last, lane.segments[-1][1])
        bundle.size = size
        refs = [ref for lane in bundle.lanes for ref in lane.refs]
        # Between neighbouring instructions there is nothing to be gained from a spill.
        tight = refs and last - first <= 2 and first in refs and last - 1 in refs
        bundle.weight = _ALWAYS if tight else total / (size + 4)
        self.bundles.append(bundle)
        self._enqueue(bundle)

    def _enqueue(self, bundle: Bundle) -> None:
        """Bundles that want a fixed register go first, then long ones, then temporaries in their order."""
        ranges = self._ranges
        lanes = [lane for lane in bundle.lanes if lane.segments]
        start, end = min(lane.segments[0][0] for lane in lanes), max(lane.segments[-1][1] for lane in lanes)
        crosses_call = bisect_left(ranges.calls, start) != bisect_left(ranges.calls, end)
        pull = max(
            [gain for lane in lanes for _, gain, other in lane.hints if type(other) is Register], default=0
        )
        if pull > 2:
            key = 0, -pull
        elif crosses_call or ranges.block_at(start) != ranges.block_at(end - 1):
            key = 1 if len(lanes) == 2 else 2, -bundle.size
        else:
            key = 3 if len(lanes) == 2 else 4, start
        self._count += 1
        heappush(self._queue, (*key, self._count, bundle))

    def _gains(self, bundle: Bundle, rent: float) -> dict[Register, float]:
        gains: dict[Register, float] = {}
        registers, lanes = self._by_first_unit[bundle.bank], self._ranges.lanes
        for index, lane in enumerate(bundle.lanes):
            for _, gain, other in lane.hints:
                if type(other) is Register:
                    unit: int | None = other.units[0]
                elif lanes[other].bundle is not bundle:
                    unit = lanes[other].unit
                else:
                    continue
                register = None if unit is None else registers.get(unit - index)
                if register is not None:
                    gains[register] = gains.get(register, 0.0) + gain
        favourite = self._registers.banks[bundle.bank][-1]
        if rent and favourite in gains:
            gains[favourite] -= rent * bundle.size
        return gains

    def _free_register(self, bundle: Bundle) -> Register | None:
        gains = self._gains(bundle, _RENT)
        for register in sorted(gains, key=gains.__getitem__, reverse=True):
            if gains[register] > 0 and self._is_free(bundle, register):
                return register
        first = None
        start, end = (
            bundle.lanes[0].segments[0] if bundle.size < 3 * _REST and bundle.lanes[0].segments else (0, 0)
        )
        registers = self._registers.banks[bundle.bank]
        for register in registers:
            if self._is_free(bundle, register) and (first is None or register is not registers[-1]):
                if not end or self.busy[register.units[0]].find(1, max(start - _REST, 0), end + _REST) < 0:
                    return register
                first = first or register
        return first

    def _is_free(self, bundle: Bundle, register: Register) -> bool:
        for lane, unit in zip(bundle.lanes, register.units, strict=True):
            find = self.busy[unit].find
            for start, end in lane.segments:
                if find(1, start, end) >= 0:
                    return False
        return True

    def _evict_for(self, bundle: Bundle) -> Register | None:
        least, chosen, victims = _ALWAYS, None, []
        for register in self._registers.banks[bundle.bank]:
            rivals = self._rivals(bundle, register, least)
            if rivals is not None:
                least, chosen, victims = sum(rival.weight for rival in rivals), register, rivals
        for victim in victims:
            self._vacate(victim)
            self._enqueue(victim)
        return chosen

    def _rivals(self, bundle: Bundle, register: Register, budget: float) -> list[Bundle] | None:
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
                        budget -= rival.weight if rival.weight < bundle.weight else _ALWAYS
                        if not budget > 0:
                            return None
        return list(rivals)

    def _occupy(self, bundle: Bundle, register: Register) -> None:
        bundle.register = register
        for lane, unit in zip(bundle.lanes, register.units, strict=True):
            for start, end in lane.segments:
                self.busy[unit][start:end] = b"\1" * (end - start)
                insort(self._holders[unit], (start, end, bundle))

    def _vacate(self, bundle: Bundle) -> None:
        assert bundle.register is not None
        for lane, unit in zip(bundle.lanes, bundle.register.units, strict=True):
            holders = self._holders[unit]
            for start, end in lane.segments:
                self.busy[unit][start:end] = bytes(end - start)
                del holders[bisect_left(holders, (start,))]
        bundle.register = None
