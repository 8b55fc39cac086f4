"""Cleans up after the allocator: drops moves and spill code that change nothing, and delays the others.

Runs before the frame is laid out, while they are still `COPY`, `LOAD` and `STORE`.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from wcc.lir import generic as g
from wcc.lir.allocation.constraints import Demanding, RegisterFile
from wcc.lir.ir import Block, Function, Instr, Operand
from wcc.lir.shape import predecessors, shape_of
from wcc.machine.isa import Opcode, Register
from wcc.support.fixpoint import live_out

_Contents = dict[object, object]
"""For a unit or a slot: a constant, or a token that stands for some value."""
_REMEMBERED = 64


def tidy_copies(function: Function, registers: RegisterFile) -> None:
    order = shape_of(function).order
    _drop_needless(order, registers)
    _Sinker(order, registers).run()


def _drop_needless(order: list[Block], registers: RegisterFile) -> None:
    ends: dict[Block, _Contents] = {}
    for block in order:
        arriving = [ends.get(edge.source, {}) for edge in block.predecessors]
        held = dict(arriving[0]) if arriving and len(arriving[0]) <= _REMEMBERED else {}
        for other in arriving[1:]:
            held = {place: content for place, content in held.items() if other.get(place) == content}
        kept = []
        for instr in block.instrs:
            if instr.op is g.COPY or instr.op is g.LOAD or instr.op is g.STORE:
                if _changes_nothing(instr, held):
                    continue
            elif isinstance(instr.op, Demanding):
                # Assembly may be entered from elsewhere.
                held.clear()
            else:
                for unit in (*_units(instr.defs), *(registers.clobbered if instr.call else ())):
                    held.pop(unit, None)
            kept.append(instr)
        block.instrs, ends[block] = kept, held


def _changes_nothing(move: Instr, held: _Contents) -> bool:
    """Also notes what the move does."""
    operands: list[Any] = [*move.defs, *move.args]
    to, source = (operands[0], operands[2]) if move.op is g.STORE else operands[:2]
    to = to.slot if move.op is g.STORE else to.units[0]
    if move.op is g.LOAD or type(source) is Register:
        source = held.setdefault(source.slot if move.op is g.LOAD else source.units[0], object())
    before, held[to] = held.get(to), source
    return bool(before == source)


def _units(operands: Iterable[Operand]) -> list[int]:
    return [unit for operand in operands if type(operand) is Register for unit in operand.units]


def _mask(operands: Iterable[Operand]) -> int:
    mask = 0
    for operand in operands:
        if type(operand) is Register:
            for unit in operand.units:
                mask |= 1 << unit
    return mask


class _Sinker:
    """Deletes a copy whose result is dead, and moves one down to the only way that needs it."""

    def __init__(self, order: list[Block], registers: RegisterFile) -> None:
        self._order = order
        self._clobbered = sum(1 << unit for unit in registers.clobbered)
        self._movable = _mask(register for bank in registers.banks.values() for register in bank)
        self._effects = {instr: self._effect(instr) for block in order for instr in block.instrs}
        self._live = dict.fromkeys(order, 0)
        """On entry to each block."""
        live_out(order, predecessors, self._pass_through, self._live.copy())

    def _pass_through(self, block: Block, live: int) -> int:
        for instr in reversed(block.instrs):
            reads, writes = self._effects[instr]
            live = live & ~writes | reads
        self._live[block] = live
        return live

    def _effect(self, instr: Instr) -> tuple[int, int]:
        return _mask(instr.args), _mask(instr.defs) | (self._clobbered if instr.call else 0)

    def _live_out(self, block: Block) -> int:
        live = 0
        for edge in block.successors:
            live |= self._live[edge.target]
        return live

    def run(self) -> None:
        for block in self._order:
            instrs = block.instrs
            live, read, written = self._live_out(block), 0, 0
            for position in range(len(instrs) - 1, -1, -1):
                instr = instrs[position]
                reads, writes = self._effects[instr]
                if (instr.op is g.COPY or instr.op is g.LOAD) and writes & self._movable:
                    if not writes & live:
                        del instrs[position]
                        continue
                    if (
                        instr.op is g.COPY
                        and not (reads | writes) & written
                        and self._sink(block, position, read)
                    ):
                        live, read = live & ~writes | reads, read | reads
                        continue
                live, read, written = live & ~writes | reads, read | reads, written | writes

    def _sink(self, block: Block, position: int, read_later: int) -> bool:
        copy = block.instrs[position]
        reads, writes = self._effects[copy]
        wanting = [edge.target for edge in block.successors if self._live[edge.target] & writes]
        if len(block.successors) < 2 or len(wanting) != 1 or len(wanting[0].predecessors) > 1:
            return False
        result: Any = copy.defs[0]
        source: Any = copy.args[0]
        users = (
            [each for each in block.instrs[position + 1 :] if self._effects[each][0] & writes]
            if read_later & writes
            else []
        )
        if users and (type(source) is not Register or source.bank != result.bank):
            return False
        for user in users:
            if (
                not isinstance(user.op, Opcode)
                or user.call
                or _mask(a for a in user.args if a is not result) & writes
            ):
                return False
        for user in users:
            user.args = [source if arg is result else arg for arg in user.args]
            self._effects[user] = self._effect(user)
        wanting[0].instrs.insert(0, block.instrs.pop(position))
        self._live[wanting[0]] = self._live[wanting[0]] & ~writes | reads
        return True
