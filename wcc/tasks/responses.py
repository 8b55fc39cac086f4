"""Puts the bounds of one core's tasks together into their response times."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from wcc.machine.board import Board
from wcc.tasks.busy_window import Demand, Job, worst_job
from wcc.tasks.overheads import job_overhead
from wcc.tasks.preemption import METHODS, Method, Preemptions
from wcc.tasks.system import Kernel, Response, Task
from wcc.wcet.result import INTERRUPTS, Footprint


class Bounded(NamedTuple):
    task: Task
    wcet: int
    contention: int
    """What other cores may add to it."""
    footprint: Footprint
    """With that contention."""
    has_vector: bool = False


class _Blocking(NamedTuple):
    cycles: int
    reason: str
    task: int | None = None
    preemptible: bool = False


class CoreAnalysis:
    def __init__(self, tasks: Sequence[Bounded], kernel: Kernel, board: Board) -> None:
        self._bounded, self._kernel = tasks, kernel
        self._tasks = [each.task for each in tasks]
        self._overheads = [job_overhead(each.task, kernel, board, each.has_vector) for each in tasks]
        self._costs = [
            each.wcet + each.contention + more for each, more in zip(tasks, self._overheads, strict=True)
        ]
        self._preemptions = Preemptions(board, self._tasks, [each.footprint for each in tasks])

    def response(self, index: int) -> Response:
        found = [self._response(index, method) for method in METHODS]
        return min(found, key=lambda each: (each.response is None, each.response or 0))

    def _response(self, index: int, method: Method) -> Response:
        tasks, task = self._tasks, self._tasks[index]
        blockings = list(self._blockings(task))
        blocking = max(blockings, key=lambda each: each.cycles)
        others = [other for other, each in enumerate(tasks) if other != index and each.rank >= task.rank]
        running = {
            index,
            *others,
            *(each.task for each in blockings if each.preemptible and each.task is not None),
        }
        delays = [self._delay(method, other, sorted(running)) for other in others]
        demands = [
            self._demand(other, delay)._replace(
                preempts=task.preemptive or tasks[other].rank > task.threshold
            )
            for other, delay in zip(others, delays, strict=True)
        ]
        job = worst_job(self._demand(index, 0), demands, blocking.cycles)
        load = (self._costs[index] + self._delay(method, index, range(len(tasks)))) / task.period
        result = Response(task, self._bounded[index].wcet, None, blocker=blocking.reason, load=load)
        result = self._with_pressure(result, [index, *others], [self._demand(index, 0), *demands], blocking)
        parts = self._parts(index, job or Job(0, 0, 0, [0] * len(others)), others, delays, blocking.cycles)
        return result._replace(response=job.response if job else None, **parts)  # type: ignore[arg-type]

    def _with_pressure(
        self, result: Response, indexes: Sequence[int], demands: Sequence[Demand], blocking: _Blocking
    ) -> Response:
        """The work that is due by the deadline, or by the last release of some task before it."""
        deadline = max(result.task.deadline - result.task.jitter, 1)
        times = {
            deadline,
            *((each.releases_before(deadline) - 1) * each.period - each.jitter for each in demands),
        }

        def share(time: int) -> float:
            return (blocking.cycles + sum(each.cost * each.releases_before(time) for each in demands)) / time

        time = min((each for each in sorted(times) if each > 0), key=share)
        slopes: dict[str, float] = {}
        for index, each in zip(indexes, demands, strict=True):
            name = self._tasks[index].function
            slopes[name] = slopes.get(name, 0) + each.releases_before(time) / time
        if blocking.task is not None:
            slopes.setdefault(
                self._tasks[blocking.task].function, blocking.cycles / self._costs[blocking.task] / time
            )
        return result._replace(pressure=share(time), slopes=slopes)

    def _demand(self, index: int, delay: int) -> Demand:
        return Demand(self._costs[index] + delay, self._tasks[index].period, self._tasks[index].jitter)

    def _delay(self, method: Method, preemptor: int, running: Sequence[int]) -> int:
        victims = [each for each in running if self._tasks[preemptor].rank > self._tasks[each].threshold]
        return self._preemptions.delay(method, preemptor, victims)

    def _blockings(self, task: Task) -> Iterator[_Blocking]:
        """Under the priority ceiling protocol a window holds at most one of them."""
        yield _Blocking(self._kernel.lock, "the kernel's lock" if self._kernel.lock else "")
        for index, (lower, _, _, footprint, _) in enumerate(self._bounded):
            if lower.rank >= task.rank:
                continue
            name, entry = lower.function, self._overheads[index]
            if lower.threshold >= task.rank:
                yield _Blocking(self._costs[index], f"'{name}', which is not preemptive", index, True)
            yield _Blocking(entry + footprint.longest_run, f"the start of '{name}', or its code up to a jump")
            for lock, cycles in footprint.sections.items():
                if lock == INTERRUPTS:
                    yield _Blocking(
                        cycles + entry * lower.interrupt, f"'{name}' with interrupts locked", index
                    )
                elif any(
                    lock in each.footprint.sections and each.task.rank >= task.rank for each in self._bounded
                ):
                    yield _Blocking(cycles, f"'{name}' holding '{lock}'", index, True)

    def _parts(
        self, index: int, job: Job, others: Sequence[int], delays: Sequence[int], blocking: int
    ) -> dict[str, int]:
        counts = {index: job.earlier + 1, **dict(zip(others, job.others, strict=True))}
        bounded = self._bounded
        parts = {
            "interference": sum(count * bounded[each].wcet for each, count in counts.items())
            - bounded[index].wcet,
            "blocking": blocking,
            "preemption_delay": sum(count * delay for count, delay in zip(job.others, delays, strict=True)),
            "contention": sum(count * bounded[each].contention for each, count in counts.items()),
            "overhead": sum(count * self._overheads[each] for each, count in counts.items()),
        }
        # What was done before this job's release is no part of its response.
        done = job.earlier * self._tasks[index].period
        for name, cycles in parts.items():
            parts[name], done = max(cycles - done, 0), max(done - cycles, 0)
        return parts
