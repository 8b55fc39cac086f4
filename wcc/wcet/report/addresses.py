"""The warning for an access to an address where the board has nothing."""

from __future__ import annotations

from wcc.support.diagnostics import Diagnostic
from wcc.wcet import intervals
from wcc.wcet.graph import OUTSIDE, Program
from wcc.wcet.timing.costs import Placed

_NULL_PAGE = 256
"""A member of a null pointer, on a path that the analysis could not rule out, is no news."""


def unmapped_accesses(program: Program, placed: Placed) -> list[Diagnostic]:
    """One for each source line."""
    if not placed.data.met_unmapped:
        return []
    found: dict[tuple[str, int], Diagnostic] = {}
    for context in program.contexts:
        for node in context.nodes:
            if context.is_root or node.block == OUTSIDE:
                continue
            instrs = context.routine.body.nest.blocks[node.block].instrs
            for access, address in zip(context.routine.located[node.block], node.addresses, strict=True):
                low = intervals.limits(address, False)[0]
                if low >= _NULL_PAGE and placed.data.reach(access, address).unmapped:
                    span = instrs[access.position].span
                    message = (
                        f"board '{placed.image.board.name}' has no {'writable ' * access.stores}memory at "
                        f"{low:#010x}, so this access is charged as the slowest one"
                    )
                    hint = "choose the chip with --board, or give the address a memory in a board file"
                    found.setdefault((span.file, span.line), Diagnostic("warning", span, message, hint))
    return list(found.values())
