"""The limits and zero bits of a result, from those of its operands alone, so that they hold anywhere."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from wcc.lir import generic as g
from wcc.lir.ir import WORD_MAX, WORD_MIN, Access, Operand, Value
from wcc.lir.words import BITS, MASK, ones

Known: TypeAlias = tuple[int, int, int]
"""The lowest and the highest signed value, and the mask of zero bits."""

ANYTHING: Known = (WORD_MIN, WORD_MAX, 0)
_BOOLEAN: Known = (0, 1, MASK - 1)
_SIGN = 1 << BITS - 1


def known(operand: Operand) -> Known:
    if type(operand) is Value:
        return operand.low, operand.high, operand.zeros
    return (operand, operand, ~operand & MASK) if type(operand) is int else ANYTHING


def is_boolean(operand: Operand) -> bool:
    low, high, _ = known(operand)
    return low >= 0 and high <= 1


def possible_bits(operand: Operand) -> int:
    return ~known(operand)[2] & MASK


def record(value: Value, facts: Known) -> None:
    """Note the facts, each sharpened by the other."""
    low, high, zeros = facts
    if low < WORD_MIN or high > WORD_MAX:
        low, high = WORD_MIN, WORD_MAX
    if low >= 0 or zeros >= _SIGN:
        zeros |= MASK ^ ones(high.bit_length())
        if low < 0:
            low = 0
        if high > MASK ^ zeros:
            high = MASK ^ zeros
    value.low, value.high, value.zeros = low, high, zeros


def either(operands: Iterable[Operand]) -> Known:
    lows, highs, masks = zip(*map(known, operands), strict=True)
    zeros = MASK
    for mask in masks:
        zeros &= mask
    return min(lows), max(highs), zeros


def loaded(access: Access) -> Known:
    return ANYTHING if access.size >= 4 else _field(8 * access.size, access.signed)


def _field(width: int, signed: bool) -> Known:
    return (-1 << width - 1, ones(width - 1), 0) if signed else (0, ones(width), 0)


def _trailing(zeros: int) -> int:
    return zeros & ~(zeros + 1)


def _add(a: Operand, b: Operand) -> Known:
    (a_low, a_high, a_zeros), (b_low, b_high, b_zeros) = known(a), known(b)
    return a_low + b_low, a_high + b_high, _trailing(a_zeros & b_zeros)


def _sub(a: Operand, b: Operand) -> Known:
    (a_low, a_high, a_zeros), (b_low, b_high, b_zeros) = known(a), known(b)
    return a_low - b_high, a_high - b_low, _trailing(a_zeros & b_zeros)


def _mul(a: Operand, b: Operand) -> Known:
    (a_low, a_high, a_zeros), (b_low, b_high, b_zeros) = known(a), known(b)
    corners = a_low * b_low, a_low * b_high, a_high * b_low, a_high * b_high
    return min(corners), max(corners), ((_trailing(a_zeros) + 1) * (_trailing(b_zeros) + 1) - 1) & MASK


def _and(a: Operand, b: Operand) -> Known:
    return WORD_MIN, WORD_MAX, known(a)[2] | known(b)[2]


def _or(a: Operand, b: Operand) -> Known:
    (a_low, a_high, a_zeros), (b_low, b_high, b_zeros) = known(a), known(b)
    width = max(a_high, b_high, ~a_low, ~b_low).bit_length()
    return -1 << width, ones(width), a_zeros & b_zeros


def _shl(a: Operand, count: Operand) -> Known:
    if type(count) is not int or not 0 <= count < BITS:
        return ANYTHING
    low, high, zeros = known(a)
    return low << count, high << count, (zeros << count | ones(count)) & MASK


def _shr(a: Operand, count: Operand) -> Known:
    low, high, _ = known(a)
    if type(count) is int and 0 <= count < BITS:
        return low >> count, high >> count, 0
    return (min(low, 0), max(high, 0), 0) if _is_count(count) else ANYTHING


def _shr_u(a: Operand, count: Operand) -> Known:
    low, high, zeros = known(a)
    if type(count) is int and 0 < count < BITS:
        zeros = MASK ^ (MASK ^ zeros) >> count
        return (low >> count, high >> count, zeros) if low >= 0 else (0, MASK >> count, zeros)
    return (0, high, 0) if low >= 0 and _is_count(count) else ANYTHING


def _is_count(count: Operand) -> bool:
    low, high, _ = known(count)
    return low >= 0 and high < BITS


def _insert(word: Operand, field: Operand, position: int, width: int) -> Known:
    mask = ones(width) << position
    return WORD_MIN, WORD_MAX, (known(word)[2] & ~mask | known(field)[2] << position & mask) & MASK


def _abs(a: Operand) -> Known:
    low, high, _ = known(a)
    return 0, max(-low, high), 0


def _extreme(choose: Callable[[int, int], int]) -> Callable[[Operand, Operand], Known]:
    def facts(a: Operand, b: Operand) -> Known:
        (a_low, a_high, a_zeros), (b_low, b_high, b_zeros) = known(a), known(b)
        return choose(a_low, b_low), choose(a_high, b_high), a_zeros & b_zeros

    return facts


def _min_u(a: Operand, b: Operand) -> Known:
    highs = [high for low, high, _ in (known(a), known(b)) if low >= 0]
    return (0, min(highs), 0) if highs else ANYTHING


def _boolean(a: Operand, b: Operand) -> Known:
    return _BOOLEAN


def divided(op: object, a: Operand, b: Operand) -> tuple[Known, Known]:
    """Of the quotient and the remainder."""
    (low, high, _), (least, most, _) = known(a), known(b)
    if least <= 0:
        return ANYTHING, ANYTHING
    if low >= 0:
        return (low // most, high // least, 0), (0, min(high, most - 1), 0)
    if op is g.DIVREM_U:
        return (0, MASK // least, 0), (0, most - 1, 0)
    return (-(-low // least), max(high, 0) // least, 0), (1 - most, most - 1, 0)


RESULTS: dict[object, Callable[..., Any]] = {
    g.ADD: _add,
    g.SUB: _sub,
    g.MUL: _mul,
    g.AND: _and,
    g.OR: _or,
    g.XOR: _or,
    g.SHL: _shl,
    g.SHR: _shr,
    g.SHR_U: _shr_u,
    g.EXTRACT: lambda word, position, width: _field(width, True),
    g.EXTRACT_U: lambda word, position, width: _field(width, False),
    g.INSERT: _insert,
    g.CLZ: lambda word: (0, BITS, 0),
    g.ABS: _abs,
    g.MIN: _extreme(min),
    g.MAX: _extreme(max),
    g.MIN_U: _min_u,
    g.MAX_U: lambda a, b: either((a, b)),
    g.SELECT: lambda condition, a, b: either((a, b)),
    **dict.fromkeys((g.EQ, g.NE, g.LT, g.GE, g.LT_U, g.GE_U, g.FEQ, g.FLT, g.FLE), _boolean),
}
