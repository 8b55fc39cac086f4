"""DWARF 3: a line table and an entry for each function, in one unit for each source file."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from wcc.link.module import POINTER, WORD, Linkage, Relocation
from wcc.link.routine import Part, Routine, opcode
from wcc.support.diagnostics import Span
from wcc.support.symbols import source_name
from wcc.support.version import VERSION

_INFO, _ABBREV, _LINE, _RANGES = ".debug_info", ".debug_abbrev", ".debug_line", ".debug_ranges"
_VERSION, _C99 = 3, 0x0C
_UNIT, _FUNCTION = 1, 2
_ADDR, _DATA4, _STRING, _DATA1, _FLAG, _UDATA = 0x01, 0x06, 0x08, 0x0B, 0x0C, 0x0F
_ABBREVIATIONS = bytes((
    # compile_unit, with children: producer, language, name, comp_dir, stmt_list, low_pc, ranges
    _UNIT, 0x11, 1, 0x25, _STRING, 0x13, _DATA1, 0x03, _STRING, 0x1B, _STRING, 0x10, _DATA4, 0x11, _ADDR,
    0x55, _DATA4, 0, 0,
    # subprogram: name, external, decl_file, decl_line, low_pc, high_pc
    _FUNCTION, 0x2E, 0, 0x03, _STRING, 0x3F, _FLAG, 0x3A, _UDATA, 0x3B, _UDATA, 0x11, _ADDR, 0x12, _ADDR,
    0, 0,
    0,
))  # fmt: skip
_COPY, _ADVANCE_PC, _ADVANCE_LINE, _SET_FILE = 1, 2, 3, 4
_SET_ADDRESS, _END_SEQUENCE = b"\0\5\2", b"\0\1\1"
_LINE_BASE, _LINE_RANGE = -5, 14
_OPERAND_COUNTS = bytes((0, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 1))
_FIRST_SPECIAL = len(_OPERAND_COUNTS) + 1


class DebugSection(NamedTuple):
    """Its relocations name the parts of routines, and the other debug sections."""

    name: str
    data: bytearray
    relocations: list[Relocation]

    def refer(self, symbol: str, addend: int = 0) -> None:
        self.relocations.append(Relocation(len(self.data), POINTER, symbol, addend))
        self.data.extend(bytes(WORD))

    def begin(self) -> int:
        """Leave room for the length of what follows."""
        self.data.extend(bytes(WORD))
        return len(self.data)

    def end(self, start: int) -> None:
        struct.pack_into("<I", self.data, start - WORD, len(self.data) - start)


def debug_sections(routines: Iterable[tuple[Routine, Linkage]], directory: str) -> list[DebugSection]:
    """`directory` is what the sources' paths are relative to."""
    units: dict[str, list[tuple[Routine, Linkage]]] = {}
    for routine, linkage in routines:
        if routine.function.span.line:
            units.setdefault(routine.function.span.file, []).append((routine, linkage))
    info, line, ranges = (DebugSection(name, bytearray(), []) for name in (_INFO, _LINE, _RANGES))
    for file, members in units.items():
        start = info.begin()
        info.data.extend(struct.pack("<H", _VERSION))
        info.refer(_ABBREV)
        info.data.extend(bytes((WORD, _UNIT)) + _string(f"wccpy {VERSION}") + bytes((_C99,)))
        info.data.extend(_string(file) + _string(directory))
        info.refer(_LINE, len(line.data))
        info.data.extend(bytes(WORD))
        info.refer(_RANGES, len(ranges.data))
        for routine, linkage in members:
            function = routine.function
            for part in routine.parts:
                info.data.extend(bytes((_FUNCTION,)) + _string(source_name(function.symbol)))
                info.data.extend(bytes((linkage.external, 1)) + _unsigned(function.span.line))
                for section in (info, ranges):
                    section.refer(part.symbol)
                    section.refer(part.symbol, part.size)
        info.data.append(0)
        info.end(start)
        ranges.data.extend(bytes(2 * WORD))
        _line_table(line, file, [routine for routine, _ in members])
    return [info, DebugSection(_ABBREV, bytearray(_ABBREVIATIONS), []), line, ranges]


def _rows(routine: Routine, part: Part) -> Iterator[tuple[int, Span]]:
    """The offsets at which the source line changes."""
    previous = None
    for block in part.blocks:
        offset = routine.offsets[block]
        for instr in block.instrs:
            span = instr.span if instr.span.line else routine.function.span
            if span[:2] != previous:
                previous = span[:2]
                yield offset, span
            offset += opcode(instr).size


def _line_table(section: DebugSection, file: str, routines: Sequence[Routine]) -> None:
    sequences = [(part, list(_rows(routine, part))) for routine in routines for part in routine.parts]
    files = {file: 1}
    for _, rows in sequences:
        for _, span in rows:
            files.setdefault(span.file, len(files) + 1)
    data, start = section.data, section.begin()
    data += struct.pack("<H", _VERSION)
    header = section.begin()
    data += struct.pack("<BBbBB", 1, 1, _LINE_BASE, _LINE_RANGE, _FIRST_SPECIAL) + _OPERAND_COUNTS + b"\0"
    data += b"".join(_string(name) + bytes(3) for name in files) + b"\0"
    section.end(header)
    for part, rows in sequences:
        data += _SET_ADDRESS
        section.refer(part.symbol)
        at, place = 0, Span(file, 1)
        for offset, span in rows:
            if span.file != place.file:
                data += bytes((_SET_FILE,)) + _unsigned(files[span.file])
            data += _row(offset - at, span.line - place.line)
            at, place = offset, span
        data += bytes((_ADVANCE_PC,)) + _unsigned(part.size - at) + _END_SEQUENCE
    section.end(start)


def _row(code_bytes: int, lines: int) -> bytes:
    special = lines - _LINE_BASE + _LINE_RANGE * code_bytes + _FIRST_SPECIAL
    if 0 <= lines - _LINE_BASE < _LINE_RANGE and special < 256:
        return bytes((special,))
    return bytes((_ADVANCE_PC, *_unsigned(code_bytes), _ADVANCE_LINE, *_signed(lines), _COPY))


def _string(text: str) -> bytes:
    return text.replace("\0", "").encode("utf-8", "backslashreplace") + b"\0"


def _unsigned(value: int) -> bytes:
    return bytes((value,)) if value < 0x80 else bytes((value & 0x7F | 0x80,)) + _unsigned(value >> 7)


def _signed(value: int) -> bytes:
    return (
        bytes((value & 0x7F,))
        if -0x40 <= value < 0x40
        else bytes((value & 0x7F | 0x80,)) + _signed(value >> 7)
    )
