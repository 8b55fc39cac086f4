"""How much stack and how many context save areas the tasks of one core need together."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from wcc.link.reserve import ENTRY_CONTEXTS, Nesting, heaviest_chain
from wcc.support.diagnostics import Diagnostic
from wcc.tasks.system import Response, Space, Task

AREAS = ("stack", "interrupt stack", "context save area")
"""The fields of `Space`, in words."""


def nesting(task: Task) -> Nesting:
    return Nesting(task.function, task.core, task.rank, task.threshold)


def needs_by_core(responses: Sequence[Response]) -> dict[int, Space]:
    cores = sorted({each.task.core for each in responses})
    return {core: core_needs([each for each in responses if each.task.core == core]) for core in cores}


def core_needs(bounds: Sequence[Response]) -> Space:
    """A preempted job keeps what it has, so each is that of the heaviest chain of preemptions."""
    chain = [nesting(each.task) for each in bounds]
    jobs = [_job_needs(each) for each in bounds]
    return Space(*(heaviest_chain(chain, column) for column in zip(*jobs, strict=True)))


def _job_needs(bound: Response) -> Space:
    profile = bound.profile
    assert profile is not None
    entry = 0 if profile.has_vector else ENTRY_CONTEXTS * profile.image.board.core.context_bytes
    contexts = profile.context_bytes + entry
    if profile.image.interrupt_stack and (bound.task.interrupt or profile.has_vector):
        return Space(0, profile.stack_bytes, contexts)
    return Space(profile.stack_bytes, 0, contexts)


def shortages(responses: Sequence[Response]) -> Iterator[Diagnostic]:
    """Warnings for the areas that are known to be too small. A linker script may have sized them."""
    for core, need in needs_by_core(responses).items():
        first = next(each for each in responses if each.task.core == core)
        assert first.profile is not None
        image = first.profile.image
        rooms = map(len, (image.stack, image.interrupt_stack, image.contexts))
        for area, needed, room in zip(AREAS, need, rooms, strict=True):
            if needed > room > 0:
                message = (
                    f"the tasks of core {core} may need {needed:,} bytes of {area} together, "
                    f"but there are {room:,}"
                )
                yield Diagnostic("warning", first.task.span, message)
