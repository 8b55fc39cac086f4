import pytest

import wcc
from tests.support.command import EXAMPLES
from tests.support.running import compile_c
from wcc.plugin import find, hir

CONFIGURATIONS = [{"level": 0}, {"level": 2}, {"level": 3}, {"level": 2, "wcet_aware": True}]
NEST = """\
volatile int input;
__attribute__((noinline)) int scale(int x) { return x * input; }
int _Pragma("entrypoint") task(void)
{
    int sum = 0;
    for (int row = 0; row < 30; row++) {
        for (int column = 0; column < 20; column++)
            sum += input;
        if (input)
            sum += scale(sum) / input;
        else
            input = 1;
    }
    return sum;
}
int main(void) { return task(); }
"""


def lines_of(entry):
    return {line: row for (_, line), row in entry.lines.items()}


@pytest.mark.parametrize("options", CONFIGURATIONS, ids=str)
@pytest.mark.parametrize("example", ["motor.c", "attitude.c"])
def test_no_cycle_is_lost_or_counted_twice(example, options):
    for entry in wcc.compile(EXAMPLES / example, wcet=True, **options).entries:
        for rows in (entry.blocks, entry.machine_blocks, entry.functions, entry.lines.values()):
            assert sum(row.wcet for row in rows) == entry.wcet
        assert sum(entry.causes.values()) == entry.wcet
        for name in ("icache_misses", "code_bytes", "spill_bytes"):
            assert (
                len(
                    {sum(getattr(row, name) for row in rows) for rows in (entry.blocks, entry.machine_blocks)}
                )
                == 1
            )
        for block in entry.blocks:
            if block.forwards_to is not None:
                assert (block.wcet, block.code_bytes, block.forwards_to.forwards_to) == (0, 0, None)


def test_library_routines_have_rows_too():
    (entry,) = compile_c("volatile double x = 3; int main(void) { return x / 7; }", wcet=True).entries
    division = next(row for row in entry.functions if row.name == "__divdf3")
    assert (division.function, division.count) == (None, 1)
    assert sum(block.wcet for block in entry.blocks) == entry.wcet


@pytest.mark.parametrize("options", CONFIGURATIONS, ids=str)
def test_lines_keep_their_counts_whatever_is_copied(options):
    (entry,) = compile_c(NEST, wcet=True, criticality=True, **options).entries
    lines = lines_of(entry)
    assert [lines[number].count for number in (2, 8, 10, 12)] == [30, 600, 30, 0]
    assert lines[10].on_wcep and lines[10].criticality == 1
    assert not lines[12].on_wcep and 0 < lines[12].criticality < 1
    assert lines[10].total - lines[10].wcet == next(
        row.total for row in entry.functions if row.name == "scale"
    )


def test_loops_calls_and_edges_are_annotated():
    result = compile_c(NEST, wcet=True)
    (entry,), (task,) = result.entries, result.entry_points
    outer, inner = (entry.of(loop) for loop in find(task.body, hir.Loop))
    assert (outer.entries, outer.count, outer.bound, outer.is_innermost) == (1, 30, 30, False)
    assert (inner.entries, inner.count, inner.bound, inner.depth) == (30, 600, 20, 2)
    (call,) = entry.calls
    assert (call.callee.name, call.count) == ("scale", 30)
    assert inner.total < outer.wcet == outer.total - call.total < entry.wcet
    (branch,) = find(task.body, hir.If)
    assert [(edge.count, edge.feasible) for edge in entry.of(branch).edges] == [(30, True), (0, True)]


def test_an_infeasible_block_is_marked():
    source = "volatile unsigned char v;\nint main(void) {\n if (v > 300)\n  v = v + 1;\n return 0; }"
    (entry,) = compile_c(source, wcet=True).entries
    assert [block.span.line for block in entry.blocks if not block.feasible] == [4]


def test_each_kind_of_mapping_occurs():
    relations = [
        {row.relation for row in compile_c(NEST, wcet=True, level=n).entries[0].blocks} for n in (0, 2)
    ]
    assert {"1:1", "n:1"} <= relations[0]
    assert {"1:m", "n:m"} & relations[1]


def test_static_functions_of_one_name_stay_apart():
    helper = (
        "static __attribute__((noinline)) int help(void) {{ for (int i = 0; i < {0}; i++) v++; return v; }}"
    )
    files = {
        "a.c": "volatile int v;\n"
        + helper.format(50)
        + "\nint b(void); int main(void) { return help() + b(); }",
        "b.c": "extern volatile int v;\n" + helper.format(500) + "\nint b(void) { return help(); }",
    }
    (entry,) = compile_c(files, wcet=True, level=1).entries
    assert [(row.count, row.span.file[-3:]) for row in entry.loops] == [(500, "b.c"), (50, "a.c")]
