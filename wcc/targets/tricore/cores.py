"""The TriCore 1.3 (TC1796) and 1.3.1 (TC1797) cores. docs/timing-model.md gives each figure's source."""

from __future__ import annotations

from functools import partial

from wcc.machine.board import Core, Cost, Timing
from wcc.machine.isa import Opcode
from wcc.targets.tricore import context
from wcc.targets.tricore.instructions import OPCODES
from wcc.targets.tricore.registers import RA, SP, UNITS, UPPER_CONTEXT, D

TIMING = Timing(
    classes={
        "integer": Cost(latency=1, repeat=1),
        "bit_field": Cost(1, 1),
        "multiply": Cost(3, 2),
        "multiply_add": Cost(3, 2),
        "divide_setup": Cost(1, 1),
        "divide_step": Cost(4, 4),
        "load": Cost(1, 1),
        "load_address": Cost(2, 1),
        "store": Cost(1, 1),
        "read_modify_write": Cost(2, 2),
        "address": Cost(1, 1),
        "address_to_data": Cost(1, 1),
        "data_to_address": Cost(1, 1),
        "system": Cost(1, 1),
        "float_compare": Cost(1, 1),
        "float": Cost(2, 2),
        "float_multiply_add": Cost(3, 3),
        "float_divide": Cost(15, 15),
    },
    jump=2,
    branch_not_taken=1,
    branch_taken=2,
    branch_mispredicted=3,
    loop_first=2,
    loop_later=1,
    loop_exit=3,
    loop_levels=2,
    call=2,
    context_busy=3,
    store_to_load=1,
    straddle=1,
    fetch_width=8,
    line_buffer=32,
    predictor_entries=0,
)


def _predicts_taken(op: Opcode, address: int, target: int) -> bool:
    return op.size == 2 or target <= address


def _alignment(op: Opcode) -> int:
    """Data registers move at any even address. Address registers and atomic words need a multiple of 4."""
    if op.access is None or op.access.size == 1:
        return 1
    return 4 if op.mnemonic.endswith("a") or (op.access.loads and op.access.stores) else 2


def _core(name: str, version: int) -> Core:
    return Core(
        name=name,
        version=version,
        has_errata=version == 0x130,
        registers=UNITS,
        stack_pointer=SP,
        result=D[2],
        preserved=frozenset(register.units[0] for register in UPPER_CONTEXT),
        return_address=RA,
        context_bytes=context.CONTEXT_BYTES,
        can_hold_contexts=context.can_hold_contexts,
        opcodes=tuple(op for op in OPCODES.values() if op.since <= version),
        timing=TIMING,
        predicts_taken=_predicts_taken,
        alignment=_alignment,
        reset_state=context.RESET_STATE,
        enter_call=context.enter_call,
        leave_call=partial(context.leave_call, keeps_rounding=version > 0x130),
        elf_machine=44,
    )


TC1796 = _core("tc1796", 0x130)
TC1797 = _core("tc1797", 0x131)
CORES = {core.name: core for core in (TC1796, TC1797)}
