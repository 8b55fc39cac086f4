"""Runs the long computations of the instruction table (division steps, the FPU) on known operands."""

from __future__ import annotations

import math
import operator
import struct
from collections.abc import Callable, Sequence
from typing import Any

from wcc.machine.isa import WORD_MASK
from wcc.machine.semantics import FloatOperation, Relation
from wcc.wcet.intervals import HALF, TOP, Interval, const


class _Undecided(Exception):
    """The host cannot be trusted to give the core's result."""


def _signed(word: int) -> int:
    return (word ^ HALF) - HALF


def _real(word: int) -> float:
    real: float = struct.unpack("<f", word.to_bytes(4, "little"))[0]
    if not math.isfinite(real):
        raise _Undecided
    return real


# A double holds more than twice a single's digits, so rounding twice gives the correctly rounded result.
_ARITHMETIC = {"add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": operator.truediv}
_SATURATION = {"to_int": (-HALF, HALF - 1), "to_unsigned": (0, WORD_MASK)}


class _Words:
    """The primitives that those computations use, on unsigned integers."""

    def const(self, value: int) -> int:
        return value & WORD_MASK

    def add(self, a: int, b: int) -> int:
        return a + b & WORD_MASK

    def sub(self, a: int, b: int) -> int:
        return a - b & WORD_MASK

    and_, or_, xor, shr = map(staticmethod, (operator.and_, operator.or_, operator.xor, operator.rshift))

    def shl(self, a: int, count: int) -> int:
        return a << count & WORD_MASK

    def maximum(self, a: int, b: int, signed: bool) -> int:
        return max(a, b, key=_signed) if signed else max(a, b)

    def compare(self, relation: Relation, a: int, b: int) -> int:
        if relation in ("eq", "ne"):
            return int((a == b) == (relation == "eq"))
        less = a < b if relation.endswith("u") else a ^ HALF < b ^ HALF
        return int(less == relation.startswith("lt"))

    def select(self, condition: int, if_nonzero: int, if_zero: int) -> int:
        return if_nonzero if condition else if_zero

    def floating(self, operation: FloatOperation, *args: int) -> int:
        if operation in _SATURATION:
            least, most = _SATURATION[operation]
            return min(max(int(_real(args[0])), least), most) & WORD_MASK
        if operation in _ARITHMETIC:
            result = _ARITHMETIC[operation](*map(_real, args))
        elif operation in ("from_int", "from_unsigned"):
            result = _signed(args[0]) if operation == "from_int" else args[0]
        else:
            raise _Undecided
        return int.from_bytes(struct.pack("<f", result), "little")


_WORDS = _Words()


def run_opaque(function: Callable[..., Any], results: int, args: Sequence[Interval]) -> tuple[Interval, ...]:
    """The results of `Machine.opaque`: exact for constant operands, else unknown."""
    for arg in args:
        if arg.stride or arg.in_frame:
            return (TOP,) * results
    try:
        return tuple(map(const, function(_WORDS, *(arg.low & WORD_MASK for arg in args))))
    except (_Undecided, ZeroDivisionError, OverflowError):
        return (TOP,) * results
