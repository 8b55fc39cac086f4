"""Cuts a bundle that found no register into pieces: by loops, then by blocks, then at the widest gap.

Between its pieces a value is in its stack slot, or, if it is a constant, nowhere.
"""

from __future__ import annotations

from bisect import bisect_left
from itertools import pairwise

from wcc.lir.allocation.ranges import Bundle, Lane, Ranges, Segment
from wcc.lir.ir import Block
from wcc.lir.shape import Loop
from wcc.support.graph import LoopForest


class Splitter:
    def __init__(self, ranges: Ranges, forest: LoopForest[Block]) -> None:
        self._ranges = ranges
        self._innermost = forest.innermost
        self._extents: dict[Loop, list[Segment]] = {}

    def split(self, bundle: Bundle) -> list[Bundle]:
        for lane in bundle.lanes:
            lane.hints.sort(key=_position)
        halves = sorted({ref >> 1 for lane in bundle.lanes for ref in lane.refs})
        if bundle.whole_blocks:
            return self._by_loops(bundle, bundle.scope, halves)
        if len(halves) < 2:
            raise LookupError(
                f"no register of bank {bundle.bank} is left for {self._ranges.instrs[halves[0]]}"
            )
        calls = self._ranges.calls
        gaps = [
            (bisect_left(calls, 2 * before + 1) != bisect_left(calls, 2 * after), after - before)
            for before, after in pairwise(halves)
        ]
        # Cutting all gaps that are nearly as bad at once keeps the number of rounds logarithmic.
        crosses, widest = max(gaps)
        runs = [[halves[0]]]
        for half, gap in zip(halves[1:], gaps, strict=True):
            if gap[0] or (not crosses and gap[1] > 0.75 * widest):
                runs.append([])
            runs[-1].append(half)
        return [piece for run in runs for piece in self._stretch(bundle, run)]

    def _by_loops(self, bundle: Bundle, scope: Loop | None, halves: list[int]) -> list[Bundle]:
        groups: dict[Loop | Block, list[int]] = {}
        for half in halves:
            block = self._ranges.blocks[self._ranges.block_at(2 * half)]
            place: Loop | Block = block
            loop = self._innermost.get(block)
            while loop is not None and loop is not scope:
                place, loop = loop, loop.parent
            groups.setdefault(place, []).append(half)
        pieces = []
        for place, members in groups.items():
            if isinstance(place, Block):
                pieces += self._stretch(bundle, members)
                continue
            piece = _piece(bundle, [self._extent(place)] * len(bundle.lanes))
            piece.scope = place
            pieces.append(piece)
        return pieces

    def _extent(self, loop: Loop) -> list[Segment]:
        if loop not in self._extents:
            starts = self._ranges.starts
            extent = self._extents[loop] = []
            for index in sorted(map(self._ranges.index.__getitem__, loop.nodes)):
                start = extent.pop()[0] if extent and extent[-1][1] == starts[index] else starts[index]
                extent.append((start, starts[index + 1]))
        return self._extents[loop]

    def _stretch(self, bundle: Bundle, halves: list[int]) -> list[Bundle]:
        """The piece from the first to the last of some instructions of one block, if it needs one."""
        extents = []
        for lane in bundle.lanes:
            refs = _between(lane.refs, 2 * halves[0], 2 * halves[-1] + 2)
            if lane.constant is not None and len(refs) == 1 and refs[0] & 1:
                refs = []
            extents.append([(refs[0], refs[-1] + 1)] if refs else [])
        if not any(extents):
            return []
        piece = _piece(bundle, extents)
        piece.whole_blocks = False
        return [piece]


def _between(positions: list[int], start: int, end: int) -> list[int]:
    return positions[bisect_left(positions, start) : bisect_left(positions, end)]


def _piece(bundle: Bundle, extents: list[list[Segment]]) -> Bundle:
    piece = Bundle(bundle.bank, [])
    for lane, extent in zip(bundle.lanes, extents, strict=True):
        part = Lane(bundle.bank)
        part.bundle, part.origin, part.constant = piece, lane.origin, lane.constant
        for low, high in extent:
            first = max(bisect_left(lane.segments, (low, 0)) - 1, 0)
            for start, end in lane.segments[first : bisect_left(lane.segments, (high, 0))]:
                if end > low:
                    part.segments.append((max(start, low), min(end, high)))
            part.refs += _between(lane.refs, low, high)
            hints = lane.hints
            part.hints += hints[
                bisect_left(hints, low, key=_position) : bisect_left(hints, high, key=_position)
            ]
        piece.lanes.append(part)
    return piece


def _position(hint: tuple[int, float, object]) -> int:
    return hint[0]
