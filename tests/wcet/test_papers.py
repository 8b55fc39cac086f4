"""The examples of the papers on data-flow loop bounds and on graph pruning. See docs/analysis.md."""

from tests.wcet.graphs import Builder, search_for
from tests.wcet.helpers import bound, build, observe
from wcc.binary.program import Binary
from wcc.wcet.cache import AnalysisCache
from wcc.wcet.graph import OUTSIDE
from wcc.wcet.pruning import levels_of, prune
from wcc.wcet.result import Settings
from wcc.wcet.task import Task, Unfolding

TWO_STEPS = """
volatile int r30;
int TASK(void) { int r31 = 0; while (r31 < 16) { if (r30 == 0) r31 += 1; else r31 += 2; } return r31; }
int main(void) { task(); r30 = 1; return task() - 16; }
"""


def test_steps_of_one_and_two_run_the_test_9_to_17_times():
    compiled = build(TWO_STEPS, "0")
    unfolding = Unfolding(Task(Binary(compiled.image), "task", (), Settings(), AnalysisCache()), budget=0)
    (leave,) = (leave for arc in unfolding.program.entry.arcs for leave in arc.leaves)
    assert (leave.least + 1, leave.most + 1) == (9, 17)
    analysis = bound(compiled)
    (loop,) = analysis.loops
    assert loop.repeats == 16 and analysis.blocks[loop.header].runs == 17
    assert observe(compiled, analysis).calls == 2


def figure_one(kept):
    """The length of the longest path through each block, with the paper's weights for the subgraph `kept`."""
    evicts, passes = 5 in kept, 10 if 1 in kept else 7
    first_misses = 0 if evicts else 10 if 1 in kept else 5
    graph, weights = Builder(), {}

    def block(number, cost, *sources):
        arcs = [source if hasattr(source, "leaves") else graph.arc(source) for source in sources if source]
        return graph.node(cost, arcs, number) if number in kept and arcs else None

    b0 = block(0, 13, graph.start)
    b1, b2 = block(1, 13, b0), block(2, 24, b0)
    b3 = block(3, 21, b1)
    ahead = graph.node(first_misses, [graph.arc(each) for each in (b1, b2) if each], 8)
    graph.begin_cycle()
    b4 = block(4, 19 if evicts else 14, ahead)
    latches = list(filter(None, [block(5, 11, b4), block(6, 23 if evicts else 18, b4)]))
    exits = [graph.arc(latch) for latch in latches]
    graph.end_cycle([graph.arc(latch) for latch in latches], [(arc, 0, passes - 1) for arc in exits])
    context = graph.finish([graph.arc(block(7, 10, b3, *exits))], weights)
    search = search_for(context, weights)
    cycles = search.worst().cycles
    slacks = sorted(zip(search.slacks()[context], (arc.source.block for arc in context.arcs), strict=True))
    return {block: cycles - slack for slack, block in reversed(slacks) if block not in (OUTSIDE, 8)}


def test_pruning_turns_467_into_455():
    lengths = figure_one(range(8))
    levels = levels_of(lengths, 4)
    assert levels == [(467, {0, 2, 4, 6, 7}), (456, {1}), (455, {5}), (57, {3})]
    assert [round(level.length / 467, 3) for level in levels] == [1, 0.976, 0.974, 0.122]
    rounds = prune(levels, lambda kept, new, _: max(figure_one(kept)[block] for block in new))
    assert [cycles for cycles, _ in rounds] == [276, 366, 455]


def test_levels_that_lie_closest_are_merged():
    lengths = dict(enumerate((100, 99, 98, 60, 59, 10)))
    assert levels_of(lengths, 4) == [(100, {0}), (99, {1, 2}), (60, {3, 4}), (10, {5})]
    assert levels_of({"only": 7}, 4) == [(7, {"only"})]
