"""Keeps what one analysis found for the next, while the code and data that it depends on are unchanged."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from wcc.machine.board import Board

T = TypeVar("T")

_LIFETIME = 12
"""Analyses after which an entry that none of them used is dropped."""


class AnalysisCache:
    """For the analyses of one compilation. Each key must spell out all that its entry depends on."""

    def __init__(self) -> None:
        self._board: Board | None = None
        self._entries: dict[Hashable, list[Any]] = {}
        self._age = 0

    def begin(self, board: Board) -> None:
        self._age += 1
        if board is not self._board:
            self._board, self._entries = board, {}
        elif not self._age % _LIFETIME:
            self._entries = {
                key: entry for key, entry in self._entries.items() if entry[1] > self._age - _LIFETIME
            }

    def get(self, key: Hashable, make: Callable[..., T], *args: Any) -> T:
        entry = self._entries.get(key)
        if entry is None:
            entry = self._entries[key] = [make(*args), 0]
        entry[1] = self._age
        value: T = entry[0]
        return value
