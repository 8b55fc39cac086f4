"""The delay that a preemption causes in the caches and buffers of the tasks that it interrupts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from operator import or_

from wcc.machine.board import Board, Cache
from wcc.tasks.system import Task
from wcc.wcet.result import Footprint
from wcc.wcet.timing.lru import Lines


class _SharedCache:
    """A line is *fragile* if its set can overflow with the lines of its task and of those that preempt it."""

    def __init__(self, cache: Cache, tasks: Sequence[Task], extents: Sequence[Iterable[range]]) -> None:
        self._lines = lines = Lines(cache)
        used = [lines.of(each) for each in extents]
        self._sets = [lines.crowd(each)[0] for each in used]
        self._fragile, self._sets_from = [], []
        for task, own in zip(tasks, used, strict=True):
            above = reduce(
                or_,
                (each for other, each in zip(tasks, used, strict=True) if other.rank > task.threshold),
                own,
            )
            self._fragile.append(own & ~lines.persistent(above))
            self._sets_from.append(lines.crowd(above)[0])

    def lost_by_all(self, preemptor: int, victims: Sequence[int]) -> int:
        """UCB-union: the victims' lines in the sets that one job touches."""
        return self._lines.held(
            reduce(or_, (self._fragile[each] for each in victims)) & self._sets[preemptor]
        )

    def lost_by_one(self, preemptor: int, victims: Sequence[int]) -> int:
        """ECB-union: one victim's lines in the sets that the job touches, or any that preempts it."""
        return max(self._lines.held(self._fragile[each] & self._sets_from[preemptor]) for each in victims)


Method = Callable[[_SharedCache, int, Sequence[int]], int]
METHODS: tuple[Method, ...] = (_SharedCache.lost_by_all, _SharedCache.lost_by_one)
"""Each is safe if it is used for all jobs of a window."""


class Preemptions:
    """Among the tasks of one core, which are named by their indexes."""

    def __init__(self, board: Board, tasks: Sequence[Task], footprints: Sequence[Footprint]) -> None:
        self._footprints = footprints
        self._caches = []
        if board.icache:
            code = _SharedCache(board.icache, tasks, [each.code for each in footprints])
            self._caches.append((code, [each.code_miss for each in footprints]))
        if board.dcache:
            data = _SharedCache(board.dcache, tasks, [each.data for each in footprints])
            self._caches.append((data, [each.data_miss for each in footprints]))

    def delay(self, method: Method, preemptor: int, victims: Sequence[int]) -> int:
        """What one job may cost all the tasks that it can preempt."""
        if not victims:
            return 0
        misses = sum(
            method(cache, preemptor, victims) * max(stalls[each] for each in victims)
            for cache, stalls in self._caches
        )
        # It directly interrupts only one, but pushes the loops of all out of the loop buffer.
        return misses + max(self._footprints[each].resumption for each in victims)
