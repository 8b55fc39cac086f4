"""The timeline of a task set's run."""

import json

import pytest

from tests.tasks.test_runs import FAST, PLAIN, SLOW, build
from tests.views.test_terminal import drive
from wcc.views.html import html_page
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
    assert len(fast.running) - longest // FAST.period in (0, 1)
    assert sum(end - start for start, end in fast.running + slow.running) == pytest.approx(1)
    assert slow.deadline == pytest.approx(4_000 / longest, abs=0.02) and fast.deadline is None


def test_as_text_it_fits_the_width_and_needs_a_run(late):
    built, run = late
    _, (_, fast, slow, _) = task_sections(built, run, 66)
    assert len(slow) == 66 and slow.count("!") == 1
    assert fast.count("█") >= 7
    assert len(task_sections(built, None, 66)) == 1


def test_the_terminal_view_and_the_page_have_it(late):
    built, run = late
    (timeline,) = timelines(run)
    _, (_, _, text) = drive(built, ["t"], size=(120, 24), run=run)
    assert timeline.title in text and "Observed" in text and "!" in text and "…" not in text
    data = html_page(built, run).partition('type="application/json">')[2].partition("</script>")[0]
    ((title, (_, slow)),) = json.loads(data)["tasks"]["timelines"]
    assert title == timeline.title and slow[2] == [*map(list, timeline.lanes[1].running)]
