"""The shapes of generated loops, each with its true limits."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from tools.safety.scope import Counter, Scope

LIMIT_MASK = 7
"""`limits[k]` and the parameter `n` lie between 0 and this."""


class Shape(NamedTuple):
    declaration: str
    setup: str
    opening: str
    least: int
    most: int
    counter: Counter | None = None
    closing: str = "}"
    evident: bool = True
    """Whether analysis should need no pragma."""
    may_continue: bool = True


def _up(scope: Scope, i: str, count: int) -> Shape:
    start, step = scope.random.choice((0, 0, 0, 1, 5)), scope.random.choice((1, 1, 1, 2, 3))
    end = start + count * step
    kind = scope.random.choice(("int", "int", "unsigned", "short", "unsigned char"))
    test = scope.random.choice((f"< {end}", f"<= {end - 1}", f"!= {end}"))
    opening = f"for ({i} = {start}; {i} {test}; {i} += {step}) {{"
    return Shape(f"{kind} {i} = 0;", "", opening, count, count, Counter(f"(int){i}", end - step))


def _down(scope: Scope, i: str, count: int) -> Shape:
    opening = scope.random.choice(
        (f"for ({i} = {count - 1}; {i} >= 0; {i}--) {{", f"for ({i} = {count}; {i}--;) {{")
    )
    return Shape(f"int {i} = 0;", "", opening, count, count, Counter(i, count - 1))


def _do(scope: Scope, i: str, count: int) -> Shape:
    closing = f"}} while (++{i} < {count});"
    return Shape(f"int {i} = 0;", f"{i} = 0;", "do {", count, count, Counter(i, count - 1), closing)


def _wrapping(scope: Scope, i: str, count: int) -> Shape:
    opening = f"for ({i} = 254; {i} != {254 + count & 255}; {i}++) {{"
    return Shape(f"unsigned char {i} = 0;", "", opening, count, count)


def _shifting(scope: Scope, i: str, count: int) -> Shape:
    count = min(count, 30)
    forms = (
        f"for ({i} = {1 << count - 1}; {i}; {i} >>= 1) {{",
        f"for ({i} = 1; {i} < {1 << count}; {i} *= 2) {{",
    )
    return Shape(f"unsigned {i} = 0;", "", scope.random.choice(forms), count, count)


def _pointer(scope: Scope, i: str, count: int) -> Shape:
    count = min(count, 32)
    opening = f"for ({i} = halves; {i} < halves + {count}; {i}++) {{\n    {scope.variable()} += *{i};"
    return Shape(f"short *{i} = halves;", "", opening, count, count)


def _floating(scope: Scope, i: str, count: int) -> Shape:
    return Shape(f"float {i} = 0;", "", f"for ({i} = 0; {i} < {count / 4}f; {i} += 0.25f) {{", count, count)


def _dependent(scope: Scope, i: str, count: int) -> Shape:
    """Triangular, or limited by the parameter."""
    outer = scope.random.choice(
        [Counter("n", LIMIT_MASK), *(c for c in scope.counters if c.most <= 2 * count)]
    )
    forms = (
        f"for ({i} = 0; {i} < {outer.name}; {i}++) {{",
        f"for ({i} = {outer.name}; {i} < {outer.most}; {i}++) {{",
    )
    return Shape(f"int {i} = 0;", "", scope.random.choice(forms), 0, outer.most, Counter(i, outer.most))


def _middle_exit(scope: Scope, i: str, count: int) -> Shape:
    opening = f"while (1) {{\n    if ({i}++ == {count})\n        break;"
    return Shape(f"int {i} = 0;", f"{i} = 0;", opening, count, count, Counter(i, count))


def _in_memory(scope: Scope, i: str, count: int) -> Shape:
    """The counter lies beside a cell that the body writes through a pointer."""
    opening = f"for ({i}[0] = 0; {i}[0] < {count}; {i}[0]++) {{\n    bump({i} + 1);"
    return Shape(f"static int {i}[2];", "", opening, count, count, evident=False)


def _aliased(scope: Scope, i: str, count: int) -> Shape:
    """A callee steps the counter on through a pointer, if the input says so."""
    opening = f"for ({i} = 0; {i} < {2 * count}; {i}++) {{\n    bump({scope.input()} & 1 ? &{i} : own);"
    return Shape(f"int {i} = 0;", "", opening, count, 2 * count, evident=False)


def _masked(scope: Scope, i: str, count: int) -> Shape:
    mask, least = (1 << count.bit_length() - 1) - 1 | 1, scope.random.randrange(3)
    limit = scope.traceable() if scope.chance(scope.style.cells) else scope.input()
    setup = f"{i}_end = ({limit} & {mask}) + {least};"
    opening = f"for ({i} = 0; {i} < {i}_end; {i}++) {{"
    return Shape(f"int {i} = 0, {i}_end;", setup, opening, least, mask + least, Counter(i, mask + least))


def _hidden(scope: Scope, i: str, count: int) -> Shape:
    """Only the pragma tells its limit."""
    setup = f"{i}_end = limits[{scope.random.randrange(4)}];"
    opening = f"for ({i} = 0; {i} < {i}_end; {i}++) {{"
    return Shape(
        f"int {i} = 0, {i}_end;", setup, opening, 0, LIMIT_MASK, Counter(i, LIMIT_MASK), evident=False
    )


def _moving_limit(scope: Scope, i: str, count: int) -> Shape:
    """The body may write the cell that limits it."""
    opening = f"for ({i} = 0; {i} < ({scope.cell()} & 7); {i}++) {{"
    return Shape(f"int {i} = 0;", "", opening, 0, 7, Counter(i, 6))


def _two_steps(scope: Scope, i: str, count: int) -> Shape:
    closing = f"    if ({scope.condition()})\n        {i} += 2;\n    else\n        {i}++;\n}}"
    opening = f"while ({i} < {count}) {{"
    counter = Counter(i, count - 1)
    return Shape(
        f"int {i} = 0;", f"{i} = 0;", opening, (count + 1) // 2, count, counter, closing, True, False
    )


def _bits(scope: Scope, i: str, count: int) -> Shape:
    count = min(count, 30)
    step = scope.random.choice((f"{i} &= {i} - 1", f"{i} >>= 1"))
    opening = f"for ({i} = {scope.input()} & {(1 << count) - 1}; {i}; {step}) {{"
    return Shape(f"unsigned {i} = 0;", "", opening, 0, count, evident=False)


Maker = Callable[[Scope, str, int], Shape]
_FIXED: tuple[Maker, ...] = (
    _up, _up, _up, _down, _do, _wrapping, _shifting, _pointer, _floating, _dependent, _dependent,
    _middle_exit, _in_memory,
)  # fmt: skip
_VARYING: tuple[Maker, ...] = (_aliased, _masked, _masked, _hidden, _hidden, _two_steps, _bits)


def random_shape(scope: Scope, name: str, room: int) -> Shape:
    """A loop with the counter `name` that makes about `room` passes at most."""
    count = min(scope.random.choice((1, 2, 3, 4, 5, 8, 9, 16, 23, 40)), max(room, 1))
    if scope.chance(scope.style.cells / 2):
        return scope.random.choice((_masked, _moving_limit))(scope, name, count)
    return scope.random.choice(_VARYING if scope.varies() and scope.chance(0.6) else _FIXED)(
        scope, name, count
    )
