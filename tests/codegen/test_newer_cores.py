"""What the 1.6 cores add is used on them, on no older core, and keeps the results."""

from random import Random

import pytest

from tests.codegen.test_idioms import KEEP, opcodes
from tests.support.running import compile_c, needs_qemu, run_c, run_qemu

BOARD = "testboard-tc27x"
REVERSED_BITS = """unsigned f(unsigned x) {
    x = (x >> 1 & 0x55555555) | (x & 0x55555555) << 1;
    x = (x >> 2 & 0x33333333) | (x & 0x33333333) << 2;
    x = (x >> 4 & 0x0f0f0f0f) | (x & 0x0f0f0f0f) << 4;
    x = (x >> 8 & 0x00ff00ff) | (x & 0x00ff00ff) << 8;
    return x >> 16 | x << 16;
}"""


def body(function, cpu, level="2"):
    found = opcodes(function, level, board=BOARD, cpu=cpu)
    return [name for name in found if not name.startswith(("nop", "ret"))]


@pytest.mark.parametrize(
    ("cpu", "function", "expected"),
    [
        ("tc16p", "int f(int a, int b) { return a / b; }", "div:rr"),
        ("tc16e", "unsigned f(unsigned a, unsigned b) { return a / b; }", "div.u:rr"),
        ("tc16p", "int f(short *p) { return p[9000]; }", "ld.h:bol"),
        ("tc16p", "void f(char **p, char *q) { p[5000] = q; }", "st.a:bol"),
        ("tc16p", "long long f(int a) { return a; }", "mov:rr64"),
        ("tc16p", "long long f(void) { return -5; }", "mov:src64"),
        ("tc16p", "long long f(long long a) { return a; }", "mov:rr.pair"),
        ("tc162p", "void *f(void) { return (void *)0xF003C000; }", "lha:abs"),
        ("tc162p", "int f(unsigned a) { return __builtin_popcount(a); }", "popcnt.w:rr"),
        ("tc162p", "unsigned f(unsigned a) { return __builtin_bswap32(a); }", "shuffle:rc"),
        ("tc162p", REVERSED_BITS, "shuffle:rc"),
    ],
)
def test_one_new_instruction_does_it(cpu, function, expected):
    assert body(function, cpu) == [expected]
    assert expected not in body(function, "tc16p" if cpu == "tc162p" else "tc1797")


def test_a_short_jump_reaches_further():
    function = f"void f(void) {{ if (v == 5) {{ {'v = 1;' * 10} }} }}"
    assert "jne:sbc.further" in body(function, "tc16p", "s")
    assert "jne:brc" in body(function, "tc1797", "s")


def moved_bytes(random):
    """An expression that gathers bytes of `x`; one in three is slightly something else."""
    terms = []
    for byte in range(4):
        mask = 255 if random.random() < 0.9 else random.choice((127, 511, 254))
        terms.append(f"((x >> {8 * random.randrange(4)} & {mask}) << {8 * byte})")
    random.shuffle(terms)
    return random.choice("|+^").join(terms)


def test_rearranged_bytes_and_counted_ones_are_right():
    random = Random(0)
    expressions = [moved_bytes(random) for _ in range(40)]
    words = [0x8421_F07E, 0xFFFF_FFFF, 0x0180_7F02]
    functions = [(each, [eval(each, {"x": x}) & 0xFFFF_FFFF for x in words]) for each in expressions]
    functions.append(("__builtin_popcount(x)", [x.bit_count() for x in words]))
    functions.append(("__builtin_parity(x)", [x.bit_count() & 1 for x in words]))
    text = f"volatile unsigned w[] = {{ {', '.join(map(hex, words))} }};"
    checks = ""
    for number, (expression, results) in enumerate(functions, 1):
        text += f"{KEEP} unsigned f{number}(unsigned x) {{ return {expression}; }}"
        checks += "".join(f"if (f{number}(w[{n}]) != {r}u) return {number};" for n, r in enumerate(results))
    assert (
        run_c(f"{text} int main(void) {{ {checks} }}", level="2", board=BOARD, cpu="tc162p").return_value == 0
    )


@needs_qemu
@pytest.mark.parametrize("level", "2s")
def test_swapped_arguments_and_divisions_run_under_qemu(level):
    text = f"""
        {KEEP} int g(int a, int b, int c, int d) {{ return a / b * 27 + c % d; }}
        {KEEP} long long wide(long long a, long long b) {{ return a - b; }}
        {KEEP} int f(int a, int b) {{ return g(b, a, a, b) + g(a, b, b, a) + wide(b, a) + wide(-1, 0); }}
        int main(void) {{ return f(-7, 22); }}
    """
    assert run_qemu(compile_c(text, level=level, board=BOARD).elf, "tc27x") == (-81 - 7 + 1 + 29 - 1) & 0xFF
