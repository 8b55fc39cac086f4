"""Other forms of a linked ELF file: without its symbols, with fewer sections, or as bytes to flash."""

from __future__ import annotations

from collections.abc import Callable

from wcc.link import elf
from wcc.link.flash_formats import Run

_TABLES = (".symtab", ".strtab", ".shstrtab", ".rela")
"""The writer makes these anew."""


def loaded_runs(file: elf.ElfFile) -> list[Run]:
    return [Run(each.load, each.data) for each in file.sections if each.flags & elf.ALLOC and each.data]


def own_sections(file: elf.ElfFile) -> list[elf.ElfSection]:
    return [each for each in file.sections if each.flags & elf.ALLOC or not each.name.startswith(_TABLES)]


def with_sections(file: elf.ElfFile, keeps: Callable[[elf.ElfSection], object]) -> elf.ElfFile:
    """The symbols of the other sections go too."""
    kept = list(filter(keeps, own_sections(file)))
    numbers = {id(each): number for number, each in enumerate(kept, 1)}
    renumbered = {old: numbers.get(id(each)) for old, each in enumerate(file.sections, 1)}
    symbols = [
        each._replace(section=number)
        for each in file.symbols
        if (number := renumbered.get(each.section, each.section)) is not None
    ]
    return file._replace(sections=[each._replace(entries=()) for each in kept], symbols=symbols)


def stripped(file: elf.ElfFile, symbols_too: bool) -> elf.ElfFile:
    file = with_sections(file, lambda each: not each.name.startswith(".debug"))
    return file._replace(symbols=()) if symbols_too else file
