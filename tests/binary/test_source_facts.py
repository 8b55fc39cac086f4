"""Pragmas and facts on foreign code. Hand-written code with `@LINE` marks stands for a compiler's output."""

import re

import pytest

from tools.line_facts import check

MAIN = "volatile int tape[] = {%s, 0, 0}; void f(volatile int *); int main(void) { f(tape); return 0; }"
TEST = "ld.w %d2,[%a4+]; "


def build(wccpy, source, code, tape="1, 1, 1"):
    lines = re.sub(r"(.*?) *@(\d+)", r".loc 1 \2\n\1", code)
    wccpy.write("f.c", source)
    wccpy.write("f.s", f'.file 1 "f.c"\n.text\n.globl f\n.type f,@function\nf:\n{lines}\n.size f, .-f\n')
    return "--wcet", "--run", "--report", "r.json", wccpy.write("main.c", MAIN % tape), "f.s"


def facts(wccpy, text):
    return "--facts", wccpy.write("facts.toml", f"format = 1\n{text}\n")


def limits(wccpy):
    return [(loop["max"], loop["origin"]) for loop in wccpy.json("r.json")["loops"]]


def rests_on(wccpy):
    return [(each["file"], each["line"]) for each in wccpy.json("r.json")["entries"][0]["pragmas"]]


SIMPLE = """void f(volatile int *p) {
    _Pragma("loopbound min 0 max 3")
    while (*p++)
        work();
}"""
SHAPES = {
    "tested at the top": f"1: {TEST}jeq %d2,0,2f @3\nnop; j 1b @4\n2: ret @5",
    "rotated": f"{TEST}jeq %d2,0,2f @3\n1: nop @4\n{TEST}jne %d2,0,1b @3\n2: ret @5",
    "merged with the code before it": f"1: nop @4\n{TEST}jne %d2,0,1b @3\nret @5",
}


@pytest.mark.parametrize("shape", SHAPES)
def test_an_exact_pragma_gives_the_count_of_the_run_and_a_false_one_is_caught(wccpy, shape):
    wccpy(*build(wccpy, SIMPLE, SHAPES[shape]))
    (entry,) = wccpy.json("r.json")["entries"]
    assert (limits(wccpy), rests_on(wccpy)) == ([(3, "pragma")], [("f.c", 2)])
    assert max(block["count"] for block in entry["lir_blocks"]) == (3 if shape == "rotated" else 4)
    assert (
        "f.c:2:5: error: loopbound declares max 3"
        in wccpy(*build(wccpy, SIMPLE, SHAPES[shape], "1, 1, 1, 1"), status=4).err
    )


NEST = """void f(volatile int *p) {
    _Pragma("loopbound min 0 max 2")
    do {
        _Pragma("loopbound min 0 max 3")
        while (*p++)
            ;
    } while (*p++);
}"""


def test_loops_that_share_a_header_get_the_sum_of_their_iterations(wccpy):
    code = f"1: {TEST}jne %d2,0,1b @5\n{TEST}jne %d2,0,1b @7\nret @8"
    wccpy(*build(wccpy, NEST, code, "1, 1, 1, 0, 1, 1, 1, 1"))
    assert rests_on(wccpy) == [("f.c", 2), ("f.c", 4)]


def test_a_break_that_leads_straight_back_to_the_header_counts_the_outer_loop(wccpy):
    source = """void f(volatile int *p) {
        _Pragma("loopbound min 0 max 2")
        for (int again = 1; again--;)
            _Pragma("loopbound min 0 max 1")
            while (*p++)
                if (*p++) { again = 1; break; }
    }"""
    code = f"1: {TEST}jeq %d2,0,2f @5\n{TEST}jne %d2,0,1b @6\nj 1b @5\n2: ret @7"
    wccpy(*build(wccpy, source, code, "1, 0, 1, 1, 1, 0"))
    assert rests_on(wccpy) == [("f.c", 2), ("f.c", 4)]


@pytest.mark.parametrize("statement", ["COPY_ALL(p);", "if (ANY(p)) g();", "EACH(p) { if (*p) g(); }"])
def test_a_macro_s_loop_does_not_get_the_bound_of_the_unrolled_loop_around_it(wccpy, statement):
    source = (
        f'void f(int *p) {{\n_Pragma("loopbound min 0 max 1")\nfor (int i = 0; i < 1; i++)\n{statement}\n}}'
    )
    assert (
        "the loop at f has no known bound"
        in wccpy(*build(wccpy, source, f"1: {TEST}jne %d2,0,1b @4\nret @5"), status=1).err
    )


def test_two_loops_on_one_line_need_columns(wccpy):
    source = 'void f(int *p) {\n_Pragma("loopbound min 0 max 1") while (*p++) { while (*p++); }\n}'
    assert 'at = "f"' in wccpy(*build(wccpy, source, f"1: {TEST}jne %d2,0,1b @2\nret @3"), status=1).err


def test_the_pragmas_of_a_source_that_has_changed_are_ignored(wccpy):
    words = build(wccpy, "\n" + SIMPLE, SHAPES["rotated"])
    assert "f.c: warning: the pragmas of this file are ignored: it has changed" in wccpy(*words, status=1).err


@pytest.mark.parametrize("place", ['at = "f+0x6"', 'function = "f"', 'file = "f.c"\nline = 3'])
@pytest.mark.parametrize("has_source", [True, False])
def test_an_entry_overrides_the_pragma_and_needs_no_source(wccpy, place, has_source):
    words = build(wccpy, SIMPLE, SHAPES["rotated"], "1, 1, 1, 1, 1")
    if not has_source:
        (wccpy.folder / "f.c").unlink()
    assert not wccpy(*words, *facts(wccpy, f"[[loop]]\n{place}\nmax = 5")).err
    assert (limits(wccpy), rests_on(wccpy)) == ([(5, "pragma")], [("facts.toml", 2)])


@pytest.mark.parametrize(
    ("entry", "status", "message"),
    [
        ('[[loop]]\nat = "g+2"\nmax = 1', 1, "there is no symbol 'g'"),
        ('[[loop]]\nat = "f+1"\nmax = 1', 1, "no instruction can start at f+0x1"),
        ('[[loop]]\nat = "f+"\nmax = 1', 1, "'loop.at' is malformed"),
        ('[[loop]]\nat = "f"\nline = 3\nmax = 1', 1, "names the place by itself"),
        ('[[loop]]\nat = "f"\nmax = 1', 0, "there is no loop at f"),
        (
            '[[loop]]\nfile = "f.c"\nline = 4\nmax = 1',
            0,
            "there is no loop that the line table ties to f.c:4",
        ),
        ('[[jump]]\nat = "f"\ntargets = ["f"]', 0, "there is no indirect jump or call at f"),
        ('checksum = "1234"', 1, "these facts are for another build"),
    ],
)
def test_faulty_entries(wccpy, entry, status, message):
    err = wccpy(*build(wccpy, SIMPLE, SHAPES["rotated"]), *facts(wccpy, entry), status=status).err
    assert err.startswith("facts.toml:") and message in err


def test_a_checksum_ties_facts_to_the_code(wccpy):
    words = build(wccpy, SIMPLE, SHAPES["rotated"])
    wccpy(*words)
    stated = facts(wccpy, f'checksum = "{wccpy.json("r.json")["checksum"]}"')
    wccpy(*words, *stated, "-g")
    wccpy(*build(wccpy, SIMPLE, SHAPES["tested at the top"]), *stated, status=1)


def test_stated_jump_targets_are_listed_and_checked(wccpy):
    code = f"{TEST}movh.a %a2, hi:1f; lea %a2,[%a2]lo:1f; addsc.a %a2,%a2,%d2,1\nji %a2\n1: ret\nret"
    words = build(wccpy, "", code, "1")
    place = re.search(r'at = "f\+(\w+)"', wccpy(*words, status=1).err)[1]
    entry = f'[[jump]]\nat = "f+{place}"\ntargets = ["f+{int(place, 16) + 2}"]'
    assert "this jump also went to" in wccpy(*words, *facts(wccpy, entry), status=4).err
    wccpy(*words, *facts(wccpy, entry.replace('"]', f'", "f+{int(place, 16) + 4}"]')))
    assert rests_on(wccpy) == [("facts.toml", 2)]


def test_no_return_is_listed_and_checked(wccpy):
    code = f"{TEST}jeq %d2,0,1f\ncall fail\n1: ret\n.globl fail\n.type fail,@function\nfail: ret"
    stated = facts(wccpy, '[[function]]\nname = "fail"\nreturns = false')
    wccpy(*build(wccpy, "", code, "0"), *stated)
    assert rests_on(wccpy) == [("facts.toml", 2)]
    assert "never to return, but it returned" in wccpy(*build(wccpy, "", code, "1"), *stated, status=4).err


RECURSIVE = """volatile int depth;
__attribute__((noinline)) int walk(void) { return depth-- > 0 ? walk() * walk() : 1; }
void _Pragma("entrypoint") task(void) {
    _Pragma("loopbound min 0 max 2")
    for (int i = 0; i < 2; i++) {
        depth = 3;
        _Pragma("marker start")
        walk();
    }
    _Pragma("flowrestriction 1*walk <= %d*start")
}
int main(void) { task(); return 0; }
"""


@pytest.mark.parametrize(("calls", "status"), [(7, 0), (6, 4)])
def test_an_executable_s_entry_point_and_restriction_come_from_its_source(wccpy, calls, status):
    wccpy("-g", wccpy.write("a.c", RECURSIVE % calls), "-o", "a.elf")
    wccpy("--wcet", "--run", "--report", "r.json", "a.elf", status=status)
    (entry,) = wccpy.json("r.json")["entries"]
    assert entry["name"] == "task" and ("a.c", 10) in rests_on(wccpy)
    assert next(each["count"] for each in entry["functions"] if each["name"] == "walk") in (
        2 * calls,
        2 * calls - 1,
        2 * calls - 2,
    )
    wccpy("--wcet", "--ignore-flow-facts", "a.elf", status=1)


def test_an_entry_point_may_lie_in_a_foreign_object(wccpy):
    assert wccpy(*build(wccpy, SIMPLE, SHAPES["rotated"]), "--entry", "f").out.startswith("f: WCET")


def test_random_loops_never_exceed_the_bounds_that_they_get(tmp_path):
    results = [check(seed, tmp_path) for seed in range(16)]
    assert [faults for _, faults in results if faults] == []
    assert sum(outcome == "bounded" for outcome, _ in results) >= 8


@pytest.mark.parametrize("loop", ["while (UNIT->CON.BUSY == READ(p));", "for (int i = 0; p[i]; i++) n++;"])
def test_a_loop_on_one_line_needs_no_columns(wccpy, loop):
    source = f'void f(int *p) {{\n_Pragma("loopbound min 0 max 3")\n{loop}\n}}'
    wccpy(*build(wccpy, source, f"1: {TEST}jne %d2,0,1b @3\nret @4"))
    assert limits(wccpy) == [(3, "pragma")]
