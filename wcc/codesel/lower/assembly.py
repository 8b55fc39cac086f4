"""Lowers an assembly statement to one generic instruction."""

from __future__ import annotations

from wcc.codesel.lower.emitter import Emitter, Words
from wcc.hir import nodes as hir
from wcc.lir import generic as g
from wcc.lir.inline import Template
from wcc.lir.ir import CallInfo, Signature


def run_assembly(out: Emitter, expr: hir.Intrinsic, args: Words) -> list[Words]:
    """The words of each output. To the passes, one that touches memory is a call of something unknown."""
    assert expr.assembly is not None
    statement, unit = expr.assembly
    renamed = {name: each.symbol for name, each in unit.statics.items() if each.symbol != name}
    counts = [1 + each.size // 8 for each in statement.operands or () if each.writes]
    instr = out.append(g.ASSEMBLY, [Template(statement, unit.texts, renamed), *args], sum(counts))
    if statement.touches_memory:
        instr.call = CallInfo(Signature((), None), None, direct=False)
    words = iter(instr.defs)
    return [[next(words) for _ in range(count)] for count in counts]
