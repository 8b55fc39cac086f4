"""Catches a plugin that changes how often a loop runs and leaves the loop's facts as they were."""

from __future__ import annotations

from collections.abc import Iterable

from wcc.flow.facts import Point
from wcc.hir.analysis.counted import trip_count
from wcc.hir.analysis.loops import loop_sites
from wcc.hir.program import Function


class TripCounts:
    def __init__(self, functions: Iterable[Function]) -> None:
        self._known: dict[Point, int] = {}
        self.faults(functions)

    def faults(self, functions: Iterable[Function]) -> list[str]:
        """A loop that keeps its points has to keep its count, wherever its code states one."""
        found = []
        for function in functions:
            for site in loop_sites(function):
                count, points = trip_count(site), site.loop.points
                if count is not None and self._known.setdefault(points.enter, count) != count:
                    found.append(
                        f"the loop at {points.span} now makes {count} passes, but its flow facts are "
                        f"those for {self._known[points.enter]}; give it new points by a rule"
                    )
        return found
