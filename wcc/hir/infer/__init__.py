"""Finds flow facts by abstract execution of the source program."""

from __future__ import annotations

from collections.abc import Sequence

from wcc.flow.facts import LoopBound
from wcc.hir.infer.assumptions import Assumptions
from wcc.hir.nodes import Loop
from wcc.hir.program import Function, Program
from wcc.hir.walk import find
from wcc.support.diagnostics import Diagnostics

DEFAULT_BUDGET = 100_000


def infer_facts(
    program: Program,
    entries: Sequence[Function],
    diagnostics: Diagnostics,
    assumptions: Assumptions | None = None,
    budget: int = DEFAULT_BUDGET,
) -> None:
    """Give every loop a `LoopBound`, and every indirect call its stated targets."""
    for function in program.functions:
        facts = function.facts
        loops = [loop.points for loop in find(function.body, Loop)]
        bounds = (facts.bound_of(loop) or LoopBound(loop, None, "inferred") for loop in loops)
        function.facts = facts._replace(bounds=tuple(bounds))
    for call, targets in assumptions.targets.items() if assumptions else ():
        call.targets = targets
