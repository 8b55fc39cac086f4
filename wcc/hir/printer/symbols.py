"""Names a program's functions and static variables, and spells the variables' initial values."""

from __future__ import annotations

import math
import struct

from wcc.hir.printer import literals
from wcc.hir.printer.names import Namespace
from wcc.hir.printer.records import TypeNames
from wcc.hir.program import Function, Pointer, Program, Variable
from wcc.hir.types import (
    POINTER_BYTES,
    UCHAR,
    VOID,
    ArrayType,
    Field,
    FloatType,
    FunctionType,
    IntType,
    PointerType,
    Record,
    RecordType,
    Type,
)

_LINE_WIDTH = 100
_BREAK = "\n"
"""Stands where the text of an initialiser may be broken."""


def _is_text(type: Type) -> bool:
    return isinstance(type, ArrayType) and isinstance(type.element, IntType) and type.element.name == "char"


def is_string_literal(variable: Variable) -> bool:
    type, data = variable.type, variable.data or b""
    return (
        not variable.name
        and _is_text(type)
        and isinstance(type, ArrayType)
        and type.element.const
        and data[-1:] == b"\0"
    )


class Symbols:
    def __init__(self, program: Program) -> None:
        everything = program.symbols
        self.identifiers = Namespace(each.symbol for each in everything if each.external)
        self.names = {
            each: each.symbol if each.external else self.identifiers.new(each.symbol or "literal")
            for each in everything
        }
        self.types = TypeNames(self.identifiers)
        self.declared: dict[Variable, Type] = {variable: variable.type for variable in program.variables}
        """The type that each variable is printed with."""
        for variable in program.variables:
            if _Contents(self, variable).whole(variable.type) is None:
                self.declared[variable] = _raw_type(variable)

    def reference(self, variable: Variable) -> str:
        return (
            literals.string((variable.data or b"")[:-1])
            if is_string_literal(variable)
            else self.names[variable]
        )

    def initial_value(self, variable: Variable) -> str:
        """With its `=`, or empty if the variable starts as zeros."""
        if variable.data is None and not variable.pointers:
            return ""
        text = _Contents(self, variable).whole(self.declared[variable])
        assert text is not None
        if len(text) < _LINE_WIDTH // 2 or text[0] != "{":
            return " = " + text.replace(_BREAK, " ")
        lines = [""]
        for piece in text[1:-1].split(_BREAK):
            if lines[-1] and len(lines[-1]) + len(piece) > _LINE_WIDTH:
                lines.append("")
            lines[-1] += " " + piece
        return " = {\n" + "".join(f"   {line}\n" for line in lines) + "}"

    def address(self, pointer: Pointer, type: Type) -> str:
        target, pointee = pointer.target, type.target if isinstance(type, PointerType) else None
        own: Type
        if isinstance(target, Function):
            text, own = self.names[target], prototype(target)
        elif isinstance(own := self.declared[target], ArrayType):
            text, own = (
                self.reference(target),
                own.element.unqualified if is_string_literal(target) else own.element,
            )
        else:
            text = f"&{self.names[target]}"
        if pointer.addend:
            text, own = f"((char *){text} + {pointer.addend})", VOID
        is_exact = (
            pointee is not None
            and self.types.same(PointerType(own), PointerType(pointee.qualified(own.const, own.volatile)))
            and own.const <= pointee.const
            and own.volatile <= pointee.volatile
        )
        return text if is_exact else f"({self.types.declare(type.unqualified)}){text}"


def prototype(function: Function) -> FunctionType:
    """The type that a function is printed with. An old-style definition becomes a prototype."""
    type = function.type
    return FunctionType(type.result, type.params, type.variadic) if function.defined else type


def _raw_type(variable: Variable) -> Type:
    """A record of bytes and pointers, for data that the variable's own type cannot express."""
    record, fields, free = Record("raw", False), [], 0
    record.size = variable.type.size
    for start in (*sorted(pointer.offset for pointer in variable.pointers), record.size):
        if start > free:
            fields.append(Field(f"bytes{free}", ArrayType(UCHAR, start - free), free))
        if start < record.size:
            fields.append(Field(f"pointer{start}", PointerType(VOID), start))
        free = start + POINTER_BYTES
    record.fields = tuple(fields)
    element = variable.type
    while isinstance(element, ArrayType):
        element = element.element
    return RecordType(record).qualified(element.const, element.volatile)


class _Contents:
    """Takes values out of a variable's bytes, leaving zeros. What remains, the type could not express."""

    def __init__(self, symbols: Symbols, variable: Variable) -> None:
        self._symbols = symbols
        self._data = bytearray(variable.data or (variable.type.size if variable.pointers else 0))
        self._pointers = {pointer.offset: pointer for pointer in variable.pointers}
        for offset in self._pointers:
            self._data[offset : offset + POINTER_BYTES] = b"\xff" * POINTER_BYTES

    def whole(self, type: Type) -> str | None:
        text = self._take(type, 0) or ("{0}" if isinstance(type, (ArrayType, RecordType)) else "0")
        return text if self._is_blank(0, type.size) else None

    def _is_blank(self, offset: int, size: int) -> bool:
        return not any(self._data[offset : offset + size])

    def _take(self, type: Type, offset: int) -> str:
        """Empty for zeros."""
        if self._is_blank(offset, type.size):
            return ""
        if isinstance(type, ArrayType):
            return self._array(type, offset)
        if isinstance(type, RecordType):
            return self._record(type.record, offset)
        if type.size == POINTER_BYTES and offset in self._pointers and not isinstance(type, FloatType):
            self._data[offset : offset + POINTER_BYTES] = bytes(POINTER_BYTES)
            return self._symbols.address(self._pointers[offset], type)
        if self._touches_pointer(offset, type.size):
            return ""
        if not isinstance(type, FloatType):
            return self._integer(type, offset, 0, 8 * type.size)
        code, stored = "<f" if type.size == 4 else "<d", self._data[offset : offset + type.size]
        (value,) = struct.unpack(code, stored)
        if math.isnan(value) and stored != struct.pack(code, math.copysign(math.nan, value)):
            return ""
        self._data[offset : offset + type.size] = bytes(type.size)
        return literals.real(value, type)

    def _touches_pointer(self, offset: int, size: int) -> bool:
        return bool(self._pointers) and any(
            at in self._pointers for at in range(offset - POINTER_BYTES + 1, offset + size)
        )

    def _integer(self, type: Type, offset: int, shift: int, width: int) -> str:
        size = (shift + width + 7) // 8
        container = int.from_bytes(self._data[offset : offset + size], "little")
        value = container >> shift & (1 << width) - 1
        if (
            not value
            or self._touches_pointer(offset, size)
            or (isinstance(type, IntType) and type.rank == 0 and value > 1)
        ):
            return ""
        self._data[offset : offset + size] = (container ^ value << shift).to_bytes(size, "little")
        if not isinstance(type, IntType):
            return f"({self._symbols.types.declare(type.unqualified)}){value:#x}"
        return literals.integer(value - (value >> width - 1 << width if type.signed else 0), type)

    def _array(self, type: ArrayType, offset: int) -> str:
        element = type.element
        if _is_text(type) and not self._touches_pointer(offset, type.size):
            text = self._data[offset : offset + type.size].rstrip(b"\0")
            self._data[offset : offset + type.size] = bytes(type.size)
            return literals.string(bytes(text))
        items, skipped = [], False
        for index in range(-(-len(self._data[offset : offset + type.size].rstrip(b"\0")) // element.size)):
            item = self._take(element, offset + index * element.size)
            if item or isinstance(element, (IntType, FloatType)):
                items.append(f"[{index}] = {item}" if skipped else item or "0")
            skipped = not item and not isinstance(element, (IntType, FloatType))
        return _braced(items)

    def _record(self, record: Record, offset: int) -> str:
        items, before = [], self._data[offset : offset + record.size]
        for field in record.fields or ():
            name, type = self._symbols.types.member(record, field)
            if field.bit_width is None:
                item = self._take(type, offset + field.offset)
            else:
                item = self._integer(type, offset + field.offset, field.bit_offset, field.bit_width)
            if record.is_union and not self._is_blank(offset, record.size):
                self._data[offset : offset + record.size] = before
            elif item:
                items.append(f".{name} = {item}")
        return _braced(items)


def _braced(items: list[str]) -> str:
    return "{" + f",{_BREAK}".join(items) + "}" if items else ""
