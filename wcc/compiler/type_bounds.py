"""Warns of a bound that is true but of no use, because a type's width stands in for a missing fact."""

from __future__ import annotations

from collections import Counter

from wcc.annot.rows import CallTiming
from wcc.annot.timing import Timing
from wcc.compiler.result import Compilation
from wcc.flow import advice
from wcc.hir.analysis.widths import Narrow, NarrowLimits
from wcc.support.diagnostics import Diagnostic, Span

_DOMINANT, _NOTABLE = 0.5, 0.05
"""Shares of a bound: of all such loops together, and of one that is then reported."""
_UNROLLED = 32
"""No loop of the machine code makes more of the source's passes in one turn."""


def type_bound_warnings(result: Compilation, limits: NarrowLimits) -> list[Diagnostic]:
    suspects = {
        loop.span: (narrow, loop.max)
        for loop in result.loops
        if loop.origin == "inferred"
        and loop.max
        and (loop.min or 0) < loop.max // 2
        and loop.span in limits.loops
        and not _is_tighter_in_code(result, loop.span, loop.max)
        if (narrow := limits.loops[loop.span].culprit(loop.max))
    }
    warnings: dict[Span, Diagnostic] = {}
    for entry in result.entries:
        cycles: Counter[Span] = Counter()
        texts: dict[Span, tuple[str, str]] = {}
        for loop in entry.loops if suspects else ():
            if loop.span in suspects:
                cycles[loop.span] += loop.total
                hint = advice.loop_advice(loop.span)
                texts[loop.span] = _complaint("this loop", *suspects[loop.span]), hint
        for call in entry.calls if any(each.narrow for each in limits.calls.values()) else ():
            if call.callee and call.span in limits.calls and (found := _in_library(entry, call, limits)):
                cycles[call.span] += call.total
                hint = advice.library_loop_advice(call.callee.name, call.span)
                texts[call.span] = _complaint(f"this call of '{call.callee.name}'", *found), hint
        for span in (
            sorted(cycles.keys() - warnings.keys()) if entry.share(cycles.total()) >= _DOMINANT else ()
        ):
            if (share := min(entry.share(cycles[span]), 1)) >= _NOTABLE:
                complaint, hint = texts[span]
                message = f"{complaint}, and it takes {share:.0%} of the bound of '{entry.name}'"
                warnings[span] = Diagnostic("warning", span, message, hint, "type-bound")
    return list(warnings.values())


def _is_tighter_in_code(result: Compilation, span: Span, passes: int) -> bool:
    """Some stated facts only reach the analysis of the machine code."""
    loops = (loop for entry in result.entries for analysis in entry.analyses for loop in analysis.loops)
    copies = [loop for loop in loops if loop.span == span]
    return bool(copies) and all(
        each.pragma or (each.repeats or passes) * _UNROLLED < passes for each in copies
    )


def _in_library(entry: Timing, call: CallTiming, limits: NarrowLimits) -> tuple[Narrow, int] | None:
    """The routine's longest loop counts if this call is slow enough to have run a good part of it."""
    loops = (loop for analysis in entry.analyses for loop in analysis.loops)
    callee = call.callee.symbol if call.callee else ""
    passes = max((loop.repeats + 1 for loop in loops if loop.function == callee and loop.repeats), default=0)
    narrow = limits.calls[call.span].culprit(passes)
    return (narrow, passes) if narrow and call.count and call.total > call.count * passes // 8 else None


def _complaint(what: str, narrow: Narrow, passes: int) -> str:
    return f"only the {narrow.bits}-bit type of {narrow.name} limits {what}, to {passes:,} passes"
