"""The passes that are found for each shape of loop, and those that must not be."""

import pytest

from tests.support.running import compile_c

COUNTED = {
    "for (int i = 0; i < 10; i++) sink++;": (10, 10),
    "for (int i = 9; i >= 0; i -= 4) sink++;": (3, 3),
    "for (int i = 5; i < 5; i++) sink++;": (0, 0),
    "int i = 0; do sink++; while (++i < 7);": (7, 7),
    "unsigned k = 12; while (k--) sink++;": (12, 12),
    "for (long long i = 0; i < 1000000000000; i += 2) sink++;": (5 * 10**11, 5 * 10**11),
    "for (int i = 0, j = 99; i < j; i++, j -= 2) sink++;": (33, 33),
    "for (unsigned char c = 250; c != 4; c++) sink++;": (10, 10),
    "for (unsigned char c = 1; c != 0; c += 3) sink++;": (85, 85),
    "for (int i = 0; i < 16;) i += input ? 2 : 1;": (8, 16),
    "for (int i = 0; i < 16;) if (input) i += 2; else i++;": (8, 16),
    "for (int i = 0; i < port; i++) sink++;": (0, 255),
    "for (int i = 0, e = input & 31; i <= e; i++) sink++;": (1, 32),
    "if (n > 20) return; for (int i = 0; i < n; i++) sink++;": (0, 20),
    "for (int i = 0, e = n < 8 ? n : 8; i < e; i++) sink++;": (0, 8),
    "for (int i = n; i < n + 8; i++) sink++;": (0, 8),
    "for (int *q = p, *end = p + 24; q < end; q++) *q = 0;": (24, 24),
    "for (int *q = p, *end = p + port; q != end; q++) *q = 0;": (0, 255),
    "for (int *q = data + 63; q >= data; q -= 2) *q = 0;": (32, 32),
    "for (sink = 0; sink < 100000; sink++) input;": (100000, 100000),
    "for (int i = 0;; i++) if (i >= 6 || input) break;": (1, 6),
    "for (int i = 0; i < 9; i++) { if (input) goto next; sink++; next:; }": (9, 9),
    "for (unsigned x = n; x; x &= x - 1) sink++;": (0, 32),
    "for (unsigned x = n; x; x <<= 4) sink++;": (0, 8),
    "for (int x = n; x % 8; x++) sink++;": (0, 7),
}
EXECUTED = {
    "for (unsigned x = n; x; x >>= 1) sink++;": (0, 32),
    "do sink++; while (n /= 10);": (1, 10),
    "for (int i = 1; i < 1000; i *= 3) sink++;": (7, 7),
    "for (unsigned i = 9; i < 10; i--) sink++;": (10, 10),
    "for (float x = 0; x < 1; x += 0.1f) sink++;": (10, 10),
    "for (double x = 0; x < 1; x += 0.1) sink++;": (11, 11),
    'for (const char *s = "seven.."; *s; s++) sink++;': (7, 7),
    "struct { int at, end; } s = {3, 11}; while (s.at < s.end) s.at++;": (8, 8),
    "union { int w; char b[4]; } u = {0x0500}; for (int i = 0; i < u.b[1]; i++) sink++;": (5, 5),
    "static const char t[] = {3, 9, 4, 1}; for (int i = 0, e = t[n & 3]; i < e; i++) sink++;": (1, 9),
    "for (char *c = (char *)data + 1; (unsigned long)c & 3; c++) sink++;": (3, 3),
    "int a = 0, b = 99; while (a <= b) { int m = (a + b) / 2; if (input) a = m + 1; else b = m - 1; }": (
        1,
        7,
    ),
}
ENDLESS = (
    "for (int i = 0; i < n; i++) sink++;",
    "for (int i = 0; i < sink; i++) data[0]++;",
    "static volatile int i; for (i = 0; i < 4; i++) sink++;",
    "for (unsigned char c = 0; c < 300; c++) sink++;",
    "for (unsigned char c = 0, e = port; c <= e; c++) sink++;",
    "for (int i = 0; i != 9; i += 2) sink++;",
    "for (int i = n; i <= n + 8; i++) sink++;",
    "for (int i = 0; i < 9;) if (input) i++;",
    "for (int i = 0; i < 9; i++) if (input) i = 0;",
    "for (int i = 0; i < 9;) { if (input) continue; i++; }",
    "int i; int *q = input ? &i : &sink; for (i = 0; i < 9; i++) *q = 0;",
    "for (int x = n; x; x >>= 1) sink++;",
    "for (float x = 16777000; x < 16777300; x++) sink++;",
)


def task(body):
    return f"void task(int n, int *p) {{ {body} }}"


@pytest.mark.parametrize("body", COUNTED)
def test_counted_loops_need_no_budget(infer, body):
    assert infer(task(body), budget=0).passes == [COUNTED[body]]


@pytest.mark.parametrize("body", EXECUTED)
def test_other_loops_are_executed(infer, body):
    (passes,) = infer(task(body)).passes
    assert passes[1] == EXECUTED[body][1] and passes[0] >= EXECUTED[body][0]


@pytest.mark.parametrize("body", ENDLESS)
def test_loops_that_may_not_end_get_no_bound(infer, body):
    assert infer(task(body), budget=5000).passes == [None]


def test_initial_values_hold_only_for_main(infer):
    text = """int size = 12; const int fixed = 5;
    void task(void) { for (int i = 0; i < size; i++) input; for (int i = 0; i < fixed; i++) input; }
    int main(void) { task(); return 0; }"""
    assert infer(text).passes == [None, (5, 5)]
    assert infer(text, ["main"]).passes == [(12, 12), (5, 5)]
    assert infer(text, ["main", "task"]).passes == [None, (5, 5)]


def test_each_call_gets_its_own_bound(infer):
    found = infer("""static void clear(int n) { for (int i = 0; i < n; i++) data[i & 63] = 0; }
    static void twice(int n) { clear(2 * n); }
    void task(void) { clear(3);
                      twice(20); }""")
    (bound,) = found.bounds
    by_lines = {
        tuple(site.span.line for site in key.calls): each[:2] for key, each in bound.instances.items()
    }
    assert (bound.passes[:2], by_lines) == ((3, 40), {(3,): (3, 3), (4, 2): (40, 40)})


def test_a_loop_outside_the_entry_points_is_bounded_for_any_call(infer):
    found = infer("""void other(int n) { for (int i = 0; i < n; i++) input; for (n = 0; n < 4; n++) input; }
    void task(void) { if (0) other(1), input; }  int main(void) { other(2); return 0; }
    void apart(int n) { for (int i = 0; i < (n & 7); i++) input; }""")
    assert found.passes == [(0, 0), (0, 0), (0, 7)]


def test_a_function_that_the_library_calls_back_is_not_specialised(infer):
    found = infer("""void qsort(void *, unsigned long, unsigned long, int (*)(const void *, const void *));
    static int order(const void *a, const void *b) { for (int i = 0; i < *(int *)a; i++) input; return 0; }
    void task(void) { int two = 2; order(&two, 0); qsort(data, 64, 4, order); }""")
    assert found.passes == [None]


def test_a_routine_that_generated_code_may_call_is_not_specialised(infer):
    found = infer("""__attribute__((used)) void *memset(void *p, int c, unsigned long n)
    { for (unsigned long i = 0; i < n; i++) ((char *)p)[i] = c; return p; }
    void task(void) { memset(data, 0, 4); }""")
    assert found.passes == [None]


def test_pointers_survive_being_copied_byte_by_byte(infer):
    found = infer("""void task(void) { int n = 6, *a = &n, *b = 0; char *from = (char *)&a, *to = (char *)&b;
    for (int i = 0; i < 4; i++) to[i] = from[i];
    for (int i = 0; i < *b; i++) input; }""")
    assert found.passes == [(4, 4), (6, 6)]


def test_a_fused_multiplication_is_followed_as_a_range(infer):
    text = task("for (float x = 1; x < 50; x = x * 1.1f + 0.3f) sink++;")
    assert infer(text).passes == [(28, 28)]
    assert infer(text, contract_floats=True).passes == [(28, 28)]


def test_a_deep_call_tree_is_not_walked_call_by_call(infer):
    levels = "".join(f"void f{n + 1}(int n) {{ f{n}(n); g += n; f{n}(n); }}" for n in range(40))
    leaf = "int g; void f0(int n) { for (int i = 0; i < n; i++) g++; while (g > 0) g >>= 1; }"
    assert infer(leaf + levels + "void task(void) { f40(9); }", budget=2000).passes[0] == (9, 9)


@pytest.mark.parametrize(
    ("kind", "argument", "passes"),
    [
        ("unsigned", "-1", 9),
        ("unsigned long long", "-1LL", 9),
        ("int", "0xFFFFFFFFu", 2),
        ("unsigned char", "-1", 9),
        ("signed char", "200", 2),
        ("float", "1e-60", 2),
    ],
)
@pytest.mark.parametrize("level", ["0", "2"])
def test_an_old_style_parameter_is_read_in_its_own_type(kind, argument, passes, level):
    text = f"""__attribute__((noinline)) int positive(x) {kind} x; {{ return x > 0; }}
    volatile int sink;
    int main(void) {{ for (int n = positive({argument}) ? 9 : 2; n; n--) sink++; return sink; }}"""
    run = compile_c(text, level=level, wcet=True).run()
    assert (run.return_value, run.violations) == (passes, ())
