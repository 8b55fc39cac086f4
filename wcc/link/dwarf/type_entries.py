"""C's types as entries of one unit."""

from __future__ import annotations

from wcc.hir.declared import Declared, NamedType
from wcc.hir.types import (
    BOOL,
    UINT,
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
from wcc.link.dwarf.encoding import Entry, Tag

_BOOLEAN, _FLOAT, _SIGNED, _SIGNED_CHAR, _UNSIGNED, _UNSIGNED_CHAR = 2, 4, 5, 6, 7, 8


class TypeEntries:
    def __init__(self, declared: Declared) -> None:
        self._declared = declared
        self._entries: dict[object, Entry] = {}
        self._known: dict[tuple[int, int], tuple[Type, Entry | None]] = {}
        """By identity. It holds the type, so that no other gets its `id`."""
        self._records: list[Record] = []

    def of(self, type: Type, base: NamedType | None = None) -> Entry | None:
        """None is `void`. `base` is the named type that the declaration starts with."""
        if base is not None and type.unqualified == base.type.unqualified:
            entry, has = self._named(base), base.type
            return self._qualified(entry, type.const and not has.const, type.volatile and not has.volatile)
        if (key := (id(type), id(base))) not in self._known:
            self._known[key] = type, self._qualified(self._plain(type, base), type.const, type.volatile)
        return self._known[key][1]

    def finish(self) -> list[Entry]:
        """Members come last, since records refer to each other."""
        for record in self._records:  # grows meanwhile
            self._entries[record].children = [self._member(record, each) for each in record.fields or ()]
        return list(self._entries.values())

    def _qualified(self, entry: Entry | None, const: bool, volatile: bool) -> Entry | None:
        for tag in [Tag.VOLATILE_TYPE] * volatile + [Tag.CONST_TYPE] * const:
            entry = self._entries.setdefault((tag, entry), Entry(tag, type=entry))
        return entry

    def _named(self, named: NamedType) -> Entry:
        if id(named) not in self._entries:
            entry = Entry(Tag.TYPEDEF, name=named.name, type=self.of(named.type, named.base))
            if named.enumerators is not None:
                values = [Entry(Tag.ENUMERATOR, name=name, const_value=n) for name, n in named.enumerators]
                entry = Entry(Tag.ENUMERATION_TYPE, values, **entry.attributes | {"name": named.name or None})
                entry.attributes["byte_size"] = named.type.size
            self._entries[id(named)] = entry
        return self._entries[id(named)]

    def _plain(self, type: Type, base: NamedType | None) -> Entry | None:
        key: object
        match type:
            case IntType() | FloatType():
                entry = Entry(Tag.BASE_TYPE, name=type.name, byte_size=type.size, encoding=_encoding(type))
                key = type.unqualified
            case PointerType():
                target = self.of(type.target, base)
                key, entry = (
                    (Tag.POINTER_TYPE, target),
                    Entry(Tag.POINTER_TYPE, byte_size=type.size, type=target),
                )
            case ArrayType():
                element, lengths = type.element, [type.length]
                while isinstance(element, ArrayType) and (base is None or element != base.type):
                    lengths.append(element.length)
                    element = element.element
                ranges = [
                    Entry(Tag.SUBRANGE_TYPE, type=self.of(UINT), upper_bound=length - 1 if length else None)
                    for length in lengths
                ]
                inner = self.of(element, base)
                key, entry = (Tag.ARRAY_TYPE, inner, *lengths), Entry(Tag.ARRAY_TYPE, ranges, type=inner)
            case FunctionType():
                params = [Entry(Tag.FORMAL_PARAMETER, type=self.of(each)) for each in type.params]
                params += [Entry(Tag.UNSPECIFIED_PARAMETERS)] * type.variadic
                result = self.of(type.result, base)
                key = (
                    type.variadic,
                    type.prototyped,
                    result,
                    *(each.attributes.get("type") for each in params),
                )
                entry = Entry(Tag.SUBROUTINE_TYPE, params, prototyped=type.prototyped or None, type=result)
            case RecordType(record=record):
                tag, is_complete = (
                    Tag.UNION_TYPE if record.is_union else Tag.STRUCTURE_TYPE,
                    record.fields is not None,
                )
                key, entry = record, Entry(tag, name=record.tag or None)
                entry.attributes |= {"byte_size": record.size} if is_complete else {"declaration": True}
                if record not in self._entries:
                    self._records.append(record)
            case _:
                return None
        return self._entries.setdefault(key, entry)

    def _member(self, record: Record, field: Field) -> Entry:
        type, offset = (
            self.of(field.type, self._declared.member_bases.get((record, field.name))),
            field.offset,
        )
        entry = Entry(Tag.MEMBER, name=field.name or None, type=type)
        if field.bit_width is not None:
            # Bits are counted from the top of a container. It is an aligned one of the field's type if that
            # holds the field, and else the smallest from the field's first byte.
            size, end = field.type.size, 8 * offset + field.bit_offset + field.bit_width
            if end <= 8 * (offset - offset % size + size):
                offset -= offset % size
            while end > 8 * (offset + size):
                size *= 2
            above = 8 * (offset + size) - end
            entry.attributes |= {"byte_size": size, "bit_size": field.bit_width, "bit_offset": above}
        entry.attributes["data_member_location"] = offset
        return entry


def _encoding(type: IntType | FloatType) -> int:
    if isinstance(type, FloatType):
        return _FLOAT
    if type.rank == BOOL.rank:
        return _BOOLEAN
    if type.size == 1:
        return _SIGNED_CHAR if type.signed else _UNSIGNED_CHAR
    return _SIGNED if type.signed else _UNSIGNED
