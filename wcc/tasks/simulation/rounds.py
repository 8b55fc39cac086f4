"""The rounds of releases on one core: each task alone, its critical instant, and seeded offsets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice, takewhile
from random import Random

from wcc.sim.scrambling import scramble
from wcc.sim.simulator import Simulator
from wcc.tasks.schedule import Jobs, Round
from wcc.tasks.simulation.dispatcher import Dispatcher, Section, longest_blocker
from wcc.tasks.simulation.releases import Release, critical_instant, seeded, single
from wcc.tasks.system import Response, Task

SEEDS = 8
_MOST_JOBS = 4_000
"""In a round whose length the user has not given."""


class _Over(Exception):
    """The program has trapped or exited."""


class Rounds:
    def __init__(self, simulator: Simulator, dispatcher: Dispatcher, bounds: Sequence[Response]) -> None:
        self.jobs: dict[Task, Jobs] = {}
        self.played: list[Round] = []
        self._simulator, self._dispatcher, self._bounds = simulator, dispatcher, bounds
        self._tasks = [each.task for each in bounds]

    def play(self, duration: int | None) -> None:
        """`duration` is that of one more round."""
        try:
            self._play_critical_instants([each for task in self._tasks for each in self._play_alone(task)])
            window = max(map(_window, self._bounds))
            for seed in range(SEEDS):
                self._play_seeded(seed, window >> seed % 4, 2 * window, _MOST_JOBS // SEEDS)
            if duration is not None:
                self._play_seeded(SEEDS, duration, duration, None)
        except _Over:
            pass

    def _play_alone(self, task: Task) -> list[Section]:
        self._simulator.state.empty_caches()
        self._round(f"{task.function} alone", single(task))
        return list(self._dispatcher.sections.values())

    def _play_critical_instants(self, sections: Sequence[Section]) -> None:
        for bound in self._bounds:
            victim = bound.task
            releases = critical_instant(self._tasks, victim)
            # The window of an overloaded core never ends by itself.
            end = 2 * _window(bound) if bound.response is None else None
            self._simulator.state.empty_caches()
            self._round(
                f"critical instant of {victim.function}",
                islice(releases if end is None else _until(releases, end), _MOST_JOBS),
                True,
                longest_blocker(sections, victim),
            )

    def _play_seeded(self, seed: int, spread: int, length: int, most: int | None) -> None:
        simulator, random = self._simulator, Random(seed)
        scramble(simulator.state, simulator.program.segments, simulator.translator.loops, 0, random)
        releases = seeded(self._tasks, max(spread, 1), random)
        self._round(f"offsets of seed {seed}", islice(_until(releases, length), most))

    def _round(
        self, title: str, releases: Iterator[Release], one_window: bool = False, behind: Section | None = None
    ) -> None:
        dispatcher = self._dispatcher
        start = dispatcher.now
        goes_on = dispatcher.play(releases, one_window, behind)
        self.played.append(Round(self._tasks[0].core, title, start, dispatcher.now))
        for task, responses in dispatcher.responses.items():
            seen = self.jobs.get(task, Jobs(0, 0, title))
            if max(responses) > seen.longest:
                seen = Jobs(seen.finished, max(responses), title)
            self.jobs[task] = seen._replace(finished=seen.finished + len(responses))
        if not goes_on:
            raise _Over


def _window(bound: Response) -> int:
    return bound.response or min(bound.task.deadline, bound.task.period)


def _until(releases: Iterator[Release], end: int) -> Iterator[Release]:
    return takewhile(lambda each: each.time < end, releases)
