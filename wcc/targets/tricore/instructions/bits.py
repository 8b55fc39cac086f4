"""Logic, shifts, bit fields and single bits."""

from __future__ import annotations

from functools import partial
from typing import Any

from wcc.machine.isa import Field, Pipe
from wcc.machine.semantics import CARRY, Machine, V
from wcc.targets.tricore.formats import (
    BIT,
    BIT_OF_A,
    BIT_OF_B,
    CONST4,
    CONST9,
    D15,
    POSITION,
    RC,
    RCPW,
    RCRR,
    RCRW,
    RR,
    RRPW,
    RRRR,
    RRRW,
    UCONST4,
    UCONST8,
    UCONST9,
    WIDTH,
    ZERO,
    Da,
    Db,
    Dc,
    Dd,
    Ec,
    Ed,
)  # fmt: skip
from wcc.targets.tricore.instructions.arithmetic import ACCUMULATORS
from wcc.targets.tricore.instructions.exact import near_overflow
from wcc.targets.tricore.instructions.table import Function, Pair, Table, invert, single

TABLE = Table(Pipe.INTEGER, "integer")

_LOGIC: dict[str, Function] = {
    "and": lambda m, a, b: m.and_(a, b),
    "nand": lambda m, a, b: invert(m, m.and_(a, b)),
    "or": lambda m, a, b: m.or_(a, b),
    "nor": lambda m, a, b: invert(m, m.or_(a, b)),
    "xor": lambda m, a, b: m.xor(a, b),
    "xnor": lambda m, a, b: invert(m, m.xor(a, b)),
    "andn": lambda m, a, b: m.and_(a, invert(m, b)),
    "orn": lambda m, a, b: m.or_(a, invert(m, b)),
}

for _op2, (_mnemonic, _function) in enumerate(_LOGIC.items(), start=0x08):
    _order = None if _mnemonic in ("andn", "orn") else (0, 1)
    TABLE.add(f"{_mnemonic}:rr", RR(0x0F, _op2), (Dc,), (Da, Db), single(_function, ()), commutes=_order)
    TABLE.add(f"{_mnemonic}:rc", RC(0x8F, _op2), (Dc,), (Da, UCONST9), single(_function, (Da, UCONST9)))

TABLE.short("and:rr", "and:srr", 0x26, (Da,), (Da, Db))
TABLE.short("and:rc", "and:sc", 0x16, (D15,), (D15, UCONST8))
TABLE.short("or:rr", "or:srr", 0xA6, (Da,), (Da, Db))
TABLE.short("or:rc", "or:sc", 0x96, (D15,), (D15, UCONST8))
TABLE.short("xor:rr", "xor:srr", 0xC6, (Da,), (Da, Db))
TABLE.short("nor:rc", "not:sr", 0x46, (Da,), (Da, ZERO))


def _redundant_signs(m: Machine[V], a: V) -> tuple[V]:
    return (m.sub(m.leading_zeros(m.xor(a, m.sar(a, m.const(31)))), m.const(1)),)


TABLE.add("clz:rr", RR(0x0F, 0x1B), (Dc,), (Da,), lambda m, a: (m.leading_zeros(a),))
TABLE.add("clo:rr", RR(0x0F, 0x1C), (Dc,), (Da,), lambda m, a: (m.leading_zeros(invert(m, a)),))
TABLE.add("cls:rr", RR(0x0F, 0x1D), (Dc,), (Da,), _redundant_signs)


def _parities(m: Machine[V], a: V) -> tuple[V]:
    """Of each byte, in its lowest bit."""
    for distance in (4, 2, 1):
        a = m.xor(a, m.shr(a, m.const(distance)))
    return (m.and_(a, m.const(0x0101_0101)),)


def _even_bits(m: Machine[V], a: V) -> V:
    a = m.and_(a, m.const(0x5555_5555))
    for distance, mask in ((1, 0x3333_3333), (2, 0x0F0F_0F0F), (4, 0x00FF_00FF), (8, 0xFFFF)):
        a = m.and_(m.or_(a, m.shr(a, m.const(distance))), m.const(mask))
    return a


def _split_bits(m: Machine[V], a: V) -> tuple[Pair[V]]:
    return ((_even_bits(m, a), _even_bits(m, m.shr(a, m.const(1)))),)


def _spread_bits(m: Machine[V], a: V) -> V:
    a = m.extract(a, 0, 16, False)
    for distance, mask in ((8, 0x00FF_00FF), (4, 0x0F0F_0F0F), (2, 0x3333_3333), (1, 0x5555_5555)):
        a = m.and_(m.or_(a, m.shl(a, m.const(distance))), m.const(mask))
    return a


def _merge_bits(m: Machine[V], odd: V, even: V) -> tuple[V]:
    return (m.or_(m.shl(_spread_bits(m, odd), m.const(1)), _spread_bits(m, even)),)


def _count_ones(m: Machine[V], a: V) -> tuple[V]:
    for distance, mask in ((1, 0x5555_5555), (2, 0x3333_3333), (4, 0x0F0F_0F0F)):
        a = m.add(m.and_(a, m.const(mask)), m.and_(m.shr(a, m.const(distance)), m.const(mask)))
    return (m.minimum(m.shr(m.mul(a, m.const(0x0101_0101)), m.const(24)), m.const(32), False),)


def reflect_bytes(m: Machine[V], a: V) -> V:
    """Reverse the order of the bits within each byte."""
    for distance, mask in ((1, 0x5555_5555), (2, 0x3333_3333), (4, 0x0F0F_0F0F)):
        step, kept = m.const(distance), m.const(mask)
        a = m.or_(m.shl(m.and_(a, kept), step), m.and_(m.shr(a, step), kept))
    return a


def shuffle(m: Machine[V], a: V, order: int) -> tuple[V]:
    """Two bits of `order` choose each byte of the result, and bit 8 reflects them all."""
    result = m.const(0)
    for byte in range(4):
        chosen = m.extract(a, 8 * (order >> 2 * byte & 3), 8, False)
        result = m.or_(result, m.shl(chosen, m.const(8 * byte)))
    return (reflect_bytes(m, result) if order & 0x100 else result,)


TABLE.add("parity:rr", RR(0x4B, 0x02), (Dc,), (Da,), _parities, timing="permute")
TABLE.add("bsplit:rr", RR(0x4B, 0x09), (Ec,), (Da,), _split_bits, timing="permute")
TABLE.add("bmerge:rr", RR(0x4B, 0x01), (Dc,), (Da, Db), _merge_bits, timing="permute")
TABLE.add("popcnt.w:rr", RR(0x4B, 0x22), (Dc,), (Da,), _count_ones, timing="permute", since=0x162)
TABLE.add("shuffle:rc", RC(0x8F, 0x07), (Dc,), (Da, CONST9), shuffle, since=0x162)


# Shifts. The count is six bits with a sign, and a negative one shifts right. SHA also sets the carry
# if a one is shifted out.


def _shift_flags(m: Machine[V], a: V, count: V) -> Pair[V]:
    rightwards, left = m.extract(count, 5, 1, False), m.extract(count, 0, 5, False)
    shifted = m.shl(a, left)
    lost = m.compare("ne", m.sar(shifted, left), a)
    return m.select(rightwards, m.const(0), lost), m.select(rightwards, m.const(0), near_overflow(m, shifted))


def _shift_by_constant(arithmetic: bool, m: Machine[V], a: V, count: int) -> tuple[V]:
    count = (count + 32) % 64 - 32
    if arithmetic:
        m.overflow(lambda m: _shift_flags(m, a, m.const(count)))
        lost = ~(0xFFFF_FFFF >> count) if count >= 0 else (1 << -count) - 1
        m.write_state(CARRY, m.compare("ne", m.and_(a, m.const(lost)), m.const(0)))
    if count >= 0:
        return (m.shl(a, m.const(count)),)
    if arithmetic:
        return (m.sar(a, m.const(min(-count, 31))),)
    return (m.shr(a, m.const(-count)) if count > -32 else m.const(0),)


def _shift_by_register(arithmetic: bool, m: Machine[V], a: V, b: V) -> tuple[V]:
    rightwards = m.extract(b, 5, 1, False)
    left = m.extract(b, 0, 5, False)
    right_less_one = m.sub(m.const(31), left)
    shift_right = m.sar if arithmetic else m.shr
    if arithmetic:
        m.overflow(_shift_flags, a, b)
        kept = m.select(rightwards, m.shl(m.const(-2), right_less_one), m.shr(m.const(-1), left))
        m.write_state(CARRY, m.compare("ne", m.and_(a, kept), a))
    return (m.select(rightwards, shift_right(shift_right(a, m.const(1)), right_less_one), m.shl(a, left)),)


for _op2, _mnemonic, _short in ((0, "sh", 0x06), (1, "sha", 0x86)):
    _writes = (CARRY,) * _op2
    _by_register, _by_constant = (
        partial(_shift_by_register, bool(_op2)),
        partial(_shift_by_constant, bool(_op2)),
    )
    TABLE.add(f"{_mnemonic}:rr", RR(0x0F, _op2), (Dc,), (Da, Db), _by_register, writes=_writes)
    TABLE.add(f"{_mnemonic}:rc", RC(0x8F, _op2), (Dc,), (Da, CONST9), _by_constant, writes=_writes)
    TABLE.short(f"{_mnemonic}:rc", f"{_mnemonic}:src", _short, (Da,), (Da, CONST4))


def _shift_saturating(m: Machine[V], a: V, b: V) -> V:
    m.overflow(_shift_flags, a, b)
    left = m.extract(b, 0, 5, False)
    shifted = m.shl(a, left)
    limit = m.xor(m.sar(a, m.const(31)), m.const(0x7FFF_FFFF))
    leftwards = m.select(m.compare("eq", m.sar(shifted, left), a), shifted, limit)
    return m.select(
        m.extract(b, 5, 1, False), m.sar(m.sar(a, m.const(1)), m.sub(m.const(31), left)), leftwards
    )


TABLE.compute("shas:rr", RR(0x0F, 2), Dc, (Da, Db), _shift_saturating, timing="saturating")
TABLE.compute("shas:rc", RC(0x8F, 2), Dc, (Da, CONST9), _shift_saturating, timing="saturating")


# Bit fields. Position and width are constants (pw), a register and a constant (rw), or a pair (rr).
# A field that is empty or reaches past bit 31 is undefined in the architecture.


def _five_bits(m: Machine[V], a: V) -> V:
    return m.extract(a, 0, 5, False)


def _ones(m: Machine[V], width: V) -> V:
    return m.sub(m.shl(m.const(1), width), m.const(1))


def _extract(signed: bool, m: Machine[V], a: V, position: int, width: int) -> tuple[V]:
    return (m.extract(a, position, min(width, 32 - position), signed) if width else m.const(0),)


def _extract_at(signed: bool, m: Machine[V], a: V, position: V, width: int) -> tuple[V]:
    return _extract(signed, m, m.shr(a, _five_bits(m, position)), 0, width)


def _extract_any(signed: bool, m: Machine[V], a: V, place: Pair[V]) -> tuple[V]:
    unused = _five_bits(m, m.sub(m.const(0), place[1]))
    top_aligned = m.shl(m.shr(a, _five_bits(m, place[0])), unused)
    return ((m.sar if signed else m.shr)(top_aligned, unused),)


def _merge(m: Machine[V], a: V, b: V, position: V, ones: V) -> V:
    return m.or_(m.and_(a, invert(m, m.shl(ones, position))), m.shl(m.and_(b, ones), position))


def _insert(m: Machine[V], a: V, b: V, position: V, width: V) -> V:
    return _merge(m, a, b, _five_bits(m, position), _ones(m, width))


def _insert_any(m: Machine[V], a: V, b: V, place: Pair[V]) -> V:
    return _insert(m, a, b, place[0], _five_bits(m, place[1]))


def _insert_mask(m: Machine[V], b: V, position: V, width: V) -> Pair[V]:
    position = _five_bits(m, position)
    return m.shl(b, position), m.shl(_ones(m, width), position)


def _double_extract(m: Machine[V], high: V, low: V, position: V) -> V:
    position = _five_bits(m, position)
    return m.or_(m.shl(high, position), m.shr(m.shr(low, m.const(1)), m.sub(m.const(31), position)))


_FIELD = {"timing": "bit_field"}
for _op2, _mnemonic in ((2, "extr"), (3, "extr.u")):
    for _form, _bits, _place, _function in (
        ("rrpw", RRPW(0x37, _op2), (POSITION, WIDTH), _extract),
        ("rrrw", RRRW(0x57, _op2), (Dd, WIDTH), _extract_at),
        ("rrrr", RRRR(0x17, _op2), (Ed,), _extract_any),
    ):
        TABLE.add(
            f"{_mnemonic}:{_form}", _bits, (Dc,), (Da, *_place), partial(_function, _op2 == 2), **_FIELD
        )

_FIELD_FORMS: tuple[tuple[str, int, Field, tuple[Field, ...], Function], ...] = (
    ("insert:rrpw", RRPW(0x37, 0), Dc, (Da, Db, POSITION, WIDTH), _insert),
    ("insert:rcpw", RCPW(0xB7, 0), Dc, (Da, UCONST4, POSITION, WIDTH), _insert),
    ("insert:rrrw", RRRW(0x57, 0), Dc, (Da, Db, Dd, WIDTH), _insert),
    ("insert:rcrw", RCRW(0xD7, 0), Dc, (Da, UCONST4, Dd, WIDTH), _insert),
    ("insert:rrrr", RRRR(0x17, 0), Dc, (Da, Db, Ed), _insert_any),
    ("insert:rcrr", RCRR(0x97, 0), Dc, (Da, UCONST4, Ed), _insert_any),
    ("imask:rrpw", RRPW(0x37, 1), Ec, (Db, POSITION, WIDTH), _insert_mask),
    ("imask:rcpw", RCPW(0xB7, 1), Ec, (UCONST4, POSITION, WIDTH), _insert_mask),
    ("imask:rrrw", RRRW(0x57, 1), Ec, (Db, Dd, WIDTH), _insert_mask),
    ("imask:rcrw", RCRW(0xD7, 1), Ec, (UCONST4, Dd, WIDTH), _insert_mask),
    ("dextr:rrpw", RRPW(0x77, 0), Dc, (Da, Db, POSITION), _double_extract),
    ("dextr:rrrr", RRRR(0x17, 4), Dc, (Da, Db, Dd), _double_extract),
)
for _name, _bits, _result, _args, _function in _FIELD_FORMS:
    TABLE.compute(_name, _bits, _result, _args, _function, **_FIELD)


# Logic on one bit of each operand.

_TWO_BITS = (Da, BIT_OF_A, Db, BIT_OF_B)


def _bit_logic(logic: Function, m: Machine[V], a: V, bit_a: int, b: V, bit_b: int) -> tuple[V]:
    return (m.and_(logic(m, m.extract(a, bit_a, 1, False), m.extract(b, bit_b, 1, False)), m.const(1)),)


def _accumulate_bit(combine: Function, logic: Function, m: Machine[V], old: V, *bits: Any) -> tuple[V]:
    return (combine(m, old, *_bit_logic(logic, m, *bits)),)


def _insert_bit(inverted: bool, m: Machine[V], a: V, bit_a: int, b: V, bit_b: int) -> tuple[V]:
    bit = m.extract(invert(m, b) if inverted else b, bit_b, 1, False)
    return (_merge(m, a, bit, m.const(bit_a), m.const(1)),)


for _op1, _accumulators, _mnemonics in (
    (0x87, {"and": 0x47, "or": 0xC7, "sh": 0x27}, ("and", "or", "nor", "andn")),
    (0x07, {"sh": 0xA7}, ("nand", "orn", "xnor", "xor")),
):
    for _op2, _mnemonic in enumerate(_mnemonics):
        TABLE.add(
            f"{_mnemonic}.t:bit", BIT(_op1, _op2), (Dc,), _TWO_BITS, partial(_bit_logic, _LOGIC[_mnemonic])
        )
        for _prefix, _bits in _accumulators.items():
            _function = partial(_accumulate_bit, ACCUMULATORS[_prefix], _LOGIC[_mnemonic])
            TABLE.add(f"{_prefix}.{_mnemonic}.t:bit", BIT(_bits, _op2), (Dc,), (Dc, *_TWO_BITS), _function)

TABLE.add("ins.t:bit", BIT(0x67, 0), (Dc,), _TWO_BITS, partial(_insert_bit, False))
TABLE.add("insn.t:bit", BIT(0x67, 1), (Dc,), _TWO_BITS, partial(_insert_bit, True))
