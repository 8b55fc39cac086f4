import re

import pytest

from tests.support.command import EXAMPLES
from wcc.views.gutter import compact


def test_a_pipe_gets_the_listing(wccpy):
    folder = EXAMPLES / "cruise"
    words = ("--facts", folder / "cruise.toml", *sorted(folder.glob("*.c")))
    out = wccpy("-O2", "-fno-inline", "--view", "--report", "r.json", *words).out
    assert "\x1b" not in out and "report_object" not in out
    assert "at most 16 passes, stated at cruise.toml:" in out and "8 passes, inferred" in out
    assert re.search(r"calls tracker_update: [\d,]+ cycles more", out)
    listed = re.findall(
        r"^ *([\d,]+) +\d+\.\d% .*[*.] +\d+ ", out.partition("Function or loop")[0], re.MULTILINE
    )
    assert (
        sum(int(cycles.replace(",", "")) for cycles in listed) == wccpy.json("r.json")["entries"][0]["wcet"]
    )


@pytest.mark.parametrize(
    "flags", ["--view", "--wcet-aware --run", "--wcet --emit dot", "--emit lp", "--deadline 1"]
)
def test_nothing_in_the_source_steers_the_terminal(wccpy, hostile, flags):
    outcome = wccpy(*flags.split(), hostile, status=3 if "deadline" in flags else 0)
    text = outcome.out + outcome.err
    assert "\x1b" not in text and "\u202e" not in text
    assert "[red]" in text


def test_dot_strings_are_closed(wccpy, hostile):
    out = wccpy("--emit", "dot", hostile).out
    bare = re.sub(r'"(?:[^"\\\n]|\\.)*"', "", out)
    assert '"' not in bare and "<" not in bare and out.count("->") >= 3


@pytest.mark.parametrize(
    ("number", "text"),
    [(999, "999"), (123_456, "123,456"), (1_234_567, "1.2M"), (10**15, "1.0P"), (-(10**7), "-10.0M")],
)
def test_large_numbers_fit_the_gutter(number, text):
    assert compact(number, 7) == text
