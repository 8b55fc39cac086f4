"""Live ranges over a numbering of the instructions.

An instruction reads at an even position and writes at the odd one after it. A block starts with two
positions of its own: what is live on entry covers both, and its parameters are written at the second.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import TypeAlias

from wcc.lir import generic as g
from wcc.lir.allocation.constraints import RegisterFile, is_constant
from wcc.lir.ir import Block, Function, Instr, Operand, Slot, Value
from wcc.lir.shape import Loop
from wcc.machine.isa import Register
from wcc.support import fixpoint

Segment: TypeAlias = tuple[int, int]
"""From a position up to, and excluding, another."""
Hint: TypeAlias = "tuple[int, float, Value | Register]"
"""At this position, so much is gained by having this register, or the one that this value has."""


class Lane:
    """One word of a bundle: the range of one or more values that never live at once, or a piece of that."""

    __slots__ = ("bundle", "constant", "hints", "origin", "pieces", "refs", "segments", "slot", "values")

    def __init__(self, bank: str) -> None:
        self.values: list[Value] = []
        self.segments: list[Segment] = []
        self.refs: list[int] = []
        """The positions at which instructions need it in a register."""
        self.hints: list[Hint] = []
        self.constant: Operand | None = None
        """What it always holds, if that can be built again instead of being stored."""
        self.bundle = Bundle(bank, [self])
        self.origin = self
        self.pieces: list[tuple[int, int, Lane]] = []
        """Of an origin that was split: where which piece holds it. Elsewhere it is in `slot`."""
        self.slot: Slot | None = None

    def covers(self, position: int) -> bool:
        index = bisect_left(self.segments, (position + 1, 0))
        return index > 0 and position < self.segments[index - 1][1]

    def overlaps(self, other: Lane) -> bool:
        few, many = sorted((self.segments, other.segments), key=len)
        for start, end in few:
            index = bisect_left(many, (end, 0))
            if index and many[index - 1][1] > start:
                return True
        return False

    def holder(self, position: int) -> Lane | None:
        """The lane whose register holds this origin at a position."""
        if self.bundle.register is not None:
            return self
        index = bisect_right(self.pieces, position, key=lambda piece: piece[0])
        return self.pieces[index - 1][2] if index and position < self.pieces[index - 1][1] else None

    @property
    def unit(self) -> int | None:
        register = self.bundle.register
        return None if register is None else register.units[self.bundle.lanes[0] is not self]


class Bundle:
    """What gets one register, or one pair."""

    __slots__ = ("bank", "lanes", "register", "scope", "size", "weight", "whole_blocks")

    def __init__(self, bank: str, lanes: list[Lane]) -> None:
        self.bank = bank
        self.lanes = lanes
        self.register: Register | None = None
        self.scope: Loop | None = None
        """The loop that a piece is confined to."""
        self.whole_blocks = True
        """False for a piece that is loaded and stored inside one block, not on edges."""
        self.size = 0
        self.weight = 0.0


class Ranges:
    def __init__(self, function: Function, registers: RegisterFile) -> None:
        self.blocks = function.blocks
        self.index = {block: index for index, block in enumerate(self.blocks)}
        self.starts: list[int] = []
        """Of each block, and then the end of the last."""
        self.instrs: list[Instr | None] = []
        """By half the position."""
        self.calls: list[int] = []
        self.fixed: list[tuple[int, int, int]] = []
        """(unit, start, end) for the registers that the code names."""
        self.lanes: dict[Operand, Lane] = {}
        self._homes: dict[Lane, tuple[int, int]] = {}
        self._reached: dict[Lane, dict[int, int]] = {}
        """For a value that leaves its block: by block, where its last use there ends."""
        for index, block in enumerate(self.blocks):
            self._scan(index, block)
        self.starts.append(2 * len(self.instrs))
        self.fixed += [(unit, call, call + 1) for call in self.calls for unit in registers.clobbered]
        for lane, (_, start) in self._homes.items():
            if lane not in self._reached:
                lane.segments = [(start, (lane.refs[-1] if lane.refs else start) + 1)]
        self._sweep()

    def block_at(self, position: int) -> int:
        return bisect_right(self.starts, position) - 1

    def entry(self, block: Block) -> int:
        return self.starts[self.index[block]] + 1

    def exit(self, block: Block) -> int:
        return self.starts[self.index[block] + 1] - 1

    def _define(self, value: Value, index: int, position: int) -> Lane:
        assert value.bank is not None
        lane = self.lanes[value] = Lane(value.bank)
        lane.values.append(value)
        self._homes[lane] = index, position
        return lane

    def _scan(self, index: int, block: Block) -> None:
        lanes, homes, reached = self.lanes, self._homes, self._reached
        position = start = 2 * len(self.instrs)
        self.starts.append(start)
        self.instrs += [None, *block.instrs]
        for param in block.params:
            self._define(param, index, start + 1)
        written: dict[Register, int] = {}
        for instr in block.instrs:
            position += 2
            for arg in instr.args:
                if type(arg) is Value:
                    lane = lanes[arg]
                    lane.refs.append(position)
                    if homes[lane][0] != index:
                        reached.setdefault(lane, {})[index] = position + 1
                elif type(arg) is Register and (arg in written or not index):
                    self.fixed.append((arg.units[0], written.get(arg, start), position + 1))
            if instr.call is not None:
                self.calls.append(position + 1)
            for result in instr.defs:
                if type(result) is Register:
                    written[result] = position + 1
                    self.fixed.append((result.units[0], position + 1, position + 2))
                elif result in lanes:
                    lanes[result].refs.append(position + 1)
                    lanes[result].constant = None
                else:
                    assert type(result) is Value
                    lane = self._define(result, index, position + 1)
                    lane.refs.append(position + 1)
                    if instr.op is g.COPY and is_constant(instr.args[0]):
                        lane.constant = instr.args[0]
        for edge in block.successors:
            for arg in edge.args:
                if type(arg) is Value:
                    reached.setdefault(lanes[arg], {})[index] = position + 2

    def _liveness(
        self, used: list[int], defined: list[int], passed: list[int]
    ) -> tuple[list[int], list[int]]:
        """The sets that are live into and out of each block. All sets are bit masks."""
        index = self.index
        sources = [[index.get(edge.source, -1) for edge in block.predecessors] for block in self.blocks]

        def live_in(block: int, live: int) -> int:
            return used[block] | live & ~defined[block]

        blocks = range(len(sources))
        live_out = fixpoint.live_out(blocks, sources.__getitem__, live_in, dict(enumerate(passed)))
        return [live_in(block, live) for block, live in live_out.items()], list(live_out.values())

    def _sweep(self) -> None:
        """Find the segments of the values that leave their blocks, visiting only where liveness changes."""
        lanes, starts = list(self._reached), self.starts
        used, defined, passed = ([0] * len(self.blocks) for _ in range(3))
        for number, lane in enumerate(lanes):
            home, bit = self._homes[lane][0], 1 << number
            defined[home] |= bit
            for index, end in self._reached[lane].items():
                if index != home:
                    used[index] |= bit
                if end == starts[index + 1]:
                    passed[index] |= bit
        live_in, live_out = self._liveness(used, defined, passed)
        opened, before = [0] * len(lanes), 0
        for index, live in enumerate([*live_in, 0]):
            for number in _members(before & ~live):
                lanes[number].segments.append((opened[number], starts[index]))
            for number in _members(live & ~before):
                opened[number] = starts[index]
            if index < len(live_out):
                before = live_out[index]
                for number in _members(defined[index]):
                    opened[number] = self._homes[lanes[number]][1]
                for number in _members(live & ~before):
                    lanes[number].segments.append((opened[number], self._reached[lanes[number]][index]))


def _members(mask: int) -> Iterator[int]:
    while mask:
        number = mask.bit_length() - 1
        mask ^= 1 << number
        yield number
