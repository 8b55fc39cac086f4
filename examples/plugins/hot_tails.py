"""A LIR pass that reads timing: the worst-case path gets its own copy of a block that it jumps to.

wccpy -O2 --wcet --plugin examples/plugins/hot_tails.py FILE.c
"""

from wcc.plugin import TimedContext, edit, generic, lir, lir_pass


@lir_pass(after="frame", timing=True)
def hot_tails(function: lir.Function, context: TimedContext, *, size: int = 12) -> None:
    """Copy short blocks where the worst-case path joins a colder one, to save its jump."""
    for block in function.blocks[:]:
        if not block.instrs or block.instrs[-1].op is not generic.JUMP or not context.of(block).count:
            continue
        (edge,) = block.successors
        join = edge.target
        others = [each.source for each in join.predecessors if each is not edge]
        if others and len(join.instrs) <= size and not any(context.of(each).count for each in others):
            # Registers are allocated by now, so the copy needs no new names.
            edit.redirect(edge, edit.copy_block(function, join))
            edit.merge(block)
    edit.delete_unreachable(function)
