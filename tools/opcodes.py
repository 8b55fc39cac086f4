"""Compares the instruction table with GNU binutils for TriCore: `python -m tools.opcodes PREFIX`.

PREFIX is what comes before `as` and `objdump`, such as /opt/tricore/bin/tricore-. For each version of the
architecture, the assembler must give our bytes for our text of every instruction that the version has,
and the disassembler must know no instruction that our decoder does not.
"""

from __future__ import annotations

import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from random import Random
from typing import Any

from wcc.machine.isa import Decoder, Field, Opcode
from wcc.targets.tricore.instructions import instruction_set

VERSIONS = {0x130: "-mtc13", 0x131: "-mtc131", 0x160: "-mtc16", 0x161: "-mtc161", 0x162: "-mtc162"}
INSTANCES = 4
_LISTED = re.compile(r"^ *[0-9a-f]+:\t((?:[0-9a-f]{2} )+)\s*(\S+) *(.*)$", re.MULTILINE)
_RESERVED = re.compile(r"^\.|%e\d*[13579]\b|%a\d*[13579]\+[cri]|\.[qh] .*,[23]$|^bisr \d{3}")
"""Data, and what binutils lists but no core defines: odd pairs, products times 4, priorities past 511."""


def random_operand(field: Field, random: Random) -> Any:
    if field.bank:
        return random.choice(list(field.registers))
    edge = random.choice((field.low, field.high, None, None))
    return (random.randint(field.low, field.high) if edge is None else edge) & ~field.gaps


def random_operands(op: Opcode, random: Random) -> tuple[list[Any], list[Any]]:
    defs, args = ([random_operand(field, random) for field in fields] for fields in (op.defs, op.args))
    for result, source in op.ties:
        defs[result] = args[source]
    return defs, args


def _listing(prefix: str, version: int, lines: list[str]) -> list[tuple[bytes, str]]:
    """The bytes and the text of each instruction, after assembling and disassembling."""
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "all.s"), Path(folder, "all.o")
        source.write_text("\n".join(lines) + "\n")
        subprocess.run([f"{prefix}as", VERSIONS[version], source, "-o", output], check=True)
        text = subprocess.check_output([f"{prefix}objdump", "-dz", output], text=True)
    return [(bytes.fromhex(code), f"{name} {operands}") for code, name, operands in _LISTED.findall(text)]


def _misread(prefix: str, version: int) -> Iterator[str]:
    random, decode = Random(version), Decoder(instruction_set(version))
    lines, expected = [], []
    for op in list(instruction_set(version)) * INSTANCES:
        defs, args = random_operands(op, random)
        target = op.target and random_operand(op.target, random)
        text = op.text(defs, args, target if op.absolute or target is None else f".{target:+}")
        lines += [f".code{8 * op.size}", re.sub(r"%p(?=\d)", "%a", text)]
        expected.append((op.encode(defs, args, 0, target), text))
    for (ours, text), (theirs, _) in zip(expected, _listing(prefix, version, lines), strict=True):
        # Where two encodings have one text, the assembler may choose the other.
        other = decode(int.from_bytes(theirs, "little"), 0)
        if ours != theirs and (other is None or other.op.text(other.defs, other.args, other.target) != text):
            yield f"{text}: ours {ours.hex()}, theirs {theirs.hex()}"


def _unknown(prefix: str, version: int) -> Iterator[str]:
    """Tries every first opcode with every value of the bits that can hold a second one."""
    decode = Decoder(instruction_set(version))
    words = [first | second << 16 for first in range(1, 256, 2) for second in (*range(1 << 12), 1 << 15)]
    halves = [first | second << 12 for first in range(0, 256, 2) for second in range(16)]
    lines = [f".word {word}" for word in words if decode(word, 0) is None]
    lines += [f".hword {half}" for half in halves if decode(half, 0) is None]
    for code, text in _listing(prefix, version, lines):
        if not _RESERVED.search(text) and decode(int.from_bytes(code, "little"), 0) is None:
            yield f"{code.hex()} is {text}"


def main(prefix: str) -> int:
    faults = 0
    for version in VERSIONS:
        found = [*_misread(prefix, version), *_unknown(prefix, version)]
        print(
            f"{version:#x}: {len(instruction_set(version))} encodings, {len(found)} differences",
            *found,
            sep="\n  ",
        )
        faults += len(found)
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
