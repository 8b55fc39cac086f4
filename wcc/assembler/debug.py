"""Describes where each instruction of an assembled unit was written, as DWARF."""

from __future__ import annotations

import os
from collections.abc import Sequence

from wcc.assembler.expressions import Symbol
from wcc.assembler.output import Contents, Reference, lines
from wcc.assembler.sections import Section
from wcc.assembler.target import SectionKind
from wcc.assembler.unit import Unit
from wcc.link.dwarf.encoding import DebugSection, Entry, EntryWriter, Tag
from wcc.link.dwarf.lines import LineTable, Stretch
from wcc.link.module import WORD
from wcc.lir.ir import Address
from wcc.support.diagnostics import NOWHERE
from wcc.support.files import remapped
from wcc.support.version import VERSION

_ASSEMBLY_LANGUAGE = 0x8001


def add_lines(unit: Unit, contents: dict[Section, Contents], path: str, prefix_maps: Sequence[str]) -> None:
    """A compiler's output brings its own entries, and wants only the table that its `.loc` lines describe."""
    stretches = [Stretch(each.name, each.size, rows) for each in contents if (rows := lines(each))]
    table = DebugSection(".debug_line")
    if not stretches or (table.name in unit.sections and unit.sections[table.name].size):
        return
    made = [table]
    if ".debug_info" not in unit.sections:
        writer = EntryWriter()
        entry = Entry(
            Tag.COMPILE_UNIT,
            producer=f"wccpy {VERSION}",
            language=_ASSEMBLY_LANGUAGE,
            name=remapped(path, prefix_maps),
            comp_dir=remapped(os.getcwd(), prefix_maps),
            stmt_list=table.here,
            low_pc=Address(stretches[0].symbol),
            high_pc=Address(stretches[0].symbol, stretches[0].size),
        )
        writer.write_unit(entry)
        made += [writer.info, writer.abbreviations]
    files = LineTable(unit.files.get(1, path))
    for _, name in sorted(unit.files.items()):
        files.number(name)
    files.write(table, stretches, prefix_maps)
    for each in made:
        unit.section(each.name, SectionKind(0)).size = len(each.data)
    for each in made:
        contents[unit.sections[each.name]] = Contents(bytes(each.data), _references(unit, each))


def _references(unit: Unit, section: DebugSection) -> list[Reference]:
    kind, found = unit.target.data_relocation(WORD, relative=False), []
    assert kind is not None
    for relocation in section.relocations:
        start = Symbol("", NOWHERE)
        start.fragment = unit.sections[relocation.symbol].open_fragment(0)
        found.append(Reference(relocation.offset, kind, start, relocation.addend - start.address))
    return found
