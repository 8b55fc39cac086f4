"""A share of `python -m tools.transformations`."""

from collections import Counter

import pytest

from tools.transformations.case import check
from wcc.flow import rules
from wcc.flow.facts import Passes
from wcc.flow.rule import Bound
from wcc.hir.passes import fusion, nests

TRANSFORMATIONS = "unroll unroll_fully peel unswitch interchange collapse block fuse distribute inline clone"


def test_results_and_facts_survive_random_transformations():
    applied = sum(map(check, range(120)), Counter())
    assert all(applied[name] >= 5 for name in [*TRANSFORMATIONS.split(), "duplicate_tail"])


def campaign():
    for seed in range(400):
        check(seed)


def test_the_campaign_notices_a_wrong_rule(monkeypatch):
    too_few = Bound("rest", ("loop", "count"), lambda loop, n: Passes(*(max(x - n - 1, 0) for x in loop)))
    monkeypatch.setattr(rules, "PEEL", rules.PEEL._replace(bounds=(too_few,)))
    with pytest.raises(AssertionError, match="but began"):
        campaign()


@pytest.mark.parametrize("module", [nests, fusion])
def test_the_campaign_notices_a_missing_legality_check(monkeypatch, module):
    monkeypatch.setattr(module, "obstacle", lambda *_: None)
    with pytest.raises(AssertionError, match="another result"):
        campaign()
