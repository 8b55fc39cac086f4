"""Short names for files and lines."""

from __future__ import annotations

import os
from collections.abc import Iterable

from wcc.compiler.result import Compilation
from wcc.support.diagnostics import Span


class Places:
    """A file goes by its name, with as many folders as tell it from the others."""

    def __init__(self, files: Iterable[str]) -> None:
        self._namesakes: dict[str, set[tuple[str, ...]]] = {}
        for parts in map(_parts, files):
            self._namesakes.setdefault(parts[-1], set()).add(parts)

    @classmethod
    def of(cls, result: Compilation) -> Places:
        """Among the files that have code or facts."""
        functions = result.image.functions.values()
        spans = [instr.span for function in functions for block in function.blocks for instr in block.instrs]
        spans += [each.span for each in functions] + [each.span for each in result.changes]
        spans += [each.span for each in result.outline.functions]
        spans += [span for entry in result.entries for span in entry.analyses[0].pragmas]
        return cls({span.file for span in spans if span.line})

    def file(self, file: str) -> str:
        parts = _parts(file)
        others = self._namesakes.get(parts[-1], set()) - {parts}
        length = 1
        while length < len(parts) and any(other[-length:] == parts[-length:] for other in others):
            length += 1
        return os.sep.join(parts[-length:])

    def __call__(self, span: Span) -> str:
        return f"{self.file(span.file)}:{span.line}" if span.line else ""


def _parts(file: str) -> tuple[str, ...]:
    return tuple(os.path.normpath(file).split(os.sep))
