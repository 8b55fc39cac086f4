"""Enters the sections of a located plan in an image."""

from __future__ import annotations

from collections.abc import Callable

from wcc.link.image import Image, PlacedChunk, Section
from wcc.link.locating import Filler, Located, LocatedSection
from wcc.link.module import Chunk, Content
from wcc.link.plan import Trait
from wcc.link.routine import Part
from wcc.machine.board import Memory
from wcc.machine.isa import WORD_MASK
from wcc.machine.sections import is_retained


def fill_image(image: Image, located: Located, memory_of: Callable[[LocatedSection, int], Memory]) -> None:
    """`memory_of` says which memory holds an address of a section."""
    for section in located.sections:
        loaded = Trait.LOADED in section.traits
        placed = [(member.item, address) for member, address in section.members]
        placed += [(_chunk(section, each), each.address) for each in section.fillers if loaded]
        items: list[Part | Chunk] = []
        for item, address in placed:
            image.symbols[item.symbol] = address
            if isinstance(item, Chunk):
                if not loaded and (item.data is not None or item.content is Content.CONSTANT):
                    item = item._replace(content=Content.DATA, data=None, relocations=())
                if is_retained(item.linkage.section):
                    image.unset.add(item.symbol)
                image.chunks[item.symbol] = PlacedChunk(item, address, memory_of(section, address))
            items.append(item)
        has_symbols = any(not isinstance(each, Chunk) or each.named or each.labels for each in items)
        if (has_symbols or section.size) and Trait.ALLOCATED in section.traits:
            image.sections.append(
                Section(
                    section.planned.name,
                    _content(section, items),
                    memory_of(section, section.address),
                    section.address,
                    section.size,
                    section.load if loaded else None,
                    tuple(items),
                    section.align,
                )
            )
    for name, symbol in located.symbols.items():
        image.symbols.setdefault(name, symbol.value.address & WORD_MASK)


def _chunk(section: LocatedSection, filler: Filler) -> Chunk:
    data = (filler.pattern * -(-filler.size // len(filler.pattern)))[: filler.size]
    content = Content.DATA if Trait.WRITABLE in section.traits else Content.CONSTANT
    name = f"{section.planned.name}+{filler.address - section.address:#x}"
    return Chunk(name, content, filler.size, data, span=section.planned.span, named=False)


def _content(section: LocatedSection, items: list[Part | Chunk]) -> Content:
    kinds = {each.content if isinstance(each, Chunk) else Content.CODE for each in items}
    if Content.CODE in kinds:
        return Content.CODE
    mutable = Content.DATA in kinds or Trait.WRITABLE in section.traits or Trait.LOADED not in section.traits
    return Content.DATA if mutable else Content.CONSTANT
