"""An image as an ELF executable."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import TYPE_CHECKING

from wcc.link import elf
from wcc.link.image import Image, Section
from wcc.link.module import Chunk, Content
from wcc.link.routine import Part

if TYPE_CHECKING:
    from wcc.link.dwarf.units import Debugged


def executable(image: Image, flags: int, debug: Debugged | None) -> bytes:
    """Raises `CompileError` if a reference in another compiler's code does not reach."""
    sections, names = [], set()
    symbols: list[elf.ElfSymbol] = []
    for section in sorted(image.sections, key=lambda section: section.address):
        name = f"{section.name}.{section.memory.name}" if section.name in names else section.name
        names.add(name)
        data = None if section.load is None else _contents(image, section)
        load = section.address if section.load is None else section.load
        sections.append(
            elf.ElfSection(
                name, elf.FLAGS[section.content], data, section.size, section.align, section.address, load
            )
        )
        symbols += _symbols(image, section, len(sections))
    named = {symbol.name for symbol in symbols}
    symbols += [
        elf.ElfSymbol(name, address, 0, elf.GLOBAL, elf.NOTYPE, elf.ABSOLUTE)
        for name, address in image.symbols.items()
        if name not in named and name.isidentifier()
    ]
    symbols.sort(key=lambda symbol: symbol.binding != elf.LOCAL)
    if debug:
        sections += _debug_sections(image, debug)
    machine = image.board.core.elf_machine
    return elf.write_elf(elf.ElfFile(elf.EXECUTABLE, machine, flags, sections, symbols, image.entry))


def _contents(image: Image, section: Section) -> bytes:
    data = bytearray(section.size)

    def put(address: int, content: bytes) -> None:
        data[address - section.address : address - section.address + len(content)] = content

    for member in section.members:
        if isinstance(member, Chunk):
            put(image.symbols[member.symbol], image.initial_bytes(member.symbol))
        else:
            for block in member.blocks:
                put(image.addresses[block], image.encode(block))
    return bytes(data)


def _symbols(image: Image, section: Section, index: int) -> Iterator[elf.ElfSymbol]:
    kind = elf.FUNC if section.content is Content.CODE else elf.OBJECT
    for member in section.members:
        address = image.symbols[member.symbol]
        linkage = image.linkages.get(member.symbol) if isinstance(member, Part) else member.linkage
        if isinstance(member, Part) or member.named:
            binding = elf.binding(linkage) if linkage else elf.LOCAL
            yield elf.ElfSymbol(member.symbol, address, member.size, binding, kind, index)
        for label in member.labels if isinstance(member, Chunk) else ():
            if not label.linkage.external or image.symbols[label.symbol] == address + label.offset:
                yield elf.ElfSymbol(
                    label.symbol, address + label.offset, label.size, elf.binding(label.linkage), kind, index
                )


def _debug_sections(image: Image, debugged: Debugged) -> Iterator[elf.ElfSection]:
    from wcc.link.dwarf.units import debug_sections

    routines = [(routine, image.linkages[symbol]) for symbol, routine in image.routines.items()]
    for section in debug_sections(debugged, routines, image.chunks):
        for each in section.relocations:
            base = 0 if each.symbol.startswith(".debug_") else image.symbols[each.symbol]
            struct.pack_into("<I", section.data, each.offset, base + each.addend)
        yield elf.ElfSection(section.name, 0, bytes(section.data), len(section.data))
