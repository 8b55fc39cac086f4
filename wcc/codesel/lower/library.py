"""Library calls that are shorter, or much faster, in line."""

from __future__ import annotations

from typing import TYPE_CHECKING

from wcc.codesel.lower import arithmetic, records
from wcc.codesel.lower.emitter import Words
from wcc.codesel.lower.memory import Location
from wcc.hir import nodes as hir
from wcc.hir.types import FloatType, IntType, PointerType
from wcc.lir import generic as g

if TYPE_CHECKING:
    from wcc.codesel.lower.expressions import Expressions

_MOST_SINGLE_BYTES = 4


def expand(lower: Expressions, name: str, call: hir.Call) -> Words | None:
    """The call's result, or None if it has to be made."""
    args, type = call.args, call.type
    if not lower.goal.wants("inline-library"):
        return None
    if name in ("memcpy", "memset") and len(args) == 3 and isinstance(type, PointerType):
        return _move(lower, name, *args)
    if len(args) != 1 or args[0].type.unqualified != type:
        return None
    if name in ("abs", "labs") and isinstance(type, IntType) and type.size == 4:
        return [lower.out.emit(g.ABS, lower.word(args[0]))]
    if name in ("fabs", "fabsf") and isinstance(type, FloatType):
        return arithmetic.magnitude(lower.out, lower.value(args[0]))
    return None


def _move(lower: Expressions, name: str, target: hir.Expr, source: hir.Expr, size: hir.Expr) -> Words | None:
    fill = source.value & 0xFF if name == "memset" and type(source) is hir.IntConst else None
    if type(size) is not hir.IntConst or (name == "memset" and fill is None):
        return None
    pointers = [_uncast(pointer) for pointer in ([target] if fill is not None else [target, source])]
    if not all(isinstance(pointer.type, PointerType) for pointer in pointers) or size.value < 0:
        return None
    if size.value > _MOST_SINGLE_BYTES and (lower.goal.for_size or not all(map(_is_aligned, pointers))):
        return None
    places = [_place(lower, pointer) for pointer in pointers]
    lower.out.span = target.span
    records.move(lower.out, places[0], places[1] if fill is None else fill, size.value)
    return [lower.out.displace(places[0].base, places[0].offset)]


def _uncast(pointer: hir.Expr) -> hir.Expr:
    while type(pointer) is hir.Cast and isinstance(pointer.operand.type, PointerType):
        pointer = pointer.operand
    return pointer


def _is_named(pointer: hir.Expr) -> bool:
    """Programs use `memcpy` for misaligned data, so a pointer's type alone is not believed."""
    if type(pointer) is not hir.AddressOf:
        return False
    place = pointer.operand
    return type(place) in (hir.VarRef, hir.Member) or (type(place) is hir.Index and _is_named(place.pointer))


def _is_aligned(pointer: hir.Expr) -> bool:
    if type(pointer) is not hir.AddressOf or not _is_named(pointer):
        return False
    place = pointer.operand
    return place.type.align > 1 or (type(place) is hir.VarRef and not place.variable.static)


def _place(lower: Expressions, pointer: hir.Expr) -> Location:
    if type(pointer) is hir.AddressOf and _is_named(pointer):
        return lower.location(pointer.operand)._replace(members=())
    return Location(lower.word(pointer), 0, 1, None)
