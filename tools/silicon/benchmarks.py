"""CoreMark and Dhrystone, built from the sources that were timed on a TC212, a TC234 and a TC1782.

The measured figures are worked out from the logs in the README files of zhanzr/tricore-demo (13da703, and
0723071 for -O1) and zhanzr/TC1782-Demo (612a344) on GitHub. Drivers are left out: they are not in the loops.
"""

from __future__ import annotations

import re
import shlex
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import wcc
from tools.silicon.figures import Figure, Runner
from wcc.driver.arguments import parse
from wcc.machine.board import Cache

_FASTEST = "-O3 -ffast-math -funroll-loops -finline-functions -fno-math-errno"
_CYCLES_TOLERANCE, _RATIO_TOLERANCE = 0.15, 0.20
_TC1782_CACHED, _TC1782_UNCACHED = 287, 456
_DATA_LINE_BUFFER = Cache(size=16, ways=1, line=16)
"""What a 1.3.1 core has when its D-cache is off."""

_HEADER = """
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#define RAM_FUNC
#define PRINTF print_nothing
#define printf print_nothing
#define configTICK_RATE_HZ 1000
#define COMPILER_NAME ""
extern volatile int iterations;
int print_nothing(const char *format, ...);
uint32_t HAL_GetTick(void), get_tick_count(void), GetFreeRTOSRunTimeTicks(void);
"""
_HARNESS = """
volatile int iterations = 1;
int print_nothing(const char *format, ...) { return 0; }
unsigned long HAL_GetTick(void) { return 0; }
unsigned long get_tick_count(void) { return 0; }
unsigned long GetFreeRTOSRunTimeTicks(void) { return 0; }
void *malloc(unsigned long size) { static long long heap[64]; static int used; return heap + 8 * used++; }
void free(void *block) {}
void BENCHMARK(int);
int main(void) { BENCHMARK(0); return 0; }
"""
_DRIVERS = ("custom_def.h", "utils.h", "serial.h", "ticks.h", "dts.h", "IfxScuCcu.h", "IfxCpu.h")


class Peer(NamedTuple):
    command: str
    library: Sequence[Path]
    """C files and archives that stand for its C library."""


class _Benchmark(NamedTuple):
    files: Mapping[str, str]
    entry: str
    count: str
    """The word that holds the number of iterations."""


def single_core_tc2xx(peer: Peer, checkout: Path) -> Iterator[Figure]:
    coremark, dhrystone = _coremark(checkout / "tc212-kit"), _dhrystone(checkout / "tc212-kit")
    for name, benchmark, board, cpu, flags, measured in (
        ("CoreMark", coremark, "tc212", "tc22xx", _FASTEST, 412_900),
        ("CoreMark", coremark, "tc212", "tc22xx", "-O1", 587_400),
        ("CoreMark", coremark, "tc234", "tc23xx", _FASTEST, 417_800),
        ("Dhrystone", dhrystone, "tc212", "tc22xx", _FASTEST, 506),
        ("Dhrystone", dhrystone, "tc212", "tc22xx", "-O1", 623),
        ("Dhrystone", dhrystone, "tc234", "tc23xx", _FASTEST, 522),
    ):
        built = _build(peer, benchmark, board, f"-mcpu={cpu} -std=c11 {flags}")
        cycles = _per_iteration(Runner(built, built.board), benchmark)
        label = f"{board.upper()}, {name}, `{flags.split()[0]}`: cycles of an iteration"
        yield Figure(label, measured, cycles, _CYCLES_TOLERANCE * measured)


def tc1782(peer: Peer, checkout: Path) -> Iterator[Figure]:
    """The project file says only "speed", so both levels that this may mean are built."""
    text = _read(checkout / "src/main.c")
    body = text[text.index("/* Global Variables: */") : text.index("int main(")]
    source = '#include "utils.h"\n#include "dhry.h"\n#define RUN_NUMBER iterations\n' + body
    files = {"main.c": source, "dhry.h": _read(checkout / "src/dhry.h")}
    benchmark, measured = _Benchmark(files, "dhry_benchmark", "iterations"), _TC1782_UNCACHED / _TC1782_CACHED
    for level in ("-O2", "-O3"):
        built = _build(peer, benchmark, "tc1782", f"-mcpu=tc1782 -std=gnu99 {level}")
        cached, uncached = (
            _per_iteration(Runner(built, board), benchmark)
            for board in (built.board, built.board._replace(icache=None, dcache=_DATA_LINE_BUFFER))
        )
        label = f"TC1782, Dhrystone, `{level}`: "
        yield Figure(label + "cycles, caches on", _TC1782_CACHED, cached, _CYCLES_TOLERANCE * _TC1782_CACHED)
        yield Figure(
            label + "caches off over caches on", measured, uncached / cached, _RATIO_TOLERANCE * measured
        )


def _read(path: Path) -> str:
    return path.read_text(errors="replace")


def _coremark(kit: Path) -> _Benchmark:
    folder = kit / "coremark_133m/coremark_1_0_1"
    files = {
        path.name: _read(path)
        for path in (*folder.iterdir(), *(folder / "tc212").iterdir())
        if path.is_file()
    }
    return _Benchmark(files, "coremark_main", "seed4_volatile")


def _dhrystone(kit: Path) -> _Benchmark:
    files = {path.name: _read(path) for path in (kit / "dhry_133m").glob("dhry*.[ch]")}
    files = {
        name: re.sub(r"(#define\s+RUN_NUMBER).*", r"\1 iterations", text) for name, text in files.items()
    }
    return _Benchmark(files, "dhry_main", "iterations")


def _build(peer: Peer, benchmark: _Benchmark, board: str, flags: str) -> wcc.Compilation:
    with tempfile.TemporaryDirectory() as name:
        folder, cpu = Path(name), flags.split()[0]
        harness = _HARNESS.replace("BENCHMARK", benchmark.entry)
        for file, text in {
            **dict.fromkeys(_DRIVERS, _HEADER),
            **benchmark.files,
            "harness.c": harness,
        }.items():
            (folder / file).write_text(text)
        sources = [str(path.resolve()) for path in peer.library if path.suffix == ".c"]
        jobs = [[*flags.split(), *sorted(path.name for path in folder.glob("*.c"))]]
        jobs += [[cpu, "-O2", "-fno-builtin", *sources]] if sources else []
        for job in jobs:
            subprocess.run([*shlex.split(peer.command), "-w", "-c", *job], cwd=folder, check=True)
        archives = [path for path in peer.library if path.suffix != ".c"]
        request = parse(["--board", board, *map(str, (*sorted(folder.glob("*.o")), *archives))])
        return wcc.compile(request.inputs, request.options)


def _per_iteration(runner: Runner, benchmark: _Benchmark) -> float:
    """A difference, so that set-up and cold caches drop out."""
    few, many = 4, 12
    return (runner.cycles({benchmark.count: many}) - runner.cycles({benchmark.count: few})) / (many - few)
