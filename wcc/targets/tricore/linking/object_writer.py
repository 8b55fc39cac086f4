"""A module as an ELF relocatable object."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import TYPE_CHECKING

from wcc.link import elf
from wcc.link.joining import joined
from wcc.link.module import Chunk, Linkage, Module, Relocation
from wcc.link.payload import payload_section
from wcc.link.reserve import align_up
from wcc.link.routine import Routine, opcode
from wcc.lir.ir import Address
from wcc.machine.board import Board
from wcc.support.goal import Goal
from wcc.targets.tricore.linking.executable import ELF_FLAGS, REACH_FLAGS
from wcc.targets.tricore.linking.relocations import KINDS, kind_for
from wcc.targets.tricore.linking.unlinked import UnlinkedSection, unlinked_sections

if TYPE_CHECKING:
    from wcc.link.dwarf.units import Debugged


def object_bytes(
    module: Module,
    board: Board,
    goal: Goal,
    payload: bytes,
    debug: Debugged | None = None,
    assembled: Sequence[elf.ElfFile] = (),
) -> bytes:
    """The module must have been compiled with the empty placement. `assembled` is the rest of its source."""
    unlinked = unlinked_sections(module, board, goal)
    symbols: list[elf.ElfSymbol] = []
    made = [_section(each, index, symbols) for index, each in enumerate(unlinked, 1)]
    if debug:
        from wcc.link.dwarf.units import debug_sections

        routines = [
            (each, linkage) for s in unlinked for each, linkage in s.members if isinstance(each, Routine)
        ]
        for part in debug_sections(debug, routines, {each.symbol for each in module.definitions}):
            made.append((elf.ElfSection(part.name, 0, bytes(part.data), len(part.data)), part.relocations))
            symbols.append(elf.ElfSymbol(part.name, 0, 0, elf.LOCAL, elf.SECTION, len(made)))
    defined = {symbol.name for symbol in symbols}
    for name in dict.fromkeys(each.symbol for _, relocations in made for each in relocations):
        if name not in defined:
            binding = elf.WEAK if name in module.optional else elf.GLOBAL
            symbols.append(elf.ElfSymbol(name, 0, 0, binding, elf.NOTYPE, elf.UNDEFINED))
    symbols.sort(key=lambda symbol: symbol.binding != elf.LOCAL)
    numbers = {symbol.name: number for number, symbol in enumerate(symbols)}
    sections = [
        section._replace(
            entries=[
                elf.Entry(r.offset, KINDS[r.kind].number, numbers[r.symbol], _signed(r.addend))
                for r in relocations
            ]
        )
        for section, relocations in made
    ]
    file = elf.ElfFile(
        elf.RELOCATABLE, board.core.elf_machine, ELF_FLAGS[board.core.version], sections, symbols
    )
    file = reduce(joined, assembled, file)
    return elf.write_elf(file._replace(sections=[*file.sections, payload_section(payload, file.sections)]))


def _signed(word: int) -> int:
    return (word + 0x8000_0000 & 0xFFFF_FFFF) - 0x8000_0000


def _section(
    section: UnlinkedSection, index: int, symbols: list[elf.ElfSymbol]
) -> tuple[elf.ElfSection, list[Relocation]]:
    data, size, largest = bytearray(), 0, 1
    relocations: list[Relocation] = []

    def define(name: str, offset: int, size: int, linkage: Linkage, kind: int) -> None:
        symbols.append(elf.ElfSymbol(name, offset, size, elf.binding(linkage), kind, index))

    for member, linkage in section.members:
        align = linkage.align if isinstance(member, Chunk) else member.parts[0].align
        start, largest = align_up(size, align), max(largest, align)
        size, first = start + member.size, len(symbols)
        if isinstance(member, Chunk):
            content, found = member.data or b"", list(member.relocations)
            define(member.symbol, start, member.size, linkage, elf.OBJECT)
        else:
            content, found = _encode(member)
            define(member.function.symbol, start, member.size, linkage, elf.FUNC)
            for label, block in member.labels.items():
                define(
                    label,
                    start + member.offsets[block],
                    0,
                    Linkage(member.function.labels.get(label, False)),
                    elf.NOTYPE,
                )
        for alias in linkage.aliases:
            define(alias.symbol, start, member.size, Linkage(True, alias.weak), symbols[first].type)
        if not section.is_blank:
            data += bytes(start - len(data)) + content.ljust(member.size, b"\0")
        relocations += [each._replace(offset=start + each.offset) for each in found]
    contents = None if section.is_blank else bytes(data)
    flags = elf.FLAGS[section.content] | REACH_FLAGS[section.reach]
    return elf.ElfSection(section.name, flags, contents, size, largest), relocations


def _encode(routine: Routine) -> tuple[bytes, list[Relocation]]:
    code, relocations = bytearray(), []
    for block in routine.function.blocks:
        code += bytes(routine.offsets[block] - len(code))
        for instr in block.instrs:
            op, offset = opcode(instr), len(code)
            args, target = instr.args[: len(op.args)], offset
            for position, (field, arg) in enumerate(zip(op.args, args, strict=True)):
                if type(arg) is Address:
                    relocations.append(Relocation(offset, kind_for(arg.part, field), arg.symbol, arg.offset))
                    args[position] = 0
            if op.target and instr.call and instr.call.targets:
                relocations.append(Relocation(offset, "24REL", instr.call.targets[0], 0))
            elif op.target:
                target = routine.offsets[block.successors[0].target]
            code += op.encode(instr.defs[: len(op.defs)], args, offset, target)
    return bytes(code), relocations
