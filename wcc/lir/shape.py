"""A function's block order, dominators and loops, computed again only when its control flow has changed."""

from __future__ import annotations

from typing import TypeAlias

from wcc.lir.ir import Block, Edge, Function
from wcc.support import graph
from wcc.support.graph import Dominators, LoopForest, reverse_postorder

Loop: TypeAlias = graph.Loop[Block]


def successors(block: Block) -> list[Block]:
    return [edge.target for edge in block.successors]


def predecessors(block: Block) -> list[Block]:
    return [edge.source for edge in block.predecessors]


def entries(loop: Loop) -> list[Edge]:
    return [edge for edge in loop.header.predecessors if edge.source not in loop.nodes]


def back_edges(loop: Loop) -> list[Edge]:
    return [edge for edge in loop.header.predecessors if edge.source in loop.nodes]


def exits(loop: Loop) -> list[Edge]:
    inside = loop.nodes
    return [edge for block in inside for edge in block.successors if edge.target not in inside]


class Shape:
    """Describes the reachable blocks. Its lists are shared, so leave them as they are."""

    __slots__ = ("_dominators", "_forest", "order", "targets")

    def __init__(self, entry: Block) -> None:
        self.order = reverse_postorder(entry, lambda block: [e.target for e in block.successors[::-1]])
        """Reverse postorder, with a branch's first edge first."""
        self.targets = _targets(self.order)
        self._dominators: Dominators[Block] | None = None
        self._forest: LoopForest[Block] | None = None

    @property
    def dominators(self) -> Dominators[Block]:
        if self._dominators is None:
            self._dominators = Dominators(self.order, predecessors)
        return self._dominators

    @property
    def forest(self) -> LoopForest[Block]:
        if self._forest is None:
            self._forest = LoopForest(self.order, predecessors, self.dominators)
        return self._forest


def shape_of(function: Function) -> Shape:
    shape, entry = function.shape, function.blocks[0]
    if shape is None or shape.order[0] is not entry or shape.targets != _targets(shape.order):
        shape = function.shape = Shape(entry)
    return shape


def _targets(blocks: list[Block]) -> list[Block | None]:
    found: list[Block | None] = []
    for block in blocks:
        for edge in block.successors:
            found.append(edge.target)
        found.append(None)
    return found
