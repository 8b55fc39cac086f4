"""Finds how much of the stacks and the context save areas a run has used, by painting them first."""

from __future__ import annotations

from collections.abc import Collection
from itertools import islice

from wcc.link.image import Image
from wcc.sim.processor import host_processor
from wcc.sim.state import Cell, State
from wcc.tasks.system import Space

_PAINT = b"\xa5"
_MARGIN = 1024
"""Bytes beyond the bound that are looked at."""
_LINK_BYTES = 4


class Watermarks:
    def __init__(self, state: State, image: Image, bound: Space) -> None:
        """The core is idle."""
        core, self._state = state.board.core, state
        top = state.cells[Cell.REGISTERS + core.stack_pointer.units[0]]
        self._stacks = [
            range(max(area.start, start - need - _MARGIN), start)
            for area, start, need in (
                (image.stack, top, bound.stack),
                (image.interrupt_stack, image.interrupt_stack.stop, bound.interrupt_stack),
            )
        ]
        # Where another linker has laid the program out, a stack's lower end is a guess.
        self._paints_stacks = bool(image.routines) and not image.regions
        free = core.events.free_contexts(host_processor(state))
        self._contexts = [
            range(address + _LINK_BYTES, address + core.context_bytes)
            for address in islice(free, (bound.contexts + _MARGIN) // core.context_bytes)
        ]
        for area in (*self._contexts, *(self._stacks if self._paints_stacks else ())):
            if memory := state.board.memory_at(area.start) if area else None:
                state.write(memory, area.start, _PAINT * len(area))

    def used(self, stack_pointers: Collection[int]) -> Space:
        stack, interrupt_stack = (
            max(
                self._touched(area) if self._paints_stacks else 0,
                area.stop - min((each for each in stack_pointers if each in area), default=area.stop),
            )
            for area in self._stacks
        )
        contexts = sum(bool(self._touched(area)) for area in self._contexts)
        return Space(stack, interrupt_stack, contexts * self._state.board.core.context_bytes)

    def _touched(self, area: range) -> int:
        """From the top."""
        memory = self._state.board.memory_at(area.start) if area else None
        return len(self._state.read(memory, area.start, len(area)).lstrip(_PAINT)) if memory else 0
