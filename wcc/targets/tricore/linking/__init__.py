"""Linking for TriCore: from compiled functions to an image and an ELF file.

What only some runs need is in `assembly`, `object_writer` and `object_reader`.
"""

from __future__ import annotations

from wcc.link.module import module_of
from wcc.targets.tricore.linking.executable import elf_bytes
from wcc.targets.tricore.linking.light_calls import LIGHT_CALLS
from wcc.targets.tricore.linking.linker import LinkCache, link
from wcc.targets.tricore.linking.routines import ALIGN, REORDER
from wcc.targets.tricore.linking.small_data import SMALL_DATA, default_placement

LINK_SWITCHES = (SMALL_DATA, REORDER, ALIGN, LIGHT_CALLS)

__all__ = ["LINK_SWITCHES", "LinkCache", "default_placement", "elf_bytes", "link", "module_of"]
