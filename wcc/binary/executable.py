"""A linked ELF file from any tool, as an image whose functions are still to be decoded."""

from __future__ import annotations

from collections.abc import Iterator

from wcc.link import elf
from wcc.link.image import Image, PlacedChunk, Relocator, Section
from wcc.link.module import Chunk, Content, Label, Linkage
from wcc.lir.placement import Placement
from wcc.machine.board import Board, Memory
from wcc.support.diagnostics import CompileError, Span


def read_executable(data: bytes, path: str, machine: int) -> elf.ElfFile:
    """Raises `CompileError` unless it is a sound executable with code for that machine."""
    try:
        file = elf.read_elf(data)
        if file.machine != machine:
            raise ValueError("this executable is not for TriCore")
        if file.type != elf.EXECUTABLE:
            raise ValueError("this ELF file is not a linked executable")
        file = file._replace(sections=[_as_run(section, file.entry) for section in file.sections])
        if not any(_content(section) is Content.CODE for _, section in _loaded(file)):
            raise ValueError("this executable has no section with code")
    except ValueError as fault:
        raise CompileError.at(Span(path, 0, 0), str(fault)) from None
    return file


def _as_run(section: elf.ElfSection, entry: int) -> elf.ElfSection:
    """TASKING's linker does not mark the section of the reset vector as code."""
    holds_entry = section.flags & elf.ALLOC and 0 <= entry - section.address < section.size
    return section._replace(flags=section.flags | elf.EXECINSTR) if holds_entry else section


def homeless_sections(file: elf.ElfFile, board: Board) -> list[elf.ElfSection]:
    """Those that do not lie in one memory of the board, or in one from which their code can run."""
    return [section for _, section in _loaded(file) if _home(section, board) is None]


def image_of(file: elf.ElfFile, path: str, board: Board, relocator: Relocator) -> Image:
    """Each section is one chunk. One that has no memory of the board to itself is left out, as unknown."""
    image = Image(board, Placement(), relocator)
    image.files = (path,)
    labels = _labels(file)
    overlaid = _overlaid(file)
    for index, section in _loaded(file):
        if (memory := _home(section, board)) is None or index in overlaid:
            continue
        name, content = f"{path}:{index}{section.name}", _content(section)
        linkage, named = Linkage(section=section.name), tuple(labels.get(index, ()))
        chunk = Chunk(name, content, section.size, section.data, linkage, Span(path, 0, 0), labels=named)
        image.chunks[name] = PlacedChunk(chunk, section.address, memory)
        image.sections.append(
            Section(section.name, content, memory, section.address, chunk.size, None, (chunk,))
        )
    # Local symbols come first, so a global one replaces a local one of its name.
    defined = (each for each in file.symbols if each.name and each.section != elf.UNDEFINED)
    image.symbols = {each.name: each.value for each in defined if each.type <= elf.FUNC}
    return image


def _loaded(file: elf.ElfFile) -> Iterator[tuple[int, elf.ElfSection]]:
    return (
        (index, each) for index, each in enumerate(file.sections, 1) if each.flags & elf.ALLOC and each.size
    )


def _overlaid(file: elf.ElfFile) -> set[int]:
    """The sections with contents that share an address. Which of them is there at a time is not known."""
    found: set[int] = set()
    last, end = 0, 0
    filled = (pair for pair in _loaded(file) if pair[1].data is not None)
    for index, section in sorted(filled, key=lambda pair: pair[1].address):
        if section.address < end:
            found.update((last, index))
        if section.address + section.size > end:
            last, end = index, section.address + section.size
    return found


def _content(section: elf.ElfSection) -> Content:
    if section.data is None:
        return Content.DATA
    if section.flags & elf.EXECINSTR:
        return Content.CODE
    return Content.DATA if section.flags & elf.WRITE else Content.CONSTANT


def _home(section: elf.ElfSection, board: Board) -> Memory | None:
    memory = board.memory_at(section.address)
    if memory is None or section.address + section.size > memory.end:
        return None
    return memory if memory.fetch or _content(section) is not Content.CODE else None


def _labels(file: elf.ElfFile) -> dict[int, list[Label]]:
    """By section. Without a type or a size, only a global symbol is taken to start something."""
    labels: dict[int, list[Label]] = {}
    for symbol in file.symbols:
        external = symbol.binding != elf.LOCAL
        typed = symbol.type in (elf.FUNC, elf.OBJECT) or (symbol.type == elf.NOTYPE and external)
        if not (typed and symbol.name and 1 <= symbol.section <= len(file.sections)):
            continue
        section = file.sections[symbol.section - 1]
        offset = symbol.value - section.address
        if 0 <= offset < section.size and (
            symbol.type != elf.OBJECT or _content(section) is not Content.CODE
        ):
            label = Label(symbol.name, offset, symbol.size, Linkage(external))
            labels.setdefault(symbol.section, []).append(label)
    # TASKING keeps a section for each function, whose name outlives the symbols.
    for index, section in _loaded(file) if not labels else ():
        if section.name.startswith(".text.") and (name := section.name.rpartition(".")[2]):
            labels[index] = [Label(name, 0, section.size, Linkage())]
    return labels
