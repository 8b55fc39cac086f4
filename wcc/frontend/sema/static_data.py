"""Computes the bytes and addresses that a static object starts with."""

from __future__ import annotations

import struct

from wcc.frontend import limits
from wcc.frontend.faults import Fault
from wcc.frontend.sema import type_rules as rules
from wcc.frontend.sema.initializers import FLOAT_FORMATS, Bytes, Initializer, constant_bytes
from wcc.hir import fold
from wcc.hir import nodes as hir
from wcc.hir.nodes import Expr
from wcc.hir.program import Function, Pointer, Variable
from wcc.hir.types import BOOL, INT, POINTER_BYTES, FloatType, IntType, PointerType, RecordType, Type
from wcc.support.diagnostics import Span


class _Address(Expr):
    """A symbol's address plus a number of bytes."""

    __slots__ = ("addend", "target")

    def __init__(self, target: Variable | Function, addend: int, like: Expr) -> None:
        self.target, self.addend, self.type, self.span = target, addend, like.type, like.span


def fill(variable: Variable, initializer: Initializer) -> None:
    size = max(initializer.type.size, initializer.end)
    if size > limits.INITIALIZED_BYTES:
        if all(_is_zero(value) for _, value in initializer.entries):
            return
        raise Fault(
            variable.span, f"the initialised object is over the limit of {limits.INITIALIZED_BYTES:,} bytes"
        )
    data = bytearray(size)
    pointers: dict[int, Pointer] = {}
    for place, value in initializer.entries:
        offset, size = place.offset, value.type.size
        for overwritten in range(offset, offset + size) if pointers and place.bit_width is None else ():
            pointers.pop(overwritten, None)
        if isinstance(value, Bytes):
            data[offset : offset + size] = value.data
            continue
        if isinstance(value.type, RecordType):
            data[offset : offset + size], inside = _contents(value)
            pointers |= {offset + each.offset: each._replace(offset=offset + each.offset) for each in inside}
            continue
        value = value if type(value) is hir.IntConst else _evaluate(value)
        if place.bit_width is not None:
            _put_bits(data, offset, place.bit_offset, place.bit_width, value)
        elif isinstance(value, _Address):
            data[offset : offset + size] = bytes(size)
            pointers[offset] = Pointer(offset, value.target, value.addend)
        else:
            data[offset : offset + size] = constant_bytes(value)
    variable.pointers = tuple(pointers[offset] for offset in sorted(pointers))
    is_zero = not pointers and len(data) == initializer.type.size and data.count(0) == len(data)
    variable.data = None if is_zero else bytes(data)


def _is_zero(value: Expr) -> bool:
    return (
        not any(value.data)
        if isinstance(value, Bytes)
        else isinstance(value, hir.IntConst) and not value.value
    )


def _put_bits(data: bytearray, offset: int, shift: int, width: int, value: Expr) -> None:
    if not isinstance(value, hir.IntConst):
        raise _not_constant(value.span)
    size, mask = (shift + width + 7) // 8, ((1 << width) - 1) << shift
    merged = int.from_bytes(data[offset : offset + size], "little") & ~mask | value.value << shift & mask
    data[offset : offset + size] = merged.to_bytes(size, "little")


def _not_constant(span: Span) -> Fault:
    return Fault(span, "the initialiser of a static object must be constant")


def _evaluate(expr: Expr) -> Expr:
    """A constant or an `_Address`."""
    span, type = expr.span, expr.type.unqualified
    match expr:
        case hir.IntConst() | hir.FloatConst():
            return expr
        case hir.FunctionRef(function):
            return _Address(function, 0, expr)
        case hir.AddressOf(operand):
            return _moved(_locate(operand), 0, expr)
        case hir.Cast(operand):
            result = _cast(_evaluate(operand), type, expr)
        case hir.Unary(op, operand):
            result = fold.unary(op, _tested(operand) if op == "!" else _evaluate(operand), span)
        case hir.Binary(op, left, right):
            result = _binary(op, _evaluate(left), _evaluate(right), expr)
        case hir.Compare(op, left, right):
            result = fold.compare(op, _evaluate(left), _evaluate(right), span)
        case hir.Logical(op, left, right):
            decider = _tested(left)
            result = decider if fold.truth(decider) is (op == "||") else _tested(right)
            result = fold.cast(result, type, span)
        case hir.Conditional(condition, then, otherwise):
            return _evaluate(then if fold.truth(_tested(condition)) else otherwise)
        case _:
            return _load(expr)
    if not isinstance(result, (hir.IntConst, hir.FloatConst, _Address)):
        raise _not_constant(span)
    return result


def _tested(expr: Expr) -> Expr:
    return _cast(_evaluate(expr), BOOL, expr)


def _cast(value: Expr, type: Type, like: Expr) -> Expr:
    if not isinstance(value, _Address):
        return fold.cast(value, type, like.span)
    if type == BOOL and not value.target.weak:
        return hir.IntConst(1, type, like.span)
    if type.size != POINTER_BYTES or isinstance(type, FloatType):
        raise _not_constant(like.span)
    return _moved(value, 0, like)


def _binary(op: str, left: Expr, right: Expr, like: Expr) -> Expr:
    if op == "+" and isinstance(right, _Address):
        left, right = right, left
    stride = left.type.target.size if isinstance(left.type, PointerType) else 1
    if isinstance(left, _Address) and isinstance(right, hir.IntConst) and op in ("+", "-"):
        return _moved(left, right.value * (stride if op == "+" else -stride), like)
    if (
        isinstance(left, _Address)
        and isinstance(right, _Address)
        and op == "-"
        and left.target is right.target
    ):
        return fold.integer_constant((left.addend - right.addend) // stride, like.type, like.span)
    return fold.binary(op, left, right, like.type, like.span)


def _moved(address: Expr, distance: int, like: Expr) -> Expr:
    if isinstance(address, _Address):
        return _Address(address.target, INT.wrap(address.addend + distance), like)
    assert isinstance(address, hir.IntConst)
    return fold.integer_constant(address.value + distance, like.type, like.span)


def _locate(lvalue: Expr) -> Expr:
    """The address of an lvalue. Its type has no meaning."""
    like = hir.IntConst(0, INT, lvalue.span)
    match lvalue:
        case hir.VarRef(variable) if variable.static:
            return _Address(variable, 0, like)
        case hir.Member(record, field):
            return _moved(_locate(record), field.offset, like)
        case hir.Deref(pointer):
            return _evaluate(pointer)
        case hir.Index(pointer, index):
            count = _evaluate(index)
            if isinstance(count, hir.IntConst):
                return _moved(_evaluate(pointer), count.value * lvalue.type.size, like)
    raise _not_constant(lvalue.span)


def _contents(lvalue: Expr) -> tuple[bytes, list[Pointer]]:
    """What a part of a constant or a literal holds. GCC lets an initialiser read it."""
    address, size = _locate(lvalue), lvalue.type.size
    if not isinstance(address, _Address) or not isinstance(variable := address.target, Variable):
        raise _not_constant(lvalue.span)
    element, start = rules.innermost(variable.type), address.addend
    is_known = variable.defined and not (variable.tentative or variable.weak or element.volatile)
    if (
        not is_known
        or not (element.const or not variable.name)
        or not 0 <= start <= variable.type.size - size
    ):
        raise _not_constant(lvalue.span)
    inside = [each for each in variable.pointers if start - POINTER_BYTES < each.offset < start + size]
    data = bytes(size) if variable.data is None else variable.data[start : start + size]
    return data, [each._replace(offset=each.offset - start) for each in inside]


def _load(lvalue: Expr) -> Expr:
    type, span = lvalue.type.unqualified, lvalue.span
    data, pointers = _contents(lvalue)
    if isinstance(lvalue, hir.Member) and lvalue.field.bit_width is not None:
        raise _not_constant(span)
    if pointers:
        if pointers[0].offset or type.size != POINTER_BYTES or isinstance(type, FloatType):
            raise _not_constant(span)
        return _Address(pointers[0].target, pointers[0].addend, lvalue)
    if isinstance(type, FloatType):
        return hir.FloatConst(struct.unpack(FLOAT_FORMATS[type.size], data)[0], type, span)
    if not isinstance(type, (IntType, PointerType)):
        raise _not_constant(span)
    return fold.integer_constant(int.from_bytes(data, "little"), type, span)
