"""The board file for measured figures, and how they compare with those of its base."""

from __future__ import annotations

import json
import re

from wcc.machine.board import Board
from wcc.machine.board_file import FORMAT
from wcc.probing.fitting import Fit
from wcc.probing.measurements import Key, figure
from wcc.views.plain import table


def board_file(fit: Fit, board: Board, base: str) -> str:
    """`base` is how the file names `board`."""
    lines = ["# Figures measured by timing probes.", f"format = {FORMAT}", f"base = {json.dumps(base)}", ""]
    lines += [f"[cpu.{board.cpu}]"] * (board.cpus > 1)
    lines.append(f"core = {json.dumps(board.core.name)}")
    for key, value in sorted(fit.figures.items()):
        ours = figure(board, key)
        if key[0] == "cache" and not value:
            lines.append(f"{_dotted(key[:-1])} = false")
        else:
            lines.append(f"{_dotted(key)} = {json.dumps(value)}" + f"  # was {ours}" * (value != ours))
    # A file that states a memory's times inherits neither of these.
    for memory in (each for each in board.memories if ("memory", each.name, "read") in fit.figures):
        for name, value in (("wait_states", memory.wait_states), ("prefetch", memory.prefetch)):
            if value and (key := ("memory", memory.name, name)) not in fit.figures:
                lines.append(f"{_dotted(key)} = {value}")
    return "\n".join(lines) + "\n"


def comparison(fit: Fit, board: Board) -> list[str]:
    rows = []
    for key, value in sorted(fit.figures.items()):
        ours, miss = figure(board, key), fit.misses.get(key)
        if value != ours or miss:
            remark = (
                f"its probe is {abs(miss):.1f} {'slower' if miss > 0 else 'faster'} still" if miss else ""
            )
            rows.append((_dotted(key), f"{ours:,}", f"{value:,}", f"{value - ours:+,}", remark))
    same = len(fit.figures) - len(rows)
    lines = table(("Figure", board.name, "Measured", "Difference", ""), rows, "<>>><") if rows else []
    return [*lines, f"{same} of {len(fit.figures)} measured figures are as {board.name} has them."]


def _dotted(key: Key) -> str:
    return ".".join(part if re.fullmatch(r"[\w-]+", part, re.ASCII) else json.dumps(part) for part in key)
