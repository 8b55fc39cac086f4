"""TriCore's marks on an ELF file."""

from __future__ import annotations

from typing import TYPE_CHECKING

from wcc.link.executable import executable
from wcc.link.image import Image
from wcc.lir.placement import Reach

if TYPE_CHECKING:
    from wcc.link.dwarf.units import Debugged

ELF_FLAGS = {
    0x110: 0x8000_0000, 0x120: 0x4000_0000, 0x130: 0x2000_0000, 0x131: 0x0080_0000,
    0x160: 0x0040_0000, 0x161: 0x0020_0000, 0x162: 0x0010_0000,
}  # fmt: skip
"""By `Core.version`."""
REACH_FLAGS = {Reach.FAR: 0, Reach.SMALL: 0x40_0000, Reach.ABSOLUTE: 0x20_0000}
"""Of a section."""


def elf_bytes(image: Image, debug: Debugged | None = None) -> bytes:
    return executable(image, ELF_FLAGS[image.board.core.version], debug)
