"""What the generic operations compute from constant words."""

from __future__ import annotations

import operator
import struct
from collections.abc import Callable

from wcc.lir import generic as g
from wcc.lir.ir import WORD_MAX, WORD_MIN, Address, FrameAddress, Operand

BITS = 32
MASK = 0xFFFF_FFFF
_SMALLEST_NORMAL, _LARGEST_FLOAT = 2.0**-126, (2 - 2.0**-23) * 2.0**127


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
    return int.from_bytes(struct.pack("<f", number), "little", signed=True)


def float_value(word: int) -> float:
    number: float = struct.unpack("<f", word.to_bytes(4, "little", signed=True))[0]
    return number


def _ordinary(number: float) -> bool:
    """Whether every FPU agrees on it: some flush subnormal numbers, and NaNs have their own patterns."""
    return number == 0 or _SMALLEST_NORMAL <= abs(number) <= _LARGEST_FLOAT


def _on_floats(compute: Callable[..., float | int | None]) -> Callable[..., int | None]:
    def fold(*words: int) -> int | None:
        numbers = [float_value(word) for word in words]
        result = compute(*numbers) if all(map(_ordinary, numbers)) else None
        if isinstance(result, float):
            return float_bits(result) if _ordinary(result) else None
        return None if result is None else signed(result)

    return fold


def _divide(a: int, b: int) -> tuple[int, int] | None:
    if b == 0:
        return None
    quotient = abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
    return signed(quotient), signed(a - quotient * b)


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
    g.FADD: _on_floats(operator.add),
    g.FSUB: _on_floats(operator.sub),
    g.FMUL: _on_floats(operator.mul),
    g.FDIV: _on_floats(lambda a, b: a / b if b else None),
    g.FEQ: _on_floats(operator.eq),
    g.FLT: _on_floats(operator.lt),
    g.FLE: _on_floats(operator.le),
    g.INT_TO_FLOAT: lambda a: float_bits(float(a)),
    g.UINT_TO_FLOAT: lambda a: float_bits(float(a & MASK)),
    g.FLOAT_TO_INT: _on_floats(lambda a: int(a) if WORD_MIN <= a <= WORD_MAX else None),
    g.FLOAT_TO_UINT: _on_floats(lambda a: int(a) if 0 <= a <= MASK else None),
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
