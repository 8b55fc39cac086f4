"""Restrictions that exclude code, contradict the code, or contradict each other."""

import pytest

from tests.wcet.helpers import bound, build, line_of
from wcc import CompileError

PROGRAM = """
volatile int sink, input = 4;
void TASK(void) {
    _Pragma("marker once") sink = 0;
    _Pragma("loopbound min LEAST max 20")
    for (int i = 0; i < input; i++) {
        _Pragma("marker each") sink = i;
        if (input == 77)
            _Pragma("marker rare") sink = sink / input;
    }
    for (int i = 0; i < 30; i++)
        _Pragma("marker fixed") sink = 1;
    FIRST
    SECOND
}
int main(void) { task(); return 0; }
"""


def restricted(first="", second="", least=0, level="2"):
    text = PROGRAM.replace("LEAST", str(least))
    for name, rule in (("FIRST", first), ("SECOND", second)):
        text = text.replace(name, f'_Pragma("flowrestriction {rule}")' if rule else "")
    return bound(build(text, level))


def lines(spans):
    return [span.line for span in spans]


@pytest.mark.parametrize("level", "02")
def test_a_restriction_lowers_the_bound_and_is_listed(level):
    plain, tight = restricted(level=level), restricted("1*rare <= 2*once", level=level)
    assert tight.wcet < plain.wcet - 18 * 15 and not tight.excluded
    assert lines(tight.pragmas) == [line_of(PROGRAM, "loopbound"), line_of(PROGRAM, "FIRST")]
    assert all(0 < block.criticality <= 1 for block in tight.blocks.values() if block.feasible)


def test_a_restriction_that_changes_nothing_is_not_rested_on():
    assert lines(restricted("1*rare <= 99*once").pragmas) == [line_of(PROGRAM, "loopbound")]


def test_code_that_a_fact_excludes_is_listed():
    analysis = restricted("1*rare <= 0*once")
    assert {instr.span.line for block in analysis.excluded for instr in block.instrs} >= {
        line_of(PROGRAM, "rare")
    }
    assert all(analysis.blocks[block].runs == 0 for block in analysis.excluded)


def test_a_bound_of_zero_excludes_a_loop():
    text = """volatile int input, sink;
    void TASK(void) { if (input) { _Pragma("loopbound min 0 max 0") do sink = 1; while (input); } }
    int main(void) { task(); return 0; }"""
    analysis = bound(build(text))
    assert analysis.excluded and lines(analysis.pragmas) == [2]


def test_a_restriction_that_the_code_refutes_is_dropped():
    analysis = restricted("1*fixed <= 10*once")
    assert analysis.wcet == restricted().wcet
    assert [each.span.line for each in analysis.warnings] == [line_of(PROGRAM, "FIRST")]


def test_restrictions_that_contradict_each_other_are_named():
    with pytest.raises(CompileError, match="contradictory") as failure:
        restricted("1*each <= 3*once", "1*each >= 5*once")
    assert "1*each <= 3*once" in str(failure.value) and "1*each >= 5*once" in str(failure.value)


@pytest.mark.parametrize("level", "02")
def test_a_restriction_that_contradicts_a_loop_bound_is_named_with_it(level):
    with pytest.raises(CompileError, match="contradictory") as failure:
        restricted("1*each <= 3*once", least=8, level=level)
    assert f":{line_of(PROGRAM, 'loopbound')}" in str(failure.value) and "1*each <= 3*once" in str(
        failure.value
    )
    with pytest.raises(CompileError, match="contradictory"):
        restricted("1*each >= 25*once", level=level)
