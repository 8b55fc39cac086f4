"""C's rules about types alone: completeness, compatibility and the arithmetic conversions."""

from __future__ import annotations

from wcc.hir import types
from wcc.hir.program import Variable
from wcc.hir.typenames import declaration
from wcc.hir.types import (
    INT,
    ArrayType,
    FloatType,
    FunctionType,
    IntType,
    PointerType,
    RecordType,
    Type,
    VoidType,
)

ARITHMETIC = (IntType, FloatType)
SCALAR = (IntType, FloatType, PointerType)
SIGNED = (types.SCHAR, types.SHORT, INT, types.LONG, types.LLONG)
UNSIGNED = (types.UCHAR, types.USHORT, types.UINT, types.ULONG, types.ULLONG)
"""Each is indexed by rank less one."""
_FLOAT_RANKS = {"float": 0, "double": 1, "long double": 2}


class VariableArray(ArrayType):
    """An array whose size is known only at run time. To later stages it is an array of unknown length."""

    __slots__ = ("count",)

    def __init__(self, element: Type, count: Variable) -> None:
        super().__init__(element, None)
        self.count = count
        """Holds its size in units."""

    @property
    def unit(self) -> Type:
        """The outermost element type that has a fixed size."""
        return self.element.unit if isinstance(self.element, VariableArray) else self.element


def quoted(type: Type) -> str:
    return f"'{declaration(type)[:200]}'"


def is_complete(type: Type) -> bool:
    if isinstance(type, RecordType):
        return type.record.fields is not None
    if isinstance(type, ArrayType):
        return type.length is not None or isinstance(type, VariableArray)
    return not isinstance(type, (VoidType, FunctionType))


def is_variably_modified(type: Type) -> bool:
    while isinstance(type, (PointerType, ArrayType)) and not isinstance(type, VariableArray):
        type = type.target if isinstance(type, PointerType) else type.element
    return isinstance(type, VariableArray)


def innermost(type: Type) -> Type:
    """An array's element, through all dimensions. It bears the array's qualifiers."""
    while isinstance(type, ArrayType):
        type = type.element
    return type


def with_element(array: ArrayType, element: Type) -> ArrayType:
    if isinstance(array, VariableArray):
        return VariableArray(element, array.count)
    return ArrayType(element, array.length).aligned(array.align)


def qualify(type: Type, const: bool, volatile: bool) -> Type:
    """`type` with these qualifiers added."""
    if not (const or volatile) or isinstance(type, FunctionType):
        return type
    if isinstance(type, ArrayType):
        return with_element(type, qualify(type.element, const, volatile))
    return type.qualified(const or type.const, volatile or type.volatile)


def misaligned(type: Type, align: int) -> Type:
    """`type` at an address that has at most this alignment."""
    if type.align <= align:
        return type
    if isinstance(type, ArrayType):
        type = with_element(type, misaligned(type.element, align))
    return type.aligned(align)


def realigned(type: Type) -> Type:
    """`type` with at least the alignment that it has outside a packed record."""
    if isinstance(type, ArrayType):
        element = realigned(type.element)
        return with_element(type, element).aligned(max(type.align, element.align))
    natural = type.record.align if isinstance(type, RecordType) else min(type.size, types.POINTER_BYTES)
    return type.aligned(max(type.align, natural))


def has_const_member(type: Type) -> bool:
    pending, seen = [type], set()
    for each in pending:
        if each.const:
            return True
        if isinstance(each, RecordType) and each.record not in seen:
            seen.add(each.record)
            pending += [innermost(field.type) for field in each.record.fields or ()]
    return False


def promoted(type: Type) -> Type:
    """An arithmetic type after the integer promotions, unqualified."""
    if isinstance(type, IntType):
        return INT if type.rank < INT.rank else (SIGNED if type.signed else UNSIGNED)[type.rank - 1]
    return type.unqualified


def argument_type(type: Type, double: FloatType) -> Type:
    """How a value is passed where no prototype speaks of it."""
    return double if isinstance(type, FloatType) and type.name == "float" else promoted(type)


def common_type(a: Type, b: Type) -> Type:
    """The usual arithmetic conversions of two promoted types."""
    if a is b:
        return a
    if isinstance(a, IntType) and isinstance(b, IntType):
        high, low = (a, b) if a.rank >= b.rank else (b, a)
        return high if low.signed or high.size > low.size else UNSIGNED[high.rank - 1]
    return max(a, b, key=lambda type: _FLOAT_RANKS[type.name] if isinstance(type, FloatType) else -1)


def compatible(a: Type, b: Type) -> bool:
    return a is b or ((a.const, a.volatile) == (b.const, b.volatile) and compatible_unqualified(a, b))


def compatible_unqualified(a: Type, b: Type) -> bool:
    if isinstance(a, PointerType):
        return isinstance(b, PointerType) and compatible(a.target, b.target)
    if isinstance(a, ArrayType):
        return isinstance(b, ArrayType) and _same_length(a, b) and compatible(a.element, b.element)
    if isinstance(a, FunctionType):
        return isinstance(b, FunctionType) and compatible(a.result, b.result) and _same_parameters(a, b)
    return type(a) is type(b) and a.identity() == b.identity()


def compatible_targets(a: Type, b: Type) -> bool:
    """Whether pointers to these may be mixed. An array's qualifiers count no more than any other type's."""
    while isinstance(a, ArrayType) and isinstance(b, ArrayType) and _same_length(a, b):
        a, b = a.element, b.element
    return a is b or compatible_unqualified(a, b)


def _same_length(a: ArrayType, b: ArrayType) -> bool:
    return a.length is None or b.length is None or a.length == b.length


def _same_parameters(a: FunctionType, b: FunctionType) -> bool:
    if (a.prototyped or a.params) and (b.prototyped or b.params):
        same_count = len(a.params) == len(b.params) and a.variadic == b.variadic
        return same_count and all(map(compatible, a.params, b.params))
    known = a if a.prototyped else b
    return not known.prototyped or not (known.variadic or any(map(_is_promoted_in_calls, known.params)))


def _is_promoted_in_calls(type: Type) -> bool:
    return type == types.FLOAT or (isinstance(type, IntType) and type.rank < INT.rank)


def composite(old: Type, new: Type) -> Type:
    """What two compatible declarations say together."""
    if isinstance(old, ArrayType) and isinstance(new, ArrayType):
        return old if new.length is None else new
    if isinstance(old, FunctionType) and isinstance(new, FunctionType):
        return new if new.prototyped or not (old.prototyped or old.params) else old
    if isinstance(old, PointerType) and isinstance(new, PointerType):
        return PointerType(composite(old.target, new.target)).qualified(new.const, new.volatile)
    return old if old.align > new.align else new
