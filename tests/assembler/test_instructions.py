"""Every row of the instruction table through the assembler, read back by Capstone and by our decoder."""

import re
from random import Random

import capstone
import pytest

from tests.support.command import EXAMPLES
from tools.assembler import described, random_statement
from wcc.machine.isa import Decoder
from wcc.targets.tricore.assembling.forms import long_opcode
from wcc.targets.tricore.instructions import instruction_set

CAPSTONE = capstone.Cs(capstone.CS_ARCH_TRICORE, capstone.CS_MODE_TRICORE_162)
DECODE = Decoder(instruction_set(0x162))


def code(data):
    return described(data)[".text"].data


def instructions(data):
    offset = 0
    while offset < len(data):
        found = DECODE(int.from_bytes(data[offset : offset + 4], "little"), offset)
        yield offset, found
        offset += found.op.size


def test_every_row_assembles_to_what_it_says(assemble):
    chance = Random(1)
    rows = [op for op in instruction_set(0x162) for _ in range(2) if op.target is None]
    written = [random_statement(op, chance) for op in rows]
    sized = (
        f"{'.code32' if op.size == 4 else '.code16'}; {text}" for op, text in zip(rows, written, strict=True)
    )
    data = code(assemble("\n".join(sized), cpu="tc162p"))
    for op, text, (offset, found) in zip(rows, written, instructions(data), strict=True):
        assert found.op.size == op.size
        assert re.sub(r"%p(?=\d)", "%a", found.op.text(found.defs, found.args)) == text.replace(
            "crc32 ", "crc32b.w "
        )
        (theirs,) = CAPSTONE.disasm(data[offset : offset + op.size], 0)
        assert {"not": "nor", "crc32": "crc32b.w"}.get(op.mnemonic, op.mnemonic) in (
            theirs.mnemonic,
            {"not": "nor", "crc32": "crc32b.w"}.get(theirs.mnemonic),
        )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("add %d2, %d3, %d2", "4232"),
        ("ADD %D15, %d2, %d3", "1a32"),
        (".code32; add %d2, %d3", "0b320020"),
        (".noopt; and %d2, %d2, %d3", "0f328020"),
        ("lea %sp, [%sp]-8", "2008"),
        ("ld.w %d15, [%SP] 4", "5801"),
        ("ld.w %d2, [%a3+]4", "4432"),
        ("mfcr %d2, $psw", "4d40e02f"),
        ("movh %d2, hi:0x12348765; addi %d2, %d2, LO:0x12348765", "7b502321 1b527628"),
        ("mul.q %d1, %d2U, %d3u, 1", "93321110"),
    ],
)
def test_the_shortest_encoding_is_chosen(assemble, text, expected):
    assert code(assemble(text, cpu="tc162p")) == bytes.fromhex(expected)


@pytest.mark.parametrize(
    "jump", ["j", "jz %d2,", "jeq %d15, 3,", "jlt.u %d1, %d2,", "loop %a2,", "jned %d1, 2,"]
)
@pytest.mark.parametrize("gap", [0, 28, 60, 250, 32760, 32768])
def test_jumps_grow_until_they_reach(assemble, jump, gap):
    data = code(assemble(f"back: .space {gap}; {jump} back; debug; {jump} ahead; .space {gap}; ahead: ret"))
    found = [each for _, each in instructions(data[gap : len(data) - gap - 2])]
    targets = [(each.target + gap) & 0xFFFF_FFFF for each in found if each.target is not None]
    assert {0, len(data) - 2} <= set(targets)
    assert (len(targets) > 2) == (jump != "j" and gap > 32760) or gap == 32760
    assert all(long_opcode(each.op).size == 4 for each in found)


def test_errata_get_their_nops(assemble):
    text = "ld.a %a2, [%a3]; ji %a2; disable; ret"
    assert code(assemble(text, cpu="tc1796")) == bytes.fromhex("d432 0000 dc02 0d004003 0000 0090")
    assert len(code(assemble(text, cpu="tc1797"))) == 10


@pytest.mark.parametrize("flags", ["-O2", "-Os -mtc162"])
def test_the_compilers_assembly_gives_the_instructions_of_its_object(wccpy, flags):
    wccpy(*flags.split(), "-S", EXAMPLES / "motor.c")
    wccpy(*flags.split(), "-c", EXAMPLES / "motor.c", "-o", "direct.o")
    wccpy(*flags.split(), "-c", "motor.s")
    direct, assembled = (code((wccpy.folder / name).read_bytes()) for name in ("direct.o", "motor.o"))
    assert len(direct) > 200
    listings = [
        [
            (offset, each.op.mnemonic, each.defs, each.args)
            for offset, each in instructions(data[: len(direct)])
        ]
        for data in (direct, assembled)
    ]
    assert listings[0] == listings[1]
