"""The passes that take a function from generic SSA to TriCore instructions over registers."""

from __future__ import annotations

from wcc.codesel.pairing import pair_accesses
from wcc.lir.allocation.allocate import allocate
from wcc.lir.ir import Function
from wcc.lir.passes.late_updates import delay_updates
from wcc.lir.passes.schedule import SCHEDULE
from wcc.lir.stage import Context, Stage
from wcc.targets.tricore.codegen import abi
from wcc.targets.tricore.codegen.frames import lay_out_frame, moves_stack_pointer
from wcc.targets.tricore.codegen.increments import fold_increments
from wcc.targets.tricore.codegen.selection import select
from wcc.targets.tricore.codegen.tails import jump_to_callees


def _allocate(function: Function, context: Context) -> None:
    registers = abi.REGISTERS_WITH_FRAME_POINTER if moves_stack_pointer(function) else abi.REGISTERS
    allocate(function, context, registers)


MACHINE_STAGES = (
    Stage("pair-accesses", pair_accesses, "Load and store neighbouring words together", "23s"),
    Stage("select", select, "Cover expression trees with the cheapest instructions", required=True),
    Stage("increments", fold_increments, "Step pointers in their loads and stores", "123s"),
    Stage("late-updates", delay_updates, "Step loop variables after their last use", "123s"),
    Stage("allocate", _allocate, "Assign registers, and spill where that runs least often", required=True),
    Stage("frame", lay_out_frame, "Lay out the stack frame and build constants", required=True),
    Stage("tail-calls", jump_to_callees, "Jump to a function that is called last", "23s"),
    SCHEDULE,
)
