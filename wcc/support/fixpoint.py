"""The fixpoint engine that every abstract domain runs on."""

from __future__ import annotations

from collections.abc import Container, Hashable, Iterable, Mapping, Sequence
from heapq import heapify, heappop, heappush
from typing import Protocol, TypeVar

N = TypeVar("N", bound=Hashable)
N_contra = TypeVar("N_contra", bound=Hashable, contravariant=True)
S = TypeVar("S")


class Domain(Protocol[N, S]):
    """States are immutable and compare with `==`. A backward problem flows to predecessors."""

    def flow(self, node: N, state: S, /) -> Iterable[tuple[N, S]]:
        """The state that `node` hands to each neighbour that it can feasibly reach."""

    def join(self, old: S, new: S, /) -> S: ...


class Widening(Protocol[N_contra, S]):
    def __call__(self, node: N_contra, old: S, joined: S, /) -> S:
        """A state above `joined`, such that repeated widening at `node` ends."""


def solve(
    order: Sequence[N],
    domain: Domain[N, S],
    start: Mapping[N, S],
    widen: Widening[N, S] | None = None,
    cycle_heads: Container[N] = (),
) -> dict[N, S]:
    """The state on entry to each reachable node. Pending nodes are visited in the given order."""
    rank = {node: index for index, node in enumerate(order)}
    states = dict(start)
    heap = [rank[node] for node in states]
    heapify(heap)
    queued = set(heap)
    while heap:
        index = heappop(heap)
        queued.remove(index)
        node = order[index]
        for neighbour, state in domain.flow(node, states[node]):
            if neighbour in states:
                old = states[neighbour]
                state = domain.join(old, state)
                if state is old or state == old:
                    continue
                if widen is not None and neighbour in cycle_heads:
                    state = widen(neighbour, old, state)
            states[neighbour] = state
            position = rank[neighbour]
            if position not in queued:
                queued.add(position)
                heappush(heap, position)
    return states
