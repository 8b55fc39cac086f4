"""Jumps, calls and hardware loops."""

from __future__ import annotations

from functools import partial
from typing import Any

from wcc.machine.isa import Access, Flow, Meaning, Pipe
from wcc.machine.semantics import Machine, Relation, V
from wcc.targets.tricore.formats import (
    A10,
    A11,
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
    FURTHER_DISP4,
    RR,
    SR,
    SYS,
    TESTED_BIT,
    UCONST4,
    ZERO,
    Aa,
    Ab,
    Da,
    Db,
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


# Calls that save no context. JL leaves the return address in A11, and FCALL first pushes the old A11.


def _link(m: Machine[V], *target: V) -> tuple[V]:
    for address in target:
        m.jump(address)
    return (m.next_address(),)


def _push_and_link(m: Machine[V], stack: V, offset: int, link: V, *target: V) -> tuple[V, V]:
    top = m.add(stack, m.const(offset))
    m.store(top, 4, link)
    return (top, *_link(m, *target))


def _return_and_pop(m: Machine[V], stack: V, link: V) -> tuple[V, V]:
    m.jump(link)
    return m.add(stack, m.const(4)), m.load(stack, 4, False)


_FRAME = (A10, A11)
_PUSHED = (A10, exactly(-4), A11)
_PUSH: dict[str, Any] = {"access": Access(False, True, 4, 0, 1, 2), "since": 0x160}
_POP: dict[str, Any] = _PUSH | {"access": Access(True, False, 4, 0, None)}
_DIRECT: dict[str, Any] = {"flow": Flow.JUMP, "role": Flow.CALL}
_INDIRECT: dict[str, Any] = {"flow": Flow.INDIRECT_JUMP, "role": Flow.INDIRECT_CALL}
_RETURN: dict[str, Any] = {"flow": Flow.INDIRECT_JUMP, "role": Flow.RETURN}
_ABSOLUTE: dict[str, Any] = {"target": ADDRESS24, "absolute": True}
TABLE.add("jl:b", 0x5D, (A11,), (), _link, "{1}", target=DISP24, **_DIRECT)
TABLE.add("jla:b", 0xDD, (A11,), (), _link, "{1}", **_ABSOLUTE, **_DIRECT)
TABLE.add("jli:rr", RR(0x2D, 2), (A11,), (Aa,), _link, "{1}", **_INDIRECT)
TABLE.add("fcall:b", 0x61, _FRAME, _PUSHED, _push_and_link, "{5}", target=DISP24, **_DIRECT, **_PUSH)
TABLE.add("fcalla:b", 0xE1, _FRAME, _PUSHED, _push_and_link, "{5}", **_ABSOLUTE, **_DIRECT, **_PUSH)
TABLE.add("fcalli:rr", RR(0x2D, 1), _FRAME, (*_PUSHED, Aa), _push_and_link, "{5}", **_INDIRECT, **_PUSH)
TABLE.add("fret:sys", SYS(0x0D, 3), _FRAME, _FRAME, _return_and_pop, "", **_RETURN, **_POP)
TABLE.short("fret:sys", "fret:sr", SR(0x00, 7), _FRAME, _FRAME, "")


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

for _mnemonic, _op1 in (("jeq", 0x9E), ("jne", 0xDE)):
    for _long, _form, _bits, _operand in (("brc", "sbc", _op1, CONST4), ("brr", "sbr", _op1 + 0x20, Db)):
        _name = f"{_mnemonic}:{_form}.further"
        TABLE.short(
            f"{_mnemonic}:{_long}", _name, _bits, (), (D15, _operand), target=FURTHER_DISP4, since=0x160
        )


def _always(m: Machine[V]) -> tuple[()]:
    m.branch(m.const(1))
    return ()


_LOOP: dict[str, Any] = {"pipe": Pipe.LOOP, "flow": Flow.LOOP, "target": DISP15}
TABLE.add("loop:brr", BRR(0xFD, 0), (Ab,), (Ab,), partial(_step_unless_equal, -1, _if_constant), **_LOOP)
TABLE.add("loopu:brr", BRR(0xFD, 1), (), (), _always, **_LOOP)
TABLE.short("loop:brr", "loop:sbr", 0xFC, (Ab,), (Ab,), target=BACKWARD_DISP4)
