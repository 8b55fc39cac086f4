"""The scheduler keeps the meaning of random code, and never makes it slower in the simulator."""

from random import Random

import pytest

from tests.link.physical import BOARD, FAST, function, link_all
from wcc.link.module import Chunk, Content, Linkage
from wcc.lir.ir import Access
from wcc.lir.passes.schedule import schedule
from wcc.lir.stage import Context
from wcc.sim.simulator import simulate
from wcc.targets.tricore.linking import elf_bytes

WORDS = 16
ARRAYS = {"a2": "x", "a3": "x", "a4": "y"}


def random_code(random):
    lines = []
    for _ in range(random.choice((8, 30, 130))):
        a, b, c = (f"d{random.randrange(8)}" for _ in range(3))
        pair, base = f"e{2 * random.randrange(4)}", random.choice(list(ARRAYS))
        offset = 4 * random.randrange(4)
        lines.append(random.choice((
            f"add:rr {a} {b} {c}", f"mul:rr {a} {b} {c}", f"mul.u:rr64 {pair} {b} {c}", f"itof:rr {a} {b}",
            f"addx:rr {a} {b} {c}; addc:rr {c} {a} {b}", f"mov.a:rr a5 {a}; mov.d:rr {b} a5",
            f"ld.w:bo {a} {base} {offset}", f"ld.d:bo {pair} {base} {offset}", f"st.w:bo {base} {offset} {a}",
            f"st.b:bo {base} {offset + 1} {a}",
            f"st.w:post {base} {base} 4 {a}; ld.w:pre {b} {base} {base} -4",
        )))  # fmt: skip
    text = "".join(
        f"movh.a:rlc {base} hi:{name}; lea:bol {base} {base} lo:{name};" for base, name in ARRAYS.items()
    )
    text += "".join(f"mov:rlc d{n} {random.randrange(-9999, 9999)};" for n in range(8))
    text += f"jump body; body:; {';'.join(lines)}; jump sum; sum:; mov:rlc d9 31;"
    text += "".join(f"madd:rrr d8 d{n} d8 d9;" for n in range(8))
    for base in ("a2", "a4"):
        text += "".join(f"ld.w:bo d0 {base} {4 * n}; madd:rrr d8 d0 d8 d9;" for n in range(6))
    return text + "mov:rr d2 d8; ret:sys"


def compiled(text):
    main = function("main", text)
    for block in main.function.blocks:
        for instr in block.instrs:
            if access := getattr(instr.op, "access", None):
                instr.access = Access(access.size, 1, objects=frozenset({ARRAYS[instr.args[0].name]}))
    return main


def run(main):
    arrays = [
        Chunk(name, Content.DATA, 4 * WORDS, bytes(range(4 * WORDS)), Linkage(align=4)) for name in "xy"
    ]
    return simulate(elf_bytes(link_all(main, *arrays)), BOARD)


def test_random_code_keeps_its_result_and_gets_faster():
    before = after = 0
    for seed in range(25):
        text = random_code(Random(seed))
        scheduled = compiled(text)
        schedule(scheduled.function, Context(FAST, BOARD))
        old, new = run(compiled(text)), run(scheduled)
        assert new.trap is None
        assert new.return_value == old.return_value, seed
        before, after = before + old.cycles, after + new.cycles
    assert after < 0.97 * before


def order_after_scheduling(text, volatile=False):
    main = compiled(text)
    (block,) = main.function.blocks
    for instr in block.instrs:
        instr.access = instr.access and instr.access._replace(volatile=volatile)
    schedule(main.function, Context(FAST, BOARD))
    return [instr.span.line for instr in block.instrs]


def test_integer_and_load_store_instructions_alternate():
    text = "ld.w:bo d0 a2 0; ld.w:bo d1 a2 4; add:rr d4 d4 d5; add:rr d6 d6 d7; ret:sys"
    assert order_after_scheduling(text) == [3, 1, 4, 2, 5]


@pytest.mark.parametrize(("volatile", "first"), [(False, 2), (True, 1)])
def test_volatile_loads_keep_their_order(volatile, first):
    text = "ld.w:bo d0 a2 0; ld.w:bo d1 a4 0; mul:rr d2 d1 d1; ret:sys"
    assert order_after_scheduling(text, volatile)[0] == first
