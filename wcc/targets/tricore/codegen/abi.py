"""The calling convention of tricore-gcc, and the registers that it leaves to the allocator."""

from __future__ import annotations

from functools import cache

from wcc.lir.allocation.constraints import RegisterFile
from wcc.lir.ir import Passing, Signature
from wcc.machine.isa import Register
from wcc.targets.tricore.registers import ADDRESS, DATA, DATA_PAIR, UNITS, A, D, E

FRAME_POINTER = A[14]
STACK_ALIGN = 8

# The hardware saves the upper registers at no cost, so they come late only to leave them for values that
# live across calls. The last of each bank is the one that 16-bit encodings imply.
REGISTERS = RegisterFile(
    units=UNITS,
    banks={
        DATA: [D[n] for n in (0, 1, 3, 2, 7, 6, 5, 4, 8, 9, 10, 11, 12, 13, 14, 15)],
        ADDRESS: [A[n] for n in (3, 2, 7, 6, 5, 4, 12, 13, 14, 15)],
        DATA_PAIR: [E[n] for n in (0, 2, 6, 4, 8, 10, 12, 14)],
    },
    pair_banks={DATA: DATA_PAIR},
    clobbered=[register.units[0] for register in (*D[:8], *A[2:8])],
)
REGISTERS_WITH_FRAME_POINTER = REGISTERS._replace(
    banks={
        bank: [each for each in every if each is not FRAME_POINTER] for bank, every in REGISTERS.banks.items()
    }
)

RESULTS: dict[Passing | None, tuple[Register, ...]] = {
    None: (),
    "word": (D[2],),
    "pair": (D[2], D[3]),
    "pointer": (A[2],),
}
_CHOICES: dict[Passing, list[tuple[Register, ...]]] = {
    "word": [(register,) for register in D[4:8]],
    "pair": [D[4:6], D[6:8]],
    "pointer": [(register,) for register in A[4:8]],
}


@cache
def argument_places(signature: Signature) -> tuple[tuple[Register | int, ...], int]:
    """Each argument word's register or offset from the stack pointer, and the bytes on the stack."""
    places: list[Register | int] = []
    stacked = 0
    for index, passing in enumerate(signature.params):
        choices = _CHOICES[passing] if signature.named is None or index < signature.named else []
        free = next((choice for choice in choices if not any(each in places for each in choice)), None)
        if free is not None:
            places += free
        else:
            size = 8 if passing == "pair" else 4
            places += range(stacked, stacked + size, 4)
            stacked += size
    return tuple(places), stacked
