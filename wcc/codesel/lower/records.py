"""Copies and initialises records and arrays: short ones in line, long ones by a loop with its own bound."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from wcc.codesel.lower.arithmetic import float_words
from wcc.codesel.lower.emitter import Emitter, Target, Words
from wcc.codesel.lower.memory import WORD_BYTES, Location, load_piece, pieces, store_piece
from wcc.flow.facts import LoopPoints, Passes
from wcc.flow.rule import Bound, Rule
from wcc.flow.trace import apply_rule
from wcc.hir import nodes as hir
from wcc.lir import generic as g
from wcc.lir.words import BITS, MASK, ones, signed

_MOST_PIECES_IN_LINE = 16
_MOST_CONSTANT_WORDS = {False: 24, True: 16}
"""By whether size is the goal: an initialiser with more is copied from a table."""
_LARGEST_IMAGE, _BYTES_PER_VALUE = 1 << 16, 32
"""A larger object is nearly all zeros, and is cleared whole without a look at each byte."""


def _exactly(count: int) -> Passes:
    return Passes(count, count, count)


_MOVE_LOOP = Rule("move-loop", bounds=(Bound("loop", ("count",), _exactly, _exactly),))


def move(out: Emitter, target: Location, source: Location | int, size: int) -> None:
    """Copy `size` bytes, or fill them with the byte `source`."""
    align = target.align if isinstance(source, int) else min(target.align, source.align)
    unit = 1 if align == 1 else WORD_BYTES
    done = 0
    if size > _MOST_PIECES_IN_LINE * unit:
        done = size - size % (2 * unit)
        with loop_over(out, done, 2 * unit) as advanced:
            move(out, advanced(target), source if isinstance(source, int) else advanced(source), 2 * unit)
    parts = [(done + offset, step) for offset, step in pieces(size - done, align)]
    for index in range(0, len(parts), 2):
        # Two at a time, so that words can move as a pair.
        group = parts[index : index + 2]
        if isinstance(source, int):
            words: Words = [signed(source * 0x01010101)] * 2
        else:
            words = [load_piece(out, source.at(offset), step)[0] for offset, step in group]
        for (offset, step), word in zip(group, words, strict=False):
            store_piece(out, target.at(offset), step, word)


@contextmanager
def loop_over(out: Emitter, size: int, stride: int) -> Iterator[Callable[[Location], Location]]:
    """The code in the `with` runs for each `stride` bytes. It gets what moves a place to the current ones."""
    function, points = out.function, LoopPoints.new(out.span, is_source=False)
    function.facts = apply_rule(function.facts, _MOVE_LOOP, out.span, loop=points, count=size // stride)
    body, after = out.new_block(), out.new_block()
    body.params = [done := function.new_value()]
    body.points += (points.begin, points.complete)
    out.jump(Target(body, [points.enter], [0]))
    out.start(body)

    def advanced(place: Location) -> Location:
        return place._replace(base=out.displace(place.base, done), align=place.at(stride).align)

    yield advanced
    following = out.emit(g.ADD, done, stride)
    out.branch(out.emit(g.LT, following, size), Target(body, (), [following]), Target(after))
    out.start(after)


def store_constants(out: Emitter, target: Location, aggregate: hir.Aggregate, for_size: bool) -> list[int]:
    """Write an initialiser's zeros and numbers. Returns the positions of the values that remain to store."""
    size = aggregate.type.size
    if size > _LARGEST_IMAGE + _BYTES_PER_VALUE * len(aggregate.values):
        move(out, target, 0, size)
        return list(range(len(aggregate.values)))
    image, later = bytearray(size), bytearray(size)
    """`later` is 1 for a byte that a remaining value replaces, and 2 for one that it only changes."""
    remaining = []
    for index, (place, value) in enumerate(zip(aggregate.places, aggregate.values, strict=True)):
        width = 8 * value.type.size if place.bit_width is None else place.bit_width
        start, end = place.offset, min(size, place.offset + (place.bit_offset + width + 7) // 8)
        bits = _constant_bits(value)
        if bits is None or any(later[start:end]):
            remaining.append(index)
            later[start:end] = (b"\1" if place.bit_width is None else b"\2") * (end - start)
        else:
            old = int.from_bytes(image[start:end], "little")
            new = old & ~(ones(width) << place.bit_offset) | (bits & ones(width)) << place.bit_offset
            image[start:end] = new.to_bytes(end - start, "little")
    words = sum(any(image[at : at + WORD_BYTES]) for at in range(0, size, WORD_BYTES))
    # A store of a constant takes about as many bytes as four words of a table.
    if words > _MOST_CONSTANT_WORDS[for_size] and 4 * WORD_BYTES * words > size:
        table = out.function.add_constant(bytes(image))
        move(out, target, Location(table, 0, WORD_BYTES, frozenset([table.symbol])), size)
        return remaining
    done = 0
    long_zeros = re.finditer(b"\0{%d,}" % (WORD_BYTES * _MOST_PIECES_IN_LINE), image)
    for start, end in [*(run.span() for run in long_zeros), (size, size)]:
        start, end = min(size, start + -start % WORD_BYTES), size if end == size else end - end % WORD_BYTES
        for offset, step in pieces(start - done, target.align):
            at = done + offset
            if later[at : at + step] != b"\1" * step:
                store_piece(out, target.at(at), step, signed(int.from_bytes(image[at : at + step], "little")))
        if later[start:end] != b"\1" * (end - start):
            move(out, target.at(start), 0, end - start)
        done = end
    return remaining


def _constant_bits(value: hir.Expr) -> int | None:
    if type(value) is hir.IntConst:
        return value.value
    if type(value) is hir.FloatConst:
        words = float_words(value.value, value.type.size)
        return sum((word & MASK) << BITS * index for index, word in enumerate(words) if type(word) is int)
    return None
