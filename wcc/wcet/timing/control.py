"""What it costs to go along an edge of placed code: the jump, the run that it starts, and uncached fetch."""

from __future__ import annotations

from collections.abc import Set
from typing import NamedTuple

from wcc.link.image import Image
from wcc.link.routine import opcode
from wcc.machine.isa import Flow
from wcc.machine.pipeline import SAVES_CONTEXT, Pipeline
from wcc.wcet.code.nest import Edge
from wcc.wcet.code.routine import Body
from wcc.wcet.graph import OUTSIDE
from wcc.wcet.timing.loop_buffer import LoopBuffer
from wcc.wcet.timing.pipeline import Run, Runs


class Passage(NamedTuple):
    """From the issue of a block's last instruction to that of the next control instruction."""

    transfer: int
    """The last instruction's own cycles, at most."""
    run: Run | None
    """None if the edge only continues a run, or leaves the function."""
    fetch: int
    """Line-buffer stalls of the target block, without those on coming back from a call."""
    worst: int
    best: int
    saving: int
    """What a hardware loop gains when it finds itself in the loop buffer."""


class PlacedCode:
    """One function at the addresses of one image."""

    def __init__(self, body: Body, runs: Runs, image: Image, loop_buffer: LoopBuffer) -> None:
        self.body = body
        self._runs, self._image, self._loop_buffer = runs, image, loop_buffer
        self._timing = image.board.timing
        self._pipeline = Pipeline(image.board)
        self.starts = [image.addresses[block] for block in body.nest.blocks]
        self.memories = [image.board.memory_at(start) for start in self.starts]
        self.passages: dict[Edge, Passage] = {}
        self.first = 0 if body.sizes[0] else body.nest.successors[0][0]
        """The block that holds the function's first instruction."""

    def is_cached(self, block: int) -> bool:
        memory = self.memories[block]
        return memory is not None and memory.cached and self._image.board.icache is not None

    def fetch_stall(self, block: int) -> int:
        memory = self.memories[block]
        return 0 if memory is None else max(memory.fetch - 1, 0)

    def last_line(self, block: int) -> int:
        return (self.starts[block] + self.body.sizes[block] - 1) // self._timing.line_buffer

    def refill(self, block: int, before: Set[int | None]) -> tuple[int, int]:
        """The most and the least that a block's first fetch stalls after one from the lines `before`.

        None stands for any line.
        """
        stall = 0 if self.is_cached(block) else self.fetch_stall(block)
        line = self.starts[block] // self._timing.line_buffer
        return 0 if before == {line} else stall, 0 if line in before or None in before else stall

    def straddle(self, block: int) -> int:
        return self._pipeline.straddle(self.starts[block], opcode(self.body.nest.blocks[block].instrs[0]))

    def passage(self, edge: Edge) -> Passage:
        passage = self.passages[edge] = self._passage(*edge)
        return passage

    def _passage(self, source: int, position: int) -> Passage:
        nest, image = self.body.nest, self._image
        if source == OUTSIDE:
            # A tail jump starts the first run without the wait that a call causes.
            run, fetch = self._runs.starting(0, True, image), self._inner_fetch(0)
            return Passage(0, run, fetch, run.cycles + fetch, run.cycles - run.context_wait + fetch, 0)
        flow = nest.flows[source]
        most, least, saving = self._transfer(source, position)
        if position == OUTSIDE:
            return Passage(most, None, 0, most, least, 0)
        target = nest.successors[source][position]
        if flow is not Flow.NONE and (position == 0 or flow is Flow.INDIRECT_JUMP):
            most, least = most + self.straddle(target), least + self.straddle(target)
        fetch = self._inner_fetch(target)
        if flow not in SAVES_CONTEXT and self.body.sizes[source]:
            fetch += self.refill(target, {self.last_line(source)})[0]
        started = None if flow is Flow.NONE else self._runs.starting(target, flow in SAVES_CONTEXT, image)
        rest = fetch + (started.cycles if started else 0)
        return Passage(most, started, fetch, most + rest, least + rest, saving)

    def _inner_fetch(self, block: int) -> int:
        if self.is_cached(block) or not self.body.sizes[block]:
            return 0
        return (self.last_line(block) - self.starts[block] // self._timing.line_buffer) * self.fetch_stall(
            block
        )

    def _transfer(self, block: int, position: int) -> tuple[int, int, int]:
        """The most and the least cycles of the instruction that ends a block, and `Passage.saving`."""
        timing, flow = self._timing, self.body.nest.flows[block]
        if flow is Flow.LOOP and position == 0:
            most, least = max(timing.loop_first, timing.loop_later), min(timing.loop_first, timing.loop_later)
            return most, least, most - timing.loop_later if self._loop_buffer.keeps(self.body, block) else 0
        if flow is Flow.BRANCH:
            cycles = [self._pipeline.branch_cycles(each, position == 0) for each in self._predictions(block)]
            return max(cycles), min(cycles), 0
        if flow is Flow.LOOP:
            return timing.loop_exit, timing.loop_exit, 0
        fixed = 0 if flow is Flow.NONE else self._pipeline.jump_cycles(opcode(self.body.nest.last(block)))
        return fixed, fixed, 0

    def _predictions(self, block: int) -> tuple[bool, ...]:
        """Those that the conditional jump at the end of a block may get."""
        nest = self.body.nest
        op = opcode(nest.last(block))
        address = self.starts[block] + self.body.sizes[block] - op.size
        predicted = self._pipeline.prediction(op, address, self.starts[nest.successors[block][0]])
        return (True, False) if predicted is None else (predicted,)
