"""The schedule of a run in the formats of trace viewers."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from wcc.machine.board import Board
from wcc.tasks.schedule import Event, Schedule
from wcc.tasks.system import Task

_BTF_SUFFIX = ".btf"
_ROUNDS = 0
"""The thread that shows them."""


def trace(path: str, schedule: Schedule, board: Board) -> str:
    """BTF if `path` has that suffix, else Chrome's JSON."""
    return (btf if path.lower().endswith(_BTF_SUFFIX) else chrome_json)(schedule, board)


def chrome_json(schedule: Schedule, board: Board) -> str:
    """A process for each core and a thread for each task, the most urgent first."""
    rows = ",\n".join(json.dumps(each) for each in _chrome_events(schedule, board))
    return f'{{"displayTimeUnit": "ns", "traceEvents": [\n{rows}\n]}}\n'


def _chrome_events(schedule: Schedule, board: Board) -> Iterator[dict[str, Any]]:
    tasks = sorted(dict.fromkeys(each.task for each in schedule.events), key=lambda t: t.rank, reverse=True)
    threads = {task: number for number, task in enumerate(tasks, start=_ROUNDS + 1)}

    def row(kind: str, name: str, core: int, thread: int, **more: Any) -> dict[str, Any]:
        return {"ph": kind, "name": name, "pid": core + 1, "tid": thread, **more}

    def times(start: int, end: int) -> dict[str, Any]:
        return {"ts": board.microseconds(start), "dur": board.microseconds(end - start)}

    for core in sorted({task.core for task in tasks}):
        yield row("M", "process_name", core, _ROUNDS, args={"name": f"Core {core}"})
        yield row("M", "thread_name", core, _ROUNDS, args={"name": "Rounds"})
    for task, thread in threads.items():
        yield row("M", "thread_name", task.core, thread, args={"name": task.function})
    for each in schedule.rounds:
        yield row("X", each.title, each.core, _ROUNDS, **times(each.start, each.end))
    since: dict[Task, int] = {}
    for cycle, transition, task, job in schedule.events:
        place = task.core, threads[task]
        if transition == "activate":
            yield row("i", "release", *place, ts=board.microseconds(cycle), s="t", args={"job": job})
        elif transition in ("start", "resume"):
            since[task] = cycle
        else:
            details = {"job": job, "cycles": cycle - since[task], "until": transition}
            yield row("X", task.function, *place, **times(since[task], cycle), args=details)


def btf(schedule: Schedule, board: Board) -> str:
    """The Best Trace Format 2.1.3, in nanoseconds."""
    events = sorted(schedule.events, key=lambda each: each.cycle)
    lines = ["#version 2.1.3", "#creator wccpy", "#timeScale ns", *(_btf_row(each, board) for each in events)]
    return "".join(f"{line}\n" for line in lines)


def _btf_row(event: Event, board: Board) -> str:
    task, time = event.task, round(1000 * board.microseconds(event.cycle))
    name = re.sub(r"\W", "_", task.function)
    source = f"Stimulus_{name},{event.job}" if event.transition == "activate" else f"Core_{task.core},0"
    return f"{time},{source},{'I' if task.interrupt else 'T'},{name},{event.job},{event.transition}"
