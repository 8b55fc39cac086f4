"""Arithmetic on ranges of unbounded integers: the one range domain under all three value analyses.

An operation takes the limits `a` to `b` of its left operand and `c` to `d` of its right, and gives limits
for every result. They are passed apart because these are the analyses' innermost calls. Each analysis wraps
the result to its own width, and keeps beside it what only it needs: zero bits, objects or a stride.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from wcc.support import integers

Range: TypeAlias = tuple[int, int]
"""The least and the greatest number."""
Operation: TypeAlias = Callable[[int, int, int, int], Range]


def of_width(bits: int, signed: bool) -> Range:
    return (-1 << bits - 1, (1 << bits - 1) - 1) if signed else (0, (1 << bits) - 1)


def wrapped(low: int, high: int, least: int, modulus: int) -> Range | None:
    """The range within the `modulus` numbers from `least`; None if it would fall into two pieces."""
    shift = (low - least) // modulus * modulus
    return (low - shift, high - shift) if high - shift < least + modulus else None


def add(a: int, b: int, c: int, d: int) -> Range:
    return a + c, b + d


def subtract(a: int, b: int, c: int, d: int) -> Range:
    return a - d, b - c


def multiply(a: int, b: int, c: int, d: int) -> Range:
    if a >= 0 and c >= 0:
        return a * c, b * d
    corners = a * c, a * d, b * c, b * d
    return min(corners), max(corners)


def quotient(a: int, b: int, c: int, d: int) -> Range:
    """As in C. For this and `remainder`, zero must lie outside the divisor's range."""
    corners = [integers.quotient(x, y) for x in (a, b) for y in (c, d)]
    return min(corners), max(corners)


def remainder(a: int, b: int, c: int, d: int) -> Range:
    least, most = quotient(a, b, c, d)
    if least == most and (c == d or not least):
        return a - least * c, b - least * c
    largest = max(-c, d) - 1
    return max(min(a, 0), -largest), min(max(b, 0), largest)


def shift_left(a: int, b: int, c: int, d: int) -> Range:
    """For both shifts, the count must not be negative."""
    return multiply(a, b, 1 << c, 1 << d)


def shift_right(a: int, b: int, c: int, d: int) -> Range:
    return a >> (d if a >= 0 else c), b >> (c if b >= 0 else d)


def varying_bits(low: int, high: int) -> int:
    """A mask of the bits in which the numbers may differ. They agree in all above it."""
    return (1 << (low ^ high).bit_length()) - 1 if (low < 0) == (high < 0) else -1


def _widest(a: int, b: int, c: int, d: int) -> Range:
    """The numbers that need no more bits than the operands, to which any bitwise operation keeps."""
    return of_width(max(b, d, ~a, ~c).bit_length() + 1, True)


def and_(a: int, b: int, c: int, d: int) -> Range:
    if a == b:
        a, b, c, d = c, d, a, b
    if c == d and (varying := varying_bits(a, b)) >= 0:
        if c & varying == varying:
            return a & c, b & c
        highest = (a | varying) & c
        return a & c & ~varying, min(highest, b) if a >= 0 else highest
    if a < 0 and c < 0:
        return _widest(a, b, c, d)[0], max(b, d)
    return 0, d if a < 0 else b if c < 0 else min(b, d)


def or_(a: int, b: int, c: int, d: int) -> Range:
    if a == b and c == d:
        return a | c, a | c
    lowest, highest = _widest(a, b, c, d)
    return (lowest, highest) if a < 0 or c < 0 else (max(a, c), min(b + d, highest))


def xor(a: int, b: int, c: int, d: int) -> Range:
    if a == b and c == d:
        return a ^ c, a ^ c
    lowest, highest = _widest(a, b, c, d)
    return (lowest, highest) if a < 0 or c < 0 else (0, min(b + d, highest))


def minimum(a: int, b: int, c: int, d: int) -> Range:
    return min(a, c), min(b, d)


def maximum(a: int, b: int, c: int, d: int) -> Range:
    return max(a, c), max(b, d)


def satisfying(relation: str, a: int, b: int, c: int, d: int) -> Range | None:
    """The limits of those numbers from `a` to `b` that stand in C's `relation` to one from `c` to `d`."""
    if relation == "!=":
        if c == d:
            a, b = a + (a == c), b - (b == c)
    elif relation == "==":
        a, b = max(a, c), min(b, d)
    elif relation[0] == "<":
        b = min(b, d - (relation == "<"))
    else:
        a = max(a, c + (relation == ">"))
    return (a, b) if a <= b else None
