"""Errors that the front end recovers from, so that one run reports several."""

from __future__ import annotations

from wcc.frontend import limits
from wcc.support.diagnostics import CompileError, Diagnostics, Span


class Fault(Exception):
    """Abandons the directive, declaration or statement at hand. An empty message marks the mere
    consequence of an error that is already reported."""

    def __init__(self, span: Span, message: str, hint: str = "") -> None:
        super().__init__(message)
        self.span = span
        self.message = message
        self.hint = hint

    def report(self, diagnostics: Diagnostics) -> None:
        if not self.message:
            return
        diagnostics.error(self.span, self.message, self.hint)
        if sum(message.severity == "error" for message in diagnostics.messages) >= limits.ERRORS:
            raise CompileError.at(self.span, f"stopping after {limits.ERRORS} errors")
