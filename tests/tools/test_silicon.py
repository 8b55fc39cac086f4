from tests.support.command import ROOT
from tools.silicon.figures import table
from tools.silicon.loops import counter_logs


def test_the_simulator_gives_the_counter_logs_and_the_manual_shows_them():
    figures = list(counter_logs())
    missed = [each.name for each in figures if not each.agrees]
    assert missed == ["TC37x: a turn of an uncached loop in two lines"] and len(figures) > 20
    assert table(figures) in (ROOT / "docs/silicon.md").read_text()
