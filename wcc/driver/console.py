"""The command's two streams."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable

from wcc.support.diagnostics import NOWHERE, CompileError, Diagnostic, Diagnostics
from wcc.views.messages import render
from wcc.views.plain import Painter
from wcc.views.sources import Sources

_PIPE_WIDTH = 110


class Console:
    def __init__(self) -> None:
        self.diagnostics = Diagnostics()
        self.quiet = self.strict = False
        self.results = sys.stdout
        """Standard error while standard output carries code."""
        self._sources = Sources(self.diagnostics.sources)
        self._shown: set[Diagnostic] = set()
        self._has_progress = False

    @property
    def width(self) -> int:
        try:
            return max(os.get_terminal_size(self.results.fileno()).columns, 40)
        except (OSError, ValueError):
            return _PIPE_WIDTH

    def say(self, lines: Iterable[str]) -> None:
        self._clear_progress()
        self.results.write("".join(f"{line}\n" for line in lines))
        self.results.flush()

    def write(self, data: bytes) -> None:
        """To standard output, unchanged."""
        self._clear_progress()
        sys.stdout.flush()
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()

    def show_messages(self, more: Iterable[Diagnostic] = ()) -> None:
        """Print what has not been printed yet."""
        self._clear_progress()
        paint = Painter(sys.stderr)
        for each in (*self.diagnostics.messages, *more):
            if each not in self._shown and not (self.quiet and each.severity != "error"):
                self._shown.add(each)
                print(render(each, self._sources, paint), file=sys.stderr)

    def accept_warnings(self) -> None:
        """Print them. Under `-Werror`, any is an error."""
        self.show_messages()
        if self.strict and any(each.severity == "warning" for each in self._shown):
            raise CompileError.at(NOWHERE, "warnings are treated as errors (-Werror)")

    def progress(self, optimisation: str, bound: int) -> None:
        if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
            self._has_progress = True
            print(f"\r\x1b[K{bound:,} cycles; trying {optimisation}", end="", file=sys.stderr, flush=True)

    def _clear_progress(self) -> None:
        if self._has_progress:
            self._has_progress = False
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
