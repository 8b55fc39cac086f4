"""Task sets on the command line: from OIL to a checked run with its traces."""

import pytest

from tests.support.command import Shell

PROGRAM = """
volatile int a;
void fast(void) { a++; }
void slow(void) { for (int i = 0; i < 900; i++) a--; }
int main(void) { return 0; }
"""
OIL = """\
#include "counter.oil"
CPU cpu { // comment
  TASK fast { PRIORITY = HIGH; }; TASK slow { PRIORITY = 1; };
  ALARM often { COUNTER = c; ACTION = ACTIVATETASK { TASK = fast; }; AUTOSTART = TRUE { CYCLETIME = 1; }; };
};
"""


@pytest.fixture
def shell(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return Shell(tmp_path, capsys)


def test_an_imported_file_is_refused_until_it_is_complete_and_then_runs(shell):
    shell.write("counter.oil", "CPU cpu { COUNTER c { SECONDSPERTICK = 0.00001; }; };")
    notes = shell("--import-oil", shell.write("conf.oil", OIL), "-DHIGH=2", "-o", "tasks.toml").err
    assert "conf.oil:3:1: note: add the `period` of 'slow'" in notes
    command = ("-O2", shell.write("a.c", PROGRAM), "--tasks", "tasks.toml", "--report", "r.json")
    assert "'task.period' is missing" in shell(*command, status=1).err
    text = (shell.folder / "tasks.toml").read_text().replace("priority = 1", 'priority = 1\nperiod = "1ms"')
    shell.write("tasks.toml", text)
    assert "exists" in shell("--import-oil", "conf.oil", "-DHIGH=2", "-o", "tasks.toml", status=2).err
    assert "Observed" in shell(*command, "--schedule", "run.json", "--schedule", "run.btf").out
    report = shell.json("r.json")
    assert all(0 < each["observed_response"] <= each["response"] for each in report["tasks"])
    assert report["stacks"][0]["observed"]["contexts"] == report["stacks"][0]["contexts"] == 384
    assert any(each["name"] == "slow" for each in shell.json("run.json")["traceEvents"])
    assert ",T,slow,0,terminate" in (shell.folder / "run.btf").read_text()


def test_a_schedule_needs_tasks(shell):
    assert "--tasks" in shell(shell.write("a.c", PROGRAM), "--schedule", "run.json", status=2).err
