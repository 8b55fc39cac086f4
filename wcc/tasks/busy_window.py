"""The response time of one task under fixed priorities, over every job of its busy window."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

_MOST_JOBS = 20_000
"""A window with more jobs of one task is taken as endless."""


class Demand(NamedTuple):
    """What one task asks of the core."""

    cost: int
    period: int
    jitter: int = 0
    preempts: bool = True
    """Whether it can still run once the job under analysis has started."""

    def releases_before(self, time: int) -> int:
        return -(-(time + self.jitter) // self.period)


class Job(NamedTuple):
    earlier: int
    """The task's own jobs before it in the window."""
    finish: int
    """From the start of the window."""
    response: int
    """From its release without jitter."""
    others: Sequence[int]
    """How many jobs of each other task run before it ends."""


def worst_job(own: Demand, others: Sequence[Demand], blocking: int) -> Job | None:
    """`others` are the tasks of higher or equal priority. None if the window never ends."""
    return max(jobs(own, others, blocking), key=lambda job: job.response, default=None)


def jobs(own: Demand, others: Sequence[Demand], blocking: int) -> Iterator[Job]:
    window, finish = _window([own, *others], blocking), 0
    for earlier in range(own.releases_before(window) if window else 0):
        finish, counts = _finish(own, others, blocking + earlier * own.cost, finish)
        yield Job(earlier, finish, finish + own.jitter - earlier * own.period, counts)


def _window(tasks: Sequence[Demand], blocking: int) -> int | None:
    load = sum(Fraction(task.cost, task.period) for task in tasks)
    if load > 1 or (load == 1 and (blocking or any(task.jitter for task in tasks))):
        return None
    limit = _MOST_JOBS * tasks[0].period
    length = _settle(lambda time: blocking + _work(tasks, [t.releases_before(time) for t in tasks]), 1, limit)
    return length if length <= limit else None


def _finish(own: Demand, others: Sequence[Demand], before: int, not_before: int) -> tuple[int, list[int]]:
    """`before` is the blocking and the task's earlier jobs. A release at a job's start still goes first."""

    def counts(time: int) -> list[int]:
        return [each.releases_before(time if each.preempts else start + 1) for each in others]

    start = _settle(
        lambda time: before + _work(others, [t.releases_before(time + 1) for t in others]), not_before
    )
    finish = _settle(lambda time: before + own.cost + _work(others, counts(time)), start + own.cost)
    return finish, counts(finish)


def _work(tasks: Sequence[Demand], counts: Sequence[int]) -> int:
    return sum(task.cost * count for task, count in zip(tasks, counts, strict=True))


def _settle(demand: Callable[[int], int], time: int, limit: float = float("inf")) -> int:
    """The first time from `time` on at which all that is demanded until then has been done."""
    while time <= limit and (needed := demand(time)) > time:
        time = needed
    return time
