"""Rewriting rules and known bits against plain evaluation, on random expressions."""

import random

import pytest

from wcc.flow.facts import Facts
from wcc.lir import generic as g
from wcc.lir.ir import WORD_MAX, WORD_MIN, Function, Signature, Value
from wcc.lir.passes.scalar.builder import Builder
from wcc.lir.passes.scalar.comparisons import assume
from wcc.lir.words import FOLD, FOLD_PAIR, MASK, signed
from wcc.support.diagnostics import NOWHERE

EDGES = [0, 1, -1, 2, -2, 3, 7, 8, 127, 128, 255, 256, -128, 0xFF00, 0xFFFF, 0x7FFF, -256, WORD_MIN, WORD_MAX]
BINARY = [g.ADD, g.SUB, g.MUL, g.AND, g.AND, g.OR, g.OR, g.XOR, g.MIN, g.MAX, g.MIN_U, g.MAX_U]
COMPARISONS = [g.EQ, g.NE, g.LT, g.GE, g.LT_U, g.GE_U]
COUNTS = [0, 1, 4, 8, 8, 16, 16, 24, 24, 31]


def new_builder():
    return Builder(Function("f", Signature((), None), Facts(), NOWHERE), expands_division=True)


def word(rng):
    return rng.choice(EDGES) if rng.random() < 0.7 else signed(rng.getrandbits(rng.choice((4, 9, 17, 32))))


def run(builder, inputs):
    words = dict(inputs)
    for instr in builder.instrs:
        args = [words.get(arg, arg) for arg in instr.args]
        results = FOLD_PAIR[instr.op](*args) if instr.op in FOLD_PAIR else [FOLD[instr.op](*args)]
        for value, result in zip(instr.defs, results, strict=True):
            assert value.low <= result <= value.high and not result & MASK & value.zeros, instr
            words[value] = result
    return words


def random_step(rng, pool):
    """An operation and its operands, each a position in the pool or a constant in a list."""

    def earlier():
        return max(rng.randrange(len(pool)), rng.randrange(len(pool)))

    def operand():
        return earlier() if rng.random() < 0.55 else [word(rng)]

    position = rng.choice(COUNTS)
    field = [[position], [rng.choice([w for w in (1, 4, 8, 16) if position + w <= 32])]]
    return rng.choice(
        [
            *[(rng.choice(BINARY), [earlier(), operand()])] * 4,
            (g.SUB, [operand(), earlier()]),
            *[(rng.choice(COMPARISONS), [operand(), operand()])] * 2,
            *[(rng.choice([g.SHL, g.SHR, g.SHR_U]), [earlier(), [position]])] * 3,
            (rng.choice([g.EXTRACT, g.EXTRACT_U]), [earlier(), *field]),
            (g.INSERT, [operand(), operand(), *field]),
            (g.FUNNEL, [operand(), operand(), [position or 3]]),
            *[(g.SELECT, [earlier(), operand(), operand()])] * 2,
            (rng.choice([g.ABS, g.CLZ]), [earlier()]),
            (rng.choice([g.DIVREM, g.DIVREM_U]), [earlier(), [word(rng) or 10]]),
            (rng.choice([g.MUL_WIDE, g.MUL_WIDE_U]), [earlier(), operand()]),
            (rng.choice([g.ADD_WIDE, g.SUB_WIDE]), [operand() for _ in range(4)]),
        ]
    )


def check_random_expressions(seed):
    rng, builder = random.Random(seed), new_builder()
    inputs = [builder.function.new_value() for _ in range(2)]
    pool = list(inputs)
    expected = [[word(rng) for _ in inputs] for _ in range(12)]
    for _ in range(14):
        op, picks = random_step(rng, pool)
        args = [pick[0] if type(pick) is list else pool[pick] for pick in picks]
        pool += builder.emit_pair(op, *args) if op in FOLD_PAIR else [builder.emit(op, *args)]
        for row in expected:
            words = [pick[0] if type(pick) is list else row[pick] for pick in picks]
            row += FOLD_PAIR[op](*words) if op in FOLD_PAIR else [FOLD[op](*words)]
        if expected and type(pool[-1]) is Value and rng.random() < 0.15:
            holds = bool(expected[0][-1])
            assume(builder, pool[-1], holds)
            expected = [row for row in expected if bool(row[-1]) == holds]
    for row in expected:
        words = run(builder, zip(inputs, row, strict=False))
        assert [words.get(operand, operand) for operand in pool] == row, (seed, builder.instrs)


def test_rules_keep_the_value_of_random_expressions():
    for seed in range(800):
        check_random_expressions(seed)


@pytest.mark.parametrize("op", [g.DIVREM, g.DIVREM_U], ids=repr)
def test_division_by_constants_needs_no_divider(op):
    rng = random.Random(1)
    for divisor in [*range(-40, 0), *range(1, 260), *filter(None, (word(rng) for _ in range(200)))]:
        builder = new_builder()
        x = builder.function.new_value()
        results = builder.emit_pair(op, x, divisor)
        assert not any(instr.op in (g.DIVREM, g.DIVREM_U) for instr in builder.instrs)
        ends = (WORD_MAX, WORD_MIN, MASK, 0)
        for dividend in [
            signed(end // divisor * divisor + near) for end in ends for near in (-1, 0, 1)
        ] + EDGES:
            words = run(builder, [(x, dividend)])
            assert tuple(words.get(r, r) for r in results) == FOLD_PAIR[op](dividend, divisor)
