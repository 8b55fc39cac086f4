"""Checks the operands of C's operators and builds their HIR. Operands are values, unless named otherwise."""

from __future__ import annotations

from typing import Literal

from wcc.frontend.faults import Fault
from wcc.frontend.sema import conversions
from wcc.frontend.sema import type_rules as rules
from wcc.frontend.sema.context import Context
from wcc.frontend.sema.conversions import as_count, converted, is_null, promoted
from wcc.frontend.sema.type_rules import ARITHMETIC, VariableArray, quoted
from wcc.hir import fold
from wcc.hir import nodes as hir
from wcc.hir.nodes import Expr
from wcc.hir.types import (
    INT,
    VOID,
    ArrayType,
    Field,
    FunctionType,
    IntType,
    PointerType,
    Record,
    RecordType,
    Type,
    VoidType,
)
from wcc.hir.typing_rules import bit_width
from wcc.support.diagnostics import Span
from wcc.support.integers import COMPARISONS
from wcc.support.spelling import did_you_mean

_SHIFTS = ("<<", ">>")
_ALSO_FOR_FLOATS = ("+", "-", "*", "/")


def unary(op: Literal["+", "-", "~"], operand: Expr, span: Span) -> Expr:
    if not isinstance(operand.type, IntType if op == "~" else ARITHMETIC):
        raise Fault(span, f"'{op}' cannot be applied to {quoted(operand.type)}")
    return promoted(operand) if op == "+" else fold.unary(op, promoted(operand), span)


def binary(context: Context, op: str, left: Expr, right: Expr, span: Span) -> Expr:
    if op in COMPARISONS:
        return _compare(context, op, left, right, span)
    if op in ("&&", "||"):
        return _logical("&&" if op == "&&" else "||", left, right, span)
    if op in ("+", "-") and (isinstance(left.type, PointerType) or isinstance(right.type, PointerType)):
        return _pointer_arithmetic(context, op, left, right, span)
    type, right = _operation(context, op, left, right, span)
    return fold.binary(op, _as_operand(left, type), right, type, span)


def _as_operand(expr: Expr, type: Type) -> Expr:
    return expr if expr.type is type else fold.cast(expr, type, expr.span)


def _operation(context: Context, op: str, left: Expr, right: Expr, span: Span) -> tuple[Type, Expr]:
    """The type in which an arithmetic operator works, and its right operand converted for it."""
    allowed = ARITHMETIC if op in _ALSO_FOR_FLOATS else IntType
    if not isinstance(left.type, allowed) or not isinstance(right.type, allowed):
        raise _invalid(op, left, right, span)
    if op in _SHIFTS:
        _check_count(context, conversions.promoted_type(left), right, span)
        return conversions.promoted_type(left), as_count(right)
    type = _common(left, right)
    if op in ("/", "%") and isinstance(type, IntType) and fold.truth(right) is False and not context.is_dead:
        context.warn(span, "division by zero", name="div-by-zero")
    return type, _as_operand(right, type)


def _check_count(context: Context, shifted: Type, count: Expr, span: Span) -> None:
    bits = 8 * shifted.size
    if not isinstance(count, hir.IntConst) or 0 <= count.value < bits or context.is_dead:
        return
    if count.value < 0:
        context.warn(span, f"the shift count {count.value} is negative", name="shift-count-negative")
    else:
        message = f"the shift count {count.value} is not below the {bits} bits of {quoted(shifted)}"
        hint = "cast the left operand to 'unsigned long long' first" if bits <= count.value < 64 else ""
        context.warn(span, message, hint, "shift-count-overflow")


def _common(left: Expr, right: Expr) -> Type:
    if left.type is INT and right.type is INT:
        return INT
    return rules.common_type(conversions.promoted_type(left), conversions.promoted_type(right))


def _invalid(op: str, left: Expr, right: Expr, span: Span) -> Fault:
    return Fault(span, f"'{op}' cannot be applied to {quoted(left.type)} and {quoted(right.type)}")


def _compare(context: Context, op: str, left: Expr, right: Expr, span: Span) -> Expr:
    a, b = left.type, right.type
    if isinstance(a, ARITHMETIC) and isinstance(b, ARITHMETIC):
        type = _common(left, right)
        return fold.compare(op, _as_operand(left, type), _as_operand(right, type), span)
    if not isinstance(a, (IntType, PointerType)) or not isinstance(b, (IntType, PointerType)):
        raise _invalid(op, left, right, span)
    if isinstance(a, PointerType) and isinstance(b, PointerType):
        if not _may_mix(a, b):
            context.warn(span, f"comparing {quoted(a)} with {quoted(b)} needs a cast")
        return fold.compare(op, left, right, span)
    if not is_null(right if isinstance(a, PointerType) else left):
        context.warn(span, "comparing a pointer with an integer needs a cast")
    type = (a if isinstance(a, PointerType) else b).unqualified
    return fold.compare(op, converted(left, type, left.span), converted(right, type, right.span), span)


def _may_mix(a: PointerType, b: PointerType) -> bool:
    is_generic = isinstance(a.target, VoidType) or isinstance(b.target, VoidType)
    return is_generic or rules.compatible_targets(a.target, b.target)


def _logical(op: Literal["&&", "||"], left: Expr, right: Expr, span: Span) -> Expr:
    first, second = fold.truth(conversions.as_condition(left)), fold.truth(conversions.as_condition(right))
    if first is (op == "||"):
        return hir.IntConst(int(op == "||"), INT, span)
    if first is not None and second is not None:
        return hir.IntConst(int(second), INT, span)
    return hir.Logical(op, left, right, span)


def _stride(pointer: Expr, span: Span) -> Type:
    """What a pointer steps over."""
    assert isinstance(pointer.type, PointerType)
    target = pointer.type.target
    if isinstance(target, (RecordType, ArrayType)) and not rules.is_complete(target):
        raise Fault(span, f"{quoted(target)} is incomplete, so a pointer to it allows no arithmetic")
    return target


def _in_units(count: Expr, array: VariableArray) -> Expr:
    span = count.span
    return hir.Binary("*", fold.cast(count, INT, span), hir.VarRef(array.count, span), INT, span)


def _pointer_arithmetic(context: Context, op: str, left: Expr, right: Expr, span: Span) -> Expr:
    if op == "+" and isinstance(left.type, IntType):
        left, right = right, left
    if op == "-" and isinstance(left.type, PointerType) and isinstance(right.type, PointerType):
        return _distance(context, left, right, span)
    if not isinstance(left.type, PointerType) or not isinstance(right.type, IntType):
        raise _invalid(op, left, right, span)
    target, type = _stride(left, span), left.type.unqualified
    if isinstance(target, VariableArray):
        units = PointerType(target.unit)
        moved = hir.Binary(op, fold.cast(left, units, span), _in_units(right, target), units, span)
        return hir.Cast(moved, type, span)
    return fold.binary(op, left, as_count(right), type, span)


def _distance(context: Context, left: Expr, right: Expr, span: Span) -> Expr:
    target, type = _stride(left, span), context.dialect.ptrdiff
    if not rules.compatible_targets(target, _stride(right, span)):
        raise _invalid("-", left, right, span)
    if not (target.unit if isinstance(target, VariableArray) else target).size:
        raise Fault(span, f"{quoted(target)} is empty, so pointers to it have no distance")
    if not isinstance(target, VariableArray):
        return fold.binary("-", left, right, type, span)
    units = PointerType(target.unit)
    distance = hir.Binary("-", fold.cast(left, units, span), fold.cast(right, units, span), type, span)
    return hir.Binary("/", distance, fold.cast(hir.VarRef(target.count, span), type, span), type, span)


def dereference(pointer: Expr, span: Span) -> Expr:
    if not isinstance(pointer.type, PointerType):
        raise Fault(span, f"only a pointer can be dereferenced, not {quoted(pointer.type)}")
    return hir.Deref(pointer, pointer.type.target, span)


def subscript(context: Context, left: Expr, right: Expr, span: Span) -> Expr:
    if isinstance(right.type, PointerType):
        left, right = right, left
    if not isinstance(left.type, PointerType):
        raise Fault(span, f"only an array or a pointer can be subscripted, not {quoted(left.type)}")
    if not isinstance(right.type, IntType):
        raise Fault(right.span, f"a subscript must be an integer, not {quoted(right.type)}")
    target = _stride(left, span)
    if isinstance(target, (VariableArray, VoidType, FunctionType)):
        return dereference(_pointer_arithmetic(context, "+", left, right, span), span)
    return hir.Index(left, as_count(right), target, span)


def field_path(record: Record, name: str) -> list[Field]:
    """The anonymous members that lead to a member, then the member itself. Empty if there is none."""
    for field in record.fields or ():
        if field.name == name:
            return [field]
        if not field.name and isinstance(field.type, RecordType):
            path = field_path(field.type.record, name)
            if path:
                return [field, *path]
    return []


def find_member(context: Context, type: Type, name: str, span: Span) -> list[Field]:
    if not isinstance(type, RecordType):
        hint = "did you mean '->'?" if isinstance(type, PointerType) else ""
        raise Fault(span, f"{quoted(type)} is no struct or union, so it has no member '{name}'", hint)
    if type.record.fields is None:
        raise Fault(span, f"{quoted(type)} is incomplete, so its member '{name}' is unknown")
    path = field_path(type.record, name)
    if not path and type.record in context.faulty_records:
        raise Fault(span, "")
    if not path:
        hint = did_you_mean(name, [field.name for field in type.record.fields])
        raise Fault(span, f"{quoted(type)} has no member '{name}'", hint)
    return path


def member(context: Context, record: Expr, name: str, span: Span) -> Expr:
    for field in find_member(context, record.type, name, span):
        outer, type = record.type, field.type
        if field.bit_width is None:
            type = rules.misaligned(type, min(outer.align, field.offset & -field.offset or outer.align))
        record = hir.Member(record, field, rules.qualify(type, outer.const, outer.volatile), record.span)
    return record


def check_modifiable(lvalue: Expr, span: Span) -> None:
    type = lvalue.type
    if isinstance(type, (ArrayType, FunctionType)) or not rules.is_complete(type):
        raise Fault(span, f"cannot assign to an object of type {quoted(type)}")
    if type.const or (isinstance(type, RecordType) and rules.has_const_member(type)):
        name = f"'{lvalue.variable.name}'" if isinstance(lvalue, hir.VarRef) else "this object"
        raise Fault(span, f"cannot assign to {name}: it is read-only")


def update(context: Context, op: str, target: Expr, value: Expr, span: Span, postfix: bool = False) -> Expr:
    """`target op= value`, where `target` is a modifiable lvalue."""
    if not (op in ("+", "-") and isinstance(target.type, PointerType) and isinstance(value.type, IntType)):
        operation, value = _operation(context, op, target, value, span)
        return hir.Update(op, target, value, operation, span, postfix)
    stride, type = _stride(target, span), target.type.unqualified
    if not isinstance(stride, VariableArray):
        return hir.Update(op, target, as_count(value), type, span, postfix)
    units = PointerType(stride.unit)
    place = hir.Cast(conversions.address(target, PointerType(type), span), PointerType(units), span)
    moved = hir.Update(op, hir.Deref(place, units, span), _in_units(value, stride), units, span, postfix)
    return hir.Cast(moved, type, span)


def conditional(context: Context, condition: Expr, then: Expr, otherwise: Expr, span: Span) -> Expr:
    type = _conditional_type(context, then, otherwise, span)
    if isinstance(type, PointerType):
        then, otherwise = converted(then, type, then.span), converted(otherwise, type, otherwise.span)
    else:
        then, otherwise = _as_operand(then, type), _as_operand(otherwise, type)
    known = fold.truth(conversions.as_condition(condition))
    if known is None:
        return hir.Conditional(condition, then, otherwise, type, span)
    chosen = then if known else otherwise
    return chosen if bit_width(chosen) is None else hir.Cast(chosen, type, span)


def _conditional_type(context: Context, then: Expr, otherwise: Expr, span: Span) -> Type:
    a, b = then.type, otherwise.type
    if isinstance(a, ARITHMETIC) and isinstance(b, ARITHMETIC):
        return _common(then, otherwise)
    if isinstance(a, VoidType) or isinstance(b, VoidType):
        return VOID
    if isinstance(a, RecordType) and rules.compatible_unqualified(a, b):
        return a.unqualified
    if not isinstance(a, (IntType, PointerType)) or not isinstance(b, (IntType, PointerType)):
        raise Fault(span, f"the arms of '?:' do not match: {quoted(a)} and {quoted(b)}")
    if is_null(otherwise) and isinstance(a, PointerType):
        return a.unqualified
    if is_null(then) and isinstance(b, PointerType):
        return b.unqualified
    if not isinstance(a, PointerType) or not isinstance(b, PointerType) or not _may_mix(a, b):
        context.warn(span, f"the arms of '?:' do not match: {quoted(a)} and {quoted(b)}")
    if not isinstance(a, PointerType) or not isinstance(b, PointerType):
        return (a if isinstance(a, PointerType) else b).unqualified
    target = rules.composite(a.target, b.target) if rules.compatible_targets(a.target, b.target) else VOID
    x, y = rules.innermost(a.target), rules.innermost(b.target)
    return PointerType(rules.qualify(target, x.const or y.const, x.volatile or y.volatile))


def size_of(array: VariableArray, type: Type, span: Span) -> Expr:
    count = fold.cast(hir.VarRef(array.count, span), type, span)
    return hir.Binary("*", count, hir.IntConst(array.unit.size, type, span), type, span)
