"""The stores of a run to watched addresses."""

from __future__ import annotations

from collections.abc import Sequence

from wcc.machine.board import Board
from wcc.sim.result import MAX_STORES, Store
from wcc.views.plain import table


def store_lines(stores: Sequence[Store], board: Board) -> list[str]:
    names = {each.address: each.name for each in board.peripherals.registers}
    rows = [
        (
            f"{each.cycle:,}",
            f"{board.microseconds(each.cycle) / 1000:.3f}",
            f"{each.address:#010x}",
            f"{each.value:#0{2 + 2 * each.size}x}",
            f"{each.instruction:#010x}",
            names.get(each.address, ""),
        )
        for each in stores
    ]
    lines = table(("Cycle", "ms", "Address", "Value", "Stored at", ""), rows, ">>>>><")
    return lines + [f"Only the first {MAX_STORES:,} stores are shown."] * (len(stores) == MAX_STORES)
