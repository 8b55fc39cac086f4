"""Proves an allocation right without looking at how it was found.

A forward analysis works out which of the original operands each register and slot is sure to hold. Every
instruction must then find its original operands in the registers that it now names.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

from wcc.lir import generic as g
from wcc.lir.allocation.constraints import RegisterFile
from wcc.lir.ir import Block, Function, Instr, Operand, Value
from wcc.lir.shape import shape_of
from wcc.machine.isa import Opcode, Register
from wcc.support.fixpoint import solve

State: TypeAlias = dict[object, frozenset[object]]
"""The names that each register or slot holds. A constant counts as a place that holds itself."""
_NOTHING: frozenset[object] = frozenset()


class Checker:
    """Create it before allocation, and ask for `faults` while the blocks still have their parameters."""

    def __init__(self, function: Function, registers: RegisterFile) -> None:
        self._function = function
        self._registers = registers
        self._original = {
            instr: (instr.defs[:], instr.args[:]) for block in function.blocks for instr in block.instrs
        }
        self._constants: dict[object, object] = {
            defs[0]: args[0]
            for instr, (defs, args) in self._original.items()
            if instr.op is g.COPY and type(defs[0]) is Value and not isinstance(args[0], Value | Register)
        }

    def faults(self) -> list[str]:
        order = shape_of(self._function).order
        start: State = {register: frozenset([register]) for register in self._registers.units}
        found: list[str] = []
        for block, state in solve(order, self, {order[0]: start}).items():
            self._run(block, dict(state), found)
        present = {instr for block in order for instr in block.instrs}
        return found + [f"'{instr}' is lost" for instr in self._original if instr not in present]

    def join(self, old: State, new: State, /) -> State:
        return {place: names for place, held in old.items() if (names := held & new.get(place, _NOTHING))}

    def flow(self, block: Block, state: State, /) -> Iterator[tuple[Block, State]]:
        state = dict(state)
        self._run(block, state, [])
        for edge in block.successors:
            passed = dict(state)
            self._rename(passed, edge.target.params, edge.args)
            yield edge.target, passed

    def _run(self, block: Block, state: State, faults: list[str]) -> None:
        for instr in block.instrs:
            if instr not in self._original:
                self._move(state, instr)
                continue
            defs, args = self._original[instr]
            if instr.op is g.COPY:
                self._move(state, instr)
                if defs[0] not in self._constants:
                    self._rename(state, defs, args)
                continue
            for name, place in zip(args, self._words(instr.args), strict=True):
                if self._constants.get(name, name) not in _held(state, place):
                    faults.append(f"{block}: '{instr}' expects {name} in {place}")
            if isinstance(instr.op, Opcode) and not _encodable(instr.op, instr):
                faults.append(f"{block}: '{instr}' has registers that its opcode does not allow")
            self._rename(state, defs, [None] * len(defs))
            for unit in self._registers.clobbered if instr.call is not None else ():
                state.pop(self._registers.units[unit], None)
            places = self._words(instr.defs)
            if len(set(places)) < len(places):
                faults.append(f"{block}: '{instr}' writes one register twice")
            for name, place in zip(defs, places, strict=True):
                state[place] = frozenset([name])

    def _words(self, operands: list[Operand]) -> list[Operand]:
        words: list[Operand] = []
        for operand in operands:
            words += (
                [self._registers.units[unit] for unit in operand.units]
                if type(operand) is Register
                else [operand]
            )
        return words

    def _move(self, state: State, instr: Instr) -> None:
        args: list[Any] = instr.args
        if instr.op is g.STORE:
            state[args[0].slot] = _held(state, args[2])
        elif instr.op is g.LOAD:
            state[instr.defs[0]] = state.get(args[0].slot, _NOTHING)
        elif args:
            state[instr.defs[0]] = _held(state, args[0])

    def _rename(self, state: State, names: Iterable[Operand], sources: Iterable[Any]) -> None:
        """All at once, each name now stands for what its source does."""
        given: dict[object, list[object]] = {}
        renamed = set()
        for name, source in zip(names, sources, strict=True):
            source = self._constants.get(source, source)
            given.setdefault(source, []).append(name)
            renamed.add(name)
            if source is not None and not isinstance(source, Value | Register):
                state[source] = _held(state, source)
        affected = renamed | given.keys()
        for place, held in state.items():
            if not affected.isdisjoint(held):
                state[place] = (held - renamed).union(*[given[source] for source in held if source in given])


def _held(state: State, place: object) -> frozenset[object]:
    held = state.get(place, _NOTHING)
    return held if isinstance(place, Value | Register) else held | {place}


def _encodable(op: Opcode, instr: Instr) -> bool:
    fields = [*zip(op.defs, instr.defs, strict=False), *zip(op.args, instr.args, strict=False)]
    if any(isinstance(operand, Value | Register) and not field.accepts(operand) for field, operand in fields):
        return False
    return all(instr.defs[result] is instr.args[source] for result, source in op.ties)
