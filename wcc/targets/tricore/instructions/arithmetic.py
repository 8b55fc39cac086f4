"""Integer arithmetic, comparisons and conditional moves on data registers."""

from __future__ import annotations

from functools import partial
from typing import Any

from wcc.machine.isa import Field, Pipe
from wcc.machine.semantics import CARRY, Machine, Relation, V
from wcc.targets.tricore.formats import (
    CONST4,
    CONST9,
    CONST16,
    D15,
    RC,
    RCR,
    RR,
    RR2,
    RRR,
    RRR2,
    SR,
    UCONST8,
    UCONST9,
    UCONST16,
    ZERO,
    Da,
    Db,
    Dc,
    Dd,
    Ea,
    Ec,
    Ed,
)  # fmt: skip
from wcc.targets.tricore.instructions.table import Function, Pair, Table, identity, invert

TABLE = Table(Pipe.INTEGER, "integer")
_define = TABLE.compute


def _both(
    mnemonic: str,
    op2: int,
    function: Function,
    constant: Field = CONST9,
    commutes: bool = False,
    **traits: Any,
) -> None:
    """An operation with a register or a 9-bit constant as its second operand."""
    order = (0, 1) if commutes else None
    _define(f"{mnemonic}:rr", RR(0x0B, op2), Dc, (Da, Db), function, commutes=order, **traits)
    _define(f"{mnemonic}:rc", RC(0x8B, op2), Dc, (Da, constant), function, **traits)


def _add_setting_carry(m: Machine[V], a: V, b: V) -> V:
    total = m.add(a, b)
    m.write_state(CARRY, m.compare("ltu", total, a))
    return total


def _add_with_carry(m: Machine[V], a: V, b: V) -> V:
    partial_sum = m.add(a, b)
    total = m.add(partial_sum, m.read_state(CARRY))
    m.write_state(CARRY, m.or_(m.compare("ltu", partial_sum, a), m.compare("ltu", total, partial_sum)))
    return total


def _subtract_setting_carry(m: Machine[V], a: V, b: V) -> V:
    m.write_state(CARRY, m.compare("geu", a, b))
    return m.sub(a, b)


def _saturated(m: Machine[V], a: V, result: V, overflow_in_sign: V) -> V:
    limit = m.xor(m.sar(a, m.const(31)), m.const(0x7FFF_FFFF))
    return m.select(m.compare("lt", overflow_in_sign, m.const(0)), limit, result)


def _add_saturating(m: Machine[V], a: V, b: V) -> V:
    total = m.add(a, b)
    return _saturated(m, a, total, m.and_(m.xor(total, a), m.xor(total, b)))


def subtract_saturating(m: Machine[V], a: V, b: V) -> V:
    difference = m.sub(a, b)
    return _saturated(m, a, difference, m.and_(m.xor(difference, a), m.xor(a, b)))


def distance(m: Machine[V], a: V, b: V) -> V:
    return m.sub(m.maximum(a, b, True), m.minimum(a, b, True))


_SATURATING: dict[str, Any] = {"timing": "saturating"}
_both("add", 0x00, lambda m, a, b: m.add(a, b), commutes=True)
_both("adds", 0x02, _add_saturating, commutes=True, **_SATURATING)
_both(
    "adds.u", 0x03, lambda m, a, b: m.add(m.minimum(a, invert(m, b), False), b), commutes=True, **_SATURATING
)
_both("addx", 0x04, _add_setting_carry, commutes=True, writes=(CARRY,))
_both("addc", 0x05, _add_with_carry, commutes=True, reads=(CARRY,), writes=(CARRY,))
_both("absdif", 0x0E, distance, commutes=True)
_both("min", 0x18, lambda m, a, b: m.minimum(a, b, True), commutes=True)
_both("min.u", 0x19, lambda m, a, b: m.minimum(a, b, False), UCONST9, commutes=True)
_both("max", 0x1A, lambda m, a, b: m.maximum(a, b, True), commutes=True)
_both("max.u", 0x1B, lambda m, a, b: m.maximum(a, b, False), UCONST9, commutes=True)

_define("addi:rlc", 0x1B, Dc, (Da, CONST16), lambda m, a, b: m.add(a, b))
TABLE.add("addih:rlc", 0x9B, (Dc,), (Da, UCONST16), lambda m, a, high: (m.add(a, m.const(high << 16)),))
_define("sub:rr", RR(0x0B, 0x08), Dc, (Da, Db), lambda m, a, b: m.sub(a, b))
_define("subs:rr", RR(0x0B, 0x0A), Dc, (Da, Db), subtract_saturating, **_SATURATING)
_define(
    "subs.u:rr", RR(0x0B, 0x0B), Dc, (Da, Db), lambda m, a, b: m.sub(m.maximum(a, b, False), b), **_SATURATING
)
_define("subx:rr", RR(0x0B, 0x0C), Dc, (Da, Db), _subtract_setting_carry, writes=(CARRY,))
_define(
    "subc:rr",
    RR(0x0B, 0x0D),
    Dc,
    (Da, Db),
    lambda m, a, b: _add_with_carry(m, a, invert(m, b)),
    reads=(CARRY,),
    writes=(CARRY,),
)
_define("rsub:rc", RC(0x8B, 0x08), Dc, (Da, CONST9), lambda m, a, b: m.sub(b, a))
_define("abs:rr", RR(0x0B, 0x1C), Dc, (Db,), lambda m, a: m.maximum(a, m.sub(m.const(0), a), True))

_define("mov:rr", RR(0x0B, 0x1F), Dc, (Db,), identity)
_define("mov:rlc", 0x3B, Dc, (CONST16,), identity)
_define("mov.u:rlc", 0xBB, Dc, (UCONST16,), identity)
TABLE.add("movh:rlc", 0x7B, (Dc,), (UCONST16,), lambda m, high: (m.const(high << 16),))


def sign_extended(m: Machine[V], a: V) -> Pair[V]:
    return a, m.sar(a, m.const(31))


_PAIR_MOVE = {"timing": "permute", "since": 0x160}
_define("mov:rlc64", 0xFB, Ec, (CONST16,), sign_extended, **_PAIR_MOVE)
_define("mov:rr64", RR(0x0B, 0x80), Ec, (Db,), sign_extended, **_PAIR_MOVE)
_define("mov:rr.pair", RR(0x0B, 0x81), Ec, (Da, Db), lambda m, high, low: (low, high), **_PAIR_MOVE)

TABLE.short("mov:rlc64", "mov:src64", 0xD2, (Ea,), (CONST4,))
TABLE.short("add:rr", "add:srr", 0x42, (Da,), (Da, Db))
TABLE.short("add:rr", "add:srr.from15", 0x12, (Da,), (D15, Db))
TABLE.short("add:rr", "add:srr.to15", 0x1A, (D15,), (Da, Db))
TABLE.short("add:rc addi:rlc", "add:src", 0xC2, (Da,), (Da, CONST4))
TABLE.short("add:rc addi:rlc", "add:src.from15", 0x92, (Da,), (D15, CONST4))
TABLE.short("add:rc addi:rlc", "add:src.to15", 0x9A, (D15,), (Da, CONST4))
TABLE.short("adds:rr", "adds:srr", 0x22, (Da,), (Da, Db))
TABLE.short("sub:rr", "sub:srr", 0xA2, (Da,), (Da, Db))
TABLE.short("sub:rr", "sub:srr.from15", 0x52, (Da,), (D15, Db))
TABLE.short("sub:rr", "sub:srr.to15", 0x5A, (D15,), (Da, Db))
TABLE.short("subs:rr", "subs:srr", 0x62, (Da,), (Da, Db))
TABLE.short("rsub:rc", "rsub:sr", SR(0x32, 5), (Da,), (Da, ZERO))
TABLE.short("mov:rr", "mov:srr", 0x02, (Da,), (Db,))
TABLE.short("mov:rlc mov.u:rlc", "mov:src", 0x82, (Da,), (CONST4,))
TABLE.short("mov:rlc mov.u:rlc", "mov:sc", 0xDA, (D15,), (UCONST8,))


def _clamp(low: int, high: int, m: Machine[V], a: V) -> V:
    if low:
        return m.minimum(m.maximum(a, m.const(low), True), m.const(high), True)
    return m.minimum(a, m.const(high), False)


for _index, (_suffix, _op2, _low, _high) in enumerate(
    [("b", 0x5E, -0x80, 0x7F), ("bu", 0x5F, 0, 0xFF), ("h", 0x7E, -0x8000, 0x7FFF), ("hu", 0x7F, 0, 0xFFFF)]
):
    _define(f"sat.{_suffix}:rr", RR(0x0B, _op2), Dc, (Da,), partial(_clamp, _low, _high))
    TABLE.short(f"sat.{_suffix}:rr", f"sat.{_suffix}:sr", SR(0x32, _index), (Da,), (Da,))


# Comparisons. The accumulating ones change only bit 0 of their result, or shift a new bit in.

_RELATIONS: dict[str, Relation] = {
    "eq": "eq",
    "ne": "ne",
    "lt": "lt",
    "lt.u": "ltu",
    "ge": "ge",
    "ge.u": "geu",
}
ACCUMULATORS: dict[str, Function] = {
    "and": lambda m, old, bit: m.and_(old, m.or_(bit, m.const(-2))),
    "or": lambda m, old, bit: m.or_(old, bit),
    "xor": lambda m, old, bit: m.xor(old, bit),
    "sh": lambda m, old, bit: m.or_(m.shl(old, m.const(1)), bit),
}


def _compare(relation: Relation, m: Machine[V], a: V, b: V) -> V:
    return m.compare(relation, a, b)


def _accumulate(combine: Function, relation: Relation, m: Machine[V], old: V, a: V, b: V) -> Any:
    return combine(m, old, m.compare(relation, a, b))


for _index, (_suffix, _relation) in enumerate(_RELATIONS.items()):
    _constant = UCONST9 if _suffix.endswith(".u") else CONST9
    _both(_suffix, 0x10 + _index, partial(_compare, _relation), _constant, commutes=_index < 2)
    for (_prefix, _combine), _op2 in zip(ACCUMULATORS.items(), (0x20, 0x27, 0x2F, 0x37), strict=True):
        _function: Function = partial(_accumulate, _combine, _relation)
        _define(f"{_prefix}.{_suffix}:rr", RR(0x0B, _op2 + _index), Dc, (Dc, Da, Db), _function)
        _define(f"{_prefix}.{_suffix}:rc", RC(0x8B, _op2 + _index), Dc, (Dc, Da, _constant), _function)

TABLE.short("eq:rr", "eq:srr", 0x3A, (D15,), (Da, Db))
TABLE.short("eq:rc", "eq:src", 0xBA, (D15,), (Da, CONST4))
TABLE.short("lt:rr", "lt:srr", 0x7A, (D15,), (Da, Db))
TABLE.short("lt:rc", "lt:src", 0xFA, (D15,), (Da, CONST4))


# Conditional arithmetic: the first argument is the condition.

_CONDITIONAL: dict[str, Function] = {
    "cadd": lambda m, test, a, b: m.select(test, m.add(a, b), a),
    "caddn": lambda m, test, a, b: m.select(test, a, m.add(a, b)),
    "csub": lambda m, test, a, b: m.select(test, m.sub(a, b), a),
    "csubn": lambda m, test, a, b: m.select(test, a, m.sub(a, b)),
    "sel": lambda m, test, a, b: m.select(test, a, b),
    "seln": lambda m, test, a, b: m.select(test, b, a),
}

for _op2, (_mnemonic, _function) in enumerate(_CONDITIONAL.items()):
    _define(f"{_mnemonic}:rrr", RRR(0x2B, _op2), Dc, (Dd, Da, Db), _function)
    if not _mnemonic.startswith("csub"):
        _define(f"{_mnemonic}:rcr", RCR(0xAB, _op2), Dc, (Dd, Da, CONST9), _function)

TABLE.short("cadd:rcr", "cadd:src", 0x8A, (Da,), (D15, Da, CONST4))
TABLE.short("caddn:rcr", "caddn:src", 0xCA, (Da,), (D15, Da, CONST4))
TABLE.short("seln:rcr", "cmov:src", 0xAA, (Da,), (D15, Da, CONST4))
TABLE.short("sel:rcr", "cmovn:src", 0xEA, (Da,), (D15, Da, CONST4))
TABLE.short("sel:rrr", "cmov:srr", 0x2A, (Da,), (D15, Db, Da))
TABLE.short("sel:rrr", "cmovn:srr.sel", 0x6A, (Da,), (D15, Da, Db))
TABLE.short("seln:rrr", "cmovn:srr", 0x6A, (Da,), (D15, Db, Da))
TABLE.short("seln:rrr", "cmov:srr.seln", 0x2A, (Da,), (D15, Da, Db))


# Multiplication. The forms that end in 64 have a register pair as result and as accumulator.


def _product(signed: bool, m: Machine[V], a: V, b: V) -> Pair[V]:
    return m.mul(a, b), m.mul_high(a, b, signed)


def _add_product(signed: bool, m: Machine[V], total: Pair[V], a: V, b: V) -> Pair[V]:
    low, high = _product(signed, m, a, b)
    low = m.add(total[0], low)
    return low, m.add(m.add(total[1], high), m.compare("ltu", low, total[0]))


def _subtract_product(signed: bool, m: Machine[V], total: Pair[V], a: V, b: V) -> Pair[V]:
    low, high = _product(signed, m, a, b)
    return m.sub(total[0], low), m.sub(m.sub(total[1], high), m.compare("ltu", total[0], low))


_MULTIPLY = {"timing": "multiply"}
_define("mul:rr", RR2(0x73, 0x0A), Dc, (Da, Db), lambda m, a, b: m.mul(a, b), commutes=(0, 1), **_MULTIPLY)
_define("mul:rc", RC(0x53, 0x01), Dc, (Da, CONST9), lambda m, a, b: m.mul(a, b), **_MULTIPLY)
TABLE.short("mul:rr", "mul:srr", 0xE2, (Da,), (Da, Db))

_WIDE = (("", True, 0x6A, 0x03, CONST9), (".u", False, 0x68, 0x02, UCONST9))
for _suffix, _signed, _op2, _constant_op2, _constant in _WIDE:
    _function = partial(_product, _signed)
    _define(f"mul{_suffix}:rr64", RR2(0x73, _op2), Ec, (Da, Db), _function, commutes=(0, 1), **_MULTIPLY)
    _define(f"mul{_suffix}:rc64", RC(0x53, _constant_op2), Ec, (Da, _constant), _function, **_MULTIPLY)


def _multiply_accumulate(mnemonic: str, op1: int, narrow: Function, wide: Function) -> None:
    define = partial(_define, timing="multiply_add")
    define(f"{mnemonic}:rrr", RRR2(op1, 0x0A), Dc, (Dd, Da, Db), narrow, commutes=(1, 2))
    define(f"{mnemonic}:rcr", RCR(op1 + 0x10, 0x01), Dc, (Dd, Da, CONST9), narrow)
    for suffix, signed, op2, constant_op2, constant in _WIDE:
        function = partial(wide, signed)
        define(f"{mnemonic}{suffix}:rrr64", RRR2(op1, op2), Ec, (Ed, Da, Db), function, commutes=(1, 2))
        define(f"{mnemonic}{suffix}:rcr64", RCR(op1 + 0x10, constant_op2), Ec, (Ed, Da, constant), function)


_multiply_accumulate("madd", 0x03, lambda m, total, a, b: m.add(total, m.mul(a, b)), _add_product)
_multiply_accumulate("msub", 0x23, lambda m, total, a, b: m.sub(total, m.mul(a, b)), _subtract_product)
