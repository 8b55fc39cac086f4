"""Random boards: caches small enough for generated programs to conflict, and every timing figure varied."""

from __future__ import annotations

from functools import cache
from random import Random
from typing import NamedTuple

from wcc.targets.tricore.boards import CATALOGUE, load_board

_VARIED = "testboard"
_ROOM = 64 * 1024


class RandomBoard(NamedTuple):
    text: str
    """Of a board file."""
    cpu: int = 0


def random_board(random: Random, core: str) -> RandomBoard:
    """A third of them are a built-in board as it is, if one has this core."""
    if _built_in(core) and random.random() < 1 / 3:
        name, cpu = random.choice(_built_in(core))
        return RandomBoard(f'format = 1\nbase = "{name}"\n', cpu)
    lines = ["format = 1", f'base = "{_VARIED}"', f'core = "{core}"', *_memories(random)]
    lines += ["[cache]", f"instruction = {_cache(random, '') if random.random() < 0.7 else 'false'}"]
    stores = random.choice(("through", "back", "back", "drop"))
    lines += [f"data = {_cache(random, f', stores = {stores!r}')}"]
    lines += ["[timing]", f"run_ahead = {'true' if random.random() < 0.75 else 'false'}"]
    lines += _figures(random) if random.random() < 0.7 else []
    return RandomBoard("".join(f"{line}\n" for line in lines))


@cache
def _built_in(core: str) -> list[tuple[str, int]]:
    """The CPUs with this core and with room for the largest table."""
    boards = (
        load_board(name, None, cpu)
        for name in CATALOGUE.boards()
        for cpu in range(min(load_board(name).cpus, 2))
    )
    return [
        (board.name, board.cpu)
        for board in boards
        if board.core.name == core and any(memory.size >= _ROOM for memory in board.layout.data)
    ]


def _memories(random: Random) -> list[str]:
    """A part of the model that costs nothing leaves no slack in which a fault of another could hide."""
    fetch, read, write = (random.randint(2, most) if random.random() < 0.65 else 1 for most in (22, 12, 12))
    cached = "true" if random.random() < 0.5 else "false"
    lines = ["[memory]", f"flash = {{ fetch = {fetch}, prefetch = {random.randint(0, fetch)} }}"]
    lines += [
        f'external = {{ size = "256K", read = {read}, write = {write}, cached = {cached} }}',
        "[layout]",
    ]
    return lines + [f'{part} = "external"' for part in ("data", "stack") if random.random() < 0.5]


def _cache(random: Random, more: str) -> str:
    ways, line, sets = random.choice((1, 2, 2, 4)), random.choice((8, 16, 32)), random.choice((1, 2, 4, 16))
    return f"{{ size = {ways * line * sets}, ways = {ways}, line = {line}{more} }}"


def _figures(random: Random) -> list[str]:
    figures = {name: random.randint(1, 3) for name in ("jump", "call", "loop_exit", "loop_later")}
    figures |= {name: random.randint(1, 3) for name in ("branch_taken", "branch_not_taken", "prefetch_after")}
    figures |= {name: random.randint(3, 6) for name in ("branch_mispredicted", "loop_first")}
    penalties = ("context_busy", "store_to_load", "straddle", "line_fill", "write_back", "store_buffer")
    figures |= {name: random.randint(0, 4) for name in penalties}
    figures |= {name: random.choice((4, 8, 16, 32)) for name in ("fetch_width", "line_buffer")}
    figures["loop_levels"] = random.choice((0, 0, 1, 2, 3))
    figures["predictor_entries"] = random.choice((0, 0, 4, 256))
    lines = [*(f"{name} = {value}" for name, value in figures.items()), "[timing.classes]"]
    for name in CATALOGUE.cores["tc1797"].timing.classes:
        if random.random() < 0.3:
            repeat = random.randint(1, 3)
            lines.append(f"{name} = {{ latency = {repeat + random.randint(0, 3)}, repeat = {repeat} }}")
    return lines
