"""The instruction table by mnemonic."""

from __future__ import annotations

from functools import cache

from wcc.machine.isa import Opcode
from wcc.targets.tricore.instructions import OPCODES


def _rank(op: Opcode) -> tuple[int, int]:
    """Where several rows take the same operands, the one that tricore-as takes comes first."""
    form = op.name.partition(":")[2]
    if op.access and form == "sc":
        return op.size, -2
    if form == "a15":
        return op.size, 1 if op.mnemonic in ("ld.w", "ld.h", "ld.bu", "st.a") else -1
    return op.size, form in ("bo", "sc") or form.endswith((".sel", ".seln", ".swapped"))


@cache
def rows_by_mnemonic(common: bool) -> dict[str, list[Opcode]]:
    """The short forms come first. All but the `common` rows take time to build."""
    rows: dict[str, list[Opcode]] = {}
    for op in OPCODES.common.values() if common else OPCODES.values():
        rows.setdefault(op.mnemonic, []).append(op)
    for same in rows.values():
        same.sort(key=_rank)
    return rows
