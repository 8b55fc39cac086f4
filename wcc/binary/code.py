"""The instructions in a linked image's bytes."""

from __future__ import annotations

from wcc.link.image import Image
from wcc.link.module import Content
from wcc.machine.isa import Decoded, Decoder

_LONGEST = 4
"""Bytes of an instruction."""


class Code:
    def __init__(self, image: Image, decoder: Decoder) -> None:
        self._image, self._decoder = image, decoder
        self._start, self._bytes = 0, b""
        """The stretch that was read last."""
        self._chunks: dict[str, bytes] = {}

    def holds(self, address: int) -> bool:
        return not address & 1 and bool(self.bytes_at(address))

    def instruction(self, address: int) -> Decoded | None:
        data = self.bytes_at(address)
        found = self._decoder(int.from_bytes(data, "little"), address)
        return found if found is not None and found.op.size <= len(data) and not address & 1 else None

    def bytes_at(self, address: int) -> bytes:
        """As many as an instruction may have. Fewer where the code ends, and none outside it."""
        if not 0 <= address - self._start < len(self._bytes):
            self._start, self._bytes = self._stretch(address)
        return self._bytes[address - self._start : address - self._start + _LONGEST]

    def _stretch(self, address: int) -> tuple[int, bytes]:
        image = self._image
        if (found := image.block_at(address)) is not None:
            return image.addresses[found[1]], image.encode(found[1])
        placed = image.chunk_at(address)
        if placed is None or placed.chunk.content is not Content.CODE:
            return address, b""
        symbol = placed.chunk.symbol
        if symbol not in self._chunks:
            self._chunks[symbol] = image.initial_bytes(symbol)
        return placed.address, self._chunks[symbol]
