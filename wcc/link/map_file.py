"""The map of a linked program: how full each memory is, and what lies where."""

from __future__ import annotations

from collections.abc import Iterator

from wcc.link.image import Image, RegionUse, Section
from wcc.link.module import Chunk
from wcc.link.routine import Part
from wcc.lir.ir import Address

_NAME_WIDTH = 28


def memory_usage(image: Image) -> list[str]:
    """The script's regions, or else the board's memories."""
    board = image.board
    regions = image.regions or [
        RegionUse(name, board.memory(name).base, board.memory(name).size, used)
        for name, used in image.usage.items()
        if not board.memory(name).peripheral
    ]
    width = max(len("Memory"), 0, *(len(each.name) for each in regions))
    lines = [f"{'Memory':{width}}  {'Origin':10}  {'Size':>10}  {'Used':>10}  {'Free':>10}  {'Full':>7}"]
    for name, origin, size, used in regions:
        amounts = f"{size:10}  {used:10}  {size - used:10}  {used / (size or 1):7.2%}"
        lines.append(f"{name:{width}}  {origin:#010x}  {amounts}")
    return lines


def map_text(image: Image, cross_references: bool = False) -> str:
    lines = ["Memory use, in bytes", "", *memory_usage(image), "", f"Entry point: {image.entry:#010x}"]
    areas = {"Stack": image.stack, "Interrupt stack": image.interrupt_stack}
    areas |= {"Context save areas": image.contexts, "Heap": image.heap}
    lines += [f"{name}: {area.start:#010x} to {area.stop:#010x}" for name, area in areas.items() if area]
    lines += ["", "Sections, each with its members, their sizes and their files"]
    shown: set[str] = set()
    for section in sorted(image.sections, key=lambda each: each.address):
        lines += ["", *_section(image, section, shown)]
    others = sorted((address, name) for name, address in image.symbols.items() if name.isidentifier())
    lines += ["", "Other symbols", ""]
    lines += [f" {name:{_NAME_WIDTH}} {address:#010x}" for address, name in others if name not in shown]
    if cross_references:
        lines += ["", "Cross references: each symbol, and what names it", "", *_cross_references(image)]
    return "\n".join([*lines, ""])


def _section(image: Image, section: Section, shown: set[str]) -> Iterator[str]:
    load = "  not loaded" if section.load is None else f"  loaded at {section.load:#010x}"
    place = f"{section.address:#010x} {section.size:8}  {section.memory.name}"
    yield f"{section.name:{_NAME_WIDTH + 1}} {place}{load if section.load != section.address else ''}"
    for member in sorted(section.members, key=lambda each: image.symbols[each.symbol]):
        address = image.symbols[member.symbol]
        shown.add(member.symbol)
        if member.size or (isinstance(member, Chunk) and member.labels):
            name, file = _name_and_file(image, member)
            yield f" {name:{_NAME_WIDTH}} {address:#010x} {member.size:8}  {file}".rstrip()
        for label in sorted(member.labels if isinstance(member, Chunk) else (), key=lambda each: each.offset):
            shown.add(label.symbol)
            place = f"{address + label.offset:#010x} {label.size or '':8}"
            yield f"  {label.symbol:{_NAME_WIDTH - 1}} {place}".rstrip()


def _name_and_file(image: Image, member: Part | Chunk) -> tuple[str, str]:
    if isinstance(member, Chunk):
        source = member.linkage.input
        return member.symbol if member.named else source.name or "(data)", source.file or member.span.file
    symbol = member.symbol if member.symbol in image.routines else member.symbol.rpartition(".in_")[0]
    return member.symbol, image.linkages[symbol].input.file or image.functions[symbol].span.file


def _cross_references(image: Image) -> Iterator[str]:
    users: dict[str, set[str]] = {}
    for symbol, function in image.functions.items():
        for instr in (instr for block in function.blocks for instr in block.instrs):
            named = [arg.symbol for arg in instr.args if type(arg) is Address]
            for name in (*named, *((instr.call and instr.call.direct and instr.call.targets) or ())):
                users.setdefault(name, set()).add(symbol)
    for chunk, *_ in image.chunks.values():
        for relocation in chunk.relocations:
            users.setdefault(relocation.symbol, set()).add(chunk.symbol if chunk.named else chunk.span.file)
    for name in sorted(filter(str.isidentifier, users)):
        yield f" {name:{_NAME_WIDTH}} {' '.join(sorted(users[name]))}"
