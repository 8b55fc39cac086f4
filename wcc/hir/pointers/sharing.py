"""Makes volatile the accesses to members that an interrupt handler shares with the code that it interrupts.

Firmware orders them by locks, barriers and calls into other files. None of those leaves a trace that the
analysis of machine code could see, and the last is gone when the whole program is optimised at once.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import TypeAlias

from wcc.hir import nodes as hir
from wcc.hir.pointers.constraints import Pointers
from wcc.hir.pointers.layout import Member
from wcc.hir.pointers.lvalues import accessed_bytes
from wcc.hir.pointers.memory import Access, Use
from wcc.hir.pointers.solution import Solution
from wcc.hir.pointers.uses import Touch
from wcc.hir.program import Function, Variable
from wcc.hir.types import made_volatile
from wcc.support.graph import strong_components

Members: TypeAlias = frozenset[tuple[Variable, Member]]

_INSTALLERS = ("_install_int_handler", "_install_trap_handler")


def make_shared_data_volatile(pointers: Pointers, solution: Solution) -> None:
    handlers = list(dict.fromkeys(_handlers(pointers, solution)))
    if not handlers:
        return
    usage = _Usage(pointers, solution)
    runs = {handler: usage.reachable([handler]) for handler in handlers}
    in_handlers = frozenset[Function]().union(*runs.values())
    interrupted = usage.reachable([each for each in pointers.bodies if each not in in_handlers])
    written = {handler: usage.members(runs[handler], writes=True) for handler in handlers}
    read = {handler: usage.members(runs[handler], writes=False) for handler in handlers}
    writers, readers = (Counter(each for used in kind.values() for each in used) for kind in (written, read))
    for function, body in pointers.bodies.items():
        owners = [handler for handler in handlers if function in runs[handler]]
        # No handler interrupts itself.
        own = owners[0] if len(owners) == 1 and function not in interrupted else None
        own_writes, own_reads = (written[own], read[own]) if own else (frozenset(), frozenset())
        for touch in body.touches:
            if any(
                writers[each] > (each in own_writes) or (touch.writes and readers[each] > (each in own_reads))
                for each in usage.touched(touch)
            ):
                touch.lvalue.type = made_volatile(touch.lvalue.type)


def _handlers(pointers: Pointers, solution: Solution) -> Iterator[Function]:
    for function, body in pointers.bodies.items():
        if function.convention in ("interrupt", "interrupt_handler"):
            yield function
        for call, _, args in body.calls:
            if type(call.callee) is hir.FunctionRef and call.callee.function.name in _INSTALLERS:
                passed = solution.targets(source for arg in args for source in arg).functions
                yield from (each for each in passed if each.defined)


class _Usage:
    def __init__(self, pointers: Pointers, solution: Solution) -> None:
        self._bodies, self._memory, self._solution = pointers.bodies, pointers.memory, solution
        self._known: dict[tuple[frozenset[int], Access], Members] = {}

    def reachable(self, roots: list[Function]) -> frozenset[Function]:
        def callees(function: Function) -> Iterator[Function]:
            for call in self._bodies[function].calls:
                yield from filter(self._bodies.__contains__, self._solution.targets(call.callee).functions)

        return frozenset(each for cycle in strong_components(roots, callees) for each in cycle)

    def members(self, functions: frozenset[Function], writes: bool) -> Members:
        touches = (
            touch for each in functions for touch in self._bodies[each].touches if touch.writes == writes
        )
        return frozenset().union(*set(map(self.touched, touches)))

    def touched(self, touch: Touch) -> Members:
        """Of static variables: each activation has its own locals."""
        memory, (variable, sources, steps) = self._memory, touch.place
        pointers = memory.solver.summary(sources if variable is None else (memory.address(variable),))
        key = pointers, Access(steps, accessed_bytes(touch.lvalue), Use.COPY)
        if key not in self._known:
            self._known[key] = frozenset(
                (named, member)
                for location in memory.solver.expanded(pointers)
                if isinstance(named := memory.named(location), Variable) and named.static
                for member in memory.members(location, key[1])
            )
        return self._known[key]
