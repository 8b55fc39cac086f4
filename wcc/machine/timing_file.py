"""Reads the `timing` table of a board file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from wcc.machine.timing import Cost, Timing
from wcc.support.tables import Table

MAX_CYCLES = 10_000
MAX_ENTRIES = 16
_POWERS_OF_TWO = {"fetch_width": (4, 256), "line_buffer": (4, 256), "predictor_entries": (0, 1 << 16)}
_LIMITS = {
    **dict.fromkeys(
        ("context_busy", "store_to_load", "straddle", "line_fill", "write_back"), (0, MAX_CYCLES)
    ),
    **dict.fromkeys(("loop_levels", "store_buffer"), (0, MAX_ENTRIES)),
}
"""Any other figure is at least 1."""
_HITS_AND_MISSES = (
    ("branch_not_taken", "branch_mispredicted"),
    ("branch_taken", "branch_mispredicted"),
    ("loop_later", "loop_first"),
)
"""The analysis takes a miss to be the worst case, and a hit the best."""
_PARENTS = {
    "saturating": "integer",
    "permute": "integer",
    "multiply_fraction": "multiply",
    "index_address": "data_to_address",
    "swap": "read_modify_write",
    "synchronise": "system",
}
"""A class follows a file's figure for its parent, on a core that does not tell the two apart."""


def read_timing(table: Table, defaults: Timing) -> Timing:
    table.only(Timing._fields)
    figures: dict[str, Any] = {}
    for key, default in defaults._asdict().items():
        if key == "classes":
            figures[key] = _classes(table.table(key), default)
        elif key in _POWERS_OF_TWO:
            figures[key] = table.power_of_two(key, *_POWERS_OF_TWO[key], default)
        elif isinstance(default, bool):
            figures[key] = table.get(key, bool, "true or false", default)
        else:
            figures[key] = table.integer(key, *_LIMITS.get(key, (1, MAX_CYCLES)), default)
    for hit, miss in _HITS_AND_MISSES:
        if figures[hit] > figures[miss]:
            table.fail(hit if hit in table.values else miss, f"breaks the rule {hit} <= {miss}")
    return Timing(**figures)


def _classes(table: Table, defaults: Mapping[str, Cost]) -> dict[str, Cost]:
    table.only(defaults)
    classes: dict[str, Cost] = {}
    for name, default in defaults.items():
        if name in _PARENTS and defaults[_PARENTS[name]] == default:
            default = classes[_PARENTS[name]]
        row = table.table(name)
        row.only(Cost._fields)
        repeat = row.integer("repeat", 1, MAX_CYCLES, default.repeat)
        classes[name] = Cost(row.integer("latency", repeat, MAX_CYCLES, max(default.latency, repeat)), repeat)
    return classes
