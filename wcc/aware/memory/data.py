"""Data scratchpad allocation, for variables and constants."""

from __future__ import annotations

from collections.abc import Collection

from wcc.aware.memory.allocation import Budget, Costs, allocate, promises_gain
from wcc.link.image import Image
from wcc.link.memory_map import START_TABLE
from wcc.link.module import Chunk, Content
from wcc.lir.placement import DataSite, Placement, Reach
from wcc.machine.board import Memory
from wcc.plugin import PassContext, Timing, hir_pass
from wcc.targets.tricore.linking.small_data import SMALL_DATA, footprint, short_sites

_MARGIN = 384
"""Bytes for padding, and for frames that later passes make larger."""
_SCRIPT_MARGIN = 16


@hir_pass
def wcet_data_scratchpad(context: PassContext) -> None:
    """Move the variables and constants that the worst-case path waits for to the data scratchpad."""
    scratchpad = context.board.layout.data_scratchpad
    if scratchpad is None or context.options.data_scratchpad == 0 or not context.timing.causes["data"]:
        return
    data = DataModel(context, scratchpad, context.timing.image, context.timing)
    if not data.chunks:
        return
    paths = [data.path(context.timing)]
    for _ in range(context.options.effort + 1):
        chosen, inside = data.choose(paths), data.inside(context.timing)
        newcomers = [symbol for symbol in data.chunks if symbol in chosen and symbol not in inside]
        all_fit = len(chosen) == len(data.chunks)
        if not newcomers or not (all_fit or promises_gain(paths, chosen, context.timing.wcet)):
            return
        with context.attempt(f"move data to {scratchpad.name}") as attempt:
            for symbol in newcomers:
                if (gain := -paths[-1].inside.get(symbol, 0)) > 0:
                    chunk = data.chunks[symbol]
                    attempt.itemise(
                        f"move {symbol} ({chunk.size} bytes) to {scratchpad.name}", chunk.span, gain
                    )
            context.placement = data.placement(chosen)
            paths.append(data.path(context.timing))
        if all_fit:
            return


class DataModel:
    """What may go to the data scratchpad, and the room that there is."""

    def __init__(self, context: PassContext, scratchpad: Memory, image: Image, timing: Timing | None) -> None:
        self._context, self._scratchpad = context, scratchpad
        self.chunks: dict[str, Chunk] = {}
        """Those that are free to go in or stay out."""
        self._fixed: list[Chunk] = []
        """Those that have to stay in."""
        self._outside: dict[str, Memory] = {}
        """Where each would be if it were not in the scratchpad."""
        pinned = {variable.symbol for variable in context.program.variables if variable.pinned} | image.pinned
        taken = 0
        for symbol, (chunk, _, memory) in image.chunks.items():
            usual = [each for each in self._usual_memories(chunk) if each != scratchpad]
            bound = chunk.linkage.section or chunk.reach is not Reach.FAR or chunk.content is Content.CODE
            if usual and not bound and symbol != START_TABLE and symbol not in pinned:
                self.chunks[symbol] = chunk
                self._outside[symbol] = usual[0] if memory == scratchpad else memory
            elif memory == scratchpad:
                taken += footprint(chunk)
                self._fixed += [] if bound else [chunk]
        size: Costs[str] = Costs()
        moved: Costs[str] = Costs()
        for symbol, chunk in self.chunks.items():
            size.add(symbol, footprint(chunk))
            if scratchpad not in self._usual_memories(chunk):
                moved.add(symbol, chunk.size)
        self._budgets = [Budget(size, max(0, self._room(image, timing) - taken))]
        if context.options.data_scratchpad is not None:
            self._budgets.append(Budget(moved, context.options.data_scratchpad))

    def _usual_memories(self, chunk: Chunk) -> tuple[Memory, ...]:
        layout = self._context.board.layout
        return layout.data if chunk.content is Content.DATA else layout.constants

    def _room(self, image: Image, timing: Timing | None) -> int:
        """What the stack, the context save areas and the heap leave."""
        scratchpad = self._scratchpad
        if scratchpad.name in image.spare:
            inside = (each.chunk for each in image.chunks.values() if each.memory == scratchpad)
            return image.spare[scratchpad.name] + sum(map(footprint, inside)) - _SCRIPT_MARGIN
        reserve = image.reserve
        room = scratchpad.size - _MARGIN
        if scratchpad.holds(image.heap.start):
            room -= len(image.heap) // 2
        if timing is None:
            # Nothing tells how deep the calls go, so they keep half of the spare room that they had.
            more_contexts = (len(image.contexts) - reserve.contexts) // 2
            more_stack = (len(image.stack) - reserve.stack) // 2 * scratchpad.holds(image.stack.start)
        else:
            # Spare room is shared equally by the two, if their need is not known.
            more_contexts = 2 * (timing.context_bytes + _MARGIN - reserve.contexts)
            more_stack = 2 * (timing.stack_bytes + _MARGIN - reserve.stack)
        if scratchpad.holds(image.contexts.start):
            room -= reserve.contexts + max(0, more_contexts) * (not reserve.contexts_known)
        if scratchpad in self._context.board.layout.stack and reserve.stack <= room:
            room -= reserve.stack + max(0, more_stack) * (not reserve.stack_known)
        return room

    def inside(self, timing: Timing) -> set[str]:
        placed = timing.image.chunks
        return {symbol for symbol in self.chunks if placed[symbol].memory == self._scratchpad}

    def path(self, timing: Timing) -> Costs[str]:
        inside = self.inside(timing)
        path: Costs[str] = Costs()
        for analysis in timing.analyses:
            for symbol, traffic in analysis.data.items():
                if symbol in inside:
                    path.add(symbol, -self.stalls_outside(symbol, traffic.reads, traffic.writes))
                elif symbol in self.chunks:
                    path.add(symbol, -traffic.stall_cycles)
        path.calibrate(inside, timing.wcet)
        return path

    def stalls_outside(self, symbol: str, reads: float, writes: float) -> float:
        memory = self._outside[symbol]
        return reads * (memory.read - 1) + writes * max(0, memory.write - 1)

    def _fits(self, chosen: Collection[str]) -> bool:
        return all(size.value(chosen) <= room for size, room in self._budgets)

    def choose(self, paths: list[Costs[str]]) -> set[str]:
        """What is left goes to the smallest of the others, which the next worst path may need."""
        wanted = [
            each
            for each in self.chunks
            if any(path.inside.get(each) for path in paths) and self._fits({each})
        ]
        chosen = set(wanted) if self._fits(set(wanted)) else allocate(wanted, paths, self._budgets)
        left = [room - size.value(chosen) for size, room in self._budgets]
        for symbol in sorted(self.chunks, key=lambda symbol: self.chunks[symbol].size):
            after = [
                room - size.inside.get(symbol, 0) for room, (size, _) in zip(left, self._budgets, strict=True)
            ]
            if symbol not in chosen and min(after) >= 0:
                chosen.add(symbol)
                left = after
        return chosen

    def placement(self, chosen: Collection[str]) -> Placement:
        context = self._context
        members = [(chunk, self._scratchpad) for chunk in self._fixed]
        members += [
            (chunk, self._scratchpad if symbol in chosen else self._outside[symbol])
            for symbol, chunk in self.chunks.items()
        ]
        sites = {chunk.symbol: DataSite(memory.name, size=chunk.size) for chunk, memory in members}
        if context.wants(SMALL_DATA.name):
            # The library is compiled once for all programs, so its data keeps long addresses.
            own = {each.symbol for each in context.program.variables if each.defined and not each.weak}
            members = sorted(
                (each for each in members if each[0].symbol in own), key=lambda each: each[0].size
            )
            sites |= short_sites(members, context.board, shared=not context.program.closed)
        return context.placement._replace(data={**context.placement.data, **sites})
