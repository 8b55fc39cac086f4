"""Random programs that need every kind of stated fact."""

import pytest

from tools.stated_facts import check


@pytest.mark.parametrize("seed", [3, 12, 16, 23])
def test_the_bound_is_safe_and_the_run_accepts_true_facts(tmp_path, seed):
    ratio, faults = check(seed, tmp_path)
    assert ratio >= 1 and faults == []
