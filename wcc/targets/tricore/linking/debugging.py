"""TriCore's frames and calling convention, as debug information needs them."""

from __future__ import annotations

from collections.abc import Sequence

from wcc.codesel.lower.signatures import by_address, passing
from wcc.codesel.lower.storage import object_name
from wcc.hir.program import Function, Program, Variable
from wcc.link.dwarf.conventions import Conventions, FrameStep, placed_instructions
from wcc.link.dwarf.units import Debugged
from wcc.link.routine import Routine, opcode
from wcc.lir.ir import Instr, Signature
from wcc.lir.words import signed
from wcc.machine.core import Core
from wcc.machine.isa import Register
from wcc.targets.tricore.codegen.abi import FRAME_POINTER, argument_places
from wcc.targets.tricore.linking.light_calls import PUSHED_BYTES, is_light
from wcc.targets.tricore.registers import SP

_STEP_FACTORS = {"sub.a": -1, "add.a": 1, "lea": 1, "addih.a": 1 << 16}
_MOVES = ("mov", "mov.a", "mov.aa", "mov.d")


def debugged(program: Program, core: Core, prefix_maps: Sequence[str]) -> Debugged:
    return Debugged(program, Conventions(core, _prologue, _arrivals, _copies, object_name), prefix_maps)


def _prologue(routine: Routine) -> list[FrameStep]:
    steps, frame, copied = [FrameStep(0, SP, 0)], routine.function.frame_bytes, None
    instrs = [each for part in routine.parts for each in placed_instructions(routine, part)]
    if is_light(routine.function):
        return [*steps, FrameStep(0, SP, PUSHED_BYTES)]
    for offset, _, instr in instrs:
        op, distance = opcode(instr), steps[-1].distance
        if SP not in instr.defs or instr.call:
            if copied is None and instr.defs == [FRAME_POINTER] and _copies(instr) and instr.args == [SP]:
                copied = FrameStep(offset + op.size, FRAME_POINTER, distance)
        elif distance < frame and op.mnemonic in _STEP_FACTORS and isinstance(amount := instr.args[-1], int):
            steps.append(
                FrameStep(offset + op.size, SP, distance - signed(amount * _STEP_FACTORS[op.mnemonic]))
            )
        elif copied is not None:
            return [*steps, copied]  # the stack pointer moves again, so that copy is a frame pointer
    return steps


def _arrivals(function: Function, signature: Signature) -> dict[Variable, tuple[Register | int, ...]]:
    places = list(argument_places(signature)[0])[by_address(function.type.result) :]
    found = {}
    for param in function.params:
        words = {None: 0, "pair": 2}.get(passing(param.type), 1)
        if words and len(places) >= words and not by_address(param.type):
            found[param] = tuple(places[:words])
        del places[:words]
    return found


def _copies(instr: Instr) -> bool:
    return opcode(instr).mnemonic in _MOVES and len(instr.args) == 1
