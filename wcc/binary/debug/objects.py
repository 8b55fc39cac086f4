"""The debug information of the foreign objects in a link, at the addresses that they were given."""

from __future__ import annotations

from collections.abc import Iterator

from wcc.link import elf
from wcc.link.image import Image
from wcc.link.module import ForeignObject

_WORD = 4


def relocated_sections(source: ForeignObject, image: Image) -> Iterator[elf.ElfSection]:
    """Compilers relocate only whole words there. What was not linked lies at 0."""
    for section in source.file.sections:
        if section.name.startswith(".debug_"):
            data = bytearray(elf.uncompressed(section))
            for entry in section.entries:
                if entry.type == source.word_relocation and entry.offset + _WORD <= len(data):
                    value = _value(source, source.file.symbols[entry.symbol], entry.addend, image)
                    data[entry.offset : entry.offset + _WORD] = (value % (1 << 32)).to_bytes(_WORD, "little")
            yield section._replace(data=bytes(data), flags=0)


def _value(source: ForeignObject, symbol: elf.ElfSymbol, addend: int, image: Image) -> int:
    if symbol.section in source.chunks:
        placed = image.chunks.get(source.chunks[symbol.section])
        return 0 if placed is None else placed.address + symbol.value + addend
    if symbol.section in (elf.UNDEFINED, elf.COMMON):
        return image.symbols[symbol.name] + addend if symbol.name in image.symbols else 0
    return symbol.value + addend
