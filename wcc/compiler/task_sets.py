"""Bounds each task of a task set on its own core, and finds the response times."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy

from wcc.compiler.boards import view_from
from wcc.compiler.options import Options
from wcc.hir.program import Function
from wcc.link.image import Image
from wcc.link.reserve import Nesting
from wcc.machine.board import Board
from wcc.support.diagnostics import CompileError, Diagnostic
from wcc.support.spelling import did_you_mean
from wcc.tasks.contention import contended
from wcc.tasks.responses import Bounded, CoreAnalysis
from wcc.tasks.stacks import nesting
from wcc.tasks.system import Profile, Response, Task, TaskSet
from wcc.wcet.result import INTERRUPTS, Analysis, Footprint, Lock


def locks_of(task_set: TaskSet) -> tuple[Lock, ...]:
    """Resources that lock interrupts are one lock with the instructions that do."""
    whole = [each for each in task_set.resources if each.locks_interrupts]
    interrupts = Lock(
        INTERRUPTS, frozenset(each.take for each in whole), frozenset(each.release for each in whole)
    )
    others = (each for each in task_set.resources if not each.locks_interrupts)
    return interrupts, *(
        Lock(each.name, frozenset([each.take]), frozenset([each.release])) for each in others
    )


def keep_kernel_calls(task_set: TaskSet, functions: Sequence[Function], foreign: Iterable[str]) -> None:
    """The calls that take a lock or wait must stay calls, so that the analysis finds them."""
    names = {name for each in task_set.resources for name in (each.take, each.release)}
    known = {*foreign, *(function.name for function in functions)}
    wanted = [(each.span, name) for each in task_set.resources for name in (each.take, each.release)]
    for span, name in (*wanted, *((task.span, task.function) for task in task_set.tasks)):
        if name.rpartition(":")[2] not in known:
            raise CompileError.at(
                span, f"there is no function '{name}' in this program", did_you_mean(name, known)
            )
    for function in functions:
        if function.name in names or function.name in task_set.kernel.suspending:
            function.inlining, function.convention = "never", function.convention or "noipa"


def nestings(task_set: TaskSet, board: Board, options: Options) -> tuple[Nesting, ...]:
    """What the linker must know to make room for the tasks."""
    homes = {
        core: view_from(core, board, options).layout.stack[0].name for core in _cores(task_set.tasks, board)
    }
    return tuple(nesting(task)._replace(memory=homes[task.core]) for task in task_set.tasks)


def responses(
    task_set: TaskSet,
    image: Image,
    analyses: Mapping[str, Analysis],
    view: Callable[[int], Board],
    analyse: Callable[[Task, Image], Analysis],
) -> list[Response]:
    """`analyses` are by function, on the image's own CPU. `view` gives the board as another CPU sees it."""
    tasks = task_set.tasks
    boards = {
        core: image.board if core == image.board.cpu else view(core) for core in _cores(tasks, image.board)
    }
    alone = [
        analyses[task.function]
        if task.core == image.board.cpu
        else analyse(task, _seen_by(image, boards[task.core]))
        for task in tasks
    ]
    used: dict[int, set[str]] = {core: set() for core in boards}
    for task, analysis in zip(tasks, alone, strict=True):
        _refuse_suspension(task, _footprint(analysis), task_set)
        used[task.core] |= _footprint(analysis).memories
    found: dict[int, Response] = {}
    for core, board in boards.items():
        slowed = contended(board, ((boards[other], used[other]) for other in boards if other != core))
        shared = None if slowed == board else _seen_by(image, slowed)
        own = [index for index, task in enumerate(tasks) if task.core == core]
        bounded = [
            _bounded(tasks[index], alone[index], analyse(tasks[index], shared) if shared else alone[index])
            for index in own
        ]
        system = CoreAnalysis(bounded, task_set.kernel, slowed)
        for position, index in enumerate(own):
            profile = _profile(alone[index], shared or _seen_by(image, board))
            found[index] = system.response(position)._replace(profile=profile)
    _refuse_shared_resources(tasks, alone)
    return [found[index] for index in range(len(tasks))]


def unused_resources(task_set: TaskSet, analyses: Iterable[Analysis]) -> Iterator[Diagnostic]:
    """Another compiler may have inlined the calls, and then the sections are not seen."""
    called = {name for analysis in analyses for name in _footprint(analysis).callees}
    for each in task_set.resources:
        if each.take not in called:
            message = f"no task calls '{each.take}', so resource '{each.name}' blocks nothing"
            yield Diagnostic(
                "warning", each.span, message, "if it is a macro or was inlined, make it a real call"
            )


def _cores(tasks: Sequence[Task], board: Board) -> list[int]:
    for task in tasks:
        if not 0 <= task.core < board.cpus:
            message = (
                f"task '{task.function}' is for core {task.core}, which board '{board.name}' does not have"
            )
            raise CompileError.at(task.span, message)
    return sorted({task.core for task in tasks})


def _seen_by(image: Image, board: Board) -> Image:
    """The same program on another view of its board. Another CPU has its stack where its own layout says."""
    twin, memories = copy(image), {memory.name: memory for memory in board.memories}
    twin.board = board
    twin.chunks = {
        symbol: placed._replace(memory=memories.get(placed.memory.name, placed.memory))
        for symbol, placed in image.chunks.items()
    }
    if board.cpu in image.other_cores:
        twin.stack, twin.contexts = image.other_cores[board.cpu]
    elif board.cpu != image.board.cpu:
        top = board.layout.stack[0].end
        twin.stack = range(top - min(len(image.stack), board.layout.stack[0].size), top)
    return twin


def _footprint(analysis: Analysis) -> Footprint:
    assert analysis.footprint is not None
    return analysis.footprint


def _bounded(task: Task, alone: Analysis, shared: Analysis) -> Bounded:
    contention = max(shared.wcet - alone.wcet, 0)
    return Bounded(task, alone.wcet, contention, _footprint(shared), alone.vector_cycles > 0)


def _profile(analysis: Analysis, image: Image) -> Profile:
    locks, has_vector = frozenset(_footprint(analysis).sections), analysis.vector_cycles > 0
    return Profile(analysis.entry, image, locks, has_vector, analysis.stack_bytes, analysis.context_bytes)


def _refuse_suspension(task: Task, footprint: Footprint, task_set: TaskSet) -> None:
    for name in sorted(footprint.callees.intersection(task_set.kernel.suspending)):
        message = f"task '{task.function}' can suspend itself in '{name}', so its response time has no bound"
        raise CompileError.at(task.span, message, "make the code after the wait a task of its own")


def _refuse_shared_resources(tasks: Sequence[Task], analyses: Sequence[Analysis]) -> None:
    """A priority ceiling holds off no other core, so such a resource is a spin lock."""
    users: dict[str, Task] = {}
    for task, analysis in zip(tasks, analyses, strict=True):
        for name in _footprint(analysis).sections.keys() - {INTERRUPTS}:
            first = users.setdefault(name, task)
            if first.core != task.core:
                message = (
                    f"'{first.function}' and '{task.function}' take resource '{name}' on different cores"
                )
                raise CompileError.at(task.span, message, "waiting for another core has no bound")
