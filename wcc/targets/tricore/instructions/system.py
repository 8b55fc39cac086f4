"""Control registers, contexts, interrupts, traps and barriers. `context` says what they do."""

from __future__ import annotations

from typing import Any

from wcc.machine.isa import Flow, Pipe
from wcc.machine.semantics import CARRY, SYSTEM
from wcc.targets.tricore import context
from wcc.targets.tricore.formats import RC, SR, SYS, UCONST8, UCONST9, UCONST16, Da, Dc, implied
from wcc.targets.tricore.instructions.table import Fields, Function, Table, nothing
from wcc.targets.tricore.registers import LOWER_CONTEXT, D

TABLE = Table(Pipe.LOAD_STORE, "system")

LOWER = implied(LOWER_CONTEXT)
_STATE = (SYSTEM, CARRY, context.ROUNDING)


def _define(
    name: str,
    bits: int,
    defs: Fields,
    args: Fields,
    effect: Function,
    syntax: str | None = None,
    **traits: Any,
) -> None:
    traits = {"writes": (SYSTEM,)} | traits
    TABLE.add(
        name, bits, defs, args, lambda m, *values: m.system(effect, len(defs), *values), syntax, **traits
    )


TABLE.add("nop:sys", SYS(0x0D, 0), (), (), nothing, timing="address")
TABLE.short("nop:sys", "nop:sr", 0x00, (), ())

_define("mfcr:rlc", 0x4D, (Dc,), (UCONST16,), context.read_control_register, reads=_STATE, writes=())
_define("mtcr:rlc", 0xCD, (), (UCONST16, Da), context.write_control_register, writes=_STATE)
_define("enable:sys", SYS(0x0D, 0x0C), (), (), lambda m: context.allow_interrupts(m, m.const(1)))
_define("disable:sys", SYS(0x0D, 0x0D), (), (), lambda m: context.allow_interrupts(m, m.const(0)))
_define("disable:sys.saving", SYS(0x0D, 0x0F), (Da,), (), context.suspend_interrupts, since=0x160)
_define("restore:sys", SYS(0x0D, 0x0E), (), (Da,), context.allow_interrupts, since=0x160)

_CONTEXT: dict[str, Any] = {"timing": "context"}
_define("svlcx:sys", SYS(0x0D, 0x08), (), LOWER, context.save_lower, "", **_CONTEXT)
_define("rslcx:sys", SYS(0x0D, 0x09), LOWER, (), context.restore_lower, "", **_CONTEXT)
_define("bisr:rc", RC(0xAD, 0), (), (UCONST9, *LOWER), context.begin_service, "{0}", **_CONTEXT)
_define("rfe:sys", SYS(0x0D, 0x07), (), (), context.leave_handler, flow=Flow.RETURN, timing="control")
_define("rfm:sys", SYS(0x0D, 0x05), (), (), context.refuse_monitor, flow=Flow.RETURN, timing="control")
TABLE.short("bisr:rc", "bisr:sc", 0xE0, (), (UCONST8, *LOWER), "{0}")
TABLE.short("rfe:sys", "rfe:sr", SR(0x00, 8), (), ())

_define(
    "syscall:rc", RC(0xAD, 4), (), (UCONST9,), context.call_system, untimed="runs a trap handler", **_CONTEXT
)
_define("trapv:sys", SYS(0x0D, 0x14), (), (), context.trap_on_overflow)
_define("trapsv:sys", SYS(0x0D, 0x15), (), (), context.trap_on_sticky_overflow)
_define("rstv:sys", 0x2F, (), (), context.reset_overflow, pipe=Pipe.INTEGER)

# No debugger is attached, and a program cannot see the write buffers or how long it has slept.
for _mnemonic, _op2, _since in (
    ("debug", 0x04, 0),
    ("isync", 0x13, 0),
    ("wait", 0x16, 0x161),
):
    TABLE.add(f"{_mnemonic}:sys", SYS(0x0D, _op2), (), (), nothing, writes=(SYSTEM,), since=_since)
TABLE.opcodes["wait:sys"].untimed = "sleeps until an interrupt comes"
TABLE.add("dsync:sys", SYS(0x0D, 0x12), (), (), nothing, writes=(SYSTEM,), timing="synchronise")
TABLE.short("debug:sys", "debug:sr", SR(0x00, 0xA), (), ())


def may_see_overflow(code: bytes) -> bool:
    traps = (TABLE.opcodes[name].encode([], []) for name in ("trapv:sys", "trapsv:sys"))
    reads = (TABLE.opcodes["mfcr:rlc"].encode([register], [context.PSW]) for register in D)
    return any(instruction in code for instruction in (*traps, *reads))
