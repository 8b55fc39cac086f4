"""Runs an executable under Unicorn, and notes its accesses to volatile data."""

from __future__ import annotations

import ctypes
from collections.abc import Mapping
from typing import NamedTuple

import unicorn

import wcc
from tools.safety.idioms.memory import RETAINED_BYTE
from wcc.sim.executable import read_executable

_PAGE = 1 << 14
_INSTRUCTION_LIMIT = 1_000_000


class Access(NamedTuple):
    name: str
    offset: int
    size: int
    stored: int | None
    """None for a load."""


def trace(built: wcc.Compilation, watched: Mapping[str, range]) -> tuple[int | None, list[Access]]:
    """What `main` returns, and the accesses that it makes. RAM does not start as zeros."""
    board, program = built.board, read_executable(built.elf)
    assert board.exit_port is not None
    emulator, storage = unicorn.Uc(unicorn.UC_ARCH_TRICORE, unicorn.UC_MODE_LITTLE_ENDIAN), {}
    for memory in sorted(board.memories, key=lambda memory: memory.view_of is not None):
        size = -(-memory.size // _PAGE) * _PAGE
        if memory.view_of is None:
            storage[memory.name] = ctypes.create_string_buffer(size)
            ctypes.memset(storage[memory.name], RETAINED_BYTE, size)
        emulator.mem_map_ptr(memory.base, size, unicorn.UC_PROT_ALL, storage[memory.view_of or memory.name])
    emulator.mem_map(board.exit_port, _PAGE)
    for address, data in program.segments:
        emulator.mem_write(address, data)
    accesses: list[Access] = []
    results: list[int] = []

    def note(_: object, kind: int, address: int, size: int, value: int, name: str) -> None:
        stored = value % (1 << 8 * size) if kind == unicorn.UC_MEM_WRITE else None
        accesses.append(Access(name, address - watched[name].start, size, stored))

    def finish(_: object, kind: int, address: int, size: int, value: int, data: object) -> None:
        results.append(value)
        emulator.emu_stop()

    for name, addresses in watched.items():
        kinds = unicorn.UC_HOOK_MEM_READ | unicorn.UC_HOOK_MEM_WRITE
        emulator.hook_add(kinds, note, name, addresses.start, addresses.stop - 1)
    emulator.hook_add(unicorn.UC_HOOK_MEM_WRITE, finish, None, board.exit_port, board.exit_port)
    main = program.symbols["main"]
    emulator.hook_add(unicorn.UC_HOOK_CODE, lambda *_: accesses.clear(), None, main, main)
    emulator.emu_start(program.entry, 0, count=_INSTRUCTION_LIMIT)
    return next(iter(results), None), accesses
