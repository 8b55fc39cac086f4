"""When a TriCore takes an interrupt or a trap, and how its counters count."""

from __future__ import annotations

from wcc.machine.events import Effect, Events, Masking, Mishap
from wcc.machine.isa import Decoded
from wcc.machine.semantics import Processor
from wcc.targets.tricore import context

_COUNTERS = [context.CONTROL_REGISTERS[name] for name in ("cctrl", "ccnt", "icnt")]
_COUNTING = 2
_COUNT_OVERFLOW = 1 << 31
_EFFECTS = {
    **dict.fromkeys(("enable", "restore", "bisr"), Effect.UNMASKS),
    "rfe": Effect.LEAVES_HANDLER,
    "syscall": Effect.CALLS_HANDLER,
}
_MASKINGS = {"enable": Masking.UNLOCKS, "bisr": Masking.UNLOCKS, "restore": Masking.RESTORES}
_CAUSES = {
    Mishap.NULL_POINTER: 0x106,
    Mishap.ILLEGAL_INSTRUCTION: 0x201,
    Mishap.MISALIGNED: 0x204,
    Mishap.BAD_FETCH: 0x401,
    Mishap.BAD_LOAD: 0x402,
    Mishap.BAD_STORE: 0x403,
}
_CONTEXT_CLASS = 3


def _effect(instruction: Decoded) -> Effect | None:
    mnemonic = instruction.op.mnemonic
    if mnemonic in ("mfcr", "mtcr") and instruction.args[0] in _COUNTERS:
        return Effect.USES_COUNTERS
    if mnemonic == "mtcr" and instruction.args[0] == context.ICR:
        return Effect.UNMASKS
    return _EFFECTS.get(mnemonic)


def _masking(instruction: Decoded) -> Masking | None:
    """A write to ICR may lock interrupts or raise the priority, and is never known to undo that."""
    mnemonic = instruction.op.mnemonic
    if mnemonic == "disable":
        return Masking.SAVES_AND_LOCKS if instruction.op.defs else Masking.LOCKS
    if mnemonic == "mtcr" and instruction.args[0] == context.ICR:
        return Masking.LOCKS
    return _MASKINGS.get(mnemonic)


def core_id(cpu: int) -> int:
    """The sixth CPU of a TC3xx calls itself 6."""
    return cpu + (cpu >= 5)


def _identify(m: Processor[int], cpu: int) -> None:
    m.write_state("core_id", core_id(cpu))


def _count(m: Processor[int], cycles: int, instructions: int) -> None:
    """A counter has 31 bits, and above them a sticky one for overflow."""
    if m.read_state("cctrl") & _COUNTING:
        for name, more in (("ccnt", cycles), ("icnt", instructions)):
            total = m.read_state(name) + more
            m.write_state(name, total % _COUNT_OVERFLOW | _COUNT_OVERFLOW * (total >= _COUNT_OVERFLOW))


def _accepts(m: Processor[int], priority: int) -> bool:
    control = m.read_state("icr")
    return bool(control >> context.bit_positions(m.version).enabled & 1) and priority > control & 0xFF


def _enter_trap(m: Processor[int], cause: int, address: int, following: int) -> int | None:
    """A program without a trap table has no handlers, and a fault of the contexts leaves none a way back."""
    trap_class, number = divmod(cause, 256)
    if not m.read_state("btv") or trap_class == _CONTEXT_CLASS:
        return None
    # A failed store is reported when it has long left the pipeline.
    is_past = trap_class == context.SYSTEM_CALL_CLASS or cause == _CAUSES[Mishap.BAD_STORE]
    return context.enter_trap(m, trap_class, number, following if is_past else address)


def _saved_context(m: Processor[int]) -> int:
    return m.read_state("pcxi") & context.LINK_BITS


EVENTS = Events(
    _effect,
    _masking,
    _CAUSES,
    _identify,
    _count,
    _accepts,
    context.enter_interrupt,
    _enter_trap,
    _saved_context,
)
