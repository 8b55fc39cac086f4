"""Idioms that change or read a variable by other means than its name, and then loop by its value."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from tools.safety.idioms.routes import ROUTES
from tools.safety.idioms.writer import Idiom, Writer

CALIBRATION, MAILBOX, RETAINED = "calibration", "mailbox", "retained"
"""The variables that the campaign changes from outside: by a patch, as a device would, and before reset."""
PATCHED = 45
RETAINED_BYTE = 0x25


def _place(w: Writer, type: str) -> tuple[str, list[str]]:
    """An lvalue, and the statements that declare it."""
    if w.random.random() < 0.25:
        return (name := w.name("local")), [f"{type} {name} = 0;"]
    shape, path = w.random.choice(
        (
            (f"{type} @;", ""),
            (f"{type} @[3];", "[1]"),
            (f"struct {{ int n; {type} x, y; }} @;", ".y"),
            (f"struct {{ char n[3]; {type} x; }} @[2];", "[1].x"),
        )
    )
    return w.variable(shape) + path, []


def _routed(first: Callable[[Writer], str], w: Writer) -> list[str]:
    """`q` starts at a decoy, so an analysis that loses the address still has an answer."""
    hook = w.declare("typedef void (*@)(void);", "hook")
    kind = w.pick("int", "int", "int", "int *", hook)
    type = w.declare(f"typedef {kind} @;", "t")
    (target, declared), decoy = _place(w, type), w.variable(f"{type} @;")
    lines = [*declared, f"void *p = &{target}, *q = &{decoy};", first(w)]
    for _ in range(w.random.choice((0, 0, 1, 2))):
        lines += [f"p = q; q = &{decoy};", w.random.choice(list(ROUTES.values()))(w)]
    through, count = f"*({type} *)q", f"int count = {w.count()};"
    if kind == hook:
        calls = w.variable("int @;")
        cheap = w.function(f"void @(void) {{ {calls} = 2; }}")
        dear = w.function(f"void @(void) {{ SPIN(60); {calls} = 50; }}")
        return [
            *lines,
            f"{target} = {cheap}; {through} = {dear};",
            f"if ({target} == {dear}) {dear}();",
            f"CHECK({calls} == 50);",
        ]
    if kind == "int *":
        old, new = w.variable("int @;"), w.variable("int @;")
        change = f"{target} = &{old}; {through} = &{new}; {new} = 2; *{target} = count;"
        return [*lines, count, change, f"SPIN({new});", f"CHECK({new} == count);"]
    written, read = w.random.choice(((through, target), (through, target), (target, through)))
    change = w.pick(
        f"{read} = 2; {written} = count;",
        f"{read} = count - 6; EACH(i, 3) {{ {written} += 1; {read} += 1; }}",
        f"{read} = 2; {w.function('void @(int *to, int n) { *to = n; }')}(&{written}, count);",
    )
    return [*lines, count, change, f"SPIN({read});", f"CHECK({read} == count);"]


def _section_ends(w: Writer) -> list[str]:
    section = w.name("table")
    marks = f'section("{section}")' + w.pick("", ", used")
    first, second = (w.declare(f"int @ __attribute__(({marks})) = {value};") for value in (2, 3))
    w.declare(f"extern int __start_{section}[], __stop_{section}[];")
    start, stop = f"__start_{section}", f"__stop_{section}"
    test = w.pick("<", "!=")
    change = w.pick(
        f'_Pragma("loopbound min 0 max 2") for (int *p = {start}; p {test} {stop}; p++) *p = 50;',
        f"{start}[0] = {start}[1] = 50;",
        f"{stop}[-1] = {stop}[-1 - yes] = 50;",
    )
    before = w.pick("", f"{first} = {second} = 1;")
    return [before, change, f"SPIN({w.pick(first, second)});", f"CHECK({first} + {second} == 100);"]


def _flash_view(w: Writer) -> list[str]:
    w.uses_views = True
    table = w.variable("const int @[16] = {1, 2, 3};")
    pointer = w.pick(
        f"(const int *)((uintptr_t){table} | FLASH_VIEW)",
        f"(const int *)((const char *){table} + FLASH_VIEW)",
        w.variable(f"const int *const @ = {table} + FLASH_VIEW / 4;"),
    )
    return [
        f"const int *p = {pointer};",
        "int sum = 0, k = input[1];",
        "EACH(i, 100) sum += p[(k + i) & 3];",
        "CHECK(sum == 150);",
    ]


def _overlapping(w: Writer) -> list[str]:
    tag, buffer = w.declare("struct @ { int x, y, z[2]; };", "s"), w.variable("int @[8];")
    first, second = w.random.choice((("y", "x"), ("z[0]", "y"), ("z[yes]", "z[0]")))
    body = f"a->{first} = 2; b->{second} = n; return a->{first};"
    both = w.function(f"int @(struct {tag} *a, struct {tag} *b, int n) {{ {body} }}")
    views = f"(struct {tag} *){buffer}, (struct {tag} *)({buffer} + yes)"
    return [
        f"int count = {w.count()}, seen = {both}({views}, count);",
        "SPIN(seen);",
        "CHECK(seen == count);",
    ]


def _even_address(w: Writer) -> list[str]:
    # The words are small, but not those that lie across two of them.
    table = w.variable(f"{w.pick('const ', '')}uint32_t @[4] = {{1, 2, 3, 2}};")
    word = f"*(const uint32_t *)((const char *){table} + 2 * ({w.pick('yes', '(input[2] | 1)')} & 3))"
    return [f"int count = {word} >> 12;", "SPIN(count);", "CHECK(count == 32 || count == 48);"]


def _calibration(w: Writer) -> list[str]:
    value = f"{CALIBRATION}[{w.pick('1', 'yes', '(input[3] & 1)')}]"
    copy = w.pick(f"count = {value};", f"memcpy(&count, &{value}, sizeof count);")
    return ["int count;", copy, "SPIN(count);", f"CHECK(count == *(const volatile int *)&{CALIBRATION}[0]);"]


def _retained(w: Writer) -> list[str]:
    return [f"SPIN({RETAINED} & 63);", f"DEVICE_WORD = {RETAINED};"]


def _mailbox(w: Writer) -> list[str]:
    copy = w.pick(
        f"struct letter copy = {MAILBOX};",
        f"struct letter copy; memcpy(&copy, &{MAILBOX}, sizeof copy);",
        f"struct letter copy = {w.function('struct letter @(struct letter l) { return l; }')}({MAILBOX});",
    )
    return [copy, "SPIN(*(int *)&copy);", f"CHECK(*(int *)&copy == {MAILBOX}.length);"]


def outside_declarations(w: Writer) -> list[str]:
    section = w.pick(".calib", "calibration_area", ".cal.engine", ".rodata_tuning")
    const = w.pick("const ", "const ", "")
    return [
        f'{const}int {CALIBRATION}[2] __attribute__((section("{section}"))) = {{3, 3}};',
        f'unsigned {RETAINED} __attribute__((section(".noinit")));',
        f"struct letter {{ volatile int length; int plain; }} {MAILBOX};",
    ]


IDIOMS: dict[str, Idiom] = {
    **{name: partial(_routed, route) for name, route in ROUTES.items()},
    "section-ends": _section_ends,
    "flash-view": _flash_view,
    "overlapping": _overlapping,
    "even-address": _even_address,
    "calibration": _calibration,
    "retained": _retained,
    "mailbox": _mailbox,
}
