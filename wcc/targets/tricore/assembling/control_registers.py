"""The core's special function registers, which assembly names as `$psw`."""

from __future__ import annotations

import re

from wcc.targets.tricore.context import CONTROL_REGISTERS

# Each row is an address, and the names of the words from there on; a dash skips one.
_ROWS = {
    0x8000: "mmu_con mmu_asi mmu_id mmu_tva mmu_tpa mmu_tpx mmu_tfa - mmu_tfas",
    0x8100: "pma0 pma1 pma2",
    0x9000: "dcon2 bmacon dcon1 smacon dstr - datr deadd diear dietr ccdier",
    0x9040: "- miecon",
    0x9200: "pstr pcon1 pcon2 - piear pietr ccpier",
    0x9400: "compat",
    0xA000: "fpu_trap_con fpu_trap_pc fpu_trap_opc - fpu_trap_src1 fpu_trap_src2 fpu_trap_src3 - fpu_id",
    0xE400: "tps_con tps_timer0 tps_timer1 tps_timer2",
    0xFC0C: "m1cnt m2cnt m3cnt",
    0xFD00: "dbgsr - exevt crevt swevt - - - tr0evt tr1evt",
    0xFD40: "dms dcx dbgtcr",
    0xFE08: "pc - - - cpu_id",
}
_FIXED = {
    name: first + 4 * index for first, row in _ROWS.items() for index, name in enumerate(row.split())
} | {"cpuid": 0xFE18, **CONTROL_REGISTERS}
_WATCHDOG = ("wdtcon0", "wdtcon1", "wdtsr")
"""Not the core's, but start-up code for the chips before AURIX names them so."""
_RANGE = re.compile(r"([dc])pr([0-9]{1,2})_([0-3]?)([lu])")
_ENABLES = re.compile(r"(cpxe|dpre|dpwe)_([0-7])")
_MODES = re.compile(r"([dc])pm([0-3])")


def control_register(name: str, version: int) -> int | None:
    """The registers of memory protection are regular, and were rearranged for 1.6.1."""
    if bound := _RANGE.fullmatch(name):
        base = (0xC000 if bound[1] == "d" else 0xD000) + 4 * (bound[4] == "u")
        return base + (0x400 * int(bound[2]) + 8 * int(bound[3]) if bound[3] else 8 * int(bound[2]))
    if version >= 0x161 and (enables := _ENABLES.fullmatch(name)):
        group, index = divmod(int(enables[2]), 4)
        return 0xE000 + 0x10 * ("cpxe", "dpre", "dpwe").index(enables[1]) + 0x40 * group + 4 * index
    if version < 0x161 and (modes := _MODES.fullmatch(name)):
        return (0xE000 if modes[1] == "d" else 0xE200) + 0x80 * int(modes[2])
    if version < 0x161 and name in _WATCHDOG:
        return (0xF000_0020 if version < 0x131 else 0xF000_05F0) + 4 * _WATCHDOG.index(name)
    return 0x801C if name == "pma0" and version < 0x161 else _FIXED.get(name)
