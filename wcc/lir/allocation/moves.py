"""Orders moves that must appear to happen at once, between registers, stack slots and constants."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeAlias

from wcc.lir import generic as g
from wcc.lir.ir import STACK, Access, FrameAddress, Instr, Operand, Slot
from wcc.machine.isa import Register
from wcc.support.diagnostics import Span

Place: TypeAlias = "Operand | Slot"
"""A register, a slot's content or a constant."""
Move: TypeAlias = "tuple[Place, Place]"
"""Destination and source."""

SPILL = Access(4, 4, objects=frozenset([STACK + "<spill>"]), spill=True)


def instruction(move: Move, span: Span) -> Instr:
    destination, source = move
    if isinstance(destination, Slot):
        assert not isinstance(source, Slot)
        return Instr(g.STORE, [], [FrameAddress(destination), 0, source], span, SPILL)
    if isinstance(source, Slot):
        return Instr(g.LOAD, [destination], [FrameAddress(source), 0], span, SPILL)
    return Instr(g.COPY, [destination], [source], span)


def in_sequence(
    moves: dict[Place, Place], free: Sequence[Register], victim: Register, temporary: Callable[[int], Slot]
) -> list[Move]:
    """`moves` maps destinations to sources. Only the registers in `free` may be destroyed.

    Where one is needed and there is none, `victim` is saved in one of two temporary slots meanwhile.
    """
    pending = {destination: source for destination, source in moves.items() if destination is not source}
    readers = Counter(pending.values())
    free = [register for register in free if register not in moves and register not in readers]
    ready = [destination for destination in reversed(pending) if not readers[destination]]
    ordered: list[Move] = []
    while pending:
        if not ready:
            saved = next(iter(pending))
            same_bank = [each for each in free[1:] if type(saved) is Register and each.bank == saved.bank]
            spare: Place = same_bank[0] if same_bank else temporary(0)
            ordered.append((spare, saved))
            pending = {to: spare if source is saved else source for to, source in pending.items()}
            ready.append(saved)
        destination = ready.pop()
        source = pending.pop(destination)
        ordered.append((destination, source))
        readers[source] -= 1
        if not readers[source] and source in pending:
            ready.append(source)

    result: list[Move] = []
    for destination, source in ordered:
        if type(destination) is Register or type(source) is Register:
            result.append((destination, source))
        elif free:
            result += [(free[0], source), (destination, free[0])]
        else:
            result += [
                (temporary(1), victim),
                (victim, source),
                (destination, victim),
                (victim, temporary(1)),
            ]
    return result
