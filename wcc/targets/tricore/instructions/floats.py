"""The single-precision FPU, which treats denormal operands and results as zero.

Conversions to integers follow the rounding mode. Everything else rounds to nearest, the mode that C
code runs in. The exception flags are not modelled. One of them shares its bit of the PSW with the
carry, so no carry survives an FPU instruction.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from wcc.machine.isa import Pipe
from wcc.machine.semantics import CARRY, FloatOperation, Machine, Processor, V
from wcc.targets.tricore.context import ROUNDING
from wcc.targets.tricore.formats import FLOAT, RR, RRR, Da, Db, Dc, Dd
from wcc.targets.tricore.instructions.table import Fields, Table

TABLE = Table(Pipe.INTEGER, "float")

SIGN = 0x8000_0000
INFINITY = 0x7F80_0000
QUIET_NAN = 0x7FC0_0000
_INVALID_ADD, _INVALID_MULTIPLY, _INVALID_DIVIDE = (QUIET_NAN | cause for cause in (1, 2, 8))


def magnitude(m: Machine[V], a: V) -> V:
    return m.and_(a, m.const(~SIGN))


def is_nan(m: Machine[V], *values: V) -> V:
    largest = magnitude(m, values[0])
    for value in values[1:]:
        largest = m.maximum(largest, magnitude(m, value), False)
    return m.compare("ltu", m.const(INFINITY), largest)


def flushed(m: Machine[V], a: V) -> V:
    return m.select(m.and_(a, m.const(INFINITY)), a, m.and_(a, m.const(SIGN)))


def _arithmetic(m: Processor[V], operation: FloatOperation, invalid: V, *args: V) -> tuple[V]:
    result = m.floating(operation, *(flushed(m, arg) for arg in args))
    nan = m.select(is_nan(m, *args), m.const(QUIET_NAN), invalid)
    return (m.select(is_nan(m, result), nan, flushed(m, result)),)


def _add(m: Processor[V], a: V, b: V) -> tuple[V]:
    return _arithmetic(m, "add", m.const(_INVALID_ADD), a, b)


def _subtract(m: Processor[V], a: V, b: V) -> tuple[V]:
    return _arithmetic(m, "sub", m.const(_INVALID_ADD), a, b)


def _multiply(m: Processor[V], a: V, b: V) -> tuple[V]:
    return _arithmetic(m, "mul", m.const(_INVALID_MULTIPLY), a, b)


def _divide(m: Processor[V], a: V, b: V) -> tuple[V]:
    return _arithmetic(m, "div", m.const(_INVALID_DIVIDE), a, b)


def _multiply_add(m: Processor[V], total: V, a: V, b: V) -> tuple[V]:
    bad_product = is_nan(m, m.floating("mul", flushed(m, a), flushed(m, b)))
    invalid = m.select(bad_product, m.const(_INVALID_MULTIPLY), m.const(_INVALID_ADD))
    return _arithmetic(m, "fma", invalid, a, b, total)


def _multiply_subtract(m: Processor[V], total: V, a: V, b: V) -> tuple[V]:
    return _multiply_add(m, total, m.xor(a, m.const(SIGN)), b)


def _compare(m: Machine[V], a: V, b: V) -> tuple[V]:
    """Bits 0 to 5: less, equal, greater, unordered, a is denormal, b is denormal."""

    def ordinal(value: V) -> V:
        size = magnitude(m, value)
        return m.select(m.and_(value, m.const(SIGN)), m.sub(m.const(0), size), size)

    def denormal(value: V, bit: int) -> V:
        below_normal = m.compare("ltu", m.sub(magnitude(m, value), m.const(1)), m.const(0x007F_FFFF))
        return m.shl(below_normal, m.const(bit))

    x, y = ordinal(a), ordinal(b)
    order = m.select(
        m.compare("lt", x, y), m.const(1), m.select(m.compare("eq", x, y), m.const(2), m.const(4))
    )
    return (m.or_(m.select(is_nan(m, a, b), m.const(8), order), m.or_(denormal(a, 4), denormal(b, 5))),)


def _convert(operation: FloatOperation, m: Processor[V], a: V) -> tuple[V]:
    return (m.floating(operation, a),)


def convert_rounding(operation: FloatOperation, m: Processor[V], a: V, mode: V) -> tuple[V]:
    a = flushed(m, a)
    odd = m.and_(mode, m.const(1))
    modes_0_and_1 = m.select(odd, m.floating("ceil", a), m.floating("nearest", a))
    modes_2_and_3 = m.select(odd, a, m.floating("floor", a))
    return (m.floating(operation, m.select(m.and_(mode, m.const(2)), modes_2_and_3, modes_0_and_1)),)


def _update_flags(m: Machine[V], a: V) -> tuple[()]:
    mask = m.extract(a, 8, 2, False)
    m.write_state(CARRY, m.select(m.extract(a, 15, 1, False), m.extract(a, 7, 1, False), m.read_state(CARRY)))
    kept = m.and_(m.read_state(ROUNDING), m.xor(mask, m.const(3)))
    m.write_state(ROUNDING, m.or_(kept, m.and_(a, mask)))
    return ()


def define(
    table: Table, name: str, bits: int, args: Fields, function: Callable[..., Any], **traits: Any
) -> None:
    state = traits.get("reads", ())

    def meaning(m: Machine[V], *values: V) -> tuple[V, ...]:
        m.write_state(CARRY, m.const(0))
        return m.opaque(function, 1, *values, *map(m.read_state, state))

    table.add(name, bits | FLOAT, (Dc,), args, meaning, writes=(CARRY,), **traits)


_define = partial(define, TABLE)
_define("add.f:rrr", RRR(0x6B, 2), (Dd, Da), _add, commutes=(0, 1))
_define("sub.f:rrr", RRR(0x6B, 3), (Dd, Da), _subtract)
_define("mul.f:rr", RR(0x4B, 0x04), (Da, Db), _multiply, commutes=(0, 1))
_define("div.f:rr", RR(0x4B, 0x05), (Da, Db), _divide, timing="float_divide")
_define("madd.f:rrr", RRR(0x6B, 6), (Dd, Da, Db), _multiply_add, timing="float_multiply_add")
_define("msub.f:rrr", RRR(0x6B, 7), (Dd, Da, Db), _multiply_subtract, timing="float_multiply_add")
_define("cmp.f:rr", RR(0x4B, 0x00), (Da, Db), _compare, timing="float_compare")
_define("itof:rr", RR(0x4B, 0x14), (Da,), partial(_convert, "from_int"))
_define("utof:rr", RR(0x4B, 0x16), (Da,), partial(_convert, "from_unsigned"))
_define("ftoi:rr", RR(0x4B, 0x10), (Da,), partial(convert_rounding, "to_int"), reads=(ROUNDING,))
_define("ftou:rr", RR(0x4B, 0x12), (Da,), partial(convert_rounding, "to_unsigned"), reads=(ROUNDING,))
_define("ftoiz:rr", RR(0x4B, 0x13), (Da,), partial(_convert, "to_int"), since=0x131)
_define("ftouz:rr", RR(0x4B, 0x17), (Da,), partial(_convert, "to_unsigned"), since=0x131)
TABLE.add(
    "updfl:rr",
    RR(0x4B, 0x0C) | FLOAT,
    (),
    (Da,),
    _update_flags,
    unused=Dc.mask,
    timing="float_compare",
    reads=(CARRY, ROUNDING),
    writes=(CARRY, ROUNDING),
)
