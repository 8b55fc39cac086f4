"""List scheduling after allocation: pairs instructions where the core can, and hides latencies."""

from __future__ import annotations

from wcc.lir.dependences import Node, dependences
from wcc.lir.ir import Function, Instr
from wcc.lir.stage import Context, Stage
from wcc.machine.board import Board
from wcc.machine.isa import Flow, Opcode, Pipe
from wcc.machine.pipeline import Pipeline

_WINDOW = 96
"""Instructions that are ordered together. The work grows with the square of this."""


def schedule(function: Function, context: Context) -> None:
    for block in function.blocks:
        if len(block.instrs) < 3:
            continue
        ordered: list[Instr] = []
        region: list[Instr] = []
        for instr in block.instrs:
            op = instr.op
            # A flag is read right after it is set, and no region may end in between.
            if (
                type(op) is Opcode
                and op.flow is Flow.NONE
                and (len(region) < _WINDOW or op.reads or op.writes)
            ):
                region.append(instr)
            else:
                ordered += best_order(region, instr, context.board)[0] if len(region) > 1 else region
                ordered.append(instr)
                region = []
        block.instrs = ordered + region


class _Clock:
    """The clock of an order that is being built. The nodes carry what the core's `Pipeline` has said."""

    __slots__ = ("drained", "earliest", "free", "open")

    def __init__(self, count: int) -> None:
        self.earliest = [0] * count
        """For each instruction, when the results that it waits for are ready."""
        self.free = 0
        self.open: Pipe | None = None
        """The pipe whose instruction can still pair with the last one."""
        self.drained = 0

    def cycle(self, node: Node) -> int:
        slot = self.free - (self.open is node.pipe)
        ready = self.earliest[node.index]
        return ready if ready > slot else slot

    def issue(self, node: Node) -> None:
        cycle, earliest = self.cycle(node), self.earliest
        self.free, self.open = cycle + node.repeat, node.partner
        if cycle + node.latency > self.drained:
            self.drained = cycle + node.latency
        for later, delay in node.followers.items():
            if cycle + delay > earliest[later]:
                earliest[later] = cycle + delay

    def finish(self, last: Instr) -> int:
        pairs = type(last.op) is Opcode and last.op.pipe is self.open
        return max(self.free - pairs, self.drained - Pipeline.DRAIN_SLACK, self.earliest[-1])


def best_order(region: list[Instr], last: Instr, board: Board) -> tuple[list[Instr], int]:
    """With the cycle in which `last` issues, which ends the region and stays where it is."""
    nodes = dependences(region, last, board)
    given = _Clock(len(nodes) + 1)
    leading_cycles = other_cycles = 0
    for node in nodes:
        given.issue(node)
        if node.partner:
            leading_cycles += node.repeat
        else:
            other_cycles += node.repeat
    best, fewest = region, given.finish(last)
    if fewest <= max(leading_cycles, other_cycles):
        return best, fewest
    heights = _heights(nodes)
    # Neither rule wins always: one follows the longest chain, the other keeps both pipes supplied.
    for priorities in (heights, _supplies(nodes, heights)):
        order, clock = _list_schedule(nodes, priorities)
        if clock.finish(last) < fewest:
            best, fewest = [region[index] for index in order], clock.finish(last)
        if fewest <= max(leading_cycles, other_cycles):
            break
    return best, fewest


def _heights(nodes: list[Node]) -> list[float]:
    """The cycles from each instruction's issue to the region's end, at best."""
    heights = [0.0] * (len(nodes) + 1)
    for node in reversed(nodes):
        height = float(max(node.repeat, node.latency - Pipeline.DRAIN_SLACK))
        for later, delay in node.followers.items():
            if heights[later] + delay > height:
                height = heights[later] + delay
        heights[node.index] = height
    return heights


def _supplies(nodes: list[Node], heights: list[float]) -> list[float]:
    """Highest for the instructions that the other pipe's earliest work waits for."""
    count = len(nodes)
    wanted_by = [count] * count
    for node in reversed(nodes):
        for later in node.followers:
            if later < count:
                first = later if nodes[later].pipe is not node.pipe else wanted_by[later]
                wanted_by[node.index] = min(wanted_by[node.index], first)
    return [height / (heights[0] + count) - first for height, first in zip(heights, wanted_by, strict=False)]


def _list_schedule(nodes: list[Node], priorities: list[float]) -> tuple[list[int], _Clock]:
    """Always issue what can issue first. In one cycle one that can lead a pair comes first."""
    clock = _Clock(len(nodes) + 1)
    waiting = [node.leaders for node in nodes] + [len(nodes) + 1]
    ready = [node for node in nodes if not node.leaders]
    order = []
    cycle = clock.cycle
    while ready:
        node = ready[0]
        if len(ready) > 1:
            node = min(ready, key=lambda n: (cycle(n), not n.partner, -priorities[n.index], n.index))
        ready.remove(node)
        clock.issue(node)
        order.append(node.index)
        for later in node.followers:
            waiting[later] -= 1
            if not waiting[later]:
                ready.append(nodes[later])
    return order, clock


SCHEDULE = Stage("schedule", schedule, "pair integer and load/store instructions, and hide latencies", "23s")
