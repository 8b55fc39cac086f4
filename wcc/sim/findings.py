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
        self.contradictions: list[tuple[str | None, Diagnostic]] = []
        """The violations that void a bound, each with its entry point, or None if that is not known."""
        self._violated: dict[Span, Diagnostic] = {}

    def trap(self, span: Span, message: str, hint: str = "") -> None:
        """It ends the run, but leaves the bounds standing."""
        self.violations.append(Diagnostic("error", span, message, hint))

    def violation(self, span: Span, message: str, hint: str = "", entry: str | None = None) -> None:
        self._contradict(Diagnostic("error", span, message, hint), entry)

    def _contradict(self, diagnostic: Diagnostic, entry: str | None) -> None:
        if diagnostic not in self.violations:
            self.violations.append(diagnostic)
        if (entry, diagnostic) not in self.contradictions:
            self.contradictions.append((entry, diagnostic))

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
        names = ", ".join(f"'{name}'" for name in resting)
        for name in resting:
            self.false_pragmas.add(pragma)
            first = Diagnostic("error", pragma, f"{message}; the WCET of {names} rests on it", hint)
            self._contradict(self._violated.setdefault(pragma, first), name)

    def withholds_bcet(self, claim: Claim) -> bool:
        return not self.false_pragmas.isdisjoint(claim.bcet_pragmas)
