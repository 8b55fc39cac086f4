"""Saturating sums and differences, and code that differs from them by a little, against the host's gcc."""

import re
import shutil
import subprocess
from collections import Counter
from random import Random

import pytest

from tests.middle.generic import operations, optimised
from tests.support.running import compile_c, needs_qemu, run_qemu

HEAD = "#define MAX 2147483647\n#define MIN (-MAX - 1)\nvolatile unsigned seen;\n"
WIDE = "long long s = (long long)a + b;"
WRAPPED = "int s = (unsigned)a + b;"
SUMS = [
    WIDE + "if (s > MAX) return MAX; if (s < MIN) return MIN; return s;",
    WIDE + "if (s < MIN) s = MIN; else if (s > MAX) s = MAX; return s;",
    WIDE + "if (s > MAX) s = MAX; if (s < MIN) s = MIN; return s;",
    WIDE + "return s != (int)s ? (s < 0 ? MIN : MAX) : s;",
    WIDE + "return (int)(s >> 32) != (int)s >> 31 ? MAX ^ (int)(s >> 63) : s;",
    WIDE + "if (s > MAX) { seen++; s = MAX; } else if (s < MIN) { seen += 5; s = MIN; } return s;",
    WRAPPED + "if (((a ^ s) & (b ^ s)) < 0) s = a < 0 ? MIN : MAX; return s;",
    WRAPPED + "if ((a ^ b) >= 0 && (a ^ s) < 0) return (a >> 31) ^ MAX; return s;",
    WRAPPED + "if (!((a ^ b) & MIN) && (s ^ a) & MIN) s = a < 0 ? MIN : MAX; return s;",
    WRAPPED
    + "if (a >= 0 && b >= 0 && s < 0) return MAX; if (a < 0 && b < 0 && s >= 0) return MIN; return s;",
]
DIFFERENCES = [each.replace("a + b", "a - b") for each in SUMS[:6]] + [
    "int s = (unsigned)a - b; if (((a ^ b) & (a ^ s)) < 0) s = (unsigned)MAX + (a < 0); return s;",
    "int s = (unsigned)a - b; if (a >= 0 && b < 0 && s < 0) s = MAX;"
    "else if (a < 0 && b >= 0 && s >= 0) s = MIN; return s;",
]
NARROW = [
    "int s = (short)a + (short)b; if (s > 32767) return 32767; if (s < -32768) return -32768; return s;",
    "int s = (signed char)a - (signed char)b; return s > 127 ? 127 : s < -128 ? -128 : s;",
]
CHANGES = [
    ("MAX", "(MAX - 1)"), ("MIN", "(MIN + 1)"), ("MAX", "MIN"), ("MIN", "MAX"),
    (" > ", " >= "), (" < ", " <= "), (" >= ", " > "), (" < ", " > "),
    (r" \+ b", " - b"), (" - b", " + b"), (r"\bb\b", "a"), (r"\ba\b", "b"),
    (r"\bb\b", "(unsigned)b"), (r"\bb\b", "(short)b"), ("&&", "||"), (" & ", " | "),
    ("31", "30"), (" 0", " 1"), ("^", "b = 100;"), ("^", "b = -70000;"),
    ("^", "b = MIN;"), ("^", "a = 0;"), ("^", "a &= MAX;"), ("^", "b |= MIN;"),
    ("^", "b = a;"), ("return s;", "return (short)s;"),
]  # fmt: skip
DRIVER = """
static const int edges[] = { MIN, MIN + 1, -0x40000001, -0x40000000, -32768, -1, 0, 1, 127, 32767, 0x3FFFFFFF,
    0x40000000, MAX - 100, MAX - 99, MAX - 1, MAX };
unsigned digest(int (*f)(int, int)) {
    unsigned sum = seen = 0;
    for (int i = 0; i < 256; i++) sum = (sum ^ sum >> 15) * 1000003 + f(edges[i / 16], edges[i % 16]);
    return sum + seen;
}
"""


@pytest.mark.parametrize("body", SUMS + DIFFERENCES)
def test_a_clamped_result_takes_one_operation(body):
    left = Counter(operations(optimised(f"{HEAD} int f(int a, int b) {{ {body} }}")))
    assert left["add.sat" if body in SUMS else "sub.sat"] == 1
    if "seen" not in body and body.count("&&") < 2:
        assert not (left["branch"] or left["select"] or left["add"] or left["sub"])


def mutated(random, body):
    pattern, new = random.choice([each for each in CHANGES if re.search(each[0], body)])
    found = random.choice(list(re.finditer(pattern, body)))
    return body[: found.start()] + new + body[found.end() :]


def program(seed, count):
    """Every other function applies its idiom in a loop, to its own last result."""
    random, idioms = Random(seed), SUMS + DIFFERENCES + NARROW
    bodies = idioms + [mutated(random, random.choice(idioms)) for _ in range(count)]
    text = HEAD + DRIVER
    for n, body in enumerate(bodies):
        text += f"static inline int g{n}(int a, int b) {{ {body} }}\nint f{n}(int a, int b) {{ "
        text += f"for (int i = b & 1; i < 2; i++) a = g{n}(a, b); return a;" if (n + seed) % 2 else body
        text += " }\n"
    table = ", ".join(f"f{n}" for n in range(len(bodies)))
    return f"{text} int (*functions[])(int, int) = {{ {table}, 0 }};\n", bodies


def check(folder, seed, count, level):
    text, bodies = program(seed, count)
    printing = 'int main(void) { for (int n = 0; functions[n]; n++) printf("%uu,", digest(functions[n])); }'
    (folder / "host.c").write_text(f"#include <stdio.h>\n{text}{printing}")
    subprocess.run(["gcc", "-w", "host.c", "-o", "host"], cwd=folder, check=True)
    digests = subprocess.run([folder / "host"], capture_output=True, text=True, check=True).stdout
    text += f"const unsigned wanted[] = {{ {digests} }};"
    text += "int main(void) { for (int n = 0; functions[n]; n++) if (digest(functions[n]) != wanted[n]) "
    wrong = run_qemu(compile_c(text + "return n + 1; }", level=level).elf)
    assert not wrong, bodies[wrong - 1]


@needs_qemu
@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
@pytest.mark.parametrize(("seed", "level"), [(0, "2"), (1, "s")])
def test_idioms_and_near_misses_agree_with_the_host(tmp_path, seed, level):
    check(tmp_path, seed, 40, level)
