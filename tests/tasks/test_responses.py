"""The terms of a response time, each against what the simulator or a plain LRU cache shows."""

import pytest

import wcc
from tests.support.running import compile_c
from tests.wcet.helpers import board_file
from wcc.machine.board import Cache
from wcc.targets.tricore.boards import load_board
from wcc.tasks.preemption import METHODS, Preemptions
from wcc.tasks.system import PARTS, Kernel, Resource, Task, TaskSet
from wcc.wcet.result import Footprint

FAST, SLOW = Task("fast", 20_000, 2, 20_000), Task("slow", 1_000_000, 1, 1_000_000)
PRELUDE = r"""
volatile int a, b;
int start, longest;
#define NOW() ({ int t; __asm__ volatile("mfcr %0, 0xFC04" : "=d"(t)); t; })
#define BEGUN start = NOW();
#define ENDING { int t = NOW() - start; longest = t > longest ? t : longest; }
#define OFF __asm__ volatile("disable" ::: "memory"); BEGUN
#define ON ENDING __asm__ volatile("enable" ::: "memory");
#define WORK(n) for (int k = 0; k < n; k++) b++;
#define APART __attribute__((noinline)) static
void take(void) { a = 1; }
void give(void) { a = 0; }
void slow(void);
int main(void) { __asm__ volatile("mtcr 0xFC00, %0" :: "d"(2)); slow(); return longest; }
"""
USES, IGNORES = "void fast(void) { take(); give(); }", "void fast(void) { a++; }"


def analyse(text, tasks=(FAST, SLOW), resources=(), kernel=None, **options):
    task_set = TaskSet(tasks, resources, kernel or Kernel())
    result = compile_c(PRELUDE + text, level="2", verify=False, task_set=task_set, **options)
    for each in result.tasks:
        assert each.response == each.task.jitter + sum(getattr(each, part) for part in PARTS)
    return result


SECTIONS = {
    "around a loop": "void slow(void) { WORK(2000) OFF WORK(300) ON WORK(2000) }",
    "in a loop": "void slow(void) { for (int i = 0; i < 20; i++) { OFF WORK(300) ON WORK(300) } }",
    "across a back edge": "void slow(void) { OFF for (int i = 0; i < 9; i++)"
    "{ WORK(150) ON WORK(400) OFF WORK(150) } ON }",
    "in callees": "APART void off(void) { WORK(900) OFF WORK(100) }"
    "APART void on(void) { WORK(100) ON WORK(900) }"
    "void slow(void) { off(); WORK(100) on(); WORK(2000) }",
    "the longer of two": "void slow(void) { OFF WORK(200) ON WORK(2000) OFF if (!a) WORK(300) ON }",
    "a nest with a call": "APART void f(void) { WORK(30) }"
    "void slow(void) { WORK(2000) OFF for (int i = 0; i < 10; i++) f(); ON }",
}


@pytest.mark.parametrize("text", SECTIONS.values(), ids=SECTIONS)
def test_an_interrupt_lock_blocks_for_as_long_as_it_is_held(text):
    result = analyse(IGNORES + text)
    held = result.run().return_value
    assert 900 < held <= result.tasks[0].blocking <= 1.3 * held


def test_a_resource_blocks_only_up_to_its_ceiling_and_nests():
    text = "void slow(void) { take(); BEGUN take(); give(); WORK(300) ENDING give(); WORK(2000) }"
    using, ignoring = (
        analyse(fast + text, resources=(Resource("bus", "take", "give"),)) for fast in (USES, IGNORES)
    )
    held = using.run().return_value
    assert 900 < held <= using.tasks[0].blocking <= 1.3 * held and "bus" in using.tasks[0].blocker
    assert ignoring.tasks[0].blocking < 150


def test_a_resource_that_no_task_takes_gets_a_warning():
    result = analyse(IGNORES + "void slow(void) {}", resources=(Resource("bus", "take", "give"),))
    assert [each.message for each in result.warnings] == [
        "no task calls 'take', so resource 'bus' blocks nothing"
    ]


def test_a_lock_that_is_kept_lasts_to_the_end_of_the_job():
    fast, slow = analyse(IGNORES + "void slow(void) { OFF WORK(300) if (a) { ON } WORK(300) }").tasks
    assert fast.blocking > 0.95 * slow.wcet


def test_only_an_interrupt_preempts_a_task_that_is_not_preemptive():
    tasks = (FAST, FAST._replace(interrupt=True, priority=0), SLOW._replace(preemptive=False))
    fast, interrupt, slow = analyse(IGNORES + "void slow(void) { WORK(2000) }", tasks).tasks
    assert interrupt.response < 200 < slow.wcet < fast.blocking


def test_the_kernel_adds_its_switches_and_its_lock():
    text = IGNORES + "void slow(void) { WORK(10) }"
    plain, kernel = (analyse(text, kernel=each).tasks for each in (Kernel(), Kernel(switch=50, lock=700)))
    assert kernel[0].blocking == 700 and kernel[1].overhead - plain[1].overhead == 4 * 50


def test_preemption_costs_misses_only_where_sets_overflow(tmp_path):
    text = "void fast(void) { " + "a = a * 3 + 1000; " * 20 + "}"
    text += "void slow(void) { for (int i = 0; i < 100; i++) { " + "b = b * 5 + 999; " * 20 + "} }"
    small = board_file(tmp_path, "cache.instruction = { size = 256, ways = 2, line = 32 }", "testboard")
    roomy, crowded = (analyse(text, board=board).tasks[1].preemption_delay for board in ("testboard", small))
    assert roomy + 6 * 8 <= crowded <= roomy + 8 * 8


@pytest.mark.parametrize("ways", [2, 4])
def test_one_foreign_line_costs_as_many_misses_as_there_are_ways(ways):
    board = load_board()._replace(icache=Cache(32 * ways, ways, 32), dcache=None)
    extents = (range(0x1000, 0x1001), range(32 * ways))
    footprints = [Footprint((each,), (), 1, 0, 0, 0, frozenset(), frozenset(), {}) for each in extents]
    assert [Preemptions(board, (FAST, SLOW), footprints).delay(each, 0, [1]) for each in METHODS] == [
        ways
    ] * 2


def test_another_core_contends_only_for_what_both_use():
    text = IGNORES + "void slow(void) { for (int i = 0; i < 100; i++) b = *(volatile int *)0xB0000000; }"
    text += "void rival(void) { *(volatile int *)0xB0000010 = 1; } void calm(void) {}"
    alone, calm, rival = (
        analyse(text, (SLOW, *(Task(name, 9999, 1, 9999, core=1) for name in others)), board="tc275").tasks[0]
        for others in ((), ("calm",), ("rival",))
    )
    assert alone.contention == 0 and calm.contention < 100
    assert rival.contention - calm.contention >= 100 * 12 and rival.wcet == alone.wcet


def test_a_task_that_waits_is_refused():
    with pytest.raises(wcc.CompileError, match="can suspend itself in 'WaitEvent'"):
        analyse(IGNORES + "void WaitEvent(int e) { a = e; } void slow(void) { WaitEvent(1); }")


HEAD = 'format = 1\n[[task]]\nfunction = "slow"\npriority = 1\n'


def command(wccpy, text, *words, status=0):
    wccpy.write("t.c", PRELUDE + IGNORES + "void slow(void) { WORK(1000) }")
    wccpy.write("t.toml", text)
    return wccpy("-O2", "--tasks", "t.toml", "t.c", *words, status=status)


@pytest.mark.parametrize(
    ("keys", "status", "words"),
    [
        ('period = "1ms"', 0, "180,000"),
        ('period = "1ms"\ndeadline = 2000', 3, "the largest part is its own code"),
        ("period = 2000", 3, "overloaded"),
        ('period = "fast"', 1, "t.toml:5:1: error: task key 'task.period' must be a number of cycles"),
        ("period = 9\ncore = 1", 1, "'task.core' must be between 0 and 0"),
        ("period = 9\ndedline = 3", 1, "deadline"),
        (
            'period = 9\n[[task]]\nfunction = "fats"\npriority = 2\nperiod = 9',
            1,
            "t.toml:7:1: error: there is no function",
        ),
    ],
)
def test_the_command(wccpy, keys, status, words):
    done = command(wccpy, HEAD + keys, status=status)
    assert words in done.out + done.err


def test_the_report_has_the_tasks(wccpy):
    command(wccpy, HEAD + 'period = "1ms"\njitter = 7', "--report", "r.json")
    (task,) = wccpy.json("r.json")["tasks"]
    assert (task["name"], task["deadline"], task["response"]) == (
        "slow",
        180_000,
        task["wcet"] + task["overhead"] + 7,
    )
