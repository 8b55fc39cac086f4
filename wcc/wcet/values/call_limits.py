"""Applies to one context the user's bounds for some calls, the formulas and the waits."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from wcc.flow.facts import CallLimit, LoopPoints, Passes
from wcc.flow.stated import StatedTime
from wcc.machine.board import Board
from wcc.wcet.code.nest import Loop
from wcc.wcet.code.routine import Body
from wcc.wcet.graph import Context, Wait
from wcc.wcet.intervals import TOP, Interval, bounds

_USELESS = 1 << 24
"""A formula that allows so many passes speaks of a parameter that nothing limits."""


def apply_limits(
    context: Context, limits: Iterable[CallLimit], arguments: Mapping[int, Interval], board: Board
) -> None:
    """Before the context is walked. `arguments` is by register unit."""
    body = context.routine.body
    for limit in sorted(limits, key=lambda each: (each.wait, each.pragma)):
        passes = _passes_of(limit, arguments)
        for bound in body.facts.bounds:
            if passes is None or not limit.covers(bound, body.symbol):
                continue
            enter = bound.loop.enter
            context.limited[enter] = limit.applied_to(context.limited.get(enter, bound), passes)
            if limit.wait and all(each.points.enter is not enter for each in context.waits):
                context.waits.append(_wait(context, bound.loop, limit, board))


def charge_waits(context: Context) -> None:
    """After the walk, put each wait's time on the arcs that enter it."""
    sites = context.routine.body.sites
    refuted = {visit.refuted.pragma for visit in context.visits if visit.refuted}
    context.waits = [
        wait
        for wait in context.waits
        if wait.time.span not in refuted
        and any(map(context.by_edge.get, sites.arrivals(wait.points.complete)))
    ]
    for wait in context.waits:
        for edge in sites.arrivals(wait.points.enter):
            for arc in context.by_edge.get(edge, ()):
                arc.waits += (wait,)
    context.timed = [arc for arc in context.arcs if arc.routine or arc.waits]


def _passes_of(limit: CallLimit, arguments: Mapping[int, Interval]) -> Passes | None:
    if limit.formula is None:
        return limit.passes
    most = limit.formula.most(
        {name: bounds(arguments.get(unit, TOP), signed) for name, unit, signed in limit.formula.parameters}
    )
    return Passes(0, most, most + 1) if most < _USELESS else None


def _wait(context: Context, points: LoopPoints, limit: CallLimit, board: Board) -> Wait:
    """The passes that the time stands for may leave stores in the buffer."""
    body, writes = context.routine.body, context.routine.lifted.loop_writes
    blocks = [
        *body.sites.blocks.get(points.complete, ()),
        *(e.source for e in body.sites.edges.get(points.complete, ())),
    ]
    loops = _loops_of(body, points, blocks)
    stores = any(writes[loop.index] != frozenset() for loop in loops)
    backlog = board.timing.store_buffer * max(memory.write for memory in board.memories) * stores
    shown = max(blocks, key=lambda block: (body.nest.innermost[block] in loops, block), default=0)
    return Wait(points, StatedTime(limit.wait + backlog, 0, limit.pragma), loops, shown)


def _loops_of(body: Body, points: LoopPoints, blocks: Iterable[int]) -> frozenset[Loop]:
    """A loop that shares its header with the one around it has no machine loop to itself."""
    own = {
        loop
        for loop, limits in zip(body.nest.loops, body.loop_limits, strict=True)
        if any(each.bound.loop.enter is points.enter for each in limits)
    }
    if any(bound.loop.enter is points.enter for bound in body.scattered_bounds):
        own.update(filter(None, map(body.nest.innermost.__getitem__, blocks)))
    return frozenset(own)
