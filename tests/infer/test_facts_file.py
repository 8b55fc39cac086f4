"""The facts file, through the command line."""

import re

import pytest

SOURCE = """\
#include <string.h>
volatile int input = 3;
int sink;
int one(void) { return 1; }
int two(void) { return input + input; }
int (*volatile hook)(void) = two;
const char *volatile text = "abc";
static int walk(int n) { return n ? walk(n - 1) + walk(n - 1) + input : 0; }
void waits(void) {
    for (int i = 0; i < input; i++)
        sink += input;
    _Pragma("loopbound min 0 max 1")
    for (int i = 0; i < input; i++)
        sink ^= input;
}
void sized(int n) { for (int i = 0; i < n; i++) sink += input; }
void recurses(void) { sink = walk(input); }
void hooks(void) { sink = hook(); }
void measures(void) { sink = strlen(text); }
void jumps(void) {
    int left = input;
again:
    sink += input;
    if (--left) goto again;
}
int main(void) { waits(); sized(input); recurses(); hooks(); measures(); jumps(); return 0; }
"""
BOTH_LOOPS = '[[loop]]\nfunction = "waits"\nmax = 3\n'


@pytest.fixture
def analyse(wccpy):
    wccpy.write("src/task.c", SOURCE)

    def run(entry, facts, *words, status=0):
        wccpy.write("facts.toml", facts if "format" in facts else "format = 1\n" + facts)
        options = ("--wcet", "--entry", entry, "--facts", "facts.toml", "--report", "r.json")
        return wccpy("src/task.c", *options, *words, status=status).err

    return run


def bounds(wccpy):
    return {row["line"]: (row["max"], row["origin"]) for row in wccpy.json("r.json")["loops"] if row["max"]}


@pytest.mark.parametrize("name", ["task.c", "src/task.c", "./src/task.c", "src\\task.c"])
def test_a_line_beats_a_function_and_both_beat_a_pragma(analyse, wccpy, name):
    assert analyse("waits", f"[[loop]]\nfile = '{name}'\nline = 10\nmax = 5\n" + BOTH_LOOPS, "--run") == ""
    assert bounds(wccpy) == {10: (5, "pragma"), 13: (3, "pragma")}


@pytest.mark.parametrize(
    ("entry", "value"),
    [("recurses", "15"), ("hooks", ""), ("measures", "3"), ("jumps", "3"), ("sized", "3")],
)
@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_the_lines_that_an_error_suggests_mend_it(analyse, entry, value, level):
    hint = analyse(entry, "", level, status=1)
    lines = re.findall(r"^\W*?(\[\[\w+\]\]|\w+ = (?:\"|\d|N|\[).*)$", hint, re.MULTILINE)
    facts = re.sub(r"\bN\b", value, "\n".join(lines)).replace('"NAME", ...', '"one", "two"')
    assert "error" not in analyse(entry, facts + "\n", level, "--run")


def test_an_argument_range_gives_a_bound_that_a_run_checks(analyse, wccpy):
    facts = '[[argument]]\nfunction = "sized"\nname = "n"\nmin = 0\nmax = {}\n'
    analyse("sized", facts.format(8), "--run")
    assert bounds(wccpy)[16] == (8, "pragma")
    assert "facts.toml:2:1: error" in analyse("sized", facts.format(2), "--run", status=4)


def test_a_false_entry_is_named_by_a_run(analyse):
    assert "facts.toml:2:1: error" in analyse("waits", BOTH_LOOPS.replace("3", "2"), "--run", status=4)
    recursion = '[[recursion]]\nfunction = "walk"\ncalls = 14\n'
    assert "facts.toml:2:1: error" in analyse("recurses", recursion, "--run", status=4)


def test_a_restriction_replaces_a_false_one(wccpy):
    wccpy.write(
        "a.c",
        """volatile int n = 3; int f(int k) { return k ? f(k - 1) * n : 1; }
        int main(void) { _Pragma("marker top") return !f(n);
        _Pragma("flowrestriction 1*f <= 2*top") }""",
    )
    wccpy("a.c", "--wcet", "--run", status=4)
    wccpy.write("f.toml", 'format = 1\n[[restriction]]\nfile = "a.c"\nline = 3\nrule = "f <= 4*top"\n')
    assert wccpy("a.c", "--wcet", "--run", "--facts", "f.toml").err == ""


@pytest.mark.parametrize(
    ("facts", "expected"),
    [
        (
            '[[loop]]\nfile = "task.c"\nline = 11\nmax = 1',
            "no loop at task.c:11.*nearest is at src/task.c:10",
        ),
        ('[[loop]]\nfile = "tusk.c"\nline = 10\nmax = 1', "no code is in 'tusk.c'.*did you mean 'task.c'"),
        ('[[loop]]\nfunction = "wait"\nmax = 1', "no function 'wait'.*did you mean 'waits'"),
        ('[[recursion]]\nfunction = "wolk"\ncalls = 1', "no function 'wolk'.*did you mean 'walk'"),
        ('[[restriction]]\nrule = "wolk <= 1"', "'wolk' is no marker"),
    ],
)
def test_an_entry_that_matches_nothing_is_a_warning(analyse, facts, expected):
    assert re.search(
        f"facts.toml:5:1: warning: .*{expected}", analyse("waits", BOTH_LOOPS + facts), re.DOTALL
    )


@pytest.mark.parametrize(
    ("facts", "expected"),
    [
        ("format = 2", "1:1: error: facts key 'format' must be 1"),
        ("# no format\n", "1:1: error: facts key 'format' is missing"),
        ("[[loops]]", "2:3: error: facts key 'loops' is unknown"),
        ("[loop]\nmax = 1", "2:2: error: facts key 'loop' must be a list of tables, each headed [[loop]]"),
        (
            BOTH_LOOPS + "[[loop]]\nfunction = 'f'\nmax = -1",
            "7:1: error: facts key 'loop.max' must be between",
        ),
        (BOTH_LOOPS + "[[loop]]\nfunction = 'f'", "5:1: error: facts key 'loop.max' is missing"),
        ("[[loop]]\nfile = 'a.c'\nmax = 1", "2:1: error: facts key 'loop.line' is missing"),
        ("[[loop]]\nfunction = 'f'\nmax = '3'", "4:1: error: facts key 'loop.max' must be an integer"),
        (
            "loop = [{function = 'f', max = 1},\n{function = 'g', mux = 1}]",
            "3:18: error: facts key 'loop.mux'",
        ),
        (
            '[[loop]]\nfile = "src\\task.c"\nline = 1\nmax = 1',
            "3:1: error: facts key 'loop.file' holds a control",
        ),
        ("[[loop]\n", "2:7: error: invalid facts file"),
        (BOTH_LOOPS * 2, "5:1: error: line 2 already covers the loop"),
        (
            "[[call]]\nfunction = 'hooks'\ntargets = ['tow']",
            "2:1: error: the call target 'tow' is no function",
        ),
        (
            "[[argument]]\nfunction = 'sized'\nname = 'm'\nmin = 0\nmax = 1",
            "2:1: error: 'sized' has no parameter",
        ),
        ("[[restriction]]\nrule = 'a < b'", "3:1: error: facts key 'restriction.rule' is malformed"),
    ],
)
def test_a_fault_is_located_and_names_its_key(analyse, facts, expected):
    assert f"facts.toml:{expected}" in analyse("waits", facts, status=1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_windows_saves_them(wccpy, encoding):
    wccpy.write("task.c", SOURCE)
    (wccpy.folder / "f.toml").write_bytes(
        f"# für\nformat = 1\n{BOTH_LOOPS}".replace("\n", "\r\n").encode(encoding)
    )
    wccpy("task.c", "--wcet", "--entry", "waits", "--facts", "f.toml", "--report", "r.json")
    assert bounds(wccpy)[10] == (3, "pragma")
