"""Cyclic redundancy checks."""

from __future__ import annotations

from functools import partial

from wcc.machine.isa import Pipe
from wcc.machine.semantics import Machine, V
from wcc.targets.tricore.formats import RR, RRR, Da, Db, Dc, Dd
from wcc.targets.tricore.instructions.table import Table, invert

TABLE = Table(Pipe.INTEGER, "permute")

_ETHERNET = 0xEDB8_8320
"""The polynomial of IEEE 802.3, reflected."""


def _crc32(byte_order: tuple[int, ...], m: Machine[V], checksum: V, data: V) -> tuple[V]:
    checksum = invert(m, checksum)
    for byte in byte_order:
        checksum = m.xor(checksum, m.extract(data, 8 * byte, 8, False))
        for _ in range(8):
            feedback = m.and_(m.extract(checksum, 0, 1, True), m.const(_ETHERNET))
            checksum = m.xor(m.shr(checksum, m.const(1)), feedback)
    return (invert(m, checksum),)


def _crc_any(m: Machine[V], seed: V, control: V, data: V) -> tuple[V]:
    """`control` holds, from the top: the polynomial, its degree, inversion, bit order and the data's size."""
    top, last = m.extract(control, 12, 4, False), m.extract(control, 0, 3, False)
    inverted, lowest_first = m.extract(control, 9, 1, True), m.extract(control, 8, 1, False)
    polynomial, checksum = m.extract(control, 16, 16, False), m.xor(seed, inverted)
    for step in map(m.const, range(8)):
        position = m.select(lowest_first, step, m.and_(m.sub(last, step), m.const(7)))
        differs = m.extract(m.xor(m.shr(checksum, top), m.shr(data, position)), 0, 1, True)
        stepped = m.xor(m.shl(checksum, m.const(1)), m.and_(differs, polynomial))
        checksum = m.select(m.compare("geu", last, step), stepped, checksum)
    return (m.and_(m.xor(checksum, inverted), m.sub(m.shl(m.const(2), top), m.const(1))),)


for _name, _op2, _order, _since in (
    ("crc32b.w", 3, (3, 2, 1, 0), 0x162),
    ("crc32", 3, (3, 2, 1, 0), 0x161),
    ("crc32l.w", 7, (0, 1, 2, 3), 0x162),
    ("crc32.b", 6, (0,), 0x162),
):
    TABLE.outline(f"{_name}:rr", RR(0x4B, _op2), Dc, (Db, Da), partial(_crc32, _order), since=_since)
TABLE.outline("crcn:rrr", RRR(0x6B, 1), Dc, (Dd, Da, Db), _crc_any, since=0x162)
