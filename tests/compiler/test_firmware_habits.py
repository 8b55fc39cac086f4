"""Habits of firmware that C does not bless, at each level. Every program returns 0 and keeps to its bound."""

import pytest

from tests.support.running import compile_c, run_c
from tools.safety.idioms.trace import trace
from wcc.sim.checking import Checker

PRELUDE = """
#include <stdint.h>
#include <string.h>
#define SPIN(n) _Pragma("loopbound min 0 max 300") for (int spun = 0; spun < (n); spun++) sink++
volatile int sink, one = 1;
"""
HABITS = {
    "the ends of two sections meet": """
        int a __attribute__((section("first"))) = 1, b __attribute__((section("second"))) = 2;
        extern int __stop_first[], __start_second[];
        int main(void) {
            int *volatile x = __stop_first, *volatile y = __start_second;
            return (__stop_first == __start_second) != (x == y) || (__stop_first != y) != (x != y);
        }""",
    "a weak symbol is null": """
        extern int maybe __attribute__((weak)); void hook(void) __attribute__((weak));
        int main(void) { SPIN(&maybe ? 1 : 90); return &maybe != 0 || hook; }""",
    "one object ends where the next starts": """
        int a[2] __attribute__((section("s"))), b[2] __attribute__((section("s")));
        int *volatile end = a + 2;
        int main(void) { SPIN(a + 2 == b ? 90 : 1); return (a + 2 == b) != (end == b); }""",
    "two names for one variable": """
        int real = 1; extern int other __attribute__((alias("real")));
        int main(void) { real = 2; other = 90; SPIN(real); return real != 90; }""",
    "a word pointer is only even": """
        uint32_t words[3];
        __attribute__((noinline)) int low(uint32_t *p)
        { p[0] = p[1] = 5; SPIN((uintptr_t)p & 2 ? 90 : 1); return (uintptr_t)p & 3; }
        int main(void) { return low((uint32_t *)((char *)words + 2 * one)) != 2; }""",
    "an enum holds a value that it does not name": """
        enum mode { OFF, ON } mode;
        int main(void) { memset(&mode, 90 * one, 1); SPIN(mode);
            switch (mode) { case OFF: case ON: return 1; } return 0; }""",
    "a subscript runs into the next member": """
        struct { int a[2], b; } s, *p = &s;
        int main(void) { s.b = 2; p->a[one + 1] = 90; SPIN(s.b); return s.b != 90; }""",
    "a matrix is walked as one row": """
        int m[3][4];
        int main(void) { m[2][3] = 2; for (int i = 0; i < 12; i++) m[0][i] = 90;
            SPIN(m[2][3]); return m[2][3] != 90; }""",
    "a table counts from one": """
        int before, table[4], *const shifted = table - 1;
        int main(void) { table[0] = 2; shifted[one] = 90; SPIN(table[0]); return table[0] != 90; }""",
    "a pointer goes through text": """
        int n; char text[8];
        int main(void) {
            uintptr_t back = 0;
            for (int i = 0; i < 8; i++) text[i] = "0123456789abcdef"[(uintptr_t)&n >> 4 * i & 15];
            for (int i = 8; i--;) back = back * 16 + (text[i] > '9' ? text[i] - 87 : text[i] - '0');
            n = 2; *(int *)back = 90; SPIN(n);
            return n != 90;
        }""",
    "a const pointer's target is written": """
        int n = 2; static void set(const int *p) { *(int *)p = 90; }
        int main(void) { set(&n); SPIN(n); return n != 90; }""",
    "a restrict promise is broken": """
        int n; __attribute__((noinline))
        int f(int *restrict a, int *restrict b) { *a = 2; *b = 90; return *a; }
        int main(void) { SPIN(f(&n, &n)); return n != 90; }""",
    "a const function reads memory": """
        int n = 2; __attribute__((const, noinline)) int get(void) { return n; }
        int main(void) { int old = get(); n = 90; SPIN(get()); return get() == old; }""",
}


@pytest.mark.parametrize("level", "02")
@pytest.mark.parametrize("name", HABITS)
def test_a_habit_is_compiled_and_bounded_right(name, level):
    assert run_c(PRELUDE + HABITS[name], level=level, wcet=True).return_value == 0


DMA = """
struct descriptor { uint32_t target, length; } descriptor;
int received[2], other;
#define CHANNEL (*(volatile uint32_t *)0xA1300000)
static void start(void *to) { descriptor.target = (uint32_t)to; CHANNEL = (uint32_t)&descriptor; }
"""


def test_a_buffer_that_a_device_is_given_is_written_and_read_where_the_program_says():
    text = "int main(void) { int *r = received; *r = 1; start(r); *r = 2; other = 3; return *r + other; }"
    built = compile_c(PRELUDE + DMA + text, level=2)
    watched = {
        name: range(built.image.symbols[name], built.image.symbols[name] + 4)
        for name in ("received", "other")
    }
    accesses = [(each.name, each.stored) for each in trace(built, watched)[1]]
    assert [stored for name, stored in accesses if name == "received"] == [1, 2, None]
    assert ("other", None) not in accesses


def test_no_bound_rests_on_a_buffer_that_a_device_is_given():
    text = "int main(void) { int n; start(received); memcpy(&n, received, 4); SPIN(n); SPIN(received[1]); }"
    built = compile_c(PRELUDE + DMA + text, level=2, wcet=True)
    filled = {built.image.symbols["received"]: bytes([250, 0, 0, 0] * 2)}
    assert not Checker(built.image, built.elf, built.claims).run(inputs=filled).violations


def test_a_barrier_makes_an_interrupts_write_count():
    text = """
    static int count = 2;
    void __attribute__((interrupt_handler)) tick(void) { count = 200; }
    int main(void) { count = 3; __asm__ volatile("" ::: "memory"); SPIN(count); return 0; }"""
    built = compile_c(PRELUDE + text, level=2, wcet=True, entries=["main"])
    assert built.loops[0].max >= 200


def test_only_the_members_that_a_handler_shares_become_volatile():
    text = """
    struct { int ticks, command, own; } state;
    void __attribute__((interrupt_handler)) tick(void) { state.ticks += state.command; }
    int main(void) {
        state.own = state.command = 1;
        state.own = state.command = 2;
        return state.ticks - state.ticks + state.own - state.own;
    }"""
    built = compile_c(PRELUDE + text, level=2)
    start = built.image.symbols["state"]
    accesses = [(each.offset, each.stored) for each in trace(built, {"state": range(start, start + 12)})[1]]
    assert [each for each in accesses if each[0] < 8] == [(4, 1), (4, 2), (0, None), (0, None)]
    assert [each for each in accesses if each[0] == 8] == [(8, 2)]


def test_a_volatile_union_in_a_plain_struct_is_read_by_every_copy():
    text = """
    struct unit { volatile union { uint32_t all; char low; } control; short gap; volatile uint8_t data; }
        from, to;
    int main(void) { to = from; to = from; }"""
    built = compile_c(PRELUDE + text, level=2)
    start = built.image.symbols["from"]
    accesses = [(each.offset, each.size) for each in trace(built, {"from": range(start, start + 8)})[1]]
    assert [each for each in accesses if each[0] != 4] == [(0, 4), (6, 1)] * 2


@pytest.mark.parametrize("field", ["unsigned a : 24; char neighbour;", "char neighbour; unsigned a : 12;"])
def test_a_bit_field_is_stored_without_touching_its_neighbour(field):
    built = compile_c(PRELUDE + f"struct {{ {field} }} s; int main(void) {{ s.a = one; }}", level=2)
    start, neighbour = built.image.symbols["s"], 3 * field.startswith("unsigned")
    accesses = trace(built, {"s": range(start, start + 4)})[1]
    assert accesses and not any(each.offset <= neighbour < each.offset + each.size for each in accesses)
