"""Finds the pointer that an address is computed from, where no hint says what an access may touch.

C keeps an indexed or stepped pointer inside its object. So however little is known of the index, the access
lies near that pointer. This only decides which memories it is timed with, and never a value or a path.
"""

from __future__ import annotations

from wcc.wcet import intervals
from wcc.wcet.code.terms import Kind, Term
from wcc.wcet.intervals import Interval

_REACH = 1 << 24
"""Bytes. No object is larger, and no pointer is smaller."""
_AROUND = intervals.interval(-_REACH, _REACH)
_MOST_TERMS = 200


def near(address: Interval, base: Interval) -> Interval:
    """What an address may be whose base pointer is `base`."""
    if address.in_frame or address.high - address.low <= _REACH or _is_small(base):
        return address
    around = intervals.add(base, _AROUND)
    return around if around.high - around.low < address.high - address.low else address


def base_of(address: Term) -> Term | None:
    """None unless it is the same term on every path, which then is computed before the access."""
    bases: list[Term] = []
    terms, seen = [address], {address}
    for term in terms:
        sources = _pointer_operands(term)
        if sources is None:
            bases.append(term)
        fresh = [each for each in dict.fromkeys(sources or ()) if each not in seen]
        seen.update(fresh)
        terms += fresh
        if len(terms) > _MOST_TERMS:
            return None
    return bases[0] if len(bases) == 1 and bases[0] is not address else None


def _pointer_operands(term: Term) -> tuple[Term, ...] | None:
    """Those that it is a copy of, or lies at an offset from. None if there is no telling."""
    if term.kind is Kind.PHI:
        return term.args
    if term.kind is Kind.SELECT:
        return term.args[1:]
    if term.operation in (intervals.add, intervals.sub) and _is_offset(term.args[1]):
        return term.args[:1]
    if term.operation is intervals.add and _is_offset(term.args[0]):
        return term.args[1:]
    return None


def _is_offset(start: Term) -> bool:
    """Whether it can be neither a pointer nor the distance between two objects."""
    terms, seen = [start], {start}
    for term in terms:
        if term.kind is Kind.CONSTANT and _is_small(term.value):
            continue
        if _is_scaled(term) or _is_narrow(term):
            continue
        if term.kind not in (Kind.PHI, Kind.SELECT) and term.operation not in (intervals.add, intervals.sub):
            return False
        fresh = [each for each in term.args[term.kind is Kind.SELECT :] if each not in seen]
        seen.update(fresh)
        terms += fresh
        if len(terms) > _MOST_TERMS:
            return False
    return True


def _is_scaled(term: Term) -> bool:
    if term.operation is intervals.add:
        return term.args[0] is term.args[1]
    return term.operation is intervals.mul and term.args[1].number not in (None, 1, -1)


def _is_narrow(term: Term) -> bool:
    if term.kind in (Kind.LOAD, Kind.LOOKUP):
        return bool(term.detail.size < 4)
    return term.operation is not None and _is_small(term.operation(*(arg.value for arg in term.args)))


def _is_small(value: Interval) -> bool:
    return not value.in_frame and value.low >= -_REACH and value.high <= _REACH
