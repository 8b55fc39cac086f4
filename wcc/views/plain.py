"""Plain text for terminals and pipes. It needs no library, so that a compilation starts fast."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import TextIO

_CONTROLS = {code: f"\\x{code:02x}" for code in (*range(32), *range(127, 160))}
_REORDERING = (0x200E, 0x200F, 0x2028, 0x2029, *range(0x202A, 0x202F), *range(0x2066, 0x206A))
_UNPRINTABLE = {
    **_CONTROLS,
    **{code: f"\\u{code:04x}" for code in (*_REORDERING, *range(0xD800, 0xE000))},
    ord("\t"): " ",
}
_STYLES = {"bold": "1", "dim": "2", "red": "1;31", "green": "1;32", "yellow": "1;33", "cyan": "1;36"}


def printable(text: str) -> str:
    """One line in which nothing can steer a terminal."""
    return text if text.isprintable() else text.translate(_UNPRINTABLE)


class Painter:
    """Adds colour if the stream is a terminal that wants it."""

    def __init__(self, stream: TextIO, when: str = "auto") -> None:
        suits = stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
        self._on = suits if when == "auto" else when == "always"

    def __call__(self, text: str, style: str) -> str:
        return f"\x1b[{_STYLES[style]}m{text}\x1b[0m" if self._on and text else text


def table(heading: Sequence[str], rows: Iterable[Sequence[str]], alignment: str) -> list[str]:
    """`alignment` has `<` or `>` for each column."""
    cells = [[printable(cell) for cell in row] for row in (heading, *rows) if row]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, alignment, widths, strict=True)
        ).rstrip()
        for row in cells
    ]


def percent(fraction: float) -> str:
    return f"{100 * fraction:.1f}%"


def change(before: int, after: int) -> str:
    return f"{100 * (after - before) / before:+.1f}%" if before else ""


def microseconds(value: float) -> str:
    return f"{value:,.{2 if value < 100 else 1 if value < 10_000 else 0}f} µs"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def clipped(text: str, width: int) -> str:
    return text if len(text) <= width else text[: max(width - 1, 0)] + "…"
