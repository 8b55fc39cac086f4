"""Cases of docs/timing-model.md in which something goes on behind the pipeline, worked by hand."""

import pytest

from tests.sim.test_timing import ADD, BOARD, CACHED, FAR, LOAD, NOP, body_cycles, cycles, with_timing
from tests.support.assembly import EXTERNAL, program, set_register
from wcc.machine.board import Cache
from wcc.sim.simulator import Simulator
from wcc.targets.tricore.cores import CORES

AHEAD = with_timing(run_ahead=True)
UNCACHED = AHEAD._replace(icache=None)
FETCH = BOARD.memory("flash").fetch
STORE = "st.w:bo a2 0 d1;"


def with_memory(board, name, **figures):
    memories = (each._replace(**figures) if each.name == name else each for each in board.memories)
    return board._replace(memories=tuple(memories))


def on_core(name):
    return BOARD._replace(core=CORES[name], timing=CORES[name].timing)


def fetch_stalls(main, board):
    return cycles(main, board, CACHED) - cycles(main, board)


@pytest.mark.parametrize(("core", "expected"), [("tc16e", 6), ("tc16p", 3), ("tc162p", 3)])
def test_only_the_larger_cores_pair(core, expected):
    board = on_core(core)
    assert body_cycles((ADD + NOP) * 3, board) - body_cycles("", board) == expected


@pytest.mark.parametrize("board", [AHEAD, UNCACHED], ids=["cached", "uncached"])
def test_a_line_is_fetched_while_the_one_before_runs(board):
    assert fetch_stalls(NOP * 24 + "ret:sys", board) == FETCH - 1 + 3 * (FETCH - 8)


def test_a_data_stall_hides_a_fetch():
    assert fetch_stalls(FAR + LOAD + NOP * 6 + "ret:sys", AHEAD) == FETCH - 1


@pytest.mark.parametrize(("after", "full"), [(1, 0), (2, 1)])
def test_prefetch_starts_after_so_many_lines_in_a_row(after, full):
    board = with_memory(with_timing(AHEAD, prefetch_after=after), "flash", prefetch=9)
    assert fetch_stalls(NOP * 24 + "ret:sys", board) == FETCH - 1 + full * (FETCH - 8) + (3 - full) * (9 - 8)


def test_a_jump_is_followed_ahead_unless_it_is_indirect():
    far = f"; .org {CACHED + 0x100}; far:;" + NOP * 3 + "ret:sys"
    direct, indirect = (set_register("a2", CACHED + 0x100) + each + far for each in ("j:b far", "ji:rr a2"))
    assert cycles(indirect, AHEAD, CACHED) - cycles(direct, AHEAD, CACHED) == 2 + 2 - 1


def test_a_wrong_prediction_fetches_a_line_in_vain():
    main = NOP * 7 + f"jeq:brr d1 d1 far; ret:sys; .org {CACHED + 0x100}; far:;" + NOP * 3 + "ret:sys"
    pipeline = 7 + 3 + 3 + 2
    assert cycles(main, BOARD, CACHED) == pipeline + 2 * (FETCH - 1)
    assert cycles(main, AHEAD, CACHED) == pipeline + 2 * (FETCH - 1) + FETCH - (7 + 3)


@pytest.mark.parametrize(("depth", "stalls"), [(0, 4 * 8), (1, 3 * 8), (2, 6 + 8), (4, 0)])
def test_stores_stall_only_once_the_buffer_is_full(depth, stalls):
    text = FAR + STORE + NOP * (depth == 2) + STORE * 3
    assert body_cycles(text, with_timing(store_buffer=depth)) == 5 + (depth == 2) + stalls


@pytest.mark.parametrize(
    ("follower", "wait"), [("dsync:sys", 8), ("ld.w:bo d3 a3 0", 8), ("ld.w:bo d3 a4 0", 0)]
)
def test_what_waits_for_a_buffered_store(follower, wait):
    board = with_memory(with_timing(store_buffer=2), "spram", read=1)
    registers = BOARD.memory("ldram")._replace(name="registers", base=0xE000_0000, peripheral=True)
    board = board._replace(memories=(*board.memories, registers))
    text = FAR + "movh.a:rlc a3 0xE000; movh.a:rlc a4 0xD400;" + STORE + follower
    assert body_cycles(text, board) == 5 + wait


def cached_ram(stores):
    board = with_memory(with_timing(line_fill=1, write_back=2), "external", cached=True)
    return board._replace(dcache=Cache(32, 1, 16, stores))


CLEAN, DIRTY, BUS = 8 + 1, 8 + 1 + 9 + 2, 8


@pytest.mark.parametrize(
    ("stores", "accesses", "stalls"),
    [
        ("back", "s0 s4 l8", CLEAN),
        ("back", "l0 l32", 2 * CLEAN),
        ("back", "l0 s0 l32 l0", 2 * CLEAN + DIRTY),
        ("through", "l0 s4 l8", CLEAN + BUS),
        ("drop", "l0 s4 l8", 2 * CLEAN + BUS),
        ("drop", "l0 s16 l8", CLEAN + BUS),
    ],
)
def test_what_a_store_does_to_the_data_cache(stores, accesses, stalls):
    kinds = {"l": "ld.w:bo d3 a2 {};", "s": "st.w:bo a2 {} d1;"}
    text = FAR + "".join(kinds[each[0]].format(each[1:]) for each in accesses.split())
    assert body_cycles(text, cached_ram(stores)) == 1 + len(accesses.split()) + stalls


def test_a_cold_time_has_no_dirty_line_of_an_earlier_call():
    task = f"task:; {set_register('a2', EXTERNAL)} st.w:bo a2 32 d1; ret:sys"
    executable = program(FAR + STORE + "call:b task; ret:sys;" + task)
    address = executable.symbols["task"]
    calls = Simulator(executable, cached_ram("back"), [address]).run().calls[address]
    assert (calls.cold.high, calls.actual.high) == (5 + CLEAN, 5 + DIRTY)


def test_a_hit_can_make_a_later_miss_dearer():
    """The anomaly that prefetch brings. Whatever was cached, the cold time is the same."""
    executable = program(NOP * 56 + "ret:sys", CACHED)
    board = with_memory(AHEAD, "flash", fetch=30, prefetch=8)
    simulator = Simulator(executable, board, [CACHED])
    samples = [simulator.run(seed=seed).calls[CACHED] for seed in range(12)]
    assert {calls.cold.high for calls in samples} == {56 + 2 + 29}
    assert max(calls.actual.high for calls in samples) > 56 + 2 + 29
