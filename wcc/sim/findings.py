"""Sorts what a run has contradicted into violations and warnings."""

from __future__ import annotations

from collections.abc import Sequence

from wcc.sim.verdict import Claim
from wcc.support.diagnostics import Diagnostic, Span

DERIVED_HINT = "unless a facts file states something false, this is a fault in wccpy"


class Findings:
    def __init__(self, claims: Sequence[Claim]) -> None:
        self.violations: list[Diagnostic] = []
        self.warnings: list[Diagnostic] = []
        self.false_pragmas: set[Span] = set()
        self._claims = claims
        self._violated: set[Span] = set()

    def violation(self, span: Span, message: str, hint: str = "") -> None:
        if (diagnostic := Diagnostic("error", span, message, hint)) not in self.violations:
            self.violations.append(diagnostic)

    def warning(self, pragma: Span, message: str, hint: str = "") -> None:
        """A pragma is false in a way that leaves every WCET standing."""
        self.false_pragmas.add(pragma)
        if (diagnostic := Diagnostic("warning", pragma, message, hint)) not in self.warnings:
            self.warnings.append(diagnostic)

    def false_limit(self, pragma: Span, message: str, hint: str = "", entry: str | None = None) -> None:
        """A call of `entry`, or of any entry point, has exceeded what a pragma allows."""
        resting = [c.entry for c in self._claims if pragma in c.pragmas and entry in (None, c.entry)]
        if not resting:
            self.warning(pragma, message, hint)
        elif pragma not in self._violated:
            self._violated.add(pragma)
            self.false_pragmas.add(pragma)
            names = ", ".join(f"'{name}'" for name in resting)
            self.violation(pragma, f"{message}; the WCET of {names} rests on it", hint)

    def withholds_bcet(self, claim: Claim) -> bool:
        return not self.false_pragmas.isdisjoint(claim.bcet_pragmas)
