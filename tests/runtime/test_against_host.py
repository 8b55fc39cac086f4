"""The library, compiled by wccpy and simulated, against the host's FPU and glibc.

Every run also checks the library's flow facts.
"""

import shutil
import subprocess
from pathlib import Path

import pytest

import wcc
from wcc.sim.checking import checked_run
from wcc.sim.verdict import Claim

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")

DRIVERS = Path(__file__).parent / "drivers"
GCC = ["gcc", "-m32", "-O1", "-w", "-fno-builtin", "-fno-strict-aliasing", "-msse2", "-mfpmath=sse"]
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
SMALLEST_NORMAL_FLOAT = 1 << 23


@pytest.fixture
def outputs(tmp_path):
    """Pairs of what a driver prints here and on the host."""

    def run(driver, rounds, level=2):
        source, program = DRIVERS / f"{driver}.c", tmp_path / driver
        built = wcc.compile(source, level=level, defines=[f"ROUNDS={rounds}"])
        checked = checked_run(built.image, built.elf, [Claim("main")])
        assert [str(each) for each in checked.violations + checked.warnings] == []
        subprocess.run([*GCC, f"-DROUNDS={rounds}", "-DREFERENCE", source, "-lm", "-o", program], check=True)
        texts = (checked.run.stdout, subprocess.check_output(program))
        return zip(*(text.decode("latin-1").splitlines() for text in texts), strict=True)

    return run


@pytest.mark.parametrize(("level", "rounds"), [(2, 20_000), ("s", 500)])
def test_soft_double_and_long_division_match_bit_for_bit(outputs, level, rounds):
    """A round has five pairs of operands."""
    assert [ours for ours, expected in outputs("arithmetic", rounds, level) if ours != expected] == []


@pytest.mark.parametrize("driver", ["text", "library", "input"])
def test_driver_prints_what_it_does_with_glibc(outputs, driver):
    for ours, expected in outputs(driver, 300):
        assert ours == expected


def involves_subnormal_float(line):
    """The FPU takes those for zero."""
    name, *patterns = line.split()
    is_float = name.endswith("f") and name != "modf"
    return is_float and any(0 < int(each, 16) & 0x7FFF_FFFF < SMALLEST_NORMAL_FLOAT for each in patterns)


def is_accurate(ours, expected):
    name, *_, result = ours.split()
    distance = abs(int(result, 16) - int(expected.split()[-1], 16))
    return distance <= ALLOWED_ULPS[name] and result not in NAN_PATTERNS


def test_math_functions_are_as_accurate_as_documented(outputs):
    differing = [(ours, expected) for ours, expected in outputs("math", 100) if ours != expected]
    wrong = [pair for pair in differing if not (is_accurate(*pair) or involves_subnormal_float(pair[1]))]
    assert wrong == []
