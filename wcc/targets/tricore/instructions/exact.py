"""Arithmetic without wrapping, from which instructions take their saturated results and their flags."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Generic

from wcc.machine.semantics import Machine, V
from wcc.targets.tricore.instructions.table import Pair, invert


def joined(m: Machine[V], *lanes: V) -> V:
    width, word = 32 // len(lanes), m.const(0)
    for index, lane in enumerate(lanes):
        word = m.or_(word, m.shl(m.extract(lane, 0, width, False), m.const(index * width)))
    return word


def near_overflow(m: Machine[V], a: V, width: int = 32) -> V:
    """The architecture's advanced overflow: the two highest bits differ."""
    return m.extract(m.xor(a, m.shr(a, m.const(1))), width - 2, 1, False)


class Exact(Generic[V]):
    """A signed number of three words, lowest first, which no sum here overflows."""

    def __init__(self, m: Machine[V], words: Sequence[V], signed: bool = True) -> None:
        extension = m.sar(words[-1], m.const(31)) if words and signed else m.const(0)
        self._m: Machine[V] = m
        self.words: list[V] = [*words, *[extension] * (3 - len(words))]

    def plus(self, sign: int, other: Exact[V]) -> Exact[V]:
        m, words = self._m, []
        carry = m.const(sign < 0)
        for a, b in zip(self.words, other.words, strict=True):
            partial_sum = m.add(a, invert(m, b) if sign < 0 else b)
            words.append(m.add(partial_sum, carry))
            carry = m.or_(m.compare("ltu", partial_sum, a), m.compare("ltu", words[-1], partial_sum))
        return Exact(m, words)

    def scaled(self, halves: int) -> Exact[V]:
        """Shifted left by so many half-words, or right if that is negative."""
        if not halves:
            return self
        m, sixteen = self._m, self._m.const(16)
        parts = [part for word in self.words for part in (word, m.shr(word, sixteen))]
        parts = [*[m.const(0)] * halves, *parts[max(-halves, 0) :], *[m.sar(self.words[2], m.const(31))] * 2]
        return Exact(m, [joined(m, *parts[at : at + 2]) for at in (0, 2, 4)])

    def flags(self, count: int, signed: bool = True) -> Pair[V]:
        """Whether it overflows so many words, and whether it nearly does."""
        m, kept = self._m, self.words[:count]
        differs = m.const(0)
        for word, extended in zip(self.words[count:], Exact(m, kept, signed).words[count:], strict=True):
            differs = m.or_(differs, m.compare("ne", word, extended))
        return differs, near_overflow(m, kept[-1])

    def cut(self, count: int, saturates: bool, signed: bool = True) -> tuple[V, ...]:
        m, kept = self._m, self.words[:count]
        m.overflow(lambda m: self.flags(count, signed))
        if not saturates:
            return tuple(kept)
        differs = self.flags(count, signed)[0]
        limits = [invert(m, m.sar(self.words[2], m.const(31)))] * count
        if signed:
            limits[-1] = m.xor(limits[-1], m.const(0x8000_0000))
        return tuple(m.select(differs, limit, word) for limit, word in zip(limits, kept, strict=True))


def product(m: Machine[V], a: V, b: V, signed: bool = True) -> Exact[V]:
    return Exact(m, (m.mul(a, b), m.mul_high(a, b, signed)), signed)


def note_sum(m: Machine[V], a: V, sign: int, b: V, signed: bool = True) -> None:
    m.overflow(sum_flags, a, sign, b, signed)


def sum_flags(m: Machine[V], a: V, sign: int, b: V, signed: bool) -> Pair[V]:
    return Exact(m, [a], signed).plus(sign, Exact(m, [b], signed)).flags(1, signed)


def product_flags(
    m: Machine[V], count: int, total: Sequence[V], sign: int, a: V, b: V, signed: bool
) -> Pair[V]:
    return Exact(m, total, signed).plus(sign, product(m, a, b, signed)).flags(count, signed)
