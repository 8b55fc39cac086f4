"""Which members of static variables each access, and each piece of the program, may touch."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TypeAlias

from wcc.hir.pointers.constraints import Pointers
from wcc.hir.pointers.layout import Member
from wcc.hir.pointers.lvalues import accessed_bytes
from wcc.hir.pointers.memory import Access, Use
from wcc.hir.pointers.solution import Solution
from wcc.hir.pointers.uses import Touch
from wcc.hir.program import Function, Variable
from wcc.hir.types import is_read_only
from wcc.support.graph import strong_components

Members: TypeAlias = frozenset[tuple[Variable, Member]]


class Usage:
    def __init__(self, pointers: Pointers, solution: Solution) -> None:
        self.bodies, self.solution, self.memory = pointers.bodies, solution, pointers.memory
        self._known: dict[tuple[frozenset[int], Access], Members] = {}

    def reachable(self, roots: Iterable[Function]) -> frozenset[Function]:
        def callees(function: Function) -> Iterator[Function]:
            for call in self.bodies[function].calls:
                yield from filter(self.bodies.__contains__, self.solution.targets(call.callee).functions)

        return frozenset(each for cycle in strong_components(roots, callees) for each in cycle)

    def touches(self, functions: Iterable[Function], writes: bool) -> list[Touch]:
        return [touch for each in functions for touch in self.bodies[each].touches if touch.writes == writes]

    def members(self, touches: Iterable[Touch]) -> Members:
        return frozenset().union(*set(map(self.touched, touches)))

    def touched(self, touch: Touch) -> Members:
        """Each activation has its own locals, so they are left out."""
        memory, (variable, sources, steps) = self.memory, touch.place
        pointers = memory.solver.summary(sources if variable is None else (memory.address(variable),))
        key = pointers, Access(steps, accessed_bytes(touch.lvalue) if touch.lvalue else 1, Use.COPY)
        if key not in self._known:
            self._known[key] = frozenset(
                (named, member)
                for location in memory.solver.expanded(pointers)
                if isinstance(named := memory.named(location), Variable) and named.static
                for member in memory.members(location, key[1])
            )
        return self._known[key]

    def escaped(self, touches: Iterable[Touch]) -> Members:
        """What these stores may reach through pointers that are not followed, volatile ones aside."""
        plain = (touch for touch in touches if touch.lvalue is None or not touch.lvalue.type.volatile)
        if not any(self.solution.targets(touch.place.sources).outside for touch in plain):
            return frozenset()
        return frozenset(
            (variable, member)
            for variable in self.solution.targets((self.memory.escaped,)).variables
            if variable.static and not is_read_only(variable.type)
            for member in self.memory.layouts.of(variable.type).members
        )
