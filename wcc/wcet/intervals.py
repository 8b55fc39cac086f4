"""Strided intervals of 32-bit words, and what each primitive of an instruction's meaning does to them.

A value is `(low, high, stride, in_frame)`: the words `low, low + stride, ... high` modulo 2**32. `low` is a
signed word and `high` may pass the largest one, so an interval can wrap. A constant has stride 0. A value
that is `in_frame` is an offset from the stack pointer at the function's entry. Plain tuples keep this fast.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from math import gcd
from typing import TypeAlias

from wcc.machine.isa import WORD_MASK
from wcc.machine.semantics import Relation

Value: TypeAlias = tuple[int, int, int, bool]
Operation: TypeAlias = Callable[[Value, Value], Value]

WORD = 1 << 32
HALF = 1 << 31
TOP: Value = (-HALF, HALF - 1, 1, False)
ZERO: Value = (0, 0, 0, False)
ONE: Value = (1, 1, 0, False)
BOOLEAN: Value = (0, 1, 1, False)
FRAME: Value = (0, 0, 0, True)

_STACK_ALIGNMENT = 4
_NEAR = 1 << 26
"""Offsets below this stay inside the stack's memory, so they compare as their addresses do."""


def const(number: int) -> Value:
    number = (number + HALF & WORD_MASK) - HALF
    return number, number, 0, False


def interval(low: int, high: int, stride: int = 1, in_frame: bool = False) -> Value:
    """The words that the integers from `low` to `high` in steps of `stride` wrap to."""
    width = high - low
    if width >= WORD:
        stride &= -stride
        if stride < WORD:
            low = low % stride - HALF
            return low, low + WORD - stride, stride, in_frame
        width = 0
    low = (low + HALF & WORD_MASK) - HALF
    return low, low + width, stride if width else 0, in_frame


def number(a: Value) -> Value:
    """Forget that a value is in the frame. Only its alignment remains."""
    return interval(a[0], a[0] + WORD, gcd(a[2], _STACK_ALIGNMENT)) if a[3] else a


def is_constant(a: Value) -> bool:
    return not (a[2] or a[3])


def is_near(a: Value) -> bool:
    return a[3] and a[0] > -_NEAR and a[1] < _NEAR


def limits(a: Value, signed: bool) -> tuple[int, int, int]:
    """The least and the greatest number that it may stand for, and the stride between them."""
    low, high, stride, _ = number(a) if a[3] else a
    least = -HALF if signed else 0
    if low < least:
        low, high = low + WORD, high + WORD
    if high >= least + WORD:
        stride &= -stride
        low = least + low % stride
        high = low + WORD - stride
    return low, high, stride


def join(a: Value, b: Value) -> Value:
    if a == b:
        return a
    if a[3] != b[3]:
        a, b = number(a), number(b)
    if a[0] > b[0]:
        a, b = b, a
    low, high = a[0], max(a[1], b[1])
    other = b[0]
    if high - low >= HALF and max(a[1] + WORD, b[1]) - other < high - low:
        low, high, other = other, max(a[1] + WORD, b[1]), low + WORD
    return interval(low, high, gcd(a[2], b[2], other - low), a[3])


def includes(a: Value, b: Value) -> bool:
    if a == b:
        return True
    if a[3] != b[3]:
        return not a[3] and includes(a, number(b))
    low, high, stride, _ = a
    offset = b[0] - low & WORD_MASK
    if not stride or offset % stride or b[2] % stride:
        return False
    return offset + b[1] - b[0] <= high - low or (high - low + stride == WORD and not WORD % stride)


def widen(old: Value, new: Value) -> Value:
    """A value above both. Each end gives way at most twice: to zero, then to the end of the signed words."""
    joined = join(old, new)
    low, high, stride, in_frame = joined
    if not stride:
        return joined
    if high >= HALF or in_frame != old[3]:
        return interval(low, low + WORD, stride, in_frame)
    if low < old[0]:
        low = low % stride if low >= 0 else (low + HALF) % stride - HALF
    if high > old[1]:
        high = HALF - 1 - (HALF - 1 - high) % stride
    return low, high, stride, in_frame


def clip(a: Value, least: int, greatest: int) -> Value | None:
    """The part of `a` whose words are among those of the integers `least` to `greatest`; None if none is."""
    low, high, stride, in_frame = a
    if least <= low and high <= greatest:
        return a
    step = stride or 1
    pieces = []
    for shift in (-WORD, 0, WORD):
        first, last = low + shift, high + shift
        if first < least:
            first = least + (first - least) % step
        if last > greatest:
            last = greatest - (greatest - last) % step
        if first <= last:
            pieces.append((first, last))
    if not pieces:
        return None
    first, last = pieces[0][0], pieces[-1][1]
    if last - first >= high - low:
        return a
    return interval(first, last, gcd(stride, pieces[-1][0] - first), in_frame)


def meet(a: Value, b: Value) -> Value | None:
    """A value that holds every word which both hold; None if there is sure to be no such word."""
    if a[3] != b[3]:
        return a if a[3] else b
    if b[1] - b[0] < a[1] - a[0]:
        a, b = b, a
    if not a[2]:
        return a if includes(b, a) else None
    return clip(a, b[0], b[1])


def add(a: Value, b: Value) -> Value:
    if a[3] and b[3]:
        a, b = number(a), number(b)
    low, high = a[0] + b[0], a[1] + b[1]
    if low >= -HALF and high < HALF:
        return low, high, gcd(a[2], b[2]), a[3] or b[3]
    return interval(low, high, gcd(a[2], b[2]), a[3] or b[3])


def sub(a: Value, b: Value) -> Value:
    if b[3] and not a[3]:
        b = number(b)
    return interval(a[0] - b[1], a[1] - b[0], gcd(a[2], b[2]), a[3] != b[3])


def mul(a: Value, b: Value) -> Value:
    low, high, stride, _ = number(a)
    least, most, step, _ = number(b)
    corners = (low * least, low * most, high * least, high * most)
    return interval(min(corners), max(corners), gcd(stride * step, stride * least, step * low))


def _mul_high(signed: bool) -> Operation:
    def operation(a: Value, b: Value) -> Value:
        corners = [x * y >> 32 for x in limits(a, signed)[:2] for y in limits(b, signed)[:2]]
        return interval(min(corners), max(corners))

    return operation


MUL_HIGH = {signed: _mul_high(signed) for signed in (False, True)}


def _bits(a: Value) -> tuple[int, int]:
    """The bits that are sure to be set, and those that may be."""
    low, high, stride = limits(a, False)
    if not stride:
        return low, low
    unknown = (1 << (low ^ high).bit_length()) - 1 & -(stride & -stride)
    return low & ~unknown, low | unknown


def _with_bits(sure: int, possible: int, most: int = WORD_MASK) -> Value:
    unknown = sure ^ possible
    stride = unknown & -unknown
    if most < possible and stride:
        possible = most - (most - sure) % stride
    return interval(sure, possible, stride)


def and_(a: Value, b: Value) -> Value:
    if not a[2] and b[2]:
        a, b = b, a
    if is_constant(b):
        mask = b[0]
        if is_constant(a):
            return const(a[0] & mask)
        if mask < 0 and not -mask & ~mask:
            return _rounded_down(a, -mask)
        if mask > 0 and not mask & mask + 1:
            return _truncated(number(a), mask + 1, 0)
    (a_sure, a_possible), (b_sure, b_possible) = _bits(a), _bits(b)
    most = min(limits(a, False)[1], limits(b, False)[1])
    return _with_bits(a_sure & b_sure, a_possible & b_possible, most)


def _rounded_down(a: Value, unit: int) -> Value:
    low, high, stride, in_frame = a
    if in_frame and unit > _STACK_ALIGNMENT:
        return interval(low - unit + 1, high, 1, True)
    return interval(low & -unit, high & -unit, unit if stride % unit else stride, in_frame)


def _truncated(a: Value, modulus: int, least: int) -> Value:
    """`a` wrapped into the `modulus` numbers from `least`."""
    low, high, stride, _ = a
    first = (low - least) % modulus + least
    if first + high - low < least + modulus:
        return first, first + high - low, stride, False
    stride = gcd(stride, modulus)
    first = (low - least) % stride + least
    return interval(first, first + modulus - stride, stride)


def or_(a: Value, b: Value) -> Value:
    if a == ZERO or b == ZERO:
        return b if a == ZERO else a
    (a_sure, a_possible), (b_sure, b_possible) = _bits(a), _bits(b)
    if not a_possible & b_possible:
        return add(a, b)
    return _with_bits(a_sure | b_sure, a_possible | b_possible)


def xor(a: Value, b: Value) -> Value:
    if b == (-1, -1, 0, False):
        return sub(b, a)
    (a_sure, a_possible), (b_sure, b_possible) = _bits(a), _bits(b)
    unknown = a_sure ^ a_possible | b_sure ^ b_possible
    sure = (a_sure ^ b_sure) & ~unknown
    return _with_bits(sure, sure | unknown)


def _counts(count: Value) -> tuple[int, int]:
    low, high, _, in_frame = count
    return (0, 31) if in_frame or low < 0 or high > 31 else (low, high)


def shl(a: Value, count: Value) -> Value:
    least, most = _counts(count)
    return mul(a, interval(1 << least, 1 << most, 1 << least))


def _shift_right(signed: bool) -> Operation:
    def operation(a: Value, count: Value) -> Value:
        least, most = _counts(count)
        low, high, stride = limits(a, signed)
        if least == most:
            return interval(low >> least, high >> least, 1 if stride % (1 << least) else stride >> least)
        return interval(min(low >> least, low >> most), max(high >> least, high >> most))

    return operation


shr, sar = _shift_right(False), _shift_right(True)


@cache
def extraction(width: int, signed: bool) -> Operation:
    """The operation that extends `width` bits of its first operand, from the position in its second."""
    modulus = 1 << width
    least = -(modulus >> 1) if signed else 0

    def operation(a: Value, position: Value) -> Value:
        low, high, stride, _ = number(a)
        if shift := position[0]:
            low, high, stride = low >> shift, high >> shift, 1 if stride % (1 << shift) else stride >> shift
        return _truncated((low, high, stride if high > low else 0, False), modulus, least)

    return operation


def leading_zeros(a: Value, _: Value) -> Value:
    low, high, _stride = limits(a, False)
    return interval(32 - high.bit_length(), 32 - low.bit_length())


def _extreme(choose: Callable[[int, int], int], signed: bool) -> Operation:
    def operation(a: Value, b: Value) -> Value:
        (low, high, stride), (least, most, step) = limits(a, signed), limits(b, signed)
        return interval(choose(low, least), choose(high, most), gcd(stride, step, low - least))

    return operation


MINIMUM = {signed: _extreme(min, signed) for signed in (False, True)}
MAXIMUM = {signed: _extreme(max, signed) for signed in (False, True)}


def select(condition: Value, if_nonzero: Value, if_zero: Value) -> Value:
    if condition == ZERO:
        return if_zero
    return join(if_nonzero, if_zero) if includes(number(condition), ZERO) else if_nonzero


def ordered(a: Value, b: Value, signed: bool) -> tuple[int, int, int, int]:
    """The limits of two values, as numbers that compare as the words do."""
    if is_near(a) and is_near(b):
        return a[0], a[1], b[0], b[1]
    (low, high, _), (least, most, _) = limits(a, signed), limits(b, signed)
    return low, high, least, most


def _equal(a: Value, b: Value) -> Value:
    if a[3] != b[3]:
        return ZERO if (a == ZERO and is_near(b)) or (b == ZERO and is_near(a)) else BOOLEAN
    if not (a[2] or b[2]):
        return ONE if a[0] == b[0] else ZERO
    return ZERO if meet(a, b) is None else BOOLEAN


def _less(signed: bool) -> Operation:
    def operation(a: Value, b: Value) -> Value:
        low, high, least, most = ordered(a, b, signed)
        return ONE if high < least else ZERO if low >= most else BOOLEAN

    return operation


def _negated(test: Operation) -> Operation:
    def operation(a: Value, b: Value) -> Value:
        outcome = test(a, b)
        return ZERO if outcome is ONE else ONE if outcome is ZERO else BOOLEAN

    return operation


COMPARE: dict[Relation, Operation] = {"eq": _equal, "lt": _less(True), "ltu": _less(False)}
COMPARE |= {"ne": _negated(_equal), "ge": _negated(COMPARE["lt"]), "geu": _negated(COMPARE["ltu"])}

OPPOSITE: dict[Relation, Relation] = {
    "eq": "ne", "ne": "eq", "lt": "ge", "ge": "lt", "ltu": "geu", "geu": "ltu",
}  # fmt: skip


def assume(relation: Relation, a: Value, b: Value) -> tuple[Value | None, Value | None]:
    """What is left of two values once the relation is known to hold; a None if it cannot."""
    if (a[3] or b[3]) and not (is_near(a) and is_near(b)):
        return a, b
    if relation == "eq":
        common = meet(a, b)
        return common, common
    if relation == "ne":
        return _without(a, b), _without(b, a)
    low, high, least, most = ordered(a, b, relation in ("lt", "ge"))
    if relation in ("lt", "ltu"):
        return (clip(a, low, most - 1), clip(b, low + 1, most)) if low < most else (None, None)
    return (clip(a, least, high), clip(b, least, high)) if least <= high else (None, None)


def _without(a: Value, b: Value) -> Value | None:
    if b[2]:
        return a
    low, high, stride, in_frame = a
    if not stride:
        return None if low == b[0] else a
    if high - low + stride == WORD and includes(a, b) and not WORD % stride:
        # Cutting a full circle anywhere but at zero would only hide its sign from later tests.
        return interval(stride, WORD - stride, stride) if b == ZERO else a
    if low == b[0]:
        return interval(low + stride, high, stride, in_frame)
    return a if high - b[0] & WORD_MASK else interval(low, high - stride, stride, in_frame)
