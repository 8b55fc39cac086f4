"""The shared range arithmetic, against every pair of numbers that its operands hold."""

from itertools import product
from random import Random

import pytest

from wcc.support import ranges
from wcc.support.integers import COMPARISONS, INTEGER_OPERATIONS

OPERATIONS = {
    "+": ranges.add,
    "-": ranges.subtract,
    "*": ranges.multiply,
    "/": ranges.quotient,
    "%": ranges.remainder,
    "<<": ranges.shift_left,
    ">>": ranges.shift_right,
    "&": ranges.and_,
    "|": ranges.or_,
    "^": ranges.xor,
    "min": ranges.minimum,
    "max": ranges.maximum,
}
EXACT = {"+", "-", "*", "/", "<<", ">>", "min", "max"}


def some_range(random, least=-70, most=70):
    low = random.randint(least, most)
    return low, low + random.choice((0, 0, 1, 3, 9, 20))


def numbers(limits):
    return range(limits[0], limits[1] + 1)


@pytest.mark.parametrize("op", OPERATIONS)
def test_limits_hold_every_result(op):
    random, concrete = Random(op), {**INTEGER_OPERATIONS, "min": min, "max": max}[op]
    for _ in range(1500):
        left, right = some_range(random), some_range(random, *((0, 6) if op in ("<<", ">>") else ()))
        if op in "/%" and 0 in numbers(right):
            continue
        results = [concrete(x, y) for x, y in product(numbers(left), numbers(right))]
        low, high = OPERATIONS[op](*left, *right)
        assert low <= min(results) and max(results) <= high, (left, right)
        if op in EXACT or len(results) == 1:
            assert (low, high) == (min(results), max(results)), (left, right)


@pytest.mark.parametrize("relation", COMPARISONS)
def test_satisfying_is_exact(relation):
    random = Random(relation)
    for _ in range(500):
        left, right = some_range(random, -9, 9), some_range(random, -9, 9)
        kept = [x for x in numbers(left) if any(COMPARISONS[relation](x, y) for y in numbers(right))]
        assert ranges.satisfying(relation, *left, *right) == ((kept[0], kept[-1]) if kept else None)


def test_wrapping_keeps_a_range_only_in_one_piece():
    random = Random(1)
    for _ in range(500):
        limits, least = some_range(random), random.choice((0, -8))
        words = [(number - least) % 16 + least for number in numbers(limits)]
        whole = words == list(range(words[0], words[0] + len(words)))
        assert ranges.wrapped(*limits, least, 16) == ((words[0], words[-1]) if whole else None)
