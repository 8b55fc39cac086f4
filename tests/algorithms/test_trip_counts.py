"""The trip-count solver, against running loops on counters of five bits."""

from math import gcd
from random import Random

from wcc.support.integers import COMPARISONS, wrapped
from wcc.support.trip_counts import Gap, Progression, while_below, while_holds, while_unequal

PERIOD = 32
ROOMS = ((0, 31), (-16, 15))


def some_range(random, least, most):
    low = random.randint(least, most)
    return low, min(most, low + random.choice((0, 0, 1, 4, 20)))


def values(side, random):
    """What an operand is in one iteration after another."""
    start, moved = random.choice((*side.start, random.randint(*side.start))), 0
    while True:
        yield wrapped((start if side.steady else random.randint(*side.start)) + moved, side.room[0], PERIOD)
        moved += random.choice(side.step)


def run(left, relation, right):
    for count, a, b in zip(range(4 * PERIOD), left, right, strict=False):
        if not COMPARISONS[relation](a, b):
            return count
    return None


def test_ordered_tests_are_bounded_from_both_sides():
    random, solved = Random(1), 0
    for _ in range(6000):
        strict = random.random() < 0.5
        lower, upper = (
            Progression(some_range(random, *room), step, room, random.random() < 0.8)
            for step in (some_range(random, -1, 5), random.choice(((0, 0), some_range(random, -4, 1))))
            for room in [random.choice(ROOMS)]
        )
        if found := while_below(lower, upper, strict):
            solved += 1
            for _ in range(6):
                count = run(values(lower, random), "<" if strict else "<=", values(upper, random))
                assert count is not None and found[0] <= count <= found[1], (lower, upper, strict)
    assert solved > 2000


def test_a_counter_that_hits_its_limit_cannot_wrap():
    counter, limit = Progression((0, 31), (4, 4), ROOMS[0]), Progression((0, 31), room=ROOMS[0])
    assert while_below(counter, limit, True) is None
    assert while_below(counter, limit, True, Gap(0, 28, 4)) == (0, 7)
    assert while_below(counter, limit, False, Gap(0, 28, 4)) is None


def test_gaps_close_when_the_solver_says():
    random = Random(2)
    for _ in range(3000):
        stride, rate = random.choice((1, 2, 3, 4)), random.choice((-4, -3, -1, 1, 2, 3, 4, 6))
        low = random.randint(-31, 31)
        gaps = range(low, min(low + random.choice((0, 0, 5, 30)), 31) + 1, stride)
        counts = [next((n for n in range(PERIOD) if (gap - n * rate) % PERIOD == 0), None) for gap in gaps]
        for period in (PERIOD, None):
            found = while_unequal(Gap(low, gaps[-1], gcd(low, stride)), rate, period)
            if len(gaps) == 1 and period:
                assert found == (None if counts[0] is None else (counts[0], counts[0]))
            assert not found or all(n is not None and found[0] <= n <= found[1] for n in counts), (gaps, rate)


def test_constant_loops_are_counted_exactly_unless_they_wrap():
    random = Random(3)
    for _ in range(5000):
        room, relation = random.choice(ROOMS), random.choice(("<", "<=", ">", ">=", "!="))
        first, limit = random.randint(*room), random.randint(*room)
        step = random.randint(1, 5) * {"<": 1, ">": -1, "!": random.choice((1, -1))}[relation[0]]
        plain = range(first, room[step > 0] + (1 if step > 0 else -1), step)
        count = run(plain, relation, [limit] * PERIOD)
        found = while_holds(Progression((first, first), (step, step), room), relation, (limit, limit))
        assert found == (None if count is None else (count, count)), (first, step, relation, limit)
