"""Brings the program's restrictions, which stay in source terms, up to date for one entry point."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from wcc.flow.facts import Constraint
from wcc.flow.rule import Record
from wcc.flow.trace import all_records
from wcc.flow.transitions import UNKNOWN, Transition, transform


def restrictions_for(
    entry: str,
    restrictions: Iterable[Constraint],
    reachable: Collection[str],
    traces: Iterable[Iterable[Record]],
) -> tuple[Constraint, ...]:
    """What holds over one call of `entry` in the final code, whose functions have the given traces.

    `reachable` holds the symbols of the source functions that `entry` may run, itself included. A count in
    any other function is unknown, not 0.
    """
    current = tuple(restriction for restriction in restrictions if restriction.entry in (None, entry))
    outside = {
        point: Transition(point, ((UNKNOWN, point),))
        for restriction in current
        for point in restriction.points()
        if point.function and point.function not in reachable
    }
    current = transform(current, list(outside.values()))
    for record in all_records(traces) if current else ():
        if record.transitions:
            current = transform(current, record.transitions)
    return current
