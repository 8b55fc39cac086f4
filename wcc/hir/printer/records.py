"""Spells types, and defines the records and typedefs that the spellings need."""

from __future__ import annotations

from wcc.hir.printer.names import Namespace
from wcc.hir.typenames import declaration, record_keyword
from wcc.hir.types import (
    POINTER_BYTES,
    ArrayType,
    Field,
    FunctionType,
    IntType,
    PointerType,
    Record,
    RecordType,
    Type,
)


def writable(type: Type) -> Type:
    """Locals and members lose their `const`, since assignments initialise them."""
    if isinstance(type, ArrayType):
        return ArrayType(writable(type.element), type.length)
    return type.qualified(False, type.volatile)


def _natural_align(type: Type) -> int:
    if isinstance(type, ArrayType):
        return _natural_align(type.element)
    return type.record.align if isinstance(type, RecordType) else min(type.size, POINTER_BYTES)


def _plain(type: Type) -> Type:
    """`type` as C can spell it: a pointer to a variable-length array is one to an array of its units."""
    if isinstance(type, PointerType):
        return PointerType(_plain(type.target)).qualified(type.const, type.volatile)
    if isinstance(type, ArrayType):
        element = _plain(type.element)
        return (
            element
            if isinstance(element, ArrayType) and element.length is None
            else ArrayType(element, type.length)
        )
    if isinstance(type, FunctionType):
        params = tuple(_plain(param.unqualified) for param in type.params) if type.prototyped else ()
        return FunctionType(_plain(type.result), params, type.variadic, type.prototyped)
    return type


class TypeNames:
    """Records of one tag and layout get one definition, as they had in the header of several files."""

    def __init__(self, identifiers: Namespace) -> None:
        self._identifiers = identifiers
        self._tags = Namespace()
        self._names: dict[Record, str] = {}
        self._by_layout: dict[object, Record] = {}
        self._representatives: dict[Record, Record] = {}
        self._misaligned: dict[tuple[str, int], str] = {}
        self._defined: dict[str, str] = {}
        self._member_names: dict[Record, dict[Field, str]] = {}

    def declare(self, type: Type, name: str = "") -> str:
        return declaration(_plain(type), name, self._base)

    def same(self, a: Type, b: Type) -> bool:
        """Whether both are spelt alike, but for qualifiers and alignment at the top."""
        if isinstance(a, ArrayType) and isinstance(b, ArrayType):
            return self.same(a.element, b.element)
        if isinstance(a, RecordType) and isinstance(b, RecordType):
            return self._name(a.record) == self._name(b.record)
        if isinstance(a, PointerType) and isinstance(b, PointerType):
            return a is b or self.declare(a.target) == self.declare(b.target)
        return a.unqualified == b.unqualified

    def _base(self, type: Type) -> str:
        name = self._name(type.record) if isinstance(type, RecordType) else declaration(type.unqualified)
        if type.align >= _natural_align(type):
            return name
        if (name, type.align) not in self._misaligned:
            self._misaligned[name, type.align] = self._identifiers.new(f"{name}_align{type.align}")
        return self._misaligned[name, type.align]

    def _name(self, record: Record) -> str:
        return self._names[self._printed(record)]

    def _printed(self, record: Record) -> Record:
        """The record whose definition stands for this one."""
        if record not in self._representatives:
            self._representatives[record] = first = self._by_layout.setdefault(self._layout(record), record)
            if first is record:
                self._names[record] = f"{record_keyword(record)} {self._tags.new(record.tag or 'anonymous')}"
        return self._representatives[record]

    def _layout(self, record: Record) -> object:
        members = [
            (field.name, declaration(field.type), *field[2:], inner and self._name(inner))
            for field in record.fields or ()
            for inner in [_record_inside(field.type)]
        ]
        return record.tag, record.is_union, record.size, record.align, record.fields is None, tuple(members)

    def member(self, record: Record, field: Field) -> tuple[str, Type]:
        """The name and type that a field is printed with."""
        assert record.fields is not None
        printed = self._printed(record)
        assert printed.fields is not None
        twin = printed.fields[record.fields.index(field)]
        return self._members(printed)[twin], twin.type

    def _members(self, record: Record) -> dict[Field, str]:
        if record not in self._member_names:
            names = Namespace()
            self._member_names[record] = {
                field: names.new(field.name or "anonymous") for field in record.fields or ()
            }
        return self._member_names[record]

    def definitions(self) -> list[str]:
        """Everything that the spellings so far need."""
        records: list[Record] = []
        while len(records) < len(self._by_layout):
            records = list(self._by_layout.values())
            for record in records:
                self._define(record)
        typedefs = [
            f"typedef {name} {alias} __attribute__((aligned({align})));"
            for (name, align), alias in self._misaligned.items()
        ]
        return [*(f"{self._names[record]};" for record in records), *typedefs, *self._defined.values()]

    def _define(self, record: Record) -> None:
        name = self._name(record)
        if name in self._defined or record.fields is None:
            return
        for field in record.fields:
            if inner := _record_inside(field.type):
                self._define(self._printed(inner))
        is_natural = _has_natural_layout(record)
        lines, free = [], 0
        names = Namespace(self._members(record).values())
        for field in record.fields:
            start = 8 * field.offset + field.bit_offset
            lines += [] if is_natural else _padding(free, start, names)
            lines.append(self._member_text(field, self._members(record)[field]))
            free = 0 if record.is_union else start + (field.bit_width or 8 * field.type.size)
        wanted = max((_natural_align(field.type) for field in record.fields), default=1)
        attributes = ["packed"] * (not is_natural) + [f"aligned({record.align})"] * (
            not is_natural or record.align > wanted
        )
        if not is_natural and (record.is_union or free <= 8 * (record.size - record.align)) and record.size:
            lines += _padding(free, 8 * record.size, names)
        tail = f" __attribute__(({', '.join(attributes)}))" if attributes else ""
        self._defined[name] = "\n".join([f"{name} {{", *(f"    {line};" for line in lines), f"}}{tail};"])

    def _member_text(self, field: Field, name: str) -> str:
        text = self.declare(writable(field.type), name)
        if field.bit_width is None:
            return text
        assert isinstance(field.type, IntType)
        return (
            f"{'signed ' * (field.type.signed and 'signed' not in field.type.name)}{text} : {field.bit_width}"
        )


def _record_inside(type: Type) -> Record | None:
    while isinstance(type, ArrayType):
        type = type.element
    return type.record if isinstance(type, RecordType) else None


def _has_natural_layout(record: Record) -> bool:
    """Whether any 32-bit compiler lays it out the same, given its alignment. If not, it is spelt out."""
    end = 0
    for field in record.fields or ():
        align = _natural_align(field.type)
        start = 0 if record.is_union else -(-end // align) * align
        if (
            field.bit_width is not None
            or field.offset != start
            or not field.type.align == align <= record.align
        ):
            return False
        end = max(end, start + field.type.size)
    return record.size == -(-end // record.align) * record.align and (record.align > 1 or record.size < 2)


def _padding(start: int, end: int, names: Namespace) -> list[str]:
    """Members that fill the bits from `start` to `end`."""
    first_byte, last_byte = -(-start // 8), end // 8
    if first_byte >= last_byte:
        return [f"unsigned : {end - start}"] * (end > start)
    filler = f"unsigned char {names.new('padding')}[{last_byte - first_byte}]"
    return [filler, *_padding(8 * last_byte, end, names)]
