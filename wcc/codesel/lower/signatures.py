"""How C's types cross a call."""

from __future__ import annotations

from collections.abc import Iterable

from wcc.hir.types import FunctionType, PointerType, RecordType, Type, VoidType
from wcc.lir.ir import Passing, Signature

_LARGEST_BY_VALUE = 8


def by_address(type: Type) -> bool:
    return isinstance(type, RecordType) and type.size > _LARGEST_BY_VALUE


def passing(type: Type) -> Passing | None:
    """None for what takes no room."""
    if isinstance(type, VoidType) or type.size == 0:
        return None
    if isinstance(type, PointerType) or by_address(type):
        return "pointer"
    return "pair" if type.size > 4 else "word"


def signature_of(function: FunctionType, arguments: Iterable[Type]) -> Signature:
    buffer = [function.result] if by_address(function.result) else []
    params = tuple(filter(None, map(passing, (*buffer, *arguments))))
    named = len(buffer) + sum(passing(param) is not None for param in function.params)
    return Signature(params, passing(function.result), named if function.variadic else None)
