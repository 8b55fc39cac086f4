"""Graph pruning on compiled code, and the reuse of one analysis by the next."""

import pytest

from tests.wcet.helpers import bound, build, observe
from wcc.binary.program import Binary, DecodeCache
from wcc.wcet import task
from wcc.wcet.analyser import AnalysisCache, analyse

# Only the cheap arm asks for the long loop, which the plain analysis cannot tell once the arms have met.
CORRELATED = """
volatile int mode, sink;
static __attribute__((noinline)) void prepare(void) { for (int i = 0; i < 60; i++) sink = i; }
void TASK(void) {
    int passes = 100;
    if (mode) { prepare(); passes = 70; }
    for (int i = 0; i < passes; i++) sink = i;
    RESTRICTION
}
int main(void) { task(); mode = 1; task(); return 0; }
"""


@pytest.mark.parametrize("refine", ["pruning", "two-stage"])
@pytest.mark.parametrize("level", "02")
def test_pruning_finds_the_real_worst_case(level, refine):
    compiled = build(CORRELATED.replace("RESTRICTION", ""), level)
    plain, pruned = bound(compiled), bound(compiled, refine=refine)
    assert pruned.unrefined == plain.wcet > pruned.wcet * 1.15
    assert pruned.wcet == observe(compiled, pruned).max


def test_a_later_round_can_hold_the_worst_case():
    compiled = build(CORRELATED.replace("RESTRICTION", "").replace("passes = 70", "passes = 7"))
    pruned = bound(compiled, refine="pruning")
    assert pruned.wcet == observe(compiled, pruned).max < pruned.unrefined
    assert "prepare" not in pruned.functions


def test_pruning_works_under_restrictions():
    limited = """_Pragma("marker once") sink = 0;
        _Pragma("loopbound min 0 max 9") while (sink) _Pragma("marker each") sink = sink / 3;
        _Pragma("flowrestriction 1*each <= 2*once")"""
    compiled = build(CORRELATED.replace("RESTRICTION", limited))
    pruned = bound(compiled, refine="pruning")
    assert observe(compiled, pruned).max <= pruned.wcet < pruned.unrefined


def test_the_second_stage_has_the_larger_budget():
    text = """volatile int sink;
    void TASK(void) { for (int i = 0; i < 60; i++) if (i % 16 == 0) sink = sink / 7; }
    int main(void) { task(); return 0; }"""
    compiled = build(text, "0")
    plain, precise = (bound(compiled, refine=each, context_budget=3000) for each in ("pruning", "two-stage"))
    assert precise.wcet == observe(compiled, precise).max < plain.wcet


def test_an_unchanged_function_is_not_analysed_again(monkeypatch):
    compiled, cache = build(CORRELATED.replace("RESTRICTION", "")), AnalysisCache()
    decoded = DecodeCache()
    first = analyse(Binary(compiled.image, cache=decoded), "task", cache=cache)
    monkeypatch.setattr("wcc.binary.program.decode_function", None)
    monkeypatch.setattr(task, "lift", None)
    monkeypatch.setattr("wcc.wcet.values.unfolding.unfold", None)
    assert analyse(Binary(compiled.image, cache=decoded), "task", cache=cache) == first


def test_one_cache_serves_different_programs_and_boards():
    cache = AnalysisCache()
    for passes, board in (("70", "testboard"), ("90", "testboard"), ("90", "tc1796-uncached")):
        binary = Binary(build(CORRELATED.replace("RESTRICTION", "").replace("70", passes), board=board).image)
        assert analyse(binary, "task", cache=cache) == analyse(binary, "task")
