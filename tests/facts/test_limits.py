"""Loop bounds for some calls only, as formulas and on labels; the targets of calls; the file to fill in."""

import re

import pytest

from tests.facts.entries import entry, excess, rests_on

CALLS = """volatile int left, out;
static void drain(void) { while (left-- > 0) out++; }
static void few(void) { left = 3; drain(); }
void step(void) {
    few();
    left = 40; drain();
}
void idle(void) { few(); }
int main(void) { step(); idle(); return 0; }
"""
LINE = {"file": "a.c", "line": 6}


@pytest.mark.parametrize("level", ["-O0", "-O3"])
def test_a_bound_for_a_caller_and_for_a_call(bound, wccpy, level):
    def facts(few, many):
        return entry("loop", function="drain", caller="few", max=few) + entry(
            "loop", function="drain", call=LINE, max=many
        )

    row, messages = bound(CALLS, facts(3, 40), level)
    assert (messages, rests_on(row)) == ("", [2, 6]) and 1 <= excess(row) < 1.2
    assert [(loop["max"], loop["origin"]) for loop in wccpy.json("r.json")["loops"]] == [(40, "pragma")]
    assert "max 2, but a loop completed 3" in bound(CALLS, facts(2, 40), level, status=4)[1]
    assert "max 39, but a loop completed 40" in bound(CALLS, facts(3, 39), level, status=4)[1]


def test_a_bound_for_some_calls_leaves_the_others_without_one(bound):
    assert "no known bound" in bound(CALLS, entry("loop", function="drain", caller="few", max=3), status=1)[1]


def test_a_bound_for_an_entry_point(bound, wccpy):
    facts = entry("loop", function="drain", max=40) + entry("loop", function="drain", entry="idle", max=3)
    bound(CALLS, facts, "-O2", "--entry", "idle")
    step, idle = wccpy.json("r.json")["entries"]
    assert (rests_on(step), rests_on(idle)) == ([2], [5]) and excess(idle) < 1.3
    assert "max 2, but" in bound(CALLS, facts.replace("3", "2"), "--entry", "idle", status=4)[1]
    assert "'idle' is not among the entry points" in bound(CALLS, facts)[1]


FORMULA = """volatile int left, out;
static void drain(char *p, int rows, unsigned char n) {
    left = rows * n / 2; rows = 0; while (left-- > 0) out++;
}
void step(int rows) { drain(0, 3, 2); drain(0, rows, 10); }
int main(void) { step(8); return 0; }
"""


@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_a_bound_as_a_formula_of_parameters(bound, level):
    loop, rows = (
        entry("loop", function="drain", max="rows * n / 2"),
        entry("argument", function="step", name="rows", min=0, max=8),
    )
    assert "no known bound" in bound(FORMULA, loop, level, status=1)[1]
    row, _ = bound(FORMULA, loop + rows, level)
    assert 1 <= excess(row) < 1.2 and rests_on(row) == [2, 5]
    assert "completed 1 more" in bound(FORMULA, loop.replace("/ 2", "/ 2 - 1") + rows, level, status=4)[1]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"max": "rows / n"}, "divide by a positive number"),
        ({"max": "rows("}, "is malformed"),
        ({"max": "row"}, "did you mean 'rows'"),
        ({"max": "p"}, "not an integer"),
        ({"max": 3, "min": 1, "caller": "step"}, "'loop.min' only goes with"),
        ({"max": 3, "entry": "step", "caller": "step"}, "cannot stand beside"),
    ],
)
def test_a_faulty_limit(bound, keys, message):
    assert message in bound(FORMULA, entry("loop", function="drain", **keys), status=1)[1]


def test_a_line_without_a_loop_names_its_library_call(bound):
    text = "#include <string.h>\nchar a[300], b[300]; unsigned few = 3; unsigned char many = 255;\n"
    text += "void step(void) { memcpy(a + 1, b, few);\nmemcpy(a + 1, b, many); }\nint main(void) { step(); }"
    row, messages = bound(text, entry("loop", file="a.c", line=3, max=4), "-O2", "-Wno-type-bound")
    assert (messages, rests_on(row)) == ("", [2])


LABEL = """volatile int busy = 3, out;
int step(void) {
    int tries = 0;
    for (int round = 0; round < 3; round++) {
        if (out) goto again;
        tries += 100;
        _Pragma("loopbound min 0 max %d")
    again:
        tries++;
        switch (busy--) { case 2: goto again; case 0: continue; case 7: break; }
        if (busy < 0) break;
        if (busy >= 0) goto again;
        tries = 0;
    }
    return tries;
}
int main(void) { return step(); }
"""


@pytest.mark.parametrize("level", ["-O0", "-O3"])
def test_a_loopbound_on_a_label(bound, wccpy, level):
    assert bound(LABEL % 3, "", level)[1] == "" and wccpy.json("r.json")["run"]["return_value"] == 205
    assert "declares max 2, but the loop completed 3" in bound(LABEL % 2, "", level, status=4)[1]
    assert wccpy.json("r.json")["run"]["return_value"] == 205


def test_a_loopbound_on_a_label_that_nothing_repeats(bound):
    text = 'void step(void) { goto end; _Pragma("loopbound max 1") end: ; } int main(void) { step(); }'
    assert "no goto in the block of 'end' leads back" in bound(text)[1]


HOOKS = """volatile int out, pick;
void quick(void) { out++; } void slow(void) { for (int i = 0; i < 99; i++) out++; } void other(void) {}
void (*hook)(void);
void step(void) { if (hook) hook(); }
int main(void) { if (pick) hook = slow; if (pick == %d) hook = quick; step(); return 0; }
"""


def test_stated_targets_narrow_those_that_are_proven(bound):
    def facts(*targets):
        return entry("call", function="step", targets=targets)

    row, _ = bound(HOOKS % 0, facts("quick"), "-O2")
    assert excess(row) < 1.3 and rests_on(row) == [2]
    assert excess(bound(HOOKS % 1, facts(), "-O2")[0]) < 1.3
    assert "reach only no function, but it reached 'quick'" in bound(HOOKS % 0, facts(), "-O2", status=4)[1]
    row, messages = bound(HOOKS % 0, facts("other"))
    assert "is ignored: the call at a.c:4" in messages and rests_on(row) == []


MISSING = """#include <string.h>
unsigned address; volatile int in = 2, out; char text[9] = "abc"; struct { int taps; } motor;
void fits(void) {} int differs(int n) { return n; } void (*hook)(void) = fits; int (*unused)(int) = differs;
void down(int n) { if (n) { down(n - 1); out++; } }
void step(void) {
    for (int i = 0; i < motor.taps; i++) out++;
    (*(void (*volatile *)(void))address)();
    down(in); out = strlen(text);
    one: if (in-- > 0) goto one;
    two: if (in++ < 0) goto two;
}
int main(void) { address = in ? (unsigned)&hook : 0xD0000000; step(); return 0; }
"""


@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_filling_in_the_written_file_removes_every_error(bound, wccpy, tmp_path, level):
    bound(MISSING, "# mine", level, "--write-facts", "facts.toml", status=1)
    written = (tmp_path / "facts.toml").read_text()
    assert "# mine" in written and "motor.taps" in written
    filled = re.sub(r"\bN\b", "9", written.replace('["NAME", ...]', '["fits"]'))
    assert "error" not in bound(MISSING, filled.removeprefix("format = 1"), level)[1]
    assert "would replace" in wccpy("a.c", "--write-facts", "facts.toml", status=2).err


def test_the_written_file_has_candidates(wccpy):
    text = "void fits(void) {} int differs(int n) { return n; } void *all[] = {fits, differs};\n"
    text += (
        "void step(void) { (*(void (*volatile *)(void))0xD0000000)(); } int main(void) { return !all[0]; }"
    )
    written = wccpy(wccpy.write("a.c", text), "--entry", "step", "--write-facts", "-", status=1).out
    assert '# candidates: ["fits"]\n[[call]]' in written
