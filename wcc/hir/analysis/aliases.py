"""Notes in the HIR which variables each access through a pointer, and each call, may touch."""

from __future__ import annotations

from collections.abc import Container
from functools import cache

from wcc.hir.analysis.inclusion import members
from wcc.hir.analysis.pointers import OUTSIDE, Pointers
from wcc.hir.program import Effects, Function, Program, Variable
from wcc.support.graph import strong_components

_ANY = 1 << OUTSIDE


def analyse_aliases(program: Program, library: Container[str] = ()) -> None:
    """Sets `Indirect.reaches` and `Function.effects`.

    The library may call a function of the program that takes the place of one of the names in `library`.
    """
    pointers = Pointers(program, library)

    @cache
    def variables(mask: int) -> frozenset[Variable] | None:
        found = [pointers.objects[number] for number in members(mask)]
        return None if mask & _ANY else frozenset(named for named in found if isinstance(named, Variable))

    for access, sources in pointers.accesses:
        access.reaches = variables(pointers.mask(sources)) or None
    for function, (reads, writes) in _effects(program, pointers).items():
        function.effects = Effects(variables(reads), variables(writes))
    for function in program.functions:
        if (routine := pointers.routine(function)) is not None:
            # What it reaches through its arguments differs from call to call.
            own = variables(_library_variables(program, pointers))
            function.effects = Effects(None if routine.reads else own, None if routine.writes else own)


def _library_variables(program: Program, pointers: Pointers) -> int:
    return sum(1 << pointers.number(variable) for variable in program.variables if not variable.defined)


def _effects(program: Program, pointers: Pointers) -> dict[Function, tuple[int, int]]:
    callees = {function: pointers.targets(body.callees) for function, body in pointers.bodies.items()}
    own = _library_variables(program, pointers)

    def defined_callees(function: Function) -> list[Function]:
        return [callee for callee in callees[function] if isinstance(callee, Function) and callee.defined]

    def touched(sets: set[int]) -> int:
        # A pointer that seems to lead nowhere was made in some way that is not followed.
        return pointers.mask(sets) | (_ANY if any(not pointers.mask((one,)) for one in sets) else 0)

    effects: dict[Function, tuple[int, int]] = {}
    for cycle in strong_components(callees, defined_callees):
        reads = writes = 0
        for function in cycle:
            body = pointers.bodies[function]
            reads, writes = reads | touched(body.reads), writes | touched(body.writes)
            if function.weak or touched(body.callees) & _ANY:
                reads = writes = _ANY
            for callee in callees[function]:
                if not isinstance(callee, Function):
                    continue
                outer = own if pointers.routine(callee) is not None else _ANY
                more = effects.get(callee, (0, 0)) if callee.defined else (outer, outer)
                reads, writes = reads | more[0], writes | more[1]
        effects.update(dict.fromkeys(cycle, (reads, writes)))
    return effects
