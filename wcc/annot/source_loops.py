"""Each loop of the source with its bound in source terms, whatever became of it in the code."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from wcc.binary.program import Binary
from wcc.flow.facts import LoopBound, Origin
from wcc.hir.nodes import Loop
from wcc.hir.program import Program
from wcc.hir.walk import statements
from wcc.lir.ir import Function
from wcc.lir.shape import shape_of
from wcc.support.diagnostics import Span
from wcc.wcet.result import LoopTiming


class SourceLoop(NamedTuple):
    span: Span
    function: str
    min: int | None
    max: int | None
    """Completed passes for each entry into the loop. None if it has no bound of its own."""
    origin: Origin | None
    pragma: Span | None
    """Where the user stated a bound, whether or not `max` rests on it."""
    address: int | None = None
    """Of its header, for a loop of the machine code that another compiler made."""
    at: str | None = None
    """The same as a facts file names it."""


def source_loops(program: Program) -> list[SourceLoop]:
    """To be called before any transformation."""
    rows = []
    for function in program.functions:
        bounds = {bound.loop.enter: bound for bound in function.facts.bounds}
        for _, statement in statements(function.body):
            if type(statement) is Loop:
                rows.append(_row(statement.points.span, function.name, bounds.get(statement.points.enter)))
    return rows


def _row(span: Span, function: str, bound: LoopBound | None) -> SourceLoop:
    if bound is None or bound.passes is None:
        return SourceLoop(span, function, None, None, None, bound and bound.pragma)
    return SourceLoop(span, function, bound.passes.min, bound.passes.max, bound.origin, bound.pragma)


def with_machine_proofs(rows: Sequence[SourceLoop], loops: Iterable[LoopTiming]) -> list[SourceLoop]:
    """Take in what the machine code proves of a loop whose every copy still counts the source's passes."""
    copies: dict[Span, list[LoopTiming]] = {}
    for loop in loops:
        copies.setdefault(loop.points.span if loop.points else loop.span, []).append(loop)
    return [_believed(_proven(row, copies.get(row.span, [])), copies.get(row.span, [])) for row in rows]


def _in_source_terms(loop: LoopTiming) -> bool:
    return loop.points is not None and loop.points.is_source


def _believed(row: SourceLoop, copies: list[LoopTiming]) -> SourceLoop:
    """Bounds for some calls, formulas and waits only reach the machine code."""
    limits = [each.proven.max if each.proven and not each.pragma else each.believed for each in copies]
    pragma = next((each.pragma for each in copies if each.pragma), None)
    if pragma is None or None in limits or not all(map(_in_source_terms, copies)):
        return row
    most = max(limit or 0 for limit in limits)
    return row._replace(min=0, max=most, origin="pragma", pragma=pragma) if row.max is None else row


def _proven(row: SourceLoop, copies: list[LoopTiming]) -> SourceLoop:
    origin: Origin = "pragma" if any(each.given_ranges for each in copies) else "inferred"
    proofs = [each.proven for each in copies if each.proven is not None and _in_source_terms(each)]
    if not proofs or len(proofs) < len(copies) or row.origin == "inferred":
        return row
    least, most = min(passes.min for passes in proofs), max(passes.max for passes in proofs)
    overruled = row.max is not None and max(passes.min for passes in proofs) > row.max + 1
    if row.max is None or most <= row.max or overruled:
        return row._replace(min=least, max=most, origin=origin)
    return row


def machine_loops(loops: Iterable[LoopTiming], binary: Binary) -> list[SourceLoop]:
    """Those of the functions that wccpy did not compile."""
    rows: dict[int, SourceLoop] = {}
    for loop in loops:
        if loop.function in binary.linked.functions:
            continue
        address, most = (
            binary.image.addresses[loop.header],
            _completed(loop, binary.image.functions.get(loop.function)),
        )
        is_stated = loop.pragma is not None or loop.given_ranges
        origin: Origin | None = None if most is None else "pragma" if is_stated else "inferred"
        row = SourceLoop(
            loop.span, loop.function, most and 0, most, origin, loop.pragma, address, binary.place(address)
        )
        known = rows.setdefault(address, row)
        if known.max is not None and (most is None or most > known.max):
            rows[address] = row
    return list(rows.values())


def _completed(loop: LoopTiming, function: Function | None) -> int | None:
    """A loop that is tested at its end completes one more iteration than it takes back edges."""
    if loop.repeats is None or function is None:
        return loop.repeats
    stated = loop.points and loop.pragma and function.facts.bound_of(loop.points)
    if stated and stated.passes:
        return min(loop.repeats + 1, stated.passes.max)
    found = shape_of(function).forest.innermost.get(loop.header)
    return loop.repeats + (found is None or any(len(latch.successors) > 1 for latch in found.latches))
