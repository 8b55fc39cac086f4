"""Fusion of neighbouring loops, and its inverse, distribution."""

from __future__ import annotations

from wcc.flow import rules
from wcc.flow.facts import Point, PointKind
from wcc.hir import nodes as hir
from wcc.hir.analysis.dependence import Region, backward, obstacle
from wcc.hir.analysis.loops import LoopSite, Position, names, own_jumps
from wcc.hir.analysis.survey import Writes
from wcc.hir.analysis.values import constant_key
from wcc.hir.copy import copy_node, copy_statements
from wcc.hir.nodes import Expr, Stmt
from wcc.hir.passes.editing import Landing, Refused, code_of, derived_points, record, tallied, tally
from wcc.hir.passes.plain_loop import PlainLoop, plain_loop, start_of
from wcc.hir.walk import find


def fuse(site: LoopSite) -> None:
    """Make a loop do the work of the next one too."""
    first, holder, offset = plain_loop(site), site.position.holder, site.position.offset
    following = code_of(holder[offset + 1 :])[:2]
    if len(following) < 2 or type(loop := following[1]) is not hir.Loop:
        raise Refused("no 'for' loop follows directly")
    second = plain_loop(LoopSite(site.survey, Position(holder, loop, site.position.around), loop))
    starts = site.initial(first.form.counter), start_of(following[0], second.form.counter)
    if not _in_step(first, second, *starts):
        raise Refused("the loops are not known to make the same passes")
    writes = Writes(site.survey, site.nodes + second.site.nodes)
    regions = [
        Region(site.survey, each.loop.body, each.counter_at(0, start), writes)
        for each, start in zip((first, second), starts, strict=True)
    ]
    shared = first.form.counter is second.form.counter
    if not writes.keep(first.form.limit) or not writes.keep(second.form.limit):
        raise Refused("one loop changes the other's limit")
    if not shared and (first.form.counter in regions[1].locals or second.form.counter in regions[0].locals):
        raise Refused("one loop uses the other's counter")
    if reason := obstacle(regions[0], regions[1], [backward(first.trips)]):
        raise Refused(reason)
    end = holder.index(loop)
    between = holder[offset + 1 : end]
    _require_own_passes(tallied(between), first.loop.body + first.loop.step)

    fused, skip = first.loop, Landing("next", loop.span)
    fused.body = [*skip.catch(fused.body, hir.Continue), *skip.placed, tally(loop.points.begin), *loop.body]
    fused.step += [tally(loop.points.complete), *(map(tally, tallied(loop.step)) if shared else loop.step)]
    ahead = [*map(tally, tallied(between))] if shared else between
    holder[offset : end + 1] = [*ahead, tally(loop.points.enter), fused]
    record(site.function, rules.FUSE, fused.span, first=fused.points, second=loop.points)


def _in_step(
    first: PlainLoop, second: PlainLoop, first_start: Expr | None, second_start: Expr | None
) -> bool:
    if first_start is None or second_start is None or constant_key(second_start) is None:
        return False
    a, b = first.form, second.form
    same_values = constant_key(first_start) == constant_key(second_start) and a.step == b.step
    if first.trips is not None:
        return first.trips == second.trips and (same_values or a.counter is not b.counter)
    same_limit = type(a.limit) is hir.VarRef and names(b.limit, a.limit.variable)
    return same_values and same_limit and a.relation == b.relation and a.counter.type == b.counter.type


def _require_own_passes(moved: list[Point], crossed: list[Stmt]) -> None:
    """A loop's bound counts from one entry to the next, so an entry may not move past that loop's passes."""
    entered = {point.span for point in moved if point.kind is PointKind.ENTER}
    passes = (PointKind.BEGIN, PointKind.COMPLETE)
    if any(each.point.kind in passes and each.point.span in entered for each in find(crossed, hir.Tally)):
        raise Refused("the passes of a loop that was unrolled or peeled would be torn apart")


def distribute(site: LoopSite, at: int) -> None:
    """Move the statements of the body from number `at` on, counting from 0, to a second loop."""
    plain, loop, span = plain_loop(site), site.loop, site.loop.span
    code = code_of(loop.body)
    if not 0 < at < len(code):
        raise Refused(f"the body has no statements on both sides of number {at}")
    if any(own_jumps(loop.body, hir.Continue)) or site.holds(hir.Goto):
        raise Refused("the body holds a 'continue' or 'goto'")
    cut = loop.body.index(code[at - 1]) + 1
    head, tail = loop.body[:cut], loop.body[cut:]
    regions = [Region(site.survey, part, plain.counter_at(0), site.writes) for part in (head, tail)]
    if reason := obstacle(regions[0], regions[1], [backward(plain.trips)]):
        raise Refused(reason)
    _require_own_passes(tallied(head), tail)

    saving, rewind = plain.rewinding()
    step = copy_statements(code_of(loop.step))
    second = hir.Loop("for", copy_node(plain.condition), tail, step, derived_points(loop), span)
    loop.body = head
    site.position.replace([*saving, loop, rewind, second])
    record(site.function, rules.DISTRIBUTE, span, loop=loop.points, second=second.points)
