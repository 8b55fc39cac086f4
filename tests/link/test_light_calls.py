"""Leaf functions that are called with FCALL: which they are, and that results, facts and bounds hold."""

import pytest

from tests.support.running import compile_c, needs_qemu, run_qemu
from wcc.targets.tricore.linking.light_calls import is_light

LEAVES = """
#define LEAF __attribute__((noinline))
volatile int v = 3;
int table[8] = {1, 2, 3, 4, 5, 6, 7, 8};
LEAF int twice(int x) { return x == v ? -x : 2 * x; }
LEAF int sum(int *p, int n) {
    int total = 0;
    _Pragma("loopbound min 0 max 8") while (n--) total += *p++ ^ v;
    return total;
}
LEAF int framed(int i) { volatile int a[4] = {1, 2, 3, 4}; return a[i & 3]; }
LEAF int pointed_to(int x) { return x + v; }
LEAF int jumped_to(int x) { return x - v; }
LEAF int jumps(int x) { return jumped_to(x + 1); }
int (*volatile pointer)(int) = pointed_to;
int main(void) {
    int total = pointer == 0;
    for (int i = 0; i < 8; i++)
        total += twice(i) + sum(table, i) + framed(i) + pointed_to(i) + jumps(i) + jumped_to(i);
    return total;
}
"""
TOTAL = sum(
    (-i if i == 3 else 2 * i) + sum(n ^ 3 for n in range(1, i + 1)) + i % 4 + 1 + 3 * i - 2 for i in range(8)
)


def build(text=LEAVES, **options):
    return compile_c(text, **{"level": "2", "board": "testboard-tc27x"} | options)


def light(built):
    return {symbol for symbol, function in built.image.functions.items() if is_light(function)}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, {"twice", "sum"}),
        ({"wcet": True, "entries": ("main", "twice")}, {"sum"}),
        ({"level": "s"}, set()),
        ({"board": "testboard"}, set()),
    ],
)
def test_only_leaves_that_nothing_else_can_reach_do_without_a_context(options, expected):
    assert light(build(**options)) == expected


@pytest.mark.parametrize("cpu", ["tc16e", "tc16p", "tc162p"])
def test_the_caller_keeps_its_registers_and_its_loop_bound(cpu):
    built = build(cpu=cpu, wcet=True)
    run = built.run()
    (entry,) = built.entries
    assert (run.return_value, list(run.violations)) == (TOTAL, [])
    assert entry.bcet <= run.cycles <= entry.wcet
    assert run.cycles < build(cpu=cpu, passes={"light-calls": False}).run().cycles


def test_a_false_bound_in_a_light_function_is_caught():
    built = build(LEAVES.replace("sum(table, i)", "sum(table, v + 3)").replace("max 8", "max 5"), wcet=True)
    assert "sum" in light(built)
    assert built.run().violations[0].span.line == 8


def test_what_assembly_reaches_keeps_its_context():
    text = """
        volatile long long v = 1;
        int main(void) { if (v == 7) __asm__("jl __popcountsi2"); return __popcountsi2(v) + 1; }
    """
    declared = "int __popcountsi2(unsigned);"
    assert light(build(declared + text.replace("jl ", "nop # "))) == {"__popcountsi2"}
    assert light(build(declared + text)) == set()


def test_assembly_keeps_its_registers_and_noipa_its_call():
    built = build("""
        __attribute__((noinline)) int peek(void) { int x; __asm__("mov %0, %%d9" : "=d"(x)); return x; }
        __attribute__((noipa)) int next(int x) { return x + 1; }
        int main(void) { __asm__ volatile("mov %%d9, 41" ::: "d9"); return next(peek()) + 1; }
    """)
    assert (light(built), built.run().return_value) == (set(), 43)


@needs_qemu
@pytest.mark.parametrize("options", [{}, {"wcet_aware": True}])
def test_qemu_agrees(options):
    built = build(**options)
    assert light(built) and run_qemu(built.elf, "tc27x") == TOTAL & 0xFF
