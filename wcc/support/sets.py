"""Unions that do not copy a large set, which thousands of functions may share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")

LARGE = 512


def small_union(groups: Iterable[frozenset[T] | None]) -> frozenset[T] | None:
    """None stands for everything. It is also the answer where a large set would have to grow."""
    distinct: dict[int, frozenset[T]] = {}
    for group in groups:
        if group is None:
            return None
        distinct[id(group)] = group
    largest = max(distinct.values(), key=len, default=frozenset())
    others = [group for group in distinct.values() if group is not largest]
    if len(largest) <= LARGE:
        return largest.union(*others) if others else largest
    return largest if all(len(group) <= LARGE and group <= largest for group in others) else None
