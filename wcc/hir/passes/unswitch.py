"""Unswitching: a test that a loop cannot change is made once, before two copies of the loop."""

from __future__ import annotations

from wcc.flow import rules
from wcc.hir import fold
from wcc.hir import nodes as hir
from wcc.hir.analysis.loops import LoopSite
from wcc.hir.analysis.values import fixed_place, structure
from wcc.hir.nodes import Expr, Stmt
from wcc.hir.passes.editing import Refused, duplicate, holds_label, record, require_regular
from wcc.hir.types import INT
from wcc.hir.walk import find, statements, walk


def invariant_branches(site: LoopSite) -> list[list[hir.If]]:
    """The `if` statements on which the loop can be unswitched, outermost first, grouped by their test."""
    groups: dict[object, list[hir.If]] = {}
    for node in site.nodes:
        if type(node) is not hir.If or fold.truth(node.condition) is not None:
            continue
        if site.writes.keep(node.condition) and _cannot_trap(node.condition):
            groups.setdefault(structure(node.condition) or node, []).append(node)
    return list(groups.values())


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
    """Take `branch`, or else the first invariant `if`, out of the loop, with all that make the same test."""
    require_regular(site)
    group = next((group for group in invariant_branches(site) if branch is None or branch in group), None)
    if group is None and branch is None:
        raise Refused("the loop holds no test that it cannot change")
    if group is None:
        raise Refused("the test may change in the loop, or cannot safely be made before it")
    loop, condition, span = site.loop, group[0].condition, group[0].span
    if_true: list[Stmt] = [loop]
    if_false = duplicate(site.function, if_true)
    twins = dict(zip(find(if_true, hir.If), find(if_false, hir.If), strict=True))
    for each in reversed(group):
        _decide(if_false, twins[each], False)
        _decide(if_true, each, True)
    site.position.replace([hir.If(condition, if_true, if_false, span)])
    record(site.function, rules.UNSWITCH, span, loop=loop.points)


def _decide(body: list[Stmt], branch: hir.If, outcome: bool) -> None:
    taken, dropped = (branch.then, branch.otherwise) if outcome else (branch.otherwise, branch.then)
    if holds_label(dropped):
        branch.condition = hir.IntConst(int(outcome), INT, branch.span)
        return
    holder = next(holder for holder, statement in statements(body) if statement is branch)
    offset = holder.index(branch)
    holder[offset : offset + 1] = taken
