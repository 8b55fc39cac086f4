"""Arithmetic on the bytes or half-words of a register at once, and the rarer saturating arithmetic."""

from __future__ import annotations

from functools import partial

from wcc.machine.isa import Pipe
from wcc.machine.semantics import Machine, Relation, V
from wcc.targets.tricore.formats import CONST9, RC, RR, RRR, Da, Db, Dc, Ec, Ed
from wcc.targets.tricore.instructions.arithmetic import (
    distance,
    subtract_saturating,
    subtract_unsigned_saturating,
)
from wcc.targets.tricore.instructions.exact import joined, near_overflow
from wcc.targets.tricore.instructions.table import Fields, Function, Pair, Table, invert

TABLE = Table(Pipe.INTEGER, "integer")

_WIDTHS = {"b": 8, "h": 16, "w": 32}


def _lanes(m: Machine[V], a: V, suffix: str) -> list[V]:
    """Lowest first. The suffix is an instruction's: a width, and `u` if lanes have no sign."""
    width = _WIDTHS[suffix[0]]
    return [m.extract(a, position, width, not suffix.endswith("u")) for position in range(0, 32, width)]


def _each_lane(function: Function, suffix: str, saturates: bool, m: Machine[V], *args: V) -> tuple[V]:
    results = [function(m, *lanes) for lanes in zip(*(_lanes(m, arg, suffix) for arg in args), strict=True)]
    for each in results if function in _ARITHMETIC else ():
        m.overflow(_lane_flags, each, suffix)
    if saturates:
        low, high = (0, 0xFFFF) if suffix == "hu" else (-0x8000, 0x7FFF)
        results = [m.minimum(m.maximum(each, m.const(low), True), m.const(high), True) for each in results]
    return (joined(m, *results),)


def _lane_flags(m: Machine[V], exact: V, suffix: str) -> Pair[V]:
    return m.compare("ne", _lanes(m, exact, suffix)[0], exact), near_overflow(m, exact, _WIDTHS[suffix[0]])


def _add(m: Machine[V], a: V, b: V) -> V:
    return m.add(a, b)


def _subtract(m: Machine[V], a: V, b: V) -> V:
    return m.sub(a, b)


def _absolute(m: Machine[V], a: V) -> V:
    return distance(m, a, m.const(0))


_ARITHMETIC = (_add, _subtract, distance, _absolute)
"""The operations that set the flags."""


def _mask(relation: Relation, m: Machine[V], a: V, b: V) -> V:
    return m.sub(m.const(0), m.compare(relation, a, b))


def _leading_zeros(m: Machine[V], a: V) -> V:
    return m.sub(m.leading_zeros(m.extract(a, 0, 16, False)), m.const(16))


def _leading_signs(m: Machine[V], a: V) -> V:
    return m.sub(_leading_zeros(m, m.xor(a, m.sar(a, m.const(31)))), m.const(1))


# The second opcode of the form for bytes; that for half-words is 0x20 more and that for words 0x40,
# and one more without a sign.
_LANEWISE: tuple[tuple[str, int, str, Function], ...] = (
    ("add", 0x40, "b h", _add),
    ("adds", 0x42, "h hu", _add),
    ("sub", 0x48, "b h", _subtract),
    ("subs", 0x4A, "h hu", _subtract),
    ("absdif", 0x4E, "b h", distance),
    ("absdifs", 0x4F, "h", distance),
    ("eq", 0x50, "b h w", partial(_mask, "eq")),
    ("lt", 0x52, "b h w", partial(_mask, "lt")),
    ("lt", 0x52, "bu hu wu", partial(_mask, "ltu")),
    ("min", 0x58, "b bu h hu", lambda m, a, b: m.minimum(a, b, True)),
    ("max", 0x5A, "b bu h hu", lambda m, a, b: m.maximum(a, b, True)),
    ("abs", 0x5C, "b h", _absolute),
    ("abss", 0x5D, "h", _absolute),
)
for _stem, _first, _suffixes, _function in _LANEWISE:
    _saturates = _stem in ("adds", "subs", "absdifs", "abss")
    _args: Fields = (Db,) if _function is _absolute else (Da, Db)
    for _suffix in _suffixes.split():
        _op2 = _first + 0x20 * "bhw".index(_suffix[0]) + _suffix.endswith("u")
        _lanewise: Function = partial(_each_lane, _function, _suffix, _saturates)
        _timing = "saturating" if _saturates else "integer"
        TABLE.outline(f"{_stem}.{_suffix}:rr", RR(0x0B, _op2), Dc, _args, _lanewise, timing=_timing)

for _stem, _op2, _function in (
    ("clz", 0x7C, _leading_zeros),
    ("clo", 0x7D, lambda m, a: _leading_zeros(m, invert(m, a))),
    ("cls", 0x7E, _leading_signs),
):
    TABLE.outline(f"{_stem}.h:rr", RR(0x0F, _op2), Dc, (Da,), partial(_each_lane, _function, "h", False))


def _any_equal(suffix: str, m: Machine[V], a: V, b: V) -> tuple[V]:
    (masks,) = _each_lane(partial(_mask, "eq"), suffix, False, m, a, b)
    return (m.compare("ne", masks, m.const(0)),)


def _shift_halves(suffix: str, m: Machine[V], a: V, count: V) -> tuple[V]:
    """The count is five bits with a sign."""
    count = m.extract(count, 0, 5, True)
    left, right = (m.maximum(each, m.const(0), True) for each in (count, m.sub(m.const(0), count)))
    return _each_lane(lambda m, half: m.sar(m.shl(half, left), right), suffix, False, m, a)


def _distance_saturating(m: Machine[V], a: V, b: V) -> tuple[V]:
    return (m.minimum(distance(m, a, b), m.const(0x7FFF_FFFF), False),)


for _name, _op1, _op2, _function, _timing in (
    ("eqany.b", 0x0B, 0x56, partial(_any_equal, "b"), "integer"),
    ("eqany.h", 0x0B, 0x76, partial(_any_equal, "h"), "integer"),
    ("sh.h", 0x0F, 0x40, partial(_shift_halves, "hu"), "integer"),
    ("sha.h", 0x0F, 0x41, partial(_shift_halves, "h"), "integer"),
    ("absdifs", 0x0B, 0x0F, _distance_saturating, "saturating"),
):
    TABLE.outline(f"{_name}:rr", RR(_op1, _op2), Dc, (Da, Db), _function, timing=_timing)
    TABLE.outline(f"{_name}:rc", RC(_op1 + 0x80, _op2), Dc, (Da, CONST9), _function, timing=_timing)

for _name, _bits, _args, _function in (
    ("abss:rr", RR(0x0B, 0x1D), (Db,), lambda m, a: _distance_saturating(m, a, m.const(0))[0]),
    ("rsubs:rc", RC(0x8B, 0x0A), (Da, CONST9), lambda m, a, b: subtract_saturating(m, b, a)),
    ("rsubs.u:rc", RC(0x8B, 0x0B), (Da, CONST9), lambda m, a, b: subtract_unsigned_saturating(m, b, a)),
):
    TABLE.compute(_name, _bits, Dc, _args, _function, timing="saturating")


def _search(largest: bool, suffix: str, m: Machine[V], indexes: V, best: V, b: V) -> Pair[V]:
    """One step of a search through half-words. `indexes` holds the next index, below that of the best."""
    index, best_index = _lanes(m, indexes, "hu")
    best = _lanes(m, best, suffix)[0]
    for lane in _lanes(m, b, suffix):
        better = m.compare("lt", best, lane) if largest else m.compare("lt", lane, best)
        best, best_index = m.select(better, lane, best), m.select(better, index, best_index)
        index = m.add(index, m.const(1))
    return joined(m, index, best_index), m.extract(best, 0, 16, False)


for _op2, _name in enumerate(("ixmin", "ixmin.u", "ixmax", "ixmax.u"), start=8):
    _function = partial(_search, "max" in _name, "hu" if _name.endswith(".u") else "h")
    TABLE.outline(f"{_name}:rrr", RRR(0x6B, _op2), Ec, (Ed, Db), _function, timing="permute")
