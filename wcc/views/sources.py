"""The source lines that messages and views quote."""

from __future__ import annotations

import os
from collections.abc import Mapping

from wcc.support.diagnostics import CompileError
from wcc.support.text import read_text


class Sources:
    def __init__(self, texts: Mapping[str, str]) -> None:
        """Files that are not among `texts`, such as those behind an object, are read when asked for."""
        self._texts = texts
        self._lines: dict[str, list[str]] = {}

    def lines(self, path: str) -> list[str]:
        """Empty if the file cannot be read."""
        if path not in self._lines:
            text = self._texts.get(path)
            try:
                text = read_text(path) if text is None and os.path.isfile(path) else text
            except CompileError:
                text = None
            self._lines[path] = text.removesuffix("\n").split("\n") if text else []
        return self._lines[path]

    def add(self, name: str, lines: list[str]) -> None:
        """A text that is no file."""
        self._lines[name] = lines

    def line(self, path: str, number: int) -> str:
        lines = self.lines(path) if number > 0 else []
        return lines[number - 1] if 0 < number <= len(lines) else ""
