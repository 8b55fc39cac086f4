"""The shared float arithmetic, against exact fractions."""

from fractions import Fraction
from random import Random

import pytest

from wcc.support.floats import DOUBLE, FLOAT_OPERATIONS, FORMATS, SINGLE


@pytest.mark.parametrize("size", FORMATS)
@pytest.mark.parametrize("op", FLOAT_OPERATIONS)
def test_no_neighbour_of_a_result_is_nearer_to_the_exact_one(op, size):
    random, form, known = Random(op), FORMATS[size], 0
    for _ in range(300):
        a = random.getrandbits(8 * size)
        b = a ^ random.getrandbits(8 * size - 6) if op in "+-" else random.getrandbits(8 * size)
        if result := form.operation(op)(a, b):
            exact = FLOAT_OPERATIONS[op](Fraction(form.number(a)), Fraction(form.number(b)))
            assert form.nearest(*exact.as_integer_ratio()) == form.number(result)
            if result != form.sign:
                errors = [abs(Fraction(form.number(result + step)) - exact) for step in (0, -1, 1)]
                assert errors[0] == min(errors)
                known += 1
    assert known > 100


def test_what_hardware_may_treat_in_its_own_way_is_left_to_it():
    one, tiny = SINGLE.bits(1.0), SINGLE.bits(SINGLE.smallest)
    for exotic in (1, 0x7F80_0000, 0x7FC0_0000, None, (0, 1)):
        assert SINGLE.operation("+")(one, exotic) is None
    assert SINGLE.operation("/")(one, 0) is None
    assert SINGLE.operation("/")(0, 0) is None
    assert SINGLE.operation("/")(tiny, SINGLE.bits(2.0)) is None
    assert DOUBLE.nearest(1, 1 << 1074) == 5e-324
    assert SINGLE.nearest(3, 1 << 150) == 2.0**-148
