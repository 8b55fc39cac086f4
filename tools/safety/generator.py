"""Writes random C programs that stress a WCET analysis. They end, are defined, and have true pragmas.

`main` reads `input`, calls `task` twice and returns a checksum of all data.
"""

from __future__ import annotations

from collections.abc import Callable
from random import Random
from typing import NamedTuple

from tools.safety.loops import LIMIT_MASK, random_shape
from tools.safety.scope import ARRAYS, INPUTS, TABLES, Scope, Style
from tools.safety.source import Node

_WORK = 1500
"""About the most statements that one call of a function executes."""
_DEEPEST = 4
_SIGNATURE = "(int x, int n, int *p)"


class Callee(NamedTuple):
    name: str
    work: int


def generate(random: Random, checksum: bool = True) -> list[Node]:
    """Without the checksum `main` reads one element of each array, which is cheaper and keeps the stores."""
    style = Style(
        varying=random.choice((0, 0, 0.15, 0.4, 0.8)),
        statements=random.choice((2, 4, 6, 10)),
        functions=random.choice((0, 1, 2, 3)),
        tables=tuple(name for name in TABLES if random.random() < (0.2 if name == "far" else 0.6)),
        library=random.random() < 0.15,
        cells=random.choice((0, 0, 0.3, 0.7)),
    )
    nodes, callees = _data(random, style), []
    for name in [*(f"f{number}" for number in range(style.functions)), "task"]:
        writer = _FunctionWriter(name, callees)
        function = writer.function(Scope(random, style))
        nodes += [*writer.helpers, function]
        callees = [*callees, Callee(name, writer.work)]
    return [*nodes, _main(random, checksum)]


def _data(random: Random, style: Style) -> list[Node]:
    numbers = ", ".join(str(random.randrange(-50, 1000)) for _ in range(12))
    tables = [f"{'' if name == 'far' else 'const '}int {name}[{TABLES[name]}]" for name in style.tables]
    return [
        Node("#include <string.h>"),
        Node(f"volatile int input[{INPUTS}], port;", optional=False),
        Node("int limits[4], mode, total = 3;"),
        Node(f"int words[{ARRAYS['words']}] = {{{numbers}}}, grid[6][8];"),
        Node(f"short halves[{ARRAYS['halves']}];\nunsigned char bytes[{ARRAYS['bytes']}];"),
        Node("struct { int count; signed char small; unsigned flags : 5; int more[5]; } record, spare;"),
        *(Node(f"{table};" if "far" in table else f"{table} = {{{numbers}}};") for table in tables),
        Node(
            "union cells { int words[8]; short halves[16]; signed char bytes[32]; } "
            "knobs = {{0x80010203, 5}};"
        ),
        Node("int *aim = knobs.words + 1;"),
        Node("static void bump(int *cell) { ++*cell; }"),
    ]


def _main(random: Random, checksum: bool) -> Node:
    calls = (
        f"sum += task(input[{random.randrange(INPUTS)}], {random.randint(0, LIMIT_MASK)}, words + {offset});"
        for offset in (0, 5)
    )
    sums = (("words[i]", 16), ("halves[i]", 32), ("bytes[i]", 64), ("grid[i >> 3][i & 7]", 48))
    reads = [f"for (int i = 0; i < {length}; i++) sum = sum * 31 + {each};" for each, length in sums]
    if not checksum:
        reads = [f"{{ int i = port & 15; sum += {' + '.join(each for each, _ in sums)}; }}"]
    body = [
        Node(f"for (int i = 0; i < 4; i++) limits[i] = input[i + 4] & {LIMIT_MASK};"),
        Node("mode = input[3] & 3;"),
        *map(Node, calls),
        *map(Node, reads),
        Node("sum += total + record.count + record.small + record.flags + spare.count + knobs.words[1];"),
    ]
    return Node("int main(void)\n{\n    int sum = 0;", body, "    return sum;\n}", optional=False)


class _FunctionWriter:
    def __init__(self, name: str, callees: list[Callee]) -> None:
        self.helpers: list[Node] = []
        self.work = 0
        self._name = name
        self._callees = callees
        self._declarations: list[Node] = []
        self._names = 0
        self._returns = 0
        self._breaks = 0

    def function(self, scope: Scope) -> Node:
        body = self._block(scope, scope.style.statements)
        prefix = (
            "" if self._name == "task" else scope.random.choice(("", "static ", "__attribute__((noinline)) "))
        )
        limited = f"    n &= {LIMIT_MASK};\n" * (self._name == "task")
        head = f"{prefix}int {self._name}{_SIGNATURE}\n{{\n{limited}    int a = x, b = n, c = 1, d = 7;"
        own = Node(f"int own[{ARRAYS['own']}] = {{x, n}};")
        if scope.style.cells:
            self._declarations.append(Node(f"union cells dials = {{{{n, {scope.random.randrange(999)}}}}};"))
        result = "a + b ^ c + d"
        if self._callees and scope.chance(0.2):
            result = self._call_of(scope, scope.random.choice(self._callees).name, "p")
        return Node(
            head, [own, *self._declarations, *body], f"    return {result};\n}}", self._name != "task"
        )

    def _fresh(self, stem: str) -> str:
        self._names += 1
        return f"{stem}{self._names}"

    def _block(self, scope: Scope, most: int) -> list[Node]:
        return [self._statement(scope) for _ in range(scope.random.randint((most + 1) // 2, most))]

    def _inner(self, scope: Scope) -> list[Node]:
        return self._block(scope._replace(depth=scope.depth + 1), 3 if scope.depth < 2 else 2)

    def _statement(self, scope: Scope) -> Node:
        self.work += scope.repeats
        choices: list[tuple[Callable[[Scope], Node], float]] = [(self._assignment, 4 + 3 * scope.depth)]
        if scope.depth < _DEEPEST and self.work < _WORK:
            choices += [(self._loop, 4), (self._branch, 2.5), (self._switch, 0.6), (self._copy, 0.4)]
            choices += [
                (self._call, 3 * bool(self._callees)),
                (self._indirect_call, 0.4 * bool(self._callees)),
            ]
            if scope.repeats < 10:
                choices += [(self._nest, 0.6), (self._recursion, 0.5), (self._triangle, 0.2)]
                choices += [(self._goto_loop, 0.2), (self._jump_into_loop, 0.15)]
        choices.append((self._set_cell, 12 * scope.style.cells))
        if scope.depth:
            choices.append((self._exit, 1.5))
        makers, weights = zip(*choices, strict=True)
        return scope.random.choices(makers, weights)[0](scope)

    def _assignment(self, scope: Scope) -> Node:
        return Node(f"{scope.place()} {scope.random.choice(('=', '+=', '^=', '-='))} {scope.expression()};")

    def _set_cell(self, scope: Scope) -> Node:
        random = scope.random
        forms = (
            *[f"{scope.cell()} {random.choice(('=', '=', '+='))} {scope.traceable(1)};"] * 6,
            f"bump({random.choice(('aim', 'p', 'knobs.words', 'dials.words + 1'))});",
            f"aim = {random.choice(('knobs.words', 'knobs.words + 1', '&total', 'words'))};",
            f"memset(dials.bytes + {random.randrange(4)}, {random.randrange(4)}, {scope.known()} & 7);",
            random.choice(("dials = knobs;", "knobs = dials;")),
        )
        return Node(random.choice(forms))

    def _branch(self, scope: Scope) -> Node:
        test = f"if ({scope.condition()}) {{"
        if scope.chance(0.5):
            return Node(test, self._inner(scope), "}", transparent=True)
        arms = [Node(test, self._inner(scope), "}", False), Node("else {", self._inner(scope), "}")]
        return Node("", arms)

    def _switch(self, scope: Scope) -> Node:
        random, inside = scope.random, scope._replace(in_loop=False, depth=scope.depth + 1)
        step, count = random.choice((1, 1, 1, 9)), random.choice((2, 4, 7))
        labels = [*(f"case {step * number}" for number in range(count)), "default"]
        arms = [
            Node(f"{label}:;", self._block(inside, 1), "    break;" if scope.chance(0.75) else "")
            for label in labels
        ]
        selector = f"({scope.input()} & 7)" if scope.varies() else scope.known()
        return Node(f"switch ({selector} * {step}) {{", arms, "}")

    def _exit(self, scope: Scope) -> Node:
        jump = scope.random.choice(
            ("break", "break", "continue", "return a") if scope.in_loop else ("return b",)
        )
        self._returns += jump.startswith("return")
        self._breaks += jump == "break"
        return Node(f"if ({scope.condition()}) {jump};")

    def _loop(self, scope: Scope) -> Node:
        shape = random_shape(scope, self._fresh("i"), (_WORK - self.work) // (4 * scope.repeats))
        self._declarations.append(Node(shape.declaration))
        counters = (*scope.counters, shape.counter) if shape.counter else scope.counters
        repeats = scope.repeats * max(shape.most, 1)
        returns, outer_breaks, self._breaks = self._returns, self._breaks, 0
        body = self._inner(scope._replace(counters=counters, repeats=repeats, in_loop=shape.may_continue))
        least = min(shape.least, 1) if self._breaks or self._returns > returns else shape.least
        self._breaks = outer_breaks
        stated = not shape.evident or scope.chance(0.4)
        pragma = f'_Pragma("loopbound min {least} max {shape.most}")' * stated
        head = "\n".join(filter(None, (shape.setup, pragma, shape.opening)))
        return Node(head, body, shape.closing, transparent=True)

    def _nest(self, scope: Scope) -> Node:
        """Perfect nests and neighbouring loops, which loop transformations take or must refuse."""
        random = scope.random
        rows, columns = f"for (int r = 1; r < {random.randint(2, 6)}; r++)", "for (int s = 0; s < 7; s++)"
        source = random.choice(("grid[r][s]", "grid[r - 1][s + 1]", "grid[r - 1][s]", "words[r + s]", "p[s]"))
        line = f"for (int s = 0; s < {random.choice(('7', 'n'))}; s++)"
        later = random.choice(("p[s + 1]", "own[s]", "bytes[s]"))
        forms = (
            f"{rows}\n    {columns}\n        grid[r][s] = {source} + {scope.variable()};",
            f"{columns}\n    {rows}\n        grid[r][s] += {source} ^ r;",
            f"{rows}\n    {columns}\n        {scope.variable()} += {source} * halves[s];",
            f"{line}\n    p[s] += s;\n{line}\n    words[s] ^= {later};",
        )
        self.work += 40 * scope.repeats
        return Node(random.choice(forms))

    def _triangle(self, scope: Scope) -> Node:
        """A nest that a restriction makes tight."""
        size, mark = scope.random.randint(2, 7), self._fresh(f"{self._name}_mark")
        self.work += size * size * scope.repeats
        return Node(
            f'_Pragma("marker {mark}_outside")\ntotal++;\n'
            f"for (int r = 0; r < {size}; r++)\n"
            f'    _Pragma("loopbound min 0 max {size}")\n'
            f"    for (int s = port = 0, end = r + port; s < end; s++) {{\n"
            f'        _Pragma("marker {mark}")\n        {scope.variable()} += words[s];\n    }}\n'
            f'_Pragma("flowrestriction 1*{mark} <= {size * (size - 1) // 2}*{mark}_outside")\ntotal--;'
        )

    def _goto_loop(self, scope: Scope) -> Node:
        i, count = self._fresh("i"), scope.random.randint(2, 6)
        self._declarations.append(Node(f"int {i} = 0;"))
        mark = f"{self._name}_{i}"
        body = self._inner(scope._replace(repeats=scope.repeats * count, in_loop=False))
        head = f'_Pragma("marker {mark}_outside")\n{i} = 0;\nagain_{i}:;\n_Pragma("marker {mark}")\n{i}++;'
        tail = f'_Pragma("flowrestriction 1*{mark} <= {count}*{mark}_outside")\n'
        tail += f"if ({i} < {count}) goto again_{i};"
        return Node(head, body, tail, transparent=True)

    def _jump_into_loop(self, scope: Scope) -> Node:
        """An irreducible loop."""
        i, count = self._fresh("i"), scope.random.randint(2, 6)
        self._declarations.append(Node(f"int {i} = 0;"))
        inside = scope._replace(repeats=scope.repeats * count)
        head = (
            f"{i} = 0;\nif ({scope.condition()}) goto into_{i};\n"
            f'_Pragma("loopbound min 0 max {count}")\nfor (; {i} < {count}; {i}++) {{'
        )
        body = [self._assignment(inside), Node(f"into_{i}:;", optional=False), self._assignment(inside)]
        return Node(head, body, "}")

    def _copy(self, scope: Scope) -> Node:
        size = f"({scope.input()} & 15)" if scope.varies() else scope.random.choice(("n", "3", "16", "29"))
        forms = [
            "spare = record;",
            f"{{ int vla[n + 1]; vla[0] = a; vla[n] = b; {scope.variable()} += vla[0]; }}",
            f"memcpy(bytes + {scope.random.randrange(5)}, words, {size});",
            f"memset(halves + {scope.random.randrange(3)}, {scope.variable()}, {size});",
        ]
        self.work += 10 * scope.repeats
        return Node(scope.random.choice(forms))

    def _call_of(self, scope: Scope, function: str, pointer: str) -> str:
        small = [counter.name for counter in scope.counters if counter.most <= LIMIT_MASK]
        limit = scope.random.choice((*small, "n", str(scope.random.randint(0, LIMIT_MASK))))
        if scope.varies():
            limit = f"{scope.input()} & {LIMIT_MASK}"
        return f"{function}({scope.expression(1)}, {limit}, {pointer})"

    def _affordable(self, scope: Scope) -> list[Callee]:
        return [callee for callee in self._callees if callee.work * scope.repeats < 2 * _WORK]

    def _call(self, scope: Scope) -> Node:
        if not (callees := self._affordable(scope)):
            return self._assignment(scope)
        callee = scope.random.choice(callees)
        self.work += callee.work * scope.repeats
        pointer = scope.random.choice(("p", "own", "words", "words + 8", "grid[2]"))
        if scope.chance(scope.style.cells):
            pointer = scope.random.choice(("knobs.words", "dials.words"))
        return Node(f"{scope.variable()} ^= {self._call_of(scope, callee.name, pointer)};")

    def _indirect_call(self, scope: Scope) -> Node:
        if not (callees := self._affordable(scope)):
            return self._assignment(scope)
        targets, table = scope.random.choices(callees, k=2), self._fresh(f"{self._name}_targets")
        self.work += max(target.work for target in targets) * scope.repeats
        names = ", ".join(target.name for target in targets)
        self.helpers.append(Node(f"static int (*const {table}[]){_SIGNATURE} = {{{names}}};"))
        index = scope.input() if scope.varies() else scope.known()
        return Node(f"{scope.variable()} ^= {self._call_of(scope, f'{table}[{index} & 1]', 'words')};")

    def _recursion(self, scope: Scope) -> Node:
        random, name = scope.random, self._fresh(f"{self._name}_walk")
        depth = random.randint(1, 4)
        again = f"{name}(level - 1, x + {random.randrange(9)})"
        result, calls = random.choice(
            (
                (again, depth + 1),
                (f"{again} * 3 + words[level]", depth + 1),
                (f"{again} ^ {name}(level - 1, x >> 1)", 2 ** (depth + 1) - 1),
                (f"{name}_other(level - 1, x) + 1", depth + 1),
            )
        )
        other = f"static int {name}_other(int level, int x) {{ return {name}(level, x * 5) - x; }}\n"
        self.helpers.append(
            Node(
                f"static int {name}(int level, int x);\n{other * ('_other' in result)}"
                f"static int {name}(int level, int x) {{ return level <= 0 ? x : {result}; }}"
            )
        )
        self.work += 3 * calls * scope.repeats
        if not scope.varies() and scope.chance(0.5):
            return Node(f"{scope.variable()} += {name}({depth}, {scope.variable()});")
        level = f"(unsigned){scope.input()} % {depth + 1}" if scope.varies() else f"(port = {depth}, port)"
        return Node(
            f'_Pragma("marker {name}_start")\n{scope.variable()} += {name}({level}, x);\n'
            f'_Pragma("flowrestriction 1*{name} <= {calls}*{name}_start")\ntotal++;'
        )
