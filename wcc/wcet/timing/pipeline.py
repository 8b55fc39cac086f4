"""The pipeline cycles of runs. A run's start fixes all of it, so each is timed exactly, across blocks."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple, cast

from wcc.link.image import Image
from wcc.link.routine import opcode
from wcc.lir.ir import Instr
from wcc.machine.isa import Decoded, Flow
from wcc.machine.pipeline import Pipeline
from wcc.wcet.code.nest import Nest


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
        run = [_decoded(instr, image) for each in chain for instr in nest.blocks[each].instrs]
        pipeline = Pipeline(image.board)
        issues = pipeline.issue_cycles(run)
        wait = pipeline.context_wait(run[-1].op, issues[-1]) if after_call else 0
        gaps = [later - earlier for earlier, later in pairwise(issues)] + [wait]
        shares, position = [], 0
        for each in chain:
            size = len(nest.blocks[each].instrs)
            shares.append((each, gaps[position : position + size]))
            position += size
        return Run(issues[-1] + wait, wait, shares)


def _decoded(instr: Instr, image: Image) -> Decoded:
    """Without the operands that only stand for a call's conventions, and with addresses as numbers."""
    op = opcode(instr)
    args: Any = image.arguments(instr) if op.access else instr.args[: len(op.args)]
    return Decoded(op, cast(Any, instr.defs[: len(op.defs)]), args, None)
