"""The I-cache: which lines each block and each wrong path uses, and the stall of each line's miss."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import reduce
from operator import or_

from wcc.machine.board import Board, Cache
from wcc.wcet.code.nest import Edge
from wcc.wcet.code.routine import LiftedFunction
from wcc.wcet.graph import OUTSIDE, Context, Program
from wcc.wcet.timing.caches import CacheAnalysis, Use
from wcc.wcet.timing.control import PlacedCode
from wcc.wcet.timing.fetch import Request
from wcc.wcet.timing.lru import Lines
from wcc.wcet.timing.misses import Misses, Prices


class InstructionCache:
    def __init__(
        self, program: Program, board: Board, cache: Cache, code: Callable[[LiftedFunction], PlacedCode]
    ) -> None:
        self._program, self._board, self._code = program, board, code
        self._lines = Lines(cache)
        self._contexts = [context for context in program.contexts if not context.is_root]
        self._edges: dict[PlacedCode, set[Edge]] = {}
        """Those that may be taken."""
        for context in self._contexts:
            self._edges.setdefault(code(context.routine), set()).update(arc.edge for arc in context.arcs)

    def misses(self) -> Misses | None:
        """None if no code is cached."""
        by_block = {code: self._block_uses(code) for code in self._edges}
        if not any(any(blocks) for blocks in by_block.values()):
            return None
        uses = {}
        for context in self._contexts:
            blocks = by_block[self._code(context.routine)]
            uses[context] = [blocks[node.block] for node in context.nodes]
        detours = {context: self._wrong_paths(context) for context in self._contexts}
        analysis = CacheAnalysis(self._program, uses, self._lines, detours)
        return Misses(analysis, *self._prices(analysis.never_evicted))

    def _block_uses(self, code: PlacedCode) -> list[list[Use]]:
        """With an empty last entry for `OUTSIDE`."""
        blocks = []
        for block, (start, size) in enumerate(zip(code.starts, code.body.sizes, strict=True)):
            cached = range(start, start + size) if code.fetches.is_cached(block) else range(0)
            blocks.append([Use(row, True) for row in self._lines.rows(cached)])
        return [*blocks, []]

    def _wrong_paths(self, context: Context) -> dict[int, int]:
        passages = self._code(context.routine).passages
        wrong = ((arc.index, passages[arc.edge].wrong_line) for arc in context.arcs)
        return {
            index: self._lines.at(request.line)
            for index, request in wrong
            if request and self._board.caches_code(request.memory)
        }

    def _prices(self, never_evicted: int) -> tuple[Prices, int]:
        """Each line has the stall of the dearest request on which it may miss. Also the least of any miss."""
        by_stall: dict[int, set[int]] = {}
        least = []
        for code, request, is_repeat in self._requests():
            if not self._board.caches_code(request.memory):
                continue
            stall = code.fetches.stall(request)
            least.append(stall.least)
            if not (is_repeat and self._lines.at(request.line) & never_evicted):
                by_stall.setdefault(stall.most, set()).add(request.line)
        prices = Prices()
        for cycles, lines in by_stall.items():
            prices.add(reduce(or_, map(self._lines.at, lines)), cycles)
        return prices, min(least, default=0)

    def _requests(self) -> Iterator[tuple[PlacedCode, Request, bool]]:
        """Each with whether its line is sure to have been used before."""
        for code, edges in self._edges.items():
            inner = [edge for edge in edges if OUTSIDE not in edge]
            for block in {0, *map(code.body.nest.target, inner)}:
                yield from ((code, request, False) for request in code.fetches.later_lines(block))
            for edge in inner:
                yield from ((code, *each) for each in self._edge_requests(code, edge))
        for context in self._program.contexts:
            for arc in context.calls:
                assert arc.callee is not None
                callee = self._code(arc.callee.routine)
                lead = 0 if context.is_root else self._code(context.routine).passages[arc.edge].lead
                if request := callee.fetches.request(callee.starts[callee.first], lead):
                    yield callee, request, False

    def _edge_requests(self, code: PlacedCode, edge: Edge) -> Iterator[tuple[Request, bool]]:
        fetches, passage, nest = code.fetches, code.passages[edge], code.body.nest
        if not code.body.sizes[edge.source]:
            return
        left = fetches.last_line(edge.source)
        used = {left}
        loop = nest.innermost[edge.source]
        while loop is not None:
            used.update([fetches.first_line(loop.header)] if loop.reducible else ())
            loop = loop.parent
        if passage.wrong_line:
            yield passage.wrong_line, passage.wrong_line.line in used
        returns = edge.source in code.body.calls
        request = fetches.request(code.starts[nest.target(edge)], 0 if returns else passage.lead)
        if request and (request.line != left or returns or passage.wrong_line):
            yield request, request.line in used
