"""Spreads the compilation of functions over processes. The results are those of doing them in turn."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TypeVar
from warnings import catch_warnings, simplefilter

from wcc.compiler.pickling import dumps, loads
from wcc.flow.facts import Facts, Point
from wcc.hir import nodes as hir
from wcc.hir.cfg import Graph
from wcc.hir.walk import walk
from wcc.lir import ir as lir

T = TypeVar("T")
_NODES_WORTH_A_FORK = 300


def in_parallel(
    work: Callable[[int], T], graphs: list[Graph], reused: list[lir.Function | None], processes: int
) -> dict[int, T]:
    """`work` for each graph's index, or for none if that would not pay. It also reads the LIR in `reused`."""
    trees = [walk(graph.function.body) for graph in graphs]
    sizes = [len(nodes) for nodes in trees]
    if not hasattr(os, "fork") or sum(sizes) - max(sizes) < _NODES_WORTH_A_FORK:
        return {}
    shared: list[object] = []
    for graph, nodes, generic in zip(graphs, trees, reused, strict=True):
        shared += _identities(graph, nodes)
        if generic is not None:
            shared += [generic, *_fact_identities(generic.facts)]
            shared += [point for block in generic.blocks for point in block.points]
            shared += [
                point for block in generic.blocks for edge in block.successors for point in edge.points
            ]
    return _run_forked(work, _shares(sizes, processes), shared)


def _identities(graph: Graph, nodes: list[hir.Node]) -> Iterator[object]:
    """All that a function's LIR may refer to and that is compared by identity."""
    for block in graph.blocks:
        yield block
        yield from (item for item in block.items if isinstance(item, Point))
        for edge in block.successors:
            yield from (edge, *edge.points)
    yield from (site for node in nodes if type(node) is hir.Call for site in node.sites)
    yield from _fact_identities(graph.function.facts)


def _fact_identities(facts: Facts) -> Iterator[object]:
    yield from (facts, *facts.bounds, *facts.constraints, *facts.trace)
    for bound in facts.bounds:
        yield from (*bound.loop.all, *(site for instance in bound.instances for site in instance.calls))
    for constraint in facts.constraints:
        yield from constraint.points()


def _shares(sizes: Sequence[int], processes: int) -> list[list[int]]:
    """The indexes of `sizes` in groups of about the same sum."""
    groups: list[list[int]] = [[] for _ in range(processes)]
    loads = [0] * processes
    for index in sorted(range(len(sizes)), key=lambda each: -sizes[each]):
        lightest = loads.index(min(loads))
        groups[lightest].append(index)
        loads[lightest] += sizes[index]
    return [group for group in groups if group]


def _run_forked(
    work: Callable[[int], T], groups: Sequence[Sequence[int]], shared: Iterable[object]
) -> dict[int, T]:
    """`work` for each number, the first group here and each other in a child.

    Where a child's result holds one of the `shared` objects, it comes back as that very object. Whatever a
    child fails at is left out, for the caller to do again and to report.
    """
    known = {id(each): each for each in shared}
    children = []
    with suppress(OSError):  # the system may have no more processes or pipes to give
        for group in groups[1:]:
            children.append(_start(work, group, known))
    try:
        results = {number: work(number) for number in groups[0]}
    finally:
        answers = [_collect(*child) for child in children]
    for answer in filter(None, answers):
        results.update(loads(answer, known))
    return results


def _start(
    work: Callable[[int], object], group: Sequence[int], known: Mapping[int, object]
) -> tuple[int, int]:
    reading, writing = os.pipe()
    with catch_warnings():
        # Python warns of forking with threads, but our only other thread holds no lock while it waits.
        simplefilter("ignore", DeprecationWarning)
        process = os.fork()
    if process:
        os.close(writing)
        return process, reading
    status = 1
    try:
        os.close(reading)
        answer = dumps({number: work(number) for number in group}, known)
        with open(writing, "wb") as pipe:
            pipe.write(answer)
        status = 0
    finally:
        os._exit(status)


def _collect(process: int, reading: int) -> bytes:
    with open(reading, "rb") as pipe:
        answer = pipe.read()
    return b"" if os.waitpid(process, 0)[1] else answer
