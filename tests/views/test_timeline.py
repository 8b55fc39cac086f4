"""The timeline of a task set's run."""

import pytest

from tests.tasks.test_runs import FAST, PLAIN, SLOW, build
from wcc.views.tasks import task_sections
from wcc.views.timeline import timelines


@pytest.fixture(scope="module")
def late():
    built = build(PLAIN, (FAST, SLOW._replace(deadline=4_000)))
    return built, built.run()


def test_it_shows_the_longest_response_of_the_tightest_task(late):
    _, run = late
    (timeline,) = timelines(run)
    fast, slow = timeline.lanes
    longest = run.schedule.jobs[slow.task].longest
    assert timeline.title.endswith(f"a response of {longest:,} by slow")
    assert len(fast.running) == len(slow.running) == longest // FAST.period + 1
    assert sum(end - start for start, end in fast.running + slow.running) == pytest.approx(1)
    assert slow.deadline == pytest.approx(4_000 / longest, abs=0.02) and fast.deadline is None


def test_as_text_it_fits_the_width_and_needs_a_run(late):
    built, run = late
    _, (_, fast, slow, _) = task_sections(built, run, 66)
    assert len(slow) == 66 and slow.count("!") == 1
    assert fast.count("█") >= 7
    assert len(task_sections(built, None, 66)) == 1
