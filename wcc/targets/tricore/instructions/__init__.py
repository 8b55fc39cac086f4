"""The TriCore 1.3 and 1.3.1 instruction table.

An opcode's name is `mnemonic:form`, where the form is the manual's format or an addressing mode.
Operands are in assembly order, except that a store takes (base, offset, value), and that a register
which is both read and written appears among the defs and among the args.
"""

from __future__ import annotations

from wcc.targets.tricore.instructions import addresses, arithmetic, bits, control, floats, memory

OPCODES = {
    op.name: op
    for family in (arithmetic, bits, addresses, memory, control, floats)
    for op in family.TABLE.opcodes.values()
}
