"""Floating-point numbers to and from fractions, half precision and their own parts; the root's seed."""

from __future__ import annotations

from functools import partial

from wcc.machine.isa import Pipe
from wcc.machine.semantics import CARRY, Machine, Processor, V
from wcc.targets.tricore.context import ROUNDING
from wcc.targets.tricore.formats import RR, RRR, Da, Db, Dc, Ec, Ed
from wcc.targets.tricore.instructions import floats
from wcc.targets.tricore.instructions.floats import INFINITY, QUIET_NAN, SIGN, flushed, is_nan, magnitude
from wcc.targets.tricore.instructions.table import Pair, Table

TABLE = Table(Pipe.INTEGER, "float")

_FRACTION_BITS = 23
_HALF_INFINITY = 0x7C00
_HALF_SHIFT, _HALF_BIAS = 13, 112
"""How many more fraction bits a single has than a half, and how much larger its exponent's bias is."""
_TOWARDS_ZERO = 3
_INVALID_ROOT = QUIET_NAN | 4


def _exponent(m: Machine[V], a: V) -> V:
    return m.extract(a, _FRACTION_BITS, 8, False)


def _fraction(m: Machine[V], a: V) -> V:
    return m.extract(a, 0, _FRACTION_BITS, False)


def _equals(m: Machine[V], a: V, constant: int) -> V:
    return m.compare("eq", a, m.const(constant))


def _scaled(m: Machine[V], a: V, power: V, least: int, most: int) -> tuple[V, V]:
    """`a` with `power` added to its exponent as far as the limits allow, and that exponent."""
    exponent = m.minimum(m.maximum(m.add(_exponent(m, a), power), m.const(least), True), m.const(most), True)
    return m.or_(m.and_(a, m.const(~INFINITY)), m.shl(exponent, m.const(_FRACTION_BITS))), exponent


def _to_fraction(m: Processor[V], a: V, power: V, mode: V) -> tuple[V]:
    scaled, _ = _scaled(m, a, m.sub(m.const(31), m.extract(power, 0, 9, True)), 1, 254)
    is_ordinary = m.compare("ltu", m.sub(_exponent(m, a), m.const(1)), m.const(254))
    return floats.convert_rounding("to_int", m, m.select(is_ordinary, scaled, a), mode)


def _from_fraction(m: Processor[V], a: V, power: V) -> tuple[V]:
    real = m.floating("from_int", a)
    scaled, exponent = _scaled(m, real, m.sub(m.extract(power, 0, 9, True), m.const(31)), 0, 255)
    result = m.select(_equals(m, exponent, 255), m.and_(scaled, m.const(SIGN | INFINITY)), flushed(m, scaled))
    return (m.select(a, result, a),)


def _to_half(m: Machine[V], a: V, mode: V) -> tuple[V]:
    negative, exponent, size = m.shr(a, m.const(31)), _exponent(m, a), magnitude(m, flushed(m, a))
    is_normal = m.compare("ltu", m.const(_HALF_BIAS), exponent)
    significand = m.select(exponent, m.or_(_fraction(m, a), m.const(1 << _FRACTION_BITS)), exponent)
    bits = m.select(is_normal, m.sub(size, m.const(_HALF_BIAS << _FRACTION_BITS)), significand)
    small_shift = m.minimum(m.sub(m.const(_HALF_BIAS + _HALF_SHIFT + 1), exponent), m.const(25), False)
    shift = m.select(is_normal, m.const(_HALF_SHIFT), small_shift)
    dropped = m.sub(m.shl(m.const(1), shift), m.const(1))
    to_even = m.add(m.shr(dropped, m.const(1)), m.extract(m.shr(bits, shift), 0, 1, False))
    bias = m.select(mode, m.select(_equals(m, m.sub(mode, negative), 1), dropped, m.const(0)), to_even)
    largest = m.select(
        m.or_(bias, _equals(m, size, INFINITY)), m.const(_HALF_INFINITY), m.const(_HALF_INFINITY - 1)
    )
    number = m.minimum(m.shr(m.add(bits, bias), shift), largest, False)
    payload = m.or_(m.shl(m.extract(a, 21, 2, False), m.const(8)), m.extract(a, 0, 8, False))
    nan = m.or_(m.const(_HALF_INFINITY), m.select(payload, payload, m.const(0x100)))
    return (m.or_(m.shl(negative, m.const(15)), m.select(is_nan(m, a), nan, number)),)


def _from_half(m: Processor[V], a: V) -> tuple[V]:
    size, exponent = m.extract(a, 0, 15, False), m.extract(a, 10, 5, False)
    normal = m.add(m.shl(size, m.const(_HALF_SHIFT)), m.const(_HALF_BIAS << _FRACTION_BITS))
    small = m.select(size, m.sub(m.floating("from_int", size), m.const(24 << _FRACTION_BITS)), size)
    payload = m.or_(m.shl(m.extract(a, 8, 2, False), m.const(21)), m.extract(a, 0, 8, False))
    special = m.or_(m.const(INFINITY), payload)
    number = m.select(_equals(m, exponent, 31), special, m.select(exponent, normal, small))
    return (m.or_(m.shl(m.extract(a, 15, 1, False), m.const(31)), number),)


def _root_seed(m: Processor[V], a: V) -> tuple[V]:
    """The architecture promises 6.75 bits of the reciprocal root, and leaves open which."""
    a = flushed(m, a)
    exact = m.floating("div", m.const(0x3F80_0000), m.floating("sqrt", a))
    seed = m.and_(m.add(exact, m.const(0x4000)), m.const(~0x7FFF))
    nan = m.select(is_nan(m, a), m.const(QUIET_NAN), m.const(_INVALID_ROOT))
    return (m.select(is_nan(m, exact), nan, seed),)


def _truncate_to_fraction(m: Processor[V], a: V, power: V) -> tuple[V]:
    return _to_fraction(m, a, power, m.const(_TOWARDS_ZERO))


_define = partial(floats.define, TABLE)
_define("ftoq31:rr", RR(0x4B, 0x11), (Da, Db), _to_fraction, reads=(ROUNDING,))
_define("ftoq31z:rr", RR(0x4B, 0x18), (Da, Db), _truncate_to_fraction, since=0x131)
_define("q31tof:rr", RR(0x4B, 0x15), (Da, Db), _from_fraction)
_define("qseed.f:rr", RR(0x4B, 0x19), (Da,), _root_seed, timing="float_compare")
_define("ftohp:rr", RR(0x4B, 0x25), (Da,), _to_half, reads=(ROUNDING,), since=0x162)
_define("hptof:rr", RR(0x4B, 0x24), (Da,), _from_half, since=0x162)


def _unpack(m: Machine[V], a: V) -> Pair[V]:
    """The significand with its point after bit 30, and the exponent without its bias."""
    exponent, fraction = _exponent(m, a), _fraction(m, a)
    is_special = _equals(m, exponent, 255)
    leading_one = m.select(m.select(is_special, m.const(0), exponent), m.const(1 << 30), m.const(0))
    power = m.sub(m.maximum(exponent, m.compare("ne", fraction, m.const(0)), False), m.const(127))
    return m.or_(m.shl(fraction, m.const(7)), leading_one), m.select(is_special, exponent, power)


def _pack(m: Machine[V], significand: V, power: V, sign: V, sticky: V) -> tuple[V]:
    """Here the point is after bit 31."""
    fraction, is_normal = m.extract(significand, 8, _FRACTION_BITS, False), m.shr(significand, m.const(31))
    inexact = m.compare("ne", m.or_(m.and_(significand, m.const(0x17F)), sticky), m.const(0))
    rounded = m.add(fraction, m.and_(m.extract(significand, 7, 1, False), inexact))
    normal = m.add(m.shl(m.add(power, m.const(128)), m.const(_FRACTION_BITS)), rounded)
    normal = m.select(m.compare("lt", power, m.const(-127)), m.const(0), normal)
    normal = m.select(m.compare("ge", power, m.const(127)), m.const(INFINITY), normal)
    other = m.select(_equals(m, power, 255), m.or_(fraction, m.const(INFINITY)), rounded)
    return (m.or_(m.and_(sign, m.const(SIGN)), m.select(is_normal, normal, other)),)


TABLE.outline("unpack:rr", RR(0x4B, 0x08), Ec, (Da,), _unpack, timing="permute")
TABLE.add(
    "pack:rrr",
    RRR(0x6B, 0),
    (Dc,),
    (Ed, Da),
    lambda m, pair, sign: m.opaque(_pack, 1, *pair, sign, m.read_state(CARRY)),
    timing="permute",
    reads=(CARRY,),
)
