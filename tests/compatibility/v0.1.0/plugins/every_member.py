"""Reads what the manual lists for a context, an attempt and the rows, and declares a rule."""

from wcc.plugin import (
    Compilation,
    LirContext,
    PassContext,
    Refused,
    edit,
    find,
    hir,
    hir_pass,
    lir,
    lir_pass,
    report,
    statements,
    transform,
    types,
    walk,
)
from wcc.plugin.transform import Bound, LoopPoints, Passes, Rule, Shift, record

SAME = Rule(
    "same",
    bounds=(Bound("new", ("old",), lambda old: Passes(*old)),),
    shifts=tuple(Shift(f"old.{point}", f"new.{point}") for point in ("enter", "begin", "complete")),
)
COSTS = "wcet total count icache_misses code_bytes spill_bytes criticality "


def read(things, names):
    assert things
    return [[getattr(thing, name) for name in names.split()] for thing in things]


@hir_pass(name="renew", before="inline")
def renew_points(context: PassContext, *, note: str = "", loud: bool = False) -> None:
    """Give each loop new points, and add a statement."""
    for function in context.functions:
        for loop in list(find(function.body, hir.Loop)):
            old, loop.points = loop.points, LoopPoints.new(loop.span, is_source=False)
            record(function, SAME, loop.span, old=old, new=loop.points)
        function.body.insert(0, hir.Evaluate(hir.IntConst(0, types.INT, function.span), function.span))
        assert len(list(walk(function.body))) > len(list(statements(function.body)))
        if loud:
            context.warn(function.span, note)


@hir_pass
def try_peeling(context: PassContext) -> None:
    """Peel each loop on trial."""
    read([context], "program entries code_room board options")
    context.steer(context.functions)
    for row in context.analyse(criticality=True).loops:
        with context.attempt("peel", row.span) as attempt:
            attempt.min_saving = 10**9
            attempt.itemise("one pass", row.span, 1)
            transform.peel(row.function, row.loop, count=1)
        assert not attempt.kept and attempt.reason, attempt.saved
    with context.attempt() as attempt:
        attempt.undo(context.functions)
        raise Refused("not today")


@lir_pass(before="select")
def split_edges(function: lir.Function, context: LirContext) -> None:
    """Put a block on the edges of the entry."""
    read([context], "goal board")
    read(function.blocks[0].instrs, "op defs args span")
    for edge in list(function.blocks[0].successors):
        edit.split_edge(function, edge)


@report
def all_rows(result: Compilation) -> None:
    """Read every row."""
    read([result], "elf code_bytes entries before late changes program warnings options board")
    read(result.loops, "span function min max origin")
    read(result.entries, "name wcet bcet microseconds stack_bytes context_bytes causes")
    run = result.run(limit=None)
    read([run], "return_value instructions cycles stdout violations warnings")
    read(run.observed.values(), "calls min max")
    for entry in result.entries:
        read(entry.functions, COSTS + "name span blocks function")
        read(entry.loops, COSTS + "function loop span entries bound depth is_innermost")
        read(entry.calls, "function callee call span count total criticality")
        read(entry.blocks, COSTS + "id span on_wcep feasible forwards_to machine relation")
        read([edge for block in entry.blocks for edge in block.edges], "target count feasible")
        read(entry.machine_blocks, COSTS + "label address feasible hir")
        read([*entry.lines.values(), *entry.hottest_lines(2)], COSTS + "file line on_wcep callees machine")
        assert entry.of(entry.loops[0].loop) is entry.loops[0] and entry.share(entry.wcet) == 1
        print("read", entry.name)
