"""Compares what Csmith's random programs print under wccpy with what they print under `gcc -m32`.

A seed gives the program. One that gcc's executable does not finish at once is skipped, and not counted.
A wrong result is blamed on the front end, the HIR passes or the back end by running the HIR on the host.

examples:
  python -m tools.csmith 0 1200
  python -m tools.csmith 0 100 --level="-O2 --wcet-aware"
  python -m tools.csmith 0 600 --small --qemu --level="-O2 --board testboard-tc27x"
  python -m tools.csmith 17 18 --keep failures --reduce
"""

from __future__ import annotations

import argparse
import multiprocessing
import re
import shlex
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import wcc
from tools.limits import OutOfTime, cpu_limit
from tools.qemu import run_in_qemu
from tools.safety.host import GCC
from wcc.compiler.reference import library_units
from wcc.compiler.result import MissingBound
from wcc.driver.arguments import parse
from wcc.hir.llvm import execute

HEADERS = "/usr/include/csmith"
LEVELS = ("-O0", "-O2")
_SIZE = "--max-funcs 4 --max-block-depth 3 --max-array-len-per-dim 4 --no-argc --concise"
_SMALL = "--max-funcs 2 --max-block-size 3 --max-array-dim 2 --max-struct-fields 4"
# Csmith takes the addresses of packed members, and TriCore traps on a misaligned access.
_PROFILES = (
    "--no-packed-struct",
    "--no-packed-struct --inline-function --max-expr-complexity 5 --max-block-size 6",
    "--no-pointers",
    "--no-packed-struct --no-volatiles --max-expr-complexity 4 --max-block-size 6",
)
_HOST_SECONDS = 0.3
_CPU_SECONDS = 120
_INSTRUCTIONS = 2_000_000_000
_STATEMENT = re.compile(r"\s+(?:if |for |else|\{|goto |break|continue|transparent_crc|[(+*-]|[glp]_\d+\b).*")


class Campaign(NamedTuple):
    levels: Sequence[str] = LEVELS
    keep: Path | None = None
    reduces: bool = False
    small: bool = False
    qemu: bool = False


_PLAIN = Campaign()


def generate(seed: int, folder: Path, small: bool = False) -> str:
    """Csmith reads the target's sizes from a file in its working folder."""
    (folder / "platform.info").write_text("integer size = 4\npointer size = 4\n")
    command = ["csmith", "--seed", str(seed), *_SIZE.split(), *_PROFILES[seed % len(_PROFILES)].split()]
    command += _SMALL.split() * small
    return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout


def host_output(source: Path) -> bytes | None:
    """None if the program does not compile, or does not finish at once."""
    program = source.with_suffix("")
    try:
        subprocess.run([*GCC, f"-I{HEADERS}", source, "-o", program], check=True, capture_output=True)
        return subprocess.run([program], check=True, capture_output=True, timeout=_HOST_SECONDS).stdout
    except subprocess.SubprocessError:
        return None


def fault_of(source: Path, level: str, expected: bytes, qemu: bool) -> str | None:
    options = parse([*shlex.split(level), "input.c"]).options._replace(include_dirs=(HEADERS,))
    try:
        with cpu_limit(_CPU_SECONDS):
            try:
                result = wcc.compile(source, options)
            except MissingBound as missing:
                result = missing.compilation
            run = result.run(_INSTRUCTIONS)
            if run.violations:
                return run.violations[0].message
            if run.stdout != expected:
                return _blame(source, result, expected)
            differs = qemu and run_in_qemu(result.elf, result.board, _CPU_SECONDS) != (0, expected)
            return "wrong result under QEMU" if differs else None
    except (Exception, OutOfTime) as failure:
        return f"{type(failure).__name__}: {failure}"


def _blame(source: Path, result: wcc.Compilation, expected: bytes) -> str:
    if execute(result.program, library_units(result.program)).stdout == expected:
        return "wrong result from the back end"
    plain = wcc.compile(source, include_dirs=(HEADERS,)).program
    is_right = execute(plain, library_units(plain)).stdout == expected
    return f"wrong result from {'a HIR pass' if is_right else 'the front end'}"


def reduce(lines: list[str], fails: Callable[[list[str]], bool]) -> list[str]:
    """Leave out statements and blocks, the largest first, for as long as the program fails."""
    while True:
        before, start = len(lines), 0
        while start < len(lines):
            shorter = lines[:start] + lines[_statement_end(lines, start) :]
            if _STATEMENT.fullmatch(lines[start]) and fails(shorter):
                lines = shorter
            else:
                start += 1
        if len(lines) == before:
            return lines


def _statement_end(lines: list[str], start: int) -> int:
    depth = 0
    for end in range(start, len(lines)):
        depth += lines[end].count("{") - lines[end].count("}")
        has_else = "".join(lines[end + 1 : end + 2]).strip() == "else"
        if depth <= 0 and lines[end].rstrip().endswith((";", "}")) and not has_else:
            return end + 1
    return len(lines)


def _fails_alike(source: Path, level: str, qemu: bool, fault: str, lines: list[str]) -> bool:
    source.write_text("\n".join(lines) + "\n")
    expected = host_output(source)
    return expected is not None and _kind(fault_of(source, level, expected, qemu) or "") == _kind(fault)


def _kind(fault: str) -> str:
    return re.sub(r"\w*\d\w*", "", fault.partition("\n")[0])[:60]


def try_seed(seed: int, campaign: Campaign = _PLAIN) -> str:
    """One of "agreed", "failed" and "skipped". Failures are printed."""
    with tempfile.TemporaryDirectory() as folder:
        source, text = Path(folder, f"seed{seed}.c"), generate(seed, Path(folder), campaign.small)
        source.write_text(text)
        expected = host_output(source)
        if expected is None:
            return "skipped"
        for level in campaign.levels:
            if fault := fault_of(source, level, expected, campaign.qemu):
                print(f"seed {seed} ({level}): {fault}", flush=True)
                if campaign.reduces:
                    fails = partial(_fails_alike, source, level, campaign.qemu, fault)
                    text = "\n".join(reduce(text.splitlines(), fails)) + "\n"
                if keep := campaign.keep:
                    keep.mkdir(parents=True, exist_ok=True)
                    (keep / source.name).write_text(text)
                return "failed"
    return "agreed"


def main(words: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m tools.csmith", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("first", type=int, help="the first seed")
    add("end", type=int, help="the seed after the last")
    add("--level", action="append", metavar="OPTIONS", help="repeatable; default: -O0 and -O2")
    add("--keep", type=Path, metavar="FOLDER", help="write each failing program there")
    add("--reduce", action="store_true", help="cut failing programs down first")
    add("--small", action="store_true", help="shorter programs")
    add("--qemu", action="store_true", help="also run under QEMU")
    add("-j", "--jobs", type=int, default=1, metavar="N")
    arguments = parser.parse_args(words)
    campaign = Campaign(
        arguments.level or LEVELS, arguments.keep, arguments.reduce, arguments.small, arguments.qemu
    )
    run = partial(try_seed, campaign=campaign)
    with multiprocessing.Pool(arguments.jobs) as pool:
        counts = Counter(pool.imap(run, range(arguments.first, arguments.end)))
    print(f"{counts['agreed']} programs agreed, {counts['failed']} failed, {counts['skipped']} were skipped")
    return int(bool(counts["failed"]))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
