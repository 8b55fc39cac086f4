"""Tells the decoder where the value analysis has seen computed jumps and calls go."""

from __future__ import annotations

from collections.abc import Iterable

from wcc.binary.program import Binary
from wcc.link.routine import opcode
from wcc.lir.ir import Block
from wcc.machine.isa import Flow
from wcc.wcet.graph import Context
from wcc.wcet.values.destinations import Destinations


def learn_targets(binary: Binary, contexts: Iterable[Context]) -> bool:
    """Returns whether a graph has grown. An analysis that makes none grow has covered every target."""
    grown = False
    for context in contexts:
        body = context.routine.body
        for index, found in context.destinations:
            block = body.nest.blocks[index]
            if is_resolved(binary, block, found):
                assert found is not None
                grown |= binary.add_targets(body.function, block, found.addresses)
    return grown


def is_resolved(binary: Binary, block: Block, found: Destinations | None) -> bool:
    """A jump table is a row of addresses. Functions lie in no row, so a gap between them is no target."""
    if found is None or not all(binary.code.holds(address) for address in found.addresses - {0}):
        return False
    is_call = opcode(block.instrs[-1]).role is Flow.INDIRECT_CALL
    return not (found.filled and is_call) or all(map(binary.starts_function, found.addresses - {0}))
