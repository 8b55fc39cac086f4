"""Finds the state that decides a loop's course. Once that stops changing, the loop never ends.

Normalising loops are like this: they shift a number until its top bit is set, and are never given 0.
"""

from __future__ import annotations

from wcc.wcet.code.lifting import Lifted
from wcc.wcet.code.nest import Loop
from wcc.wcet.code.terms import Kind, Term

_PURE = (Kind.PHI, Kind.BINARY, Kind.SELECT, Kind.OPAQUE, Kind.PART)


def deciding_phis(lifted: Lifted, loop: Loop) -> list[Term] | None:
    """The header's phis that its branches depend on. None if they depend on memory or a call too."""
    blocks = lifted.blocks[loop.header : loop.end]
    pending = [term for block in blocks for term in (block.condition, block.destination) if term is not None]
    seen = set(pending)
    for term in pending:
        if term.kind is Kind.CONSTANT and term.value.stride:
            return None
        if term.block in loop:
            if term.kind not in _PURE:
                return None
            fresh = [arg for arg in dict.fromkeys(term.args) if arg not in seen]
            seen.update(fresh)
            pending += fresh
    return [term for term in pending if term.kind is Kind.PHI and term.block == loop.header]
