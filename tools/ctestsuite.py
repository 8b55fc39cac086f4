"""Runs c-testsuite: each NAME.c of a folder must return 0 and print what NAME.c.expected holds.

example:
  python -m tools.ctestsuite c-testsuite/tests/single-exec --level=-O0 --level=-O2
"""

from __future__ import annotations

import argparse
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

import wcc
from tools.limits import OutOfTime, cpu_limit
from tools.qemu import run_in_qemu
from wcc.driver.arguments import parse

_CPU_SECONDS = 120


def fault_of(source: Path, options: wcc.Options, qemu: bool = False) -> str | None:
    try:
        with cpu_limit(_CPU_SECONDS):
            result = wcc.compile(source, options)
            run = result.run()
    except (Exception, OutOfTime) as failure:
        return str(failure).partition("\n")[0]
    if run.violations:
        return str(run.violations[0])
    if run.return_value:
        return f"main returned {run.return_value}"
    if qemu and run_in_qemu(result.elf, result.board, _CPU_SECONDS) != (0, run.stdout):
        return "QEMU and the simulator differ"
    return None if run.stdout == Path(f"{source}.expected").read_bytes() else "the output differs"


def main(words: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m tools.ctestsuite", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--level", action="append", metavar="OPTIONS", help="repeatable; default: -O2")
    parser.add_argument("--qemu", action="store_true", help="also run under QEMU")
    arguments = parser.parse_args(words)
    sources = sorted(path.with_suffix("") for path in arguments.folder.glob("*.c.expected"))
    if not sources:
        parser.error(f"{arguments.folder} holds no NAME.c.expected")
    for level in arguments.level or ["-O2"]:
        options, passed = parse([*shlex.split(level), "input.c"]).options, 0
        for source in sources:
            if fault := fault_of(source, options, arguments.qemu):
                print(f"{source.name} ({level}): {fault}", flush=True)
            passed += not fault
        print(f"{level}: {passed} of {len(sources)} programs pass")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
