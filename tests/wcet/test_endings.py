import pytest

import wcc
from tests.support.sources import write

HEAD = """
#include <stdlib.h>
volatile int in = 3, out, ready = 1;
int table[64];
__attribute__((noinline)) void work(int n) { for (int i = 0; i < n; i++) out += table[i]; }
"""
TASKS = [
    "for (;;) out++;",
    "int mode = in; for (;;) { if (mode != 3) out = 0; else work(60); out++; }",
    "int mode = in; for (;;) { if (mode == 3) work(60); else out = 0; out++; }",
    "while (!ready); work(in); while (1) { work(in & 15); if (in > 9) for (;;); }",
    "int n = 0; for (;;) { work(n++ & 31); }",
    "int first = 1; for (;;) { if (first) work(60); first = 0; out = 1; }",
    "for (;;) { for (int i = 0; i < 8; i++) for (int j = 0; j < i; j++) out++; if (in) continue; in++; }",
    "do { switch (in++ & 3) { case 0: work(9); break; case 1: out = 2; break; default: out++; } } while (1);",
]


def build(tmp_path, text, **options):
    return wcc.compile(write(tmp_path, HEAD + text), wcet=True, **options)


@pytest.mark.parametrize(("level", "board"), [(0, "testboard"), (2, "testboard"), (3, "tc275")])
@pytest.mark.parametrize("body", TASKS)
def test_one_iteration_of_an_endless_task(tmp_path, body, level, board):
    text = f"void task(void) {{ {body} }} int main(void) {{ task(); }}"
    result = build(tmp_path, text, entries=["task"], level=level, board=board)
    run, entry = result.run(duration=60_000), result.entries[0]
    assert run.violations == ()
    assert entry.analyses[0].covered.kind == "iteration"
    assert entry.wcet < 1500
    assert level or run.observed["task"].calls > 10
    assert entry.wcet > 120 or "work(60)" not in body


def test_a_first_iteration_that_was_peeled_off_is_not_overlooked(tmp_path):
    text = "int main(void) { for (unsigned n = 0;; n++) { if (n == 0) work(60); out = 1; } }"
    try:
        assert build(tmp_path, text, level=3).entries[0].wcet > 120
    except wcc.MissingBound as failure:
        assert "make the body a function" in failure.diagnostics[0].hint


def test_an_iteration_and_an_exit_of_a_linked_executable(tmp_path):
    text = """void task(void) { work(in); for (;;) work(9); }
    int main(void) { work(30); exit(0); }"""
    (tmp_path / "a.elf").write_bytes(
        wcc.compile(write(tmp_path, HEAD + text), level=1, entries=["task", "main"]).elf
    )
    result = wcc.compile(tmp_path / "a.elf", wcet=True, entries=["task", "main"])
    assert [each.analyses[0].covered.kind for each in result.entries] == ["iteration", "exit"]
    assert result.run().violations == ()
    assert 9 * 3 < result.entries[0].wcet < result.entries[1].wcet


@pytest.mark.parametrize("level", [0, 2])
def test_a_task_that_begins_by_waiting(tmp_path, level):
    def bound(pragma):
        work = "for (int i = 0; i < in % 9; i++) out++;"
        text = f"int main(void) {{ for (;;) {{\n{pragma} while (!ready);\n{work} }} }}"
        return build(tmp_path, text, level=level).entries[0].wcet

    growth = bound('_Pragma("loopbound max 200")') - bound('_Pragma("loopbound max 100")')
    assert 100 * 3 <= growth <= 100 * 5
    with pytest.raises(wcc.MissingBound, match=r":7:\d+: error: this loop has no known bound"):
        bound("")


def test_the_code_before_the_loop_is_not_timed_but_gives_values(tmp_path):
    text = "int n; int main(void) { n = 4; work(64); for (;;) work(n); }"
    result = build(tmp_path, text, level=2)
    assert result.entries[0].wcet < 1.5 * result.run(duration=9000).observed["main"].max


@pytest.mark.parametrize(("rule", "is_bounded"), [("5*task", True), ("5*before", False)])
def test_a_restriction_speaks_of_one_iteration(tmp_path, rule, is_bounded):
    text = f"""void task(void) {{
        _Pragma("marker before") out = 1;
        for (;;) {{ out = 2; while (in) {{ _Pragma("marker pass") work(20); }} out = 3; }}
        _Pragma("flowrestriction 1*pass <= {rule}")
    }} int main(void) {{ task(); }}"""
    if is_bounded:
        assert 5 * 20 * 3 < build(tmp_path, text, entries=["task"], level=1).entries[0].wcet < 2000
    else:
        with pytest.raises(wcc.MissingBound, match="this loop has no known bound"):
            build(tmp_path, text, entries=["task"], level=1)


@pytest.mark.parametrize("level", [0, 2])
def test_a_main_that_ends_in_exit(tmp_path, level):
    result = build(tmp_path, "int main(void) { if (!in) return 1; work(50); exit(7); }", level=level)
    run = result.run()
    assert (run.violations, run.return_value) == ((), 7)
    assert run.observed["main"].max <= result.entries[0].wcet < 1.2 * run.observed["main"].max


@pytest.mark.parametrize("level", [0, 2])
def test_a_failed_assertion_never_returns_and_is_listed(tmp_path, level):
    result = build(tmp_path, "int main(void) { if (in > 7) while (1) out++; return table[in]; }", level=level)
    assert result.entries[0].wcet < 100
    assert [each.message.split(";")[0] for each in result.warnings] == ["this loop never ends"]
    with pytest.raises(wcc.MissingBound, match="this loop has no known bound"):
        build(tmp_path, "int main(void) { if (in) for (unsigned i = 9; i >= 0; i--) out++; }", level=level)
