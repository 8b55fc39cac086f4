"""The rounds of releases on one core: each task alone, its critical instant, and seeded offsets."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice, product, takewhile
from random import Random

from wcc.sim.scrambling import scramble
from wcc.sim.simulator import Simulator
from wcc.tasks.schedule import Jobs, Round
from wcc.tasks.simulation.dispatcher import Dispatcher, Section
from wcc.tasks.simulation.releases import Release, critical_instant, seeded
from wcc.tasks.system import Response, Task

_SEEDS = 8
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
            sections = [each for task in self._tasks for each in self._play_alone(task)]
            for bound, caches in product(self._bounds, (None, 0)):
                self._play_critical_instant(bound, sections, caches)
            window = max(map(_window, self._bounds))
            for seed in range(_SEEDS):
                self._play_seeded(seed, window >> seed % 4, 2 * window, _MOST_JOBS // _SEEDS)
            if duration is not None:
                self._play_seeded(_SEEDS, duration, duration, None)
        except _Over:
            pass

    def _play_alone(self, task: Task) -> list[Section]:
        self._set_caches(None)
        self._round(f"{task.function} alone", partial(self._dispatcher.play_alone, task))
        return list(self._dispatcher.sections.values())

    def _play_critical_instant(self, bound: Response, sections: Sequence[Section], seed: int | None) -> None:
        victim = bound.task
        releases = critical_instant(self._tasks, victim)
        if bound.response is None:  # its window would never end
            releases = _until(releases, 2 * _window(bound))
        blockers = (each for each in sections if each.task.rank < victim.rank <= each.ceiling)
        blocker = max(blockers, key=lambda each: each.cycles, default=None)
        self._set_caches(seed)
        play = partial(self._dispatcher.play, islice(releases, _MOST_JOBS), True, blocker)
        self._round(f"critical instant of {victim.function}", play)

    def _play_seeded(self, seed: int, spread: int, length: int, most: int | None) -> None:
        releases = islice(_until(seeded(self._tasks, max(spread, 1), Random(seed)), length), most)
        self._set_caches(seed)
        self._round(f"offsets of seed {seed}", partial(self._dispatcher.play, releases))

    def _set_caches(self, seed: int | None) -> None:
        """Empty, or else random."""
        simulator = self._simulator
        if seed is None:
            simulator.state.empty_caches()
        else:
            scramble(simulator.state, simulator.program.segments, simulator.translator.loops, 0, Random(seed))

    def _round(self, title: str, play: Callable[[], bool]) -> None:
        dispatcher = self._dispatcher
        start, goes_on = dispatcher.now, play()
        self.played.append(Round(self._tasks[0].core, title, start, dispatcher.now))
        for task, responses in dispatcher.responses.items():
            seen, worst = self.jobs.get(task, Jobs(0, 0, title, 0)), max(responses)
            if worst.response > seen.longest:
                seen = Jobs(seen.finished, worst.response, title, worst.cycle)
            self.jobs[task] = seen._replace(finished=seen.finished + len(responses))
        if not goes_on:
            raise _Over


def _window(bound: Response) -> int:
    return bound.response or min(bound.task.deadline, bound.task.period)


def _until(releases: Iterator[Release], end: int) -> Iterator[Release]:
    return takewhile(lambda each: each.time < end, releases)
