"""Random C programs made of small loop nests. `task(n, m, flag)` takes 0 to 6, 0 to 6 and 0 or 1."""

from __future__ import annotations

from random import Random

_TYPES = ("int", "int", "int", "int", "unsigned", "short", "unsigned char")
_DATA = "int a[40], b[40], grid[14][14], total; int limit = 3; const int table[4] = {3, 1, 4, 1};"


def program(random: Random) -> str:
    helper = _Function(random, None).text("static int helper", 1)
    task = _Function(random, "helper").text('int _Pragma("entrypoint") task', 3)
    swap = "static void swap(int *x, int *y) { int old = *x; *x = *y; *y = old; }"
    return "\n".join((_DATA, swap, helper, task))


class _Function:
    """Every counter stays between 0 and 9 while its loop's body runs."""

    def __init__(self, random: Random, callee: str | None) -> None:
        self._random, self._callee = random, callee
        self._counters: dict[str, str] = {}
        self._open: list[str] = []
        self._markers = 0

    def text(self, head: str, depth: int) -> str:
        body = "\n".join(self._loops(depth) for _ in range(self._random.randint(1, 2)))
        declarations = "".join(f"{kind} {name} = 0; " for name, kind in self._counters.items())
        checksum = "".join(f" + {3 + 2 * at} * {name}" for at, name in enumerate(self._counters))
        locals_ = f"int s = 0, t = 1, u = 2, w = 5, *p = a, *q = {self._pick('a', 'b')}; {declarations}"
        return (
            f"{head}(int n, int m, int flag) {{\n{locals_}\n{body}\nout: return s + 7 * t + w{checksum};\n}}"
        )

    def _pick(self, *choices):
        return self._random.choice(choices)

    def _counter(self) -> str:
        free = [name for name in self._counters if name not in self._open]
        if free and self._random.random() < 0.5:
            return self._pick(*free)
        name = f"i{len(self._counters)}"
        self._counters[name] = self._pick(*_TYPES)
        return name

    def _loops(self, depth: int) -> str:
        """One loop, or two that may be fused."""
        if self._random.random() > 0.2:
            return self._loop(depth)
        start, end = self._pick(0, 1), self._pick(4, 5, "n")
        header = f"for (@ = {start}; @ < {end}; @++) {{\n#\n}}"
        return "\n".join(self._loop(min(depth, 2), header, plain=True) for _ in range(2))

    def _loop(self, depth: int, shape: str | None = None, plain: bool = False) -> str:
        perfect = depth > 1 and shape is None and self._random.random() < 0.4
        plain = plain or perfect or self._random.random() < 0.25
        shape = shape or (self._for() if plain or self._random.random() < 0.4 else self._other())
        self._open.append(counter := self._counter())
        if perfect:
            body = self._marker() + self._loop(self._pick(1, depth - 1), self._for(), plain=True)
        else:
            body = "\n".join(self._statement(depth - 1, plain) for _ in range(self._pick(1, 1, 2, 3)))
        self._open.pop()
        return shape.replace("@", counter).replace("#", body)

    def _end(self) -> str:
        return str(self._pick(0, 1, 2, 3, 4, 4, 4, 5, 7, "n", "n", "m", "limit", *self._open[-1:]))

    def _for(self) -> str:
        end = self._end()
        header = self._pick(
            f"@ = 0; @ < {end}; @++",
            f"@ = 0; @ < {end}; @++",
            f"@ = {self._pick(1, 2, 'm')}; @ <= {end}; @ = @ + {self._pick(1, 2, 3)}",
            f"@ = 0; {end} > @; @ += {self._pick(1, 2, 3)}",
            f"@ = {end}; @ > 0; --@",
            f"@ = 0; @ != {end}; ++@",
        )
        return f"for ({header}) {{\n#\n}}"

    def _other(self) -> str:
        end, label = self._end(), f"in{self._number()}"
        return self._pick(
            f"@ = {end}; while (@--) {{\n#\n}}",
            f"@ = {end} + 1; do {{\n#\n}} while (--@);",
            f"@ = 0; do {{ @++;\n#\n}} while (@ < {end});",
            f"@ = 0; while (@++ < {end}) {{\n#\n}}",
            f"@ = 0; while (@ < {end}) {{ @ += 2;\n#\n}}",
            f"for (@ = 1; @ <= {end}; @ <<= 1) {{\n#\n}}",
            f"@ = 0; while (1) {{ if (++@ > {end}) break;\n#\n}}",
            f"for (@ = 0; @ < {end} && s < 40; @++) {{\n#\n}}",
            "do {\n#\n} while (0);",
            f"@ = 0; if (flag) goto {label}; for (; @ < {end}; @++) {{ s++; {label}:;\n#\n}}",
            *()
            if self._open
            else [f"for (p = b + 1; p {self._pick('<', '!=')} b + 1 + {end}; p++) {{ s += *p;\n#\n}}"],
        )

    def _number(self) -> int:
        self._markers += 1
        return self._markers

    def _marker(self) -> str:
        return f'_Pragma("marker at{self._number()}")\n' if self._random.random() < 0.3 else ""

    def _statement(self, depth: int, plain: bool) -> str:
        roll = self._random.random()
        if depth and roll < 0.3:
            return self._loops(depth)
        if roll < 0.45:
            other = f" else {{ {self._statement(0, plain)} }}" if self._random.random() < 0.5 else ""
            return f"if ({self._condition()}) {{ {self._statement(depth, plain)} }}{other}"
        if not plain and roll < 0.62:
            jump = self._pick("break", "break", "continue", "continue", "return s", "goto out")
            return f"if ({self._condition()}) {jump};"
        if not plain and roll < 0.67:
            one, two = self._statement(0, plain), self._statement(0, plain)
            arms = [
                f"case {value}: {self._marker()} {self._pick('', 's++;', 's++; break;', 's++; break;')}"
                for value in (1, 2, 4)
            ]
            return f"switch ({self._index()}) {{ case 0: {one} {' '.join(arms)} default: {two} }}"
        if not plain and roll < 0.82:
            return self._call()
        return self._marker() + self._assignment()

    def _call(self) -> str:
        if self._callee is None or self._random.random() < 0.2:
            return f"swap(&w, {self._pick('&t', '&a[3]', '&total')});"
        call = f"{self._callee}({self._pick(2, 3, 'n')}, {self._pick(1, 4, 'm')}, {self._pick(0, 1, 'flag')})"
        return self._pick(f"s += {call};", f"t = flag && {call};", f"a[s & 7] = t - {call};", f"{call};")

    def _condition(self) -> str:
        index = self._index()
        return self._pick(
            "flag", "n > 2", "limit > m", "total & 1", f"{index} == 2", f"a[{index}] & 1", "s > 20"
        )

    def _index(self) -> str:
        counter = self._pick(*self._open[-2:])
        return self._pick(counter, counter, counter, f"{counter} + 1", f"{counter} + 2", "1")

    def _cell(self) -> str:
        row, column = (self._open * 2)[-2:]
        return self._pick(
            f"a[{self._index()}]",
            f"b[{self._index()}]",
            f"q[{self._index()}]",
            f"b[2 * {row} + {column}]",
            f"grid[{row}][{column}]",
            f"grid[{row} + 1][{column}]",
            f"grid[{self._index()}][{self._index()}]",
            "total",
        )

    def _assignment(self) -> str:
        value = self._pick(self._cell(), self._cell(), self._index(), "n", f"table[{self._index()} & 3]")
        return self._pick(
            f"{self._cell()} = {value} * 3 + {self._index()};",
            f"{self._cell()} += {value} + 1;",
            f"s += {value};",
            f"t = t * 3 + {value};",
            f"u = {value}; {self._cell()} ^= u + 1;",
            f"t = {self._condition()} ? u++ : 4;",
        )
