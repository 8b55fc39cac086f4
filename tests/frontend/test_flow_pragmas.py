from tests.support.sources import read, run_on_host
from wcc.flow.facts import Passes
from wcc.frontend.options import SourceOptions
from wcc.hir.nodes import Loop, Tally
from wcc.hir.walk import find

SOURCE = """
#define ROWS 3
volatile int off;
int hits;
void _Pragma("entrypoint") step(void);
void step(void)
{
    if (off)
#pragma loopbound min 1 max ROWS * 2
        for (int i = 0; i < 6; i++)
            hits += 100;
    _Pragma("marker test-1") _Pragma("loopbound min 0 max 4")
    while (1)
        _Pragma("marker each") if (++hits > 4) break;
    return;
    _Pragma("flowrestriction 2*each + test-1 >= 5*step")
}
int main(void) { step(); return hits; }
"""


def test_pragmas_become_facts_and_govern_nothing(tmp_path):
    program, warnings = read(tmp_path, SOURCE)
    step = program.functions[0]
    counted, early = find(step.body, Loop)
    assert step.entry
    assert step.facts.bound_of(counted.points).passes == Passes(1, 6, 6)
    assert step.facts.bound_of(early.points).passes == Passes(0, 4, 5)
    called, test, each = (tally.point for tally in find(step.body, Tally))
    assert early.prelude[0].point is test
    (restriction,) = program.restrictions
    assert restriction[:3] == (((5, called),), "<=", ((2, each), (1, test)))
    assert (run_on_host(program).return_value, warnings) == (5, [])


def test_ignoring_flow_facts_keeps_entry_points(tmp_path):
    program, _ = read(tmp_path, SOURCE, SourceOptions(ignore_flow_facts=True))
    step = program.functions[0]
    assert (step.entry, step.facts.bounds, program.restrictions) == (True, (), ())
