"""Inlining, cloning, and what is made of seeing the whole program."""

import pytest

from tools.transformations.case import read_c, run_passes
from wcc.hir import nodes as hir
from wcc.hir.passes.switches import merge_cases
from wcc.hir.walk import find
from wcc.plugin import Refused, transform

BIG = "for (int i = 0; i < n; i++) { " + "total = total * 3 + i / k;" * 20 + " }"


def optimised(text, level="2", closed=True):
    program = read_c(text)
    program.closed = closed
    run_passes(program, level)
    return {each.symbol: each for each in (*program.functions, *program.variables)}


def returned(function):
    value = find(function.body, hir.Return)[0].value
    return value.value if isinstance(value, hir.IntConst) else None


def test_inlining_keeps_the_order_and_conditions_of_evaluation(subject):
    text = """int trail;
    static int note(int x) { trail = trail * 10 + x; if (x > 3) return 0; return trail; }
    int task(int n) {
        int s = trail + note(1) + trail;
        while (note(n++) && s) s += n > 2 ? note(2) : 0;
        return s;
    }"""
    case = subject(text, [1], [5])
    transform.inline(case.task, case.calls)
    assert not case.calls
    case.check()


def test_a_function_can_be_inlined_in_itself(subject):
    text = "int f(int n) { return n < 2 ? n : f(n - 1) + f(n - 2); } int task(int n) { return f(n); }"
    case = subject(text, [1], [7])
    fibonacci = case.function("f")
    transform.inline(fibonacci, find(fibonacci.body, hir.Call))
    assert len(find(fibonacci.body, hir.Call)) == 4
    case.check()


def test_a_loop_keeps_the_bound_of_its_own_call(subject):
    text = """static int sum(int n) { int s = 0; while (n--) s += n; return s; }
    int task(void) { return sum(3) + sum(9); }"""
    case = subject(text)
    case.state_true_facts()
    transform.inline(case.task, case.calls)
    bounds = [case.task.facts.bound_of(loop.points) for loop in case.loops]
    assert [[passes.max for passes in bound.instances.values()] for bound in bounds] == [[3], [9]]
    case.check()


@pytest.mark.parametrize(
    ("callee", "reason"),
    [
        ('int _Pragma("entrypoint") f(int x) { return x; }', "entry point"),
        ("__attribute__((weak)) int f(int x) { return x; }", "not known"),
        ("int f(int);", "not known"),
        ("int f(int x, ...) { return x; }", "variable number"),
        ("int f(x, y) { return x + y; }", "does not match"),
        ("int g(int x) { return x; } int (*f)(int) = g;", "indirect"),
    ],
)
def test_what_is_neither_inlined_nor_cloned(callee, reason):
    program = read_c(f"{callee} int main(void) {{ return f(1); }}")
    main = next(each for each in program.functions if each.name == "main")
    with pytest.raises(Refused, match=reason):
        transform.inline(main, find(main.body, hir.Call))
    with pytest.raises(Refused, match=reason):
        transform.clone(program, find(main.body, hir.Call))


def test_noinline_and_always_inline_are_obeyed():
    text = f"""int total; volatile int in;
    __attribute__((noinline)) int tiny(int x) {{ return x; }}
    static inline __attribute__((always_inline)) void big(int n, int k) {{ {BIG} }}
    int main(void) {{ big(in, in); big(in, in); return tiny(in); }}"""
    for level in "02s":
        calls = find(optimised(text, level)["main"].body, hir.Call)
        assert [call.callee.function.name for call in calls] == ["tiny"]


def test_arguments_that_all_calls_agree_on_are_built_in():
    text = f"""int total; volatile int in;
    void work(int n, int k) {{ {BIG} if (in) work(n - 1, k); }}
    int main(void) {{ work(4, 7); work(4, 7); }}"""
    hooked = text + "__attribute__((used)) void (*hook)(int, int) = work;"
    assert [param.name for param in optimised(text)["work"].params] == ["n"]
    assert len(optimised(text, closed=False)["work"].params) == 2
    assert len(optimised(hooked)["work"].params) == 2
    assert len(optimised(text.replace("void work", 'void _Pragma("entrypoint") work'))["work"].params) == 2


def test_o3_clones_for_the_constants_that_steer_a_loop():
    text = f"""int total; volatile int in;
    void work(int n, int k) {{ {BIG} }}
    int main(void) {{ work(40, in); work(50, in); work(40, in); }}"""
    assert {name for name in optimised(text, "3") if "work" in name} == {"work.clone1", "work.clone2"}


@pytest.mark.parametrize(
    ("declaration", "statement", "known"),
    [
        ("int v[2] = {4, 5};", "", 5),
        ("const int v[2] = {4, 5};", "leak(v);", 5),
        ("int v[2];", "", 0),
        ("int v[2] = {4, 5};", "v[in] = 1;", None),
        ("int v[2] = {4, 5};", "leak(v);", None),
        ("int v[2] = {4, 5};", "leak(&v[0]);", None),
        ("int v[2] = {4, 5}, *p = v;", "p[in]++;", None),
        ("volatile int v[2] = {4, 5};", "", None),
        ("const volatile int v[2] = {4, 5};", "", None),
        ('int v[2] __attribute__((section(".calibration"))) = {4, 5};', "", None),
        ("const int v[2] __attribute__((weak)) = {4, 5};", "", None),
        ("extern const int v[2];", "", None),
    ],
)
def test_only_data_that_cannot_change_is_folded(declaration, statement, known):
    main = f"int main(void) {{ {statement} return v[1]; }}"
    text = f"{declaration} volatile int in; void leak(const int *); {main}"
    assert returned(optimised(text)["main"]) == known


def test_a_task_knows_nothing_of_external_variables():
    text = 'int mode = 1; int _Pragma("entrypoint") task(void) { return mode; } int main(void) { task(); }'
    assert returned(optimised(text)["task"]) is None
    assert returned(optimised("static " + text)["task"]) == 1


def test_unused_functions_and_data_go_unless_someone_else_may_use_them():
    text = """int lonely, pointed; static int hidden; int *table[] = {&pointed};
    static int dead(void) { return hidden; } int spare(void) { return lonely; }
    __attribute__((used)) static void hook(void) { table[0]++; }
    int main(void) { return 0; }"""
    assert set(optimised(text)) == {"main", "hook", "table", "pointed"}
    assert set(optimised(text, closed=False)) == {"main", "hook", "table", "pointed", "spare", "lonely"}


def test_a_local_whose_address_was_only_passed_on_becomes_private():
    text = """static void swap(int *a, int *b) { int t = *a; *a = *b; *b = t; }
    int main(void) { int x = 1, y = 2; swap(&x, &y); return 10 * x + y; }"""
    main = optimised(text)["main"]
    assert returned(main) == 21 and not find(main.body, hir.AddressOf)


def test_equal_arms_of_a_switch_are_merged_unless_one_is_fallen_into(subject):
    text = """int task(int n) {
        int c = 0;
        switch (n) {
        case 1: _Pragma("marker one") c += 2; break;
        case 2: case 3: c += 2; break;
        case 4: c = 9;
        case 5: c += 2; break;
        case 6: c += 2; break;
        default: c += 3; break;
        }
        return c;
    }"""
    case = subject(text, *([n] for n in range(8)))
    case.state_true_facts()
    merge_cases(case.program)
    assert [each.values for each in find(case.task.body, hir.Case)] == [(1, 3), (6, 6), (4, 4), (5, 5), None]
    case.check()
