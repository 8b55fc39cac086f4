"""Trip counts, the edges of counters' ranges, and the reasons for refusing."""

import pytest

from tools.transformations.case import read_c
from wcc.compiler.snapshot import of_function
from wcc.hir import nodes as hir
from wcc.hir.walk import find
from wcc.plugin import Refused, transform

DATA = "int a[64], b[64], m[9][9]; volatile int port; void g(void) { a[0]++; }"


def first_loop(body):
    program = read_c(f"{DATA} int task(int n, int *p, int *q) {{ int i, j, s = 0; {body} return s; }}")
    function = next(each for each in program.functions if each.name == "task")
    return function, find(function.body, hir.Loop)[0]


@pytest.mark.parametrize(
    ("loop", "trips"),
    [
        ("for (i = 0; i < 10; i++);", 10),
        ("for (i = 0, j = 3; 10 >= i; i += 3);", 4),
        ("for (i = 5; i < 5; i++);", 0),
        ("i = 7; while (i--);", 7),
        ("i = 7; while (--i);", 6),
        ("i = 7; do s++; while (--i > 0);", 7),
        ("do s++; while (0);", 1),
        ("for (i = 1; i < 256; i <<= 1);", 8),
        ("for (float f = 0; f < 2; f += 0.25f);", 8),
        ("for (p = a; p < a + 64; p += 4);", 16),
        ("for (unsigned char c = 0; c < 255; c++);", 255),
        ("for (long long k = 0; k < 1LL << 40; k += 2);", 1 << 39),
        ("i = 0; if (n) while (i < 4) i++;", 4),
        ("for (unsigned char c = 0; c < 256; c++);", None),
        ("for (unsigned u = 9; u >= 0; u--);", None),
        ("for (i = 0; i != 9; i += 2);", None),
        ("for (i = 2147483640; i <= 2147483647; i++);", None),
        ("for (i = 0; i < 9; i++) if (n) i++;", None),
        ("i = 0; while (i < 9) { if (port) continue; i++; }", None),
        ("i = 0; while (i < 9) { if (port) goto skip; i++; skip:; }", None),
        ("i = 0; while (i < 9) { again: i++; if (port) goto again; }", None),
        ("i = 0; again: while (i < 9) i++; if (port) goto again;", None),
        ("p = &i; for (i = 0; i < 9; i++) *q = 0;", None),
        ('_Pragma("loopbound min 4 max 4") for (i = 0; i < n; i++);', None),
    ],
)
def test_trip_count(loop, trips):
    assert transform.trip_count(*first_loop(loop)) == trips


@pytest.mark.parametrize("factor", [2, 3, 4])
@pytest.mark.parametrize(
    ("kind", "header", "inputs"),
    [
        ("int", "i < n; i++", [(2**31 - 9, 2**31 - 1), (-(2**31), 7 - 2**31), (2**31 - 1, -(2**31))]),
        ("int", "i >= n; i -= 3", [(20 - 2**31, 3 - 2**31), (2**31 - 1, 2**31 - 30), (0, 1)]),
        ("unsigned", "i != (unsigned)n; i++", [(-5, 6), (3, 3), (2**31 - 4, 5 - 2**31)]),
        ("int", "i < (unsigned)n; i++", [(2**31 - 4, 5 - 2**31), (-9, -1), (-1, 5)]),
        ("int", "i < n; i += 0x50000000", [(0, 0x60000000), (-(2**31), 0x30000000)]),
        ("unsigned char", "i < n; i += 100", [(0, 250), (7, 201), (9, 3)]),
        ("signed char", "i > n; i -= 50", [(100, -120), (0, -101)]),
    ],
)
def test_a_remainder_is_right_where_the_counter_wraps(subject, kind, header, inputs, factor):
    body = f"int s = 0; {kind} i; for (i = from; {header}) s = 3 * s + i; return s + i;"
    case = subject(f"int task(int from, int n) {{ {body} }}", *inputs)
    case.state_true_facts()
    transform.unroll(case.task, case.loops[0], factor)
    assert len(case.loops) == 2
    case.check()


NEST = "for (i = 1; i < 8; i++) for (j = 1; j < 8; j++)"
TWICE = "for (i = 0; i < 8; i++) {} for (i = 0; i < 8; i++) {}"


@pytest.mark.parametrize(
    ("name", "arguments", "body", "reason"),
    [
        ("unroll_fully", (), "for (i = 0; i < n; i++) s++;", "not a constant"),
        ("unroll_fully", (), "for (i = 0; i < 100000; i++) s++;", "copies"),
        ("unroll", (1,), "for (i = 0; i < n; i++) s++;", "copies"),
        ("unroll", (2,), "switch (n) { case 0: do { s++; case 1: s++; } while (--n); }", "enters the loop"),
        ("peel", (1,), "i = 0; goto in; for (; i < n; i++) { in: s++; }", "enters the loop"),
        ("unswitch", (), "for (i = 0; i < n; i++) if (port) s++;", "no test"),
        ("unswitch", (), "for (i = 0; i < n; i++) if (*p) s++;", "no test"),
        ("unswitch", (), "for (i = 0; i < n; i++) if (a[0]) g();", "no test"),
        ("interchange", (), f"{NEST} m[i][j] = m[i - 1][j + 1];", "through 'm'"),
        ("interchange", (), f"{NEST} p[i] = p[j];", r"through '\*p'"),
        ("interchange", (), f"{NEST} s = 3 * s + j;", "'s' carries"),
        ("interchange", (), f"float f = 0; {NEST} f += j;", "'f' carries"),
        ("interchange", (), f"{NEST} m[i][j] = port;", "volatile"),
        ("interchange", (), f"{NEST} if (m[i][j]) return 1;", "left early"),
        ("interchange", (), "for (i = 0; i < 8; i++) for (j = i; j < 8; j++) s++;", "range of the inner"),
        ("collapse", (), "for (i = 0; i < n; i++) for (j = 0; j < 8; j++) s++;", "constants"),
        ("collapse", (), "for (i = 0; i < 8; i++) { s++; for (j = 0; j < 8; j++) s++; }", "not just one"),
        ("block", (4,), "while (n--) s++;", "repeated"),
        ("fuse", (), TWICE.format("a[i] = i;", "b[i] = a[i + 1];"), "through 'a'"),
        ("fuse", (), TWICE.format("s += i;", "b[i] = s;"), "'s' carries"),
        ("fuse", (), "for (i = 0; i < 8; i++) s++; for (j = 0; j < 9; j++) s++;", "same passes"),
        ("distribute", (1,), "for (i = 1; i < 8; i++) { a[i] = b[i - 1]; b[i] = i; }", "through 'b'"),
    ],
)
def test_a_refusal_says_why_and_changes_nothing(name, arguments, body, reason):
    function, loop = first_loop(body)
    before = of_function(function)
    with pytest.raises(Refused, match=reason):
        getattr(transform, name)(function, loop, *arguments)
    assert before.is_current()


@pytest.mark.parametrize(
    ("name", "arguments", "body", "loops"),
    [
        ("interchange", (), f"{NEST} m[i][j] = m[i - 1][j - 1] + i;", 2),
        ("interchange", (), f"{NEST} {{ int t = i * j; a[i] += t; s += t; }}", 2),
        ("fuse", (), TWICE.format("a[i + 1] = i;", "b[i] = a[i];"), 1),
        ("fuse", (), TWICE.format("a[2 * i] = i;", "b[i] = a[2 * i + 3];"), 1),
        ("distribute", (1,), "for (i = 1; i < 8; i++) { a[i] = i; b[i] = a[i - 1]; }", 2),
    ],
)
def test_harmless_dependences_are_no_obstacle(subject, name, arguments, body, loops):
    case = subject(f"{DATA} int task(void) {{ int i, j = 0, s = 0; {body} return s + i + j; }}")
    getattr(transform, name)(case.task, case.loops[0], *arguments)
    assert len(case.loops) == loops
    case.check()
