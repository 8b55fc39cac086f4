"""Errors and warnings as gcc prints them: the place, the text, the source line and a caret."""

from __future__ import annotations

from wcc.support.diagnostics import Diagnostic
from wcc.views.plain import Painter, printable
from wcc.views.sources import Sources

_COLOURS = {"error": "red", "warning": "yellow", "note": "cyan"}
_LINE_WIDTH = 160


def render(diagnostic: Diagnostic, sources: Sources, paint: Painter) -> str:
    span = diagnostic.span
    where = str(span) if span.line else span.file or "wccpy"
    severity = paint(f"{diagnostic.severity}:", _COLOURS[diagnostic.severity])
    lines = [f"{paint(printable(where) + ':', 'bold')} {severity} {printable(diagnostic.message)}"]
    if diagnostic.name:
        lines[0] += f" [-W{diagnostic.name}]"
    if text := sources.line(span.file, span.line):
        column = max(span.column - 1, 0)
        start = max(0, min(column - _LINE_WIDTH // 2, len(text) - _LINE_WIDTH))
        lead = _shown(text[start:column])
        lines.append(f"{span.line:5} | {_shown(text[start : start + _LINE_WIDTH])}")
        lines.append(f"{'':5} | {' ' * len(lead)}{paint('^', 'green')}")
    lines += [f"{'':5} | {printable(line)}".rstrip() for line in diagnostic.hint.splitlines()]
    return "\n".join(lines)


def _shown(text: str) -> str:
    return printable(text.expandtabs(4))
