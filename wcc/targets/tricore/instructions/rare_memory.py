"""Atomics, fractions, whole contexts and cache lines, and every access through a buffer's register pair."""

from __future__ import annotations

from functools import partial
from typing import Any

from wcc.machine.isa import Pipe
from wcc.machine.semantics import CARRY, SYSTEM, Machine, Processor, V
from wcc.targets.tricore import context
from wcc.targets.tricore.formats import ABS, BO, OFF10, RR, Da, Ea, Pb, implied
from wcc.targets.tricore.instructions import memory
from wcc.targets.tricore.instructions.addressing import (
    ABSOLUTE,
    BASED,
    Mode,
    Operation,
    Transfer,
    plain_modes,
)
from wcc.targets.tricore.instructions.bits import shuffle
from wcc.targets.tricore.instructions.division import divide_unsigned
from wcc.targets.tricore.instructions.system import LOWER
from wcc.targets.tricore.instructions.table import Pair, Table, nothing
from wcc.targets.tricore.registers import UPPER_CONTEXT

TABLE = Table(Pipe.LOAD_STORE, "system")


def _halves(m: Machine[V], a: V) -> Pair[V]:
    return m.extract(a, 0, 16, False), m.extract(a, 16, 16, False)


def _with_index(m: Machine[V], buffer: Pair[V], index: V) -> Pair[V]:
    return buffer[0], m.or_(m.and_(buffer[1], m.const(0xFFFF_0000)), m.extract(index, 0, 16, False))


def _wrapped(m: Machine[V], index: V, length: V) -> V:
    return m.select(length, m.opaque(divide_unsigned, 2, index, length)[1], index)


def _circular(
    transfer: Transfer, m: Machine[V], buffer: Pair[V], offset: int, *stored: Any
) -> tuple[Any, ...]:
    index, length = _halves(m, buffer[1])
    loaded = transfer(m, m.add(buffer[0], index), *stored)
    stepped = m.add(index, m.const(offset))
    following = m.select(
        m.compare("lt", stepped, m.const(0)), m.add(stepped, length), _wrapped(m, stepped, length)
    )
    return (*loaded, _with_index(m, buffer, following))


def _circular_in_pieces(
    size: int, piece: int, _: Transfer, m: Machine[V], buffer: Pair[V], offset: int, *stored: Any
) -> tuple[Any, ...]:
    """A value that lies across the buffer's end continues at its start."""
    index, length = _halves(m, buffer[1])
    words = [word for value in stored for word in (value if size == 8 else [value])]
    loaded = [m.const(0)] * (size // 4)
    for at in range(0, size, piece):
        address = m.add(buffer[0], _wrapped(m, m.add(index, m.const(at)), length) if at else index)
        shift = m.const(8 * (at % 4))
        if stored:
            m.store(address, piece, m.shr(words[at // 4], shift))
        else:
            loaded[at // 4] = m.or_(loaded[at // 4], m.shl(m.load(address, piece, False), shift))
    results = () if stored else (tuple(loaded),) if size == 8 else loaded
    return (*results, *_circular(nothing, m, buffer, offset))


def _reversed(m: Machine[V], half: V) -> V:
    return m.extract(shuffle(m, half, 0x101)[0], 0, 16, False)


def _stepping(
    reverse: bool, transfer: Transfer, m: Machine[V], buffer: Pair[V], *stored: Any
) -> tuple[Any, ...]:
    index, step = _halves(m, buffer[1])
    loaded = transfer(m, m.add(buffer[0], index), *stored)
    following = (
        _reversed(m, m.add(_reversed(m, index), _reversed(m, step))) if reverse else m.add(index, step)
    )
    return (*loaded, _with_index(m, buffer, following))


_CIRCULAR = Mode("circular", _circular, (Pb, OFF10), (Pb,), 0, None, "[{}+c]{}")
_REVERSE = Mode("reverse", partial(_stepping, True), (Pb,), (Pb,), 0, None, "[{}+r]")
_INDEXED = Mode("indexed", partial(_stepping, False), (Pb,), (Pb,), 0, None, "[{}+i]")


def _buffer_modes(operation: Operation, op1: int, op2: int) -> dict[Mode, int]:
    piece = {"w": 2, "d": 2, "da": 4}.get(operation.mnemonic[3:])
    circular = (
        _CIRCULAR._replace(meaning=partial(_circular_in_pieces, operation.size, piece))
        if piece
        else _CIRCULAR
    )
    return {_REVERSE: BO(op1 + 0x20, op2), circular: BO(op1 + 0x20, op2 + 0x10)}


def _load_fraction(m: Machine[V], address: V) -> tuple[V]:
    return (m.shl(m.load(address, 2, False), m.const(16)),)


def _store_fraction(m: Machine[V], address: V, value: V) -> tuple[()]:
    m.store(address, 2, m.shr(value, m.const(16)))
    return ()


def _compare_and_swap(m: Machine[V], address: V, pair: Pair[V]) -> tuple[Pair[V]]:
    (value, expected), old = pair, m.load(address, 4, False)
    m.store(address, 4, m.select(m.compare("eq", old, expected), value, old))
    return ((old, expected),)


for _operation, _op1, _op2 in memory.OPERATIONS:
    _operation.define(TABLE, _buffer_modes(_operation, _op1, _op2))
    if _operation.mnemonic == "swap.w":
        _operation.define(TABLE, {_INDEXED: BO(0x69, 0x20)}, since=0x160)

for _operation, _op1, _op2, _absolute in (
    (Operation("ld.q", 2, _load_fraction, (Da,), (), "load"), 0x09, 8, 0x45),
    (Operation("st.q", 2, _store_fraction, (), (Da,), "store"), 0x89, 8, 0x65),
    (Operation("swapmsk.w", 4, memory.swap_masked, (Ea,), (Ea,), "swap", 0x161), 0x49, 2, None),
    (Operation("cmpswap.w", 4, _compare_and_swap, (Ea,), (Ea,), "swap", 0x161), 0x49, 3, None),
):
    _operation.define(TABLE, plain_modes(_op1, _op2, _absolute) | _buffer_modes(_operation, _op1, _op2))
    if _operation.mnemonic == "swapmsk.w":
        _operation.define(TABLE, {_INDEXED: BO(0x69, 0x22)})


# Whole contexts, laid out as in a CSA. A load leaves the control registers alone, and the lower one A11.


def _load_context(count: int, m: Machine[V], address: V) -> tuple[V, ...]:
    words = [
        m.load(m.add(address, m.const(offset)), 4, False) for offset in range(0, context.CONTEXT_BYTES, 4)
    ]
    return tuple(words[-count:])


def _store_context(controls: tuple[int, ...], m: Machine[V], address: V, *registers: V) -> tuple[()]:
    saved = [m.system(context.read_control_register, 1, number)[0] for number in controls]
    for index, value in enumerate((*saved, *registers)):
        m.store(m.add(address, m.const(4 * index)), 4, value)
    return ()


_UPPER = implied(UPPER_CONTEXT)
for _mnemonic, _op2, _absolute, _transfer, _loaded, _stored in (
    ("ldlcx", 0x24, 2, partial(_load_context, 14), LOWER[1:], ()),
    ("lducx", 0x25, 3, partial(_load_context, 14), _UPPER, ()),
    ("stlcx", 0x26, 0, partial(_store_context, (context.PCXI,)), (), LOWER),
    ("stucx", 0x27, 1, partial(_store_context, (context.PCXI, context.PSW)), (), _UPPER),
):
    Operation(
        _mnemonic, context.CONTEXT_BYTES, _transfer, _loaded, _stored, "context_transfer", written=False
    ).define(
        TABLE,
        {BASED: BO(0x49, _op2), ABSOLUTE: ABS(0x15, _absolute)},
        reads=(SYSTEM, CARRY, context.ROUNDING) if _stored else (),
    )


# Lines of the data cache, by address or by index. A program on one core can see no effect but the time.

for _mnemonic, _op2, _since in (
    ("cachea.w", 0x0C, 0), ("cachea.wi", 0x0D, 0), ("cachea.i", 0x0E, 0),
    ("cachei.w", 0x0B, 0x131), ("cachei.wi", 0x0F, 0x131), ("cachei.i", 0x0A, 0x160),
):  # fmt: skip
    _operation = Operation(_mnemonic, 0, nothing, (), (), "cache", _since, written=False)
    _through_buffer = _buffer_modes(_operation, 0x89, _op2) if _mnemonic.startswith("cachea") else {}
    _operation.define(TABLE, plain_modes(0x89, _op2) | _through_buffer, writes=(SYSTEM,))


# The translation buffer of a memory management unit, which no supported chip has.


def _refuse(m: Processor[V]) -> tuple[()]:
    context.Trap.ILLEGAL.raise_if(m, m.const(1))
    return ()


for _mnemonic, _op2, _args in (
    ("tlbdemap", 0x00, (Da,)), ("tlbflush.a", 0x04, ()), ("tlbflush.b", 0x05, ()),
    ("tlbprobe.a", 0x08, (Da,)), ("tlbprobe.i", 0x09, (Da,)), ("tlbmap", 0x40, (Ea,)),
):  # fmt: skip
    TABLE.add(
        f"{_mnemonic}:rr", RR(0x75, _op2), (), _args, lambda m, *_: m.system(_refuse, 0), writes=(SYSTEM,)
    )
