"""Contexts, recursion, indirect calls, and the use of stack and context save areas."""

import pytest

from tests.support.running import compile_c
from tests.wcet.helpers import board_file, bound, build, line_of, measured
from wcc import CompileError
from wcc.wcet.result import Unbounded

PRELUDE = "#define APART __attribute__((noinline, used))\nvolatile int sink, input = 6;\n"


def program(text):
    return f"{PRELUDE}{text}\nint main(void) {{ task(); return 0; }}"


@pytest.mark.parametrize("level", "02")
def test_each_call_gets_the_bound_of_its_arguments(level):
    text = """
    struct job { int count, step; }; int shared;
    APART void by_value(int n) { for (int i = 0; i < n; i++) sink = i; }
    APART void by_pointer(const struct job *job) { for (int i = 0; i < job->count; i += job->step) sink = i; }
    APART void by_global(void) { for (int i = 0; i < shared; i++) sink = i; }
    APART void on_stack(int a, int b, int c, int d, int e, int n) { while (n--) sink = a + b + c + d + e; }
    APART int limit(int n) { return n * 3; }
    void TASK(void) {
        by_value(3); by_value(300);
        struct job job = {500, 5}; by_pointer(&job); job.count = 10; by_pointer(&job);
        shared = 70; by_global(); shared = 2; by_global();
        on_stack(1, 2, 3, 4, 5, 60);
        by_value(limit(9));
    }"""
    analysis, observed = measured(program(text), level)
    assert analysis.wcet == observed.max


def test_initial_values_hold_only_for_main():
    text = program(
        "int size = 25; APART void TASK(void) { for (int i = 0; i < size; i++) sink = i; size = 0; }"
    )
    analysis, observed = measured(text, entry="main")
    assert analysis.wcet == observed.max
    with pytest.raises(Unbounded):
        bound(build(text))


def test_a_large_call_tree_is_coarsened_safely():
    levels = ["APART void f0(int n) { if (n & 1) sink = n; }"]
    levels += [
        f"APART void f{k}(int n) {{ f{k - 1}(2 * n); f{k - 1}(2 * n + 1); sink = 0; }}" for k in range(1, 17)
    ]
    analysis, observed = measured(
        program("\n".join([*levels, "void TASK(void) { f16(1); }"])), context_budget=2000
    )
    assert analysis.functions["f0"].calls == 2**16
    assert analysis.wcet <= observed.max * 1.1


FIBONACCI = "APART int fib(int n) { return n < 2 ? n : fib(n - 1) ^ fib(n - 2); }\n"


def test_a_recursion_with_known_arguments_is_followed():
    analysis, observed = measured(program(FIBONACCI + "void TASK(void) { sink = fib(15); }"), "0")
    assert analysis.wcet == observed.max and analysis.functions["fib"].calls == 1973
    assert analysis.context_bytes == 16 * 64


def test_a_recursion_is_bounded_by_a_restriction():
    text = """void TASK(void) {
        _Pragma("marker top") sink = fib(input);
        _Pragma("flowrestriction 1*fib <= 25*top")
    }"""
    analysis, observed = measured(program(FIBONACCI + text), "0")
    assert analysis.functions["fib"].calls == 25 and analysis.wcet <= observed.max * 1.1


@pytest.mark.parametrize("level", "023")
def test_a_recursion_that_became_a_loop_is_reported_as_a_recursion(level):
    text = program("""
    static int factorial(int n) { return n ? n * factorial(n - 1) : 1; }
    int gcd(int a, int b) { return b ? gcd(b, a % b) : a; }
    void TASK(void) { sink = factorial(input) + gcd(input, input); }""")
    with pytest.raises(Unbounded) as failure:
        bound(build(text, level))
    assert [each.message for each in failure.value.diagnostics] == [
        f"the recursion of '{name}' has no known bound" for name in ("factorial", "gcd")
    ]


def test_every_missing_bound_is_reported_at_once():
    text = program("""
    #include <string.h>
    APART int odd(int n);
    APART int even(int n) { return n ? 1 + odd(n - 1) : 1; }
    APART int odd(int n) { return n ? 1 + even(n - 1) : 0; }
    void (*volatile hook)(void); char buffer[9];
    void TASK(void) {
        while (input) sink = 1;
        sink = even(input);
        hook();
        memset(buffer, 0, input);
        retry: if (sink) goto retry;
    }""")
    with pytest.raises(Unbounded) as failure:
        bound(build(text, "0"))
    found = [(each.span.line, each.hint.splitlines()[1]) for each in failure.value.diagnostics]
    assert found == [
        (line_of(text, "int even"), "[[recursion]]"),
        (line_of(text, "while"), "[[loop]]"),
        (line_of(text, "hook();"), "[[call]]"),
        (line_of(text, "memset"), "[[loop]]"),
        (line_of(text, "retry"), "[[marker]]"),
    ]


def test_a_path_that_stops_the_program_is_no_part_of_the_bound():
    text = "#include <stdlib.h>\nvoid TASK(void) { if (input > 9) abort(); sink = 1; }"
    analysis, observed = measured(program(text))
    assert analysis.wcet == observed.max
    with pytest.raises(Unbounded, match="no path through it returns"):
        bound(build(program(text.replace("if (input > 9)", ""))))


def test_an_indirect_call_takes_its_slowest_possible_target():
    text = program("""
    static void slow(void) { for (int i = 0; i < 50; i++) sink = i; }
    static void fast(void) { sink = 0; }
    static void (*const table[])(void) = {slow, fast};
    APART void run(int which) { table[which](); }
    void _Pragma("entrypoint") task(void) { run(input & 1); run(1); }""")
    result = compile_c(text, level="2", wcet=True)
    run = result.run()
    assert not run.violations and result.entries[0].wcet <= run.observed["task"].max + 22


def test_a_jump_table_takes_only_the_cases_that_can_occur():
    cases = "".join(
        f"case {n}: for (int i = 0; i < {10 * n + 9}; i++) sink = i * {n}; break;" for n in range(12)
    )
    text = f"APART void pick(int n) {{ switch (n) {{ {cases} }} }} void TASK(void) {{ pick(INDEX); }}"
    analysis, observed = measured(program(text.replace("INDEX", "(input & 2) + 1")))
    assert analysis.wcet == observed.max


STACK = """
APART int leaf(int n) { volatile char area[SIZE]; area[0] = n; return area[0]; }
APART int middle(int n) { volatile char area[200]; area[0] = leaf(n); return area[0]; }
void TASK(void) { sink = middle(input & 63) + leaf(1); }
"""


def test_stack_and_context_use_follow_the_deepest_call():
    analysis = bound(build(program(STACK.replace("SIZE", "400"))))
    assert 600 <= analysis.stack_bytes <= 616 and analysis.context_bytes == 3 * 64


def test_an_array_of_variable_size_is_bounded_where_its_size_is():
    assert 264 <= bound(build(program(STACK.replace("SIZE", "n + 1")))).stack_bytes <= 304
    with pytest.raises(Unbounded, match="stack use of 'leaf'"):
        bound(build(program(STACK.replace("SIZE", "input"))))


def test_more_stack_or_contexts_than_the_board_has_is_an_error(tmp_path):
    with pytest.raises(CompileError, match="bytes of stack"):
        bound(build(program(STACK.replace("SIZE", "n * 4000 + 1")), board="tc1797"))
    board = board_file(
        tmp_path, '[memory]\nldram.size = "4K"\n[layout]\nstack_size = 256\ncontext_size = 1024', "tc1797"
    )
    text = "APART int down(int n) { sink = n ? down(n - 1) : 0; return sink; } void TASK(void) { down(100); }"
    with pytest.raises(CompileError, match="bytes of context save area"):
        bound(build(program(text), board=board))


def test_a_recursion_of_tail_calls_takes_no_context_save_areas():
    text = """volatile int v; __attribute__((noinline)) void odd(int n);
    __attribute__((noinline)) void even(int n) { v = 0; if (n) odd(n - 1); }
    void odd(int n) { v = 1; if (n) even(n - 1); }
    int main(void) { even(500); return v; }"""
    result = compile_c(text, level="2", wcet=True)
    assert (result.run().violations, result.warnings) == ((), [])
    assert result.entries[0].context_bytes <= 128
