"""The directives that define data, sections and symbols."""

from __future__ import annotations

import re
import struct
from collections.abc import Callable
from functools import cache, partial

from wcc.assembler.expressions import Expression
from wcc.assembler.faults import MOST_ALIGNED, Fault
from wcc.assembler.sections import Alignment, Leb128, Origin, Space, leb128
from wcc.assembler.target import Code, Fixup, Hole, SectionKind
from wcc.assembler.text import STRING, operands, shown, string_bytes, string_text
from wcc.assembler.unit import Position, Unit
from wcc.link import elf
from wcc.machine.isa import Field, Piece
from wcc.support.diagnostics import Span

_SECTION_FLAGS = {"a": elf.ALLOC, "w": elf.WRITE, "x": elf.EXECINSTR, "M": 0, "S": 0, "G": 0}
_TYPES = {"function": elf.FUNC, "func": elf.FUNC, "object": elf.OBJECT, "notype": elf.NOTYPE}
_NATURAL_ALIGN = 8


def _taken(rest: str, least: int, most: int) -> list[str]:
    """The operands, with an empty string for each that is left out."""
    found = operands(rest)
    if not least <= len(found) <= most:
        wanted = f"{least} to {most}" if least < most else str(least)
        raise Fault(f"this directive takes {wanted} operand{'s' * (most != 1)}")
    return found + [""] * (most - len(found))


# Data


@cache
def _data_field(size: int) -> Field:
    return Field(f"{size}-byte", (Piece(0, 8 * size),), low=-(1 << 8 * size), high=(1 << 8 * size) - 1)


def _integers(size: int, unit: Unit, rest: str) -> None:
    hole = Hole(_data_field(size), size, unit.target.data_relocation(size, relative=False))
    for text in operands(rest):
        value = unit.expression(text)
        if isinstance(value, int):
            if not hole.field.accepts(value):
                unit.diagnostics.warning(unit.span, f"{value} is cut to {8 * size} bits")
                value &= hole.field.high
            unit.emit(Code(hole.field.encode(value).to_bytes(size, "little")))
        else:
            unit.emit(Code(bytes(size), (Fixup(0, hole, value),)))


def _strings(end: bytes, unit: Unit, rest: str) -> None:
    for text in operands(rest):
        unit.emit(Code(string_bytes(text) + end))


def _floats(layout: str, unit: Unit, rest: str) -> None:
    for text in operands(rest):
        try:
            unit.emit(Code(struct.pack(layout, float(re.sub("^0[dDfFrR]", "", text)))))
        except (ValueError, OverflowError):
            raise Fault(f"{shown(text)} is not a floating-point number of this size") from None


def _leb128(signed: bool, unit: Unit, rest: str) -> None:
    for value in map(unit.expression, operands(rest)):
        if isinstance(value, int):
            unit.emit(Code(leb128(value, signed)))
        else:
            unit.require_contents()
            unit.end_fragment(Leb128(value, signed), 1)


def _pattern(unit: Unit, text: str, size: int) -> bytes:
    value = unit.constant(text) & (1 << 8 * min(size, 4)) - 1 if text else 0
    if value:
        unit.require_contents()
    return value.to_bytes(size, "little")


def _repeat_bytes(unit: Unit, count: Expression, pattern: bytes) -> None:
    if isinstance(count, int) and 0 <= count <= 4096:
        unit.emit(Code(pattern * count))
    elif pattern:
        unit.end_fragment(Space(count, pattern))


def _space(unit: Unit, rest: str) -> None:
    count, fill = _taken(rest, 1, 2)
    _repeat_bytes(unit, unit.expression(count), _pattern(unit, fill, 1))


def _fill(unit: Unit, rest: str) -> None:
    count, size, fill = _taken(rest, 1, 3)
    width = max(0, min(unit.constant(size or "1"), 8))
    _repeat_bytes(unit, unit.expression(count), _pattern(unit, fill, width))


def _align(is_power: bool, width: int, unit: Unit, rest: str) -> None:
    amount, fill, most = _taken(rest, 1, 3)
    boundary = unit.constant(amount)
    if is_power:
        boundary = 1 << boundary if 0 <= boundary < MOST_ALIGNED.bit_length() else -1
    unit.align(Alignment(boundary or 1, _pattern(unit, fill, width), unit.constant(most or "0") or None))


def _origin(unit: Unit, rest: str) -> None:
    place, fill = _taken(rest, 1, 2)
    unit.end_fragment(Origin(unit.expression(place), _pattern(unit, fill, 1)))


# Sections


def _named_position(unit: Unit, rest: str) -> Position:
    name, *details = operands(rest) or [""]
    name = string_text(name) if name[:1] == '"' else name
    if not re.fullmatch(r"[!-~]+", name):
        raise Fault(f"expected the name of a section, not {shown(name)}")
    subsection = unit.constant(details.pop(0)) if details and details[0].isdecimal() else 0
    if not details:
        return Position(unit.section(name), subsection)
    letters = string_text(details[0])
    flags = unit.target.section_flags("".join(each for each in letters if each not in _SECTION_FLAGS))
    flags |= sum(flag for letter, flag in _SECTION_FLAGS.items() if letter in letters)
    zeros = len(details) > 1 and details[1].strip('@%"') == "nobits"
    return Position(unit.section(name, SectionKind(flags, zeros)), subsection)


def _push_section(unit: Unit, rest: str) -> None:
    position = _named_position(unit, rest)
    unit.pushed.append((unit.position, unit.previous))
    unit.move_to(position)


def _pop_section(unit: Unit, rest: str) -> None:
    if not unit.pushed:
        raise Fault(".popsection without .pushsection")
    unit.position, unit.previous = unit.pushed.pop()


def _usual_section(name: str, unit: Unit, rest: str) -> None:
    unit.move_to(Position(unit.section(name), unit.constant(rest or "0")))


# Symbols


def assign(unit: Unit, name: str, text: str) -> None:
    if name == ".":
        _origin(unit, text)
    else:
        unit.equate(name, unit.expression(text))


def _assign_once(unit: Unit, rest: str) -> None:
    name, text = _taken(rest, 2, 2)
    value = unit.expression(text)
    unit.new_symbol(name).equals = value


def _bind(binding: int, unit: Unit, rest: str) -> None:
    for symbol in map(unit.symbol, operands(rest) or [""]):
        if (symbol.binding, binding) != (elf.WEAK, elf.GLOBAL):
            symbol.binding = binding
        if binding == elf.LOCAL:
            unit.declared_local.add(symbol)


def _type(unit: Unit, rest: str) -> None:
    match = re.fullmatch(r"([^\s,]+)[\s,]+[@%#\"]?(?:STT_)?(\w+)\"?", rest)
    if match is None or match[2].lower() not in _TYPES:
        raise Fault("expected a name, and @function or @object")
    unit.symbol(match[1]).type = _TYPES[match[2].lower()]


def _size(unit: Unit, rest: str) -> None:
    name, size = _taken(rest, 2, 2)
    unit.symbol(name).size = unit.expression(size)


def _common(local: bool, unit: Unit, rest: str) -> None:
    name, size_text, align_text = _taken(rest, 2, 3)
    size = unit.constant(size_text)
    align = unit.constant(align_text or "0") or min(1 << max(size, 1).bit_length() - 1, _NATURAL_ALIGN)
    if not 0 <= size < 1 << 32 or align & align - 1 or not 0 < align <= MOST_ALIGNED:
        raise Fault("expected a size, and an alignment that is a power of two")
    symbol = unit.symbol(name) if unit.symbol(name).common_align else unit.new_symbol(name)
    symbol.size, symbol.type = size, elf.OBJECT
    if not local and symbol not in unit.declared_local:
        symbol.binding, symbol.common_align = elf.GLOBAL, align
        return
    position, unit.position = unit.position, Position(unit.section(".bss"), 1)
    unit.align(Alignment(align, b"\0"))
    unit.place(symbol)
    _repeat_bytes(unit, size, b"\0")
    unit.position = position


# Source lines and messages


def _file(unit: Unit, rest: str) -> None:
    if numbered := re.match(rf"([0-9]{{1,9}})\s+({STRING})", rest):
        unit.files[int(numbered[1])] = string_text(numbered[2])


def _location(unit: Unit, rest: str) -> None:
    numbers = re.match(r"([0-9]{1,9})\s+([0-9]{1,9})", rest)
    if numbers is None or int(numbers[1]) not in unit.files:
        raise Fault("expected the number that .file gave a file, and a line")
    unit.source_line = Span(unit.files[int(numbers[1])], int(numbers[2]))


def _error(unit: Unit, rest: str) -> None:
    raise Fault(string_text(rest) if rest else "the source asks for an error here")


_Action = Callable[[Unit, str], object]
_ROWS: dict[str, _Action] = {
    "byte": partial(_integers, 1),
    "short hword 2byte uahalf": partial(_integers, 2),
    "word long int 4byte uaword": partial(_integers, 4),
    "quad 8byte uaxword": partial(_integers, 8),
    "ascii": partial(_strings, b""),
    "asciz string": partial(_strings, b"\0"),
    "float single": partial(_floats, "<f"),
    "double": partial(_floats, "<d"),
    "uleb128": partial(_leb128, False),
    "sleb128": partial(_leb128, True),
    "space skip zero": _space,
    "fill": _fill,
    "org": _origin,
    "align p2align": partial(_align, True, 1),
    "p2alignw": partial(_align, True, 2),
    "p2alignl": partial(_align, True, 4),
    "balign": partial(_align, False, 1),
    "balignw": partial(_align, False, 2),
    "balignl": partial(_align, False, 4),
    "section": lambda unit, rest: unit.move_to(_named_position(unit, rest)),
    "pushsection": _push_section,
    "popsection": _pop_section,
    "previous": lambda unit, rest: unit.move_to(unit.previous),
    "subsection": lambda unit, rest: _usual_section(unit.position.section.name, unit, rest),
    **{
        name: partial(_usual_section, f".{name}")
        for name in ("text", "data", "bss", "rodata", "sdata", "sbss", "zdata", "zbss")
    },
    "set equ": lambda unit, rest: assign(unit, *_taken(rest, 2, 2)),
    "equiv eqv": _assign_once,
    "global globl": partial(_bind, elf.GLOBAL),
    "weak": partial(_bind, elf.WEAK),
    "local": partial(_bind, elf.LOCAL),
    "type": _type,
    "size": _size,
    "comm": partial(_common, False),
    "lcomm blcomm": partial(_common, True),
    "file": _file,
    "loc": _location,
    "error err": _error,
    # These speak of listings, of shared libraries, or of what is assumed anyway.
    """extern ident hidden protected internal version func endfunc list nolist title sbttl psize eject
    stabs stabn stabd line""": lambda unit, rest: None,
}
DIRECTIVES = {f".{name}": action for names, action in _ROWS.items() for name in names.split()}
