import math
import random
from fractions import Fraction

import pytest

import wcc
from tests.support.sources import write
from wcc.hir.infer import float_ranges
from wcc.support.floats import FLOAT_OPERATIONS, SINGLE
from wcc.support.integers import COMPARISONS

TREE = """
struct node { signed char input; unsigned char below, above, child[2]; const struct node *next[2]; };
extern const struct node tree[];
#define N(input, a, b) {input, a, b, {a, b}, {tree + a, tree + b}}
const struct node tree[] = {N(0, 1, 2), N(-1, 0, 0), N(1, 4, 3), N(0, 1, 4), N(-1, 0, 0)};
"""


def most_passes(tmp_path, body, head=""):
    text = f"""{head} volatile float raw = 1999; volatile int in = 1, out; float angle;
    void step(void) {{ {body} }} int main(void) {{ step(); return 0; }}"""
    try:
        result = wcc.compile(write(tmp_path, text), wcet=True, entries=["step"], level=2)
    except wcc.MissingBound:
        return None
    assert result.run().violations == ()
    return result.loops[0].max


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("float a = raw; if (a > 2000) a = 2000; while (a >= 360) a -= 360; out = a;", 5),
        ("float a = raw; if (a > 2000.0) a = 2000; while (a >= 360.0) a -= 360.0; out = a;", 5),
        ("float a = raw; a = a < -1000 ? -1000 : a; while (a < -180) a += 360; out = a;", 3),
        ("angle = raw; if (angle >= 720) return; while (angle >= 360) angle -= 360;", 1),
        ("float a = (in & 4095) * 0.5f; for (;;) { if (a < 360) break; a -= 360; } out = a;", 5),
        ("float a = (in & 4095) * 0.5f; while (a > 360) a -= 360; out = a;", 5),
        ("float a = raw; if (a > 2000) a = 2000; while (!(a < 360)) a -= 360; out = a;", None),
        ("float a = raw; if (a > 1e30f) a = 1e30f; while (a >= 360) a -= 360; out = a;", None),
        ("for (volatile int i = 0; i < 40; i++);", 40),
        ("volatile unsigned n = 7; while (n--);", 7),
        ("volatile int i = 0; out = (int)&i; for (; i < 40; i++);", None),
        ("static volatile int i; for (i = 0; i < 40; i++);", None),
    ],
)
def test_floats_and_volatile_locals(tmp_path, body, expected):
    assert most_passes(tmp_path, body) == expected


@pytest.mark.parametrize(
    "body",
    [
        "int at = 0; while (tree[at].input >= 0) at = in ? tree[at].below : tree[at].above; out = at;",
        "int at = 0; while (tree[at].input >= 0) at = tree[at].child[in > 0]; out = at;",
        "const struct node *p = tree; while (p->input >= 0) p = p->next[in & 1]; out = p->below;",
    ],
)
def test_a_walk_down_a_constant_tree(tmp_path, body):
    assert most_passes(tmp_path, body, TREE) == 3
    assert most_passes(tmp_path, body, TREE.replace("N(0, 1, 4)", "N(0, 1, 2)")) is None


def test_ranges_of_floats_hold_every_result():
    rng = random.Random(1)
    special = [0.0, 1.0, 360.0, 1e-38, 2e-38, 3e38, math.inf]

    def operand():
        numbers = (rng.choice([*special, rng.uniform(0, 999)]) * rng.choice((1, -1)) for _ in range(3))
        low, inside, high = sorted(SINGLE.number(SINGLE.bits(each)) for each in numbers)
        nan = rng.random() < 0.3
        return float_ranges.Reals(low, high, nan), rng.choice([low, inside, high, *[math.nan] * nan])

    def holds(reals, number):
        return reals is not None and (reals.nan if number != number else reals.low <= number <= reals.high)

    for _ in range(3000):
        (a, x), (b, y), op = operand(), operand(), rng.choice("+-*/")
        values = (float_ranges.value_of(each, SINGLE) for each in (a, b))
        found = float_ranges.reals_of(float_ranges.operate(op, *values, SINGLE), SINGLE)
        result = FLOAT_OPERATIONS[op](x, y)
        if math.isfinite(result):
            result = SINGLE.nearest(*Fraction(result).as_integer_ratio())
        assert holds(found, result), (op, a, b, x, y)
        for relation, test in COMPARISONS.items():
            assert holds(float_ranges.satisfying(relation, bool(test(x, y)), a, b, 4), x), (
                relation,
                a,
                b,
                x,
                y,
            )
