"""The source files that a line table names, each read when it is first needed."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from wcc.binary.debug.outline import Outline
from wcc.binary.debug.reading import live_tokens
from wcc.binary.debug.scopes import Row, Scope
from wcc.support.diagnostics import CompileError, Diagnostics, Span
from wcc.support.text import read_text

_ASSEMBLY = (".s", ".asm", ".src")
_NO_CODE = re.compile(r'\s*(//.*|#\s*pragma.*|_Pragma\s*\(\s*"[^"]*"\s*\))?\s*')


class Sources:
    def __init__(self, rows: Iterable[Row], diagnostics: Diagnostics) -> None:
        self._diagnostics = diagnostics
        self.code_lines: dict[str, set[int]] = {}
        """By file."""
        for row in rows:
            self.code_lines.setdefault(row.span.file, set()).add(row.span.line)
        self._outlines: dict[str, Outline | None] = {}
        self._wide_lines: dict[str, set[int]] = {}
        self._checked: set[Scope] = set()

    def text(self, file: str) -> str:
        """Empty if it cannot be read."""
        texts = self._diagnostics.sources
        if file not in texts and os.path.isfile(file):
            with suppress(CompileError):
                texts[file] = read_text(file)
        return texts.get(file, "")

    def trusted(self, span: Span) -> Span:
        """Without its column if compilers may count that differently: in bytes or in characters."""
        if span.file not in self._wide_lines:
            lines = enumerate(self.text(span.file).split("\n"), 1)
            self._wide_lines[span.file] = {number for number, line in lines if not line.isascii()}
        return span._replace(column=0) if span.line in self._wide_lines[span.file] else span

    def outline(self, file: str) -> Outline | None:
        if file not in self._outlines:
            self._outlines[file] = None
            if not file.lower().endswith(_ASSEMBLY) and (text := self.text(file)):
                self._read(file, text)
        return self._outlines[file]

    def _read(self, file: str, text: str) -> None:
        lines = self.code_lines.get(file, set())
        written = {number for number, line in enumerate(text.split("\n"), 1) if not _NO_CODE.fullmatch(line)}
        if not lines <= written:
            self._reject(file, f"it has changed since the build: line {min(lines - written)} held code")
            return
        try:
            self._outlines[file] = Outline(live_tokens(text, file, lines))
        except (ValueError, CompileError):
            self._reject(file, "its statements cannot be told apart without its macros")

    def with_word(self, *words: str) -> Iterator[Outline]:
        """The outlines of the files that mention one of the words."""
        for file in self.code_lines:
            if any(word in self.text(file) for word in words) and (outline := self.outline(file)):
                yield outline

    def check(self, function: Scope) -> None:
        """Reject the files in which this function, or one inlined into it, has moved since the build."""
        for scope in function.walk() if function not in self._checked else ():
            outline = self.outline(scope.declared.file)
            definitions = outline.function_lines.get(scope.name, []) if outline else []
            if definitions and not any(scope.declared.line in lines for lines in definitions):
                self._reject(
                    scope.declared.file,
                    f"it has changed since the build: '{scope.name}' was at line {scope.declared.line}",
                )
        self._checked.add(function)

    def _reject(self, file: str, reason: str) -> None:
        self._outlines[file] = None
        self._diagnostics.warning(Span(file, 0, 0), f"the pragmas of this file are ignored: {reason}")
