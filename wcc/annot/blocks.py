"""Carries one function's timing from its LIR blocks to its HIR blocks, losing and duplicating no cycle."""

from __future__ import annotations

from collections.abc import Sequence
from operator import add

from wcc.annot.mapping import SourceMap
from wcc.annot.rows import BlockTiming, EdgeTiming, FunctionTiming, MachineBlockTiming
from wcc.flow.facts import Point
from wcc.link.image import Image
from wcc.link.routine import opcode
from wcc.lir import ir as lir
from wcc.wcet.result import Analysis


def annotate_function(
    symbol: str, source: SourceMap, image: Image, analyses: Sequence[Analysis]
) -> FunctionTiming:
    """With several analyses, cycles and counts are their sums."""
    code = image.functions[symbol]
    # Without HIR, each block of the code stands for itself.
    spans = [block.span for block in source.blocks] or [
        next((instr.span for instr in block.instrs if instr.span.line), code.span) for block in code.blocks
    ]
    blocks = [
        BlockTiming(id=f"{symbol}.{index}", function=symbol, span=span) for index, span in enumerate(spans)
    ]
    machine = [_machine_block(symbol, block, blocks, image, analyses) for block in code.blocks]
    for row in machine:
        row.hir[0].add(row)
        for block in row.hir:
            block.machine.append(row)
            block.raise_criticality(row.criticality)
    if source.blocks:
        _count(source, blocks, machine, analyses)
    else:
        for block, row in zip(blocks, machine, strict=True):
            block.count, block.feasible = row.count, row.feasible
    for block in blocks:
        if block.machine and all(row.hir[0] is not block for row in block.machine):
            block.forwards_to = max(block.machine, key=lambda row: row.wcet).hir[0]
        block.on_wcep = block.count > 0 or block.wcet > 0
        block.feasible = block.feasible or block.on_wcep
        if block.on_wcep and machine[0].criticality is not None:
            block.criticality = 1.0  # also where no instruction is left of it

    function = FunctionTiming(
        name=symbol, span=code.span, function=source.function, blocks=blocks, machine=machine
    )
    for row in machine:
        function.add(row)
    # The sum over the blocks would count a recursive call's time once for each level.
    timings = [analysis.functions[symbol] for analysis in analyses if symbol in analysis.functions]
    function.total = sum(timing.total for timing in timings)
    function.count = sum(timing.calls for timing in timings)
    return function


def _machine_block(
    symbol: str, block: lir.Block, blocks: list[BlockTiming], image: Image, analyses: Sequence[Analysis]
) -> MachineBlockTiming:
    row = MachineBlockTiming(
        label=f"{symbol}.b{block.number}",
        function=symbol,
        address=image.addresses[block],
        hir=[blocks[index] for index in block.hir],
        block=block,
        instruction_cycles=[0] * len(block.instrs),
    )
    for instr in block.instrs:
        row.code_bytes += opcode(instr).size
        if instr.access is not None and instr.access.spill:
            row.spill_bytes += opcode(instr).size
    for analysis in analyses:
        if (timing := analysis.blocks.get(block)) is not None:
            row.wcet += timing.cycles
            row.total += timing.cycles + (analysis.calls.get(block.instrs[-1], 0) if block.instrs else 0)
            row.count += timing.runs
            row.icache_misses += timing.icache_misses
            row.feasible = row.feasible or timing.feasible
            row.raise_criticality(timing.criticality)
            if timing.instructions:
                row.instruction_cycles = list(map(add, row.instruction_cycles, timing.instructions))
    return row


def _count(
    source: SourceMap,
    blocks: list[BlockTiming],
    machine: list[MachineBlockTiming],
    analyses: Sequence[Analysis],
) -> None:
    """HIR blocks and critical edges ride on the LIR as points, so their counts survive every pass."""
    counts: dict[Point, int] = {}
    feasible: set[Point] = set()

    def passed(points: list[Point], runs: int, possible: bool) -> None:
        for point in points:
            counts[point] = counts.get(point, 0) + runs
        if possible:
            feasible.update(points)

    for row in machine:
        passed(row.block.points, row.count, row.feasible)
        for edge in row.block.successors:
            for analysis in analyses if edge.points else ():
                if (timing := analysis.edges.get(edge)) is not None:
                    passed(edge.points, timing.runs, timing.feasible)
    for block, point in zip(blocks, source.blocks, strict=True):
        block.count, block.feasible = counts.get(point, 0), point in feasible
    for graph_block in source.graph_blocks:
        for way in graph_block.successors:
            witness = way if way.critical else way.source if len(way.source.successors) == 1 else way.target
            blocks[graph_block.index].edges.append(
                EdgeTiming(
                    target=blocks[way.target.index],
                    count=counts.get(witness, 0),
                    feasible=witness in feasible,
                )
            )
