"""Turns flow-fact pragmas into facts. A faulty one gets a warning: a fact never changes what compiles."""

from __future__ import annotations

from collections.abc import Sequence

from wcc.flow.facts import Constraint, LoopBound, Passes, Point, PointKind
from wcc.frontend import flow_pragmas
from wcc.frontend.faults import Fault
from wcc.frontend.sema.context import Context
from wcc.frontend.sema.label_loops import loop_at
from wcc.frontend.syntax.tree import Pragma
from wcc.hir.nodes import Label, Loop, Stmt, Tally


def before_statement(context: Context, pragmas: list[Pragma], labels: Sequence[Label] = ()) -> list[Stmt]:
    """The markers of a statement that is not a loop."""
    bounds = [pragma for pragma in pragmas if pragma.word == "loopbound"]
    if labels and bounds:
        assert context.definition is not None
        # A pragma belongs to the label that it precedes.
        following = (label for label in labels if label.span > bounds[-1].coord)
        context.definition.bounded_labels.append((next(following, labels[-1]), bounds))
    else:
        for pragma in bounds:
            warn_of_misplaced(context, pragma)
    return _markers(context, pragmas)


def on_labels(context: Context, body: list[Stmt]) -> None:
    assert context.definition is not None
    for label, bounds in context.definition.bounded_labels:
        if (loop := loop_at(label, body)) is not None:
            on_loop(context, bounds, loop, may_leave_early=True)
        else:
            message = f"loopbound is ignored: no goto in the block of '{label.name}' leads back to it"
            context.warn(bounds[-1].coord, message)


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
