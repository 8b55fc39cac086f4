"""Unrolling and peeling."""

from __future__ import annotations

from wcc.flow import rules
from wcc.hir import fold
from wcc.hir import nodes as hir
from wcc.hir.analysis.counted import Counted, counted, integer_type, trip_count
from wcc.hir.analysis.loops import LoopSite
from wcc.hir.analysis.values import stride
from wcc.hir.copy import copy_node
from wcc.hir.hoist import assign
from wcc.hir.nodes import Expr, Stmt
from wcc.hir.passes.editing import (
    Refused,
    Repeater,
    counting_down,
    derived_points,
    record,
    require_regular,
    tally,
)
from wcc.hir.program import Variable
from wcc.hir.types import INT, UINT, IntType, Type
from wcc.support.diagnostics import Span

MOST_COPIES = 4096


def unroll_fully(site: LoopSite) -> None:
    """Replace a loop by its passes. Their number must follow from the code; a pragma is not enough."""
    require_regular(site)
    trips = trip_count(site)
    if trips is None:
        raise Refused("the number of passes is not a constant")
    _require_copies(trips, 0)
    loop, repeater = site.loop, Repeater(site)
    written = repeater.rounds(trips, decided=True)
    if loop.kind != "do":
        written += repeater.test(decided=True)
    site.position.replace([tally(loop.points.enter), *written, *repeater.exit.placed])
    record(site.function, rules.UNROLL_FULLY, loop.span, loop=loop.points, trips=trips)


def peel(site: LoopSite, count: int = 1) -> None:
    """Put the first `count` passes before the loop."""
    require_regular(site)
    _require_copies(count, 1)
    loop, old, repeater = site.loop, site.loop.points, Repeater(site)
    written = repeater.rounds(count, decided=(trip_count(site) or 0) > count)
    repeater.renumber(derived_points(loop))
    site.position.replace([tally(old.enter), *written, loop, *repeater.exit.placed])
    record(site.function, rules.PEEL, loop.span, loop=old, count=count, rest=loop.points)


def unroll(site: LoopSite, factor: int) -> None:
    """Make one pass do the work of `factor`.

    The tests between them go if the loop is counted: the passes left over then come first if their number
    is a constant, and otherwise run in a remainder loop.
    """
    require_regular(site)
    _require_copies(factor, 2)
    trips = trip_count(site)
    if trips is not None and trips < 2 * factor:
        unroll_fully(site)
    elif trips is None and (form := divisible(site)):
        _unroll_with_remainder(site, form, factor)
    else:
        _unroll_in_place(site, factor, trips)


def _require_copies(count: int, least: int) -> None:
    if not least <= count <= MOST_COPIES:
        raise Refused(f"{count} copies of the body are not between {least} and {MOST_COPIES}")


def _unroll_in_place(site: LoopSite, factor: int, trips: int | None) -> None:
    loop, old, repeater = site.loop, site.loop.points, Repeater(site)
    ahead = repeater.rounds((trips or 0) % factor, decided=True)
    body = repeater.one_pass()
    for _ in range(factor - 1):
        body += repeater.test(decided=trips is not None) + repeater.one_pass()
    loop.body, loop.step, loop.points = body, [], derived_points(loop)
    site.position.replace([tally(old.enter), *ahead, loop, *repeater.exit.placed])
    rule, known = (rules.UNROLL, {}) if trips is None else (rules.UNROLL_COUNTED, {"trips": trips})
    record(site.function, rule, loop.span, loop=old, factor=factor, unrolled=loop.points, **known)


def divisible(site: LoopSite) -> Counted | None:
    """The loop's counting, if a word can tell on entry how many of its tests are sure to hold."""
    form = counted(site)
    if form is None or form.limit.type.size != INT.size:
        return None
    own, compared = integer_type(form.counter.type), integer_type(form.limit.type)
    if own.size < INT.size and (form.relation == "!=" or own.min < compared.min):
        return None
    # Without a proven bound on the remainder, only a loop that nothing else ends can be told not to wrap.
    return None if abs(form.step) > own.max or (_may_wrap(form) and site.leaves) else form


def _may_wrap(form: Counted) -> bool:
    """Whether the counter may fail to meet its limit at the first approach."""
    unit = abs(form.step) == 1
    if form.relation == "!=":
        return not unit
    own = integer_type(form.counter.type)
    held = integer_type(form.limit.type) if own.size == INT.size else own
    lowest, highest = _values(form.limit)
    reach = abs(form.step) - (not form.relation.endswith("="))
    return highest + reach > held.max if form.step > 0 else lowest - reach < held.min


def _values(expr: Expr) -> tuple[int, int]:
    if type(expr) is hir.IntConst:
        return expr.value, expr.value
    kind = integer_type(expr.type)
    if type(expr) is hir.Cast and type(expr.operand.type) is IntType:
        lowest, highest = _values(expr.operand)
        if kind.min <= lowest and highest <= kind.max:
            return lowest, highest
    return kind.min, kind.max


def _unroll_with_remainder(site: LoopSite, form: Counted, factor: int) -> None:
    loop, old, span, repeater = site.loop, site.loop.points, site.loop.span, Repeater(site)
    groups, unrolled, rest = Variable("groups", UINT, span), derived_points(loop), derived_points(loop)
    count = _unsigned("/", _sure_tests(form, span), factor, span)
    body = repeater.rounds(factor, decided=True)
    main: list[Stmt] = [assign(groups, count), counting_down(groups, body, unrolled, span)]
    if form.relation != "!=":
        guard = fold.compare(form.relation, _first_tested(form, span), copy_node(form.limit), span)
        main = [hir.If(guard, main, [], span)]
    repeater.renumber(rest)
    site.position.replace([tally(old.enter), *main, loop, *repeater.exit.placed])
    rule, wrapping = rules.UNROLL_WITH_REMAINDER, {}
    if _may_wrap(form):
        # Stepping by 1 through all its values, a counter that misses its limit once never meets it.
        values = UINT.max if abs(form.step) == 1 else 1 << 8 * form.counter.type.size
        rule, wrapping = rules.UNROLL_WRAPPING, {"period": values // abs(form.step) - 2}
    most = factor - (loop.kind != "do")
    roles = {"loop": old, "unrolled": unrolled, "rest": rest}
    record(site.function, rule, span, factor=factor, most=most, **roles, **wrapping)


def _first_tested(form: Counted, span: Span) -> Expr:
    value: Expr = hir.VarRef(form.counter, span)
    own: Type = form.counter.type.unqualified
    if form.lead and isinstance(own, IntType):
        value = fold.cast(_unsigned("+", fold.cast(value, UINT, span), form.lead, span), own, span)
    elif form.lead:
        value = hir.Binary("+", value, hir.IntConst(form.lead // stride(own), INT, span), own, span)
    return fold.cast(value, form.limit.type.unqualified, span)


def _sure_tests(form: Counted, span: Span) -> Expr:
    """How many tests hold before the counter meets or passes its limit, given that the first does."""
    ends = [fold.cast(end, UINT, span) for end in (copy_node(form.limit), _first_tested(form, span))]
    high, low = ends if form.step > 0 else ends[::-1]
    distance, step = fold.binary("-", high, low, UINT, span), abs(form.step)
    strict = form.relation in ("<", ">")
    if form.relation == "!=" or (strict and step == 1):
        return _unsigned("/", distance, step, span)
    return _unsigned("+", _unsigned("/", _unsigned("-", distance, strict, span), step, span), 1, span)


def _unsigned(op: str, left: Expr, right: int, span: Span) -> Expr:
    if right == (op == "/"):
        return left
    return fold.binary(op, left, fold.integer_constant(right, UINT, span), UINT, span)
