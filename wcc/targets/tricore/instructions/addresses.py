"""Address arithmetic, and moves between the two banks. All of it runs in the load/store pipe."""

from __future__ import annotations

from wcc.machine.isa import Pipe
from wcc.machine.semantics import Machine, V
from wcc.targets.tricore.formats import (
    A10,
    ABS,
    BO,
    CONST4,
    D15,
    HIGH18,
    OFF10,
    OFF16,
    OFF18,
    RR,
    SCALE,
    SHORT_SCALE,
    UCONST4,
    UCONST8,
    UCONST16,
    ZERO,
    Aa,
    Ab,
    Ac,
    Da,
    Db,
    Dc,
)  # fmt: skip
from wcc.targets.tricore.instructions.table import Table

TABLE = Table(Pipe.LOAD_STORE, "address")


def _copy(m: Machine[V], a: V) -> tuple[V]:
    return (a,)


def _constant(m: Machine[V], value: int) -> tuple[V]:
    return (m.const(value),)


def _displaced(m: Machine[V], base: V, offset: int) -> tuple[V]:
    return (m.add(base, m.const(offset)),)


def _indexed(m: Machine[V], base: V, index: V, scale: int) -> tuple[V]:
    return (m.add(base, m.shl(index, m.const(scale)) if scale else index),)


def _bit_indexed(m: Machine[V], base: V, index: V) -> tuple[V]:
    return (m.and_(m.add(base, m.sar(index, m.const(3))), m.const(-4)),)


TABLE.add("mov.aa:rr", RR(0x01, 0x00), (Ac,), (Ab,), _copy)
TABLE.add("mov.a:rr", RR(0x01, 0x63), (Ac,), (Db,), _copy, timing="data_to_address")
TABLE.add("mov.d:rr", RR(0x01, 0x4C), (Dc,), (Ab,), _copy, timing="address_to_data")
TABLE.add("mov.a:src", 0xA0, (Aa,), (UCONST4,), _constant)
TABLE.add("movh.a:rlc", 0x91, (Ac,), (UCONST16,), lambda m, high: _constant(m, high << 16))
TABLE.add("addih.a:rlc", 0x11, (Ac,), (Aa, UCONST16), lambda m, a, high: _displaced(m, a, high << 16))
TABLE.add("add.a:rr", RR(0x01, 0x01), (Ac,), (Aa, Ab), lambda m, a, b: (m.add(a, b),), commutes=(0, 1))
TABLE.add("sub.a:rr", RR(0x01, 0x02), (Ac,), (Aa, Ab), lambda m, a, b: (m.sub(a, b),))
TABLE.add("sub.a:sc", 0x20, (A10,), (A10, UCONST8), lambda m, a, size: _displaced(m, a, -size))
TABLE.add("addsc.a:rr", RR(0x01, 0x60), (Ac,), (Ab, Da, SCALE), _indexed, timing="index_address")
TABLE.add("addsc.at:rr", RR(0x01, 0x62), (Ac,), (Ab, Da), _bit_indexed, timing="index_address")
TABLE.add("lea:bol", 0xD9, (Aa,), (Ab, OFF16), _displaced, "{0}, [{1}]{2}")
TABLE.add("lea:bo", BO(0x49, 0x28), (Aa,), (Ab, OFF10), _displaced, "{0}, [{1}]{2}")
TABLE.add("lea:abs", 0xC5, (Aa,), (OFF18,), _constant)
TABLE.add("lha:abs", ABS(0xC5, 1), (Aa,), (HIGH18,), _constant, since=0x162)

TABLE.short("mov.aa:rr", "mov.aa:srr", 0x40, (Aa,), (Ab,))
TABLE.short("mov.a:rr", "mov.a:srr", 0x60, (Aa,), (Db,))
TABLE.short("mov.d:rr", "mov.d:srr", 0x80, (Da,), (Ab,))
TABLE.short("add.a:rr", "add.a:srr", 0x30, (Aa,), (Aa, Ab))
TABLE.short("lea:bol lea:bo", "add.a:src", 0xB0, (Aa,), (Aa, CONST4))
TABLE.short("lea:bol lea:bo", "mov.aa:srr.lea", 0x40, (Aa,), (Ab, ZERO))
TABLE.short("addsc.a:rr", "addsc.a:srrs", 0x10, (Aa,), (Ab, D15, SHORT_SCALE))

for _name, _op2, _args, _meaning in (
    ("eq.a:rr", 0x40, (Aa, Ab), lambda m, a, b: (m.compare("eq", a, b),)),
    ("ne.a:rr", 0x41, (Aa, Ab), lambda m, a, b: (m.compare("ne", a, b),)),
    ("lt.a:rr", 0x42, (Aa, Ab), lambda m, a, b: (m.compare("ltu", a, b),)),
    ("ge.a:rr", 0x43, (Aa, Ab), lambda m, a, b: (m.compare("geu", a, b),)),
    ("eqz.a:rr", 0x48, (Aa,), lambda m, a: (m.compare("eq", a, m.const(0)),)),
    ("nez.a:rr", 0x49, (Aa,), lambda m, a: (m.compare("ne", a, m.const(0)),)),
):
    TABLE.add(_name, RR(0x01, _op2), (Dc,), _args, _meaning, timing="address_to_data")
