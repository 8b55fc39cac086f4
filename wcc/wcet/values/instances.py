"""Arranges the loop bounds of function instances by the calls that lead to them."""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy
from typing import TypeAlias

from wcc.flow.facts import CallLimit, CallSite, Facts, Passes, Point, limits_inside

_Entry: TypeAlias = tuple[tuple[CallSite, ...], Point, Passes]


class Instances:
    """The bounds of one instance and of those below it. Equal if they say the same, whatever the path."""

    __slots__ = ("_callees", "_key", "limits", "passes")

    def __init__(self, entries: Iterable[_Entry]) -> None:
        self.limits: frozenset[CallLimit] = frozenset()
        """The user's, which hold in all instances below too."""
        self.passes: dict[Point, Passes] = {}
        below: dict[CallSite, list[_Entry]] = {}
        for calls, enter, passes in entries:
            if calls:
                below.setdefault(calls[0], []).append((calls[1:], enter, passes))
            else:
                self.passes[enter] = passes
        self._callees = {site: Instances(each) for site, each in below.items()}
        self._key = frozenset([*self.passes.items(), *self._callees.items()])

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instances) and self._key == other._key and self.limits == other.limits

    def through(self, sites: tuple[CallSite, ...]) -> Instances:
        found = self if sites else NO_INSTANCES
        for site in sites:
            found = found._callees.get(site, NO_INSTANCES)
        return found.under(limits_inside(self.limits, sites))

    def under(self, limits: frozenset[CallLimit]) -> Instances:
        if limits == self.limits:
            return self
        twin = copy(self)
        twin.limits = limits
        return twin


NO_INSTANCES = Instances(())


def instances_of(entry: str, facts: Iterable[Facts]) -> Instances:
    return Instances(
        (instance.calls, bound.loop.enter, passes)
        for each in facts
        for bound in each.bounds
        for instance, passes in bound.instances.items()
        if instance.entry == entry
    )
