"""Prints preprocessed tokens as the text that `-E` gives."""

from __future__ import annotations

from wcc.frontend.cpp.tokens import Token, quote, split

_MOST_BLANK_LINES = 8
_LEGACY_BYTES = {0xDC00 + byte: f"\\{byte:03o}" for byte in range(128, 256)}


def render(tokens: list[Token], line_markers: bool = True) -> str:
    """Text that reads back as the same tokens. Line markers keep their places."""
    parts = []
    file, line = "", 0
    last = ""  # the token before this one on the line
    for token in tokens:
        is_pragma = token.type == "PRAGMA"
        if last and (is_pragma or token.line > line or token.file != file):
            parts.append("\n")
            line, last = line + 1, ""
        if not last:
            if token.file == file and 0 <= token.line - line <= _MOST_BLANK_LINES:
                parts.append("\n" * (token.line - line))
            elif line_markers:
                parts.append(f"# {token.line} {quote(token.file)}\n")
            file, line = token.file, token.line
        if is_pragma:
            parts.append(f"#pragma {token.value}\n")
            line += 1
            continue
        if not last:
            parts.append(" " * (token.column - 1))
        elif token.spaced or last == token.value == "." or split(last + token.value)[0] != last:
            parts.append(" ")
        parts.append(token.value)
        last = token.value
    return ("".join(parts) + ("\n" if last else "")).translate(_LEGACY_BYTES)
