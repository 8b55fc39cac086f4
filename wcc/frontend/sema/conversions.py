"""The conversions that C applies to operands, and casts."""

from __future__ import annotations

from wcc.frontend.faults import Fault
from wcc.frontend.sema import type_rules as rules
from wcc.frontend.sema.context import Context
from wcc.frontend.sema.embedded import Embedded
from wcc.frontend.sema.type_rules import ARITHMETIC, SCALAR, VariableArray, quoted
from wcc.hir import fold
from wcc.hir import nodes as hir
from wcc.hir.hoist import assign
from wcc.hir.nodes import Expr
from wcc.hir.program import Variable
from wcc.hir.types import (
    BOOL,
    INT,
    UINT,
    ULONG,
    VOID,
    ArrayType,
    FloatType,
    FunctionType,
    IntType,
    PointerType,
    RecordType,
    Type,
    VoidType,
)
from wcc.hir.typing_rules import bit_width
from wcc.hir.walk import find
from wcc.support.diagnostics import Span


def is_lvalue(expr: Expr) -> bool:
    while type(expr) is hir.Member:
        expr = expr.record
    return isinstance(expr, (hir.VarRef, hir.Indirect, Embedded))


def is_pure(expr: Expr) -> bool:
    effects = (hir.Assign, hir.Update, hir.Call, hir.Intrinsic, Embedded)
    return not any(isinstance(node, effects) or node.type.volatile for node in find(expr, Expr))


def is_null(expr: Expr) -> bool:
    if type(expr) is not hir.IntConst or expr.value:
        return False
    return not isinstance(expr.type, PointerType) or expr.type.target == VOID


def decayed(context: Context, expr: Expr) -> Expr:
    """`expr` as a value: an array or a function gives its address."""
    type = expr.type
    if isinstance(type, SCALAR):
        return expr
    if isinstance(type, ArrayType):
        if isinstance(expr, hir.Member) and not is_lvalue(expr):
            _store_record(context, expr)
        return address(expr, PointerType(type.element), expr.span)
    if isinstance(expr, hir.Indirect) and isinstance(type, (FunctionType, VoidType)):
        pointer = address(expr, PointerType(type), expr.span)
        return pointer if isinstance(type, FunctionType) else hir.Cast(pointer, VOID, expr.span)
    if isinstance(type, RecordType) and type.record.fields is None:
        raise Fault(expr.span, f"{quoted(type)} is incomplete, so it has no value")
    return expr


def _store_record(context: Context, member: hir.Member) -> None:
    """Give the record value that holds `member` an address."""
    while type(member.record) is hir.Member:
        member = member.record
    temporary = Variable("tmp", member.record.type.unqualified, member.span)
    member.record = Embedded(context, [assign(temporary, member.record)], temporary, member.span)


def address(lvalue: Expr, type: PointerType, span: Span) -> Expr:
    if isinstance(lvalue, hir.Deref) and (
        not isinstance(lvalue.type, ArrayType) or isinstance(lvalue.type, VariableArray)
    ):
        return fold.cast(lvalue.pointer, type, span)
    absolute = _absolute_address(lvalue)
    if absolute is not None:
        return fold.integer_constant(absolute, type, span)
    return hir.AddressOf(lvalue, type, span)


def _absolute_address(lvalue: Expr) -> int | None:
    offset = 0
    while type(lvalue) is hir.Member:
        offset += lvalue.field.offset
        lvalue = lvalue.record
    if not isinstance(lvalue, hir.Indirect) or type(lvalue.pointer) is not hir.IntConst:
        return None
    if type(lvalue) is hir.Index:
        if type(lvalue.index) is not hir.IntConst:
            return None
        offset += lvalue.index.value * lvalue.type.size
    return lvalue.pointer.value + offset


def promoted_type(expr: Expr) -> Type:
    type = expr.type
    if isinstance(type, IntType) and type is not INT and (width := bit_width(expr)) is not None:
        return INT if width < 8 * INT.size or type.signed else UINT
    return rules.promoted(type)


def promoted(expr: Expr) -> Expr:
    return expr if expr.type is INT else fold.cast(expr, promoted_type(expr), expr.span)


def as_count(expr: Expr) -> Expr:
    """An integer as the 32 bits that an index or a shift count has."""
    return fold.cast(expr, INT, expr.span) if expr.type.size > INT.size else promoted(expr)


def as_argument(context: Context, expr: Expr) -> Expr:
    """The default argument promotions."""
    if isinstance(expr.type, VoidType):
        raise Fault(expr.span, "an argument cannot be void")
    if isinstance(expr.type, FloatType):
        return fold.cast(expr, rules.argument_type(expr.type, context.dialect.double), expr.span)
    return promoted(expr) if isinstance(expr.type, IntType) else expr


def as_condition(expr: Expr) -> Expr:
    if not isinstance(expr.type, SCALAR):
        raise Fault(expr.span, f"a condition must be a number or a pointer, not {quoted(expr.type)}")
    return expr


def converted(expr: Expr, type: Type, span: Span) -> Expr:
    """A conversion between scalars. Pointers convert only to and from integers of their own size."""
    if (
        expr.type.size != type.size
        and (isinstance(type, PointerType) or isinstance(expr.type, PointerType))
        and type != BOOL
    ):
        expr = fold.cast(expr, ULONG, span)
    return fold.cast(expr, type, span)


def cast(expr: Expr, type: Type, span: Span) -> Expr:
    source, type = expr.type, type.unqualified
    if isinstance(type, VoidType):
        return fold.cast(expr, VOID, span)
    if isinstance(type, RecordType) and rules.compatible_unqualified(source, type):
        return expr
    is_arithmetic = isinstance(source, ARITHMETIC) and isinstance(type, ARITHMETIC)
    if not is_arithmetic and not all(isinstance(each, (IntType, PointerType)) for each in (source, type)):
        raise Fault(span, f"cannot cast {quoted(source)} to {quoted(type)}")
    result = converted(expr, type, span)
    # Equal types may still differ in what they say of alignment and array lengths, or by a bit-field's width.
    if result is expr and (bit_width(expr) is not None or _says_more(type, source)):
        return (
            hir.IntConst(expr.value, type, span)
            if isinstance(expr, hir.IntConst)
            else hir.Cast(expr, type, span)
        )
    return result


def _says_more(type: Type, source: Type) -> bool:
    if not isinstance(type, PointerType) or not isinstance(source, PointerType):
        return False
    return type.target.align != source.target.align or rules.is_variably_modified(type)


def assigned(context: Context, expr: Expr, type: Type, action: str) -> Expr:
    """`expr` converted as by assignment. `action` names the occasion for messages."""
    source = expr.type
    if source is type and not isinstance(type, VoidType):
        return expr
    type = type.unqualified
    if isinstance(type, ARITHMETIC) and isinstance(source, ARITHMETIC):
        return fold.cast(expr, type, expr.span)
    if isinstance(type, RecordType) and rules.compatible_unqualified(source, type):
        return expr
    if not all(isinstance(each, (IntType, PointerType)) for each in (source, type)):
        raise Fault(expr.span, f"{action} needs {quoted(type)}, not {quoted(source)}")
    if name := _pointer_complaint(expr, type):
        message = f"{action} converts {quoted(source)} to {quoted(type)}{_COMPLAINTS[name]}"
        context.warn(expr.span, message, name=name)
    return converted(expr, type, expr.span)


_COMPLAINTS = {
    "int-conversion": " without a cast",
    "incompatible-pointer-types": ", an incompatible pointer type",
    "discarded-qualifiers": ", which discards a qualifier",
}


def _pointer_complaint(expr: Expr, type: Type) -> str:
    """The name of the warning that the conversion deserves, if any."""
    source = expr.type
    if not isinstance(type, PointerType) or not isinstance(source, PointerType):
        return "" if type == BOOL or (is_null(expr) and isinstance(source, IntType)) else "int-conversion"
    old, new = source.target, type.target
    differ_in_sign = isinstance(old, IntType) and isinstance(new, IntType) and old.rank == new.rank
    is_generic = isinstance(old, VoidType) or isinstance(new, VoidType)
    if not (differ_in_sign or is_generic or rules.compatible_targets(old, new)):
        return "incompatible-pointer-types"
    old, new = rules.innermost(old), rules.innermost(new)
    return "discarded-qualifiers" if old.const > new.const or old.volatile > new.volatile else ""
