"""How functions are called and left: the usual way, and those that attributes ask for.

An `interrupt_handler` is jumped to by a vector that has saved the lower context, and restores it. An
`interrupt` function is entered by `jl`, saves nothing, and returns through a11. A `naked` one has
neither a frame nor a return of its own.
"""

from __future__ import annotations

from collections.abc import Sequence

from wcc.codesel.selector import Selector
from wcc.lir import generic as g
from wcc.lir.ir import CallInfo, Operand
from wcc.machine.isa import Register
from wcc.support.diagnostics import CompileError
from wcc.targets.tricore.codegen import abi
from wcc.targets.tricore.instructions import OPCODES
from wcc.targets.tricore.registers import ADDRESS, DATA, LOWER_CONTEXT, RA


def call(selector: Selector, info: CallInfo, results: Sequence[Register], passed: list[Operand]) -> None:
    """A direct one."""
    if info.signature.convention == "interrupt_handler":
        hint = "move its work to an ordinary function, and call that from both"
        raise CompileError.at(
            selector.span, "an interrupt handler cannot be called: it does not return", hint
        )
    if info.signature.convention != "interrupt":
        selector.emit(OPCODES["call:b"], list(results), passed, call=info)
        return
    every = (each for bank in (DATA, ADDRESS) for each in abi.REGISTERS.banks[bank])
    upper = [each for each in every if each.units[0] not in abi.REGISTERS.clobbered]
    return_address = selector.new_value(ADDRESS)
    selector.emit(g.COPY, [return_address], [RA])
    selector.emit(OPCODES["jl:b"], [RA, *results, *upper], passed, call=info)
    selector.emit(g.COPY, [RA], [return_address])


def leave(selector: Selector, results: Sequence[Register]) -> None:
    convention = selector.function.signature.convention
    if convention == "interrupt_handler":
        selector.emit(OPCODES["rslcx:sys"], list(LOWER_CONTEXT), [])
        selector.emit(OPCODES["rfe:sys"], [], [])
    elif convention == "interrupt":
        selector.emit(OPCODES["ji:rr"], [], [RA, *results])
    elif convention == "naked":
        selector.emit(g.TRAP, [], [])
    else:
        selector.emit(OPCODES["ret:sys"], [], list(results))
