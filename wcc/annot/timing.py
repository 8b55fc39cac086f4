"""A bound, annotated back onto the program."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import overload

from wcc.annot.blocks import annotate_function
from wcc.annot.constructs import annotate_calls, annotate_lines, annotate_loops
from wcc.annot.mapping import SourceMap
from wcc.annot.rows import (
    BlockTiming,
    CallTiming,
    FunctionTiming,
    LineTiming,
    LoopTiming,
    MachineBlockTiming,
)
from wcc.hir import nodes as hir
from wcc.hir.program import Function
from wcc.link.image import Image
from wcc.lir.ir import Instr
from wcc.support.diagnostics import Span
from wcc.wcet.result import Analysis, Causes


def hottest(lines: Iterable[LineTiming]) -> list[LineTiming]:
    return sorted((line for line in lines if line.wcet), key=lambda line: -line.wcet)


class _Sources(dict[str, SourceMap]):
    def __missing__(self, symbol: str) -> SourceMap:
        """Code that wccpy did not compile has no HIR."""
        return SourceMap(())


class Timing:
    """The worst-case path of one entry point, or the sum over several.

    It describes the program as it was analysed, and is not updated by later changes. It covers every
    function that the entry points may call. Lists of functions, loops and calls have the costliest first.
    """

    def __init__(
        self, name: str, analyses: Sequence[Analysis], image: Image, sources: Mapping[str, SourceMap]
    ) -> None:
        self.name = name
        self.analyses = tuple(analyses)
        """The analyser's own results, one for each entry point."""
        self.image = image
        self._sources = _Sources(sources)
        self.wcet = sum(analysis.wcet for analysis in analyses)
        bcets = [analysis.bcet for analysis in analyses if analysis.bcet is not None]
        self.bcet = sum(bcets) if len(bcets) == len(analyses) else None
        self.stack_bytes = max(analysis.stack_bytes for analysis in analyses)
        self.context_bytes = max(analysis.context_bytes for analysis in analyses)

    def __repr__(self) -> str:
        return f"<Timing of {self.name}: {self.wcet} cycles>"

    @property
    def microseconds(self) -> float:
        return self.image.board.microseconds(self.wcet)

    @property
    def causes(self) -> dict[str, int]:
        """The bound by what its cycles are spent on."""
        columns = zip(*(analysis.causes for analysis in self.analyses), strict=True)
        return dict(zip(Causes._fields, map(sum, columns), strict=True))

    def share(self, cycles: int) -> float:
        """As a fraction of the bound."""
        return cycles / self.wcet if self.wcet else 0.0

    @cached_property
    def functions(self) -> list[FunctionTiming]:
        symbols = {symbol: None for analysis in self.analyses for symbol in analysis.functions}
        symbols |= {each.function: None for analysis in self.analyses for each in analysis.blocks.values()}
        rows = [annotate_function(name, self._sources[name], self.image, self.analyses) for name in symbols]
        return sorted(rows, key=lambda row: (-row.total, row.name))

    @cached_property
    def blocks(self) -> list[BlockTiming]:
        """Their cycles add up to the bound."""
        return [block for function in self.functions for block in function.blocks]

    @cached_property
    def machine_blocks(self) -> list[MachineBlockTiming]:
        return [block for function in self.functions for block in function.machine]

    @cached_property
    def loops(self) -> list[LoopTiming]:
        rows = [row for each in self.functions for row in annotate_loops(each, self._sources[each.name])]
        return sorted(rows, key=lambda row: -row.total)

    @cached_property
    def calls(self) -> list[CallTiming]:
        rows = [row for each in self.functions for row in annotate_calls(each, self._sources[each.name])]
        return sorted(rows, key=lambda row: -row.total)

    @cached_property
    def lines(self) -> dict[tuple[str, int], LineTiming]:
        """By file and line, in that order. Their cycles add up to the bound."""
        return self.lines_if_moved({})

    def lines_if_moved(self, moved: Mapping[Instr, Span]) -> dict[tuple[str, int], LineTiming]:
        """`lines`, with some instructions credited to other places."""
        return annotate_lines(
            ((each, self._sources[each.name]) for each in self.functions), self.analyses, moved
        )

    def hottest_lines(self, count: int) -> list[LineTiming]:
        """By their own cycles."""
        return hottest(self.lines.values())[:count]

    @overload
    def of(self, part: Function) -> FunctionTiming | None: ...
    @overload
    def of(self, part: hir.Loop) -> LoopTiming | None: ...
    @overload
    def of(self, part: hir.Call) -> CallTiming | None: ...
    @overload
    def of(self, part: hir.Evaluate | hir.If | hir.Switch | hir.Return) -> BlockTiming | None: ...
    def of(self, part: object) -> object:
        """The row of a function, loop or call, or the block that runs a statement or tests its condition.

        None if no entry point reaches it, or if it was made after the analysis.
        """
        return self._rows.get(part)

    @cached_property
    def _rows(self) -> dict[object, object]:
        rows: dict[object, object] = {}
        for timing in self.functions:
            source = self._sources[timing.name]
            if source.function is not None:
                rows[source.function] = timing
                rows.update((node, timing.blocks[index]) for node, index in source.statements.items())
        rows.update((row.loop, row) for row in self.loops)
        rows.update((row.call, row) for row in self.calls)
        return rows
