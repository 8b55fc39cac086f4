"""Writes the assigned registers into the code, with the loads, stores and moves that connect them."""

from __future__ import annotations

from heapq import heappop, heappush
from typing import Any

from wcc.lir import edit
from wcc.lir import generic as g
from wcc.lir.allocation.assign import Assignment
from wcc.lir.allocation.constraints import RegisterFile, layout_of
from wcc.lir.allocation.moves import Move, Place, in_sequence, instruction
from wcc.lir.allocation.ranges import Lane, Ranges
from wcc.lir.allocation.regions import move_weight
from wcc.lir.frequency import Frequencies
from wcc.lir.ir import Block, Edge, Function, Instr, Operand, Slot, Value
from wcc.machine.isa import Register

_Moves = dict[int, list[Move]]
"""By the position of an instruction."""


class Rewriter:
    """Leaves block parameters, edge arguments and needless copies in place for the checker."""

    def __init__(
        self,
        function: Function,
        ranges: Ranges,
        registers: RegisterFile,
        assignment: Assignment,
        weights: Frequencies,
    ) -> None:
        self._function = function
        self._ranges = ranges
        self._registers = registers
        self._busy = assignment.occupancy.busy
        self._weights = weights
        self._pairs = {
            each.units[0]: each for bank in registers.pair_banks.values() for each in registers.banks[bank]
        }
        self._words = [each for bank in registers.banks.values() for each in bank if len(each.units) == 1]
        self._pieces = [
            lane
            for bundle in assignment.bundles
            for lane in bundle.lanes
            if lane.origin is not lane and lane.segments
        ]
        self._dirty: set[Lane] = set()
        """The pieces that may hold something newer than the slot does, and store it where they end."""
        self._temporaries: dict[int, Slot] = {}

    def run(self) -> None:
        ranges = self._ranges
        for piece in self._pieces:
            piece.origin.pieces += [(start, end, piece) for start, end in piece.segments]
        split = [lane for lane in dict.fromkeys(ranges.lanes.values()) if lane.bundle.register is None]
        for lane in split:
            lane.pieces.sort(key=lambda piece: piece[0])
        self._share_slots([lane for lane in split if lane.constant is None])
        blocks = ranges.blocks[:]
        crossing = self._crossings()
        before, after = self._spill_code(crossing)
        for block in blocks:
            self._rewrite(block, before, after)
        for edge in [edge for block in blocks for edge in block.successors if edge.args or edge in crossing]:
            self._resolve(edge, crossing.get(edge, {}))

    def _share_slots(self, lanes: list[Lane]) -> None:
        busy: list[tuple[int, int, Slot]] = []
        for count, lane in enumerate(sorted(lanes, key=lambda lane: lane.segments[0])):
            lane.slot = heappop(busy)[2] if busy and busy[0][0] < lane.segments[0][0] else self._new_slot()
            heappush(busy, (lane.segments[-1][1], count, lane.slot))

    def _new_slot(self) -> Slot:
        self._function.slots.append(Slot(4, 4))
        return self._function.slots[-1]

    def _temporary(self, index: int) -> Slot:
        if index not in self._temporaries:
            self._temporaries[index] = self._new_slot()
        return self._temporaries[index]

    def _register(self, lane: Lane) -> Register:
        unit = lane.unit
        assert unit is not None
        return self._registers.units[unit]

    def _place(self, origin: Lane, position: int) -> Place:
        holder = origin.holder(position)
        return _home(origin) if holder is None else self._register(holder)

    def _spill_code(self, crossing: dict[Edge, dict[Lane, None]]) -> tuple[_Moves, _Moves]:
        """The moves before and after instructions. A piece that is not dirty stores as it writes."""
        ranges = self._ranges
        left: dict[Lane | None, float] = {}
        for edge, lanes in crossing.items():
            for lane in lanes:
                holder = lane.holder(ranges.exit(edge.source))
                if holder is not lane.holder(ranges.entry(edge.target)):
                    left[holder] = left.get(holder, 0.0) + move_weight(edge, self._weights)
        before: _Moves = {}
        after: _Moves = {}
        for piece in self._pieces:
            origin, register = piece.origin, self._register(piece)
            written = [ref for ref in piece.refs if ref & 1] if origin.slot else []
            blocks = [ranges.blocks[ranges.block_at(ref)] for ref in written]
            if not piece.bundle.whole_blocks:
                if not piece.refs[0] & 1:
                    before.setdefault(piece.refs[0], []).append((register, _home(origin)))
                written = written[-1:] if origin.covers(piece.refs[-1] + 1) else []
            # What a terminator writes can be stored only on its edges.
            if any(ranges.exit(block) in piece.refs for block in blocks) or (
                piece.bundle.whole_blocks
                and left.get(piece, 0.0) < sum(map(self._weights.blocks.__getitem__, blocks))
            ):
                self._dirty.add(piece)
                continue
            for ref in written:
                after.setdefault(ref - 1, []).append((_home(origin), register))
        return before, after

    def _rewrite(self, block: Block, before: _Moves, after: _Moves) -> None:
        lanes = self._ranges.lanes
        position = self._ranges.entry(block) - 1
        old, block.instrs = block.instrs, []
        for instr in old:
            position += 2
            if position in before:
                block.instrs += [instruction(move, instr.span) for move in before[position]]
            defs: list[Any] = [
                self._place(lanes[v], position + 1) if type(v) is Value else v for v in instr.defs
            ]
            args: list[Any] = [self._place(lanes[v], position) if type(v) is Value else v for v in instr.args]
            if instr.op is g.COPY:
                if defs[0] is args[0] or type(defs[0]) is not Register:
                    defs, args = [], []
            elif (layout := layout_of(instr.op)) is not None:
                for operands, pairs in ((defs, layout.pair_defs), (args, layout.pair_args)):
                    for at in reversed(pairs):
                        operands[at : at + 2] = [self._pairs[operands[at].units[0]]]
            instr.defs, instr.args = defs, args
            block.instrs.append(instr)
            if position in after:
                block.instrs += [instruction(move, instr.span) for move in after[position]]

    def _crossings(self) -> dict[Edge, dict[Lane, None]]:
        """For each edge, the split lanes that are live across it and in a register at one of its ends."""
        ranges, starts = self._ranges, self._ranges.starts
        found: dict[Edge, dict[Lane, None]] = {}
        for piece in self._pieces:
            for start, end in piece.segments:
                for index in range(ranges.block_at(start), ranges.block_at(end - 1) + 1):
                    block = ranges.blocks[index]
                    edges = block.predecessors if start <= starts[index] + 1 else []
                    for edge in edges + block.successors if end >= starts[index + 1] else edges:
                        if self._passes(piece.origin, edge):
                            found.setdefault(edge, {})[piece.origin] = None
        return found

    def _passes(self, lane: Lane, edge: Edge) -> bool:
        """Whether a lane holds the same word at both ends of an edge."""
        lanes, entry = self._ranges.lanes, self._ranges.entry(edge.target)
        if lane.covers(entry - 1) or not lane.covers(entry):
            return lane.covers(entry)
        pairs = zip(edge.target.params, edge.args, strict=True)
        return any(lanes[param] is lane and lanes.get(arg) is lane for param, arg in pairs)

    def _resolve(self, edge: Edge, through: dict[Lane, None]) -> None:
        ranges = self._ranges
        leave, enter = ranges.exit(edge.source), ranges.entry(edge.target)
        moves: dict[Place, Place] = {}
        for param, arg in zip(edge.target.params, edge.args, strict=True):
            lane = ranges.lanes[param]
            if type(arg) is Value and ranges.lanes[arg] is lane:
                continue
            given = self._place(ranges.lanes[arg], leave) if type(arg) is Value else arg
            moves[self._place(lane, enter)] = given
            if lane.slot and lane.holder(enter) not in self._dirty:
                moves[lane.slot] = given
        for lane in through:
            source, target = lane.holder(leave), lane.holder(enter)
            if source is not target:
                if source in self._dirty and lane.slot:
                    moves[lane.slot] = self._place(lane, leave)
                if target is not None:
                    moves[self._register(target)] = self._place(lane, leave)
        if any(destination is not source for destination, source in moves.items()):
            free = [each for each in self._words if not self._busy[each.units[0]][enter]]
            self._insert(edge, in_sequence(moves, free, self._words[0], self._temporary), leave)

    def _insert(self, edge: Edge, moves: list[Move], leave: int) -> None:
        source, target = edge.source, edge.target
        last = source.instrs[-1]
        code = [instruction(move, last.span) for move in moves]
        if last.op is g.JUMP:
            source.instrs[-1:-1] = code
        elif len(target.predecessors) == 1:
            target.instrs[:0] = code
        elif self._may_precede(edge, last, moves, leave):
            source.instrs[-1:-1] = code
            for destination, _ in moves:
                assert type(destination) is Register
                self._busy[destination.units[0]][leave] = 1
        else:
            edit.split_edge(self._function, edge).instrs[:0] = code

    def _may_precede(self, edge: Edge, branch: Instr, moves: list[Move], leave: int) -> bool:
        """Whether the moves are harmless before the branch, and cheaper there than in a block with a jump."""
        taken, runs = self._weights.edges[edge], self._weights.blocks[edge.source]
        if len(moves) * runs > (len(moves) + 2) * taken:
            return False
        for destination, source in moves:
            if type(destination) is not Register or source in branch.defs:
                return False
            row = self._busy[destination.units[0]]
            if row[leave] or row[leave - 1]:
                return False
        return True


def _home(origin: Lane) -> Operand | Slot:
    home = origin.slot or origin.constant
    assert home is not None
    return home
