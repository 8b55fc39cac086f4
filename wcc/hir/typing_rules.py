"""The types that each kind of node demands of its operands.

Only the representation counts: `int` and `long` are alike, and so are all pointers.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from wcc.hir import nodes as hir
from wcc.hir.nodes import Expr, Node
from wcc.hir.types import (
    INT,
    ULONG,
    ArrayType,
    FloatType,
    FunctionType,
    IntType,
    PointerType,
    RecordType,
    Type,
    VoidType,
)
from wcc.support.integers import COMPARISONS, INTEGER_OPERATIONS

_SCALAR = (IntType, FloatType, PointerType)
_INTRINSICS: dict[str, tuple[tuple[type, ...], type]] = {
    "va_start": ((), PointerType),
    "alloca": ((IntType,), PointerType),
    "stack_save": ((), PointerType),
    "stack_restore": ((PointerType,), VoidType),
    "asm_left": ((), IntType),
    "asm_repeats": ((), IntType),
    "trap": ((), VoidType),
    "unreachable": ((), VoidType),
    "clz": ((IntType,), IntType),
    "fabs": ((FloatType,), FloatType),
}


def same_representation(a: Type, b: Type) -> bool:
    if isinstance(a, IntType) and isinstance(b, IntType):
        return (a.min, a.max) == (b.min, b.max)
    return (
        type(a) is type(b) or (isinstance(a, ArrayType) and isinstance(b, ArrayType))
    ) and a.size == b.size


def type_fault(node: Node) -> str:
    """What is wrong with the types at this node, or an empty string."""
    holds, demand = _RULES.get(type(node), (None, ""))
    return "" if holds is None or holds(node) else demand


def is_lvalue(expr: Expr) -> bool:
    while type(expr) is hir.Member:
        expr = expr.record
    return isinstance(expr, (hir.VarRef, hir.Indirect))


def bit_width(expr: Expr) -> int | None:
    """The width of the bit-field whose value `expr` is, if any."""
    while type(expr) is hir.Comma:
        expr = expr.right
    if type(expr) is hir.Assign or type(expr) is hir.Update:
        expr = expr.target
    return expr.field.bit_width if type(expr) is hir.Member else None


def _is_word(type: Type) -> bool:
    return isinstance(type, IntType) and type.size == INT.size


def _is_promoted(type: Type) -> bool:
    return isinstance(type, FloatType) or (isinstance(type, IntType) and type.size >= INT.size)


def _is_condition(expr: Expr | None) -> bool:
    return expr is None or isinstance(expr.type, _SCALAR)


def _is_value(type: Type) -> bool:
    return isinstance(type, _SCALAR) or (isinstance(type, RecordType) and type.record.fields is not None)


def _integer(node: hir.IntConst) -> bool:
    type = ULONG if isinstance(node.type, PointerType) else node.type
    return isinstance(type, IntType) and type.min <= node.value <= type.max


def _operates(op: str, left: Type, right: Type, result: Type) -> bool:
    if isinstance(left, PointerType):
        if isinstance(right, PointerType):
            return op == "-" and _is_word(result) and left.target.size > 0
        return op in ("+", "-") and _is_word(right) and isinstance(result, PointerType)
    if not _is_promoted(result) or not same_representation(left, result):
        return False
    if isinstance(result, FloatType):
        return op in ("+", "-", "*", "/") and same_representation(right, result)
    return (
        _is_word(right)
        if op in ("<<", ">>")
        else op in INTEGER_OPERATIONS and same_representation(right, result)
    )


def _unary(node: hir.Unary) -> bool:
    if node.op == "!":
        return _is_condition(node.operand) and _is_word(node.type)
    is_allowed = node.op == "-" or (node.op == "~" and isinstance(node.type, IntType))
    return is_allowed and _is_promoted(node.type) and same_representation(node.operand.type, node.type)


def _compare(node: hir.Compare) -> bool:
    left, right = node.left.type, node.right.type
    is_comparable = _is_promoted(left) or isinstance(left, PointerType)
    return (
        node.op in COMPARISONS and is_comparable and same_representation(left, right) and _is_word(node.type)
    )


def _cast(node: hir.Cast) -> bool:
    types = (node.operand.type, node.type)
    if isinstance(node.type, VoidType):
        return _is_value(types[0]) or isinstance(types[0], VoidType)
    return all(isinstance(each, _SCALAR) for each in types) and {*map(type, types)} != {
        FloatType,
        PointerType,
    }


def _member(node: hir.Member) -> bool:
    type = node.record.type
    fields = type.record.fields or () if isinstance(type, RecordType) else ()
    return node.field in fields and same_representation(node.field.type, node.type)


def _assign(node: hir.Assign) -> bool:
    target = node.target.type
    is_storable = _is_value(target) or (isinstance(target, ArrayType) and type(node.value) is hir.Aggregate)
    is_alike = same_representation(target, node.value.type) and same_representation(target, node.type)
    return is_lvalue(node.target) and is_storable and is_alike


def _update(node: hir.Update) -> bool:
    target, operation = node.target.type, node.operation
    return (
        is_lvalue(node.target)
        and isinstance(target, _SCALAR)
        and isinstance(target, PointerType) == isinstance(operation, PointerType)
        and same_representation(target, node.type)
        and _operates(node.op, operation, node.value.type, operation)
    )


def _call(node: hir.Call) -> bool:
    signature, types = node.signature, [arg.type for arg in node.args]
    params = signature.params if signature.prototyped else ()
    return (
        isinstance(node.callee.type, PointerType)
        and (
            len(types) >= len(params)
            if signature.variadic or not signature.prototyped
            else len(types) == len(params)
        )
        and all(map(same_representation, types, params))
        and all(map(_is_value, types))
        and (_is_value(node.type) or isinstance(node.type, VoidType))
        and same_representation(node.type, signature.result)
    )


def _intrinsic(node: hir.Intrinsic) -> bool:
    if node.name == "asm":
        operands = node.assembly.statement.operands or () if node.assembly else None
        sizes = [arg.type.size if isinstance(arg.type, _SCALAR) else None for arg in node.args]
        return operands is not None and sizes == [each.size for each in operands if each.reads]
    if node.name == "asm_result":
        return isinstance(node.type, _SCALAR) and [type(arg) for arg in node.args] == [hir.IntConst]
    if node.name not in _INTRINSICS:
        return False
    kinds, result = _INTRINSICS[node.name]
    return isinstance(node.type, result) and [type(arg.type) for arg in node.args] == list(kinds)


def _aggregate(node: hir.Aggregate) -> bool:
    return len(node.places) == len(node.values) and all(
        _is_value(value.type)
        and (width is None or isinstance(value.type, IntType))
        and 0 <= 8 * offset + bit <= 8 * node.type.size - (8 * value.type.size if width is None else width)
        for (offset, bit, width), value in zip(node.places, node.values, strict=True)
    )


def _conditional(node: hir.Conditional) -> bool:
    arms_agree = all(same_representation(arm.type, node.type) for arm in (node.then, node.otherwise))
    return (
        _is_condition(node.condition) and arms_agree and not isinstance(node.type, (ArrayType, FunctionType))
    )


_SCALAR_CONDITION = (lambda node: _is_condition(node.condition), "the condition must be a scalar")
_RULES: dict[type, tuple[Callable[[Any], bool], str]] = {
    hir.IntConst: (_integer, "the value must lie in an integer or pointer type"),
    hir.FloatConst: (lambda node: isinstance(node.type, FloatType), "the type must be floating"),
    hir.VarRef: (
        lambda node: node.variable.static or same_representation(node.type, node.variable.type),
        "a local must be used with its own type",
    ),
    hir.FunctionRef: (lambda node: isinstance(node.type, PointerType), "the type must be a pointer"),
    hir.Deref: (lambda node: isinstance(node.pointer.type, PointerType), "the operand must be a pointer"),
    hir.Index: (
        lambda node: isinstance(node.pointer.type, PointerType) and _is_word(node.index.type),
        "it takes a pointer and a 32-bit index",
    ),
    hir.Member: (_member, "the field must be one of the record's"),
    hir.AddressOf: (
        lambda node: is_lvalue(node.operand) and isinstance(node.type, PointerType),
        "it takes an lvalue and gives a pointer",
    ),
    hir.Cast: (_cast, "C has no such conversion"),
    hir.Unary: (_unary, "the operand must be promoted, and of the result's type"),
    hir.Binary: (
        lambda node: _operates(node.op, node.left.type, node.right.type, node.type),
        "the operands must be promoted, and fit the operator and the result",
    ),
    hir.Compare: (_compare, "the operands must be pointers, or promoted and of one type"),
    hir.Logical: (
        lambda node: (
            node.op in ("&&", "||")
            and _is_condition(node.left)
            and _is_condition(node.right)
            and _is_word(node.type)
        ),
        "the operands must be scalars",
    ),
    hir.Conditional: (_conditional, "the arms must have the result's type"),
    hir.Comma: (
        lambda node: same_representation(node.type, node.right.type),
        "it has its right operand's type",
    ),
    hir.Assign: (_assign, "it takes an lvalue and a value of that type"),
    hir.Update: (_update, "it takes a scalar lvalue and an operand that fits the operation"),
    hir.Call: (_call, "the arguments must match the signature"),
    hir.Intrinsic: (_intrinsic, "the operands and the result must fit the name"),
    hir.Aggregate: (_aggregate, "each value needs a place inside the object"),
    hir.If: _SCALAR_CONDITION,
    hir.Loop: _SCALAR_CONDITION,
    hir.Switch: (
        lambda node: isinstance(node.value.type, IntType) and _is_promoted(node.value.type),
        "the value must be a promoted integer",
    ),
}
