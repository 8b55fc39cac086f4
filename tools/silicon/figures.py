"""A measured figure beside the simulator's, and how both are obtained and shown."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import wcc
from wcc.machine.board import Board
from wcc.sim.executable import read_executable
from wcc.sim.simulator import Simulator

_INSTRUCTION_LIMIT = 50_000_000


class Figure(NamedTuple):
    name: str
    measured: float
    simulated: float
    tolerance: float
    """The largest difference that counts as agreement."""

    @property
    def agrees(self) -> bool:
        return abs(self.simulated - self.measured) <= self.tolerance


class Runner:
    """Runs one program with different values in its global words."""

    def __init__(self, built: wcc.Compilation, board: Board) -> None:
        self.symbols = built.image.symbols
        self._simulator = Simulator(read_executable(built.elf, ""), board)

    def cycles(self, words: Mapping[str, int]) -> int:
        inputs = {self.symbols[name]: value.to_bytes(4, "little") for name, value in words.items()}
        run = self._simulator.run(_INSTRUCTION_LIMIT, inputs)
        if run.trap:
            raise RuntimeError(run.trap.message)
        return run.cycles


def table(figures: Iterable[Figure]) -> str:
    rows = ["| Figure | Measured | Simulated | Within its tolerance |", "|---|---|---|---|"]
    for each in figures:
        cells = (
            each.name,
            _number(each.measured),
            _number(each.simulated),
            "yes" if each.agrees else "**no**",
        )
        rows.append(f"| {' | '.join(cells)} |")
    return "\n".join(rows)


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{round(value, 2):g}"
