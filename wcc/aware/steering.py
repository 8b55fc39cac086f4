"""Compiles functions again for the counts of the worst-case path."""

from __future__ import annotations

from wcc.plugin import FunctionTiming, PassContext, hir_pass

_WORTHWHILE_SHARE = 0.01


@hir_pass
def wcet_registers(context: PassContext) -> None:
    """Keep spill code off the worst-case path, convert its branches and overlap its loops' passes."""
    timing = context.timing
    hot = [row for row in timing.functions if timing.share(row.wcet) >= _WORTHWHILE_SHARE and _can_gain(row)]
    functions = {row.function: row for row in hot if row.function is not None}
    if not functions:
        return
    with context.attempt() as attempt:
        context.steer(functions)
        after = context.timing
        gains = {each: row.wcet - (after.of(each) or row).wcet for each, row in functions.items()}
        if losers := [function for function, gain in gains.items() if gain <= 0]:
            attempt.undo(losers)
        for function, gain in gains.items():
            if gain > 0:
                attempt.itemise(f"compile {function.name} for its worst-case path", function.span, gain)


def _can_gain(row: FunctionTiming) -> bool:
    """Whether it spills or runs a one-block loop on the path, or the path leaves some of its code aside."""
    return any(
        block.spill_bytes or any(edge.target is block.block for edge in block.block.successors)
        if block.count
        else block.feasible
        for block in row.machine
    )
