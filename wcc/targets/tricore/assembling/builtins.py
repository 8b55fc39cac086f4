"""The `__builtin_tricore_` functions, as formulas of `wcc.frontend.sema.formulas` over x, y, z and w.

What C can say is left to the optimiser. The atomic ones are assembly.
"""

from __future__ import annotations

_FIELD = "((1u << (WIDTH & 31)) - 1 << (PLACE & 31))"
_PAIR = "both: (unsigned long long)(unsigned)(HIGH) << 32 | (unsigned)(LOW);"


def _field(place: str, width: str) -> str:
    return _FIELD.replace("PLACE", place).replace("WIDTH", width)


def _pair(high: str, low: str) -> str:
    return _PAIR.replace("HIGH", high).replace("LOW", low)


def _exchange(type: str, value: str, instruction: str) -> str:
    statement = f'__asm__ volatile("{instruction}" : "+d"(held) : "a"(x) : "memory")'
    return f"({{ {type} held = {value}; {statement}; (unsigned)held; }})"


def _exchange_pair(mnemonic: str) -> str:
    return _pair("z", "y") + _exchange("unsigned long long", "both", f"{mnemonic} [%1]0, %A0")


_STORE_MASKED = '({ __asm__ volatile("ldmst [%0]0, %A1" :: "a"(x), "d"(both) : "memory"); })'
_UNSIGNED = "x: (unsigned)x; "

BUILTINS = {
    "tricore_nop": {0: '({ __asm__ volatile("nop"); })'},
    "tricore_lrotate": {2: _UNSIGNED + "x << (y & 31) | x >> (-y & 31)"},
    "tricore_rrotate": {2: _UNSIGNED + "x >> (y & 31) | x << (-y & 31)"},
    "tricore_insert": {
        4: _UNSIGNED + f"mask: {_field('z', 'w')}; x & ~mask | (unsigned)y << (z & 31) & mask"
    },
    "tricore_imask": {3: _pair(_field("y", "z"), "(unsigned)x << (y & 31)") + "both"},
    "tricore_satb": {1: "x: (int)x; x < -128 ? -128 : x > 127 ? 127 : x"},
    "tricore_sath": {1: "x: (int)x; x < -32768 ? -32768 : x > 32767 ? 32767 : x"},
    "tricore_satbu": {1: _UNSIGNED + "x > 255 ? 255 : x"},
    "tricore_sathu": {1: _UNSIGNED + "x > 65535 ? 65535 : x"},
    "tricore_swapw": {2: _exchange("unsigned", "y", "swap.w [%1]0, %0")},
    "tricore_swapmskw": {3: _exchange_pair("swapmsk.w")},
    "tricore_cmpswapw": {3: _exchange_pair("cmpswap.w")},
    "tricore_ldmst": {
        3: _pair("z", "y") + _STORE_MASKED,
        4: _pair(_field("z", "w"), "(unsigned)y << (z & 31)") + _STORE_MASKED,
    },
}
"""By name, and then by the number of arguments."""
