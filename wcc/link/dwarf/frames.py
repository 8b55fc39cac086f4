"""Frame descriptions: where the caller's stack pointer and the return address are, at each instruction."""

from __future__ import annotations

import struct
from collections.abc import Iterable

from wcc.link.dwarf.conventions import Conventions, FrameStep
from wcc.link.dwarf.encoding import VERSION, DebugSection, signed, unsigned
from wcc.link.module import WORD
from wcc.link.routine import Routine

_COMMON_ENTRY = b"\xff\xff\xff\xff"
_ADVANCE_LOC4, _SAME_VALUE, _DEF_CFA = 0x04, 0x08, 0x0C


def frame_section(routines: Iterable[Routine], conventions: Conventions) -> DebugSection:
    section, core = DebugSection(".debug_frame"), conventions.core
    start, link = section.begin(), unsigned(core.return_address.units[0])
    section.data += _COMMON_ENTRY + bytes((VERSION, 0)) + unsigned(1) + signed(1) + link
    section.data += _define(FrameStep(0, core.stack_pointer, 0)) + bytes((_SAME_VALUE,)) + link
    _end(section, start)
    for routine in routines:
        steps = conventions.prologue(routine)
        for part in routine.parts:
            start, at = section.begin(), 0
            section.refer(section.name)
            section.refer(part.symbol)
            section.data += struct.pack("<I", part.size)
            for step in steps[1:] if part is routine.parts[0] else [steps[-1]._replace(offset=0)]:
                section.data += struct.pack("<BI", _ADVANCE_LOC4, step.offset - at) + _define(step)
                at = step.offset
            _end(section, start)
    return section


def _define(step: FrameStep) -> bytes:
    return bytes((_DEF_CFA,)) + unsigned(step.base.units[0]) + unsigned(step.distance)


def _end(section: DebugSection, start: int) -> None:
    section.data += bytes(-len(section.data) % WORD)
    section.end(start)
