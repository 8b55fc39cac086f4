"""Idioms that use volatile data: a device's registers, and a variable that is laid out like them."""

from __future__ import annotations

from tools.safety.idioms.writer import Idiom, Writer

SHARED = "shared"
WIDTHS = {
    0: 4,
    4: 4,
    8: 2,
    10: 2,
    12: 1,
    13: 1,
    14: 1,
    15: 1,
    16: 4,
    20: 2,
    24: 4,
    28: 2,
    32: 1,
    34: 2,
    36: 4,
}
"""The size of the register at each offset. Bit-fields are in those at 16 and 20."""
WIDTHS |= dict.fromkeys(range(40, 80, 2), 2)
BIT_FIELDS = range(16, 22)
SIZE = 80
WORD_OFFSET = 0x100
"""Of a word behind the registers, to which a program writes what it found in `.noinit`."""

_SCALARS = ("w[0]", "w[1]", "h[0]", "h[1]", "b[0]", "b[1]", "b[3]", "control.all", "pair.x", "big.y", "w[no]")
_FIELDS = (
    "control.bits.on",
    "control.bits.mode",
    "control.bits.scale",
    "control.bits.reload",
    "flags.a",
    "flags.b",
)


def declarations(w: Writer) -> list[str]:
    """Either the members are volatile, or the whole is."""
    inner, outer = w.random.choice((("volatile ", ""), ("", "volatile "), ("volatile ", "volatile ")))
    return [
        f"struct pair {{ {inner}uint32_t x; {inner}uint16_t y; }};",
        f"struct big {{ {inner}int8_t x; {inner}int16_t y; {inner}uint32_t z; {inner}uint16_t fifo[20]; }};",
        "struct bits { unsigned on : 1, mode : 7, scale : 8; signed reload : 16; };",
        "struct flags { uint16_t a : 3, : 5, b : 8; };",
        f"struct unit {{ {inner}uint32_t w[2]; {inner}int16_t h[2]; {inner}uint8_t b[4];",
        f"    {inner}union {{ uint32_t all; struct bits bits; }} control; {inner}struct flags flags;",
        "    struct pair pair; struct big big; };",
        f"#define DEVICE (*({outer}struct unit *)DEVICE_BASE)",
        f"#define DEVICE_WORD (*(volatile uint32_t *)(DEVICE_BASE + {WORD_OFFSET}))",
        f"typedef {outer}struct unit unit; unit {SHARED};",
    ]


def _unit(w: Writer) -> tuple[str, str]:
    """The statement that declares `u`, and the prefix of its members."""
    whole = w.pick("DEVICE", SHARED)
    pointer = w.pick(f"&{whole}", f"yes ? &{whole} : 0")
    return f"unit *u = {pointer}; int x = input[4];", w.pick(f"{whole}.", "u->")


def _accesses(names: tuple[str, ...], w: Writer) -> list[str]:
    start, prefix = _unit(w)
    lines = [start]
    for _ in range(w.random.randint(2, 6)):
        a, b = (prefix + w.pick(*names, *_SCALARS[:2]) for _ in range(2))
        bit, number = 1 << w.random.randrange(8), w.pick("0", "1", "0x55", "x", "-1")
        lines.append(
            w.pick(
                f"{a};",
                f"(void){a}; x += {b} * 0;",
                f"{a} = {number}; {a} = {number};",
                f"{a} = {number}; {b} = {number}; x += {a};",
                f"{a} |= {bit};",
                f"{a} &= ~{bit}; {b} ^= x;",
                f"{a} = {a} & ~0x30 | x & 0x30;",
                f"{a} = {b} = {number};",
                f"x += {a}++ + --{b};",
                f"x += (uint8_t){a} + ({b} >> 8 & 255) + ({a} >> 16);",
                f"x += {a} - {a};",
                f"x += {a} & {bit} ? {b} : 3;",
                f"if ({a} && {b}) x++; else if (x & 1) {a} = 1; else {a} = 2;",
                f"if (x & 2) {{ {a} = 1; x++; }} else {{ {a} = 1; x--; }}",
                f"EACH(i, 3) {a} = {number};",
                f"EACH(i, 2) EACH(j, 3) {{ x += {a}; {b} = j; }}",
                f"EACH(i, x & 3) if ({a} & 1) x += 4; else {b};",
                f"switch ({a} & 3) {{ case 0: x++; case 1: x += {b}; break; case 2: break; default: x--; }}",
                f"{{ int unused = {a}; }}",
                f"{w.function('void @(int unused) {}')}({a});",
                f"x += {w.function('int @(int n) { return n + n * n; }')}({a});",
            )
        )
    return [*lines, "sink = x;"]


def _copies(w: Writer) -> list[str]:
    start, prefix = _unit(w)
    member = w.pick("pair", "big")
    type, at = f"struct {member}", prefix + member
    lines = [start, f"{type} a = {{1, 2}}, b = {{x, 4}};"]
    for _ in range(w.random.randint(1, 4)):
        lines.append(
            w.pick(
                f"{at} = a; {at} = a;",
                f"a = {at}; a = {at};",
                f"{at};",
                f"a = {at} = b;",
                f"{at} = ({type}){{x, 7}};",
                f"DEVICE.{member} = {SHARED}.{member};",
                f"a = x & 1 ? {at} : b;",
                f"EACH(i, 3) b = {at};",
                f"{{ {type} unused = {at}; }}",
                f"{w.function(f'void @({type} unused) {{}}')}({at});",
                f"x += {w.function(f'int @({type} s) {{ return s.y; }}')}({at});",
                f"b = {w.function(f'{type} @(unit *u) {{ return u->{member}; }}')}(u);",
                f"{SHARED} = DEVICE;",
            )
        )
    return [*lines, "sink = a.y + b.x + x;"]


IDIOMS: dict[str, Idiom] = {
    "registers": lambda w: _accesses(_SCALARS, w),
    "bit-fields": lambda w: _accesses(_FIELDS, w),
    "copies": _copies,
}
