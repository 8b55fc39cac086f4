"""The parts of C that lowering builds from words, against LLVM on the host."""

import pytest

from tests.support.running import run_c
from tests.support.sources import read, run_on_host

FRAME = """
#include <stdarg.h>
#include <string.h>
static unsigned hash;
#define APART __attribute__((noinline))
APART void see(unsigned long long x) { hash = (hash * 33 ^ x) * 33 ^ x >> 32; }
APART void see_bytes(const void *p, int n) { while (n--) see(((const unsigned char *)p)[n]); }
volatile long long wides[] = {0, 1, -1, 0x80000000, -0x80000001LL, 0x123456789ABCDEF, -0x7FFFFFFFFFFFFFFF};
volatile int counts[] = {0, 1, 31, 32, 33, 63};
#define EACH(x, list) for (int i_##x = 0; i_##x < sizeof list / sizeof *list; i_##x++) \\
    for (__typeof__(list[0] + 0) x = list[i_##x], once = 1; once; once = 0)
%s
int main(void) { %s return hash; }
"""
CASES = {
    "wide": (
        "",
        """EACH(a, wides) {
            unsigned long long u = a;
            EACH(b, wides) {
                see(a + b); see(a - b); see(a * b); see((long long)(int)a * (int)b);
                see((a < b) + 2 * (a >= b) + 4 * (u > b) + 8 * (u <= b) + 16 * (a == b));
                if (b) see(a / b), see(u % b);
            }
            EACH(n, counts) see(a << n), see(a >> n), see(u >> n);
            see(a << 7); see(a >> 40); see(u >> 32); see(a / 16); see(a % (1LL << 35)); see(u / 8); see(-a);
            see(a < 0); see(a > -1); see(!a); see((_Bool)a); see((short)a); see((unsigned char)a);
        }""",
    ),
    "floating": (
        "volatile double reals[] = {0, -0.0, 1.5, -2.25, 3e9, 1.0 / 3};",
        """EACH(x, reals) {
            float f = x;
            EACH(y, reals) {
                double sum = x * y - y; see_bytes(&sum, 8); see((x < y) + 2 * (f >= y) + 4 * (x != y));
            }
            see((long long)x); see(!f); see(-f > 1); see(x >= 0 ? (unsigned)f : (short)x);
        }
        EACH(a, wides) {
            float f = a, g = (unsigned)a; see_bytes(&f, 4); see_bytes(&g, 4); see((double)a > 1);
        }""",
    ),
    "bit-fields": (
        """struct plain { unsigned a : 20; signed b : 20; unsigned c : 3; signed d : 9; _Bool e : 1; } s;
        struct __attribute__((packed)) tight {
            char c; signed a : 3; signed b : 31; short h; long long w;
        } t[2];""",
        """EACH(x, wides) {
            see(s.a = x); see(s.b = x >> 3); s.c += 5; see(s.d--); s.e = x; see_bytes(&s, sizeof s);
            t[1].a = x; t[1].b = ~x; t[1].h += x; t[1].w = x; t[0] = t[1];
            see(t[0].a); see(t[0].b); see(t[0].h); see(t[0].w); see(s.b);
        }""",
    ),
    "records": (
        """typedef struct { char a, b, c; } Small; typedef struct { short a, b, c; } Pair;
        typedef struct { int v[41]; } Large;
        APART Small small(Small s) { s.c += s.a; return s; }
        APART Pair pair(int pad, Pair p, Pair q, Pair r) { p.c = q.a + r.c + pad; return p; }
        APART Large large(Large l, int *p) { l.v[40] += *p; *p = 0; return l; }""",
        """Small s = {1, 2, counts[2]}; Pair p = {4, 5, 6}; Large l = {{[3] = 7, [40] = counts[1]}};
        see(small(s).c); see(pair(1, p, p, counts[0] ? p : pair(2, p, p, p)).c);
        Large m = large(l, &l.v[3]); see_bytes(&l, sizeof l); see_bytes(&m, sizeof m);""",
    ),
    "initialisers": (
        "",
        f"""int many[60] = {{{", ".join(map(str, range(3, 53)))}, counts[3]}}; see_bytes(many, sizeof many);
        char text[90] = "abc", odd[7] = {{1, [5] = counts[1]}}; see_bytes(text, 90); see_bytes(odd, 7);
        struct {{ unsigned a : 4, b : 4, c : 24; }} bits = {{3, counts[1], 77}}; see_bytes(&bits, 4);
        int copy[60]; memcpy(copy, many, 239); memset(copy, 0x81, 6); see_bytes(copy, 239);""",
    ),
    "variadic and VLA": (
        """APART void list(int n, ...) {
            va_list rest; va_start(rest, n);
            while (n--) see(va_arg(rest, int)), see(va_arg(rest, long long)), see(va_arg(rest, double));
        }
        APART int old(c, f) char c; float f; { return c + f; }""",
        """list(2, 1, wides[5], 2.5, 'c', -1LL, 7.0f); see(old(300, 2.5));
        EACH(n, counts) { short cells[n + 1][3]; memset(cells, n, sizeof cells); see(cells[n][2]); }""",
    ),
    "switches": (
        """APART int dense(int x) {
            switch (x) { case -2: x++; case -1: return x * 3; case 1: case 2 ... 4: x--; break;
                case 5: return 9; case 7: case 8: x = 4; default: x *= 2; break;
                case 1000: case 2000: case 0x7FFFFFFF: return 1; }
            return x;
        }
        APART const char *word(unsigned char x) {
            switch (x) { case 1: return "a"; case 2: return "b"; case 3: return "c"; case 4: return "d";
                case 6: return "e"; case 7: return "f"; default: return "?"; }
        }
        APART int wide(long long x) {
            switch (x) { case -1: return 1; case 0x80000000: return 2; case 0 ... 9: return 3; } return 4;
        }""",
        """for (int x = -4; x < 11; x++) see(dense(x + counts[0])), see(*word(x)), see(dense(x * 1000));
        EACH(x, wides) see(wide(x)), see(dense(x));""",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_result_is_the_hosts(tmp_path, name):
    text = FRAME % CASES[name]
    expected = run_on_host(read(tmp_path, text)[0])
    assert expected.fault is None
    assert [run_c(text, level=level).return_value for level in "02"] == [expected.return_value] * 2
