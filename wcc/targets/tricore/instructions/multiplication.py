"""Multiplication of integers. The forms that end in 64 have a register pair as result and as accumulator."""

from __future__ import annotations

from functools import partial

from wcc.machine.isa import Pipe
from wcc.machine.semantics import Machine, V
from wcc.targets.tricore.formats import CONST9, RC, RCR, RR2, RRR2, UCONST9, Da, Db, Dc, Dd, Ec, Ed
from wcc.targets.tricore.instructions.exact import product_flags
from wcc.targets.tricore.instructions.table import Function, Pair, Table

TABLE = Table(Pipe.INTEGER, "multiply")


def _product(signed: bool, m: Machine[V], a: V, b: V) -> Pair[V]:
    return m.mul(a, b), m.mul_high(a, b, signed)


def _multiply(m: Machine[V], a: V, b: V) -> V:
    m.overflow(product_flags, 1, (), 1, a, b, True)
    return m.mul(a, b)


def _multiply_wide(signed: bool, m: Machine[V], a: V, b: V) -> Pair[V]:
    m.overflow(product_flags, 2, (), 1, a, b, signed)
    return _product(signed, m, a, b)


def _accumulate_word(sign: int, m: Machine[V], total: V, a: V, b: V) -> V:
    m.overflow(product_flags, 1, (total,), sign, a, b, True)
    return (m.add if sign > 0 else m.sub)(total, m.mul(a, b))


def _add_product(signed: bool, m: Machine[V], total: Pair[V], a: V, b: V) -> Pair[V]:
    m.overflow(product_flags, 2, total, 1, a, b, signed)
    low, high = _product(signed, m, a, b)
    low = m.add(total[0], low)
    return low, m.add(m.add(total[1], high), m.compare("ltu", low, total[0]))


def _subtract_product(signed: bool, m: Machine[V], total: Pair[V], a: V, b: V) -> Pair[V]:
    m.overflow(product_flags, 2, total, -1, a, b, signed)
    low, high = _product(signed, m, a, b)
    return m.sub(total[0], low), m.sub(m.sub(total[1], high), m.compare("ltu", total[0], low))


TABLE.compute("mul:rr", RR2(0x73, 0x0A), Dc, (Da, Db), _multiply, commutes=(0, 1))
TABLE.compute("mul:rc", RC(0x53, 0x01), Dc, (Da, CONST9), _multiply)
TABLE.short("mul:rr", "mul:srr", 0xE2, (Da,), (Da, Db))

_WIDE = (("", True, 0x6A, 0x03, CONST9), (".u", False, 0x68, 0x02, UCONST9))
for _suffix, _signed, _op2, _constant_op2, _constant in _WIDE:
    _function = partial(_multiply_wide, _signed)
    TABLE.compute(f"mul{_suffix}:rr64", RR2(0x73, _op2), Ec, (Da, Db), _function, commutes=(0, 1))
    TABLE.compute(f"mul{_suffix}:rc64", RC(0x53, _constant_op2), Ec, (Da, _constant), _function)


def _multiply_accumulate(mnemonic: str, op1: int, narrow: Function, wide: Function) -> None:
    define = partial(TABLE.compute, timing="multiply_add")
    define(f"{mnemonic}:rrr", RRR2(op1, 0x0A), Dc, (Dd, Da, Db), narrow, commutes=(1, 2))
    define(f"{mnemonic}:rcr", RCR(op1 + 0x10, 0x01), Dc, (Dd, Da, CONST9), narrow)
    for suffix, signed, op2, constant_op2, constant in _WIDE:
        function = partial(wide, signed)
        define(f"{mnemonic}{suffix}:rrr64", RRR2(op1, op2), Ec, (Ed, Da, Db), function, commutes=(1, 2))
        define(f"{mnemonic}{suffix}:rcr64", RCR(op1 + 0x10, constant_op2), Ec, (Ed, Da, constant), function)


_multiply_accumulate("madd", 0x03, partial(_accumulate_word, 1), _add_product)
_multiply_accumulate("msub", 0x23, partial(_accumulate_word, -1), _subtract_product)
