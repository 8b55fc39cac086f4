"""What the form of an lvalue or an assignment says about the bytes that it handles."""

from __future__ import annotations

from typing import TypeGuard

from wcc.hir import nodes as hir
from wcc.hir.pointers.memory import Use
from wcc.hir.pointers.places import use_of
from wcc.hir.types import BOOL, FloatType, IntType, RecordType

LVALUES = (hir.VarRef, hir.Deref, hir.Index, hir.Member)


def uncast(expr: hir.Expr) -> hir.Expr:
    """Without the conversions between pointers, or between integers of one size."""
    while type(expr) is hir.Cast and type(expr.operand.type) is type(expr.type):
        if expr.type == BOOL or expr.operand.type.size != expr.type.size:
            break
        expr = expr.operand
    return expr


def is_local(expr: hir.Expr) -> TypeGuard[hir.VarRef]:
    return type(expr) is hir.VarRef and not expr.variable.static


def use_at(lvalue: hir.Expr) -> Use:
    whole = lvalue
    while type(whole) is hir.Member:
        whole = whole.record
        if type(whole.type) is RecordType and whole.type.record.is_union:
            return use_of(lvalue.type)
    is_quantity = type(lvalue.type) is FloatType or (whole is not lvalue and type(lvalue.type) is IntType)
    return Use.QUANTITY if is_quantity else use_of(lvalue.type)


def accessed_bytes(lvalue: hir.Expr) -> int:
    if type(lvalue) is hir.Member and lvalue.field.bit_width is not None:
        return (lvalue.field.bit_offset + lvalue.field.bit_width + 7) // 8
    return lvalue.type.size


def moved_between(statement: hir.Expr) -> tuple[hir.Expr, hir.Expr] | None:
    """The target and the source, if it only copies an integer to or from memory."""
    if type(statement) is not hir.Assign or type(statement.type) is not IntType:
        return None
    target, source = statement.target, uncast(statement.value)
    return (
        (target, source)
        if isinstance(source, LVALUES) and not (is_local(target) and is_local(source))
        else None
    )
