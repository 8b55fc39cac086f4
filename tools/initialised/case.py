"""Bounds one random program with `--init`, and holds a run against the bound and the settled values."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import wcc
from tools.initialised.generator import Generator

_BOARDS = ("testboard", "tc275", "tc1782")
_ENDLESS_CYCLES = 30_000


class Outcome(NamedTuple):
    faults: list[str]
    settled: int
    """How many members were."""


def check(seed: int, folder: Path) -> Outcome:
    generator, source = Generator(seed), folder / f"initialised{seed}.c"
    source.write_text(generator.program())
    level, board = "0123s"[seed % 5], _BOARDS[seed % len(_BOARDS)]
    try:
        result = wcc.compile(source, wcet=True, init=["setup"], entries=["step"], level=level, board=board)
    except wcc.CompileError as failure:
        return Outcome([each.message for each in failure.diagnostics], 0)
    run = result.run(duration=_ENDLESS_CYCLES if generator.is_endless else None)
    return Outcome([each.message for each in run.violations], len(result.claims[0].settled))
