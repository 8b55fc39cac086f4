"""Assembly in and beside C: programs that check themselves, their bounds, and what is refused."""

from pathlib import Path

import pytest

import wcc
from tests.support.running import compile_c, needs_qemu, run_c, run_qemu
from tools.assembler import described

PROGRAMS = Path(__file__).with_name("programs")
BOUNDED = ["operands.c", "control.c", "memory.c", "builtins.c", "linkage.c", "checksum.S"]


@pytest.mark.parametrize("level", [0, 2])
@pytest.mark.parametrize("name", BOUNDED)
def test_programs_run_within_their_bounds(name, level):
    board = {"board": "testboard-tc27x"} if level else {}
    result = wcc.compile(PROGRAMS / name, level=level, wcet=True, verify=True, **board)
    run = result.run(100_000)
    assert (run.return_value, list(run.violations)) == (0, [])


@needs_qemu
@pytest.mark.parametrize(
    "name", ["operands.c", "control.c", "labels.c", "memory.c", "linkage.c", "checksum.S"]
)
def test_programs_run_under_qemu_from_objects(wccpy, name):
    wccpy("-O3", "-c", PROGRAMS / name, "-o", "t.o")
    wccpy("t.o", "--verify", "-o", "t.elf")
    assert run_qemu((wccpy.folder / "t.elf").read_bytes(), timeout=10) == 0


@pytest.mark.parametrize("name", ["control.c", "labels.c", "linkage.c"])
@pytest.mark.parametrize(("flags", "output"), [("-S -o -", "t.s"), ("--emit c", "t.c")])
def test_output_with_assembly_compiles_again(wccpy, name, flags, output):
    wccpy.write(output, wccpy("-O1", *flags.split(), PROGRAMS / name).out)
    assert wcc.compile(output).run(100_000).return_value == 0


def test_a_loop_in_assembly_is_bounded_and_timed_on_its_line(wccpy):
    source = """int _Pragma("entrypoint") pause(int turns) {
        asm volatile("min.u %0, %0, 40; mov.a %%a2, %0\\n"
                     "1: nop; loop %%a2, 1b" : "+d"(turns) :: "a2");
        return turns; }
    int main(void) { return pause(99) != 40; }"""
    wccpy(wccpy.write("t.c", source), "-O2", "--wcet", "--run", "--report", "r.json")
    (entry,) = wccpy.json("r.json")["entries"]
    assert 80 < entry["observed"]["max"] <= entry["wcet"] < 1.3 * entry["observed"]["max"]
    assert "t.c:3" in wccpy("t.c", "-O2", "--wcet").out.partition("Hottest lines")[2].splitlines()[1]


@pytest.mark.parametrize(
    ("name", "source", "fact"),
    [
        (
            "t.c",
            'void task(int *p) {\n asm volatile("1: ld.w %%d2, [%0]; jz %%d2, 1b" :: "a"(p) : "d2"); }',
            'file = "t.c"\nline = 2',
        ),
        ("t.s", ".global task\ntask: ld.w %d2, [%a4]; jz %d2, task\nret", 'at = "task"'),
    ],
)
def test_a_polling_loop_is_named_with_the_fact_that_bounds_it(wccpy, name, source, fact):
    wccpy.write("main.c", "void task(int *); int flag = 1; int main(void) { task(&flag); }")
    errors = wccpy("main.c", wccpy.write(name, source), "--wcet", status=1).err
    assert f"{name}:2:" in errors and all(line in errors for line in fact.splitlines())
    wccpy(
        "main.c",
        name,
        "--wcet",
        "--run",
        "--facts",
        wccpy.write("f.toml", f"format = 1\n[[loop]]\n{fact}\nmax = 9"),
    )


@pytest.mark.parametrize(("level", "turns", "status"), [("-O0", 5, 0), ("-O3", 5, 0), ("-O3", 6, 4)])
def test_a_pragma_bounds_each_copy_of_a_statement(wccpy, level, turns, status):
    source = f"""volatile int turns = {turns};
        static inline void spin(int k) {{
            _Pragma("loopbound min 1 max 6") asm volatile("1: jned %0, 0, 1b" : "+d"(k)); }}
        int main(void) {{ spin(turns); spin(turns); spin(turns); }}"""
    wccpy(wccpy.write("t.c", source), level, "--wcet", "--run", "--verify", status=status)


def test_assembly_that_nothing_uses_is_never_an_error():
    source = """
        static inline int unknown(int x) { asm("frobnicate %0" : "=Q"(x) :: "r99"); return x; }
        static void lacking(void) { asm("wait"); }
        static inline int dead(int x) { asm("crc32b.w %0, %0, %0" : "=d"(x)); return 0; }
        int main(void) { if (0) asm("frobnicate"); return dead(1); }"""
    assert run_c(source, level=2).return_value == 0


ERRORS = [
    ('asm("frobnicate");', "unknown instruction"),
    ('asm("div %%e2, %0, %0" :: "d"(x));', "does not have 'div'"),
    ('asm("" : "=Q"(x));', "unknown constraint 'Q'"),
    ('asm("" : "d"(x));', "starts with '=' or '+'"),
    ('asm("" : "=d"(x + 1));', "must be an lvalue"),
    ('asm("" : "=i"(x));', "needs a register or memory"),
    ('asm("" :: "0"(x));', "names no output"),
    ('asm("" :: "i"(x));', "does not satisfy"),
    ('asm("" :: "Ku4"(16));', "does not satisfy"),
    ('asm("" :: "a"(1LL * x));', "needs data registers"),
    ('asm("" ::: "r3");', "no register 'r3'"),
    ('asm("mov %d2, %0" :: "d"(x));', "names no operand"),
    ('asm("mov %%d2, %H0" :: "d"(x));', "does not suit"),
    ('asm("mov %%d2, %0" :: "a"(x));', "does not take these operands"),
    ('asm("" :: "d"(x) : "e0", "e2", "e4", "e6", "e8", "e10", "e12", "e14");', "more registers"),
    ('asm("j 1f");', "no label"),
    ('asm(".byte 1");', "no instruction"),
    ('asm("nop; .data; .word 1; .text");', "another section"),
    ('asm goto("j %l[out]" :::: other); other:;', "names no label"),
    ('register long long y asm("d3") = x; asm("" :: "d"(y));', "cannot start in d3"),
    ("void handler(void) __attribute__((interrupt_handler)); handler();", "cannot be called"),
]


@pytest.mark.parametrize(("statement", "complaint"), ERRORS)
def test_faults_are_located_and_leave_the_old_output(wccpy, statement, complaint):
    wccpy.write("t.o", "old")
    wccpy.write("t.c", f"void f(int x) {{\n{statement}\n}}")
    errors = wccpy("-c", "t.c", "-O1", status=1).err
    assert errors.startswith("t.c:2:") and complaint in errors
    assert (wccpy.folder / "t.o").read_text() == "old"


VECTOR = r"""
#define HANDLER(name, priority) asm(".ifndef .known; .altmacro\n" \
    ".macro .entry label, target; .pushsection .\\label, \"ax\", @progbits\n" \
    "svlcx; movh.a %a14, hi:\\target; lea %a14, [%a14]lo:\\target; ji %a14; .popsection; .endm\n" \
    ".macro .numbered number, target; .entry vector_\\number, (target); .endm\n" \
    ".known:; .endif; .numbered %(" #priority "), " #name); \
    static void __attribute__((interrupt_handler)) name(void)
volatile int ticks;
HANDLER(tick, 4 + 6) { ticks++; }
HANDLER(tock, 11) { ticks--; }
"""


def test_vectors_at_file_scope_reach_static_handlers(wccpy):
    wccpy("-O2", "-c", wccpy.write("t.c", VECTOR))
    sections = described((wccpy.folder / "t.o").read_bytes())
    first, second = (sections[f".vector_{number}"].relocations for number in (10, 11))
    assert [each[1:3] for each in first] == [(6, ".text"), (8, ".text")] and first != second
    assert sections[".text"].data.count(bytes.fromhex("0d004002 0080")) == 2


def test_statics_of_one_name_stay_apart_in_assembly():
    part = """static int own = {0};
        int far{0}(void); asm("far{0}: movh.a %a2, hi:own; ld.w %d2, [%a2]lo:own; ret");
        int get{0}(void) {{ int x; asm("movh.a %%a2, hi:own; ld.w %0, [%%a2]lo:own" : "=d"(x) :: "a2");
                          return x + far{0}(); }}"""
    main = "int get1(void), get2(void); int main(void) { return 10 * get1() + get2(); }"
    assert run_c({"a.c": part.format(1), "b.c": part.format(2), "main.c": main}, level=2).return_value == 24


def test_a_function_whose_assembly_returns_is_not_inlined_into_another_file():
    files = {
        "a.c": 'int add(int a, int b) { asm("add %d2, %d4, %d5; ret"); return 0; }',
        "main.c": "int add(int, int); int main(void) { return add(2, 3) + 10; }",
    }
    assert run_c(files, level=3, wcet=True).return_value == 15


@pytest.mark.parametrize("other", ["b.c", "b.s"])
def test_a_weak_alias_yields(wccpy, other):
    wccpy.write("a.c", 'int usual(void) { return 1; }\nint hook(void) __attribute__((weak, alias("usual")));')
    wccpy.write("main.c", "int hook(void); int main(void) { return hook(); }")
    wccpy.write(
        other, "int hook(void) { return 2; }" if other == "b.c" else ".global hook; hook: mov %d2, 2; ret"
    )
    values = [wcc.compile(["a.c", "main.c", *more], level=2).run().return_value for more in ([], [other])]
    assert values == [1, 2]


def test_sections_by_pragma_and_attribute(wccpy):
    source = """
        #pragma section ".fast" ax
        #pragma section .trace aw 16
        int traced = 1; extern int outside; int fast(void) { static int calls = 2; return calls++ + outside; }
        #pragma section
        int plain = 3, described __attribute__((asection(".words", "a=32", "f=aw"))) = 4;
        #pragma section
        void slow(void) {}"""
    wccpy("-c", wccpy.write("t.c", source))
    found = described((wccpy.folder / "t.o").read_bytes())
    names = ("traced", "fast", "plain", "described", "slow")
    assert [found[f"symbol {name}"][0] for name in names] == [".trace", ".fast", ".data", ".words", ".text"]
    assert (found[".trace"].align, found[".trace"].size, found[".words"].align) == (16, 20, 32)


def test_a_long_call_reaches_anywhere_under_another_linker(wccpy):
    wccpy("-S", wccpy.write("t.c", "void far(void) __attribute__((longcall)); void f(void) { far(); }"))
    assert "calli" in (wccpy.folder / "t.s").read_text()


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ('void f(void) __attribute__((alias("absent")));', "not defined in this file"),
        ('int x = 1; void f(void) __attribute__((alias("x")));', "both be functions"),
        ('int x __attribute__((asection(".x", "a=3")));', "cannot take"),
        ("#pragma weak 1 2", "expected #pragma weak"),
        ('#pragma section ".x" 3', "power of two"),
        ("void __attribute__((naked)) f(void) { volatile int x = 1; }", "needs a stack frame"),
        ('asm("nop" :: "d"(1));', "cannot have operands"),
    ],
)
def test_faulty_declarations(source, complaint):
    with pytest.raises(wcc.CompileError, match=f"test.c:1:.*{complaint}"):
        compile_c(source + "\nint main(void) {}")


@pytest.mark.parametrize(
    ("name", "source"),
    [("table.s", "{}"), ("table.c", 'asm("{}");')],
)
def test_a_script_knows_assembly_by_its_object(wccpy, name, source):
    wccpy.write(name, source.format(".global _start; _start: ret; .data; .global first; first: .word 1"))
    script = "SECTIONS { .text 0x80000000 : { *(.text) } .own 0x80001000 : { KEEP(*table.o(.data)) } }"
    wccpy(name, "-T", wccpy.write("t.ld", script), "-nostartfiles", "-o", "t.elf")
    assert described((wccpy.folder / "t.elf").read_bytes())["symbol first"][0] == ".own"


def test_a_bound_that_only_the_assembly_proves_is_still_reported_after_unrolling():
    text = """
    volatile int asked = 100, sink;
    static int at_most_12(int n) { __asm__("min %0, %0, 12" : "+d"(n)); return n; }
    int main(void) { for (int i = 0; i < at_most_12(asked); i++) sink++; }
    """
    assert [loop.max for loop in compile_c(text, level=2, wcet_aware=True).loops] == [12]
