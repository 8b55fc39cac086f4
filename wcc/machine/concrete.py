"""The pure primitives of `wcc.machine.semantics` on known values, which are unsigned Python integers."""

from __future__ import annotations

import operator
from collections.abc import Callable

from wcc.machine.isa import WORD_MASK
from wcc.machine.semantics import FloatOperation, Relation
from wcc.support.floats import SINGLE

_HALF = 1 << 31


class Undecided(ArithmeticError):
    """The host cannot be trusted to give the core's result."""


def _signed(word: int) -> int:
    return (word ^ _HALF) - _HALF


_FLOATING: dict[FloatOperation, Callable[..., int | None]] = {
    "add": SINGLE.operation("+"),
    "sub": SINGLE.operation("-"),
    "mul": SINGLE.operation("*"),
    "div": SINGLE.operation("/"),
    "fma": SINGLE.multiply_add,
    "from_int": lambda word: SINGLE.from_integer(_signed(word)),
    "from_unsigned": SINGLE.from_integer,
    "to_int": lambda bits: SINGLE.to_integer(bits, -_HALF, _HALF - 1),
    "to_unsigned": lambda bits: SINGLE.to_integer(bits, 0, WORD_MASK),
}


class Words:
    """Floating-point operations may raise `Undecided`."""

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

    def overflow(self, test: object, *args: object) -> None:
        pass

    def opaque(self, function: Callable[..., tuple[int, ...]], results: int, *args: int) -> tuple[int, ...]:
        return function(self, *args)

    def floating(self, operation: FloatOperation, *args: int) -> int:
        result = _FLOATING[operation](*args) if operation in _FLOATING else None
        if result is None:
            raise Undecided
        return result & WORD_MASK


WORDS = Words()
