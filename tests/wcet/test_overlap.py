"""Where the chip overlaps its stalls, a bound must cover every start state and still be close."""

import pytest

from tests.wcet.helpers import board_file, bound, build
from tests.wcet.test_timing import FILTER
from wcc.sim.checking import Checker
from wcc.sim.verdict import Claim

STRAIGHT = "volatile int port;\nvoid TASK(void) { " + "port = port * 3 + 77; " * 60 + "}"
STRAIGHT += "\nint main(void) { task(); return 0; }"
COPY = """
volatile int from[64], to[64];
void TASK(void) { for (int i = 0; i < 64; i++) to[i] = from[i] / (i | 1); }
int main(void) { task(); return 0; }
"""


def bound_and_runs(text, board, states=24, **options):
    """The WCET, the cold time, and the longest time from random states. Each run checks both bounds."""
    compiled = build(text, board=board, **options)
    analysis = bound(compiled)
    checker = Checker(compiled.image, compiled.elf, [Claim("task", analysis.wcet, analysis.bcet, (), ())])
    runs = [checker.run(seed=seed) for seed in (None, *range(states))]
    assert not [violation for run in runs for violation in run.violations]
    calls = [run.run.calls[compiled.image.symbols["task"]] for run in runs]
    return analysis.wcet, calls[0].cold.high, max(each.actual.high for each in calls)


@pytest.mark.parametrize(
    ("board", "core"), [("testboard", 0), ("tc1796", 0), ("tc275", 0), ("tc275", 1), ("tc375", 0)]
)
def test_a_single_path_is_close_on_every_core(board, core):
    wcet, cold, _ = bound_and_runs(FILTER, board, states=6, core=core)
    assert wcet <= 1.10 * cold


def test_the_bound_covers_the_anomaly_of_prefetch(tmp_path):
    board = board_file(tmp_path, "memory.flash = { fetch = 40, prefetch = 8 }", "testboard")
    wcet, cold, longest = bound_and_runs(STRAIGHT, board)
    assert cold < longest <= wcet
    lines = 60 * 10 // 32
    assert wcet < cold + 30 * lines * 2 / 3, "not every line can miss after a hit"


def test_uncached_straight_code_is_timed_with_its_prefetch(tmp_path):
    wcet, cold, _ = bound_and_runs(STRAIGHT, board_file(tmp_path, "cache.instruction = false", "testboard"))
    assert wcet <= cold + 8


def test_stores_that_the_buffer_hides_are_not_charged(tmp_path):
    slow = 'memory.external.read = 1\nlayout.data = "external"'
    free, buffered, unbuffered = (
        bound_and_runs(COPY, board_file(tmp_path, f"{slow}\n{more}", "testboard"))[0]
        for more in ("memory.external.write = 1", "", "timing.store_buffer = 0")
    )
    assert buffered <= free + 8 and unbuffered == free + 64 * 8


@pytest.mark.parametrize("stores", ["back", "drop"])
def test_cached_ram_is_bounded_from_dirty_and_clean_states(tmp_path, stores):
    figures = f'memory.external.cached = true\nlayout.data = "external"\ncache.data.stores = "{stores}"'
    wcet, cold, longest = bound_and_runs(COPY, board_file(tmp_path, figures, "testboard"))
    assert wcet <= 1.4 * longest
    assert (longest > cold) == (stores == "back")
