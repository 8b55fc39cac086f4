"""The issue rules of docs/timing-model.md on a board's core. Whatever counts pipeline cycles asks here."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import Protocol

from wcc.machine.board import Board
from wcc.machine.isa import Flow, Opcode, Pipe, Register
from wcc.machine.timing import Cost

SAVES_CONTEXT = (Flow.CALL, Flow.INDIRECT_CALL, Flow.RETURN)
_DRAINING = ("synchronise", "context")


class Instruction(Protocol):
    @property
    def op(self) -> Opcode: ...

    @property
    def defs(self) -> Sequence[object]: ...

    @property
    def args(self) -> Sequence[object]: ...


class Pipeline:
    DRAIN_SLACK = 1
    """A control instruction issues at most so many cycles before the last result of its run is ready."""

    def __init__(self, board: Board) -> None:
        self.timing = board.timing
        self._core = board.core

    def partner(self, op: Opcode) -> Pipe | None:
        """The pipe whose instruction, if it comes next, issues in the last cycle of this one."""
        return self._core.pairs.get(op.pipe)

    def can_trail(self, op: Opcode) -> bool:
        """Whether it can be the second of a pair."""
        return op.pipe in self._core.pairs.values()

    def cost(self, op: Opcode) -> Cost:
        return self.timing.classes[op.timing]

    def result_latency(self, op: Opcode, index: int) -> int:
        """Cycles from issue until def `index` is ready. An access updates its base at once."""
        if op.access is not None and (index, op.access.base) in op.ties:
            return 1
        return self.timing.classes[op.timing].latency

    def late_argument(self, op: Opcode) -> int | None:
        """The index of the argument that may be ready one cycle after issue: the value that is stored."""
        return None if op.access is None else op.access.value

    def issue_cycles(self, run: Iterable[Instruction]) -> list[int]:
        """When each instruction issues, but for `context_wait`. Only the last may be a control one."""
        cycles: list[int] = []
        ready: dict[int, int] = {}
        free = 0
        partner: Pipe | None = None
        stored: Hashable = None
        for instruction in run:
            op, access = instruction.op, instruction.op.access
            cycle = free - (op.pipe is partner)
            place = _named_place(instruction) if access and (access.stores or stored) else None
            if access and access.loads and place is not None and place == stored:
                cycle += self.timing.store_to_load
            stored = place if access and access.stores else None
            late = self.late_argument(op)
            for index, operand in enumerate((*instruction.args, *instruction.defs)):
                if type(operand) is Register:
                    for unit in operand.units:
                        cycle = max(cycle, ready.get(unit, 0) - (index == late))
            if op.flow is not Flow.NONE:
                return [*cycles, max(cycle, max(ready.values(), default=0) - self.DRAIN_SLACK)]
            for index, operand in enumerate(instruction.defs):
                for unit in operand.units if type(operand) is Register else ():
                    ready[unit] = max(ready.get(unit, 0), cycle + self.result_latency(op, index))
            cycles.append(cycle)
            free, partner = cycle + self.cost(op).repeat, self.partner(op)
        return cycles

    def context_wait(self, op: Opcode, cycle: int) -> int:
        """How long an instruction due in `cycle` waits, in a run that began with a call or return."""
        return max(0, self.timing.context_busy - cycle) if op.flow in SAVES_CONTEXT else 0

    def jump_cycles(self, op: Opcode) -> int:
        """Of a jump, call or return that is always taken."""
        return self.timing.call if op.flow in SAVES_CONTEXT else self.timing.jump

    def drains_stores(self, op: Opcode) -> bool:
        """Whether it waits until the store buffer is empty, whatever its address."""
        is_atomic = op.access is not None and op.access.loads and op.access.stores
        is_call = op.flow in (Flow.CALL, Flow.INDIRECT_CALL)
        return self.timing.store_buffer > 0 and (is_atomic or is_call or op.timing in _DRAINING)

    def prediction(self, op: Opcode, address: int, target: int) -> bool | None:
        """Whether a conditional jump is predicted taken; None if that depends on its history."""
        return None if self.timing.predictor_entries else self._core.predicts_taken(op, address, target)

    def branch_cycles(self, predicted: bool, taken: bool) -> int:
        timing = self.timing
        if predicted != taken:
            return timing.branch_mispredicted
        return timing.branch_taken if taken else timing.branch_not_taken

    def likely_branch_cycles(self, predicted: bool | None, taken: float, untaken: float) -> float:
        """Of a jump that goes each way so often. A dynamic predictor learns the commoner way."""
        if predicted is None:
            predicted = taken > untaken
        return taken * self.branch_cycles(predicted, True) + untaken * self.branch_cycles(predicted, False)

    def straddle(self, address: int, op: Opcode) -> int:
        """What a jump to this instruction costs more because it takes two fetches."""
        width = self.timing.fetch_width
        return self.timing.straddle if address % width + op.size > width else 0


def _named_place(instruction: Instruction) -> Hashable:
    """How an access spells its address; None if it updates its base."""
    op, args = instruction.op, instruction.args
    access = op.access
    if access is None or access.offset is None or any(source == access.base for _, source in op.ties):
        return None
    return None if access.base is None else args[access.base], args[access.offset]
