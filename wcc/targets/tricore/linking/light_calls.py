"""Calls leaf functions with FCALL, which pushes one word where CALL saves the whole upper context.

That needs a function which leaves the upper registers and the stack alone, and callers that all know it.
Only the linker sees them all.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator
from typing import Any

from wcc.link.gather import Uses
from wcc.link.module import Chunk, Compiled
from wcc.link.routine import opcode
from wcc.lir import generic as g
from wcc.lir.ir import STACK, Access, Block, Function, Instr
from wcc.lir.stage import Stage
from wcc.machine.board import Board
from wcc.machine.isa import Flow, Opcode, Register
from wcc.machine.pipeline import Pipeline
from wcc.targets.tricore.instructions import OPCODES
from wcc.targets.tricore.linking.selection import Selection, run_before_main
from wcc.targets.tricore.registers import RA, SP, A, D, E

LIGHT_CALLS = Stage("light-calls", None, "call leaf functions without saving a context", "123")

PUSHED_BYTES = 4
_LINK = Access(PUSHED_BYTES, PUSHED_BYTES, objects=frozenset([STACK + "<link>"]))
_RETURN, _LIGHT_RETURN = OPCODES["ret:sys"], OPCODES["fret:sys"]
_LIGHT_RETURNS = (_LIGHT_RETURN, *_LIGHT_RETURN.short_forms)
_LIGHT_CALLS = {OPCODES[name]: OPCODES["f" + name] for name in ("call:b", "calla:b", "calli:rr")}
_LOWER = (*D[:8], *A[2:8])
_UPPER = (*D[8:], *A[12:])
_MOST_RENAMED = 64
"""Instructions. Without D15 and A15 fewer are short, which a long function would feel more than the gain."""

Renaming = dict[Register, Register]


def light_functions(selection: Selection, uses: Callable[[Function], Uses], board: Board) -> frozenset[str]:
    """The leaves that nothing reaches but direct calls in compiled code."""
    cycles = Pipeline(board).jump_cycles
    if not board.core.has(_LIGHT_RETURN) or cycles(_LIGHT_RETURN) >= cycles(_RETURN):
        return frozenset()
    compiled = [each for each in selection.definitions if isinstance(each, Compiled)]
    exposed = set(_exposed(selection, uses))
    leaves = {
        each.symbol
        for each in compiled
        if each.symbol not in exposed
        and not uses(each.function).calls
        and _lower_names(each.function) is not None
    }
    early = run_before_main(selection, uses)  # which may have no stack yet
    called: set[str] = set()
    for caller in (each for each in compiled if not leaves.isdisjoint(uses(each.function).symbols)):
        may_push = caller.symbol not in early and caller is not selection.start_up
        for instr in (instr for block in caller.function.blocks for instr in block.instrs):
            if instr.call and instr.call.direct:
                (called if may_push and instr.op in _LIGHT_CALLS else exposed).update(
                    instr.call.targets or ()
                )
    return frozenset(leaves & called - exposed)


def _exposed(selection: Selection, uses: Callable[[Function], Uses]) -> Iterator[str]:
    """The symbols that may be reached in another way than by a call to their own name."""
    yield from selection.roots
    yield from (
        each.symbol for name, each in selection.gatherer.owners.items() if each and each.symbol != name
    )
    for each in selection.definitions:
        if isinstance(each, Chunk):
            yield from (relocation.symbol for relocation in each.relocations)
        else:
            yield from uses(each.function).addresses
            if each.linkage.used or each.linkage.section or each.function.signature.convention:
                yield each.symbol


def _lower_names(function: Function) -> Renaming | None:
    """A free lower register for each upper one that the function uses. None if it needs a context."""
    instrs = [instr for block in function.blocks for instr in block.instrs]
    if function.frame_bytes or function.has_assembly or not all(map(_is_plain, instrs)):
        return None
    used = {each: None for instr in instrs for each in (*instr.defs, *instr.args) if type(each) is Register}
    taken = {unit for register in used for unit in register.units}
    if not taken.isdisjoint((*SP.units, *RA.units)):
        return None
    free = [register for register in _LOWER if register.units[0] not in taken]
    names: Renaming = {}
    for pair in (pair for pair in used if len(pair.units) > 1 and pair.number >= 8):
        number = next((n for n in range(0, 8, 2) if D[n] in free and D[n + 1] in free), None)
        if number is None:
            return None
        names |= {pair: E[number], D[pair.number]: D[number], D[pair.number + 1]: D[number + 1]}
        free = [each for each in free if each not in names.values()]
    for register in (each for each in _UPPER if each in used and each not in names):
        other = next((each for each in free if each.bank == register.bank), None)
        if other is None:
            return None
        names[register] = other
        free.remove(other)
    # A jump to a block in another memory takes the first address register that is dead.
    has_scratch = any(each.bank == SP.bank for each in free)
    return names if has_scratch and (not names or len(instrs) <= _MOST_RENAMED) else None


def _is_plain(instr: Instr) -> bool:
    op = instr.op
    if type(op) is not Opcode:
        return op in (g.JUMP, g.TABLE, g.TRAP)
    return op.flow in (Flow.NONE, Flow.BRANCH, Flow.LOOP) or op is _RETURN


def lighten(function: Function) -> None:
    """Make one of the `light_functions` keep to the lower registers, and return with FRET."""
    names: Any = _lower_names(function)
    for block in function.blocks:
        for instr in block.instrs:
            instr.defs, instr.args = (
                [names.get(each, each) for each in side] for side in (instr.defs, instr.args)
            )
            if instr.op is _RETURN:
                instr.op, instr.defs, instr.access = _LIGHT_RETURN, [SP, RA], _LINK
                instr.args[:0] = SP, RA


def lighten_calls(blocks: Iterable[Block], light: Container[str]) -> None:
    """For blocks whose calls end them and have the opcodes that reach."""
    for last in (block.instrs[-1] for block in blocks if block.instrs):
        if last.call and last.call.direct and last.call.targets and last.call.targets[0] in light:
            last.op, last.access, last.call = (
                _LIGHT_CALLS[opcode(last)],
                _LINK,
                last.call._replace(light=True),
            )
            last.defs[:0] = SP, RA
            last.args[:0] = SP, -PUSHED_BYTES, RA


def is_light(function: Function) -> bool:
    """Of a function that has been placed."""
    return any(block.instrs[-1].op in _LIGHT_RETURNS for block in function.blocks if block.instrs)
