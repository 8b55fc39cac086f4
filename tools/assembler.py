"""Compares wccpy's assembler with tricore-as: on every form of the instruction table, and on whole files.

python -m tools.assembler forms PATH/tricore-gcc [--samples N]
python -m tools.assembler files PATH/tricore-gcc FILE... [--flags "-O2 -mcpu=tc1797"]
"""

from __future__ import annotations

import argparse
import random
import re
import shlex
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from wcc.compiler.assembling import assemble_file
from wcc.driver.arguments import parse
from wcc.link import elf
from wcc.machine.isa import Field, Opcode, Register
from wcc.support.diagnostics import CompileError, Diagnostics
from wcc.targets.tricore.instructions import instruction_set
from wcc.targets.tricore.registers import ADDRESS_PAIR, A

VERSIONS = {"-mcpu=tc1796": 0x130, "-mtc131": 0x131, "-mtc16": 0x160, "-mtc161": 0x161, "-mtc162": 0x162}
_SLOT = 16
_DISTANCES = (2, 4, 30, 32, 62, 64, 254, 256, 32766, 32768, -2, -32, -34, -256, -258, -32768, -32770)
_SYMBOLIC = ("elsewhere+4", "hi:elsewhere", "lo:elsewhere", "up:elsewhere", "sm:elsewhere", "lo:0x12348765")
_COMPARED_FLAGS = ~0x30
"""All but those that let a linker merge equal strings."""


def _register(field: Field, used: list[Register], chance: random.Random) -> Register:
    """Short encodings need register 15, the stack pointer, or one register twice."""
    likely = [each for each in field.registers if each.number in (10, 15) or each in used]
    register = chance.choice(likely if likely and chance.random() < 0.6 else list(field.registers))
    used.append(register)
    return A[register.number] if register.bank == ADDRESS_PAIR else register


def _number(field: Field, chance: random.Random) -> int:
    choices = [
        field.low,
        field.high,
        0,
        1,
        2,
        4,
        8,
        chance.randint(-9, 64),
        chance.randint(field.low, field.high),
    ]
    return chance.choice([each & ~field.gaps for each in choices if field.accepts(each & ~field.gaps)])


def random_statement(op: Opcode, chance: random.Random, symbolic: bool = False) -> str:
    used: list[Register] = []
    defs = [_register(field, used, chance) for field in op.defs]
    args: list[object] = [_register(f, used, chance) if f.bank else _number(f, chance) for f in op.args]
    for result, source in op.ties:
        args[source] = defs[result]
    numbers = [position for position, field in enumerate(op.args) if field.pieces and not field.bank]
    if symbolic and numbers:
        args[chance.choice(numbers)] = chance.choice(_SYMBOLIC)
    target = "elsewhere" if symbolic else "0x80000020" if op.absolute else f".{chance.choice(_DISTANCES):+}"
    return op.text(defs, args, target)


def _random_case(op: Opcode, chance: random.Random) -> str:
    request = chance.choice(["", "", "", "", ".code32; ", ".code16; ", ".noopt; "])
    return request + random_statement(op, chance, chance.random() < 0.15 and "16" not in request)


class Section(NamedTuple):
    flags: int
    align: int
    size: int
    data: bytes | None
    relocations: list[tuple[int, int, str, int]]


def described(data: bytes) -> dict[str, object]:
    """What a linker can tell of an object: its loaded sections and its external symbols."""
    file = elf.read_elf(data)

    def name(symbol: elf.ElfSymbol) -> str:
        return symbol.name if symbol.binding != elf.LOCAL else place(symbol)

    def place(symbol: elf.ElfSymbol) -> str:
        return file.sections[symbol.section - 1].name if 0 < symbol.section <= len(file.sections) else ""

    found: dict[str, object] = {"flags": file.flags}
    for each in file.sections:
        if each.flags & elf.ALLOC and each.size:
            symbols = [file.symbols[entry.symbol] for entry in each.entries]
            relocations = [
                (
                    entry.offset,
                    entry.type,
                    name(symbol),
                    entry.addend + symbol.value * (symbol.binding == elf.LOCAL),
                )
                for entry, symbol in zip(each.entries, symbols, strict=True)
            ]
            found[each.name] = Section(
                each.flags & _COMPARED_FLAGS, each.align, each.size, each.data, sorted(relocations)
            )
    external = (each for each in file.symbols if each.binding != elf.LOCAL and each.section)
    return found | {f"symbol {each.name}": (place(each), *each[1:-1]) for each in external}


def _ours(path: Path, flags: Sequence[str]) -> bytes:
    return assemble_file(str(path), parse([*flags, "-c", str(path)]).options, Diagnostics()).data


def _slots(data: bytes, count: int) -> Iterator[object]:
    text = described(data)[".text"]
    assert isinstance(text, Section) and text.data is not None
    relocations: dict[int, list[object]] = {}
    for each in text.relocations:
        relocations.setdefault(each[0] // _SLOT, []).append((each[0] % _SLOT, *each[1:]))
    for slot in range(count):
        yield text.data[slot * _SLOT : (slot + 1) * _SLOT].hex().rstrip("f"), relocations.get(slot)


def _write(path: Path, cases: Sequence[str]) -> None:
    path.write_text("".join(f"{case}; nop; .balign {_SLOT}, 0xff\n" for case in cases))


def _refused_by_peer(compiler: str, flag: str, cases: Sequence[str], source: Path, output: Path) -> set[int]:
    _write(source, cases)
    run = subprocess.run(
        [compiler, flag, "-c", source, "-o", output], capture_output=True, text=True, check=False
    )
    refused = {int(line) - 1 for line in re.findall(rf"{source.name}:(\d+):", run.stderr)}
    if not refused:
        run.check_returncode()
    return refused


def _refused_by_us(flag: str, cases: Sequence[str], source: Path) -> dict[int, str]:
    _write(source, cases)
    try:
        _ours(source, [flag])
    except CompileError as failure:
        return {each.span.line - 1: each.message for each in failure.diagnostics}
    return {}


def compare_forms(compiler: str, samples: int, folder: Path) -> int:
    source, output, differences = folder / "forms.s", folder / "forms.o", 0
    for flag, version in VERSIONS.items():
        chance = random.Random(version)
        drawn = {op: [_random_case(op, chance) for _ in range(samples)] for op in instruction_set(version)}
        cases = list(dict.fromkeys(case for each in drawn.values() for case in each))
        while refused := _refused_by_peer(compiler, flag, cases, source, output):
            cases = [case for index, case in enumerate(cases) if index not in refused]
        while faults := _refused_by_us(flag, cases, source):
            print(*(f"{flag}: {cases[index]}: {message}" for index, message in faults.items()), sep="\n")
            cases = [case for index, case in enumerate(cases) if index not in faults]
            differences += len(faults)
        ours = _ours(source, [flag])
        results = zip(cases, _slots(ours, len(cases)), _slots(output.read_bytes(), len(cases)), strict=True)
        unequal = [f"{flag}: {case}: {one} against {other}" for case, one, other in results if one != other]
        kept = set(cases)
        covered = {op for op, each in drawn.items() if not kept.isdisjoint(each)}
        print(*unequal, f"{flag}: {len(unequal)} of {len(cases)} statements differ;", sep="\n", end=" ")
        missed = [op.name for op in instruction_set(version) if op not in covered]
        print(f"they cover {len(covered)} rows, all but: {' '.join(missed)}")
        differences += len(unequal)
    return differences


def compare_files(compiler: str, files: Sequence[str], flags: Sequence[str], folder: Path) -> int:
    """A C file is compared by the assembly that tricore-gcc makes of it."""
    output, compared, differences = folder / "peer.o", 0, 0
    for file in files:
        source = Path(file)
        if source.suffix == ".c":
            source = folder / "peer.s"
            subprocess.run([compiler, "-w", *flags, "-S", file, "-o", source], check=True)
        if subprocess.run([compiler, *flags, "-c", source, "-o", output], check=False).returncode:
            continue
        compared += 1
        try:
            ours, theirs = described(_ours(source, flags)), described(output.read_bytes())
            fault = ", ".join(sorted(key for key in ours | theirs if ours.get(key) != theirs.get(key)))
        except CompileError as failure:
            fault = str(failure.diagnostics[0])
        if fault:
            differences += 1
            print(f"{file}: {fault[:200]}")
    print(f"{differences} of the {compared} files that tricore-as takes differ")
    return differences


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=("forms", "files"))
    parser.add_argument("peer", help="the path of tricore-gcc, which runs its assembler")
    parser.add_argument("files", nargs="*")
    parser.add_argument("--samples", type=int, default=20, help="statements for each row of the table")
    parser.add_argument("--flags", default="-O2 -mcpu=tc1797", help="for both compilers")
    arguments = parser.parse_args()
    with TemporaryDirectory() as name:
        if arguments.what == "forms":
            return bool(compare_forms(arguments.peer, arguments.samples, Path(name)))
        return bool(compare_files(arguments.peer, arguments.files, shlex.split(arguments.flags), Path(name)))


if __name__ == "__main__":
    sys.exit(main())
