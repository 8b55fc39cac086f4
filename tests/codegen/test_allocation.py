"""The allocator under pressure, and whether its checker notices faults."""

import random

import pytest

from tests.support.running import compile_c, run_c
from wcc.compiler.faults import InternalError
from wcc.lir import generic as g
from wcc.lir.allocation import rewrite
from wcc.lir.allocation.moves import in_sequence
from wcc.lir.ir import Slot
from wcc.targets.tricore.registers import A, D

MASK = 0xFFFF_FFFF


def crowded(seed, count=22):
    """A program that keeps more words, pairs and pointers alive than there are registers, and its result."""
    chance = random.Random(seed)
    words = [f"v{n}" for n in range(count)]
    pointers = [f"p{n}" for n in range(count // 2)]

    def statements(depth):
        """C and Python for the same steps."""
        c, python = [], []
        for _ in range(chance.randint(3, 6)):
            x, y, z = chance.sample(words, 3)
            p, q = chance.sample(pointers, 2)
            kind = chance.randrange(9 if depth < 3 else 7)
            if kind >= 7:
                inner_c, inner_python = statements(depth + 1)
                heads = (
                    (f"if ({x} & 4)", f"if {x} & 4:"),
                    ("for (int i = 0; i < passes; i++)", "for _ in range(3):"),
                )[kind - 7]
                c += [heads[0] + " {", *inner_c, "}"]
                python += [heads[1], *("    " + line for line in inner_python)]
                continue
            big = chance.getrandbits(32)
            step = (
                (f"{x} += {y} ^ {big}u;", f"{x} = {x} + ({y} ^ {big}) & MASK"),
                (f"{{ unsigned t = {x}; {x} = {y}; {y} = {z}; {z} = t; }}", f"{x}, {y}, {z} = {y}, {z}, {x}"),
                (f"{{ unsigned *t = {p}; {p} = {q}; {q} = t; }}", f"{p}, {q} = {q}, {p}"),
                (f"*{p} += {x}; {y} ^= *{q};", f"cells[{p}] = cells[{p}] + {x} & MASK; {y} ^= cells[{q}]"),
                (f"{x} = mix({y}, {z});", f"{x} = 3 * {y} + {z} & MASK"),
                (f"{x} += {y} / ({z} >> 20 | 1);", f"{x} = {x} + {y} // ({z} >> 20 | 1) & MASK"),
                (
                    f"{{ unsigned long long t = 1ULL * {x} * {y} + {z}; {x} = t >> 32; {z} = t; }}",
                    f"{x}, {z} = divmod({x} * {y} + {z}, 1 << 32)",
                ),
            )[kind]
            c.append(step[0])
            python.append(step[1])
        return c, python

    parts = [statements(0) for _ in range(4)]
    state = {word: 0x9E37_79B9 * (n + 1) & MASK for n, word in enumerate(words)}
    state |= {pointer: n for n, pointer in enumerate(pointers)} | {"cells": [0] * count, "MASK": MASK}
    exec("\n".join(line for _, python in parts for line in python), state)
    total = sum((n + 1) * state[word] for n, word in enumerate(words))
    total += sum((n + 1) * state["cells"][state[pointer]] for n, pointer in enumerate(pointers))
    text = f"""
        volatile unsigned one = 1; int passes = 3; unsigned cells[{count}];
        __attribute__((noinline))
        unsigned mix(unsigned a, unsigned b) {{ passes = 2 + one; return 3 * a + b; }}
        int main(void) {{
            {" ".join(f"unsigned {word} = one * 0x9E3779B9u * {n + 1};" for n, word in enumerate(words))}
            {" ".join(f"unsigned *{pointer} = cells + one * {n};" for n, pointer in enumerate(pointers))}
            {" ".join(line for c, _ in parts for line in c)}
            return {" + ".join(f"{n + 1} * {word}" for n, word in enumerate(words))}
                + {" + ".join(f"{n + 1} * *{pointer}" for n, pointer in enumerate(pointers))};
        }}"""
    return text, total & MASK


@pytest.mark.parametrize("seed", range(18))
def test_crowded_programs_compute_the_right_value(seed):
    text, expected = crowded(seed)
    assert run_c(text, level="02s"[seed % 3]).return_value & MASK == expected


def test_spill_code_stays_out_of_a_loop_that_needs_none():
    names = [f"v{n}" for n in range(24)]
    text = f"""
        volatile int in, out; int data[50];
        int main(void) {{
            {" ".join(f"int {name} = in;" for name in names)}
            for (int i = 0, n = in; i < n; i++) data[i] = data[i] * v0 + v23;
            {" ".join(f"out = {name};" for name in names)}
        }}"""
    blocks = compile_c(text, level="2").image.functions["main"].blocks
    spilling = [block for block in blocks if any(each.access and each.access.spill for each in block.instrs)]
    loops = [block for block in blocks if any(edge.target is block for edge in block.successors)]
    assert spilling and loops and not set(spilling) & set(loops)


@pytest.mark.parametrize("seed", range(300))
def test_parallel_moves(seed):
    chance = random.Random(seed)
    places = [*D[:4], *A[2:5], *(Slot(4, 4) for _ in range(3))]
    moves = {place: chance.choice([*places, 7]) for place in chance.sample(places, chance.randint(1, 10))}
    free, temporaries = [D[8], D[9], A[12]][: chance.randrange(4)], [Slot(4, 4), Slot(4, 4)]
    held = {place: place for place in [*places, 7]}
    for destination, source in in_sequence(moves, free, D[0], temporaries.__getitem__):
        assert not (isinstance(destination, Slot) and isinstance(source, Slot | int))
        held[destination] = held[source]
    assert [held[place] for place in places] == [moves.get(place, place) for place in places]


def _drop_first(op):
    def spoil(code):
        block, instr = next((block, instr) for block, instr in code if instr.op is op and instr.args)
        block.instrs.remove(instr)

    return spoil


def _misname_operand(code):
    instr = next(instr for _, instr in code if instr.op.name == "xor:rr")
    instr.args[0] = D[instr.args[0].number ^ 1]


def _keep_in_scratch_registers(code):
    """Exchanges two registers throughout, which is right but for calls."""
    exchange = {D[0]: D[8], D[8]: D[0]}
    for _, instr in code:
        instr.defs, instr.args = (
            [exchange.get(each, each) for each in side] for side in (instr.defs, instr.args)
        )


@pytest.mark.parametrize(
    "spoil", [_drop_first(g.STORE), _drop_first(g.LOAD), _misname_operand, _keep_in_scratch_registers]
)
def test_the_checker_catches_a_seeded_fault(monkeypatch, spoil):
    run = rewrite.Rewriter.run

    def faulty(self):
        run(self)
        if self._function.symbol == "main":
            spoil([(block, instr) for block in self._function.blocks for instr in block.instrs])

    monkeypatch.setattr(rewrite.Rewriter, "run", faulty)
    with pytest.raises(InternalError, match="expects"):
        compile_c(crowded(1)[0])


def test_spill_code_leaves_the_worst_case_path():
    """More values live through the loop than survive a call. The call is on the cheaper way."""
    names = [f"v{n}" for n in range(11)]
    work = " ".join(f"{a} += {b} * {b} >> 3;" for a, b in zip(names, names[1:] + names[:1], strict=True))
    text = f"""
        volatile int in, out;
        __attribute__((noinline)) void note(void) {{ out = 0; }}
        int main(void) {{
            {" ".join(f"int {name} = in;" for name in names)}
            for (int i = 0; i < 100; i++)
                if (in) note(); else {{ {work} {work} }}
            {" ".join(f"out = {name};" for name in names)}
        }}"""
    passes = dict.fromkeys(("wcet-unroll", "wcet-inline", "wcet-peel", "wcet-superblock"), False)
    (timing,) = compile_c(text, level="2", wcet_aware=True, passes=passes).entries
    spilling = [block for block in timing.machine_blocks if block.spill_bytes]
    assert spilling and all(block.count <= 1 for block in spilling)
