"""Damages sources, assembly, board files, linker scripts and objects at random, and expects located errors.

A case fails on an internal error, on a message that names no file, and when it takes too long.
A seed gives the kind of input, the sample, the damage and the options.

examples:
  python -m tools.mutate 0 3000
  python -m tools.mutate 0 500 --kind source --samples c-testsuite/tests/single-exec --keep failures
"""

from __future__ import annotations

import argparse
import contextlib
import io
import re
import shlex
import shutil
import struct
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from random import Random
from typing import Any

from tools.limits import OutOfTime, cpu_limit
from tools.linking import write_random_case
from tools.programs import find_programs
from wcc.compiler.payload import unpack
from wcc.driver.main import run_command
from wcc.hir import store
from wcc.link import elf
from wcc.link.payload import SECTION, find_payload, payload_section
from wcc.targets import tricore

_ROOT = Path(__file__).parent.parent
SAMPLES = (_ROOT / "tests/frontend/programs", _ROOT / "examples/motor.c", _ROOT / "examples/attitude.c")
_ASSEMBLY_SAMPLES = _ROOT / "tests/assembler/programs"
_BOARDS = sorted(Path(tricore.__file__).with_name("boards").glob("*.toml"))
_CPU_SECONDS = 60
_WORD = re.compile(rb'\s+|"[^"\n]*"|[\w.]+|.', re.DOTALL)
_NUMBERS = b"0 1 -1 3 7 33 65536 2147483647 4294967296 0xffffffffffffffff 1e999 0.5"
_C_WORDS = b"""( ) { } [ ] ; , * & . -> ... : ? = ++ # ## ' " /* \\ void char long float struct union enum
const static extern typedef inline sizeof typeof case default goto break return __attribute__((packed)) [0] []
(void) ({ }) _Alignas(64) _Bool main _Pragma("marker\tm") _Pragma("loopbound\tmax\t0")
_Pragma("entrypoint")"""
_ASSEMBLY_WORDS = b"""%d2 %a10 %e4 %d15 %sp %0 %A1 %= %% [ ] + - ( ) , ; : \\ & < > ' " # . 1f 1b 1: hi: lo: j
loop ret .macro .endm .rept .endr .if .else .endif .altmacro .set .org .space .align .word .section .exitm
"=d" "+a" "m" "i" "0" "memory" "=&d" goto volatile asm register alias naked interrupt"""
_TOML_WORDS = b'[ ] { } = , " true false [] {} "" "1K" "4096M" "flash" "ldram" "tc1796" nan 1979-05-27 base'
_SCRIPT_WORDS = b"""( ) { } ; , : = > * . /* " += ? AT AT> ALIGN( KEEP( SORT( LONG( PROVIDE( ASSERT(
FLAGS( (NOLOAD) OVERLAY INCLUDE MEMORY SECTIONS CORE_ID CORE_SEC( /DISCARD/ SIZEOF(.text) ADDR(.data) FILL(
case.ld 4096M"""
_VALUES = (None, True, False, 0, 1, -1, 2, 8, 64, 1 << 31, 1 << 200, 0.5, "", "+", "main", [], [0], {})
_SMALL_PROGRAM = """
struct sample { int level : 5; const char *name; } table[2] = {{1, "a"}, {2}};
volatile int count = 3;
static float scale(float x) { return x * 1.5f; }
int main(void)
{
    int sum = 0, local[2] = {count};
    _Pragma("loopbound min 0 max 3")
    for (int i = 0; i < count; i++)
        switch (i) {
        case 1: _Pragma("marker one") sum += table[i].level; break;
        default: if (sum > 9 && !local[0]) goto out; sum += i ? scale(i) : *table->name;
        }
    _Pragma("flowrestriction 1*one <= 1*main")
out:
    return sum;
}
"""


def damaged_bytes(data: bytes, random: Random) -> bytes:
    for _ in range(random.choice((1, 1, 2, 8))):
        start = random.randrange(len(data) + 1)
        length, size = random.choice(((1, 1), (1, 1), (1, 1), (4, 4), (4, 4), (0, 1), (1, 0), (len(data), 0)))
        new = random.choice((random.randbytes(size), bytes(size), b"\xff" * size))
        data = data[:start] + new + data[start + length :]
    return data


def damaged_text(text: bytes, vocabulary: bytes, random: Random) -> bytes:
    if random.random() < 0.1:
        return damaged_bytes(text, random)
    words = _WORD.findall(text)
    for _ in range(random.choice((1, 1, 1, 2, 4))):
        places = [index for index, word in enumerate(words) if not word.isspace()]
        at = random.choice(places)
        alike = [words[index] for index in places if words[index][:1].isalpha() == words[at][:1].isalpha()]
        other = random.choice(random.choice((alike, alike, vocabulary.split(b" "), _NUMBERS.split())))
        if words[at][:1].isdigit() and random.random() < 0.7:
            other = random.choice(_NUMBERS.split())
        words[at] = random.choice((b"", other, other, other, other + b" " + words[at]))
    return b"".join(words)


def damaged_document(document: Any, random: Random) -> None:
    """Changes decoded JSON in place."""
    cells: list[tuple[Any, Any]] = []
    pending = [document]
    for holder in pending:
        keys = list(holder) if isinstance(holder, dict) else range(len(holder))
        cells += [(holder, key) for key in keys]
        pending += [holder[key] for key in keys if isinstance(holder[key], (list, dict))]
    holder, key = random.choice(cells)
    if type(holder[key]) is int and random.random() < 0.8:
        holder[key] += random.choice((-2, -1, 1, 2))
    elif type(holder[key]) is bool:
        holder[key] = not holder[key]
    elif random.random() < 0.3:
        del holder[key]
    else:
        holder[key] = random.choice(_VALUES)


def _source_case(folder: Path, samples: Sequence[Path], random: Random) -> list[str]:
    sample = Path(random.choice(find_programs(samples)).sources[0])
    (folder / "input.c").write_bytes(damaged_text(sample.read_bytes(), _C_WORDS.replace(b"\n", b" "), random))
    options = random.choice(("-O0", "-O2", "-O3", "-O1 --wcet", "-c", "-O2 --emit c", "--emit llvm"))
    return ["input.c", f"-I{sample.parent.resolve()}", *options.split()]


def _assembly_case(folder: Path, samples: Sequence[Path], random: Random) -> list[str]:
    """An assembly file, or C in which the damage is to a line with assembly."""
    sample = random.choice(sorted(_ASSEMBLY_SAMPLES.iterdir()))
    lines = sample.read_bytes().split(b"\n")
    marks = (b"asm", b"__attribute__", b"#pragma", b"__builtin") if sample.suffix == ".c" else (b" ",)
    at = random.choice([index for index, line in enumerate(lines) if any(mark in line for mark in marks)])
    # The words inside strings must be reached too.
    hidden = lines[at].replace(b'"', b"`")
    lines[at] = damaged_text(hidden, _ASSEMBLY_WORDS.replace(b"\n", b" "), random).replace(b"`", b'"')
    (folder / f"input{sample.suffix}").write_bytes(b"\n".join(lines))
    options = random.choice(("-O0", "-O2", "-O2 -c", "-O1 -S", "-O2 --wcet", "-Os -mtc162 -c"))
    return [f"input{sample.suffix}", *options.split()]


def _board_case(folder: Path, samples: Sequence[Path], random: Random) -> list[str]:
    text = re.sub(rb"(?m)^#.*\n", b"", random.choice(_BOARDS).read_bytes())
    (folder / "input.toml").write_bytes(damaged_text(text, _TOML_WORDS, random))
    (folder / "input.c").write_text(_SMALL_PROGRAM)
    return ["input.c", "--board", "input.toml", "-O1", *random.choice(([], ["--wcet"], ["--wcet", "--run"]))]


def _script_case(folder: Path, samples: Sequence[Path], random: Random) -> list[str]:
    """With its own objects, or with a C program that needs wccpy's start-up code."""
    write_random_case(random.randrange(1 << 32), folder)
    script = folder / "case.ld"
    script.write_bytes(damaged_text(script.read_bytes(), _SCRIPT_WORDS.replace(b"\n", b" "), random))
    (folder / "input.c").write_text("int x = 1, y; int main(void) { return x + y++; }")
    inputs = random.choice((*["-nostdlib one.o two.o three.o"] * 3, "input.c --wcet --run"))
    return ["-T", "case.ld", "-Wl,-Map=a.map", *inputs.split()]


def _object_case(folder: Path, samples: Sequence[Path], random: Random) -> list[str]:
    """Damages the ELF file, the ELF file of another compiler, or the HIR under its checksum."""
    data = _sound_object()
    choice = random.randrange(4)
    if choice < 2:
        data = damaged_bytes(data.replace(b".wccpy", b".other") if choice else data, random)
    else:
        data = _with_damaged_hir(data, random)
    (folder / "input.o").write_bytes(data)
    return ["input.o", *random.choice(([], ["-O2"], ["-O2", "--wcet"]))]


def _with_damaged_hir(data: bytes, random: Random) -> bytes:
    """The new section goes to the end of the file, with checksums that are right."""
    sections = elf.read_elf(data).sections
    old = next(section.data for section in sections if section.name == SECTION)
    payload = find_payload(sections)
    stored = unpack(payload, "input.o").hir
    document = store.unpack(stored, "input.o")
    damaged_document(document, random)
    new = payload_section(payload.replace(stored, store.pack(document)), sections).data
    return (
        data.replace(struct.pack("<II", data.index(old), len(old)), struct.pack("<II", len(data), len(new)))
        + new
    )


@cache
def _sound_object() -> bytes:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("input.c").write_text(_SMALL_PROGRAM)
        _run(["-c", "input.c"])
        return Path("input.o").read_bytes()


KINDS: dict[str, Callable[[Path, Sequence[Path], Random], list[str]]] = {
    "source": _source_case,
    "assembly": _assembly_case,
    "board": _board_case,
    "object": _object_case,
    "script": _script_case,
}


def _run(words: list[str]) -> tuple[int, str]:
    messages = io.StringIO()
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO())), contextlib.redirect_stderr(messages):
        return run_command(words), messages.getvalue()


def _verdict(words: list[str]) -> str:
    """Either "accepted" or "refused", or what is wrong with the answer."""
    try:
        with cpu_limit(_CPU_SECONDS):
            status, messages = _run(words)
    except (Exception, OutOfTime) as failure:
        return f"{type(failure).__name__}: {failure}"
    if status in (0, 4):
        return "accepted"
    errors = re.findall(r"(?m)^(\S.*?): error: (.*)", messages)
    # What a whole program lacks has no place.
    unlocated = [text for place, text in errors if place == "wccpy" and "'main'" not in text]
    return (
        "refused"
        if status == 1 and errors and not unlocated
        else f"status {status}: {''.join(unlocated[:1]) or messages}"
    )


def try_seed(seed: int, kind: str, samples: Sequence[Path] = SAMPLES, keep: Path | None = None) -> str:
    """One of "accepted", "refused" and "failed". Failures are printed."""
    with tempfile.TemporaryDirectory() as folder:
        words = KINDS[kind](Path(folder), samples, Random(seed))
        with contextlib.chdir(folder):
            verdict = _verdict([*words, "--verify"])
        if verdict in ("accepted", "refused"):
            return verdict
        print(f"seed {seed} ({shlex.join(words)}): {verdict}", flush=True)
        if keep:
            shutil.copytree(folder, keep / f"seed{seed}", dirs_exist_ok=True)
    return "failed"


def main(words: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m tools.mutate", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("first", type=int, help="the first seed")
    add("end", type=int, help="the seed after the last")
    add("--kind", action="append", choices=KINDS, help="repeatable; default: all in turn")
    add("--samples", action="append", type=Path, metavar="PATH", help="C files or folders to start from")
    add("--keep", type=Path, metavar="FOLDER", help="write each failing case there")
    arguments = parser.parse_args(words)
    kinds, samples = arguments.kind or list(KINDS), arguments.samples or SAMPLES
    seeds = range(arguments.first, arguments.end)
    counts = Counter(try_seed(seed, kinds[seed % len(kinds)], samples, arguments.keep) for seed in seeds)
    print(f"{counts['refused']} refused, {counts['accepted']} accepted, {counts['failed']} failed")
    return int(bool(counts["failed"]))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
