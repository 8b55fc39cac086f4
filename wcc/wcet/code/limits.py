"""Reads a function's flow facts off its points: limits for the loops of the machine code, and dead edges."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from wcc.flow.facts import Constraint, Facts, LoopBound, Passes, Point
from wcc.wcet.code.nest import Loop, Nest, Way


class Tally(NamedTuple):
    """How often a loop passes one point: the fewest and the most times."""

    turn: tuple[int, int]
    """From the header round to the header."""
    exits: dict[Way, tuple[int, int]]
    """From the header out along each exit, with what was passed on the way in."""


class Governor(NamedTuple):
    """A bound that limits a loop, because the loop is never entered anew and every turn counts as a pass."""

    bound: LoopBound
    begin: Tally
    complete: Tally
    whole: bool
    """Whether the loop holds all passes of an entry, so that the lower limit applies too."""

    def most(self, passes: Passes, way: Way) -> int:
        """The most back edges before leaving along `way`; negative if it cannot be left there."""
        pairs = ((passes.max_begun, self.begin), (passes.max, self.complete))
        return min((limit - each.exits[way][0]) // each.turn[0] for limit, each in pairs if each.turn[0])

    def least(self, passes: Passes, way: Way) -> int:
        turn = self.begin.turn[1]
        return max(0, -((self.begin.exits[way][1] - passes.min) // turn)) if self.whole and turn else 0

    @property
    def one_to_one(self) -> bool:
        return self.whole and self.begin.turn == self.complete.turn == (1, 1)


class Sites:
    """Where a function's points ride."""

    __slots__ = ("blocks", "nest", "ways")

    def __init__(self, nest: Nest) -> None:
        self.nest = nest
        self.blocks: dict[Point, list[int]] = {}
        self.ways: dict[Point, list[Way]] = {}
        for index, block in enumerate(nest.blocks):
            for point in block.points:
                self.blocks.setdefault(point, []).append(index)
            for position, edge in enumerate(block.successors):
                for point in edge.points:
                    self.ways.setdefault(point, []).append((index, position))

    def __contains__(self, point: Point) -> bool:
        return point in self.blocks or point in self.ways

    def copies(self, point: Point) -> int:
        return len(self.blocks.get(point, ())) + len(self.ways.get(point, ()))

    def inside(self, point: Point, loop: Loop, with_exits: bool = False) -> int:
        ways = (way for way in self.ways.get(point, ()) if way[0] in loop)
        return sum(block in loop for block in self.blocks.get(point, ())) + sum(
            with_exits or self.nest.target(way) in loop for way in ways
        )

    def along(self, way: Way) -> list[Point]:
        return self.nest.blocks[way[0]].successors[way[1]].points

    def arrivals(self, point: Point) -> list[Way]:
        """The edges that pass a point or lead to it. The function's entry is the edge (-1, 0)."""
        ways = list(self.ways.get(point, ()))
        for block in self.blocks.get(point, ()):
            ways += self.nest.predecessors[block] or [(-1, 0)]
        return ways


def dead_ways(sites: Sites, facts: Facts) -> dict[Way, Constraint]:
    """The edges that a constraint of the form `... <= 0` forbids."""
    return {
        way: constraint
        for constraint in facts.constraints
        if not constraint.right
        for _, point in constraint.left
        for way in sites.arrivals(point)
    }


def governors(sites: Sites, facts: Facts) -> list[list[Governor]]:
    """By loop."""
    nest = sites.nest
    found: list[list[Governor]] = [[] for _ in nest.loops]
    for bound in facts.bounds:
        enter, begin, complete = bound.loop.all
        places = [
            block
            for point in (begin, complete)
            for block in (*sites.blocks.get(point, ()), *(way[0] for way in sites.ways.get(point, ())))
        ]
        for loop in _loops_around(nest, places):
            if not sites.inside(enter, loop):
                governor = _governor(sites, loop, bound)
                if governor.begin.turn[0] or governor.complete.turn[0]:
                    found[loop.index].append(governor)
    return found


def scattered(sites: Sites, facts: Facts, found: list[list[Governor]]) -> list[LoopBound]:
    """The bounds that say more than a limit on one loop, because their passes lie in several or in none."""
    settled = {governor.bound.loop.enter for each in found for governor in each if governor.whole}
    return [
        bound
        for bound in facts.bounds
        if bound.loop.enter not in settled and (bound.loop.begin in sites or bound.loop.complete in sites)
    ]


def _loops_around(nest: Nest, blocks: Iterable[int]) -> Iterable[Loop]:
    loops: dict[Loop, None] = {}
    for block in blocks:
        loop = nest.innermost[block]
        while loop is not None and loop not in loops:
            loops[loop] = None
            loop = loop.parent
    return loops


def _governor(sites: Sites, loop: Loop, bound: LoopBound) -> Governor:
    enter, begin, complete = bound.loop.all
    approaches = [_approach(sites, way, enter) for way in loop.entries]
    tallies = [
        _tally(sites, loop, point, enter, [passed.count(point) for passed, _ in approaches])
        for point in (begin, complete)
    ]
    nested = any(sites.inside(begin, inner) for inner in sites.nest.loops if inner.parent is loop)
    copies = sites.inside(begin, loop, with_exits=True) + max(passed.count(begin) for passed, _ in approaches)
    whole = loop.reducible and not nested and copies == sites.copies(begin)
    return Governor(bound, tallies[0], tallies[1], whole and all(entered for _, entered in approaches))


def _approach(sites: Sites, way: Way, enter: Point) -> tuple[list[Point], bool]:
    """The points that are sure to lie between `enter` and the end of an edge, and whether those are all."""
    passed: list[Point] = []
    while True:
        for point in reversed([*sites.nest.blocks[way[0]].points, *sites.along(way)]):
            if point is enter:
                return passed, True
            passed.append(point)
        before = sites.nest.predecessors[way[0]]
        if len(before) != 1:
            return passed, False
        way = before[0]


def _tally(sites: Sites, loop: Loop, point: Point, enter: Point, approaches: Sequence[int]) -> Tally:
    nest = sites.nest

    def count(choose: Callable[[Iterable[int]], int], starts: Iterable[int]) -> Callable[[Way], int]:
        """Over the paths from the start of one of the blocks `starts` to the end of an edge."""
        totals: dict[int, int] = {}

        def up_to(way: Way) -> int:
            points = sites.along(way)
            return totals[way[0]] + (points[: points.index(enter)] if enter in points else points).count(
                point
            )

        for block in range(loop.header, loop.end):
            ways = [up_to(way) for way in nest.predecessors[block] if loop.header <= way[0] < block]
            totals[block] = choose(ways + [0] * (block in starts)) + nest.blocks[block].points.count(point)
        return up_to

    fewest, most = count(min, [loop.header]), count(max, [loop.header])
    turn = min(map(fewest, loop.backs)), max(map(most, loop.backs))
    exits = {way: (min(approaches) + fewest(way), max(approaches) + most(way)) for way in loop.exits}
    if not loop.reducible:
        # A first turn that starts at a side entry counts as a whole one, but may pass the point less often.
        entered = count(min, [nest.target(way) for way in loop.entries] + [loop.header])
        missed = turn[0] - min(map(entered, loop.backs))
        exits = {way: (min(fewest(way) - missed, entered(way)), exits[way][1]) for way in loop.exits}
    return Tally(turn, exits)
