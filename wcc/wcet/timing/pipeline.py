"""The pipeline cycles of runs. A run's start fixes all of it, so each is timed exactly, across blocks."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, pairwise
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
        self._decoded: dict[int, list[Decoded]] = {}
        self._ends: dict[int, list[int]] = {}
        self._distances: dict[tuple[int, int, int], int] = {}

    def starting(self, block: int, after_call: bool, image: Image) -> Run:
        if (block, after_call) not in self._runs:
            self._runs[block, after_call] = self._time(block, after_call, image)
        return self._runs[block, after_call]

    def instruction_ends(self, block: int) -> list[int]:
        """As offsets in their block."""
        if block not in self._ends:
            self._ends[block] = list(
                accumulate(opcode(each).size for each in self._nest.blocks[block].instrs)
            )
        return self._ends[block]

    def distance(self, block: int, first: int, last: int, image: Image) -> int:
        """The least cycles between the issue of two instructions of a block, whatever came before them.

        One past the last is the first of the next block, if no control instruction comes between.
        """
        if (block, first, last) not in self._distances:
            nest, part = self._nest, self._instructions(block, image)[first : last + 1]
            if len(part) <= last - first and nest.flows[block] is Flow.NONE and nest.successors[block]:
                part += self._instructions(nest.successors[block][0], image)[:1]
            self._distances[block, first, last] = Pipeline(image.board).issue_cycles(part)[-1]
        return self._distances[block, first, last]

    def _instructions(self, block: int, image: Image) -> list[Decoded]:
        if block not in self._decoded:
            self._decoded[block] = [_decoded(instr, image) for instr in self._nest.blocks[block].instrs]
        return self._decoded[block]

    def _time(self, block: int, after_call: bool, image: Image) -> Run:
        nest = self._nest
        chain = [block]
        while nest.flows[chain[-1]] is Flow.NONE and nest.successors[chain[-1]]:
            chain.append(nest.successors[chain[-1]][0])
        run = [instruction for each in chain for instruction in self._instructions(each, image)]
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
