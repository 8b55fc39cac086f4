"""Tells one build of a program from another."""

from __future__ import annotations

import hashlib

from wcc.link.image import Image

_DIGITS = 16


def checksum(image: Image) -> str:
    """Of the code and initial data with their addresses. Symbols and debug information do not count."""
    parts = [
        (each.address, image.initial_bytes(name)) for name, each in image.chunks.items() if each.chunk.data
    ]
    blocks = (block for symbol in image.routines for block in image.functions[symbol].blocks)
    parts += [(image.addresses[block], image.encode(block)) for block in blocks]
    digest = hashlib.sha256()
    for address, data in sorted(parts):
        digest.update(address.to_bytes(4, "little") + len(data).to_bytes(4, "little") + data)
    return digest.hexdigest()[:_DIGITS]
