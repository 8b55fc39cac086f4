"""The abstract state: the values of the current activation's scalars, and what is known of each object."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from wcc.hir.infer.values import (
    BYTE,
    POINTER,
    UNSIGNED,
    Kind,
    PointerBits,
    Value,
    between,
    convert,
    join,
    limits,
    pointer_bits,
)

Combine = Callable[[Value, Value, Kind], Value]

_WIDEST = 8
_LONGEST_SCAN = 512
"""The most elements whose values are joined for a read at an unknown index."""
_CELLS_PER_UNIT = 8
"""How many cells are copied or compared in the time of one unit of work."""
_NO_HOLE = (1 << 62, 0)


def joined(a: Value, b: Value, _: Kind) -> Value:
    return join(a, b)


class Meter:
    """Counts work, in nodes of the HIR that were evaluated."""

    __slots__ = ("work",)

    def __init__(self) -> None:
        self.work = 0


class Contents:
    """An object's bytes: scalars by offset, laid over a background that may be known outside one hole."""

    __slots__ = ("background", "cells", "grain", "hole", "owner", "summary")

    def __init__(self, background: bytes | None = None) -> None:
        self.background = background
        self.hole = _NO_HOLE
        self.cells: dict[int, tuple[Kind, Value]] = {}
        self.grain = 0
        """The size of every cell if all are alike and aligned, 0 while there is none, otherwise -1."""
        self.owner: object = None
        """The token of the one state that may change it in place."""
        self.summary: _Summary | None = None

    def copy(self) -> Contents:
        twin = Contents(self.background)
        twin.hole, twin.cells, twin.grain = self.hole, self.cells.copy(), self.grain
        return twin

    def stamp(self) -> _Summary:
        """An object that stays the same until the contents change."""
        if self.summary is None:
            self.summary = _Summary()
        return self.summary

    def load(self, offset: int, kind: Kind) -> Value:
        size = kind.size
        cell = self.cells.get(offset)
        if cell is not None:
            if cell[0] is kind:
                return cell[1]
            if cell[0].size == size:
                return convert(cell[1], cell[0], kind)
        elif not self.grain or (self.grain == size and not offset % size):
            return self._behind(offset, kind)
        parts = [self._byte(position) for position in range(offset, offset + size)]
        if type(first := parts[0]) is PointerBits:
            if size == 1:
                return convert(first, BYTE, kind)
            whole = parts == [pointer_bits(first.pointer, BYTE, byte) for byte in range(POINTER.size)]
            return convert(first.pointer, POINTER, kind) if whole else None
        known = [part for part in parts if isinstance(part, int)]
        number = int.from_bytes(known, "little")
        return between(number, number, kind) if len(known) == size else None

    def load_any(self, first: int, last: int, step: int, kind: Kind, meter: Meter) -> Value:
        """What a read at any multiple of `step` between the offsets may give."""
        offsets = range(first + -first % step, last + 1, step)
        if not 0 < len(offsets) <= _LONGEST_SCAN:
            return None
        known = self.stamp().hulls
        if (offsets, kind) not in known:
            hull = self.load(offsets[0], kind)
            for offset in offsets:
                if hull is None:
                    break
                meter.work += 2
                hull = join(hull, self.load(offset, kind))
            known[offsets, kind] = hull
        return known[offsets, kind]

    def store(self, offset: int, kind: Kind, value: Value) -> None:
        size = kind.size
        if self.grain != size or offset % size:
            cell = self.cells.get(offset)
            if not self.grain and not offset % size:
                self.grain = size
            elif cell is None or cell[0].size != size:
                self._clear(offset, offset + size)
                self.grain = -1
        self.cells[offset] = (kind, value)
        self.summary = None

    def forget(self, start: int, end: int) -> None:
        self._clear(start, end)
        self.summary = None
        if self.background is not None:
            self.hole = (min(self.hole[0], start), max(self.hole[1], end))

    def part(self, start: int, size: int) -> Contents:
        """A copy of some bytes, as an object of its own."""
        part = Contents(self.background and self.background[start : start + size])
        if self.hole[0] < start + size and self.hole[1] > start:
            part.hole = (self.hole[0] - start, self.hole[1] - start)
        for offset in self._overlapping(start, start + size):
            kind, value = self.cells[offset]
            if start <= offset <= start + size - kind.size:
                part.store(offset - start, kind, value)
            else:
                for position in range(max(offset, start), min(offset + kind.size, start + size)):
                    part.store(position - start, BYTE, self._byte(position))
        return part

    def paste(self, start: int, size: int, part: Contents) -> None:
        if part.background is None:
            self.forget(start, start + size)
        else:
            for offset in range(size):
                self.store(start + offset, BYTE, part._byte(offset))
        for offset, (kind, value) in part.cells.items():
            self.store(start + offset, kind, value)

    def merged(self, other: Contents, combine: Combine) -> Contents:
        """Contents that cover both: `self` itself, if it already covers `other`."""
        result = self
        if self.background is not None:
            alike = self.background is other.background or self.background == other.background
            hole = (min(self.hole[0], other.hole[0]), max(self.hole[1], other.hole[1]))
            if not alike or hole != self.hole:
                result = self.copy()
                result.hole = hole
                if not alike or (combine is not joined and self.hole != _NO_HOLE):
                    result.background = None
        differing = sorted(self.cells.items() ^ other.cells.items(), key=_place_of_cell)
        for offset, (kind, _) in differing:
            old = result.load(offset, kind)
            new = combine(old, other.load(offset, kind), kind) if old is not None else None
            if new != old or (new is None and result._knows_any(offset, kind.size)):
                result = self.copy() if result is self else result
                result.store(offset, kind, new)
        return result

    def _knows_any(self, start: int, size: int) -> bool:
        """Whether something is known of some of the bytes, which a wider read does not show."""
        if size == self.grain and not start % size:
            return self.background is not None and start not in self.cells and self._shows(start, size)
        cells = [self.cells[offset] for offset in self._overlapping(start, start + size)]
        return any(value is not None for _, value in cells) or any(
            self._byte(position) is not None for position in range(start, start + size)
        )

    def _shows(self, start: int, size: int) -> bool:
        return start < self.hole[0] or start + size > self.hole[1]

    def _behind(self, offset: int, kind: Kind) -> int | None:
        data, end = self.background, offset + kind.size
        if data is None or offset < 0 or end > len(data) or (offset < self.hole[1] and end > self.hole[0]):
            return None
        return int.from_bytes(data[offset:end], "little", signed=kind.low < 0)

    def _byte(self, position: int) -> int | PointerBits | None:
        for offset in self._overlapping(position, position + 1):
            kind, value = self.cells[offset]
            number = convert(value, kind, UNSIGNED[kind.size])
            if type(number) is PointerBits:
                return pointer_bits(
                    number.pointer, BYTE, position - offset if number.byte is None else number.byte
                )
            return number >> 8 * (position - offset) & 0xFF if isinstance(number, int) else None
        return self._behind(position, BYTE)

    def _overlapping(self, start: int, end: int) -> list[int]:
        cells, grain = self.cells, self.grain
        near = range(start - start % grain, end, grain) if grain > 0 else range(start - _WIDEST + 1, end)
        offsets: Iterable[int] = cells if len(cells) < len(near) else filter(cells.__contains__, near)
        return [offset for offset in offsets if start - cells[offset][0].size < offset < end]

    def _clear(self, start: int, end: int) -> None:
        """Remove the cells in a range. Bytes of theirs outside it become cells of their own."""
        for offset in self._overlapping(start, end):
            last = offset + self.cells[offset][0].size
            kept = [(at, self._byte(at)) for at in (*range(offset, start), *range(end, last))]
            del self.cells[offset]
            for position, byte in kept:
                self.cells[position] = (BYTE, byte)
                self.grain = -1


class _Summary:
    __slots__ = ("hulls",)

    def __init__(self) -> None:
        self.hulls: dict[tuple[range, Kind], Value] = {}


def _place_of_cell(item: tuple[int, tuple[Kind, Value]]) -> tuple[int, int, int]:
    return item[0], item[1][0].low, item[1][0].high


class State:
    """Changed in place. Copies share their objects until one of them writes."""

    __slots__ = ("dead", "meter", "objects", "slots", "token")

    def __init__(self, slots: list[Value], objects: dict[int, Contents], meter: Meter) -> None:
        self.slots = slots
        self.objects = objects
        """By number. Of an object that is missing nothing is known."""
        self.meter = meter
        self.token: object = None
        """None while `objects` is shared."""
        self.dead = False
        """Set by a call that does not return, for the rest of its expression."""

    def copy(self) -> State:
        self.token = None
        twin = State(self.slots[:], self.objects, self.meter)
        twin.dead = self.dead
        return twin

    def become(self, other: State | None) -> None:
        if other is None:
            self.dead = True
        else:
            self.slots, self.objects, self.token, self.dead = (
                other.slots,
                other.objects,
                other.token,
                other.dead,
            )

    def own_objects(self) -> dict[int, Contents]:
        if self.token is None:
            self.token = object()
            self.objects = self.objects.copy()
            self.meter.work += 2 + len(self.objects) // _CELLS_PER_UNIT
        return self.objects

    def writable(self, number: int) -> Contents:
        objects = self.own_objects()
        contents = objects.get(number)
        if contents is None or contents.owner is not self.token:
            contents = objects[number] = Contents() if contents is None else contents.copy()
            contents.owner = self.token
            self.meter.work += 3 + len(contents.cells) // _CELLS_PER_UNIT
        return contents

    def forget(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            if number in self.objects:
                del self.own_objects()[number]

    def merge(self, other: State) -> None:
        """Come to cover `other` too."""
        self.meter.work += 4
        if self.slots != other.slots:
            self.slots = [a if a == b else join(a, b) for a, b in zip(self.slots, other.slots, strict=True)]
            self.meter.work += len(self.slots) >> 1
        self.merge_objects(other, joined)

    def merge_objects(self, other: State, combine: Combine) -> bool:
        """Returns whether this state has changed."""
        mine, theirs = self.objects, other.objects
        if mine is theirs:
            return False
        changed = False
        self.meter.work += len(mine) >> 2
        for number, contents in [item for item in mine.items() if theirs.get(item[0]) is not item[1]]:
            rival = theirs.get(number)
            if rival is None:
                changed |= not _is_blank(contents)
                del self.own_objects()[number]
                continue
            self.meter.work += 12 + len(contents.cells) // 4
            result = contents.merged(rival, combine)
            if result is not contents:
                self.own_objects()[number] = result
                changed = True
        return changed


def _is_blank(contents: Contents) -> bool:
    return contents.background is None and all(value is None for _, value in contents.cells.values())


def merge(first: State | None, second: State | None) -> State | None:
    """Uses up both states. None stands for no run."""
    if first is None or first.dead:
        return second
    if second is not None and not second.dead:
        first.merge(second)
    return first


def narrowed(old: Value, low: int, high: int, kind: Kind) -> Value:
    """A value that is also known to lie between the limits."""
    old_low, old_high = limits(old, kind)
    low, high = max(low, old_low), min(high, old_high)
    return between(low, high, kind) if low <= high else old
