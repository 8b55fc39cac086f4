"""Reads a board from TOML. docs/boards.md describes the keys."""

from __future__ import annotations

import os
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from wcc.machine.board import Board, Cache, Core, Layout, Memory
from wcc.machine.timing_file import MAX_CYCLES, read_timing
from wcc.support.diagnostics import NOWHERE, CompileError
from wcc.support.tables import Table, suggestion

FORMAT = 1
MAX_MEMORIES = 64
MAX_WAYS = 16
MAX_CACHE_BYTES = 1 << 20
_ADDRESS_SPACE = 1 << 32
_MEMORY_GRAIN = 256
"""Memories start and end on a multiple of this, the longest line, so no line lies in two of them."""
_SIZE_UNITS = {"K": 1 << 10, "M": 1 << 20}
_SUFFIX = ".toml"


class Catalogue(NamedTuple):
    """What a target offers: its cores by name, and the folder of its built-in board files."""

    cores: Mapping[str, Core]
    folder: str

    def boards(self) -> list[str]:
        return sorted(
            name.removesuffix(_SUFFIX) for name in os.listdir(self.folder) if name.endswith(_SUFFIX)
        )


def read_board(name: str, catalogue: Catalogue, cpu: str | None = None) -> Board:
    """The built-in board `name`, or else the one in the file `name`. `cpu` replaces its core."""
    path = _locate(name, "", catalogue)
    if path is None:
        hint = f"give a {_SUFFIX} file or one of: {', '.join(catalogue.boards())}"
        raise CompileError.at(NOWHERE, f"unknown board '{name}'", hint)
    top = _read(path, catalogue, ())
    if cpu is not None:
        top.values["core"] = cpu
    return _board(top, os.path.basename(path).removesuffix(_SUFFIX), catalogue)


class _Table(Table):
    def size(self, key: str, low: int, high: int, multiple: int) -> int:
        value = self.values.get(key)
        if isinstance(value, str):
            digits, unit = value[:-1].strip(), value[-1:]
            if not (digits.isdecimal() and len(digits) < 10 and unit in _SIZE_UNITS):
                self.fail(key, 'must be a number of bytes, or a size such as "16K" or "2M"')
            self.values[key] = int(digits) * _SIZE_UNITS[unit]
        size = self.integer(key, low, high)
        if size % multiple:
            self.fail(key, f"must be a multiple of {multiple}")
        return size


def _locate(name: str, folder: str, catalogue: Catalogue) -> str | None:
    if name in catalogue.boards():
        return os.path.join(catalogue.folder, name + _SUFFIX)
    path = os.path.join(folder, name)
    return path if name.endswith(_SUFFIX) or os.path.isfile(path) else None


def _read(path: str, catalogue: Catalogue, heirs: tuple[str, ...]) -> _Table:
    """The file's keys laid over those of its base."""
    top = _Table.read(path, "board", FORMAT)
    if "base" not in top.values:
        return top
    name = top.get("base", str, "the name of a board or a board file")
    base = _locate(name, os.path.dirname(path), catalogue)
    if base is None:
        top.fail("base", f"names an unknown board, '{name}'", suggestion(name, catalogue.boards()))
    if not os.path.isfile(base):
        top.fail("base", f"names a file that does not exist, '{name}'")
    heirs = (*heirs, os.path.realpath(path))
    if os.path.realpath(base) in heirs:
        top.fail("base", "makes the board inherit from itself")
    inherited = _read(base, catalogue, heirs).values
    inherited.pop("name", None)
    return _Table(_merged(inherited, top.values), top.source)


def _merged(base: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """Tables merge key by key, and `false` removes an inherited key."""
    merged = dict(base)
    for key, value in own.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            merged[key] = _merged(base[key], value)
        elif value is False and key in base:
            del merged[key]
        else:
            merged[key] = value
    return merged


def _board(top: _Table, default_name: str, catalogue: Catalogue) -> Board:
    ports = ("exit_port", "console_port")
    top.only(("format", "base", "name", "core", "clock_mhz", *ports, "memory", "cache", "layout", "timing"))
    core: Core = top.choose("core", top.values.get("core"), catalogue.cores, "core")
    clock = top.values.get("clock_mhz")
    if not isinstance(clock, int | float) or isinstance(clock, bool) or not 0.001 <= clock <= 100_000:
        top.fail("clock_mhz", "must be a number between 0.001 and 100000")
    memories = _memories(top.table("memory"))
    exit_port, console_port = (_port(top, key, memories) for key in ports)
    if exit_port == console_port:
        top.fail("console_port", "must differ from 'exit_port'")
    caches = top.table("cache")
    caches.only(("instruction", "data"))
    return Board(
        name=top.get("name", str, "a string", default_name),
        clock_mhz=clock,
        core=core,
        memories=tuple(memories.values()),
        layout=_layout(top.table("layout"), memories, core),
        icache=_cache(caches, "instruction"),
        dcache=_cache(caches, "data"),
        timing=read_timing(top.table("timing"), core.timing),
        exit_port=exit_port,
        console_port=console_port,
    )


def _port(top: _Table, key: str, memories: dict[str, Memory]) -> int:
    address = top.size(key, 0, _ADDRESS_SPACE - 4, multiple=4)
    for memory in memories.values():
        if memory.holds(address):
            top.fail(key, f"lies inside memory '{memory.name}'")
    return address


def _memories(table: _Table) -> dict[str, Memory]:
    if len(table.values) > MAX_MEMORIES:
        table.fail(list(table.values)[-1], f"is one memory too many: the limit is {MAX_MEMORIES}")
    memories = {name: _memory(name, table.table(name)) for name in table.values}
    for lower, upper in pairwise(sorted(memories.values(), key=lambda memory: memory.base)):
        if upper.base < lower.end:
            table.fail(upper.name, f"overlaps memory '{lower.name}'")
    for memory in memories.values():
        if memory.view_of is not None:
            view = table.table(memory.name)
            shown: Memory = view.choose("view_of", memory.view_of, memories, "memory")
            if shown.view_of is not None:
                view.fail("view_of", "must not name another view")
            if memory.size > shown.size:
                view.fail("size", f"must not exceed the size of '{shown.name}'")
    return memories


def _memory(name: str, table: _Table) -> Memory:
    table.only(Memory._fields[1:])
    base = table.size("base", 0, _ADDRESS_SPACE - _MEMORY_GRAIN, _MEMORY_GRAIN)
    return Memory(
        name=name,
        base=base,
        size=table.size("size", _MEMORY_GRAIN, min(_ADDRESS_SPACE - base, 1 << 28), _MEMORY_GRAIN),
        fetch=table.integer("fetch", 0, MAX_CYCLES, 0),
        read=table.integer("read", 1, MAX_CYCLES),
        write=table.integer("write", 0, MAX_CYCLES, 0),
        cached=table.get("cached", bool, "true or false", False),
        view_of=table.get("view_of", str, "the name of a memory") if "view_of" in table.values else None,
    )


def _cache(caches: _Table, key: str) -> Cache | None:
    if caches.values.get(key, False) is False:
        return None
    table = caches.table(key)
    table.only(Cache._fields)
    ways = table.integer("ways", 1, MAX_WAYS)
    line = table.power_of_two("line", 8, _MEMORY_GRAIN)
    cache = Cache(table.size("size", 0, MAX_CACHE_BYTES, ways * line), ways, line)
    if cache.sets & cache.sets - 1:
        table.fail("size", "must be ways * line * a power of two")
    return cache if cache.size else None


def _layout(table: _Table, memories: dict[str, Memory], core: Core) -> Layout:
    table.only(Layout._fields)

    def places(key: str, ability: str) -> tuple[Memory, ...]:
        names = table.values.get(key)
        chosen = tuple(
            table.choose(key, name, memories, "memory")
            for name in (names if isinstance(names, list) and names else [names])
        )
        for memory in chosen:
            if not getattr(memory, ability):
                table.fail(key, f"names memory '{memory.name}', which has no '{ability}' time")
        return chosen

    def scratchpad(key: str, ability: str) -> Memory | None:
        if isinstance(table.values.get(key), list):
            table.fail(key, "must be the name of a memory")
        return places(key, ability)[0] if key in table.values else None

    layout = Layout(
        code=places("code", "fetch"),
        constants=places("constants", "read"),
        data=places("data", "write"),
        stack=places("stack", "write"),
        contexts=places("contexts", "write"),
        code_scratchpad=scratchpad("code_scratchpad", "fetch"),
        data_scratchpad=scratchpad("data_scratchpad", "write"),
        stack_size=table.size("stack_size", 8, _ADDRESS_SPACE, multiple=8),
        context_size=table.size("context_size", 4 * core.context_bytes, _ADDRESS_SPACE, core.context_bytes),
    )
    for memory in layout.contexts:
        if not core.can_hold_contexts(memory):
            table.fail("contexts", f"names memory '{memory.name}', where the core cannot address a context")
    return layout
