"""Bounds that are true but useless, advice that is safe to follow, and bounds that a run has contradicted."""

import json
import re

import pytest

DATA = """#include <string.h>
unsigned short taps = 16; unsigned char few = 4, other = 2; short level = 3; int any = 9;
struct { unsigned short rows; unsigned count : 10; } shape = {2, 3};
volatile int in, out; char from[300] = "text", to[300];
static void repeat(unsigned n) { while (n--) out += in; }
"""


def task(body):
    return f'{DATA}void _Pragma("entrypoint") step(void) {{\n{body}\n}}\nint main(void) {{ step(); }}\n'


def advised(messages, *numbers):
    entries = re.findall(r"--facts:\n((?:.*\n)*?.*max = )N", re.sub(r"(?m)^ +\| ", "", messages))
    return "format = 1\n" + "".join(f"{entry}{n}\n" for entry, n in zip(entries, numbers, strict=True))


@pytest.mark.parametrize(
    ("body", "culprit"),
    [
        ("for (unsigned i = 0; i < taps; i++) out += in;", "16-bit type of 'taps'"),
        ("for (int i = 2; i < level; i += 3) out += in;", "16-bit type of 'level'"),
        ("unsigned n = shape.rows >> 2; while (n > 0) { out += in; n--; }", "16-bit type of 'rows'"),
        ("for (int i = 0; ; i++) { if (i >= shape.count) break; out++; }", "10-bit type of 'count'"),
        ("int n = few * other; for (int i = 0; i < n; i++) out++;", "8-bit type of '"),
        ("repeat(few);", "8-bit type of 'few'"),
        ("memcpy(to, from, few);", "'few' limits this call of 'memcpy'"),
        ("for (unsigned i = 0; i < (taps & 255); i++) out += in;", None),
        ("static const unsigned short most = 65535; for (int i = 0; i < most && in; i++) out++;", None),
        ("if (few > 250) return; for (int i = 0; i < few; i++) out++;", None),
        ("for (unsigned char i = 0; i < 255; i++) if (in) break;", None),
        ('_Pragma("loopbound min 0 max 255") for (int i = 0; i < taps; i++) out++;', None),
        ("for (int i = 0; i < few; i++) out++; for (int i = 0; i < 9000; i++) out++;", None),
    ],
)
def test_a_loop_that_only_a_type_limits(wccpy, body, culprit):
    messages = wccpy("-O2", "--wcet", wccpy.write("a.c", task(body))).err
    assert culprit in messages if culprit else messages == ""
    if culprit:
        facts = wccpy.write("facts.toml", advised(messages, 16))
        assert wccpy("-O2", "--wcet", "--run", "a.c", "--facts", facts).err == ""


@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_the_advice_for_a_library_call_leaves_other_calls_alone(wccpy, level):
    wccpy.write(
        "a.c", task("memcpy(to, from, any); memcpy(to + 1, from, 200 + (in & 3));\nout = strlen(from);")
    )
    messages = wccpy(level, "--wcet", "a.c", status=1).err
    words = (level, "--wcet", "--run", "a.c", "--facts", "facts.toml", "--report", "a.json")
    wccpy.write("facts.toml", advised(messages, 9, 4))
    assert wccpy(*words).err == ""
    (entry,) = wccpy.json("a.json")["entries"]
    assert entry["wcet"] >= entry["observed"]["max"] > 400 and len(entry["pragmas"]) == 2
    wccpy.write("facts.toml", advised(messages, 9, 3))
    assert "declares max 3, but a loop completed 4 passes" in wccpy(*words, status=4).err


def test_a_fact_for_a_call_reaches_the_routines_below_it(wccpy):
    wccpy.write("a.c", task("strcat(from, from + 299);\nout = strlen(&from[2]);"))
    messages = wccpy("--wcet", "a.c", status=1).err
    advice = advised("".join(dict.fromkeys(re.findall(r"--facts:\n(?:.*\n)*?.*max = N\n", messages))), 4, 2)
    words = ("--wcet", "--run", "a.c", "--facts", "facts.toml")
    wccpy.write("facts.toml", advice)
    assert wccpy(*words).err == ""
    wccpy.write("facts.toml", advice.replace("max = 4", "max = 3"))
    assert "completed 4 passes" in wccpy(*words, status=4).err


VOID = """volatile int in = 9, out;
void _Pragma("entrypoint") wrong(void) { _Pragma("loopbound max 2") for (int i = 0; i < in; i++) out++; }
void _Pragma("entrypoint") right(void) { out = in; }
int main(void) { wrong(); right(); return *(volatile int *)4; }
"""


def test_a_contradicted_bound_is_void_in_every_view(wccpy):
    outputs = ("--view", "--html", "a.html", "--report", "a.json")
    outcome = wccpy(wccpy.write("a.c", VOID), "--run", "--deadline", "9000", *outputs, status=4)
    headlines = re.findall(r"(?m)^(\w+): WCET .*?( is VOID)?$", outcome.out)
    assert headlines == [("wrong", " is VOID"), ("right", "")] * 2
    assert "not shown to be met" in outcome.out and "a.c:2:42: error: loopbound declares max 2" in outcome.out
    report = wccpy.json("a.json")
    assert [each["void"] for each in report["entries"]] == [True, False]
    assert (
        len(report["errors"]) == outcome.err.count("error:")
        and report["errors"] == report["run"]["violations"]
    )
    page = json.loads(re.search(r'json">(.*?)</script>', (wccpy.folder / "a.html").read_text())[1])
    assert [each["void"] for each in page["entries"]] == [True, False]
    assert all(each in outcome.err for each in page["errors"]) and len(page["errors"]) == len(
        report["errors"]
    )
    assert "wrong: the baseline has no bound" in wccpy("a.c", "--baseline", "a.json").out


def test_a_report_has_the_errors_of_the_command(wccpy):
    wccpy(wccpy.write("a.c", VOID), "--deadline", "1", "--report", "a.json", status=3)
    assert ["may miss its deadline" in each["message"] for each in wccpy.json("a.json")["errors"]] == [
        True,
        True,
    ]
    wccpy("a.c", "--wcet", "--ignore-flow-facts", "--report", "a.json", status=1)
    assert [each["message"] for each in wccpy.json("a.json")["errors"]] == ["this loop has no known bound"]
