"""Reads a task set from TOML. docs/tasks.md describes the keys."""

from __future__ import annotations

from wcc.compiler.options import UsageError
from wcc.compiler.running import cycles_of
from wcc.machine.board import Board
from wcc.support.diagnostics import Span
from wcc.support.tables import Table
from wcc.tasks.system import SUSPENDING, Kernel, Resource, Task, TaskSet

FORMAT = 1
_MOST_TASKS = 500
_LONGEST = 1 << 60
_TIME = 'a number of cycles, or a time such as "62.5us" or "1ms"'


def read_task_set(path: str, board: Board) -> TaskSet:
    """Raises `CompileError`."""
    top = Table.read(path, "task", FORMAT)
    top.only(("format", "task", "resource", "kernel"))
    tables = top.tables("task")
    if not 0 < len(tables) <= _MOST_TASKS:
        top.fail("task", f"must list 1 to {_MOST_TASKS} tasks, each headed [[task]]")
    resources: dict[str, Resource] = {}
    for table in top.tables("resource"):
        resource = _resource(table)
        if resources.setdefault(resource.name, resource) is not resource:
            table.fail("name", f"repeats the resource '{resource.name}'")
    tasks = tuple(_task(table, board) for table in tables)
    return TaskSet(tasks, tuple(resources.values()), _kernel(top.table("kernel"), board))


def _task(table: Table, board: Board) -> Task:
    table.only(Task._fields[:-1])
    function = table.get("function", str, "the name of a function")
    if function == "main":
        table.fail("function", "must not be 'main', which runs once and from the initial values")
    period = _time(table, "period", board, 1)
    return Task(
        function=function,
        period=period,
        priority=table.get("priority", int, "an integer"),
        deadline=_time(table, "deadline", board, 1, period),
        jitter=_time(table, "jitter", board, 0, 0),
        core=table.integer("core", 0, board.cpus - 1, board.cpu),
        preemptive=table.get("preemptive", bool, "true or false", True),
        interrupt=table.get("interrupt", bool, "true or false", False),
        span=_span(table, "function"),
    )


def _resource(table: Table) -> Resource:
    table.only(Resource._fields[:-1])
    take, release = (table.get(key, str, "the name of a function") for key in ("take", "release"))
    if take == release:
        table.fail("release", "must differ from 'take'")
    locks_interrupts = table.get("locks_interrupts", bool, "true or false", False)
    return Resource(
        table.get("name", str, "a string", take), take, release, locks_interrupts, _span(table, "take")
    )


def _kernel(table: Table, board: Board) -> Kernel:
    table.only(Kernel._fields)
    waits = table.get("suspending", list, "a list of names of functions", [])
    if not all(isinstance(name, str) for name in waits):
        table.fail("suspending", "must be a list of names of functions")
    switch, interrupt, lock = (_time(table, key, board, 0, 0) for key in ("switch", "interrupt", "lock"))
    return Kernel(switch, interrupt, lock, (*SUSPENDING, *waits))


def _time(table: Table, key: str, board: Board, least: int, default: int | None = None) -> int:
    value = table.values.get(key)
    if isinstance(value, str):
        try:
            table.values[key] = cycles_of(value, board)
        except UsageError:
            table.fail(key, f"must be {_TIME}")
    elif value is not None and type(value) is not int:
        table.fail(key, f"must be {_TIME}")
    return table.integer(key, least, _LONGEST, default)


def _span(table: Table, key: str) -> Span:
    return table.source.span((*table.keys, key))
