"""Sums the timing of blocks and instructions over loops, calls and source lines."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from wcc.annot.mapping import SourceMap
from wcc.annot.rows import CallTiming, FunctionTiming, LineTiming, LoopTiming
from wcc.flow.facts import CallSite
from wcc.hir import nodes as hir
from wcc.link.routine import opcode
from wcc.lir.ir import Instr
from wcc.support.diagnostics import Span
from wcc.wcet.result import Analysis


def annotate_loops(timing: FunctionTiming, source: SourceMap) -> list[LoopTiming]:
    if source.function is None:
        return []
    rows: dict[hir.Loop, LoopTiming] = {}
    for loop, outer in source.outer.items():
        rows[loop] = row = LoopTiming(function=source.function, loop=loop, span=loop.span)
        bound = source.facts.bound_of(source.loop_points[loop])
        row.bound = bound.passes.max if bound and bound.passes else None
        if outer is not None:
            row.depth, rows[outer].is_innermost = rows[outer].depth + 1, False
    enters = {source.loop_points[loop].enter: row for loop, row in rows.items()}
    begins = {source.loop_points[loop].begin: row for loop, row in rows.items()}
    for graph_block, block in zip(source.graph_blocks, timing.blocks, strict=True):
        inside = graph_block.loop
        while inside is not None and inside in rows:
            rows[inside].add(block)
            rows[inside].blocks.append(block)
            inside = source.outer[inside]
        for item in graph_block.items:
            if isinstance(item, hir.Evaluate):
                continue
            if item in enters:
                enters[item].entries += block.count
            elif item in begins:
                begins[item].count += block.count
                begins[item].feasible |= block.feasible
    return list(rows.values())


def annotate_calls(timing: FunctionTiming, source: SourceMap) -> list[CallTiming]:
    if source.function is None:
        return []
    copies: dict[tuple[CallSite, ...], list[CallTiming]] = {}
    for call, callee, index in source.calls:
        block = timing.blocks[index]
        row = CallTiming(function=source.function, callee=callee, call=call, span=call.span)
        row.count, row.criticality = block.count, block.criticality
        copies.setdefault(call.sites, []).append(row)
    spent: dict[tuple[CallSite, ...], tuple[int, int]] = {}
    for machine in timing.machine:
        if machine.block.instrs and (info := machine.block.instrs[-1].call) is not None:
            runs, cycles = spent.get(info.sites, (0, 0))
            spent[info.sites] = runs + machine.count, cycles + machine.total - machine.wcet
    for sites, rows in copies.items():
        # Copies of one source call cannot be told apart in the LIR, so they share by their blocks' counts.
        runs, cycles = spent.get(sites, (0, 0))
        weight = sum(row.count for row in rows) or 1
        for row in rows:
            row.count, row.total = runs * row.count // weight, cycles * row.count // weight
    return [row for rows in copies.values() for row in rows]


def annotate_lines(
    functions: Iterable[tuple[FunctionTiming, SourceMap]],
    analyses: Sequence[Analysis],
    moved: Mapping[Instr, Span],
) -> dict[tuple[str, int], LineTiming]:
    """`moved` has other places for some instructions."""
    lines: dict[tuple[str, int], LineTiming] = {}
    counts: dict[Span, int] = {}

    def line_at(span: Span) -> LineTiming:
        key = (span.file, span.line)
        if key not in lines:
            lines[key] = LineTiming(file=span.file, line=span.line)
        return lines[key]

    for timing, source in functions:
        for block, places in zip(timing.blocks, source.places, strict=bool(source.blocks)):
            for span in places:
                counts[span] = counts.get(span, 0) + block.count
                line_at(span).raise_criticality(block.criticality)
        for machine in timing.machine:
            for instr, cycles in zip(machine.block.instrs, machine.instruction_cycles, strict=True):
                line = line_at(moved.get(instr) or (instr.span if instr.span.line else timing.span))
                line.wcet += cycles
                line.total += cycles
                line.code_bytes += opcode(instr).size
                if instr.access is not None and instr.access.spill:
                    line.spill_bytes += opcode(instr).size
                if instr is machine.block.instrs[0]:
                    line.icache_misses += machine.icache_misses
                if not line.machine or line.machine[-1] is not machine:
                    line.machine.append(machine)
                if instr.call is not None:
                    line.total += sum(analysis.calls.get(instr, 0) for analysis in analyses)
                    line.callees += [name for name in instr.call.targets or () if name not in line.callees]
    for span, count in counts.items():
        line = line_at(span)
        line.count = max(line.count, count)
    stated = {(span.file, span.line) for span in counts}
    for key, line in lines.items():
        if key not in stated:
            for machine in line.machine:
                line.count = max(line.count, machine.count)
                line.raise_criticality(machine.criticality)
        line.on_wcep = line.count > 0 or line.wcet > 0
    return dict(sorted(lines.items()))
