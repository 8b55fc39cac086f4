"""Arranges a function's blocks in rows and columns, so that control flows downwards."""

from __future__ import annotations

from collections.abc import Sequence

import networkx as nx

from wcc.support.graph import reverse_postorder


def arrange(successors: Sequence[Sequence[int]]) -> list[tuple[int, float]]:
    """The row and column of each node. Node 0 is the entry, and only the back edges of loops lead up."""
    order = reverse_postorder(0, lambda node: successors[node][::-1])
    rank = {node: position for position, node in enumerate(order)}
    forward: nx.DiGraph[int] = nx.DiGraph()
    forward.add_nodes_from(range(len(successors)))
    for node in order:
        for target in successors[node]:
            if rank[target] > rank[node]:
                forward.add_edge(node, target)
            else:
                # What follows a loop stands below its body, not beside it.
                forward.add_edges_from(
                    (node, after) for after in successors[target] if rank[after] > rank[node]
                )
    places = [(0, 0.0)] * len(successors)
    for row, generation in enumerate(nx.topological_generations(forward)):
        above = {
            node: [places[each][1] for each in forward.predecessors(node)] or [0.0] for node in generation
        }
        ordered = sorted(generation, key=lambda node: (sum(above[node]) / len(above[node]), node))
        for column, node in enumerate(ordered):
            places[node] = (row, column - (len(ordered) - 1) / 2)
    return places
