"""Orders, dominators, components and loops of any directed graph."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Generic, TypeVar

N = TypeVar("N", bound=Hashable)


def reverse_postorder(entry: N, successors: Callable[[N], Iterable[N]]) -> list[N]:
    """The nodes reachable from `entry`, each before its successors except along back edges."""
    order: list[N] = []
    seen = {entry}
    stack = [(entry, iter(successors(entry)))]
    while stack:
        node, pending = stack[-1]
        for successor in pending:
            if successor not in seen:
                seen.add(successor)
                stack.append((successor, iter(successors(successor))))
                break
        else:
            order.append(node)
            stack.pop()
    order.reverse()
    return order


def reachable(roots: Iterable[N], successors: Callable[[N], Iterable[N]]) -> set[N]:
    found = set(roots)
    pending = list(found)
    while pending:
        for successor in successors(pending.pop()):
            if successor not in found:
                found.add(successor)
                pending.append(successor)
    return found


def strong_components(roots: Iterable[N], successors: Callable[[N], Iterable[N]]) -> list[list[N]]:
    """Tarjan's strongly connected components, each after all those that it reaches."""
    components: list[list[N]] = []
    number: dict[N, int] = {}
    lowest: dict[N, int] = {}
    open_nodes: list[N] = []
    stack: list[tuple[N, Iterator[N], int]] = []

    def visit(node: N) -> None:
        number[node] = lowest[node] = len(number)
        stack.append((node, iter(successors(node)), len(open_nodes)))
        open_nodes.append(node)

    for root in roots:
        if root not in number:
            visit(root)
        while stack:
            node, pending, depth = stack[-1]
            for successor in pending:
                if successor not in number:
                    visit(successor)
                    break
                if successor in lowest:
                    lowest[node] = min(lowest[node], number[successor])
            else:
                stack.pop()
                if lowest[node] == number[node]:
                    components.append(open_nodes[depth:])
                    del open_nodes[depth:]
                    for member in components[-1]:
                        del lowest[member]
                else:
                    parent = stack[-1][0]
                    lowest[parent] = min(lowest[parent], lowest[node])
    return components


class Dominators(Generic[N]):
    """The dominator tree, by the iterative method of Cooper, Harvey and Kennedy."""

    __slots__ = ("_extent", "children", "parent", "preorder")

    def __init__(self, order: Sequence[N], predecessors: Callable[[N], Iterable[N]]) -> None:
        """`order` is a reverse postorder; predecessors outside it are ignored."""
        rank = {node: index for index, node in enumerate(order)}
        parents = _immediate_dominators([[rank[p] for p in predecessors(n) if p in rank] for n in order])
        self.parent: dict[N, N] = {}
        self.children: dict[N, list[N]] = {node: [] for node in order}
        sizes = [1] * len(order)
        for index in range(len(order) - 1, 0, -1):
            sizes[parents[index]] += sizes[index]
        first = [0] * len(order)
        free = [1] * len(order)
        self.preorder: list[N] = list(order)
        for index in range(1, len(order)):
            node, above = order[index], parents[index]
            self.parent[node] = order[above]
            self.children[order[above]].append(node)
            first[index] = free[above]
            free[above] += sizes[index]
            free[index] = first[index] + 1
            self.preorder[first[index]] = node
        self._extent = {node: (first[i], first[i] + sizes[i]) for i, node in enumerate(order)}

    def dominates(self, above: N, below: N) -> bool:
        start, end = self._extent[above]
        return start <= self._extent[below][0] < end


def _immediate_dominators(predecessors: list[list[int]]) -> list[int]:
    parents = [0] + [-1] * (len(predecessors) - 1)
    changed = True
    while changed:
        changed = False
        for node in range(1, len(predecessors)):
            common = -1
            # A wide join climbs each part of the tree only once.
            climbed: set[int] | None = set() if len(predecessors[node]) > 8 else None
            for other in predecessors[node]:
                if parents[other] < 0:
                    continue
                if common < 0:
                    common = other
                while common != other:
                    if common > other:
                        common = parents[common]
                    elif climbed is None:
                        other = parents[other]
                    elif other in climbed:
                        break
                    else:
                        climbed.add(other)
                        other = parents[other]
            if parents[node] != common:
                parents[node] = common
                changed = True
    return parents


class Loop(Generic[N]):
    __slots__ = ("children", "depth", "header", "latches", "nodes", "parent", "side_entries")

    def __init__(self, header: N, latches: list[N]) -> None:
        self.header = header
        self.latches = latches
        self.side_entries: list[N] = []
        """The nodes outside that lead to another node than the header. A natural loop has none."""
        self.nodes: dict[N, None] = {}
        """Every node inside, those of inner loops too, in reverse postorder."""
        self.parent: Loop[N] | None = None
        self.children: list[Loop[N]] = []
        self.depth = 1


class LoopForest(Generic[N]):
    """The loops of a graph, after Havlak. Each edge that leads back in `order` goes to a loop's header."""

    __slots__ = ("innermost", "loops", "reducible")

    def __init__(
        self,
        order: Sequence[N],
        predecessors: Callable[[N], Iterable[N]],
        dominators: Dominators[N] | None = None,
    ) -> None:
        """`order` is a reverse postorder. With `dominators`, cycles with several entries are left out."""
        self.loops: list[Loop[N]] = []
        """Inner loops come before those around them."""
        self.innermost: dict[N, Loop[N]] = {}
        self.reducible = True
        rank = {node: index for index, node in enumerate(order)}
        for header in reversed(order):
            retreating = [p for p in predecessors(header) if rank.get(p, -1) >= rank[header]]
            if not retreating:
                continue
            latches = [p for p in retreating if dominators is None or dominators.dominates(header, p)]
            self.reducible &= len(latches) == len(retreating)
            if latches:
                self._collect(Loop(header, list(dict.fromkeys(latches))), predecessors, rank)
        for loop in reversed(self.loops):
            if loop.parent is not None:
                loop.depth = loop.parent.depth + 1
                loop.parent.children.append(loop)
        for node in order:
            around = self.innermost.get(node)
            while around is not None:
                around.nodes[node] = None
                around = around.parent

    def _collect(self, loop: Loop[N], predecessors: Callable[[N], Iterable[N]], rank: dict[N, int]) -> None:
        self.loops.append(loop)
        self.innermost[loop.header] = loop
        pending, first = list(loop.latches), rank[loop.header]
        while pending:
            node = pending.pop()
            inner = self.innermost.get(node)
            if rank[node] < first:
                loop.side_entries.append(node)
                self.reducible = False
                continue
            if inner is None:
                self.innermost[node] = loop
            else:
                while inner.parent is not None:
                    inner = inner.parent
                if inner is loop:
                    continue
                inner.parent = loop
                node = inner.header
                pending += inner.side_entries
            pending.extend(p for p in predecessors(node) if p in rank)

    def depth(self, node: N) -> int:
        loop = self.innermost.get(node)
        return 0 if loop is None else loop.depth
