"""The HIR side of a function's block mapping. The LIR side is `wcc.lir.ir.Block.hir`, which indexes it."""

from __future__ import annotations

from collections.abc import Sequence

from wcc.flow.facts import Facts, LoopPoints, Point
from wcc.hir import cfg
from wcc.hir import nodes as hir
from wcc.hir.program import Function
from wcc.hir.walk import find, statement_lists
from wcc.support.diagnostics import Span


class SourceMap:
    """Read off the tree at once, so that it stays true of the compiled code when the tree changes."""

    def __init__(self, blocks: Sequence[Point], graph: cfg.Graph | None = None) -> None:
        """A routine of the run-time library has blocks, but no graph."""
        self.blocks = blocks
        self.function: Function | None = graph.function if graph else None
        self.graph_blocks = graph.blocks if graph else []
        self.facts = graph.function.facts if graph else Facts()
        self.statements: dict[hir.Node, int] = {}
        """The index of the block in which each statement starts."""
        self.calls: list[tuple[hir.Call, Function | None, int]] = []
        """Each with its callee and the index of its block."""
        self.places: list[list[Span]] = [[] for _ in blocks]
        """Where each block's statements and tests stand."""
        self.outer: dict[hir.Loop, hir.Loop | None] = {}
        """Each reachable loop with the one around it, outer loops first."""
        self.loop_points: dict[hir.Loop, LoopPoints] = {}
        if graph:
            for block in graph.blocks:
                self._read_block(block)
            self._read_loops(graph)

    def _read_block(self, block: cfg.Block) -> None:
        code: list[hir.Node] = [item for item in block.items if isinstance(item, hir.Evaluate)]
        self.statements.update(dict.fromkeys(code, block.index))
        if block.end is not None:
            self.statements[block.end] = block.index
            tested = block.end.condition if isinstance(block.end, hir.If | hir.Loop) else block.end.value
            code.append(tested or block.end)
        self.places[block.index] = [node.span for node in code]
        for call in find(code, hir.Call):
            callee = call.callee.function if isinstance(call.callee, hir.FunctionRef) else None
            self.calls.append((call, callee, block.index))

    def _read_loops(self, graph: cfg.Graph) -> None:
        reached = set(graph.blocks)
        pending: list[tuple[hir.Stmt, hir.Loop | None]] = [(each, None) for each in graph.function.body[::-1]]
        while pending:
            statement, outer = pending.pop()
            if isinstance(statement, hir.Loop) and graph.headers[statement] in reached:
                self.outer[statement], self.loop_points[statement] = outer, statement.points
                self.statements[statement] = graph.headers[statement].index
                outer = statement
            for inner in reversed(statement_lists(statement)):
                pending += [(each, outer) for each in reversed(inner)]
