"""What the generic operations compute from constant words."""

from __future__ import annotations

import operator
from collections.abc import Callable

from wcc.lir import generic as g
from wcc.lir.ir import WORD_MAX, WORD_MIN, Address, FrameAddress, Operand
from wcc.support.floats import SINGLE
from wcc.support.integers import quotient, remainder

BITS = 32
MASK = 0xFFFF_FFFF


def signed(number: int) -> int:
    """The low 32 bits of a number, as the LIR holds a constant."""
    return ((number - WORD_MIN) & MASK) + WORD_MIN


def pair(number: int) -> tuple[int, int]:
    return signed(number), signed(number >> BITS)


def ones(width: int) -> int:
    return (1 << width) - 1


def exact_log2(number: int) -> int | None:
    return number.bit_length() - 1 if number > 0 and not number & (number - 1) else None


def sign_extended(number: int, width: int) -> int:
    return ((number + (1 << width - 1)) & ones(width)) - (1 << width - 1)


def displaced(constant: int | Address | FrameAddress, offset: int) -> Operand:
    if isinstance(constant, int):
        return signed(constant + offset)
    if isinstance(constant, Address):
        return Address(constant.symbol, signed(constant.offset + offset))
    return FrameAddress(constant.slot, signed(constant.offset + offset))


def float_bits(number: float) -> int:
    return signed(SINGLE.bits(number))


def _as_word(compute: Callable[..., int | None]) -> Callable[..., int | None]:
    return lambda *words: None if (result := compute(*words)) is None else signed(result)


def _float_test(holds: Callable[[float, float], bool]) -> Callable[[int, int], int | None]:
    def fold(left: int, right: int) -> int | None:
        a, b = SINGLE.decode(left), SINGLE.decode(right)
        return None if a is None or b is None else int(holds(a, b))

    return fold


def _divide(a: int, b: int) -> tuple[int, int] | None:
    return (signed(quotient(a, b)), signed(remainder(a, b))) if b else None


def _joined(low: int, high: int) -> int:
    return high << BITS | low & MASK


FOLD: dict[object, Callable[..., int | None]] = {
    g.ADD: lambda a, b: signed(a + b),
    g.SUB: lambda a, b: signed(a - b),
    g.MUL: lambda a, b: signed(a * b),
    g.AND: operator.and_,
    g.OR: operator.or_,
    g.XOR: operator.xor,
    g.SHL: lambda a, b: signed(a << (b & 31)),
    g.SHR: lambda a, b: a >> (b & 31),
    g.SHR_U: lambda a, b: signed((a & MASK) >> (b & 31)),
    g.FUNNEL: lambda high, low, count: signed(_joined(low, high) << count >> BITS),
    g.EXTRACT: lambda a, position, width: sign_extended(a >> position, width),
    g.EXTRACT_U: lambda a, position, width: signed(a >> position & ones(width)),
    g.INSERT: lambda a, b, position, width: signed(a ^ ((a >> position ^ b) & ones(width)) << position),
    g.CLZ: lambda a: BITS - (a & MASK).bit_length(),
    g.ABS: lambda a: signed(abs(a)),
    g.MIN: min,
    g.MAX: max,
    g.MIN_U: lambda a, b: signed(min(a & MASK, b & MASK)),
    g.MAX_U: lambda a, b: signed(max(a & MASK, b & MASK)),
    g.SELECT: lambda condition, a, b: a if condition else b,
    g.EQ: lambda a, b: int(a == b),
    g.NE: lambda a, b: int(a != b),
    g.LT: lambda a, b: int(a < b),
    g.GE: lambda a, b: int(a >= b),
    g.LT_U: lambda a, b: int(a & MASK < b & MASK),
    g.GE_U: lambda a, b: int(a & MASK >= b & MASK),
    g.FADD: _as_word(SINGLE.operation("+")),
    g.FSUB: _as_word(SINGLE.operation("-")),
    g.FMUL: _as_word(SINGLE.operation("*")),
    g.FDIV: _as_word(SINGLE.operation("/")),
    g.FEQ: _float_test(operator.eq),
    g.FLT: _float_test(operator.lt),
    g.FLE: _float_test(operator.le),
    g.INT_TO_FLOAT: _as_word(SINGLE.from_integer),
    g.UINT_TO_FLOAT: _as_word(lambda a: SINGLE.from_integer(a & MASK)),
    g.FLOAT_TO_INT: lambda a: SINGLE.to_integer(a, WORD_MIN, WORD_MAX),
    g.FLOAT_TO_UINT: _as_word(lambda a: SINGLE.to_integer(a, 0, MASK)),
}
"""Each gives None where the result is the machine's to decide."""

FOLD_PAIR: dict[object, Callable[..., tuple[int, int] | None]] = {
    g.DIVREM: _divide,
    g.DIVREM_U: lambda a, b: _divide(a & MASK, b & MASK),
    g.ADD_WIDE: lambda a, a_high, b, b_high: pair(_joined(a, a_high) + _joined(b, b_high)),
    g.SUB_WIDE: lambda a, a_high, b, b_high: pair(_joined(a, a_high) - _joined(b, b_high)),
    g.MUL_WIDE: lambda a, b: pair(a * b),
    g.MUL_WIDE_U: lambda a, b: pair((a & MASK) * (b & MASK)),
}
"""The operations with two results."""
