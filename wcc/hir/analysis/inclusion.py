"""Solves inclusion constraints between sets, which are bit masks."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator

_LARGE = 48


def members(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


class Inclusions:
    """Sets are named by numbers. Constraints may be added at any time, also by those who watch a set."""

    def __init__(self) -> None:
        self.sets: list[int] = []
        self._told: list[int] = []
        self._supersets: dict[int, set[int]] = {}
        self._watchers: dict[int, list[Callable[[int], None]]] = {}
        self._fallbacks: dict[int, Callable[[], None]] = {}
        self._changed: deque[int] = deque()

    def new_set(self, mask: int = 0) -> int:
        self.sets.append(0)
        self._told.append(0)
        self.add(len(self.sets) - 1, mask)
        return len(self.sets) - 1

    def add(self, target: int, mask: int) -> None:
        old = self.sets[target]
        if mask & ~old:
            if old == self._told[target]:
                self._changed.append(target)
            self.sets[target] = old | mask

    def include(self, source: int, target: int) -> None:
        self._supersets.setdefault(source, set()).add(target)
        self.add(target, self.sets[source])

    def watch(self, source: int, watcher: Callable[[int], None]) -> None:
        """`watcher` is called once with each member that the set has or gets."""
        self._watchers.setdefault(source, []).append(watcher)
        for member in members(self._told[source]):
            watcher(member)

    def limit(self, source: int, fallback: Callable[[], None]) -> None:
        """If the set grows large, call `fallback` once, and its watchers no more. Ask before solving."""
        self._fallbacks[source] = fallback

    def solve(self) -> None:
        while self._changed:
            source = self._changed.popleft()
            new = self.sets[source] & ~self._told[source]
            self._told[source] |= new
            for target in self._supersets.get(source, ()):
                self.add(target, new)
            if source in self._fallbacks and self._told[source].bit_count() > _LARGE:
                self._watchers.pop(source, None)
                self._fallbacks.pop(source)()
            for watcher in tuple(self._watchers.get(source, ())):
                for member in members(new):
                    watcher(member)
