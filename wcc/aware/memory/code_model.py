"""What each block gains in the code scratchpad, and what the jumps between the memories cost."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from wcc.aware.memory.allocation import Costs
from wcc.aware.memory.estimate import Estimate
from wcc.aware.memory.profile import Profile, calls
from wcc.link.image import Image
from wcc.lir.ir import Block, Edge
from wcc.lir.shape import Shape
from wcc.machine.board import Memory
from wcc.targets.tricore.linking.transfers import crossing

Piece: TypeAlias = tuple[str, int]
"""A function's symbol and the number of one of its blocks, as in `CodeSite`."""

_MOST_GROUPS = 70
_FINEST_SHARE = 12
"""Blocks are grouped only up to this fraction of the room, so that the groups can still fill it."""


class CodeModel:
    def __init__(self, image: Image, movable: Sequence[str], scratchpad: Memory) -> None:
        self.image, self._scratchpad = image, scratchpad
        board = self._board = image.board
        self.outside = board.layout.code[0]
        self._cache = board.icache if self.outside.cached else None
        self._line = self._cache.line if self._cache else board.timing.line_buffer
        self._stall = self.outside.fetch - scratchpad.fetch
        self._seen_stalls: dict[Piece, float] = {}
        self._out, self._in = (
            [crossing(board, source, target, is_call) for is_call in (False, True)]
            for source, target in ((scratchpad, self.outside), (self.outside, scratchpad))
        )
        self.size: Costs[Piece] = Costs()
        """The bytes in the scratchpad."""
        self.pieces: dict[str, list[Piece]] = {}
        for symbol in movable:
            self._add_sizes(symbol)
        others = (routine for symbol, routine in image.routines.items() if symbol not in self.pieces)
        self.fixed_bytes = sum(
            part.size for each in others for part in each.parts if part.memory == scratchpad.name
        )

    def _add_sizes(self, symbol: str) -> None:
        routine = self.image.routines[symbol]
        for block in routine.function.blocks:
            piece = symbol, routine.origins[block]
            self.size.add(piece, self.image.end(block) - self.image.addresses[block])
            for edge in block.successors:
                self.size.add_parted(piece, (symbol, routine.origins[edge.target]), self._out[False][1])
        self.pieces[symbol] = list(
            dict.fromkeys((symbol, routine.origins[block]) for block in routine.function.blocks)
        )
        self.size.add(self.pieces[symbol][0], routine.parts[0].align / 2)

    def path(self, profile: Profile) -> Costs[Piece]:
        """The cycles of the profile's path under any allocation."""
        costs = self._costs(profile, profile.runs, profile.taken)
        inside = {
            (symbol, routine.origins[block])
            for symbol, routine in profile.image.routines.items()
            for block in routine.function.blocks
            if block.memory == self._scratchpad.name
        }
        costs.calibrate(inside, profile.wcet)
        return costs

    def guess(self, profile: Profile, share: float) -> Costs[Piece]:
        """The ways that branch off the path, as if each were taken for a share of the branch's runs."""
        runs: dict[Block, float] = {}
        taken: dict[Edge, float] = {}
        for symbol in self.pieces if share else ():
            for block in Shape(profile.image.functions[symbol].blocks[0]).order:
                if profile.runs[block]:
                    flow = profile.runs[block] * share
                else:
                    flow = runs[block] = sum(taken.get(edge, 0.0) for edge in block.predecessors)
                aside = [
                    edge for edge in block.successors if edge in profile.feasible and not profile.taken[edge]
                ]
                taken.update(dict.fromkeys(aside, flow / max(1, len(aside))))
        return self._costs(profile, runs, taken)

    def estimated(self, estimate: Estimate) -> Costs[Piece]:
        """What an allocation adds to the cycles of the estimated runs."""
        return self._costs(estimate, estimate.runs, estimate.taken)

    def _costs(
        self, profile: Profile | Estimate, runs: Mapping[Block, float], taken: Mapping[Edge, float]
    ) -> Costs[Piece]:
        image = profile.image
        costs: Costs[Piece] = Costs()
        for symbol in profile.functions:
            routine = image.routines[symbol]
            for block in routine.function.blocks:
                piece = symbol, routine.origins[block]
                if runs.get(block):
                    costs.add(piece, -self._gain(profile, piece, block, runs[block], taken))
                for edge in block.successors:
                    if taken.get(edge):
                        self._add_crossing(
                            costs, piece, (symbol, routine.origins[edge.target]), taken[edge], False
                        )
            for block, callee in calls(image, symbol):
                if runs.get(block) and callee in image.routines:
                    entry = callee, image.functions[callee].blocks[0].number
                    self._add_crossing(costs, (symbol, routine.origins[block]), entry, runs[block], True)
        return costs

    def _gain(
        self,
        profile: Profile | Estimate,
        piece: Piece,
        block: Block,
        runs: float,
        taken: Mapping[Edge, float],
    ) -> float:
        """Which block pays for a line changes with every link, so each is charged by its bytes."""
        image = profile.image
        start = image.addresses[block]
        lines = (image.end(block) - start) / self._line
        if self._cache is not None:
            if isinstance(profile, Estimate):
                return lines * self._stall * profile.misses(block, self._cache.size)
            if block.memory != self._scratchpad.name and profile.runs[block]:
                self._seen_stalls[piece] = profile.stalls[block]
            return max(lines * self._stall, self._seen_stalls.get(piece, 0))
        jumps = 0.0 if block.predecessors else runs
        for edge in block.predecessors:
            returns = edge.source.instrs and edge.source.instrs[-1].call
            jumps += taken.get(edge, 0) * (
                1 if returns else min(1, abs(image.end(edge.source) - start) / self._line)
            )
        return (runs * lines + jumps) * self._stall

    def _add_crossing(
        self, costs: Costs[Piece], source: Piece, target: Piece, count: float, is_call: bool
    ) -> None:
        stall = 0 if self._cache else self._stall
        cycles, size = self._in[is_call]
        costs.add_parted(target, source, count * (cycles + stall * size / self._line))
        costs.add_parted(source, target, count * (self._out[is_call][0] + stall * (not is_call)))

    def groups(self, sums: Sequence[Costs[Piece]], room: int) -> dict[Piece, Piece]:
        """The leader of each block that may gain. To keep the problem small, close neighbours go together."""
        gains: Counter[Piece] = Counter()
        bonds: Counter[tuple[Piece, Piece]] = Counter()
        for costs in sums:
            gains.subtract(costs.inside)
            bonds.update(costs.parted)
        size = {piece: self.size.inside[piece] for piece in gains if piece in self.size.inside}
        size = self._densest(size, gains, room)
        leader = {piece: piece for piece in size}

        def find(piece: Piece) -> Piece:
            while leader[piece] != piece:
                piece = leader[piece] = leader[leader[piece]]
            return piece

        pairs = [pair for pair in bonds if pair[0] in size and pair[1] in size]
        pairs.sort(key=lambda pair: -bonds[pair] / (1 + max(gains[pair[0]], gains[pair[1]])))
        count = len(size)
        for pair in pairs:
            first, second = map(find, pair)
            if (
                count > _MOST_GROUPS
                and first != second
                and size[first] + size[second] <= room / _FINEST_SHARE
            ):
                leader[second] = first
                size[first] += size[second]
                count -= 1
        return {piece: find(piece) for piece in leader}

    @staticmethod
    def _densest(size: dict[Piece, float], gains: Mapping[Piece, float], room: int) -> dict[Piece, float]:
        """The blocks that gain most for each byte, up to a few times the room. The others stand no chance."""
        kept, left = {}, 3.0 * room + 256
        for piece in sorted(size, key=lambda piece: -gains[piece] / (1 + size[piece])):
            if size[piece] <= room and left > 0:
                kept[piece] = size[piece]
                left -= size[piece]
        return kept

    def completed(self, chosen: set[Piece], room: int) -> set[Piece]:
        """With as many more whole functions as fit, those that lack least first."""

        def lacking(symbol: str) -> float:
            return sum(self.size.inside[piece] for piece in self.pieces[symbol] if piece not in chosen)

        left = room - self.size.value(chosen)
        for symbol in sorted(self.pieces, key=lacking):
            if lacking(symbol) <= left:
                left -= lacking(symbol)
                chosen = chosen.union(self.pieces[symbol])
        return chosen
