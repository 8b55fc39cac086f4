"""Cuts a bundle that found no register into pieces: by regions or loops, by blocks, and at the widest gaps.

Between its pieces a value is in its stack slot, or, if it is a constant, nowhere.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from itertools import pairwise

from wcc.lir.allocation.ranges import Bundle, Lane, Ranges, Segment
from wcc.lir.allocation.regions import Regions
from wcc.lir.ir import Block
from wcc.lir.shape import Loop
from wcc.machine.isa import Register
from wcc.support.graph import LoopForest


class Splitter:
    def __init__(self, ranges: Ranges, forest: LoopForest[Block]) -> None:
        self._ranges = ranges
        self._innermost = forest.innermost

    def split(self, bundle: Bundle, regions: Regions, choices: Sequence[Register]) -> list[Bundle]:
        """A piece that comes with a register may take it at once."""
        for lane in bundle.lanes:
            lane.hints.sort(key=_position)
        if bundle.whole_blocks:
            return self._across_blocks(bundle, regions, choices)
        halves = sorted({ref >> 1 for lane in bundle.lanes for ref in lane.refs})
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
        return [piece for run in runs for piece in self._stretch(bundle, 2 * run[0], 2 * run[-1])]

    def _across_blocks(self, bundle: Bundle, regions: Regions, choices: Sequence[Register]) -> list[Bundle]:
        ranges, lane = self._ranges, bundle.lanes[0]
        refs: dict[Block, list[int]] = {}
        for ref in sorted(ref for each in bundle.lanes for ref in each.refs):
            refs.setdefault(ranges.blocks[ranges.block_at(ref)], []).append(ref)
        loops: dict[Loop, None] = {}
        blocks = []
        for block in refs:
            loop = self._innermost.get(block)
            while loop is not None and loop is not bundle.scope and loop.parent is not bundle.scope:
                loop = loop.parent
            if loop is None or loop is bundle.scope:
                blocks.append(block)
            else:
                loops[loop] = None
        pieces = []
        region = regions.cheapest(lane, refs, choices) if len(bundle.lanes) == 1 else None
        if region is not None and region.cost < 0.99 * (
            sum(regions.border_cost(lane, refs, loop.nodes) for loop in loops)
            + sum(regions.block_cost(lane, block, refs[block]) for block in blocks)
        ):
            pieces.append(self._confined(bundle, region.blocks, bundle.scope))
            pieces[0].register = region.register
            loops, blocks = {}, [block for block in refs if block not in region.blocks]
        pieces += [self._confined(bundle, loop.nodes, loop) for loop in loops]
        return pieces + [
            piece for block in blocks for piece in self._stretch(bundle, refs[block][0], refs[block][-1])
        ]

    def _confined(self, bundle: Bundle, blocks: Iterable[Block], scope: Loop | None) -> Bundle:
        starts = self._ranges.starts
        extent: list[Segment] = []
        for index in sorted(map(self._ranges.index.__getitem__, blocks)):
            start = extent.pop()[0] if extent and extent[-1][1] == starts[index] else starts[index]
            extent.append((start, starts[index + 1]))
        piece = _piece(bundle, [extent] * len(bundle.lanes))
        piece.scope = scope
        return piece

    def _stretch(self, bundle: Bundle, first: int, last: int) -> list[Bundle]:
        """The piece from one instruction to another of the same block, if it needs one."""
        extents = []
        for lane in bundle.lanes:
            refs = _between(lane.refs, first & ~1, (last | 1) + 1)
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
