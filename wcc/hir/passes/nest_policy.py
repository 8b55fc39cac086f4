"""When the transformations that reorder passes are used. No `-O` level turns them on."""

from __future__ import annotations

from contextlib import suppress

from wcc.hir import nodes as hir
from wcc.hir.analysis.counted import trip_count
from wcc.hir.analysis.loops import LoopSite
from wcc.hir.passes import fusion, nests
from wcc.hir.passes.editing import Refused, code_of
from wcc.hir.program import Variable
from wcc.hir.types import ArrayType
from wcc.hir.walk import find
from wcc.support.goal import Goal

_STRIP = 32


def _row_steps(nest: nests.Nest, counter: Variable) -> int:
    """How many subscripts move by a whole row when the counter advances."""
    rows = [row for row in find(nest.inner.loop.body, hir.Index) if type(row.type) is ArrayType]
    return sum(any(use.variable is counter for use in find(row.index, hir.VarRef)) for row in rows)


def interchange(site: LoopSite, goal: Goal) -> bool:
    """Walk along rows in the inner loop; failing a difference, make the longer loop the inner one."""
    nest = nests.perfect_nest(site)
    outer, inner = ((_row_steps(nest, each.form.counter), -(each.trips or 0)) for each in nest[:2])
    if outer < inner:
        nests.interchange(site)
    return outer < inner


def collapse(site: LoopSite, goal: Goal) -> bool:
    nests.collapse(site)
    return True


def block(site: LoopSite, goal: Goal) -> bool:
    """Split each innermost loop that may be longer than a strip."""
    trips = trip_count(site)
    if site.holds(hir.Loop) or (trips is not None and trips <= _STRIP):
        return False
    nests.block(site, _STRIP)
    return True


def fuse(site: LoopSite, goal: Goal) -> bool:
    fusion.fuse(site)
    return True


def distribute(site: LoopSite, goal: Goal) -> bool:
    """Cut the body at the first place where that is legal."""
    for at in range(1, min(len(code_of(site.loop.body)), _STRIP)):
        with suppress(Refused):
            fusion.distribute(site, at)
            return True
    return False
