"""Reads the `memory`, `cache` and `layout` tables of a board file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any

from wcc.machine.board import Cache, Core, Layout, Memory
from wcc.machine.board_table import ADDRESS_SPACE, MEMORY_GRAIN, BoardTable
from wcc.machine.timing_file import MAX_CYCLES

MAX_MEMORIES = 100
MAX_WAYS = 16
MAX_CACHE_BYTES = 1 << 20
_STORE_POLICIES = {name: name for name in ("through", "back", "drop")}


def read_memories(table: BoardTable) -> dict[str, Memory]:
    """No two of the result overlap."""
    if len(table.values) > MAX_MEMORIES:
        table.fail(list(table.values)[-1], f"is one memory too many: the limit is {MAX_MEMORIES}")
    declared = {name: _memory(name, _completed(table, name)) for name in table.values}
    memories = {piece.name: piece for each in declared.values() for piece in _pieces(each, declared.values())}
    for lower, upper in pairwise(sorted(memories.values(), key=lambda memory: memory.base)):
        if upper.base < lower.end:
            table.fail(upper.name, f"overlaps memory '{lower.name}'")
    for memory in declared.values():
        if memory.view_of is not None:
            view, shown = table.table(memory.name), declared[memory.view_of]
            if shown.view_of is not None:
                view.fail("view_of", "must not name another view")
            if shown.peripheral or memory.peripheral:
                view.fail("view_of", "must not be used with peripheral space")
            if memory.size > shown.size:
                view.fail("size", f"must not exceed the size of '{shown.name}'")
    return memories


def _completed(memories: BoardTable, name: str) -> BoardTable:
    """A view that states no `read` time takes the size and the times of the memory that it shows."""
    table = memories.table(name)
    if "view_of" in table.values:
        shown = table.get("view_of", str, "the name of a memory")
        table.choose("view_of", shown, memories.values, "memory")
        if "read" not in table.values:
            table.values = {**memories.table(shown).values, "cached": False, "base": None, **table.values}
    return table


def _memory(name: str, table: BoardTable) -> Memory:
    table.only(Memory._fields[1:])
    base = table.size("base", 0, ADDRESS_SPACE - MEMORY_GRAIN, MEMORY_GRAIN)
    memory = Memory(
        name=name,
        base=base,
        size=table.size("size", MEMORY_GRAIN, min(ADDRESS_SPACE - base, 1 << 28), MEMORY_GRAIN),
        fetch=table.integer("fetch", 0, MAX_CYCLES, 0),
        read=table.integer("read", 1, MAX_CYCLES),
        write=table.integer("write", 0, MAX_CYCLES, 0),
        cached=table.get("cached", bool, "true or false", False),
        view_of=table.values.get("view_of"),
        **_optional_figures(table, Memory._field_defaults),
    )
    for key in ("cached", "fetch"):
        if memory.peripheral and getattr(memory, key):
            table.fail(key, "must not be given for peripheral space")
    return memory


def _optional_figures(table: BoardTable, defaults: Mapping[str, object]) -> dict[str, Any]:
    return {
        key: table.get(key, bool, "true or false", default)
        if isinstance(default, bool)
        else table.integer(key, 0, MAX_CYCLES, default)
        for key, default in defaults.items()
        if isinstance(default, int)
    }


def _pieces(memory: Memory, memories: Iterable[Memory]) -> Iterator[Memory]:
    """Peripheral space gives way to memories, and to smaller peripherals, that lie in it."""
    if not memory.peripheral:
        yield memory
        return
    holes = sorted((m.base, m.end) for m in memories if not m.peripheral or m.size < memory.size)
    start = memory.base
    for low, high in (*holes, (memory.end, memory.end)):
        if start < (end := min(low, memory.end)):
            name = memory.name if start == memory.base else f"{memory.name}@{start:#x}"
            yield memory._replace(name=name, base=start, size=end - start)
        start = max(start, high)


def read_cache(caches: BoardTable, key: str) -> Cache | None:
    if caches.values.get(key, False) is False:
        return None
    table = caches.table(key)
    table.only(Cache._fields)
    ways = table.integer("ways", 1, MAX_WAYS)
    line = table.power_of_two("line", 8, MEMORY_GRAIN)
    size = table.size("size", 0, MAX_CACHE_BYTES, ways * line)
    stores = table.choose("stores", table.values.get("stores", "through"), _STORE_POLICIES, "policy")
    cache = Cache(size, ways, line, stores, **_optional_figures(table, Cache._field_defaults))
    if cache.sets & cache.sets - 1:
        table.fail("size", "must be ways * line * a power of two")
    return cache if cache.size else None


def read_layout(table: BoardTable, memories: dict[str, Memory], core: Core) -> Layout:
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
            if memory.peripheral:
                table.fail(key, f"names memory '{memory.name}', which is peripheral space")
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
        stack_size=table.size("stack_size", 8, ADDRESS_SPACE, multiple=8),
        context_size=table.size("context_size", 4 * core.context_bytes, ADDRESS_SPACE, core.context_bytes),
    )
    for memory in layout.contexts:
        if not core.can_hold_contexts(memory):
            table.fail("contexts", f"names memory '{memory.name}', where the core cannot address a context")
    return layout
