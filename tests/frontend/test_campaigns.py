"""A share of the long campaigns."""

import shutil
from pathlib import Path

import pytest

from tools import csmith, ctestsuite, mutate


@pytest.mark.skipif(not shutil.which("csmith"), reason="csmith is not installed")
@pytest.mark.parametrize("seed", [4, 5, 6, 7])
def test_csmith_program_agrees_with_gcc(seed):
    assert csmith.try_seed(seed) == "agreed"


def test_reduction_keeps_only_what_fails():
    lines = [
        "int f() {",
        "    g_1 = 0;",
        "    if (g_2)",
        "    {",
        "        g_3 = 0;",
        "        g_4 = 0;",
        "    }",
        "    else",
        "    {",
        "    }",
        "}",
    ]
    kept = csmith.reduce(lines, lambda rest: "        g_4 = 0;" in rest)
    assert [line.strip() for line in kept if "g_" in line] == ["if (g_2)", "g_4 = 0;"]


@pytest.mark.parametrize("kind", mutate.KINDS)
def test_damaged_input_gets_located_errors(kind):
    outcomes = {mutate.try_seed(seed, kind) for seed in range(20)}
    assert outcomes - {"accepted"} == {"refused"}


def test_c_testsuite_runner_compares_output(tmp_path, capsys):
    for name, expected in (("right", "hi\n"), ("wrong", "ho\n")):
        Path(tmp_path, f"{name}.c").write_text('#include <stdio.h>\nint main(void) { puts("hi"); }')
        Path(tmp_path, f"{name}.c.expected").write_text(expected)
    ctestsuite.main([str(tmp_path)])
    assert capsys.readouterr().out == "wrong.c (-O2): the output differs\n-O2: 1 of 2 programs pass\n"
