import json
import subprocess
import sys
from importlib.resources import files

import jsonschema
import pytest

from tests.support.command import EXAMPLES, ROOT

TASK = """\
volatile int count = 4;
int total;
void _Pragma("entrypoint") task(void)
{
    int n = count;
    _Pragma("loopbound min 0 max LIMIT")
    for (int i = 0; i < n; i++)
        total += count;
}
int main(void) { task(); return total; }
"""
SOUND = TASK.replace("LIMIT", "6")
FALSE = TASK.replace("LIMIT", "2")
UNBOUNDED = TASK.replace('_Pragma("loopbound min 0 max LIMIT")', "").replace("i < n", "i != count")


def checked_report(wccpy, name="r.json"):
    """The schema leaves room for later keys, but must name every key of today."""
    schema = json.loads((files("wcc.views") / "report.schema.json").read_text())
    report = wccpy.json(name)
    jsonschema.validate(report, schema)
    documented = json.dumps(schema)
    pending = [report]
    for value in pending:
        if isinstance(value, dict):
            assert all(f'"{key}"' in documented for key in value), value.keys()
        pending += value.values() if isinstance(value, dict) else value if isinstance(value, list) else []
    return report


def test_main_s_value_is_printed_and_is_not_the_status(wccpy):
    assert "main returned 16" in wccpy("--run", wccpy.write("t.c", SOUND)).out
    assert "main returned 16" in wccpy("--run", "a.elf", "--report", "r.json").out
    assert checked_report(wccpy)["run"]["return_value"] == 16


def test_a_plain_compilation_says_nothing(wccpy):
    assert wccpy("-O2", wccpy.write("t.c", UNBOUNDED), "-o", "t.elf")[1:] == ("", "")
    assert (wccpy.folder / "t.elf").read_bytes().startswith(b"\x7fELF")


def test_the_report_holds_the_bound_and_the_run(wccpy):
    out = wccpy("-O2", "--wcet-aware", "--run", "--report", "r.json", wccpy.write("t.c", SOUND)).out
    report = checked_report(wccpy)
    (entry,) = report["entries"]
    assert f"task: WCET {entry['wcet']:,} cycles" in out
    assert entry["bcet"] <= entry["observed"]["min"] <= entry["observed"]["max"] <= entry["wcet"]
    assert entry["wcet_before"] - entry["wcet"] == sum(each["cycles_saved"] for each in report["changes"])
    (loop,) = report["loops"]
    assert (loop["line"], loop["max"], loop["origin"], loop["observed_max"]) == (7, 6, "pragma", 4)


def test_a_deadline_is_met_by_the_very_bound(wccpy):
    wccpy("--wcet", "--report", "r.json", wccpy.write("t.c", SOUND))
    bound = wccpy.json("r.json")["entries"][0]["wcet"]
    wccpy("--deadline", bound, "t.c")
    outcome = wccpy("--deadline", bound - 1, "--report", "late.json", "t.c", status=3)
    assert "t.c:3:" in outcome.err and "may miss its deadline" in outcome.err
    assert checked_report(wccpy, "late.json")["deadline"] == bound - 1


def test_a_false_pragma_fails_the_run_but_not_the_result(wccpy):
    outcome = wccpy("-O2", "--wcet", "--run", "--report", "r.json", wccpy.write("t.c", FALSE), status=4)
    run = checked_report(wccpy)["run"]
    assert run["return_value"] == 16 and 6 in [each["line"] for each in run["violations"]]
    assert "t.c:6:" in outcome.err


def test_a_missing_bound_still_reports_the_loops_and_keeps_the_old_output(wccpy):
    wccpy.write("t.elf", "old")
    outcome = wccpy("--wcet", "--report", "r.json", wccpy.write("t.c", UNBOUNDED), "-o", "t.elf", status=1)
    assert "t.c:7:5: error:" in outcome.err and "[[loop]]" in outcome.err
    assert [(loop["line"], loop["max"]) for loop in checked_report(wccpy)["loops"]] == [(7, None)]
    assert (wccpy.folder / "t.elf").read_text() == "old"


def test_the_instruction_limit_stops_a_run(wccpy):
    source = wccpy.write("t.c", "int main(void) { for (;;) ; }")
    assert "t.c:1:" in wccpy("--run", "--run-limit", "5000", source, status=4).err


def test_errors_of_all_files_come_with_line_and_caret(wccpy):
    sources = wccpy.write("a.c", "int f(void)\n{\n\treturn x;\n}\n"), wccpy.write("b.c", "int g = ;")
    err = wccpy(*sources, "missing.c", status=1).err
    assert "a.c:3:9: error:" in err and "b.c:1:" in err and "missing.c" in err
    assert "    3 |     return x;\n      |            ^\n" in err


@pytest.mark.parametrize(
    ("words", "status", "complaint"),
    [
        ("", 2, "no input files"),
        ("t.c -o t.c", 2, "also an input"),
        ("t.c -o r.json --report r.json", 2, "another output"),
        ("t.c -fno-inlin", 2, "did you mean 'inline'"),
        ("t.c -c --run", 2, "needs a linked program"),
        ("t.c --wcet --entry tusk", 1, "did you mean 'task'"),
        ("t.c -o nowhere/t.elf", 1, "cannot write"),
        ("t.c -lmissing", 1, "libmissing.a"),
        ("t.c --baseline t.c", 1, "not JSON"),
        ("t.c start.cpp", 1, "C++"),
        ("@absent", 1, "absent"),
    ],
)
def test_faults_get_a_message_and_a_status(wccpy, words, status, complaint):
    wccpy.write("t.c", SOUND)
    assert complaint in wccpy(*words.split(), status=status).err
    assert (wccpy.folder / "t.c").read_text() == SOUND


def test_warnings_can_be_silenced_or_made_errors(wccpy):
    source = wccpy.write("t.c", "int main(void) { return later(); }\nint later(void) { return 0; }")
    assert "warning:" in wccpy(source).err
    assert wccpy("-w", source).err == ""
    wccpy("-Werror", source, "-o", "strict.elf", status=1)
    assert not (wccpy.folder / "strict.elf").exists()


def test_an_internal_error_names_pass_and_function(wccpy, monkeypatch):
    monkeypatch.setattr("wcc.compiler.code.lower", lambda graph, context: 1 // 0)
    err = wccpy(wccpy.write("t.c", SOUND), status=70).err
    assert "internal error in pass 'lower' in function 'task'" in err


def test_objects_give_the_program_that_their_sources_give(wccpy):
    sources = sorted((EXAMPLES / "cruise").glob("*.c"))
    analysis = ("--wcet-aware", "--facts", EXAMPLES / "cruise" / "cruise.toml")
    wccpy("-O2", *analysis, *sources, "-o", "whole.elf")
    wccpy("-O2", "-c", "-MD", "-MP", *sources)
    wccpy(*analysis, *(f"{source.stem}.o" for source in sources), "-o", "parts.elf")
    assert (wccpy.folder / "whole.elf").read_bytes() == (wccpy.folder / "parts.elf").read_bytes()
    rule = (wccpy.folder / "bus.d").read_text()
    assert rule.startswith("bus.o:") and "cruise.h:" in rule and "stdint.h" not in rule


@pytest.mark.parametrize(
    ("kind", "mark"),
    [
        ("c", "loopbound"),
        ("hir", "task"),
        ("lir", "ret"),
        ("llvm", "define"),
        ("dot", "digraph"),
        ("lp", "Max"),
    ],
)
def test_each_form_is_emitted_alone_on_standard_output(wccpy, kind, mark):
    out = wccpy("-O2", "--emit", kind, wccpy.write("t.c", SOUND)).out
    assert mark in out and "WCET " not in out


def test_the_baseline_shows_which_function_moved(wccpy):
    wccpy("--wcet", "--report", "old.json", wccpy.write("t.c", SOUND))
    assert "as in the baseline" in wccpy("--baseline", "old.json", "t.c").out
    out = wccpy("--baseline", "old.json", wccpy.write("t.c", TASK.replace("LIMIT", "9"))).out
    assert "task: the bound rose" in out and out.splitlines()[-1].split()[0] == "task"


def test_passes_are_listed_and_timed(wccpy):
    listing = wccpy("-O2", "-fno-inline", "--list-passes").out.splitlines()
    assert not next(line for line in listing if " inline " in line).startswith("*")
    assert any("--wcet-aware" in line for line in listing)
    assert "front end" in wccpy("-ftime-report", wccpy.write("t.c", SOUND)).err


def test_a_plain_compilation_imports_no_heavy_library(tmp_path):
    script = "import sys; from wcc.driver.main import run_command as r; r(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, "-O2", EXAMPLES / "motor.c", "-o", tmp_path / "a.elf"]
    modules = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout.split()
    assert "wcc.link.image" in modules
    assert not {"llvmlite", "pulp", "networkx", "rich", "textual"} & set(modules)
