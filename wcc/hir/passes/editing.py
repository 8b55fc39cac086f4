"""The steps that transformations share. Each keeps the flow facts true."""

from __future__ import annotations

from collections.abc import Iterable

from wcc.flow import rules
from wcc.flow.facts import LoopPoints, Point
from wcc.flow.rule import Binding, Rule
from wcc.flow.trace import apply_rule
from wcc.hir import fold
from wcc.hir import nodes as hir
from wcc.hir.analysis.loops import LoopSite, own_jumps
from wcc.hir.analysis.values import effects_of
from wcc.hir.copy import copy_node, copy_statements
from wcc.hir.nodes import Expr, Stmt
from wcc.hir.program import Function, Variable
from wcc.hir.walk import statements
from wcc.support.diagnostics import Span


class Refused(Exception):
    """A transformation is not legal here, for the reason given. Nothing has been changed."""


def record(function: Function, rule: Rule, span: Span, /, **roles: Binding) -> None:
    """Update the function's facts for a transformation that `rule` describes, and note it in the trace."""
    function.facts = apply_rule(function.facts, rule, span, **roles)


def duplicate(function: Function, body: list[Stmt]) -> list[Stmt]:
    """A copy for another place in the same function. Each loop in it gets points and a bound of its own."""
    twins = copy_statements(body)
    for _, loop in statements(twins):
        if type(loop) is hir.Loop:
            old = loop.points
            loop.points = LoopPoints(old.enter.twin(), old.begin.twin(), old.complete.twin(), *old[3:])
            record(function, rules.COPY_LOOP, loop.span, loop=old, twin=loop.points)
    return twins


def derived_points(loop: hir.Loop) -> LoopPoints:
    """For a loop that is made from this one, but whose passes are others."""
    return LoopPoints.new(loop.points.span, is_source=False)


def tally(point: Point) -> hir.Tally:
    return hir.Tally(point, point.span)


def tallied(body: Iterable[Stmt]) -> list[Point]:
    return [statement.point for statement in body if type(statement) is hir.Tally]


def code_of(body: Iterable[Stmt]) -> list[Stmt]:
    return [statement for statement in body if type(statement) is not hir.Tally]


def holds_label(body: list[Stmt]) -> bool:
    return any(isinstance(statement, (hir.Label, hir.Case)) for _, statement in statements(body))


def require_regular(site: LoopSite) -> None:
    if site.irregular:
        raise Refused("a jump enters the loop from outside")


def counting_down(counter: Variable, body: list[Stmt], points: LoopPoints, span: Span) -> hir.Loop:
    """`for (; counter; counter--) body`."""
    one = hir.IntConst(1, counter.type, span)
    step = hir.Evaluate(hir.Update("-", hir.VarRef(counter, span), one, counter.type, span), span)
    return hir.Loop("for", hir.VarRef(counter, span), body, [step], points, span)


class Landing:
    """A label that is only placed if something jumps to it."""

    def __init__(self, name: str, span: Span) -> None:
        self._label = hir.Label(name, span)
        self.placed: list[Stmt] = []
        """What to put where the jumps land."""

    def jump(self, span: Span) -> hir.Goto:
        self.placed[:] = [self._label]
        return hir.Goto(self._label, span)

    def catch(self, body: list[Stmt], kind: type[hir.Break | hir.Continue]) -> list[Stmt]:
        """Make each `break` or `continue` that leads out of `body` land here."""
        for holder, offset in own_jumps(body, kind):
            holder[offset] = self.jump(holder[offset].span)
        return body


class Repeater:
    """Writes out a loop's passes as plain statements, in which the loop's points are tallies."""

    def __init__(self, site: LoopSite) -> None:
        self._function, self._loop = site.function, site.loop
        self.exit = Landing("done", site.loop.span)
        """Where the written passes leave the loop."""

    def one_pass(self) -> list[Stmt]:
        """Body and step."""
        loop, next_pass = self._loop, Landing("next", self._loop.span)
        body = self.exit.catch(next_pass.catch(duplicate(self._function, loop.body), hir.Continue), hir.Break)
        step = duplicate(self._function, loop.step)
        return [tally(loop.points.begin), *body, *next_pass.placed, tally(loop.points.complete), *step]

    def test(self, decided: bool) -> list[Stmt]:
        """The test, or only its effects if its outcome is `decided`."""
        prelude = duplicate(self._function, self._loop.prelude)
        if self._loop.condition is None:
            return prelude
        condition = copy_node(self._loop.condition)
        if decided:
            return prelude + effects_of(condition)
        span = condition.span
        return [*prelude, hir.If(negated(condition), [self.exit.jump(span)], [], span)]

    def rounds(self, count: int, decided: bool) -> list[Stmt]:
        """Passes with their tests, after which control stands where the loop starts."""
        written: list[Stmt] = []
        for _ in range(count):
            if self._loop.kind == "do":
                written += self.one_pass() + self.test(decided)
            else:
                written += self.test(decided) + self.one_pass()
        return written

    def renumber(self, points: LoopPoints) -> None:
        """Give the loop itself new points, and keep its old `begin` and `complete` as tallies."""
        loop = self._loop
        loop.body.insert(0, tally(loop.points.begin))
        loop.step.insert(0, tally(loop.points.complete))
        loop.points = points


def negated(condition: Expr) -> Expr:
    return fold.unary("!", condition, condition.span)
