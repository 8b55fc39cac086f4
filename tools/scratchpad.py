"""Prints the bound with the code scratchpad alone, for room from a tenth of the code to all of it.

Each figure is a ratio to the bound at -O2. Programs without a bound are left out.

example: python -m tools.scratchpad examples --board tc1796-uncached
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path
from statistics import geometric_mean

import wcc
from tools.programs import Program, find_programs
from wcc.aware.memory.code import wcet_code_scratchpad
from wcc.aware.table import AWARE_PASSES


def bound(result: wcc.Compilation) -> int:
    return sum(entry.wcet for entry in result.entries)


def measure(program: Program, options: wcc.Options, shares: Iterable[int]) -> list[float]:
    plain = wcc.compile(program.sources, options)
    alone = {row.name: row.name == wcet_code_scratchpad.name for row in AWARE_PASSES}
    aware = options._replace(wcet_aware=True, passes=alone)
    return [
        bound(wcc.compile(program.sources, aware, code_scratchpad=plain.code_bytes * share // 100))
        / bound(plain)
        for share in shares
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--board", default="tc1796-uncached")
    parser.add_argument("--shares", default="10,20,50,100", help="the room, in per cent of the code")
    parser.add_argument("--only", default="*", help="names of programs or their folders, with commas")
    parser.add_argument("--skip", default="", help="likewise")
    parser.add_argument("--facts", type=Path, help="a folder with NAME.toml for the programs that need facts")
    arguments = parser.parse_args()
    shares = [int(share) for share in arguments.shares.split(",")]
    print(f"{'program':20}" + "".join(f"{share:7}%" for share in shares))
    rows = []
    for program in find_programs(arguments.folders):
        if not program.matches(arguments.only.split(",")) or program.matches(arguments.skip.split(",")):
            continue
        facts = arguments.facts and arguments.facts / f"{program.name}.toml"
        options = wcc.Options(
            level="2",
            board=arguments.board,
            wcet=True,
            facts=str(facts) if facts and facts.exists() else None,
        )
        try:
            rows.append(measure(program, options, shares))
        except wcc.CompileError as failure:
            print(f"{program.name:20}{failure.diagnostics[0].message}")
        else:
            print(f"{program.name:20}" + "".join(f"{ratio:8.3f}" for ratio in rows[-1]), flush=True)
    print(
        f"{'geometric mean':20}"
        + "".join(f"{geometric_mean(column):8.3f}" for column in zip(*rows, strict=True))
    )
    return 0 if rows else 1


if __name__ == "__main__":
    sys.exit(main())
