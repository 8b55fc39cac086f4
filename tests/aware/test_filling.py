"""`-ffill-scratchpads`: placement by static estimates."""

import pytest

import wcc
from tests.aware.test_memory import LOOPS, UNCACHED, code_in, filler, memory_of
from tests.support.running import compile_c, needs_qemu, run_qemu

FILL = {"fill-scratchpads": True}


def filled(text, **options):
    result = compile_c(text, **{"level": 2, "board": UNCACHED, "passes": FILL, **options})
    run = result.run()
    assert (run.return_value, run.violations) == (0, ())
    return result


def warnings(result):
    return [each.message for each in result.warnings if "fill-scratchpads" in each.message]


def test_what_an_entry_point_needs_moves_and_the_analysis_changes_nothing():
    result, bounded = filled(LOOPS), filled(LOOPS, wcet=True)
    assert [memory_of(result, symbol) for symbol in ("task", "main", "port")] == ["spram", "flash", "ldram"]
    assert (result.entries, result.elf) == ((), bounded.elf)
    assert bounded.entries[0].causes["fetch"] == bounded.entries[0].causes["data"] == 0


@pytest.mark.parametrize(
    ("board", "room"), [(UNCACHED, 0), (UNCACHED, 2), (UNCACHED, 700), ("testboard", 60), ("tc375", 700)]
)
def test_the_code_stays_within_its_limit(board, room):
    result = filled(LOOPS, board=board, code_scratchpad=room)
    assert room // 2 * (room > 60) <= code_in(result, result.board.layout.code_scratchpad.name) <= room
    assert warnings(result) == []


@needs_qemu
def test_with_little_room_the_loops_move():
    whole, part = filled(LOOPS, wcet=True), filled(LOOPS, wcet=True, code_scratchpad=200)
    plain = compile_c(LOOPS, level=2, board=UNCACHED, wcet=True)
    best, bound, worst = (each.entries[0].wcet for each in (whole, part, plain))
    assert bound - best < (worst - best) / 10
    assert run_qemu(part.elf, "tc1796") == 0


RIVALS = f"""
volatile int port, limit = 2;
int a[32], b[32];
__attribute__((noinline)) int first(int x) {{ {filler(12, 1001)} return a[x & 31]; }}
__attribute__((noinline)) int second(int x) {{ {filler(12, 2001)} return b[x & 31]; }}
int (*volatile pointer)(int) = second;
int descend(int n) {{ return n ? descend(n - 1) ^ descend(n / 2) ^ second(n) : 0; }}
int main(void) {{ a[port] = b[port] = port; for (int i = 0; i < 4; i++) first(i); CALLS; return 0; }}
"""


@pytest.mark.parametrize(
    ("calls", "winners"),
    [
        ("second(port)", {"first", "a"}),
        ("for (int i = 0; i < 2; i++) second(i)", {"first", "a"}),
        ("for (int i = 0; i < 100; i++) second(i)", {"second", "b"}),
        ("for (int i = 0; i < 100; i++) pointer(i)", {"second", "b"}),
        ('_Pragma("loopbound min 0 max 2") for (int i = 0; i < limit; i++) second(i)', {"first", "a"}),
        ('_Pragma("loopbound min 0 max 90") for (int i = 0; i < limit; i++) second(i)', {"second", "b"}),
        ("for (int i = 0; i < limit; i++) for (int j = 0; j < limit; j++) second(j)", {"second", "b"}),
        ("descend(limit); descend(limit)", {"descend", "b"}),
    ],
)
def test_the_function_and_the_array_that_are_used_more_often_win(calls, winners):
    text = RIVALS.replace("CALLS", calls)
    room = filled(text, level=1).image.routines["second"].size + 24
    result = filled(text, level=1, code_scratchpad=room, data_scratchpad=140)
    inside = {name for name in "ab" if memory_of(result, name) == "ldram"}
    inside |= {
        x
        for x in ("first", "second", "descend")
        if x in result.image.routines and memory_of(result, x) == "spram"
    }
    assert inside == winners


def test_what_has_a_section_or_is_reached_by_a_number_stays():
    text = """volatile unsigned number; int loose, numbered;
    __attribute__((section(".mine"))) int named;
    __attribute__((noinline, section(".slow"))) void slow(void) { named = *(int *)number + loose++; }
    int main(void) { number = (unsigned)&numbered; slow(); return named + loose - 1; }"""
    plain, result = compile_c(text, level=2, board=UNCACHED), filled(text)
    stayed = {
        x for x in ("slow", "named", "numbered", "loose") if memory_of(result, x) == memory_of(plain, x)
    }
    assert stayed == {"slow", "named", "numbered"}


def test_a_recursion_keeps_room_beyond_the_least_reserve():
    arrays = [f"t{n}" for n in range(60)]
    text = "".join(f"volatile char {name}[1000];" for name in arrays) + "volatile int depth = 300;"
    text += "int down(int n) { int r = n ? down(n - 1) : 0; return r ^ t0[n]; }"
    text += f"int main(void) {{ return down(depth) + {' + '.join(f'{name}[1]' for name in arrays)}; }}"
    result = filled(text, level=1)
    assert result.board.layout.context_size < 300 * 64
    assert 1 < sum(memory_of(result, name) == "ldram" for name in arrays) < len(arrays)


def test_it_says_so_if_it_has_no_effect():
    assert warnings(filled(LOOPS, wcet_aware=True, effort=1)) == [
        "-ffill-scratchpads has no effect beside the passes of --wcet-aware"
    ]


def test_a_linked_executable_is_refused(tmp_path):
    (tmp_path / "a.elf").write_bytes(compile_c("int main(void) { return 0; }").elf)
    with pytest.raises(wcc.UsageError, match="not optimised"):
        wcc.compile(tmp_path / "a.elf", wcet=True, passes=FILL)
