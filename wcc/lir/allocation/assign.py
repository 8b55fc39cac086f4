"""Gives each bundle a register: a free one, or one taken from bundles that need it less.

A bundle that gets neither is split, and its pieces try again. Pieces end at single instructions, which
always win, so the process ends.
"""

from __future__ import annotations

from bisect import bisect_left
from heapq import heappop, heappush

from wcc.lir.allocation.constraints import RegisterFile
from wcc.lir.allocation.occupancy import Occupancy
from wcc.lir.allocation.ranges import Bundle, Ranges
from wcc.lir.allocation.regions import Regions
from wcc.lir.allocation.split import Splitter
from wcc.lir.frequency import Frequencies
from wcc.machine.isa import Register

_ALWAYS = float("inf")
_REST = 14
"""Positions for which a register should lie idle around a temporary, so that the scheduler can move it."""
_RENT = 0.15
"""What a position of the register that short encodings imply is worth to other bundles, in bytes."""


class Assignment:
    def __init__(
        self, ranges: Ranges, registers: RegisterFile, weights: Frequencies, splitter: Splitter
    ) -> None:
        self._ranges = ranges
        self._registers = registers
        self._runs = [weights.blocks[block] for block in ranges.blocks for _ in range(len(block.instrs) + 1)]
        """How often each instruction runs, by half its position."""
        self._splitter = splitter
        self._by_first_unit = {
            bank: {each.units[0]: each for each in every} for bank, every in registers.banks.items()
        }
        self.occupancy = Occupancy(ranges, registers)
        self._regions = Regions(ranges, self.occupancy, weights)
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
                self.occupancy.occupy(bundle, register)
            else:
                for piece in self._splitter.split(bundle, self._regions, self._registers.banks[bundle.bank]):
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
                if self.occupancy.is_free(bundle, register):
                    self.occupancy.vacate(bundle)
                    self.occupancy.occupy(bundle, register)
                    break

    def _admit(self, bundle: Bundle) -> None:
        weights = self._runs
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
        if bundle.register is not None:
            self.occupancy.occupy(bundle, bundle.register)
        elif not _is_unused_constant(bundle):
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
        if not bundle.whole_blocks and bundle.lanes[0].constant is None:
            # Its load or store has a short form too.
            gains[favourite] = gains.get(favourite, 0.0) + 2
        if rent and favourite in gains:
            gains[favourite] -= rent * bundle.size
        return gains

    def _free_register(self, bundle: Bundle) -> Register | None:
        gains = self._gains(bundle, _RENT)
        for register in sorted(gains, key=gains.__getitem__, reverse=True):
            if gains[register] > 0 and self.occupancy.is_free(bundle, register):
                return register
        first = None
        start, end = (
            bundle.lanes[0].segments[0] if bundle.size < 3 * _REST and bundle.lanes[0].segments else (0, 0)
        )
        registers = self._registers.banks[bundle.bank]
        for register in registers:
            if self.occupancy.is_free(bundle, register) and (first is None or register is not registers[-1]):
                if (
                    not end
                    or self.occupancy.busy[register.units[0]].find(1, max(start - _REST, 0), end + _REST) < 0
                ):
                    return register
                first = first or register
        return first

    def _evict_for(self, bundle: Bundle) -> Register | None:
        least, chosen, victims = _ALWAYS, None, []
        for register in self._registers.banks[bundle.bank]:
            rivals = self.occupancy.rivals(bundle, register, least)
            if rivals is not None:
                least, chosen, victims = sum(rival.weight for rival in rivals), register, rivals
        for victim in victims:
            self.occupancy.vacate(victim)
            self._enqueue(victim)
        return chosen


def _is_unused_constant(bundle: Bundle) -> bool:
    return bundle.size == 1 and all(
        lane.constant is not None and lane.refs[0] & 1 for lane in bundle.lanes if lane.segments
    )
