"""A minimal assembler over the instruction table, for tests that need exact machine code.

A line is `label:`, `.org ADDRESS`, or an opcode's name, its defs, its args and its target.
"""

from wcc.sim.executable import Executable, Segment
from wcc.targets.tricore.context import FCX, LCX, PSW, link_word
from wcc.targets.tricore.cores import TC1797
from wcc.targets.tricore.instructions import OPCODES
from wcc.targets.tricore.registers import REGISTERS

FLASH, SPRAM, LDRAM, EXTERNAL = 0x8000_0000, 0xD400_0000, 0xD000_0000, 0xA100_0000
CONTEXTS = LDRAM + 0x8000


def set_register(name, value):
    """Lines that put a 32-bit value into a data or address register."""
    high, low = (value + 0x8000) >> 16 & 0xFFFF, (value + 0x8000 & 0xFFFF) - 0x8000
    if name.startswith("a"):
        return f"movh.a:rlc {name} {high}\nlea:bol {name} {name} {low}\n"
    return f"movh:rlc {name} {high}\naddi:rlc {name} {name} {low}\n"


def set_control(number, value):
    return set_register("d0", value) + f"mtcr:rlc {number} d0\n"


EXIT = "movh.a:rlc a2 0xF000\nst.w:bo a2 0 d2\nhalt:\nj:b halt\n"


def start_up(main, contexts=16):
    """Chain the context save areas, call the address `main`, and store its value to the exit port."""
    return f"""
        {set_control(PSW, 0xBFF)}
        {set_control(LCX, link_word(CONTEXTS) + contexts - 1)}
        {set_control(FCX, link_word(CONTEXTS))}
        {set_register("a2", CONTEXTS)}
        {set_register("a3", contexts - 1)}
        {set_register("a10", CONTEXTS)}
    chain:
        add:rc d0 d0 1
        st.w:post a2 a2 64 d0
        loop:brr a3 a3 chain
        {set_register("a2", main)}
        calli:rr a2
        {EXIT}
    """


def assemble(text, origin=FLASH):
    labels, placed, address = {}, [], origin
    for words in filter(None, map(str.split, text.replace(";", "\n").splitlines())):
        if words[0] == ".org":
            address = int(words[1], 0)
        elif words[0].endswith(":"):
            labels[words[0][:-1]] = address
        else:
            placed.append((address, OPCODES[words[0]], words[1:]))
            address += placed[-1][1].size
    segments, end = {}, None
    for address, op, words in placed:
        operands = [REGISTERS.get(word) or labels.get(word) or int(word, 0) for word in words]
        target = operands.pop() if op.target else None
        if address != end:
            current = segments[address] = bytearray()
        current += op.encode(operands[: len(op.defs)], operands[len(op.defs) :], address, target)
        end = address + op.size
    loaded = tuple(Segment(address, bytes(data)) for address, data in segments.items())
    return Executable("test.elf", TC1797.elf_machine, origin, loaded, labels)


def program(main, at=SPRAM):
    """An executable whose `main`, given as text, lies at `at`."""
    return assemble(f"{start_up(at)}\n.org {at}\nmain:\n{main}")
