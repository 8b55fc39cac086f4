"""What the generator knows at one place in a function, and the expressions that it can write there."""

from __future__ import annotations

from random import Random
from typing import NamedTuple

INPUTS = 8
VARIABLES = ("a", "b", "c", "d")
ARRAYS = {"words": 16, "halves": 32, "bytes": 64, "own": 8, "p": 8}
"""Writable, with their lengths. `own` is a local, and the parameter `p` may point into any `int` array."""
TABLES = {"table": 64, "wide": 2048, "far": 12288}
"""The first two are constants, which a D-cache holds. The last does not fit the fastest memory."""
_CONSTANTS = (0, 1, 2, 3, 5, 7, 8, 15, 100, 255, 1000, 65536, 0x12345678, -1, -9, 0x7FFFFFFF)


class Style(NamedTuple):
    """The fewer paths a program has, the closer a run comes to its bounds, and the more a fault shows."""

    varying: float
    """How likely a condition or a loop's limit is to depend on the input."""
    statements: int
    functions: int
    tables: tuple[str, ...]
    library: bool
    """Whether to use operations that call the run-time library."""
    cells: float
    """How much control flow depends on values in memory that an analysis can follow."""


class Counter(NamedTuple):
    name: str
    most: int
    """It lies between 0 and this."""


class Scope(NamedTuple):
    random: Random
    style: Style
    counters: tuple[Counter, ...] = ()
    repeats: int = 1
    """At most how often this place runs in one call of the function."""
    depth: int = 0
    in_loop: bool = False
    """Whether `break` and `continue` belong to a loop, and leave its bound intact."""

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def varies(self) -> bool:
        return self.chance(self.style.varying)

    def variable(self) -> str:
        return self.random.choice(VARIABLES)

    def input(self) -> str:
        return self.random.choice((f"input[{self.random.randrange(INPUTS)}]", "x", self.variable()))

    def known(self) -> str:
        """A value that no input changes."""
        return self.random.choice([*(counter.name for counter in self.counters), "n"])

    def cell(self) -> str:
        """A few bytes of two small unions, one static and one local, under many names."""
        random = self.random
        union = random.choice(("knobs", "dials"))
        member, length = random.choice((("words", 2), ("words", 2), ("halves", 4), ("bytes", 8)))
        index = f"{self.known()} & {length - 1}" if self.chance(0.2) else random.randrange(length)
        return random.choice((*[f"{union}.{member}[{index}]"] * 5, "p[0]", "*aim", "total"))

    def traceable(self, depth: int = 2) -> str:
        """An expression on counters, cells and constants, whose range an analysis can work out."""
        if depth == 0 or self.chance(0.3):
            choices = (self.known(), self.cell(), self.cell(), str(self.random.choice(_CONSTANTS)))
            return self.random.choice(choices)
        return self._operation(self.traceable(depth - 1), self.traceable(depth - 1))

    def element(self, arrays: dict[str, int]) -> str:
        random = self.random
        name = random.choice(list(arrays))
        length = arrays[name]
        fitting = [counter for counter in self.counters if counter.most < length]
        if fitting and self.chance(0.6):
            counter = random.choice(fitting)
            step = random.choice([step for step in (1, 1, 2, 4, 8, 64) if step * counter.most < length])
            offset = random.choice((0, random.randrange(length - step * counter.most)))
            return f"{name}[{counter.name} * {step} + {offset}]"
        if (varies := self.varies()) or self.chance(self.style.cells / 2):
            index = self.input() if varies else self.traceable(1)
            return f"{name}[{index} & {(1 << random.randrange(1, length.bit_length())) - 1}]"
        return f"{name}[{random.randrange(length)}]"

    def place(self) -> str:
        if self.chance(0.5):
            return self.variable()
        if self.chance(0.25):
            return self.random.choice(("total", "record.count", "record.small", "record.flags", "port"))
        return self.element(ARRAYS | {name: TABLES[name] for name in self.style.tables if name == "far"})

    def operand(self) -> str:
        roll = self.random.random()
        if roll < 0.2:
            return str(self.random.choice(_CONSTANTS))
        if roll < 0.45 and self.style.tables:
            return self.element({name: TABLES[name] for name in self.style.tables})
        return self.known() if roll < 0.55 else self.input() if roll < 0.65 else self.place()

    def expression(self, depth: int = 2) -> str:
        """Has no side effect, and is defined for all values if signed overflow wraps."""
        if depth == 0 or self.chance(0.25):
            return self.operand()
        return self._operation(self.expression(depth - 1), self.expression(depth - 1))

    def _operation(self, a: str, b: str) -> str:
        forms = [f"{a} {operator} {b}" for operator in "++-*^&|<"]
        forms += [
            f"{a} >> ({b} & 31)",
            f"(int)((unsigned){a} << {self.random.randrange(32)})",
            f"{a} {self.random.choice('/%')} {self.random.choice(('3', '8', f'({b} & 63 | 1)'))}",
            f"({self.random.choice(('signed char', 'unsigned short'))}){a}",
            f"(int)((float)(short){a} {self.random.choice('*/+')} 1.25f)",
            f"(int)((long long){a} * {b} >> 20)",
        ]
        if self.varies():
            forms += [f"{a} < {b} ? {self.operand()} : {b}", f"{a} && {b}"]
        if self.style.library:
            forms += [
                f"(int)({a} {self.random.choice('*+-/')} ((short){b} + 0.3) / 65536)",
                f"(int)(((long long){a} * 1000003) {self.random.choice('/%')} ({b} | 1))",
            ]
        return f"({self.random.choice(forms)})"

    def condition(self) -> str:
        random = self.random
        relation = random.choice(("<", "<=", "==", "!=", ">", ">="))
        if self.chance(self.style.cells):
            return f"{random.choice(('', '', '(unsigned)'))}{self.traceable()} {relation} {self.traceable(1)}"
        if not self.varies():
            return random.choice((f"{self.known()} {relation} {random.randrange(6)}", f"{self.known()} & 1"))
        forms = (
            f"{self.input()} & {1 << random.randrange(4)}",
            f"x {relation} {random.randrange(6)}",
            f"(unsigned)x {relation} {random.randrange(6)}",
            f"mode {relation} {random.randrange(3)}",
            f"{self.expression(1)} {relation} {self.operand()}",
        )
        first, second = random.choice(forms), random.choice(forms)
        return f"({first}) {random.choice(('&&', '||'))} ({second})" if self.chance(0.2) else first
