"""Integer division.

Before core 1.6 it takes steps. A pair holds (dividend turning into quotient, remainder), and a step
finds eight bits.
"""

from __future__ import annotations

from functools import partial

from wcc.machine.isa import Pipe
from wcc.machine.semantics import Machine, Processor, V
from wcc.targets.tricore.formats import FLOAT, RR, RRR, Da, Db, Ec, Ed
from wcc.targets.tricore.instructions.table import Pair, Table

TABLE = Table(Pipe.INTEGER, "divide_setup")


def _shift_pair(m: Machine[V], low: V, high: V) -> Pair[V]:
    return m.shl(low, m.const(1)), m.or_(m.shl(high, m.const(1)), m.shr(low, m.const(31)))


def divide_step_unsigned(m: Machine[V], quotient: V, remainder: V, divisor: V) -> Pair[V]:
    for _ in range(8):
        quotient, remainder = _shift_pair(m, quotient, remainder)
        fits = m.compare("geu", remainder, divisor)
        remainder = m.select(fits, m.sub(remainder, divisor), remainder)
        quotient = m.or_(quotient, fits)
    return quotient, remainder


def divide_step(m: Machine[V], quotient: V, remainder: V, divisor: V) -> Pair[V]:
    sign_bit = m.const(31)
    dividend_sign = m.shr(remainder, sign_bit)
    quotient_sign = m.xor(dividend_sign, m.shr(divisor, sign_bit))
    addend = m.select(quotient_sign, divisor, m.sub(m.const(0), divisor))
    for _ in range(8):
        quotient, remainder = _shift_pair(m, quotient, remainder)
        reduced = m.add(remainder, addend)
        fits = m.compare("eq", m.shr(reduced, sign_bit), dividend_sign)
        remainder = m.select(fits, reduced, remainder)
        quotient = m.or_(quotient, m.xor(fits, quotient_sign))
    return quotient, remainder


def divide_adjust(m: Machine[V], quotient: V, remainder: V, divisor: V) -> Pair[V]:
    """Turn the steps' ones' complement quotient into two's complement."""
    negative = m.shr(remainder, m.const(31))
    quotient_sign = m.xor(negative, m.shr(divisor, m.const(31)))
    equal = m.and_(negative, m.compare("eq", remainder, divisor))
    opposite = m.and_(negative, m.compare("eq", remainder, m.sub(m.const(0), divisor)))
    increment = m.or_(m.select(opposite, m.const(0), quotient_sign), equal)
    return m.add(quotient, increment), m.select(m.or_(equal, opposite), m.const(0), remainder)


def _flags(m: Machine[V], signed: bool, width: int, a: V, b: V) -> Pair[V]:
    """As from core 1.3.1 on: division by zero, or of the least number by -1."""
    too_large = m.and_(m.compare("eq", a, m.const(-1 << width - 1)), m.compare("eq", b, m.const(-1)))
    return m.or_(m.compare("eq", b, m.const(0)), m.and_(too_large, m.const(signed))), m.const(0)


def _prepare(signed: bool, width: int, m: Machine[V], a: V, b: V) -> Pair[V]:
    """For a quotient of `width` bits. The bits that no step will shift out start as its sign."""
    m.overflow(_flags, signed, width, a, b)
    if width == 32:
        return a, m.sar(a, m.const(31)) if signed else m.const(0)
    low = m.shl(a, m.const(32 - width))
    if not signed:
        return low, m.shr(a, m.const(width))
    signs = m.shr(m.sar(m.xor(a, b), m.const(31)), m.const(width))
    return m.or_(low, signs), m.sar(a, m.const(width))


for _suffix, _op2, _width in (("", 0x0A, 32), ("h", 0x2A, 16), ("b", 0x4A, 8)):
    _signed_name = f"dvinit.{_suffix}".rstrip(".")
    TABLE.compute(f"{_signed_name}:rr", RR(0x4B, _op2 + 0x10), Ec, (Da, Db), partial(_prepare, True, _width))
    TABLE.compute(f"dvinit.{_suffix}u:rr", RR(0x4B, _op2), Ec, (Da, Db), partial(_prepare, False, _width))

for _name, _op2, _function, _timing in (
    ("dvadj", 0xD, divide_adjust, "divide_setup"),
    ("dvstep", 0xF, divide_step, "divide_step"),
    ("dvstep.u", 0xE, divide_step_unsigned, "divide_step"),
):
    TABLE.outline(f"{_name}:rrr", RRR(0x6B, _op2), Ec, (Ed, Db), _function, timing=_timing)


def divide_unsigned(m: Processor[V], a: V, b: V) -> Pair[V]:
    """Division by zero saturates the quotient and leaves no remainder."""
    divisor = m.maximum(b, m.const(1), False)
    quotient = m.quotient(a, divisor)
    return m.select(b, quotient, m.const(-1)), m.sub(a, m.mul(quotient, divisor))


def _negated_if(m: Machine[V], signs: V, a: V) -> V:
    return m.sub(m.xor(a, signs), signs)


def divide(m: Processor[V], a: V, b: V) -> Pair[V]:
    signs_a, signs_b = m.sar(a, m.const(31)), m.sar(b, m.const(31))
    quotient, remainder = divide_unsigned(m, _negated_if(m, signs_a, a), _negated_if(m, signs_b, b))
    signs = m.xor(signs_a, signs_b)
    quotient = m.minimum(quotient, m.sub(m.const(0x7FFF_FFFF), signs), False)
    return _negated_if(m, signs, quotient), _negated_if(m, signs_a, remainder)


# The limits below change no result. They tell an analysis what it cannot see in the long computation.


def _limited_unsigned(m: Machine[V], a: V, b: V) -> Pair[V]:
    m.overflow(_flags, False, 32, a, b)
    quotient, remainder = m.opaque(divide_unsigned, 2, a, b)
    largest_remainder = m.minimum(a, m.sub(b, m.const(1)), False)
    return m.select(b, m.minimum(quotient, a, False), quotient), m.minimum(
        remainder, largest_remainder, False
    )


def _limited(m: Machine[V], a: V, b: V) -> Pair[V]:
    m.overflow(_flags, True, 32, a, b)
    quotient, remainder = m.opaque(divide, 2, a, b)
    zero = m.const(0)
    largest = m.maximum(m.sub(m.maximum(b, m.sub(zero, b), True), m.const(1)), zero, True)
    most = m.minimum(largest, m.maximum(a, zero, True), True)
    least = m.maximum(m.sub(zero, largest), m.minimum(a, zero, True), True)
    return quotient, m.maximum(m.minimum(remainder, most, True), least, True)


for _name, _op2, _whole in (("div", 0x20, _limited), ("div.u", 0x21, _limited_unsigned)):
    TABLE.compute(f"{_name}:rr", RR(0x4B, _op2) | FLOAT, Ec, (Da, Db), _whole, timing="divide", since=0x160)
