"""Hands out C identifiers."""

from __future__ import annotations

import re
from collections.abc import Iterable

_RESERVED = """asm typeof inline restrict linux unix i386 tricore auto break case char const continue
default do double else enum extern float for goto if int long register return short signed sizeof
static struct switch typedef union unsigned void volatile while"""


class Namespace:
    def __init__(self, taken: Iterable[str] = (), outer: Namespace | None = None) -> None:
        self._taken = {*taken, *(() if outer else _RESERVED.split())}
        self._outer = outer
        self._numbers: dict[str, int] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._taken or (self._outer is not None and name in self._outer)

    def new(self, wish: str) -> str:
        """`wish` if it is a free identifier, or else one like it."""
        name = stem = re.sub(r"\W+|^(?=\d|$)", "_", wish)
        while name in self:
            self._numbers[stem] = self._numbers.get(stem, 1) + 1
            name = f"{stem}_{self._numbers[stem]}"
        self._taken.add(name)
        return name
