"""Solves inclusion constraints between sets of numbers."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from typing import TypeAlias

Watcher: TypeAlias = Callable[[int], None]

_LARGE = 24


class Inclusions:
    """Sets are named by numbers. Constraints may be added at any time, also by those who watch a set.

    A large set is passed on by reference: the negative member `~s` stands for all members of the set `s`.
    So only a few members ever cross one inclusion, and nothing is lost.
    """

    def __init__(self) -> None:
        self._count = 0
        self._members: dict[int, set[int]] = {}
        self._untold: dict[int, list[int]] = {}
        """The members that supersets and watchers have not yet seen."""
        self._supersets: dict[int, list[int]] = {}
        self._watchers: dict[int, list[Watcher]] = {}
        self._changed: deque[int] = deque()

    def new_set(self, *members: int) -> int:
        self._count += 1
        if members:
            self.add(self._count, members)
        return self._count

    def add(self, target: int, members: Iterable[int]) -> None:
        held = self._members.setdefault(target, set())
        for member in members:
            if member not in held and member != ~target:
                held.add(member)
                if target not in self._untold:
                    self._untold[target] = []
                    self._changed.append(target)
                self._untold[target].append(member)

    def is_large(self, name: int) -> bool:
        return len(self._members.get(name, ())) > _LARGE

    def include(self, source: int, target: int) -> None:
        if source == target:
            return
        held = self._members.get(source, ())
        if len(held) > _LARGE:
            self.add(target, (~source,))
            return
        self._supersets.setdefault(source, []).append(target)
        if held:
            self.add(target, held)

    def watch(self, source: int, watcher: Watcher) -> None:
        """`watcher` is called once with each member that the set has or gets, references included."""
        self._watchers.setdefault(source, []).append(watcher)
        if source in self._members:
            for member in self._members[source].difference(self._untold.get(source, ())):
                watcher(member)

    def watch_through(self, source: int, watcher: Watcher) -> None:
        """Like `watch`, but with the members that references stand for."""
        seen = {~source}

        def follow(member: int) -> None:
            if member not in seen:
                seen.add(member)
                if member < 0:
                    self.watch(~member, follow)
                else:
                    watcher(member)

        self.watch(source, follow)

    def solve(self) -> None:
        while self._changed:
            source = self._changed.popleft()
            new = self._untold.pop(source)
            if len(self._members[source]) > _LARGE:
                for target in self._supersets.pop(source, ()):
                    self.add(target, (~source,))
            for target in self._supersets.get(source, ()):
                self.add(target, new)
            for watcher in tuple(self._watchers.get(source, ())):
                for member in new:
                    watcher(member)

    def summary(self, sources: Iterable[int]) -> frozenset[int]:
        """The union of some sets in a few members, which may be references. For `expanded`."""
        found: set[int] = set()
        for source in sources:
            held = self._members.get(source, ())
            found.update((~source,) if len(held) > _LARGE else held)
        return frozenset(found)

    def expanded(self, members: Iterable[int]) -> set[int]:
        found = set(members)
        pending = [member for member in found if member < 0]
        while pending:
            new = self._members[~pending.pop()] - found
            found |= new
            pending += [member for member in new if member < 0]
        return {member for member in found if member >= 0}
