"""The five issue rules of docs/timing-model.md, applied to one run of decoded instructions."""

from __future__ import annotations

from collections.abc import Sequence

from wcc.machine.board import Timing
from wcc.machine.isa import Decoded, Flow, Pipe, Register

CONTEXT_FLOWS = (Flow.CALL, Flow.INDIRECT_CALL, Flow.RETURN)


def issue_cycles(run: Sequence[Decoded], timing: Timing, after_call: bool) -> list[int]:
    """The cycle in which each instruction issues. Only the last may be a control instruction."""
    cycles: list[int] = []
    ready: dict[int, int] = {}
    free = 0
    previous = None
    for instruction in run:
        op = instruction.op
        cycle = free
        if previous is not None:
            if previous.op.pipe is Pipe.INTEGER and op.pipe is Pipe.LOAD_STORE:
                cycle -= 1
            elif _reloads(previous, instruction):
                cycle += timing.store_to_load
        cycle = max(cycle, _operands_ready(instruction, ready))
        if op.flow is Flow.NONE:
            cost = timing.classes[op.timing]
            free = cycle + cost.repeat
            for index, register in enumerate(instruction.defs):
                updates_base = op.access is not None and (index, op.access.base) in op.ties
                for unit in register.units:
                    ready[unit] = max(ready.get(unit, 0), cycle + (1 if updates_base else cost.latency))
        else:
            cycle = max(cycle, max(ready.values(), default=0) - 1)
            if after_call and op.flow in CONTEXT_FLOWS:
                cycle = max(cycle, timing.context_busy)
        cycles.append(cycle)
        previous = instruction
    return cycles


def _operands_ready(instruction: Decoded, ready: dict[int, int]) -> int:
    access = instruction.op.access
    stored = access.value if access else None
    latest = 0
    for index, operand in enumerate(instruction.args + instruction.defs):
        if isinstance(operand, Register):
            for unit in operand.units:
                latest = max(latest, ready.get(unit, 0) - (index == stored))
    return latest


def _reloads(first: Decoded, second: Decoded) -> bool:
    store, load = first.op.access, second.op.access
    if not (store and load and store.stores and load.loads):
        return False
    place = _named_place(first)
    return place is not None and place == _named_place(second)


def _named_place(instruction: Decoded) -> tuple[object, object] | None:
    """The base register and offset, unless the access updates its base."""
    access = instruction.op.access
    if access is None or access.offset is None or any(arg == access.base for _, arg in instruction.op.ties):
        return None
    return None if access.base is None else instruction.args[access.base], instruction.args[access.offset]
