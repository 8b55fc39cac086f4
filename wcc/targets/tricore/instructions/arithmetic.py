"""Integer arithmetic, comparisons and conditional moves on data registers."""

from __future__ import annotations

from functools import partial
from typing import Any

from wcc.machine.isa import Field, Pipe
from wcc.machine.semantics import CARRY, Machine, Relation, V
from wcc.targets.tricore.context import overflow_flags
from wcc.targets.tricore.formats import (
    CONST4,
    CONST9,
    CONST16,
    D15,
    RC,
    RCR,
    RR,
    RRR,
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
)  # fmt: skip
from wcc.targets.tricore.instructions.exact import near_overflow, note_sum, sum_flags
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


def _add(m: Machine[V], a: V, b: V) -> V:
    note_sum(m, a, 1, b)
    return m.add(a, b)


def _subtract(m: Machine[V], a: V, b: V) -> V:
    note_sum(m, a, -1, b)
    return m.sub(a, b)


def _flags_of_sum(m: Machine[V], a: V, b: V, total: V) -> Pair[V]:
    return m.shr(m.and_(m.xor(total, a), m.xor(total, b)), m.const(31)), near_overflow(m, total)


def _add_setting_carry(m: Machine[V], a: V, b: V) -> V:
    total = _add(m, a, b)
    m.write_state(CARRY, m.compare("ltu", total, a))
    return total


def _add_with_carry(m: Machine[V], a: V, b: V) -> V:
    partial_sum = m.add(a, b)
    total = m.add(partial_sum, m.read_state(CARRY))
    m.overflow(_flags_of_sum, a, b, total)
    m.write_state(CARRY, m.or_(m.compare("ltu", partial_sum, a), m.compare("ltu", total, partial_sum)))
    return total


def _subtract_setting_carry(m: Machine[V], a: V, b: V) -> V:
    m.write_state(CARRY, m.compare("geu", a, b))
    return _subtract(m, a, b)


def _saturated(m: Machine[V], a: V, result: V, overflow_in_sign: V) -> V:
    limit = m.xor(m.sar(a, m.const(31)), m.const(0x7FFF_FFFF))
    return m.select(m.compare("lt", overflow_in_sign, m.const(0)), limit, result)


def _add_saturating(m: Machine[V], a: V, b: V) -> V:
    total = _add(m, a, b)
    return _saturated(m, a, total, m.and_(m.xor(total, a), m.xor(total, b)))


def subtract_saturating(m: Machine[V], a: V, b: V) -> V:
    difference = _subtract(m, a, b)
    return _saturated(m, a, difference, m.and_(m.xor(difference, a), m.xor(a, b)))


def _add_unsigned_saturating(m: Machine[V], a: V, b: V) -> V:
    note_sum(m, a, 1, b, signed=False)
    return m.add(m.minimum(a, invert(m, b), False), b)


def subtract_unsigned_saturating(m: Machine[V], a: V, b: V) -> V:
    note_sum(m, a, -1, b, signed=False)
    return m.sub(m.maximum(a, b, False), b)


def distance(m: Machine[V], a: V, b: V) -> V:
    return _subtract(m, m.maximum(a, b, True), m.minimum(a, b, True))


def _absolute(m: Machine[V], a: V) -> V:
    result = m.maximum(a, m.sub(m.const(0), a), True)
    m.overflow(lambda m: (m.shr(result, m.const(31)), near_overflow(m, result)))
    return result


_SATURATING: dict[str, Any] = {"timing": "saturating"}
_both("add", 0x00, _add, commutes=True)
_both("adds", 0x02, _add_saturating, commutes=True, **_SATURATING)
_both("adds.u", 0x03, _add_unsigned_saturating, commutes=True, **_SATURATING)
_both("addx", 0x04, _add_setting_carry, commutes=True, writes=(CARRY,))
_both("addc", 0x05, _add_with_carry, commutes=True, reads=(CARRY,), writes=(CARRY,))
_both("absdif", 0x0E, distance, commutes=True)
_both("min", 0x18, lambda m, a, b: m.minimum(a, b, True), commutes=True)
_both("min.u", 0x19, lambda m, a, b: m.minimum(a, b, False), UCONST9, commutes=True)
_both("max", 0x1A, lambda m, a, b: m.maximum(a, b, True), commutes=True)
_both("max.u", 0x1B, lambda m, a, b: m.maximum(a, b, False), UCONST9, commutes=True)

_define("addi:rlc", 0x1B, Dc, (Da, CONST16), _add)
TABLE.add("addih:rlc", 0x9B, (Dc,), (Da, UCONST16), lambda m, a, high: (_add(m, a, m.const(high << 16)),))
_define("sub:rr", RR(0x0B, 0x08), Dc, (Da, Db), _subtract)
_define("subs:rr", RR(0x0B, 0x0A), Dc, (Da, Db), subtract_saturating, **_SATURATING)
_define("subs.u:rr", RR(0x0B, 0x0B), Dc, (Da, Db), subtract_unsigned_saturating, **_SATURATING)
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
_define("rsub:rc", RC(0x8B, 0x08), Dc, (Da, CONST9), lambda m, a, b: _subtract(m, b, a))
_define("abs:rr", RR(0x0B, 0x1C), Dc, (Db,), _absolute)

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


def _conditional_sum(sign: int, if_zero: bool, m: Machine[V], test: V, a: V, b: V) -> V:
    def chosen(done: V, undone: V) -> V:
        return m.select(test, undone, done) if if_zero else m.select(test, done, undone)

    def flags(m: Machine[V]) -> Pair[V]:
        new, old = sum_flags(m, a, sign, b, True), overflow_flags(m)
        return chosen(new[0], old[0]), chosen(new[1], old[1])

    m.overflow(flags)
    return chosen(m.add(a, b) if sign > 0 else m.sub(a, b), a)


_CONDITIONAL: dict[str, Function] = {
    "cadd": partial(_conditional_sum, 1, False),
    "caddn": partial(_conditional_sum, 1, True),
    "csub": partial(_conditional_sum, -1, False),
    "csubn": partial(_conditional_sum, -1, True),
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
