"""Random mixtures of assembly and C, under register pressure, against the same computation in Python."""

from random import Random

import pytest

from tests.support.running import run_c

MASK = 0xFFFF_FFFF
# Each sets a, and perhaps b, from a, b and c. The variables are different ones.
STATEMENTS = [
    ('asm("sub %0, %1, %2" : "=d"({a}) : "d"({b}), "d"({c}));', lambda a, b, c: (b - c, b)),
    ('asm("xor %0, %1" : "+d"({a}) : "d"({b} + 1));', lambda a, b, c: (a ^ b + 1, b)),
    ('asm("add %0, %2" : "=d"({a}) : "0"({b}), "d"({b}));', lambda a, b, c: (b + b, b)),
    ('asm("mov %0, %2; add %0, %3; sub %1, %3, %2" : "=&d"({a}), "=d"({b}) : "d"({c}), "d"({a}));',
     lambda a, b, c: (c + a, a - c)),
    ('asm("sh %1, 3; add %0, %1, %2" : "=d"({a}) : "d"({b}), "d"({b}));', lambda a, b, c: (9 * b, b)),
    ('asm("mul.u %A0, %1, %2" : "=d"(wide) : "d"({b}), "d"({c})); {a} ^= wide >> 32;',
     lambda a, b, c: (a ^ b * c >> 32, b)),
    ('wide = (unsigned long long){b} << 32 | {a}; asm("madd.u %A0, %A0, %1, 5" : "+d"(wide) : "d"({c}));'
     "{a} = wide, {b} = wide >> 32;", lambda a, b, c: (a + 5 * c, (b << 32 | a) + 5 * c >> 32)),
    ('asm("sub %0, %H1, %L1" : "=d"({a}) : "d"((unsigned long long){b} << 32 | {b}));',
     lambda a, b, c: (0, b)),
    ('asm("addsc.a %0, %1, %2, 2" : "=a"({a}) : "a"({b}), "d"({c}));', lambda a, b, c: (b + 4 * c, b)),
    ('asm("mov %%d14, %1; mov %%d15, 7; mov %%d4, 0; extr.u %0, %2, %%e14"'
     ': "=d"({a}) : "d"({b} & 15), "d"({c}) : "e14", "d4");', lambda a, b, c: (c >> (b & 15) & 127, b)),
    ('{{ register unsigned x asm("d5") = {b}, y asm("d2");'
     'asm("add %0, %%d5, 9" : "=d"(y) : "d"(x)); {a} = y; }}', lambda a, b, c: (b + 9, b)),
    ('asm("mov.a %%a2, %1; 1: add %0, %2; loop %%a2, 1b" : "+&d"({a}) : "d"({b} & 3), "d"({c}) : "a2");',
     lambda a, b, c: (a + ((b & 3) + 1) * c, b)),
    ('asm("jlt.u %1, %2, 1f; add %0, 1; 1:" : "+d"({a}) : "d"({b}), "d"({c}));',
     lambda a, b, c: (a + (b >= c), b)),
    ('cell = {b}; asm("swap.w %1, %0" : "+d"({a}), "+m"(cell)); {b} = cell + 1;', lambda a, b, c: (b, a + 1)),
    ('asm("add %0, %1, %2" : "=d"({a}) : "D"({b}), "d"({c}));', lambda a, b, c: (b + c, b)),
    ("{a} = called({a}, {b}) + {c};", lambda a, b, c: ((a ^ b) + c, b)),
    ("if ({b} & 4) {a} += {c} * 3;", lambda a, b, c: (a + 3 * c if b & 4 else a, b)),
]  # fmt: skip


def program(seed):
    random = Random(seed)
    values = [random.getrandbits(32) for _ in range(random.choice((4, 12, 24)))]
    steps = [(random.choice(STATEMENTS), random.sample(range(len(values)), 3)) for _ in range(25)]
    head = "".join(f"unsigned v{n} = zero + {value}u;" for n, value in enumerate(values))
    body = "\n".join(text.format(a=f"v{a}", b=f"v{b}", c=f"v{c}") for (text, _), (a, b, c) in steps)
    for (_, meaning), (a, b, c) in steps * 3:
        values[a], values[b] = (each & MASK for each in meaning(values[a], values[b], values[c]))
    tests = " | ".join(f"(v{n} ^ {value}u)" for n, value in enumerate(values))
    return f"""volatile unsigned zero; unsigned cell;
        unsigned __attribute__((noinline)) called(unsigned a, unsigned b) {{ return a ^ b; }}
        int main(void) {{ unsigned long long wide; {head}
            for (int i = 0; i < 3; i++) {{\n{body}\n}}
            return ({tests}) != 0; }}"""


@pytest.mark.parametrize("seed", range(8))
def test_assembly_computes_what_it_says(seed):
    board = "testboard-tc27x" if seed & 4 else "testboard"
    assert (
        run_c(program(seed), 100_000, level="023s"[seed % 4], board=board, wcet=seed % 3 == 0).return_value
        == 0
    )
