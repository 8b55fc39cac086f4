"""Writes one program, and the board that it needs."""

from __future__ import annotations

from collections.abc import Sequence
from random import Random
from typing import NamedTuple

from tools.safety.idioms import memory, registers
from tools.safety.idioms.writer import PRELUDE, Writer
from tools.safety.source import Node

IDIOMS = {**memory.IDIOMS, **registers.IDIOMS}
PLAIN_BOARD = 'format = 1\nbase = "testboard"\n'
PLAIN_DEFINES = ("DEVICE_BASE=0xA1300000", "RAM_VIEW=0", "FLASH_VIEW=0")
"""For the board that QEMU has, whose device is RAM that the program does not own."""

_CHIP_DEFINES = ("DEVICE_BASE=0xF0100000", "RAM_VIEW=0x10000000", "FLASH_VIEW=0x20000000")
_CHIP_MEMORIES = """\
[memory]
flash_uncached = { base = 0xA000_0000, size = "2M", read = 21, view_of = "flash" }
ldram_remote = { base = 0xE000_0000, size = "48K", read = 14, write = 14, view_of = "ldram" }
devices = { base = 0xF010_0000, size = "64K", read = 17, write = 17, peripheral = true }
"""


class Firmware(NamedTuple):
    program: list[Node]
    board: str
    defines: tuple[str, ...]


def generate_firmware(random: Random, names: Sequence[str] = ()) -> Firmware:
    """`names` are the idioms to choose from; none stands for all."""
    writer = Writer(random)
    shared = [PRELUDE, *memory.outside_declarations(writer), *registers.declarations(writer)]
    program, calls = [Node("\n".join(shared), optional=False)], []
    weights = [4 if name in registers.IDIOMS else 1 for name in names or IDIOMS]
    for name in random.choices(list(names or IDIOMS), weights, k=random.randint(1, 3)):
        statements = [Node(each, optional=False) for each in IDIOMS[name](writer) if each]
        function = writer.name(name.replace("-", "_"))
        prefix = writer.pick("static ", "", "__attribute__((noinline)) ")
        program += map(Node, writer.declarations)
        program.append(Node(f"{prefix}void {function}(void) {{", statements, "}"))
        calls.append(Node(f"{function}();"))
        writer.declarations.clear()
    program.append(Node("void task(void) {", calls, "}", optional=False))
    program.append(Node("int main(void) { task(); return failed; }", optional=False))
    if writer.uses_views or random.random() < 0.2:
        return Firmware(program, PLAIN_BOARD + _CHIP_MEMORIES, _CHIP_DEFINES)
    return Firmware(program, PLAIN_BOARD, PLAIN_DEFINES)
