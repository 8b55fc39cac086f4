"""Runs a program and then its tasks, core by core, and checks responses, stacks and flow facts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from wcc.binary.program import Binary
from wcc.link.image import Image
from wcc.machine.board import Board
from wcc.sim.checking import Checker
from wcc.sim.processor import CoreTrap, host_processor
from wcc.sim.result import RunSettings
from wcc.sim.state import State
from wcc.sim.verdict import CheckedRun, Claim, Observed, ObservedPasses
from wcc.support.diagnostics import Diagnostic
from wcc.tasks.overheads import job_overhead
from wcc.tasks.schedule import Event, Jobs, Round, Schedule
from wcc.tasks.simulation.dispatcher import ABOVE_ALL, Dispatcher, Entrance, LockCall
from wcc.tasks.simulation.prologue import Prologue
from wcc.tasks.simulation.rounds import Rounds
from wcc.tasks.simulation.watermarks import Watermarks
from wcc.tasks.stacks import AREAS, core_needs
from wcc.tasks.system import Profile, Response, Space, Task, TaskSet
from wcc.wcet.timing.vectors import find_vectors

_Key = TypeVar("_Key")


class System(NamedTuple):
    image: Image
    elf: bytes
    claims: Sequence[Claim]
    task_set: TaskSet
    responses: Sequence[Response]
    first: Sequence[int] = ()
    """The addresses of the functions that run in place of `main`."""


def checked_system(system: System, limit: int, settings: RunSettings) -> tuple[CheckedRun, Schedule]:
    """The run's return value and counts are those of `main`."""
    run = _SystemRun(system, limit, settings)
    for core in sorted({each.task.core for each in system.responses}):
        if run.checked.run.trap is None:
            run.release([each for each in system.responses if each.task.core == core])
    return run.checked, Schedule(run.jobs, run.rounds, run.events, run.used)


class _SystemRun:
    def __init__(self, system: System, limit: int, settings: RunSettings) -> None:
        self.jobs: dict[Task, Jobs] = {}
        self.rounds: list[Round] = []
        self.events: list[Event] = []
        self.used: dict[int, Space] = {}
        self._system, self._limit, self._settings = system, limit, settings
        self._vectors = {each.handler: each.address for each in find_vectors(Binary(system.image))}
        checker = Checker(system.image, system.elf, system.claims)
        self._home = checker.simulator
        self._prologue = Prologue(self._home, system.first, limit, settings)
        self._prologue.run(self._home.program.entry & ~1)
        self.checked = checker.judge(self._home.outcome(self._prologue, self._prologue.watch))

    def release(self, bounds: Sequence[Response]) -> None:
        """The tasks of one core start from the memory as `main` has left it."""
        system, image = self._system, _profile(bounds[0]).image
        if unreachable := [*self._handlers_without_vectors(bounds)]:
            return self._fail(*unreachable)
        is_plain = image.board == system.image.board
        claims = [
            each if is_plain else each._replace(wcet=None, bcet=None, modes={}) for each in system.claims
        ]
        checker = Checker(system.image, system.elf, claims, board=image.board)
        simulator, need = checker.simulator, core_needs(bounds)
        simulator.load()
        simulator.state.adopt(self._home.state)
        entrances = {each.task: self._entrance(each, image.board) for each in bounds}
        settings = self._settings._replace(duration=None)
        try:
            if image.board.cpu != system.image.board.cpu:
                _move_in(simulator.state, image)
            marks = Watermarks(simulator.state, image, need)
        except CoreTrap as fault:
            return self._fail(Diagnostic("error", bounds[0].task.span, f"no task can start: {fault}"))
        dispatcher = Dispatcher(simulator, entrances, self._locks(bounds), self._limit, settings)
        dispatcher.peripherals.adopt(self._prologue.peripherals)
        rounds = Rounds(simulator, dispatcher, bounds)
        rounds.play(self._settings.duration)
        used = self.used[image.board.cpu] = marks.used(dispatcher.stack_pointers)
        self.jobs |= rounds.jobs
        self.rounds += rounds.played
        self.events += sorted(dispatcher.events, key=lambda each: each.cycle)
        checked = checker.judge(simulator.outcome(dispatcher, dispatcher.watch))
        if dispatcher.value is not None:
            message = (
                f"a task of core {image.board.cpu} ended the program in the round '{rounds.played[-1].title}'"
            )
            ended = Diagnostic("warning", bounds[0].task.span, message, "the later rounds were not played")
            checked = checked._replace(warnings=(*checked.warnings, ended))
        self.checked = _joined(self.checked, checked, is_plain)
        self._fail(*_late_jobs(bounds, rounds.jobs), *_overflows(bounds[0].task, used, need))

    def _handlers_without_vectors(self, bounds: Sequence[Response]) -> Iterator[Diagnostic]:
        image = self._system.image
        for task, symbol in ((each.task, _profile(each).symbol) for each in bounds):
            function = image.functions.get(symbol)
            is_handler = function is not None and function.signature.convention.startswith("interrupt")
            if is_handler and image.symbols[symbol] not in self._vectors:
                message = f"no vector leads to the handler '{task.function}', so the run cannot release it"
                yield Diagnostic(
                    "error", task.span, message, "give its attribute a priority, or link its vector"
                )

    def _fail(self, *violations: Diagnostic) -> None:
        self.checked = self.checked._replace(violations=self.checked.violations + violations)

    def _entrance(self, bound: Response, board: Board) -> Entrance:
        profile = _profile(bound)
        address = self._system.image.symbols[profile.symbol]
        overhead = job_overhead(bound.task, self._system.task_set.kernel, board, profile.has_vector)
        entering = overhead - overhead // 2 + profile.has_vector * board.timing.handler_entry
        vector = self._vectors.get(address) if profile.has_vector else None
        return Entrance(vector or address, vector is not None, entering, overhead // 2)

    def _locks(self, bounds: Sequence[Response]) -> dict[int, LockCall]:
        symbols, calls = self._system.image.symbols, {}
        for resource in self._system.task_set.resources:
            users = [each.task.rank for each in bounds if resource.name in _profile(each).locks]
            ceiling = ABOVE_ALL if resource.locks_interrupts else max(users, default=None)
            for name in (resource.take, resource.release):
                if ceiling is not None and name in symbols:
                    calls[symbols[name]] = LockCall(resource.name, ceiling, name == resource.take)
        return calls


def _move_in(state: State, image: Image) -> None:
    """Do for another core what the start-up code has done for its own."""
    core, processor = image.board.core, host_processor(state)
    processor.set(core.stack_pointer.units[0], image.stack.stop)
    if image.board.cpu in image.other_cores:
        core.events.use_contexts(processor, image.contexts)


def _profile(bound: Response) -> Profile:
    assert bound.profile is not None
    return bound.profile


def _late_jobs(bounds: Sequence[Response], jobs: Mapping[Task, Jobs]) -> Iterator[Diagnostic]:
    for bound in bounds:
        seen = jobs.get(bound.task)
        if seen is not None and bound.response is not None and seen.longest > bound.response:
            message = (
                f"task '{bound.task.function}' responded in {seen.longest:,} cycles, "
                f"more than its bound of {bound.response:,}"
            )
            yield Diagnostic("error", bound.task.span, message, f"in the round '{seen.round}'")


def _overflows(task: Task, used: Space, need: Space) -> Iterator[Diagnostic]:
    for area, seen, bound in zip(AREAS, used, need, strict=True):
        if seen > bound:
            message = f"core {task.core} used {seen:,} bytes of {area}, more than the bound of {bound:,}"
            yield Diagnostic("error", task.span, message)


def _joined(first: CheckedRun, second: CheckedRun, times_count: bool) -> CheckedRun:
    """Calls that other cores have slowed say nothing about an entry point's own bound."""
    loops = dict(first.loops)
    for span, passes in second.loops.items():
        old = loops.get(span, passes)
        loops[span] = ObservedPasses(min(old.min, passes.min), *map(max, old[1:], passes[1:]))
    stores = [*first.run.stores, *second.run.stores]
    return first._replace(
        run=first.run._replace(
            stdout=first.run.stdout + second.run.stdout, trap=second.run.trap, stores=stores
        ),
        observed=_all_calls(first.observed, second.observed if times_count else {}),
        in_modes=_all_calls(first.in_modes, second.in_modes if times_count else {}),
        loops=loops,
        violations=tuple(dict.fromkeys(first.violations + second.violations)),
        warnings=tuple(dict.fromkeys(first.warnings + second.warnings)),
        bcet_withheld=first.bcet_withheld | second.bcet_withheld,
        contradictions=first.contradictions + second.contradictions,
    )


def _all_calls(first: Mapping[_Key, Observed], second: Mapping[_Key, Observed]) -> dict[_Key, Observed]:
    joined = dict(first)
    for key, calls in second.items():
        was = joined.get(key, calls._replace(calls=0))
        joined[key] = Observed(was.calls + calls.calls, min(was.min, calls.min), max(was.max, calls.max))
    return joined
