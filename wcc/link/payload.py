"""The section in which an object of ours carries its program for the link step."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterable, Sequence

from wcc.link import elf

SECTION = ".wccpy"
FORMAT = 1
_MAGIC = b"WCCP"
_HEADER = struct.Struct("<4sIIII")
"""The magic, the format, the bytes of the object's code and data, the payload's length and its CRC-32."""


def payload_section(payload: bytes, others: Iterable[elf.ElfSection]) -> elf.ElfSection:
    data = _HEADER.pack(_MAGIC, FORMAT, _loaded_bytes(others), len(payload), zlib.crc32(payload)) + payload
    return elf.ElfSection(SECTION, 0, data, len(data))


def find_payload(sections: Sequence[elf.ElfSection]) -> bytes | None:
    """None if there is none, or if another linker has joined this object to others.

    Raises `ValueError` with a sentence for the user.
    """
    data = next((section.data for section in sections if section.name == SECTION), None)
    if data is None:
        return None
    magic, version, loaded, length, checksum = _HEADER.unpack(data[: _HEADER.size].ljust(_HEADER.size))
    if magic == _MAGIC and version > FORMAT:
        raise ValueError(f"this object has format {version}, so a later version of wccpy wrote it")
    payload = data[_HEADER.size : _HEADER.size + length]
    if magic != _MAGIC or not version or zlib.crc32(payload) != checksum:
        raise ValueError(f"the section {SECTION} of this object is damaged: compile it again")
    return payload if len(data) == _HEADER.size + length and loaded == _loaded_bytes(sections) else None


def _loaded_bytes(sections: Iterable[elf.ElfSection]) -> int:
    return sum(section.size for section in sections if section.flags & elf.ALLOC) & 0xFFFF_FFFF
