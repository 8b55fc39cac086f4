"""Turns flow-fact pragmas into facts. A faulty one gets a warning: a fact never changes what compiles."""

from __future__ import annotations

from wcc.flow.facts import Constraint, LoopBound, Passes, Point, PointKind
from wcc.frontend import flow_pragmas
from wcc.frontend.faults import Fault
from wcc.frontend.sema.context import Context
from wcc.frontend.syntax.tree import Pragma
from wcc.hir.nodes import Loop, Stmt, Tally


def before_statement(context: Context, pragmas: list[Pragma]) -> list[Stmt]:
    """The markers of a statement that is not a loop."""
    for pragma in pragmas:
        if pragma.word == "loopbound":
            warn_of_misplaced(context, pragma)
    return _markers(context, pragmas)


def on_loop(context: Context, pragmas: list[Pragma], loop: Loop, may_leave_early: bool) -> None:
    assert context.definition is not None
    loop.prelude += _markers(context, pragmas)
    bounds = []
    for pragma in pragmas:
        if pragma.word != "loopbound":
            continue
        try:
            least, most = flow_pragmas.parse_loop_bound(pragma.rest, pragma.coord)
        except Fault as fault:
            _ignore(context, fault)
            continue
        passes = Passes(least, most, most + may_leave_early)
        bounds.append(LoopBound(loop.points, passes, "pragma", pragma.coord, passes))
    for extra in bounds[:-1]:
        if extra.pragma is not None and extra.passes != bounds[-1].passes:
            context.warn(extra.pragma, "loopbound is ignored: another one follows it before the loop")
    context.definition.bounds += bounds[-1:]


def restrictions(context: Context, pragmas: list[Pragma], function: str) -> list[Constraint]:
    found = []
    for pragma in pragmas:
        try:
            found.append(flow_pragmas.parse_restriction(pragma.rest, pragma.coord, function))
        except Fault as fault:
            _ignore(context, fault)
    return found


def warn_of_misplaced(context: Context, pragma: Pragma) -> None:
    wanted = "a for, while or do" if pragma.word == "loopbound" else "a statement"
    message = f"{pragma.word} is ignored: it does not stand before {wanted}"
    context.warn(pragma.coord, message, f"move it directly before {wanted}")


def _markers(context: Context, pragmas: list[Pragma]) -> list[Stmt]:
    tallies: list[Stmt] = []
    for pragma in pragmas:
        try:
            if pragma.word == "marker":
                name = flow_pragmas.parse_marker(pragma.rest, pragma.coord)
                tallies.append(Tally(Point(PointKind.MARKER, name, pragma.coord), pragma.coord))
        except Fault as fault:
            _ignore(context, fault)
    return tallies


def _ignore(context: Context, fault: Fault) -> None:
    context.warn(fault.span, f"{fault.message}; the pragma is ignored", fault.hint)
