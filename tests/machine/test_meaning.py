"""Every instruction's meaning, as the simulator executes it, against Unicorn on random operands.

For the forms that Unicorn gets wrong, the reference is Ghidra's description of TriCore, through pypcode.
"""

import operator
import struct
from random import Random

import pypcode
import pytest
import unicorn

from tests.machine.cases import BOARD, CASES, DATA, INITIAL_DATA, RAM_BYTES, RESULTS, Case, simulate
from tests.support.assembly import (
    EXIT,
    FLASH,
    LDRAM,
    assemble,
    program,
    set_register,
)
from wcc.machine.isa import Flow
from wcc.machine.semantics import CARRY, SYSTEM
from wcc.sim.simulator import Simulator
from wcc.targets.tricore.instructions import OPCODES
from wcc.targets.tricore.registers import LOWER_CONTEXT, UNITS
from wcc.wcet.code.terms import Builder

WRONG_IN_UNICORN = ("ld.h:sro", "ld.bu:pre", "insert:rcrw", "insert:rcrr", "imask:rcrw")
MISSING_IN_UNICORN = (
    "ftou:rr",
    "updfl:rr",
    "swap.w:indexed",
    "swapmsk.w:indexed",
    "ftoq31:rr",
    "ftoq31z:rr",
    "q31tof:rr",
    "qseed.f:rr",
    *(f"mulms.h:{halves}.e" for halves in ("ll", "lu", "ul", "uu")),
)


def emulate(executable):
    emulator = unicorn.Uc(unicorn.UC_ARCH_TRICORE, unicorn.UC_MODE_LITTLE_ENDIAN)
    for base in (FLASH, LDRAM, BOARD.exit_port):
        emulator.mem_map(base, 0x10000)
    for address, data in (*executable.segments, (DATA, INITIAL_DATA)):
        emulator.mem_write(address, data)
    emulator.emu_start(executable.entry, executable.symbols["halt"])
    return bytes(emulator.mem_read(LDRAM, RAM_BYTES))


def differences(executable):
    ours, theirs = simulate(executable), emulate(executable)
    return [
        (hex(at), ours[at : at + 4].hex(), theirs[at : at + 4].hex())
        for at in range(0, RAM_BYTES, 4)
        if ours[at : at + 4] != theirs[at : at + 4]
    ]


def is_self_contained(op):
    return op.role in (Flow.NONE, Flow.JUMP, Flow.BRANCH, Flow.LOOP) and SYSTEM not in op.reads + op.writes


@pytest.mark.parametrize(
    "op",
    [
        op
        for op in OPCODES.values()
        if is_self_contained(op) and op.name not in WRONG_IN_UNICORN + MISSING_IN_UNICORN and op.since < 0x162
    ],
    ids=str,
)
def test_unicorn_computes_the_same(op):
    random = Random(op.name)
    cases = [Case(op, random) for _ in range(CASES * 4 if op.timing.startswith("float") else CASES)]
    text = "".join(case.text(number) for number, case in enumerate(cases))
    assert differences(assemble(text + EXIT)) == []


def test_the_value_analysis_folds_as_the_simulator_computes():
    plain = (
        op for op in OPCODES.values() if op.defs and op.flow is Flow.NONE and not (op.access or op.reads)
    )
    random = Random(0)
    cases = [Case(op, random) for op in plain if set(op.writes) <= {CARRY}]
    builder = Builder()
    builder.read_state, builder.write_state = None, lambda name, value: None
    folded = 0
    for start in range(0, len(cases), 64):
        batch = cases[start : start + 64]
        ram = simulate(assemble("".join(case.text(number) for number, case in enumerate(batch)) + EXIT))
        for number, case in enumerate(batch):
            words = [
                arg if isinstance(arg, int) else tuple(builder.const(case.values[unit]) for unit in arg.units)
                for arg in case.args
            ]
            (result,) = case.op.meaning(
                builder, *(w[0] if isinstance(w, tuple) and len(w) == 1 else w for w in words)
            )
            for index, term in enumerate(result if isinstance(result, tuple) else [result]):
                assert term.number in (None, *struct.unpack_from("<i", ram, 64 * number + 4 * index)), case.op
            folded += term.number is not None
    assert folded > 0.97 * len(cases)


@pytest.mark.parametrize(
    ("update", "number", "expected"),
    [
        (0x300, 2.5, 2),
        (0x301, 2.25, 3),
        (0x302, 2.75, 2),
        (0x303, 3e9, 3_000_000_000),
        (0x003, 2.75, 3),
        (0x300, -7.0, 0),
    ],
)
def test_updfl_sets_the_mode_in_which_ftou_rounds(update, number, expected):
    """Unicorn lacks `ftou`, and always rounds to nearest."""
    bits = int.from_bytes(struct.pack("<f", number), "little")
    text = f"mov.u:rlc d1 {update}; updfl:rr d1; {set_register('d1', bits)} ftou:rr d2 d1;"
    assert simulate(assemble(f"{text} st.w:abs {RESULTS} d2; {EXIT}"))[:4] == expected.to_bytes(4, "little")


def test_each_instruction_declares_the_state_that_its_meaning_uses():
    class Recorder:
        def __init__(self):
            self.reads, self.writes = set(), set()

        def __getattr__(self, name):
            return lambda *args: (0, 0)[: args[1]] if name == "opaque" else 0

        def read_state(self, name):
            self.reads.add(name)

        def write_state(self, name, value):
            self.writes.add(name)

    for op in filter(is_self_contained, OPCODES.values()):
        seen = Recorder()
        op.meaning(seen, *((0, 0) if field.bank in ("e", "p") else 1 for field in op.args))
        assert (seen.reads, seen.writes) == (set(op.reads), set(op.writes)), op


@pytest.mark.parametrize("call", ["call:b f", "call:sb f", "calla:b f", "calli:rr a4"])
@pytest.mark.parametrize("leave", ["ret:sys", "ret:sr", "ji:rr a5", "ji:sr a5"])
def test_a_call_saves_the_upper_context_as_unicorn_does(call, leave):
    def dump(at):
        return "".join(f"st.{'wa'[unit >= 16]}:abs {at + 4 * unit} {UNITS[unit]};" for unit in range(32))

    def fill(seed, kept):
        return "".join(
            set_register(each.name, Random(seed + each.name).getrandbits(32))
            for each in UNITS
            if each.name not in kept
        )

    far = FLASH + 0x1000
    text = f"""
        {fill("caller", ["a11"])} {set_register("a4", far + 0x200)} {set_register("a5", far + 0x800)}
        j:b near; .org {far + 0x1F0}; near:; {call}; j:b back
        .org {far + 0x200}; f:; {dump(RESULTS)} {fill("callee", ["a5", "a11"])} {leave}
        .org {far + 0x800}; ret:sys
        back:; {dump(RESULTS + 128)} dsync:sys; isync:sys; ret:sys
    """
    assert differences(program(text, at=far)) == []


@pytest.mark.parametrize(
    "body",
    [
        "svlcx:sys {lower}; {scramble} rslcx:sys {lower}",
        "bisr:rc 37 {lower}; mfcr:rlc d8 0xFE2C; mfcr:rlc d9 0xFE00; {scramble} rslcx:sys {lower}",
        "enable:sys; bisr:sc 9 {lower}; disable:sys; mfcr:rlc d8 0xFE2C;"
        "call:b handler; mfcr:rlc d9 0xFE2C; rslcx:sys {lower}",
        "fcall:b a10 a11 a10 -4 a11 fragment; fcalla:b a10 a11 a10 -4 a11 fragment",
        "{fragment} fcalli:rr a10 a11 a10 -4 a11 a4; mov.aa:rr a12 a11; jl:b a11 linked; mov.aa:rr a11 a12",
    ],
    ids=lambda body: body.partition(":")[0],
)
def test_contexts_and_light_calls_move_as_in_unicorn(body):
    """Unicorn keeps PCXI and ICR as core 1.3 does, which is this board's."""

    def fill(seed, registers):
        return "".join(
            set_register(each.name, Random(seed + each.name).getrandbits(32)) for each in registers
        )

    at = FLASH + 0x1000
    parts = {
        "lower": " ".join(each.name for each in LOWER_CONTEXT),
        "scramble": fill("inner", LOWER_CONTEXT),
        "fragment": set_register("a4", at + 0x800),
    }
    dump = "".join(f"st.{'wa'[unit >= 16]}:abs {RESULTS + 4 * unit} {UNITS[unit]};" for unit in range(32))
    text = f"""
        {fill("outer", UNITS[:26] + UNITS[28:])} {set_register("a10", RESULTS + 0x400)}
        {body.format(**parts)}; {dump} ret:sys
        .org {at + 0x800}; fragment:; mov.d:rr d1 a11; mov.d:rr d3 a10; fret:sr a10 a11 a10 a11
        linked:; mov.d:rr d5 a11; ji:rr a11
        handler:; mfcr:rlc d0 0xFE00; enable:sys; rfe:sys
    """
    assert differences(program(text, at=at)) == []


@pytest.mark.parametrize(
    ("steps", "traps"),
    [
        ("add:rr d1 d0 d0; trapv:sys", True),
        ("add:rr d1 d0 d0; add:rc d1 d0 1; trapv:sys", False),
        ("add:rr d1 d0 d0; add:rc d1 d0 1; trapsv:sys", True),
        ("add:rr d1 d0 d0; rstv:sys; trapsv:sys", False),
    ],
)
def test_an_overflow_traps_on_request(steps, traps):
    run = Simulator(assemble(f"movh:rlc d0 0x4000; {steps}; {EXIT}"), BOARD).run(limit=100)
    assert (run.trap is not None and "overflow" in run.trap.message) == traps


_PCODE = {
    "COPY": lambda a: a, "INT_ZEXT": lambda a: a, "INT_ADD": operator.add, "INT_SUB": operator.sub,
    "INT_MULT": operator.mul, "INT_AND": operator.and_, "INT_OR": operator.or_, "INT_XOR": operator.xor,
    "INT_LEFT": operator.lshift, "INT_RIGHT": operator.rshift, "INT_NEGATE": operator.invert,
    "SUBPIECE": lambda a, skipped: a >> 8 * skipped,
}  # fmt: skip


def evaluate_pcode(context, case):
    """The values of the instruction's defs, by interpreting its p-code."""
    spaces = {"register": {}, "unique": {}, "ram": dict(enumerate(INITIAL_DATA, DATA))}

    def read(space, offset, size):
        if space == "const":
            return offset
        return int.from_bytes(bytes(spaces[space].get(offset + n, 0) for n in range(size)), "little")

    def write(node, value):
        spaces[node.space.name].update(
            enumerate((value % 256**node.size).to_bytes(node.size, "little"), node.offset)
        )

    for unit, value in case.values.items():
        write(context.registers[UNITS[unit].name], value)
    for step in context.translate(case.op.encode(case.defs, case.args), FLASH).ops[1:]:
        values = [read(node.space.name, node.offset, node.size) for node in step.inputs]
        if step.opcode.name == "LOAD":
            write(step.output, read("ram", values[1], step.output.size))
        elif step.opcode.name == "INT_SEXT":
            sign = 1 << 8 * step.inputs[0].size - 1
            write(step.output, (values[0] ^ sign) - sign)
        else:
            write(step.output, _PCODE[step.opcode.name](*values))
    nodes = [context.registers[UNITS[unit].name] for register in case.defs for unit in register.units]
    return b"".join(read("register", node.offset, 4).to_bytes(4, "little") for node in nodes)


@pytest.fixture(scope="module")
def ghidra():
    return pypcode.Context("tricore:LE:32:default")


@pytest.mark.parametrize("name", [*WRONG_IN_UNICORN, "dextr:rrpw", "dextr:rrrr"])
def test_ghidra_computes_the_same(ghidra, name):
    random = Random(name)
    cases = [Case(OPCODES[name], random) for _ in range(CASES)]
    if name == "dextr:rrpw":
        cases[0].args[-1] = 0
    elif name == "dextr:rrrr":
        cases[0].values[cases[0].args[-1].units[0]] = 0
    ram = simulate(assemble("".join(case.text(number) for number, case in enumerate(cases)) + EXIT))
    for number, case in enumerate(cases):
        expected = evaluate_pcode(ghidra, case)
        assert ram[64 * number :][: len(expected)] == expected, case.instruction()
