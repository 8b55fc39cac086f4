"""Every instruction's encoding and syntax against Capstone, and the table's own consistency."""

import pickle
import re
import subprocess
import sys
from random import Random

import capstone
import pytest

from tests.support.assembly import FLASH
from tools.opcodes import random_operand, random_operands
from wcc.machine.isa import Decoder, EncodingError, Flow
from wcc.targets.tricore.cores import TC1797
from wcc.targets.tricore.instructions import OPCODES, instruction_set
from wcc.targets.tricore.registers import REGISTERS, A, D, E

ADDRESS = FLASH + 0x100_0000
CAPSTONE = capstone.Cs(capstone.CS_ARCH_TRICORE, capstone.CS_MODE_TRICORE_162)
DECODE = Decoder(instruction_set(0x162))


def instances(op):
    random = Random(op.name)
    for _ in range(8):
        target = op.target and random_operand(op.target, random) + (0 if op.absolute else ADDRESS)
        yield *random_operands(op, random), target


def tokens(text):
    words = re.findall(r"-?[\w.]+|[+\[\]]", text)
    return [
        int(word, 0)
        if re.match(r"-?\d", word)
        else {"sp": "a10", "not": "nor", "crc32": "crc32b.w"}.get(word, word)
        for word in words
    ]


def significant_bits(op):
    """Capstone 5 gives some constants the wrong sign, and some targets the wrong upper bits."""
    if op.target:
        return 0x1F_FFFF if op.absolute else op.target.high // 2 | 0x1F
    if op.mnemonic == "st.t":
        return ~1  # It also takes the bit's value from the wrong place.
    if op.mnemonic == "lha":
        return -1 << 28  # It reads the rest as LEA's.
    return {"rlc64": 0xFFFF, "rc": 0x1FF, "rc64": 0x1FF, "rcr": 0x1FF, "rcr64": 0x1FF, "rlc": 0xFFFF}.get(
        op.name.partition(":")[2], 0xFFFF_FFFF
    )


@pytest.mark.parametrize("op", OPCODES.values(), ids=str)
def test_capstone_reads_what_we_write(op):
    for defs, args, target in instances(op):
        code = op.encode(defs, args, ADDRESS, target)
        (theirs,) = CAPSTONE.disasm(code, ADDRESS)
        expected, actual = tokens(f"{theirs.mnemonic} {theirs.op_str}"), tokens(op.text(defs, args, target))
        for words in (expected, actual):
            if op.name.endswith(":brc"):
                words[2] &= 0xF
            words[:] = [word & significant_bits(op) if isinstance(word, int) else word for word in words]
        assert (theirs.size, expected) == (op.size, actual)


def test_decoding_undoes_encoding():
    for op in OPCODES.values():
        for defs, args, target in instances(op):
            code = op.encode(defs, args, ADDRESS, target)
            found = DECODE(int.from_bytes(code + b"\xff\xff", "little"), ADDRESS)
            assert found.target == target
            assert tokens(found.op.text(found.defs, found.args, target)) == tokens(
                op.text(defs, args, target)
            )


@pytest.mark.parametrize(
    ("name", "defs", "args", "target"),
    [
        ("add:rc", [D[1]], [D[2], 256], None),
        ("add:rc", [D[1]], [D[2], -257], None),
        ("and:rc", [D[1]], [D[2], -1], None),
        ("add:rr", [A[1]], [D[2], D[3]], None),
        ("add:rr", [D[1]], [D[2]], None),
        ("add:srr", [D[1]], [D[2], D[3]], None),
        ("mul:rr64", [D[2]], [D[2], D[3]], None),
        ("ld.w:sc", [D[15]], [A[10], 2], None),
        ("ld.w:abs", [D[0]], [0xD000_4000], None),
        ("ld.d:bo", [E[0]], [A[2], "symbol"], None),
        ("j:sb", [], [], ADDRESS + 256),
        ("j:b", [], [], ADDRESS + 1),
        ("j:b", [], [], None),
        ("jz:sbr", [], [D[1], 0], ADDRESS - 2),
        ("loop:sbr", [A[2]], [A[2]], ADDRESS),
    ],
)
def test_what_does_not_fit_is_refused(name, defs, args, target):
    with pytest.raises(EncodingError):
        OPCODES[name].encode(defs, args, ADDRESS, target)


def test_a_short_form_can_stand_in_for_its_long_form():
    def shape(op):
        banks = [[field.bank for field in fields] for fields in (op.defs, op.args)]
        return banks, op.pipe, op.timing, op.flow, op.access, op.reads, op.writes

    pairs = [(op, short) for op in OPCODES.values() for short in op.short_forms]
    assert len(pairs) > 100
    for op, short in pairs:
        assert (op.size, short.size, shape(short)) == (4, 2, shape(op))


def test_every_instruction_has_a_time():
    used = {op.timing for op in OPCODES.values() if op.flow is Flow.NONE}
    assert used <= set(TC1797.timing.classes)


@pytest.mark.parametrize(
    ("older", "newer", "mnemonics"),
    [
        (0x130, 0x131, "cachei.w cachei.wi ftoiz ftoq31z ftouz"),
        (0x131, 0x160, "cachei.i div div.u fcall fcalla fcalli fret restore"),
        (0x160, 0x161, "cmpswap.w crc32 swapmsk.w wait"),
        (0x161, 0x162, "crc32.b crc32b.w crc32l.w crcn ftohp hptof lha popcnt.w shuffle"),
    ],
)
def test_what_each_core_adds(older, newer, mnemonics):
    before, after = ({op.mnemonic for op in instruction_set(version)} for version in (older, newer))
    assert sorted(after - before) == mnemonics.split()


def test_compiling_and_running_leaves_the_rare_instructions_unbuilt(tmp_path):
    source = tmp_path / "main.c"
    source.write_text("int n = 7; int main(void) { return n / 2 - 3; }")
    script = (
        "import sys, wcc; wcc.compile(sys.argv[1], wcet=True).run();"
        "from wcc.targets.tricore.instructions import OPCODES; sys.exit('rare' in vars(OPCODES))"
    )
    assert subprocess.run([sys.executable, "-c", script, source], check=False).returncode == 0


def test_unpickling_finds_the_same_objects():
    originals = [*OPCODES.values(), *REGISTERS.values()]
    assert all(a is b for a, b in zip(pickle.loads(pickle.dumps(originals)), originals, strict=True))
