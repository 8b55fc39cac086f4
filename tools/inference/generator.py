"""Random programs that lean on the corners of loop analysis. Their loops need not end."""

from __future__ import annotations

from random import Random

_TYPES = ("int", "int", "int", "unsigned", "unsigned char", "signed char", "short", "long long")
_EDGES = (127, 128, 250, 255, 256, 32767, 2147483645, 2147483647, -2147483647, -128, "4294967295u")
_RELATIONS = ("<", "<", "<=", ">", ">=", "!=", "==")
_SCALARS = "abcd"
_PRELUDE = """\
volatile int input;
volatile unsigned char port;
int g = {}, h = {};
unsigned char small = {};
int table[8] = {{{}}};
const unsigned char steps[8] = {{{}}};
char text[12] = "{}";
struct pair {{ int n; short m[4]; unsigned lo : 3; signed hi : 7; }} s = {{{}, {{1, 2}}, 2, -3}}, t;
union word {{ int whole; unsigned char bytes[4]; short halves[2]; float real; }} u = {{{}}};
int *where = &h;
"""


def generate(random: Random) -> str:
    """`task` takes two integers. Each function but the recursive one calls only earlier ones."""
    digits = [random.randrange(9) for _ in range(5)]
    rows = [", ".join(str(random.randrange(low, 7)) for _ in range(8)) for low in (-1, 0)]
    parts = [_PRELUDE.format(*digits[:3], *rows, "x" * random.randrange(12), *digits[3:])]
    names = [f"f{number}" for number in range(random.randrange(4))]
    for number, name in enumerate([*names, "task"]):
        parts.append(_Writer(random, name, names[:number]).function())
        if number == 1 and name != "task":
            parts.append("int (*const hooks[2])(int, int) = {f0, f1};\n")
    calls = [f"task({random.randrange(7)}, {random.choice(('input', '3', 'port'))})" for _ in range(2)]
    return "".join(parts) + f"int main(void) {{ return {' + '.join(calls[: random.randint(1, 2)])}; }}\n"


class _Writer:
    def __init__(self, random: Random, name: str, callees: list[str]) -> None:
        self._random, self._name, self._callees = random, name, callees
        self._counters: list[str] = []
        self._labels = 0
        self._ahead: list[str] = []
        self._pick = random.choice

    def function(self) -> str:
        pick, recursive = self._pick, self._name != "task" and self._random.random() < 0.3
        declarations = [f"{pick(_TYPES)} {name} = {pick(('0', '1', '5', 'x', 'y'))};" for name in "abcdijk"]
        declarations.append("int local[8] = {1, 2, 3}, *p = table, *q = &g; float r = 0;")
        body = self._block(0, False, self._random.randint(1, 4))
        if recursive:
            deeper = pick(("x - 1", "x - 2", "x / 2", "x >> 1", "x - (input & 1) - 1"))
            calls = f"a += {self._name}({deeper}, {self._value(1)});" * pick((1, 1, 2))
            body = f"if (x <= 0 || x > 6) return y; {pick((body + calls, calls + body))}"
        lines = "\n".join(declarations)
        return f"int {self._name}(int x, int y) {{\n{lines}\n{body}\nreturn {self._value(1)};\n}}\n"

    def _number(self) -> str:
        return str(self._pick(_EDGES) if self._random.random() < 0.06 else self._random.randrange(-1, 10))

    def _variable(self) -> str:
        return self._pick((*_SCALARS, *self._counters * 2, "x", "y", self._pick(("g", "h", "small", "s.n"))))

    def _lvalue(self) -> str:
        if self._random.random() < 0.65:
            return self._variable()
        index = self._pick((self._variable(), self._variable(), self._number(), "input"))
        return self._pick(
            (
                *(f"{array}[{index} & 7]" for array in ("table", "table", "local", "text")),
                *(f"{array}[{index} & 3]" for array in ("s.m", "t.m", "u.bytes")),
                *("*q", "*where", "s.lo", "s.hi", "t.n", "u.whole", f"u.halves[{index} & 1]"),
            )
        )

    def _value(self, depth: int = 2) -> str:
        pick, roll = self._pick, self._random.random()
        if roll < 0.25:
            return self._number()
        if roll < 0.6 or not depth:
            return self._lvalue()
        a, b = self._value(depth - 1), self._value(depth - 1)
        if roll < 0.68:
            return pick(("input", "port", "(input & 3)", "(port % 5)", f"steps[{a} & 7]", "(p - table)"))
        if roll < 0.73 and self._callees:
            callee = f"hooks[{a} & 1]" if len(self._callees) > 1 and roll < 0.69 else pick(self._callees)
            return f"{callee}({a}, {b})"
        return pick(
            (
                *(f"({a} {op} {b})" for op in ("+", "+", "-", "-", "*", "&", "|", "^")),
                *(f"({a} {op} {pick((1, 2, 3, 4, 7))})" for op in ("+", "/", "%", ">>", "<<", "&")),
                f"({a} {pick('/%')} ({b} | 1))",
                f"({pick(_TYPES)})({a})",
                f"{pick('-~!')}({a})",
                f"({self._condition(0)} ? {a} : {b})",
            )
        )

    def _condition(self, depth: int = 1) -> str:
        pick, roll = self._pick, self._random.random()
        if roll < 0.15 and depth:
            return f"({self._condition(0)} {pick(('&&', '||'))} {self._condition(0)})"
        if roll < 0.3:
            return pick(("input & 1", "port > 99", self._value(depth), f"!{self._variable()}", "p == q"))
        if roll < 0.36:
            return f"{self._variable()}{pick(('++', '--'))} {pick(_RELATIONS)} {self._number()}"
        return f"{self._variable()} {pick(_RELATIONS)} {pick((self._number(), self._value(depth)))}"

    def _block(self, depth: int, in_loop: bool, length: int = 0) -> str:
        length = length or self._random.randint(1, 3)
        label = None
        if self._random.random() < 0.1:
            self._labels += 1
            self._ahead.append(label := f"l{self._labels}")
        parts = [self._statement(depth, in_loop) for _ in range(length)]
        if label:
            self._ahead.remove(label)
            parts.insert(self._random.randint(0, length), f"{label}:;")
        return "\n".join(parts)

    def _statement(self, depth: int, in_loop: bool) -> str:
        pick, roll = self._pick, self._random.random()
        if roll < (0.55 if not depth else 0.25) and depth < 4 and len(self._counters) < 3:
            return self._loop(depth + 1)
        if roll < 0.55 and depth < 4:
            arms = [self._block(depth + 1, in_loop, pick((1, 1, 2))) for _ in range(pick((1, 2)))]
            return f"if ({self._condition()}) {{ {' } else { '.join(arms)} }}"
        if roll < 0.59 and depth < 3:
            labels = self._random.sample(("case 0", "case 1", "case 2", "case 3 ... 5", "default"), 3)
            arms = [f"{each}: {self._block(depth + 2, in_loop, 1)} {pick(('break;', ''))}" for each in labels]
            return f"switch ({self._value(1)}) {{ {' '.join(arms)} }}"
        if roll < 0.7:
            jumps = [f"return {self._value(0)};", *(f"goto {label};" for label in self._ahead * 2)]
            return f"if ({self._condition()}) {pick(jumps + ['break;', 'continue;'] * 2 * in_loop)}"
        if roll < 0.76:
            targets = ("&g", "&h", "&s.n", "&u.whole", f"&table[{self._variable()} & 7]")
            copies = ("t = s;", "s = t;", "t = (struct pair){x, {y}};", "u.real = r;")
            return pick((f"q = {pick(targets)};", f"where = {pick(targets)};", pick(copies)))
        if roll < 0.8 and self._callees:
            return f"{pick(self._callees)}({self._value(1)}, {self._value(1)});"
        return f"{self._lvalue()} {pick(('=', '=', '+=', '-=', '&=', '^='))} {self._value()};"

    def _loop(self, depth: int) -> str:
        pick = self._pick
        i = pick(("ijk"[len(self._counters)],) * 8 + ("g", "small", "s.n", "x"))
        start, limit = (pick((self._number(), self._number(), self._value(1))) for _ in range(2))
        step = pick(("1", "1", "1", "2", "3", "4", "(input & 1) + 1", self._variable()))
        outer = pick(self._counters or ["x"])
        self._counters.append(i)
        body = self._block(depth, True) if self._random.random() < 0.85 else ""
        self._counters.pop()
        side = pick((i, i, i, f"{i} + 1", f"2 * {i}", f"(unsigned char){i}", f"(unsigned){i}", f"{i} - y"))
        up, down, count = pick(("<", "<", "<=", "!=")), pick((">", ">=", "!=")), self._random.randrange(9)
        self._labels += 1
        inside = f"l{self._labels}"
        first, end = pick((outer, "0", outer + " + 1")), pick(("b", "a + 4"))
        stepping_test = pick((f"{i}--", f"--{i} > 0", f"{i}-- > 0", f"{i}++ < {limit}"))
        shrinking = pick((f"{i} >>= 1", f"{i} /= 3", f"{i} <<= 2", f"{i} &= {i} - 1"))
        search = pick((f"text[{i} & 7]", f"{i} < 8 && table[{i} & 7] != {limit}"))
        shapes = (
            *[f"for ({i} = 0; {i} < {count}; {i}++) {{ {body} }}"] * 4,
            *[f"for ({i} = {start}; {side} {up} {limit}; {i} += {step}) {{ {body} }}"] * 4,
            *[f"for ({i} = {start}; {side} {down} {limit}; {i} -= {step}) {{ {body} }}"] * 2,
            *[f"for ({i} = {first}; {i} {up} {pick((outer, count))}; {i}++) {{ {body} }}"] * 3,
            f"for ({i} = a = {start}, b = a + {count}; {i} {up} {end}; {i} += {step}) {{ {body} }}",
            f"for ({i} = {start}, d = {limit}; {i} {up} d; {i}++, d -= {step}) {{ {body} }}",
            f"{i} = {start}; while ({stepping_test}) {{ {body} }}",
            f"{i} = {start}; do {{ {body} }} while (({i} += {step}) {up} {limit});",
            f"{i} = {start}; while (1) {{ if ({side} >= {limit}) break; {i} += {step}; {body} }}",
            f"{i} = 0; while ({i} < {count}) {{ if (input & 1) {i} += 2; else {i}++; {body} }}",
            f"for ({i} = {start}; {i}; {shrinking}) {{ {body} }}",
            f"for ({i} = {start}; {i} {pick(('& 3', '% 4 != 0'))}; {i} += {step}) {{ {body} }}",
            f"for (p = table + ({start} & 3); p {up} table + ({limit} & 7); p++) {{ {body} }}",
            f"for ({i} = 0; {search}; {i}++) {{ {body} }}",
            f"for (r = 0; r < {count}; r += {pick(('0.7f', '1.0f', '0.1f * 9'))}) {{ {body} }}",
            f"for (c = 0, d = {count}; c <= d;) {{ {i} = (c + d) / 2; {body} "
            f"if (input & 1) c = {i} + 1; else d = {i} - 1; }}",
            f"{i} = 0; if ({self._condition()}) goto {inside}; "
            f"for (; {i} < {count}; {i}++) {{ {body} {inside}:; }}",
            f"while ({self._condition()}) {{ {body} {i} += {step}; }}",
        )
        return pick(shapes)
