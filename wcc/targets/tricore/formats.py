"""TriCore instruction formats: the operand fields, and where each format keeps its two opcodes.

Register fields carry the architecture manual's letters: a and b are the sources in bits 8 and 12, d is
the third source in bit 24 and c the result in bit 28.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

from wcc.machine.isa import WORD_MASK, Field, Piece, Register
from wcc.targets.tricore.registers import RA, SP, A, D, E, P


def _register(name: str, registers: Iterable[Register], position: int) -> Field:
    return Field(name, (Piece(position, 4),), registers=tuple(registers))


def unsigned(name: str, position: int, width: int, scale: int = 0) -> Field:
    step = 1 << scale
    return Field(name, (Piece(position, width, scale),), high=(step << width) - step, gaps=step - 1)


def signed(name: str, *pieces: Piece) -> Field:
    step = 1 << min(piece.source for piece in pieces)
    limit = 1 << max(piece.source + piece.width for piece in pieces) - 1
    return Field(name, pieces, low=-limit, high=limit - step, gaps=step - 1)


def exactly(value: int) -> Field:
    """A constant that an instruction implies."""
    return Field(str(value), low=value, high=value)


def implied(registers: Iterable[Register]) -> tuple[Field, ...]:
    """Registers that an instruction implies."""
    return tuple(Field(register.name, registers=[register]) for register in registers)


Da, Db, Dd, Dc = (_register(f"d[{n}]", D, at) for n, at in zip("abdc", (8, 12, 24, 28), strict=True))
Aa, Ab, Ac = (_register(f"a[{n}]", A, at) for n, at in zip("abc", (8, 12, 28), strict=True))
Ea, Ed, Ec = (_register(f"e[{n}]", E.values(), at) for n, at in zip("adc", (8, 24, 28), strict=True))
Pa, Pb = _register("p[a]", P.values(), 8), _register("p[b]", P.values(), 12)

D15 = Field("d15", registers=[D[15]])
A15 = Field("a15", registers=[A[15]])
A10 = Field("a10", registers=[SP])
A11 = Field("a11", registers=[RA])
ZERO = exactly(0)

CONST4 = signed("const4", Piece(12, 4))
UCONST4 = unsigned("const4", 12, 4)
UCONST8 = unsigned("const8", 8, 8)
CONST9 = signed("const9", Piece(12, 9))
UCONST9 = unsigned("const9", 12, 9)
CONST16 = signed("const16", Piece(12, 16))
UCONST16 = unsigned("const16", 12, 16)

SCALE = unsigned("n", 16, 2)
DOUBLING = unsigned("n", 16, 1)
SHORT_SCALE = unsigned("n", 6, 2)
WIDTH = unsigned("width", 16, 5)
POSITION = unsigned("pos", 23, 5)
BIT_OF_A = unsigned("pos1", 16, 5)
BIT_OF_B = unsigned("pos2", 23, 5)
TESTED_BIT = Field("n", (Piece(12, 4), Piece(7, 1, 4)), high=31)
BIT_OF_BYTE = unsigned("bpos3", 8, 3)
BIT_VALUE = unsigned("b", 11, 1)

OFF10 = signed("off10", Piece(16, 6), Piece(28, 4, 6))
OFF16 = signed("off16", Piece(16, 6), Piece(28, 4, 6), Piece(22, 6, 10))
OFF18 = Field(
    "off18",
    (Piece(16, 6), Piece(28, 4, 6), Piece(22, 4, 10), Piece(12, 4, 28)),
    high=WORD_MASK,
    gaps=0x0FFF_C000,
)
"""An absolute address: the first 16 KB of each 256 MB segment."""
HIGH18 = Field(
    "off18",
    (Piece(16, 6, 14), Piece(28, 4, 20), Piece(22, 4, 24), Piece(12, 4, 28)),
    high=0xFFFF_C000,
    gaps=0x3FFF,
)
"""An address that is a multiple of 16 KB."""

DISP4 = unsigned("disp4", 8, 4, scale=1)
FURTHER_DISP4 = Field("disp4", (Piece(8, 4, 1),), low=32, high=62, gaps=1)
BACKWARD_DISP4 = Field("disp4", (Piece(8, 4, 1),), low=-32, high=-2, gaps=1)
DISP8 = signed("disp8", Piece(8, 8, 1))
DISP15 = signed("disp15", Piece(16, 15, 1))
DISP24 = signed("disp24", Piece(16, 16, 1), Piece(8, 8, 17))
ADDRESS24 = Field(
    "address24", (Piece(16, 16, 1), Piece(8, 4, 17), Piece(12, 4, 28)), high=WORD_MASK, gaps=0x0FE0_0001
)
"""An absolute target: the first 2 MB of each segment."""


def _format(position: int) -> Callable[[int, int], int]:
    return lambda op1, op2: op1 | op2 << position


# Formats with one opcode need no function. Bit 0 of the first opcode tells 32 bits from 16.
SR = _format(12)
RR2 = RRR2 = _format(16)
RR1 = RRR1 = _format(18)
RR = RRR = _format(20)
RC = RCR = RCPW = RCRR = RCRW = RRPW = RRRR = RRRW = BIT = _format(21)
BO = SYS = _format(22)
ABS = _format(26)
BRC = BRN = BRR = _format(31)
FLOAT = 1 << 16
"""Set in the RR and RRR formats of the FPU."""
