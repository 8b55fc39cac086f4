"""The pure primitives of `wcc.machine.semantics` on known values, which are unsigned Python integers."""

from __future__ import annotations

import math
import operator
import struct
from collections.abc import Callable

from wcc.machine.isa import WORD_MASK
from wcc.machine.semantics import FloatOperation, Relation

_HALF = 1 << 31


class Undecided(ArithmeticError):
    """The host cannot be trusted to give the core's result."""


def _signed(word: int) -> int:
    return (word ^ _HALF) - _HALF


def _real(word: int) -> float:
    real: float = struct.unpack("<f", word.to_bytes(4, "little"))[0]
    if not math.isfinite(real):
        raise Undecided
    return real


# A double holds more than twice a single's digits, so rounding twice gives the correctly rounded result.
_ARITHMETIC = {"add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": operator.truediv}
_SATURATION = {"to_int": (-_HALF, _HALF - 1), "to_unsigned": (0, WORD_MASK)}


class Words:
    """Floating-point operations may raise an `ArithmeticError`."""

    def const(self, value: int) -> int:
        return value & WORD_MASK

    def add(self, a: int, b: int) -> int:
        return a + b & WORD_MASK

    def sub(self, a: int, b: int) -> int:
        return a - b & WORD_MASK

    def mul(self, a: int, b: int) -> int:
        return a * b & WORD_MASK

    def mul_high(self, a: int, b: int, signed: bool) -> int:
        return (_signed(a) * _signed(b) if signed else a * b) >> 32 & WORD_MASK

    and_, or_, xor, shr, quotient = map(
        staticmethod, (operator.and_, operator.or_, operator.xor, operator.rshift, operator.floordiv)
    )

    def shl(self, a: int, count: int) -> int:
        return a << count & WORD_MASK

    def sar(self, a: int, count: int) -> int:
        return _signed(a) >> count & WORD_MASK

    def extract(self, a: int, position: int, width: int, signed: bool) -> int:
        return (self.sar if signed else self.shr)(self.shl(a, 32 - position - width), 32 - width)

    def leading_zeros(self, a: int) -> int:
        return 32 - a.bit_length()

    def minimum(self, a: int, b: int, signed: bool) -> int:
        return min(a, b, key=_signed) if signed else min(a, b)

    def maximum(self, a: int, b: int, signed: bool) -> int:
        return max(a, b, key=_signed) if signed else max(a, b)

    def compare(self, relation: Relation, a: int, b: int) -> int:
        if relation in ("eq", "ne"):
            return int((a == b) == (relation == "eq"))
        less = a < b if relation.endswith("u") else a ^ _HALF < b ^ _HALF
        return int(less == relation.startswith("lt"))

    def select(self, condition: int, if_nonzero: int, if_zero: int) -> int:
        return if_nonzero if condition else if_zero

    def opaque(self, function: Callable[..., tuple[int, ...]], results: int, *args: int) -> tuple[int, ...]:
        return function(self, *args)

    def floating(self, operation: FloatOperation, *args: int) -> int:
        if operation in _SATURATION:
            least, most = _SATURATION[operation]
            return min(max(int(_real(args[0])), least), most) & WORD_MASK
        if operation in _ARITHMETIC:
            result = _ARITHMETIC[operation](*map(_real, args))
        elif operation in ("from_int", "from_unsigned"):
            result = _signed(args[0]) if operation == "from_int" else args[0]
        else:
            raise Undecided
        return int.from_bytes(struct.pack("<f", result), "little")


WORDS = Words()
