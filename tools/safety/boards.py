"""Random boards: caches small enough for generated programs to conflict, and every timing figure varied."""

from __future__ import annotations

from random import Random

from wcc.targets.tricore.boards import CATALOGUE, load_board


def random_board(random: Random) -> str:
    """The text of a board file. Half of them are a built-in board as it is."""
    base = random.choice(CATALOGUE.boards())
    lines = ["format = 1", f'base = "{base}"']
    if random.random() < 0.5:
        lines += ["[cache]", *(f"{kind} = {_cache(random)}" for kind in ("instruction", "data"))]
        lines += ["[timing]", f"predictor_entries = {random.choice((0, 0, 4, 256))}"]
        if random.random() < 0.7:
            lines += _figures(random, base)
    return "".join(f"{line}\n" for line in lines)


def _cache(random: Random) -> str:
    ways, line, sets = random.choice((1, 2, 2, 4)), random.choice((8, 16, 32)), random.choice((1, 2, 4, 16))
    return f"{{ size = {ways * line * sets}, ways = {ways}, line = {line} }}"


def _figures(random: Random, base: str) -> list[str]:
    figures = {name: random.randint(1, 3) for name in ("jump", "call", "loop_exit", "loop_later")}
    figures |= {name: random.randint(1, 3) for name in ("branch_taken", "branch_not_taken")}
    figures |= {name: random.randint(3, 6) for name in ("branch_mispredicted", "loop_first")}
    figures |= {name: random.randint(0, 4) for name in ("context_busy", "store_to_load", "straddle")}
    figures |= {name: random.choice((4, 8, 16, 32)) for name in ("fetch_width", "line_buffer")}
    figures["loop_levels"] = random.choice((0, 0, 1, 2, 3))
    lines = [*(f"{name} = {value}" for name, value in figures.items()), "[timing.classes]"]
    for name in load_board(base).timing.classes:
        if random.random() < 0.3:
            repeat = random.randint(1, 3)
            lines.append(f"{name} = {{ latency = {repeat + random.randint(0, 3)}, repeat = {repeat} }}")
    return lines
