"""python -m tools.initialised FIRST END [--keep FOLDER]"""

from __future__ import annotations

import argparse
import sys
import tempfile
from pathlib import Path

from tools.initialised.case import check


def main() -> int:
    parser = argparse.ArgumentParser(description="Check bounds with --init against runs of random programs.")
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("end", type=int, help="one past the last seed")
    parser.add_argument("--keep", type=Path, help="a folder for the programs")
    arguments = parser.parse_args()
    seeds, failed, settled = range(arguments.first, arguments.end), 0, 0
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for seed in seeds:
            outcome = check(seed, folder)
            failed, settled = failed + bool(outcome.faults), settled + outcome.settled
            for fault in outcome.faults:
                print(f"seed {seed}: {fault}", flush=True)
    print(f"{len(seeds)} programs, {settled} settled members, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
