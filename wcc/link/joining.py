"""Makes one relocatable object of two that stem from one source file, and so see each other's local names."""

from __future__ import annotations

from wcc.link import elf


def joined(first: elf.ElfFile, second: elf.ElfFile) -> elf.ElfFile:
    shift = len(first.sections)
    later = [
        each._replace(section=each.section + shift) if 0 < each.section <= len(second.sections) else each
        for each in second.symbols
    ]
    every = [*first.symbols, *later]
    chosen: dict[str, int] = {}
    for index in sorted(range(len(every)), key=lambda index: every[index].section == elf.UNDEFINED):
        chosen.setdefault(every[index].name, index)
    meant = [
        chosen[each.name] if each.section == elf.UNDEFINED else index for index, each in enumerate(every)
    ]
    kept = sorted(set(meant), key=lambda index: (every[index].binding != elf.LOCAL, index))
    numbers = {index: number for number, index in enumerate(kept)}
    sections = [
        section._replace(
            entries=[e._replace(symbol=numbers[meant[start + e.symbol]]) for e in section.entries]
        )
        for start, file in ((0, first), (len(first.symbols), second))
        for section in file.sections
    ]
    return first._replace(sections=sections, symbols=[every[index] for index in kept])
