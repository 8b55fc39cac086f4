"""Random programs give what their HIR gives when LLVM runs it on the host."""

import pytest

from tests.middle.random_loops import program
from tests.support.running import run_c
from tests.support.sources import read, run_on_host


def check(folder, seed, level):
    text = program(seed)
    expected = run_on_host(read(folder, text)[0])
    assert expected.fault is None
    # Unrolling would leave the loop passes little to do.
    run = run_c(text, level=level, passes={"unroll-fully": False})
    assert run.return_value == expected.return_value, text


@pytest.mark.parametrize("seed", range(24))
def test_random_loops(tmp_path, seed):
    check(tmp_path, seed, "2222s1"[seed % 6])
