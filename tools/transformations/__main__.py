"""python -m tools.transformations [--first SEED] [--count N] [--show SEED]"""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from random import Random

from tools import transformations
from tools.transformations import generator
from tools.transformations.case import check


def main() -> int:
    parser = argparse.ArgumentParser(description=transformations.__doc__)
    parser.add_argument("--first", type=int, default=0, metavar="SEED")
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--show", type=int, metavar="SEED", help="print one case's program")
    arguments = parser.parse_args()
    if arguments.show is not None:
        print(generator.program(Random(arguments.show)))
        return 0
    applied, failures = Counter(), 0
    for seed in range(arguments.first, arguments.first + arguments.count):
        try:
            applied += check(seed)
        except Exception as failure:
            failures += 1
            print(f"{seed}: {failure!r}", flush=True)
    print(", ".join(f"{name} {count}" for name, count in sorted(applied.items())))
    print(f"{arguments.count} cases, {failures} failed")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
