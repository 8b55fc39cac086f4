"""Compiled code as JSON, for the cache. Reading it builds objects member by member, and calls nothing.

The document has a table with a row for each value: a string, number or the like, or a list that starts with
a kind and goes on with the positions of earlier rows. Mutable objects can form cycles, so they start out
blank, and a second table has their members.
"""

from __future__ import annotations

import json
from collections.abc import Callable
from enum import Enum
from importlib import import_module
from types import MappingProxyType
from typing import Any

from wcc.lir import generic
from wcc.machine.isa import Opcode, Register

_DATA_MODULES = ("wcc.compiler.library", "wcc.flow.", "wcc.hir.", "wcc.link.", "wcc.lir.", "wcc.support.")
_SCALARS = (str, int, float, bool, type(None))
_SLOTS: dict[type, tuple[str, ...]] = {}
_GENERICS = {each.name: each for each in vars(generic).values() if type(each) is generic.Generic}


def _pairs(flat: list[Any]) -> dict[Any, Any]:
    return dict(zip(flat[::2], flat[1::2], strict=True))


def _of_target(parts: list[str]) -> object:
    module, table, name = parts
    if not module.startswith("wcc.targets.") or table not in ("OPCODES", "REGISTERS"):
        raise ValueError(f"{module}.{table} is no table of a target")
    return getattr(import_module(module), table)[name]


_BUILDERS: dict[str, Callable[[list[Any]], object]] = {
    "list": list,
    "tuple": tuple,
    "set": set,
    "frozenset": frozenset,
    "dict": _pairs,
    "mappingproxy": lambda flat: MappingProxyType(_pairs(flat)),
    "bytes": lambda parts: bytes.fromhex(parts[0]),
    "Fraction": lambda parts: import_module("fractions").Fraction(*map(int, parts)),
    "generic": lambda parts: _GENERICS[parts[0]],
    "target": _of_target,
    "class": lambda parts: _data_class(*parts),
    "record": lambda parts: tuple.__new__(parts[0], parts[1:]),
    "member": lambda parts: parts[0].__members__[parts[1]],
    "blank": lambda parts: object.__new__(parts[0]),
}


def encode(value: object) -> bytes:
    """Raises `TypeError` if it holds more than data."""
    writer = _Writer()
    root = writer.position(value)
    members = []
    for blank in writer.blanks:  # grows meanwhile
        members.append(
            [writer.position(blank), *(writer.member(blank, name) for name in _slots(type(blank)))]
        )
    return json.dumps([root, writer.rows, members], separators=(",", ":")).encode()


def decode(data: bytes) -> object:
    """Raises `ValueError` if `encode` did not make these bytes."""
    try:
        root, rows, members = json.loads(data)
        table: list[Any] = []
        for row in rows:
            table.append(_BUILDERS[row[0]]([table[at] for at in row[1:]]) if type(row) is list else row)
        for position, *values in members:
            blank = table[position]
            for name, at in zip(_slots(type(blank)), values, strict=True):
                if at is not None:
                    object.__setattr__(blank, name, table[at])
        return table[root]
    except (TypeError, LookupError, AttributeError, ArithmeticError, ImportError, RecursionError) as fault:
        raise ValueError(repr(fault)) from None


class _Writer:
    def __init__(self) -> None:
        self.rows: list[object] = []
        self.blanks: list[object] = []
        self._positions: dict[object, int] = {}
        self._kept: list[object] = []
        """So that no other object gets the `id` of one that has been written."""

    def position(self, value: object) -> int:
        is_scalar = type(value) in _SCALARS
        key = repr(value) if is_scalar else id(value)
        if key not in self._positions:
            row = value if is_scalar else self._row(*self._parts(value))
            self._positions[key] = len(self.rows)
            self.rows.append(row)
            self._kept.append(value)
        return self._positions[key]

    def member(self, owner: object, name: str) -> int | None:
        try:
            value = object.__getattribute__(owner, name)
        except AttributeError:
            return None
        return self.position(value)

    def _row(self, kind: str, *parts: object) -> list[object]:
        return [kind, *map(self.position, parts)]

    def _parts(self, value: Any) -> tuple[Any, ...]:
        kind = type(value)
        if kind in (list, tuple, set, frozenset):
            return kind.__name__, *value
        if kind in (dict, MappingProxyType):
            return kind.__name__, *(part for pair in value.items() for part in pair)
        if kind is bytes:
            return "bytes", value.hex()
        if kind.__module__ == "fractions":
            return "Fraction", value.numerator, value.denominator
        if kind is generic.Generic:
            return "generic", value.name
        if isinstance(value, Opcode | Register):
            return "target", *value.__reduce__()[1]
        if isinstance(value, type) and value.__module__.startswith(_DATA_MODULES):
            return "class", value.__module__, value.__name__
        if isinstance(value, Enum):
            return "member", kind, value.name
        if isinstance(value, tuple):
            return "record", kind, *value
        if hasattr(value, "__dict__") or not _slots(kind):
            raise TypeError(f"{value!r} is not plain data")
        self.blanks.append(value)
        return "blank", kind


def _data_class(module: str, name: str) -> type:
    found = getattr(import_module(module), name) if module.startswith(_DATA_MODULES) else None
    if not isinstance(found, type) or found.__module__ != module:
        raise ValueError(f"{module}.{name} is no class of the LIR")
    return found


def _slots(kind: type) -> tuple[str, ...]:
    if kind not in _SLOTS:
        _SLOTS[kind] = tuple(name for each in kind.__mro__ for name in vars(each).get("__slots__", ()))
    return _SLOTS[kind]
