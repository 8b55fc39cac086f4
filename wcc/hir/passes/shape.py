"""What a pass wants to know of a loop before it chooses a transformation."""

from __future__ import annotations

from functools import cached_property

from wcc.hir import nodes as hir
from wcc.hir.analysis.counted import counted, trip_count
from wcc.hir.analysis.loops import LoopSite, outermost_loops
from wcc.hir.passes.unroll import divisible
from wcc.hir.passes.unswitch import invariant_branches
from wcc.hir.program import Variable
from wcc.hir.walk import find


class LoopShape:
    """Each answer is worked out when it is first asked for, which must be before the function changes."""

    def __init__(self, site: LoopSite) -> None:
        self._site = site
        self.loop = site.loop

    @property
    def size(self) -> int:
        """An estimate of the instructions of one pass."""
        return self._site.size

    @property
    def leaves(self) -> bool:
        """Whether a pass may leave by `break`, `return` or `goto`."""
        return self._site.leaves

    @cached_property
    def inner(self) -> list[hir.Loop]:
        """The loops directly in it."""
        return outermost_loops(self.loop.prelude + self.loop.body + self.loop.step)

    @cached_property
    def trips(self) -> int | None:
        """After how many passes its test ends it, if its code says so."""
        return trip_count(self._site)

    @cached_property
    def counter(self) -> Variable | None:
        form = counted(self._site)
        return None if form is None else form.counter

    @cached_property
    def starts_constant(self) -> bool:
        """Whether it is counted from a constant."""
        return self.counter is not None and self._site.initial(self.counter) is not None

    @cached_property
    def divisible(self) -> bool:
        """Whether it can be unrolled with a remainder loop."""
        return divisible(self._site) is not None

    @cached_property
    def invariant_branches(self) -> list[list[hir.If]]:
        """Those on which it can be unswitched, grouped by their test."""
        return [] if self._site.irregular else invariant_branches(self._site)

    @cached_property
    def first_pass_branches(self) -> list[hir.If]:
        """Those that test whether the counter is still at its start."""
        branches = find(self.loop.body, hir.If)
        start = self._site.initial(self.counter) if branches and self.counter else None
        if type(start) is not hir.IntConst:
            return []
        return [branch for branch in branches if _compared(branch.condition, self.counter) == start.value]


def _compared(condition: hir.Expr, counter: Variable | None) -> int | None:
    """The constant that a condition compares the counter with."""
    match condition:
        case hir.Compare(_, hir.VarRef(variable), hir.IntConst(value)) if variable is counter:
            return value
        case hir.VarRef(variable) | hir.Unary("!", hir.VarRef(variable)) if variable is counter:
            return 0
    return None
