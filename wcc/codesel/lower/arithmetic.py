"""C's operators and conversions on words. What has no generic operation calls the run-time library."""

from __future__ import annotations

import struct

from wcc.codesel.lower import wide
from wcc.codesel.lower.emitter import Emitter, Words
from wcc.hir.types import BOOL, FloatType, IntType, PointerType, Type
from wcc.lir import generic as g
from wcc.lir.ir import WORD_MAX, WORD_MIN, Operand
from wcc.lir.words import BITS, MASK, exact_log2, float_bits, ones, pair, signed

_INTEGER = {"+": g.ADD, "-": g.SUB, "*": g.MUL, "&": g.AND, "|": g.OR, "^": g.XOR, "<<": g.SHL}
_FLOAT = {"+": g.FADD, "-": g.FSUB, "*": g.FMUL, "/": g.FDIV}
_DOUBLE = {"+": "__adddf3", "-": "__subdf3", "*": "__muldf3", "/": "__divdf3"}
_DOUBLE_COMPARISON = {"==": "__nedf2", "!=": "__nedf2", "<": "__ledf2", "<=": "__ledf2"}


def is_signed(type: Type) -> bool:
    return isinstance(type, IntType) and type.signed


def integer_words(value: int, size: int) -> Words:
    return list(pair(value)) if size == 8 else [signed(value)]


def float_words(value: float, size: int) -> Words:
    return list(struct.unpack("<ii", struct.pack("<d", value))) if size == 8 else [float_bits(value)]


def binary(out: Emitter, op: str, a: Words, b: Words, type: Type) -> Words:
    """`type` is that of the left operand, and the right one is a count of elements if that is a pointer."""
    if isinstance(type, IntType):
        if type.size == 8:
            return wide.binary(out, op, a, b, type.signed)
        if op in _INTEGER:
            return [out.emit(_INTEGER[op], a[0], b[0])]
        if op == ">>":
            return [out.emit(g.SHR if type.signed else g.SHR_U, a[0], b[0])]
        return [out.emit_pair(g.DIVREM if type.signed else g.DIVREM_U, a[0], b[0])[op == "%"]]
    if isinstance(type, PointerType):
        size = type.target.size
        if op == "+" or isinstance(b[0], int):
            return [out.displace(a[0], scaled(out, b[0], size if op == "+" else -size))]
        return [out.define(g.SUB, [a[0], scaled(out, b[0], size)], pointer=True)]
    return out.helper(_DOUBLE[op], 8, a, b) if type.size == 8 else [out.emit(_FLOAT[op], a[0], b[0])]


def scaled(out: Emitter, count: Operand, size: int) -> Operand:
    shift = exact_log2(size)
    if shift is None:
        return out.emit(g.MUL, count, signed(size))
    return out.emit(g.SHL, count, shift) if shift else count


def distance(out: Emitter, a: Operand, b: Operand, size: int) -> Operand:
    """The division is exact, so it is a shift and a multiplication by an inverse."""
    result = out.emit(g.SUB, a, b)
    size = max(size, 1)
    shift = (size & -size).bit_length() - 1
    if shift:
        result = out.emit(g.SHR, result, shift)
    return result if size >> shift == 1 else out.emit(g.MUL, result, signed(pow(size >> shift, -1, MASK + 1)))


def negate(out: Emitter, a: Words, type: Type) -> Words:
    if isinstance(type, FloatType):
        return [*a[:-1], out.emit(g.XOR, a[-1], WORD_MIN)]
    return out.emit_pair(g.SUB_WIDE, 0, 0, *a) if len(a) == 2 else [out.emit(g.SUB, 0, a[0])]


def magnitude(out: Emitter, number: Words) -> Words:
    """Of a floating number."""
    return [*number[:-1], out.emit(g.AND, number[-1], WORD_MAX)]


def truth(out: Emitter, a: Words, type: Type) -> Operand:
    """A word that is zero exactly if the value is."""
    if isinstance(type, FloatType):
        a = magnitude(out, a)
    return a[0] if len(a) == 1 else out.emit(g.OR, *a)


def compare(out: Emitter, op: str, a: Words, b: Words, type: Type) -> Operand:
    if isinstance(type, FloatType):
        if op[0] == ">":
            op, a, b = "<" + op[1:], b, a
        if type.size == 8:
            order = out.helper(_DOUBLE_COMPARISON[op], 4, a, b)[0]
            return _compare_words(out, op, order, 0, True)
        result = out.emit(g.FLT if op == "<" else g.FLE if op == "<=" else g.FEQ, a[0], b[0])
        return out.emit(g.EQ, result, 0) if op == "!=" else result
    if type.size == 8:
        return wide.compare(out, op, a, b, is_signed(type))
    return _compare_words(out, op, a[0], b[0], is_signed(type))


def _compare_words(out: Emitter, op: str, a: Operand, b: Operand, signed: bool) -> Operand:
    if op == "==" or op == "!=":
        return out.emit(g.EQ if op == "==" else g.NE, a, b)
    if op == ">" or op == "<=":
        a, b = b, a
    if op == "<" or op == ">":
        return out.emit(g.LT if signed else g.LT_U, a, b)
    return out.emit(g.GE if signed else g.GE_U, a, b)


def narrowed(out: Emitter, word: Operand, width: int, signed: bool) -> Operand:
    """The low bits of a word, extended."""
    if width >= BITS:
        return word
    return out.emit(g.EXTRACT, word, 0, width) if signed else out.emit(g.AND, word, ones(width))


def convert(out: Emitter, a: Words, source: Type, target: Type) -> Words:
    if isinstance(target, FloatType):
        return _to_float(out, a, source, target.size)
    if isinstance(target, IntType) and target.rank == BOOL.rank:
        return [out.emit(g.NE, truth(out, a, source), 0)]
    if isinstance(source, FloatType):
        a = _from_float(out, a, target)
    elif target.size == 8 and len(a) == 1:
        return [a[0], out.emit(g.SHR, a[0], BITS - 1) if is_signed(source) else 0]
    if not isinstance(target, IntType):
        return a[:1]
    if target.size == 8 or (
        isinstance(source, IntType) and target.min <= source.min <= source.max <= target.max
    ):
        return a
    return [narrowed(out, a[0], 8 * target.size, target.signed)]


def _to_float(out: Emitter, a: Words, source: Type, size: int) -> Words:
    if isinstance(source, FloatType):
        if source.size == size:
            return a
        return out.helper("__extendsfdf2" if size == 8 else "__truncdfsf2", size, a)
    signed = is_signed(source) or source.size < 4
    if size == 4 and len(a) == 1:
        return [out.emit(g.INT_TO_FLOAT if signed else g.UINT_TO_FLOAT, a[0])]
    return out.helper(f"__float{'' if signed else 'un'}{_mode(source.size)}i{_mode(size)}f", size, a)


def _from_float(out: Emitter, a: Words, target: Type) -> Words:
    signed = is_signed(target) or target.size < 4
    if len(a) == 1 and target.size < 8:
        return [out.emit(g.FLOAT_TO_INT if signed else g.FLOAT_TO_UINT, a[0])]
    return out.helper(
        f"__fix{'' if signed else 'uns'}{_mode(4 * len(a))}f{_mode(target.size)}i", target.size, a
    )


def _mode(size: int) -> str:
    """The letter for a size in the names of the library's routines."""
    return "d" if size == 8 else "s"
