"""Loads and stores, in every addressing mode but the circular and bit-reversed ones.

mode      address          load: defs <- args              store: defs <- args
bo, bol   base + offset    value <- base, offset           <- base, offset, value
pre       base + offset    value, base <- base, offset     base <- base, offset, value
post      base             value, base <- base, offset     base <- base, offset, value
abs       address          value <- address                <- address, value
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from wcc.machine.isa import Access, Field, Meaning, Pipe
from wcc.machine.semantics import Machine, V
from wcc.targets.tricore.formats import (
    A10,
    A15,
    ABS,
    BIT_OF_BYTE,
    BIT_VALUE,
    BO,
    D15,
    OFF10,
    OFF16,
    OFF18,
    ZERO,
    Aa,
    Ab,
    Da,
    Ea,
    Pa,
    exactly,
    unsigned,
)  # fmt: skip
from wcc.targets.tricore.instructions.table import Fields, Pair, Table, invert

TABLE = Table(Pipe.LOAD_STORE, "store")

Transfer = Callable[..., tuple[Any, ...]]
"""`transfer(machine, address, *stored)` returns what it loaded."""


def _load(size: int, signed: bool, m: Machine[V], address: V) -> tuple[Any]:
    if size == 8:
        return ((m.load(address, 4, False), m.load(m.add(address, m.const(4)), 4, False)),)
    return (m.load(address, size, signed),)


def _store(size: int, m: Machine[V], address: V, value: Any) -> tuple[()]:
    if size == 8:
        m.store(address, 4, value[0])
        m.store(m.add(address, m.const(4)), 4, value[1])
    else:
        m.store(address, size, value)
    return ()


def _swap(m: Machine[V], address: V, value: V) -> tuple[V]:
    old = m.load(address, 4, False)
    m.store(address, 4, value)
    return (old,)


def _store_masked(m: Machine[V], address: V, pair: Pair[V]) -> tuple[()]:
    value, mask = pair
    m.store(address, 4, m.or_(m.and_(m.load(address, 4, False), invert(m, mask)), m.and_(value, mask)))
    return ()


def _store_bit(m: Machine[V], address: int, position: int, bit: int) -> tuple[()]:
    others = m.and_(m.load(m.const(address), 1, False), m.const(~(1 << position)))
    m.store(m.const(address), 1, m.or_(others, m.const(bit << position)))
    return ()


def _based(transfer: Transfer, m: Machine[V], base: V, offset: int, *stored: Any) -> tuple[Any, ...]:
    return transfer(m, m.add(base, m.const(offset)) if offset else base, *stored)


def _pre_increment(transfer: Transfer, m: Machine[V], base: V, offset: int, *stored: Any) -> tuple[Any, ...]:
    address = m.add(base, m.const(offset))
    return (*transfer(m, address, *stored), address)


def _post_increment(transfer: Transfer, m: Machine[V], base: V, offset: int, *stored: Any) -> tuple[Any, ...]:
    return (*transfer(m, base, *stored), m.add(base, m.const(offset)))


def _absolute(transfer: Transfer, m: Machine[V], address: int, *stored: Any) -> tuple[Any, ...]:
    return transfer(m, m.const(address), *stored)


class _Mode(NamedTuple):
    meaning: Meaning
    args: Fields
    updated: Fields
    base: int | None
    offset: int | None
    syntax: str


_MODES = {
    "bo": _Mode(_based, (Ab, OFF10), (), 0, 1, "[{}]{}"),
    "bol": _Mode(_based, (Ab, OFF16), (), 0, 1, "[{}]{}"),
    "pre": _Mode(_pre_increment, (Ab, OFF10), (Ab,), 0, 1, "[+{}]{}"),
    "post": _Mode(_post_increment, (Ab, OFF10), (Ab,), 0, None, "[{}+]{}"),
    "abs": _Mode(_absolute, (OFF18,), (), None, 0, "{}"),
}


def _syntax(place: str, defs: Fields, args: Fields, stores: bool) -> str:
    address = place.format(f"{{{len(defs)}}}", f"{{{len(defs) + 1}}}")
    return f"{address}, {{{len(defs) + len(args) - 1}}}" if stores else f"{{0}}, {address}"


def _define(
    mnemonic: str,
    size: int,
    transfer: Transfer,
    loaded: Fields,
    stored: Fields,
    timing: str,
    encodings: dict[str, int],
) -> None:
    loads = bool(loaded) or timing == "read_modify_write"
    for name, bits in encodings.items():
        mode = _MODES[name]
        defs, args = loaded + mode.updated, mode.args + stored
        access = Access(loads, bool(stored), size, mode.base, mode.offset, len(mode.args) if stored else None)
        syntax = _syntax(mode.syntax, defs, args, bool(stored))
        meaning = partial(mode.meaning, transfer)
        TABLE.add(f"{mnemonic}:{name}", bits, defs, args, meaning, syntax, access=access, timing=timing)


def _encodings(op1: int, op2: int, absolute: int, long_offset: int | None = None) -> dict[str, int]:
    modes = {"bo": BO(op1, 0x20 + op2), "pre": BO(op1, 0x10 + op2), "post": BO(op1, op2)}
    return modes | {"abs": ABS(absolute, op2 % 4)} | ({"bol": long_offset} if long_offset else {})


# Suffix, bytes and register, in the order of their second opcodes.
_WIDTHS = (
    ("b", 1, Da), ("bu", 1, Da), ("h", 2, Da), ("hu", 2, Da),
    ("w", 4, Da), ("d", 8, Ea), ("a", 4, Aa), ("da", 8, Pa),
)  # fmt: skip

for _op2, (_suffix, _size, _register) in enumerate(_WIDTHS):
    _word = 0x80 if _size >= 4 else 0
    _modes = _encodings(0x09, _op2, 0x05 + _word, {"w": 0x19, "a": 0x99}.get(_suffix))
    _timing = "load_address" if _suffix.endswith("a") else "load"
    _define(
        f"ld.{_suffix}",
        _size,
        partial(_load, _size, _suffix in ("b", "h")),
        (_register,),
        (),
        _timing,
        _modes,
    )
    if not _suffix.endswith("u"):
        _modes = _encodings(0x89, _op2, 0x25 + _word, {"w": 0x59}.get(_suffix))
        _define(f"st.{_suffix}", _size, partial(_store, _size), (), (_register,), "store", _modes)

_define("swap.w", 4, _swap, (Da,), (Da,), "read_modify_write", _encodings(0x49, 0, 0xE5))
_define("ldmst", 4, _store_masked, (), (Ea,), "read_modify_write", _encodings(0x49, 1, 0xE5))
TABLE.add(
    "st.t:abs",
    0xD5,
    (),
    (OFF18, BIT_OF_BYTE, BIT_VALUE),
    _store_bit,
    access=Access(True, True, 1, None, 0),
    timing="read_modify_write",
)


def _short_forms(mnemonic: str, op1: int, register: Field, implied: Field) -> None:
    """The 16-bit forms of one load or store. Their opcodes lie at fixed distances from the first."""
    access = TABLE.opcodes[f"{mnemonic}:bo"].access
    assert access is not None
    scale = access.size.bit_length() - 1
    forms = [
        ("post16", op1, register, Ab, exactly(access.size), "[{}+]"),
        ("indirect16", op1 + 0x10, register, Ab, ZERO, "[{}]"),
        ("a15", op1 + 0x04, register, A15, unsigned("off4", 12, 4, scale), "[{}]{}"),
        ("sro", op1 + 0x08, implied, Ab, unsigned("off4", 8, 4, scale), "[{}]{}"),
    ]
    if access.size == 4:
        forms.append(("sc", op1 + 0x14, implied, A10, unsigned("const8", 8, 8, scale), "[{}]{}"))
    based = " ".join(name for name in (f"{mnemonic}:bo", f"{mnemonic}:bol") if name in TABLE.opcodes)
    for form, bits, value, base, offset, place in forms:
        updated = (base,) if form == "post16" else ()
        defs, args = (
            (updated, (base, offset, value)) if access.stores else ((value, *updated), (base, offset))
        )
        long = f"{mnemonic}:post" if updated else based
        TABLE.short(long, f"{mnemonic}:{form}", bits, defs, args, _syntax(place, defs, args, access.stores))


for _mnemonic, _op1 in (
    ("ld.bu", 0x04),
    ("st.b", 0x24),
    ("ld.w", 0x44),
    ("st.w", 0x64),
    ("ld.h", 0x84),
    ("st.h", 0xA4),
):
    _short_forms(_mnemonic, _op1, Da, D15)
_short_forms("ld.a", 0xC4, Aa, A15)
_short_forms("st.a", 0xE4, Aa, A15)

# QEMU 7.2 and Unicorn compute a wrong address for this form, so it is decoded but never chosen.
TABLE.opcodes["ld.h:bo"].short_forms = tuple(
    form for form in TABLE.opcodes["ld.h:bo"].short_forms if form.name != "ld.h:sro"
)
