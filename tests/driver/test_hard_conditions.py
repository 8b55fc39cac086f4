"""Streams, limits and sizes that a build machine can have. None is an internal error."""

import os
import subprocess
import sys

import pytest

from tests.support.command import ROOT
from wcc.aware.memory import allocation

TASK = """volatile int in = 3;
int walk(int n) { return n > 0 ? walk(n - 1) + 1 : 0; }
int main(void) {
    int sum = walk(9);
    for (int i = 0; i < 9; i++) for (int j = 0; j < i; j++) sum += in;
    return sum;
}
"""
HIGHS_USER = """import highspy
from wcc.plugin import hir_pass, report

def solve():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 2)
    highs.addVar(0, 1)
    assert highs.run() == highspy.HighsStatus.kOk

@hir_pass(before="inline")
def first(context): solve()

@report
def last(result): solve()
"""


@pytest.fixture
def shell(tmp_path):
    (tmp_path / "a.c").write_text(TASK)

    def run(line, **variables):
        script = f'wccpy() {{ "{sys.executable}" -m wcc "$@"; }}; {line}'
        environment = {**os.environ, "PYTHONPATH": str(ROOT), **variables}
        return subprocess.run(
            ["bash", "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    return run


@pytest.mark.parametrize(
    "line", ["-E a.c >/dev/full", "--view a.c >/dev/full", "--version >&-", "a.c -o - >&-"]
)
def test_results_that_cannot_be_printed(shell, line):
    done = shell(f"wccpy {line}")
    assert done.returncode == 1 and done.stderr.startswith("wccpy: error: cannot print the results: ")
    assert done.stderr.count("\n") == 1


def test_streams_that_are_not_needed(shell, tmp_path):
    assert (
        shell("wccpy -fexceptions a.c <&- >&- 2>&- && wccpy -fexceptions -c a.c 2>/dev/full").returncode == 0
    )
    assert (tmp_path / "a.elf").read_bytes().startswith(b"\x7fELF")


def test_a_deleted_folder_and_few_file_numbers(shell, tmp_path):
    sums = "".join(f"int f{n}(int x) {{ return {' + '.join(['x * x'] * 60)}; }}\n" for n in range(6))
    (tmp_path / "b.c").write_text(sums)
    words = f"-g -j6 -c {tmp_path}/b.c -o {tmp_path}/b.o"
    done = shell(f"mkdir gone; cd gone; rmdir ../gone; ulimit -n 7; wccpy {words}")
    assert done.returncode == 0, done.stderr


def test_an_ascii_locale(shell):
    shown = shell("wccpy --view a.c", LC_ALL="C", PYTHONCOERCECLOCALE="0", PYTHONUTF8="0").stdout
    assert shown.isascii() and " us)" in shown and shown.count("?") == shown.count("0 ?")


def test_a_limit_on_memory(shell):
    assert "main returned 117 " in shell("ulimit -v 400000; wccpy -O2 --wcet --run a.c").stdout
    done = shell("ulimit -v 120000; wccpy --run a.c")
    assert done.returncode == 1 and "out of memory" in done.stderr


@pytest.mark.parametrize(
    "definition", ["char a[2000000000] = {1, [1999999999] = 2};", "static const char a[2000000000];"]
)
def test_a_huge_array_gets_an_error(wccpy, definition):
    wccpy.write("a.c", f"int main(void) {{ {definition} int n = 0; while (n < a[n]) n++; return n; }}")
    assert "does not fit" in wccpy("--wcet", "a.c", status=1).err


@pytest.mark.parametrize("part", ["stack", "data", "code"])
def test_a_memory_that_ends_with_the_addresses(wccpy, part):
    memory = "memory.top = { base = 0xFFFF_F000, size = 4096, read = 2, write = 2, fetch = 2 }"
    wccpy.write("top.toml", f'format = 1\nbase = "testboard"\n{memory}\nlayout.{part} = "top"\n')
    body = "volatile char a[8] = {0, 5}; char *p = malloc(8); return a[1] + (p && !malloc(1 << 24));"
    wccpy.write("a.c", f"#include <stdlib.h>\nint main(void) {{ {body} }}")
    assert "main returned 6 " in wccpy("--board", "top.toml", "a.c", "-g", "--run").out
    assert (
        "main returned 117 " in wccpy("--board", "top.toml", wccpy.write("b.c", TASK), "--wcet", "--run").out
    )


def test_a_deep_nest_of_loops(wccpy):
    loops = "".join(f"for (int i{n} = 0; i{n} < 2; i{n}++)\n" for n in range(40))
    wccpy(
        "--wcet",
        wccpy.write("a.c", f"volatile int v; int main(void) {{ {loops} v++; }}"),
        "--report",
        "a.json",
    )
    assert 2**40 < wccpy.json("a.json")["entries"][0]["wcet"] < 2**46


def test_types_that_share_their_parts(wccpy):
    types = "".join(f"typedef int (*T{n + 1})(T{n}, T{n});\n" for n in range(40))
    wccpy("-g", wccpy.write("a.c", f"typedef int T0; {types} T40 x; int main(void) {{ return !x; }}"))
    assert (wccpy.folder / "a.elf").stat().st_size < 10_000


def test_a_large_sparse_initialiser(wccpy):
    body = "int a[50000] = {7, [49999] = k, [9] = 1}; int s = 0; for (int i = 0; i < 50000; i++) s += a[i]++;"
    wccpy.write("a.c", f"int f(int k) {{ {body} return s; }} int main(void) {{ return f(1) + f(2); }}")
    assert "main returned 19 " in wccpy("a.c", "--run").out


def test_a_plugin_may_use_the_solver_with_its_own_threads(wccpy):
    words = ("-O1", "--wcet-aware", "--code-scratchpad", "40", "--effort", "1", wccpy.write("a.c", TASK))
    assert wccpy(*words, "--plugin", wccpy.write("p.py", HIGHS_USER)).out == wccpy(*words).out


def test_the_scratchpad_is_filled_even_if_the_solver_fails(monkeypatch):
    path, size = allocation.Costs(), allocation.Costs()
    path.constant, path.inside, size.inside = 100, {"a": -10, "b": -30, "c": -9}, {"a": 4, "b": 4, "c": 2}
    problem = ("abc", [path], [allocation.Budget(size, 6)])
    assert allocation.allocate(*problem) == {"b", "c"}
    monkeypatch.setattr(allocation, "_has_solution", lambda highs: False)
    assert allocation.allocate(*problem) == {"b", "c"}
