"""Control registers, and the context save areas (CSAs) in which calls keep the upper context."""

from __future__ import annotations

from wcc.machine.core import Extent
from wcc.machine.semantics import CARRY, Machine, Processor, V
from wcc.targets.tricore.registers import RA, UPPER_CONTEXT

PCXI, PSW, BIV, BTV, ISP, ICR, FCX, LCX = 0xFE00, 0xFE04, 0xFE20, 0xFE24, 0xFE28, 0xFE2C, 0xFE38, 0xFE3C

ROUNDING = "rounding"
"""State: the FPU's rounding mode. It and the carry are kept apart from the rest of the PSW."""

CONTEXT_BYTES = 64

_NAMES = {PCXI: "pcxi", PSW: "psw", BIV: "biv", BTV: "btv", ISP: "isp", ICR: "icr", FCX: "fcx", LCX: "lcx"}
RESET_STATE = dict.fromkeys((*_NAMES.values(), CARRY, ROUNDING), 0) | {"psw": 0xB80}

_LINK = 0xF_FFFF
_UPPER = 1 << 22
_DEPTH_BITS = 7


def link_word(address: int) -> int:
    """How PCXI, FCX, LCX and a CSA's first word name the CSA at `address`."""
    return address >> 28 << 16 | address >> 6 & 0xFFFF


def can_hold_contexts(memory: Extent) -> bool:
    """A link word reaches the first 4 MB of each 256 MB segment."""
    return memory.base % (1 << 28) + memory.size <= 1 << 22


def read_control_register(m: Machine[V], number: int) -> tuple[V]:
    """Registers that the model leaves out read as 0."""
    if number != PSW:
        return (m.read_state(_NAMES[number]) if number in _NAMES else m.const(0),)
    flags = m.or_(m.shl(m.read_state(CARRY), m.const(31)), m.shl(m.read_state(ROUNDING), m.const(24)))
    return (m.or_(m.read_state("psw"), flags),)


def write_control_register(m: Machine[V], number: int, value: V) -> tuple[()]:
    if number == PSW:
        m.write_state(CARRY, m.extract(value, 31, 1, False))
        m.write_state(ROUNDING, m.extract(value, 24, 2, False))
        value = m.and_(value, m.const(0x7CFF_FFFF))
    if number in _NAMES:
        m.write_state(_NAMES[number], value)
    return ()


def _words(m: Machine[V], link: V) -> list[V]:
    """The addresses of the words of the CSA that `link` names."""
    segment = m.shl(m.extract(link, 16, 4, False), m.const(28))
    start = m.or_(segment, m.shl(m.extract(link, 0, 16, False), m.const(6)))
    return [m.add(start, m.const(offset)) for offset in range(0, CONTEXT_BYTES, 4)]


def _count_call(m: Processor[V], psw: V) -> None:
    """PSW bits 6:0 count calls below a prefix of ones that sets the counter's width. All ones is off."""
    counting = m.compare("ne", m.extract(psw, 0, _DEPTH_BITS, False), m.const(0x7F))
    counted = m.add(psw, counting)

    def prefix(value: V) -> V:
        return m.leading_zeros(m.xor(m.shl(value, m.const(32 - _DEPTH_BITS)), m.const(-1)))

    m.trap(m.compare("ne", prefix(psw), prefix(counted)), "call depth counter overflow")
    m.write_state("psw", counted)


def enter_call(m: Processor[V], return_address: V) -> None:
    free = m.and_(m.read_state("fcx"), m.const(_LINK))
    last = m.and_(m.read_state("lcx"), m.const(_LINK))
    exhausted = m.or_(m.compare("eq", free, m.const(0)), m.compare("eq", free, last))
    m.trap(exhausted, "the context save area is exhausted: calls nest too deeply")
    words = _words(m, free)
    m.write_state("fcx", m.load(words[0], 4, False))
    registers = [m.get(register.units[0]) for register in UPPER_CONTEXT]
    for address, value in zip(
        words, (m.read_state("pcxi"), *read_control_register(m, PSW), *registers), strict=True
    ):
        m.store(address, 4, value)
    m.write_state("pcxi", m.or_(free, m.const(_UPPER)))
    _count_call(m, m.read_state("psw"))
    m.set(RA.units[0], return_address)


def leave_call(m: Processor[V], keeps_rounding: bool) -> V:
    """Core 1.3 restores the rounding mode with the rest of the PSW; later cores keep the callee's."""
    used = m.and_(m.read_state("pcxi"), m.const(_LINK))
    m.trap(m.compare("eq", used, m.const(0)), "return without a call")
    target = m.get(RA.units[0])
    words = _words(m, used)
    pcxi, psw, *registers = (m.load(address, 4, False) for address in words)
    m.store(words[0], 4, m.read_state("fcx"))
    m.write_state("fcx", used)
    m.write_state("pcxi", pcxi)
    rounding = m.read_state(ROUNDING)
    write_control_register(m, PSW, psw)
    if keeps_rounding:
        m.write_state(ROUNDING, rounding)
    for register, value in zip(UPPER_CONTEXT, registers, strict=True):
        m.set(register.units[0], value)
    return target
