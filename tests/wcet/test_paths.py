"""The structural longest path against the integer program, and both against known counts."""

from itertools import pairwise
from random import Random

import highspy
import pytest

from tests.support.running import compile_c
from tests.wcet.graphs import Builder, search_for
from tests.wcet.helpers import bound, build, measured
from wcc.binary.program import Binary
from wcc.wcet.analyser import lp_text
from wcc.wcet.paths.exact import maximise_exactly
from wcc.wcet.paths.ipet import Ipet
from wcc.wcet.paths.linear import Failure, Linear, Row
from wcc.wcet.paths.rules import Rule
from wcc.wcet.paths.solver import maximise


def random_context(random, weights, callees):
    graph = Builder()

    def region(arcs, depth, escapes):
        """Returns the arcs that go on. Those that leave a loop early are added to `escapes`."""
        for _ in range(random.randint(1, 2)):
            kind = random.choice("ssbl" if depth else "s")
            if kind == "l":
                graph.begin_cycle()
            node = graph.node(random.randint(0, 30), arcs)
            if escapes and random.random() < 0.25:
                random.choice(escapes).append(graph.arc(node))
            if kind == "s":
                arcs = [graph.arc(node, random.choice([None, None, *callees]))]
            elif kind == "b":
                arcs = [arc for _ in range(2) for arc in region([graph.arc(node)], depth - 1, escapes)]
            else:
                arcs = loop(node, depth, escapes)
        return arcs

    def loop(header, depth, escapes):
        own = [graph.arc(header)]
        backs = region([graph.arc(header)], depth - 1, [*escapes, own])
        cycle_nodes = graph.nodes[graph.open[-1].first :]
        through = [arc for each in escapes for arc in each if arc.source in cycle_nodes]
        most = random.randint(1, 6)
        graph.end_cycle(backs, [(arc, 0, most) for arc in (*own, *through)])
        return own

    return graph.finish(region([graph.arc(graph.start)], 3, []), weights)


def random_search(seed):
    random, weights, contexts = Random(seed), {}, []
    for _ in range(3):
        contexts.append(random_context(random, weights, contexts))
    return random, weights, search_for(contexts[-1], weights)


def whole_optimum(search, rules):
    ipet = Ipet(search.program, search.weights, search.routes, rules, whole=True)
    optimum = maximise(ipet.linear(rules))
    return None if optimum is Failure.INFEASIBLE else ipet.solution(optimum).cycles


def check_flows(solution, weights):
    total = 0
    for context, flows in solution.flows.items():
        for node in context.nodes[1:-1]:
            arriving = sum(flows[arc.index] for arc in context.arcs if arc.target is node)
            assert arriving == sum(flows[arc.index] for arc in context.arcs if arc.source is node)
        total += sum(map(int.__mul__, flows, weights.get(context, [0])))
    assert total == solution.cycles


@pytest.mark.parametrize("seed", range(25))
def test_structure_and_reduced_program_agree_with_the_whole_program(seed):
    random, weights, search = random_search(seed)
    solution = search.worst()
    check_flows(solution, weights)
    assert solution.cycles == whole_optimum(search, [])
    arcs = [(context, arc) for context in search.program.contexts[:-1] for arc in context.arcs]
    rules = [
        Rule([(*random.choice(arcs), 2), (*random.choice(arcs), -1)], random.randint(0, 5), None)
        for _ in range(3)
    ]
    rules = [rule for rule in rules if rule.cells[0][1] is not rule.cells[1][1]]
    restricted = search_for(search.program.entry, weights, rules).longest()
    assert (restricted and restricted.cycles) == whole_optimum(search, rules)
    if restricted:
        check_flows(restricted, weights)
        assert all(rule.holds(restricted.flows) for rule in rules)


@pytest.mark.parametrize("seed", range(12))
def test_slack_gives_the_longest_path_along_an_arc(seed):
    random, _, search = random_search(seed)
    cycles, slacks = search.worst().cycles, search.slacks()
    arcs = [(context, arc) for context in search.program.contexts[:-1] for arc in context.arcs]
    for context, arc in random.choices(arcs, k=4):
        forced = search.longest(Rule([(context, arc, -1)], -1, None))
        assert forced.cycles == cycles - slacks[context][arc.index]


def test_the_solver_is_not_believed_beyond_its_precision():
    assert maximise(Linear([3], [Row({0: 2}, False, 7)])).counts == [3]
    assert maximise(Linear([1], [Row({0: 1}, False, -1)])) is Failure.INFEASIBLE
    assert maximise(Linear([1, 1], [Row({0: 1, 1: -1}, False, 1)])) is Failure.UNBOUNDED
    assert maximise(Linear([10**9], [Row({0: 3}, False, 10**30)])).counts == [10**30 // 3]


def test_rational_arithmetic_agrees_with_the_solver():
    random, outcomes = Random(1), set()
    for _ in range(60):
        rows = [
            Row({n: random.randint(-1, 5) for n in random.sample(range(4), 3)}, False, random.randint(-2, 40))
            for _ in range(4)
        ]
        rows += [Row({0: 1, 1: -2}, True, random.randint(0, 3)), Row(dict.fromkeys(range(4), 1), False, 30)]
        linear = Linear([random.randint(0, 9) for _ in range(4)], rows)
        solved, exact = maximise(linear), maximise_exactly(linear)
        outcomes.add(type(solved))
        if isinstance(solved, Failure):
            assert exact is solved
        else:
            assert all(row.holds(exact) for row in rows)
            assert (
                len({sum(map(int.__mul__, each, linear.objective)) for each in (exact, solved.counts)}) == 1
            )
    assert len(outcomes) == 2


NEST = """
volatile int cell;
__attribute__((noinline, used)) void nest(int size) {
    for (int i = 0; i < size; i++)
        for (int j = 0; j < size; j++)
            for (int k = 0; k < size; k++)
                cell;
}
void TASK(void) { nest(SIZE); }
int main(void) { task(); return 0; }
"""


@pytest.mark.parametrize("level", "02")
def test_ten_to_the_fifteen_passes_are_counted_exactly(level):
    """The time is a cubic in the size, so four simulated sizes tell the exact time of any."""
    times = [measured(NEST.replace("SIZE", str(size)), level)[1].max for size in (9, 10, 11, 12)]
    expected, choose = 0, 1
    for order in range(4):
        expected += times[0] * choose
        choose = choose * (100_000 - 9 - order) // (order + 1)
        times = [later - earlier for earlier, later in pairwise(times)]
    analysis = bound(build(NEST.replace("SIZE", "100000"), level))
    assert max(block.runs for block in analysis.blocks.values()) >= 10**15
    assert abs(analysis.wcet - expected) <= 12, "only loading the larger constant may differ"


TRIANGLE = """
volatile int cell, size = 9;
void TASK(void) {
    _Pragma("marker once") cell = 0;
    _Pragma("loopbound min 0 max ROWS")
    for (int row = 0; row < size; row++)
        _Pragma("loopbound min 0 max ROWS")
        for (int column = row; column < size; column++)
            _Pragma("marker each") cell = row;
    _Pragma("flowrestriction 1*each <= CELLS*once")
}
int main(void) { task(); return 0; }
"""


def triangle(rows):
    return build(TRIANGLE.replace("ROWS", str(rows)).replace("CELLS", str(rows * (rows + 1) // 2)))


@pytest.mark.parametrize("rows", [9, 50_000_000, 4_000_000_000])
def test_a_restriction_is_applied_exactly_at_any_size(rows):
    analysis = bound(triangle(rows))
    assert max(block.runs for block in analysis.blocks.values()) == rows * (rows + 1) // 2
    assert len(analysis.pragmas) == 3 and not analysis.warnings


def test_the_printed_problem_has_the_bound_as_its_optimum(tmp_path):
    compiled = triangle(9)
    path = tmp_path / "task.lp"
    path.write_text(lp_text(Binary(compiled.image), "task", compiled.program.restrictions))
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(path))
    solver.run()
    assert round(solver.getObjectiveValue()) == bound(compiled).wcet


def test_a_search_that_is_cut_short_still_covers_the_optimum(monkeypatch):
    random, doubts = Random(5), []
    for _ in range(4):
        weights = [[random.randint(100, 999) for _ in range(16)] for _ in range(3)]
        rows = [Row(dict(enumerate(each)), False, sum(each) // 3) for each in weights]
        linear = Linear([sum(column) + random.randint(0, 30) for column in zip(*weights, strict=True)], rows)
        totals = []
        for nodes in (10**6, 1):
            monkeypatch.setattr("wcc.wcet.paths.solver._MAX_NODES", nodes)
            found = maximise(linear)
            totals.append(sum(map(int.__mul__, found.counts, linear.objective)) + found.doubt)
        assert totals[0] <= totals[1] <= totals[0] * 1.05
        doubts.append(found.doubt)
    assert any(doubts)


def test_what_the_solver_leaves_open_is_in_the_bound_and_its_blocks(monkeypatch):
    text = """volatile int v; int main(void) { _Pragma("marker once") v = 0;
    for (int i = 0; i < 9; i++) if (v) { _Pragma("marker rare") v = v / (v + 3); }
    _Pragma("flowrestriction 1*rare <= 2*once") return 0; }"""
    (exact,) = compile_c(text, wcet=True).entries
    monkeypatch.setattr("wcc.wcet.paths.search.maximise", lambda each: maximise(each)._replace(doubt=7))
    (open_,) = compile_c(text, wcet=True).entries
    assert open_.wcet == sum(block.wcet for block in open_.blocks) == exact.wcet + 7
