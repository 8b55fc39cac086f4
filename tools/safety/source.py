"""A generated program as a tree, so that a failing one can be cut down and stay valid."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple


class Node(NamedTuple):
    """Text around a list of nodes. Its pragmas stay true whichever nodes are taken out of the program."""

    head: str
    body: list[Node] | None = None
    tail: str = ""
    optional: bool = True
    """Whether it may be taken out."""
    transparent: bool = False
    """Whether its body may stand in its place."""


def text_of(nodes: list[Node]) -> str:
    return "".join(f"{line}\n" for line in _lines(nodes, ""))


def _lines(nodes: list[Node], indent: str) -> Iterator[str]:
    for node in nodes:
        yield from (indent + line for line in node.head.splitlines())
        yield from _lines(node.body or [], indent + "    ")
        yield from (indent + line for line in node.tail.splitlines())
