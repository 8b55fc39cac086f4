"""Makes a loop statement of a label that has a `loopbound` and of the `goto`s that lead back to it."""

from __future__ import annotations

from collections.abc import Iterator

from wcc.flow.facts import LoopPoints
from wcc.hir import nodes as hir
from wcc.hir.nodes import Stmt
from wcc.hir.walk import find, statement_lists, statements


def loop_at(label: hir.Label, body: list[Stmt]) -> hir.Loop | None:
    """The loop runs from the label to the last statement of its block that jumps back to it."""
    holder = next((holder for holder, statement in statements(body) if statement is label), None)
    if holder is None:  # it stood in a statement expression that is never evaluated
        return None
    start = holder.index(label) + 1
    backs = {
        position: gotos
        for position in range(start, len(holder))
        if (gotos := [each for each in find([holder[position]], hir.Goto) if each.label is label])
    }
    if not backs:
        return None
    span, end = label.span, max(backs) + 1
    again, done = hir.Label(f"{label.name}_again", span), hir.Label(f"{label.name}_done", span)
    for goto in (goto for gotos in backs.values() for goto in gotos):
        goto.label = again
    inside = holder[start:end]
    # The new loop would capture these, so they wait behind it.
    behind: list[Stmt] = []
    for statements_around, jump in list(_free_jumps(inside, (hir.Break, hir.Continue))):
        stop = hir.Label(f"{label.name}_left", jump.span)
        statements_around[statements_around.index(jump)] = hir.Goto(stop, jump.span)
        behind += (stop, jump)
    loop = hir.Loop("for", None, [*inside, hir.Goto(done, span), again], [], LoopPoints.new(span), span)
    holder[start:end] = [loop, *behind, done]
    return loop


def _free_jumps(body: list[Stmt], kinds: tuple[type, ...]) -> Iterator[tuple[list[Stmt], Stmt]]:
    """Those that leave `body`, with the lists that hold them."""
    for statement in body:
        if type(statement) in kinds:
            yield body, statement
        elif type(statement) is not hir.Loop:
            for inner in statement_lists(statement):
                yield from _free_jumps(inner, (hir.Continue,) if type(statement) is hir.Switch else kinds)
