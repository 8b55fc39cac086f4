"""The passes that take a function from generic SSA to TriCore instructions over registers."""

from __future__ import annotations

from wcc.lir.allocation.allocate import allocate
from wcc.lir.ir import Function
from wcc.lir.stage import Context, Stage
from wcc.targets.tricore.codegen import abi
from wcc.targets.tricore.codegen.frames import lay_out_frame, moves_stack_pointer
from wcc.targets.tricore.codegen.selection import select
from wcc.targets.tricore.codegen.tails import copy_returns, jump_to_callees


def _allocate(function: Function, context: Context) -> None:
    allocate(
        function,
        context,
        abi.REGISTERS_WITH_FRAME_POINTER if moves_stack_pointer(function) else abi.REGISTERS,
    )


MACHINE_STAGES = (
    Stage("select", select, "Cover expression trees with the cheapest instructions", required=True),
    Stage("allocate", _allocate, "Assign registers, and spill where that runs least often", required=True),
    Stage("frame", lay_out_frame, "Lay out the stack frame and build constants", required=True),
    Stage("copy-returns", copy_returns, "Return at once instead of jumping to a return", "123s"),
    Stage("tail-calls", jump_to_callees, "Jump to a function that is called last", "23s"),
)
