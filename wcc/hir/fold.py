"""Builds expressions, computing those whose operands are constants."""

from __future__ import annotations

import math
from typing import Literal

from wcc.hir.nodes import Binary, Cast, Compare, Expr, FloatConst, IntConst, Unary
from wcc.hir.types import BOOL, INT, ULONG, FloatType, IntType, PointerType, Type, VoidType
from wcc.support.diagnostics import Span
from wcc.support.floats import FLOAT_OPERATIONS, FORMATS
from wcc.support.integers import COMPARISONS, INTEGER_OPERATIONS


def float_constant(value: float, type: Type, span: Span) -> FloatConst:
    if value and math.isfinite(value):
        value = FORMATS[type.size].nearest(*value.as_integer_ratio())
    return FloatConst(value, type, span)


def integer_constant(value: int, type: Type, span: Span) -> IntConst:
    """`value` wrapped to an integer or pointer type."""
    return IntConst((type if isinstance(type, IntType) else ULONG).wrap(value), type, span)


def truth(expr: Expr) -> bool | None:
    """Whether a constant differs from zero; None for any other expression."""
    return expr.value != 0 if isinstance(expr, (IntConst, FloatConst)) else None


def cast(operand: Expr, type: Type, span: Span) -> Expr:
    """`operand` converted to the unqualified `type`; itself if it has that type already."""
    if operand.type is type or operand.type.unqualified == type:
        return operand
    if isinstance(type, VoidType) or not isinstance(operand, (IntConst, FloatConst)):
        return Cast(operand, type, span)
    if isinstance(operand, IntConst):
        if isinstance(type, FloatType):
            return FloatConst(FORMATS[type.size].nearest(operand.value, 1), type, span)
        return integer_constant(operand.value, type, span)
    if not isinstance(type, IntType):
        return float_constant(operand.value, type, span)
    if type == BOOL:
        return IntConst(int(operand.value != 0), type, span)
    saturated = 0 if math.isnan(operand.value) else int(max(type.min, min(operand.value, type.max)))
    return IntConst(saturated, type, span)


def unary(op: Literal["-", "~", "!"], operand: Expr, span: Span) -> Expr:
    if op == "!":
        known = truth(operand)
        return Unary(op, operand, INT, span) if known is None else IntConst(int(not known), INT, span)
    type = operand.type.unqualified
    if isinstance(operand, IntConst):
        return integer_constant(-operand.value if op == "-" else ~operand.value, type, span)
    if isinstance(operand, FloatConst):
        return FloatConst(-operand.value, type, span)
    return Unary(op, operand, type, span)


def binary(op: str, left: Expr, right: Expr, type: Type, span: Span) -> Expr:
    if isinstance(left, IntConst) and isinstance(right, IntConst):
        a, b = left.value, right.value
        if isinstance(type, PointerType):
            return integer_constant(INTEGER_OPERATIONS[op](a, b * type.target.size), type, span)
        if isinstance(left.type, PointerType):
            op, a, b = "/", INT.wrap(a - b), left.type.target.size
        if not (op in "/%" and b == 0) and not (op in ("<<", ">>") and b < 0):
            return integer_constant(INTEGER_OPERATIONS[op](a, b), type, span)
    elif isinstance(left, FloatConst) and isinstance(right, FloatConst):
        value = FLOAT_OPERATIONS[op](left.value, right.value)
        return float_constant(math.nan if math.isnan(value) else value, type, span)
    return Binary(op, left, right, type, span)


def compare(op: str, left: Expr, right: Expr, span: Span) -> Expr:
    if isinstance(left, (IntConst, FloatConst)) and isinstance(right, (IntConst, FloatConst)):
        return IntConst(int(COMPARISONS[op](left.value, right.value)), INT, span)
    return Compare(op, left, right, span)
