"""Machine code without hints: hand-written functions, bounded from the executable alone and then run."""

import pytest

import wcc
from tests.support.running import SUMMED

MAIN = """
int step(int), input[4] = {0, 1, 2, 3};
int main(void) { for (int i = 0; i < 16; i++) input[0] += step(i); return 0; }
"""
SLOW = "\n".join(["mul %d2, %d2, %d2"] * 20)


def function(name, body):
    return f"\n.text\n.globl {name}\n{name}:\n{body}\n"


def address(register, symbol):
    return f"movh.a %{register}, hi:{symbol}\nlea %{register}, [%{register}] lo:{symbol}"


@pytest.fixture
def link(tmp_path):
    def link(assembly, main=MAIN, **options):
        (tmp_path / "code.s").write_text(assembly)
        (tmp_path / "main.c").write_text(main)
        built = wcc.compile([tmp_path / "main.c", tmp_path / "code.s"], level=1, **options)
        (tmp_path / "program.elf").write_bytes(built.elf)
        return tmp_path / "program.elf", built

    return link


@pytest.fixture
def bound(link):
    """The timing of `step`, and its longest call. The run must not contradict the bound."""

    def bound(assembly, main=MAIN, board=SUMMED):
        result = wcc.compile(link(assembly, main, board=board)[0], wcet=True, entries=["step"], board=board)
        run = result.run()
        (timing,) = result.entries
        assert not run.violations and run.return_value == 0
        assert sum(block.wcet for block in timing.blocks) == timing.wcet
        return timing, run.observed["step"].max

    return bound


@pytest.fixture
def errors(link):
    def errors(assembly, **options):
        with pytest.raises(wcc.MissingBound) as failure:
            wcc.compile(link(assembly, **options)[0], wcet=True, entries=["step"], **options)
        return "\n".join(f"{each}\n{each.hint}" for each in failure.value.diagnostics)

    return errors


def called(timing):
    return {row.name for row in timing.functions}


ROWS = "\n".join(f".balign 4\nj32 {label}" for label in ("2f", "3f", "2f", "4f")).replace("j32", "ja")
CASES = f"2: ret\n3: add %d2, 1\nret\n4: {SLOW}\nret"
SWITCHES = {
    "a table of jumps": f"""{address("a2", "1f")}
        jge.u %d4, 4, 2f
        addsc.a %a2, %a2, %d4, 2
        mov %d4, 0
        ji %a2
        .balign 4
        1: {ROWS}\n{CASES}""",
    "a target computed in a data register": f"""{address("a2", "1f")}
        mov.d %d5, %a2
        and %d4, %d4, 3
        madd %d5, %d5, %d4, 4
        mov.a %a2, %d5
        ji %a2
        .balign 4
        1: {ROWS}\n{CASES}""",
    "a table of addresses": f"""{address("a2", "1f")}
        jge.u %d4, 4, 2f
        addsc.a %a2, %a2, %d4, 2
        ld.a %a2, [%a2]
        ji %a2
        {CASES}
        .section .rodata
        .balign 4
        1: .word 2b, 3b, 2b, 4b""",
}


@pytest.mark.parametrize("kind", SWITCHES)
def test_a_switch_is_resolved_by_its_values(bound, kind):
    timing, longest = bound(function("step", SWITCHES[kind]))
    assert longest == timing.wcet > 40


def test_a_jump_to_a_function_is_a_tail_call(bound):
    timing, longest = bound(function("step", "jz %d4, 1f\nj slow\n1: ret") + function("slow", f"{SLOW}\nret"))
    assert called(timing) == {"step", "slow"} and timing.context_bytes == 64 and longest <= timing.wcet


def test_what_follows_a_call_that_never_returns_is_not_decoded(bound):
    code = function("step", "jlt %d4, 0, 1f\nret\n1: call halt\n.word 0x0FC0000D") + function(
        "halt", "1: j 1b"
    )
    timing, longest = bound(code)
    assert longest == timing.wcet


HANDLERS = "".join(function(f"f{n}", "nop\n" * n + "ret") for n in range(3)) + function("f3", f"{SLOW}\nret")
DISPATCH = (
    f"{address('a2', 'table')}\nand %d4, %d4, MASK\naddsc.a %a2, %a2, %d4, 2\nld.a %a2, [%a2]\ncalli %a2\nret"
)
TABLE = "\n.section SECTION\n.balign 4\ntable: .word f0, f2, f1, f3\n"


@pytest.mark.parametrize(("mask", "callees"), [(1, "f0 f2"), (3, "f0 f1 f2 f3")])
def test_a_call_through_a_constant_table_reaches_the_entries_that_its_index_may_name(bound, mask, callees):
    code = (
        function("step", DISPATCH.replace("MASK", str(mask))) + HANDLERS + TABLE.replace("SECTION", ".rodata")
    )
    assert called(bound(code)[0]) == {"step", *callees.split()}


def test_a_table_that_may_change_gives_no_targets(errors):
    text = errors(
        function("step", DISPATCH.replace("MASK", "3")) + HANDLERS + TABLE.replace("SECTION", ".data")
    )
    assert "the indirect call at step+0x" in text and "[[call]]" in text


def test_a_function_that_is_passed_as_an_argument_is_found(bound):
    code = (
        function("step", f"{address('a4', 'f3')}\ncall apply\nret") + function("apply", "ji %a4") + HANDLERS
    )
    timing, longest = bound(code)
    assert called(timing) == {"step", "apply", "f3"} and longest <= timing.wcet


def test_a_shared_fragment_has_the_registers_of_each_caller(bound):
    fragment = "1: add %d8, -1\njnz %d8, 1b\nfret"
    code = function("step", "mov %d8, 3\nfcall shared\nmov %d8, 30\nfcall outer\nret")
    code += function("outer", "fcall shared\nfret") + function("shared", fragment)
    timing, _ = bound(code, board="testboard-tc27x")
    assert max(block.count for block in timing.blocks) == 30 and timing.stack_bytes == 8


def test_a_handler_is_bounded_up_to_its_return_from_exception(link):
    path, _ = link(function("step", "ret\n.globl handler\nhandler: svlcx\ncall step\nrslcx\nrfe"))
    (timing,) = wcc.compile(path, wcet=True, entries=["handler"]).entries
    assert timing.context_bytes == 3 * 64 and called(timing) == {"handler", "step"}


COUNT_DOWN = "1: add %d2, -1\njgez %d2, 1b\nret"
STORE_FIVE = "sub.a %sp, 8\nmov %d2, 5\nst.w [%sp], %d2"
VARIABLE = "\n.data\n.balign 4\nshared: .word 0\n"


def test_a_variable_may_be_volatile(errors):
    body = f"{address('a2', 'shared')}\nmov %d2, 5\nst.w [%a2], %d2\nld.w %d2, [%a2]\n{COUNT_DOWN}"
    text = errors(function("step", body) + VARIABLE)
    assert "the loop at step+0x" in text and '[[loop]]\nat = "step+0x' in text


def test_a_private_frame_outlives_calls_and_unknown_stores(bound):
    wild = function(
        "wild", f"{address('a2', 'shared')}\nld.a %a2, [%a2]\njz.a %a2, 1f\nst.w [%a2], %d2\n1: ret"
    )
    timing, _ = bound(
        function("step", f"{STORE_FIVE}\ncall wild\nld.w %d2, [%sp]\n{COUNT_DOWN}") + wild + VARIABLE
    )
    assert max(block.count for block in timing.blocks) == 6


PUBLISH = f"{address('a2', 'shared')}\nst.a [%a2], %a4\nret"
LEND = f"{STORE_FIVE}\nmov.aa %a4, %sp\ncall callee\nld.w %d2, [%sp]\n{COUNT_DOWN}"


def test_a_frame_is_followed_into_a_callee(bound):
    callee = function("callee", "ld.w %d2, [%a4]\nadd %d2, 4\nst.w [%a4], %d2\nret")
    timing, _ = bound(function("step", LEND) + callee)
    assert max(block.count for block in timing.blocks) == 10


@pytest.mark.parametrize(
    "callee",
    [
        PUBLISH,
        "sub.a %sp, 8\nst.a [%sp], %a4\nld.a %a5, [%sp]\nlea %a4, [%a5] 4\nj keep"
        + function("keep", PUBLISH),
        "addsc.a %a4, %a4, %d4, 2\nst.w [%a4], %d4\nret",
    ],
    ids=["published", "published further down", "written at an unknown index"],
)
def test_a_frame_that_others_may_change_is_not_trusted(errors, callee):
    assert "the loop at step+0x" in errors(function("step", LEND) + function("callee", callee) + VARIABLE)


def test_a_base_register_has_the_value_that_start_up_code_gives_it(link):
    main = "int small; int step(int x) { return small + x; }" + MAIN.replace("int step(int), ", "int ")
    path, built = link("", main.replace("int step(int x)", "__attribute__((noinline)) int step(int x)"))
    result = wcc.compile(path, wcet=True, entries=["step"])
    assert result.image.bases == built.image.bases and result.image.stack.stop == built.image.stack.stop
    assert result.entries[0].causes["data"] == 0


def test_a_base_register_that_other_code_sets_is_unknown(link):
    path, built = link(function("step", "ret\n.globl switch\nswitch: ld.a %a0, [%a4]\nret"))
    bases = wcc.compile(path, wcet=True, entries=["step"]).image.bases
    assert {each.name for each in built.image.bases} - {each.name for each in bases} == {"a0"}


def test_an_index_does_not_leave_the_memory_of_its_array(bound):
    body = f"{address('a2', 'input')}\naddsc.a %a2, %a2, %d4, 2\nld.w %d2, [%a2]\nret"
    assert bound(function("step", body))[0].causes["data"] == 0
    # An unscaled offset may be the distance to another object.
    assert (
        bound(function("step", body.replace("%d4, 2", "%d4, 0").replace("ld.w", "ld.b")))[0].causes["data"]
        > 0
    )


def test_a_normalising_loop_ends_within_its_width_or_never(link):
    path, _ = link(function("step", "or %d4, %d4, 0\n1: sh %d4, 1\njgez %d4, 1b\nret"))
    result = wcc.compile(path, wcet=True, entries=["step"])
    assert 31 <= max(block.count for block in result.entries[0].blocks) <= 34
    assert any("either ends early or never" in each.message for each in result.warnings)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("nop\n.word 0x0FC0000D", "at step+0x2, the bytes 0d 00 c0 0f are no instruction"),
        ("calli %a4\nret", "the indirect call at step has no known bound"),
        ("nop\nji %a4", '[[jump]]\nat = "step+0x2"'),
        ("call other\n.word 0x0FC0000D\nother: ret", "returns = false"),
        ("syscall 1\nret", "'syscall' runs a trap handler"),
        ("ld.a %a11, [%a4]\nret", "may not lead back to the caller"),
        ("jz %d4, 1f\nld.a %a11, [%a4]\n1: ji %a11", "may not lead back to the caller"),
        ("jl 1f\nret\n1: ld.a %a11, [%a4]\nji %a11", "may not lead back to the caller"),
        ("mov.aa %sp, %a4\nret", "it computes the stack pointer"),
        ("1: j 1b", "no path through it returns"),
        ("jz %d4, 1f\ncall step\n1: ret", "[[recursion]]"),
    ],
)
def test_what_cannot_be_bounded_is_named(errors, body, expected):
    text = errors(function("step", body))
    assert expected in text and text.partition(":")[0].endswith(("program.elf", "code.s"))


def test_assembly_is_bounded_beside_compiled_code(link):
    code = function("step", f"sub.a %sp, 64\ncall back\n{SWITCHES['a table of jumps']}")
    _, built = link(code, MAIN + "int back(void) { return input[1]; }", wcet=True)
    (timing,), run = built.entries, built.run()
    assert called(timing) == {"main", "step", "back"} and timing.stack_bytes == 64
    assert sum(line.wcet for line in timing.lines.values()) == timing.wcet
    assert not run.violations and run.observed["main"].max <= timing.wcet


def test_a_loop_that_waits_for_a_reset_counts_for_nothing_and_is_listed(link):
    path, _ = link(function("step", "jlt %d4, 0, 1f\nret\n1: j 1b"))
    (note,) = wcc.compile(path, wcet=True, entries=["step"]).warnings
    assert note.severity == "note" and "the loop at step+0x" in note.message and "never ends" in note.message


def test_the_linker_sizes_the_stack_for_decoded_frames(link):
    inner = (
        function("inner", "lea %sp, [%sp] -400\nret") + "\n.section .rodata\n.balign 4\npointer: .word inner"
    )
    calls = f"{address('a2', 'pointer')}\nld.a %a2, [%a2]\ncalli %a2"
    _, built = link(
        function("step", f"sub.a %sp, 64\n{calls}\n{SWITCHES['a table of jumps']}") + inner, wcet=True
    )
    reserve, (timing,) = built.image.reserve, built.entries
    assert (
        reserve.stack_known and reserve.contexts_known and len(built.image.stack) == timing.stack_bytes == 464
    )
    assert not built.run().violations


@pytest.mark.parametrize("body", ["sub.a %sp, %sp, %a4", "jz %d4, 1f\ncall step\n1: nop", "svlcx\nrslcx"])
def test_the_linker_leaves_room_for_frames_that_it_cannot_size(link, body):
    assert not link(function("step", f"{body}\nret"))[1].image.reserve.contexts_known


def test_a_jump_through_the_link_register_is_no_return_if_it_has_just_been_set(bound):
    far = f"mov.aa %a12, %a11\n{address('a11', '1f')}\nji %a11\n1: {SLOW}\nmov.aa %a11, %a12\nret"
    timing, longest = bound(function("step", far))
    assert longest == timing.wcet > 40


def test_a_routine_that_is_entered_by_a_link_goes_back_to_its_caller(bound):
    routine = "1: mov.aa %a13, %a11\njl 2f\nmov.aa %a11, %a13\nji %a11\n2: ji %a11"
    timing, longest = bound(
        function("step", f"mov.aa %a12, %a11\njl 1f\n{SLOW}\nmov.aa %a11, %a12\nret\n{routine}")
    )
    assert longest == timing.wcet > 40
