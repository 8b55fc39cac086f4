"""The pointers that a program starts with: those in initialisers, and the names that the linker defines."""

from __future__ import annotations

from math import gcd

from wcc.hir.pointers.layout import Member
from wcc.hir.pointers.memory import NULL, OUTSIDE, SEGMENT, Access, Memory, Use
from wcc.hir.pointers.positions import Move, Step
from wcc.hir.program import Program, Variable
from wcc.hir.types import POINTER_BYTES
from wcc.machine.sections import is_retained, section_bounded_by
from wcc.machine.views import is_far, is_view_distance

_LONGEST_TABLE_OF_VIEWS = 64
"""In bytes. A longer table of round numbers is one of bit masks."""


def initialise(memory: Memory, variable: Variable) -> None:
    solver, layout, data = memory.solver, memory.layouts.of(variable.type), variable.data or b""
    for offset, target, addend in variable.pointers:
        value = memory.address(target, (Step(Move.ADD, addend),) if addend else ())
        place = memory.address(variable, (Step(Move.ADD, offset),) if offset else ())
        stored = memory.store(place, Access((), POINTER_BYTES, Use.COPY))
        if is_far(addend):
            solver.include(value, memory.numbered)
        if is_far(addend) or (isinstance(target, Variable) and not target.defined):
            solver.add(stored, (OUTSIDE,))
        solver.include(value, stored)

    def words(member: Member) -> list[int]:
        starts = member.extent.starts(len(data))
        return [int.from_bytes(data[start : start + POINTER_BYTES], "little") for start in starts]

    for member in layout.pointers:
        if is_retained(variable.section) or any(words(member)):
            solver.add(memory.cell(variable, member), (OUTSIDE,))
        elif not variable.pointers:
            solver.add(memory.cell(variable, member), (NULL,))
    for member in layout.members if data else ():
        extent = member.extent
        is_short = extent.size == POINTER_BYTES and extent.end - extent.offset <= _LONGEST_TABLE_OF_VIEWS
        if is_short and not member.is_pointer and any(map(is_view_distance, words(member))):
            solver.add(memory.cell(variable, member), (SEGMENT,))


def section_pointers(memory: Memory, program: Program) -> dict[Variable, int]:
    """For each `__start_NAME` and `__stop_NAME`, the set of the places that it leads to."""
    found = {}
    for symbol in program.variables:
        if not symbol.defined and (section := section_bounded_by(symbol.name)) is not None:
            inside = [each for each in program.variables if each.defined and each.section == section]
            # Padding puts the variables out of step with one another.
            is_packed = all(not each.type.size % max(each.align, POINTER_BYTES) for each in inside)
            stride = gcd(*(len(each.data or b"") or each.type.size for each in inside)) if is_packed else 1
            places = [memory.throughout(each, stride or 1) for each in inside]
            is_complete = program.closed and inside
            found[symbol] = memory.solver.new_set(*places, *(() if is_complete else (OUTSIDE,)))
    return found
