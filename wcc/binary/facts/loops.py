"""Gives machine loops the bounds that pragmas and the facts file state."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from wcc.binary.debug.outline import Region
from wcc.binary.facts.matching import MachineLoops, Match, enclosing
from wcc.flow.facts import LoopBound, LoopPoints, Passes
from wcc.frontend.facts_format import Place
from wcc.frontend.faults import Fault
from wcc.frontend.flow_pragmas import parse_loop_bound
from wcc.lir.shape import Loop, back_edges
from wcc.support.diagnostics import Diagnostics, Span
from wcc.support.symbols import source_name


class Limit(NamedTuple):
    most: int
    """Completed iterations for each entry."""
    stated_at: Span


class Entry(NamedTuple):
    """A `loop` of the facts file."""

    place: Place
    """With the file as spans spell it."""
    address: int | None
    limit: Limit


class LoopFacts:
    def __init__(self, entries: Sequence[Entry], use_pragmas: bool, diagnostics: Diagnostics) -> None:
        # The most precise entry comes first.
        self._entries = sorted(entries, key=lambda each: (not each.place.column, not each.place.line))
        self._use_pragmas, self._diagnostics = use_pragmas, diagnostics
        self.used: set[Span] = set()

    def limit_of(self, region: Region) -> Limit | None:
        """What the user says of a loop of the source."""
        if region.kind == "function":
            return None
        for place, address, limit in self._entries:
            file, line, column = region.span
            fits = place.file in ("", file) and place.line in (0, line) and place.column in (0, column)
            if address is None and fits and place.function in ("", region.function):
                self.used.add(place.span)
                return limit
        try:
            pragmas = region.bounds if self._use_pragmas else ()
            return max((Limit(parse_loop_bound(p.rest, p.span)[1], p.span) for p in pragmas), default=None)
        except Fault as fault:
            self._diagnostics.warning(fault.span, f"{fault.message}; the pragma is ignored", fault.hint)
            return None

    def attach(self, code: MachineLoops) -> None:
        """A `min` is not carried over, since the compiler may have unrolled the loop."""
        bounds: list[LoopBound] = []
        shared: dict[tuple[Loop, Match], LoopPoints] = {}
        for loop in reversed(code.forest.loops):
            match, stated = code.matches[loop], self._by_address(code, loop)
            if match is not None and match.copy.region.kind == "function":
                match = None
            # Several machine loops in one another may share the iterations of one source loop.
            outer = [shared[each, match] for each in enclosing(loop) if match and (each, match) in shared]
            if outer and not (loop.side_entries or stated):
                _mark_iterations(loop, outer[0])
                continue
            limit = stated or (self._by_source(loop, match) if match else self._without_source(code, loop))
            if limit is None and match is None:
                continue
            points = LoopPoints.new(match.copy.region.span if match else code.span(loop))
            _mark_entries(loop, points)
            _mark_iterations(loop, points)
            if match and not (loop.side_entries or stated):
                shared[loop, match] = points
            passes = limit and Passes(0, limit.most, limit.most)
            bounds.append(LoopBound(points, passes, "pragma", limit and limit.stated_at, passes))
        code.function.facts = code.function.facts._replace(bounds=tuple(bounds))

    def _by_address(self, code: MachineLoops, loop: Loop) -> Limit | None:
        found = [
            each for each in self._entries if each.address is not None and code.loop_at(each.address) is loop
        ]
        self.used.update(each.place.span for each in found)
        return max((each.limit for each in found), default=None)

    def _by_source(self, loop: Loop, match: Match) -> Limit | None:
        limit = self.limit_of(match.copy.region)
        if limit is None:
            return None
        # From a side entry, the first jump back to the header need not end an iteration.
        starts = limit.most + 1 + bool(loop.side_entries)
        for region in match.merged:
            if (outer := self.limit_of(region)) is None:
                return None
            starts *= outer.most + 1
        return limit._replace(most=starts - 1)

    def _without_source(self, code: MachineLoops, loop: Loop) -> Limit | None:
        for place, address, limit in self._entries:
            if address is not None or (place.function and place.function != source_name(code.owner(loop))):
                continue
            if not place.line or code.is_only_loop_at(loop, place.file, place.line):
                self.used.add(place.span)
                return limit._replace(most=limit.most + bool(loop.side_entries))
        return None


def _mark_entries(loop: Loop, points: LoopPoints) -> None:
    for block in loop.nodes:
        for edge in block.predecessors:
            if edge.source not in loop.nodes:
                edge.points.append(points.enter)


def _mark_iterations(loop: Loop, points: LoopPoints) -> None:
    for edge in back_edges(loop):
        edge.points += (points.begin, points.complete)
