"""Inline assembly on its way through the LIR. It stays one instruction until registers have been assigned."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from wcc.flow.facts import LoopPoints
from wcc.hir.assembly import Statement, Text


class Template:
    """The first operand of `ASSEMBLY`."""

    __slots__ = ("loop", "prelude", "renamed", "statement")

    def __init__(self, statement: Statement, prelude: Sequence[Text], renamed: Mapping[str, str]) -> None:
        self.statement = statement
        self.prelude = prelude
        """The assembly at file scope in its unit."""
        self.renamed = renamed
        """The symbol of each static variable or function of its unit, if that is not its name."""
        self.loop: LoopPoints | None = None
        """Whose passes its backward jumps count."""

    def __repr__(self) -> str:
        return repr(self.statement.template.text)
