"""Random programs give what their HIR gives when LLVM runs it on the host."""

import random

import pytest

from tests.middle.random_loops import program
from tests.support.running import run_c
from tests.support.sources import read, run_on_host
from wcc.lir.passes.scalar_table import SCALAR_STAGES


def check(folder, seed, level, without=()):
    text = program(seed)
    expected = run_on_host(read(folder, text)[0])
    assert expected.fault is None
    # Unrolling would leave the loop passes little to do.
    run = run_c(text, level=level, passes=dict.fromkeys(("unroll-fully", *without), False))
    assert run.return_value == expected.return_value, text


@pytest.mark.parametrize("seed", range(24))
def test_random_loops(tmp_path, seed):
    check(tmp_path, seed, "2222s1"[seed % 6])


def check_without_some_passes(folder, seed):
    names = sorted({stage.name for stage in SCALAR_STAGES})
    check(folder, seed, "2", random.Random(seed).sample(names, 1 + seed % 8))


@pytest.mark.parametrize("seed", range(100, 112))
def test_no_pass_depends_on_another(tmp_path, seed):
    check_without_some_passes(tmp_path, seed)
