"""Counting in a run without changing its time: what to count, and where."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, NamedTuple


class Action(NamedTuple):
    kind: Literal["count", "open", "gauge"]
    """Add to a counter, open a gauge, or add to a gauge."""
    number: int
    amount: int = 1


class Extremes(NamedTuple):
    low: int
    high: int

    def joined(self, other: Extremes | None) -> Extremes:
        return self if other is None else Extremes(min(self.low, other.low), max(self.high, other.high))


class Reading(NamedTuple):
    """What a gauge held at the end of its intervals. None where there was no such interval."""

    inside: Extremes | None
    """Of the intervals that were opened during a timed call."""
    outside: Extremes | None
    unfinished: Extremes | None
    """Of those that were opened during a timed call, and may have been cut short by the end of the run."""


class Probes:
    """Actions on transfers of control.

    A counter is global, and is read at both ends of each timed call. A gauge belongs to one activation:
    it sums from one opening to the next, or to the activation's end.
    """

    def __init__(self) -> None:
        self.counters = 0
        self.gauges = 0
        self.transfers: dict[tuple[int | None, int | None], tuple[Action, ...]] = {}

    def new_counter(self) -> int:
        self.counters += 1
        return self.counters - 1

    def new_gauge(self) -> int:
        self.gauges += 1
        return self.gauges - 1

    def on_jump(self, source: int, target: int, actions: Iterable[Action]) -> None:
        """When the instruction at `source` jumps to `target`."""
        self.transfers[source, target] = tuple(actions)

    def on_fall_through(self, source: int, actions: Iterable[Action]) -> None:
        """When the instruction at `source` goes on to the next without a jump."""
        self.transfers[source, None] = tuple(actions)

    def on_arrival(self, target: int, actions: Iterable[Action]) -> None:
        """When a return, or a call or jump that has no `on_jump`, reaches `target`."""
        self.transfers[None, target] = tuple(actions)

    def actions(self, source: int | None, target: int | None) -> tuple[Action, ...]:
        found = self.transfers.get((source, target))
        return self.transfers.get((None, target), ()) if found is None else found
