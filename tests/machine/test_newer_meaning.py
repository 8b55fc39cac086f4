"""The instructions that Unicorn lacks, against the host's libraries and against QEMU.

QEMU 7.2 has few of them. With QEMU 10 first on the PATH, its tc37x checks those of core 1.6.2.
"""

import binascii
import math
import struct
import subprocess
import zlib
from fractions import Fraction
from random import Random

import pytest

from tests.machine.cases import CASES, RESULTS, Case, simulate
from tests.support.assembly import EXIT, FLASH, assemble, set_control, set_register, start_up
from tools.qemu import run_in_qemu
from wcc.sim.simulator import Simulator
from wcc.targets.tricore.boards import load_board
from wcc.targets.tricore.context import BTV, ICR, PCXI, PSW
from wcc.targets.tricore.instructions import OPCODES
from wcc.targets.tricore.registers import LOWER_CONTEXT

MASK = 0xFFFF_FFFF


def signed(word, width=32):
    return (word + (1 << width - 1)) % (1 << width) - (1 << width - 1)


def real(word):
    """As the FPU reads it: a denormal number is zero."""
    return struct.unpack("<f", (word if word >> 23 & 0xFF else word & 1 << 31).to_bytes(4, "little"))[0]


def bits(number, form="f"):
    try:
        return int.from_bytes(struct.pack(f"<{form}", number), "little")
    except OverflowError:
        return bits(math.copysign(math.inf, number), form)


def to_fraction(rounded, a, power):
    if not math.isfinite(real(a)):
        return 0 if math.isnan(real(a)) else 0x7FFF_FFFF + (a >> 31)
    exact = Fraction(real(a)) * Fraction(2) ** (31 - signed(power, 9))
    return min(max(rounded(exact), -(1 << 31)), (1 << 31) - 1) & MASK


def from_half(a):
    number = struct.unpack("<e", (a & 0xFFFF).to_bytes(2, "little"))[0]
    return None if math.isnan(number) else bits(number)


def shuffled(a, order):
    chosen = [a.to_bytes(4, "little")[order >> 2 * n & 3] for n in range(4)]
    return int.from_bytes(
        bytes(int(f"{byte:08b}"[:: -1 if order >> 8 else 1], 2) for byte in chosen), "little"
    )


HOST = {
    "popcnt.w:rr": int.bit_count,
    "shuffle:rc": shuffled,
    "lha:abs": lambda address: address,
    "crc32b.w:rr": lambda checksum, data: zlib.crc32(data.to_bytes(4, "big"), checksum),
    "crc32l.w:rr": lambda checksum, data: zlib.crc32(data.to_bytes(4, "little"), checksum),
    "crc32.b:rr": lambda checksum, data: zlib.crc32(bytes([data & 0xFF]), checksum),
    "ftohp:rr": lambda a: None if math.isnan(real(a)) else bits(real(a), "e"),
    "hptof:rr": from_half,
    "ftoq31:rr": lambda a, power: to_fraction(round, a, power),
    "ftoq31z:rr": lambda a, power: to_fraction(math.trunc, a, power),
    "q31tof:rr": lambda a, power: bits(real(bits(math.ldexp(real(bits(signed(a))), signed(power, 9) - 31)))),
}


def operands(case):
    return [arg if isinstance(arg, int) else case.values[arg.units[0]] for arg in case.args]


def first_results(cases):
    ram = simulate(assemble("".join(case.text(number) for number, case in enumerate(cases)) + EXIT))
    return [int.from_bytes(ram[64 * number :][:4], "little") for number in range(len(cases))]


@pytest.mark.parametrize("name", HOST)
def test_the_host_computes_the_same(name):
    random = Random(name)
    cases = [Case(OPCODES[name], random) for _ in range(4 * CASES)]
    for case in cases[::2] if "q31" in name else ():
        case.values[case.args[1].units[0]] = random.randint(-20, 20) & MASK
    for case, result in zip(cases, first_results(cases), strict=True):
        assert HOST[name](*operands(case)) in (result, None), (case.instruction(), case.values)


def test_the_seed_of_a_root_is_as_close_as_the_architecture_promises():
    random = Random(0)
    cases = [Case(OPCODES["qseed.f:rr"], random) for _ in range(4 * CASES)]
    for case, seed in zip(cases, first_results(cases), strict=True):
        number = real(*operands(case))
        if 0 < number < math.inf:
            assert abs(real(seed) * math.sqrt(number) - 1) < 2**-6.75
        else:
            assert math.isnan(real(seed)) == (not number >= 0)


def test_crcn_gives_the_ccitt_checksum():
    steps = "".join(f"mov:rlc d1 {byte}; crcn:rrr d2 d2 d3 d1;" for byte in b"123456789")
    text = f"{set_register('d3', 0x1021_F007)} mov.u:rlc d2 0xFFFF; {steps} st.w:abs {RESULTS} d2; {EXIT}"
    assert simulate(assemble(text))[:4] == binascii.crc_hqx(b"123456789", 0xFFFF).to_bytes(4, "little")


def as_elf(code):
    header = struct.pack("<16sHHIIIIIHHHHHH", b"\x7fELF\1\1\1", 2, 44, 1, FLASH, 52, 0, 0, 52, 32, 1, 0, 0, 0)
    return header + struct.pack("<8I", 1, 84, FLASH, FLASH, len(code), len(code), 5, 2) + code


@pytest.fixture(scope="module")
def board():
    """QEMU 7.2's tc27x has the control registers of core 1.6, with the arithmetic of 1.6.1."""
    cpus = subprocess.run(["qemu-system-tricore", "-cpu", "help"], capture_output=True, check=False).stdout
    return load_board("testboard-tc27x", "tc162p" if b"tc37x" in cpus else "tc16")


def test_qemu_keeps_the_same_interrupt_state(board):
    """For 1.6.2, QEMU 10 writes each field of ICR and PCXI at its old place as well as at its new one.

    It also leaves interrupts enabled in a trap handler.
    """
    is_newest = board.core.version == 0x162
    masks = {ICR: 0x80FF, PCXI: 0x3F_FFFF} if is_newest else {}

    def show(*registers):
        shifts = "".join(f"sh:rc d1 d0 {-shift}; st.b:bo a15 0 d1;" for shift in (0, 8, 16, 24))
        return "".join(
            f"mfcr:rlc d0 {each}; {set_register('d1', masks.get(each, MASK))} and:rr d0 d0 d1; {shifts}"
            for each in registers
        )

    lower = " ".join(register.name for register in LOWER_CONTEXT)
    steps = [f"enable:sys; bisr:rc 77 {lower}", f"svlcx:sys {lower}", "disable:sys", f"rslcx:sys {lower}"]
    steps += ["enable:sys; disable:sys.saving d8", "restore:sys d8"] * is_newest
    body = "".join(f"{step}; {show(ICR, PCXI)}" for step in steps) + "disable:sys; syscall:rc 9;" * is_newest
    vectors, console = FLASH + 0x1000, set_register("a15", board.console_port)
    text = f"""
        {start_up(FLASH + 0x100)} .org {FLASH + 0x100}
        {console} {set_control(BTV, vectors)} {body} rslcx:sys {lower}; ret:sys
        .org {vectors + 32 * 6}; {console} st.b:bo a15 0 d15; {show(ICR, PCXI, PSW)} rfe:sys
    """
    executable = assemble(text)
    code = bytearray(0x2000)
    for address, data in executable.segments:
        code[address - FLASH : address - FLASH + len(data)] = data
    ours = Simulator(executable, board).run(limit=10_000)
    assert ours.trap is None and len(ours.stdout) >= 8 * len(steps)
    assert ours.stdout.hex(" ", 4) == run_in_qemu(as_elf(code), board, 20).stdout.hex(" ", 4)


def test_qemu_computes_the_same(board):
    names = ["div:rr", "div.u:rr", "crc32:rr", "bmerge:rr"]
    if board.core.version == 0x162:
        names += ["ftou:rr", *(name for name, op in OPCODES.items() if op.since == 0x162)]
    for name in names:
        random = Random(name)
        cases = [Case(OPCODES[name], random) for _ in range(4 * CASES)]
        for case in cases if name == "crcn:rrr" else ():
            case.values[case.args[1].units[0]] |= (
                0x7000  # QEMU errs where the data is wider than the checksum.
            )
        checks = "".join(
            f"{case.text(0)} ld.w:abs d0 {RESULTS}; {set_register('d1', result)} mov:rlc d2 {number + 1};"
            "jne:brr d0 d1 done;"
            for number, (case, result) in enumerate(zip(cases, first_results(cases), strict=True))
        )
        (segment,) = assemble(f"{checks} mov:rlc d2 0; done:; {EXIT}").segments
        failed = run_in_qemu(as_elf(segment.data), board, 20).status
        assert not failed, (cases[failed - 1].instruction(), cases[failed - 1].values)
