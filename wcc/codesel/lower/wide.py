"""64-bit integer arithmetic on pairs of words."""

from __future__ import annotations

from wcc.codesel.lower.emitter import Emitter, Words
from wcc.lir import generic as g
from wcc.lir.ir import Operand, Value
from wcc.lir.words import BITS, MASK, exact_log2, pair

_BITWISE = {"&": g.AND, "|": g.OR, "^": g.XOR}
_TOP = BITS - 1


def binary(out: Emitter, op: str, a: Words, b: Words, signed: bool) -> Words:
    if op == "+" or op == "-":
        return out.emit_pair(g.ADD_WIDE if op == "+" else g.SUB_WIDE, *a, *b)
    if op in _BITWISE:
        return [out.emit(_BITWISE[op], x, y) for x, y in zip(a, b, strict=True)]
    if op == "<<":
        return _shift_left(out, a, b[0])
    if op == ">>":
        return _shift_right(out, a, b[0], signed)
    return _multiply(out, a, b) if op == "*" else _divide(out, op, a, b, signed)


def compare(out: Emitter, op: str, a: Words, b: Words, signed: bool) -> Operand:
    if op == "==" or op == "!=":
        test, join = (g.EQ, g.AND) if op == "==" else (g.NE, g.OR)
        return out.emit(join, out.emit(test, a[0], b[0]), out.emit(test, a[1], b[1]))
    if op == ">" or op == "<=":
        a, b = b, a
    strict = op == "<" or op == ">"
    less, at_least = (g.LT, g.GE) if signed else (g.LT_U, g.GE_U)
    if b[0] == 0 or a[0] == -1:
        # The low words cannot tip the balance.
        return out.emit(less if strict else at_least, a[1], b[1])
    tie = out.emit(g.AND, out.emit(g.EQ, a[1], b[1]), out.emit(g.LT_U if strict else g.GE_U, a[0], b[0]))
    return out.emit(g.OR, tie, out.emit(less, a[1], b[1]) if strict else out.emit(less, b[1], a[1]))


def _is_sign_extended(number: Words) -> bool:
    low, high = number
    if type(low) is int:
        return high == low >> _TOP
    made = high.definition if type(high) is Value else None
    return made is not None and made.op is g.SHR and made.args == [low, _TOP]


def _power_of_two(number: Words) -> int | None:
    low, high = number
    return exact_log2(high << BITS | low & MASK) if type(low) is int and type(high) is int else None


def _multiply(out: Emitter, a: Words, b: Words) -> Words:
    if (shift := _power_of_two(b)) is not None:
        return _shift_left(out, a, shift)
    if _is_sign_extended(a) and _is_sign_extended(b):
        return out.emit_pair(g.MUL_WIDE, a[0], b[0])
    low, high = out.emit_pair(g.MUL_WIDE_U, a[0], b[0])
    for x, y in ((a[1], b[0]), (b[1], a[0])):
        if x != 0:
            high = out.emit(g.ADD, high, out.emit(g.MUL, x, y))
    return [low, high]


def _divide(out: Emitter, op: str, a: Words, b: Words, signed: bool) -> Words:
    shift = _power_of_two(b)
    if shift is None:
        if a[1] == 0 and b[1] == 0:
            return [out.emit_pair(g.DIVREM_U, a[0], b[0])[op == "%"], 0]
        # A remainder is made from the quotient, which the program often wants too.
        quotient = out.helper("__divdi3" if signed else "__udivdi3", 8, a, b)
        return quotient if op == "/" else binary(out, "-", a, _multiply(out, quotient, b), signed)
    mask: Words = list(pair((1 << shift) - 1))
    if not signed:
        return _shift_right(out, a, shift, False) if op == "/" else binary(out, "&", a, mask, False)
    sign = out.emit(g.SHR, a[1], _TOP)
    bias = binary(out, "&", [sign, sign], mask, False)
    biased = binary(out, "+", a, bias, True)
    if op == "/":
        return _shift_right(out, biased, shift, True)
    return binary(out, "-", binary(out, "&", biased, mask, True), bias, True)


def _shift_left(out: Emitter, a: Words, count: Operand) -> Words:
    low, high = a
    if type(count) is int:
        if count & BITS:
            return [0, out.emit(g.SHL, low, count & _TOP)]
        count &= _TOP
        return [out.emit(g.SHL, low, count), out.emit(g.FUNNEL, high, low, count)] if count else a
    near, far = out.emit(g.AND, count, _TOP), out.emit(g.AND, count, BITS)
    carried = out.emit(g.SHR_U, out.emit(g.SHR_U, low, 1), out.emit(g.SUB, _TOP, near))
    low, high = out.emit(g.SHL, low, near), out.emit(g.OR, out.emit(g.SHL, high, near), carried)
    return [out.emit(g.SELECT, far, 0, low), out.emit(g.SELECT, far, low, high)]


def _shift_right(out: Emitter, a: Words, count: Operand, signed: bool) -> Words:
    low, high = a
    shift = g.SHR if signed else g.SHR_U
    if type(count) is int and not count & BITS:
        count &= _TOP
        return [out.emit(g.FUNNEL, high, low, BITS - count), out.emit(shift, high, count)] if count else a
    fill = out.emit(g.SHR, high, _TOP) if signed else 0
    if type(count) is int:
        return [out.emit(shift, high, count & _TOP), fill]
    near, far = out.emit(g.AND, count, _TOP), out.emit(g.AND, count, BITS)
    carried = out.emit(g.SHL, out.emit(g.SHL, high, 1), out.emit(g.SUB, _TOP, near))
    low, high = out.emit(g.OR, out.emit(g.SHR_U, low, near), carried), out.emit(shift, high, near)
    return [out.emit(g.SELECT, far, high, low), out.emit(g.SELECT, far, fill, high)]
