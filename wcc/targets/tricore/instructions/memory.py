"""Loads and stores, as compiled code uses them."""

from __future__ import annotations

from functools import partial
from typing import Any

from wcc.machine.isa import Access, Field, Pipe
from wcc.machine.semantics import Machine, V
from wcc.targets.tricore.formats import (
    A10,
    A15,
    BIT_OF_BYTE,
    BIT_VALUE,
    D15,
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
from wcc.targets.tricore.instructions.addressing import LONG, Operation, Transfer, plain_modes, syntax
from wcc.targets.tricore.instructions.table import Pair, Table, invert

TABLE = Table(Pipe.LOAD_STORE, "store")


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


def swap_masked(m: Machine[V], address: V, pair: Pair[V]) -> tuple[Pair[V]]:
    (value, mask), old = pair, m.load(address, 4, False)
    m.store(address, 4, m.or_(m.and_(old, invert(m, mask)), m.and_(value, mask)))
    return ((old, mask),)


def _store_masked(m: Machine[V], address: V, pair: Pair[V]) -> tuple[()]:
    swap_masked(m, address, pair)
    return ()


def _store_bit(m: Machine[V], address: int, position: int, bit: int) -> tuple[()]:
    others = m.and_(m.load(m.const(address), 1, False), m.const(~(1 << position)))
    m.store(m.const(address), 1, m.or_(others, m.const(bit << position)))
    return ()


# Suffix, bytes and register, in the order of their second opcodes.
_WIDTHS = (
    ("b", 1, Da), ("bu", 1, Da), ("h", 2, Da), ("hu", 2, Da),
    ("w", 4, Da), ("d", 8, Ea), ("a", 4, Aa), ("da", 8, Pa),
)  # fmt: skip

OPERATIONS: list[tuple[Operation, int, int]] = []
"""Each with the two opcodes of its form with post-increment."""

for _op2, (_suffix, _size, _register) in enumerate(_WIDTHS):
    _transfer: Transfer = partial(_load, _size, _suffix in ("b", "h"))
    _timing = "load_address" if _suffix.endswith("a") else "load"
    OPERATIONS.append((Operation(f"ld.{_suffix}", _size, _transfer, (_register,), (), _timing), 0x09, _op2))
    if not _suffix.endswith("u"):
        _transfer = partial(_store, _size)
        OPERATIONS.append(
            (Operation(f"st.{_suffix}", _size, _transfer, (), (_register,), "store"), 0x89, _op2)
        )

OPERATIONS += [
    (Operation("swap.w", 4, _swap, (Da,), (Da,), "swap"), 0x49, 0),
    (Operation("ldmst", 4, _store_masked, (), (Ea,), "read_modify_write"), 0x49, 1),
]

# The first opcode of the form with a 16-bit offset, and the first core that has it.
_LONG_OFFSETS = {
    "ld.w": (0x19, 0), "ld.a": (0x99, 0), "st.w": (0x59, 0), "st.a": (0xB5, 0x160),
    "ld.b": (0x79, 0x160), "ld.bu": (0x39, 0x160), "st.b": (0xE9, 0x160),
    "ld.h": (0xC9, 0x160), "ld.hu": (0xB9, 0x160), "st.h": (0xF9, 0x160),
}  # fmt: skip

for _operation, _op1, _op2 in OPERATIONS:
    _absolute = {0x09: 0x05, 0x89: 0x25, 0x49: 0x65}[_op1] + (0x80 if _operation.size >= 4 else 0)
    _operation.define(TABLE, plain_modes(_op1, _op2, _absolute))
    if _operation.mnemonic in _LONG_OFFSETS:
        _bits, _since = _LONG_OFFSETS[_operation.mnemonic]
        _operation.define(TABLE, {LONG: _bits}, since=_since)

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
        TABLE.short(long, f"{mnemonic}:{form}", bits, defs, args, syntax(place, defs, args, access.stores))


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
for _long in (TABLE.opcodes["ld.h:bo"], TABLE.opcodes["ld.h:bol"]):
    _long.short_forms = tuple(form for form in _long.short_forms if form.name != "ld.h:sro")
