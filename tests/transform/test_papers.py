"""The worked examples of Kirner, Puschner and Prantl, and of Engblom, Ermedahl and Altenbernd."""

import pytest

from wcc.flow.facts import Constraint
from wcc.flow.text import trace_text
from wcc.flow.trace import replay
from wcc.hir import nodes as hir
from wcc.hir.walk import find
from wcc.plugin import transform

EVEN_ROWS = """int a[20];
void task(int n) {
    _Pragma("loopbound min 1 max 16")
    for (int i = 1; i <= n; i++)
        _Pragma("loopbound min 8 max 8")
        for (int j = 1; j <= 8; j++)
            if (i % 2 == 0) { _Pragma("marker even") a[i] = a[i] + j; }
            else { _Pragma("marker odd") ; }
}"""


def prove(function):
    bounds = tuple(bound._replace(origin="inferred", proven=bound.passes) for bound in function.facts.bounds)
    function.facts = function.facts._replace(bounds=bounds)


def test_interchange_swaps_the_bounds_and_scales_the_outer_passes(subject):
    case = subject(EVEN_ROWS, [1], [7], [16])
    prove(case.task)
    outer = case.loops[0]
    even, odd = (tally.point for tally in find(case.task.body, hir.Tally))
    in_body = Constraint(((1, even),), "<=", ((1, odd),), "pragma", outer.span)
    per_row = Constraint(((1, even),), "<=", ((4, outer.points.begin),), "pragma", outer.span)
    source = case.task.facts = case.task.facts._replace(constraints=(in_body, per_row))

    transform.interchange(case.task, outer)

    assert case.limits()[:2] == [(8, 8), (1, 16)]
    unchanged, scaled = case.task.facts.constraints
    assert unchanged == in_body
    # An outer pass has become an eighth of an inner pass. The old loop is left for when n is 0.
    assert scaled[:3] == (((2, even),), "<=", ((8, outer.points.begin), (1, case.loops[1].points.begin)))
    assert replay(source, case.task.facts.trace) == case.task.facts
    case.check()


@pytest.mark.parametrize(("size", "strips"), [(4, (2, 5)), (8, (1, 3)), (5, (1, 4))])
def test_blocking_gives_strips_of_1_to_k_and_keeps_the_old_bound(subject, size, strips):
    loop = '_Pragma("loopbound min 5 max 18") for (int i = 0; i < n; i++) a[i] = i;'
    case = subject(f"int a[20]; void task(int n) {{ {loop} }}", [5], [11], [18])
    old = case.loops[0].points
    transform.block(case.task, case.loops[0], size)
    assert case.limits() == [strips, (1, size)]
    assert case.task.facts.bound_of(old).passes[:2] == (5, 18)
    assert {tally.point for tally in find(case.task.body, hir.Tally)} == set(old.all)
    case.check()


MATRICES = """int a[20][20], b[20][20] = {{1, 2, 3}, {4, 5}}, c[20][20] = {[12] = {6, 7}};
int task(void) {
    int i, j;
    _Pragma("loopbound min 17 max 17")
    for (i = 0; i < 17; i++)
        _Pragma("loopbound min 20 max 20")
        for (j = 0; j < 20; j++)
            BODY
    return 100 * i + j;
}"""


@pytest.mark.parametrize(
    ("body", "branches"),
    [("if (j < 10) a[j][i] = b[j][i] * 2; else a[j][i] = c[j][i] * 2;", 2), ("a[i][j] = b[i][j] * 2;", 0)],
)
def test_17_by_20_collapses_to_340(subject, body, branches):
    case = subject(MATRICES.replace("BODY", body))
    transform.collapse(case.task, case.loops[0])
    assert case.limits() == [(340, 340)]
    assert case.outcomes()[0].counts[case.loops[0].points.begin] == 340
    assert len(find(case.task.body, hir.If)) == branches
    case.check()


def test_the_trace_names_rule_transitions_and_final_facts(subject):
    case = subject(MATRICES.replace("BODY", "a[i][j] = 1;"))
    prove(case.task)
    transform.collapse(case.task, case.loops[0])
    lines = trace_text([("task", case.task.facts)]).splitlines()
    assert lines[0] == "task:"
    assert lines[1].endswith(
        "5:5: collapse(between=[], trips=340, outer=loop@5, inner=loop@7, merged=loop@5#1)"
    )
    assert "    loop@5.begin -> loop@5.begin + 1/20*loop@5#1.begin" in lines
    assert lines[-1] == "  bound loop@5#1: min 340 max 340 (inferred)"
