"""The simulated chip and wccpy's start-up code: interrupts, traps, timers, counters and registers."""

import struct

import pytest

from tests.support.running import compile_c, run_c
from wcc.compiler.options import UsageError
from wcc.sim.executable import read_executable
from wcc.sim.result import RunSettings
from wcc.sim.simulator import simulate
from wcc.support.diagnostics import CompileError
from wcc.targets.tricore.boards import load_board

HEAD = """#include <machine/cint.h>
#include <machine/intrinsics.h>
#define REG(address) (*(volatile unsigned *)(address))
#define KEEP(n) (order = order * 10 + (n))
volatile int order;
"""
TIMERS = {
    # board, CPU: the timer, its first node, and the node's bits for "enabled, served by this CPU"
    ("tc1797", 0): (0xF000_0200, 0xF000_02FC, 0x1000),
    ("tc275", 0): (0xF000_0000, 0xF003_8490, 0x400),
    ("tc397", 5): (0xF000_1500, 0xF003_8328, 0x3400),
}
TICKS = """
volatile int ticks;
{handler} {{ ticks++; REG(STM + 0x30) += 1000; }}
int main(void)
{{
    {install};
    REG(NODE) = SERVED | 10;
    REG(STM + 0x38) = 31;
    unsigned start = REG(STM + 0x10);
    REG(STM + 0x30) = start + 1000;
    REG(STM + 0x3C) = 1;
    _enable();
    while (ticks < 5);
    return (REG(STM + 0x10) - start) / 200;
}}"""
HANDLERS = {
    "installed": ("void tick(int unused)", "_install_int_handler(10, tick, 0)"),
    "interrupt_handler": ("__attribute__((interrupt_handler(10))) void tick(void)", ""),
    "interrupt": ("__attribute__((interrupt(10))) void tick(void)", ""),
}


def ticking(board, core, kind):
    timer, node, served = TIMERS[board, core]
    handler, install = HANDLERS[kind]
    names = f"#define STM {timer}u\n#define NODE {node}u\n#define SERVED {served}\n"
    return HEAD + names + TICKS.format(handler=handler, install=install)


@pytest.fixture
def board(tmp_path):
    def board(text):
        (tmp_path / "b.toml").write_text(f'format = 1\nbase = "tc275"\n{text}')
        return str(tmp_path / "b.toml")

    return board


@pytest.mark.parametrize(("chip", "kind"), list(zip(TIMERS, HANDLERS, strict=True)))
def test_a_timer_interrupts_on_time(chip, kind):
    run = run_c(ticking(*chip, kind), board=chip[0], core=chip[1], level=2)
    assert run.return_value == 5 * 1000 // 200


def test_interrupts_nest_by_priority_and_wait_while_disabled():
    text = """
    #define RAISE(node, priority) (REG(0xF0039000 + 4 * node) = 0x4000400 | priority)
    void note(int n) { KEEP(n); }
    void outer(int n) { KEEP(1); RAISE(1, 3); RAISE(2, 9); note(0); KEEP(3); }
    int main(void) {
        _install_int_handler(5, outer, 0); _install_int_handler(3, note, 4); _install_int_handler(9, note, 2);
        RAISE(0, 5);
        note(7);
        _enable(); _disable();
        return order;
    }"""
    assert run_c(HEAD + text, board="tc275").return_value == 712034


def test_handlers_run_on_a_stack_of_their_own():
    text = """volatile unsigned where;
    void handle(int n) { volatile int local; where = (unsigned)&local; }
    int main(void) { _install_trap_handler(6, handle); __asm__ volatile("syscall 0"); return where; }"""
    built = compile_c(HEAD + text, board="tc212")
    assert built.run().return_value in built.image.interrupt_stack


def test_a_system_call_gets_its_number_and_is_no_fault():
    text = """void handle(int number) { KEEP(number); }
    int main(void) { _install_trap_handler(6, handle); __asm__ volatile("syscall 4; syscall 2" ::: "memory");
    return order; }"""
    run = run_c(HEAD + text, board="tc1796", level=2)
    assert (run.return_value, run.warnings) == (42, ())


def test_a_handled_fault_is_a_warning():
    text = """void handle(int number) { KEEP(number); }
    int main(void) { _install_trap_handler(4, handle); REG(0x20000000) = 1; return order; }"""
    run = run_c(HEAD + text, board="tc275")
    assert run.return_value == 3
    assert "store to 0x20000000" in run.warnings[0].message


@pytest.mark.parametrize("install", ["", "_install_trap_handler(4, note)", "_install_trap_handler(1, note)"])
def test_a_fault_that_no_handler_mends_ends_the_run_at_its_line(install):
    text = f"void note(int n) {{ KEEP(n); }}\nint main(void) {{ {install};\nreturn REG(0x20000000); }}"
    (fault,) = compile_c(HEAD + text, board="tc275").run().violations
    assert (fault.span.line, "load from 0x20000000" in fault.message) == (8, True)


def test_tasks_can_be_switched_inside_calls():
    text = """
    unsigned waiting[2], running; char stack[512] __attribute__((aligned(8)));
    void swap(void) {
        __asm__ volatile("dsync" ::: "memory");
        waiting[running] = _mfcr(0xFE00); running ^= 1; _mtcr(0xFE00, waiting[running]); _isync();
    }
    void yield(void) { swap(); }
    void deep(int n) { if (n) deep(n - 1); else yield(); KEEP(n); }
    void park(void) {
        __asm__ volatile("mov.aa %%sp, %0" :: "a"(stack + 512)); deep(3); for (;;) yield();
    }
    void start(void) { waiting[1] = _mfcr(0xFE00); park(); }
    void spawn(void) { start(); }
    int main(void) { spawn(); yield(); return order; }"""
    assert run_c(HEAD + text, board="tc275").return_value == 123


def test_the_counters_count_only_while_enabled():
    text = """int main(void) {
        unsigned idle = _mfcr(0xFC04), cycles, instructions;
        __asm__ volatile("mtcr 0xFC00, %2; nop; nop; nop; mfcr %1, 0xFC08; mfcr %0, 0xFC04"
            : "=&d"(cycles), "=&d"(instructions) : "d"(2));
        return idle * 10000 + cycles * 100 + instructions; }"""
    text = '__attribute__((section(".pspr0"))) ' + text
    assert run_c(HEAD + text, board="tc275", level=2).return_value == 504


def test_a_board_says_what_registers_read_as(board):
    registers = """[register]
    ADC = { address = 0xF0100000, reads = [1, 2, 3], mask = 0xFF }
    CONTROL = { address = 0xF0100004, reset = 0x50, follows = [{ bit = 31, mask = 1 }] }"""
    text = """int main(void) {
        REG(0xF0100000) = 0x100;
        for (int i = 0; i < 4; i++) KEEP(REG(0xF0100000) - 0x100);
        *(volatile char *)0xF0100004 |= 1;
        return REG(0xF0100004) == 0x80000051 ? order : 0; }"""
    assert run_c(HEAD + text, board=board(registers)).return_value == 1233


def test_firmware_that_never_ends_can_be_watched_for_a_time():
    text = """int main(void) { for (unsigned t = 0;; ) {
        t += 10000; while (REG(0xF0000010) < t); REG(0xF003A204) ^= 1; REG(0xF0000644) = 'a'; } }"""
    built = compile_c(HEAD + text, board="tc275")
    run = built.run(duration="0.35ms", watch=[0xF003_A204])
    assert (run.return_value, run.violations, run.stdout) == (None, (), b"aaa")
    assert [(each.cycle // 1000, each.value) for each in run.stores] == [(20, 1), (40, 0), (60, 1)]
    for asked in ({"duration": "soon"}, {"duration": 0}, {"watch": ["0x70000000"]}, {"watch": ["LED"]}):
        with pytest.raises(UsageError):
            built.run(**asked)


def test_an_interrupted_call_is_not_held_against_its_bound():
    work = 'void _Pragma("entrypoint") work(void) { for (int i = 0; i < 20; i++); }\n'
    text = ticking("tc275", 0, "installed").replace("while (ticks < 5);", "while (ticks < 5) work();")
    slow = text.replace("ticks++;", "ticks++; for (volatile int i = 0; i < 50; i++);")
    assert run_c(work + slow, board="tc275", wcet=True).observed["work"].calls > 5


def last_stores(built):
    return {each.address: each.value for each in built.run(watch=["all"]).stores}


def test_start_up_stops_the_watchdogs_and_sets_the_wait_states_of_the_board(board):
    stored = last_stores(
        compile_c("int main(void) { return 0; }", board=board("memory.flash.wait_states = 10"))
    )
    assert stored[0xF800_2014] == 1 << 4 | 7
    for watchdog in (0xF003_6100, 0xF003_60F0):
        assert (stored[watchdog] & 3, stored[watchdog + 4]) == (3, 8)


def test_start_up_turns_on_the_caches_that_the_board_has(board):
    text = HEAD + "int main(void) { return _mfcr(0x920C) * 10 + _mfcr(0x9040); }"
    assert run_c(text, board=board("cache.data = false")).return_value == 2


@pytest.mark.parametrize(
    ("chip", "address", "words"),
    [
        ("tc275", 0x8000_0000, (0, 0xB359_0070, 0, 0, 0, 0, 0x791E_B864, 0x86E1_479B)),
        ("tc375", 0xAF40_0000, (0xB359_007F, 0xA000_0000, 0xBDFF_CC52, 0x4200_33AD)),
    ],
)
def test_the_boot_header_is_the_one_in_infineons_examples(chip, address, words):
    segments = dict(read_executable(compile_c("int main(void) { return 0; }", board=chip).elf).segments)
    assert struct.unpack_from(f"<{len(words)}I", segments[address]) == words
    assert all(len(data) <= 512 for start, data in segments.items() if start >> 24 == 0xAF)


def test_constructors_run_in_order_and_a_bound_allows_for_them():
    text = """unsigned char n = 1;
    __attribute__((constructor)) void last(void) { KEEP(3); n = 50; }
    __attribute__((constructor(200))) void second(void) { KEEP(2); }
    __attribute__((constructor(101))) void first(void) { KEEP(1); }
    int main(void) { int x = order; for (int i = 0; i < n; i++) order; return x; }"""
    assert run_c(HEAD + text, level=2, wcet=True).return_value == 123


def test_two_handlers_cannot_share_a_priority():
    with pytest.raises(CompileError, match="priority 3 already belongs to 'f'"):
        compile_c(
            "__attribute__((interrupt(3))) void f(void) {} __attribute__((interrupt(3))) void g(void) {}"
        )


@pytest.mark.parametrize("kind", HANDLERS)
@pytest.mark.parametrize("chip", ["tc1797", "tc275"])
def test_a_handlers_bound_runs_from_the_vector_to_the_return(chip, kind):
    """The whole interrupt is timed as what it adds to two readings of the cycle counter."""
    handler, install = HANDLERS[kind]
    _, node, served = TIMERS[chip, 0]
    text = f"""{handler} {{ order++; }}
    __attribute__((section(".{"spram" if chip == "tc1797" else "pspr0"}"), noinline)) int timed(void) {{
        _dsync(); int start = _mfcr(0xFC04); _enable(); _disable(); return _mfcr(0xFC04) - start; }}
    int main(void) {{
        {install}; _mtcr(0xFC00, 2);
        int idle = timed();
        REG({node}) = {served | 10 | (0x8000 if chip == "tc1797" else 0x400_0000)};
        return timed() - idle; }}"""
    built = compile_c(HEAD + text, board=chip, level=2, wcet=True, entries=["tick"])
    run, (entry,) = built.run(), built.entries
    assert not run.violations
    assert entry.context_bytes == 64 * (3 if kind == "installed" else 2)
    assert (
        entry.wcet - entry.analyses[0].vector_cycles < run.return_value <= entry.wcet < 2 * run.return_value
    )


def test_the_cpu_that_boots_starts_the_one_that_the_program_is_for():
    built = compile_c("int main(void) { return 0; }", board="tc275", core=2)
    run = simulate(
        built.elf, load_board("tc275"), settings=RunSettings(5000, [range(0xF880_0000, 0xF890_0000)])
    )
    assert (run.return_value, run.trap) == (None, None)
    assert [(each.address, each.value) for each in run.stores] == [
        (0xF885_FE08, built.image.entry),
        (0xF885_FD00, 4),
    ]
