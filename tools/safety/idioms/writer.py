"""The parts of a program that is being written, and the text that they all share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from random import Random
from typing import TypeAlias

from tools.safety.scope import INPUTS

PRELUDE = f"""\
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#define CHECK(condition) do if (!(condition)) failed = __LINE__; while (0)
#define SPIN(count) _Pragma("loopbound min 0 max 64") for (int spun = 0; spun < (count); spun++) sink++
#define EACH(i, count) for (int i = 0; i < (count); i++)
volatile int input[{INPUTS}], sink, yes = 1, no;
int failed;"""


class Writer:
    def __init__(self, random: Random) -> None:
        self.random = random
        self.declarations: list[str] = []
        self.uses_views = False
        """Whether it needs a board whose memories have second views."""
        self._count = 0

    def name(self, stem: str) -> str:
        self._count += 1
        return f"{stem}{self._count}"

    def pick(self, *choices: str) -> str:
        return self.random.choice(choices)

    def declare(self, text: str, stem: str = "g") -> str:
        """Add a declaration in which `@` is the new name, and return that name."""
        name = self.name(stem)
        self.declarations.append(text.replace("@", name))
        return name

    def variable(self, text: str) -> str:
        return self.declare(self.pick("", "static ") + text)

    def function(self, text: str) -> str:
        return self.declare(self.pick("", "static ", "__attribute__((noinline)) ") + text, "f")

    def count(self) -> str:
        """A loop count that is large, and that the compiler may or may not know."""
        return self.pick("50", f"(40 + (input[{self.random.randrange(INPUTS)}] & 15))")


Idiom: TypeAlias = Callable[[Writer], Sequence[str]]
"""Returns statements."""
