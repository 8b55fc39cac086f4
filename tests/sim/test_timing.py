"""Cases of docs/timing-model.md, worked by hand."""

import pytest

from tests.support.assembly import EXTERNAL, FLASH, LDRAM, SPRAM, program, set_register
from tests.support.running import SUMMED
from wcc.machine.board import Cache
from wcc.sim.simulator import Simulator
from wcc.targets.tricore.boards import load_board

BOARD = load_board(SUMMED)
CACHED = FLASH + 0x1000

# Every `main` starts with this. It takes 3 cycles, ends its run, and leaves the next instruction at offset 8.
PROLOGUE = f"movh.a:rlc a2 {LDRAM >> 16}; j:b body; body:;"
RETURN = 2


def with_timing(board=BOARD, **figures):
    return board._replace(timing=board.timing._replace(**figures))


def cycles(main, board=BOARD, at=SPRAM):
    run = Simulator(program(main, at), board).run()
    assert run.trap is None
    return run.cycles


def body_cycles(text, board=BOARD):
    """Cycles from the first instruction of `text` to the issue of the return that follows it."""
    return cycles(f"{PROLOGUE}{text}; ret:sys", board) - 3 - RETURN


ADD, LOAD, NOP = "add:rr d1 d1 d1;", "ld.w:bo d3 a2 0;", "nop:sys;"
MULTIPLY, FAR = "mul:rr d1 d2 d2;", f"movh.a:rlc a2 {EXTERNAL >> 16};"
DIVIDE = "dvinit:rr e0 d2 d3;" + "dvstep:rrr e0 e0 d3;" * 4 + "dvadj:rrr e0 e0 d3;"

PIPELINE = {
    "one instruction a cycle": (NOP * 3, 3),
    "the return pairs with the last integer instruction": (ADD * 3, 2),
    "integer then load/store pair": ((ADD + LOAD) * 3, 3),
    "load/store then integer do not": (LOAD + ADD + ADD + LOAD, 3),
    "a pair has two members": (ADD + LOAD + LOAD, 2),
    "a store pairs with its value": (ADD + "st.w:bo a2 0 d1", 1),
    "mov.a waits for its operand": (ADD + "mov.a:rr a3 d1", 2),
    "two writes of one register": (ADD + "ld.w:bo d1 a2 0", 2),
    "a loaded value is ready in the next cycle": (LOAD + "add:rr d1 d3 d3;" + NOP, 2),
    "a loaded address one cycle later": ("ld.a:bo a3 a2 0; mov.aa:rr a4 a3", 3),
    "but not its updated base": ("ld.a:post a3 a2 a2 4; mov.aa:rr a4 a2", 2),
    "a multiply pairs in its last cycle": (MULTIPLY + LOAD + "mov:rr d4 d5;" + NOP, 3),
    "its result takes three": (MULTIPLY + ADD + NOP, 4),
    "its repeat rate is two": (MULTIPLY + "mul:rr d3 d2 d2;" + ADD + NOP, 5),
    "either half of a pair": ("mul:rr64 e0 d2 d2;" + ADD + NOP, 4),
    "a control instruction drains the pipeline": (MULTIPLY, 2),
    "load after store": ("st.w:bo a2 0 d1;" + LOAD, 3),
    "load after a store elsewhere": ("st.w:bo a2 4 d1;" + LOAD, 2),
    "division": (DIVIDE + NOP, 18),
    "float division": ("div.f:rr d1 d2 d3;" + NOP, 15),
    "a jump pairs": (ADD + "j:b next; next:", 2),
    "a target that straddles a fetch": (NOP + "j:sb next; next:", 1 + 2 + 1),
    "forward, not taken": ("jne:brr d1 d1 next;" + NOP + "next:", 1 + 1),
    "forward, taken": ("jeq:brr d1 d1 next;" + NOP + "next:", 3),
    "short, taken": ("jz:sbr d1 0 next; nop:sr; next:", 2),
    "short, not taken": ("jnz:sbr d1 0 next; nop:sr; next:", 3 + 1),
    "backward, taken twice": ("again:; jnei:brc d1 d1 2 again", 2 + 2 + 3),
    "loop": ("lea:abs a3 3; again:;" + ADD + "loop:brr a3 a3 again", 1 + 4 + (2 + 1 + 1 + 3)),
    "slow memory": (FAR + LOAD + "st.w:bo a2 0 d1", 3 + 8 + 8),
    "a double word is one access": (FAR + "ld.d:bo e0 a2 4", 2 + 8),
}


@pytest.mark.parametrize(("text", "expected"), PIPELINE.values(), ids=PIPELINE)
def test_pipeline(text, expected):
    assert body_cycles(text) == expected


@pytest.mark.parametrize(("work", "expected"), [(0, 5), (1, 5), (3, 5), (4, 6)])
def test_a_return_waits_for_the_context_save(work, expected):
    assert cycles(NOP * work + "ret:sys") == expected


def test_calls_and_returns_in_a_row_take_five_cycles_each():
    assert cycles("call:b leaf; ret:sys; leaf:; ret:sys") == 15


def nest(depth, passes):
    opening = "".join(f"lea:abs a{3 + n} {passes - 1}; head{n}:;" for n in range(depth))
    return opening + "".join(f"loop:brr a{3 + n} a{3 + n} head{n};" for n in reversed(range(depth)))


def test_the_loop_buffer_holds_two_levels():
    inner = 1 + (2 + 1 + 3)
    middle = 1 + 3 * inner + (2 + 1 + 3)
    assert body_cycles(nest(2, passes=3)) == middle
    assert body_cycles(nest(3, passes=3)) == 1 + 3 * middle + (2 + 2 + 3)
    assert body_cycles(nest(1, passes=3), with_timing(loop_levels=0)) == 1 + (2 + 2 + 3)


def test_the_bimodal_predictor_learns():
    board = with_timing(predictor_entries=16)
    assert body_cycles("again:; jnei:brc d1 d1 4 again", board) == 3 + 2 + 2 + 2 + 3


def test_each_cache_line_misses_once():
    main = f"{PROLOGUE} lea:abs a3 9; again:; {NOP * 12} loop:brr a3 a3 again; ret:sys"
    assert cycles(main, at=CACHED) == cycles(main) + 3 * 11


def test_an_instruction_across_two_lines_needs_both():
    main = "nop:sr;" + NOP * 7 + "ret:sys"
    assert cycles(main, at=CACHED) == cycles(main) + 2 * 11


def test_uncached_code_pays_for_every_change_of_line():
    main = f"{PROLOGUE} lea:abs a3 9; again:; {NOP * 6} loop:brr a3 a3 again; ret:sys"
    assert cycles(main, BOARD._replace(icache=None), CACHED) == cycles(main) + 20 * 11


@pytest.mark.parametrize(
    ("offsets", "misses"),
    [((0, 4, 12), 1), ((0, 16), 2), ((0, 64, 0, 64), 2), ((0, 64, 128, 0), 4), ((0, 64, 0, 128, 0), 3)],
)
def test_the_data_cache_evicts_the_least_recently_used_line(offsets, misses):
    text = set_register("a3", FLASH) + "".join(f"ld.w:bo d1 a3 {offset};" for offset in offsets)
    board = BOARD._replace(dcache=Cache(size=128, ways=2, line=16))
    assert body_cycles(text, board) == 2 + len(offsets) + 8 * misses


TASK = f"task:; {set_register('a3', FLASH)} ld.w:bo d1 a3 0; {NOP * 7} ret:sys"
TASK_WARM, TASK_COLD = 10 + 2, 10 + 2 + 2 * 11 + 8


def timed(main, task=TASK, **options):
    executable = program(f"{main}; .org {CACHED + 0x100}; {task}", CACHED)
    address = executable.symbols["task"]
    run = Simulator(executable, BOARD, [address]).run(**options)
    return run, run.calls[address], Simulator(executable, BOARD).run(**options)


def test_each_call_of_an_entry_is_timed_from_cold_caches_without_slowing_main():
    run, calls, untimed = timed("call:b task; call:b task; call:b task; ret:sys")
    assert (calls.calls, calls.cold, calls.actual) == (3, (TASK_COLD, TASK_COLD), (TASK_WARM, TASK_COLD))
    assert run.cycles == untimed.cycles == 11 + 4 * 5 + TASK_COLD + 2 * TASK_WARM


@pytest.mark.parametrize("board", [BOARD, BOARD._replace(icache=None)])
def test_a_tail_jump_is_timed_like_a_call(board):
    executable = program("j:b task; nop:sys; task:; ret:sys", CACHED)
    address = executable.symbols["task"]
    assert Simulator(executable, board, [address]).run().calls[address].cold == (11 + 5, 11 + 5)


def test_a_loop_to_the_first_instruction_is_no_new_call():
    _, calls, _ = timed("call:b task; ret:sys", "task:; jnei:brc d1 d1 3 task; ret:sys")
    assert (calls.calls, calls.cold.high) == (1, 11 + 3 * 2 + 3 + 2)


def test_recursive_calls_are_each_cold():
    task = "task:; jnei:brc d1 d1 2 deeper; ret:sys; deeper:; call:b task; ret:sys"
    _, calls, _ = timed("call:b task; ret:sys", task)
    assert (calls.calls, calls.cold) == (3, (11 + 3, 11 + 3 + 2 * (3 + 2 + 5)))


def test_random_cache_contents_change_the_actual_time_but_not_the_cold_one():
    samples = [timed("call:b task; ret:sys", seed=seed)[1] for seed in range(12)]
    assert {calls.cold for calls in samples} == {(TASK_COLD, TASK_COLD)}
    times = [calls.actual.low for calls in samples]
    assert TASK_WARM == min(times) < max(times)
