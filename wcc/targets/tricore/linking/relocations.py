"""How addresses get into instructions: the parts of an `Address`, and the ELF relocations."""

from __future__ import annotations

from typing import NamedTuple

from wcc.link.image import Relocator
from wcc.link.module import POINTER, Relocation
from wcc.machine.isa import WORD_MASK, Field, Piece
from wcc.targets.tricore.formats import ADDRESS24, CONST16, DISP15, DISP24, OFF10, OFF16, OFF18, UCONST16

HIGH, LOW, SMALL, ABSOLUTE = "hi", "lo", "sda", "abs"
_RELATIVE = "relative"


class Kind(NamedTuple):
    number: int
    """In an ELF file."""
    part: str
    field: Field


_WORD = Field("word", (Piece(0, 32),), low=-0x8000_0000, high=WORD_MASK)
KINDS = {
    "32REL": Kind(1, _RELATIVE, _WORD),
    POINTER: Kind(2, ABSOLUTE, _WORD),
    "24REL": Kind(3, _RELATIVE, DISP24),
    "24ABS": Kind(4, ABSOLUTE, ADDRESS24),
    "16SM": Kind(5, SMALL, OFF16),
    "HIADJ": Kind(6, HIGH, UCONST16),
    "LO": Kind(7, LOW, CONST16),
    "LO2": Kind(8, LOW, OFF16),
    "18ABS": Kind(9, ABSOLUTE, OFF18),
    "10SM": Kind(10, SMALL, OFF10),
    "15REL": Kind(11, _RELATIVE, DISP15),
}


def kind_for(part: str, field: Field) -> str:
    """The relocation that puts this part of an address into this field."""
    return next(name for name, kind in KINDS.items() if (kind.part, kind.field) == (part, field))


def part_of(part: str, address: int, base: int) -> int:
    if part == HIGH:
        return address + 0x8000 >> 16 & 0xFFFF
    if part == LOW:
        return (address + 0x8000 & 0xFFFF) - 0x8000
    return address - base if part == SMALL else address


def _patch(data: bytearray, relocation: Relocation, place: int, address: int, base: int) -> None:
    _, part, field = KINDS[relocation.kind]
    value = address - place if part == _RELATIVE else part_of(part, address, base)
    span = slice(relocation.offset, relocation.offset + 4)
    word = int.from_bytes(data[span], "little")
    if field is DISP24 and not field.accepts(value) and ADDRESS24.accepts(address):
        # j, jl and call differ from their absolute forms in one bit.
        field, value, word = ADDRESS24, address, word | 0x80
    data[span] = (word & ~field.mask | field.encode(value)).to_bytes(4, "little")


RELOCATOR = Relocator(part_of, _patch)
