"""The library's results against the host's FPU and glibc. All runs also check the `loopbound` pragmas."""

import pytest

EXACT = "sqrt floor ceil trunc round rint fabs ldexp modf frexp classify fmod copysign fmin fmax whole"
FUNCTIONS_BY_ULPS = {
    0: EXACT,
    1: "exp exp2 log cbrt hypot",
    2: "sin cos log2 log10 log1p expm1 pow atan",
    3: "asin acos atan2 sinh cosh tanh",
    4: "tan",
}
ALLOWED_ULPS = {
    name + suffix: ulps
    for ulps, names in FUNCTIONS_BY_ULPS.items()
    for name in names.split()
    for suffix in ("", "f")
}
NAN_PATTERNS = ("7fffffff", "7fffffffffffffff")


def test_soft_double_and_long_division_match_bit_for_bit(library):
    rounds = "-DROUNDS=100000"
    assert library.output("arithmetic", rounds, soft_float=True) == library.reference("arithmetic", rounds)


@pytest.mark.parametrize("driver", ["text", "library"])
def test_driver_prints_what_it_does_with_glibc(library, driver):
    rounds = "-DROUNDS=3000"
    for ours, expected in zip(library.output(driver, rounds), library.reference(driver, rounds), strict=True):
        assert ours == expected


def test_math_functions_are_as_accurate_as_documented(library):
    rounds = "-DROUNDS=1000"
    for ours, expected in zip(library.output("math", rounds), library.reference("math", rounds), strict=True):
        if ours != expected:
            name, *_, result = ours.split()
            distance = abs(int(result, 16) - int(expected.split()[-1], 16))
            assert distance <= ALLOWED_ULPS[name] and result not in NAN_PATTERNS, (ours, expected)
