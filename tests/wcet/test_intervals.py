"""Every abstract operation must hold the concrete result of any words that its operands hold."""

from random import Random

import pytest

from wcc.wcet import intervals
from wcc.wcet.intervals import HALF, WORD, const, includes, interval

FRAME_START = 0xD000_7F04
EDGES = (0, 1, 2, 7, 8, 127, 128, 255, 256, 0x7FFF, 0xFFFF, HALF - 1, HALF, WORD - 256, WORD - 4, WORD - 1)


def signed(word):
    return (word + HALF) % WORD - HALF


def sample(random):
    """A value, and one word that it holds."""
    stride = random.choice((1, 1, 1, 2, 3, 4, 8, 12, 256, 1 << 20))
    count = random.choice((0, 0, 1, 2, 5, 31, 300, 70_000, HALF // stride, WORD // stride, WORD))
    in_frame = random.random() < 0.1
    low = random.randrange(-300, 300) if in_frame else random.choice((*EDGES, random.getrandbits(32)))
    low -= random.choice((0, 0, count // 2, count)) * stride
    word = low + random.choice((0, count, random.randint(0, count))) * stride
    return interval(low, low + count * stride, stride, in_frame), (word + FRAME_START * in_frame) % WORD


def holds(value, word):
    low, high, stride, in_frame = value
    assert -HALF <= low < HALF and 0 <= high - low < WORD
    assert (high - low) % stride == 0 and high > low if stride else high == low
    offset = (word - low - FRAME_START * in_frame) % WORD
    return offset <= high - low and offset % (stride or 1) == 0


RELATIONS = {
    "eq": lambda x, y: x == y,
    "ne": lambda x, y: x != y,
    "lt": lambda x, y: signed(x) < signed(y),
    "ge": lambda x, y: signed(x) >= signed(y),
    "ltu": lambda x, y: x < y,
    "geu": lambda x, y: x >= y,
}
OPERATIONS = {
    "add": (intervals.add, lambda x, y: x + y),
    "sub": (intervals.sub, lambda x, y: x - y),
    "mul": (intervals.mul, lambda x, y: x * y),
    "mul_high": (intervals.MUL_HIGH[True], lambda x, y: signed(x) * signed(y) >> 32),
    "mul_high_unsigned": (intervals.MUL_HIGH[False], lambda x, y: x * y >> 32),
    "and": (intervals.and_, lambda x, y: x & y),
    "or": (intervals.or_, lambda x, y: x | y),
    "xor": (intervals.xor, lambda x, y: x ^ y),
    "min": (intervals.MINIMUM[True], lambda x, y: min(x, y, key=signed)),
    "min_unsigned": (intervals.MINIMUM[False], min),
    "max": (intervals.MAXIMUM[True], lambda x, y: max(x, y, key=signed)),
    "max_unsigned": (intervals.MAXIMUM[False], max),
    "leading_zeros": (intervals.leading_zeros, lambda x, y: 32 - x.bit_length()),
    "normalise": (intervals.normalise, lambda x, y: x << 32 - x.bit_length()),
    **{name: (intervals.COMPARE[name], test) for name, test in RELATIONS.items()},
}


def pairs(seed, count=2500):
    random = Random(seed)
    for _ in range(count):
        first = sample(random)
        near = (const(first[1] + random.randint(-1, 1)),) * 2
        yield *first, *(sample(random) if random.random() < 0.8 else (near[0], near[0][0] % WORD))


@pytest.mark.parametrize("name", OPERATIONS)
def test_binary_operation(name):
    abstract, concrete = OPERATIONS[name]
    for a, x, b, y in pairs(name):
        result = abstract(a, b)
        assert holds(result, concrete(x, y)), (a, b, x, y)
        if intervals.is_constant(a) and intervals.is_constant(b):
            assert intervals.is_constant(result), (a, b)


def test_shifts_and_extractions():
    random = Random(1)
    for _ in range(8000):
        a, x = sample(random)
        least = random.randrange(32)
        most = random.choice((least, random.randint(least, 31)))
        counts, count = interval(least, most), random.randint(least, most)
        assert holds(intervals.shl(a, counts), x << count), (a, counts)
        assert holds(intervals.shr(a, counts), x >> count), (a, counts)
        assert holds(intervals.sar(a, counts), signed(x) >> count), (a, counts)
        width = random.randint(1, min(31, 32 - count))
        field = x >> count & (1 << width) - 1
        assert holds(intervals.extraction(width, False)(a, const(count)), field), (a, count, width)
        extended = field - (field >> width - 1 << width)
        assert holds(intervals.extraction(width, True)(a, const(count)), extended), (a, count, width)


def test_joins_hold_both_and_meets_hold_what_is_common():
    for a, x, b, y in pairs(2, 10_000):
        for joined in (intervals.join(a, b), intervals.widen(a, b)):
            assert holds(joined, x) and holds(joined, y), (a, b)
            assert includes(joined, a) and includes(joined, b), (a, b)
        if holds(b, x):
            assert holds(intervals.meet(a, b), x), (a, b)
        else:
            assert not includes(b, a), (a, b)
        assert holds(intervals.select(a, a, b), x if x else y)


@pytest.mark.parametrize("relation", RELATIONS)
def test_assuming_a_true_relation_keeps_the_words(relation):
    for a, x, b, y in pairs(relation, 5000):
        if RELATIONS[relation](x, y):
            left, right = intervals.assume(relation, a, b)
            assert holds(left, x) and holds(right, y), (a, b)


def test_widening_ends():
    random = Random(3)
    for _ in range(500):
        value, steps = sample(random)[0], 0
        step = const(random.choice((1, -1, 4, 1000, -1 << 20)))
        while not includes(value, moved := intervals.add(value, step)):
            value, steps = intervals.widen(value, moved), steps + 1
            assert steps < 6


def test_strides_survive_address_arithmetic():
    index = interval(0, 9)
    assert intervals.add(const(0x1000), intervals.shl(index, const(2))) == (0x1000, 0x1024, 4, False)
    assert intervals.and_(intervals.or_(intervals.FRAME, const(0x1000)), const(3)) == const(0)
