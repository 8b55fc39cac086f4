"""Finds out, for code without hints, whether anything but the function itself can reach its stack frame.

A frame whose address goes nowhere is private: no callee, interrupt or other bus master changes it, so its
slots are not volatile. Of the calling convention this assumes that a callee takes no argument from a
register that the call saves, and that a slot which the caller reads back is no argument.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from wcc.wcet.code.terms import Kind, Term, relation_of

if TYPE_CHECKING:
    from wcc.wcet.code.lifting import LiftedBlock


class Site(NamedTuple):
    block: int
    position: int


class PrivateFrame(NamedTuple):
    stores: Mapping[Site, range | None]
    """The instructions that may write to it, with the offsets that they write; None for any."""


def private_frame(blocks: Sequence[LiftedBlock], passed: Collection[int]) -> PrivateFrame | None:
    """`blocks` were lifted without following memory. `passed` are the units that may hold arguments."""
    terms = [term for block in blocks for term in (*block.phis, *block.terms)]
    pointers = _FramePointers(terms)
    if pointers.published:
        return None
    calls = [block.call for block in blocks if block.call is not None]
    if any(call.registers[unit] in pointers for call in calls for unit in passed):
        return None
    read_back = {offset for term in terms if term.kind is Kind.LOOKUP for offset in _offsets(term) or ()}
    if calls and not pointers.slots <= read_back:
        return None
    return PrivateFrame(dict(_stores(blocks, pointers)))


class _FramePointers:
    """The terms that may be computed from the frame's address."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self._found: set[Term] = set()
        self.slots: set[int] = set()
        """The offsets of the bytes that may hold one."""
        self.published = False
        """Whether one may be stored outside the frame."""
        known = -1
        while known < (known := len(self._found) + len(self.slots)) and not self.published:
            for term in terms:
                if term not in self._found:
                    self._visit(term)

    def __contains__(self, term: Term) -> bool:
        return term.value.in_frame or term in self._found

    def _visit(self, term: Term) -> None:
        if term.kind is Kind.STORE:
            if term.args[1] in self:
                offsets = _offsets(term)
                self.slots.update(offsets or ())
                self.published |= offsets is None or offsets.start >= 0
        elif term.kind is Kind.LOOKUP:
            offsets = _offsets(term)
            if term.args[0] in self and self.slots.intersection(self.slots if offsets is None else offsets):
                self._found.add(term)
        elif not relation_of(term) and any(arg in self for arg in term.args):
            self._found.add(term)


def _offsets(access: Term) -> range | None:
    """Of the frame's bytes that a load or store touches, if it has a fixed place there."""
    address = access.args[0].value
    return range(address.low, address.low + access.detail.size) if address.in_frame else None


def _stores(blocks: Sequence[LiftedBlock], pointers: _FramePointers) -> Iterator[tuple[Site, range | None]]:
    for index, block in enumerate(blocks):
        for access in block.accesses:
            if access.stores and access.address in pointers:
                address = access.address.value
                offsets = range(address.low, address.low + access.size) if address.in_frame else None
                yield Site(index, access.position), offsets
