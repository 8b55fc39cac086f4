"""Every instruction's meaning, as the simulator executes it, against Unicorn on random operands.

For the forms that Unicorn gets wrong, the reference is Ghidra's description of TriCore, through pypcode.
"""

import operator
import struct
from random import Random

import pypcode
import pytest
import unicorn

from tests.support.assembly import (
    EXIT,
    FLASH,
    LDRAM,
    assemble,
    program,
    random_operands,
    set_control,
    set_register,
)
from wcc.machine.isa import Flow, Register
from wcc.machine.semantics import SYSTEM
from wcc.sim.executable import Segment
from wcc.sim.simulator import Simulator
from wcc.targets.tricore.boards import load_board
from wcc.targets.tricore.context import PSW
from wcc.targets.tricore.instructions import OPCODES, instruction_set
from wcc.targets.tricore.registers import UNITS

BOARD = load_board("testboard")
BOARD = BOARD._replace(core=BOARD.core._replace(opcodes=instruction_set(0x162)))
RESULTS, DATA, RAM_BYTES = LDRAM, LDRAM + 0x1000, 0x2000
INITIAL_DATA = Random(0).randbytes(0x1000)
CASES = 12

WRONG_IN_UNICORN = ("ld.h:sro", "ld.bu:pre", "insert:rcrw", "insert:rcrr", "imask:rcrw")
MISSING_IN_UNICORN = ("ftou:rr", "updfl:rr", "swap.w:indexed", "swapmsk.w:indexed")
INTEGERS = (0, 1, 2, 7, 31, 32, 0xFF, 0x7FFF, 0x8000, 0x7FFF_FFFF, 0x8000_0000, 0xFFFF_FFFE, 0xFFFF_FFFF)
FLOATS = (
    0, 0x8000_0000, 1, 0x807F_FFFF, 0x3F80_0000, 0xBFC0_0000, 0x4020_0000, 0x4F00_0000, 0xCF00_0001,
    0x7F7F_FFFF, 0x7F80_0000, 0xFF80_0000, 0x7FC0_0000,
)  # fmt: skip


def random_word(op, random):
    if op.timing.startswith("float") and not op.mnemonic.endswith("tof"):
        moderate = random.getrandbits(1) << 31 | random.randint(110, 160) << 23 | random.getrandbits(23)
        return random.choice(FLOATS) if random.random() < 0.4 else moderate
    return random.choice(INTEGERS) if random.random() < 0.5 else random.getrandbits(32)


class Case:
    """One instance of an instruction, and register values for which the architecture defines it."""

    def __init__(self, op, random):
        self.op = op
        self.psw = 0xBFF | random.getrandbits(1) << 31
        while True:
            self.defs, self.args = random_operands(op, random)
            units = [unit for each in self.args if isinstance(each, Register) for unit in each.units]
            shared = random_word(op, random)
            self.values = {
                unit: shared if random.random() < 0.2 else random_word(op, random) for unit in units
            }
            written = [unit for register in self.defs for unit in register.units]
            if len(set(written)) == len(written):
                break
        if op.timing == "bit_field":
            self._place_field(random)
        if op.access:
            self._aim(random)

    def _aim(self, random):
        access = self.op.access
        address = DATA + random.randrange(0x100) * 8 + random.choice((0, max(access.size // 2, 4) % 8))
        if access.base is None:
            self.args[access.offset] = address
        elif self.args[access.base].bank == "p":
            length = random.randint(1, 40) * 8
            if self.op.name.endswith("circular"):
                self.args[1] = max(self.args[1], -length)
            index = random.choice((length - 4, random.randrange(0, length, 4)))
            self.values.update(
                zip(self.args[access.base].units, (address, length << 16 | index), strict=True)
            )
        else:
            offset = 0 if access.offset is None else self.args[access.offset]
            self.values[self.args[access.base].units[0]] = address - offset

    def _place_field(self, random):
        """Choose a position and a width that lie within the word."""
        mnemonic, last = self.op.mnemonic, len(self.args) - 1
        position = random.randint(1 if mnemonic == "dextr" else 0, 31)
        width = random.randint(1, min(32 - position, 31))
        pair = isinstance(self.args[last], Register) and len(self.args[last].units) == 2
        places = [last] if mnemonic == "dextr" or pair else [last - 1, last]
        numbers = iter((position, width))
        for index in places:
            if isinstance(self.args[index], Register):
                self.values.update(zip(self.args[index].units, numbers, strict=False))
            else:
                self.args[index] = next(numbers)

    def instruction(self, target=""):
        return " ".join(map(str, (self.op.name, *self.defs, *self.args, target)))

    def text(self, number):
        """Set the operands, execute, and store the results, the outcome of a jump and the carry."""
        result = RESULTS + 64 * number
        setup = set_control(PSW, self.psw) + "".join(
            set_register(UNITS[u].name, v) for u, v in self.values.items()
        )
        stores = "".join(
            f"st.{'a' if unit >= 16 else 'w'}:abs {result + 4 * index} {UNITS[unit]};"
            for index, unit in enumerate(unit for register in self.defs for unit in register.units)
        )
        if self.op.target:
            body = f"""
                j:b go{number}; back{number}:; j:b taken{number}; go{number}:
                {self.instruction(f"back{number}" if self.op.target.high < 0 else f"taken{number}")}
                {"nop:sr;" * (self.op.target.low // 2 if self.op.target.low > 0 else 0)}
                st.t:abs {result + 56} 0 1; taken{number}:
            """
        else:
            body = self.instruction()
        # The FPU's exception flags are not modelled, and one of them lies over the carry.
        carry = f"mfcr:rlc d0 {PSW}; sh:rc d0 d0 -31; st.w:abs {result + 60} d0"
        flags = "" if self.op.timing.startswith("float") else carry
        return f"{setup}\n{body}\n{stores}{flags}\n"


def simulate(executable):
    """The bytes of RAM after a run that starts with `INITIAL_DATA`."""
    loaded = executable._replace(segments=(*executable.segments, Segment(DATA, INITIAL_DATA)))
    simulator = Simulator(loaded, BOARD)
    assert simulator.run(limit=100_000).trap is None
    return simulator.state.read(BOARD.memory("ldram"), LDRAM, RAM_BYTES)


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
