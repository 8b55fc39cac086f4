"""The fixpoint engine that every abstract domain runs on."""

from __future__ import annotations

from collections.abc import Callable, Container, Hashable, Iterable, Mapping, Sequence
from heapq import heapify, heappop, heappush
from operator import or_
from typing import Generic, Protocol, TypeVar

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


class _Masks(Generic[N]):
    join = staticmethod(or_)

    def __init__(self, flow: Callable[[N, int], Iterable[tuple[N, int]]]) -> None:
        self.flow = flow


def solve_masks(
    order: Sequence[N], flow: Callable[[N, int], Iterable[tuple[N, int]]], start: Mapping[N, int]
) -> dict[N, int]:
    """For sets of things that hold on some path, as bits."""
    return solve(order, _Masks(flow), start)


def live_out(
    order: Sequence[N],
    predecessors: Callable[[N], Iterable[N]],
    live_in: Callable[[N, int], int],
    needed: Mapping[N, int],
) -> dict[N, int]:
    """What is live at each node's end, given what its own end needs and how liveness passes through it."""

    def flow(node: N, live: int) -> Iterable[tuple[N, int]]:
        live = live_in(node, live)
        return [(source, live) for source in predecessors(node) if source in needed]

    return solve_masks(order[::-1], flow, needed)
