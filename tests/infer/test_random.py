"""No inferred fact is false on any run of a random program."""

import pytest

from tools.inference.case import run_case
from wcc.hir.infer import trips
from wcc.hir.infer.plan import Counter
from wcc.hir.infer.space import Space

SEEDS = range(80)


def test_inferred_facts_hold():
    verdicts = [run_case(seed) for seed in SEEDS]
    assert [(seed, each.faults) for seed, each in zip(SEEDS, verdicts, strict=True) if each.faults] == []
    assert sum(each.bounded for each in verdicts) > len(SEEDS)


@pytest.mark.parametrize(
    ("owner", "name", "fault"),
    [
        (Space, "blur", lambda *_: None),
        (trips._Comparison, "_gap", lambda _, left, right: trips.Gap(*(right[0] - left[1],) * 2)),
        (Counter, "after", lambda _, start, *__: start),
    ],
)
def test_the_campaign_catches_a_seeded_fault(monkeypatch, owner, name, fault):
    monkeypatch.setattr(owner, name, fault)
    assert any(run_case(seed).faults for seed in range(400))
