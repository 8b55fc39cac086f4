"""Prints the simulator's cycles beside those that were measured on real chips.

The counter logs need nothing more. CoreMark and Dhrystone need a tricore-gcc and the measured sources.

examples:
  python -m tools.silicon
  python -m tools.silicon --gcc tricore-gcc --tc2xx tricore-demo --tc1782 TC1782-Demo --library libc.a
"""

from __future__ import annotations

import argparse
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from tools.silicon import benchmarks
from tools.silicon.figures import table
from tools.silicon.loops import counter_logs


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m tools.silicon", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("--gcc", default="tricore-gcc", metavar="COMMAND")
    add("--tc2xx", type=Path, metavar="FOLDER", help="a checkout of zhanzr/tricore-demo at 13da703")
    add("--tc1782", type=Path, metavar="FOLDER", help="a checkout of zhanzr/TC1782-Demo at 612a344")
    add(
        "--library", type=Path, nargs="+", default=(), metavar="FILE", help="newlib's archive, or its C files"
    )
    return parser


def main(words: Sequence[str]) -> int:
    parser = _parser()
    arguments = parser.parse_args(words)
    peer, figures = benchmarks.Peer(arguments.gcc, arguments.library), list(counter_logs())
    try:
        figures += benchmarks.single_core_tc2xx(peer, arguments.tc2xx) if arguments.tc2xx else ()
        figures += benchmarks.tc1782(peer, arguments.tc1782) if arguments.tc1782 else ()
    except (OSError, subprocess.CalledProcessError) as error:
        parser.exit(1, f"{parser.prog}: error: {error}\n")
    print(table(figures))
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
