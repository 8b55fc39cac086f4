"""Random instances of an instruction, as programs that leave their results in memory."""

from random import Random

from tests.support.assembly import (
    LDRAM,
    set_control,
    set_register,
)
from tools.opcodes import random_operands
from wcc.machine.isa import Register
from wcc.sim.executable import Segment
from wcc.sim.simulator import Simulator
from wcc.targets.tricore.boards import load_board
from wcc.targets.tricore.context import PSW
from wcc.targets.tricore.instructions import instruction_set
from wcc.targets.tricore.registers import UNITS

BOARD = load_board("testboard")
BOARD = BOARD._replace(core=BOARD.core._replace(opcodes=instruction_set(0x162)))
RESULTS, DATA, RAM_BYTES = LDRAM, LDRAM + 0x1000, 0x2000
INITIAL_DATA = Random(0).randbytes(0x1000)
CASES = 12

INTEGERS = (
    0,
    1,
    2,
    7,
    31,
    32,
    0xFF,
    0x7FFF,
    0x8000,
    0x7FFF_FFFF,
    0x8000_0000,
    0xFFFF_FFFE,
    0xFFFF_FFFF,
    0x8000_8000,
    0x8000_8000,
    0x7FFF_8000,
    0x807F_7F80,
)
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
        self.psw = (
            0xBFF
            | random.getrandbits(1) << 31
            | random.choice((0, 1, 3)) << 29
            | random.choice((0, 1, 3)) << 27
        )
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
        """Set the operands, execute, and store the results, the outcome of a jump and the flags."""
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
        carry = f"mfcr:rlc d0 {PSW}; sh:rc d0 d0 -27; st.w:abs {result + 60} d0"
        flags = "" if self.op.timing.startswith("float") else carry
        return f"{setup}\n{body}\n{stores}{flags}\n"


def simulate(executable):
    """The bytes of RAM after a run that starts with `INITIAL_DATA`."""
    loaded = executable._replace(segments=(*executable.segments, Segment(DATA, INITIAL_DATA)))
    simulator = Simulator(loaded, BOARD)
    assert simulator.run(limit=100_000).trap is None
    return simulator.state.read(BOARD.memory("ldram"), LDRAM, RAM_BYTES)
