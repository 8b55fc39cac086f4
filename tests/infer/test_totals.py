"""Constraints: totals of nests, recursion, dead and exclusive branches; and the targets of indirect calls."""

from itertools import product
from random import Random

import pytest

from wcc.hir.infer.polynomials import count_points
from wcc.hir.nodes import Call
from wcc.hir.walk import find

WORK = "for (int w = 0; w < 50; w++) input;"


@pytest.mark.parametrize("n", [12, 100_000])
def test_triangular_nest(infer, n):
    found = infer(f"""void task(void) {{ for (int i = 0; i < {n}; i++)
    for (int j = i; j < {n}; j++) input; }}""")
    assert found.constraints == [f"loop@2 <= {n * (n + 1) // 2}*task"]


def test_tetrahedral_nest_in_closed_form(infer):
    n = 50_000
    found = infer(f"""void task(void) {{ for (int i = 0; i < {n}; i++)
    for (int j = 0; j < i; j++)
    for (int k = j; k < i; k++) input; }}""")
    assert f"loop@3 <= {(n - 1) * n * (n + 1) // 6}*task" in found.constraints


def test_an_inner_loop_that_is_empty_in_most_passes(infer):
    found = infer("""void task(void) { for (int i = 0; i < 1000000; i++)
    for (int j = i; j < 1000; j++) input; }""")
    assert found.constraints == ["loop@2 <= 500500*task"]


def test_a_nest_inside_an_unbounded_loop_is_counted_for_each_entry(infer):
    found = infer("""void task(void) { _Pragma("loopbound max 3") while (input)
    for (int i = 0; i < 10; i++)
    for (int j = 0; j < i; j++) input; }""")
    assert found.constraints == ["loop@3 <= 45*loop@2"]


def test_rectangular_nests_get_no_constraint(infer):
    assert (
        infer(
            "void task(void) { for (int i = 0; i < 9; i++) for (int j = 0; j < 9; j++) input; }"
        ).constraints
        == []
    )


def test_points_are_never_undercounted():
    random, exact = Random(1), 0
    for _ in range(300):
        forms = [
            ((random.randrange(8), *(random.randint(-1, 2) for _ in range(n))), random.choice((1, 1, 2)))
            for n in range(3)
        ]

        def extent(level, point, forms=forms):
            form, divisor = forms[level]
            return (form[0] + sum(c * k for c, k in zip(form[1:], point, strict=False))) // divisor

        pairs = [(i, j) for i, j in product(range(8), range(24)) if i < extent(0, ()) and j < extent(1, (i,))]
        true = sum(max(extent(2, pair), 0) for pair in pairs)
        assert count_points(forms) >= true
        exact += count_points(forms) == true
    assert exact > 100


def test_a_branch_on_the_counter_is_counted(infer):
    found = infer(f"void task(void) {{ for (int i = 0; i < 40; i++) if (i % 8 == 0) {{ {WORK} }} }}")
    assert found.constraints == ["then@1 <= 5*task"]


def test_a_dead_branch(infer):
    found = infer("""static void f(int mode) { if (mode == 3)
    sink = sink / input; } void task(void) { f(1); f(2); }""")
    assert found.constraints == ["then@1 <= 0"]


@pytest.mark.parametrize(
    ("first", "between", "second", "exclusive"),
    [
        ("n > 5", "", "n < 3", True),
        ("n == 1", "input;", "n == 2", True),
        ("n < sink", "", "sink <= n", True),
        ("n && input", "", "!n", False),
        ("n > 5", "", "n < 7", False),
        ("n > 5", "n -= 4;", "n < 3", False),
        ("data[n] > 5", "data[sink] = 0;", "data[n] < 3", False),
        ("input > 5", "", "input < 3", False),
    ],
)
def test_exclusive_branches(infer, first, between, second, exclusive):
    found = infer(f"""void task(int n) {{ if ({first}) {{ {WORK} }} {between}
    if ({second}) {{ {WORK} }} }}""")
    assert found.constraints == ["then@1 + then@2 <= line@1"] * exclusive


FIB = "int fib(int n) { return n < 2 ? 1 : fib(n - 1) + fib(n - 2); }"


def test_recursion_from_known_arguments(infer):
    found = infer(FIB + "void task(void) { sink = fib(40); }")
    assert (found.constraints, found.functions["fib"].facts.depth) == (["fib <= 331160281"], 40)


def test_recursion_from_a_range_of_arguments(infer):
    found = infer(FIB + "void task(int n) { sink = fib(n & 7); }")
    assert (found.constraints, found.functions["fib"].facts.depth) == (["fib <= 41"], 7)


def test_recursion_in_an_unbounded_loop_is_counted_for_each_call(infer):
    assert infer(FIB + "void task(void) { while (input)\n sink = fib(10); }").constraints == [
        "fib <= 177*line@2"
    ]


def test_mutual_recursion(infer):
    found = infer("""int odd(int); int even(int n) { return n ? odd(n - 1) : 1; }
    int odd(int n) { return n ? even(n - 1) : 0; } void task(void) { sink = even(9); }""")
    assert sorted(found.constraints) == ["even <= 5", "odd <= 5"]


def test_recursion_from_an_unknown_argument_gets_no_limit(infer):
    found = infer(FIB + "void task(int n) { sink = fib(n); }", budget=5000)
    assert (found.constraints, found.functions["fib"].facts.depth) == ([], None)


def test_a_cycle_of_jumps(infer):
    found = infer("void task(void) { int i = 0;\n again: input; if (++i < 7) goto again; }")
    assert "label@2 <= 7*task" in found.constraints


@pytest.mark.parametrize(
    ("call", "targets"),
    [
        ("fixed[1]()", ["b"]),
        ("fixed[n & 1]()", ["a", "b"]),
        ("(n ? a : c)()", ["a", "c"]),
        ("settable()", ["a", "c"]),
        ("hook()", None),
        ("given()", None),
    ],
)
def test_targets_of_indirect_calls(infer, call, targets):
    found = infer(f"""typedef void (*code)(void); void a(void) {{}} void b(void) {{}} void c(void) {{}}
    const code fixed[] = {{a, b, c}}; code settable = a; volatile code hook;
    void set(void) {{ settable = c; }}
    void _Pragma("entrypoint") task(int n, code given) {{ {call}; }}""")
    (node,) = find(found.functions["task"].body, Call)
    assert (node.targets and [function.name for function in node.targets]) == targets
