"""The TriCore cores from 1.3 to 1.6.2. docs/timing-model.md gives each figure's source."""

from __future__ import annotations

from collections.abc import Mapping

from wcc.machine.core import Core
from wcc.machine.isa import Opcode, Pipe
from wcc.machine.timing import Cost, Timing
from wcc.targets.tricore import context
from wcc.targets.tricore.events import EVENTS
from wcc.targets.tricore.instructions import instruction_set
from wcc.targets.tricore.instructions.system import may_see_overflow
from wcc.targets.tricore.registers import RA, SP, UNITS, UPPER_CONTEXT, D

_CLASSES = {
    # (latency, repeat) on the 1.3, the 1.6E and the 1.6P
    "integer": ((1, 1), (1, 1), (1, 1)),
    "saturating": ((1, 1), (1, 1), (2, 1)),
    "bit_field": ((1, 1), (1, 1), (2, 1)),
    "permute": ((1, 1), (2, 1), (2, 1)),
    "multiply": ((3, 2), (2, 1), (2, 1)),
    "multiply_fraction": ((3, 2), (2, 1), (3, 1)),
    "multiply_add": ((3, 2), (2, 1), (3, 1)),
    "divide_setup": ((1, 1), (2, 1), (2, 1)),
    "divide_step": ((4, 4), (4, 3), (6, 3)),
    "divide": ((18, 18), (10, 9), (11, 9)),  # the 1.3 has only the steps, which add up to this
    "load": ((1, 1), (2, 1), (2, 1)),
    "load_address": ((2, 1), (3, 1), (3, 1)),
    "store": ((1, 1), (1, 1), (1, 1)),
    "read_modify_write": ((2, 2), (2, 2), (2, 2)),
    "swap": ((2, 2), (3, 2), (3, 2)),
    "address": ((1, 1), (1, 1), (1, 1)),
    "address_to_data": ((1, 1), (1, 1), (1, 1)),
    "data_to_address": ((1, 1), (1, 1), (1, 1)),
    "index_address": ((1, 1), (1, 1), (2, 1)),
    "system": ((1, 1), (1, 1), (1, 1)),
    "synchronise": ((1, 1), (1, 1), (1, 1)),
    "cache": ((1, 1), (1, 1), (1, 1)),
    "context": ((9, 9), (4, 4), (4, 4)),
    "context_transfer": ((9, 9), (9, 9), (9, 9)),
    "float_compare": ((1, 1), (1, 1), (1, 1)),
    "float": ((2, 2), (2, 1), (2, 1)),
    "float_multiply_add": ((3, 3), (3, 1), (3, 1)),
    "float_divide": ((15, 15), (8, 6), (8, 6)),
}
_CLASSES_13, _CLASSES_16E, _CLASSES_16P = (
    {name: Cost(*row[column]) for name, row in _CLASSES.items()} for column in range(3)
)

TIMING = Timing(
    classes=_CLASSES_13,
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
_TIMING_16P = TIMING._replace(
    classes=_CLASSES_16P,
    call=4,
    context_busy=0,
    predictor_entries=512,
    run_ahead=True,
    prefetch_after=2,
    store_buffer=6,
    line_fill=1,
    write_back=2,
)
_TIMING_16E = _TIMING_16P._replace(
    classes=_CLASSES_16E, loop_later=2, loop_levels=0, predictor_entries=0, store_buffer=2, line_fill=0
)

_DUAL_ISSUE = {Pipe.INTEGER: Pipe.LOAD_STORE}


def _predicts_taken(op: Opcode, address: int, target: int) -> bool:
    return op.size == 2 or target <= address


def _alignment(op: Opcode) -> int:
    """Data registers move at any even address. Address registers and atomic words need a multiple of 4."""
    if op.access is None or op.access.size == 1:
        return 1
    return 4 if op.mnemonic.endswith("a") or (op.access.loads and op.access.stores) else 2


def _core(name: str, version: int, timing: Timing, pairs: Mapping[Pipe, Pipe]) -> Core:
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
        opcodes=instruction_set(version),
        timing=timing,
        pairs=pairs,
        predicts_taken=_predicts_taken,
        alignment=_alignment,
        reset_state=context.RESET_STATE,
        enter_call=context.enter_call,
        leave_call=context.leave_call,
        events=EVENTS,
        record_overflow=context.record_overflow,
        may_see_overflow=may_see_overflow,
        elf_machine=44,
    )


TC1796 = _core("tc1796", 0x130, TIMING, _DUAL_ISSUE)
TC1797 = _core("tc1797", 0x131, TIMING, _DUAL_ISSUE)
CORES = {
    core.name: core
    for core in (
        TC1796,
        TC1797,
        _core("tc16", 0x160, _TIMING_16P, _DUAL_ISSUE),
        _core("tc16e", 0x161, _TIMING_16E, pairs={}),
        _core("tc16p", 0x161, _TIMING_16P, _DUAL_ISSUE),
        _core("tc162p", 0x162, _TIMING_16P, _DUAL_ISSUE),
    )
}
