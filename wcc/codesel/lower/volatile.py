"""Copies records and arrays that are volatile, or have volatile members: each member once, at its width."""

from __future__ import annotations

from collections.abc import Iterator

from wcc.codesel.lower import memory, records
from wcc.codesel.lower.emitter import Emitter
from wcc.codesel.lower.memory import Location
from wcc.hir.types import (
    UCHAR,
    UINT,
    USHORT,
    ArrayType,
    Record,
    RecordType,
    Type,
    holds_volatile,
    is_aggregate,
    made_volatile,
)

_MOST_BYTES_IN_LINE = 16
_UNITS = {type.size: type for type in (UCHAR, USHORT, UINT)}


def copy(out: Emitter, target: Location, source: Location, type: Type) -> None:
    if type.volatile:
        target, source = target._replace(volatile=True), source._replace(volatile=True)
    if not (target.volatile or source.volatile or holds_volatile(type)):
        records.move(out, target, source, type.size)
    elif isinstance(type, ArrayType):
        _copy_elements(out, target, source, type)
    elif isinstance(type, RecordType):
        for offset, member in _members(type.record):
            copy(out, target.at(offset), source.at(offset), member)
    else:
        memory.store(out, target, memory.load(out, source, type), type)


def _copy_elements(out: Emitter, target: Location, source: Location, array: ArrayType) -> None:
    element = array.element
    if array.size <= max(_MOST_BYTES_IN_LINE, element.size):
        for offset in range(0, array.size, element.size or 1):
            copy(out, target.at(offset), source.at(offset), element)
        return
    with records.loop_over(out, array.size, element.size) as advanced:
        copy(out, advanced(target), advanced(source), element)


def _members(record: Record) -> Iterator[tuple[int, Type]]:
    """The offset and type of each access. Padding may be a gap between registers, so it gets none."""
    fields = record.fields or ()
    if record.is_union and fields:
        widest = max(fields, key=lambda field: (field.type.size, not is_aggregate(field.type)))
        if widest.type.size <= record.size:
            is_volatile = any(holds_volatile(field.type) for field in fields)
            yield 0, made_volatile(widest.type) if is_volatile else widest.type
            return
    done = 0
    for field in fields:
        if field.bit_width is None:
            yield field.offset, field.type
            done = field.offset + field.type.size
            continue
        unit = memory.storage_unit(record, field)
        sharers = (each for each in fields if each.bit_width and each.offset in unit)
        is_volatile = field.type.volatile or any(each.type.volatile for each in sharers)
        start = max(done, unit.start)
        for offset, size in memory.pieces(unit.stop - start, 1 + (start % 2 == 0)):
            yield start + offset, _UNITS[size].qualified(False, is_volatile)
        done = max(done, unit.stop)
