"""Runs the timing probes on random boards in the simulator, and checks that their figures are recovered.

  python -m tools.probes FIRST END

The probes are written for a built-in board, and are not told what the random one has changed.
"""

from __future__ import annotations

import argparse
import sys
from functools import cache
from random import Random

from wcc.compiler.options import Options
from wcc.probing.fitting import Prober
from wcc.probing.measurements import Figures, Key, figure
from wcc.targets.tricore.boards import CATALOGUE, load_board

_RANGES = {
    **dict.fromkeys(("jump", "call", "loop_exit", "loop_later", "branch_taken", "branch_not_taken"), (1, 3)),
    **dict.fromkeys(("branch_mispredicted", "loop_first"), (4, 7)),
    **dict.fromkeys(("store_to_load", "context_busy", "line_fill", "write_back"), (0, 4)),
    **dict.fromkeys(("straddle", "loop_levels", "prefetch_after"), (1, 4)),
    "store_buffer": (0, 6),
    "repeat": (1, 4),
    "latency": (4, 12),
    "read": (2, 60),
    "fetch": (12, 30),
    "prefetch": (3, 11),
    "write": (6, 20),
}
"""Chosen so that no figure hides another, as a wrong prediction would if it cost the same as a right one."""
_CHOICES = {
    "fetch_width": (4, 8, 16, 32),
    "line_buffer": (8, 16, 32, 64),
    "predictor_entries": (0, 0, 16, 256, 1024),
    "run_ahead": (False, True),
}


@cache
def prober(name: str, cpu: int) -> Prober:
    return Prober(Options(board=name, core=cpu))


def random_figures(random: Random, probing: Prober) -> Figures:
    """A new value for every figure that the probes measure."""
    figures: Figures = {}
    for slope in probing.program.slopes:
        figures[slope.key] = figures[slope.also or slope.key] = random.randint(*_RANGES[slope.key[-1]])
    figures["timing", "loop_levels"] = random.randint(*_RANGES["loop_levels"])
    figures |= {("timing", name): random.choice(choices) for name, choices in _CHOICES.items()}
    for name in ("instruction", "data") if probing.board.layout.code[0].cached else ():
        ways, line = random.choice((1, 2, 2, 3, 4)), random.choice((16, 32, 64))
        shape = {"size": ways * line << random.randint(2, 6), "ways": ways, "line": line}
        figures |= {("cache", name, key): value for key, value in shape.items()}
    return figures


def check(seed: int) -> tuple[str, int, dict[Key, tuple[int, int]]]:
    """The board, how many figures were measured, and the true and the found value of each wrong one."""
    random = Random(seed)
    name = random.choice(CATALOGUE.boards())
    probing = prober(name, random.randrange(min(load_board(name).cpus, 2)))
    truth = probing.variant(random_figures(random, probing))
    fit = probing.fit(probing.program.times(probing.results_on(truth)))
    wrong = {
        key: (figure(truth, key), found) for key, found in fit.figures.items() if figure(truth, key) != found
    }
    return f"{name} core {probing.board.cpu}", len(fit.figures), wrong


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("first", type=int)
    parser.add_argument("end", type=int)
    arguments = parser.parse_args()
    figures = failures = 0
    for seed in range(arguments.first, arguments.end):
        board, count, wrong = check(seed)
        figures, failures = figures + count, failures + bool(wrong)
        for key, (true, found) in wrong.items():
            print(f"seed {seed}, {board}: {'.'.join(key)} is {true}, but {found} was found", flush=True)
    print(
        f"{arguments.end - arguments.first} boards, {figures:,} figures; {failures} boards were not recovered"
    )
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
