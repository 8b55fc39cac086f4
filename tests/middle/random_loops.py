"""Random functions made of the loops, branches and accesses that the scalar passes look for."""

import random

TYPES = ["int", "int", "int", "unsigned", "short", "unsigned short", "signed char", "unsigned char"]
ARRAYS = {"words": "int", "more": "int", "halves": "short", "bytes": "unsigned char"}
PRELUDE = """
int words[600], more[600], total, flag; short halves[600], narrow; unsigned char bytes[600];
struct state { int count; short level; unsigned low : 3; signed high : 11; int cells[8]; int last; } shared;
volatile int inputs[6] = {0, 1, 2, 7, 12, -3};
long long wide;
__attribute__((noinline)) int bump(int x) { total += x; return total & 7; }
__attribute__((noinline)) int peek(int *p) { return *p + flag; }
"""
MAIN = """
int main(void) {
    unsigned sum = 0;
    for (int i = 0; i < 600; i++)
        words[i] = i * 7 - 900, more[i] = i ^ 85, halves[i] = 300 - i, bytes[i] = i * 3;
    for (int i = 0; i < 6; i++) {
        int *p = i == 3 ? words + 300 : more + 300;
        int *q = i == 4 ? &total : i == 1 ? &shared.last : words + 299 + i;
        sum = sum * 31 + f(inputs[i], inputs[(i + 2) % 6], p, q, &shared);
        sum = sum * 31 + total + flag + narrow + shared.count + shared.level + shared.low + shared.high;
        sum += shared.last + shared.cells[i] + (unsigned)wide + (unsigned)(wide >> 32);
    }
    for (int i = 0; i < 600; i++) sum = sum * 33 + words[i] + more[i] * 3 + halves[i] * 5 + bytes[i] * 7;
    return sum;
}
"""


def program(seed):
    return PRELUDE + _Writer(random.Random(seed)).function() + MAIN


class _Writer:
    """Counters stay within -16 and 31, so that every index below is in range."""

    def __init__(self, rng):
        self.rng = rng
        self.pick = rng.choice
        self.counters = []
        self.pointers = []
        self.names = 0

    def function(self):
        body = self.statements(4)
        return f"""
__attribute__((noinline)) int f(int n, int m, int *p, int *q, struct state *s) {{
    int x = n, y = 3; {self.pick(TYPES)} z = m; struct state own = {{1, 2}};
    {body}
    return x + y * 5 + z * 9 + own.count + own.level + own.low + own.last;
}}"""

    def index(self):
        i, j = (f"(int){self.pick(self.counters or ['n'])}" for _ in range(2))
        forms = [
            i,
            f"{i} + {self.rng.randint(-3, 3)}",
            f"{i} * 3",
            f"{i} - {j}",
            f"{i} * 4 + {j}",
            f"m - {i}",
        ]
        return self.pick([*forms, *forms[:2], f"{i} * (m & 7)", f"{i} / 2", "(x & 15)", "n", "2"])

    def place(self):
        scalars = [
            "x",
            "y",
            "z",
            "total",
            "flag",
            "narrow",
            "*q",
            "s->count",
            "s->level",
            "s->last",
            "s->high",
        ]
        scalars += ["own.count", "own.level", "own.low", "shared.low", f"s->cells[({self.index()}) & 7]"]
        cells = [f"{self.pick(list(ARRAYS))}[300 + {self.index()}]", f"p[{self.index()}]"]
        cells += [f"{pointer}[{self.rng.randint(-1, 2)}]" for pointer in self.pointers]
        return self.pick(self.pick([scalars, cells]))

    def value(self, depth=2):
        if depth == 0 or self.rng.random() < 0.25:
            return self.pick(
                [self.place(), self.place(), self.pick([*self.counters, "n", "m"]), self.constant()]
            )
        a, b = self.value(depth - 1), self.value(depth - 1)
        return self.pick(
            [
                *[f"({a} {self.pick('+-*&|^+')} {b})"] * 5,
                f"({a} {self.pick('/%')} {self.pick([2, 3, 8, 10, -4])})",
                f"({a} {self.pick(['<<', '>>'])} {self.pick([1, 3, 8, 16])})",
                f"({self.pick(TYPES)}){a}",
                f"({a} < {b} ? {a} : {b})",
                f"({self.test(0)} ? {a} : {b})",
                f"({self.test(0)})",
            ]
        )

    def constant(self):
        return str(self.pick([0, 1, 2, 5, 16, 255, -1, 1000]))

    def test(self, depth=1):
        simple = f"{self.value(depth)} {self.pick(['<', '>', '<=', '>=', '==', '!=', '&'])} {self.value(0)}"
        return f"({simple}) {self.pick(['&&', '||'])} ({self.test(0)})" if self.rng.random() < 0.2 else simple

    def statements(self, most):
        return "\n".join(self.statement() for _ in range(self.rng.randint(1, most)))

    def statement(self):
        roll, depth = self.rng.random(), len(self.counters)
        if roll < (0.7, 0.25, 0.1, 0)[depth]:
            return self.loop()
        roll = self.rng.random()
        if roll < 0.15:
            return f"if ({self.test()}) {{ {self.statements(2)} }}"
        if roll < 0.25:
            place = self.place()
            other = self.pick([place, self.place()])
            return f"if ({self.test()}) {place} = {self.value(1)}; else {other} = {self.value(1)};"
        if roll < 0.31 and depth:
            return f"if ({self.test()}) {self.pick(['break', 'continue', 'return x'])};"
        if roll < 0.35:
            return self.pick(
                [f"x += bump({self.value(1)});", "y ^= peek(q);", "y += peek(&own.last);", "*s = own;"]
            )
        if roll < 0.38:
            return f"wide = wide * {self.value(0)} + ((long long){self.value(1)} << ({self.value(0)} & 63));"
        if roll < 0.42:
            labels = self.rng.sample(range(-2, 10), self.rng.randint(2, 9))
            arms = [self.pick(["x++; break;", "", f"y = {self.value(0)};", "z = 4; break;"]) for _ in labels]
            if self.rng.random() < 0.4:
                limit = self.pick([2, 4, 200, 70000])
                arms = [f"x = {self.rng.randrange(self.pick([0, -limit]), limit)}; break;" for _ in labels]
            cases = " ".join(f"case {label}: {arm}" for label, arm in zip(labels, arms, strict=True))
            return f"switch ({self.value(1)} % 11) {{ {cases} default: x = 1; }}"
        return f"{self.place()} {self.pick(['=', '=', '+=', '^=', '-='])} {self.value()};"

    def loop(self):
        self.names += 1
        i, walker, type = f"i{self.names}", f"w{self.names}", self.pick(TYPES)
        limits = ["0", "1", "3", "8", "(n & 15)", "(m & 7)", *(f"({c} & 7)" for c in self.counters)]
        if not type.startswith("unsigned"):
            limits += ["n", "m", "-2"]
        low, high, step = self.pick(limits), self.pick(limits), self.pick([1, 1, 1, 2, 3, 4])
        start, test, change = self.pick(
            [
                *[(low, f"{i} {self.pick(['<', '<='])} {high}", f"{i} += {step}")] * 4,
                (f"{high} + 5", f"{i} {self.pick(['>', '>='])} {step} + ({low} & 3)", f"{i} -= {step}"),
                (f"({low} & 3)", f"{i} != ({low} & 3) + {step} * ({high} & 3)", f"{i} += {step}"),
                (f"({high} & 7) + 1", f"--{i}", "x"),
                (low, f"({i} < {high}) & (x - x + 9 - {i} > 0)", f"{i}++"),
                self.pick([("1", f"{i} < 16", f"{i} <<= 1"), ("27", i, f"{i} /= 2")]),
            ]
        )
        array = self.pick(list(ARRAYS))
        self.counters.append(i)
        self.pointers.append(walker)
        body = self.statements(3)
        self.counters.pop()
        self.pointers.pop()
        change += f", {walker} += {self.pick(['1', '1', '-1', '2', '(m & 3)'])}"
        loop = f"for (; {test}; {change}) {{\n{body}\n}}"
        if "--" not in test and "!=" not in test and ">" not in test and self.rng.random() < 0.2:
            loop = f"do {{\n{body}\n}} while ({change}, {test});"
        after = self.pick(["", "", f"y += {i};", f"x += {walker} - {array};", f"y += *{walker};"])
        return f"{{ {type} {i} = {start}; {ARRAYS[array]} *{walker} = {array} + 300;\n{loop}\n{after} }}"
