"""The pipeline cycles of runs. A run's start fixes all of it, so each is timed exactly, across blocks."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import NamedTuple

from wcc.link.image import Image
from wcc.link.routine import opcode
from wcc.lir.ir import Instr
from wcc.machine.isa import Flow, Pipe, Register
from wcc.wcet.code.nest import Nest

SAVES_CONTEXT = (Flow.CALL, Flow.INDIRECT_CALL, Flow.RETURN)


class Run(NamedTuple):
    """Up to the issue of the control instruction that ends it."""

    cycles: int
    context_wait: int
    """The part of `cycles` that is spent waiting for an earlier context save."""
    shares: Sequence[tuple[int, Sequence[int]]]
    """Its blocks, each with the cycles from the issue of each instruction to that of the next."""


class Runs:
    def __init__(self, nest: Nest) -> None:
        self._nest = nest
        self._runs: dict[tuple[int, bool], Run] = {}

    def starting(self, block: int, after_call: bool, image: Image) -> Run:
        if (block, after_call) not in self._runs:
            self._runs[block, after_call] = self._time(block, after_call, image)
        return self._runs[block, after_call]

    def _time(self, block: int, after_call: bool, image: Image) -> Run:
        nest = self._nest
        chain = [block]
        while nest.flows[chain[-1]] is Flow.NONE and nest.successors[chain[-1]]:
            chain.append(nest.successors[chain[-1]][0])
        issues = _issue_times([instr for each in chain for instr in nest.blocks[each].instrs], image)
        wait = 0
        if after_call and nest.flows[chain[-1]] in SAVES_CONTEXT:
            wait = max(0, image.board.timing.context_busy - issues[-1])
        gaps = [later - earlier for earlier, later in pairwise(issues)] + [wait]
        shares, position = [], 0
        for each in chain:
            size = len(nest.blocks[each].instrs)
            shares.append((each, gaps[position : position + size]))
            position += size
        return Run(issues[-1] + wait, wait, shares)


def _issue_times(instrs: list[Instr], image: Image) -> list[int]:
    timing = image.board.timing
    ready = [0] * len(image.board.core.registers)
    times = []
    earliest = 0
    pairs = False
    stored: Hashable = None
    for instr in instrs:
        op = opcode(instr)
        access = op.access
        time = earliest - (pairs and op.pipe is Pipe.LOAD_STORE)
        cell = None
        if access is not None and (access.stores or stored is not None):
            cell = _cell(instr, image)
            if access.loads and cell is not None and cell == stored:
                time += timing.store_to_load
        stored = cell if access is not None and access.stores else None
        late = access.value if access is not None else None
        for index, operand in enumerate(instr.args[: len(op.args)]):
            if type(operand) is Register:
                for unit in operand.units:
                    time = max(time, ready[unit] - (index == late))
        results: list[Register] = instr.defs[: len(op.defs)]  # type: ignore[assignment]
        for register in results:
            for unit in register.units:
                time = max(time, ready[unit])
        if op.flow is not Flow.NONE:
            times.append(max(time, max(ready) - 1))
            break
        latency, repeat = timing.classes[op.timing]
        for index, register in enumerate(results):
            done = time + (1 if access is not None and (index, access.base) in op.ties else latency)
            for unit in register.units:
                ready[unit] = max(ready[unit], done)
        times.append(time)
        earliest, pairs = time + repeat, op.pipe is Pipe.INTEGER
    return times


def _cell(instr: Instr, image: Image) -> Hashable:
    """How an access spells its address; None if it updates its base."""
    op = opcode(instr)
    access = op.access
    if access is None or access.offset is None or any(source == access.base for _, source in op.ties):
        return None
    operands = image.arguments(instr)
    return access.base is not None and operands[access.base], operands[access.offset]
