"""Cuts a failing case down for as long as it fails in the same way."""

from __future__ import annotations

from collections.abc import Callable

from tools.safety.campaign import Case, Outcome, try_case
from tools.safety.source import Node


def reduce(case: Case, outcome: Outcome) -> Case:
    """Changes the tree of the case's program."""

    def fails(candidate: Case) -> bool:
        return try_case(candidate).kind == outcome.kind

    if case.compare and fails(alone := case._replace(compare=False)):
        case = alone
    while _shrink(case.program, lambda: fails(case)):
        pass
    plain = case._replace(board='format = 1\nbase = "testboard"\n')
    return plain if fails(plain) else case


def _shrink(nodes: list[Node], fails: Callable[[], bool]) -> bool:
    """From the last node to the first, so that uses go before what they use."""
    shrunk = False
    for index in reversed(range(len(nodes))):
        node = nodes[index]
        if node.optional and _replace(nodes, index, [], fails):
            shrunk = True
        elif node.body:
            shrunk |= _shrink(node.body, fails)
            shrunk |= node.transparent and _replace(nodes, index, node.body, fails)
    return shrunk


def _replace(nodes: list[Node], index: int, others: list[Node], fails: Callable[[], bool]) -> bool:
    node = nodes[index]
    nodes[index : index + 1] = others
    if fails():
        return True
    nodes[index : index + len(others)] = [node]
    return False
