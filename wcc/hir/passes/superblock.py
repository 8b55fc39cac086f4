"""Tail duplication, which gives each way through a branch its own copy of what follows."""

from __future__ import annotations

from wcc.flow import rules
from wcc.hir import nodes as hir
from wcc.hir.analysis.loops import Position, positions
from wcc.hir.nodes import Stmt
from wcc.hir.passes.editing import Refused, code_of, duplicate, record
from wcc.hir.program import Function
from wcc.hir.walk import find, statements


def tail_of(function: Function, position: Position) -> list[Stmt]:
    """The statements after a branch that may be copied: those before the first that is jumped into."""
    tail = position.holder[position.offset + 1 :]
    jumps = find(function.body, hir.Goto)
    for length, statement in enumerate(tail):
        inside = {inner for _, inner in statements([statement])}
        entered = any(jump.label in inside and jump not in inside for jump in jumps)
        if entered or _has_free_case([statement]):
            return tail[:length]
    return tail


def _has_free_case(body: list[Stmt]) -> bool:
    owned = {case for switch in find(body, hir.Switch) for case in find(switch, hir.Case)}
    return not owned.issuperset(find(body, hir.Case))


def duplicate_tail(function: Function, branch: hir.If, count: int | None = None) -> None:
    """Move the `count` statements after `branch`, or as many as can be, into both of its arms."""
    position = next((each for each in positions(function.body) if each.statement is branch), None)
    if position is None:
        raise Refused(f"the branch at {branch.span} is not, or no longer, part of '{function.name}'")
    tail = tail_of(function, position)
    code = code_of(tail)[:count]
    if not code:
        raise Refused("nothing that can be copied follows the branch")
    tail = tail[: tail.index(code[-1]) + 1]
    start = position.offset + 1
    del position.holder[start : start + len(tail)]
    branch.otherwise += duplicate(function, tail)
    branch.then += tail
    record(function, rules.DUPLICATE_TAIL, branch.span, statements=len(code))
