"""Jumps, calls, hardware loops and system instructions."""

from __future__ import annotations

from functools import partial
from typing import Any

from wcc.machine.isa import Flow, Meaning, Pipe
from wcc.machine.semantics import CARRY, SYSTEM, Machine, Relation, V
from wcc.targets.tricore.context import ROUNDING, read_control_register, write_control_register
from wcc.targets.tricore.formats import (
    ADDRESS24,
    BACKWARD_DISP4,
    BRC,
    BRN,
    BRR,
    CONST4,
    D15,
    DISP4,
    DISP8,
    DISP15,
    DISP24,
    RR,
    SR,
    SYS,
    TESTED_BIT,
    UCONST4,
    UCONST16,
    ZERO,
    Aa,
    Ab,
    Da,
    Db,
    Dc,
    exactly,
)  # fmt: skip
from wcc.targets.tricore.instructions.table import Fields, Table, nothing

TABLE = Table(Pipe.LOAD_STORE, "control")


def _jump_to(m: Machine[V], address: V) -> tuple[()]:
    m.jump(address)
    return ()


TABLE.add("j:b", 0x1D, (), (), nothing, flow=Flow.JUMP, target=DISP24)
TABLE.add("ja:b", 0x9D, (), (), nothing, flow=Flow.JUMP, target=ADDRESS24, absolute=True)
TABLE.add("ji:rr", RR(0x2D, 3), (), (Aa,), _jump_to, flow=Flow.INDIRECT_JUMP)
TABLE.add("call:b", 0x6D, (), (), nothing, flow=Flow.CALL, target=DISP24)
TABLE.add("calla:b", 0xED, (), (), nothing, flow=Flow.CALL, target=ADDRESS24, absolute=True)
TABLE.add("calli:rr", RR(0x2D, 0), (), (Aa,), _jump_to, flow=Flow.INDIRECT_CALL)
TABLE.add("ret:sys", SYS(0x0D, 6), (), (), nothing, flow=Flow.RETURN)
TABLE.short("j:b ja:b", "j:sb", 0x3C, (), (), target=DISP8)
TABLE.short("ji:rr", "ji:sr", 0xDC, (), (Aa,))
TABLE.short("call:b calla:b", "call:sb", 0x5C, (), (), target=DISP8)
TABLE.short("ret:sys", "ret:sr", SR(0x00, 9), (), ())


def _branch(name: str, bits: int, defs: Fields, args: Fields, meaning: Meaning) -> None:
    pipe = Pipe.INTEGER if args[0].bank == Da.bank else Pipe.LOAD_STORE
    TABLE.add(name, bits, defs, args, meaning, pipe=pipe, flow=Flow.BRANCH, target=DISP15)


def _if_related(relation: Relation, m: Machine[V], a: V, b: V) -> tuple[()]:
    m.branch(m.compare(relation, a, b))
    return ()


def _if_constant(relation: Relation, m: Machine[V], a: V, constant: int = 0) -> tuple[()]:
    return _if_related(relation, m, a, m.const(constant))


def _if_bit(relation: Relation, m: Machine[V], a: V, position: int) -> tuple[()]:
    return _if_constant(relation, m, m.extract(a, position, 1, False))


def _step_unless_equal(step: int, test: Meaning, m: Machine[V], a: V, *limit: Any) -> tuple[V]:
    """The counter is tested before it steps, and it steps on both outcomes."""
    test("ne", m, a, *limit)
    return (m.add(a, m.const(step)),)


_COMPARING: tuple[tuple[str, Relation, int, int], ...] = (
    ("jeq", "eq", 0x5F, 0), ("jne", "ne", 0x5F, 1), ("jlt", "lt", 0x3F, 0), ("jlt.u", "ltu", 0x3F, 1),
    ("jge", "ge", 0x7F, 0), ("jge.u", "geu", 0x7F, 1),
)  # fmt: skip
for _mnemonic, _relation, _op1, _op2 in _COMPARING:
    _constant = UCONST4 if _mnemonic.endswith(".u") else CONST4
    _branch(f"{_mnemonic}:brr", BRR(_op1, _op2), (), (Da, Db), partial(_if_related, _relation))
    _branch(f"{_mnemonic}:brc", BRC(_op1 + 0x80, _op2), (), (Da, _constant), partial(_if_constant, _relation))

for _mnemonic, _op2, _step in (("jnei", 0, 1), ("jned", 1, -1)):
    _branch(
        f"{_mnemonic}:brr", BRR(0x1F, _op2), (Da,), (Da, Db), partial(_step_unless_equal, _step, _if_related)
    )
    _meaning = partial(_step_unless_equal, _step, _if_constant)
    _branch(f"{_mnemonic}:brc", BRC(0x9F, _op2), (Da,), (Da, CONST4), _meaning)

_EQUALITY: tuple[tuple[str, str, Relation], ...] = (("jeq", "jz", "eq"), ("jne", "jnz", "ne"))
for _op2, (_equal, _zero, _relation) in enumerate(_EQUALITY):
    TABLE.opcodes[f"{_equal}:brr"].commutes = (0, 1)
    _branch(f"{_equal}.a:brr", BRR(0x7D, _op2), (), (Aa, Ab), partial(_if_related, _relation))
    _branch(f"{_zero}.a:brr", BRR(0xBD, _op2), (), (Aa,), partial(_if_constant, _relation))
    _branch(f"{_zero}.t:brn", BRN(0x6F, _op2), (), (Da, TESTED_BIT), partial(_if_bit, _relation))

_ONE = exactly(1)
for _long, _name, _op1, _args, _reach in (
    ("jeq:brc", "jz:sb", 0x6E, (D15, ZERO), DISP8),
    ("jne:brc", "jnz:sb", 0xEE, (D15, ZERO), DISP8),
    ("jeq:brc", "jz:sbr", 0x76, (Db, ZERO), DISP4),
    ("jne:brc", "jnz:sbr", 0xF6, (Db, ZERO), DISP4),
    ("jeq:brc", "jeq:sbc", 0x1E, (D15, CONST4), DISP4),
    ("jne:brc", "jne:sbc", 0x5E, (D15, CONST4), DISP4),
    ("jeq:brr", "jeq:sbr", 0x3E, (D15, Db), DISP4),
    ("jne:brr", "jne:sbr", 0x7E, (D15, Db), DISP4),
    ("jlt:brc", "jltz:sbr", 0x0E, (Db, ZERO), DISP4),
    ("jlt:brc", "jlez:sbr", 0x8E, (Db, _ONE), DISP4),
    ("jge:brc", "jgez:sbr", 0xCE, (Db, ZERO), DISP4),
    ("jge:brc", "jgtz:sbr", 0x4E, (Db, _ONE), DISP4),
    ("jz.a:brr", "jz.a:sbr", 0xBC, (Ab,), DISP4),
    ("jnz.a:brr", "jnz.a:sbr", 0x7C, (Ab,), DISP4),
    ("jz.t:brn", "jz.t:sbrn", 0x2E, (D15, UCONST4), DISP4),
    ("jnz.t:brn", "jnz.t:sbrn", 0xAE, (D15, UCONST4), DISP4),
):
    TABLE.short(_long, _name, _op1, (), _args, target=_reach)


def _always(m: Machine[V]) -> tuple[()]:
    m.branch(m.const(1))
    return ()


_LOOP: dict[str, Any] = {"pipe": Pipe.LOOP, "flow": Flow.LOOP, "target": DISP15}
TABLE.add("loop:brr", BRR(0xFD, 0), (Ab,), (Ab,), partial(_step_unless_equal, -1, _if_constant), **_LOOP)
TABLE.add("loopu:brr", BRR(0xFD, 1), (), (), _always, **_LOOP)
TABLE.short("loop:brr", "loop:sbr", 0xFC, (Ab,), (Ab,), target=BACKWARD_DISP4)

_STATE = (SYSTEM, CARRY, ROUNDING)
TABLE.add("nop:sys", SYS(0x0D, 0), (), (), nothing, timing="address")
TABLE.short("nop:sys", "nop:sr", 0x00, (), ())
TABLE.add("mfcr:rlc", 0x4D, (Dc,), (UCONST16,), read_control_register, timing="system", reads=_STATE)
TABLE.add("mtcr:rlc", 0xCD, (), (UCONST16, Da), write_control_register, timing="system", writes=_STATE)

# Interrupts, write buffers and debuggers are outside the model, so these only take time.
for _mnemonic, _op2 in (
    ("debug", 0x04),
    ("enable", 0x0C),
    ("disable", 0x0D),
    ("dsync", 0x12),
    ("isync", 0x13),
):
    TABLE.add(f"{_mnemonic}:sys", SYS(0x0D, _op2), (), (), nothing, timing="system", writes=(SYSTEM,))
TABLE.short("debug:sys", "debug:sr", SR(0x00, 0xA), (), ())
