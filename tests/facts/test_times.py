"""Routines with a stated time, and waits."""

import pytest

import wcc
from tests.facts.entries import entry, excess, rests_on

ROUTINE = """volatile int turns = 20, out;
static void service(void) { volatile char room[40]; room[0] = 0;
    for (int i = 0; i < turns; i++) out += room[0]; }
void step(void) { service(); out++; service(); }
int main(void) { step(); turns = 900; service(); return 0; }
"""


@pytest.mark.parametrize(
    "flags", [["-O0"], ["-O2", "--board", "tc1797"], ["-O3", "--board", "tc275", "--wcet-aware"]]
)
def test_a_stated_time_replaces_the_analysis(bound, flags):
    row, messages = bound(ROUTINE, entry("function", name="service", cycles=2000, stack=64), *flags)
    assert 4000 < row["wcet"] < 4200 and row["stack_bytes"] >= 64 and (messages, rests_on(row)) == ("", [2])


@pytest.mark.parametrize(
    ("cycles", "stack", "message"),
    [(30, 64, "states 30 cycles, but a call took"), ("1ms", 8, "8 bytes of stack")],
)
def test_a_false_time_or_stack_is_caught(bound, cycles, stack, message):
    row, messages = bound(
        ROUTINE, entry("function", name="service", cycles=cycles, stack=stack), "-O2", status=4
    )
    assert row["void"] and message in messages


def test_a_routine_may_empty_the_caches(bound):
    text = """volatile int out;
    void flush(void) { asm volatile(".rept 5000\\n nop; nop\\n.endr"); }
    void step(void) { for (int i = 0; i < 9; i++) { flush(); asm volatile(".rept 200\\n nop\\n.endr"); } }
    int main(void) { step(); return 0; }"""
    flags = ("-O2", "--board", "tc1797")
    alone, _ = bound(text.replace("step", "other").replace("flush", "step"), "", *flags)
    row, _ = bound(text, entry("function", name="flush", cycles=alone["observed"]["max"], stack=0), *flags)
    assert 1 <= excess(row) < 1.05


def test_a_restriction_does_not_count_on_what_a_stated_time_hides(bound):
    text = """volatile int out, n = 4;
    void inner(void) { _Pragma("marker hidden") out++; }
    void step(void) { inner();
        _Pragma("loopbound max 9") for (int i = 0; i < n; i++) _Pragma("marker seen") out++;
        _Pragma("flowrestriction 1*seen <= 4*hidden") }
    int main(void) { step(); return 0; }"""
    row, _ = bound(text, entry("function", name="inner", cycles=50, stack=0))
    assert max(block["count"] for block in row["lir_blocks"]) >= 9


WAIT = """volatile int busy = 100, out;
void step(void) {
    int n = 0;
    while (--busy) n++;
    while (n--) out++;
}
int main(void) { step(); return 0; }
"""


@pytest.mark.parametrize("flags", [["-O0"], ["-O2", "--board", "tc275"]])
def test_a_wait_takes_its_time_and_may_have_counted_far(bound, flags):
    wait = entry("loop", file="a.c", line=4, time=3000)
    row, _ = bound(WAIT.replace("while (n--) out++", "out = n"), wait, *flags)
    assert 3000 < row["wcet"] < 3200 and rests_on(row) == [2]
    row, _ = bound(WAIT, wait, *flags)
    assert max(block["count"] for block in row["lir_blocks"]) >= 3000
    messages = bound(WAIT, entry("loop", file="a.c", line=4, time="0.5us"), *flags, status=4)[1]
    assert "but the loop went on for" in messages


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        (
            entry("function", name="service", cycles="soon", stack=0),
            "facts.toml:4:1: error: 'soon' is not a time",
        ),
        (entry("function", name="service", stack=0), "'function.cycles' is missing"),
        (entry("function", name="service", cycles=9, stack=0) * 2, "has a time already"),
        (entry("loop", function="service", time=9, max=3), "cannot stand beside 'time'"),
    ],
)
def test_a_faulty_time(bound, facts, message):
    assert message in bound(ROUTINE, facts, status=1)[1]


def test_a_wait_can_be_preempted_and_a_routine_cannot(wccpy):
    text = "volatile int busy; void fast(void) {} void os(void) { while (busy); }\n"
    text += "void slow(void) { while (busy); os(); } int main(void) { return 0; }"
    tasks = [
        entry("task", function=name, period="1ms", priority=n) for n, name in enumerate(("slow", "fast"))
    ]
    facts = entry("loop", function="slow", time=5000) + entry("function", name="os", cycles=700, stack=0)
    files = ("--tasks", wccpy.write("t.toml", "format = 1\n" + "".join(tasks)))
    files += ("--facts", wccpy.write("f.toml", "format = 1\n" + facts))
    wccpy(wccpy.write("a.c", text), "-O2", *files, "--report", "r.json")
    assert 700 < max(task["blocking"] for task in wccpy.json("r.json")["tasks"]) < 1000


@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_a_wait_at_the_top_of_another_loop(bound, level):
    text = """volatile int busy, out; void step(void) {
        while (1) {
            do { out++; } while (busy);
            if (out > 3) break;
        } } int main(void) { step(); return 0; }"""
    messages = bound(text, "", level, status=1)[1]
    assert "line = 2" in messages and "line = 3" in messages
    facts = entry("loop", file="a.c", line=2, max=3) + entry("loop", file="a.c", line=3, time=1000)
    assert 4000 < bound(text, facts, level)[0]["wcet"] < 4300


def test_a_routine_in_rom_gets_its_advice_and_its_stack(wccpy):
    source = wccpy.write("a.c", "void rom(void); int main(void) { rom(); return 0; }")
    link = ["--wcet", "-Wl,--defsym,rom=0x8001f000"]
    assert 'name = "rom"\n' in wccpy(source, *link, status=1).err
    facts = wccpy.write("f.toml", "format = 1\n" + entry("function", name="rom", cycles=90, stack=400))
    assert wccpy(source, *link, "--facts", facts).err == ""
    result = wcc.compile(source, wcet=True, facts=facts, defined_symbols=["rom=0x8001f000"])
    assert result.entries[0].wcet > 90 and len(result.image.stack) >= result.entries[0].stack_bytes == 400
