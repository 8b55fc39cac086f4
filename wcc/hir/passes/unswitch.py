"""Unswitching: a test that a loop cannot change is made once, before two copies of the loop."""

from __future__ import annotations

from wcc.flow import rules
from wcc.hir import fold
from wcc.hir import nodes as hir
from wcc.hir.analysis.loops import LoopSite
from wcc.hir.analysis.values import fixed_place
from wcc.hir.nodes import Expr, Stmt
from wcc.hir.passes.editing import Refused, duplicate, holds_label, record, require_regular
from wcc.hir.types import INT
from wcc.hir.walk import find, statements, walk


def invariant_branches(site: LoopSite) -> list[hir.If]:
    """The `if` statements on which the loop can be unswitched, outermost first."""
    return [
        node
        for node in site.nodes
        if type(node) is hir.If
        and fold.truth(node.condition) is None
        and site.writes.keep(node.condition)
        and _cannot_trap(node.condition)
    ]


def _cannot_trap(condition: Expr) -> bool:
    """The loop might never have come to the test, so it must be harmless anywhere."""
    for node in walk(condition):
        if isinstance(node, hir.Indirect):
            place = fixed_place(node)
            if place is None or not 0 <= place[1] <= place[0].type.size - node.type.size:
                return False
        elif type(node) is hir.Binary and node.op in "/%" and not fold.truth(node.right):
            return False
    return not any(reference.variable.weak for reference in find(condition, hir.VarRef))


def unswitch(site: LoopSite, branch: hir.If | None = None) -> None:
    """Take `branch`, or else the first invariant `if`, out of the loop."""
    require_regular(site)
    candidates = invariant_branches(site)
    if branch is None and not candidates:
        raise Refused("the loop holds no test that it cannot change")
    if branch is not None and branch not in candidates:
        raise Refused("the test may change in the loop, or cannot safely be made before it")
    branch = branch or candidates[0]
    loop, condition = site.loop, branch.condition
    if_true: list[Stmt] = [loop]
    if_false = duplicate(site.function, if_true)
    _decide(if_false, find(if_false, hir.If)[find(loop, hir.If).index(branch)], False)
    _decide(if_true, branch, True)
    site.position.replace([hir.If(condition, if_true, if_false, branch.span)])
    record(site.function, rules.UNSWITCH, branch.span, loop=loop.points)


def _decide(body: list[Stmt], branch: hir.If, outcome: bool) -> None:
    taken, dropped = (branch.then, branch.otherwise) if outcome else (branch.otherwise, branch.then)
    if holds_label(dropped):
        branch.condition = hir.IntConst(int(outcome), INT, branch.span)
        return
    holder = next(holder for holder, statement in statements(body) if statement is branch)
    offset = holder.index(branch)
    holder[offset : offset + 1] = taken
