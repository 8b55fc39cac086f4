"""The calling convention and stack frames, by running programs that check themselves."""

import pytest

from tests.support.running import compile_c, needs_qemu, run_qemu
from wcc.lir.ir import Signature
from wcc.targets.tricore.codegen.abi import argument_places

KEEP = "#define KEEP __attribute__((noinline, used))\n"


@pytest.mark.parametrize(
    ("params", "named", "places", "stacked"),
    [
        ("word pair word word", None, "d4 d6 d7 d5 0", 4),
        ("word word word pair word word", None, "d4 d5 d6 0 4 d7 8", 12),
        ("pointer word pointer pointer pointer pointer word", None, "a4 d4 a5 a6 a7 0 d5", 4),
        ("pointer word pair pointer", 1, "a4 0 4 8 12", 16),
    ],
)
def test_arguments_go_where_tricore_gcc_puts_them(params, named, places, stacked):
    found, size = argument_places(Signature(tuple(params.split()), None, named))
    assert (" ".join(map(str, found)), size) == (places, stacked)


def many_pointers(count):
    """Pointers that live across a call, in a frame whose slots lie beyond a short offset."""
    names = [f"p{n}" for n in range(count)]
    return f"""
        int cells[{count}]; int *volatile source = cells;
        KEEP int sum({", ".join(f"int *{name}" for name in names)}) {{
            return {" + ".join(f"*{name}" for name in names)};
        }}
        int main(void) {{
            {" ".join(f"int *{name} = source + {n}; *{name} = {n};" for n, name in enumerate(names))}
            int first = sum({", ".join(names)});
            return first + sum({", ".join(reversed(names))}) != {count * (count - 1)};
        }}"""


PROGRAMS = {
    "permuted arguments": """
        KEEP int f(int a, int b, int c, int d, char *p, char *q) { return a + 2*b + 4*c + 8*d + *p - 2 * *q; }
        KEEP int g(int a, int b, int c, int d, char *p, char *q) { return f(d, a, b, c, q, p); }
        int main(void) { return g(1, 10, 100, 1000, "a", "z") != 1000 + 2 + 40 + 800 + 'z' - 2 * 'a'; }""",
    "pairs and the stack": """
        KEEP long long f(int a, long long b, int c, long long d, int e) { return a + 2*b + 3*c + 4*d + 5*e; }
        KEEP long long g(long long b, long long d) { return f(1, d, 2, b, 3) - b; }
        int main(void) { return g(1LL << 40, -(1LL << 33)) != 22 - (1LL << 34) + (3LL << 40); }""",
    "variable arguments": """
        #include <stdarg.h>
        KEEP long long f(int a, int b, int c, int d, int e, ...) {
            va_list list; va_start(list, e);
            long long sum = va_arg(list, long long); sum += *va_arg(list, int *); sum += va_arg(list, int);
            va_end(list); return sum + a + e;
        }
        int main(void) { int x = 7; return f(1, 2, 3, 4, 5, 1LL << 35, &x, 9) != (1LL << 35) + 22; }""",
    "run-time allocation": """
        KEEP int six(int a, int b, int c, int d, int e, int *f) { return a + e + *f; }
        KEEP int f(int n, int b, int c, int d, int e) {
            int fixed[3] = {1, 2, 3}, sum = 0;
            for (int round = 1; round < 4; round++) {
                int row[n * round];
                for (int i = 0; i < n * round; i++) row[i] = i + 1;
                sum += six(e, 0, 0, 0, -1, fixed + round - 1) + row[0] + row[n * round - 1];
            }
            return sum;
        }
        int main(void) { return f(3, 0, 0, 0, 10) != 27 + 6 + 3 + 18; }""",
    "large frame": """
        KEEP void fill(char *p, int n) { p[0] = 1; p[n - 1] = 2; }
        KEEP int f(int a, int b, int c, int d, int e) {
            char big[70000], middle[700]; short after[36000];
            fill(big, sizeof big); fill(middle, sizeof middle); fill((char *)after, sizeof after);
            return big[0] + big[69999] + middle[699] + (after[35999] >> 8) + e;
        }
        int main(void) { return f(0, 0, 0, 0, 100) != 107; }""",
    "far spill slots": many_pointers(150),
    "tail call below a frame": """
        KEEP int inner(int *p, int b, int c, int d, int e, int f) {
            volatile int own[8] = {0}; return *p + f + own[3];
        }
        KEEP int outer(int x) { int local = x; return inner(&local, 1, 2, 3, 4, 5); }
        int main(void) { return outer(30) + outer(1) != 41; }""",
    "indirect calls": """
        KEEP int a(char *p, char *q, char *r, char *s) { return *p + *s; }
        int (*volatile chosen)(char *, char *, char *, char *) = a;
        KEEP int b(char *p) { return chosen(p, p, p, p + 1); }
        int main(void) { return b("\\1\\2") + b("\\3\\4") != 10; }""",
}


@needs_qemu
@pytest.mark.parametrize("level", "02s")
@pytest.mark.parametrize("name", PROGRAMS)
def test_program_checks_itself(name, level):
    result = compile_c(KEEP + PROGRAMS[name], level=level)
    assert result.run().return_value == 0
    assert run_qemu(result.elf) == 0


@needs_qemu
def test_floats_are_truncated_on_a_core_that_only_rounds():
    cases = [0.0, 0.4, 0.5, 0.99, 1.5, 2.5, 3.5, 7.0, 8388607.5, 16777216.0, 2147483520.0]
    text = f"""
        volatile float from[] = {{{", ".join(f"{case}f" for case in cases)}}};
        int to[] = {{{", ".join(str(int(case)) for case in cases)}}};
        volatile float large = 4294967040.0f;
        int main(void) {{
            for (int i = 0; i < {len(cases)}; i++)
                if ((int)from[i] != to[i] || (int)-from[i] != -to[i] || (unsigned)from[i] != to[i])
                    return i + 1;
            return (unsigned)large != 4294967040u;
        }}"""
    result = compile_c(text, level="2", cpu="tc1796")
    assert result.run().return_value == 0
    assert run_qemu(result.elf, "tc1796") == 0
