"""What the C library's functions do with their pointer arguments."""

from __future__ import annotations

from typing import NamedTuple

from wcc.hir.program import Function
from wcc.hir.types import ArrayType, PointerType, RecordType


class Contract(NamedTuple):
    """By the arguments' positions. The function keeps to these arguments and to its own variables."""

    reads: tuple[int, ...] = ()
    writes: tuple[int, ...] = ()
    copies: bool = False
    """Whether it copies memory from the second to the first, pointers included."""


_CONTRACTS = {
    **dict.fromkeys(("memcpy", "memmove"), Contract((1,), (0,), copies=True)),
    **dict.fromkeys(("strcpy", "strncpy"), Contract((1,), (0,))),
    **dict.fromkeys(("strcat", "strncat"), Contract((0, 1), (0,))),
    **dict.fromkeys(("memcmp", "strcmp", "strncmp", "strstr"), Contract((0, 1))),
    **dict.fromkeys(("strlen", "strnlen", "strchr", "strrchr", "memchr"), Contract((0,))),
    "memset": Contract((), (0,)),
}
_CALL_BACK = ("clock", "exit", "getchar", "putchar")
"""They may reach the program's own code without being given a pointer."""


def contract_of(function: Function) -> Contract | None:
    """For a function that the library is known to define. None if it may do anything."""
    # Reserved names belong to start-up code, assembly and drivers, which keep to no contract.
    if function.name in _CALL_BACK or function.name.startswith("_"):
        return None
    type = function.type
    passed = (type.result, *type.params)
    passes_pointers = any(isinstance(each, (PointerType, RecordType, ArrayType)) for each in passed)
    if type.prototyped and not type.variadic and not passes_pointers:
        return Contract()
    return _CONTRACTS.get(function.name)
