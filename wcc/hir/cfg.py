"""The basic-block view of a function. It refers to the tree's nodes and is stale once they change.

As in the source, calls, `&&`, `||` and `?:` do not end a block.
"""

from __future__ import annotations

from wcc.flow.facts import Point, PointKind
from wcc.hir import nodes as hir
from wcc.hir.program import Function
from wcc.support.diagnostics import Span
from wcc.support.graph import reverse_postorder


class Block(Point):
    """A block is itself a point, so that its count can be read off the optimised code."""

    __slots__ = ("end", "index", "items", "loop", "predecessors", "successors")

    def __init__(self, span: Span, function: str, loop: hir.Loop | None) -> None:
        super().__init__(PointKind.BLOCK, "", span, function)
        self.index = 0
        self.loop = loop
        """The innermost loop statement that repeats it."""
        self.items: list[hir.Evaluate | Point] = []
        self.end: hir.If | hir.Loop | hir.Switch | hir.Return | None = None
        """`If` and `Loop` test their condition: true leads along the first edge, false along the second.
        A `Switch` has an edge for each case and the default last. With no `end`, control follows the
        only edge, or leaves the function without a value if there is none."""
        self.successors: list[Edge] = []
        self.predecessors: list[Edge] = []


class Edge(Point):
    __slots__ = ("points", "source", "target", "values")

    def __init__(self, source: Block, target: Block, values: tuple[int, int] | None) -> None:
        super().__init__(PointKind.BLOCK, "", target.span, target.function)
        self.source, self.target = source, target
        self.values = values
        """The inclusive range of a switch's case."""
        self.points: list[Point] = []
        """Facts' points passed along it: an empty arm's, and the entries of loops that it jumps into."""

    @property
    def critical(self) -> bool:
        """Whether neither of its blocks has its count, so that it must be carried as a point itself."""
        return len(self.source.successors) > 1 and len(self.target.predecessors) > 1


class Graph:
    """`blocks` holds the reachable blocks in source order, the entry first. The entry has no predecessor."""

    __slots__ = ("blocks", "function", "headers")

    def __init__(self, function: Function) -> None:
        self.function = function
        builder = _Builder(function)
        self.blocks = builder.finish()
        self.headers: dict[hir.Loop, Block] = builder.headers
        """The block at which each loop's repetition starts."""

    def reverse_postorder(self) -> list[Block]:
        return reverse_postorder(self.blocks[0], lambda block: [e.target for e in block.successors[::-1]])


class _Builder:
    def __init__(self, function: Function) -> None:
        self.symbol = function.symbol
        self.loops: tuple[hir.Loop, ...] = ()
        self.nests: dict[Block, tuple[hir.Loop, ...]] = {}
        self.headers: dict[hir.Loop, Block] = {}
        self.labels: dict[hir.Label, Block] = {}
        self.jumps: list[Edge] = []
        self.breaks: list[Block] = []
        self.continues: list[Block] = []
        self.cases: list[list[tuple[tuple[int, int] | None, Block]]] = []
        self.start(self.new(function.span))
        self.sequence(function.body)

    def new(self, span: Span) -> Block:
        return Block(span, self.symbol, None)

    def start(self, block: Block) -> None:
        block.loop = self.loops[-1] if self.loops else None
        self.nests[block] = self.loops
        self.current = block

    def link(self, source: Block, target: Block, values: tuple[int, int] | None = None) -> Edge:
        source.successors.append(edge := Edge(source, target, values))
        return edge

    def fall_into(self, block: Block) -> None:
        self.link(self.current, block)
        self.start(block)

    def jump(self, target: Block, span: Span) -> Edge:
        edge = self.link(self.current, target)
        self.start(self.new(span))
        return edge

    def label(self, label: hir.Label) -> Block:
        if label not in self.labels:
            self.labels[label] = self.new(label.span)
        return self.labels[label]

    def sequence(self, body: list[hir.Stmt]) -> None:
        for statement in body:
            if type(statement) is hir.Evaluate:
                self.current.items.append(statement)
            elif type(statement) is hir.Tally:
                self.current.items.append(statement.point)
            else:
                self.control(statement)

    def control(self, statement: hir.Stmt) -> None:
        span = statement.span
        match statement:
            case hir.If():
                self.branch(statement)
            case hir.Loop():
                self.loop(statement)
            case hir.Return():
                self.current.end = statement
                self.start(self.new(span))
            case hir.Break():
                self.jump(self.breaks[-1], span)
            case hir.Continue():
                self.jump(self.continues[-1], span)
            case hir.Switch():
                self.switch(statement)
            case hir.Case(values):
                self.fall_into(self.new(span))
                self.cases[-1].append((values, self.current))
            case hir.Label():
                self.fall_into(self.label(statement))
            case hir.Goto(label):
                self.jumps.append(self.jump(self.label(label), span))

    def branch(self, statement: hir.If) -> None:
        head, after = self.current, self.new(statement.span)
        head.end = statement
        for arm in (statement.then, statement.otherwise):
            points = [inner.point for inner in arm if type(inner) is hir.Tally]
            if len(points) == len(arm):
                # Points alone make no block, so that adding a fact cannot change the code.
                self.link(head, after).points += points
                continue
            self.start(self.new(arm[0].span))
            self.link(head, self.current)
            self.sequence(arm)
            self.link(self.current, after)
        self.start(after)

    def loop(self, loop: hir.Loop) -> None:
        test, body, step, after = (self.new(loop.span) for _ in range(4))
        self.current.items.append(loop.points.enter)
        self.headers[loop] = body if loop.kind == "do" else test
        self.link(self.current, self.headers[loop])
        self.loops += (loop,)
        if loop.kind != "do":
            self.loop_test(loop, test, body, after)
        self.start(body)
        body.items.append(loop.points.begin)
        self.breaks.append(after)
        self.continues.append(step)
        self.sequence(loop.body)
        self.breaks.pop()
        self.continues.pop()
        self.fall_into(step)
        step.items.append(loop.points.complete)
        self.sequence(loop.step)
        self.link(self.current, test)
        if loop.kind == "do":
            self.loop_test(loop, test, body, after)
        self.loops = self.loops[:-1]
        self.start(after)

    def loop_test(self, loop: hir.Loop, test: Block, body: Block, after: Block) -> None:
        self.start(test)
        self.sequence(loop.prelude)
        self.link(self.current, body)
        if loop.condition is not None:
            self.current.end = loop
            self.link(self.current, after)

    def switch(self, statement: hir.Switch) -> None:
        head, after = self.current, self.new(statement.span)
        head.end = statement
        self.breaks.append(after)
        self.cases.append([])
        self.start(self.new(statement.span))
        self.sequence(statement.body)
        self.breaks.pop()
        self.fall_into(after)
        cases = self.cases.pop()
        default = next((block for values, block in cases if values is None), after)
        for values, block in [*(case for case in cases if case[0] is not None), (None, default)]:
            self.jumps.append(self.link(head, block, values))

    def finish(self) -> list[Block]:
        for edge in self.jumps:
            inside = self.nests[edge.source]
            edge.points += [loop.points.enter for loop in self.nests[edge.target] if loop not in inside]
        entry = next(iter(self.nests))
        reachable = set(reverse_postorder(entry, lambda block: [e.target for e in block.successors]))
        blocks = [block for block in self.nests if block in reachable]
        for index, block in enumerate(blocks):
            block.index, block.name = index, f"{self.symbol}.{index}"
            block.span = _first_span(block)
            for edge in block.successors:
                edge.target.predecessors.append(edge)
        return blocks


def _first_span(block: Block) -> Span:
    for item in block.items:
        if isinstance(item, hir.Evaluate):
            return item.span
    if isinstance(block.end, hir.Loop) and block.end.condition is not None:
        return block.end.condition.span
    return block.span if block.end is None else block.end.span
