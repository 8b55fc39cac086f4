"""Prints how many of each program's executed loops get a bound with no pragma, from `main`.

A bound is exact if it equals the most passes that the run completes in one entry into the loop.
The exit status is 1 if a bound is below that, or the run contradicts any other inferred fact.

example: python -m tools.loops examples
"""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path
from typing import NamedTuple

import wcc
from tools.programs import Program, find_programs
from wcc.compiler.result import MissingBound
from wcc.support.diagnostics import Span


class Row(NamedTuple):
    place: str
    bound: int | None
    observed: int


def measure(program: Program, level: str) -> tuple[list[Row], list[str]]:
    """The executed loops, and the run's violations."""
    options = wcc.Options(level=level, wcet=True, entries=("main",), ignore_flow_facts=True)
    try:
        result = wcc.compile(program.sources, options)
    except MissingBound as missing:
        result = missing.compilation
    run = result.run()
    bounds: dict[Span, list[int | None]] = {}
    for loop in result.loops:
        bounds.setdefault(loop.span, []).append(loop.max)
    # The loops of one macro share a place, and are judged as one.
    rows = [
        Row(str(span), None if None in found else max(found), run.loops[span].max)
        for span, found in bounds.items()
        if span in run.loops
    ]
    return rows, [str(violation) for violation in run.violations]


def line(name: str, rows: list[Row]) -> str:
    bounded = [row for row in rows if row.bound is not None]
    counts = (
        len(bounded),
        sum(row.bound == row.observed for row in bounded),
        sum(row.bound < row.observed for row in bounded),
    )
    return f"{name:20}{len(rows):6}" + "".join(f"{n:8}{n / max(len(rows), 1):7.1%}" for n in counts)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--only", default="*", help="names of programs or their folders, with commas")
    parser.add_argument("--skip", default="", help="likewise")
    parser.add_argument("--level", default="2")
    parser.add_argument("--list", action="store_true", help="list the loops whose bound is not exact")
    parser.add_argument("--json", type=Path, help="write every loop's place, bound and observed count")
    arguments = parser.parse_args()
    print(f"{'program':20}{'loops':>6}{'bounded':>15}{'exact':>15}{'too low':>15}")
    found, faults = {}, 0
    for program in find_programs(arguments.folders):
        if not program.matches(arguments.only.split(",")) or program.matches(arguments.skip.split(",")):
            continue
        rows, violations = measure(program, arguments.level)
        found[program.name] = rows
        faults += len(violations) + sum(row.bound is not None and row.bound < row.observed for row in rows)
        inexact = [row for row in rows if arguments.list and row.bound != row.observed]
        details = [f"  {row.place}: bound {row.bound}, observed {row.observed}" for row in inexact]
        print(line(program.name, rows), *details, *violations, sep="\n", flush=True)
    print(line("all", [row for rows in found.values() for row in rows]))
    if arguments.json:
        arguments.json.write_text(json.dumps(found, indent=1))
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
