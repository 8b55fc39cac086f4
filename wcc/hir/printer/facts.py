"""Spells a program's flow facts as pragmas."""

from __future__ import annotations

import math
from collections import Counter

from wcc.flow.facts import Constraint, LoopBound, Point, PointKind, Terms
from wcc.flow.restrictions import restrictions_for
from wcc.hir import nodes as hir
from wcc.hir.cfg import Graph
from wcc.hir.printer.names import Namespace
from wcc.hir.program import Function, Program
from wcc.hir.walk import statements


def pragma(text: str) -> str:
    return f'_Pragma("{text}")'


class FactPrinter:
    """A marker's name is unique to one function, and counts all its places there."""

    def __init__(self, program: Program, function_names: dict[Function, str]) -> None:
        defined = [function for function in program.functions if function.defined]
        constraints = [*_restrictions(program), *(each for f in defined for each in f.facts.constraints)]
        named = {point for constraint in constraints for point in constraint.points()}
        names = Namespace(function_names.values())
        self._markers: dict[tuple[Function, Point], str] = {}
        self._places: dict[Point, list[str]] = {}
        self._copies: dict[Function, Counter[Point]] = {}
        self._bounds = {
            function: {each.loop.enter: each for each in function.facts.bounds} for function in defined
        }
        uncountable: set[Point] = set()
        for function in defined:
            self._copies[function] = copies = Counter(_points(function))
            for point in filter(named.__contains__, copies):
                self._markers[function, point] = name = names.new(_wish(point))
                self._places.setdefault(point, []).append(name)
            if any(point.kind is PointKind.ENTER and point in named for point in copies):
                uncountable.update(_entered_by_jumps(function))
        self.restrictions = [
            self._restriction(constraint)
            for constraint in constraints
            if uncountable.isdisjoint(constraint.points()) and self._says_something(constraint)
        ]

    def marker(self, function: Function, point: Point) -> str:
        """The pragma that names a point, or an empty string if no restriction needs one."""
        name = self._markers.get((function, point))
        return pragma(f"marker {name}") if name else ""

    def loop_bound(self, function: Function, loop: hir.Loop) -> str:
        bound: LoopBound | None = self._bounds[function].get(loop.points.enter)
        if bound is None or bound.passes is None:
            return ""
        # Passes that were peeled off count towards the same limits, so this loop alone may make fewer.
        copies = self._copies[function]
        least = bound.passes.min if copies[loop.points.begin] == copies[loop.points.enter] == 1 else 0
        return pragma(f"loopbound min {least} max {bound.passes.max}")

    def _says_something(self, constraint: Constraint) -> bool:
        points = (
            [point for _, point in constraint.left] if constraint.relation == "<=" else constraint.points()
        )
        return constraint.constant < 0 or any(point in self._places for point in points)

    def _restriction(self, constraint: Constraint) -> str:
        numbers = [
            constraint.constant,
            *(coefficient for coefficient, _ in (*constraint.left, *constraint.right)),
        ]
        scale = math.lcm(*(number.denominator for number in numbers))
        constant = int(constraint.constant * scale)
        left, right = (
            self._sum(constraint.left, scale, -constant),
            self._sum(constraint.right, scale, constant),
        )
        return pragma(f"flowrestriction {left} {constraint.relation} {right}")

    def _sum(self, terms: Terms, scale: int, constant: int) -> str:
        parts = [
            f"{int(factor * scale)}*{name}" for factor, point in terms for name in self._places.get(point, ())
        ]
        return " + ".join(parts + [str(constant)] * (constant > 0)) or "0"


def _restrictions(program: Program) -> tuple[Constraint, ...]:
    """A restriction for one entry point alone can be a pragma only if there is no other."""
    entries = [function.symbol for function in program.functions if function.entry]
    sources = {point.function for restriction in program.restrictions for point in restriction.points()}
    traces = [function.facts.trace for function in program.functions]
    return restrictions_for(entries[0] if len(entries) == 1 else "", program.restrictions, sources, traces)


def _points(function: Function) -> list[Point]:
    found: list[Point] = []
    for _, statement in statements(function.body):
        if isinstance(statement, hir.Tally):
            found.append(statement.point)
        elif isinstance(statement, hir.Loop):
            found += statement.points.all
    return found


def _entered_by_jumps(function: Function) -> list[Point]:
    """No marker before such a loop could count its entries."""
    edges = (edge for block in Graph(function).blocks for edge in block.successors)
    return [point for edge in edges for point in edge.points if point.kind is PointKind.ENTER]


def _wish(point: Point) -> str:
    return point.name if point.kind is PointKind.MARKER else f"{point.name}_{point.kind.value}"
