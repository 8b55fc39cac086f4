"""Writes a program that configures some records, and changes parts of them later in every way that C has."""

from __future__ import annotations

from random import Random

_HEAD = """
#include <stdint.h>
#include <string.h>
typedef struct unit {
    unsigned char n, m;
    unsigned short log[3];
    unsigned low : 3, high : 4;
    union { unsigned word; unsigned char bytes[4]; } either;
    void (*hook)(void);
    const int *data;
    struct unit *next;
} Unit;
volatile int zero, one = 1, out;
static const int flash[64] = {1, 2, 3};
int ram[64];
Unit a, b = {3, 2}, row[2], *self = &a;
unsigned char count = 2;
static void light(void) { out = 1; }
static void heavy(void) { for (int i = 0; i < 9; i++) out += i; }
static void set_n(Unit *p, int n) { p->n = n; }
static void copy(void *to, const void *from, int size)
{
    for (int i = 0; i < size; i++) ((char *)to)[i] = ((const char *)from)[i];
}
"""
_UNITS = ("a", "b", "row[0]", "row[1]", "row[one & 1]", "(*self)")
_NUMBERS = ("n", "m", "log[1]", "low", "high", "either.word", "either.bytes[0]")


class Generator:
    def __init__(self, seed: int) -> None:
        self._random = Random(seed)
        self.is_endless = self._random.random() < 0.3
        """Whether the entry point `step` is an endless loop."""

    def program(self) -> str:
        pick, times = self._random.choice, self._random.randint
        setup = [self._write(times(0, 6)) for _ in range(times(4, 14))]
        later, early = ([self._write(times(20, 40)) for _ in range(times(0, most))] for most in (3, 1))
        step = [self._read() for _ in range(times(2, 5))] + [self._write(33) for _ in range(times(0, 1))]
        if self.is_endless:
            step = ["for (;;) {", *step, "later();", "}"]
        calls = pick(["later();", "void (*volatile f)(void) = later; f();", " ".join(later)])
        again = pick(["", "", "", "setup();"])
        main = [*early, "setup();", "for (int i = 0; i < 3; i++) { step();", calls, again, "}", "return 0;"]
        bodies = {"void setup": setup, "void later": later, "void step": step, "int main": main}
        return _HEAD + "".join(
            f"{name}(void)\n{{\n    " + "\n    ".join(body) + "\n}\n" for name, body in bodies.items()
        )

    def _number(self) -> str:
        pick = self._random.choice
        return pick(["count", *[f"{pick(_UNITS)}.{pick(_NUMBERS)}"] * 7])

    def _write(self, value: int) -> str:
        pick = self._random.choice
        unit, other = pick(_UNITS), pick(_UNITS)
        return pick(
            [
                *[f"{self._number()} = {value};"] * 5,
                f"{self._number()} = {self._number()} + 1;",
                f"{self._number()} += {value};",
                f"{self._number()} = one & 7;",
                f"if (one) {self._number()} = {value};",
                f"{unit}.log[one & 1] = {value};",
                f"{unit}.hook = {pick(['light', 'heavy', '0'])};",
                f"{unit}.data = {pick(['flash', 'ram', 'flash + 8'])};",
                f"{unit}.next = &{other};",
                f"if ({unit}.next) {unit}.next->m = {value};",
                f"self = &{unit};",
                f"{unit} = {other};",
                f"set_n(&{unit}, {value});",
                f"memset(&{unit}, 0, sizeof(Unit));",
                f"memset(&{unit}.n, {value}, {pick(['2', '1 + (one & 1)'])});",
                f"memmove(&{unit}, &{other}, sizeof(Unit));",
                f"copy(&{unit}, &{other}, {pick(['2', 'sizeof(Unit)'])});",
                f"((unsigned char *)&{unit})[one] = {value};",
                f"*({pick(['', 'volatile '])}unsigned char *)((uintptr_t)&{unit} + zero) = {value};",
                f"for (int i = 0; i < 2; i++) row[i].{pick(_NUMBERS)} = {value} + i;",
            ]
        )

    def _read(self) -> str:
        pick = self._random.choice
        unit = pick(_UNITS)
        loop = f"for (unsigned i = 0; i < ({self._number()} & 31); i++)"
        return pick(
            [
                f"{loop} out++;",
                f"{loop} out++;",
                f"if ({unit}.data) {loop} out = {unit}.data[i];",
                f"if ({unit}.hook == heavy) heavy();",
                f"if ({unit}.next && {unit}.next->m > 9) heavy();",
                f"if ({self._number()} > 6) heavy();",
                f"{{ Unit u = {unit}; if (u.n > 6) heavy(); }}",
            ]
        )
