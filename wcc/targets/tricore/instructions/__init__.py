"""The instruction table of TriCore 1.3, 1.3.1, 1.6, 1.6.1 and 1.6.2.

An opcode's name is `mnemonic:form`, where the form is the manual's format or an addressing mode.
Operands are in assembly order, except that a store takes (base, offset, value), and that a register
which is both read and written appears among the defs and among the args.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from types import ModuleType

from wcc.machine.isa import InstructionSet, Opcode, OpcodeTable
from wcc.targets.tricore.instructions import (
    addresses,
    arithmetic,
    bits,
    control,
    division,
    floats,
    memory,
    multiplication,
    system,
)


def _opcodes(*families: ModuleType) -> Iterator[Opcode]:
    for family in families:
        yield from family.TABLE.opcodes.values()


def _rare_opcodes() -> Iterator[Opcode]:
    from wcc.targets.tricore.instructions import checksums, conversions, fractional, packed, rare_memory

    return _opcodes(rare_memory, packed, fractional, conversions, checksums)


OPCODES = OpcodeTable(
    _opcodes(arithmetic, multiplication, division, bits, addresses, memory, control, system, floats),
    _rare_opcodes,
)


@cache
def instruction_set(version: int) -> InstructionSet:
    return InstructionSet(OPCODES, version)
