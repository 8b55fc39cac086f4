"""The order of a function's blocks: chains along the edges that are taken most often."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from wcc.lir.ir import Block, Edge, Function
from wcc.support.graph import reverse_postorder

Weights = dict[Edge, float]


def runs(block: Block, weights: Mapping[Edge, float]) -> float:
    return sum(weights[edge] for edge in block.predecessors or block.successors)


def order_blocks(function: Function, weights: Weights, may_fall: Callable[[Edge], bool]) -> list[Block]:
    """Greedy chaining after Pettis and Hansen. Most jumps between the chains go forward."""
    forward = reverse_postorder(function.blocks[0], lambda block: _lightest_first(block, weights))
    rank = {block: index for index, block in enumerate(forward)}

    def priority(edge: Edge) -> tuple[float, int, int, int]:
        # On a tie, the second arm of an if-else falls into the join, which keeps the longer way short.
        return -round(weights[edge], 6), len(edge.source.successors), -rank[edge.source], rank[edge.target]

    candidates = [
        edge
        for block in forward
        for edge in block.successors
        # A conditional jump backwards is predicted taken, so it is best left at the bottom of its loop.
        if may_fall(edge) and (len(block.successors) == 1 or rank[edge.target] > rank[block])
    ]
    following: dict[Block, Block] = {}
    head_of = {block: block for block in forward}
    tail_of = dict(head_of)
    for edge in sorted(candidates, key=priority):
        source, target = edge.source, edge.target
        if source in head_of and target in tail_of and head_of[source] is not target:
            following[source] = target
            head, tail = head_of.pop(source), tail_of.pop(target)
            head_of[tail], tail_of[head] = head, tail

    chains = []
    for head in tail_of:
        chains.append([head])
        while chains[-1][-1] in following:
            chains[-1].append(following[chains[-1][-1]])
    chains.sort(key=lambda chain: min(map(rank.__getitem__, chain)))
    return [block for chain in chains for block in chain]


def _lightest_first(block: Block, weights: Weights) -> list[Block]:
    """A reverse postorder puts what is visited last first."""
    return [edge.target for edge in sorted(block.successors, key=lambda edge: -weights[edge])][::-1]
